"""Datasets to and from AnnData objects and `.h5ad` files."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from proteonb._core import intake
from proteonb._core.files import PathLike, atomic_path
from proteonb._core.history import Step
from proteonb._core.messages import check_choice, listing, warn
from proteonb._core.seal import seal
from proteonb._core.state import CELL_PREFIX, LAYERS, DatasetState
from proteonb._core.storage import KEY, restore, store
from proteonb.errors import DataError, Message, WriteError

if TYPE_CHECKING:
    import anndata as ad

Parts = tuple[dict[str, np.ndarray], pd.DataFrame, pd.DataFrame, DatasetState]


def export(inner: ad.AnnData, state: DatasetState) -> ad.AnnData:
    """Copy the inner AnnData into one that its receiver may change."""
    import anndata as ad

    layers = {name: np.array(matrix, order="C") for name, matrix in inner.layers.items() if name}
    adata = ad.AnnData(
        X=np.array(inner.X, order="C"), obs=inner.obs.copy(), var=inner.var.copy(), layers=layers
    )
    store(state, adata)
    return adata


def write(inner: ad.AnnData, state: DatasetState, path: PathLike) -> None:
    """Write an `.h5ad` file atomically."""
    import anndata as ad

    layers = {name: matrix for name, matrix in inner.layers.items() if name}
    (obs, obs_names), (var, var_names) = _storable(inner.obs), _storable(inner.var)
    adata = ad.AnnData(X=inner.X, obs=obs, var=var, layers=layers)
    renamed = {"renamed_columns": {"obs": obs_names, "var": var_names}} if obs_names or var_names else {}
    store(replace(state, info={**state.info, **renamed}), adata)
    with atomic_path(path) as draft:
        try:
            adata.write_h5ad(draft)
        except (RuntimeError, ValueError) as error:  # HDF5 reports a full disk as either.
            raise WriteError(f"Could not write {path}: {error}. Any earlier file is unchanged.") from error
        seal(draft)


def _storable(table: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
    """Rename the columns that HDF5 or anndata cannot take as keys, and say what each was called."""
    originals: dict[str, str] = {}
    for name in table:
        if "/" in name or name in ("", ".", "_index", table.index.name):
            safe = name.replace("/", "_")
            while safe in table or safe in originals or not safe:
                safe += "_"
            originals[safe] = name
    return table.rename(columns={name: safe for safe, name in originals.items()}).copy(), originals


def dense(matrix: object) -> np.ndarray:
    """Copy an AnnData matrix, sparse or not, as proteins × samples."""
    matrix = matrix.toarray() if hasattr(matrix, "toarray") else np.asarray(matrix)
    return np.array(matrix.T, order="C")


def take_apart(adata: ad.AnnData) -> Parts:
    """Recover a Dataset's parts from an AnnData that proteonb made, and that others may have changed."""
    state = restore(adata)
    if lost := [name for name in state.layers if name not in adata.layers]:
        raise DataError(
            f"The layer {listing(lost)} was removed.",
            advice="Pass layer= and scale= to load one matrix as raw values.",
            option="quantity",
        )
    names = [*state.layers, *(name for name in adata.layers if name and name.startswith(CELL_PREFIX))]
    matrices = {name: dense(adata.layers[name]) for name in names}
    for name in state.layers:
        matrices[name] = np.where(np.isinf(matrices[name]), np.nan, matrices[name]).astype(float, copy=False)
    last = [name for name in LAYERS if name in matrices][-1]
    if adata.X is not None and not np.array_equal(dense(adata.X), matrices[last], equal_nan=True):
        warn(
            Message(
                f"X differs from the layer {last!r}, so it was changed outside proteonb. The layers were "
                "loaded and X was not;",
                'pass layer="X" and scale= to load X as raw values.',
                "quantity",
            )
        )
    if extras := _extras(adata, names):
        warn(f"A Dataset does not hold {listing(extras)}. They were left out, and remain in the AnnData.")
    info = dict(state.info)
    renamed: Mapping[str, dict[str, str]] = info.pop("renamed_columns", {})
    features = _table(adata.var, state.level, renamed.get("var", {}))
    samples = _table(adata.obs, "sample", renamed.get("obs", {}))
    if "group" in samples:
        samples["group"] = samples["group"].map(str).astype(object)
    present = list(samples.get("group", []))
    groups = tuple(name for name in dict.fromkeys([*state.groups, *present]) if name in present)
    return matrices, features, samples, replace(state, groups=groups, info=info)


def _extras(adata: ad.AnnData, layers: Collection[str]) -> list[str]:
    """Name what others added to an AnnData besides annotation columns and the given layers."""
    slots = ("layers", "obsm", "varm", "obsp", "varp", "uns")
    found = [(slot, key) for slot in slots for key in getattr(adata, slot) if key]
    return [
        f"{slot}[{key}]"
        for slot, key in found
        if not key.startswith(KEY) and not (slot == "layers" and key in layers)
    ]


def _table(table: pd.DataFrame, name: str, originals: Mapping[str, str]) -> pd.DataFrame:
    table = table.rename(columns=originals).set_axis(intake.unique_labels(table.index, name))
    return intake.storable_columns(table)


def is_ours(adata: ad.AnnData) -> bool:
    """Tell whether an AnnData carries a Dataset's record."""
    return KEY in adata.uns


def foreign_parts(
    adata: ad.AnnData, layer: str | None, scale: str | None
) -> tuple[pd.DataFrame, pd.DataFrame, Step]:
    """Take one matrix and the sample sheet from any AnnData."""
    matrices = {"X": adata.X, **{name: matrix for name, matrix in adata.layers.items() if name}}
    layer = layer or "X"
    check_choice("layer", layer, [name for name in matrices if matrices[name] is not None], DataError)
    values = dense(matrices[layer]).astype(float, copy=False)
    scale, cautions = (scale, ()) if scale else intake.judge_scale(values)
    others = [name for name in matrices if name != layer] + _extras(adata, matrices)
    summary = f"Took {layer} as the raw layer." + (f" Left out: {listing(others)}." if others else "")
    sheet = adata.obs.rename(columns={"sample": "sample_label"}).rename_axis("sample")
    step = Step("read", "anndata", summary, {"layer": layer, "scale": scale}, cautions=cautions)
    return pd.DataFrame(values, adata.var_names, adata.obs_names), sheet, step
