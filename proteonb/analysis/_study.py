"""Planning a study: all that is decided before any protein is tested."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from proteonb._core import layers
from proteonb._core.messages import silenced
from proteonb.analysis._choices import Choices, choose_methods
from proteonb.analysis._decisions import Decision
from proteonb.analysis._input import Input, about_proposed_groups, with_groups
from proteonb.analysis._request import OPTIONS, Request
from proteonb.analysis._selection import Selection, choose_control, groups_named, select_study
from proteonb.dataset import Dataset
from proteonb.design._check import Check
from proteonb.design._contrasts import Contrasts, Pair, is_overall, read_contrasts
from proteonb.design._empty_cells import complete_sheet
from proteonb.design._formula import GROUPS_ONLY, parse_formula, quoted, spell_formula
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

    Attributes
    ----------
    input
        The data as they came, with the samples that are `left_out`.
    pairs
        The pairs of groups that the contrast compares, which the checks look at.
    about_samples, checks
        The decisions on the samples and the control, and what was found amiss while they were made.
    """

    request: Request
    input: Input
    ds: Dataset
    left_out: list[str]
    survey: Survey
    control: str
    contrast: Contrasts
    pairs: list[Pair]
    choices: Choices
    about_samples: Sequence[Decision] = ()
    checks: Sequence[Check] = ()
    ranking: Ranking | None = None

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
        stated = {"contrast": self.contrast, "design": self.design, "control": self.control}
        return replace(request, exclude=self.left_out, **stated)  # type: ignore[arg-type]


def plan_study(given: Input, request: Request, surveyed: Surveyed | None = None) -> Study:
    """Choose the samples, the control, the model and the workflow, where the request leaves them open."""
    if not request.planned:
        return _as_stated(given, request)
    if request.design is None and request.term not in (None, "group"):
        raise DesignError(f"term={request.term!r} needs a design that has it, such as '~ group * time'.")
    surveyed = surveyed or survey_study(given, request)
    selection, survey = surveyed.selection, surveyed.survey
    with silenced(), blas_for(selection.ds.to_numpy("raw")):
        control, about_control = choose_control(survey, request.contrast, request.control)
        contrast = request.contrast
        if contrast is None and request.term is None:
            contrast = _default_contrast(survey, control)
        pairs = _compared_pairs(selection.ds, contrast, control)
        choices = choose_methods(survey, Workflow.default_for(selection.ds), pairs, control, request)
    return Study(
        request=request,
        input=surveyed.input,
        ds=selection.ds,
        left_out=selection.left_out,
        survey=survey,
        control=control,
        contrast=contrast,
        pairs=pairs,
        choices=choices,
        about_samples=[*selection.decisions, *([about_control] if len(selection.ds.groups) > 1 else [])],
        checks=selection.checks,
    )


def survey_study(given: Input, request: Request) -> Surveyed:
    """Find the study's groups and samples, and survey them."""
    # The checks say in the result what the single steps would warn of.
    with silenced(), blas_for(given.ds.to_numpy("raw")):
        given = with_groups(given, needs_groups=_needs_groups(given.ds, request))
        asked_about = [*groups_named(given.ds, request.contrast), *filter(None, [request.control])]
        selection = select_study(given.ds, asked_about, request)
        ds, about_cells = complete_sheet(selection.ds)
        about_groups = [about_proposed_groups(given.ds)] if given.proposed else []
        selection = replace(selection, ds=ds, checks=[*about_groups, *selection.checks, *about_cells])
        return Surveyed(given, selection, _survey(ds))


def for_the_survey(request: Request) -> Request:
    """Drop the options that a survey does not read. Requests that are then equal can share one."""
    unread = "contrast", "design", "term", "by", "workflow", "rank", "proteins", "fdr", "tier", "min_log2fc"
    return Request.from_mapping({name: getattr(request, name) for name in OPTIONS if name not in unread})


def _survey(ds: Dataset) -> Survey:
    """Ions are surveyed as proteins. Proteins are surveyed raw, since the survey aligns them itself."""
    base = Workflow.default_for(ds, impute=None, min_observed=None)
    return Survey.of(base.apply(ds) if base.rollup else ds)


def _as_stated(given: Input, request: Request) -> Study:
    """Make the plan of a stated workflow, which decides nothing. The survey serves only the checks."""
    ds = given.ds
    workflow = Workflow.default_for(ds, **stated_settings(request.workflow or {}))
    design = request.design or spell_formula(map(quoted, ["group", *(request.covariates or ())]))
    first = ds.groups[0] if ds.groups else ""
    with silenced():
        pairs = _compared_pairs(ds, request.contrast, first) if ds.groups else []
        survey = _survey(ds)
    return Study(
        request, given, ds, [], survey, first, request.contrast, pairs, Choices(design, workflow, workflow)
    )


def _needs_groups(ds: Dataset, request: Request) -> bool:
    """Only a term can be tested without groups, and only if the design has none."""
    design = parse_formula(request.design or GROUPS_ONLY, list(layers.sample_table(ds)))
    return request.term is None or "group" in design.columns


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
