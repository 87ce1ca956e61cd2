"""Testing the processed data: the model's answer, its relabellings, and the two tiers of calls."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from proteonb import methods
from proteonb._core.history import Step
from proteonb.analysis import _strict as strict
from proteonb.analysis._sites import SiteAdjustment
from proteonb.analysis._study import Study
from proteonb.dataset import Dataset
from proteonb.design._contrasts import Question
from proteonb.design._design import Design, build_design
from proteonb.design._likeness import indicators
from proteonb.design._model import Model
from proteonb.design._relabelling import mixings
from proteonb.errors import DesignError
from proteonb.methods import Context, Method, TestResult
from proteonb.methods._interface import RunsContext
from proteonb.numerics import Array, Mask, summaries
from proteonb.numerics.fdr import benjamini_hochberg
from proteonb.numerics.progress import track
from proteonb.tl._differential import Answer, answer, choose_test, result_table, run_test
from proteonb.tl._result_table import effect_sizes, log2_error
from proteonb.workflow import Workflow

FDR = 0.05
_MOST_RELABELLINGS, _FEWEST_RELABELLINGS = 12, 3
# Large studies gain little from many relabellings, so these stop at about this many values in all.
_RELABELLED_CELLS = 3e7
_RANDOM_TERM_COST = 15
_LARGE_GROUP = 8
_AMPLE_DF = 12


@dataclass(frozen=True)
class Tiers:
    """What the strict tier of one question rests on.

    Attributes
    ----------
    drift
        The SD, in log2 units, that was added to each standard error.
    mixed_calls
        The number of ordinary calls in each relabelling.
    """

    drift: float
    mixed_calls: tuple[int, ...]


@dataclass(frozen=True)
class _StrictTier:
    p_value: Array
    fdr: Array
    basis: Tiers


@dataclass(frozen=True)
class Tester:
    """Runs a study's test on its processed data, and for the strict tier again with the labels permuted."""

    study: Study
    ds: Dataset
    adjustment: SiteAdjustment | None = None

    def table(
        self, model: Model, questions: Sequence[Question], unreplicated: Collection[str] = ()
    ) -> tuple[pd.DataFrame, dict[str, Tiers]]:
        """Give the result table, and what each question's strict tier rests on.

        The questions whose labels are in `unreplicated` get fold changes alone.
        """
        answers = [
            _fold_changes_only(self.ds, model, question)
            if question.label in unreplicated
            else self._answer(model, question)
            for question in questions
        ]
        table = result_table(self.ds, answers)
        if not self.study.request.planned:
            return table, {}
        strict_tiers = [self._strict_tier(each, model) for each in answers]
        place, untested = list(table.columns).index("fdr") + 1, table["p_value"].isna().to_numpy()
        columns = {
            "strict_fdr": np.concatenate([each.fdr for each in strict_tiers]),
            "strict_p_value": np.concatenate([each.p_value for each in strict_tiers]),
        }
        for name, column in columns.items():
            table.insert(place, name, np.where(untested, np.nan, column))
        if self.adjustment is not None:
            for name, column in self.adjustment.columns(questions).items():
                table[name] = column.to_numpy()
        labels = (question.label for question in questions)
        return table, {label: each.basis for label, each in zip(labels, strict_tiers, strict=True)}

    @cached_property
    def _context(self) -> Context:
        return RunsContext(self.ds, self.ds.scale_of(), self.study.workflow.seed)

    @cached_property
    def _sample_keys(self) -> Array:
        """A number for each sample that depends on neither its name nor its place."""
        return np.round(summaries.variance(self.ds.to_numpy(), axis=0), 9)

    def can_answer(self, question: Question) -> bool:
        """Tell whether this workflow can test a question of the design, and its levels have replicates."""
        test = methods.get("test", self.study.workflow.test)
        is_joint = len(np.asarray(question.weights)) > 1
        if (is_joint and log2_margin(self.study.workflow)) or not (question.pair or test.supports_overall):
            return False
        if self.adjustment is not None and (is_joint or question.label not in self.adjustment.changes):
            return False
        units = (
            self.study.survey.terms.units
            if self.ds.shape[1] == self.study.ds.shape[1]
            else np.arange(self.ds.shape[1])
        )
        n_units = [len(np.unique(units[samples])) for samples in question.members.values()]
        return (min if question.pair else max)(n_units) > 1

    def _test(self, model: Model) -> tuple[Method, dict[str, object]]:
        return choose_test(self.study.workflow.test, self.study.workflow.params["test"], model)

    def _answer(self, model: Model, question: Question) -> Answer:
        (each,) = answer(self._context, model, [question], *self._test(model))
        if self.adjustment is None:
            return each
        return replace(each, result=self.adjustment.of_real_labels(question, each.design, each.result))

    def _strict_tier(self, real: Answer, model: Model) -> _StrictTier:
        if real.record.method is None:  # Nothing was tested.
            return _StrictTier(real.result.p_value, real.result.p_value, Tiers(np.nan, ()))
        drift, margin = self._drift(real), log2_margin(self.study.workflow)
        permuted = self._permuted_results(real, model)
        p_value = _strict_p_values(self._context, real.design, real.result, drift, margin)
        null_p_values = [_strict_p_values(self._context, *each, drift, margin) for each in permuted]
        fdr = np.maximum(strict.false_discovery_rates(p_value, null_p_values), np.asarray(real.result.fdr))
        calls = tuple(int((benjamini_hochberg(result.p_value) < FDR).sum()) for _, result in permuted)
        return _StrictTier(p_value, fdr, Tiers(drift, calls))

    def _drift(self, answer: Answer) -> float:
        design, result = answer.design, answer.result
        error = None if design.is_joint else log2_error(self.ds, result)
        if error is None or result.df is None:
            return 0.0
        smaller_side = min(design.numerator.sum(), design.denominator.sum())
        is_large = smaller_side >= _LARGE_GROUP and _n_units(design) >= _LARGE_GROUP
        # A slope is per unit of its column, so no fixed share of a ratio bounds its drift.
        is_slope = answer.question.term or answer.question.kind == "trend"
        widest = float(summaries.median(error)) if is_slope else strict.WIDEST_DRIFT
        log2fc = effect_sizes(self._context, design, result)[1]
        return strict.estimate_drift(log2fc, error, result.df, widest, is_large=is_large)

    def _permuted_results(self, answer: Answer, model: Model) -> list[tuple[Design, TestResult]]:
        """Test again with the two groups mixed evenly. Only a pair of groups can be mixed."""
        question, design = answer.question, answer.design
        if question.pair is None:
            return []
        affordable = (
            _RELABELLED_CELLS / np.prod(self.ds.shape) / (1 + _RANDOM_TERM_COST * len(model.random) ** 2)
        )
        number = int(np.clip(affordable, _FEWEST_RELABELLINGS, _MOST_RELABELLINGS))
        workflow, findings = self.study.workflow, self.study.survey.findings
        # Repeated runs and copies that the sheet does not declare must change sides as one.
        together = [] if workflow.average_by else [*findings.replicates, *findings.copies]
        rng = np.random.default_rng(workflow.seed)
        swaps = mixings(
            (design.denominator, design.numerator), design, number, rng, together, self._sample_keys
        )
        designs = [mixed for swapped in swaps if (mixed := _with_labels_mixed(design, swapped))]
        results, (test, params) = [], self._test(model)
        for mixed in track(designs, "Mixing the labels"):
            with suppress(DesignError):  # Few subjects may leave nothing to estimate their variance from.
                result = run_test(self._context, mixed, test, params)
                if self.adjustment is not None:
                    result = self.adjustment.of_permuted_labels(question, mixed, result)
                results.append((mixed, result))
        return results


def log2_margin(workflow: Workflow) -> float:
    """Give the change, in log2 units, that the workflow's test asks a protein to exceed."""
    return float(np.log2(workflow.params["test"].get("min_fold_change") or 1))


def _with_labels_mixed(design: Design, swapped: Mask) -> Design | None:
    """Compare two mixed groups, or give None if the model cannot be fitted with them.

    Where degrees of freedom are plenty, the true groups stay in the model, so that real changes cannot leak
    in. In a small study that term would weaken the test, which would then understate the false calls.
    """
    numerator, denominator = design.numerator ^ swapped, design.denominator ^ swapped
    mixed = replace(design, numerator=numerator, denominator=denominator, needs_bounds=False)
    groups = np.array(design.groups)
    if _n_units(design) - design.matrix.shape[1] > _AMPLE_DF:
        matrix = np.column_stack([design.matrix, numerator])
        contrast, blocks = np.eye(matrix.shape[1])[-1:], {**design.blocks, "group": groups}
        mixed = replace(mixed, matrix=matrix, contrast=contrast, blocks=blocks)
    else:
        # The contrast is the step in the model's row from the denominator's group to the numerator's.
        steps = numerator.astype(float) - design.numerator
        own = [np.unique(groups[side]) for side in (design.numerator, design.denominator)]
        if len(own[0]) == len(own[1]) == 1:  # Otherwise the sides are levels of another factor.
            groups[numerator], groups[denominator] = own
        mixed = replace(mixed, matrix=design.matrix + steps[:, None] * design.contrast, groups=groups)
    fitted = np.hstack([mixed.matrix, *(indicators(levels) for levels in design.random.values())])
    is_full_rank = np.linalg.matrix_rank(mixed.matrix) == mixed.matrix.shape[1]
    return mixed if is_full_rank and np.linalg.matrix_rank(fitted) < len(fitted) else None


def _n_units(design: Design) -> int:
    """Count the independent units: the levels of the coarsest random term, or else the samples."""
    return min((int(levels.max()) + 1 for levels in design.random.values()), default=len(design.matrix))


def _strict_p_values(
    context: Context, design: Design, result: TestResult, drift: float, margin: float
) -> Array:
    error = log2_error(context.dataset, result) if drift else None
    if error is None or result.df is None:
        return result.p_value
    widened = strict.widened_p_values(
        effect_sizes(context, design, result)[1], error, result.df, drift, margin
    )
    # A protein seen in one group has no standard error, and keeps its p-value.
    return np.where(np.isnan(result.p_value), np.nan, np.fmax(widened, result.p_value))


def _fold_changes_only(ds: Dataset, model: Model, question: Question) -> Answer:
    """Answer a question without replicates. Its p-values and intervals are empty."""
    nothing = np.full(ds.shape[0], np.nan)
    summary = f"{question.label}: there are no replicates, so only fold changes were computed."
    details = {"n_untested": ds.shape[0], "covariates": model.covariates, "contrast": question.label}
    result = TestResult(nothing, fdr=nothing)
    return Answer(
        question, build_design(ds, question, model), result, Step("test", None, summary, details=details)
    )
