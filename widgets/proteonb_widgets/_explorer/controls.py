"""Controls made from the registry's declarations, and small pieces of layout."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from typing import Any

import ipywidgets as widgets
import traitlets

from proteonb import methods
from proteonb.dataset import Dataset
from proteonb.errors import MethodError

_LABEL = {"description_width": "initial"}


def text(words: str, kind: str = "hint") -> widgets.HTML:
    """Make a ``"hint"`` or a ``"heading"``; `set_text` changes it."""
    widget = widgets.HTML()
    for name in (f"pn-{kind}", "tex2jax_ignore", "mathjax_ignore"):
        widget.add_class(name)
    set_text(widget, words)
    return widget


def set_text(widget: widgets.HTML, words: str) -> None:
    widget.value = html.escape(words).replace("\n", "<br>")


def card(title: str, *children: widgets.Widget, width: int = 205) -> widgets.VBox:
    """Group controls under a heading."""
    box = widgets.VBox([text(title, "heading"), *children], layout={"width": f"{width}px"})
    box.add_class("pn-card")
    return box


def field(label: str, placeholder: str = "", tooltip: str = "") -> widgets.Text:
    """Make a text box that reports on Enter or on leaving it."""
    return widgets.Text(
        description=label,
        placeholder=placeholder,
        tooltip=tooltip,
        continuous_update=False,
        style=_LABEL,
        layout={"width": "auto"},
    )


def menu(label: str, options: Sequence[Any] = (), tooltip: str = "") -> widgets.Dropdown:
    return widgets.Dropdown(
        description=label, options=options, tooltip=tooltip, style=_LABEL, layout={"width": "auto"}
    )


def tick(label: str, tooltip: str = "") -> widgets.Checkbox:
    return widgets.Checkbox(description=label, tooltip=tooltip, indent=False, layout={"width": "auto"})


def switch(options: Sequence[str]) -> widgets.ToggleButtons:
    return widgets.ToggleButtons(options=options, style={"button_width": "auto"})


def offer(control: Any, options: Sequence[Any], value: Any = None) -> None:
    """Change a control's options, keeping its value, or the given one, if it is among them."""
    value = control.value if value is None else value
    if tuple(options) != control.options:
        control.options = tuple(options)
    control.value = value if value in options else next(iter(options), None)


def show_if(widget: widgets.Widget, shown: object) -> None:
    widget.layout.display = None if shown else "none"


def number(words: str, name: str) -> float:
    """Read a typed number; one without a point is an int."""
    words = words.strip().replace(",", ".")
    try:
        return int(words) if words.lstrip("+-").isdigit() else float(words)
    except ValueError:
        raise MethodError(f"{name} must be a number, not {words!r}.") from None


class StepControl(widgets.VBox):
    """A step's method, its description and its parameters. `edits` counts the user's changes."""

    edits = traitlets.Int()

    def __init__(self, step: str) -> None:
        self._step, self._syncing = step, False
        self._menu, self._description, self._box = menu(""), text(""), widgets.VBox()
        self._fields: dict[str, Any] = {}
        self._shown: str | None = None
        super().__init__([self._menu, self._box, self._description])
        self.add_class(f"pn-step-{step}")
        self._menu.observe(self._edited, "value")

    @property
    def choice(self) -> Any:
        """The method and parameters, as a Workflow takes them. A newly chosen method has its defaults."""
        name = self._menu.value
        if name != self._shown or not self._fields:
            return name
        specs = methods.get(self._step, name).parameters
        return {
            "method": name,
            **{key: _read(control, specs[key], key) for key, control in self._fields.items()},
        }

    def sync(self, name: str | None, params: Mapping[str, Any], assumptions: str, ds: Dataset | None) -> None:
        """Show a workflow's step, and offer the methods that suit the data and the assumptions."""
        offered = [
            method.name
            for method in methods.available(self._step)
            if method.name == name
            or ((method.assumption or "") in assumptions and not (ds and method.why_unsuitable(ds)))
        ]
        self._syncing = True
        try:
            offer(self._menu, offered if self._step == "test" else ["none", *offered], name or "none")
            if self._menu.value != self._shown:
                self._rebuild(name)
            for key, control in self._fields.items():
                control.value = _spell(params[key]) if isinstance(control, widgets.Text) else params[key]
        finally:
            self._syncing = False

    def _rebuild(self, name: str | None) -> None:
        method, old = methods.get(self._step, name) if name else None, list(self._fields.values())
        self._shown = name or "none"
        self._fields = {
            key: _control(key, spec) for key, spec in (method.parameters if method else {}).items()
        }
        for control in self._fields.values():
            control.observe(self._edited, "value")
        self._box.children = list(self._fields.values())
        set_text(self._description, method.description if method else "")
        for control in old:
            control.close()

    def _edited(self, change: Any) -> None:
        if not self._syncing:
            self.edits += 1


def _control(name: str, spec: methods.Parameter) -> Any:
    if spec.choices:
        return menu(
            name,
            [(str(choice), choice) for choice in dict.fromkeys([spec.default, *spec.choices])],
            spec.description,
        )
    if spec.kind is bool:
        return tick(name, spec.description)
    return field(name, "a, b, …" if spec.kind is list else "not set", spec.description)


def _spell(value: Any) -> str:
    return (
        "" if value is None else ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    )


def _read(control: Any, spec: methods.Parameter, name: str) -> Any:
    if not isinstance(control, widgets.Text):
        return control.value
    words = control.value.strip()
    if not words:
        return spec.default
    if spec.kind in (list, tuple):
        return [item.strip() for item in words.split(",") if item.strip()]
    return words if spec.kind is str else number(words, name)
