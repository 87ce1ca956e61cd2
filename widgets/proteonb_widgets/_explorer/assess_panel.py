"""Judging methods: the ranking of many workflows, the criteria of one, and the overlap of several."""

from __future__ import annotations

from pathlib import Path

import ipywidgets as widgets
import pandas as pd

from proteonb import assess, methods, pl
from proteonb.errors import DataError
from proteonb.io._plain_table import read_plain_table
from proteonb.workflow import Workflow
from proteonb_widgets._explorer import figures
from proteonb_widgets._explorer.controls import (
    Deck,
    menu,
    section,
    set_text,
    show_if,
    styled,
    switch,
    text,
)
from proteonb_widgets._explorer.panel import Panel, Parts
from proteonb_widgets._explorer.ranking_view import RankingView
from proteonb_widgets._explorer.state import Attachment, State
from proteonb_widgets._explorer.transfer import Upload
from proteonb_widgets._explorer.words import method_label, workflow_in_words
from proteonb_widgets._live_chart import Chart, LiveChart, filling_chart

# The name of each criterion's chart in `pl.assess`.
CRITERIA = {
    "A precision": "precision",
    "B classification": "classification",
    "C differential": "significance",
    "D reproducibility": "reproducibility",
    "E accuracy": "accuracy",
    "F planted truth": "planted",
}
_RANK, _JUDGE, _COMPARE = "Rank workflows", "Judge this workflow", "Compare methods"
_NO_SPIKES = (
    "Accuracy needs proteins whose true change is known. Upload a table of them, with a column "
    "'expected_log2fc', or 'amount_' and the group's name for both groups."
)
_FEW_PINS = "Pin two workflows to see how their hits overlap: the one in use, or any in the ranking."
_BETTER = {
    "lower": " (lower is better)",
    "higher": " (higher is better)",
    "nearer 0": " (nearer 0 is better)",
}
_SPLITS = 50


class AssessPanel(Panel):
    """Rank workflows, see criteria A to F of the one in use, and compare pinned workflows' hits.

    It takes the same arguments and has the same properties as `Explorer`.

    Examples
    --------
    >>> import proteonb as pn
    >>> panel = pn.widgets.AssessPanel(pn.datasets.simulate(n_proteins=100).dataset)
    >>> panel.wait()
    >>> panel.ranking is None
    True
    """

    def _build(self) -> Parts:
        self._view, self._current = switch([_RANK, _JUDGE, _COMPARE]), text()
        self._on_change(self._view, self._follow)
        self._ranker, self._absence = RankingView(self), text("", "empty")
        self._lanes.append(self._ranker.lane)
        self._session.listeners.append(self._ranker.forget_outdated)
        self._controls = {
            _RANK: self._ranker.controls,
            _JUDGE: self._build_criteria(),
            _COMPARE: self._build_pins(),
        }
        self._own_controls, self._body = Deck(), Deck("grow")
        return [self._own_controls, section("In use", self._current)], [self._view, self._lane, self._body]

    def _build_criteria(self) -> widgets.Widget:
        self._criterion, self._scores = menu("", list(CRITERIA)), text("", "line")
        self._chart = styled(filling_chart(), "tile", "grow")
        tests = [(method_label(each), each.name) for each in methods.available("test")]
        self._test = menu("Test", [("The workflow's own", ""), *tests], "ANPELA uses ROTS.")
        for control in (self._criterion, self._test):
            self._on_change(control, self._follow)
        self._spikes = Upload("Upload known spikes", self._set_spikes, self._lane.fail)
        return section("Criterion", self._criterion, self._test, self._spikes, self._scores)

    def _build_pins(self) -> widgets.Widget:
        self._overlap, self._pins = styled(filling_chart("shape"), "tile", "grow"), text()
        pin = self._button(
            "Pin the workflow in use", lambda: self._set_pins(*self._state.pinned, self.workflow)
        )
        return section("Pinned workflows", pin, self._pins, self._button("Unpin all", self._set_pins))

    def _set_spikes(self, path: Path) -> None:
        self._attempt(lambda: self._session.change(spikes=Attachment(path.name, read_plain_table(path))))

    def _set_pins(self, *workflows: Workflow) -> None:
        self._session.change(pinned=tuple(dict.fromkeys(workflows)))

    def _sync(self, state: State) -> None:
        name = self._view.value
        self._own_controls.show(self._controls[name])
        if name == _RANK:
            self._body.show(self._ranker.view)
        elif self._ranker.view in self._body.shown:
            self._body.show()
        self._ranker.sync(state)
        show_if(self._spikes, self._criterion.value.startswith("E"))
        show_if(self._test, self._criterion.value.startswith(("C", "E")))
        set_text(self._current, workflow_in_words(state.workflow))
        pins = [
            f"Workflow {number}: {workflow_in_words(each)}"
            for number, each in enumerate(state.pinned, start=1)
        ]
        set_text(self._pins, "\n\n".join(pins))

    def _clear(self) -> None:
        set_text(self._scores, "")
        for view in (self._chart, self._overlap):
            view.show(None)

    def _key(self, state: State) -> object:
        name = self._view.value
        own = {
            _JUDGE: (state.workflow, self._criterion.value, state.spikes, self._test.value),
            _COMPARE: (state.pinned, state.rule, state.proteome),
        }
        return state.question_key, name, own.get(name)

    def _draw(self, state: State) -> None:
        name, criterion = self._view.value, self._criterion.value
        # The other criteria do not depend on that test, so they neither wait for it nor fail with it.
        test = self._test.value if criterion.startswith(("C", "E")) else ""
        if name == _JUDGE:
            self._lane.submit(
                lambda: _evaluate(state, criterion, test),
                lambda outcome: self._show_criterion(state, criterion, *outcome),
                "Evaluating",
            )
        elif name == _COMPARE:
            self._lane.submit(
                lambda: figures.pinned_overlap(state) if len(state.pinned) > 1 else None,
                lambda chart: self._show_chart(self._overlap, chart, _FEW_PINS),
                "Comparing",
            )
        else:
            self._lane.stop()

    def _show_chart(self, view: LiveChart, chart: Chart | None, absence: str) -> None:
        view.show(chart)
        set_text(self._absence, absence)
        self._body.show(self._absence if chart is None else view)

    def _show_criterion(
        self, state: State, criterion: str, evaluation: assess.Evaluation, chart: Chart | None
    ) -> None:
        now = self._state
        if (state.question_key, state.workflow) == (now.question_key, now.workflow):  # Else it came too late.
            self._session.evaluation = evaluation
        scores = evaluation.summary[evaluation.summary["criterion"] == criterion]
        lines = [
            f"{row.meaning}: {row.value:.3g}{_BETTER.get(row.better, '')}" for row in scores.itertuples()
        ]
        set_text(self._scores, "\n\n".join(lines))
        self._show_chart(self._chart, chart, _NO_SPIKES)
        if criterion.startswith("E"):
            self._lane.notice.say(" ".join(note for note in evaluation.notes if "truth table" in note))


def truth_of(state: State) -> pd.DataFrame | pd.Series | None:
    """Give the spikes that were uploaded for these data, or an example study's own."""
    data = state.loaded
    if state.spikes:
        return state.spikes.content
    if data.truth is None or "group" in data.edits:  # The truth is about the groups that it came with.
        return None
    if "expected_log2fc" not in data.truth:  # It has each group's amounts.
        return data.truth
    return data.truth["expected_log2fc"] * (1 if state.pair == data.loaded.groups[::-1] else -1)


def _evaluate(state: State, criterion: str, test: str) -> tuple[assess.Evaluation, Chart | None]:
    truth = truth_of(state)
    takes_design = not test or methods.get("test", test).supports_covariates

    def evaluate() -> assess.Evaluation:
        return assess.evaluate(
            state.raw,
            state.workflow,
            state.pair,
            truth=truth,
            design=state.formula if takes_design else None,
            test=test or None,
            fdr=state.rule.fdr,
            splits=_SPLITS,
        )

    key = state.question_key, state.workflow, state.spikes, test
    evaluation = state.loaded.remember("evaluation", key, evaluate)
    try:
        return evaluation, getattr(pl.assess, CRITERIA[criterion])(evaluation)
    except DataError:
        if truth is not None or not criterion.startswith("E"):
            raise
        return evaluation, None
