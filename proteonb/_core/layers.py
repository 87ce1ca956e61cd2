"""How proteonb's steps write layers, and read a Dataset's tables without copying them.

Every function returns a new Dataset that shares the unchanged arrays.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from proteonb._core.base import DatasetBase
from proteonb._core.history import Step
from proteonb._core.messages import warn
from proteonb._core.state import LAYERS, UNCORRECTED, State
from proteonb.numerics import Array, Codes
from proteonb.numerics.scales import Scale

D = TypeVar("D", bound=DatasetBase)


def feature_table(ds: DatasetBase) -> pd.DataFrame:
    """Return the rows' annotations without a copy. The caller must not change them."""
    return ds._adata.var


def sample_table(ds: DatasetBase) -> pd.DataFrame:
    """Return the sample sheet without a copy. The caller must not change it."""
    return ds._adata.obs


def matrices(ds: DatasetBase) -> dict[str, np.ndarray]:
    """Return every stored proteins × samples matrix: the layers, and the cells under their prefix."""
    return {name: matrix.T for name, matrix in ds._adata.layers.items() if name}


def state(ds: DatasetBase) -> State:
    """Return what the Dataset knows beyond its matrices and tables."""
    return ds._state


def rebuilt(
    ds: D,
    new_matrices: Mapping[str, np.ndarray],
    new_state: State,
    features: pd.DataFrame | None = None,
    samples: pd.DataFrame | None = None,
) -> D:
    """Make a Dataset of other matrices. The tables of `ds` are kept unless new ones are given."""
    features = ds._adata.var if features is None else features
    samples = ds._adata.obs if samples is None else samples
    return ds._from_parts(new_matrices, features, samples, new_state)


def with_state(ds: D, **changes: Any) -> D:
    """Change fields of the `State`, such as ``history`` or ``info``."""
    changed = object.__new__(type(ds))
    changed._adata, changed._state = ds._adata, replace(ds._state, **changes)
    return changed


def with_steps(ds: D, *steps: Step) -> D:
    """Log steps in the history, and warn of their cautions."""
    for step in steps:
        for caution in step.cautions:
            warn(caution)
    return with_state(ds, history=(*ds._state.history, *steps))


def with_sample_table(ds: D, samples: pd.DataFrame, groups: tuple[str, ...]) -> D:
    """Replace the sheet by one of the same samples in the same order. All layers are kept."""
    return rebuilt(ds, matrices(ds), replace(ds._state, groups=groups), samples=samples)


def drop_from(ds: D, layer: str) -> D:
    """Drop a layer and all later ones, with the steps that wrote them."""
    gone = LAYERS[LAYERS.index(layer) :]
    if "normalized" in gone:
        gone = (*gone, UNCORRECTED)
    if not any(name in ds._state.scales for name in gone):
        return ds
    kept = replace(
        ds._state,
        scales={name: scale for name, scale in ds._state.scales.items() if name not in gone},
        history=tuple(step for step in ds._state.history if step.layer not in gone),
    )
    return rebuilt(ds, {name: matrix for name, matrix in matrices(ds).items() if name not in gone}, kept)


def with_matrix(ds: D, name: str, values: Array, scale: Scale) -> D:
    """Store a matrix, which the Dataset then owns."""
    changed = replace(ds._state, scales={**ds._state.scales, name: scale})
    return rebuilt(ds, {**matrices(ds), name: np.ascontiguousarray(values)}, changed)


def with_layer(ds: D, layer: str, values: Array, scale: Scale, steps: Sequence[Step]) -> D:
    """Write a layer, drop the later ones, and log the steps that made it."""
    written = with_matrix(drop_from(ds, layer), layer, values, scale)
    return with_steps(written, *(replace(step, layer=layer) for step in steps))


def take(ds: D, rows: Codes | None, columns: Codes | None = None) -> D:
    """Keep rows and samples by position, without an entry in the history."""
    kept, features, samples, changed = matrices(ds), ds._adata.var, ds._adata.obs, ds._state
    if rows is not None and not np.array_equal(rows, np.arange(ds.shape[0])):
        kept = {name: matrix[rows] for name, matrix in kept.items()}
        features = features.iloc[rows]
        changed = replace(changed, scales={name: scale.take(rows) for name, scale in changed.scales.items()})
    if columns is not None and not np.array_equal(columns, np.arange(ds.shape[1])):
        kept = {name: matrix.take(columns, axis=1) for name, matrix in kept.items()}
        samples = samples.iloc[columns]
        present = set(samples.get("group", []))
        changed = replace(changed, groups=tuple(name for name in changed.groups if name in present))
    return rebuilt(ds, kept, changed, features, samples)
