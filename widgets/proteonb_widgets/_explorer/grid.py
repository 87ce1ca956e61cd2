"""The sample sheet as a spreadsheet."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal, TypedDict

import anywidget
import traitlets

from proteonb._core.sheet import fold
from proteonb.dataset import Dataset
from proteonb.errors import SampleError
from proteonb.pl._parts import group_colours
from proteonb_widgets._assets import asset
from proteonb_widgets._explorer.data import Data
from proteonb_widgets._explorer.pasting import filled, pasted


class Gesture(TypedDict, total=False):
    """What the browser sends. Each type has only some of the fields."""

    type: Literal["use", "add", "fill", "paste", "undo"]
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
    _sheet: Any = traitlets.Dict({"columns": [], "rows": []}).tag(sync=True)

    def __init__(self, heard: Callable[[Gesture], None]) -> None:
        super().__init__()
        self.on_msg(lambda widget, gesture, buffers: heard(gesture))

    def show(self, data: Data, analysed: Dataset) -> None:
        """Show every loaded sample. Those that are not in `analysed` are struck out."""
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
        self._sheet = {"columns": list(data.cells.columns), "rows": rows}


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
