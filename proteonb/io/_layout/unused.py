"""Noticing that a program's layout accounts for only a small part of a table."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

from proteonb._core.messages import counted, listing
from proteonb.io._layout.format import Layout, Parsed, Quantity
from proteonb.io._layout.headers import is_ratio, may_be_annotation, suggests_annotation
from proteonb.io._text.numbers import is_number
from proteonb.io._text.table import Table

# Columns that programs write for themselves, or for each sample beside its quantities.
_ROUTINE = re.compile(
    r"(?i)([CNT]: )?(Intensity|iBAQ|Top3|Experiment|Slice|Peptide.sequences|Protein.ID|Positions?\b|PEP\b"
    r"|Best.|Ratio.(mod|[HM].[LM])|Reporter|Occupancy|Charge|Start|End|Missed|Theo)"
)


def unknown_numbers(table: Table, known: Collection[int | None] = ()) -> list[int]:
    """Find the columns of numbers that are not named like annotations."""
    return [
        at
        for at, header in enumerate(table.headers)
        if at not in known
        and header
        and not (suggests_annotation(header) or _ROUTINE.match(header))
        and (is_ratio(header) or not may_be_annotation(header))
        and any(map(is_number, table.first_cells(at)[:50]))
    ]


def _unexplained(layout: Layout, table: Table, offers: Mapping[Quantity, Mapping[int, str]]) -> list[int]:
    known = {*layout.locate(table).values(), *map(table.find, (*layout.other_columns, *layout.q_values))}
    known |= {at for found in offers.values() for at in found}
    if known >= set(range(len(table.headers))):
        return []
    # A column that names a known sample is one of that sample's counts or scores.
    samples = {name for found in offers.values() for name in found.values() if name}
    of_a_sample = re.compile("|".join(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])" for name in samples) or "$^")
    known |= {at for at, header in enumerate(table.headers) if at not in known and of_a_sample.search(header)}
    return unknown_numbers(table, known)


def unused_measurements(
    layout: Layout, table: Table, offers: Mapping[Quantity, Mapping[int, str]]
) -> list[int]:
    """Find the columns of intensities or logs that a layout does not account for."""
    return [
        at for at in _unexplained(layout, table, offers) if _like_measurements(table.first_cells(at)[:50])
    ]


def notice_unused(
    parsed: Parsed, layout: Layout, table: Table, offers: Mapping[Quantity, Mapping[int, str]]
) -> None:
    """Warn if a wide table has more unexplained columns of measurements than samples that were read."""
    if len(table.headers) <= 2 * len(parsed.samples):
        return
    only_total = parsed.samples == [table.grid.source.stem]
    unused = (_unexplained if only_total else unused_measurements)(layout, table, offers)
    if len(unused) <= len(parsed.samples):
        return
    read = (
        f"has {parsed.quantity} only as a total, which was read as one sample"
        if only_total
        else f"was read as {layout.program}'s {parsed.quantity} in {counted(len(parsed.samples), 'sample')}, "
        f"which leaves {len(unused)} columns of numbers unused"
    )
    parsed.warn(
        f"{table.name} {read}. If {listing(table.headers[at] for at in unused)} are the samples, list "
        "them in a sample sheet",
        "or in columns=.",
        "columns",
    )


def _like_measurements(cells: list[str]) -> bool:
    """Tell intensities and logs from the small whole numbers of counts and ranks."""
    return 2 * sum(re.search(r"\d{5}|\d[.,]\d", cell) is not None for cell in cells) > len(cells)
