"""What the user has chosen, and what follows from it. No widget is involved."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from proteonb import pp
from proteonb._core.messages import silenced
from proteonb.analysis import Result
from proteonb.analysis._grouping import describes_samples
from proteonb.analysis._input import Input
from proteonb.analysis._request import Request
from proteonb.analysis._result import questions_of, with_hit_rule
from proteonb.analysis._running import run_study
from proteonb.analysis._study import Study, for_the_survey, plan_study, survey_study
from proteonb.assess._comparison import Pipeline
from proteonb.dataset import Dataset
from proteonb.design._contrasts import Contrasts, Pair
from proteonb.design._formula import GROUPS_ONLY
from proteonb.design._model import group_header
from proteonb.errors import DataError, DesignError, ProteonbError
from proteonb.tl._hits import HitRule
from proteonb.workflow import Workflow, stated_settings
from proteonb_widgets._explorer import formulas
from proteonb_widgets._explorer.data import Data
from proteonb_widgets._explorer.regrouping import filter_for, renamed_groups, with_renamed_control
from proteonb_widgets._explorer.words import for_people


@dataclass(frozen=True)
class Focus:
    """The question on show, in the terms of `proteonb.analyze`. Empty, it is the first comparison.

    With `by`, there is an answer for each level of that column, and `level` is the place of the one on show.
    A `label` names one of the design's own questions.
    """

    contrast: Pair | str | None = None
    term: str | None = None
    by: str | None = None
    level: int = 0
    label: str | None = None


@dataclass(frozen=True, eq=False)
class Attachment:
    """Something that was uploaded besides the table, and the code that reads it."""

    name: str
    content: Any
    origin: str = ""


@dataclass(frozen=True)
class FigureSettings:
    """How a figure is exported. A zero or an empty text leaves the figure its own.

    The size is in millimetres. It is that of the plot within its axes, unless it `is_whole`.
    """

    width: float = 0.0
    height: float = 0.0
    ppi: int = 300
    title: str = ""
    has_title: bool = True
    is_whole: bool = False
    font_size: float = 0.0
    legend: str = ""


@dataclass(frozen=True)
class ViewSettings:
    """The options of single charts. Without `pair_by`, the plan's pairs are joined."""

    colour_by: str = "group"
    normalized: bool = True
    adjusted: bool = True
    pair_by: str | None = None
    n_heat_rows: int = 40
    cluster_samples: bool = True
    direction: str = "both"
    set_method: str = "rank"
    set_chart: str = "leading"
    pattern: str = "Conditions"
    against: str = ""


@dataclass(frozen=True)
class State:
    """Everything that decides what the panels show. It never changes, so a thread can work on it.

    `choices` holds what the user put in place of the plan's decisions. The question on show, the unticked
    samples, the proteome and the annotations have their own fields, and join it in `request`.
    """

    data: Data | None = None
    choices: Request = field(default_factory=Request)
    keep_all_groups: bool = False
    question: Focus = Focus()
    assumptions: str = "ABC"
    selection: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    n_labels: int = 8
    pinned: tuple[Workflow, ...] = ()
    view: ViewSettings = ViewSettings()
    figure: FigureSettings = FigureSettings()
    proteome: Attachment | None = None
    gene_sets: Attachment | None = None
    annotations: Attachment | None = None
    spikes: Attachment | None = None

    @property
    def loaded(self) -> Data:
        if self.data is None:
            raise DataError("No data are loaded yet. Upload a table, give its path or choose a demo.")
        return self.data

    def asking(self, **options: Any) -> State:
        """Change some options of the analysis."""
        return replace(self, choices=replace(self.choices, **options))

    def answering(self, options: Mapping[str, Any]) -> State:
        """Take the options of an answer to a warning. The other roles and settings stay."""
        known = {"roles": self.choices.roles or {}, "workflow": self.settings}
        return self.asking(
            **{name: {**known[name], **value} if name in known else value for name, value in options.items()}
        )

    def with_role(self, column: str, role: str) -> State:
        """Declare a column's role, or with "" leave it to the plan. A new group column replaces the last."""
        before = self.choices.roles or {}
        roles = {
            name: each
            for name, each in before.items()
            if name != column and (each, role) != ("group", "group")
        }
        changed = self.asking(roles=roles | ({column: role} if role else {}) or None, design=None)
        is_regrouped = "group" in (role, self.outline.roles.get(column) if self.outline else "group")
        return replace(changed.asking(control=None) if is_regrouped else changed, question=Focus())

    @property
    def has_groups(self) -> bool:
        """Whether the sheet has groups, or a column that could hold them."""
        return bool(self.loaded.used.groups) or describes_samples(self.loaded.used)

    @property
    def obstacle(self) -> str:
        """Why there is no plan, if there is none."""
        try:
            self._plan(for_the_survey(self._general_request))
        except ProteonbError as error:
            return for_people(error)
        return ""

    @property
    def settings(self) -> dict[str, Any]:
        """The workflow's settings that the user changed."""
        return stated_settings(self.choices.workflow or {})

    @property
    def rule(self) -> HitRule:
        return self.choices.hit_rule

    @cached_property
    def _general_request(self) -> Request:
        """What is asked of the samples, whatever the question on show."""
        data = self.loaded
        keep = data.used.groups if self.keep_all_groups else None
        return replace(self.choices, exclude=data.excluded or None, keep=keep)

    def _plan(self, request: Request) -> Study:
        data = self.loaded
        if not self.has_groups:
            raise DesignError("The samples have no groups yet. Fill in the sample sheet's column 'group'.")
        given, general = Input(data.labelled, proposed=data.proposed), for_the_survey(self._general_request)
        surveyed = data.remember("survey", general, lambda: survey_study(given, general))
        return data.remember("plan", request, lambda: plan_study(given, request, surveyed))

    @cached_property
    def outline(self) -> Study | None:
        """The plan for each group against the control; None while the groups do not allow one."""
        try:
            return self._plan(for_the_survey(self._general_request))
        except ProteonbError:
            return None

    @property
    def raw(self) -> Dataset:
        """The raw values of the samples that are analysed."""
        return self.outline.ds if self.outline else self.loaded.used

    @property
    def pair(self) -> Pair | None:
        """The two groups on show; or, if the question is another, the first of those against the control."""
        if isinstance(self.question.contrast, tuple):
            return self.question.contrast
        return self.outline.pairs[0] if self.outline and self.outline.pairs else None

    @property
    def is_pairwise(self) -> bool:
        question = self.question
        return question.term is None and question.label is None and not isinstance(question.contrast, str)

    @cached_property
    def request(self) -> Request:
        """All that the user chose, as `proteonb.analyze` would be asked for it."""
        outline, question = self._plan(for_the_survey(self._general_request)), self.question
        design, contrast = self.choices.design, self._contrast(outline)
        if question.term:
            design = formulas.with_term(design or outline.design, question.term, list(outline.ds.samples))
        return replace(
            self._general_request,
            contrast=None if contrast == outline.contrast else contrast,
            design=design,
            term=question.term,
            by=question.by,
            proteins=self.proteome.content if self.proteome else None,
            annotations=self.annotations.content if self.annotations else None,
        )

    def _contrast(self, outline: Study) -> Contrasts:
        """Compare every group with the chosen baseline, so that the overlap and the report have them all."""
        if not self.is_pairwise:
            return self.question.contrast
        if self.pair is None:
            return outline.contrast
        shown, baseline = self.pair
        others = [group for group in outline.ds.groups if group != baseline]
        if self.question.by:  # Within levels, a group without replicates would hold up the others' tests.
            others = [group for group in others if group == shown or outline.survey.n_replicates(group) > 1]
        return [(group, baseline) for group in others]

    @cached_property
    def study(self) -> Study:
        """The plan with all of the user's choices."""
        return self._plan(self.request)

    @cached_property
    def suggested(self) -> Workflow:
        """The workflow without the user's changes."""
        if self.data is None:
            return Workflow()
        try:
            return self.study.choices.suggested
        except ProteonbError:
            return self.outline.workflow if self.outline else Workflow.default_for(self.raw)

    @cached_property
    def workflow(self) -> Workflow:
        return self.suggested.replace(**self.settings)

    @property
    def formula(self) -> str:
        """The design for comparing groups."""
        if self.choices.design is None and self.outline:
            return self._plan(self._general_request).design
        return self.choices.design or GROUPS_ONLY

    @property
    def can_adjust(self) -> bool:
        """Whether the model has batches, pairs or covariates. A formula of the user's may have any."""
        terms = (
            self.outline.survey.terms.of_kind("pair", "batch", "covariate", "subject") if self.outline else []
        )
        return self.choices.design is not None or any(term.spelt for term in terms)

    def process(self, until: str | None = None) -> Dataset:
        """Run the workflow, or its stages up to one. Only those that have changed are redone."""
        data, raw, workflow = self.loaded, self.raw, self.workflow
        pipeline = data.remember("pipeline", raw, lambda: Pipeline(raw))
        if until == "raw":
            return raw
        with data.lock("process"), silenced():
            return pipeline.apply(workflow, until)

    @property
    def processed(self) -> Dataset:
        return self.process()

    @property
    def normalized_rows(self) -> Dataset:
        """The normalized ions, which a roll-up would replace by proteins."""
        return pp.normalize(
            self.process("transform"), self.workflow.to_dict()["normalize"], seed=self.workflow.seed
        )

    @property
    def samples_key(self) -> tuple[object, ...]:
        """All that decides which samples are analysed, and in which groups."""
        return self.data, for_the_survey(self.choices), self.keep_all_groups

    @property
    def question_key(self) -> tuple[object, ...]:
        """All that is asked of the data, whatever the workflow."""
        return self.samples_key, self.question, self.choices.design, self.rule.fdr

    @property
    def answer_key(self) -> tuple[object, ...]:
        """All that the table on show depends on."""
        return (
            self.samples_key,
            self.question,
            self.choices.design,
            repr(self.settings),  # A filter of 1 is not one of 1.0.
            self.proteome,
            self.annotations,
        )

    @property
    def result(self) -> Result:
        data, request = self.loaded, self.request.with_hit_rule(HitRule())  # The rule changes no number.
        tested = data.remember("result", request, lambda: run_study(self._plan(request)))
        return data.remember("hits", (tested, self.rule), lambda: with_hit_rule(tested, self.rule))

    @cached_property
    def answers(self) -> list[str]:
        """The labels of the contrasts in the result that answer the question: one, or one for each level."""
        labels, questions = list(self.result.table["contrast"].unique()), questions_of(self.result)
        if self.question.label in questions:
            return [str(self.question.label)]
        if not self.is_pairwise or self.pair is None:
            return labels
        return [label for label in labels if questions[label].pair == self.pair] or labels

    @property
    def label(self) -> str:
        return self.answers[min(self.question.level, len(self.answers) - 1)]

    @property
    def table(self) -> pd.DataFrame:
        """The rows of the result that are on show."""
        result, label = self.result, self.label
        return self.loaded.remember("table", (result, label), lambda: result.answer(label))

    def with_data(self, data: Data) -> State:
        """Switch to another table, for which everything is planned anew."""
        if self.data is None:  # A workflow may have been given before any data.
            return replace(self, data=data)
        return State(data, figure=replace(self.figure, title=""))

    def with_corrections(self, data: Data) -> State:
        """Switch to the same table with another sheet or reading, keeping the choices that still apply."""
        before, after = self.loaded.cells["group"], data.cells["group"]
        state = self._with_renamed(renamed_groups(before, after))._with_fitting_choices(data)
        if isinstance(least := state.settings.get("min_observed"), Mapping) and state.raw.groups:
            fitting = filter_for(state.raw.groups, least, before, after)
            return state.asking(workflow={**state.settings, "min_observed": fitting})
        return state

    def _with_renamed(self, renamed: Mapping[str, str]) -> State:
        """Let the choices that name a group follow it. A control that was known by its old name stays."""
        if not renamed:
            return self
        control, contrast, order = self.choices.control, self.question.contrast, self.choices.order
        if self.outline and self.outline.reference.is_known and self.outline.control in renamed:
            control = self.outline.control
        if isinstance(contrast, tuple):
            first, second = (renamed.get(group, group) for group in contrast)
            contrast = (first, second) if first != second else None
        return replace(
            self.asking(
                control=control and renamed.get(control, control),
                order=order and list(dict.fromkeys(renamed.get(level, level) for level in order)),
                workflow=with_renamed_control(self.settings, renamed) or None,
            ),
            question=replace(self.question, contrast=contrast),
        )

    def _with_fitting_choices(self, data: Data) -> State:
        ds, before = data.used, self.loaded.used
        columns, contrast = list(ds.samples), self.question.contrast
        keeps_columns = set(before.samples) <= set(columns)
        named_groups = contrast if isinstance(contrast, tuple) else before.groups
        headers = {*columns, group_header(ds)}
        roles = {name: role for name, role in (self.choices.roles or {}).items() if name in headers}
        groups = {
            *ds.groups,
            *(label for name in columns if roles.get(name) == "group" for label in data.cells[name]),
        }
        keeps_question = keeps_columns and set(named_groups) <= groups
        is_alike = Workflow.default_for(ds) == Workflow.default_for(before)
        has_same_rows = ds.ids.equals(before.ids)
        return replace(
            self,
            data=data,
            choices=replace(
                self.choices,
                roles=roles or None,
                control=self.choices.control if self.choices.control in groups else None,
                design=self.choices.design if keeps_columns else None,
                workflow=self.choices.workflow if is_alike else None,
            ),
            question=self.question if keeps_question else Focus(),
            selection=self.selection if has_same_rows else (),
            labels=self.labels if has_same_rows else (),
            proteome=self.proteome if ds.level == before.level else None,
        )
