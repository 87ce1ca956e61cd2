"""Transformations: linear intensities in, a scale with steadier variance out."""

from __future__ import annotations

import numpy as np

from proteonb._core.messages import counted
from proteonb.methods._declaration import Parameter
from proteonb.methods._interface import Outcome
from proteonb.methods._registry import register
from proteonb.numerics import Array
from proteonb.numerics.scales import Scale


@register(
    "transform",
    "log2",
    title="log2 transformation",
    code="LOG",
    parameters={"pseudocount": Parameter("Added first, so that zero counts keep a value", minimum=0)},
)
def _log2(values: Array, pseudocount: float = 0.0) -> Outcome:
    """Take log2, so that a doubling is the same step at every abundance."""
    values += pseudocount
    zeros = values == 0
    values[zeros] = np.nan
    summary = f"Took {counted(int(zeros.sum()), 'zero count')} as missing." if zeros.any() else ""
    return Outcome(np.log2(values, out=values), Scale("log2"), summary)
