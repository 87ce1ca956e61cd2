"""Imputations. Whatever they return, `pp.impute` takes only the cells that were gaps."""

from __future__ import annotations

import numpy as np

from proteonb.methods._declaration import Parameter
from proteonb.methods._interface import Context
from proteonb.methods._registry import register
from proteonb.numerics import Array, summaries


@register(
    "impute",
    "downshift",
    title="down-shifted normal imputation",
    citation="Tyanova S et al. (2016) Nat Methods 13:731",
    random=True,
    parameters={
        "shift": Parameter("Distance below the sample's mean, in its SDs", minimum=0, maximum=10),
        "width": Parameter("Spread of the draws, in the sample's SDs", minimum=0, maximum=10),
    },
)
def _downshift(values: Array, context: Context, shift: float = 1.8, width: float = 0.3) -> Array:
    """Draw from the low end of each sample; for gaps that mean "too little to detect"."""
    gaps = np.isnan(values)
    # A normal curve below the mean of linear intensities would be mostly negative.
    linear = context.scale.is_linear and context.scale.undo is None
    if linear:
        values = np.log2(np.where(values > 0, values, np.nan))
    centre, spread = summaries.mean(values, axis=0), np.sqrt(summaries.variance(values, axis=0))
    columns = np.nonzero(gaps)[1]
    values[gaps] = centre[columns] + spread[columns] * context.rng().normal(-shift, width, columns.size)
    return np.exp2(values) if linear else values
