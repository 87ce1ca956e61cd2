"""From one file to its values, by a program's layout or as a plain table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from proteonb._core.messages import counted, listing, unknown
from proteonb._core.sheet import resolve
from proteonb.errors import Message, ReadError
from proteonb.io._detect import PLAIN_FORMATS, Match, choose_level, detect, has_channels
from proteonb.io._layout.annotated import find_annotated
from proteonb.io._layout.channels import describe_channels
from proteonb.io._layout.format import FLAGS, Parsed, Quantity, named_quantity
from proteonb.io._layout.long import read_long
from proteonb.io._layout.plain import Columns, PlainTable
from proteonb.io._layout.rows import Filters
from proteonb.io._layout.sites import without_multiplicity
from proteonb.io._layout.tidy import tidy_rows
from proteonb.io._layout.two_rows import below_groups, group_row
from proteonb.io._layout.unused import notice_unused, unused_measurements
from proteonb.io._layout.wide import read_wide
from proteonb.io._sheets.plexes import channel_key
from proteonb.io._sheets.samples import Sheet
from proteonb.io._text.grids import Grid
from proteonb.io._text.source import Source
from proteonb.io._text.table import Table
from proteonb.io._write import written_scale


@dataclass(frozen=True)
class ReadSettings:
    """The options of `read`."""

    format: str | None
    quantity: str | None
    scale: str | None
    level: str
    filters: Filters
    columns: Columns | None
    decimal: str | None
    delimiter: str | None


@dataclass(frozen=True)
class Kind:
    """What a file was read as. `channels` is its layout's pattern for labelled samples."""

    format: str
    description: str
    level: str
    channels: str | None = None


def parse_file(source: Source, sheet: Sheet | None, options: ReadSettings) -> tuple[Kind, Parsed]:
    """Read a file's values and tidy its rows. The sheet may help to choose the columns."""
    format = options.format or ("table" if options.columns else None)
    if options.columns and format not in PLAIN_FORMATS:
        raise ReadError(
            "columns= is for tables in no known format.",
            advice=f"Leave it out, or leave out format={format!r}.",
            option="columns",
        )
    matches, grids = detect(source, format, options.delimiter, options.decimal, options.quantity)
    if matches and (format or options.quantity or not _has_only_a_total(matches, sheet)):
        kind, parsed, table = _read_program(matches, sheet, options)
    else:
        kind, parsed, table = _read_plain(grids, sheet, options)
    notes, cautions = table.remarks()
    parsed.notes += notes
    parsed.cautions += cautions
    if len(parsed.values):
        tidy_rows(parsed, kind.level, table.name, options.filters)
    if not len(parsed.values):
        lenient = "localization=None" if kind.level == "site" else "q_value=None"
        raise ReadError(
            f"No row of {table.name} is left. {' '.join(losses(parsed, options))}",
            advice=f"Pass keep_flagged=True or {lenient} to keep such rows.",
            option="keep_flagged",
        )
    if (table.annotation_rows or kind.format == "gct") and (annotated := find_annotated(table.grid)):
        annotated.describe(parsed, table)
    describe_channels(parsed, kind.channels)
    return kind, parsed


def losses(parsed: Parsed, options: ReadSettings) -> list[str]:
    """Count the rows that were flagged or dropped, in sentences."""
    sentences = []
    if total := sum(parsed.flagged.values()):
        kinds = ", ".join(f"{count:,} {FLAGS[flag]}" for flag, count in parsed.flagged.items() if count)
        verb = "Kept and marked" if options.filters.keep_flagged else "Dropped"
        sentences.append(f"{verb} {counted(total, 'flagged row')} ({kinds}).")
    return sentences + [f"Dropped {counted(n, 'row')} {reason}." for reason, n in parsed.dropped.items() if n]


def _has_only_a_total(matches: dict[str, Match], sheet: Sheet | None) -> bool:
    """Tell a program's protein table whose samples were renamed, so that only a total keeps its header."""
    if (match := matches.get("protein")) is None or "sample" in match.layout.columns:
        return False
    if any(name for found in match.offers.values() for name in found.values()):
        return False
    is_listed = sheet is not None and set(sheet.rows["sample"]) <= set(match.table.headers)
    return not is_listed and len(unused_measurements(match.layout, match.table, match.offers)) > 1


def _read_program(
    matches: dict[str, Match], sheet: Sheet | None, options: ReadSettings
) -> tuple[Kind, Parsed, Table]:
    match = choose_level(matches, options.level, options.quantity)
    offers = match.offers
    if sheet is not None and options.quantity is None:
        match = _named_by_sheet(match, sheet)
    layout, table = match.layout, match.table
    if (quantity := named_quantity(match.offers, options.quantity)) is None:
        raise ReadError(
            unknown(f"quantity for {table.name}:", options.quantity, (q.name for q in match.offers))
        )
    found, is_long = match.offers[quantity], "sample" in layout.columns
    if not (is_long or table.annotation_rows) and (groups := group_row(table.grid, table.row)):
        table = below_groups(table.grid, table.row, options.decimal, groups)
    if layout.prepare:
        layout.prepare(table)
    if is_long:
        parsed = read_long(layout, table, quantity, next(iter(found)), options.filters)
    else:
        parsed = read_wide(layout, table, quantity, found, options.filters)
    if options.quantity is None:
        if (better := _read_instead(parsed, match, quantity, matches, sheet, options)) is not None:
            return better
        if three := next((each for each in offers if quantity.name in dict(each.combines).values()), None):
            parsed.warn(
                f"{table.name} has three ratios for each experiment, and {quantity.name} was read.",
                f"Choose with quantity=, from {listing([three.name, *dict(three.combines).values()])}.",
                "quantity",
            )
        if others := [other.name for other in match.offers if other != quantity]:
            parsed.asides.append(f"The file also offers {listing(others)}.")
        if layout.level == "site" and "protein" in matches:
            proteins = next(iter(matches["protein"].offers)).name
            parsed.asides.append(
                Message("It has proteins too,", f"which quantity={proteins!r} reads.", "quantity")
            )
    if not is_long and sheet is None and layout.level in ("protein", "site") and not layout.relabel:
        notice_unused(parsed, layout, table, offers)
    if layout.finish and len(parsed.values):
        layout.finish(parsed, table)
    if layout.level == "ion" and has_channels(matches.get("psm")) and is_long:
        parsed.warn(
            f"{table.name} is from labelled samples, and an ion's intensity is the sum of its channels.",
            'Pass level="psm" to keep the channels apart.',
            "level",
        )
    channels = layout.channels(table) if layout.channels else None
    return Kind(layout.format, layout.description, layout.level, channels), parsed, table


def _read_instead(
    parsed: Parsed,
    match: Match,
    quantity: Quantity,
    matches: dict[str, Match],
    sheet: Sheet | None,
    options: ReadSettings,
) -> tuple[Kind, Parsed, Table] | None:
    """Read something else if the default quantity proves useless."""
    rest = {other: found for other, found in match.offers.items() if other != quantity}
    # Programs write columns that were not computed.
    if rest and len(parsed.values) and not np.nan_to_num(parsed.values).any():
        kind, other, table = _read_program({match.layout.level: replace(match, offers=rest)}, sheet, options)
        other.warn(f"{table.name} has no {quantity.name} values, so {other.quantity} was read.")
        return kind, other, table
    if match.layout.level == "protein" and "ion" in matches and _same_in_all_channels(parsed):
        kind, other, table = _read_program({"ion": matches["ion"]}, sheet, options)
        other.notes.append(f"{quantity.name} is the same in all channels of a run, so the ions were read.")
        return kind, other, table
    return None


def _same_in_all_channels(parsed: Parsed) -> bool:
    if "channel" not in parsed.design:
        return False
    by_plex = pd.DataFrame(np.where(parsed.values > 0, parsed.values, np.nan).T).groupby(
        np.array(parsed.design["plex"])
    )
    return bool((by_plex.count() > 1).any(axis=None) and not (by_plex.max() > by_plex.min()).any(axis=None))


def _named_by_sheet(match: Match, sheet: Sheet) -> Match:
    """Let a sheet choose the columns: another quantity's, or ones that the user renamed."""
    headers, names = match.table.headers, set(sheet.rows["sample"])
    if "sample" in match.layout.columns or not names:
        return match

    if sheet.channel_column and set(map(channel_key, sheet.rows[sheet.channel_column])) >= {"L", "H"}:
        channels = {quantity: found for quantity, found in match.offers.items() if quantity.kind != "ratios"}
        match = replace(match, offers=channels | match.offers)

    def has_all(found: dict[int, str]) -> bool:
        return resolve(names, list(set(map(without_multiplicity, found.values()))), {}).keys() == names

    if has_all(next(iter(match.offers.values()))):
        return match
    if not names <= set(headers):
        # Such as a sheet of SILAC's channels, where the default is their ratios.
        fitting = [] if sheet.channel_column else [q for q, found in match.offers.items() if has_all(found)]
        return (
            replace(match, offers={fitting[0]: match.offers[fitting[0]]} | match.offers) if fitting else match
        )
    for quantity, found in match.offers.items():
        if names <= {headers[at] for at in found}:
            return replace(match, offers={quantity: found})
    renamed = {at: header for at, header in enumerate(headers) if header in names}
    return replace(match, offers={Quantity("intensity", scale=None): renamed})


def _read_plain(
    grids: Sequence[Grid], sheet: Sheet | None, options: ReadSettings
) -> tuple[Kind, Parsed, Table]:
    errors = []
    for grid in sorted(grids, key=lambda grid: -_count_numbers(grid)) if len(grids) > 1 else grids:
        as_written = options.format in ("matrix", "table", "anpela")
        annotated = None if as_written else find_annotated(grid)
        if options.format in ("gct", "perseus") and (annotated is None or annotated.format != options.format):
            raise ReadError(
                f"{grid.name} is not in the format {options.format!r}.",
                advice="Leave out format=.",
                option="format",
            )
        try:
            plain = PlainTable(
                grid,
                level=options.level,
                columns=options.columns,
                decimal=options.decimal,
                named=sheet.names if sheet else (),
                annotated=annotated,
                find_sites=options.format != "matrix",
            )
        except ReadError as error:  # Another worksheet may have the named columns.
            errors.append(error)
            continue
        parsed = plain.read(options.quantity, options.filters)
        parsed.scale = written_scale(grid) or parsed.scale
        if others := [other.part for other in grids if other is not grid]:
            remark = Message(
                f"Read the worksheet {grid.part!r} and not {listing(others)};",
                "part= chooses another.",
                "part",
            )
            rivals = sum(4 * _count_numbers(other) > _count_numbers(grid) for other in grids)
            (parsed.cautions if rivals > 1 else parsed.notes).append(remark)
        return Kind(plain.format, plain.description, plain.level), parsed, plain.table
    raise errors[0]


def _count_numbers(grid: Grid) -> int:
    return sum(cell[-1:].isdigit() and cell[0] in "-0123456789" for _, cells in grid.head for cell in cells)
