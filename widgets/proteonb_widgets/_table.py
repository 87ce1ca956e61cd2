"""A table of any length, of which the browser only ever holds one page."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import anywidget
import numpy as np
import pandas as pd
import traitlets

from proteonb._core.messages import listing
from proteonb._core.parameters import Parameter
from proteonb.errors import DataError
from proteonb_widgets._assets import asset


class LiveTable(anywidget.AnyWidget):
    """Show a DataFrame in pages, with a search box, sortable columns and rows that can be selected.

    Parameters
    ----------
    frame
        The first table to show. Its index, as text, gives the rows' ids, which must be unique.
    page_size
        Rows on a page.
    multiple
        Whether a click with Ctrl, Cmd or Shift adds to the selection.

    Attributes
    ----------
    selected
        The ids of the selected rows. Setting it turns to the page of the last one.
    search
        Only rows with this text in their id or in a text column are listed, in any letter case.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> table = pn.widgets.LiveTable(pd.DataFrame({"log2fc": [1.5, -2.0]}, index=["P1", "Q2"]))
    >>> table.search = "q"
    >>> list(table.listed.index)
    ['Q2']
    """

    _esm = asset("table.js")
    _css = asset("table.css")

    selected: traitlets.List[str] = traitlets.List().tag(sync=True)
    search = traitlets.Unicode().tag(sync=True)
    multiple = traitlets.Bool().tag(sync=True)
    # The position of the sorted column, where the id is 0, and whether it descends; or empty.
    _sort: traitlets.List[int] = traitlets.List().tag(sync=True)
    _page = traitlets.Dict().tag(sync=True)
    _prompt = traitlets.Unicode("Search").tag(sync=True)
    _fills = traitlets.Bool().tag(sync=True)
    # Columns that name the rows besides their ids. If there are any, only they and the ids are searched.
    _names: Sequence[str] | None = None

    def __init__(
        self, frame: pd.DataFrame | None = None, *, page_size: int = 10, multiple: bool = False
    ) -> None:
        super().__init__(multiple=multiple)
        self._page_size = Parameter(kind=int, minimum=1, default=10).check(page_size, "page_size")
        self._frame = pd.DataFrame()
        self.on_msg(self._answer)
        self.observe(lambda change: self._list(), ["search", "_sort"])
        self.observe(lambda change: self._reveal(), "selected")
        self.show(frame)

    @property
    def frame(self) -> pd.DataFrame:
        """The whole table on show."""
        return self._frame

    @property
    def listed(self) -> pd.DataFrame:
        """The rows that match the search, in the order shown, from all pages."""
        return self._frame.iloc[self._rows]

    def show(self, frame: pd.DataFrame | None) -> None:
        """Show another table, or none. The search, the sorting and the selected rows that remain are kept."""
        frame = pd.DataFrame() if frame is None else frame
        ids = pd.Index([str(label) for label in frame.index], dtype=object)
        if ids.has_duplicates:
            raise DataError(
                f"The table's index repeats {listing(ids[ids.duplicated()].unique())}, so a click could not "
                "name one row. Give it a unique index, as with reset_index()."
            )
        same_columns = frame.columns.equals(self._frame.columns)
        self._frame, self._ids = frame, ids
        self._haystack: pd.Series | None = None
        with self.hold_sync():
            if not same_columns:
                self._sort = []
            self._list()
            self.selected = [label for label in self.selected if label in ids]
            self._reveal()

    @traitlets.validate("selected")
    def _known_ids(self, proposal: traitlets.Bunch) -> list[str]:
        labels = [str(label) for label in proposal["value"]]
        if absent := [label for label in labels if label not in self._ids]:
            raise DataError(f"The table has no row {listing(absent)}. Select ids from its index.")
        return labels

    def _column(self, position: int) -> pd.Series:
        column = self._frame.iloc[:, position - 1] if position else self._frame.index.to_series()
        return column.reset_index(drop=True)

    def _matching(self) -> np.ndarray:
        if not self.search.strip():
            return np.arange(len(self._ids))
        if self._haystack is None:
            searched = [self._names is None or name in self._names for name in self._frame.columns]
            columns = [self._column(int(at) + 1) for at in np.flatnonzero(searched)]
            texts = [column.astype(object).map(_spell) for column in columns if not _is_numeric(column)]
            lines = ["\n".join(cells).casefold() for cells in zip(self._ids, *texts, strict=True)]
            self._haystack = pd.Series(lines, dtype=object)
        return np.flatnonzero(self._haystack.str.contains(self.search.strip().casefold(), regex=False))

    def _best_first(self, rows: np.ndarray) -> np.ndarray:
        """Put whole names before names that start with the search, and those before the rest."""
        if self._names is None or self._haystack is None or not self.search.strip():
            return rows
        lines, start = (
            self._haystack.iloc[rows],
            rf"(?:^|[\n;|,] *){re.escape(self.search.strip().casefold())}",
        )
        is_whole = lines.str.contains(rf"{start}(?:$|[\n;|,])").to_numpy(dtype=bool)
        is_start = lines.str.contains(start).to_numpy(dtype=bool)
        return rows[np.lexsort((~is_start, ~is_whole))]

    def _list(self) -> None:
        self._rows = self._matching()
        if self._sort and self._sort[0] <= self._frame.shape[1]:
            keys = self._column(self._sort[0]).iloc[self._rows].astype(object)
            if not _is_numeric(self._column(self._sort[0])):
                keys = keys.map(lambda cell: _spell(cell).casefold() or None)
            self._rows = keys.sort_values(ascending=not self._sort[1], kind="stable").index.to_numpy()
        self._rows = self._best_first(self._rows)
        self._turn_to(0)

    def _reveal(self) -> None:
        if self.selected and set(self.selected).isdisjoint(self._page["ids"]):
            places = np.flatnonzero(self._rows == self._ids.get_loc(self.selected[-1]))
            if places.size:
                self._turn_to(int(places[0]) // self._page_size)

    def _turn_to(self, number: int) -> None:
        last = max(0, len(self._rows) - 1) // self._page_size
        number = min(max(number, 0), last)
        rows = self._rows[number * self._page_size :][: self._page_size]
        page = self._frame.iloc[rows]
        self._page = {
            "headers": [str(self._frame.index.name or ""), *map(str, page.columns)],
            "numeric": [False, *(_is_numeric(column) for _, column in page.items())],
            "ids": list(self._ids[rows]),
            "cells": [[_spell(cell) for cell in cells[1:]] for cells in page.itertuples(name=None)],
            "pinned": bool(self._names) and page.columns[:1].isin(self._names or ()).any().item(),
            "number": number,
            "last": last,
            "first_row": number * self._page_size + 1,
            "total": len(self._rows),
        }

    def _answer(self, widget: object, message: dict[str, str], buffers: object) -> None:
        if message.get("type") == "turn":
            self._turn_to(int(message["number"]))
        elif message.get("type") == "fit":
            self._page_size = max(1, int(message["rows"]))
            self._turn_to((self._page["first_row"] - 1) // self._page_size)
        elif message.get("type") == "find":
            self.search = message["text"]
            if self.search.strip() and len(self._rows):
                self.selected = [self._ids[self._rows[0]]]


def filling_table(prompt: str = "Search", names: Sequence[str] | None = None) -> LiveTable:
    """Make a table with as many rows as fit its place. A search ranks its matches in the columns `names`."""
    table = LiveTable(multiple=names is not None)
    table._prompt, table._fills, table._names = prompt, True, names
    return table


def selection(table: str, doc: str) -> Any:
    """Make a property of the selected row of one of a viewer's tables."""
    return property(
        lambda viewer: next(iter(getattr(viewer, table).selected), None),
        lambda viewer, name: setattr(getattr(viewer, table), "selected", [name]),
        doc=doc,
    )


def _is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "fiu"


def _spell(cell: object) -> str:
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return ""
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if isinstance(cell, float | np.floating):
        cell = float(cell)
        # A number that was rounded for show, such as a mass, keeps its digits.
        if abs(cell) < 1e6 and round(cell, 4) == cell:
            return f"{cell:.4f}".rstrip("0").rstrip(".")
        return f"{cell:.0f}" if 1e3 <= abs(cell) < 1e6 else f"{cell:.4g}"
    return str(cell)
