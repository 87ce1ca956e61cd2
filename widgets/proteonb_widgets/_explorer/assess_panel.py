"""The fourth panel: the criteria of one workflow, the overlap of several, and the ranking of many."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import ipywidgets as widgets

from proteonb import assess, methods, pl, tl
from proteonb.errors import DataError
from proteonb.numerics.progress import track
from proteonb.pl.internal import overlap
from proteonb.workflow import Workflow
from proteonb_widgets._explorer.controls import menu, set_text, show_if, switch, text
from proteonb_widgets._explorer.panel import Panel
from proteonb_widgets._explorer.state import State
from proteonb_widgets._explorer.transfer import Upload
from proteonb_widgets._explorer.work import Lane
from proteonb_widgets._live_chart import LiveChart
from proteonb_widgets._panel_parts import row
from proteonb_widgets._table import LiveTable

# The name of each criterion's chart in `pl.assess`.
CRITERIA = {
    "A precision": "precision",
    "B classification": "classification",
    "C differential": "significance",
    "D reproducibility": "reproducibility",
    "E accuracy": "accuracy",
    "F planted truth": "planted",
}
_SECTIONS = ("This workflow", "Compare workflows", "Rank workflows")
_RANKING_COLUMNS = ("workflow", "chosen", "planted_score", "null_fdr", "rank_sum", "n_hits", "pmad", "error")
_SPLITS = 50


class AssessPanel(Panel):
    """See criteria A to F, compare pinned workflows' hits, and run the ranking.

    It takes the same arguments and has the same properties as `Explorer`.

    Examples
    --------
    >>> import proteonb as pn
    >>> panel = pn.widgets.AssessPanel(pn.datasets.simulate(n_proteins=100).dataset)
    >>> panel.wait()
    >>> panel.ranking is None
    True
    """

    def _build(self) -> list[widgets.Widget]:
        self._section, self._current = switch(_SECTIONS), text("")
        self._on_change(self._section, self._follow)
        self._sections = dict(
            zip(_SECTIONS, (self._build_criteria(), self._build_pins(), self._build_ranking()), strict=True)
        )
        self._session.listeners.append(self._forget_outdated)
        self._asked = self._state
        return [row(self._section, self._current, align="center"), self._lane, *self._sections.values()]

    def _build_criteria(self) -> widgets.Widget:
        self._criterion, self._scores, self._chart = switch(list(CRITERIA)), LiveTable(), LiveChart()
        self._truth: tuple[object, Path | None] = (None, None)
        self._on_change(self._criterion, self._follow)
        tests = [("the workflow's own", ""), *((each.name, each.name) for each in methods.available("test"))]
        self._test = menu("Test for C and E", tests, "ANPELA uses ROTS.")
        self._on_change(self._test, self._follow)
        upload = Upload(
            "Upload known spikes", self._set_truth, lambda message: self._lane.notice.say(message, error=True)
        )
        self._spikes = row(
            upload,
            text("A table of proteins with 'expected_log2fc', or 'amount_<group>' for both groups."),
            align="center",
        )
        return widgets.VBox([self._criterion, row(self._test), self._spikes, self._chart, self._scores])

    def _build_pins(self) -> widgets.Widget:
        self._pinned: tuple[Workflow, ...] = ()
        self._overlap, self._pins = LiveChart(), text("")
        pin = self._button("Pin the current workflow", lambda: self._set_pins(*self._pinned, self.workflow))
        return widgets.VBox([row(pin, self._button("Unpin all", self._set_pins)), self._pins, self._overlap])

    def _build_ranking(self) -> widgets.Widget:
        self._ranking_lane = Lane()
        self._lanes.append(self._ranking_lane)
        self._space = menu("Workflows", [("a careful selection", "default"), ("all of ANPELA's", "anpela")])
        self._by = menu("by", [("planted truth", "planted"), ("ANPELA's criteria", "anpela")])
        self._reason, self._board, self._leaders = text(""), LiveTable(page_size=8), LiveChart()
        self._board.add_class("pn-board")
        self._on_change(self._board, self._adopt, "selected")
        run, stop = self._button("Run the ranking", self._rank), self._button("Stop", self._stop)
        self._outcome = widgets.VBox([self._reason, self._board, self._leaders], layout={"display": "none"})
        return widgets.VBox([row(self._space, self._by, run, stop), self._ranking_lane, self._outcome])

    def _set_truth(self, path: Path) -> None:
        self._truth = (self._state.data and self._state.data.loaded, path)
        self._follow()

    def _truth_of(self, state: State) -> Any:
        """Give the spikes that were uploaded for these very data, or a demo's own."""
        data = state.loaded
        if self._truth[0] is data.loaded:
            return self._truth[1]
        if data.truth is None or data.groups:  # A demo's truth is about the groups that it came with.
            return None
        if "expected_log2fc" not in data.truth:  # It has each group's amounts.
            return data.truth
        return data.truth["expected_log2fc"] * (1 if state.contrast == data.loaded.groups[::-1] else -1)

    def _set_pins(self, *workflows: Workflow) -> None:
        self._pinned = tuple(dict.fromkeys(workflows))
        self._follow()

    def _rank(self) -> None:
        state = self._state
        kept = {
            name: state.workflow.to_dict()[name]
            for name in ("rollup", "batch", "min_observed", "within", "seed")
        }
        options = {
            "space": self._space.value,
            "by": self._by.value,
            "default": Workflow.default_for(state.raw, **kept),
        }
        options |= {"assumptions": state.assumptions, "fdr": state.fdr, **state.model}

        def run() -> tuple[assess.Ranking, Any]:
            ranking = assess.rank(state.raw, state.contrast, **options)
            return ranking, pl.assess.leaderboard(ranking)

        self._ranking_lane.submit(run, lambda result: self._show_ranking(*result), "Starting the ranking")

    def _stop(self) -> None:
        if self._ranking_lane.busy:
            self._ranking_lane.stop("Stopped.")

    def _show_ranking(self, ranking: assess.Ranking, leaders: Any) -> None:
        self._session.ranking = ranking
        lines = [ranking.reason, *ranking.cautions, ranking.planting, "Click a row to adopt its workflow."]
        set_text(self._reason, "\n".join(filter(None, lines)))
        with self._muted():
            self._board.selected = []
            self._board.show(ranking.table.filter(_RANKING_COLUMNS).round(3))
        self._leaders.show(leaders)
        show_if(self._outcome, True)

    def _adopt(self) -> None:
        if self._board.selected and self.ranking:
            self.workflow = self.ranking.workflows[int(self._board.selected[-1])]

    def _forget_outdated(self) -> None:
        """Drop results that answer another question, also while this panel is out of sight."""
        old, new = self._asked, self._state
        self._asked = new
        if (old.question, old.workflow, old.min_log2fc) == (new.question, new.workflow, new.min_log2fc):
            return
        self._lane.stop()  # Or work begun earlier would hand its result to the export.
        self._drawn = None
        if (old.question, old.workflow) != (new.question, new.workflow):
            self._session.evaluation = None
        if (old.question, old.min_log2fc) != (new.question, new.min_log2fc):
            self._session.overlap = None
        if old.question != new.question:
            had_one = self.ranking or self._ranking_lane.busy
            self._ranking_lane.stop(
                "The data or the comparison changed, so run the ranking again." if had_one else ""
            )
            self._session.ranking = None
            show_if(self._outcome, False)

    def _sync(self, state: State) -> None:
        for name, section in self._sections.items():
            show_if(section, name == self._section.value)
        show_if(self._spikes, self._criterion.value.startswith("E"))
        show_if(self._test, self._criterion.value.startswith(("C", "E")))
        set_text(self._current, f"Current: {state.workflow.describe()}")
        pins = [f"{number}. {workflow.describe()}" for number, workflow in enumerate(self._pinned, start=1)]
        set_text(
            self._pins,
            "\n".join(pins + ["Pin two or more workflows to see how their hits overlap."] * (len(pins) < 2)),
        )

    def _clear(self) -> None:
        for view in (self._chart, self._scores, self._overlap):
            view.show(None)

    def _key(self, state: State) -> object:
        section = self._section.value
        own = {
            _SECTIONS[0]: (state.workflow, self._criterion.value, self._truth, self._test.value),
            _SECTIONS[1]: (self._pinned, state.min_log2fc),
        }
        return state.question, section, own.get(section)

    def _draw(self, state: State) -> None:
        criterion, pinned = self._criterion.value, self._pinned
        if self._section.value == _SECTIONS[0]:
            self._lane.submit(
                lambda: self._evaluate(state, criterion),
                lambda result: self._show_criterion(*result),
                "Evaluating",
            )
        elif self._section.value == _SECTIONS[1]:
            self._lane.submit(lambda: _compare(state, pinned), self._show_overlap, "Comparing")
        else:
            self._lane.stop()

    def _evaluate(self, state: State, criterion: str) -> tuple[assess.Evaluation, str, Any]:
        # The other criteria do not depend on that choice, so they neither wait for it nor fail with it.
        truth, test = self._truth_of(state), self._test.value if criterion.startswith(("C", "E")) else ""

        def evaluate() -> assess.Evaluation:
            return assess.evaluate(
                state.raw,
                state.workflow,
                state.contrast,
                truth=truth,
                test=test or None,
                fdr=state.fdr,
                splits=_SPLITS,
                **state.model,
            )

        evaluation = state.loaded.remember(
            "evaluation", (state.question, state.workflow, self._truth, test), evaluate
        )
        try:
            return evaluation, criterion, getattr(pl.assess, CRITERIA[criterion])(evaluation)
        except DataError:
            if truth is not None or not criterion.startswith("E"):
                raise
            return evaluation, criterion, None

    def _show_criterion(self, evaluation: assess.Evaluation, criterion: str, chart: Any) -> None:
        self._session.evaluation = evaluation
        summary = evaluation.summary.rename_axis("score")
        self._scores.show(summary[summary["criterion"] == criterion].drop(columns="criterion"))
        show_if(self._scores, chart is not None)
        self._chart.show(chart)
        if criterion.startswith("E"):
            self._lane.notice.say(" ".join(note for note in evaluation.notes if "truth table" in note))

    def _show_overlap(self, chart: Any) -> None:
        self._session.overlap = chart
        self._overlap.show(chart)


def _compare(state: State, pinned: tuple[Workflow, ...]) -> Any:
    if len(pinned) < 2:
        return None
    sets = {}
    for number, workflow in enumerate(track(pinned, "Comparing"), start=1):
        table = workflow.differential(state.raw, state.contrast, **state.model)
        sets[f"{number}. {workflow.describe()}"] = list(tl.hits(table, **state.thresholds).index)
    return overlap(sets, "Hits of the pinned workflows")
