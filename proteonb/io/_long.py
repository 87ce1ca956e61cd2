"""Tables with a row for each measurement, read in batches and never held whole."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from proteonb._core.messages import counted
from proteonb._core.sheet import run_names
from proteonb.errors import ReadError
from proteonb.io import _limits
from proteonb.io._format import Layout, Parsed, Quantity
from proteonb.io._grids import Batch
from proteonb.io._rows import Screen, annotations, any_flag
from proteonb.io._table import Table, text
from proteonb.numerics import Array, Codes

_SAMPLE_KEY = ("sample", "replicate_of", "channel")
_ION_KEY = ("protein", "modified_sequence", "sequence", "modifications", "charge")
_TIMES = ("rt", "rt_minutes")


class _Register:
    """Numbers the distinct keys in order of appearance, and keeps the first row of each."""

    def __init__(self, key: Sequence[int], kept: Sequence[int]) -> None:
        self._key = key
        self.codes: dict[str, int] = {}
        self._firsts: dict[int, list[pa.Array]] = {at: [] for at in kept}

    def encode(self, columns: Mapping[int, pa.Array]) -> tuple[Codes, Codes]:
        """Give each row's number, and the rows at which new keys appear."""
        if len(self._key) == 1:
            encoded = columns[self._key[0]].dictionary_encode(null_encoding="encode")
        else:
            parts = [text(columns[at]) for at in self._key]
            encoded = pc.binary_join_element_wise(*parts, "\x1f").dictionary_encode()
        known, codes = len(self.codes), self.codes
        numbered = [codes.setdefault(key, len(codes)) for key in text(encoded.dictionary).to_pylist()]
        rows = np.array(numbered, np.int32)[encoded.indices.to_numpy()]
        new = np.flatnonzero(rows >= known)
        new = new[np.unique(rows[new], return_index=True)[1]]
        for at, pieces in self._firsts.items():
            pieces.append(columns[at].take(new))
        return rows, new

    def first_rows(self) -> Batch:
        return Batch({at: pa.concat_arrays(pieces) for at, pieces in self._firsts.items()}, int)


def read_long(
    layout: Layout, table: Table, quantity: Quantity, value: int, *, q_value: float | None, keep_flagged: bool
) -> Parsed:
    """Pivot one quantity into rows × samples. What a row lacks in a sample is missing."""
    roles, design = layout.locate(table), layout.locate(table, layout.design)
    naming = [roles.pop(role) for role in _SAMPLE_KEY if role in roles]
    times = {role: roles.pop(role) for role in _TIMES if role in roles}
    screen = Screen(layout, table, q_value)
    key = [roles[role] for role in (_ION_KEY if layout.level == "ion" else _ION_KEY[:1]) if role in roles]
    features, samples = _Register(key, list(roles.values())), _Register(naming, [*naming, *design.values()])
    numeric = [value, *times.values(), *screen.q_columns]
    pieces: list[list[np.ndarray]] = []
    marks: list[pd.DataFrame] = []
    n_rows = 0
    for batch in table.batches([*roles.values(), *naming, *design.values(), *numeric, *screen.columns]):
        n_rows += len(batch)
        numbers, flags = table.read_numbers(batch, numeric), screen.flags(batch)
        columns, new = samples.encode(batch.columns)
        if new.size and "" in (name.strip("\x1f") for name in samples.codes):
            row = new[text(batch.columns[naming[0]].take(new)).to_pylist().index("")]
            raise ReadError(
                f"Line {batch.line(int(row))} of {table.name} names no sample in the column "
                f"{table.headers[naming[0]]!r}. Fill it in, or delete the line."
            )
        flagged = any_flag(flags, len(batch)) & (not keep_flagged)
        kept = np.flatnonzero(~(screen.rejects(batch, numbers, flagged) | flagged))
        rows, new = features.encode({at: batch.columns[at].take(kept) for at in roles.values()})
        marks.append(pd.DataFrame({name: flag[kept[new]] for name, flag in flags.items()}))
        _limits.CELLS.check(len(features.codes) * len(samples.codes), f"As a matrix, {table.name}")
        carried = [columns, screen.dispensable(batch), *(numbers[at] for at in (value, *times.values()))]
        pieces.append([rows, *(array[kept] for array in carried)])

    rows, columns, dispensable, values, *timed = (
        np.concatenate(arrays) for arrays in zip(*pieces, strict=True)
    )
    del pieces
    if dispensable.all():
        dispensable[:] = False
    screen.dropped[screen.dispensable_reason] += int(dispensable.sum())
    shape = len(features.codes), len(samples.codes)
    used = ~dispensable & ~np.isnan(values)
    places, values = (rows.astype(np.intp) * shape[1] + columns)[used], values[used]
    highest = np.full(shape[0] * shape[1], np.nan)
    np.fmax.at(highest, places, values)
    leading = values == highest[places]

    described = annotations(table, features.first_rows(), roles).join(pd.concat(marks, ignore_index=True))
    parsed = Parsed(highest.reshape(shape), described, [], quantity.name, quantity.scale, n_rows)
    parsed.dropped, parsed.flagged = screen.dropped, screen.flagged
    for role, time in zip(times, timed, strict=True):
        parsed.cells[role] = _scatter(places[leading], time[used][leading], shape)
    _describe_samples(parsed, table, samples, design)
    if quantity.repeats == "sum":
        sums = np.bincount(places, values, highest.size)
        parsed.values = np.where(np.isnan(highest), np.nan, sums).reshape(shape)
        if (n_cells := int((~np.isnan(highest)).sum())) < len(values):
            parsed.notes.append(f"Summed {len(values):,} rows into {counted(n_cells, 'value')}.")
    elif (rivals := np.unique(places[~leading & (values != 0)])).size:
        _report_rivals(parsed, layout, table, rivals)
    return parsed


def _scatter(places: Codes, values: Array, shape: tuple[int, int]) -> Array:
    matrix = np.full(shape, np.nan)
    matrix.flat[places] = values
    return matrix


def _describe_samples(parsed: Parsed, table: Table, samples: _Register, design: Mapping[str, int]) -> None:
    keys = [key.split("\x1f") for key in samples.codes]
    runs = list(dict.fromkeys(key[0] for key in keys))
    short = dict(zip(runs, run_names(runs), strict=True))
    parsed.samples = [" ".join(filter(None, [short[run], *rest])) for run, *rest in keys]
    parsed.aliases = {
        " ".join(filter(None, key)): name for key, name in zip(keys, parsed.samples, strict=True)
    }
    first = samples.first_rows()
    for role, at in design.items():
        labels = text(first.columns[at]).to_pylist()
        if role == "file":
            parsed.aliases |= dict(zip(labels, parsed.samples, strict=True))
        elif not {"", "Not Defined", "#N/A"}.intersection(labels):
            parsed.design[role] = labels


def _report_rivals(parsed: Parsed, layout: Layout, table: Table, rivals: Codes) -> None:
    row, column = divmod(int(rivals[0]), len(parsed.samples))
    example = f"{parsed.features['protein'].iloc[row]!r} in {parsed.samples[column]!r}"
    if layout.format == "table":
        raise ReadError(
            f"{table.name} has several different values for {example}. If its rows are peptides, name "
            "their column too, as in columns={'sequence': ..., 'charge': ...}; otherwise remove the repeats."
        )
    parsed.cautions.append(
        f"{table.name} gives more than one {parsed.quantity} in {counted(len(rivals), 'place')}, such as "
        f"{example}. The highest was taken."
    )
