"""Least squares for every row at once, each on the samples in which it was seen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from proteonb.numerics import Array, Codes, Mask, summaries

_BLOCK_CELLS = 1_000_000


@dataclass(frozen=True)
class RowFits:
    """Per row: the contrasts' estimates, their covariance over σ², σ² and its degrees of freedom.

    A contrast that a row's gaps make inestimable is NaN.
    """

    estimate: Array
    unscaled_covariance: Array
    variance: Array
    df: Array


def fit_rows(values: Array, design: Array, contrasts: Array, lost_df: int = 0) -> RowFits:
    """Fit a full-rank samples × coefficients design, and estimate contrasts × coefficients."""
    # An orthonormal basis keeps the normal equations well conditioned, whatever the covariates' units.
    basis, triangle = np.linalg.qr(design)
    weights = np.linalg.solve(triangle.T, np.atleast_2d(contrasts).T).T
    size = max(1, _BLOCK_CELLS // max(design.shape[0], design.shape[1] ** 2))
    blocks = [
        _fit_block(values[start : start + size], basis, weights) for start in range(0, len(values), size)
    ]
    estimate, covariance, squares, df = (np.concatenate(part) for part in zip(*blocks, strict=True))
    df = np.maximum(df - lost_df, 0).astype(float)
    return RowFits(estimate, covariance, summaries.divide(squares, df), df)


def explained_squares(values: Array, design: Array, contrasts: Array) -> tuple[Array, Array]:
    """Give the sum of squares that the contrasts explain in each row, and how many of them it can test."""
    free = np.linalg.svd(contrasts)[2][np.linalg.matrix_rank(contrasts) :].T
    full, null = (fit_rows(values, model, np.ones(model.shape[1])) for model in (design, design @ free))
    with_them, without = (np.nan_to_num(fit.variance) * fit.df for fit in (full, null))
    return np.maximum(without - with_them, 0), null.df - full.df


def _fit_block(values: Array, basis: Array, weights: Array) -> tuple[Array, Array, Array, Array]:
    seen = ~np.isnan(values)
    if seen.all():
        coefficients = values @ basis
        covariance = np.broadcast_to(weights @ weights.T, (len(values), len(weights), len(weights)))
        estimate, residuals = coefficients @ weights.T, values - coefficients @ basis.T
        df = np.full(len(values), basis.shape[0] - basis.shape[1])
    else:
        first, pattern = gap_patterns(seen)
        inverse, rank, estimable = _invert(seen[first], basis, weights)
        values = np.where(seen, values, 0.0)
        coefficients = np.einsum("ipq,iq->ip", inverse[pattern], values @ basis)
        covariance = np.where(estimable[:, :, None], weights @ inverse @ weights.T, np.nan)[pattern]
        estimate = np.where(estimable[pattern], coefficients @ weights.T, np.nan)
        residuals, df = (values - coefficients @ basis.T) * seen, seen.sum(axis=1) - rank[pattern]
    squares = np.einsum("ij,ij->i", residuals, residuals)
    # Rounding leaves a constant row a trace of difference and of variance, whose ratio is arbitrary.
    rounding = 1e-26 * np.einsum("ij,ij->i", values, values)
    squares[squares <= rounding] = 0.0
    estimate[estimate**2 <= rounding[:, None] * np.einsum("icc->ic", covariance)] = 0.0
    return estimate, covariance, squares, df


def gap_patterns(seen: Mask) -> tuple[Codes, Codes]:
    """Give one row for each distinct pattern of gaps, and each row's pattern."""
    packed = np.ascontiguousarray(np.packbits(seen, axis=1))
    return np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)[1:]


def _invert(seen: np.ndarray, basis: Array, weights: Array) -> tuple[Array, np.ndarray, np.ndarray]:
    """Pseudo-invert each gap pattern's normal equations, and find which contrasts it can estimate."""
    n_samples, size = basis.shape
    if n_samples * size**2 <= 20 * _BLOCK_CELLS:
        products = (basis[:, :, None] * basis[:, None, :]).reshape(n_samples, -1)
        gram = (seen.astype(float) @ products).reshape(-1, size, size)
    else:
        gram = np.array([basis[row].T @ basis[row] for row in seen])
    strengths, directions = np.linalg.eigh(gram)
    kept = strengths > 1e-11
    inverse = (directions * (kept / np.where(kept, strengths, 1))[:, None, :]) @ directions.transpose(0, 2, 1)
    unreachable = ((weights @ directions) ** 2 * ~kept[:, None, :]).sum(axis=2)
    return inverse, kept.sum(axis=1), unreachable < 1e-12 * (weights**2).sum(axis=1)
