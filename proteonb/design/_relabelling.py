"""Null comparisons, made by mixing two groups evenly while subjects, pairs and batches stay whole."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb.dataset import Dataset
from proteonb.design._columns import is_nested
from proteonb.design._contrasts import Pair
from proteonb.design._design import Design
from proteonb.design._model import Model
from proteonb.numerics import Array, Codes, Mask


def mixings(
    sides: tuple[Mask, Mask],
    model: Model | Design,
    number: int,
    rng: np.random.Generator,
    together: Sequence[Codes] = (),
    keys: Array | None = None,
) -> list[Mask]:
    """Draw distinct sets of samples to change sides, so that each new group is an even mix of the old ones.

    A subject's samples move together, as do those that `together` lists. They trade places within a batch
    or pair, which keeps the model's other terms as they are. If each sample has a key that comes from its
    values, the draws do not depend on the order of the samples or of the sides.
    """
    compared = sides[0] | sides[1]
    units, strata = _units_and_strata(sides, model, together)
    if keys is not None:
        units, strata = _numbered_by(units, keys), _numbered_by(strata, keys)
        sides = sides if keys[sides[0]].min() < keys[sides[1]].min() else sides[::-1]
    first = np.unique(np.where(compared, units, -1), return_index=True)[1]
    is_first = np.isin(np.arange(len(units)), first) & compared
    members = [
        [units[is_first & side & (strata == stratum)] for side in sides]
        for stratum in range(strata.max() + 1)
    ]
    if keys is not None:
        members = [[np.sort(side) for side in stratum] for stratum in members]
    found: dict[bytes, Mask] = {}
    for _ in range(30 * number):
        moved, owed = np.zeros(units.max() + 1, dtype=bool), rng.random()
        for stratum in rng.permutation(len(members)):
            one, other = (rng.permutation(side) for side in members[stratum])
            # Fractions of a swap carry over, so that every second pair of a paired design is flipped.
            owed += len(one) * len(other) / max(len(one) + len(other), 1)
            swaps = min(int(owed), len(one), len(other))
            moved[one[:swaps]] = moved[other[:swaps]] = True
            owed -= swaps
        swapped = moved[units] & compared
        numerator = (sides[1] ^ swapped)[compared]
        if 0 < swapped.sum() < compared.sum():
            # A mirror image is the same split.
            found.setdefault((numerator ^ numerator[0]).tobytes(), swapped)
        if len(found) == number:
            break
    return list(found.values())


def _numbered_by(levels: Codes, keys: Array) -> Codes:
    """Number some levels in the order of their smallest keys."""
    return np.unique(pd.Series(keys).groupby(levels).transform("min"), return_inverse=True)[1]


def _units_and_strata(
    sides: tuple[Mask, Mask], model: Model | Design, together: Sequence[Codes]
) -> tuple[Codes, Codes]:
    """Number the sets of samples that move as one, and the strata within which they trade places."""
    side = sides[1].astype(np.intp) + 2 * ~(sides[0] | sides[1])
    units = np.arange(len(side))
    for levels in model.random.values():
        if is_nested(levels[side < 2], side[side < 2]) and levels.max() < units.max():
            units = levels * 3 + side
            units = np.unique(units, return_inverse=True)[1]
    for samples in together:
        units = np.where(np.isin(units, units[samples]), units[samples[0]], units)
    strata = np.zeros(len(side), dtype=np.intp)
    # The terms with the most levels come first: a pair matters more than the batch that it is in.
    for levels in sorted([*model.blocks.values(), *model.random.values()], key=np.max, reverse=True):
        finer = np.unique(strata * (levels.max() + 1) + levels, return_inverse=True)[1]
        can_trade = np.isin(finer, finer[sides[0]]) & np.isin(finer, finer[sides[1]])
        if is_nested(units, levels) and can_trade[side < 2].mean() >= 0.5:
            strata = finer
    return units, strata


def relabelled(ds: Dataset, pair: Pair, swapped: Mask) -> Dataset:
    """Move the chosen samples to the other group of a pair."""
    sheet = layers.sample_table(ds)
    groups = sheet["group"].to_numpy(dtype=object, copy=True)
    groups[swapped] = np.where(groups[swapped] == pair[0], pair[1], pair[0])
    changed = sheet.assign(group=groups).astype({"group": object})
    return layers.with_sample_table(ds, changed, ds.groups)
