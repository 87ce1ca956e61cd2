"""From files to a Dataset."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from proteonb._core.files import PathLike
from proteonb._core.history import Step
from proteonb._core.levels import LEVELS
from proteonb._core.messages import check_choice, counted, listing, unknown
from proteonb._core.sheet import join
from proteonb.dataset import Dataset
from proteonb.errors import ReadError, ScaleError
from proteonb.io._assemble import assemble
from proteonb.io._detect import (
    PLAIN_FORMATS,
    Match,
    choose_level,
    describe_plain,
    detect,
    format_name,
)
from proteonb.io._layout.format import FLAGS, Parsed, Quantity, named_quantity
from proteonb.io._layout.long import read_long
from proteonb.io._layout.merge import merge, separate_experiments
from proteonb.io._layout.plain import Columns, PlainTable
from proteonb.io._layout.scale import settle_scale
from proteonb.io._layout.tidy import tidy_rows
from proteonb.io._layout.wide import read_wide
from proteonb.io._sheets.samples import Sheet, align, load_sheet
from proteonb.io._text.grids import Grid
from proteonb.io._text.source import Source
from proteonb.io._text.table import Table
from proteonb.io._write import written_scale
from proteonb.numerics.scales import RAW_SCALES

_ROLLUP = {"ion": "maxlfq", "psm": "sum"}


@dataclass(frozen=True)
class _Options:
    format: str | None
    quantity: str | None
    scale: str | None
    keep_flagged: bool
    level: str
    q_value: float | None
    columns: Columns | None
    decimal: str | None
    delimiter: str | None


@dataclass(frozen=True)
class _Kind:
    format: str
    description: str
    level: str


def read(
    path: PathLike | Iterable[PathLike],
    samples: PathLike | pd.DataFrame | None = None,
    *,
    format: str | None = None,
    quantity: str | None = None,
    scale: str | None = None,
    keep_flagged: bool = False,
    level: str = "protein",
    q_value: float | None = 0.01,
    columns: Columns | None = None,
    part: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> Dataset:
    """Read a program's output, a plain table or an ``.h5ad`` file. The format is told from the content.

    The first entry of the Dataset's history says what was found, and counts everything dropped.

    Parameters
    ----------
    path
        Text, Excel or Parquet, packed or not. Several files, such as one per sample, are merged.
    samples
        The sample sheet or SDRF file, with ``sample``, ``group`` and any covariates. It may call a sample by
        its name, its whole column header or its raw file. Samples that it leaves out are dropped. Without
        one, any groups that the file itself states are used.
    format
        One of `formats`, to insist on it.
    quantity
        What to read, such as ``"iBAQ"`` or ``"spectral counts"``; `inspect` lists what a file offers.
    scale
        ``"linear"``, ``"counts"``, ``"log2"``, ``"log10"`` or ``"ln"``. A program's quantities know theirs. A
        plain table's is judged from its values, with a warning if they look logged.
    keep_flagged
        Keep decoys, contaminants and proteins identified only by site, marked in ``features["flagged"]``.
    level
        ``"protein"``, ``"ion"``, or ``"psm"`` for spectra × channels. Proteins that a file does not
        quantify itself are rolled up: from ions by MaxLFQ, from spectra by their sum.
    q_value
        The highest q-value accepted in reports that carry them. None keeps every row.
    columns
        For a table in no known format, the header of each role: ``protein``; either ``values`` (a list, one
        per sample) or ``sample`` and ``value``; and any of ``gene``, ``description``, ``sequence``,
        ``modified_sequence``, ``charge``, ``mz``, ``rt`` (seconds), ``rt_minutes``, ``run``, ``experiment``
        and ``q_value``.
    part
        The worksheet of a workbook, or the file in a zip archive.
    decimal, delimiter, encoding
        The decimal mark, the column separator, and the code page of a table or sheet that is not UTF-8.

    Examples
    --------
    >>> import pathlib, tempfile, proteonb as pn
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "table.csv"
    >>> _ = path.write_text("protein;a;b\\nP1;1500,5;n.d.\\nP2;300;900\\n")
    >>> pn.read(path).to_df()
    sample        a      b
    protein
    P1       1500.5    NaN
    P2        300.0  900.0
    """
    check_choice("level", level, LEVELS, ReadError)
    check_choice("scale", scale or "linear", RAW_SCALES, ScaleError)
    if q_value is not None and not (isinstance(q_value, int | float) and 0 <= q_value <= 1):
        raise ReadError(f"q_value must be between 0 and 1, or None to keep every row, not {q_value!r}.")
    options = _Options(
        format_name(format), quantity, scale, keep_flagged, level, q_value, columns, decimal, delimiter
    )
    single = isinstance(path, str | bytes | os.PathLike | pd.DataFrame) or not isinstance(path, Iterable)
    paths: list[Any] = [path] if single else list(path)  # type: ignore[arg-type]
    if not paths:
        raise ReadError("The list of files is empty. Check the pattern that made it.")
    sources = [Source(each, part=part, encoding=encoding) for each in paths]
    sheet = None if samples is None else load_sheet(samples, encoding=encoding)
    if options.format == "h5ad" or any(source.kind == "hdf5" for source in sources):
        return _read_h5ad(sources, sheet, options)
    kinds, parts = zip(*(_read_file(source, sheet, options) for source in sources), strict=True)
    if len({(kind.format, kind.level) for kind in kinds}) > 1:
        found = [f"{source.name}: {kind.description}" for source, kind in zip(sources, kinds, strict=True)]
        raise ReadError(f"Only files of one format can be merged, but these differ: {listing(found)}.")
    kind, parsed = kinds[0], merge(parts, sources, kinds[0].level)
    if kind.level == "psm" and level == "protein":
        separate_experiments(parsed)
    ds = _build(parsed, kind, sources, sheet, options)
    if kind.level == level:
        return ds
    from proteonb.pp import rollup

    return rollup(ds, _ROLLUP[kind.level])


def _read_h5ad(sources: Sequence[Source], sheet: Sheet | None, options: _Options) -> Dataset:
    from proteonb.io._h5ad import read_h5ad

    if len(sources) > 1:
        raise ReadError("AnnData files are read one at a time. Join them with anndata.concat first.")
    if sources[0].kind != "hdf5" or options.format not in (None, "h5ad"):
        raise ReadError(f"{sources[0].name} is not in the format {options.format!r}. Leave out format=.")
    ds = read_h5ad(sources[0], options.quantity, options.scale)
    if options.level not in ("protein", ds.level):
        raise ReadError(f"{sources[0].name} holds {ds.noun}s and cannot be read at level={options.level!r}.")
    return ds if sheet is None else ds.with_samples(sheet.rows)


def _read_file(source: Source, sheet: Sheet | None, options: _Options) -> tuple[_Kind, Parsed]:
    format = options.format or ("table" if options.columns else None)
    if options.columns and format not in PLAIN_FORMATS:
        raise ReadError(
            f"columns= is for tables in no known format. Leave it out, or leave out format={format!r}."
        )
    matches, grids = detect(source, format, options.delimiter, options.decimal)
    kind, parsed, table = (
        _read_program(matches, sheet, options) if matches else _read_plain(grids, sheet, options)
    )
    notes, cautions = table.remarks()
    parsed.notes += notes
    parsed.cautions += cautions
    if len(parsed.values):
        tidy_rows(parsed, kind.level, table.name, keep_flagged=options.keep_flagged)
    if not len(parsed.values):
        raise ReadError(
            f"No row of {table.name} is left. {' '.join(_losses(parsed, options))} Pass keep_flagged=True or "
            "q_value=None to keep such rows."
        )
    return kind, parsed


def _read_program(
    matches: dict[str, Match], sheet: Sheet | None, options: _Options
) -> tuple[_Kind, Parsed, Table]:
    match = choose_level(matches, options.level, options.quantity)
    if sheet is not None and options.quantity is None:
        match = _named_by_sheet(match, sheet)
    layout, table = match.layout, match.table
    if (quantity := named_quantity(match.offers, options.quantity)) is None:
        raise ReadError(
            unknown(f"quantity for {table.name}:", options.quantity, (q.name for q in match.offers))
        )
    found = match.offers[quantity]
    settings: dict[str, Any] = {"q_value": options.q_value, "keep_flagged": options.keep_flagged}
    if "sample" in layout.columns:
        parsed = read_long(layout, table, quantity, next(iter(found)), **settings)
    else:
        parsed = read_wide(layout, table, quantity, found, **settings)
    if options.quantity is None and len(match.offers) > 1:
        # Programs write columns that were not computed.
        if len(parsed.values) and not (parsed.values > 0).any():
            rest = {other: found for other, found in match.offers.items() if other != quantity}
            kind, parsed, table = _read_program({layout.level: replace(match, offers=rest)}, sheet, options)
            parsed.cautions.append(
                f"{table.name} has no {quantity.name} values, so {parsed.quantity} was read."
            )
            return kind, parsed, table
        others = [other.name for other in match.offers if other != quantity]
        parsed.notes.append(f"The file also offers {listing(others)}.")
    if layout.finish and len(parsed.values):
        layout.finish(parsed, table)
    if layout.level == "ion" and "psm" in matches and "sample" in layout.columns:
        parsed.cautions.append(
            f"{table.name} is from labelled samples, and an ion's intensity is the sum of its channels. Pass "
            'level="psm" to keep the channels apart.'
        )
    return _Kind(layout.format, f"{layout.program}'s {layout.file}", layout.level), parsed, table


def _named_by_sheet(match: Match, sheet: Sheet) -> Match:
    """Let a sheet of whole headers choose the columns: another quantity's, or ones that the user renamed."""
    headers, names = match.table.headers, set(sheet.rows["sample"])
    if "sample" in match.layout.columns or not names or not names <= set(headers):
        return match
    if names <= set(next(iter(match.offers.values())).values()):
        return match
    for quantity, found in match.offers.items():
        if names <= {headers[at] for at in found}:
            return replace(match, offers={quantity: found})
    renamed = {at: header for at, header in enumerate(headers) if header in names}
    return replace(match, offers={Quantity("intensity", scale=None): renamed})


def _read_plain(grids: Sequence[Grid], sheet: Sheet | None, options: _Options) -> tuple[_Kind, Parsed, Table]:
    errors = []
    for grid in sorted(grids, key=lambda grid: -_count_numbers(grid)) if len(grids) > 1 else grids:
        named = sheet.names if sheet else ()
        try:
            plain = PlainTable(
                grid, level=options.level, columns=options.columns, decimal=options.decimal, named=named
            )
        except ReadError as error:  # Another worksheet may have the named columns.
            errors.append(error)
            continue
        parsed = plain.read(options.quantity, q_value=options.q_value, keep_flagged=options.keep_flagged)
        parsed.scale = written_scale(grid)
        if others := [other.part for other in grids if other is not grid]:
            remark = f"Read the worksheet {grid.part!r} and not {listing(others)}; part= chooses another."
            rivals = sum(4 * _count_numbers(other) > _count_numbers(grid) for other in grids)
            (parsed.cautions if rivals > 1 else parsed.notes).append(remark)
        return _Kind(plain.format, describe_plain(plain.format), plain.level), parsed, plain.table
    raise errors[0]


def _count_numbers(grid: Grid) -> int:
    return sum(cell[-1:].isdigit() and cell[0] in "-0123456789" for _, cells in grid.head for cell in cells)


def _losses(parsed: Parsed, options: _Options) -> list[str]:
    sentences = []
    if total := sum(parsed.flagged.values()):
        kinds = ", ".join(f"{count:,} {FLAGS[flag]}" for flag, count in parsed.flagged.items() if count)
        verb = "Kept and marked" if options.keep_flagged else "Dropped"
        sentences.append(f"{verb} {counted(total, 'flagged row')} ({kinds}).")
    return sentences + [f"Dropped {counted(n, 'row')} {reason}." for reason, n in parsed.dropped.items() if n]


def _build(
    parsed: Parsed, kind: _Kind, sources: Sequence[Source], sheet: Sheet | None, options: _Options
) -> Dataset:
    settle_scale(parsed, options.scale, sheet.names if sheet else ())
    name = sources[0].name + (f" and {counted(len(sources) - 1, 'more file')}" if sources[1:] else "")
    found = (
        f"{counted(len(parsed.values), LEVELS[kind.level].noun)} in {counted(len(parsed.samples), 'sample')}"
    )
    table = None
    if sheet is not None:
        table = align(sheet, parsed)
    elif parsed.design:
        table = pd.DataFrame({**parsed.design, "sample": parsed.samples})
        parsed.notes.append(f"Took the samples' {listing(parsed.design)} from the file.")
    if (
        table is not None
        and "fraction" in table
        and table["sample"].is_unique
        and table["fraction"].nunique() > 1
    ):
        parsed.cautions.append(
            "The samples are fractions, which a test would count as replicates. To have them summed, pass a "
            "sample sheet with a row per fraction and the columns 'sample', 'file' and 'fraction'."
        )
    quantity = parsed.quantity or ("spectral count" if parsed.scale == "counts" else "intensity")
    joined = None if table is None else join(table, parsed.samples)
    frame = pd.DataFrame(parsed.values, parsed.features.index, parsed.samples, copy=False)
    scale = parsed.scale or "linear"
    measured = np.isfinite(parsed.values) & ((parsed.values != 0) | (scale not in ("linear", "counts")))
    seen = pd.Series(measured.any(axis=0), frame.columns).loc[
        frame.columns if joined is None else joined.samples.index
    ]
    if not seen.any():
        raise ReadError(
            f"{name} holds no {quantity} value for the samples read. Check the export and quantity=."
        )
    if not seen.all():
        parsed.notes.append(f"There is no value at all for {listing(seen.index[~seen])}.")
    opening = (
        f"Read {name} as {kind.description}: {quantity} of {found}, from {counted(parsed.n_rows, 'row')}."
    )
    summary = " ".join([opening, *_losses(parsed, options), *dict.fromkeys(parsed.notes)])
    params = {"quantity": quantity, "scale": parsed.scale, "level": kind.level}
    params |= {key: getattr(options, key) for key in ("keep_flagged", "q_value", "columns")}
    details = {
        "n_rows": parsed.n_rows,
        "n_flagged": sum(parsed.flagged.values()),
        "flagged": +parsed.flagged,
        "dropped": +parsed.dropped,
    }
    return assemble(
        frame,
        joined,
        Step("read", kind.format, summary, params, None, details, tuple(dict.fromkeys(parsed.cautions))),
        log_join=sheet is not None,
        scale=scale,
        level=kind.level,
        features=parsed.features,
        cells=parsed.cells,
        info={"source": name, "format": kind.format, "quantity": quantity},
    )
