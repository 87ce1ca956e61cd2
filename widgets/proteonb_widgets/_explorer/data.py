"""A loaded table with the user's corrections to its sample sheet, and what was computed from it."""

from __future__ import annotations

import re
import threading
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd

from proteonb import io
from proteonb._core.messages import silenced
from proteonb._core.sheet import as_label
from proteonb.analysis._own_normalization import raw_values
from proteonb.dataset import Dataset
from proteonb.errors import DataError, ProteonbError

T = TypeVar("T")
# By column, and then by sample: the text that the user put in each cell.
Edits = Mapping[str, Mapping[str, str]]
_GIVEN = "data = ds  # The Dataset that the widget was given."
_REMEMBERED = 4
# A leading zero marks a label, such as 007.
_NUMBER = re.compile(r"[+-]?(0|[1-9]\d*)([.,]\d+)?")


@dataclass(frozen=True, eq=False)
class Data:
    """A loaded Dataset with the user's corrections, and the results computed from it so far.

    Attributes
    ----------
    origin
        The code that loads it as ``data``.
    name, about
        What the user knows it by, and a line on where it came from.
    proposed
        Whether the groups are a guess from the samples' names that nobody has confirmed.
    truth
        An example study's known changes.
    """

    loaded: Dataset
    origin: str = _GIVEN
    name: str = ""
    about: str = ""
    edits: Edits = field(default_factory=dict)
    left_out: frozenset[str] = frozenset()
    proposed: bool = False
    truth: pd.DataFrame | None = None
    _locks: dict[str, threading.RLock] = field(
        default_factory=lambda: defaultdict(threading.RLock), init=False
    )
    _memory: dict[str, list[tuple[object, Any]]] = field(default_factory=dict, init=False)

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The edited sheet of every loaded sample, as text. The groups come first."""
        sheet = self.loaded.samples
        columns = {}
        for column in dict.fromkeys(["group", *sheet.columns, *self.edits]):
            before = sheet[column].astype(object) if column in sheet else [""] * len(sheet)
            edits = self.edits.get(column, {})
            columns[column] = [
                edits.get(name, as_label(cell)) for name, cell in zip(sheet.index, before, strict=True)
            ]
        return pd.DataFrame(columns, sheet.index, dtype=object)

    @cached_property
    def ungrouped(self) -> list[str]:
        """The samples that lack a group although others have one. They cannot be analysed."""
        is_blank = self.cells["group"] == ""
        return [] if is_blank.all() else list(self.cells.index[is_blank])

    @cached_property
    def _rows(self) -> list[str]:
        """The edited sheet's samples. Their order sets that of the groups, so the loaded ones come first."""
        order = list(dict.fromkeys([*self.loaded.groups, *self.edits.get("group", {}).values(), ""]))
        groups = self.cells["group"].drop(self.ungrouped)
        return sorted(groups.index, key=lambda name: order.index(groups[name]))

    @cached_property
    def _columns(self) -> dict[str, Sequence[object] | None]:
        """The values of each edited column; None if it is empty."""
        columns: dict[str, Sequence[object] | None] = {}
        for column in self.edits:
            cells = list(self.cells.loc[self._rows, column])
            values = cells if column == "group" else _typed(cells)
            columns[column] = values if any(cells) else None
        return columns

    @cached_property
    def labelled(self) -> Dataset:
        """The raw values with the edited sheet. The samples that are `left_out` are still in it."""
        if not self.edits:
            return raw_values(self.loaded)
        sheet = self.loaded.samples.loc[self._rows].copy()
        for column, values in self._columns.items():
            if values is not None:
                sheet[column] = values
            elif column in sheet:
                del sheet[column]
        with silenced():
            return raw_values(self.loaded).with_samples(sheet)

    @cached_property
    def excluded(self) -> list[str]:
        """The samples of `labelled` that the user left out."""
        return [name for name in self.labelled.sample_names if name in self.left_out]

    @cached_property
    def used(self) -> Dataset:
        """The raw values of the samples in use."""
        if len(self.excluded) == self.labelled.shape[1]:
            raise DataError("That would leave no sample.")
        if not self.excluded:
            return self.labelled
        return self.labelled.select(samples=~self.labelled.sample_names.isin(self.excluded))

    @property
    def code(self) -> str:
        """The Python that gives `labelled` as ``data``."""
        if not self.edits:
            return self.origin
        lines = [self.origin, f"sheet = data.samples.loc[{self._rows!r}].copy()"]
        for column, values in self._columns.items():
            if values is not None:
                lines.append(f"sheet[{column!r}] = {values!r}")
            elif column in self.loaded.samples:
                lines.append(f"del sheet[{column!r}]")
        return "\n".join([*lines, "data = data.with_samples(sheet)"])

    def edited(self, edits: Edits) -> Data:
        """Change some cells of the sheet. To correct a proposed group is to have checked the groups."""
        merged = {
            column: {**self.edits.get(column, {}), **edits.get(column, {})}
            for column in [*self.edits, *edits]
        }
        return replace(self, edits=merged, proposed=self.proposed and "group" not in edits)

    def with_proposed_groups(self) -> Data:
        """Fill in the groups, and any subjects, that the samples' names suggest."""
        known = self.loaded.samples.columns
        with silenced():
            source = list(self.loaded.sample_names) if self.loaded.groups else self.loaded
            sheet = io.propose_samples(source).set_index("sample")
        if not sheet["group"].any():
            return self
        new = [column for column in sheet if column == "group" or column not in known]
        return replace(
            self.edited({name: sheet[name].map(as_label).to_dict() for name in new}), proposed=True
        )

    def lock(self, slot: str) -> threading.RLock:
        """Give the lock of one kind of work on these data."""
        return self._locks[slot]

    def remember(self, slot: str, key: object, compute: Callable[[], T]) -> T:
        """Keep a slot's last few results, or the user's mistakes that they ended in, by their keys."""
        with self.lock(slot):
            kept = self._memory.setdefault(slot, [])
            found = [outcome for known, outcome in kept if known == key]
            if not found:
                try:
                    with silenced():
                        found = [compute()]
                except ProteonbError as error:
                    found = [error]
                kept[:] = [(key, found[0]), *kept[: _REMEMBERED - 1]]
        if isinstance(found[0], ProteonbError):
            raise found[0]
        return found[0]


def _typed(cells: list[str]) -> Sequence[object]:
    """Read a column as numbers if all of its filled cells are numbers."""
    if not all(_NUMBER.fullmatch(cell) for cell in cells if cell):
        return [cell or None for cell in cells]
    is_whole = all(cell.lstrip("+-").isdigit() for cell in cells if cell)
    kind = int if is_whole else float
    return [kind(cell.replace(",", ".")) if cell else None for cell in cells]
