"""Headers of two rows, in which a label above spans several columns."""

from __future__ import annotations

import re
from collections import Counter

from proteonb._core import sheet
from proteonb.io._text.grids import Grid, ParquetGrid
from proteonb.io._text.numbers import is_missing, is_number
from proteonb.io._text.table import Table, tidy

# R and pandas make up names for empty header cells.
_EMPTY = re.compile(r"|X\.\d+|Unnamed: \d+")
_ID = re.compile(r"(?i)(protein|accession|gene|uniprot|id)(s|.?ids?|.?names?)?")


def spread(row: list[str], width: int) -> list[str]:
    """Carry each label of a row above the header across the empty cells of its span."""
    labels = [""]
    for cell in (row + [""] * width)[:width]:
        labels.append(labels[-1] if _EMPTY.fullmatch(cell) else cell)
    return labels[1:]


def join_header_rows(grid: Grid, row: int, decimal: str | None) -> Table | None:
    """Where the header in `row` cannot name the columns alone, join it with the row below or above."""
    if isinstance(grid, ParquetGrid) or row + 2 >= len(grid.head):
        return None
    width = max(len(cells) for _, cells in grid.head[row : row + 2])
    above, header, below = (_cells(grid, at, width) for at in (row - 1, row, row + 1))
    if _continues_header(header, below):
        upper, lower, last, spanned = header, below, row + 1, [True] * width
    else:
        repeats = Counter(header)
        spanned = [bool(name) and repeats[name] > 1 for name in header]
        lacks_corner = not header[0] and _ID.fullmatch(above[0]) is not None and any(above[1:])
        if not (any(spanned) and any(above[1:])) and not lacks_corner:
            return None
        upper, lower, last = above, header, row
    labels = spread(upper, width)
    names = [
        f"{label} {name}".strip() if name and spans and label != name else name or top
        for top, label, name, spans in zip(upper, labels, lower, spanned, strict=True)
    ]
    if len(set(filter(None, names))) < len(list(filter(None, names))):
        return None
    table = Table(grid, last, decimal)
    if len(table.headers) != width:
        return None
    table.headers[:] = names
    table.short_headers = dict(zip(names, lower, strict=True))
    return table


def _cells(grid: Grid, row: int, width: int) -> list[str]:
    cells = [tidy(cell) for cell in grid.head[row][1]] if row >= 0 else []
    return (cells + [""] * width)[:width]


def _continues_header(header: list[str], below: list[str]) -> bool:
    """Tell a row of names, or of replicate numbers, under labels that repeat or leave gaps."""
    columns = [at for at in range(1, len(below)) if below[at]]
    labels = [header[at] for at in columns]
    if (all(labels) and len(set(labels)) == len(labels)) or sheet.fold(below[0]) in sheet.GROUP_HEADERS:
        return False
    if any(is_number(below[at]) for at in columns):
        return not below[0] and all(re.fullmatch(r"\d\d?|\D.*", below[at]) for at in columns)
    return not all(is_missing(below[at]) for at in columns)
