"""Running one registered method on a matrix, and holding it to the rules of its step."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from proteonb._core.checks import check_seed
from proteonb._core.history import Step
from proteonb._core.messages import counted
from proteonb.dataset import Dataset
from proteonb.errors import DataError, MethodError
from proteonb.methods import Context, Method, Outcome
from proteonb.numerics.jit import blas_for


def run(method: Method, params: Mapping[str, object], ds: Dataset, seed: int) -> tuple[Outcome, Step]:
    """Call a method on a copy of the last layer. What comes back has its shape and no infinity."""
    values, context = ds.to_numpy(), Context(ds, ds.scale_of(), check_seed(seed))
    method.check_suitable(ds, scale=context.scale.name)
    if np.isnan(values).all():
        raise DataError("Every value is missing, so there is nothing to process. Check the quantity read.")
    with blas_for(values):
        returned = method.call(np.array(values, order="C"), params, context=context)
    outcome = returned if isinstance(returned, Outcome) else Outcome(returned)
    if np.shape(outcome.values) != values.shape:
        raise MethodError(
            f"{method.name!r} must return a {values.shape} array, proteins × samples, but returned "
            f"{type(outcome.values).__name__} of shape {np.shape(outcome.values)}."
        )
    result = np.array(outcome.values, dtype=float, order="C")
    result[np.isinf(result)] = np.nan
    cautions = outcome.cautions
    if method.step not in ("transform", "impute"):
        gaps = np.isnan(values)
        result[gaps] = np.nan
        if lost := int(np.isnan(result).sum() - gaps.sum()):
            cautions += (f"{method.name!r} left {counted(lost, 'value')} undefined; they are now gaps.",)
    kept_seed = context.seed if method.random else None
    step = Step(
        method.step, method.name, outcome.summary, dict(params), kept_seed, dict(outcome.details), cautions
    )
    return replace(outcome, values=result), step
