"""Numbers as people and programs spell them."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from proteonb.errors import ReadError
from proteonb.io._text.grids import Batch
from proteonb.numerics import Array, Mask

MISSING = (
    r"|[-–—−?.x]|--+|-?nan|-?nan\(ind\)|<?n[./]?a\.?>?|n[./]?[dq]\.?|null|none|nil|missing|filtered|\\n|nf"
    r"|\(?(blank|empty|null)\)?|not (available|applicable|detected|found|quantified|determined)|undefined"
    r"|#(n/a|na|nv|n/d|num!|value!|div/0!|null!|zahl!|wert!)|-?1\.#(ind|qnan)|n\. ?def\.|k\.a\."
)
LIST = r"\w ?[;|] ?[-\w]"
_USUALLY_MISSING = pa.array(["", "NA", "N/A", "#N/A", "null", "NULL", "Filtered", "-"])
_NULL = pa.scalar(None, pa.string())
_SPACES = "[ \u00a0\u202f\u2009'’]"
_EXPONENT = r"([eE][-+]?\d+)?"
_GROUPED = r"[1-9]\d{0,2}(%s\d{3})+"
_INFINITY = r"(?i:inf|infinity)|∞"


def _grammar(mark: str, grouping: str) -> str:
    whole = rf"\d+|{_GROUPED % grouping}|{_GROUPED % _SPACES}|[1-9]\d?({grouping}\d\d)+{grouping}\d{{3}}"
    return rf"^[-+−]?((({whole})({mark}\d*)?|{mark}\d+){_EXPONENT}|{_INFINITY})$"


_VALID = {".": _grammar(r"\.", ","), ",": _grammar(",", r"\.")}
_ANY_NUMBER = "|".join(_VALID.values())


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number with either decimal mark."""
    return re.match(_ANY_NUMBER, cell.strip()) is not None


def is_list(cell: str) -> bool:
    """Tell a cell of several entries, such as "1;2" or "X|Y", which only an annotation has."""
    return re.search(LIST, cell) is not None


def is_missing(cell: str) -> bool:
    """Tell whether a cell is one of the spellings of "no value"."""
    return re.fullmatch(MISSING, cell.strip(), re.IGNORECASE) is not None


def matches(cells: pa.Array, pattern: str) -> Mask:
    """Search each cell for a regular expression."""
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def classify(cells: pa.Array) -> tuple[Mask, Mask]:
    """Tell which cells are numbers, and which are other text that does not mean "no value"."""
    for mark in ".,":
        if (values := _cast(cells, mark)) is not None:
            return ~np.isnan(values), np.zeros(len(cells), bool)
    cells = _present(cells)
    numbers = matches(cells, _ANY_NUMBER)
    return numbers, ~numbers & matches(cells, ".")


def _present(cells: pa.Array) -> pa.Array:
    """Trim the cells, and empty those that mean "no value"."""
    cells = pc.utf8_trim_whitespace(cells)
    return pc.if_else(pc.match_substring_regex(cells, f"(?i)^({MISSING})$"), "", cells)


def _cast(cells: pa.Array, mark: str = ".") -> Array | None:
    """Convert a column of plainly spelt numbers, which is far quicker than checking each cell's grammar."""
    if pa.types.is_string(cells.type):
        cells = pc.if_else(pc.is_in(cells, _USUALLY_MISSING), _NULL, cells)
        if mark == ",":
            if pc.match_substring(cells, ".").true_count:
                return None
            cells = pc.replace_substring(cells, ",", ".")
    try:
        return cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None


class NumberReader:
    """Reads one file's numbers. The decimal mark is settled by the first rows that show it, for all."""

    def __init__(self, name: str, delimiter: str | None, decimal: str | None) -> None:
        if decimal not in (None, ".", ","):
            raise ReadError(f"decimal= must be '.' or ',', not {decimal!r}.")
        self.decimal, self._name, self._delimiter = decimal, name, delimiter

    def read(self, batch: Batch, headers: Mapping[int, str]) -> dict[int, Array]:
        """Convert the columns at the given positions, or name the first cell that is no number."""
        if self.decimal is None:
            self.decimal = self._settle(batch, headers)
        return {at: self._column(batch, at, header) for at, header in headers.items()}

    def read_leniently(self, batch: Batch, at: int) -> Array | None:
        """Convert an annotation column, or give None if its numbers are not spelt like the file's."""
        try:
            return NumberReader(self._name, self._delimiter, self.decimal).read(batch, {at: ""})[at]
        except ReadError:
            return None

    def _column(self, batch: Batch, at: int, header: str) -> Array:
        cells, mark = batch.columns[at], self.decimal or "."
        if (values := _cast(cells, mark)) is not None:
            return values
        cells = _present(cells)
        if (wrong := np.flatnonzero(~matches(cells, f"^$|{_VALID[mark]}"))).size:
            cell = cells[wrong[0]].as_py()
            found = (
                f"Line {batch.line(int(wrong[0]))} of {self._name} has {cell[:60]!r} in the column "
                f"{header!r}, where a number should be."
            )
            if not is_number(cell):
                raise ReadError(f"{found} Correct the cell, or empty it if there is no value.")
            found += f" Other cells use {mark!r} as the decimal mark. Spell all numbers alike,"
            raise ReadError(found, advice="or pass decimal=.", option="decimal")
        cells = pc.replace_substring_regex(cells, f"{_SPACES}|[{',' if mark == '.' else '.'}]", "")
        for old, new in ((",", "."), ("−", "-"), ("∞", "inf")):
            cells = pc.replace_substring(cells, old, new)
        values = _cast(cells)
        assert values is not None
        return values

    def _settle(self, batch: Batch, headers: Mapping[int, str]) -> str | None:
        texts = [at for at in headers if pa.types.is_string(batch.columns[at].type)]
        if not texts:
            return None
        cells = pc.utf8_trim_whitespace(pa.concat_arrays([batch.columns[at] for at in texts]))
        # Most files show the mark at once, so look at a spread of cells before looking at all.
        for some in (cells.take(np.arange(0, len(cells), len(cells) // 2000 + 1)), cells):
            point, comma = matches(some, _VALID["."]), matches(some, _VALID[","])
            if (point != comma).any():
                return "." if point.sum() >= comma.sum() else ","
        dotted, with_comma = point & matches(cells, r"\."), point & matches(cells, ",")
        if not (either := np.flatnonzero(dotted | with_comma)).size:
            return None
        # What is left is spelt like 1.234 or 1,234 throughout.
        if dotted.any() != with_comma.any():
            mark = "." if dotted.any() else ","
            ungrouped = matches(cells, r"^-?\d{4,}$").any()
            # A fixed three decimals would be on the whole numbers too; a varying number ends in no zero.
            mixed = matches(cells, r"^[1-9]\d{0,2}$").any() and matches(cells, r"[.,]\d\d0$").any()
            if ungrouped or (not mixed and (mark == ",") == (self._delimiter == ";")):
                return mark
        column, row = divmod(int(either[0]), len(batch))
        raise ReadError(
            f"Line {batch.line(row)} of {self._name} has {cells[either[0]].as_py()!r} in the column "
            f"{headers[texts[column]]!r}, and no cell shows whether that mark separates decimals or "
            "thousands.",
            advice="Pass decimal='.' or decimal=',' to say which is the decimal mark.",
            option="decimal",
        )
