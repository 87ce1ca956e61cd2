"""Totals, notes and settings below a table."""

from __future__ import annotations

import re

import pyarrow as pa

from proteonb.io._text.grids import Batch
from proteonb.io._text.numbers import is_number

_LONGEST = 200
_TOTAL = re.compile(
    r"(?i)end of file|```|((grand |sub|column )?(totals?|sums?)|summe|gesamt|mean|average|median|st(d|d?ev))"
    r"( (intensity|signal|abundance))?:?"
)
_TITLE = re.compile(r"(?i).*\b(settings|parameters|options|notes?|legend|summary)\b.*")


def footer_start(batch: Batch) -> int:
    """Give the first row of a batch's footer, or its length if it has none.

    A footer is closing rows of totals, and any block of remarks that a blank line or a title sets apart.
    """
    offset = max(len(batch) - _LONGEST, 0)
    labels = _cells(batch.columns[0], offset)
    start = len(labels)
    for row in reversed(range(len(labels))):
        label = labels[row]
        if _TOTAL.fullmatch(label):
            start = row if _only_blanks(batch, offset + row + 1, offset + start) else start
            continue
        may_open = label.endswith(":") or len(label.split()) > 2 or _TITLE.fullmatch(label)
        if may_open and offset + row > 0 and _opens_remarks(batch, offset + row, offset + start):
            start = row
    return offset + start


def _cells(column: pa.Array, start: int, stop: int | None = None) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in column[start:stop].to_pylist()]


def _row(batch: Batch, row: int) -> list[str]:
    return [_cells(batch.columns[at], row, row + 1)[0] for at in sorted(batch.columns)]


def _only_blanks(batch: Batch, start: int, stop: int) -> bool:
    return not any(any(_row(batch, row)) for row in range(start, stop))


def _opens_remarks(batch: Batch, start: int, stop: int) -> bool:
    """A title or a sentence stands alone in its row, and a setting has one value."""
    if len(batch.columns) < 2:
        return False
    label, *others = _row(batch, start)
    alone = not any(others)
    titled = alone and (label.endswith(":") or _TITLE.fullmatch(label) is not None)
    set_apart = batch.line(start) > batch.line(start - 1) + 1 or _only_blanks(batch, start - 1, start)
    if not (titled or (set_apart and (label.endswith(":") or (alone and len(label.split()) > 2)))):
        return False
    for row in range(start, stop):
        key, *others = _row(batch, row)
        is_setting = (titled or key.endswith((":", "="))) and sum(map(is_number, others)) < 2
        if any(others) and not is_setting and not _TOTAL.fullmatch(key):
            return False
    return True
