"""The values without what the model allows for, so that charts show what the test saw."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from proteonb._core import layers
from proteonb._core.history import Step
from proteonb._core.messages import listing
from proteonb._core.state import FOR_CHARTS, BatchCorrection
from proteonb.dataset import Dataset
from proteonb.design._columns import is_nested
from proteonb.design._factors import Conditions
from proteonb.design._model import Model
from proteonb.numerics import Array, Codes, summaries

_MOST_SWEEPS, _SETTLED = 60, 1e-4


def adjusted(ds: Dataset, model: Model, conditions: Conditions | None, tested: Sequence[str]) -> Dataset:
    """Take out the fitted effects of batches, subjects and covariates. The `tested` columns stay."""
    cells = np.zeros(ds.shape[1], dtype=np.intp) if conditions is None else conditions.of_sample
    studied = {"group", *tested, *(factor.column for factor in (conditions.factors if conditions else ()))}
    variables = model.coding.variables if model.coding else {}
    # Subjects within one condition are its replicates. Their scatter is what the test measures a change by.
    sets = {
        name: levels
        for name, levels in (model.blocks | dict(model.random)).items()
        if not is_nested(levels, cells)
    }
    terms = {name: _indicators(levels) for name, levels in sets.items()}
    terms |= {
        name: np.linalg.qr(coded.numbers)[0] for name, coded in variables.items() if coded.numbers is not None
    }
    removed = {name: columns for name, columns in terms.items() if name not in studied}
    if not removed:
        return ds
    layer = ds.layer_before("imputed")
    kept = [_indicators(cells), *(columns for name, columns in terms.items() if name in studied)]
    values = ds.to_numpy(layer) - _fitted_effects(ds.to_numpy(layer), kept, list(removed.values()))
    names = list(dict.fromkeys(name.removesuffix(":group") for name in removed))
    step = Step(
        "adjust",
        summary=f"Took out the fitted effects of {listing(names)}. These values are for charts only.",
    )
    corrections = (
        *layers.layer_state(ds, layer).corrections,
        *(BatchCorrection(FOR_CHARTS, name) for name in names),
    )
    return layers.with_result(
        layers.drop_from(ds, "imputed"),
        "normalized",
        values,
        ds.scale_of(layer),
        step,
        corrections=corrections,
    )


def _indicators(levels: Codes) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(levels)), (np.arange(len(levels)), levels)))


def _fitted_effects(values: Array, kept: Sequence[Array], removed: Sequence[Array]) -> Array:
    """Fit all terms to each row's measured values, and give the sum of the removed ones, centred on zero.

    Each term is fitted in turn to what the others leave (backfitting). That reaches the least-squares fit
    without a matrix for each pattern of gaps, which hundreds of subjects would make too slow.
    """
    seen = (~np.isnan(values)).astype(float)
    residuals, effects = np.nan_to_num(values), np.zeros(values.shape)
    terms = [*kept, *removed]
    sizes = [np.maximum(seen @ (columns * columns), 1e-12) for columns in terms]
    for _ in range(_MOST_SWEEPS):
        largest = 0.0
        for place, (columns, size) in enumerate(zip(terms, sizes, strict=True)):
            step = ((residuals @ columns) / size) @ columns.T * seen
            residuals -= step
            effects += step if place >= len(kept) else 0
            largest = max(largest, float(np.abs(step).max(initial=0)))
        if largest < _SETTLED:
            break
    return effects - np.nan_to_num(summaries.divide(effects.sum(axis=1), seen.sum(axis=1)))[:, None]
