"""Choosing the model and the workflow: the user's choices first, and the rest from the survey."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from proteonb import methods
from proteonb._core import layers
from proteonb.analysis._request import Request
from proteonb.design._checks_of_groups import UNEQUAL_VARIANCE
from proteonb.design._contrasts import Pair
from proteonb.design._formula import GROUPS_ONLY
from proteonb.design._model import formula_of
from proteonb.design._roles import Term
from proteonb.design._survey import Survey
from proteonb.workflow import Workflow, stated_settings

_PEPTIDE_COUNTS = ("n_peptides", "n_psms", "n_ions")
_VERY_UNEQUAL_VARIANCE = 4.0


@dataclass(frozen=True)
class Choices:
    """The model and the workflow of a study.

    Attributes
    ----------
    suggested
        The workflow as it would be without the user's settings.
    pull_down
        The control group, if the study is a pull-down.
    merged
        The subjects whose runs are merged, in place of a random intercept.
    is_simplified
        Whether the model lost its other terms, because the user's test takes none.
    has_bait_ratios
        Whether the study is a pull-down whose values are already ratios of a bait to its control.
    """

    design: str
    workflow: Workflow
    suggested: Workflow
    pull_down: str | None = None
    merged: Term | None = None
    is_simplified: bool = False
    has_bait_ratios: bool = False


def choose_methods(survey: Survey, base: Workflow, pairs: Sequence[Pair], request: Request) -> Choices:
    """Adapt `base`, the default for such data, to the request and to what the survey found."""
    settings = stated_settings(request.workflow or {})
    merged = None if request.design else _subjects_to_merge(survey)
    design = request.design or survey.terms.formula(averaged=merged is not None, all_fixed=survey.is_counts)
    takes_terms = (
        "test" not in settings or methods.get("test", base.replace(**settings).test).supports_covariates
    )
    if is_simplified := not (takes_terms or request.design or design == GROUPS_ONLY):
        design = GROUPS_ONLY
    has_random = bool(formula_of(survey.ds, design).random)
    pull_down = survey.sparse_control
    keeps_ions = (
        bool(base.rollup)
        and settings.get("rollup", "") is None
        and not isinstance(request.workflow, Workflow)
    )
    suited: dict[str, object] = {"impute": None, "test": _test(survey, has_random, not keeps_ions)}
    has_bait_ratios = request.experiment == "pull-down" and survey.is_ratios and pull_down is None
    within = request.by if request.by in layers.sample_table(survey.ds) else None
    if has_bait_ratios or (pull_down is not None and not survey.is_counts):
        suited["normalize"] = {"method": "pull_down", "control": pull_down, "within": within}
    if merged is not None:
        suited["average_by"] = list(dict.fromkeys(filter(None, [merged.column, request.by])))
    if any(survey.n_replicates(group) < 2 for pair in pairs for group in pair):
        suited["min_observed"] = 1
    suggested = base.replace(**suited)
    if isinstance(request.workflow, Workflow):
        # A whole workflow keeps the steps that the data need: the roll-up, and the merging of runs.
        settings["rollup"] = settings["rollup"] or suggested.to_dict()["rollup"]
    return Choices(
        design, suggested.replace(**settings), suggested, pull_down, merged, is_simplified, has_bait_ratios
    )


def _subjects_to_merge(survey: Survey) -> Term | None:
    """Neither the test for counts nor a variance for each group can be joined with a random term."""
    terms = survey.terms
    has_only_subjects = not any(term.is_random for term in terms.of_kind("pair", "batch"))
    nothing_within = not any(term.spelt and terms.varies_within_units(term) for term in terms.terms)
    if survey.is_counts or (needs_group_variances(survey) and has_only_subjects and nothing_within):
        return next((term for term in terms.of_kind("subject") if term.levels is terms.units), None)
    return None


def needs_group_variances(survey: Survey) -> bool:
    """Two groups of one size get the right standard error from a common variance, unless far apart."""
    sizes = [survey.n_replicates(group) for group in survey.ds.groups]
    is_even = len(sizes) == 2 and min(sizes) >= 0.9 * max(sizes)
    return survey.variance_ratio >= (_VERY_UNEQUAL_VARIANCE if is_even else UNEQUAL_VARIANCE)


def _test(survey: Survey, has_random: bool, has_counts: bool) -> dict[str, object]:
    if survey.is_counts:
        return {"method": "counts"}
    test: dict[str, object] = (
        {"method": "limma", "trend": False} if survey.is_ratios else {"method": "dropout"}
    )
    is_unequal = needs_group_variances(survey)
    # A mixed model has one residual variance, so weights stand in for a variance for each group.
    if survey.findings.failed.any() or (is_unequal and has_random):
        test["sample_weights"] = True
    if is_unequal and not has_random:
        test["group_variances"] = True
    features = layers.feature_table(survey.ds)
    counted = next((name for name in _PEPTIDE_COUNTS if name in features), None)
    if has_counts and counted and features[counted].dtype.kind in "iuf" and features[counted].nunique() > 2:
        test["peptide_prior"] = True
    return test
