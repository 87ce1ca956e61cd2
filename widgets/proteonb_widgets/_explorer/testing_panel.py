"""The results: the charts, one protein's values and the table, linked by one selection."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import pandas as pd

from proteonb.pl._names import capitalized
from proteonb.pl._results import ma_positions
from proteonb.pl._volcano import volcano_positions
from proteonb_widgets._explorer import figures, listings
from proteonb_widgets._explorer.controls import (
    Deck,
    line,
    markup,
    set_text,
    show_if,
    split,
    stack,
    styled,
    switch,
    text,
    tick,
)
from proteonb_widgets._explorer.panel import Panel, Parts
from proteonb_widgets._explorer.protein_card import card
from proteonb_widgets._explorer.question_controls import (
    ComparisonControls,
    HitControls,
    ModelControls,
    OptionControls,
)
from proteonb_widgets._explorer.result_options import ResultOptions
from proteonb_widgets._explorer.sets_view import SetsShown, SetsView
from proteonb_widgets._explorer.state import State
from proteonb_widgets._explorer.words import for_people
from proteonb_widgets._live_chart import Chart, filling_chart
from proteonb_widgets._table import filling_table

# How each view's chart fills its place.
_VIEWS = {
    "Volcano": "place",
    "MA": "place",
    "p-values": "place",
    "Heat map": "rows",
    "Patterns": "shape",
    "Overlap": "shape",
    "Gene sets": "rows",
}
_SCATTERS = ("Volcano", "MA")
_PROMPT = "Search genes or accessions"


@dataclass
class _View:
    """What one view shows. If it has no `chart`, `absence` says why."""

    chart: Chart | None = None
    absence: str = ""
    listing: pd.DataFrame | None = None
    profiles: Chart | None = None
    card: str = ""
    sets: SetsShown | None = None


class TestPanel(Panel):
    """Choose the comparison, the model and the thresholds; search, select and label proteins.

    It takes the same arguments and has the same properties as `Explorer`.

    Examples
    --------
    >>> import proteonb as pn
    >>> panel = pn.widgets.TestPanel(pn.datasets.simulate(n_proteins=100, missing=0).dataset)
    >>> panel.selection = ["SIM00007"]
    >>> panel.table.loc[panel.selection, "contrast"].item()
    'B vs A'
    """

    __test__ = False  # pytest would collect it by its name.

    def _build(self) -> Parts:
        self._comparison, self._model = ComparisonControls(self), ModelControls(self)
        self._thresholds, self._options = HitControls(self), ResultOptions(self)
        self._own_options, self._study = Deck(), OptionControls(self)
        side = [
            self._comparison.section,
            self._model.adjust,
            self._own_options,
            self._thresholds.section,
            self._study.section,
            self._model.details,
        ]
        self._view = switch(list(_VIEWS))
        self._on_change(self._view, lambda: self._focus_on(None))
        self._warning, self._absence, self._body = text("", "banner"), text("", "empty"), Deck("grow")
        self._export = self._export_button(lambda: self._view.value)
        self._build_views()
        return side, [line(styled(self._view, "spread"), self._export), self._lane, self._warning, self._body]

    def _build_views(self) -> None:
        self._shown = pd.DataFrame()
        self._charts = {name: styled(filling_chart(fills), "tile", "grow") for name, fills in _VIEWS.items()}
        styled(self._charts["Volcano"], "volcano")
        for name in _SCATTERS:
            self._on_change(self._charts[name], partial(self._select, name), "selections")
        self._results = styled(filling_table(_PROMPT, listings.NAMES), "grow", "listing", "results")
        self._on_change(self._results, lambda: self._choose(self._results.selected), "selected")
        self._shared = filling_table(_PROMPT, listings.NAMES)
        self._sets = SetsView(self, self._charts["Gene sets"])
        self._card, self._profiles = markup("", "card"), styled(filling_chart(), "grow")
        self._label = self._button("Label", self._toggle_labels, "Name it in the volcano.")
        self._only_selected, self._count = tick("List only these"), text()
        self._on_change(self._only_selected, self._follow)
        self._deselect = self._button("Clear", lambda: self._choose([]), "Clear the selection.")
        beside = stack(
            styled(line(self._card, self._label), "top"),
            self._profiles,
            line(self._count, self._only_selected, self._deselect),
            classes="tile protein",
        )
        self._scatter = Deck("wide")
        self._layouts = {
            **dict.fromkeys(_SCATTERS, (split(self._scatter, beside, classes="tall"), self._results)),
            "p-values": [self._charts["p-values"]],
            "Heat map": [self._charts["Heat map"]],
            "Patterns": [self._charts["Patterns"]],
            "Overlap": [split(self._charts["Overlap"], self._shared)],
            "Gene sets": self._sets.layout,
        }

    def _choose(self, ids: Iterable[str]) -> None:
        self._session.change(selection=tuple(ids))

    def _select(self, view: str) -> None:
        """Turn a brush or a click into proteins. A brush also takes the points that thinning left out."""
        gestures = self._charts[view].selections
        table, brush = self._shown, gestures.get("brush", {})
        if table.empty:
            return
        if brush:
            x, y = (volcano_positions if view == "Volcano" else ma_positions)(table)
            (left, right), (bottom, top) = sorted(brush["x"]), sorted(brush["y"])
            chosen = (x >= left) & (x <= right) & (y >= bottom) & (y <= top)
        else:
            chosen = table.index.isin(gestures.get("pick", {}).get("protein", []))
        self._choose(table[chosen].sort_values("p_value").index)

    def _toggle_labels(self) -> None:
        state = self._state
        ids = figures.in_focus(state)
        if set(ids) <= set(state.labels):
            self._session.change(labels=tuple(name for name in state.labels if name not in ids))
        else:
            self._session.change(labels=tuple(dict.fromkeys([*state.labels, *ids])))

    def _sync(self, state: State) -> None:
        for controls in (self._comparison, self._model, self._thresholds, self._options, self._study):
            controls.sync(state)
        own = self._options.sections.get(self._view.value)
        self._own_options.show(*([own] if own else []))
        hint = "Click a point or a row, or drag over the chart."
        set_text(self._count, f"{len(state.selection):,} selected." if state.selection else hint)
        show_if(self._only_selected, len(state.selection) > 1)
        show_if(self._deselect, state.selection)

    def _clear(self) -> None:
        self._shown, self._check = pd.DataFrame(), None
        self._card.value = self._warning.value = ""
        for view in (*self._charts.values(), self._profiles, self._results, self._shared):
            view.show(None)
        self._sets.show(None)

    def _key(self, state: State) -> object:
        return state, self._view.value, self._only_selected.value, self._check

    def _draw(self, state: State) -> None:
        name, only_selected = self._view.value, self._only_selected.value
        self._lane.submit(
            partial(_prepare, state, name, only_selected), partial(self._show, state, name), "Testing"
        )

    def _show(self, state: State, name: str, view: _View) -> None:
        self._shown = state.table
        if name in _SCATTERS:
            self._scatter.show(self._charts[name])
        self._body.show(*([self._absence] if view.chart is None else self._layouts[name]))
        set_text(self._absence, view.absence)
        self._charts[name].show(view.chart)
        show_if(self._export, self._session.turn_to and view.chart is not None)
        checks = [self._check] if self._check else []
        if not checks and not self._session.turn_to:  # A panel on its own has no drawer with the warnings.
            checks = state.result.warnings
        set_text(
            self._warning,
            "\n".join(f"{capitalized(each.name)}. {for_people(each.message)}" for each in checks),
        )
        with self._muted():
            self._comparison.show_levels(state)
            self._thresholds.show_tiers(state)
            self._options.offer_comparisons(state)
            table = self._shared if name == "Overlap" else self._results
            if view.listing is not None and view.listing is not table.frame:
                table.show(view.listing)
            if name == "Gene sets":
                self._sets.show(view.sets)
            if name in _SCATTERS:
                self._results.selected = [each for each in state.selection if each in table.frame.index]
        if name in _SCATTERS:
            self._card.value = view.card
            self._profiles.show(view.profiles)
            ids = figures.in_focus(state)
            verb = "Unlabel" if set(ids) <= set(state.labels) else "Label"
            self._label.description = verb if len(ids) == 1 else f"{verb} all {len(ids):,}"


def _prepare(state: State, name: str, only_selected: bool) -> _View:
    result = state.result
    if name in _SCATTERS:
        key = result, state.label
        listed = state.loaded.remember("listing", key, lambda: listings.results(state))
        if only_selected and len(state.selection) > 1:
            listed = listed[listed.index.isin(state.selection)]
        return _View(
            (figures.volcano if name == "Volcano" else figures.ma)(state, live=True),
            listing=listed,
            profiles=figures.profiles(state, live=True),
            card=card(state, figures.in_focus(state)[0]),
        )
    try:
        if name == "Gene sets":
            return _View(figures.gene_sets(state, live=True), sets=SetsShown.of(state))
        view = _View(figures.RESULTS[name](state))
    except figures.NothingToDraw as reason:
        return _View(absence=str(reason))
    if name == "Overlap":
        view.listing = listings.overlap(state, figures.hits_by_contrast(state))
    return view
