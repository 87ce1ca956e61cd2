"""Summaries that skip gaps, and give NaN without a warning where nothing is left."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from proteonb.numerics import Array, Codes, Mask

MAD_TO_SD = 1.4826


def divide(top: ArrayLike, bottom: ArrayLike) -> Any:
    """Divide, with NaN where the denominator is not positive."""
    return top / np.where(np.greater(bottom, 0), bottom, np.nan)


def count(values: Array, axis: int | None = None) -> Any:
    """Count the observed values."""
    return np.size(values, axis) - _count_true(np.isnan(values), axis)


def _count_true(mask: Mask, axis: int | None) -> Any:
    if mask.ndim == 2 and axis in (0, 1):  # With few samples, einsum is several times faster than a sum.
        return np.einsum("ij->i" if axis else "ij->j", mask, dtype=np.intp)
    return np.count_nonzero(mask, axis=axis)


def mean(values: Array, axis: int | None = None) -> Any:
    """Average the observed values."""
    gaps = np.isnan(values)
    size = np.size(values, axis)
    if not gaps.any():
        return divide(np.sum(values, axis=axis), size)
    return divide(np.where(gaps, 0.0, values).sum(axis=axis), size - _count_true(gaps, axis))


def variance(values: Array, axis: int) -> Array:
    """Give the variance with divisor n − 1."""
    deviations = values - np.expand_dims(mean(values, axis), axis)
    return divide(np.nansum(deviations**2, axis=axis), count(values, axis) - 1)


def median(values: Array, axis: int | None = None) -> Any:
    """Give the median, by one sort: `np.nanmedian` loops over rows in Python."""
    if axis is None:
        seen = values[~np.isnan(values)]
        return np.median(seen) if seen.size else np.nan
    if values.shape[axis] == 0:
        return np.full(np.delete(values.shape, axis), np.nan)
    ordered = np.sort(values, axis=axis)
    counts = np.expand_dims(count(values, axis), axis)
    lower = np.take_along_axis(ordered, np.maximum(counts - 1, 0) // 2, axis)
    return ((lower + np.take_along_axis(ordered, counts // 2, axis)) / 2).squeeze(axis)


def mad(values: Array, axis: int | None = None) -> Any:
    """Give the median absolute deviation, scaled to estimate a normal SD."""
    centre = median(values, axis)
    deviations = np.abs(values - (centre if axis is None else np.expand_dims(centre, axis)))
    return MAD_TO_SD * median(deviations, axis)


def count_by_group(mask: Mask, groups: Codes) -> Codes:
    """Count each row's true cells in each group: rows × groups."""
    return np.column_stack([mask[:, groups == code].sum(axis=1) for code in range(groups.max() + 1)])


def mean_by_group(values: Array, groups: Codes) -> Array:
    """Average each row in each group: rows × groups."""
    return np.column_stack([mean(values[:, groups == code], axis=1) for code in range(groups.max() + 1)])


def spread_rows(values: Array, most: int) -> Codes:
    """Choose up to `most` rows, evenly spaced by their means. The order of rows and columns plays no part."""
    if len(values) <= most:
        return np.arange(len(values))
    # The second key parts rows of equal mean, as of counts. Rounding hides the order of the additions.
    keys = [np.round(np.nan_to_num(mean(part, axis=1)), 9) for part in (values**2, values)]
    return np.lexsort(keys)[np.linspace(0, len(values) - 1, most).round().astype(int)]
