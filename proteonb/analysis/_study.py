"""Planning a study: all that is decided before any protein is tested."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from proteonb._core.files import PathLike
from proteonb._core.messages import silenced
from proteonb._core.sheet import as_label
from proteonb.analysis._choices import choose_methods
from proteonb.analysis._decisions import Decision
from proteonb.analysis._input import Data, Input, Sheet, load
from proteonb.analysis._selection import Names, as_names, choose_control, groups_named, select_study
from proteonb.dataset import Dataset
from proteonb.design._contrasts import Contrasts, Pair, is_overall, read_contrasts
from proteonb.design._empty_cells import complete_sheet
from proteonb.design._survey import Survey
from proteonb.errors import DesignError
from proteonb.numerics.jit import blas_for
from proteonb.workflow import Workflow, stated_settings

if TYPE_CHECKING:
    from proteonb.assess import Ranking

WorkflowLike = Workflow | Mapping[str, Any] | PathLike
GROUPS_ONLY = "~ group"
# The workflow's setting that each decision stands for.
_SETTING_OF = {
    "normalization": "normalize",
    "imputation": "impute",
    "replicates": "average_by",
    "test": "test",
    "weights": "test",
    "variances": "test",
    "variance prior": "test",
}


@dataclass(frozen=True)
class Study:
    """The raw values of a study's samples, and all that was decided about them.

    Attributes
    ----------
    input
        The data as they came, with the samples that are `left_out`.
    kept
        The groups and samples that the user kept although they look like blanks or pools.
    pairs
        The pairs of groups that the contrast compares, which the checks look at.
    pull_down
        The control group, if the study is a pull-down.
    """

    input: Input
    ds: Dataset
    left_out: list[str]
    kept: list[str]
    survey: Survey
    control: str
    contrast: Contrasts
    term: str | None
    by: str | None
    pairs: list[Pair]
    workflow: Workflow
    design: str
    pull_down: str | None
    decisions: list[Decision]
    ranking: Ranking | None = None

    def with_design(self, design: str) -> Study:
        """Put the user's design in place of the chosen one."""
        test = self.workflow.to_dict()["test"]
        replaced = {"replicates"}
        if "|" in design and test.get("group_variances"):  # A mixed model has one residual variance.
            test = {**test, "group_variances": False, "sample_weights": True}
            replaced.add("variances")
        decisions = [
            each for each in self.decisions if each.override != "design=" and each.name not in replaced
        ]
        decisions.append(Decision("design", design, "You gave it.", "design="))
        workflow = self.workflow.replace(test=test, average_by=None)
        return replace(self, design=design, workflow=workflow, decisions=decisions)

    def with_workflow(self, workflow: WorkflowLike, reason: str = "You gave these settings.") -> Study:
        """Put a workflow, or some settings, in place of the chosen ones."""
        settings = stated_settings(workflow)
        if isinstance(workflow, Workflow):
            # The design leaves the subjects out only because their runs are merged, so that step stays.
            needed = {"rollup": self.workflow.rollup, "average_by": self.workflow.average_by}
            settings |= {name: settings.get(name) or value for name, value in needed.items()}
        changed = self.workflow.replace(**settings)
        before, after = self.workflow.to_dict(), changed.to_dict()
        outdated = {name for name, step in _SETTING_OF.items() if before.get(step) != after.get(step)}
        decisions = [each for each in self.decisions if each.name not in {*outdated, "workflow"}]
        decisions.append(Decision("workflow", changed.describe(), reason, "workflow="))
        return replace(self, workflow=changed, decisions=decisions)


def plan_study(
    data: Data,
    contrast: Contrasts = None,
    *,
    samples: Sheet = None,
    design: str | None = None,
    workflow: WorkflowLike | None = None,
    control: str | None = None,
    exclude: Names = None,
    keep: Names = None,
    term: str | None = None,
    by: str | None = None,
) -> Study:
    """Choose the samples, the control, the workflow and the model. Arguments are as in `proteonb.analyze`."""
    if design is None and term not in (None, "group"):
        raise DesignError(f"term={term!r} needs a design that has it, such as '~ group * time'.")
    control = None if control is None else as_label(control)
    # The checks say in the result what the single steps would warn of.
    with silenced():
        given = load(data, samples, needs_groups=term is None or "group" in f"{term} {design}")
    with silenced(), blas_for(given.ds.to_numpy("raw")):
        asked_about = [*groups_named(given.ds, contrast), *as_names(control)]
        selection = select_study(given.ds, asked_about, exclude, keep)
        ds, about_cells = complete_sheet(selection.ds)
        base = Workflow.default_for(ds)
        # Ions are surveyed as proteins. Proteins are surveyed raw, since the survey aligns them itself.
        survey = Survey(base.replace(impute=None, min_observed=None).apply(ds) if base.rollup else ds)
        control, about_control = choose_control(survey, contrast, control)
        if contrast is None and term is None:
            contrast = _default_contrast(survey, control)
        pairs = _compared_pairs(ds, contrast, control)
        choices = choose_methods(survey, base, pairs, control, by)
    about_groups = [about_control] if len(ds.groups) > 1 else []
    study = Study(
        input=replace(given, checks=[*given.checks, *selection.checks, *about_cells]),
        ds=ds,
        left_out=selection.left_out,
        kept=as_names(keep),
        survey=survey,
        control=control,
        contrast=contrast,
        term=term,
        by=by,
        pairs=pairs,
        workflow=choices.workflow,
        design=choices.design,
        pull_down=choices.pull_down,
        decisions=[*selection.decisions, *about_groups, *choices.decisions],
    )
    if design is not None:
        study = study.with_design(design)
    return study if workflow is None else study.with_workflow(workflow)


def _against_control(ds: Dataset, control: str) -> list[Pair]:
    return [(group, control) for group in ds.groups if group != control]


def _default_contrast(survey: Survey, control: str) -> Contrasts:
    """Compare each group with the control. A single group of ratios is compared with zero."""
    if pairs := _against_control(survey.ds, control):
        return pairs
    if survey.is_ratios:
        return control
    raise DesignError(f"An analysis needs two groups, and every sample is in {control!r}. Check the sheet.")


def _compared_pairs(ds: Dataset, contrast: Contrasts, control: str) -> list[Pair]:
    if contrast is None or is_overall(contrast):
        return _against_control(ds, control)
    pairs: list[Pair] = []
    for question in read_contrasts(ds, contrast):  # A weighted sum compares its two sides' groups.
        weights = dict(zip(ds.groups, np.asarray(question.weights).ravel(), strict=True))
        above, below = ([group for group in weights if side * weights[group] > 0] for side in (1, -1))
        pairs += product(above, below)
    return list(dict.fromkeys(pairs))
