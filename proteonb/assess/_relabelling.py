"""Null comparisons made by mixing the two groups evenly."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb.assess._comparison import Comparison
from proteonb.numerics import Mask


def mixings(comparison: Comparison, number: int, rng: np.random.Generator) -> list[Mask]:
    """Draw distinct sets of samples to change sides, so that each new group is an even mix of the old ones.

    Samples trade places within a batch or pair, which keeps the model's other terms as they are.
    """
    strata = _strata(comparison)
    found: dict[bytes, Mask] = {}
    for _ in range(30 * number):
        swapped, owed = np.zeros(len(strata), dtype=bool), rng.random()
        for stratum in rng.permutation(strata.max() + 1):
            first, second = (
                rng.permutation(np.flatnonzero(side & (strata == stratum))) for side in comparison.sides
            )
            # Fractions of a swap carry over, so that every second pair of a paired design is flipped.
            owed += len(first) * len(second) / max(len(first) + len(second), 1)
            swaps = min(int(owed), len(first), len(second))
            swapped[first[:swaps]] = swapped[second[:swaps]] = True
            owed -= swaps
        numerator = (comparison.sides[1] ^ swapped)[comparison.compared]
        if 0 < swapped.sum() < comparison.compared.sum():
            # A mirror image is the same split.
            found.setdefault((numerator ^ numerator[0]).tobytes(), swapped)
        if len(found) == number:
            break
    return list(found.values())


def _strata(comparison: Comparison) -> np.ndarray:
    """Number the combinations of the model's categorical terms; one stratum if none has both groups."""
    model, whole = comparison.model, np.zeros(comparison.ds.shape[1], dtype=int)
    terms = [term for term in model.covariates if ":" not in term]
    columns = [
        at for term in terms for at in model.columns.get(term, []) if np.unique(model.matrix[:, at]).size <= 2
    ]
    if not columns:
        return whole
    strata = np.unique(model.matrix[:, columns], axis=0, return_inverse=True)[1].ravel()
    return strata if set(strata[comparison.sides[0]]) & set(strata[comparison.sides[1]]) else whole


def relabelled(comparison: Comparison, swapped: Mask) -> Comparison:
    """Move the chosen samples to the other group."""
    ds, (numerator, denominator) = comparison.ds, comparison.pair
    groups = layers.sample_table(ds)["group"].to_numpy(dtype=object, copy=True)
    groups[swapped] = np.where(groups[swapped] == numerator, denominator, numerator)
    samples = layers.sample_table(ds).assign(group=pd.Series(groups, ds.sample_names, dtype=object))
    return replace(comparison, ds=layers.with_sample_table(ds, samples, ds.groups))
