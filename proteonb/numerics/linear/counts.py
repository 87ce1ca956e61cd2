"""The quasi-likelihood F-test for counts (Lund et al. 2012; Lun et al. 2016).

A count's variance is the row's quasi-dispersion times that of a negative binomial, whose dispersion follows
abundance. Quasi-dispersions are moderated across the rows as a linear model's variances are.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from proteonb.numerics import Array, Mask, summaries
from proteonb.numerics.linear.least_squares import gap_patterns, invert_normal_equations, null_design
from proteonb.numerics.linear.moderated import JointStatistic, ModeratedFit, moderate_variances
from proteonb.numerics.linear.negative_binomial import dispersion_trend, fit_counts, information
from proteonb.numerics.normalize.loading import tmm_factors

# Added to each count of an average sample for the fold change, which then stays finite. Tests do not use it.
_PRIOR_COUNT = 0.125
_FITTED_ZERO = 1e-4
_POISSON = 1e-7
_WELL_COUNTED = 3
_FEWEST_DEPTH_ROWS = 50


@dataclass(frozen=True, kw_only=True)
class CountsFit(ModeratedFit):
    """A `ModeratedFit` in log2 units, whose `variance` is the quasi-dispersion.

    `offsets` (for each sample) and `dispersion` (for each row) can be passed to further fits of the counts.
    """

    offsets: Array
    dispersion: Array


def depth_offsets(counts: Array) -> Array:
    """Give the natural log of each sample's depth, by the trimmed mean of M-values of the well-counted rows.

    TMM drops zeros, so on sparse rows it overrates a shallow sample, and the depth would pass for change.
    """
    counts = np.nan_to_num(counts)
    totals, row_totals = counts.sum(axis=0), counts.sum(axis=1)
    expected_in_shallowest = row_totals * totals.min() / totals.sum()
    among_largest = row_totals >= np.sort(row_totals)[-min(_FEWEST_DEPTH_ROWS, len(counts))]
    chosen = counts[(expected_in_shallowest >= _WELL_COUNTED) | among_largest]
    if not chosen.any(axis=0).all():
        return np.log(totals)
    factors = tmm_factors(chosen, np.argsort(-totals, kind="stable"), 0.3, 0.05)
    return np.log(chosen.sum(axis=0) * factors)


def counts_fit(
    counts: Array,
    design: Array,
    contrasts: Array,
    *,
    offsets: Array | None = None,
    dispersion: Array | None = None,
    robust: bool = False,
) -> CountsFit:
    """Fit rows × samples of counts. A gap counts as zero, and every sample must have some counts.

    The error is the one at which the estimate's t-test gives the quasi-likelihood test's p-value. It is
    close to Wald's, and stays useful when one group has only zeros.
    """
    counts, contrasts = np.nan_to_num(counts), np.atleast_2d(contrasts)
    offsets = depth_offsets(counts) if offsets is None else offsets
    present = counts.sum(axis=1) > 0
    counts = counts[present]
    basis, triangle = np.linalg.qr(design)
    depth = np.exp(offsets - offsets.max())
    depth /= depth.mean()
    abundance = np.log2(counts.mean(axis=1) + 2)
    trend = dispersion_trend(counts, basis, offsets, abundance) if dispersion is None else dispersion[present]

    full = fit_counts(counts, basis, offsets, trend)
    informative = (counts > 0) | (full.means > _FITTED_ZERO)
    df = _residual_df(informative, basis)
    prior = moderate_variances(summaries.divide(full.deviance, df), df, abundance, robust)
    # No count is taken to vary less than a Poisson count does.
    below_poisson = (prior.variance[:, None] * (1 + trend[:, None] * full.means) < 1).any(axis=1)
    poisson_counts, poisson = counts[below_poisson], np.full(below_poisson.sum(), _POISSON)
    poisson_deviance = fit_counts(poisson_counts, basis, offsets, poisson).deviance

    def f_ratio(tested: Array) -> Array:
        null, n_tested = np.linalg.qr(null_design(design, tested))[0], np.linalg.matrix_rank(tested)
        gain = np.maximum(fit_counts(counts, null, offsets, trend).deviance - full.deviance, 0)
        ratio = summaries.divide(gain, n_tested * prior.variance)
        poisson_gain = np.maximum(
            fit_counts(poisson_counts, null, offsets, poisson).deviance - poisson_deviance, 0
        )
        ceiling = _f_quantile(special.chdtrc(n_tested, poisson_gain), n_tested, prior.total_df[below_poisson])
        ratio[below_poisson] = np.minimum(ratio[below_poisson], ceiling)
        return ratio

    first = np.linalg.solve(triangle.T, contrasts[0]) / np.log(2)
    padded = fit_counts(counts + _PRIOR_COUNT * depth, basis, offsets, trend)
    estimate, statistic = padded.coefficients @ first, np.sqrt(f_ratio(contrasts[:1]))
    covariance = np.linalg.inv(information(padded.means, basis, trend[:, None]))
    wald_error = np.sqrt(np.einsum("p,ipq,q->i", first, covariance, first) * prior.variance)
    # Near zero, the ratio of the estimate to the statistic is mostly the prior count's doing.
    matched_error = summaries.divide(np.abs(estimate), statistic)
    error = np.where(statistic > 0.1, matched_error, np.fmax(wald_error, 10 * np.abs(estimate)))
    error[np.isnan(statistic)] = np.nan

    def for_all_rows(column: Array) -> Array:
        filled = np.full(len(present), np.nan)
        filled[present] = column
        return filled

    joint = None
    if len(contrasts) > 1:
        n_tested = np.full(len(counts), float(np.linalg.matrix_rank(contrasts)))
        joint = JointStatistic(*map(for_all_rows, (f_ratio(contrasts), n_tested, prior.total_df)))
    return CountsFit(
        estimate=for_all_rows(estimate),
        error=for_all_rows(error),
        df=for_all_rows(prior.total_df),
        variance=for_all_rows(prior.variance),
        prior_df=float(np.max(prior.df)),
        joint=joint,
        offsets=offsets,
        dispersion=for_all_rows(trend),
    )


def _residual_df(informative: Mask, basis: Array) -> Array:
    """Leave out the zeros that are fitted exactly, since they show no scatter (Lun and Smyth 2017)."""
    first, pattern = gap_patterns(informative)
    rank = invert_normal_equations(informative[first].astype(float), basis, basis[:1])[1]
    return (informative.sum(axis=1) - rank[pattern]).astype(float)


def _f_quantile(upper_tail: Array, numerator_df: int, denominator_df: Array) -> Array:
    """Give the F statistic with this p-value, keeping the digits of a tiny one."""
    share = special.betaincinv(denominator_df / 2, numerator_df / 2, np.maximum(upper_tail, 1e-300))
    return (1 / np.maximum(share, 1e-300) - 1) * denominator_df / numerator_df
