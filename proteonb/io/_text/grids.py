"""Rows of cells, from delimited text, a worksheet or Parquet, before any row is known to be the header."""

from __future__ import annotations

import csv
import datetime
import io
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from proteonb._core.messages import check_choice, counted
from proteonb.errors import ReadError
from proteonb.io._text import limits
from proteonb.io._text.source import Source, check_unpacked, reporting_damage

# A row's line number, from 1, and its cells.
Record = tuple[int, list[str]]

# What a spreadsheet would run. In text, `write` puts an apostrophe before it, and reading takes that off.
FORMULA = r"'*(?:\s*[=+\-@]|[\t\r])"
_GUARDED = f"^'({FORMULA})"
_HEAD_ROWS = 300
_DELIMITERS = ("\t", ";", ",", "|", " ")


@dataclass(frozen=True)
class Batch:
    """Some rows of the chosen columns, by position. `line` gives a row's line number, for errors."""

    columns: dict[int, pa.Array]
    line: Callable[[int], int]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))


class Grid:
    """Rows held in memory.

    Attributes
    ----------
    head
        The first rows that are not blank.
    last_line, ends_abruptly
        The number of the last line read, and whether it lacked its line end.
    """

    delimiter: str | None = None

    def __init__(self, source: Source, records: Iterable[Record], part: str | None = None) -> None:
        self.source, self.part = source, part
        self.name = f"{source.name} (worksheet {part!r})" if part else source.name
        self._records = [record for record in records if not is_blank(record[1])]
        self.head = self._records[:_HEAD_ROWS]
        self.short_lines: list[int] = []
        self.last_line, self.ends_abruptly = 0, False

    def records(self) -> Iterator[Record]:
        """Yield every row that is not blank."""
        return iter(self._records)

    def batches(self, after: int, width: int, wanted: Sequence[int]) -> Iterator[Batch]:
        """Yield the wanted columns of the rows below line `after`, which have `width` cells."""
        self.short_lines = []
        yield self._batch([record for record in self._records if record[0] > after], width, wanted)

    def _batch(self, records: list[Record], width: int, wanted: Sequence[int]) -> Batch:
        rows = []
        for line, cells in records:
            if not is_blank(cells[width:]):
                raise ReadError(
                    f"Line {line} of {self.name} has {len(cells)} cells, but the header has {width}. A cell "
                    "may hold an unquoted separator, or two lines were joined. Correct that line."
                )
            if len(cells) < width:
                self.short_lines.append(line)
            rows.append(cells + [""] * (width - len(cells)))
        columns = {at: pa.array([row[at] for row in rows], pa.string()) for at in wanted}
        return Batch(columns, [line for line, _ in records].__getitem__)


class TextGrid(Grid):
    """Delimited text, read in blocks. Arrow parses the regular blocks, and Python the others."""

    delimiter: str

    def __init__(self, source: Source, delimiter: str | None = None) -> None:
        super().__init__(source, [])
        text = ""
        for block in source.blocks(first=1 << 18):
            text += block.decode()
            if text.count("\n") > 5 and text.strip():
                break
        lines = text.split("\n")[: 3 * _HEAD_ROWS]
        limits.COLUMNS.check(max(line.count(mark) for line in lines for mark in "\t;,"), self.name)
        declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0])
        if delimiter is not None and (len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n'):
            raise ReadError(f"delimiter= must be one character, such as ',' or '\\t', not {delimiter!r}.")
        self.delimiter = delimiter or (declared[1] if declared else _sniff(lines))
        records = _split(lines[1:], self.delimiter, 2) if declared else _split(lines, self.delimiter, 1)
        self.head = list(islice(records, _HEAD_ROWS))

    def records(self) -> Iterator[Record]:
        for first, _, block in self._numbered_blocks():
            yield from _split(block.decode().split("\n"), self.delimiter, first)

    def batches(self, after: int, width: int, wanted: Sequence[int]) -> Iterator[Batch]:
        self.short_lines = []
        for first, n_lines, block in self._numbered_blocks():
            if (skipped := after + 1 - first) >= n_lines:
                continue
            if skipped > 0:
                first, n_lines, block = after + 1, n_lines - skipped, block.split(b"\n", skipped)[-1]
            table = self._parse_regular(block, width, wanted)
            if table is not None and table.num_rows == n_lines:
                yield Batch({at: _unguard(table[str(at)].combine_chunks()) for at in wanted}, first.__add__)
                continue
            records = list(_split(block.decode().split("\n"), self.delimiter, first))
            if self.ends_abruptly and records:
                self._check_last(*records[-1], width)
            yield self._batch(records, width, wanted)

    def _numbered_blocks(self) -> Iterator[tuple[int, int, bytes]]:
        first = 1
        for block in self.source.blocks():
            self.ends_abruptly = not block.endswith(b"\n")
            # Several times quicker than bytes.count.
            n_lines = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))) + self.ends_abruptly
            self.last_line = first + n_lines - 1
            yield first, n_lines, block
            first += n_lines

    def _parse_regular(self, block: bytes, width: int, wanted: Sequence[int]) -> pa.Table | None:
        names = [str(at) for at in wanted]
        if self.delimiter == " " or (self.ends_abruptly and block.count(b'"') % 2):
            return None
        try:
            return pyarrow.csv.read_csv(
                pa.py_buffer(block),
                pyarrow.csv.ReadOptions(column_names=[str(at) for at in range(width)], block_size=1 << 21),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter),
                pyarrow.csv.ConvertOptions(
                    include_columns=names, column_types=dict.fromkeys(names, pa.string()), check_utf8=False
                ),
            )
        except pa.ArrowInvalid:
            return None

    def _check_last(self, line: int, cells: list[str], width: int) -> None:
        if cells in (["END OF FILE"], ["```"]) or cells[0].startswith("#"):
            return
        # Some programs leave out every line's trailing empty cells.
        usual = min((len(row) for at, row in self.head[-20:] if at < line and len(row) > 1), default=width)
        if len(cells) < min(usual, width) or (cells[-1].startswith('"') and cells[-1].count('"') % 2):
            raise ReadError(
                f"{self.name} looks truncated: it stops within line {line}, after "
                f"{counted(len(cells), 'cell')} of {width}. Copy or export it again, or delete that line."
            )


class ParquetGrid(Grid):
    """A Parquet file, whose columns keep their types. Line 1 is its column names."""

    def __init__(self, source: Source) -> None:
        super().__init__(source, [])
        with reporting_damage(self.name, pa.ArrowException, ValueError):
            self._content = pa.py_buffer(source.whole()) if source.is_packed else source.path
            with pyarrow.parquet.ParquetFile(self._content) as file:
                self.metadata = file.schema_arrow.metadata or {}
                # pandas puts its index last.
                index = re.search(rb'"index_columns": \[([^]]*)]', self.metadata.get(b"pandas", b""))
                leading = index[1].decode() if index else ""
                self._names = sorted(file.schema_arrow.names, key=lambda name: f'"{name}"' not in leading)
                first = next(file.iter_batches(20), None)
                rows = (
                    [[_spell(row[name]) for name in self._names] for row in first.to_pylist()]
                    if first
                    else []
                )
        header = ["" if name.startswith("__index_level_") else name for name in self._names]
        self.head = list(enumerate([header, *rows], start=1))

    def batches(self, after: int, width: int, wanted: Sequence[int]) -> Iterator[Batch]:
        first = 2
        with (
            reporting_damage(self.name, pa.ArrowException, ValueError, KeyError),
            pyarrow.parquet.ParquetFile(self._content) as file,
        ):
            limits.CELLS.check(file.metadata.num_rows, self.name)
            for batch in file.iter_batches(1 << 17, columns=[self._names[at] for at in wanted]):
                batch.validate(full=True)
                yield Batch({at: _simple(batch[self._names[at]]) for at in wanted}, first.__add__)
                first += batch.num_rows


def _unguard(column: pa.Array) -> pa.Array:
    guarded = pc.starts_with(column, "'").true_count
    return pc.replace_substring_regex(column, _GUARDED, r"\1") if guarded else column


def _simple(column: pa.Array) -> pa.Array:
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return column
    if pa.types.is_nested(column.type):
        return pa.array([_spell(cell) for cell in column.to_pylist()], pa.string())
    return column.cast(pa.string()).fill_null("")


def open_grids(source: Source, delimiter: str | None = None) -> list[Grid]:
    """Open a file's one table, or each worksheet of a workbook."""
    if source.kind == "workbook":
        grids = _worksheets(source)
    elif source.kind in ("text", "parquet"):
        grids = [TextGrid(source, delimiter) if source.kind == "text" else ParquetGrid(source)]
    else:
        raise ReadError(f"{source.name} is {source.kind.upper()}, not a table. Export it as text or Excel.")
    grids = [grid for grid in grids if any(cell.strip(",; ") for _, cells in grid.head for cell in cells)]
    if not grids:
        raise ReadError(f"{source.name} is empty. Copy or export it again.")
    return grids


def _worksheets(source: Source) -> list[Grid]:
    import python_calamine

    content = source.whole()
    with reporting_damage(source.name, python_calamine.CalamineError, ValueError, RuntimeError):
        if content.startswith(b"PK"):
            _check_workbook(source.name, content)
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names
        if source.part is not None:
            check_choice(f"worksheet of {source.name}", source.part, names, ReadError)
        grids = []
        for name in [source.part] if source.part else names:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            records = enumerate(([_spell(cell) for cell in row] for row in rows), start=1)
            grids.append(Grid(source, records, name if len(names) > 1 else None))
    return grids


def _check_workbook(name: str, content: bytes) -> None:
    """Check the limits first, since a worksheet is laid out in full up to its farthest cell."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        check_unpacked(name, size, len(content))
        limits.IN_MEMORY.check(size / 1e9, name)
        for member in archive.namelist():
            xml = archive.read(member)  # Also verifies the checksum.
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                rows = max(map(int, re.findall(rb'row r="(\d+)"', xml)), default=0)
                letters = set(re.findall(rb'c r="([A-Z]+)', xml))
                widths = [sum((code - 64) * 26**at for at, code in enumerate(word[::-1])) for word in letters]
                limits.WORKSHEET_CELLS.check(rows * max(widths, default=0), f"A worksheet of {name}")


def _spell(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        cell = cell.date()
    return "" if cell is None else str(cell)


def is_blank(cells: Sequence[str]) -> bool:
    """Tell whether cells hold nothing but spaces."""
    return not any(map(str.strip, cells))


def _sniff(lines: Sequence[str]) -> str:
    """Choose the separator that cuts the most lines into equally many cells."""
    lines = [line for line in lines if line.strip()][:_HEAD_ROWS]
    if 2 * sum("\t" in line for line in lines) > len(lines):
        return "\t"

    def regularity(delimiter: str) -> int:
        widths = Counter(len(cells) for _, cells in _split(lines, delimiter, 1) if len(cells) > 1)
        return max(widths.values(), default=0)

    if _is_spaced(lines):
        return " "
    scores = {delimiter: regularity(delimiter) for delimiter in _DELIMITERS[:3]}
    if 2 * max(scores.values()) <= len(lines):
        scores |= {
            rare: score for rare in _DELIMITERS[3:] if (score := regularity(rare)) >= max(len(lines) - 1, 2)
        }
    return max(scores, key=scores.__getitem__)


def _is_spaced(lines: Sequence[str]) -> bool:
    """Tell the output of R's write.table, whose cells may hold semicolons or commas in every line."""
    if len(lines) < 2 or re.search(r"[\t;,]", re.sub(r'"[^"]*"', "", lines[0])):
        return False
    header, *rows = (len(cells) for _, cells in _split(lines, " ", 1))
    # The last line may be cut short. R gives its row names no header.
    return header > 1 and set(rows[:-1] or rows) in ({header}, {header + 1})


def _split(lines: Sequence[str], delimiter: str, first: int) -> Iterator[Record]:
    """Cut lines into cells. A stray quote is text, and does not swallow the lines below it."""
    at = 0
    while at < len(lines):
        line, used = lines[at], 1
        cells = line.split(None if delimiter == " " else delimiter)
        if '"' in line:
            following = (lines[index] + "\n" for index in range(at, min(at + 50, len(lines))))
            reader = csv.reader(following, delimiter=delimiter, strict=True, skipinitialspace=True)
            try:
                quoted = next(reader)
                whole_rows = [
                    row.count(delimiter) >= len(quoted) - 1 for row in lines[at : at + reader.line_num]
                ]
                if reader.line_num == 1 or not all(whole_rows):
                    cells, used = quoted, reader.line_num
            except csv.Error:
                if line.count('"') % 2 == 0 and len(line) < csv.field_size_limit():
                    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        if not is_blank(cells):
            yield first + at, [re.sub(_GUARDED, r"\1", cell) if cell[:1] == "'" else cell for cell in cells]
        at += used
