"""False discovery rates."""

from __future__ import annotations

from functools import cache

import numpy as np

from proteonb.numerics import Array


def benjamini_hochberg(p_values: Array, *, monotone: bool = True) -> Array:
    """Adjust p-values for the number that are not NaN.

    Without `monotone`, give p·N/O as it stands, where O counts the p-values at least as small.
    """
    tested = np.flatnonzero(~np.isnan(p_values))
    order = tested[np.argsort(p_values[tested])]
    ordered = p_values[order]
    rates = ordered * len(order) / np.searchsorted(ordered, ordered, side="right")
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.minimum(np.minimum.accumulate(rates[::-1])[::-1] if monotone else rates, 1)
    return adjusted


def null_share(p_values: Array) -> float:
    """Estimate π₀ from the flat end of the p-values' histogram (Storey and Tibshirani 2003).

    The estimates for cut-offs from 0.05 to 0.95 are smoothed by a cubic spline with 3 degrees of freedom.
    NaN if no p-value reaches the last cut-off, or if the spline ends at or below zero.
    """
    ordered = np.sort(p_values[~np.isnan(p_values)])
    cutoffs = np.arange(1, 20) / 20
    if not ordered.size or ordered[-1] < cutoffs[-1]:
        return np.nan
    estimates = (1 - np.searchsorted(ordered, cutoffs) / len(ordered)) / (1 - cutoffs)
    share = float(_spline_smoother(len(cutoffs), 3.0)[-1] @ estimates)
    return min(share, 1.0) if share > 0 else np.nan


@cache
def _spline_smoother(n: int, df: float) -> Array:
    """Give the matrix that takes n evenly spaced values to their smoothing spline."""
    from scipy import optimize

    bends = np.diff(np.eye(n), 2, axis=0)
    overlap = (4 * np.eye(n - 2) + np.eye(n - 2, k=1) + np.eye(n - 2, k=-1)) / 6
    roughness, shapes = np.linalg.eigh(bends.T @ np.linalg.solve(overlap, bends))
    penalty = optimize.brentq(lambda weight: np.sum(1 / (1 + weight * roughness)) - df, 0, 1e6)
    return shapes / (1 + penalty * roughness) @ shapes.T
