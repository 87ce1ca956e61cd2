"""The third panel: the test, its charts and its table, linked by one selection."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.parameters import Parameter
from proteonb.pl.internal import (
    ma_figure,
    p_values_figure,
    profiles_figure,
    volcano_figure,
    volcano_positions,
)
from proteonb_widgets._explorer.controls import (
    StepControl,
    card,
    field,
    menu,
    number,
    offer,
    set_text,
    show_if,
    text,
    tick,
)
from proteonb_widgets._explorer.panel import Panel
from proteonb_widgets._explorer.state import State
from proteonb_widgets._live_chart import narrow_chart
from proteonb_widgets._panel_parts import row
from proteonb_widgets._table import LiveTable

_HIDDEN = ("ci_low", "ci_high", "statistic", "difference", "mean_log2", "contrast")
_PROFILES = 8
_POINTS = 3000


class TestPanel(Panel):
    """Choose the contrast, covariates, test and thresholds; click or brush the volcano to select proteins.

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

    def _build(self) -> list[widgets.Widget]:
        self._numerator, self._denominator = menu("Compare"), menu("against")
        self._covariates = widgets.SelectMultiple(rows=3, layout={"width": "auto"})
        self._test = StepControl("test")
        self._fdr, self._size = field("FDR below"), field("|log2 fold change| ≥")
        self._on_change(self._numerator, lambda: self._set_contrast(0))
        self._on_change(self._denominator, lambda: self._set_contrast(1))
        self._on_change(self._covariates, lambda: self._session.change(covariates=self._covariates.value))
        self._on_change(
            self._test,
            lambda: setattr(self, "workflow", self.workflow.replace(test=self._test.choice)),
            "edits",
        )
        for threshold in (self._fdr, self._size):
            self._on_change(threshold, self._set_thresholds)
        self._adjust = card(
            "Adjust for", self._covariates, text("Ctrl-click to add or remove one."), width=180
        )
        controls = row(
            card("Contrast", self._numerator, self._denominator),
            self._adjust,
            card("Test", self._test, width=260),
            card("Hits", self._fdr, self._size),
            align="stretch",
        )
        return [controls, self._lane, *self._build_views()]

    def _build_views(self) -> list[widgets.Widget]:
        self._volcano, self._ma, self._histogram, self._profiles = (narrow_chart() for _ in range(4))
        self._results, self._only_selected, self._count = (
            LiveTable(multiple=True),
            tick("List only the selected"),
            text(""),
        )
        self._shown = pd.DataFrame()
        self._volcano.add_class("pn-volcano")
        self._on_change(self._volcano, lambda: self._select(self._volcano.selections, "log2fc"), "selections")
        self._on_change(self._ma, lambda: self._select(self._ma.selections, "mean_log2"), "selections")
        self._on_change(self._results, self._select_rows, "selected")
        self._on_change(self._only_selected, self._follow)
        clear = self._button("Clear the selection", lambda: self._session.change(selection=()))
        return [
            row(self._volcano, self._ma),
            row(self._count, self._only_selected, clear, align="center"),
            self._results,
            row(self._profiles, self._histogram),
        ]

    def _set_contrast(self, moved: int) -> None:
        pair = [self._numerator.value, self._denominator.value]
        if pair[0] == pair[1] and self._state.contrast:  # Choosing the other side's group swaps the two.
            pair[1 - moved] = self._state.contrast[moved]
        self._session.change(contrast=tuple(pair))

    def _set_thresholds(self) -> None:
        self._session.change(
            fdr=Parameter(kind=float, minimum=0, maximum=1).check(
                number(self._fdr.value, "The FDR"), "The FDR"
            ),
            min_log2fc=Parameter(kind=float, minimum=0).check(
                number(self._size.value or "0", "The fold change"), "The fold change"
            ),
        )

    def _select(self, gestures: Mapping[str, Any], across: str) -> None:
        """Turn a brush or a click into proteins. A brush also takes the points that thinning left out."""
        table, brush = self._shown, gestures.get("brush", {})
        if table.empty:
            return
        if brush:
            x, y = volcano_positions(table) if across == "log2fc" else (table[across], table["log2fc"])
            (left, right), (bottom, top) = sorted(brush["x"]), sorted(brush["y"])
            chosen = (x >= left) & (x <= right) & (y >= bottom) & (y <= top)
        else:
            chosen = table.index.isin(gestures.get("pick", {}).get("protein", []))
        self._session.change(selection=tuple(table[chosen].sort_values("p_value").index))

    def _select_rows(self) -> None:
        self._session.change(selection=tuple(self._results.selected))

    def _sync(self, state: State) -> None:
        groups = state.raw.groups if state.data else ()
        columns = [name for name in layers.sample_table(state.raw) if name != "group"] if state.data else []
        for control, group in zip(
            (self._numerator, self._denominator), state.contrast or (None, None), strict=True
        ):
            offer(control, groups, group)
        if self._covariates.options != tuple(columns):
            self._covariates.options = tuple(columns)
        self._covariates.value = state.covariates
        show_if(self._adjust, columns)
        self._test.sync(state.workflow.test, state.workflow._params["test"], state.assumptions, None)
        self._fdr.value, self._size.value = f"{state.fdr:g}", f"{state.min_log2fc:g}"
        hint = "Click a point or a row, or drag over a chart, to select proteins."
        set_text(self._count, f"{len(state.selection):,} selected." if state.selection else hint)

    def _clear(self) -> None:
        self._shown = pd.DataFrame()
        for view in (self._volcano, self._ma, self._histogram, self._profiles, self._results):
            view.show(None)

    def _key(self, state: State) -> object:
        return state.question, state.workflow, state.min_log2fc, state.selection, self._only_selected.value

    def _draw(self, state: State) -> None:
        only_selected = self._only_selected.value

        def prepare() -> tuple[pd.DataFrame, pd.DataFrame, list[str], list[Any]]:
            table = state.table
            selected = [name for name in state.selection if name in table.index]
            keep, rule = np.asarray(table.index.isin(selected)), (state.fdr, state.min_log2fc)
            listed = state.loaded.remember(
                "listing", (state.workflow, state.question), lambda: _listing(table)
            )
            charts = [
                volcano_figure(table, *rule, keep=keep, limit=_POINTS),
                ma_figure(table, *rule, keep=keep, limit=_POINTS),
                p_values_figure(table),
                profiles_figure(state.processed, selected, limit=_PROFILES) if selected else None,
            ]
            return (
                table,
                listed[listed.index.isin(selected)] if only_selected and selected else listed,
                selected,
                charts,
            )

        def show(prepared: tuple[pd.DataFrame, pd.DataFrame, list[str], list[Any]]) -> None:
            self._shown, listed, selected, charts = prepared
            for view, chart in zip(
                (self._volcano, self._ma, self._histogram, self._profiles), charts, strict=True
            ):
                view.show(chart)
            with self._muted():
                if listed is not self._results.frame:
                    self._results.show(listed)
                self._results.selected = selected
            self._lane.notice.say(
                " ".join(caution for test in self._shown.attrs["tests"] for caution in test["cautions"])
            )

        self._lane.submit(prepare, show)


def _listing(table: pd.DataFrame) -> pd.DataFrame:
    return table.drop(columns=list(_HIDDEN)).sort_values("p_value", kind="stable")
