"""The control of one step of a workflow, made from the registry's declarations."""

from __future__ import annotations

from collections.abc import Collection

import ipywidgets as widgets
import traitlets

from proteonb import methods
from proteonb._core import layers
from proteonb._core.sheet import fold
from proteonb.dataset import Dataset
from proteonb.workflow import Workflow
from proteonb_widgets._explorer.controls import (
    field,
    items,
    menu,
    number,
    offer,
    set_text,
    stack,
    styled,
    text,
    tick,
)
from proteonb_widgets._explorer.words import method_label, parameter_label

_NONE = "none"
_COLUMN = "batch"  # This parameter names a column of the sample sheet.


class StepControl(widgets.VBox):
    """A step's method, its description and its parameters. `edits` counts the user's changes.

    The parameters named in `elsewhere` have their control in another place, and keep their values.
    """

    edits = traitlets.Int()

    def __init__(self, step: str, elsewhere: Collection[str] = ()) -> None:
        self._step, self._elsewhere, self._syncing = step, elsewhere, False
        self._menu, self._description, self._box = menu(""), text(), stack()
        self._fields: dict[str, widgets.ValueWidget] = {}
        self._kept: dict[str, object] = {}
        self._shown: str | None = None
        self._columns: list[str] = []
        super().__init__([self._menu, self._description, self._box])
        styled(self, "stack", f"step-{step}")
        self._menu.observe(self._edited, "value")

    @property
    def choice(self) -> str | dict[str, object] | None:
        """The method and parameters, as a Workflow takes them. A newly chosen method has its defaults."""
        name = self._menu.value
        if name == _NONE:
            return None
        specs = methods.get(self._step, name).parameters
        params = {key: value for key, value in self._kept.items() if key in specs and value is not None}
        if name == self._shown:
            params |= {key: _read(control, specs[key], key) for key, control in self._fields.items()}
        elif _COLUMN in specs and self._columns:
            params[_COLUMN] = min(self._columns, key=lambda column: fold(column) != _COLUMN)
        return {"method": name, **params} if params else name

    def sync(self, workflow: Workflow, assumptions: str, ds: Dataset | None) -> None:
        """Show a workflow's step, and offer the methods that suit the data and the assumptions."""
        name, params = getattr(workflow, self._step), workflow.params[self._step]
        offered = [
            (method_label(method), method.name)
            for method in methods.available(self._step)
            if method.name == name
            or ((method.assumption or "") in assumptions and not (ds and method.why_unsuitable(ds)))
        ]
        self._kept = {key: params[key] for key in self._elsewhere if key in params}
        self._columns = [column for column in layers.sample_table(ds) if column != "group"] if ds else []
        self._syncing = True
        try:
            offer(self._menu, offered if self._step == "test" else [("None", _NONE), *offered], name or _NONE)
            if self._menu.value != self._shown:
                self._rebuild(name)
            for key, control in self._fields.items():
                if key == _COLUMN:
                    offer(control, list(dict.fromkeys([*self._columns, params[key]])))
                control.value = _spell(params[key]) if isinstance(control, widgets.Text) else params[key]
        finally:
            self._syncing = False

    def _rebuild(self, name: str | None) -> None:
        method, old = methods.get(self._step, name) if name else None, list(self._fields.values())
        self._shown = name or _NONE
        specs = method.parameters if method else {}
        self._fields = {key: _control(key, spec) for key, spec in specs.items() if key not in self._elsewhere}
        for control in self._fields.values():
            control.observe(self._edited, "value")
        self._box.children = list(self._fields.values())
        set_text(self._description, method.description if method else "")
        for control in old:
            control.close()

    def _edited(self, change: object) -> None:
        if not self._syncing:
            self.edits += 1


def _control(name: str, spec: methods.Parameter) -> widgets.ValueWidget:
    label = parameter_label(name)
    if name == _COLUMN:
        return menu("Column", (), spec.description)
    if spec.choices:
        choices = dict.fromkeys([spec.default, *spec.choices])
        return menu(label, [(str(choice), choice) for choice in choices], spec.description)
    if spec.kind is bool:
        return tick(label, spec.description)
    return field(label, "a, b, …" if spec.kind is list else "not set", spec.description)


def _spell(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return "" if value is None else str(value)


def _read(control: widgets.ValueWidget, spec: methods.Parameter, name: str) -> object:
    if not isinstance(control, widgets.Text):
        return control.value
    words = control.value.strip()
    if not words:
        return spec.default
    if spec.kind in (list, tuple):
        return items(words)
    return words if spec.kind is str else number(words, f"“{parameter_label(name)}”")
