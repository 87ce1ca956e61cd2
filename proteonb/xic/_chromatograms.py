"""Ion chromatograms: isotope fit, rough trace, peak bounds and area (Zhang et al. 2012)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from proteonb.numerics import Array, Codes
from proteonb.numerics.jit import kernel
from proteonb.xic._isotopes import NEUTRON_SPACING

FOUND, OUTSIDE, NO_SIGNAL, TOO_FEW = range(4)
_MIN_POINTS_TO_SPLIT = 10
_NARROW_FRAME = 5
_VALLEY_DEPTH = 0.5


class Scans(NamedTuple):
    """A run's centroids end to end. Scan i holds ``offsets[i]:offsets[i + 1]``, by rising m/z."""

    times: Array
    offsets: Codes
    mz: Array
    intensity: NDArray[np.float32]
    noise: Array


class Limits(NamedTuple):
    """What a scan and a trace must meet. Times are in seconds."""

    ppm: float
    min_cosine: float
    min_signal_to_noise: float
    window: float
    max_gap: float
    reach: float
    min_points: int


@kernel
def _first_from(rising: Array, low: int, high: int, value: float) -> int:
    """Find the first position from `low` to before `high` that holds at least `value`, or else `high`."""
    while low < high:
        middle = (low + high) // 2
        if rising[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def isotope_fit(scans: Scans, scan: int, mz: float, charge: float, pattern: Array, limits: Limits) -> float:
    """Give the least-squares scale of the pattern in one scan, or NaN if the scan does not show it."""
    at, end = scans.offsets[scan], scans.offsets[scan + 1]
    cross = observed = expected = tallest = 0.0
    present = 0
    for isotope in range(len(pattern)):
        target = mz + isotope * NEUTRON_SPACING / charge
        slack = target * limits.ppm * 1e-6
        at = _first_from(scans.mz, at, end, target - slack)
        height, peak = 0.0, at
        while peak < end and scans.mz[peak] <= target + slack:
            height = max(height, scans.intensity[peak])
            peak += 1
        if height == 0 and isotope == 0:
            return np.nan
        present += height > 0
        tallest = max(tallest, height)
        cross += height * pattern[isotope]
        observed += height * height
        expected += pattern[isotope] ** 2
    fits = cross >= limits.min_cosine * np.sqrt(observed * expected)
    if present < 2 or not fits or tallest < limits.min_signal_to_noise * scans.noise[scan]:
        return np.nan
    return cross / expected


@kernel
def summed_heights(scans: Scans, scan: Codes, target: Codes, lowest: Array, highest: Array) -> Array:
    """Sum the centroids in some m/z ranges of each listed scan: listed scans × ranges.

    `lowest` and `highest` are targets × ranges, and `target` gives each listed scan's row in them.
    """
    heights = np.zeros((len(scan), lowest.shape[1]))
    for row in range(len(scan)):
        end = scans.offsets[scan[row] + 1]
        for column in range(lowest.shape[1]):
            at = _first_from(scans.mz, scans.offsets[scan[row]], end, lowest[target[row], column])
            while at < end and scans.mz[at] <= highest[target[row], column]:
                heights[row, column] += scans.intensity[at]
                at += 1
    return heights


@kernel
def savitzky_golay(values: Array, frame: int) -> Array:
    """Smooth with parabolas over an odd frame. The first and last parabolas also serve the ends."""
    n, half = len(values), frame // 2
    if half < 2 or frame > n:
        return values.copy()
    mean_square = half * (half + 1) / 3
    slope_norm = frame * mean_square
    bend_norm = slope_norm * (frame * frame - 4) / 15
    smooth = np.empty(n)
    for centre in range(half, n - half):
        level = slope = bend = 0.0
        for step in range(-half, half + 1):
            value = values[centre + step]
            level += value
            slope += value * step
            bend += value * (step * step - mean_square)
        for step in range(-half if centre == half else 0, half + 1 if centre == n - half - 1 else 1):
            curved = bend / bend_norm * (step * step - mean_square)
            smooth[centre + step] = level / frame + slope / slope_norm * step + curved
    return smooth


@kernel
def structuring_curve(rough: Array) -> Array:
    """Smooth over half the trace, so that only its large shapes remain."""
    return savitzky_golay(rough, len(rough) // 2 | 1)


@kernel
def _is_valley(curve: Array, at: int) -> bool:
    left = right = -np.inf
    for other in range(at):
        left = max(left, curve[other])
    for other in range(at + 1, len(curve)):
        right = max(right, curve[other])
    return curve[at] <= _VALLEY_DEPTH * min(left, right)


@kernel
def peak_bounds(rough: Array, start: int) -> tuple[int, int]:
    """Give the structuring curve's deep minima on either side of the start, or else the trace's ends."""
    left, right = 0, len(rough) - 1
    if len(rough) < _MIN_POINTS_TO_SPLIT:
        return left, right
    wide, narrow = structuring_curve(rough), savitzky_golay(rough, _NARROW_FRAME)
    for at in range(1, len(rough) - 1):
        if wide[at - 1] >= wide[at] < wide[at + 1] and _is_valley(wide, at) and _is_valley(narrow, at):
            if at > start:
                return left, at
            left = at
    return left, right


@kernel
def _rough_trace(
    scans: Scans, mz: float, charge: float, pattern: Array, start: float, limits: Limits, values: Array
) -> tuple[int, int, int, int]:
    """Fill `values`, one per scan. Give the first and last scan, the one begun at, and the points found."""
    times, n = scans.times, len(scans.times)
    after = _first_from(times, 0, n, start)
    before, seed = after - 1, -1
    while seed < 0 and (before >= 0 or after < n):
        if after >= n or (before >= 0 and start - times[before] <= times[after] - start):
            scan, before = before, before - 1
        else:
            scan, after = after, after + 1
        if abs(times[scan] - start) > min(limits.reach, limits.window):
            break
        values[scan] = isotope_fit(scans, scan, mz, charge, pattern, limits)
        if not np.isnan(values[scan]):
            seed = scan
    if seed < 0:
        return 0, 0, 0, 0
    first, last, points = seed, seed, 1
    for step in (-1, 1):
        known, scan = seed, seed + step
        while 0 <= scan < n and abs(times[scan] - start) <= limits.window:
            if abs(times[scan] - times[known]) > limits.max_gap:
                break
            values[scan] = isotope_fit(scans, scan, mz, charge, pattern, limits)
            if not np.isnan(values[scan]):
                slope = (values[scan] - values[known]) / (times[scan] - times[known])
                for gap in range(known + step, scan, step):
                    values[gap] = values[known] + slope * (times[gap] - times[known])
                known, points = scan, points + 1
            scan += step
        first, last = min(first, known), max(last, known)
    return first, last, seed, points


@kernel
def extract(
    scans: Scans, mz: Array, charge: Array, patterns: Array, starts: Array, limits: Limits
) -> tuple[Codes, Array, Codes, Array]:
    """Find the peak of each target.

    Gives the outcomes; the areas; the scans of each trace's first point, left bound, apex, right bound and
    last point; and the traces that were found, end to end.
    """
    times = scans.times
    outcomes, areas = np.zeros(len(mz), np.intp), np.full(len(mz), np.nan)
    marks = np.zeros((len(mz), 5), np.intp)
    values, traces, used = np.empty(len(times)), np.empty(len(times)), 0
    for row in range(len(mz)):
        first, last, seed, points = _rough_trace(
            scans, mz[row], charge[row], patterns[row], starts[row], limits, values
        )
        if points < limits.min_points:
            is_inside = times[0] <= starts[row] <= times[-1]
            outcomes[row] = TOO_FEW if points else NO_SIGNAL if is_inside else OUTSIDE
            continue
        left, right = peak_bounds(values[first : last + 1], seed - first)
        left, right = left + first, right + first
        area, apex = 0.0, left
        for scan in range(left + 1, right + 1):
            area += (values[scan] + values[scan - 1]) / 2 * (times[scan] - times[scan - 1])
            if values[scan] > values[apex]:
                apex = scan
        areas[row] = area
        for place, scan in enumerate((first, left, apex, right, last)):
            marks[row, place] = scan
        if used + last - first >= len(traces):
            grown = np.empty(2 * len(traces))
            for at in range(used):
                grown[at] = traces[at]
            traces = grown
        for scan in range(first, last + 1):
            traces[used] = values[scan]
            used += 1
    return outcomes, areas, marks, traces[:used]
