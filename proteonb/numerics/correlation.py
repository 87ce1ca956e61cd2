"""Correlation between samples that have gaps."""

from __future__ import annotations

import numpy as np

from proteonb.numerics import Array, summaries


def between_columns(values: Array) -> Array:
    """Give Pearson's r for each pair of columns, over the rows seen in both; NaN under three rows."""
    seen = (~np.isnan(values)).astype(float)
    centred = np.nan_to_num(values - summaries.mean(values, axis=0))
    shared, sums = seen.T @ seen, centred.T @ seen
    shared[shared < 3] = np.nan
    squares = np.maximum((centred**2).T @ seen - sums**2 / shared, 0)
    products = centred.T @ centred - sums * sums.T / shared
    return np.clip(summaries.divide(products, np.sqrt(squares * squares.T)), -1, 1)
