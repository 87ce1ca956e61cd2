"""The one table reader: a grid with a known header, read by column and in batches."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import takewhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from proteonb._core.messages import counted
from proteonb._core.sheet import fold
from proteonb.errors import ReadError
from proteonb.io._text import limits
from proteonb.io._text.footer import footer_start
from proteonb.io._text.grids import Batch, Grid, ParquetGrid
from proteonb.io._text.numbers import NumberReader, is_number
from proteonb.numerics import Array, Mask

_INVISIBLE = "\ufeff\u200b\u200e\u200f"
_ID = re.compile(r"(?i)protein|accession|gene|\bid")


def tidy(cell: str) -> str:
    """Take off a cell's stray spaces, and spell its accents one way."""
    return unicodedata.normalize("NFC", cell).replace("\u00a0", " ").strip().strip(_INVISIBLE).strip()


def text(cells: pa.Array) -> pa.Array:
    """Do the same to a column."""
    if not pa.types.is_string(cells.type):
        return cells.cast(pa.string()).fill_null("")
    cells = pc.ascii_trim_whitespace(cells)
    unusual = pc.invert(pc.string_is_ascii(cells))
    if not unusual.true_count:
        return cells
    return pc.replace_with_mask(
        cells, unusual, pa.array(map(tidy, cells.filter(unusual).to_pylist()), pa.string())
    )


def _annotates_columns(cells: list[str]) -> bool:
    return cells[0].startswith("#!{")


class Table:
    """The rows of a grid below its header.

    Attributes
    ----------
    headers
        The column names, as written but for stray spaces.
    first_rows
        The cells of the first rows below the header.
    annotation_rows
        The rows in which Perseus describes the columns.
    short_headers
        Of a header in two rows, the lower part of each name.
    groups
        Each column's cell in a row of groups below the header, if there is one.
    """

    def __init__(self, grid: Grid, row: int, decimal: str | None = None, *, skip: int = 0) -> None:
        self.grid, self.name, self.row = grid, grid.name, row
        below = [cells for _, cells in grid.head[row + 1 + skip :]]
        self.annotation_rows = [list(map(tidy, cells)) for cells in takewhile(_annotates_columns, below)]
        skip += len(self.annotation_rows)
        self.first_rows = below[len(self.annotation_rows) :]
        self.short_headers: dict[str, str] = {}
        self.groups: list[str] = []
        self.headers = [tidy(cell) for cell in grid.head[row][1]]
        rows = [cells for cells in self.first_rows if len(cells) > 1]
        if {len(cells) for cells in rows} == {len(self.headers) + 1}:
            # Some programs end each row with a separator, and R leaves its row names without a header.
            if not any(cells[-1].strip() for cells in rows):
                self.headers.append("")
            elif not (_ID.search(self.headers[0]) and all(is_number(cells[1]) for cells in rows)):
                self.headers.insert(0, "")
        line, cells = grid.head[row + skip]
        self._after = line + sum(cell.count("\n") for cell in cells) * (grid.delimiter is not None)
        self.numbers = NumberReader(self.name, grid.delimiter, decimal)
        self._note_lines: list[int] = []
        self.width = len(self.headers)
        self._derived: dict[int, tuple[int, Callable[[pa.Array], pa.Array]]] = {}

    @cached_property
    def preamble(self) -> list[list[str]]:
        """The cells above the header."""
        return [[tidy(cell) for cell in cells] for _, cells in self.grid.head[: self.row]]

    @cached_property
    def _positions(self) -> dict[str, int]:
        first_wins = list(enumerate(self.headers))[::-1]
        # Perseus puts a column's type before its name.
        folded = {fold(re.sub("^[CNT]: ", "", header)): at for at, header in first_wins}
        return folded | {header: at for at, header in first_wins}

    def find(self, names: str | Iterable[str]) -> int | None:
        """Find the first of some columns, whatever its letter case and punctuation. ``^…`` is a pattern."""
        for name in [names] if isinstance(names, str) else names:
            if name.startswith("^") and name not in self._positions:
                at = next(
                    (at for at, header in enumerate(self.headers) if re.match(name, header, re.I)), None
                )
                if at is not None:
                    return at
            elif (at := self._positions.get(name, self._positions.get(fold(name) or name))) is not None:
                return at
        return None

    def first_cells(self, at: int) -> list[str]:
        """Give a column's filled cells in the first rows."""
        return [tidy(row[at]) for row in self.first_rows if at < len(row) and row[at].strip()]

    def derive(self, header: str, source: int, convert: Callable[[pa.Array], pa.Array]) -> None:
        """Add or replace a column, as a function of the distinct cells of another."""
        if header not in self.headers:
            self.headers.append(header)
            self._positions[header] = len(self.headers) - 1
        self._derived[self.headers.index(header)] = (source, convert)

    def _with_derived(self, batch: Batch, wanted: Collection[int]) -> Batch:
        columns = dict(batch.columns)
        for at, (source, convert) in self._derived.items():
            if at in wanted:
                encoded = text(batch.columns[source]).dictionary_encode()
                columns[at] = convert(encoded.dictionary).take(encoded.indices)
        return Batch(columns, batch.line)

    def batches(self, wanted: Iterable[int]) -> Iterator[Batch]:
        """Yield some columns, without blank rows, notes and repeats of the header."""
        wanted, n_rows, self._note_lines = set(wanted), 0, []
        stored = sorted({self._derived[at][0] if at in self._derived else at for at in wanted})
        for batch in self.grid.batches(self._after, self.width, sorted({0, *stored})):
            if len(batch) and (unwanted := self._not_data(batch, stored)).any():
                batch = _take(batch, np.flatnonzero(~unwanted))
            n_rows += len(batch)
            if len(batch):
                yield self._with_derived(batch, wanted)
        if not n_rows:
            raise ReadError(f"{self.name} has a header but no rows below it. Export it again.")

    def whole(self, wanted: Iterable[int]) -> Batch:
        """Read some columns in one piece."""
        batches, n_cells = [], 0
        for batch in self.batches(wanted):
            batches.append(batch)
            n_cells += len(batch) * len(batch.columns)
            limits.CELLS.check(n_cells, self.name)
        starts = np.cumsum([0, *map(len, batches)])
        lines = [batch.line for batch in batches]

        def line(row: int) -> int:
            at = int(np.searchsorted(starts, row, side="right")) - 1
            return lines[at](row - int(starts[at]))

        columns = {
            at: pa.concat_arrays([batch.columns[at] for batch in batches]) for at in batches[0].columns
        }
        return Batch(columns, line)

    def read_numbers(self, batch: Batch, positions: Iterable[int]) -> dict[int, Array]:
        """Convert some of a batch's columns."""
        return self.numbers.read(batch, {at: self.headers[at] for at in positions})

    @property
    def ends_in_notes(self) -> bool:
        """Whether the last line read was no row of the table."""
        return self.grid.last_line in self._note_lines[-1:]

    def remarks(self) -> tuple[list[str], list[str]]:
        """Say, once the rows are read, what was irregular: as notes, and as cautions."""
        notes = ["Read the numbers with a decimal comma."] if self.numbers.decimal == "," else []
        if self._note_lines:
            skipped = counted(len(self._note_lines), "line")
            notes.append(
                f"Skipped {skipped} of notes, totals or repeated headers, from line {self._note_lines[0]}."
            )
        cautions = list(self.grid.source.cautions)
        if short := sorted(set(self.grid.short_lines) - set(self._note_lines)):
            cautions.append(
                f"{self.name} has {counted(len(short), 'line')} with fewer cells than the header, such as "
                f"line {short[-1]}. Their last cells were taken as missing: check that none is lost midway."
            )
        return notes, cautions

    def _not_data(self, batch: Batch, wanted: Sequence[int]) -> Mask:
        first = text(batch.columns[0])
        skipped = pc.starts_with(first, "#").to_numpy(zero_copy_only=False).copy()
        if skipped.any():  # A comment has no other cells; "#!{" starts Perseus's rows of column types.
            alone = _all_equal(batch, {at: "" for at in wanted if at})
            skipped &= alone | pc.starts_with(first, "#!{").to_numpy(zero_copy_only=False)
        skipped[footer_start(batch) :] = True
        if not isinstance(self.grid, ParquetGrid) and len(wanted) > 1:
            skipped |= _all_equal(batch, {at: self.headers[at] for at in wanted})
        blank = _all_equal(batch, dict.fromkeys(wanted, ""))
        self._note_lines += [
            batch.line(int(row)) for row in np.flatnonzero(skipped) if not blank[row] or first[row].as_py()
        ]
        return skipped | blank


def _all_equal(batch: Batch, cells: dict[int, str]) -> Mask:
    same = np.ones(len(batch), bool)
    for at, cell in cells.items():
        same &= pc.equal(text(batch.columns[at]), cell).to_numpy(zero_copy_only=False)
        if not same.any():
            break
    return same


def _take(batch: Batch, rows: np.ndarray) -> Batch:
    line = batch.line
    return Batch(
        {at: column.take(rows) for at, column in batch.columns.items()}, lambda at: line(int(rows[at]))
    )


def find_header(grid: Grid, usual_names: Collection[str]) -> int:
    """Find the header of a table in no known layout, below any title."""
    if isinstance(grid, ParquetGrid):
        return 0
    rows = [cells for _, cells in grid.head]
    filled = [{at for at, cell in enumerate(cells) if cell.strip()} for cells in rows]
    used = set().union(*filled[len(rows) // 2 :])
    remarks = [cells[0].startswith(("# ", "##")) for cells in rows]
    wide = [at for at in range(len(rows)) if not remarks[at] and 2 * len(filled[at]) > len(used)]
    wide = wide or [at for at in range(len(rows)) if not remarks[at]] or [0]
    if wide[0] and len(used) == 2 and not rows[wide[0] - 1][0].strip():
        return wide[0] - 1  # One column beside an unnamed index.
    among_values = False
    for at in wide[:10]:
        cells = [rows[at][column] for column in sorted(filled[at])]
        if len(cells) > 1 and any(fold(cell) in usual_names for cell in cells[: 1 if among_values else None]):
            return at
        among_values |= any(map(is_number, cells[1:]))
    return wide[0]
