"""Normalizations: they make samples comparable, keep gaps as gaps and drop no protein."""

from __future__ import annotations

import numpy as np

from proteonb._core.messages import listing
from proteonb.methods._declaration import Parameter
from proteonb.methods._interface import Context, Outcome
from proteonb.methods._registry import register
from proteonb.numerics import Array, summaries
from proteonb.numerics.mode import mode_shifts


def _shifted(values: Array, shifts: Array, context: Context) -> Outcome:
    """Subtract a shift per sample, keeping the overall level. Untransformed values are divided instead."""
    unknown = np.isnan(shifts)
    shifts = np.nan_to_num(shifts - summaries.mean(shifts))
    cautions: tuple[str, ...] = ()
    if unknown.any():
        names = listing(context.samples.index[unknown])
        cautions = (f"{names} had no values to normalize by, and stayed as measured.",)
    values = values / np.exp2(shifts) if context.scale.is_linear else values - shifts
    return Outcome(values, details={"shifts": shifts}, cautions=cautions)


def _additive(values: Array, context: Context) -> Array:
    """Give values on which a difference in loading is a shift."""
    return np.log2(np.where(values > 0, values, np.nan)) if context.scale.is_linear else values


@register(
    "normalize",
    "mode",
    title="mode normalization",
    parameters={"bandwidth": Parameter("Kernel width, in robust SDs of the ratios", minimum=0.05, maximum=2)},
)
def _mode(values: Array, context: Context, bandwidth: float = 0.35) -> Outcome:
    """Align the tallest peak of the log ratios; holds when many proteins move one way."""
    return _shifted(values, mode_shifts(_additive(values, context), context.groups, bandwidth), context)


@register("normalize", "median", title="median normalization", code="MED", assumption="B")
def _median(values: Array, context: Context) -> Outcome:
    """Give every sample the same median."""
    return _shifted(values, summaries.median(_additive(values, context), axis=0), context)
