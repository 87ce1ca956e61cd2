"""What gaps add to a linear model of the measured values, given a model of why values are missing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from proteonb.numerics import Array, Codes, Mask, summaries
from proteonb.numerics.linear.gap_model import GRID, STEP, GapModel

# A protein seen in one group only fits ever better as its change grows. A weak prior keeps it finite.
_PRIOR_SD = 4.0
_SMALLEST_CHANGE = 0.01
# Noise of SD s flattens even a sharp detection limit to a logistic curve of this slope, over s.
_STEEPEST = 1.7
_FLATTEST = 0.05
_TAIL = 0.025
_ROWS_FOR_LEVEL = 2000  # With fewer, the level is a tenth off that of all rows.


@dataclass(frozen=True)
class Gaps:
    """The measured values, and what their gaps may be used for. Matrices are rows × samples.

    `weights` says how much each cell counts, such as a third for one of three injections. `telling` marks the
    gaps that no term of the model can explain.
    """

    values: Array
    weights: Array
    telling: Mask
    model: GapModel

    def posterior(self, rows: Codes, samples: Mask) -> Array:
        """Give the detectability of some rows, from their values and gaps in some samples alone."""
        values, weights = self.values[rows], self.weights[rows] * samples
        seen = ~np.isnan(values)
        abundance = summaries.mean(values[:, samples], axis=1)
        return self.model.posterior(abundance, weights * seen, weights * ~seen)[0]

    def evidence(self, rows: Codes, samples: Mask) -> Array:
        """Give the weights of the telling gaps of some rows in some samples."""
        return self.weights[rows] * (self.telling[rows] & samples)


def censoring_shift(gaps: Gaps, samples: Mask, variance: Array) -> Array:
    """Estimate how far a group's true mean lies below the mean of its measured values.

    Weak values go missing first, so those that remain are too high. This is one Newton step on the likelihood
    of the measured values and the gaps together. `variance` is that of one value.
    """
    n_measured = (gaps.weights[:, samples] * ~np.isnan(gaps.values[:, samples])).sum(axis=1)
    rows = np.flatnonzero(gaps.telling[:, samples].any(axis=1) & (n_measured > 0) & (variance > 0))
    shift = np.zeros(len(variance))
    if not rows.size:
        return shift
    posterior = gaps.posterior(rows, samples).reshape(len(rows), -1)
    pulls = gaps.evidence(rows, samples) @ gaps.model.gap_pull.reshape(len(samples), -1)
    slope = np.minimum(gaps.model.slope, _STEEPEST / np.sqrt(variance[rows]))
    score = slope * np.einsum("ik,ik->i", posterior, pulls)
    shift[rows] = score / (n_measured[rows] / variance[rows] + slope * score / 2)
    return shift


@dataclass(frozen=True)
class Absence:
    """For rows that one side lacks: the log chance of that, if the side were lower by each of `changes`.

    A change at which the chance is below `level` is ruled out.
    """

    rows: Codes
    changes: Array
    log_chance: Array
    level: float

    def tail(self, change: Array | float) -> Array:
        """Give the chance of an empty side at a change, which is its one-sided p-value."""
        place = np.interp(change, self.changes, np.arange(len(self.changes))) * np.ones(len(self.rows))
        left = np.minimum(place.astype(int), len(self.changes) - 2)
        low, high = (self.log_chance[np.arange(len(left)), at] for at in (left, left + 1))
        return np.exp(low + (place - left) * (high - low))

    def bound(self) -> Array:
        """Give the smallest change that is not ruled out."""
        level = self.level
        first = np.clip((self.log_chance < np.log(level)).sum(axis=1), 1, len(self.changes) - 1)
        low, high = (self.log_chance[np.arange(len(first)), at] for at in (first - 1, first))
        share = np.clip(np.nan_to_num(summaries.divide(np.log(level) - low, high - low)), 0, 1)
        return self.changes[first - 1] + share * (self.changes[1] - self.changes[0])

    def estimate(self) -> Array:
        """Give the most probable change under a weak prior. It is positive, and never below the bound."""
        height = self.log_chance - 0.5 * (self.changes / _PRIOR_SD) ** 2
        top = np.clip(height.argmax(axis=1), 1, len(self.changes) - 2)
        left, middle, right = (height[np.arange(len(top)), top + offset] for offset in (-1, 0, 1))
        # The top of the parabola through the best node and its neighbours.
        between = np.nan_to_num(summaries.divide(right - left, 2 * (2 * middle - left - right)))
        best = self.changes[top] + np.clip(between, -1, 1) * (self.changes[1] - self.changes[0])
        return np.maximum(np.maximum(best, self.bound()), _SMALLEST_CHANGE)


def absence(gaps: Gaps, present: Mask, absent: Mask) -> Absence:
    """Weigh the gaps of the rows that were measured on the `present` side and never on the `absent` one."""
    seen = ~np.isnan(gaps.values)
    is_present = seen[:, present].any(axis=1)
    rows = np.flatnonzero(is_present & ~seen[:, absent].any(axis=1) & gaps.telling[:, absent].any(axis=1))
    all_missing = _chance_of_gaps(gaps, gaps.evidence(rows, absent))
    # A change moves the absent side along the grid. Beyond its ends, the chance stays as it is there.
    reach = len(GRID) - 1
    padded = np.pad(all_missing, ((0, 0), (0, 0), (reach, reach // 2)), mode="edge")
    windows = np.lib.stride_tricks.sliding_window_view(padded, len(GRID), axis=2)
    chance = np.einsum("ilk,ilsk->is", gaps.posterior(rows, present), windows)[:, ::-1]
    changes = np.arange(-(reach // 2), reach + 1) * STEP / max(gaps.model.slope, _FLATTEST)
    level = _level_after_selection(gaps, np.flatnonzero(is_present), present, absent) if rows.size else _TAIL
    return Absence(rows, changes, np.log(np.clip(chance, 1e-300, 1)), level)


def _chance_of_gaps(gaps: Gaps, weights: Array) -> Array:
    """Give rows × losses × grid: the chance that all cells with a weight are gaps."""
    return np.exp(np.tensordot(weights, gaps.model.log_chances[1], axes=1))


def _level_after_selection(gaps: Gaps, candidates: Codes, present: Mask, absent: Mask) -> float:
    """Find the chance of an empty side that 2.5% of the rows that are empty by chance fall below.

    A bound is given only where a side is empty, which is itself unlikely. Ruling out every change at which
    that has a chance under 2.5% would therefore miss the truth far more often than in 2.5% of the bounds.
    """
    rows = candidates[summaries.spread_rows(gaps.values[candidates], _ROWS_FOR_LEVEL)]
    rows = rows[(gaps.weights[rows] * absent).any(axis=1)]
    if not rows.size:
        return _TAIL
    all_missing = _chance_of_gaps(gaps, gaps.weights[rows] * absent)
    chances = np.sort(np.einsum("ilk,ilk->i", gaps.posterior(rows, present), all_missing))
    expected = np.cumsum(chances)
    return float(np.clip(chances[np.searchsorted(expected, _TAIL * expected[-1])], 1e-12, _TAIL))
