"""The view of gene sets, which shows the chosen set's members in a volcano and a table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import altair as alt
import pandas as pd

from proteonb.pl._chart import Chart, ChartData, Figure
from proteonb.pl._enrichment import member_marks
from proteonb_widgets._explorer import figures, listings
from proteonb_widgets._explorer.controls import split, styled
from proteonb_widgets._explorer.panel import Panel
from proteonb_widgets._explorer.state import State
from proteonb_widgets._live_chart import LiveChart, filling_chart
from proteonb_widgets._table import filling_table


@dataclass(frozen=True)
class SetsShown:
    """What the view shows besides its chart. `sets` and `listing` have the same rows."""

    sets: pd.DataFrame
    listing: pd.DataFrame
    volcano: Figure
    members: pd.DataFrame

    @classmethod
    def of(cls, state: State) -> SetsShown:
        sets = figures.sets_on_show(state)
        listing = state.loaded.remember(
            "listed sets", figures.sets_key(state), lambda: listings.gene_sets(sets)
        )
        volcano = figures.volcano(state, live=True)
        marked = replace(volcano, draw=_with_members, options={**volcano.options, "draw": volcano.draw})
        return cls(sets, listing, marked, listings.members(state))


def _with_members(data: ChartData, draw: Callable[..., Chart], **options: object) -> Chart:
    """Draw the selected points on top, since a ring beneath is lost among thousands of hits."""
    return draw(data, **options) + member_marks(alt.Chart(data).transform_filter("datum.selected"))


class SetsView:
    """Choosing a set selects its members, so they are also marked in the other views."""

    def __init__(self, panel: Panel, chart: LiveChart) -> None:
        self._session, self._chart = panel._session, chart
        self._shown: SetsShown | None = None
        self.volcano = styled(filling_chart("place"), "tile", "grow")
        self.sets, self.members = (
            filling_table("Search the sets"),
            filling_table("Search the members"),
        )
        self.layout = [
            split(styled(chart, "wide"), self.volcano, classes="tall"),
            split(styled(self.sets, "listing", "wide"), styled(self.members, "listing")),
        ]
        panel._on_change(self.sets, self._choose, "selected")
        panel._on_change(chart, self._follow_click, "selections")

    def _choose(self) -> None:
        if self._shown is not None:
            chosen = self._shown.sets["members"][self._shown.listing.index.isin(self.sets.selected)]
            self._session.change(selection=next(iter(chosen), ()))

    def _follow_click(self) -> None:
        picked = self._chart.selections.get("pick", {})
        if self._shown is not None and picked.get("name"):
            sets = self._shown.sets
            is_picked = sets["name"].isin(picked["name"]) & sets["collection"].isin(picked["collection"])
            self.sets.selected = list(self._shown.listing.index[is_picked.to_numpy()][:1])

    def show(self, shown: SetsShown | None) -> None:
        self._shown = shown
        if shown is None or shown.listing is not self.sets.frame:
            self.sets.show(shown and shown.listing)
        self.volcano.show(shown and shown.volcano)
        self.members.show(shown and shown.members)
        if shown and self.sets.selected:
            (members,) = shown.sets["members"][shown.listing.index.isin(self.sets.selected)]
            if set(members) != set(shown.members.index):  # The user has since selected something else.
                self.sets.selected = []
