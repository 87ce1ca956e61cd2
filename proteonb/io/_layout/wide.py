"""Tables with a column for each sample."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Mapping

import numpy as np
import pyarrow as pa

from proteonb._core.messages import counted, listing
from proteonb._core.sheet import GROUP_HEADERS, NO_GROUP, fold, run_names
from proteonb.errors import ReadError
from proteonb.io._layout.format import Layout, Names, Parsed, Quantity, header_pattern
from proteonb.io._layout.headers import names_gene_sets
from proteonb.io._layout.rows import Filters, Screen, annotate
from proteonb.io._text.numbers import classify, is_number
from proteonb.io._text.table import Table
from proteonb.numerics import Array, summaries


def read_wide(
    layout: Layout,
    table: Table,
    quantity: Quantity,
    samples: Mapping[int, str],
    filters: Filters,
) -> Parsed:
    """Read the columns of one quantity, with the rows' annotations and flags."""
    roles, screen = layout.locate(table), Screen(layout, table, filters)
    takes_any = "{}" in quantity.headers
    known = {*roles.values(), *samples, *screen.columns, *map(table.find, layout.other_columns)}
    added = _added_columns(table, min(samples) if takes_any else table.width, known)
    counts = [] if "n_peptides" in roles else _matching(table, layout.peptides)
    behind = _beside(table, quantity.rests_on, samples) if quantity.rests_on else []
    cells = {name: _beside(table, header, samples) for name, header in layout.cells.items()}
    cells = {name: positions for name, positions in cells.items() if len(positions) == len(samples)}
    numeric = [*samples, *screen.q_columns, *(at for positions in cells.values() for at in positions)]
    batch = table.whole([*roles.values(), *numeric, *screen.columns, *added, *counts, *behind])
    if takes_any:  # Any column may be a sample, and its first rows need not show its text.
        texts = [at for at in samples if not any(map(is_number, table.first_cells(at)[:20]))]
        texts = [at for at in texts if _holds_only_text(batch.columns[at]) and len(texts) < len(samples)]
        samples, added = {at: name for at, name in samples.items() if at not in texts}, added + texts
        numeric = [at for at in numeric if at not in texts]
    numbers = table.read_numbers(batch, numeric)
    own = {re.sub("^[CNT]: ", "", table.headers[at]): at for at in added}
    names = run_names([name or table.grid.source.stem for name in samples.values()])
    parsed = Parsed(
        np.column_stack([numbers[at] for at in samples]),
        annotate(table, batch, roles | {name: at for name, at in own.items() if name not in roles}),
        names,
        quantity.name,
        quantity.scale,
        len(batch),
        kind=quantity.kind,
        aliases={table.headers[at]: name for at, name in zip(samples, names, strict=True)},
        cells={name: np.column_stack([numbers[at] for at in positions]) for name, positions in cells.items()},
    )
    intensities = [found for at in behind if (found := table.numbers.read_leniently(batch, at)) is not None]
    if len(intensities) == len(samples):
        unquantified = (np.column_stack(intensities) > 0) & ~(parsed.values > 0)
        if unquantified.any():
            parsed.cells["unquantified"] = unquantified
            levels = _on_scale_of(parsed.values, np.column_stack(intensities))
            parsed.cells["unquantified_level"] = np.where(unquantified, levels, np.nan)
    if own:
        parsed.notes.append(f"Kept {counted(len(own), 'further column')} as annotation: {listing(own)}.")
    if by_sample := [
        found for at in counts if (found := table.numbers.read_leniently(batch, at)) is not None
    ]:
        parsed.features["n_peptides"] = np.fmax.reduce(by_sample)
        parsed.notes.append("A protein's number of peptides is the highest that any sample has.")
    check_columns(parsed, table, list(samples))
    screen.apply(parsed, batch)
    return parsed


def _on_scale_of(quantities: Array, intensities: Array) -> Array:
    """Scale summed intensities to a quantity such as MaxLFQ, by a factor for each sample and each row."""
    wanted, given = (np.log2(np.where(each > 0, each, np.nan)) for each in (quantities, intensities))
    given += np.nan_to_num(summaries.median(wanted - given, axis=0))
    return np.exp2(given + np.nan_to_num(summaries.mean(wanted - given, axis=1))[:, None])


def _added_columns(table: Table, first_sample: int, known: Collection[int | None]) -> list[int]:
    """Find the annotations that Perseus or a user added: gene sets, and text after `first_sample`."""
    return [
        at
        for at, header in enumerate(table.headers[: table.width])
        if header and at not in known
        if names_gene_sets(header) or (at > first_sample and not any(map(is_number, table.first_cells(at))))
    ]


def _holds_only_text(cells: pa.Array) -> bool:
    numbers, words = classify(cells)
    return bool(words.any() and not numbers.any())


def _matching(table: Table, patterns: Names) -> list[int]:
    return [at for at, name in enumerate(table.headers) if any(re.fullmatch(p, name, re.I) for p in patterns)]


def _beside(table: Table, header: str, samples: Mapping[int, str]) -> list[int]:
    found = enumerate(map(header_pattern(header).fullmatch, table.headers))
    positions = {match[1]: at for at, match in found if match}
    return [positions[name] for name in samples.values() if name in positions]


def check_columns(parsed: Parsed, table: Table, positions: list[int]) -> None:
    """Refuse samples of one name, take any row of groups, and notice a last number that is cut short."""
    if repeated := [name for name, count in Counter(parsed.samples).items() if count > 1]:
        raise ReadError(
            f"{table.name} has more than one column for the sample {listing(repeated)}. Rename one."
        )
    groups = ["".join(table.groups[at : at + 1]) or NO_GROUP[0] for at in positions]
    # One word for all is a unit, unless the row has a title such as "group".
    if len(set(groups)) > 1 or fold("".join(table.groups[:1])) in GROUP_HEADERS:
        parsed.design["group"] = groups
    check_last_value(parsed, table, positions[-1], parsed.values[-1])


def check_last_value(parsed: Parsed, table: Table, column: int, values: Array) -> None:
    """Notice a file that may stop within its last number, the last of some `values` of like size."""
    if table.grid.ends_abruptly and column == table.width - 1 and not table.ends_in_notes:
        line, (*others, last) = table.grid.last_line, values
        remark = f"{table.name} has no line end after line {line}, so its last value may be cut short."
        suspect = not last >= min((value for value in others if value > 0), default=0) / 5
        (parsed.cautions if suspect else parsed.notes).append(remark)
