"""The second panel: picking methods, with the data before beside after."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import ipywidgets as widgets
import pandas as pd

from proteonb import assess, methods, pl
from proteonb._core import layers
from proteonb.assess.internal import STATEMENTS
from proteonb.dataset import Dataset
from proteonb.pl.internal import (
    Figure,
    boxes_figure,
    densities_figure,
    missing_figure,
    pca_figure,
    sample_ma_figure,
)
from proteonb.workflow import Workflow
from proteonb_widgets._explorer.controls import (
    StepControl,
    card,
    menu,
    offer,
    set_text,
    show_if,
    switch,
    text,
    tick,
)
from proteonb_widgets._explorer.filter_control import FilterControl
from proteonb_widgets._explorer.panel import Panel
from proteonb_widgets._explorer.state import State
from proteonb_widgets._explorer.work import Lane
from proteonb_widgets._live_chart import narrow_chart
from proteonb_widgets._panel_parts import row

_TITLES = {
    "transform": "Transformation",
    "normalize": "Normalization",
    "rollup": "Roll-up to proteins",
    "center": "Centring",
    "scale": "Scaling",
    "batch": "Batch correction",
    "impute": "Imputation",
}
_VIEWS = ("Distributions", "Densities", "MA", "Missing values", "PCA")
_RT_BIAS = "RT bias"


class ProcessPanel(Panel):
    """Choose each step's method and parameters, while charts show the data before and after.

    It takes the same arguments and has the same properties as `Explorer`.

    Examples
    --------
    >>> import proteonb as pn
    >>> panel = pn.widgets.ProcessPanel(pn.datasets.simulate(n_proteins=100).dataset)
    >>> panel.workflow = pn.Workflow(impute=None)
    >>> list(panel.dataset.layers)
    ['raw', 'transformed', 'normalized']
    """

    def _build(self) -> list[widgets.Widget]:
        self._steps = {step: StepControl(step) for step in _TITLES}
        self._cards = {step: card(_TITLES[step], control) for step, control in self._steps.items()}
        for step, control in self._steps.items():
            self._on_change(control, lambda step=step: self._set(**{step: self._steps[step].choice}), "edits")  # type: ignore[misc]
        self._filter = FilterControl()
        self._on_change(self._filter, lambda: self._set(**self._filter.settings), "edits")
        rule = card("Filter", self._filter)
        self._view, self._sample, self._colour = switch(_VIEWS), menu("Sample"), menu("Colour by")
        for option in (self._view, self._sample, self._colour):
            self._on_change(option, self._follow)
        self._charts, self._summary = (narrow_chart(), narrow_chart()), text("")
        *early, last = self._cards.values()
        return [
            self._build_assumptions(),
            row(*early, rule, last, align="stretch"),
            row(self._view, self._sample, self._colour, align="center"),
            self._lane,
            row(*self._charts),
            self._summary,
        ]

    def _build_assumptions(self) -> widgets.Widget:
        self._held = {letter: tick(f"{letter}: {statement}") for letter, statement in STATEMENTS.items()}
        for box in self._held.values():
            box.tooltip = "Unticked, the methods that rely on this are not offered."
            self._on_change(box, self._set_assumptions)
        self._checking, self._evidence = Lane(), text("")
        self._lanes.append(self._checking)
        self._checked: object = None
        heading = row(
            text("Assumptions", "heading"), self._button("Check my data", self._check), align="center"
        )
        return widgets.VBox([heading, row(*self._held.values()), self._checking, self._evidence])

    def _set(self, **settings: Any) -> None:
        self.workflow = self.workflow.replace(**settings)

    def _set_assumptions(self) -> None:
        held, workflow = "".join(letter for letter, box in self._held.items() if box.value), self.workflow
        chosen = {step: methods.get(step, name) for step in _TITLES if (name := getattr(workflow, step))}
        barred = {
            step: getattr(Workflow(), step)
            for step, method in chosen.items()
            if (method.assumption or "") not in held
        }
        self._session.change(assumptions=held, workflow=workflow.replace(**barred))

    def _check(self) -> None:
        state = self._state
        show_if(self._checking, True)
        self._checked = state.question

        def show(table: pd.DataFrame) -> None:
            verdicts = table["plausible"].map({True: "is plausible", False: "is doubtful"})
            set_text(self._evidence, "\n".join(table.index + " " + verdicts + ". " + table["evidence"]))
            show_if(self._checking, False)

        self._checking.submit(
            lambda: assess.assumptions(state.raw, state.contrast, **state.model), show, "Checking"
        )

    def _sync(self, state: State) -> None:
        workflow, level = state.workflow, state.raw.level if state.data else "protein"
        for step, control in self._steps.items():
            control.sync(
                getattr(workflow, step),
                workflow._params[step],
                state.assumptions,
                state.raw if state.data else None,
            )
        for letter, box in self._held.items():
            box.value = letter in state.assumptions
        if self._checked != state.question:
            set_text(self._evidence, "")
            self._checking.stop()
            show_if(self._checking, False)
        self._filter.sync(workflow, state.raw.groups if state.data else ())
        columns = list(layers.sample_table(state.raw).columns) if state.data else []
        show_if(self._cards["rollup"], level != "protein")
        show_if(self._cards["batch"], workflow.batch or set(columns) - {"group"})
        offer(self._view, [*_VIEWS, _RT_BIAS] if level == "ion" else _VIEWS)
        offer(self._sample, list(state.raw.sample_names) if state.data else [])
        offer(self._colour, sorted(columns, key=lambda name: name != "group"))
        show_if(self._sample, self._view.value == "MA")
        show_if(self._colour, self._view.value == "PCA" and len(columns) > 1)

    @property
    def _options(self) -> tuple[str, str | None, str | None]:
        return self._view.value, self._sample.value, self._colour.value

    def _about(self, state: State) -> object:
        return state.data

    def _clear(self) -> None:
        for view in self._charts:
            view.show(None)
        set_text(self._summary, "")

    def _key(self, state: State) -> object:
        return state.data, state.workflow.replace(test="limma"), self._options

    def _draw(self, state: State) -> None:
        options = self._options

        def prepare() -> tuple[Any, Any, str, list[str]]:
            data, after = state.loaded, state.processed
            before = data.process(state.workflow, until="transform")
            summary = " ".join(step.summary for step in after.history[len(state.raw.history) :])
            if options[0] == _RT_BIAS:
                return pl.ion_bias.rt_quartiles(state.normalized_rows), None, summary, state.cautions
            unchanged = data.remember(
                "before", (before, options), lambda: _figure("Before", before, *options)
            )
            return unchanged, _figure("After", after, *options), summary, state.cautions

        def show(prepared: tuple[Any, Any, str, list[str]]) -> None:
            for view, chart in zip(self._charts, prepared, strict=False):
                if chart is not view._shown:
                    view.show(chart)
            set_text(self._summary, prepared[2])
            self._lane.notice.say(" ".join(prepared[3]))

        self._lane.submit(prepare, show)


def _figure(stage: str, ds: Dataset, view: str, sample: str | None, colour: str | None) -> Figure:
    layer = ds.layer_name(None)
    if view == "MA":
        figure = sample_ma_figure(ds, sample, layer)
    elif view == "PCA":
        figure = pca_figure(ds, layer, colour)
    else:
        figure = {
            "Distributions": boxes_figure,
            "Densities": densities_figure,
            "Missing values": missing_figure,
        }[view](ds, layer)  # type: ignore[operator]
    return replace(figure, title=f"{stage}: {figure.title}")
