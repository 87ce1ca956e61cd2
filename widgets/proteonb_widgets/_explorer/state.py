"""What the user has chosen, and what follows from it. No widget is involved."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from proteonb import methods, pp, tl
from proteonb._core.messages import silenced
from proteonb.analysis import Check, Result
from proteonb.analysis._running import run_study
from proteonb.analysis._study import Study, plan_study
from proteonb.assess._comparison import Pipeline
from proteonb.dataset import Dataset
from proteonb.design._contrasts import Pair
from proteonb.errors import DataError, DesignError, ProteonbError
from proteonb.workflow import Workflow
from proteonb_widgets._explorer import formulas
from proteonb_widgets._explorer.data import Data

GROUPS_ONLY = "~ group"
PROPOSED_GROUPS = Check(
    "groups", "warning", "The groups were proposed from the samples' names. Check them before you go on."
)


@dataclass(frozen=True)
class Question:
    """What is asked of the data, in the terms of `proteonb.analyze`. Empty, it is the first comparison.

    With `by`, there is an answer for each level of that column, and `level` is the place of the one on show.
    """

    contrast: Pair | str | None = None
    term: str | None = None
    by: str | None = None
    level: int = 0


@dataclass(frozen=True, eq=False)
class Attachment:
    """Something that was uploaded besides the table, and the code that reads it."""

    name: str
    content: Any
    origin: str = ""


@dataclass(frozen=True)
class FigureSettings:
    """How a figure is exported. The plot's size is in millimetres. A zero or an empty title is its own."""

    width: float = 0.0
    height: float = 0.0
    ppi: int = 300
    title: str = ""
    has_title: bool = True


@dataclass(frozen=True)
class ViewSettings:
    """The options of single charts. Without `pair_by`, the plan's pairs are joined."""

    colour_by: str = "group"
    normalized: bool = True
    pair_by: str | None = None
    n_heat_rows: int = 40
    cluster_samples: bool = True
    direction: str = "both"
    set_method: str = "rank"


@dataclass(frozen=True)
class State:
    """Everything that decides what the panels show. It never changes, so a thread can work on it.

    `control`, `design` and `settings` hold only what the user put in place of the plan's choices.
    """

    data: Data | None = None
    control: str | None = None
    keep_all_groups: bool = False
    design: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    question: Question = Question()
    fdr: float = 0.05
    min_log2fc: float = 0.0
    strict: bool = False
    assumptions: str = "ABC"
    selection: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    n_labels: int = 8
    pinned: tuple[Workflow, ...] = ()
    view: ViewSettings = ViewSettings()
    figure: FigureSettings = FigureSettings()
    proteome: Attachment | None = None
    gene_sets: Attachment | None = None
    spikes: Attachment | None = None

    @property
    def loaded(self) -> Data:
        if self.data is None:
            raise DataError("No data are loaded yet. Upload a table, give its path or choose a demo.")
        return self.data

    def _plan(self, contrast: Any = None, **options: Any) -> Study:
        data = self.loaded
        if not data.used.groups:
            raise DesignError("The samples have no groups yet. Fill in the sample sheet's column 'group'.")
        options = {name: value for name, value in options.items() if value is not None}
        options.setdefault("control", self.control)
        options["keep"] = data.used.groups if self.keep_all_groups else None

        def plan() -> Study:
            study = plan_study(data.labelled, contrast, exclude=data.excluded or None, **options)
            checks = [*study.input.checks, *[PROPOSED_GROUPS] * data.proposed]
            return replace(study, input=replace(study.input, checks=checks))

        return data.remember(
            "question" if contrast or "term" in options else "plan", (contrast, options), plan
        )

    @cached_property
    def outline(self) -> Study | None:
        """The plan for each group against the control; None while the groups do not allow one."""
        try:
            return self._plan()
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
        return self.question.term is None and not isinstance(self.question.contrast, str)

    @cached_property
    def planned(self) -> Study:
        """The plan for the question, with the user's design but the plan's own workflow."""
        outline, question = self._plan(), self.question
        contrast, design = self._contrast(outline), self.design
        if question.term:
            design = formulas.with_term(design or outline.design, question.term, list(outline.ds.samples))
        if contrast == outline.contrast and question.by is None:
            study = outline
        else:
            asked = {"term": question.term, "by": question.by, "design": question.term and design}
            study = self._plan(contrast, control=outline.control, **asked)
        if design is not None:
            return study.with_design(design)
        return self._within_the_tests_reach(study)

    def _contrast(self, outline: Study) -> Any:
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

    def _within_the_tests_reach(self, study: Study) -> Study:
        """Leave the covariates out for a test that takes none. The checks then say what that costs."""
        test = methods.get("test", study.workflow.replace(**self.settings).test)
        if test.supports_covariates or study.design == GROUPS_ONLY:
            return study
        study = study.with_design(GROUPS_ONLY)
        *others, about_design = study.decisions
        reason = "The test that you chose cannot adjust for other columns."
        return replace(study, decisions=[*others, replace(about_design, reason=reason)])

    @cached_property
    def study(self) -> Study:
        """The plan with all of the user's choices."""
        planned = self.planned
        if planned.workflow.replace(**self.settings) == planned.workflow:
            return planned
        return planned.with_workflow(self.settings, "You chose these methods.")

    @cached_property
    def suggested(self) -> Workflow:
        """The workflow without the user's changes."""
        if self.data is None:
            return Workflow()
        try:
            return self.planned.workflow
        except ProteonbError:
            return self.outline.workflow if self.outline else Workflow.default_for(self.raw)

    @cached_property
    def workflow(self) -> Workflow:
        return self.suggested.replace(**self.settings)

    @property
    def formula(self) -> str:
        """The design for comparing groups."""
        if self.design is None and self.outline:
            return self._within_the_tests_reach(self.outline).design
        return self.design or GROUPS_ONLY

    def process(self, until: str | None = None) -> Dataset:
        """Run the workflow, or its stages up to one. Only those that have changed are redone."""
        data, raw, workflow = self.loaded, self.raw, self.workflow
        pipeline = data.remember("pipeline", raw, lambda: Pipeline(raw))
        with data.lock("process"), silenced():
            return pipeline.apply(workflow, until)

    @property
    def processed(self) -> Dataset:
        return self.process()

    @property
    def normalized_rows(self) -> Dataset:
        """The normalized ions, which a roll-up would replace by proteins."""
        return pp.normalize(
            self.process("transform"), self.workflow._choice("normalize"), seed=self.workflow.seed
        )

    @property
    def samples_key(self) -> tuple[Any, ...]:
        """All that decides which samples are analysed, and in which groups."""
        return self.data, self.control, self.keep_all_groups

    @property
    def question_key(self) -> tuple[Any, ...]:
        """All that is asked of the data, whatever the workflow."""
        return self.samples_key, self.question, self.design, self.fdr

    @property
    def answer_key(self) -> tuple[Any, ...]:
        """All that the table on show depends on."""
        return self.samples_key, self.question, self.design, self.settings, self.proteome

    @property
    def result(self) -> Result:
        study, proteome = self.study, self.proteome
        key = self.samples_key, study.contrast, study.term, study.by, study.design, study.workflow, proteome
        return self.loaded.remember(
            "result", key, lambda: run_study(study, proteome.content if proteome else None)
        )

    @cached_property
    def answers(self) -> list[str]:
        """The labels of the contrasts in the result that answer the question: one, or one for each level."""
        labels = list(self.result.table["contrast"].unique())
        if not self.is_pairwise or self.pair is None:
            return labels
        n_levels = len(labels) // len(pairs := self.study.pairs)
        return labels[pairs.index(self.pair) * n_levels :][:n_levels]

    @property
    def label(self) -> str:
        return self.answers[min(self.question.level, len(self.answers) - 1)]

    @property
    def table(self) -> pd.DataFrame:
        """The rows of the result that are on show."""
        result, label = self.result, self.label
        return self.loaded.remember(
            "table", (result, label), lambda: result.table[result.table["contrast"] == label]
        )

    @property
    def thresholds(self) -> dict[str, Any]:
        return {"fdr": self.fdr, "min_log2fc": self.min_log2fc}

    def hits(self, table: pd.DataFrame) -> pd.DataFrame:
        """Give a table's hits in the chosen tier, strongest first."""
        hits = tl.hits(table, **self.thresholds)
        return hits[hits["strict_fdr"] < self.fdr] if self.strict else hits

    def with_data(self, data: Data) -> State:
        """Switch to another table, for which everything is planned anew."""
        if self.data is None:  # A workflow may have been given before any data.
            return replace(self, data=data)
        return State(data, figure=replace(self.figure, title=""))

    def with_corrections(self, data: Data) -> State:
        """Switch to the same table with another sheet or reading, keeping the choices that still apply."""
        ds, before = data.used, self.loaded.used
        columns, contrast = list(ds.samples), self.question.contrast
        keeps_columns = set(before.samples) <= set(columns)
        named_groups = contrast if isinstance(contrast, tuple) else before.groups
        keeps_question = keeps_columns and set(named_groups) <= set(ds.groups)
        is_alike = Workflow.default_for(ds) == Workflow.default_for(before)
        has_same_rows = ds.ids.equals(before.ids)
        return replace(
            self,
            data=data,
            control=self.control if self.control in ds.groups else None,
            design=self.design if keeps_columns else None,
            question=self.question if keeps_question else Question(),
            settings=self.settings if is_alike else {},
            selection=self.selection if has_same_rows else (),
            labels=self.labels if has_same_rows else (),
            proteome=self.proteome if ds.level == before.level else None,
        )
