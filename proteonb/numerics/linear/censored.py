"""What gaps add to a linear model of the measured values, given a model of why values are missing."""

from __future__ import annotations

from collections.abc import Sequence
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
    gaps that no term of the model can explain, and `unquantified` those in which the row was detected at
    about its usual level. `scatter` has each row's score from `scatter_scores`.
    """

    values: Array
    weights: Array
    telling: Mask
    unquantified: Mask
    scatter: Array
    model: GapModel

    def posterior(self, rows: Codes, samples: Mask) -> Array:
        """Give the detectability of some rows, from their values and gaps in some samples alone."""
        values, weights = self.values[rows], self.weights[rows] * samples
        seen = ~np.isnan(values)
        abundance = summaries.mean(values[:, samples], axis=1)
        return self.model.posterior(abundance, self.scatter[rows], weights * seen, weights * ~seen)

    def empty_sides(self, sides: Sequence[Mask]) -> Mask:
        """Mark the cells of each side in which a row has no value."""
        empty = np.zeros(self.values.shape, dtype=bool)
        for side in sides:
            empty[:, side] = np.isnan(self.values[:, side]).all(axis=1, keepdims=True)
        return empty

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

    The p-value and the bound both read it. The bound rules out the changes whose chance is below `level`.
    """

    rows: Codes
    changes: Array
    log_chance: Array
    level: float

    def tail(self, change: Array | float) -> Array:
        """Give the chance of an empty side at a change."""
        place = np.interp(change, self.changes, np.arange(len(self.changes))) * np.ones(len(self.rows))
        left = np.minimum(place.astype(int), len(self.changes) - 2)
        low, high = (self.log_chance[np.arange(len(left)), at] for at in (left, left + 1))
        return np.exp(low + (place - left) * (high - low))

    def p_value(self, margin: float = 0.0) -> Array:
        """Test whether the change lies within ±margin."""
        return np.minimum(self.tail(margin) + self.tail(-margin), 1)

    def bound(self) -> Array:
        """Give the smallest change that is not ruled out.

        The bound allows for the rows' selection, and the p-value leaves that to the FDR. Where only the
        p-value rules out no change, the direction is known and the size is not, so the bound is zero.
        """
        first = np.clip((self.log_chance < np.log(self.level)).sum(axis=1), 1, len(self.changes) - 1)
        low, high = (self.log_chance[np.arange(len(first)), at] for at in (first - 1, first))
        share = np.clip(np.nan_to_num(summaries.divide(np.log(self.level) - low, high - low)), 0, 1)
        bound = self.changes[first - 1] + share * (self.changes[1] - self.changes[0])
        return np.where(self.tail(0.0) < _TAIL, np.maximum(bound, 0), bound)

    def estimate(self) -> Array:
        """Give the most probable change under a weak prior. It is positive, and never below the bound."""
        height = self.log_chance - 0.5 * (self.changes / _PRIOR_SD) ** 2
        top = np.clip(height.argmax(axis=1), 1, len(self.changes) - 2)
        left, middle, right = (height[np.arange(len(top)), top + offset] for offset in (-1, 0, 1))
        # The top of the parabola through the best node and its neighbours.
        between = np.nan_to_num(summaries.divide(right - left, 2 * (2 * middle - left - right)))
        best = self.changes[top] + np.clip(between, -1, 1) * (self.changes[1] - self.changes[0])
        return np.maximum(np.maximum(best, self.bound()), _SMALLEST_CHANGE)


def absence(gaps: Gaps, present: Mask, absent: Mask, *, needs_bounds: bool = True) -> Absence:
    """Weigh the gaps of the rows that were measured on the `present` side and never on the `absent` one."""
    seen = ~np.isnan(gaps.values)
    is_present = seen[:, present].any(axis=1)
    is_empty = ~(seen | gaps.unquantified)[:, absent].any(axis=1)
    rows = np.flatnonzero(is_present & is_empty & gaps.telling[:, absent].any(axis=1))
    all_missing = _chance_of_gaps(gaps, gaps.evidence(rows, absent))
    # A change moves the absent side along the grid. Beyond its ends, the chance stays as it is there.
    reach = len(GRID) - 1
    padded = np.pad(all_missing, ((0, 0), (0, 0), (reach, reach // 2)), mode="edge")
    windows = np.lib.stride_tricks.sliding_window_view(padded, len(GRID), axis=2)
    chance = np.einsum("ilk,ilsk->is", gaps.posterior(rows, present), windows)[:, ::-1]
    changes = np.arange(-(reach // 2), reach + 1) * STEP / max(gaps.model.slope, _FLATTEST)
    candidates = np.flatnonzero(is_present & (gaps.weights[:, absent] > 0).any(axis=1))
    is_needed = needs_bounds and rows.size and candidates.size
    level = _level_after_selection(gaps, candidates, present, absent, len(rows)) if is_needed else _TAIL
    return Absence(rows, changes, np.log(np.clip(chance, 1e-300, 1)), level)


def _chance_of_gaps(gaps: Gaps, weights: Array) -> Array:
    """Give rows × losses × grid: the chance that all cells with a weight are gaps."""
    return np.exp(np.tensordot(weights, gaps.model.log_chances[1], axes=1))


def _level_after_selection(gaps: Gaps, candidates: Codes, present: Mask, absent: Mask, n_empty: int) -> float:
    """Find the chance of an empty side that 2.5% of the empty sides fall below, though nothing changed.

    A bound is given only where a side is empty, which is itself unlikely. Ruling out every change at which
    that has a chance under 2.5% would therefore miss the truth far more often than in 2.5% of the bounds.

    Where far more sides are empty than chance explains, its share of them is small, as in the false
    coverage rate of Benjamini and Yekutieli (2005). Only the surplus counts for that, because the fit sets
    some empty sides aside as real and so expects too few.
    """
    rows = candidates[summaries.spread_rows(gaps.values[candidates], _ROWS_FOR_LEVEL)]
    all_missing = _chance_of_gaps(gaps, gaps.weights[rows] * absent)
    chances = np.sort(np.einsum("ilk,ilk->i", gaps.posterior(rows, present), all_missing))
    expected = np.cumsum(chances) * len(candidates) / len(rows)
    shares = expected / max(expected[-1], n_empty - expected[-1])
    return float(np.clip(np.interp(_TAIL, np.r_[0, shares, 1], np.r_[0, chances, 1]), 1e-12, _TAIL))


def stand_ins(gaps: Gaps, absences: Sequence[tuple[Mask, Mask, Absence]]) -> Array:
    """Fill each empty side with its most probable level, which lies below that of every side with values.

    `absences` come with their present and their absent samples.
    """
    filled = gaps.values.copy()
    for present, absent, each in absences:
        level = (
            summaries.mean(gaps.values[np.ix_(each.rows, np.flatnonzero(present))], axis=1) - each.estimate()
        )
        cells = np.ix_(each.rows, np.flatnonzero(absent))
        filled[cells] = np.fmin(filled[cells], level[:, None])
    return filled
