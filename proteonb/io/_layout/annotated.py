"""Matrices that mark their samples' columns and describe the samples in further rows: GCT and Perseus."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np

from proteonb._core import sheet
from proteonb.errors import ReadError
from proteonb.io._layout.format import Parsed
from proteonb.io._text.grids import Grid
from proteonb.io._text.numbers import is_missing, is_number
from proteonb.io._text.table import Table, tidy

_TITLE_ROWS = 10
_GCT_EMPTY = ("-666", "-666.0", "na", "NA")
_PERSEUS_ROW = re.compile(r"#!\{(?:([CN]):)?([^}]*)}(.*)", re.DOTALL)


@dataclass(frozen=True)
class Annotated:
    """Where such a matrix has its parts.

    Attributes
    ----------
    row, skip
        The header's row, and the number of annotation rows that a `Table` must be told to skip.
    values
        The samples' columns.
    annotations
        Each annotation row's cells, by the table's column.
    n_rows
        The number of rows that the file declares.
    """

    format: str
    row: int
    skip: int
    values: list[int]
    annotations: dict[str, list[str]]
    n_rows: int | None = None

    def describe(self, parsed: Parsed, table: Table) -> None:
        """Add the annotations of the samples that were read to their design."""
        if self.n_rows not in (None, parsed.n_rows):
            parsed.warn(
                f"{table.name} declares {self.n_rows:,} rows but has {parsed.n_rows:,}. It may be truncated."
            )
        if self.format == "gct":
            parsed.features = parsed.features.replace({"-666": "", -666: np.nan})
        column_of = {parsed.aliases.get(table.headers[at]): at for at in self.values}
        if not column_of.keys() >= set(parsed.samples):
            return
        for name, row in self.annotations.items():
            cells = [row[at] if (at := column_of[sample]) < len(row) else "" for sample in parsed.samples]
            cells = ["" if self.format == "gct" and cell in _GCT_EMPTY else cell for cell in cells]
            is_group = sheet.fold(name) in sheet.GROUP_HEADERS
            if name == "sample" or (is_group and not all(cells)):
                name = f"{name}_annotation"  # Every sample must have a name and a group.
            parsed.design[name] = cells if is_group else _numbers_or_text(cells)
            parsed.covariates.append(name)


def _numbers_or_text(cells: list[str]) -> list[str] | list[float]:
    filled = [cell for cell in cells if not is_missing(cell)]
    if filled and all(is_number(cell) and not re.match(r"0\d", cell) for cell in filled):
        with suppress(ValueError):
            return [np.nan if is_missing(cell) else float(cell.replace(",", ".")) for cell in cells]
    return cells


def find_annotated(grid: Grid) -> Annotated | None:
    """Recognize a GCT file or a Perseus matrix."""
    starts = [tidy(cells[0]) for _, cells in grid.head[:_TITLE_ROWS]]
    for row, start in enumerate(starts):
        if re.fullmatch(r"#1\.[23]", start):
            return _gct(grid, row + 2)
        if start.startswith("#!{") and row:
            return _perseus(grid, row - 1)
    return _perseus(grid, 0)


def _gct(grid: Grid, row: int) -> Annotated:
    """The line above the header counts the rows and samples and, in version 1.3, their annotations."""
    counts = " ".join(grid.head[row - 1][1]).split() if len(grid.head) > row else []
    if len(counts) not in (2, 4) or not all(map(str.isdecimal, counts)):
        raise ReadError(
            f"{grid.name} starts like a GCT file, but its second line does not count the rows and samples "
            "above a header. Export it again, or delete the lines above the header."
        )
    n_rows, n_samples, n_row_annotations, n_sample_annotations = map(int, [*counts, "1", "0"][:4])
    if len(grid.head) < n_sample_annotations + 20:
        grid.head = list(islice(grid.records(), n_sample_annotations + 20))
    header = [tidy(cell) for cell in grid.head[row][1]]
    values = [at for at in range(1 + n_row_annotations, len(header)) if header[at]]
    if len(values) != n_samples or len(grid.head) <= row + n_sample_annotations:
        raise ReadError(
            f"{grid.name} declares {n_samples} samples after {n_row_annotations} annotation columns, but "
            f"its header has {len(values)}, or its annotation rows are missing. Correct the counts in line "
            f"{grid.head[row - 1][0]},",
            advice="or pass format='matrix' to ignore them.",
            option="format",
        )
    rows = [[tidy(cell) for cell in cells] for _, cells in grid.head[row + 1 :][:n_sample_annotations]]
    return Annotated("gct", row, n_sample_annotations, values, {cells[0]: cells for cells in rows}, n_rows)


def _perseus(grid: Grid, row: int) -> Annotated | None:
    """The samples are the columns of type E or, in older exports, those without a prefix such as "T: "."""
    table = Table(grid, row)
    annotations: dict[str, list[str]] = {}
    types: list[str] = []
    categorical: list[str] = []
    for first, *others in table.annotation_rows:
        if match := _PERSEUS_ROW.fullmatch(first):
            kind, name, cells = match[1], match[2], [match[3], *others]
            types = cells if not kind and name == "Type" else types
            annotations |= {name: cells} if kind else {}
            categorical += [name] if kind == "C" else []
    if types:
        values = [at for at, kind in enumerate(types) if kind == "E"]
    else:
        values = [at for at, name in enumerate(table.headers) if name and not re.match("[CNTM]: ", name)]
        if not any(name.startswith("T: ") for name in table.headers):
            return None
    if categorical and sheet.find_header(list(annotations), "group") is None:
        first_grouping = annotations[categorical[0]]
        if all(at < len(first_grouping) and first_grouping[at] for at in values):
            annotations["group"] = first_grouping
    return Annotated("perseus", row, 0, values, annotations) if values else None
