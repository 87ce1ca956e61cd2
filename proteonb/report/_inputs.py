"""A report's inputs as the paths that its notebook takes. What exists only in memory is saved beside it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from proteonb._core.files import PathLike
from proteonb.dataset import Dataset
from proteonb.errors import ReadError


def existing(path: PathLike) -> str:
    """Give a path that holds in any working directory."""
    resolved = Path(path).expanduser().absolute()
    if not resolved.exists():
        raise ReadError(f"There is no file {os.fspath(path)}. Check the name and the folder.")
    return str(resolved)


def table_for_notebook(table: Any, copy: Path) -> str | list[str] | None:
    """Give the path or paths of a table. A Dataset is saved as `copy`."""
    if isinstance(table, Dataset):
        table.write(copy)
        return copy.name
    if table is None:
        return None
    return existing(table) if isinstance(table, str | os.PathLike) else [existing(path) for path in table]


def sheet_for_notebook(sheet: PathLike | pd.DataFrame | None, copy: Path) -> str | None:
    """Give the path of a sample sheet. A DataFrame is saved as `copy`."""
    if isinstance(sheet, pd.DataFrame):
        sheet.to_csv(copy, index=not isinstance(sheet.index, pd.RangeIndex))
        return copy.name
    return existing(sheet) if sheet else None


def names_a_file(gene_sets: PathLike, base: Path = Path()) -> bool:
    """Tell a file of gene sets from the name of an annotation column."""
    is_gmt = os.fspath(gene_sets).casefold().endswith((".gmt", ".gmt.gz"))
    return is_gmt or (base / Path(gene_sets).expanduser()).is_file()


def gene_sets_for_notebook(gene_sets: Any, copy: Path) -> str | None:
    """Give the path of gene sets, or the name of their column. A mapping is saved as `copy`."""
    if gene_sets is None:
        return None
    if isinstance(gene_sets, str | os.PathLike):
        return existing(gene_sets) if names_a_file(gene_sets) else os.fspath(gene_sets)
    if not isinstance(gene_sets, Mapping) or not all(map(pd.api.types.is_list_like, gene_sets.values())):
        raise ReadError(
            "gene_sets is a GMT file, an annotation column, or a mapping such as {'name': ['HK1']}."
        )
    lines = ([name, "", *members] for name, members in gene_sets.items())
    text = "".join("\t".join(" ".join(str(cell).split()) for cell in line) + "\n" for line in lines)
    copy.write_text(text, encoding="utf-8")
    return copy.name


def input_files(*inputs: Any) -> set[Path]:
    """Give the paths among some inputs, each of which may also be a list or no path at all."""
    given = [each for item in inputs for each in (item if isinstance(item, list | tuple) else [item])]
    return {Path(path).expanduser().resolve() for path in given if isinstance(path, str | os.PathLike)}
