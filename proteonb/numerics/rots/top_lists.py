"""The inner loops of ROTS: resampled statistics, their top lists, and the overlaps of those lists.

A protein's statistic is |d| / (a + s). Its reciprocal, a / |d| + s / |d|, is a straight line in a, and a top
list is the lowest lines at one a. Neighbouring values of a share a short list of candidates, and a list is
sorted only as far as it takes to know who is in the top k for each size k. Indices are unsigned where
it counts, which spares numba a check for negative ones.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from proteonb.numerics import Array, Codes
from proteonb.numerics.jit import kernel

Rows = NDArray[np.uint32]
Depths = NDArray[np.uint16]

# The candidates for a1 with a2 = 1; the last entry stands for a1 = 1 with a2 = 0, the plain difference.
GRID = np.r_[np.arange(21), np.arange(22, 101, 2), np.arange(120, 501, 20), 100] / 100
# Z changes slowly with a1. Choosing among these moves the result far less than another seed does.
COARSE_GRID = np.array([0, 1, 2, 4, 7, 12, 20, 32, 50, 80, 140, 260, 100]) / 100
_STRETCH = 16  # Values of a that share their candidates.
_MARGIN = 1.02  # How far past the cut-off a line is still a candidate.
_COARSE = 512  # Bins that locate the cut-off.


@kernel
def resampled_statistics(columns: Array, draws: Codes, differences: Array, errors: Array) -> None:
    """Write the difference of means and its pooled standard error for each resample.

    `columns` is samples × proteins, and `draws` resamples × 2 groups × how often each sample is drawn. With
    under two values in a group, the difference is 0 and the error 1.
    """
    tile = 256
    n, total, squares = np.empty((2, tile)), np.empty((2, tile)), np.empty((2, tile))
    for start in range(0, columns.shape[1], tile):
        width = min(tile, columns.shape[1] - start)
        for r in range(len(draws)):
            for group in range(2):
                n_g, total_g, squares_g = n[group], total[group], squares[group]
                for i in range(width):
                    n_g[i] = total_g[i] = squares_g[i] = 0.0
                for j in range(len(columns)):
                    times = float(draws[r, group, j])
                    if times:
                        column = columns[j, start : start + width]
                        for i in range(width):
                            seen = column[i] == column[i]
                            value = column[i] if seen else 0.0
                            n_g[i] += times if seen else 0.0
                            total_g[i] += times * value
                            squares_g[i] += times * value * value
            difference, error = differences[r, start : start + width], errors[r, start : start + width]
            for i in range(width):
                per_0, per_1 = 1 / n[0, i], 1 / n[1, i]
                mean_0, mean_1 = total[0, i] * per_0, total[1, i] * per_1
                scatter = (squares[0, i] - mean_0 * total[0, i]) + (squares[1, i] - mean_1 * total[1, i])
                scatter = scatter if scatter > 1e-13 * (squares[0, i] + squares[1, i]) else 0.0
                spread = np.sqrt(scatter * (per_0 + per_1) / (n[0, i] + n[1, i] - 2))
                enough = (n[0, i] > 1) & (n[1, i] > 1)
                difference[i] = mean_1 - mean_0 if enough else 0.0
                error[i] = spread if enough else 1.0


@kernel
def to_lines(differences: Array, errors: Array, floor: float) -> None:
    """Turn differences into slopes, and errors into intercepts, in place. `floor` stands in for a zero."""
    for r in range(len(differences)):
        slopes, intercepts = differences[r], errors[r]
        for i in range(len(slopes)):
            slopes[i] = 1 / max(abs(slopes[i]), floor)
            intercepts[i] = max(intercepts[i], floor) * slopes[i]


def overlap_sums(slopes: Array, intercepts: Array, pairs: Codes, sizes: Codes, grid: Array = GRID) -> Array:
    """Add up the top lists' overlaps, and their squares, as 2 kinds × 2 powers × grid × sizes.

    A row of `pairs` holds two resamples, the kind of the pair and how often it was drawn; it is fastest
    when they are sorted.
    """
    n_resamples, n_rows = slopes.shape
    # A protein's depth is the number of sizes at which it is in the top list.
    by_place = (len(sizes) - np.searchsorted(sizes, np.arange(n_rows), side="right")).astype(np.uint16)
    ids, counts = np.empty((n_resamples, n_rows), np.uint32), np.zeros(n_resamples, np.intp)
    reals, wholes = np.empty((3, n_rows)), np.empty((4, max(n_rows, _COARSE) + 2), np.uint32)
    # The order at a = 0 is unlike its neighbours', so it stands alone, as the plain difference does.
    stretches = [grid[:1], *np.array_split(grid[1:-1], -(-len(grid[1:-1]) // _STRETCH)), grid[-1:]]
    parts = []
    for stretch in stretches:
        lines = slopes, np.zeros(slopes.shape) if stretch is stretches[-1] else intercepts
        depths = np.empty((n_resamples, n_rows, len(stretch)), np.uint16)
        _rank_stretch(*lines, stretch, sizes, by_place, reals, wholes, ids, counts, depths)
        added = np.zeros((2, 2, len(sizes) * len(stretch)))
        _add_pairs(pairs, ids, counts, depths.reshape(n_resamples, -1), len(stretch), added)
        parts.append(added.reshape(2, 2, -1, len(stretch))[:, :, ::-1])
    return np.concatenate(parts, axis=3).swapaxes(2, 3)


@kernel
def _rank_stretch(
    slopes: Array,
    intercepts: Array,
    stretch: Array,
    sizes: Codes,
    by_place: Depths,
    reals: Array,
    wholes: Rows,
    ids: Rows,
    counts: Codes,
    depths: Depths,
) -> None:
    """Write each resample's candidates and their depths at each a; `reals` and `wholes` are scratch."""
    low, high, margin = stretch[0], stretch[-1], _MARGIN
    for r in range(len(slopes)):
        slope, intercept = slopes[r], intercepts[r]
        at_low = at_high = _cutoff(slope, intercept, low, sizes[-1], reals[0], wholes[0], wholes[1])
        if high > low:
            at_high = _cutoff(slope, intercept, high, sizes[-1], reals[0], wholes[0], wholes[1])
        g = 0
        while g < len(stretch):
            if g == 0:
                n = _candidates(
                    slope, intercept, low, at_low * margin, high, at_high * margin, wholes[0], ids[r]
                )
                counts[r] = n
                for i in range(n):
                    reals[1, i], reals[2, i] = slope[ids[r, i]], intercept[ids[r, i]]
            along = (stretch[g] - low) / (high - low) if g else 0.0
            limit = margin * (at_low + (at_high - at_low) * along)
            if _depths(reals, wholes, stretch[g], limit, sizes, by_place, depths[r, : counts[r], g]):
                g += 1
            else:  # Too few candidates: start the stretch again with more.
                margin, g = 1.5 * margin - 0.5, 0


@kernel
def _add_pairs(pairs: Codes, ids: Rows, counts: Codes, depths: Depths, width: int, added: Array) -> None:
    """Add the overlaps for one stretch of the grid. Only the candidates of both resamples can overlap."""
    n_sizes, lanes = added.shape[2] // width, np.uint64(width)
    place_of, tally = np.zeros(ids.shape[1], np.uint32), np.zeros((n_sizes + 1) * width, np.int32)
    here, there = np.empty(ids.shape[1] + 1, np.uint32), np.empty(ids.shape[1] + 1, np.uint32)
    for p in range(len(pairs)):
        one, other, kind, times = pairs[p, 0], pairs[p, 1], pairs[p, 2], pairs[p, 3]
        if p == 0 or one != pairs[p - 1, 0]:
            for i in range(counts[one]):
                place_of[ids[one, i]] = i + 1
        shared = np.uint64(0)
        for i in range(counts[other]):
            place = place_of[ids[other, i]]
            here[shared], there[shared] = place - 1, i
            shared += np.uint64(place > 0)
        ours, theirs = depths[one], depths[other]
        for i in range(shared):
            row, partner = np.uint64(here[i]) * lanes, np.uint64(there[i]) * lanes
            # Each value of a has its own counters, so no increment waits for the one before.
            if width == _STRETCH:  # The compiler unrolls a loop of known length.
                for g in range(np.uint64(_STRETCH)):
                    tally[min(ours[row + g], theirs[partner + g]) * np.uint64(_STRETCH) + g] += 1
            else:
                for g in range(lanes):
                    tally[min(ours[row + g], theirs[partner + g]) * lanes + g] += 1
        for cell in range(n_sizes * width - 1, width - 1, -1):
            tally[np.uint64(cell)] += tally[np.uint64(cell + width)]
        totals, squares, overlaps = added[kind, 0], added[kind, 1], tally[width:]
        for cell in range(len(overlaps)):
            totals[cell] += float(times) * overlaps[cell]
            squares[cell] += float(times) * overlaps[cell] * overlaps[cell]
        for cell in range(len(tally)):
            tally[cell] = 0
        if p == len(pairs) - 1 or one != pairs[p + 1, 0]:
            for i in range(counts[one]):
                place_of[ids[one, i]] = 0


@kernel
def _candidates(
    slopes: Array,
    intercepts: Array,
    low: float,
    at_low: float,
    high: float,
    at_high: float,
    flags: Rows,
    ids: Rows,
) -> int:
    """List the lines that dip below a straight limit. One that is above it at both ends is so throughout."""
    for i in range(len(slopes)):
        flags[i] = (low * slopes[i] + intercepts[i] <= at_low) | (high * slopes[i] + intercepts[i] <= at_high)
    count = np.uint64(0)
    for i in range(len(slopes)):
        ids[count] = i
        count += np.uint64(flags[i])
    return int(np.int64(count))


@kernel
def _cutoff(
    slopes: Array, intercepts: Array, a: float, wanted: int, keys: Array, bins: Rows, counts: Rows
) -> float:
    """Find a height just above the `wanted` lowest lines, from a histogram of their heights."""
    for i in range(len(slopes)):
        keys[i] = a * slopes[i] + intercepts[i]
    rough, step = 0.0, max(1, len(slopes) // 32)
    for i in range(0, len(slopes), step):
        rough += 1 / np.sqrt(keys[i])
    limit = 4 * (len(slopes) / step / rough) ** 2
    while True:
        for i in range(len(slopes)):
            bins[i] = np.int32(min(keys[i] * (_COARSE / limit), float(_COARSE)))
        for b in range(_COARSE + 1):
            counts[b] = 0
        for i in range(len(slopes)):
            counts[bins[i]] += 1
        below, b = 0, 0
        while below < wanted:
            below += counts[b]
            b += 1
        if b > _COARSE:
            limit *= 8
        elif b < _COARSE // 32:
            limit *= 2 * b / _COARSE
        else:
            return limit * b / _COARSE


@kernel
def _depths(
    reals: Array, wholes: Rows, a: float, limit: float, sizes: Codes, by_place: Depths, out: Depths
) -> bool:
    """Write each candidate's depth, by a counting sort. Fail if too few are below `limit`."""
    n, n_bins = len(out), sizes[-1]
    keys, slopes, intercepts = reals[0], reals[1], reals[2]
    bins, starts, slots, order = wholes[0], wholes[1], wholes[2], wholes[3]
    per_key = n_bins / limit
    for i in range(n):
        keys[i] = a * slopes[i] + intercepts[i]
    for i in range(n):
        bins[i] = np.int32(min(keys[i] * per_key, float(n_bins)))
    for b in range(n_bins + 1):
        starts[b] = 0
    for i in range(n):
        b = bins[i]
        slot = starts[b]
        slots[i], starts[b] = slot, slot + 1
    if n - starts[n_bins] < sizes[-1]:
        return False
    placed = 0
    for b in range(n_bins + 1):
        starts[b], placed = placed, placed + starts[b]
    for i in range(n):
        place = np.uint32(starts[bins[i]] + slots[i])
        order[place], out[i] = i, by_place[place]
    settled = 0
    for size in sizes:
        b = bins[order[np.uint64(size - 1)]]
        end = int(np.int64(starts[b + np.uint32(1)]))
        if end > size and size > settled:  # The list ends inside this bin, so its order matters.
            start, settled = int(np.int64(starts[b])), end
            # Shell sort: most bins hold two or three, but a bin of near ties can hold thousands.
            gap = end - start
            while gap > 1:
                gap = gap // 3 if gap > 12 else 1
                for i in range(start + gap, end):
                    row, j = order[np.uint64(i)], i
                    while j - gap >= start:
                        above = order[np.uint64(j - gap)]
                        if keys[above] < keys[row] or (keys[above] == keys[row] and above < row):
                            break
                        order[np.uint64(j)] = above
                        j -= gap
                    order[np.uint64(j)] = row
            for moved in range(np.uint64(start), np.uint64(end)):
                out[order[moved]] = by_place[moved]
    return True


@kernel
def rising_median(counts: NDArray[np.int32], times: Codes) -> Array:
    """Give the weighted median of each row, for whole numbers that never fall from one row to the next."""
    medians, total = np.zeros(len(counts)), times.sum()
    for needed in ((total + 1) // 2, total // 2 + 1):
        level = 0
        for i in range(len(counts)):
            while True:
                below = 0
                for r in range(len(times)):
                    below += times[r] if counts[i, r] <= level else 0
                if below >= needed:
                    break
                level += 1
            medians[i] += level / 2
    return medians
