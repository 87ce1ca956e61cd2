"""Picking methods, with the data before a step beside the data after it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import ipywidgets as widgets
import pandas as pd

from proteonb import assess, methods, pl
from proteonb._core import layers
from proteonb._core.history import Step
from proteonb.analysis import Check
from proteonb.assess._assumptions import STATEMENTS
from proteonb.dataset import Dataset
from proteonb.errors import Message
from proteonb.numerics import Codes
from proteonb.pl._chart import Figure
from proteonb.pl._distributions import boxes_figure
from proteonb.pl._missing import mapped_rows, missing_figure
from proteonb.pl._samples import pca_figure
from proteonb.workflow import Workflow
from proteonb_widgets._explorer import figures
from proteonb_widgets._explorer.controls import (
    Folded,
    line,
    menu,
    offer,
    section,
    set_text,
    shortened,
    show_if,
    split,
    styled,
    switch,
    text,
    tick,
)
from proteonb_widgets._explorer.filter_control import FilterControl
from proteonb_widgets._explorer.panel import Panel, Parts
from proteonb_widgets._explorer.state import State
from proteonb_widgets._explorer.step_control import StepControl
from proteonb_widgets._explorer.words import for_people, method_label
from proteonb_widgets._explorer.work import Lane
from proteonb_widgets._live_chart import Chart, filling_chart, on_show

_TITLES = {
    "normalize": "Normalization",
    "impute": "Imputation",
    "rollup": "Roll-up to proteins",
    "transform": "Transformation",
    "batch": "Batch correction",
    "center": "Centring",
    "scale": "Scaling",
}
_USUAL_STEPS = ("normalize", "impute", "rollup")
# The last stage of the workflow before and after each part of it.
_STAGES = {
    "Normalization": ("transform", "normalize"),
    "Transformation": ("raw", "transform"),
    "Batch correction and scaling": ("normalize", "standardize"),
    "Filter": ("average", "filter"),
    "Imputation": ("filter", None),
    "All steps": ("transform", None),
}
_STAGE_OF = {
    "transform": "Transformation",
    "impute": "Imputation",
    **dict.fromkeys(("batch", "center", "scale"), "Batch correction and scaling"),
}
_IMPUTED, _RT_BIAS = "Imputed values", "RT bias"
_VIEWS = ("Distributions", "Densities", "MA", "Missing values", "PCA", _IMPUTED)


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

    def _build(self) -> Parts:
        self._steps = {step: StepControl(step) for step in _TITLES}
        self._sections: dict[str, widgets.Widget] = {}
        for step, control in self._steps.items():
            self._sections[step] = (section if step in _USUAL_STEPS else Folded)(_TITLES[step], control)
            self._on_change(control, partial(self._set_step, step), "edits")
        self._filter = FilterControl()
        self._on_change(self._filter, lambda: self._set("Filter", **self._filter.settings), "edits")
        self._whose = text()
        self._reset = self._button("Go back to the plan's methods", lambda: self._session.ask(workflow={}))
        sections = list(self._sections.values())
        sections.insert(1, section("Filter", self._filter))
        side = [section("Methods", self._whose, self._reset), *sections, self._build_assumptions()]

        self._view, self._stage = styled(switch(_VIEWS), "spread"), menu("Effect of", list(_STAGES))
        self._sample, self._colour = menu("Sample"), menu("Colour by")
        for option in (self._view, self._stage, self._sample, self._colour):
            self._on_change(option, self._follow)
        self._charts = styled(filling_chart(), "tile"), styled(filling_chart(), "tile")
        self._summary = text()
        top = styled(line(self._view, self._stage, self._sample, self._colour), "options")
        return side, [top, self._lane, split(*self._charts), self._summary]

    def _build_assumptions(self) -> widgets.Widget:
        self._held = {letter: tick(f"{letter}: {statement}") for letter, statement in STATEMENTS.items()}
        for box in self._held.values():
            self._on_change(box, self._set_assumptions)
        self._checking, self._evidence = Lane(), text()
        self._lanes.append(self._checking)
        self._checked: object = None
        return Folded(
            "Assumptions",
            text("Untick one, and the methods that rely on it are not offered."),
            *self._held.values(),
            self._button("Check my data", self._check_assumptions),
            self._checking,
            self._evidence,
        )

    def _explain(self, check: Check, chart: str) -> None:
        """Show the chart that a check is about."""
        with self._muted():
            self._stage.value = "All steps"
        super()._explain(check, chart)

    def _set_step(self, step: str) -> None:
        self._set(_STAGE_OF.get(step, "Normalization"), **{step: self._steps[step].choice})

    def _set(self, stage: str, **settings: object) -> None:
        """Change a setting, and turn the charts to the part of the workflow that it belongs to."""
        if self._stage.value != "All steps":
            with self._muted():
                self._stage.value = stage
        before = self._state
        self._set_steps(**settings)
        if self._state is before:  # A change of the state has turned the charts already.
            self._follow()

    def _set_assumptions(self) -> None:
        held, state = "".join(letter for letter, box in self._held.items() if box.value), self._state
        chosen = {
            step: methods.get(step, name) for step in _TITLES if (name := getattr(state.workflow, step))
        }
        barred = {
            step: getattr(Workflow(), step)
            for step, method in chosen.items()
            if (method.assumption or "") not in held
        }
        self._session.set(replace(state.asking(workflow={**state.settings, **barred}), assumptions=held))

    def _check_assumptions(self) -> None:
        state = self._state
        self._checked = state.question_key

        def show(table: pd.DataFrame) -> None:
            verdicts = table["plausible"].map({True: "is plausible", False: "is doubtful"})
            lines = table.index + " " + verdicts + ". " + table["evidence"]
            set_text(self._evidence, "\n".join(lines))

        self._checking.submit(
            lambda: assess.assumptions(state.raw, state.pair, design=state.formula), show, "Checking"
        )

    def _sync(self, state: State) -> None:
        workflow, ds = state.workflow, state.raw if state.data else None
        for control in self._steps.values():
            control.sync(workflow, state.assumptions, ds)
        for letter, box in self._held.items():
            box.value = letter in state.assumptions
        if self._checked != state.question_key:
            set_text(self._evidence, "")
            self._checking.stop()
        self._filter.sync(workflow, ds.groups if ds else ())
        is_changed = workflow != state.suggested
        planned = "These were chosen for your study. Change one, and the charts follow."
        set_text(self._whose, "" if is_changed else planned)
        show_if(self._reset, is_changed)
        columns, level = (list(layers.sample_table(ds)), ds.level) if ds else ([], "protein")
        show_if(self._sections["rollup"], workflow.rollup or level in ("ion", "psm"))
        show_if(self._sections["batch"], workflow.batch or set(columns) - {"group"})
        offer(self._view, [*_VIEWS, _RT_BIAS] if level == "ion" else _VIEWS)
        offer(self._sample, shortened(list(ds.sample_names)) if ds else [])
        offer(self._colour, sorted(columns, key=lambda name: name != "group"))
        view = self._view.value
        show_if(self._sample, view == "MA")
        show_if(self._colour, view == "PCA" and len(columns) > 1)
        for widget in (self._stage, self._charts[1]):
            show_if(widget, view not in (_IMPUTED, _RT_BIAS))

    @property
    def _options(self) -> tuple[str, str | None, str | None]:
        return self._view.value, self._sample.value, self._colour.value

    def _about(self, state: State) -> object:
        return state.samples_key

    def _clear(self) -> None:
        for view in self._charts:
            view.show(None)
        set_text(self._summary, "")

    def _key(self, state: State) -> object:
        return state.samples_key, state.workflow, self._options, self._stage.value

    def _draw(self, state: State) -> None:
        options, stage, about_test = self._options, self._stage.value, ""

        def prepare() -> tuple[list[Chart | None], tuple[Step, ...]]:
            nonlocal about_test
            about_test = _about_test(state)
            before, after = (state.process(until) for until in _STAGES[stage])
            if options[0] == _RT_BIAS:
                return [figures.rt_bias(state), None], after.history[len(state.raw.history) :]
            if options[0] == _IMPUTED:
                return [pl.imputation.figure(state.processed), None], state.processed.history[-1:]
            words = stage.lower().replace("all steps", "processing")
            unchanged = state.loaded.remember(
                "before",
                (before, words, options),
                lambda: _figure(state, f"Before {words}", before, *options),
            )
            changed = _figure(state, f"After {words}", after, *options)
            return [unchanged, changed], after.history[len(before.history) :]

        def show(prepared: tuple[list[Chart | None], tuple[Step, ...]]) -> None:
            drawn, steps = prepared
            for view, chart in zip(self._charts, drawn, strict=True):
                if chart is not on_show(view):
                    view.show(chart)
            summary = " ".join(for_people(step.summary) for step in steps if step.summary)
            set_text(
                self._summary, summary if steps else "This workflow has no such step, so nothing changes."
            )
            cautions = [caution for step in steps for caution in step.cautions]
            self._lane.notice.say(Message.joined([*cautions, about_test]))

        self._lane.submit(prepare, show)


def _about_test(state: State) -> str:
    """Say what the transformation means for the test, whose control is on another page."""
    ds, test = state.process("transform"), methods.get("test", state.workflow.test)
    if test.why_unsuitable(ds, scale=ds.scale_of().name):
        return (
            f"Nothing can be tested: “{method_label(test)}” does not take values on this scale. Choose "
            "another transformation, or another test on the Results page."
        )
    if "test" in state.settings or not state.outline or state.outline.workflow.test == test.name:
        return ""
    planned = methods.get("test", state.outline.workflow.test)
    return f"The test is now “{method_label(test)}”, because “{method_label(planned)}” needs logged values."


def _figure(
    state: State, title: str, ds: Dataset, view: str, sample: str | None, colour: str | None
) -> Figure:
    layer = ds.layer_name(None)
    if view == "MA":
        # Once runs are merged, the chosen one is gone.
        figure = pl.sample_ma.figure(ds, sample if sample in ds.sample_names else None, layer=layer)
    elif view == "PCA":
        figure = pca_figure(ds, layer, figures.other_than_group(ds, colour))
    elif view == "Densities":
        figure = pl.densities.figure(ds, layer=layer)
    elif view == "Missing values":
        figure = missing_figure(ds, layer, _mapped_rows(state, ds))
    else:
        figure = boxes_figure(ds, layer)
    return replace(figure, title=title)


def _mapped_rows(state: State, ds: Dataset) -> Codes | None:
    """Give the map's rows, which every method shares unless it drops or merges rows or samples."""
    raw = state.raw
    if ds.level != raw.level or ds.shape != raw.shape or not ds.ids.equals(raw.ids):
        return None
    return state.loaded.remember("mapped rows", raw, lambda: mapped_rows(raw))
