"""Telling from a file's content which program wrote it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from proteonb._core.files import PathLike
from proteonb._core.levels import LEVELS
from proteonb._core.messages import check_choice, listing
from proteonb._core.sheet import fold
from proteonb.errors import ReadError
from proteonb.io._layout.annotated import Annotated, find_annotated
from proteonb.io._layout.format import Layout, Quantity, named_quantity
from proteonb.io._layout.plain import PlainTable
from proteonb.io._programs import LAYOUTS, RECORD_READERS, read_protxml
from proteonb.io._sheets import sdrf
from proteonb.io._text.grids import Grid, ParquetGrid, open_grids
from proteonb.io._text.numbers import is_missing, is_number
from proteonb.io._text.source import Source
from proteonb.io._text.table import Table
from proteonb.io._write import RAW_WORKSHEET

PLAIN_FORMATS = {
    "matrix": ("A plain matrix", "a row per protein and a column per sample", "protein, site", True),
    "table": ("Any table", "wide or long, with its columns named in columns=", ", ".join(LEVELS), True),
    "anpela": ("ANPELA", "unified matrix, in either orientation", "protein", False),
    "gct": ("GCT", "versions 1.2 and 1.3", "protein, site", True),
    "perseus": ("Perseus", "matrix with annotation rows", "protein, site", True),
    "h5ad": ("AnnData", ".h5ad, from proteonb or elsewhere", ", ".join(LEVELS), True),
}
FORMATS = (*PLAIN_FORMATS, *dict.fromkeys(layout.format for layout in LAYOUTS))
_PREAMBLE_ROWS = 60


@dataclass(frozen=True)
class Match:
    """A layout, the table that has it, and each quantity's columns."""

    layout: Layout
    table: Table
    offers: dict[Quantity, dict[int, str]]


def format_name(name: str | None) -> str | None:
    """Check a format's name, in any spelling of its letters."""
    known = {fold(format): format for format in FORMATS}
    if name is not None and fold(name) not in known:
        check_choice("format", name, FORMATS, ReadError)
    return None if name is None else known[fold(name)]


def detect(
    source: Source,
    format: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    quantity: str | None = None,
) -> tuple[dict[str, Match], list[Grid]]:
    """Find a program's layout for each level that the file offers. A plain table has none."""
    grids = [read_protxml(source)] if source.kind == "xml" else open_grids(source, delimiter)
    if format in PLAIN_FORMATS:
        return {}, grids
    if format is None and (values := _of_own_report(grids)):
        return {}, values
    annotated = find_annotated(grids[0]) if format is None else None
    if annotated and annotated.format == "gct":
        return {}, grids
    matches: dict[str, Match] = {}
    for grid in grids:
        for tables in _candidates(grid, decimal):
            found = False
            for table in tables:
                for layout in LAYOUTS:
                    if layout.format == (format or layout.format) and layout.recognizes(table):
                        matches.setdefault(layout.level, Match(layout, table, layout.offers(table)))
                        format, found = layout.format, True
            if found:
                break
    if annotated:
        return _among_main_columns(matches, annotated, quantity), grids
    if not matches:
        _refuse_near_miss(grids[0], format)
    return matches, grids


def _of_own_report(grids: list[Grid]) -> list[Grid]:
    """Of a report's workbook, give the values as they were read or, if it lacks them, as they were tested."""
    by_name = {grid.part: grid for grid in grids}
    is_report = by_name.keys() >= {"Values", "Key", "About"}
    return [by_name.get(RAW_WORKSHEET, by_name["Values"])] if is_report else []


def _among_main_columns(matches: dict[str, Match], perseus: Annotated, asked: str | None) -> dict[str, Match]:
    """Read a Perseus matrix as its program's table only if the main columns kept that program's headers."""
    main, kept = set(perseus.values), {}
    for level, match in matches.items():
        offers = {quantity: found for quantity, found in match.offers.items() if main.issuperset(found)}
        if offers or (asked is not None and named_quantity(match.offers, asked)):
            kept[level] = replace(match, offers=offers | match.offers)
    return kept


def _candidates(grid: Grid, decimal: str | None) -> Iterator[list[Table]]:
    """Yield a grid's readings: its sections of records, or else each early row as the header."""
    for reader in RECORD_READERS:
        if (sections := reader(grid, decimal)) is not None:
            yield sections
            return
    rows = range(1 if isinstance(grid, ParquetGrid) else min(len(grid.head), _PREAMBLE_ROWS))
    yield from ([Table(grid, row, decimal)] for row in rows if _may_be_header(grid.head[row][1]))


def _may_be_header(cells: list[str]) -> bool:
    return sum(not is_number(cell) and not is_missing(cell) for cell in cells[:200]) > 1


def _refuse_near_miss(grid: Grid, format: str | None) -> None:
    """Refuse a program's table that lacks its quantities, rather than take it for a plain matrix."""
    tables = [table for tables in _candidates(grid, None) for table in tables]
    if any(sdrf.recognizes(table.headers) for table in tables):
        raise ReadError(
            f"{grid.name} is an SDRF sample sheet and holds no quantities.",
            advice="Pass it as samples=.",
            option="samples",
        )
    for layout in LAYOUTS:
        for table in tables:
            if layout.format == (format or layout.format) and layout.signed_by(table):
                raise ReadError(
                    f"{grid.name} looks like {layout.program}'s {layout.file}, but has none of the "
                    f"quantities {listing(quantity.name for quantity in layout.quantities)}. Export it "
                    "with them,",
                    advice="or read it as a plain table with columns= or format='matrix'.",
                    option="format",
                )
    if format is not None:
        layout = next(layout for layout in LAYOUTS if layout.format == format)
        needed = listing(names[0] for names in layout.required)
        raise ReadError(
            f"{grid.name} is not in the format {format!r}, whose {layout.file} has the columns {needed}.",
            advice="Leave out format= to have it detected.",
            option="format",
        )


def choose_level(matches: dict[str, Match], level: str, quantity: str | None) -> Match:
    """Choose the layout to read. The default level takes sites as they are, or rows to roll up."""
    levels = ["site", "protein", "psm", "ion"] if level == "protein" else [level]
    usable = [matches[name] for name in levels if name in matches]
    if not usable:
        first = next(iter(matches.values()))
        raise ReadError(
            f"{first.table.name} is {first.layout.program}'s {first.layout.file}, and cannot be read at "
            f"level={level!r}. It offers {listing(_levels(matches))}.",
            option="level",
        )
    if level == "protein" and usable[0].layout.level == "psm":
        # The ions of labelled runs are sums over the channels. Label-free spectra repeat their ion's signal.
        usable = usable[:1] if has_channels(usable[0]) else usable[::-1]
    return next((match for match in usable if named_quantity(match.offers, quantity)), usable[0])


def has_channels(match: Match | None) -> bool:
    """Tell whether a table of spectra has several samples in each."""
    return match is not None and len(next(iter(match.offers.values()))) > 1


def _levels(matches: dict[str, Match]) -> tuple[str, ...]:
    return tuple(level for level in LEVELS if level in matches or level == "protein")


@dataclass(frozen=True)
class Inspection:
    """What `inspect` found.

    Attributes
    ----------
    format, description
        The name for ``format=``, and the file in words.
    levels
        The values that ``level=`` can take.
    quantities
        For each level, the values that ``quantity=`` can take, the default first. A plain table has none.
    verified
        Whether this layout's reader was checked against a real file.
    """

    format: str
    description: str
    levels: tuple[str, ...]
    quantities: dict[str, tuple[str, ...]]
    verified: bool = True


def inspect(path: PathLike, *, part: str | None = None, encoding: str | None = None) -> Inspection:
    """Tell a file's format, levels and quantities. Of a table in text or Parquet, only the start is read.

    Parameters
    ----------
    path, part, encoding
        As in `read`.

    Examples
    --------
    >>> import pathlib, tempfile, proteonb as pn
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "proteinGroups.txt"
    >>> _ = path.write_text("Protein IDs\\tiBAQ a\\tLFQ intensity a\\nP1\\t5\\t900\\n")
    >>> found = pn.io.inspect(path)
    >>> found.format, found.quantities
    ('maxquant', {'protein': ('LFQ intensity', 'iBAQ')})
    """
    source = Source(path, part=part, encoding=encoding)
    if source.kind == "hdf5":
        from proteonb.io._h5ad import survey

        level, layers = survey(source)
        return Inspection("h5ad", "an AnnData file", (level,), {level: layers})
    matches, grids = detect(source)
    if not matches:
        plain = PlainTable(grids[0], annotated=find_annotated(grids[0]))
        levels = tuple(dict.fromkeys(["protein", plain.level]))
        verified = PLAIN_FORMATS[plain.format][-1]
        return Inspection(plain.format, plain.description, levels, dict.fromkeys(levels, ()), verified)
    chosen = {level: choose_level(matches, level, None) for level in _levels(matches)}
    quantities = {level: tuple(quantity.name for quantity in match.offers) for level, match in chosen.items()}
    layout = chosen["protein"].layout
    return Inspection(layout.format, layout.description, tuple(chosen), quantities, layout.verified)


def formats() -> pd.DataFrame:
    """Tabulate what `read` recognizes, a row for each kind of file.

    Returns
    -------
    ``format`` (for ``format=``), ``program``, ``file``, the ``levels`` that the file holds, its
    ``quantities``, and whether the reader is ``verified`` on a real file.

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.io.formats().query("format == 'sage'")[["program", "levels", "verified"]].to_dict("records")
    [{'program': 'Sage', 'levels': 'ion', 'verified': True}]
    """
    rows = [
        (name, program, file, levels, "", ok) for name, (program, file, levels, ok) in PLAIN_FORMATS.items()
    ]
    for layout in LAYOUTS:
        quantities = ", ".join(quantity.name for quantity in layout.quantities)
        rows.append((layout.format, layout.program, layout.file, layout.level, quantities, layout.verified))
    return pd.DataFrame(rows, columns=["format", "program", "file", "levels", "quantities", "verified"])
