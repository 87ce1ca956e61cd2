"""Small side tables, such as a list of spiked proteins, read as tolerantly as the main ones."""

from __future__ import annotations

import pandas as pd

from proteonb._core.files import PathLike
from proteonb.io._layout.rows import annotation
from proteonb.io._text.grids import open_grids
from proteonb.io._text.source import Source
from proteonb.io._text.table import Table, find_header, text


def read_plain_table(path: PathLike) -> pd.DataFrame:
    """Read a table whose first column is text, and whose other columns are numbers where they can be."""
    grid = open_grids(Source(path))[0]
    table = Table(grid, find_header(grid, {"protein"}))
    batch = table.whole(range(len(table.headers)))
    columns = {at: annotation(table, batch, at, "covariate") for at in batch.columns}
    columns[0] = text(batch.columns[0]).to_numpy(zero_copy_only=False)
    return pd.DataFrame(columns).rename(columns=table.headers.__getitem__)
