"""Robust locally weighted lines (Cleveland 1979), equal to R's `lowess`."""

from __future__ import annotations

import numpy as np

from proteonb.numerics import Array
from proteonb.numerics.jit import contiguous, kernel, summing_kernel


def lowess(x: Array, y: Array, span: float = 2 / 3, iterations: int = 3, delta: float | None = None) -> Array:
    """Give the smooth of y at each x, in the order given; NaN where either is missing.

    `span` is the share of the points in each local fit and `iterations` the number of robustness passes.
    Points within `delta` of a fitted one are interpolated; the default is 1% of the range of x.
    """
    seen = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    order = seen[np.argsort(x[seen])]
    fitted = np.full(len(x), np.nan)
    fitted[order] = lowess_sorted(x[order], y[order], span, iterations, delta)
    return fitted


def lowess_sorted(
    x: Array, y: Array, span: float = 2 / 3, iterations: int = 3, delta: float | None = None
) -> Array:
    """Run `lowess` on finite values whose x already rise."""
    if len(x) < 2:
        return np.array(y, dtype=float)
    delta = 0.01 * (x[-1] - x[0]) if delta is None else delta
    window = max(2, min(len(x), int(span * len(x) + 1e-7)))
    x, y, trust = contiguous(x), contiguous(y), np.ones(len(x))
    fitted = _smooth(x, y, trust, window, float(delta))
    for _ in range(iterations):
        misses = np.abs(y - fitted)
        halves = np.partition(misses, len(x) // 2)
        upper = halves[len(x) // 2]
        limit = 3 * (upper + (upper if len(x) % 2 else halves[: len(x) // 2].max()))
        if limit <= 1e-7 * misses.mean():  # Most points are on the curve already.
            break
        fitted = _smooth(x, y, _biweights(misses, limit), window, float(delta))
    return fitted


def curve_at(new_x: Array, x: Array, fitted: Array) -> Array:
    """Read a fitted curve at other x: linear between its points and constant beyond them."""
    seen = np.isfinite(x) & np.isfinite(fitted)
    knots, first = np.unique(x[seen], return_index=True)
    return np.interp(new_x, knots, fitted[seen][first]) if knots.size else np.full(len(new_x), np.nan)


@kernel
def _biweights(misses: Array, limit: float) -> Array:
    weights = np.empty(len(misses))
    for i in range(len(misses)):
        u = misses[i] / limit
        weights[i] = 1.0 if u <= 0.001 else (1 - u * u) ** 2 if u <= 0.999 else 0.0
    return weights


@kernel
def _smooth(x: Array, y: Array, trust: Array, window: int, delta: float) -> Array:
    n = len(x)
    fitted = np.empty(n)
    left, done, at = 0, -1, 0
    while done < n - 1:
        while left + window < n and x[at] - x[left] > x[left + window] - x[at]:
            left += 1
        right = left + window
        radius = max(x[at] - x[left], x[right - 1] - x[at])
        while right < n and x[right] == x[at]:
            right += 1
        level = _local_line(x[left:right], y[left:right], trust[left:right], x[at], radius, x[-1] - x[0])
        fitted[at] = y[at] if np.isnan(level) else level
        for i in range(done + 1, at):
            share = (x[i] - x[done]) / (x[at] - x[done])
            fitted[i] = share * fitted[at] + (1 - share) * fitted[done]
        done = at
        while done + 1 < n and x[done + 1] == x[at]:
            done += 1
            fitted[done] = fitted[at]
        at = done + 1
        while at + 1 < n and x[at + 1] <= x[done] + delta:
            at += 1
    return fitted


@summing_kernel
def _local_line(x: Array, y: Array, trust: Array, centre: float, radius: float, extent: float) -> float:
    total = sum_x = sum_y = sum_xx = sum_xy = 0.0
    inverse = 1 / radius if radius > 0 else 0.0
    for i in range(len(x)):
        offset = x[i] - centre
        u = abs(offset) * inverse
        tricube = 1 - u * u * u
        weight = tricube * tricube * tricube if u > 0.001 else 1.0
        weight = trust[i] * (weight if u <= 0.999 else 0.0)
        total += weight
        sum_x += weight * offset
        sum_y += weight * y[i]
        sum_xx += weight * offset * offset
        sum_xy += weight * offset * y[i]
    if total <= 0:
        return np.nan
    mean_x, mean_y = sum_x / total, sum_y / total
    spread = sum_xx / total - mean_x * mean_x
    if spread <= (0.001 * extent) ** 2:  # The points are too close together to give a slope.
        return mean_y
    return mean_y - mean_x * (sum_xy / total - mean_x * mean_y) / spread
