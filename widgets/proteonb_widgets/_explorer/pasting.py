"""What pasting from a spreadsheet does to the sample sheet."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence

import pandas as pd

from proteonb._core.messages import counted, listing
from proteonb._core.sheet import find_header, resolve
from proteonb.errors import SampleError
from proteonb_widgets._explorer.data import Edits


def filled(samples: Sequence[str], columns: Sequence[str], value: str) -> Edits:
    """Put one value in every cell of a range."""
    return {column: dict.fromkeys(samples, value.strip()) for column in columns}


def pasted(
    sheet: pd.DataFrame, text: str, samples: Sequence[str], columns: Sequence[str], below: Sequence[str]
) -> Edits:
    """Place the clipboard's cells.

    Rows that name their samples go to those samples, and a header row names their columns. One value fills
    the selected `samples` and `columns`. Any other block starts at the selection, and runs down `below`.
    """
    reader = csv.reader(io.StringIO(text.rstrip("\r\n"), newline=""), delimiter="\t")
    block = pd.DataFrame(list(reader), dtype=object).fillna("").map(str.strip)
    if block.size <= 1:
        return filled(samples, columns, "".join(block.to_numpy().ravel()))
    onward = list(sheet.columns[sheet.columns.get_loc(columns[0]) :] if columns else sheet.columns)
    if (names_at := _column_of_names(block, list(sheet.index))) is not None:
        return _by_name(block.set_index(names_at), list(sheet.index), onward)
    if len(block) > len(below):
        raise SampleError(
            f"The clipboard has {len(block):,} rows, but there is room for {len(below):,} from here down. "
            "Copy the samples' names along with the values, and the rows are matched by name."
        )
    return _as_edits(block.set_axis(list(below[: len(block)])), onward)


def _column_of_names(block: pd.DataFrame, samples: list[str]) -> int | None:
    """Find a column that holds samples' names, if there is another column to paste."""
    if block.shape[1] < 2:
        return None
    found = [len(resolve(block[column], samples, {})) for column in block]
    named = [at for at, count in enumerate(found) if _holds_names(block[at], count)]
    return max(named, key=found.__getitem__, default=None)


def _holds_names(cells: pd.Series, n_found: int) -> bool:
    """Tell whether a column is meant to name samples, also if some of its names are wrong."""
    share = n_found / len(cells)
    # Small numbers, as of batches, can equal the names of numbered samples, but they repeat.
    if cells.str.isdigit().all():
        return share >= (0.5 if cells.is_unique else 0.75)
    return share > (0 if cells.is_unique else 0.5)


def _by_name(block: pd.DataFrame, samples: list[str], onward: list[str]) -> Edits:
    meant = resolve(block.index, samples, {})
    if block.index[0] not in meant and find_header([block.index[0]], "sample"):
        headers = list(block.iloc[0])
        if not all(headers) or len(set(headers)) < len(headers):
            raise SampleError("Each pasted column needs a header of its own.")
        group = find_header(headers, "group")
        block, onward = block.iloc[1:], ["group" if header == group else header for header in headers]
    if repeated := list(block.index[block.index.duplicated()].unique()):
        raise SampleError(f"Nothing was pasted, because {listing(repeated)} is in more than one row.")
    if unknown := [name for name in block.index if name not in meant]:
        raise SampleError(f"Nothing was pasted, because the table has no sample {listing(unknown)}.")
    return _as_edits(block.rename(index=meant), onward)


def _as_edits(block: pd.DataFrame, columns: list[str]) -> Edits:
    if block.shape[1] > len(columns):
        raise SampleError(
            f"The clipboard has {counted(block.shape[1], 'column')} of values, but there is room for "
            f"{len(columns)}. Add columns first, or copy the header row and the samples' names too."
        )
    return {column: cells.to_dict() for column, (_, cells) in zip(columns, block.items(), strict=False)}
