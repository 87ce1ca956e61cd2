"""Checks on a table as it becomes a Dataset's raw layer."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from proteonb._core.messages import counted, listing
from proteonb._core.sheet import as_label
from proteonb._core.state import CELL_PREFIX
from proteonb.errors import DataError, Message, ScaleError
from proteonb.numerics import Array
from proteonb.numerics.scales import guess_scale


def unique_labels(labels: pd.Index, name: str) -> pd.Index:
    """Turn ids or sample names into text, and refuse empty or repeated ones."""
    if isinstance(labels, pd.MultiIndex):
        raise DataError(f"Each {name} needs one name, but the table has a MultiIndex. Join its levels first.")
    index = pd.Index([as_label(label) for label in labels], dtype=object, name=name)
    if (empty := np.flatnonzero(index == "")).size:
        raise DataError(f"The {name} at position {empty[0] + 1} has no name. Name it or remove it.")
    if index.has_duplicates:
        repeated = listing(index[index.duplicated()].unique())
        raise DataError(f"Each {name} must have its own name, but these repeat: {repeated}. Rename them.")
    return index


def numbers(frame: pd.DataFrame) -> Array:
    """Copy a table into a float matrix, naming the first cell that is not a number."""
    values = np.empty(frame.shape)
    if all(isinstance(dtype, np.dtype) and dtype.kind in "fiu" for dtype in frame.dtypes):
        values[:] = frame.to_numpy()
        return values
    for position, (name, column) in enumerate(frame.items()):
        converted = pd.to_numeric(column.astype(object), errors="coerce")
        if (text := column[converted.isna() & column.notna()]).size:
            raise DataError(
                f"Column {name!r} should hold numbers, but has {text.iloc[0]!r} for {text.index[0]!r}. "
                "Correct the cell, or pass annotation columns as features=."
            )
        values[:, position] = converted.to_numpy(dtype=float, na_value=np.nan)
    return values


def blank_non_values(values: Array, scale: str, frame: pd.DataFrame) -> dict[str, int]:
    """Turn infinities and zero intensities into gaps, in place, and count them."""
    infinite = np.isinf(values)
    values[infinite] = np.nan
    counts = {"n_infinite": int(infinite.sum()), "n_zeros": 0}
    if scale in ("linear", "counts") and (negative := np.argwhere(values < 0)).size:
        row, column = negative[0]
        raise ScaleError(
            f"{frame.index[row]!r} is {values[row, column]:g} in {frame.columns[column]!r} "
            f"({counted(len(negative), 'negative value')} in all), which no intensity or count can be.",
            advice='If the values are logged, pass scale="log2", "log10" or "ln"; otherwise empty those '
            "cells.",
            option="scale",
        )
    if scale == "linear":
        zeros = values == 0
        values[zeros] = np.nan
        counts["n_zeros"] = int(zeros.sum())
    return counts


def storable_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Give annotation columns the few types that every anndata version writes and reads back alike."""
    columns = {}
    for name, column in table.items():
        if not (isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf"):
            column = column.astype(object)
            kind = pd.api.types.infer_dtype(column, skipna=True)
            if kind == "boolean" and column.notna().all():
                column = column.astype(bool)
            elif kind in ("integer", "floating", "mixed-integer-float"):
                column = pd.to_numeric(column.where(column.notna(), np.nan))
            elif kind != "string" or column.isna().any():
                column = column.where(column.notna(), "").map(str).astype(object)
        columns[str(name)] = column
    return pd.DataFrame(columns, index=table.index).rename_axis(table.index.name)


def row_annotations(features: pd.DataFrame | None, index: pd.Index) -> pd.DataFrame:
    """Put the rows' annotations in the table's order."""
    if features is None:
        return pd.DataFrame(index=index)
    if not features.index.equals(index):
        if features.index.has_duplicates or (absent := index.difference(features.index)).size:
            cause = "repeats ids" if features.index.has_duplicates else f"lacks {listing(absent)}"
            raise DataError(f"features= must have one row for each row of the table, but its index {cause}.")
        features = features.loc[index]
    return storable_columns(features)


def check_sites(features: pd.DataFrame) -> None:
    """Refuse sites that do not say which protein they belong to."""
    if "protein" not in features:
        raise DataError(
            "Each site needs its protein. Pass features= with the columns 'protein', 'residue' and "
            "'position'."
        )


def cell_matrices(
    cells: Mapping[str, np.ndarray | pd.DataFrame], frame: pd.DataFrame
) -> dict[str, np.ndarray]:
    """Copy the matrices that describe each value, under their keys in the AnnData."""
    matrices = {}
    for name, matrix in cells.items():
        if isinstance(matrix, pd.DataFrame):
            matrix = matrix.reindex(index=frame.index, columns=frame.columns)
        matrix = np.array(matrix, order="C")
        if matrix.shape != frame.shape or matrix.dtype.kind not in "biuf" or not name.isidentifier():
            raise DataError(
                f"cells[{name!r}] must have a plain name and hold {frame.shape} numbers or booleans, "
                f"but holds {matrix.shape} of {matrix.dtype}."
            )
        matrices[CELL_PREFIX + name] = matrix
    return matrices


def describe(blanked: Mapping[str, int]) -> str:
    """Say what `blank_non_values` did."""
    nouns = {"n_zeros": "zero", "n_infinite": "infinite value"}
    parts = [counted(blanked[key], noun) for key, noun in nouns.items() if blanked[key]]
    return f"Took {' and '.join(parts)} as missing." if parts else "Took the values as they are."


def judge_scale(values: Array) -> tuple[str, tuple[str, ...]]:
    """Guess the scale of values that do not state it, with a caution if the guess could mislead."""
    scale = guess_scale(values)
    if scale in ("linear", "counts"):
        return scale, ()
    finite = values[np.isfinite(values)]
    return scale, (
        Message(
            f"The values lie between {finite.min():.3g} and {finite.max():.3g} and look already logged. "
            f"They were taken as {scale} and will not be logged again. Fold changes depend on this:",
            'pass scale="log2", "log10", "ln" or "linear" to settle it.',
            "scale",
        ),
    )
