"""Planning a study: all that is decided before any protein is tested."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from proteonb._core.messages import silenced
from proteonb.analysis._choices import Choices, choose_methods
from proteonb.analysis._decisions import Decision
from proteonb.analysis._grouping import DISPLACED, about_proposed_groups, with_groups
from proteonb.analysis._input import Input
from proteonb.analysis._own_normalization import default_workflow
from proteonb.analysis._peptides import with_enough_peptides
from proteonb.analysis._request import OPTIONS, Request
from proteonb.analysis._selection import Control, Selection, choose_control, groups_named, select_study
from proteonb.dataset import Dataset
from proteonb.design._contrasts import Contrasts, Pair, is_overall, read_contrasts
from proteonb.design._empty_cells import complete_sheet
from proteonb.design._formula import quoted, spell_formula
from proteonb.design._model import group_header
from proteonb.design._roles import RoleName
from proteonb.design._survey import Survey
from proteonb.errors import DesignError
from proteonb.numerics.jit import blas_for
from proteonb.workflow import Workflow, stated_settings

if TYPE_CHECKING:
    from proteonb.assess import Ranking


@dataclass(frozen=True, eq=False)
class Surveyed:
    """The slow half of a plan, which no method or question changes: the study's samples and their survey."""

    input: Input
    selection: Selection
    survey: Survey


@dataclass(frozen=True, eq=False)
class Study:
    """The raw values of a study's samples, and all that was decided about them.

    `pairs` are the pairs of groups that the contrast compares, which the checks look at.
    """

    request: Request
    surveyed: Surveyed
    reference: Control
    contrast: Contrasts
    pairs: list[Pair]
    choices: Choices
    ranking: Ranking | None = None

    @property
    def input(self) -> Input:
        """The data as they came, with the samples that are `left_out`."""
        return self.surveyed.input

    @property
    def ds(self) -> Dataset:
        return self.surveyed.selection.ds

    @property
    def left_out(self) -> list[str]:
        return self.surveyed.selection.left_out

    @property
    def survey(self) -> Survey:
        return self.surveyed.survey

    @property
    def control(self) -> str:
        return self.reference.group

    @property
    def about_samples(self) -> list[Decision]:
        """The decisions on the groups, the samples and the control."""
        about_control = [self.reference.decision] if len(self.ds.groups) > 1 else []
        return [*self.surveyed.selection.decisions, *about_control]

    @property
    def roles(self) -> dict[str, str]:
        """Every column's role, by its header in the user's sheet."""
        found = {
            "group" if name == DISPLACED else name: role.name
            for name, role in self.survey.terms.roles.items()
        }
        return {"sample": "sample", group_header(self.ds): "group", **found}

    @property
    def design(self) -> str:
        return self.choices.design

    @property
    def workflow(self) -> Workflow:
        return self.choices.workflow if self.ranking is None else self.ranking.best

    @property
    def decided(self) -> Request:
        """The request that repeats this study, with every decision stated."""
        request = replace(self.request, workflow=self.workflow, rank=False)
        if not request.planned:
            return request
        stated: dict[str, object] = {
            "contrast": self.contrast,
            "design": self.design,
            "control": self.control,
        }
        stated["roles"] = {column: role for column, role in self.roles.items() if role != "sample"}
        return replace(request, exclude=self.left_out, **stated)  # type: ignore[arg-type]


def plan_study(given: Input, request: Request, surveyed: Surveyed | None = None) -> Study:
    """Choose the samples, the control, the model and the workflow, where the request leaves them open."""
    if not request.planned:
        return _as_stated(with_enough_peptides(given, request), request)
    if request.design is None and request.term not in (None, "group", group_header(given.ds)):
        raise DesignError(f"term={request.term!r} needs a design that has it, such as '~ group * time'.")
    surveyed = surveyed or survey_study(given, request)
    ds, survey = surveyed.selection.ds, surveyed.survey
    with silenced(), blas_for(ds.to_numpy("raw")):
        control = choose_control(survey, request.contrast, request.control, request.order or ())
        contrast = request.contrast
        if contrast is None and request.term is None:
            contrast = _default_contrast(survey, control.group)
        pairs = _compared_pairs(ds, contrast, control.group)
        choices = choose_methods(survey, default_workflow(ds), pairs, request)
    return Study(request, surveyed, control, contrast, pairs, choices)


def survey_study(given: Input, request: Request) -> Surveyed:
    """Find the study's groups and samples, and survey them."""
    # The checks say in the result what the single steps would warn of.
    with silenced(), blas_for(given.ds.to_numpy("raw")):
        grouping = with_groups(with_enough_peptides(given, request), request)
        given = grouping.input
        asked_about = [*groups_named(given.ds, request.contrast), *filter(None, [request.control])]
        selection = select_study(given.ds, asked_about, request)
        ds, about_cells = complete_sheet(selection.ds, grouping.declared)
        about_groups = [about_proposed_groups(given.ds)] if given.proposed else []
        selection = Selection(
            ds,
            selection.left_out,
            [*grouping.decisions, *selection.decisions],
            [*about_groups, *selection.checks, *about_cells],
        )
        survey = _survey(ds, grouping.declared).with_experiment(request.experiment, request.control)
        return Surveyed(given, selection, survey)


def for_the_survey(request: Request) -> Request:
    """Drop the options that a survey does not read. Requests that are then equal can share one."""
    unread = "contrast", "design", "term", "by", "workflow", "rank", "proteins", "fdr", "tier", "min_log2fc"
    return Request.from_mapping({name: getattr(request, name) for name in OPTIONS if name not in unread})


def _survey(ds: Dataset, declared: Mapping[str, RoleName]) -> Survey:
    """Ions are surveyed as proteins. Proteins are surveyed raw, since the survey aligns them itself."""
    base = Workflow.default_for(ds, impute=None, min_observed=None)
    return Survey.of(base.apply(ds) if base.rollup else ds, declared)


def _as_stated(given: Input, request: Request) -> Study:
    """Make the plan of a stated workflow, which decides nothing. The survey serves only the checks."""
    ds = given.ds
    workflow = Workflow.default_for(ds, **stated_settings(request.workflow or {}))
    design = request.design or spell_formula(map(quoted, ["group", *(request.covariates or ())]))
    first = ds.groups[0] if ds.groups else ""
    with silenced():
        pairs = _compared_pairs(ds, request.contrast, first) if ds.groups else []
        surveyed = Surveyed(given, Selection(ds, [], [], []), _survey(ds, {}))
    reference = Control(
        first, Decision("control", first, "It is the sheet's first group.", "contrast="), False
    )
    return Study(request, surveyed, reference, request.contrast, pairs, Choices(design, workflow, workflow))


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
