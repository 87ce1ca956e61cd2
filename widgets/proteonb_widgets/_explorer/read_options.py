"""The controls for how a table is read."""

from __future__ import annotations

from collections.abc import Mapping

import ipywidgets as widgets
import traitlets

from proteonb import io
from proteonb._core.levels import LEVELS
from proteonb.numerics.scales import RAW_SCALES
from proteonb.pl._names import capitalized
from proteonb_widgets._explorer.controls import (
    bounded,
    field,
    items,
    menu,
    offer,
    show_if,
    styled,
    text,
    tick,
)
from proteonb_widgets._explorer.data import TableSource
from proteonb_widgets._explorer.words import READ_LABELS

_DETECT = ("Detect", "")
_SEPARATORS = [("Tab", "\t"), ("Comma", ","), ("Semicolon", ";"), ("Space", " ")]
_ROLES = {"protein": "Protein ids", "values": "Samples", "sample": "Sample names", "value": "Values"}


class ReadOptions(widgets.VBox):
    """The arguments of `proteonb.read`, as controls. `edits` counts the changes."""

    edits = traitlets.Int()

    def __init__(self) -> None:
        label = READ_LABELS
        self.controls: dict[str, widgets.ValueWidget] = {
            "level": menu(label["level"]),
            "quantity": menu(label["quantity"]),
            "scale": menu(label["scale"], [_DETECT, *((name, name) for name in RAW_SCALES)]),
            "localization": field(label["localization"], "0.75", "A site's probability. 0 keeps every site."),
            "q_value": field(label["q_value"], "0.01", "In reports that have q-values. 1 keeps every row."),
            "run_q_value": field(
                label["run_q_value"], "0.05", "DIA-NN's PG.Q.Value, as in its own matrices."
            ),
            "contaminants": field(label["contaminants"], "e.g. _BOVIN"),
            "keep": field(label["keep"], "e.g. KRT18, ALB", "Genes or accessions that are no contaminants."),
            "keep_flagged": tick(label["keep_flagged"]),
            "format": menu(
                label["format"], [_DETECT, *((name, name) for name in io.formats()["format"].unique())]
            ),
            "part": field(label["part"], "detect", "A workbook's sheet, or a file in a zip archive."),
            "decimal": menu(label["decimal"], [_DETECT, ("Point", "."), ("Comma", ",")]),
            "delimiter": menu(label["delimiter"], [_DETECT, *_SEPARATORS]),
            "encoding": field(label["encoding"], "detect"),
        }
        self._roles = {role: field(words, "header") for role, words in _ROLES.items()}
        self._roles["values"].placeholder = "header, header, …"
        hint = text("A wide table has a column for each sample. A long one has names and values.")
        super().__init__(
            [*self.controls.values(), text(label["columns"], "heading"), hint, *self._roles.values()]
        )
        styled(self, "stack")
        for control in (*self.controls.values(), *self._roles.values()):
            control.observe(self._edited, "value")
        self.reset()

    def reset(self) -> None:
        """Start afresh, since the last file's quantity and scale say nothing about the next."""
        for name in ("level", "quantity"):
            offer(self.controls[name], [])
            show_if(self.controls[name], False)
        for control in (*self.controls.values(), *self._roles.values()):
            if isinstance(control, widgets.Checkbox):
                control.value = False
            elif control.value:
                control.value = ""

    @property
    def arguments(self) -> dict[str, object]:
        """The arguments that differ from the defaults."""
        given = {name: control.value for name, control in self.controls.items() if control.value}
        for name in given.keys() & {"contaminants", "keep"}:
            given[name] = items(given[name])
        for name in given.keys() & {"localization", "q_value", "run_q_value"}:
            given[name] = bounded(given[name], f"“{READ_LABELS[name]}”", 0, 1)
        if given.get("level") == "protein":
            del given["level"]
        columns = {role: box.value.strip() for role, box in self._roles.items() if box.value.strip()}
        if "values" in columns:
            columns["values"] = items(columns["values"])
        return given | ({"columns": columns} if columns else {})

    def show(self, source: TableSource, level: str) -> None:
        """Show how a table was read."""
        self.reset()
        if source.found:
            self.describe(source.found, level)
        columns = source.options.get("columns")
        for controls, given in ((self.controls, source.options), (self._roles, columns)):
            for name, value in given.items() if isinstance(given, Mapping) else ():
                if name in controls:
                    _put(controls[name], value)

    def describe(self, found: io.Inspection, level: str) -> None:
        """Offer the levels and quantities that a file has."""
        levels = [(capitalized(f"{LEVELS[name].noun}s"), name) for name in found.levels]
        offer(self.controls["level"], levels, level)
        offer(self.controls["quantity"], found.quantities.get(level, ()))
        show_if(self.controls["level"], len(levels) > 1)
        show_if(self.controls["quantity"], self.controls["quantity"].options)
        show_if(self.controls["localization"], level == "site")
        show_if(self.controls["run_q_value"], found.format == "diann")

    def _edited(self, change: object) -> None:
        self.edits += 1


def _put(control: widgets.ValueWidget, value: object) -> None:
    if isinstance(control, widgets.Dropdown):
        offer(control, control.options, value)
    elif isinstance(control, widgets.Checkbox):
        control.value = bool(value)
    else:
        control.value = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
