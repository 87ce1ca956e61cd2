"""Headers of two rows, in which a label above spans several columns."""

from __future__ import annotations

import re
from collections import Counter

from proteonb._core import sheet
from proteonb.io._layout.transposed import UNIPROT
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


def group_row(grid: Grid, row: int) -> list[str]:
    """Give the row below the header, if it holds the samples' groups: by its title, or by its repeats."""
    if isinstance(grid, ParquetGrid) or row + 1 >= len(grid.head):
        return []
    width = max(len(cells) for _, cells in grid.head[row : row + 2])
    header, below = _cells(grid, row, width), _cells(grid, row + 1, width)
    if sheet.fold(next(filter(None, below), "")) in sheet.GROUP_HEADERS:
        return below
    # A row of values may hold stand-ins such as "<LOD", beside an id.
    if any(is_number(cell) or cell.startswith("<") for cell in below) or UNIPROT.search(below[0]):
        return []
    values = [cells for _, cells in grid.head[row + 2 : row + 22]]
    columns = [
        at
        for at, label in enumerate(below)
        if not is_missing(label) and any(is_number(cells[at]) for cells in values if at < len(cells))
    ]
    names, sizes = [header[at] for at in columns], Counter(below[at] for at in columns)
    # Under headers that repeat or leave gaps, the row more likely completes the names.
    are_names = all(names) and (len(set(names)) == len(names) or all(map(str.isdecimal, names)))
    return below if are_names and sum(size > 1 for size in sizes.values()) > 1 else []


def below_groups(grid: Grid, row: int, decimal: str | None, groups: list[str]) -> Table:
    """Make the table under a row of groups. Samples whose headers repeat are named after their groups."""
    table = Table(grid, row, decimal, skip=1)
    table.groups = groups
    labelled = [at for at, name in enumerate(table.headers) if name.isdecimal() and any(groups[at : at + 1])]
    if len({table.headers[at] for at in labelled}) < len(labelled):
        seen: Counter[str] = Counter()
        for at in labelled:
            seen[groups[at]] += 1
            table.headers[at] = f"{groups[at]} {seen[groups[at]]}"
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
