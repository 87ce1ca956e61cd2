"""Empirical Bayes moderation of variances (Smyth 2004), with a trend in abundance (Law et al. 2014)."""

from __future__ import annotations

from dataclasses import astuple, dataclass

import numpy as np
from scipy import special

from proteonb.numerics import Array, Mask, summaries


@dataclass(frozen=True)
class Moderated:
    """The prior's degrees of freedom and variance, and each row's posterior variance and total df."""

    df: float | Array
    prior_variance: Array
    variance: Array
    total_df: Array

    def with_rows(self, rows: Mask, other: Moderated) -> Moderated:
        """Take some rows from another moderation, which covers just those."""
        parts = [np.array(np.broadcast_to(part, len(rows)), dtype=float) for part in astuple(self)]
        for part, replacement in zip(parts, astuple(other), strict=True):
            part[rows] = replacement
        return Moderated(*parts)


def moderate(
    variance: Array, df: Array, abundance: Array | None = None, covariates: Array | None = None
) -> Moderated:
    """Shrink each variance towards a scaled inverse χ² prior, fitted by the moments of the log variances.

    The log of the prior is smooth in `abundance` and linear in `covariates` (rows × any), if they are given.
    """
    usable = (df > 0) & np.isfinite(variance)
    if usable.sum() < 2 or not (variance[usable] > 0).any():
        return Moderated(0.0, variance, variance, np.where(usable, df, np.nan))
    # A variance of zero, from ties or imputed constants, would have an infinite log.
    floor = 1e-5 * (np.median(variance[usable]) or 1.0)
    half = df[usable] / 2
    logs = np.log(np.maximum(variance[usable], floor)) - special.digamma(half) + np.log(half)
    basis = trend_basis(abundance, usable)
    if covariates is not None:
        basis = np.hstack([basis, covariates])
    coefficients, _, rank, _ = np.linalg.lstsq(basis[usable], logs)
    centre = basis @ coefficients
    scatter = np.sum((logs - centre[usable]) ** 2) / max(len(logs) - rank, 1)
    levels, repeats = np.unique(half, return_counts=True)
    excess = scatter - np.average(special.polygamma(1, levels), weights=repeats)
    if excess <= 0:  # The variances differ no more than sampling explains.
        is_flat = abundance is None and covariates is None
        prior = np.full(len(df), variance[usable].mean()) if is_flat else np.exp(centre)
        return posterior(variance, df, np.inf, prior)
    prior_half = inverse_trigamma(excess)
    return posterior(variance, df, 2 * prior_half, np.exp(centre + special.digamma(prior_half)) / prior_half)


def posterior(variance: Array, df: Array, prior_df: float | Array, prior_variance: Array) -> Moderated:
    """Combine each row's variance with the prior."""
    own = df / (df + prior_df)
    combined = own * np.nan_to_num(variance) + (1 - own) * prior_variance
    # No protein can have more degrees of freedom than all of them together.
    return Moderated(prior_df, prior_variance, combined, np.minimum(df + prior_df, df.sum()))


def treat(estimate: Array, error: Array, df: Array, limit: Array | float) -> tuple[Array, Array]:
    """Give the statistic and the p-value of |difference| ≤ limit (McCarthy and Smyth 2009).

    It asks how likely so large an estimate is from a change at the limit.
    """
    near, far = (summaries.divide(np.abs(estimate) + sign * limit, error) for sign in (-1, 1))
    p_value = np.minimum(special.stdtr(df, -near) + special.stdtr(df, -far), 1)
    return np.sign(estimate) * np.maximum(near, 0), p_value


def inverse_trigamma(value: float) -> float:
    """Solve trigamma(x) = value by Newton's method on 1 / trigamma, which is nearly linear."""
    if not 1e-6 <= value <= 1e7:
        return 1 / value if value < 1 else value**-0.5
    x = 0.5 + 1 / value
    for _ in range(60):
        # These are polygamma(1, x) and polygamma(2, x), without that function's overhead.
        trigamma, slope = special.zeta(2, x), -2 * special.zeta(3, x)
        step = trigamma * (1 - trigamma / value) / slope
        x += step
        if abs(step) < 1e-12 * x:
            break
    return float(x)


def trend_basis(abundance: Array | None, usable: Mask) -> Array:
    """Span the natural cubic splines on up to four knots, at quantiles of the usable rows' abundance."""
    constant = np.ones((len(usable), 1))
    if abundance is None:
        return constant
    size = 1 + int(np.searchsorted([3, 6, 30], usable.sum(), side="right"))
    size = min(size, np.unique(abundance[usable]).size)
    knots = np.unique(np.quantile(abundance[usable], np.linspace(0, 1, size)))
    if knots.size < 2:
        return constant
    x = np.nan_to_num((abundance - knots[0]) / np.ptp(knots), nan=0.5)[:, None]
    knots = (knots - knots[0]) / np.ptp(knots)
    beyond = np.maximum(x - knots, 0)
    cubes = beyond * beyond * beyond
    bends = (cubes[:, :-1] - cubes[:, -1:]) / (1 - knots[:-1])
    return np.hstack([constant, x, bends[:, :-1] - bends[:, -1:]])
