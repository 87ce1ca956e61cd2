"""Datasets and result tables to CSV, TSV, Parquet, Excel and `.h5ad`."""

from __future__ import annotations

import gzip
import io
import math
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from proteonb._core.files import PathLike, atomic_path
from proteonb._core.messages import listing
from proteonb.dataset import Dataset
from proteonb.errors import WriteError
from proteonb.io._text.grids import FORMULA, Grid, ParquetGrid
from proteonb.numerics.scales import RAW_SCALES

if TYPE_CHECKING:
    from openpyxl.worksheet._write_only import WriteOnlyWorksheet

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
_SUFFIXES = (*_SEPARATORS, ".csv.gz", ".tsv.gz", ".parquet", ".xlsx", ".h5ad")
_SCALE_KEY = "proteonb_scale"
# A report's workbook has worksheets on several scales, and records that of this one.
RAW_WORKSHEET, _RAW_SCALE_KEY = "Raw values", "proteonb_raw_scale"
EXCEL_ROWS, _EXCEL_COLUMNS, EXCEL_CHARACTERS = 1_048_576, 16_384, 32_767


def write(obj: Dataset | pd.DataFrame | pd.Series, path: PathLike, layer: str | None = None) -> None:
    """Write a Dataset's layer or a result table, in the format that the file's suffix names.

    The file is replaced atomically, and no cell can run as a formula. In Excel, ids are text cells. In CSV
    and TSV, text that starts with ``=``, ``+``, ``-`` or ``@`` gets an apostrophe, which `read` removes.

    Parameters
    ----------
    obj
        A Dataset, or any table. An index that only numbers the rows is left out.
    path
        Ends in ``.csv``, ``.tsv``, ``.txt``, ``.csv.gz``, ``.tsv.gz``, ``.parquet``, ``.xlsx``, or
        ``.h5ad`` for a whole Dataset.
    layer
        The layer to write; by default the last.

    Examples
    --------
    >>> import pathlib, tempfile, pandas as pd, proteonb as pn
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "result.csv"
    >>> pn.write(pd.DataFrame({"log2fc": [-1.5, 2.0]}, pd.Index(["P1", "=1+1"], name="protein")), path)
    >>> print(path.read_text())
    protein,log2fc
    P1,-1.5
    '=1+1,2.0
    """
    name = Path(path).name
    suffix = next((suffix for suffix in _SUFFIXES if name.lower().endswith(suffix)), None)
    if suffix is None:
        raise WriteError(
            f"Cannot tell the format of {name} from its name. End it in one of {listing(_SUFFIXES)}."
        )
    if not isinstance(obj, Dataset | pd.DataFrame | pd.Series):
        raise WriteError(
            f"Can write a Dataset or a DataFrame, not {type(obj).__name__}. Pass one of its tables."
        )
    if layer is not None and (suffix == ".h5ad" or not isinstance(obj, Dataset)):
        raise WriteError("layer= chooses one of a Dataset's layers for a table. Leave it out here.")
    if suffix == ".h5ad":
        if not isinstance(obj, Dataset):
            raise WriteError(
                f"Only a Dataset can be written as {name}. Write a table as .csv, .xlsx or .parquet."
            )
        obj.write(path)
        return
    table, scale = (
        (obj.to_df(layer), obj.scale_of(layer).label) if isinstance(obj, Dataset) else (pd.DataFrame(obj), "")
    )
    if isinstance(table.columns, pd.MultiIndex):
        table = table.set_axis([" ".join(map(str, parts)).strip() for parts in table.columns], axis=1)
    indexed = table.index.name is not None or not isinstance(table.index, pd.RangeIndex)
    with atomic_path(path) as draft:
        if suffix == ".parquet":
            _write_parquet(table, draft, indexed, scale)
        elif suffix == ".xlsx":
            _write_excel({"Table": _flat(table, indexed)}, draft, scale and f"{_SCALE_KEY}={scale}")
        else:
            _write_text(_flat(table, indexed), draft, suffix)


def written_scale(grid: Grid) -> str | None:
    """Give the scale that `write` recorded in a Parquet file or a workbook."""
    scale = ""
    if isinstance(grid, ParquetGrid):
        scale = grid.metadata.get(_SCALE_KEY.encode(), b"").decode(errors="replace")
    elif grid.source.kind == "workbook" and (content := grid.source.whole()).startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            properties = (
                archive.read("docProps/core.xml") if "docProps/core.xml" in archive.namelist() else b""
            )
        key = _RAW_SCALE_KEY if grid.part == RAW_WORKSHEET else _SCALE_KEY
        found = re.search(rf"{key}=(\w+)<", properties.decode(errors="replace"))
        scale = found[1] if found else ""
    return scale if scale in RAW_SCALES else None


def _flat(table: pd.DataFrame, indexed: bool) -> pd.DataFrame:
    if not indexed:
        return table
    names = ["" if name is None else name for name in table.index.names]
    return table.reset_index(names=names, allow_duplicates=True)


def _is_text(column: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(column)


def _guard(cell: object) -> object:
    # A lone sign, as in MaxQuant's flags, is no formula.
    risky = isinstance(cell, str) and re.match(FORMULA, cell) and cell not in ("+", "-")
    return f"'{cell}" if risky else cell


def _write_text(table: pd.DataFrame, path: Path, suffix: str) -> None:
    table = table.rename(columns=_guard)
    for at, (_, column) in enumerate(list(table.items())):
        if _is_text(column):
            table.isetitem(at, column.astype(object).map(_guard))
    text = table.to_csv(index=False, sep=_SEPARATORS[suffix.removesuffix(".gz")], lineterminator="\n")
    # Without the byte-order mark, Excel takes UTF-8 for the local code page and garbles "µM".
    content = text.encode("utf-8" if text.isascii() or suffix.endswith(".gz") else "utf-8-sig")
    path.write_bytes(gzip.compress(content, 6, mtime=0) if suffix.endswith(".gz") else content)


def _write_parquet(table: pd.DataFrame, path: Path, indexed: bool, scale: str) -> None:
    import pyarrow as pa
    import pyarrow.parquet

    table = table.rename(columns=str)
    table.attrs = {}
    if table.columns.has_duplicates:
        repeated = listing(table.columns[table.columns.duplicated()])
        raise WriteError(f"Parquet needs distinct column names, but these repeat: {repeated}. Rename them.")
    for name in table:
        if pd.api.types.infer_dtype(table[name]) in ("mixed", "mixed-integer"):
            table[name] = table[name].map(str, na_action="ignore")
    arrow = pa.Table.from_pandas(table, preserve_index=indexed)
    pyarrow.parquet.write_table(
        arrow.replace_schema_metadata({**arrow.schema.metadata, _SCALE_KEY: scale}), path
    )


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: PathLike, raw_scale: str = "") -> None:
    """Write tables without their index as the sheets of one workbook, as `write` does."""
    with atomic_path(path) as draft:
        _write_excel(sheets, draft, raw_scale and f"{_RAW_SCALE_KEY}={raw_scale}")


def _write_excel(sheets: Mapping[str, pd.DataFrame], path: Path, keywords: str) -> None:
    import openpyxl

    for table in sheets.values():
        _check_fits_excel(table)
    book = openpyxl.Workbook(write_only=True)
    book.properties.keywords = keywords or None
    with path.open("wb") as file:
        for name, table in sheets.items():
            _fill(book.create_sheet(name), table)
        book.save(file)


def _check_fits_excel(table: pd.DataFrame) -> None:
    lengths = (len(str(cell)) for _, column in table.items() if _is_text(column) for cell in column)
    if (
        len(table) >= EXCEL_ROWS
        or table.shape[1] > _EXCEL_COLUMNS
        or max(lengths, default=0) > EXCEL_CHARACTERS
    ):
        raise WriteError(
            f"Excel holds {EXCEL_ROWS:,} rows, {_EXCEL_COLUMNS:,} columns and {EXCEL_CHARACTERS:,} "
            "characters in a cell, and this table has more. Write it as .csv or .parquet."
        )


def _fill(worksheet: WriteOnlyWorksheet, table: pd.DataFrame) -> None:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell, WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    worksheet.freeze_panes = "B2"
    if table.size:
        worksheet.auto_filter.ref = f"A1:{get_column_letter(table.shape[1])}{len(table) + 1}"
    for place, (name, column) in enumerate(table.head(50).items(), start=1):
        usual = column.map(str).map(len).median() if len(column) and _is_text(column) else 0
        worksheet.column_dimensions[get_column_letter(place)].width = np.clip(
            max(usual, len(str(name))) + 4, 12, 90
        )

    def cell(value: object) -> object:
        if type(value) is float and float(f"{value:.16g}") == value and math.isfinite(value):
            return value  # Most cells take this short way.
        value = value.item() if isinstance(value, np.generic) else value
        if pd.api.types.is_scalar(value) and pd.isna(value):
            return None
        if isinstance(value, int):
            return value
        if isinstance(value, float) and math.isfinite(value):
            # openpyxl would round to 16 digits, one short of what a float needs.
            number = WriteOnlyCell(worksheet, repr(value))
            number.data_type = "n"
            return number
        return text_cell(value)

    def text_cell(value: object) -> Cell:
        text = WriteOnlyCell(worksheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
        text.data_type, text.number_format = "s", "@"
        return text

    headers = [text_cell(name) for name in table.columns]
    for header in headers:
        header.font = Font(name="Calibri", size=11, bold=True)
    worksheet.append(headers)
    for row in table.itertuples(index=False, name=None):
        worksheet.append([cell(value) for value in row])
