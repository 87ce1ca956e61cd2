"""What the models below protein level ask alike of a Dataset of ions."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from proteonb._core.messages import listing
from proteonb._core.selection import positions
from proteonb.dataset import Dataset
from proteonb.errors import DataError
from proteonb.numerics import Array, Mask


def check_ions(ds: object, purpose: str) -> None:
    """Refuse anything but a Dataset of ions."""
    if not isinstance(ds, Dataset) or ds.level != "ion":
        found = f"one of {ds._noun}s" if isinstance(ds, Dataset) else type(ds).__name__
        raise DataError(
            f'{purpose} needs a Dataset of ions, not {found}. Use pn.read(path, level="ion") or '
            "pn.xic.quantify(...).ions."
        )


def measured_log2(ds: Dataset, layer: str | None = None) -> Array:
    """Give a layer as log2 intensities, without anything imputed."""
    return np.where(ds._observed(), ds._log2(layer), np.nan)


def ion_mask(ds: Dataset, choice: Any, what: str) -> Mask:
    """Mark ions, given their ids, their proteins' ids, a boolean mask or the name of a boolean annotation."""
    features = ds._adata.var
    items = [choice] if np.isscalar(choice) else list(choice)
    if len(items) == 1 and items[0] in features and pd.api.types.is_bool_dtype(features[items[0]]):
        return features[items[0]].to_numpy(bool)
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if isinstance(choice, pd.Series) and not pd.api.types.is_integer_dtype(choice.index):
            return ion_mask(ds, choice.index[choice.to_numpy(bool)], what)
        return np.isin(np.arange(ds.shape[0]), positions(items, ds._ids, "ion"))
    names = {str(item) for item in items}
    mask = ds._ids.isin(names)
    if "protein" in features:
        # An ion that several proteins share counts only if all of them are named.
        codes, groups = pd.factorize(features["protein"].astype(str))
        mask |= np.array([group in names or names.issuperset(group.split(";")) for group in groups])[codes]
    if not mask.any():
        raise DataError(
            f"{what} names no ion or protein of this Dataset: {listing(items, 4)}. Give ids such as "
            f"{listing(ds._ids[:2])}, protein ids, or a boolean mask of the ions."
        )
    return mask
