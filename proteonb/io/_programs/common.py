"""What several programs' declarations share."""

from __future__ import annotations

from proteonb.errors import ReadError
from proteonb.io._layout.format import Names, Parsed
from proteonb.io._text.grids import Grid, Record
from proteonb.io._text.table import Table


def containing(pattern: str) -> Names:
    """Give the header for a quantity whose sample may stand before it or after it."""
    return (rf"^(.*?)[\s_:.(]*{pattern}[\s_:.()]*(.*?)\)?$",)


def one_row_per_group(parsed: Parsed, table: Table) -> None:
    """Keep the first member of each ``protein_group``, so that shared evidence counts once."""
    if "protein_group" in parsed.features:
        groups = parsed.features.pop("protein_group")
        members = parsed.features["protein"].groupby(groups, dropna=False)
        parsed.features["members"] = members.transform(";".join)
        parsed.drop(groups.duplicated().to_numpy(), "of further members of a protein group")


def section(grid: Grid, records: list[Record], decimal: str | None, preamble: list[list[str]]) -> Table:
    """Make a table of some of a file's lines, the first of which is its header."""
    (line, last), width = records[-1], len(records[0][1])
    if grid.ends_abruptly and line == grid.last_line and len(last) < width:
        raise ReadError(f"{grid.name} looks truncated: it stops within line {line}. Copy or export it again.")
    table = Table(Grid(grid.source, records, grid.part), 0, decimal)
    table.preamble = preamble
    return table
