"""Tables with a column for each sample."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import numpy as np

from proteonb._core.messages import listing
from proteonb._core.sheet import run_names
from proteonb.errors import ReadError
from proteonb.io._layout.format import Layout, Parsed, Quantity, header_pattern
from proteonb.io._layout.rows import Filters, Screen, annotate
from proteonb.io._text.table import Table
from proteonb.numerics import Array


def read_wide(
    layout: Layout,
    table: Table,
    quantity: Quantity,
    samples: Mapping[int, str],
    filters: Filters,
) -> Parsed:
    """Read the columns of one quantity, with the rows' annotations and flags."""
    roles, screen = layout.locate(table), Screen(layout, table, filters)
    cells = {name: _beside(table, header, samples) for name, header in layout.cells.items()}
    cells = {name: positions for name, positions in cells.items() if len(positions) == len(samples)}
    numeric = [*samples, *screen.q_columns, *(at for positions in cells.values() for at in positions)]
    batch = table.whole([*roles.values(), *numeric, *screen.columns])
    numbers = table.read_numbers(batch, numeric)
    names = run_names([name or table.grid.source.stem for name in samples.values()])
    parsed = Parsed(
        np.column_stack([numbers[at] for at in samples]),
        annotate(table, batch, roles),
        names,
        quantity.name,
        quantity.scale,
        len(batch),
        kind=quantity.kind,
        aliases={table.headers[at]: name for at, name in zip(samples, names, strict=True)},
        cells={name: np.column_stack([numbers[at] for at in positions]) for name, positions in cells.items()},
    )
    check_columns(parsed, table, list(samples))
    screen.apply(parsed, batch)
    return parsed


def _beside(table: Table, header: str, samples: Mapping[int, str]) -> list[int]:
    found = enumerate(map(header_pattern(header).fullmatch, table.headers))
    positions = {match[1]: at for at, match in found if match}
    return [positions[name] for name in samples.values() if name in positions]


def check_columns(parsed: Parsed, table: Table, positions: list[int]) -> None:
    """Refuse samples of one name, and notice a file that stops within its last number."""
    if repeated := [name for name, count in Counter(parsed.samples).items() if count > 1]:
        raise ReadError(
            f"{table.name} has more than one column for the sample {listing(repeated)}. Rename one."
        )
    check_last_value(parsed, table, positions[-1], parsed.values[-1])


def check_last_value(parsed: Parsed, table: Table, column: int, values: Array) -> None:
    """Notice a file that may stop within its last number, the last of some `values` of like size."""
    if table.grid.ends_abruptly and column == table.width - 1 and not table.ends_in_notes:
        line, (*others, last) = table.grid.last_line, values
        remark = f"{table.name} has no line end after line {line}, so its last value may be cut short."
        suspect = not last >= min((value for value in others if value > 0), default=0) / 5
        (parsed.cautions if suspect else parsed.notes).append(remark)
