"""Tests of differential abundance."""

from __future__ import annotations

import numpy as np
from scipy import special

from proteonb._core.messages import counted
from proteonb._core.parameters import Parameter
from proteonb.design.internal import Design
from proteonb.errors import DataError, DesignError
from proteonb.methods._interface import Context, TestResult
from proteonb.methods._registry import register
from proteonb.numerics import Array, summaries
from proteonb.numerics.linear.moderated import ModeratedFit, moderated_fit

_MIN_ROTS_ROWS = 6


@register(
    "test",
    "limma",
    title="moderated t-test",
    citation="Smyth GK (2004) Stat Appl Genet Mol Biol 3:3",
    parameters={
        "trend": Parameter("Let the expected variance depend on abundance"),
        "robust": Parameter("Keep a few very variable proteins from distorting the prior"),
        "min_fold_change": Parameter("Test for a change beyond this ratio, such as 1.2", float, minimum=1),
    },
)
def _limma(
    values: Array,
    design: Design,
    context: Context,
    trend: bool = False,
    robust: bool = False,
    min_fold_change: float | None = None,
) -> TestResult:
    """Moderated t-test: each protein borrows a variance estimate from all the others."""
    fit = context._once(("limma", trend, robust), lambda: _fit(values, design, context, trend, robust))
    details = {"prior_df": fit.prior_df}
    if design.is_joint:
        if min_fold_change is not None:
            raise DesignError("min_fold_change applies to one difference, not to an F-test. Name a pair.")
        statistic, p_value = fit.f_test()
        return TestResult(p_value, statistic, details=details)
    if min_fold_change is None:
        statistic, p_value = fit.t_test()
    else:
        statistic, p_value = fit.treat(_as_difference(min_fold_change, values, design, context))
    return TestResult(p_value, statistic, fit.estimate, fit.error, fit.df, details=details)


def _fit(values: Array, design: Design, context: Context, trend: bool, robust: bool) -> ModeratedFit:
    abundance = summaries.mean(values, axis=1) if trend else None
    if abundance is not None and context.scale.undo is not None:  # Centring hides the abundance.
        abundance = abundance * context.scale.undo[:, 1] + context.scale.undo[:, 0]
    return moderated_fit(
        values, design.matrix, design.contrast, lost_df=design.lost_df, abundance=abundance, robust=robust
    )


def _as_difference(fold_change: float, values: Array, design: Design, context: Context) -> Array | float:
    """Express a ratio on the tested scale; off the log scales, at each protein's own level."""
    scale, step = context.scale, float(np.log2(fold_change))
    if scale.log2_per_unit is not None:
        return step / scale.log2_per_unit
    compared = design.numerator | design.denominator | ~design.numerator.any()
    level = context._once("level", lambda: summaries.mean(scale.to_log2(values[:, compared]), axis=1))
    high, low = (scale.from_log2(level[:, None] + shift) for shift in (step / 2, -step / 2))
    return (high - low)[:, 0]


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
    from proteonb.numerics.rots.statistic import resample, rots

    compared = design.numerator | design.denominator
    values, second = values[:, compared], design.numerator[compared]
    rows = (summaries.count(values[:, second], axis=1) > 1) & (
        summaries.count(values[:, ~second], axis=1) > 1
    )
    if rows.sum() < _MIN_ROTS_ROWS:
        raise DataError(
            f"ROTS needs at least {_MIN_ROTS_ROWS} proteins with two values in each group, and there are "
            f"{rows.sum()}. Impute first, or use method='limma'."
        )
    longest = K or max(int(rows.sum()) // 4, _MIN_ROTS_ROWS)
    fit = rots(values[rows], second, resample(second, B, context.rng()), longest)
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
            f"Earlier steps used {counted(design.lost_df, 'degree')} of freedom, which ROTS's permutations "
            "cannot allow for, so its p-values are too small. method='limma' does allow for it.",
        )
    details = {"a1": fit.a1, "a2": fit.a2, "k": fit.k, "R": fit.reproducibility, "Z": fit.z}
    p_value, statistic, fdr = columns
    return TestResult(
        p_value, statistic, difference, fdr=fdr, summary=summary, details=details, cautions=cautions
    )
