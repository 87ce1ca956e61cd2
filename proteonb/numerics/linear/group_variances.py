"""A moderated test in which each group has its own variance: Welch's test, for any design."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from proteonb.numerics import Array, Codes, Mask, summaries
from proteonb.numerics.linear.least_squares import invert_normal_equations, normal_equations
from proteonb.numerics.linear.moderated import JointStatistic, ModeratedFit, moderate_variances, moderated_fit
from proteonb.numerics.linear.moderation import Moderated
from proteonb.numerics.linear.satterthwaite import estimable_part, joint_statistic

_BLOCK_CELLS = 2_000_000
# Covariates spread a noisy group's errors over all residuals, until the fit gives that group less weight.
_REWEIGHTINGS = 3
_FEWEST_FOR_COVARIATE = 50
_MOST_SHARED = 0.1


def group_variance_fit(
    values: Array,
    design: Array,
    contrasts: Array,
    groups: Codes,
    *,
    lost_df: int = 0,
    abundance: Array | None = None,
    robust: bool = False,
    weights: Array | None = None,
    n_peptides: Array | None = None,
    apart: Mask | None = None,
) -> ModeratedFit:
    """Fit each row by weighted least squares, with a moderated variance for each group.

    `groups` holds each sample's group. A group without replicates takes the variance of the others. The
    result's `variance` is the mean over the samples. The other arguments are those of `moderated_fit`.

    In a small or paired design, covariates leave the groups much the same residuals, and one protein cannot
    show a variance for each. The ratio of the groups' variances is then taken to be the same in all proteins.
    """
    model = values, design, contrasts
    basis, triangle = np.linalg.qr(design)
    contrasts = np.linalg.solve(triangle.T, np.atleast_2d(contrasts).T).T
    groups = np.unique(groups, return_inverse=True)[1]
    membership = np.eye(groups.max() + 1)[groups]  # samples × groups
    precision = np.where(np.isnan(values), 0.0, 1.0 if weights is None else weights)
    values = np.nan_to_num(values)
    size = max(1, _BLOCK_CELLS // (basis.shape[1] * max(basis.shape)))
    blocks = [slice(start, start + size) for start in range(0, len(values), size)]

    typical = np.ones(membership.shape[1])
    has_covariates = not np.allclose(membership @ np.linalg.lstsq(membership, basis)[0], basis)
    for _ in range(1 + _REWEIGHTINGS * has_covariates):
        parts = [_residual_squares(values[rows], precision[rows] / typical[groups], basis) for rows in blocks]
        squares, df = np.concatenate([part @ membership for part in parts], axis=1)  # Each rows × groups.
        squares, df = squares * typical, np.where(df > 1e-6, df, 0.0)
        relative = summaries.divide(squares, squares.sum(axis=1, keepdims=True))
        pooled = summaries.divide(np.nansum(relative, axis=0), df.sum(axis=0))
        typical = np.where(pooled > 0, summaries.divide(pooled, np.fmax.reduce(pooled)), 1.0)
    if _shared_residuals(basis, membership, 1 / typical[groups]) > _MOST_SHARED:
        weights = (1.0 if weights is None else weights) / (typical / (typical @ membership.mean(axis=0)))[
            groups
        ]
        return moderated_fit(
            *model,
            lost_df=lost_df,
            abundance=abundance,
            robust=robust,
            weights=weights,
            n_peptides=n_peptides,
            apart=apart,
        )
    # What earlier steps fitted has taken the same share of every group's degrees of freedom.
    df *= np.fmax(1 - summaries.divide(lost_df, df.sum(axis=1, keepdims=True)), 0)

    shrink = partial(
        moderate_variances, abundance=abundance, robust=robust, n_peptides=n_peptides, apart=apart
    )
    variance, total_df, correlation, prior_df = _moderate_groups(squares, df, typical, shrink)
    known = variance.min(axis=1) > 0
    precision /= np.where(known[:, None], variance, 1.0)[:, groups]
    total_df[~known] = np.nan
    parts_of_fit = [
        _fit_block(values[rows], precision[rows], basis, contrasts, membership, total_df[rows], correlation)
        for rows in blocks
    ]
    estimate, error, df, *joint = map(np.concatenate, zip(*parts_of_fit, strict=True))
    mean_variance = variance @ membership.mean(axis=0)
    error[~known] = np.nan
    return ModeratedFit(
        estimate, error, df, mean_variance, prior_df, JointStatistic(*joint) if joint else None
    )


def _shared_residuals(basis: Array, membership: Array, precision: Array) -> float:
    """Give the largest share of a group's residual squares that comes from the other groups' errors."""
    weighted = np.linalg.qr(basis * np.sqrt(precision)[:, None])[0]
    mixing = membership.T @ (np.eye(len(basis)) - weighted @ weighted.T) ** 2 @ membership  # groups × groups
    df = mixing.sum(axis=1)
    return float(np.max(1 - np.diag(mixing)[df > 1e-6] / df[df > 1e-6], initial=0))


def _residual_squares(values: Array, precision: Array, basis: Array) -> Array:
    """Give each value's weighted squared residual and its degrees of freedom: 2 × rows × samples."""
    inverse = invert_normal_equations(precision, basis, basis[:1])[0]
    coefficients = np.einsum("ipq,iq->ip", inverse, (values * precision) @ basis)
    residuals = values - coefficients @ basis.T
    residuals[np.abs(residuals) < 1e-12 * np.abs(values)] = 0.0
    leverage = precision * np.einsum("ijp,jp->ij", basis @ inverse, basis)
    return np.array([precision * residuals**2, (precision > 0) - leverage])


def _moderate_groups(
    squares: Array, df: Array, typical: Array, shrink: Callable[..., Moderated]
) -> tuple[Array, Array, Array, float]:
    """Give the rows × groups variances and df, the correlation of their errors, and the fewest prior df.

    A protein that is noisy in one group tends to be noisy in all, so each group's prior also follows the
    protein's variance in the other groups, as far as the data bear that out.
    """
    scaled = squares / typical
    variance, total_df, deviation = np.empty((3, *df.shape))
    prior_dfs = []
    for group in range(df.shape[1]):
        others_df = np.delete(df, group, axis=1).sum(axis=1)
        others = shrink(summaries.divide(np.delete(scaled, group, axis=1).sum(axis=1), others_df), others_df)
        own, leans_on_others = others, False
        if df[:, group].any() or not others_df.any():
            n_informative = int(np.count_nonzero(df[:, group]))
            leans_on_others = bool((others.variance > 0).all()) and n_informative >= _FEWEST_FOR_COVARIATE
            covariates = np.log(others.variance)[:, None] if leans_on_others else None
            own = shrink(
                summaries.divide(scaled[:, group], df[:, group]), df[:, group], covariates=covariates
            )
        variance[:, group], total_df[:, group] = own.variance * typical[group], own.total_df
        if leans_on_others:
            # A prior that follows the other groups' variance is known no better than that variance is.
            total_df[:, group] = np.fmin(own.total_df, others.total_df + df[:, group])
        deviation[:, group] = summaries.divide(own.variance, others.prior_variance)
        prior_dfs.append(float(np.max(own.df)))
    # Variances that borrow from each other err together, about as much as they vary together.
    logs = np.log(deviation[(deviation > 0).all(axis=1)])
    correlation = np.eye(df.shape[1])
    if len(logs) >= _FEWEST_FOR_COVARIATE:
        covariance = np.atleast_2d(np.cov(logs.T))
        spread = np.sqrt(np.diag(covariance))
        correlation = np.fmax(summaries.divide(covariance, np.outer(spread, spread)), correlation)
    return variance, total_df, correlation, min(prior_dfs)


def _fit_block(
    values: Array,
    precision: Array,
    basis: Array,
    contrasts: Array,
    membership: Array,
    group_df: Array,
    correlation: Array,
) -> list[Array]:
    """Give estimate, error and df, then the F statistic's parts."""
    covariance, _, estimable = invert_normal_equations(precision, basis, contrasts)
    coefficients = np.einsum("ipq,iq->ip", covariance, (values * precision) @ basis)

    def variance_by_group(contrast: Array) -> Array:
        influence = np.einsum("ipq,iq->ip", covariance, contrast) @ basis.T
        return (precision * influence**2) @ membership

    def satterthwaite_df(contrast: Array) -> Array:
        parts = variance_by_group(contrast)
        uncertainty = summaries.divide(parts, parts.sum(axis=1, keepdims=True) * np.sqrt(group_df))
        return summaries.divide(1.0, np.einsum("ik,kl,il->i", uncertainty, correlation, uncertainty))

    first = np.where(estimable[:, :1], contrasts[0], np.nan)
    error = np.sqrt(variance_by_group(first).sum(axis=1))
    columns = [np.einsum("ip,ip->i", first, coefficients), error, satterthwaite_df(first)]
    if len(contrasts) > 1:
        testable = estimable_part(contrasts, covariance, normal_equations(precision, basis))
        columns += joint_statistic(testable, coefficients, covariance, satterthwaite_df)
    return columns
