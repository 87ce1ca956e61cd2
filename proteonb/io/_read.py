"""From files to a Dataset."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import cast

import numpy as np
import pandas as pd

from proteonb._core.files import PathLike
from proteonb._core.history import Step
from proteonb._core.levels import LEVELS
from proteonb._core.messages import as_prose, check_choice, counted, listing
from proteonb._core.sheet import GROUP_HEADER, join
from proteonb.dataset import Dataset
from proteonb.errors import Message, ReadError, ScaleError
from proteonb.io._assemble import assemble
from proteonb.io._detect import format_name
from proteonb.io._layout.channels import are_reporters, describe_empty, empty_channels, separate_experiments
from proteonb.io._layout.format import Parsed
from proteonb.io._layout.merge import merge
from proteonb.io._layout.plain import Columns
from proteonb.io._layout.rows import Filters, naming
from proteonb.io._layout.scale import settle_scale
from proteonb.io._parse import Kind, ReadSettings, losses, parse_file
from proteonb.io._sheets.align import sheet_for
from proteonb.io._sheets.plexes import assign_runs
from proteonb.io._sheets.samples import Sheet, load_sheet
from proteonb.io._text.source import Source
from proteonb.numerics.scales import RAW_SCALES, Scale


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
    localization: float | None = 0.75,
    contaminants: str | Iterable[str] | None = None,
    keep: str | Iterable[str] | None = None,
    columns: Columns | None = None,
    part: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    run_q_value: float | None = None,
    match_groups: bool = True,
) -> Dataset:
    """Read a program's output, a plain table or an ``.h5ad`` file. The format is told from the content.

    The first entry of the Dataset's history says what was found, and counts everything dropped.

    Parameters
    ----------
    path
        Text, Excel or Parquet, packed or not. Several files, such as one per sample, are merged.
    samples
        The sample sheet or SDRF file, with a row per sample. Any of its columns may name the samples: by
        their names, whole headers or raw files, or by a word that only one has. Samples that it leaves out
        are dropped. Without one, any groups that the file itself states are used.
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
        ``"protein"``, ``"site"``, ``"ion"``, or ``"psm"`` for spectra × channels. Proteins that a file does
        not quantify itself are rolled up: from ions by MaxLFQ, from spectra by their sum. A site table is
        read as sites also at the default level; `proteonb.pp.rollup` makes proteins of them.
    q_value
        The highest q-value accepted in reports that carry them. None keeps every row.
    localization
        The lowest localization probability accepted for a site, in its best sample. None keeps every site.
    contaminants
        Further tags that mark a contaminant anywhere in its id, such as ``"_BOVIN"``, or as a word of its
        description. The ids of all contaminants found are in ``ds.info["contaminants"]``.
    keep
        Accessions or gene names of proteins to keep although they are marked as contaminants.
    columns
        For a table in no known format, the header of each role: ``protein``; either ``values`` (a list, one
        per sample) or ``sample`` and ``value``; and any of ``gene``, ``description``, ``sequence``,
        ``modified_sequence``, ``charge``, ``mz``, ``rt`` (seconds), ``rt_minutes``, ``run``, ``experiment``
        and ``q_value``. Sites have ``site`` (an id such as ``P12345_S56``) or ``position``, and any of
        ``residue``, ``localization_probability``, ``sequence_window`` and ``multiplicity``.
    part
        The worksheet of a workbook, or the file in a zip archive.
    decimal, delimiter, encoding
        The decimal mark, the column separator, and the code page of a table or sheet that is not UTF-8.
    run_q_value
        A limit of its own for DIA-NN's run-specific ``PG.Q.Value``; by default `q_value`. DIA-NN's matrices
        and `proteonb.analyze` use 0.05. It applies only if the report also has a global protein q-value.
    match_groups
        Whether merged files join the protein groups that share a member. False joins only equal ids.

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
    for name, limit in (("q_value", q_value), ("run_q_value", run_q_value), ("localization", localization)):
        if limit is not None and not (isinstance(limit, int | float) and 0 <= limit <= 1):
            raise ReadError(f"{name} must be between 0 and 1, or None to keep every row, not {limit!r}.")
    filters = Filters(
        q_value,
        keep_flagged,
        _names("contaminants", contaminants),
        _names("keep", keep),
        localization,
        run_q_value,
    )
    options = ReadSettings(format_name(format), quantity, scale, level, filters, columns, decimal, delimiter)
    single = isinstance(path, str | bytes | os.PathLike | pd.DataFrame) or not isinstance(path, Iterable)
    paths = cast("list[PathLike]", [path] if single else list(path))  # type: ignore[arg-type]
    if not paths:
        raise ReadError("The list of files is empty. Check the pattern that made it.")
    sources = [Source(each, part=part, encoding=encoding) for each in paths]
    sheet = None if samples is None else load_sheet(samples, encoding=encoding)
    if options.format == "h5ad" or any(source.kind == "hdf5" for source in sources):
        return _read_h5ad(sources, sheet, options)
    kinds, parts = zip(*(parse_file(source, sheet, options) for source in sources), strict=True)
    if len({(kind.format, kind.level) for kind in kinds}) > 1:
        found = [f"{source.name}: {kind.description}" for source, kind in zip(sources, kinds, strict=True)]
        raise ReadError(f"Only files of one format can be merged, but these differ: {listing(found)}.")
    kind, parsed = kinds[0], merge(parts, sources, kinds[0].level, match_groups=match_groups)
    if kind.level == "psm":
        by_channel = sheet is not None and sheet.channel_column is not None
        if sheet is not None and by_channel:
            assign_runs(sheet.rows, parsed)
        if level == "protein" or (sheet is not None and by_channel and _lists_plexes(sheet)):
            separate_experiments(parsed)
    ds = _build(parsed, kind, sources, sheet, options)
    if kind.level == level or (method := LEVELS[kind.level].default_rollup) is None:
        return ds
    from proteonb.pp import rollup

    return rollup(ds, method)


def _names(option: str, given: str | Iterable[str] | None) -> tuple[str, ...]:
    if given is None:
        return ()
    names = (given,) if isinstance(given, str) or not isinstance(given, Iterable) else tuple(given)
    if not all(isinstance(name, str) and name.strip() for name in names):
        raise ReadError(f"{option}= takes a name or a list of names, none of them empty, not {given!r}.")
    return names


def _lists_plexes(sheet: Sheet) -> bool:
    return bool(sheet.rows.groupby(sheet.channel_column)["sample"].nunique().max() > 1)


def _read_h5ad(sources: Sequence[Source], sheet: Sheet | None, options: ReadSettings) -> Dataset:
    from proteonb.io._h5ad import read_h5ad

    if len(sources) > 1:
        raise ReadError("AnnData files are read one at a time. Join them with anndata.concat first.")
    if sources[0].kind != "hdf5" or options.format not in (None, "h5ad"):
        raise ReadError(
            f"{sources[0].name} is not in the format {options.format!r}.",
            advice="Leave out format=.",
            option="format",
        )
    ds = read_h5ad(sources[0], options.quantity, options.scale)
    if options.level not in ("protein", ds.level):
        raise ReadError(
            f"{sources[0].name} holds {ds.noun}s and cannot be read at level={options.level!r}.",
            option="level",
        )
    return ds if sheet is None else ds.with_samples(sheet.rows)


def _build(
    parsed: Parsed, kind: Kind, sources: Sequence[Source], sheet: Sheet | None, options: ReadSettings
) -> Dataset:
    settle_scale(parsed, options.scale, sheet.names if sheet else (), usually_logged=kind.format == "gct")
    name = sources[0].name + (f" and {counted(len(sources) - 1, 'more file')}" if sources[1:] else "")
    scale = parsed.scale or "linear"
    quantity = parsed.quantity or {"counts": "spectral count"}.get(
        scale, "log ratio" if parsed.kind == "ratios" else "intensity"
    )
    found = (
        f"{counted(len(parsed.values), LEVELS[kind.level].noun)} in {counted(len(parsed.samples), 'sample')}"
    )
    opening = (
        f"Read {name} as {kind.description}: {quantity} of {found}, from {counted(parsed.n_rows, 'row')}."
    )
    table = sheet_for(parsed, sheet)
    joined = None if table is None else join(table, parsed.samples, list(sheet.own) if sheet else ())
    frame = pd.DataFrame(parsed.values, parsed.features.index, parsed.samples, copy=False)
    samples = pd.DataFrame(index=frame.columns) if joined is None else joined.samples
    kept = samples.index
    measured = np.isfinite(parsed.values) & ((parsed.values != 0) | (not Scale(scale).is_linear))
    if len(unseen := kept[~measured.any(axis=0)[frame.columns.get_indexer(kept)]]) == len(kept):
        raise ReadError(
            f"{name} holds no {quantity} value for the samples read.",
            advice="Check the export and quantity=.",
            option="quantity",
        )
    if len(unseen):
        parsed.notes.append(f"There is no value at all for {listing(unseen)}.")
    _notice_absent(parsed, options.filters.keep, name)
    info = {
        "source": name,
        "format": kind.format,
        "quantity": quantity,
        **_facts(parsed, kind, frame, samples),
    }
    if sheet and (header := sheet.rows.attrs.get(GROUP_HEADER)):
        info[GROUP_HEADER] = header
    sentences = [opening, *losses(parsed, options), *dict.fromkeys(parsed.notes)]
    summary = Message.joined([*sentences, *dict.fromkeys(parsed.asides)])
    prose = " ".join(map(as_prose, sentences))
    params = asdict(options.filters) | {"run_q_value": parsed.run_q_value}
    params |= {"quantity": quantity, "scale": parsed.scale, "level": kind.level, "columns": options.columns}
    details = {
        "n_rows": parsed.n_rows,
        "n_flagged": sum(parsed.flagged.values()),
        "flagged": +parsed.flagged,
        "dropped": +parsed.dropped,
    }
    cautions = tuple(dict.fromkeys(parsed.cautions))
    return assemble(
        frame,
        joined,
        Step("read", kind.format, summary, params, None, details, cautions, prose=prose),
        log_join=sheet is not None,
        scale=scale,
        level=kind.level,
        features=parsed.features,
        cells=parsed.cells,
        info=info,
    )


def _facts(parsed: Parsed, kind: Kind, frame: pd.DataFrame, samples: pd.DataFrame) -> dict[str, object]:
    """Gather what `Dataset.info` says about contaminants and labels. `samples` is the sheet of those kept."""
    facts: dict[str, object] = {"contaminants": parsed.contaminants} if parsed.contaminants else {}
    if parsed.run_q_value is not None:
        facts["run_q_value"] = parsed.run_q_value
    if parsed.tagged:
        facts["tagged_but_kept"] = list(dict.fromkeys(parsed.tagged))
    # Ions and spectra are rolled up to linear values, which are not log ratios.
    if parsed.kind == "ratios" and LEVELS[kind.level].is_tested:
        facts["kind"] = "ratios"
    if parsed.kind == "reporters" or (not parsed.kind and are_reporters(list(samples.get("channel", [])))):
        facts["kind"] = "reporters"
        scale, values = Scale(parsed.scale or "linear"), frame[samples.index].to_numpy()
        with np.errstate(over="ignore"):
            intensities = values if scale.is_linear else np.exp2(scale.to_log2(values))
        columns = empty_channels(intensities, list(samples.get("plex", [""] * len(samples))))
        if empty := list(samples.index[columns]):
            facts["empty_channels"] = empty
            parsed.warn(describe_empty(empty))
    return facts


def _notice_absent(parsed: Parsed, proteins: Sequence[str], name: str) -> None:
    if not proteins:
        return
    features = parsed.features
    columns = [features.index, *(features[role] for role in ("protein", "gene") if role in features)]
    names = " ".join(str(cell) for column in columns for cell in column)
    if absent := [protein for protein in proteins if not re.search(naming((protein,)), names)]:
        parsed.warn(
            f"keep= names {listing(absent)}, but no row read from {name} has that id or gene.", option="keep"
        )
