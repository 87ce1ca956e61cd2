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


def fit_rows(
    values: Array, design: Array, contrasts: Array, lost_df: int = 0, weights: Array | None = None
) -> RowFits:
    """Fit a full-rank samples × coefficients design, and estimate contrasts × coefficients.

    `weights` are positive precisions: one for each sample, or rows × samples.
    """
    if weights is not None and weights.ndim == 1:  # Rescaling the samples makes the fit an unweighted one.
        root = np.sqrt(weights)
        return fit_rows(values * root, design * root[:, None], contrasts, lost_df)
    # An orthonormal basis keeps the normal equations well conditioned, whatever the covariates' units.
    basis, triangle = np.linalg.qr(design)
    basis_contrasts = np.linalg.solve(triangle.T, np.atleast_2d(contrasts).T).T
    size = max(1, _BLOCK_CELLS // max(design.shape[0], design.shape[1] ** 2))
    blocks = [
        _fit_block(values[rows], basis, basis_contrasts, None if weights is None else weights[rows])
        for rows in (slice(start, start + size) for start in range(0, len(values), size))
    ]
    estimate, covariance, squares, df = (np.concatenate(part) for part in zip(*blocks, strict=True))
    df = np.maximum(df - lost_df, 0).astype(float)
    return RowFits(estimate, covariance, summaries.divide(squares, df), df)


def column_basis(design: Array) -> Array:
    """Give orthonormal columns that span a design of any rank."""
    lengths = np.linalg.norm(design, axis=0)
    used = lengths > 1e-12 * lengths.max()
    directions, strengths, _ = np.linalg.svd(design[:, used] / lengths[used], full_matrices=False)
    return directions[:, strengths > 1e-10 * strengths[0]]


def null_design(design: Array, contrasts: Array) -> Array:
    """Give the design in which all contrasts are zero: samples × the coefficients that stay free."""
    free = np.linalg.svd(contrasts)[2][np.linalg.matrix_rank(contrasts) :].T
    return design @ free


def explained_squares(
    values: Array, design: Array, contrasts: Array, weights: Array | None = None
) -> tuple[Array, Array]:
    """Give the sum of squares that the contrasts explain in each row, and how many of them it can test."""
    full, null = (
        fit_rows(values, model, np.ones(model.shape[1]), weights=weights)
        for model in (design, null_design(design, contrasts))
    )
    with_them, without = (np.nan_to_num(fit.variance) * fit.df for fit in (full, null))
    return np.maximum(without - with_them, 0), null.df - full.df


def _fit_block(
    values: Array, basis: Array, contrasts: Array, weights: Array | None
) -> tuple[Array, Array, Array, Array]:
    """Give the estimates, their unscaled covariance, the residual sums of squares and the df."""
    seen = ~np.isnan(values)
    if weights is None and seen.all():
        coefficients = values @ basis
        covariance = np.broadcast_to(contrasts @ contrasts.T, (len(values), len(contrasts), len(contrasts)))
        estimate, residuals = coefficients @ contrasts.T, values - coefficients @ basis.T
        df = np.full(len(values), basis.shape[0] - basis.shape[1])
    else:
        values = np.where(seen, values, 0.0)
        if weights is None:  # Rows with the same gaps share their normal equations.
            first, pattern = gap_patterns(seen)
            precision, weighted, root = seen[first].astype(float), values, seen
        else:
            pattern, precision = np.arange(len(values)), np.where(seen, weights, 0.0)
            weighted, root = values * precision, np.sqrt(precision)
        inverse, rank, estimable = invert_normal_equations(precision, basis, contrasts)
        coefficients = np.einsum("ipq,iq->ip", inverse[pattern], weighted @ basis)
        covariance = np.where(estimable[:, :, None], contrasts @ inverse @ contrasts.T, np.nan)[pattern]
        estimate = np.where(estimable[pattern], coefficients @ contrasts.T, np.nan)
        residuals, df = (values - coefficients @ basis.T) * root, seen.sum(axis=1) - rank[pattern]
    squares = np.einsum("ij,ij->i", residuals, residuals)
    # Rounding leaves a constant row a trace of difference and of variance, whose ratio is arbitrary.
    rounding = 1e-26 * np.einsum("ij,ij->i", values, values if weights is None else weighted)
    squares[squares <= rounding] = 0.0
    estimate[estimate**2 <= rounding[:, None] * np.einsum("icc->ic", covariance)] = 0.0
    return estimate, covariance, squares, df


def gap_patterns(seen: Mask) -> tuple[Codes, Codes]:
    """Give one row for each distinct pattern of gaps, and each row's pattern."""
    packed = np.ascontiguousarray(np.packbits(seen, axis=1))
    return np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)[1:]


def normal_equations(precision: Array, basis: Array) -> Array:
    """Give X'WX for each row of weights: rows × coefficients × coefficients."""
    n_samples, size = basis.shape
    if n_samples * size**2 > 20 * _BLOCK_CELLS:
        return np.array([(basis.T * row) @ basis for row in precision])
    products = (basis[:, :, None] * basis[:, None, :]).reshape(n_samples, -1)
    return (precision @ products).reshape(len(precision), size, size)


def invert_normal_equations(precision: Array, basis: Array, contrasts: Array) -> tuple[Array, Codes, Mask]:
    """For each row of weights, give the pseudo-inverse of X'WX, its rank, and the estimable contrasts."""
    strengths, directions = np.linalg.eigh(normal_equations(precision, basis))
    kept = strengths > 1e-11 * precision.max(axis=1, keepdims=True)
    inverse = (directions * (kept / np.where(kept, strengths, 1))[:, None, :]) @ directions.transpose(0, 2, 1)
    unreachable = ((contrasts @ directions) ** 2 * ~kept[:, None, :]).sum(axis=2)
    return inverse, kept.sum(axis=1), unreachable < 1e-12 * (contrasts**2).sum(axis=1)
