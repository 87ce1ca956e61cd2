"""Straight lines that resist outliers, by iteratively reweighted least squares."""

from __future__ import annotations

from typing import Literal

import numpy as np

from proteonb.numerics import Array

# Each constant gives 95% efficiency on normal errors.
_HUBER, _BIWEIGHT = 1.345, 4.685


def robust_line(
    x: Array, y: Array, loss: Literal["huber", "biweight"] = "huber", max_iterations: int = 20
) -> tuple[float, float]:
    """Give the intercept and slope, skipping gaps, as R's `MASS::rlm` does with either loss.

    The slope is 0 if x does not vary, and both are NaN without any point.
    """
    seen = np.isfinite(x) & np.isfinite(y)
    x, y = x[seen], y[seen]
    if not x.size:
        return np.nan, np.nan
    intercept, slope = _weighted_line(x, y, np.ones(len(x)))
    residuals = y - intercept - slope * x
    for _ in range(max_iterations):
        sizes = np.abs(residuals)
        scale = np.median(sizes) / 0.6745
        if scale == 0:
            break
        if loss == "huber":
            weights = _HUBER * scale / np.maximum(sizes, _HUBER * scale)
        else:
            weights = (1 - np.minimum(sizes / (_BIWEIGHT * scale), 1) ** 2) ** 2
        intercept, slope = _weighted_line(x, y, weights)
        previous, residuals = residuals, y - intercept - slope * x
        if np.sum((residuals - previous) ** 2) <= 1e-8 * max(np.sum(previous**2), 1e-20):
            break
    return intercept, slope


def _weighted_line(x: Array, y: Array, weights: Array) -> tuple[float, float]:
    weights = weights / weights.sum()
    mean_x, mean_y = np.sum(weights * x), np.sum(weights * y)
    levers = weights * (x - mean_x)
    spread = np.sum(levers * (x - mean_x))
    slope = np.sum(levers * (y - mean_y)) / spread if spread > 1e-24 * mean_x**2 else 0.0
    return float(mean_y - slope * mean_x), float(slope)
