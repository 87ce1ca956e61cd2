"""What a Dataset knows beyond its matrices, and how that is laid out in an AnnData."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import anndata as ad
import numpy as np
import pandas as pd

from proteonb._core.history import Step, plain
from proteonb.errors import ReadError
from proteonb.numerics.scales import Scale

FORMAT_VERSION = 1
KEY = "proteonb"
LAYERS = ("raw", "transformed", "normalized", "imputed")
# The values before a batch correction, kept so that correcting twice is harmless.
UNCORRECTED = "uncorrected"
LEVELS = {"protein": "protein", "ion": "ion", "psm": "PSM"}
CELL_PREFIX = "cell_"
_UNDO_PREFIX = "proteonb_undo_"


@dataclass(frozen=True)
class State:
    """The level, the scale of each layer, the order of the groups, the history and the reader's facts."""

    level: str
    scales: Mapping[str, Scale]
    groups: tuple[str, ...] = ()
    history: tuple[Step, ...] = ()
    info: Mapping[str, Any] = field(default_factory=dict)


def assemble(matrices: Mapping[str, np.ndarray], features: pd.DataFrame, samples: pd.DataFrame) -> ad.AnnData:
    """Build the samples × proteins AnnData over proteins × samples matrices, without copying them."""
    for matrix in matrices.values():
        matrix.flags.writeable = False
    last = [name for name in LAYERS if name in matrices][-1]
    layers = {name: matrix.T for name, matrix in matrices.items()}
    return ad.AnnData(X=layers[last], obs=samples, var=features, layers=layers)


def store(state: State, adata: ad.AnnData) -> None:
    """Put the state into an AnnData. JSON, because `.uns` cannot hold lists of records."""
    scales = {}
    for layer, scale in state.scales.items():
        scales[layer] = {"name": scale.name, "power": scale.power, "knots": scale.knots}
        if scale.undo is not None:
            adata.varm[_UNDO_PREFIX + layer] = scale.undo.copy()
    record = {
        "level": state.level,
        "scales": scales,
        "groups": state.groups,
        "history": [step.to_dict() for step in state.history],
        "info": state.info,
    }
    adata.uns[KEY] = {"format_version": FORMAT_VERSION, "state": json.dumps(plain(record))}


def restore(adata: ad.AnnData) -> State:
    """Take the state out of an AnnData that `store` filled."""
    try:
        version = int(adata.uns[KEY]["format_version"])
        if version <= FORMAT_VERSION:
            record = json.loads(adata.uns[KEY]["state"])
            scales = {layer: Scale(**scale) for layer, scale in record["scales"].items()}
            for layer, scale in scales.items():
                if (undo := adata.varm.get(_UNDO_PREFIX + layer)) is not None:
                    scales[layer] = replace(scale, undo=np.array(undo, dtype=float))
            history = tuple(Step(**step) for step in record["history"])
            return State(record["level"], scales, tuple(record["groups"]), history, record["info"])
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise ReadError(
            f"The record in .uns[{KEY!r}] is damaged ({error!r}). Delete it to load the values alone."
        ) from error
    raise ReadError(
        f"These data are in format version {version}, and this proteonb reads up to {FORMAT_VERSION}. "
        "Upgrade proteonb."
    )
