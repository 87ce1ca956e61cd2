import pytest

import proteonb as pn
from tests.io.layouts import write_cells


@pytest.fixture
def read_cells(tmp_path):
    """Read a table, and perhaps a sheet, whose cells are written with "|" between them."""

    def read(table, sheet=None, **options):
        if isinstance(sheet, str):
            sheet = write_cells(sheet, tmp_path / "sheet.txt")
        return pn.read(write_cells(table, tmp_path / "table.txt"), sheet, **options)

    return read
