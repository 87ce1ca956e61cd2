"""Tables with a row for each measurement, read in batches and never held whole."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from proteonb._core.messages import counted
from proteonb._core.sheet import run_names
from proteonb.errors import ReadError
from proteonb.io._layout.format import Layout, Parsed, Quantity
from proteonb.io._layout.fragments import sum_fragments
from proteonb.io._layout.rows import Filters, Screen, annotate, any_flag
from proteonb.io._layout.wide import check_last_value
from proteonb.io._text import limits
from proteonb.io._text.grids import Batch
from proteonb.io._text.numbers import is_missing
from proteonb.io._text.table import Table, text
from proteonb.numerics import Array, Codes, Mask, summaries
from proteonb.numerics.progress import track

_SAMPLE_KEY = ("sample", "channel")
_ROW_KEYS = {
    "protein": ("protein",),
    "site": ("site", "protein", "residue", "position", "multiplicity", "modification"),
    "ion": ("protein", "modified_sequence", "sequence", "modifications", "charge", "compensation_voltage"),
}
_TIMES = ("rt", "rt_minutes")


@dataclass(frozen=True)
class _Piece:
    """What is kept of a batch: each value with its row and column in the matrix."""

    rows: Codes
    columns: Codes
    values: Array
    times: Array | None
    fragments: Codes | None
    dispensable: Mask

    def places(self, matrix: Array) -> Codes:
        return self.rows.astype(np.intp) * matrix.shape[1] + self.columns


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


class _PeptideCounter:
    """Counts each protein's distinct sequences, and holds few more rows than there are peptides."""

    def __init__(self) -> None:
        self._pairs: list[pa.Table] = []

    def add(self, rows: Codes, sequences: pa.Array) -> None:
        self._pairs.append(pa.table({"row": rows, "sequence": sequences}))
        if sum(map(len, self._pairs)) > 4 * len(self._pairs[0]) + 500_000:
            self._pairs = [self._distinct()]

    def counts(self, n_rows: int) -> Codes:
        pairs = self._distinct()
        tidied = text(pairs["sequence"].combine_chunks())
        self._pairs = [pa.table({"row": pairs["row"], "sequence": tidied}).filter(pc.not_equal(tidied, ""))]
        return np.bincount(self._distinct()["row"].to_numpy(), minlength=n_rows)

    def _distinct(self) -> pa.Table:
        return pa.concat_tables(self._pairs).group_by(["row", "sequence"], use_threads=False).aggregate([])


def read_long(layout: Layout, table: Table, quantity: Quantity, value: int, filters: Filters) -> Parsed:
    """Pivot one quantity into rows × samples. What a row lacks in a sample is missing."""
    roles, design = layout.locate(table), layout.locate(table, layout.design)
    naming = [roles.pop(role) for role in _SAMPLE_KEY if role in roles]
    times = [(role, roles.pop(role)) for role in _TIMES if role in roles]
    localizing = [roles.pop(role) for role in ["localization_probability"] if role in roles]
    screen = Screen(layout, table, filters)
    key = [roles[role] for role in _ROW_KEYS[layout.level] if role in roles]
    features, samples = _Register(key, list(roles.values())), _Register(naming, [*naming, *design.values()])
    of_fragments = quantity.repeats == "sum" and bool(layout.fragments)
    fragment_key = [at for name in layout.fragments if of_fragments and (at := table.find(name)) is not None]
    fragments = _Register(fragment_key, [])
    numeric = [value, *(at for _, at in times), *localizing, *screen.q_columns]
    pieces: list[_Piece] = []
    marks: list[pd.DataFrame] = []
    best_localization = np.empty(0)
    sequences = None if "n_peptides" in roles else table.find(layout.peptides)
    peptides = _PeptideCounter()
    n_rows = 0
    wanted = [*roles.values(), *naming, *design.values(), *numeric, *screen.columns, *fragment_key]
    wanted += [] if sequences is None else [sequences]
    for batch in track(table.batches(wanted), f"Reading {table.name}"):
        n_rows += len(batch)
        numbers, flags = table.read_numbers(batch, numeric), screen.flags(batch)
        columns, new = samples.encode(batch.columns)
        if new.size and "" in (name.strip("\x1f") for name in samples.codes):
            row = new[text(batch.columns[naming[0]].take(new)).to_pylist().index("")]
            raise ReadError(
                f"Line {batch.line(int(row))} of {table.name} names no sample in the column "
                f"{table.headers[naming[0]]!r}. Fill it in, or delete the line."
            )
        flagged = any_flag(flags.values(), len(batch)) & (not filters.keep_flagged)
        kept = np.flatnonzero(~(screen.rejects(batch, numbers, flagged) | flagged))
        rows, new = features.encode({at: batch.columns[at].take(kept) for at in roles.values()})
        if sequences is not None:
            peptides.add(rows, batch.columns[sequences].take(kept))
        marks.append(pd.DataFrame({name: flag[kept[new]] for name, flag in flags.items()}))
        limits.CELLS.check(len(features.codes) * len(samples.codes), f"As a matrix, {table.name}")
        for at in localizing:
            best_localization = np.append(best_localization, np.full(len(new), np.nan))
            np.fmax.at(best_localization, rows, numbers[at][kept])
        timed = numbers[times[0][1]][kept] if times else None
        named = fragments.encode(batch.columns)[0][kept] if fragment_key else None
        dispensable = screen.dispensable(batch)[kept]
        pieces.append(_Piece(rows, columns[kept], numbers[value][kept], timed, named, dispensable))

    if not all(piece.dispensable.all() for piece in pieces):
        for piece in pieces:
            screen.dropped[screen.dispensable_reason] += int(piece.dispensable.sum())
            piece.values[piece.dispensable] = np.nan
    described = annotate(table, features.first_rows(), roles).join(pd.concat(marks, ignore_index=True))
    highest = np.full((len(features.codes), len(samples.codes)), np.nan)
    for piece in pieces:
        np.fmax.at(highest.ravel(), piece.places(highest), piece.values)
    parsed = Parsed(highest, described, [], quantity.name, quantity.scale, n_rows, quantity.kind)
    if localizing:
        described["localization_probability"] = best_localization
    if sequences is not None:
        described["n_peptides"] = peptides.counts(len(described))
    screen.report(parsed)
    _describe_samples(parsed, table, samples, design)
    check_last_value(parsed, table, value, numbers[value][-20:])
    if times:
        parsed.cells[times[0][0]] = _times_of_highest(pieces, highest)
    if quantity.repeats == "sum":
        _sum_repeats(parsed, pieces)
        if fragment_key:
            _allow_for_missing_fragments(parsed, pieces)
        elif of_fragments:
            _blank_partial_sums(parsed, pieces)
    elif quantity.repeats == "once":
        _check_repeats(parsed, pieces, layout, table)
    # A row of units below the header names a sample such as "-", and gives it no value.
    has_value = np.isfinite(parsed.values).sum(axis=0) > 0
    is_sample = [
        bool(seen) or not is_missing(name) for name, seen in zip(parsed.samples, has_value, strict=True)
    ]
    if any(is_sample) and not all(is_sample):
        parsed.keep_samples(is_sample)
        parsed.drop(np.isfinite(parsed.values).sum(axis=1) == 0, "without any value")
    return parsed


def _times_of_highest(pieces: Sequence[_Piece], highest: Array) -> Array:
    times = np.full_like(highest, np.nan)
    for piece in pieces:
        if piece.times is not None:
            leading = piece.values == highest[piece.rows, piece.columns]
            times[piece.rows[leading], piece.columns[leading]] = piece.times[leading]
    return times


def _sum_repeats(parsed: Parsed, pieces: Sequence[_Piece]) -> None:
    sums, n_summed = np.where(np.isnan(parsed.values), np.nan, 0.0), 0
    for piece in pieces:
        np.add.at(sums.ravel(), piece.places(sums), np.where(np.isfinite(piece.values), piece.values, 0))
        n_summed += summaries.count(piece.values)
    parsed.values = sums
    if (n_cells := summaries.count(sums)) < n_summed:
        parsed.notes.append(f"Summed {n_summed:,} rows into {counted(n_cells, 'value')}.")


def _allow_for_missing_fragments(parsed: Parsed, pieces: Sequence[_Piece]) -> None:
    ions, fragments, runs, values = (
        np.concatenate([getattr(piece, name) for piece in pieces])
        for name in ("rows", "fragments", "columns", "values")
    )
    sums, notes = sum_fragments(ions, fragments, runs, values, parsed.values.shape)
    # Sums of zero or less stay, to be counted or refused like any such value.
    parsed.values = np.where(parsed.values > 0, sums, parsed.values)
    parsed.notes += notes


def _blank_partial_sums(parsed: Parsed, pieces: Sequence[_Piece]) -> None:
    """Without the fragments' names, nothing tells how much of a sum is missing."""
    partial = np.zeros(parsed.values.shape, bool)
    for piece in pieces:
        absent = ~(piece.values > 0) & ~piece.dispensable
        partial[piece.rows[absent], piece.columns[absent]] = True
    partial &= parsed.values > 0
    if partial.any():
        parsed.values[partial] = np.nan
        parsed.notes.append(f"Left {counted(int(partial.sum()), 'sum')} missing, as a part has no value.")


def _describe_samples(parsed: Parsed, table: Table, samples: _Register, design: Mapping[str, int]) -> None:
    keys = [key.split("\x1f") for key in samples.codes]
    runs = list(dict.fromkeys(key[0] for key in keys))
    short = dict(zip(runs, run_names(runs), strict=True))
    parsed.samples = [" ".join(filter(None, [short[run], *rest])) for run, *rest in keys]
    parsed.aliases = {
        " ".join(filter(None, key)): name for key, name in zip(keys, parsed.samples, strict=True)
    }
    if keys and all(len(key) > 1 and key[1] for key in keys):
        parsed.design |= {"plex": [short[key[0]] for key in keys], "channel": [key[1] for key in keys]}
    first = samples.first_rows()
    for role, at in design.items():
        labels = text(first.columns[at]).to_pylist()
        if role == "file":
            if "channel" in parsed.design:
                parsed.plex_of_run = {label: short[key[0]] for label, key in zip(labels, keys, strict=True)}
            else:
                parsed.aliases |= dict(zip(labels, parsed.samples, strict=True))
        elif not {"", "Not Defined", "#N/A"}.intersection(labels):
            parsed.design[role] = labels


def _check_repeats(parsed: Parsed, pieces: Sequence[_Piece], layout: Layout, table: Table) -> None:
    """Rows that should repeat a value must agree on it."""
    disputed = np.zeros(parsed.values.shape, bool)
    for piece in pieces:
        lower = (piece.values < parsed.values[piece.rows, piece.columns]) & (piece.values != 0)
        disputed[piece.rows[lower], piece.columns[lower]] = True
    if not len(rivals := np.argwhere(disputed)):
        return
    row, column = rivals[0]
    example = f"{parsed.features['protein'].iloc[row]!r} in {parsed.samples[column]!r}"
    if layout.format == "table":
        raise ReadError(
            f"{table.name} has several different values for {example}.",
            advice="If its rows are peptides, name their column too, as in columns={'sequence': ..., "
            "'charge': ...}; otherwise remove the repeats.",
            option="columns",
        )
    parsed.warn(
        f"{table.name} gives more than one {parsed.quantity} in {counted(len(rivals), 'place')}, such as "
        f"{example}. The highest was taken."
    )
