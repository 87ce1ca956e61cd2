"""Running the ranking: its leaders while it runs, and then its choice."""

from __future__ import annotations

import re
from dataclasses import replace

import pandas as pd

from proteonb import assess, methods, pl
from proteonb.errors import DesignError, Message
from proteonb.pl._names import capitalized
from proteonb.workflow import Workflow
from proteonb_widgets._explorer.controls import (
    Deck,
    line,
    menu,
    section,
    set_text,
    show_if,
    stack,
    styled,
    switch,
    text,
)
from proteonb_widgets._explorer.panel import Panel
from proteonb_widgets._explorer.state import State
from proteonb_widgets._explorer.words import for_people, method_label, settings_in_words, workflow_in_words
from proteonb_widgets._explorer.work import Lane
from proteonb_widgets._live_chart import Chart, filling_chart
from proteonb_widgets._table import filling_table

_STEPS = {
    "transform": "Transformation",
    "normalize": "Normalization",
    "rollup": "Roll-up",
    "center": "Centring",
    "scale": "Scaling",
    "impute": "Imputation",
    "test": "Test",
}
_SCORES = {
    "planted_score": "Score",
    "rank_sum": "Sum of ranks",
    "null_fdr": "FDR with mixed labels",
    "n_hits": "Hits",
    "pmad": "Scatter (log2)",
}
_TABLE = "All workflows"
# The name of each chart in `pl.assess`.
CHARTS = {
    "The best scores": "leaderboard",
    "What each step does": "step_effects",
    "Score against hits": "criteria",
}
_WHAT_IT_DOES = (
    "Would other methods find more of the true changes in your data?\n\nThe ranking plants known changes in "
    "copies of your study, and scores each workflow by how well it finds them. "
    "The number of hits never decides."
)
_LEADERS = 30


class RankingView:
    """`controls` go to the side panel, and `view` beside it."""

    def __init__(self, panel: Panel) -> None:
        self._panel, self._session = panel, panel._session
        self.lane = Lane()
        self.space = menu("Workflows", [("A careful selection", "default"), ("All of ANPELA's", "anpela")])
        self.by = menu("Judged by", [("Planted changes", "planted"), ("ANPELA's criteria", "anpela")])
        self._about = text()
        self.controls = section(
            "Ranking",
            self._about,
            self.space,
            self.by,
            line(
                panel._button("Run the ranking", self.run, kind="primary"), panel._button("Stop", self.stop)
            ),
        )
        self._heading, self._steps, self._reason = text("", "title"), text("", "line"), text()
        self.adopt = panel._button("Use this workflow", self._adopt, kind="primary")
        self.pin = panel._button(
            "Pin this workflow", self._pin, "To compare its hits under “Compare methods”."
        )
        self._choice = stack(
            line(self._heading, self.pin, self.adopt), self._steps, self._reason, classes="choice"
        )
        self.board = styled(filling_table("Search the workflows"), "grow", "board")
        self._chart, self._tabs = styled(filling_chart("rows"), "grow", "tile"), switch([_TABLE, *CHARTS])
        self._intro, self._so_far = text(_WHAT_IT_DOES, "empty"), text("Leaders so far", "title")
        self._notes = text()
        panel._on_change(self.board, self._describe, "selected")
        panel._on_change(self._tabs, self._arrange)
        self.view = Deck("grow")
        self.view.show(self.lane, self._intro)
        self._shown: assess.Ranking | None = None
        self._asked: object = None

    def run(self) -> None:
        """Rank other workflows against the one in use."""
        state = self._session.state
        if (pair := state.pair) is None:
            raise DesignError("The ranking needs two groups to compare.")
        options = {"space": self.space.value, "by": self.by.value, "assumptions": state.assumptions}

        def on_leaders(table: pd.DataFrame) -> None:
            self.lane.meanwhile(lambda: self._show_leaders(table))

        def rank() -> assess.Ranking:
            design, default, fdr = state.formula, state.workflow, state.rule.fdr
            return assess.rank(
                state.raw, pair, design=design, default=default, fdr=fdr, on_leaders=on_leaders, **options
            )

        self._asked = state.question_key
        self._show(None)  # The last ranking stays until this one is finished.
        self.lane.submit(rank, self._finish, "Starting the ranking")

    def _finish(self, ranking: assess.Ranking) -> None:
        self._session.set_ranking(ranking)
        self._show(ranking)

    def stop(self, message: str = "Stopped.") -> None:
        """Abandon a ranking that is running."""
        if self.lane.busy:
            self.lane.stop(message)
            self._show(self._session.ranking)

    def forget_outdated(self) -> None:
        """Stop a ranking that answers another question, also while this view is out of sight."""
        if self._session.ranking and self._asked != self._session.state.question_key:
            self._asked = self._session.state.question_key  # Its question is asked again.
            self.lane.stop()
        elif self._asked not in (None, self._session.state.question_key):
            self._asked = None
            self.lane.stop("The data or the comparison changed, so run the ranking again.")
            self._show(None)

    def sync(self, state: State) -> None:
        """Show the session's ranking."""
        set_text(self._about, f"On {' vs '.join(state.pair)}." if state.data and state.pair else "")
        is_running = self.lane.busy and self._shown is None
        if self._session.ranking is not self._shown and not is_running:
            self._show(self._session.ranking)
        self._describe()

    def _show_leaders(self, table: pd.DataFrame) -> None:
        # No workflow has all its scores yet, so each would pass for one that was stopped early.
        leaders = _listing(table.head(_LEADERS)).drop(columns="Remark", errors="ignore")
        with self._panel._muted():
            self.board.selected = []
            self.board.show(leaders)
        self.view.show(self.lane, self._so_far, self.board)

    def _show(self, ranking: assess.Ranking | None) -> None:
        self._shown = ranking
        if ranking:
            with self._panel._muted():
                self.board.selected = []
                self.board.show(_listing(ranking.table.sort_values("chosen", ascending=False, kind="stable")))
            set_text(
                self._notes,
                settings_in_words(for_people(Message.joined([*ranking.cautions, ranking.planting]))),
            )
            self._describe()
        self._arrange()

    def _arrange(self) -> None:
        if self._shown is None:
            self.view.show(self.lane, self._intro)
            return
        name = CHARTS.get(self._tabs.value)
        self.view.show(self.lane, self._choice, self._tabs, self._chart if name else self.board, self._notes)
        self._chart.show(chart_of(self._shown, name) if name else None)

    def _in_focus(self, ranking: assess.Ranking) -> Workflow:
        return ranking.workflows[int(self.board.selected[-1])] if self.board.selected else ranking.best

    def _describe(self) -> None:
        if (ranking := self._shown) is None:
            return
        workflow = self._in_focus(ranking)
        is_best, is_in_use = workflow == ranking.best, workflow == self._session.state.workflow
        heading = "The ranking's choice" if is_best else f"Rank {self.board.selected[-1]}"
        set_text(self._heading, f"{heading} (in use)" if is_in_use else heading)
        set_text(self._steps, workflow_in_words(workflow))
        set_text(self._reason, _short_reason(ranking) if is_best else "")
        show_if(self.adopt, not is_in_use)
        self.pin.disabled = workflow in self._session.state.pinned
        self.pin.description = "Pinned" if self.pin.disabled else "Pin this workflow"

    def _adopt(self) -> None:
        if self._shown:
            self._session.ask(workflow={"average_by": None, **self._in_focus(self._shown).to_dict()})

    def _pin(self) -> None:
        if self._shown:
            pinned = (*self._session.state.pinned, self._in_focus(self._shown))
            self._session.change(pinned=tuple(dict.fromkeys(pinned)))


def chart_of(ranking: assess.Ranking, name: str) -> Chart:
    """Draw one of the ranking's charts, with the workflows' settings in words."""
    table = ranking.table.assign(workflow=ranking.table["workflow"].map(settings_in_words))
    return getattr(pl.assess, name)(replace(ranking, table=table))


def _short_reason(ranking: assess.Ranking) -> str:
    """The card names the workflow already. The one in use was the ranking's default."""
    name = ranking.best.describe()
    reason = ranking.reason.replace(f"The default, {name},", "It").replace(name, "it")
    return capitalized(settings_in_words(reason.replace("the default", "the one you ranked against")))


def _listing(table: pd.DataFrame) -> pd.DataFrame:
    """Give a column to each step in which the workflows differ."""
    columns = {"Choice": table["chosen"].map({True: "✓", False: ""})} if table["chosen"].any() else {}
    is_planted = "planted_score" in table and table["planted_score"].notna().any()
    scores = set(table) - ({"rank_sum", "pmad"} if is_planted else set())
    columns |= {title: table[name].round(3) for name, title in _SCORES.items() if name in scores}
    for step, title in _STEPS.items():
        if step in table and (step == "test" or table[step].nunique(dropna=False) > 1):
            labels = {each.name: method_label(each) for each in methods.available(step)}
            columns[title] = table[step].map(labels).fillna("None")
    settings = table["workflow"].map(lambda name: ", ".join(re.findall(r"\(([^()]*=[^()]*)\)", name)))
    columns["Settings"] = settings.map(settings_in_words)
    columns["Remark"] = table["error"].map(settings_in_words)
    if "stopped_early" in table:
        columns["Remark"] = columns["Remark"].mask(table["stopped_early"], "Stopped early: clearly behind")
    return pd.DataFrame(columns).dropna(axis=1, how="all").rename_axis("Rank")
