"""Statistics of windows that slide along ordered values, one step at a time."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from proteonb.numerics import Array, summaries

WINDOW = 200
_CHUNK = 5000
# The mean and the standard deviation, times √m, of D in large normal samples.
_D_MEAN, _D_SPREAD = 0.28209479, 0.02998598


def running_median(values: Array) -> Array:
    """Give the median of each full window."""
    return pd.Series(values).rolling(WINDOW).median().to_numpy()[WINDOW - 1 :]


def in_windows(values: Array, statistic: Callable[[Array], Array]) -> Array:
    """Apply a statistic of rows to each window. Fewer values than a window make one."""
    windows = np.lib.stride_tricks.sliding_window_view(values, min(WINDOW, len(values)))
    return np.concatenate([statistic(windows[at : at + _CHUNK]) for at in range(0, len(windows), _CHUNK)])


def around_each(values: Array, key: Array, statistic: Callable[[Array], Array]) -> Array:
    """Give each value the statistic of the window that is centred on it in the order of a key."""
    order = np.argsort(key, kind="stable")
    found = in_windows(values[order], statistic)
    return found[np.clip(np.argsort(order) - WINDOW // 2, 0, len(found) - 1)]


def dagostino(rows: Array) -> Array:
    """Give D'Agostino's (1971) Y of each row: near zero for normal values, and negative for heavy tails."""
    size = rows.shape[1]
    ranks = np.arange(1, size + 1) - (size + 1) / 2
    d = summaries.divide(np.einsum("ij,j", np.sort(rows, axis=1), ranks), size**2 * rows.std(axis=1))
    return np.sqrt(size) * (d - _D_MEAN) / _D_SPREAD
