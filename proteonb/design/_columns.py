"""The sample sheet's columns as ways of dividing the samples."""

from __future__ import annotations

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb.dataset import Dataset
from proteonb.design._variables import cell_labels
from proteonb.numerics import Codes, Mask

# Between TMT plexes nearly every gap is a whole plex's. In label-free batches, well under half are.
_WHOLE_SHARE = 0.8
_SMALLEST_PLEX = 3


def partitions(ds: Dataset) -> dict[str, Codes]:
    """Number each sample's level in every complete column, besides the group, whose values repeat."""
    found = {}
    for name, column in layers.sample_table(ds).items():
        labels = cell_labels(column)
        if name != "group" and (labels != "").all() and 1 < labels.nunique() < len(labels):
            found[str(name)] = pd.factorize(labels)[0].astype(np.intp)
    return found


def is_nested(inner: Codes, outer: Codes) -> bool:
    """Tell whether each level of `inner` lies within one level of `outer`."""
    return len(np.unique(inner * (outer.max() + 1) + outer)) == len(np.unique(inner))


def whole_level_gaps(seen: Mask, levels: Codes) -> Mask:
    """Mark the cells of each row whose whole level has no value: rows × samples."""
    membership = np.eye(levels.max() + 1, dtype=np.float32)[levels]
    return (seen.astype(np.float32) @ membership == 0)[:, levels]


def plex_columns(ds: Dataset, seen: Mask, share: float = _WHOLE_SHARE) -> dict[str, Codes]:
    """Find the columns whose levels measure a protein in all their samples or in none, as TMT plexes do."""
    groups = ds.group_codes() if ds.groups else np.zeros(ds.shape[1], dtype=np.intp)
    seen = seen[seen.any(axis=1)]
    n_gaps = np.count_nonzero(~seen)
    return {
        name: levels
        for name, levels in partitions(ds).items()
        if np.median(np.bincount(levels)) >= _SMALLEST_PLEX
        and not (is_nested(levels, groups) and is_nested(groups, levels))
        and np.count_nonzero(whole_level_gaps(seen, levels)) > share * n_gaps
    }
