"""The sample sheet's columns as ways of dividing the samples."""

from __future__ import annotations

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb.dataset import Dataset
from proteonb.design import _hints as hints
from proteonb.design._variables import cell_labels
from proteonb.numerics import Codes, Mask

# Between TMT plexes nearly every gap is a whole plex's. In label-free batches, well under half are.
_WHOLE_SHARE = 0.8
ONLY_WHOLE_GAPS = 0.97
_SMALLEST_PLEX = 3
_FEWEST_SHARED_GAPS = 30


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
    """Find the columns whose levels measure a protein in all their samples or in none, as TMT plexes do.

    Proteins that one group lacks give the groups such gaps too. A column that coincides with the groups
    therefore counts only if it looks technical.
    """
    groups = ds.group_codes() if ds.groups else np.zeros(ds.shape[1], dtype=np.intp)
    seen, sheet = seen[seen.any(axis=1)], layers.sample_table(ds)
    n_gaps, found = np.count_nonzero(~seen), {}
    for name, levels in partitions(ds).items():
        is_technical = hints.looks_technical(name, cell_labels(sheet[name]))
        is_large = np.median(np.bincount(levels)) >= _SMALLEST_PLEX
        is_the_group = is_nested(levels, groups) and is_nested(groups, levels)
        could_be = is_technical or (is_large and not is_the_group)
        # Small levels lack a protein by chance, so nearly all their gaps must be whole.
        needed = share if is_large else max(share, ONLY_WHOLE_GAPS)
        if could_be and np.count_nonzero(whole_level_gaps(seen, levels)) > needed * n_gaps:
            found[name] = levels
    return found


def undeclared_plexes(seen: Mask, groups: Codes) -> Codes | None:
    """Give each sample's plex if the gaps alone show plexes: sets of samples that lack the same proteins."""
    from scipy.sparse.csgraph import connected_components

    gaps = ~seen[seen.any(axis=1) & ~seen.all(axis=1)]
    shared = gaps.T.astype(np.float32) @ gaps.astype(np.float32)  # samples × samples
    either = np.add.outer(np.diag(shared), np.diag(shared)) - shared
    alike = (shared >= _FEWEST_SHARED_GAPS) & (shared >= ONLY_WHOLE_GAPS * either)
    plexes = connected_components(alike, directed=False)[1].astype(np.intp)
    has_company = np.bincount(plexes)[plexes] > 1
    is_the_group = is_nested(groups, plexes)
    return plexes if has_company.mean() >= 0.5 and not is_the_group else None
