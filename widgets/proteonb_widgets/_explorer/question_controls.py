"""The side of the Results page: the comparison, the model and what counts as a hit."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import ipywidgets as widgets
import numpy as np
import pandas as pd

from proteonb import methods
from proteonb.analysis._request import OPTIONS, Option
from proteonb.analysis._result import questions_of
from proteonb.design._formula import quoted
from proteonb.errors import DesignError
from proteonb.pl._names import capitalized
from proteonb.tl._hits import has_two_tiers
from proteonb_widgets._explorer import formulas
from proteonb_widgets._explorer.controls import (
    Folded,
    bounded,
    field,
    items,
    menu,
    offer,
    section,
    set_text,
    shortened,
    show_if,
    stack,
    styled,
    text,
    tick,
)
from proteonb_widgets._explorer.panel import Panel
from proteonb_widgets._explorer.state import Focus, State
from proteonb_widgets._explorer.step_control import StepControl

_PAIR, _OVERALL, _WEIGHTED, _TERM = "pair", "overall", "weighted", "term "
_LISTED = "listed"
_THRESHOLD = "min_fold_change"
_MOST_LEVELS, _MOST_LISTED = 12, 8
_TIERS = (
    "Solid points are the strict tier: they hold up if the groups also differ by chance in ways that touch "
    "many rows. Hollow points are likely, but less sure."
)


class ComparisonControls:
    """Two groups, all groups, weighted groups, or a term of the model."""

    def __init__(self, panel: Panel) -> None:
        self._session = panel._session
        self.listed = styled(widgets.Select(rows=6), "questions")
        self._sentence = text()
        panel._on_change(self.listed, self._set_listed)
        self.kind, self.numerator, self.denominator = menu(""), menu("Compare"), menu("against")
        self.weighted = field("Groups", "B - (A + C)/2", "A sum of groups whose weights add up to zero.")
        self.by, self.level = menu("Separately by"), menu("Show")
        panel._on_change(self.kind, self._set_kind)
        panel._on_change(self.numerator, partial(self._set_pair, 0))
        panel._on_change(self.denominator, partial(self._set_pair, 1))
        panel._on_change(self.weighted, lambda: self._ask(contrast=self.weighted.value.strip() or None))
        panel._on_change(self.by, lambda: self._ask(by=self.by.value or None, level=0))
        panel._on_change(self.level, lambda: self._ask(level=self.level.value))
        self.section = section(
            "Comparison",
            self.listed,
            self._sentence,
            self.kind,
            self.numerator,
            self.denominator,
            self.weighted,
            self.by,
            self.level,
        )

    def _pair(self) -> tuple[str, str]:
        return self.numerator.value, self.denominator.value

    def _ask(self, **changes: object) -> None:
        self._session.change(question=replace(self._session.state.question, **changes))  # type: ignore[arg-type]

    def _set_listed(self) -> None:
        state = self._session.state
        question = questions_of(state.result)[self.listed.value]
        if self.listed.value not in set(state.result.table["contrast"]):
            self._session.change(question=Focus(label=self.listed.value))
        elif question.pair and not question.at:
            self._session.change(question=Focus(question.pair))

    def _set_kind(self) -> None:
        kind, state = self.kind.value, self._session.state
        if kind == _LISTED:
            return
        if kind.startswith(_TERM):
            question = Focus(term=kind.removeprefix(_TERM))
        elif kind == _WEIGHTED:
            control = state.study.control
            others = [quoted(group) for group in state.raw.groups if group != control]
            question = Focus(f"({' + '.join(others)})/{len(others)} - {quoted(control)}")
        else:
            question = Focus(_OVERALL if kind == _OVERALL else None)
        self._session.change(question=question)

    def _set_pair(self, moved: int) -> None:
        pair, before = list(self._pair()), self._session.state.pair
        if pair[0] == pair[1] and before:  # Choosing the other side's group swaps the two.
            pair[1 - moved] = before[moved]
        self._ask(contrast=tuple(pair))

    def sync(self, state: State) -> None:
        """Move the controls to match the state."""
        groups, question = state.raw.groups if state.data else (), state.question
        sheet = _other_columns(state)
        kinds = [("Two groups" if len(groups) != 1 else "Ratios against no change", _PAIR)]
        if len(groups) > 2:
            kinds += [("Any difference between groups", _OVERALL), ("Weighted groups", _WEIGHTED)]
        for name in _fixed_columns(state, sheet):
            kinds.append((f"Effect of {name}", _TERM + quoted(name)))
            kinds.append((f"Group effect differs by {name}", f"{_TERM}group:{quoted(name)}"))
        kind = _kind_of(question)
        if question.label:
            kinds.insert(0, ("A question of the design", _LISTED))
        offer(self.kind, kinds, kind)
        show_if(self.kind, len(kinds) > 1 or len(groups) == 1)
        for control, group in zip(
            (self.numerator, self.denominator), state.pair or (None, None), strict=True
        ):
            offer(control, shortened(groups), group)
            show_if(control, kind == _PAIR and state.pair)
        self.weighted.value = question.contrast if kind == _WEIGHTED else ""
        show_if(self.weighted, kind == _WEIGHTED)
        crossed = [name for name in sheet if _has_every_group_twice(state, name)]
        offer(self.by, [("Nothing", ""), *((name, name) for name in crossed)], question.by or "")
        show_if(self.by, crossed and kind in (_PAIR, _WEIGHTED))
        show_if(self.level, question.by)

    def show_levels(self, state: State) -> None:
        """Offer the design's questions, and the levels of one that was asked within a column."""
        questions = questions_of(state.result)
        offer(self.listed, list(questions), state.label)
        self.listed.rows = min(len(questions), _MOST_LISTED)
        has_more = len(questions) > state.result.table["contrast"].nunique() and not (
            state.question.by or state.question.term
        )
        show_if(self.listed, has_more)
        set_text(self._sentence, questions[state.label].sentence if has_more else "")
        levels = [label.rpartition(f", {state.question.by} = ")[2] for label in state.answers]
        offer(self.level, list(zip(levels, range(len(levels)), strict=True)), state.question.level)


def _kind_of(question: Focus) -> str:
    if question.label:
        return _LISTED
    if question.term:
        return _TERM + question.term
    if isinstance(question.contrast, str):
        return _OVERALL if question.contrast == _OVERALL else _WEIGHTED
    return _PAIR


def _other_columns(state: State) -> pd.DataFrame:
    """Give the sheet's columns that could be in a model: they vary, and do not just name the samples."""
    if state.data is None:
        return pd.DataFrame()
    sheet = state.raw.samples.drop(columns="group", errors="ignore")
    n_levels = sheet.nunique()
    is_number = np.array([dtype.kind in "iuf" for dtype in sheet.dtypes], dtype=bool)
    return sheet.loc[:, (n_levels > 1) & (is_number | (n_levels < len(sheet)))]


def _fixed_columns(state: State, sheet: pd.DataFrame) -> list[str]:
    """Give the columns whose effect can be asked about, which those of pairs and subjects cannot."""
    roles = state.outline.survey.terms.of_kind("pair", "subject", "alias") if state.outline else []
    units = {role.column for role in roles}
    return [
        name
        for name, column in sheet.items()
        if name not in units and (column.dtype.kind in "iuf" or column.nunique() <= _MOST_LEVELS)
    ]


def _has_every_group_twice(state: State, column: str) -> bool:
    sheet = state.raw.samples
    return "group" in sheet and bool((pd.crosstab(sheet["group"], sheet[column]).to_numpy() > 1).all())


class ModelControls:
    """The columns that are adjusted for, the formula and the test."""

    def __init__(self, panel: Panel) -> None:
        self._panel, self._session = panel, panel._session
        self.ticks: dict[str, widgets.Checkbox] = {}
        self._box = stack()
        self.formula = field(
            "", "~ group + batch + (1|patient)", "Empty it to go back to the plan's formula."
        )
        self.test = StepControl("test", elsewhere=[_THRESHOLD])
        panel._on_change(self.formula, lambda: self._set_design(self.formula.value.strip()))
        panel._on_change(self.test, lambda: panel._set_steps(test=self.test.choice), "edits")
        self.adjust = section("Adjust for", self._box)
        self.details = Folded("Test and formula", self.test, text("Formula", "heading"), self.formula)

    def _set_design(self, design: str) -> None:
        state = self._session.state
        if design:
            formulas.columns_in(design, list(state.raw.samples))  # A misspelt formula is refused here.
        is_planned = not design or design == state.asking(design=None).formula
        self._session.ask(design=None if is_planned else design)

    def _toggle(self, column: str) -> None:
        state = self._session.state
        if state.outline is None:
            raise DesignError("Give the samples groups first.")
        columns = list(state.raw.samples)
        if self.ticks[column].value:
            self._set_design(formulas.with_column(state.formula, column, state.outline.design, columns))
        else:
            self._set_design(formulas.without_column(state.formula, column, columns))

    def sync(self, state: State) -> None:
        """Move the controls to match the state."""
        names = list(_other_columns(state))
        if names != list(self.ticks):
            for box in self.ticks.values():
                box.close()
            self.ticks = {name: tick(name) for name in names}
            for name, box in self.ticks.items():
                self._panel._on_change(box, partial(self._toggle, name))
            self._box.children = list(self.ticks.values())
        used = formulas.columns_in(state.formula, list(state.raw.samples)) if names else set()
        for name, box in self.ticks.items():
            box.value = name in used
        show_if(self.adjust, names)
        self.formula.value = state.formula
        self.test.sync(state.workflow, state.assumptions, state.raw if state.data else None)


class HitControls:
    """The FDR, the tier, and one fold change, which either cuts the list or is part of the test."""

    def __init__(self, panel: Panel) -> None:
        self._panel, self._session = panel, panel._session
        self.fdr, self.fold = field("FDR below"), field("Least fold change", "none", "2 means twice or half.")
        self.in_test, self._meaning, self._tiers = tick("Test against this fold change"), text(), text(_TIERS)
        self.strict = tick("Count only the strict tier", "In the charts, the tables and the report.")
        panel._on_change(self.fdr, lambda: self._session.ask(fdr=bounded(self.fdr.value, "The FDR", 0, 1)))
        panel._on_change(
            self.strict, lambda: self._session.ask(tier="strict" if self.strict.value else "ordinary")
        )
        for control in (self.fold, self.in_test):
            panel._on_change(control, self._set_fold_change)
        self.section = section(
            "Hits", self.fdr, self.fold, self.in_test, self._meaning, self.strict, self._tiers
        )

    def _set_fold_change(self) -> None:
        state = self._session.state
        fold = bounded(self.fold.value.strip() or "1", "The fold change", 1, 1000)
        tested = fold if self.in_test.value and fold > 1 else None
        params, settings = state.workflow.params["test"], state.settings
        if params.get(_THRESHOLD) != tested:
            test = {"method": state.workflow.test, **params, _THRESHOLD: tested}
            settings = {**settings, "test": test}
        self._session.ask(workflow=settings, min_log2fc=0.0 if tested else float(np.log2(fold)))

    def sync(self, state: State) -> None:
        """Move the controls to match the state."""
        tested = state.workflow.params["test"].get(_THRESHOLD)
        fold = tested or 2**state.rule.min_log2fc
        self.fdr.value, self.strict.value = f"{state.rule.fdr:g}", state.rule.is_strict
        self.fold.value, self.in_test.value = f"{fold:g}" if fold > 1 else "", bool(tested)
        show_if(self.in_test, fold > 1 and _THRESHOLD in methods.get("test", state.workflow.test).parameters)
        if tested:
            meaning = f"A hit is shown to change more than {fold:g}-fold, and the FDR holds for that claim."
        else:
            meaning = (
                f"A hit has changed, by an estimated {fold:g}-fold or more. The FDR says nothing of the size."
            )
        set_text(self._meaning, meaning if fold > 1 else "")

    def show_tiers(self, state: State) -> None:
        """Offer the strict tier only if the table on show has one."""
        show_if(self.strict, has_two_tiers(state.table))
        show_if(self._tiers, state.rule.shows_both_tiers(state.table))


class OptionControls:
    """A control for each option of the analysis that declares a label."""

    def __init__(self, panel: Panel) -> None:
        self._session = panel._session
        self.controls = {name: _control_for(option) for name, option in OPTIONS.items() if option.label}
        for name, control in self.controls.items():
            panel._on_change(control, partial(self._set, name))
        self.section = section("Study", *self.controls.values())
        show_if(self.section, self.controls)

    def _set(self, name: str) -> None:
        option, value = OPTIONS[name], self.controls[name].value.strip()
        if value and option.kind is list:
            value = items(value)
        elif value and option.kind in (int, float):
            value = bounded(value, option.label, option.minimum or 0, option.maximum or 1e6)
        self._session.ask(**{name: None if value == "" else value})

    def sync(self, state: State) -> None:
        """Move the controls to match the state."""
        for name, control in self.controls.items():
            value = getattr(state.choices, name)
            control.value = (
                "" if value is None else ", ".join(value) if isinstance(value, list) else str(value)
            )


def _control_for(option: Option) -> widgets.Widget:
    if option.choices:
        return menu(
            option.label,
            [("Let the data decide", ""), *((capitalized(each), each) for each in option.choices)],
        )
    return field(option.label, "none", option.help)
