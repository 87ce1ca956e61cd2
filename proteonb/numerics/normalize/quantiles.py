"""Quantile normalization."""

from __future__ import annotations

import numpy as np

from proteonb.numerics import Array, summaries


def equalize_quantiles(values: Array) -> Array:
    """Give every sample the mean quantile function (Bolstad et al. 2003); ties share their mean rank."""
    columns = np.array(values.T, order="C")
    counts = summaries.count(columns, axis=1)
    # NaN would keep the sort from using vector instructions.
    orders = [np.argsort(np.where(np.isnan(c), np.inf, c))[:n] for c, n in zip(columns, counts, strict=True)]
    grid, target = np.linspace(0, 1, len(values)), np.zeros(len(values))
    for column, order in zip(columns, orders, strict=True):
        if order.size:
            target += np.interp(grid * (len(order) - 1), np.arange(len(order)), column[order])
    target /= max(int(np.count_nonzero(counts)), 1)
    for column, order in zip(columns, orders, strict=True):
        if not order.size:
            continue
        edges = np.r_[0, np.flatnonzero(np.diff(column[order])) + 1, len(order)]
        ranks = np.repeat((edges[:-1] + edges[1:] - 1) / 2, np.diff(edges))
        column[order] = np.interp(ranks / (len(order) - 1) if len(order) > 1 else 0.5, grid, target)
    return columns.T
