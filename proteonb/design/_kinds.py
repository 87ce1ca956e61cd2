"""Telling what kind of values a Dataset holds."""

from __future__ import annotations

import numpy as np

from proteonb._core import layers
from proteonb.dataset import Dataset
from proteonb.numerics import summaries

_FEWEST_ROWS = 20
_ROWS_LOOKED_AT = 2000


def holds_ratios(ds: Dataset) -> bool:
    """Tell whether the values are ratios: by the reader's word, or because all rows lie near a log of zero.

    Intensities differ between proteins by a robust SD of two log2 units or more, also after centring.
    """
    if layers.state(ds).info.get("kind") == "ratios":
        return True
    scale = ds.scale_of("raw")
    if scale.name == "counts" or ds.shape[0] < _FEWEST_ROWS:
        return False
    some_rows = ds.to_numpy("raw")[:: 1 + ds.shape[0] // _ROWS_LOOKED_AT]
    row_means = summaries.mean(scale.to_log2(some_rows), axis=1)
    return bool(np.abs(summaries.median(row_means)) < 1.5 and summaries.mad(row_means) < 1.2)
