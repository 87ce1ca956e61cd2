"""The sample sheet as a spreadsheet."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Literal, TypedDict

import anywidget
import traitlets

from proteonb._core.sheet import fold
from proteonb.dataset import Dataset
from proteonb.design._model import group_header
from proteonb.errors import SampleError
from proteonb.pl._parts import group_colours
from proteonb_widgets._assets import asset
from proteonb_widgets._explorer.data import Data
from proteonb_widgets._explorer.pasting import filled, pasted

_ROLES = {
    "group": "The levels that are compared",
    "factor": "Something else that was varied on purpose",
    "time": "Times, visits or doses",
    "subject": "The source that samples share, such as a person or an animal",
    "replicate": "The same, numbered anew in each group",
    "batch": "Handling or measurement, such as a plate or a day",
    "covariate": "A trait to adjust for, such as age",
    "ignore": "Anything else, including what follows from the group",
}


class Gesture(TypedDict, total=False):
    """What the browser sends. Each type has only some of the fields."""

    type: Literal["use", "add", "fill", "paste", "role"]
    samples: list[str]
    columns: list[str]
    below: list[str]
    column: str
    text: str
    used: bool


class SampleGrid(anywidget.AnyWidget):
    """Shows the sheet, and hands each of the user's gestures to `heard`. `corrected` says what one means."""

    _esm = asset("grid.js")
    _css = asset("grid.css")
    _sheet: Any = traitlets.Dict({"columns": [], "rows": [], "roles": {}, "declared": {}, "guessed": {}}).tag(
        sync=True
    )

    def __init__(self, heard: Callable[[Gesture], None]) -> None:
        super().__init__()
        self.on_msg(lambda widget, gesture, buffers: heard(gesture))

    def show(
        self, data: Data, analysed: Dataset, declared: Mapping[str, str], found: Mapping[str, str]
    ) -> None:
        """Show every loaded sample, and each column's role. Samples not in `analysed` are struck out."""
        headers = {column: header_of(data, column) for column in data.cells.columns}
        colours, names = group_colours(analysed), set(analysed.sample_names)
        rows = [
            {
                "name": name,
                "cells": cells,
                "used": name not in data.left_out,
                "analysed": name in names,
                "colour": colours.get(cells[0]),
            }
            for name, *cells in data.cells.itertuples(name=None)
        ]
        self._sheet = {
            "columns": list(data.cells.columns),
            "rows": rows,
            "roles": _ROLES,
            "declared": {
                column: declared[header] for column, header in headers.items() if header in declared
            },
            "guessed": {
                column: found[header]
                for column, header in headers.items()
                if header in found and header not in declared
            },
        }


def header_of(data: Data, column: str) -> str:
    """Give the name by which a role refers to a column of the grid."""
    return group_header(data.labelled) if column == "group" else column


def corrected(data: Data, gesture: Gesture) -> Data:
    """Apply a tick, a new column, a typed value or a paste to the sheet."""
    kind = gesture["type"]
    if kind == "use":
        samples = frozenset(gesture["samples"])
        return replace(data, left_out=data.left_out - samples if gesture["used"] else data.left_out | samples)
    if kind == "add":
        column = gesture["column"].strip()
        if fold(column) in map(fold, ["sample", *data.cells.columns]):
            raise SampleError(f"The sheet already has a column called {column!r}.")
        return data.edited({column: {}})
    if kind == "fill":
        return data.edited(filled(gesture["samples"], gesture["columns"], gesture["text"]))
    places = gesture["samples"], gesture["columns"], gesture["below"]
    return data.edited(pasted(data.cells, gesture["text"], *places))
