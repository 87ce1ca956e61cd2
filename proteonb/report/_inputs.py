"""A report's inputs as the paths that its notebook takes. What exists only in memory is saved beside it."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from proteonb._core.files import PathLike
from proteonb._core.messages import silenced
from proteonb.annotations._load import is_path, resolve
from proteonb.dataset import Dataset
from proteonb.errors import ReadError

_DATA_FILE = re.compile(r"(?i)\.(txt|csv|\w*tsv|xlsx|parquet|h5ad|mztab|\w*ml|mzid|gz|zip)$")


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


def map_texts(value: object, change: Callable[[str], object]) -> Any:
    """Change each text or path in a parameter, also inside its lists and mappings."""
    if isinstance(value, Mapping):
        return {key: map_texts(item, change) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [map_texts(item, change) for item in value]
    return change(os.fspath(value)) if isinstance(value, str | os.PathLike) else value


def _is_file(path: Path) -> bool:
    """A bare word, such as a column's name, is no file even if a file has that name."""
    try:
        return bool(path.suffix) and path.is_file()
    except OSError:  # Too long for a file's name.
        return False


def with_files_located(
    parameters: Mapping[str, object], base: Path, *, are_inputs: bool
) -> dict[str, object]:
    """Make absolute each text that names a file from `base`, since a notebook runs in a folder of its own.

    If files `are_inputs` only, that holds also for a missing one, whose error then gives its whole path.
    """

    def located(text: str) -> str:
        path = (Path.home() / text[2:] if text.startswith("~/") else base / text).absolute()
        return str(path) if _is_file(path) or (are_inputs and _DATA_FILE.search(text)) else text

    return map_texts(parameters, located)


def files_in(parameters: object) -> list[Path]:
    """List the files that parameters name."""
    texts: list[str] = []
    map_texts(parameters, texts.append)
    return [path for path in map(Path, texts) if _is_file(path)]


def annotations_for_notebook(items: object, copy: Path) -> list[str] | None:
    """Give an organism's name and the paths of files. Loaded annotations are saved as `copy`."""
    if not isinstance(items, list):
        return None
    named = [existing(item) if is_path(item) else item for item in items if isinstance(item, str)]
    if loaded := [item for item in items if not isinstance(item, str)]:
        resolve(loaded).write(copy)
        return [*named, copy.name]
    if not any(map(is_path, named)):  # Only here can the download show its progress.
        with silenced():
            resolve(named)
    return named


def input_files(*inputs: Any) -> set[Path]:
    """Give the paths among some inputs, each of which may also be a list or no path at all."""
    given = [each for item in inputs for each in (item if isinstance(item, list | tuple) else [item])]
    return {Path(path).expanduser().resolve() for path in given if isinstance(path, str | os.PathLike)}
