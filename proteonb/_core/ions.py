"""What the models below protein level ask alike of a Dataset of ions."""

from __future__ import annotations

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.base import DatasetBase
from proteonb._core.messages import listing
from proteonb._core.selection import Names, as_list, positions
from proteonb.errors import DataError
from proteonb.numerics import Array, Mask


def check_ions(ds: object, purpose: str) -> None:
    """Refuse anything but a Dataset of ions."""
    if not isinstance(ds, DatasetBase) or ds.level != "ion":
        found = f"one of {ds.noun}s" if isinstance(ds, DatasetBase) else type(ds).__name__
        raise DataError(
            f"{purpose} needs a Dataset of ions, not {found}.",
            advice='Use pn.read(path, level="ion") or pn.xic.quantify(...).ions.',
            option="level",
        )


def measured_log2(ds: DatasetBase, layer: str | None = None) -> Array:
    """Give a layer as log2 intensities, without anything imputed."""
    return np.where(ds.observed_mask(), ds.to_log2(layer), np.nan)


def ion_mask(ds: DatasetBase, choice: Names, what: str) -> Mask:
    """Mark ions, given their ids, their proteins' ids, a boolean mask or the name of a boolean annotation."""
    features = layers.feature_table(ds)
    items = as_list(choice)
    if len(items) == 1 and items[0] in features and pd.api.types.is_bool_dtype(features[items[0]]):
        return features[items[0]].to_numpy(bool)
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if isinstance(choice, pd.Series) and not pd.api.types.is_integer_dtype(choice.index):
            return ion_mask(ds, choice.index[choice.to_numpy(bool)], what)
        return np.isin(np.arange(ds.shape[0]), positions(items, ds.ids, "ion"))
    names = {str(item) for item in items}
    mask = ds.ids.isin(names)
    if "protein" in features:
        # An ion that several proteins share counts only if all of them are named.
        codes, groups = pd.factorize(features["protein"].astype(str))
        mask |= np.array([group in names or names.issuperset(group.split(";")) for group in groups])[codes]
    if not mask.any():
        raise DataError(
            f"{what} names no ion or protein of this Dataset: {listing(items, 4)}. Give ids such as "
            f"{listing(ds.ids[:2])}, protein ids, or a boolean mask of the ions."
        )
    return mask


def labelled(table: pd.DataFrame, ds: DatasetBase, **facts: object) -> pd.DataFrame:
    """Record in a table's ``attrs`` whether its ions were simulated, and any other facts."""
    table.attrs = {"simulated": bool(ds.info.get("simulated")), **facts}
    return table
