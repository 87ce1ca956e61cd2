"""The linear-model core: least squares for every row, with variances moderated across the rows.

Every moderated test calls `moderated_fit`, or returns its `ModeratedFit` from a model of its own.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from proteonb.numerics import Array, Mask, summaries
from proteonb.numerics.linear import moderation
from proteonb.numerics.linear.least_squares import explained_squares, fit_rows
from proteonb.numerics.linear.moderation import Moderated

_FEWEST_APART = 100


class Significance(NamedTuple):
    """Each row's test statistic and its p-value."""

    statistic: Array
    p_value: Array


class JointStatistic(NamedTuple):
    """Each row's F statistic for several contrasts at once, with its two degrees of freedom."""

    ratio: Array
    numerator_df: Array
    denominator_df: Array


@dataclass(frozen=True)
class ModeratedFit:
    """A model's answer for each row. Every array has one value per row, and NaN where there is none.

    Attributes
    ----------
    estimate, error, df
        The first contrast's estimate, its standard error, and the degrees of freedom of their ratio.
    variance
        The moderated variance of one sample of weight 1.
    prior_df
        The degrees of freedom that a row borrows from the others.
    joint
        The F statistic, if there are several contrasts.
    """

    estimate: Array
    error: Array
    df: Array
    variance: Array
    prior_df: float
    joint: JointStatistic | None = None

    def t_test(self) -> Significance:
        """Test whether the first contrast is zero."""
        statistic = summaries.divide(self.estimate, self.error)
        return Significance(statistic, 2 * special.stdtr(self.df, -np.abs(statistic)))

    def treat(self, limit: Array | float) -> Significance:
        """Test whether the first contrast lies within ±limit."""
        return Significance(*moderation.treat(self.estimate, self.error, self.df, limit))

    def f_test(self) -> Significance:
        """Test whether all contrasts are zero. A row with gaps is tested on those that it can estimate."""
        if self.joint is None:
            statistic, p_value = self.t_test()
            return Significance(statistic**2, p_value)
        ratio, numerator_df, denominator_df = self.joint
        return Significance(ratio, special.fdtrc(numerator_df, denominator_df, ratio))


def moderated_fit(
    values: Array,
    design: Array,
    contrasts: Array,
    *,
    moderate: bool = True,
    lost_df: int = 0,
    abundance: Array | None = None,
    robust: bool = False,
    weights: Array | None = None,
    n_peptides: Array | None = None,
    apart: Mask | None = None,
) -> ModeratedFit:
    """Fit each row on its measured values, and moderate the residual variances (Smyth 2004).

    Parameters
    ----------
    values
        Rows × samples, with NaN for gaps.
    design
        Samples × coefficients, of full rank.
    contrasts
        Contrasts × coefficients.
    moderate
        False gives each row its own variance, as in an ordinary linear model.
    lost_df
        Degrees of freedom that earlier steps have used.
    abundance, robust, n_peptides, apart
        The form of the prior: see `moderate_variances`.
    weights
        Positive precisions: one for each sample, or rows × samples.
    """
    contrasts = np.atleast_2d(contrasts)
    fit = fit_rows(values, design, contrasts, lost_df, weights)
    if moderate:
        prior = moderate_variances(fit.variance, fit.df, abundance, robust, n_peptides, apart=apart)
    else:
        prior = Moderated(0.0, fit.variance, fit.variance, np.where(fit.df > 0, fit.df, np.nan))
    joint = None
    if len(contrasts) > 1:
        squares, n_tested = explained_squares(values, design, contrasts, weights)
        ratio = summaries.divide(squares, n_tested * prior.variance)
        joint = JointStatistic(ratio, n_tested, prior.total_df)
    return _with_prior(fit.estimate[:, 0], fit.unscaled_covariance[:, 0, 0], prior, joint)


def moderated_moments(estimate: Array, unscaled_variance: Array, variance: Array, df: Array) -> ModeratedFit:
    """Moderate a fit made elsewhere. The estimate's variance is `unscaled_variance` times `variance`."""
    return _with_prior(estimate, unscaled_variance, moderation.moderate(variance, df))


def moderate_variances(
    variance: Array,
    df: Array,
    abundance: Array | None = None,
    robust: bool = False,
    n_peptides: Array | None = None,
    covariates: Array | None = None,
    apart: Mask | None = None,
) -> Moderated:
    """Shrink each row's variance towards a prior that all rows share.

    The prior follows `abundance`, `n_peptides` (Zhu et al. 2020) and the columns of `covariates`, where they
    are given. With `robust`, a few very variable rows do not distort it. The rows marked `apart` get a
    prior of their own, if they are many enough.
    """
    if apart is not None and np.count_nonzero(apart & (df > 0)) >= _FEWEST_APART:
        everyone = moderate_variances(variance, df, abundance, robust, n_peptides, covariates)
        level, counts, others = (
            None if each is None else each[apart] for each in (abundance, n_peptides, covariates)
        )
        own = moderate_variances(variance[apart], df[apart], level, robust, counts, others)
        # With one or two residual df, chance can make these variances look all alike. They never are.
        prior_df = np.minimum(own.df, np.max(everyone.df))
        own = moderation.posterior(variance[apart], df[apart], prior_df, own.prior_variance)
        return everyone.with_rows(apart, own)
    if n_peptides is not None and (df > 0).any():
        # A row without a count is treated as the least precise kind, that with one peptide.
        spline = moderation.trend_basis(np.log2(np.fmax(n_peptides, 1)), df > 0)[:, 1:]
        covariates = spline if covariates is None else np.hstack([covariates, spline])
    if not robust:
        return moderation.moderate(variance, df, abundance, covariates)
    from proteonb.numerics.linear.robust_prior import moderate_robustly

    if covariates is None:
        return moderate_robustly(variance, df, abundance)
    # The robust trend follows abundance alone, so the variances are first divided by the whole trend.
    trend = moderation.moderate(variance, df, abundance, covariates).prior_variance
    trend = np.where(trend > 0, trend, 1.0)
    relative = moderate_robustly(variance / trend, df)
    return Moderated(
        relative.df, relative.prior_variance * trend, relative.variance * trend, relative.total_df
    )


def _with_prior(
    estimate: Array, unscaled_variance: Array, prior: Moderated, joint: JointStatistic | None = None
) -> ModeratedFit:
    error = np.sqrt(unscaled_variance * prior.variance)
    return ModeratedFit(estimate, error, prior.total_df, prior.variance, float(np.max(prior.df)), joint)
