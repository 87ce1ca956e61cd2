"""Linear mixed models with one or two random intercepts, and variances moderated across the rows.

Each stratum of the analysis of variance (within subjects, between subjects) gets a prior of its own, as in
Smyth (2004), and REML counts the priors as further observations. In a balanced design, a question between
subjects is then a moderated t-test of the subjects' means, and a question within subjects is a moderated
t-test with fixed blocks.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from proteonb.numerics import Array, Codes, Mask, summaries
from proteonb.numerics.linear.mixed_reml import Evidence, maximize, satterthwaite_df, take
from proteonb.numerics.linear.mixed_sums import Strata, Sums, summarize
from proteonb.numerics.linear.moderated import JointStatistic, ModeratedFit, moderate_variances
from proteonb.numerics.linear.moderation import Moderated
from proteonb.numerics.linear.satterthwaite import estimable_part, joint_statistic
from proteonb.numerics.progress import track

MAX_TERMS = 2
_BLOCK_CELLS = 1_000_000
# A covariate of the prior must vary in this many rows, or it would fit their own variances.
_FEWEST_FOR_COVARIATE = 50


@dataclass(frozen=True, kw_only=True)
class MixedFit(ModeratedFit):
    """A `ModeratedFit` whose `variance` is the residual one. `term_variances` is rows × random terms."""

    term_variances: Array


def mixed_fit(
    values: Array,
    design: Array,
    contrasts: Array,
    random: Sequence[Codes],
    *,
    moderate: bool = True,
    lost_df: int = 0,
    abundance: Array | None = None,
    robust: bool = False,
    weights: Array | None = None,
    n_peptides: Array | None = None,
    apart: Mask | None = None,
) -> MixedFit:
    """Fit each row's measured values by REML, with Satterthwaite's degrees of freedom.

    `random` holds each sample's level of one or two terms, nested or crossed. `lost_df` is charged to every
    stratum, since it is unknown which of them an earlier step drew on. The other arguments are those of
    `moderated_fit`.
    """
    if not 1 <= len(random) <= MAX_TERMS:
        raise ValueError(f"A mixed model takes one or two random terms, not {len(random)}.")
    order = np.argsort([-len(np.unique(codes)) for codes in random], kind="stable")
    terms = [np.asarray(random[index]) for index in order]
    basis, triangle = np.linalg.qr(design)
    contrasts = np.linalg.solve(triangle.T, np.atleast_2d(contrasts).T).T

    # Centring keeps the digits of the cross-products. The centre is a multiple of the intercept.
    intercept = basis.sum(axis=0)
    has_intercept = np.allclose(basis @ intercept, 1, rtol=0, atol=1e-10)
    centre = np.nan_to_num(summaries.mean(values, axis=1)) * has_intercept
    precision = np.broadcast_to(1.0 if weights is None else weights, values.shape)

    @lru_cache(maxsize=1)
    def summarize_block(start: int) -> tuple[Sums, Strata, Array]:
        rows = slice(start, start + size)
        seen = ~np.isnan(values[rows])
        centred = np.where(seen, values[rows] - centre[rows, None], 0.0)
        centred[np.abs(centred) <= 1e-13 * np.abs(centre[rows, None])] = 0.0  # A constant row's rounding.
        return summarize(centred, np.where(seen, precision[rows], 0.0), basis, terms)

    n_levels = [len(np.unique(codes)) for codes in terms]
    n_columns = basis.shape[1] + sum(n_levels[1:]) + 1
    size = max(1, _BLOCK_CELLS // (n_columns * max(n_columns, values.shape[1])))
    starts = range(0, len(values), size)
    strata = Strata(*map(np.concatenate, zip(*(summarize_block(start)[1] for start in starts), strict=True)))

    shrink = partial(
        moderate_variances, abundance=abundance, robust=robust, n_peptides=n_peptides, apart=apart
    )
    evidence, first_guess, prior_df = _weigh_evidence(strata, lost_df, shrink if moderate else None)
    has_scatter = (strata.squares + evidence.added_squares).sum(axis=1) > 0
    has_residual = strata.df[:, 0] + evidence.added_df[:, 0] > 0
    fittable = has_scatter & has_residual

    blocks = []
    for start in track(starts[::-1], "Mixed models"):  # The last block's sums are still at hand.
        rows = slice(start, start + size)
        sums, _, gram = summarize_block(start)
        shift = centre[rows, None] * intercept
        block = _Block(sums, gram, take(evidence, rows), first_guess[rows], shift, fittable[rows])
        blocks.append(_fit_block(block, contrasts, moderate))
    estimate, error, df, variance, ratios, *joint = map(np.concatenate, zip(*blocks[::-1], strict=True))
    return MixedFit(
        estimate,
        error,
        df,
        variance,
        prior_df,
        JointStatistic(*joint) if joint else None,
        term_variances=(ratios * variance[:, None])[:, np.argsort(order)],
    )


def _weigh_evidence(
    strata: Strata, lost_df: int, shrink: Callable[..., Moderated] | None
) -> tuple[Evidence, Array, float]:
    """Fit each stratum's prior. Also give first guesses of the variance ratios, and the fewest prior df."""
    n_rows, n_strata = strata.df.shape
    own_df = np.maximum(strata.df - lost_df, 0)
    # A row without degrees of freedom in a stratum takes the replication of a typical row.
    typical = np.nan_to_num(summaries.median(strata.replication, axis=0), nan=1.0)
    replication = np.where(np.isnan(strata.replication), typical, strata.replication)
    prior_df, prior_squares = np.zeros((2, n_rows, n_strata))
    variances = np.zeros((n_rows, n_strata))  # Residual, term 1, term 2.
    for stratum in range(n_strata):
        # Dividing by the replication gives the variance of a level's mean, which gaps change least.
        repeats = replication[:, stratum, stratum - 1] if stratum else np.ones(n_rows)
        mean_square = summaries.divide(strata.squares[:, stratum], own_df[:, stratum]) / repeats
        if shrink is not None:
            covariates = _prior_covariates(variances[:, 0], repeats) if stratum else None
            prior = shrink(mean_square, own_df[:, stratum], covariates=covariates)
            # No row can borrow more degrees of freedom than the other rows have.
            prior_df[:, stratum] = np.minimum(prior.df, own_df[:, stratum].sum() - own_df[:, stratum])
            prior_squares[:, stratum] = prior_df[:, stratum] * np.nan_to_num(prior.prior_variance) * repeats
            mean_square = prior.variance
        from_lower = variances[:, 0] + np.einsum("ik,ik->i", replication[:, stratum], variances[:, 1:])
        variances[:, stratum] = np.fmax(mean_square - from_lower / repeats, 0)

    known_df = own_df + prior_df
    identified = known_df[:, 1:] > 0
    evidence = Evidence(known_df - strata.df, prior_squares, replication, known_df.sum(axis=1), identified)
    ratios = np.nan_to_num(summaries.divide(variances[:, 1:], variances[:, :1]), nan=1.0)
    return evidence, ratios, float(prior_df.max(axis=0).min())


def _prior_covariates(residual_variance: Array, repeats: Array) -> Array | None:
    """Give what else predicts the variance of a level's mean: the row's noise, and its number of values."""
    candidates = [np.log(column) for column in (residual_variance, repeats) if (column > 0).all()]
    varying = [
        column
        for column in candidates
        if np.count_nonzero(np.abs(column - np.median(column)) > 1e-6) >= _FEWEST_FOR_COVARIATE
    ]
    return np.column_stack(varying) if varying else None


@dataclass(frozen=True)
class _Block:
    """Some rows, ready to be fitted. `shift` is what centring took from their coefficients."""

    sums: Sums
    gram: Array
    evidence: Evidence
    first_guess: Array
    shift: Array
    fittable: Mask


def _fit_block(block: _Block, contrasts: Array, moderated: bool) -> list[Array]:
    """Give estimate, error, df, residual variance and variance ratios, then the F statistic's parts."""
    fittable = block.fittable
    # A row that cannot be tested still gets its least-squares estimate.
    evidence = block.evidence._replace(
        identified=block.evidence.identified & fittable[:, None],
        total_df=np.where(fittable, block.evidence.total_df, 1.0),
    )
    solution = maximize(block.sums, evidence, block.first_guess, 1e-3 if moderated else 1e-7)
    df_of = partial(satterthwaite_df, solution, evidence, moderated=moderated)
    variance = np.where(fittable, solution.residual_variance, np.nan)
    coefficients = solution.coefficients + block.shift
    covariance = solution.covariance * variance[:, None, None]

    def estimable(wanted: Array) -> Array:
        """Give each row the part of the contrasts that its gaps leave estimable."""
        each = np.tile(wanted, (len(fittable), 1, 1))
        deficient = block.sums.aliased.any(axis=1)
        gram = block.gram[deficient]
        inverse = np.linalg.pinv(gram, 1e-10, hermitian=True).astype(float)
        each[deficient] = estimable_part(wanted, inverse, gram)
        return each

    first = estimable(contrasts[:1])[:, 0]
    estimate = np.where(first.any(axis=1), coefficients @ contrasts[0], np.nan)
    estimate[np.abs(estimate) < 1e-13 * np.abs(coefficients) @ np.abs(contrasts[0])] = 0.0
    df = np.where(fittable, df_of(first), np.nan)
    squared_error = np.einsum("ip,ipq,iq->i", first, covariance, first)
    error = np.sqrt(np.where(np.isnan(df), np.nan, squared_error))
    ratios = np.where(evidence.identified, solution.ratios, np.nan)
    columns = [estimate, error, df, variance, ratios]
    if len(contrasts) > 1:
        columns += joint_statistic(estimable(contrasts), coefficients, covariance, df_of)
    return columns
