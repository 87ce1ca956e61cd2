"""Tests of differential abundance."""

from __future__ import annotations

import numpy as np
from scipy import special

from proteonb._core.messages import counted
from proteonb._core.parameters import Parameter
from proteonb.design._design import Design
from proteonb.errors import DataError, Message
from proteonb.methods._interface import Context, TestResult
from proteonb.methods._moderated import (
    PARAMETERS,
    DescribedFit,
    as_difference,
    conclude,
    fit_fixed,
    precision_options,
)
from proteonb.methods._registry import register
from proteonb.numerics import Array, summaries

_MIN_ROTS_ROWS = 6


@register(
    "test",
    "limma",
    title="moderated t-test",
    citation="Smyth GK (2004) Stat Appl Genet Mol Biol 3:3",
    parameters={**PARAMETERS, "group_variances": Parameter("Give each group its own variance")},
)
def _limma(
    values: Array,
    design: Design,
    context: Context,
    trend: bool = False,
    robust: bool = False,
    min_fold_change: float | None = None,
    sample_weights: bool = False,
    group_variances: bool = False,
    peptide_prior: bool = False,
) -> TestResult:
    """Moderated t-test: each protein borrows a variance estimate from all the others."""

    def fit() -> DescribedFit:
        options = precision_options(
            values,
            design,
            context,
            trend=trend,
            robust=robust,
            sample_weights=sample_weights,
            peptide_prior=peptide_prior,
        )
        if not trend:  # A Workflow's limma has one, so the two can differ.
            options.sentences.append("The prior variance had no trend in abundance.")
        return fit_fixed(values, design, context, options, group_variances)

    described = context._once(("limma", trend, robust, sample_weights, group_variances, peptide_prior), fit)
    return conclude(described, design, as_difference(min_fold_change, values, design, context))


@register(
    "test",
    "welch",
    title="Welch's t-test",
    citation="Welch BL (1947) Biometrika 34:28",
    supports_covariates=False,
    supports_overall=False,
)
def _welch(values: Array, design: Design) -> TestResult:
    """t-test of each protein on its own, without assuming that the two groups vary alike."""
    parts = values[:, design.numerator], values[:, design.denominator]
    means = np.array([summaries.mean(part, axis=1) for part in parts])
    sizes = np.array([summaries.count(part, axis=1) for part in parts])
    variances = np.array([summaries.variance(part, axis=1) for part in parts])
    squares = summaries.divide(np.where(variances <= 1e-26 * means**2, 0.0, variances), sizes)
    # What earlier steps fitted has taken the same share of every group's scatter, and of its df.
    spare = len(design.matrix) - design.matrix.shape[1]
    left = max(spare - design.lost_df, 0) / spare
    error = np.sqrt(summaries.divide(squares.sum(axis=0), left))
    weights = summaries.divide(squares, squares.sum(axis=0))
    df = summaries.divide(left, summaries.divide(weights**2, sizes - 1).sum(axis=0))
    statistic = summaries.divide(means[0] - means[1], error)
    return TestResult(2 * special.stdtr(df, -np.abs(statistic)), statistic, means[0] - means[1], error, df)


@register(
    "test",
    "rots",
    title="reproducibility-optimized test statistic",
    citation="Suomi T et al. (2017) PLoS Comput Biol 13:e1005562",
    random=True,
    supports_covariates=False,
    supports_overall=False,
    shift_invariant=True,
    expensive=True,
    parameters={
        "B": Parameter("Pairs of bootstraps, and of permutations", minimum=10, maximum=100_000),
        "K": Parameter(
            "Top lists are shorter than this; by default a quarter of the proteins", int, minimum=6
        ),
    },
)
def _rots(values: Array, design: Design, context: Context, B: int = 1000, K: int | None = None) -> TestResult:
    """Test by permutation, with the t-like statistic whose top list repeats best in bootstraps."""
    from proteonb.numerics.rots.statistic import kept_resamples, resample, rots

    compared = design.numerator | design.denominator
    values, second = values[:, compared], design.numerator[compared]
    rows = (summaries.count(values[:, second], axis=1) > 1) & (
        summaries.count(values[:, ~second], axis=1) > 1
    )
    if rows.sum() < _MIN_ROTS_ROWS:
        raise DataError(
            f"ROTS needs at least {_MIN_ROTS_ROWS} proteins with two values in each group, and there are "
            f"{rows.sum()}. Impute first,",
            advice="or use method='limma'.",
            option="method",
        )
    longest = K or max(int(rows.sum()) // 4, _MIN_ROTS_ROWS)
    coarse = context._shortcuts().coarse_search
    resamples = (
        kept_resamples(tuple(second), B, context.seed) if coarse else resample(second, B, context.rng())
    )
    fit = rots(values[rows], second, resamples, longest, coarse=coarse)
    columns = np.full((3, len(values)), np.nan)
    columns[:, rows] = fit.p_value, fit.statistic, fit.fdr
    difference = summaries.mean(values[:, second], axis=1) - summaries.mean(values[:, ~second], axis=1)
    summary = f"ROTS chose a1 = {fit.a1:g} and a2 = {fit.a2:g} by the top {fit.k} (Z = {fit.z:.3g})."
    if np.isnan(fit.z):
        summary = "The top lists never varied, so the ordinary t-statistic was used."
    elif fit.z < 2:
        summary += " A Z under 2 means that no top list repeats much better than by chance."
    cautions: tuple[str, ...] = ()
    if design.lost_df:
        cautions = (
            Message(
                f"Earlier steps used {counted(design.lost_df, 'degree')} of freedom, which ROTS's "
                "permutations cannot allow for, so its p-values are too small.",
                "method='limma' does allow for it.",
                "method",
            ),
        )
    details = {"a1": fit.a1, "a2": fit.a2, "k": fit.k, "R": fit.reproducibility, "Z": fit.z}
    p_value, statistic, fdr = columns
    return TestResult(
        p_value, statistic, difference, fdr=fdr, summary=summary, details=details, cautions=cautions
    )
