"""A loaded table with the user's corrections to its sample sheet, and what was computed from it."""

from __future__ import annotations

import re
import secrets
import threading
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd

from proteonb import io
from proteonb._core.messages import silenced
from proteonb._core.sheet import as_label, fold
from proteonb.analysis._own_normalization import raw_values
from proteonb.dataset import Dataset
from proteonb.errors import DataError, ProteonbError
from proteonb_widgets._explorer.regrouping import renamed_groups

T = TypeVar("T")
# By column, and then by sample: the text that the user put in each cell.
Edits = Mapping[str, Mapping[str, str]]
_GIVEN = "data = ds  # The Dataset that the widget was given."
_REMEMBERED = 4
# A leading zero marks a label, such as 007.
_NUMBER = re.compile(r"[+-]?(0|[1-9]\d*)([.,]\d+)?")


@dataclass(frozen=True)
class TableSource:
    """The files that a table was read from, the user's options, and what else the table offers."""

    table: str
    sheet: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    found: io.Inspection | None = None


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
    group_order
        Once a group was renamed: the groups in order, with the new name in the place of the old.
    study
        Tells one study from another of the same name, through all corrections.
    """

    loaded: Dataset
    origin: str = _GIVEN
    name: str = ""
    about: str = ""
    edits: Edits = field(default_factory=dict)
    left_out: frozenset[str] = frozenset()
    proposed: bool = False
    truth: pd.DataFrame | None = None
    source: TableSource | None = None
    group_order: tuple[str, ...] = ()
    study: str = field(default_factory=lambda: secrets.token_hex(8))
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

    @property
    def _order(self) -> list[str]:
        typed = self.edits.get("group", {}).values()
        return list(dict.fromkeys([*self.group_order, *self.loaded.groups, *typed, ""]))

    @cached_property
    def _rows(self) -> list[str]:
        """The edited sheet's samples. Their order sets that of the groups, so the loaded ones come first."""
        order = self._order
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
        changed = replace(self, edits=merged, proposed=self.proposed and "group" not in edits)
        if renamed := renamed_groups(self.cells["group"], changed.cells["group"]):
            order = dict.fromkeys(renamed.get(group, group) for group in self._order if group)
            return replace(changed, group_order=tuple(order))
        return changed

    def with_corrections_of(self, old: Data) -> Data:
        """Carry over the ticks and the typed cells. A new sheet's own columns replace the typed ones."""
        names = set(self.loaded.sample_names)
        sheets = [data.source and data.source.sheet for data in (self, old)]
        is_new_sheet = self.source is None or sheets[0] != sheets[1]
        replaced = {fold(column) for column in self.loaded.samples} if is_new_sheet else set()
        if old.proposed and (is_new_sheet or names != set(old.loaded.sample_names)):
            replaced.add("group")
        edits = {
            column: kept
            for column, cells in old.edits.items()
            if fold(column) not in replaced
            and ((kept := {name: cell for name, cell in cells.items() if name in names}) or not cells)
        }
        grouped = old if "group" in edits else self
        return replace(
            self,
            edits={**self.edits, **edits},
            left_out=old.left_out & names,
            proposed=grouped.proposed,
            group_order=grouped.group_order,
            study=old.study,
        )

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

    def forget(self) -> None:
        """Drop what was computed, which the history of changes would otherwise hold on to."""
        self._memory.clear()
        for name in ("labelled", "used"):
            vars(self).pop(name, None)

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
