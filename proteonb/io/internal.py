"""What other proteonb packages may use of `io` besides its public names. Not for users."""

from proteonb.io._layout.format import DECOY_ID
from proteonb.io._plain_table import read_plain_table
from proteonb.io._text.grids import open_grids
from proteonb.io._text.source import Source, reporting_damage
from proteonb.io._text.table import Table, find_header, text
from proteonb.io._write import EXCEL_CHARACTERS, EXCEL_ROWS, write_workbook

__all__ = [
    "DECOY_ID",
    "EXCEL_CHARACTERS",
    "EXCEL_ROWS",
    "Source",
    "Table",
    "find_header",
    "open_grids",
    "read_plain_table",
    "reporting_damage",
    "text",
    "write_workbook",
]
