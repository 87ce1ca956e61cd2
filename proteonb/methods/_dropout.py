"""The test that counts gaps as evidence in place of imputing them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import permutations
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from proteonb._core.messages import counted
from proteonb._core.parameters import Parameter
from proteonb.design._columns import is_nested
from proteonb.design._design import Design
from proteonb.errors import DesignError
from proteonb.methods._interface import Context, TestResult
from proteonb.methods._mixed import fit_mixed
from proteonb.methods._moderated import PARAMETERS, DescribedFit, conclude, fit_fixed, precision_options
from proteonb.methods._registry import register
from proteonb.numerics import Array, Codes
from proteonb.numerics.linear.moderated import ModeratedFit
from proteonb.numerics.scales import Scale

if TYPE_CHECKING:
    from proteonb.numerics.linear.censored import Absence, Gaps


@dataclass(frozen=True)
class _Fit:
    """All that does not depend on the minimum fold change, in log2 units.

    `absences` has the proteins that one level lacks, for each ordered pair of levels. `filled` has the
    values with a stand-in for each empty level that would otherwise leave no estimate.
    """

    measured: DescribedFit
    absences: list[Absence]
    filled: Array | None = None


@register(
    "test",
    "dropout",
    title="a moderated test with abundance-dependent dropout",
    citation="after Ahlmann-Eltze C, Anders S (2019) bioRxiv 661496",
    input_scales=("log2", "log10", "ln"),
    supports_random=True,
    models_depth=True,
    parameters={
        **{name: spec for name, spec in PARAMETERS.items() if name != "trend"},
        "group_variances": Parameter("Give each group its own variance"),
    },
)
def _dropout(
    values: Array,
    design: Design,
    context: Context,
    min_fold_change: float | None = None,
    robust: bool = False,
    sample_weights: bool = False,
    group_variances: bool = False,
    peptide_prior: bool = False,
) -> TestResult:
    """Moderated t-test that treats gaps as censored: evidence of low abundance, and never imputed."""

    def fit() -> _Fit:
        from proteonb.methods._gaps import gaps_of

        logs = context.scale.to_log2(values)
        logs[context.dataset.imputed_mask()] = np.nan
        options = precision_options(
            logs,
            design,
            replace(context, scale=Scale("log2")),
            trend=True,
            robust=robust,
            sample_weights=sample_weights,
            peptide_prior=peptide_prior,
        )
        groups = np.zeros(logs.shape[1], dtype=np.intp) if design.groups is None else design.groups
        gaps = gaps_of(logs, design, groups, context)
        if gaps is not None:
            # Proteins with gaps vary more than others of their abundance, and some are bimodal.
            options.arguments["apart"] = np.any(np.isnan(logs) & (gaps.weights > 0), axis=1)
        if design.random:
            measured = fit_mixed(logs, design, options, moderate=True)
        else:
            measured = fit_fixed(logs, design, context, options, group_variances)
        return _with_gaps(measured, gaps, design, groups, context)

    if design.random and group_variances:
        raise DesignError(
            "group_variances=True cannot be combined with a random term.",
            advice="Use sample_weights=True, or average each subject's samples first.",
            option="group_variances",
        )
    fitted = context._once(("dropout", robust, sample_weights, group_variances, peptide_prior), fit)
    margin = None if min_fold_change is None else float(np.log2(min_fold_change))
    result = conclude(fitted.measured, design, margin)
    result = replace(result, log2_filled=fitted.filled)
    if design.is_joint:
        return _with_absences_overall(result, fitted) if design.compares_levels else result
    unit = np.asarray(context.scale.log2_per_unit)
    return _with_absences(result, fitted, design, margin or 0.0, unit)


def _with_gaps(
    measured: DescribedFit, gaps: Gaps | None, design: Design, groups: Codes, context: Context
) -> _Fit:
    """Correct the estimates for censoring, and find the proteins that a level lacks."""
    from proteonb.methods._gaps import detected_levels
    from proteonb.numerics.linear.censored import absence, stand_ins

    if gaps is None:
        sentence = "Too few proteins had gaps to learn from, so only measured values were used."
        return _Fit(replace(measured, sentences=[*measured.sentences, sentence]), [])
    sides = (design.numerator, design.denominator) if design.numerator.any() else design.levels
    weighed = [
        (present, absent, absence(gaps, present, absent, needs_bounds=design.needs_bounds))
        for present, absent in permutations(sides, 2)
    ]
    filled = None if design.numerator.any() else stand_ins(gaps, weighed)
    if (failed := gaps.unquantified & gaps.empty_sides(sides)).any():
        filled = np.where(
            failed, detected_levels(context.dataset, gaps.values), gaps.values if filled is None else filled
        )
    sentence = (
        "Gaps counted as evidence of low abundance for "
        f"{counted(int(gaps.telling.any(axis=1).sum()), context.dataset.noun)}, with a detection curve for "
        f"each sample and {gaps.model.random_loss:.1%} of a typical protein's values lost at random."
    )
    details = {
        **measured.details,
        "detection_slope": gaps.model.slope,
        "detection_spread": gaps.model.spread,
        "random_loss": gaps.model.random_loss,
    }
    fit = measured.fit if design.is_joint else _uncensored(measured.fit, gaps, design, groups)
    return _Fit(
        DescribedFit(fit, [*measured.sentences, sentence], details), [each for *_, each in weighed], filled
    )


def _uncensored(fit: ModeratedFit, gaps: Gaps, design: Design, groups: Codes) -> ModeratedFit:
    """Lower each group's mean by what its gaps imply, and carry that into the contrast."""
    from proteonb.numerics.linear.censored import censoring_shift

    if design.numerator.any():
        sides = [(1.0, design.numerator), (-1.0, design.denominator)]
    else:
        membership = np.eye(groups.max() + 1)[groups]
        weights = design.contrast[0] @ np.linalg.lstsq(design.matrix, membership)[0]
        sides = [(weight, groups == code) for code, weight in enumerate(weights) if abs(weight) > 1e-9]
    variance = fit.variance + sum(
        np.nan_to_num(fit.term_variances[:, place])  # type: ignore[attr-defined]
        for place, levels in enumerate(design.random.values())
        if is_nested(levels, groups)
    )
    shift = sum(weight * censoring_shift(gaps, samples, variance) for weight, samples in sides)
    # The correction rests on a curve that fits any one protein loosely, so it is as uncertain as it is large.
    return replace(fit, estimate=fit.estimate - shift, error=np.hypot(fit.error, shift))


def _with_absences(
    result: TestResult, fitted: _Fit, design: Design, margin: float, unit: Array
) -> TestResult:
    """Test the proteins that one of the two groups lacks, by the chance of that under the null.

    `unit` is the tested scale's unit in log2.
    """
    fit = fitted.measured.fit
    estimate, p_value, statistic = fit.estimate.copy(), result.p_value.copy(), np.array(result.statistic)
    bound = np.full(len(estimate), np.nan)
    for sign, absence in zip((1, -1), fitted.absences if design.numerator.any() else (), strict=False):
        rows = absence.rows
        p_value[rows] = absence.p_value(margin)
        statistic[rows] = sign * np.abs(special.ndtri(p_value[rows] / 2))
        estimate[rows], bound[rows] = sign * absence.estimate(), sign * absence.bound()
    return replace(
        result,
        p_value=p_value,
        statistic=statistic,
        difference=estimate / unit,
        standard_error=fit.error / unit,
        log2_bound=bound,
    )


def _with_absences_overall(result: TestResult, fitted: _Fit) -> TestResult:
    """Join the F-test of the groups with a protein and the gaps of those without it, by Bonferroni."""
    smallest = np.full(len(result.p_value), np.nan)
    for absence in fitted.absences:
        smallest[absence.rows] = np.fmin(smallest[absence.rows], absence.p_value() / 2)
    of_gaps = np.minimum(smallest * len(fitted.absences), 1)
    n_tests = np.count_nonzero(~np.isnan([result.p_value, of_gaps]), axis=0)
    return replace(result, p_value=np.minimum(n_tests * np.fmin(result.p_value, of_gaps), 1))
