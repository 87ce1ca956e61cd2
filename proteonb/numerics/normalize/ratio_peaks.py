"""The peaks of the log ratios between two groups, which show whether a normalization can be settled."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from proteonb.numerics import Array, Codes, Mask, summaries
from proteonb.numerics.normalize.mode import replicate_shifts

_FEWEST_RATIOS = 30
_NARROWEST = 0.1
_CELLS_PER_WIDTH = 4
# Two peaks are one unless the density between them falls to this share of the lower.
_VALLEY = 0.75
_LOWEST_BACKGROUND = 1 / 3
_WIDEST_UNCHANGED = float(np.log2(1.5))


@dataclass(frozen=True)
class Peaks:
    """Log2 ratios, and their peaks from left to right.

    Attributes
    ----------
    places, heights, shares
        Each peak's top, the density there, and its share of the ratios.
    flanks
        How far to the left of each top the density has fallen to half.
    error
        The usual standard error of a ratio.
    """

    ratios: Array
    places: Array
    heights: Array
    shares: Array
    flanks: Array
    error: float

    @property
    def _widest_flank(self) -> float:
        """The flank that unchanged proteins can have: their errors and the kernel, or else 1.5-fold."""
        return max(2 * self.error, _WIDEST_UNCHANGED)

    @property
    def is_blunt(self) -> bool:
        """Whether even the tallest peak is far too wide to consist of unchanged proteins."""
        return bool(self.flanks[self.heights.argmax()] > 2 * self._widest_flank)

    @property
    def unchanged_share(self) -> float:
        """The share of the ratios that lie as near the tallest peak as unchanged proteins can."""
        distances = np.abs(self.ratios - self.places[self.heights.argmax()])
        return float(np.mean(distances < 1.25 * self._widest_flank))

    @property
    def background(self) -> float:
        """The log2 ratio of a pull-down's background, since no large set of proteins is lower with the bait.

        It is the top of the leftmost sizeable peak. If enriched proteins have merged with the background
        into one blunt peak, it lies near that peak's left edge.
        """
        first = int(np.argmax(self.heights >= _LOWEST_BACKGROUND * self.heights.max()))
        surplus = self.flanks[first] - self._widest_flank
        return float(self.places[first] - (surplus if surplus > self._widest_flank else 0))


def ratio_peaks(values: Array, numerator: Mask, denominator: Mask) -> Peaks | None:
    """Find the peaks among the proteins that half of each side measured. Replicates must be aligned."""
    sides = values[:, numerator], values[:, denominator]
    usable = np.all([2 * summaries.count(side, axis=1) >= side.shape[1] for side in sides], axis=0)
    if usable.sum() < _FEWEST_RATIOS:
        return None
    sides = sides[0][usable], sides[1][usable]
    ratios = summaries.mean(sides[0], axis=1) - summaries.mean(sides[1], axis=1)
    squared_error = sum(
        np.nan_to_num(summaries.median(summaries.variance(side, 1))) / side.shape[1] for side in sides
    )
    # The kernel is about as wide as a ratio's error, and wider where few ratios would make it ragged.
    width = max(0.7 * np.sqrt(squared_error), 0.6 * summaries.mad(ratios) * len(ratios) ** -0.2, _NARROWEST)
    step = width / _CELLS_PER_WIDTH
    cells = np.rint(np.clip(ratios - np.median(ratios), -20, 20) / step).astype(int)
    bell = np.exp(-0.5 * np.linspace(-4, 4, 8 * _CELLS_PER_WIDTH + 1) ** 2)
    density = np.convolve(np.bincount(cells - cells.min()).astype(float), bell)
    tops, valleys = _tops_and_valleys(density)
    first_cell = cells.min() - len(bell) // 2
    places = np.median(ratios) + (tops + first_cell) * step
    # A parabola through a top cell and its neighbours gives the very top.
    left, middle, right = (density[tops + offset] for offset in (-1, 0, 1))
    places += step * (right - left) / (2 * (2 * middle - left - right))
    shares = np.add.reduceat(density, valleys) / density.sum()
    flanks = [
        np.count_nonzero(density[valley:top] > density[top] / 2) * step
        for valley, top in zip(valleys, tops, strict=True)
    ]
    return Peaks(ratios, places, density[tops], shares, np.array(flanks), float(np.sqrt(squared_error)))


def _tops_and_valleys(density: Array) -> tuple[Codes, Codes]:
    """Give the tops that a real valley separates, and the cell at which each one's stretch begins."""
    is_top = (density[1:-1] > density[:-2]) & (density[1:-1] >= density[2:])
    tops: list[int] = []
    valleys = [0]
    for top in (np.flatnonzero(is_top) + 1).tolist():
        valley = tops[-1] + int(density[tops[-1] : top].argmin()) if tops else 0
        if tops and density[valley] > _VALLEY * min(density[top], density[tops[-1]]):
            tops[-1] = top if density[top] > density[tops[-1]] else tops[-1]
        else:
            if tops:
                valleys.append(valley)
            tops.append(top)
    return np.array(tops), np.array(valleys)


def background_shifts(values: Array, groups: Codes, control: int) -> Array:
    """Find the shifts that align each group's background with the control's; NaN where there is none."""
    shifts = replicate_shifts(values, groups)
    aligned = values - shifts
    for code in range(groups.max() + 1):
        if code != control:
            peaks = ratio_peaks(aligned, groups == code, groups == control)
            shifts[groups == code] += np.nan if peaks is None else peaks.background
    return shifts


def peaks_of_ratios(logs: Array) -> Peaks | None:
    """Give the peaks of values that are log2 ratios already."""
    is_ratio = np.arange(2 * logs.shape[1]) < logs.shape[1]
    return ratio_peaks(np.hstack([logs, np.zeros(logs.shape)]), is_ratio, ~is_ratio)
