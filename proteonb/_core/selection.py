"""Turning a user's choice of proteins or samples into positions."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
import pandas as pd

from proteonb._core.messages import listing, nearest
from proteonb.errors import DataError
from proteonb.numerics import Codes

# One name, several names, or a boolean mask.
Names: TypeAlias = str | int | Iterable[object]
Selector: TypeAlias = Names | slice | None


def as_list(names: Names) -> list[object]:
    """Give the items of a collection, or a single name as the only item."""
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str | bytes) else [names]


def positions(choice: Selector, index: pd.Index, noun: str) -> Codes:
    """Resolve names, a boolean mask or a slice against an index."""
    if choice is None or isinstance(choice, slice):
        return np.arange(len(index))[choice or slice(None)]
    if isinstance(choice, pd.Series) and pd.api.types.is_bool_dtype(choice):
        # A mask made from a result table covers only the proteins that were tested.
        return np.sort(positions(choice.index[choice.fillna(False)].unique(), index, noun))
    items = as_list(choice)
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) != len(index):
            raise DataError(f"The mask has {len(items):,} entries, but there are {len(index):,} {noun}s.")
        return np.flatnonzero(np.array(items))
    names = pd.Index([str(item) for item in items], dtype=object).unique()
    found = index.get_indexer(names)
    if (absent := names[found < 0]).size:
        match = nearest(absent[0], index[:20_000])
        hint = f"Did you mean {match!r}?" if match else f"The first are {listing(index[:5])}."
        raise DataError(f"There is no {noun} called {listing(absent)}. {hint}")
    return found
