"""How proteonb's steps write layers, and read a Dataset's tables without copying them.

Every function returns a new Dataset that shares the unchanged arrays.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from proteonb._core.base import DatasetBase
from proteonb._core.history import Step
from proteonb._core.levels import LEVELS, RowLevel
from proteonb._core.messages import warn
from proteonb._core.state import LAYERS, UNCORRECTED, DatasetState, LayerState
from proteonb.numerics import Array, Codes
from proteonb.numerics.scales import Scale

D = TypeVar("D", bound=DatasetBase)


def feature_table(ds: DatasetBase) -> pd.DataFrame:
    """Return the rows' annotations without a copy. The caller must not change them."""
    return ds._features


def sample_table(ds: DatasetBase) -> pd.DataFrame:
    """Return the sample sheet without a copy. The caller must not change it."""
    return ds._samples


def matrices(ds: DatasetBase) -> dict[str, np.ndarray]:
    """Return every stored proteins × samples matrix: the layers, and the cells under their prefix."""
    return dict(ds._matrices)


def state(ds: DatasetBase) -> DatasetState:
    """Return what the Dataset knows beyond its matrices and tables."""
    return ds._state


def layer_state(ds: DatasetBase, layer: str | None = None) -> LayerState:
    """Return the facts about a layer, by default the last."""
    return ds._state.layers[ds.layer_name(layer)]


def level(ds: DatasetBase) -> RowLevel:
    """Return the record of what a row is."""
    return LEVELS[ds.level]


def rebuilt(
    ds: D,
    new_matrices: Mapping[str, np.ndarray],
    new_state: DatasetState,
    features: pd.DataFrame | None = None,
    samples: pd.DataFrame | None = None,
) -> D:
    """Make a Dataset of other matrices. The tables of `ds` are kept unless new ones are given."""
    features = ds._features if features is None else features
    samples = ds._samples if samples is None else samples
    return ds._from_parts(new_matrices, features, samples, new_state)


def with_state(ds: D, **changes: Any) -> D:
    """Change fields of the `DatasetState`, such as ``history`` or ``info``."""
    return rebuilt(ds, ds._matrices, replace(ds._state, **changes))


def with_steps(ds: D, *steps: Step) -> D:
    """Log steps in the history, and warn of their cautions."""
    for step in steps:
        for caution in step.cautions:
            warn(caution)
    return with_state(ds, history=(*ds._state.history, *steps))


def with_step_once(ds: D, step: Step) -> D:
    """Log a step that changed nothing, unless it merely repeats an entry of the history."""
    is_repeat = any((each.step, each.params) == (step.step, step.params) for each in ds._state.history)
    return ds if is_repeat else with_steps(ds, step)


def with_sample_table(ds: D, samples: pd.DataFrame, groups: tuple[str, ...]) -> D:
    """Replace the sheet by one of the same samples in the same order. All layers are kept."""
    return rebuilt(ds, matrices(ds), replace(ds._state, groups=groups), samples=samples)


def drop_from(ds: D, layer: str) -> D:
    """Drop a layer and all later ones, with the steps that wrote them."""
    gone = LAYERS[LAYERS.index(layer) :]
    if "normalized" in gone:
        gone = (*gone, UNCORRECTED)
    if not any(name in ds._state.layers for name in gone):
        return ds
    kept = replace(
        ds._state,
        layers={name: facts for name, facts in ds._state.layers.items() if name not in gone},
        history=tuple(step for step in ds._state.history if step.layer not in gone),
    )
    return rebuilt(ds, {name: matrix for name, matrix in matrices(ds).items() if name not in gone}, kept)


def with_matrix(ds: D, name: str, values: Array, facts: LayerState) -> D:
    """Store a matrix with its state. The Dataset then owns the array."""
    changed = replace(ds._state, layers={**ds._state.layers, name: facts})
    return rebuilt(ds, {**matrices(ds), name: np.ascontiguousarray(values)}, changed)


def with_result(ds: D, layer: str, values: Array, scale: Scale, step: Step, **changes: Any) -> D:
    """Store what a step computed from the last layer, and log the step.

    The new layer inherits the last one's state, with the step's effects and any other `changes`.
    """
    facts = replace(layer_state(ds).after(step, list(ds.sample_names)), scale=scale, **changes)
    return with_steps(with_matrix(ds, layer, values, facts), replace(step, layer=layer))


def take(ds: D, rows: Codes | None, columns: Codes | None = None) -> D:
    """Keep rows and samples by position, without an entry in the history."""
    kept, features, samples, changed = matrices(ds), ds._features, ds._samples, ds._state
    if rows is not None and not np.array_equal(rows, np.arange(ds.shape[0])):
        kept = {name: matrix[rows] for name, matrix in kept.items()}
        features = features.iloc[rows]
        subset = {
            name: replace(facts, scale=facts.scale.take(rows)) for name, facts in changed.layers.items()
        }
        changed = replace(changed, layers=subset)
    if columns is not None and not np.array_equal(columns, np.arange(ds.shape[1])):
        kept = {name: matrix.take(columns, axis=1) for name, matrix in kept.items()}
        samples = samples.iloc[columns]
        present = set(samples.get("group", []))
        changed = replace(changed, groups=tuple(name for name in changed.groups if name in present))
    return rebuilt(ds, kept, changed, features, samples)
