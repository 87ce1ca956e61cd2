"""Sorting the changed proteins by the pattern of their means over the conditions."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb.dataset import Dataset
from proteonb.design._factors import Conditions
from proteonb.numerics import Array, Codes, summaries

MOST_CLUSTERS, EXPLAINED = 8, 0.8
_SMALLEST_CLUSTER, _STARTS = 5, 8
_COLUMNS = ("cluster", "correlation")


def no_clusters() -> pd.DataFrame:
    return pd.DataFrame(columns=list(_COLUMNS))


def clusters(ds: Dataset, conditions: Conditions, changed: Collection[str], seed: int) -> pd.DataFrame:
    """Give each changed row its cluster, its correlation with that cluster's centre, and its profile."""
    rows = np.flatnonzero(ds.ids.isin(changed))
    means = summaries.mean_by_group(ds.to_log2(ds.layer_before("imputed"))[rows], conditions.of_sample)
    spread = np.sqrt(summaries.variance(means, axis=1))
    # A profile needs three conditions, and may lack only a few.
    usable = (summaries.count(means, axis=1) >= max(3, 0.75 * means.shape[1])) & (spread > 0)
    if usable.sum() < 2:
        return no_clusters()
    rows, means = rows[usable], means[usable]
    centred = means - summaries.mean(means, axis=1)[:, None]
    # For the clustering alone, a condition without any value stands at the protein's lowest.
    filled = np.where(np.isnan(centred), np.nanmin(centred, axis=1, keepdims=True), centred)
    shapes = (filled - filled.mean(axis=1, keepdims=True)) / filled.std(axis=1, keepdims=True)
    labels = _k_means(shapes, seed)
    centres = np.array([shapes[labels == label].mean(axis=0) for label in range(labels.max() + 1)])[labels]
    correlation = summaries.divide(np.mean(shapes * centres, axis=1), centres.std(axis=1))
    features = layers.feature_table(ds).iloc[rows].filter(["gene"])
    table = features.assign(cluster=labels + 1, correlation=correlation)
    table = pd.concat([table, pd.DataFrame(centred, table.index, conditions.names)], axis=1)
    table.attrs = {
        "conditions": conditions.names,
        "factors": [list(each.levels) for each in conditions.factors],
        "levels": conditions.levels.tolist(),
        "level": ds.level,
    }
    return table.iloc[np.lexsort([-correlation, labels])]


def _k_means(shapes: Array, seed: int) -> Codes:
    """Take the fewest clusters that explain most of the shapes' variance. The largest is numbered 0."""
    from scipy.cluster.vq import kmeans, vq

    canonical = shapes[np.lexsort(shapes.round(9).T)]  # So that the rows' order does not change the draws.
    total = np.sum((shapes - shapes.mean(axis=0)) ** 2)
    labels = np.zeros(len(shapes), dtype=np.intp)
    for number in range(2, min(MOST_CLUSTERS, len(shapes) // _SMALLEST_CLUSTER) + 1):
        centres = kmeans(canonical, number, iter=_STARTS, seed=seed)[0]
        labels, distances = vq(shapes, centres)
        if np.sum(distances**2) <= (1 - EXPLAINED) * total:
            break
    labels = np.unique(labels, return_inverse=True)[1]
    return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]
