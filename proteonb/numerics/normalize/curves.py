"""Normalizations that remove a smooth trend in intensity."""

from __future__ import annotations

from functools import partial
from itertools import combinations

import numpy as np

from proteonb.numerics import Array, summaries
from proteonb.numerics.jit import thread_map
from proteonb.numerics.lowess import curve_at, lowess, lowess_sorted
from proteonb.numerics.progress import track

# A curve through fewer points would pass through them all, and erase the differences between samples.
MIN_CURVE_POINTS = 10


def cyclic_loess(values: Array, span: float, rounds: int) -> Array:
    """Remove each sample's trend against the mean profile, several times over (Ballman et al. 2004)."""
    columns = np.array(values.T, order="C")
    for _ in range(rounds):
        profile = summaries.mean(columns, axis=0)
        thread_map(partial(_straighten, profile, np.argsort(profile), span), list(columns), "Cyclic loess")
    return columns.T


def _straighten(profile: Array, order: np.ndarray, span: float, column: Array) -> None:
    rows = order[~np.isnan(column[order])]
    if len(rows) >= MIN_CURVE_POINTS:
        column[rows] -= lowess_sorted(profile[rows], column[rows] - profile[rows], span)


def pairwise_loess(values: Array, span: float, rounds: int, spread_gaps: bool) -> Array:
    """Move each pair of samples halfway towards each other. A value without its partner moves too."""
    columns = np.array(values.T, order="C")
    trusted = ~np.isnan(columns)
    for i, j in track(list(combinations(range(len(columns)), 2)) * rounds, "Pairwise cyclic loess"):
        both = trusted[i] & trusted[j]
        if both.sum() < MIN_CURVE_POINTS:
            continue
        if spread_gaps:
            trusted[i] = trusted[j] = both
        first, second = columns[i], columns[j]
        level = (first + second) / 2
        trend = lowess(level, np.where(both, second - first, np.nan), span)
        if not both.all():
            # A lone value lies half the usual difference away from where the pair's mean would be.
            half = np.mean(trend[both]) / 2
            guess = np.where(np.isnan(first), second - half, np.where(np.isnan(second), first + half, level))
            trend[~both] = curve_at(guess[~both], level, trend)
        first += trend / 2
        second -= trend / 2
    return columns.T


def lowess_to_median(values: Array, span: float, iterations: int) -> Array:
    """Remove each sample's trend of M on A against the median profile (Yang et al. 2002)."""
    profile = summaries.median(values, axis=1)

    def straighten(column: Array) -> Array:
        if summaries.count(column) < MIN_CURVE_POINTS:
            return column
        return column - lowess((column + profile) / 2, column - profile, span, iterations)

    return np.array(thread_map(straighten, list(values.T), "Lowess")).T
