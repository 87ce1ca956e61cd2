"""The inner loops of ROTS: resampled statistics, their top lists, and the overlaps of those lists.

A protein's statistic is |d| / (a + s). Its reciprocal, a / |d| + s / |d|, is a straight line in a, and a top
list is the lowest lines at one a. Neighbouring values of a share a short list of candidates, and a list is
sorted only as far as it takes to know who is in the top k for each size k.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from proteonb.numerics import Array, Codes
from proteonb.numerics.jit import kernel

Rows = NDArray[np.uint32]
Sums = NDArray[np.int64]

_STRETCH = 12  # Values of a that share their candidates.
_MARGIN = 1.04
_COARSE = 512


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


@kernel
def add_overlaps(
    slopes: Array, intercepts: Array, pairs: Codes, grid: Array, sizes: Codes, sums: Sums
) -> None:
    """Add up the top lists' overlaps, and their squares: `sums` is 2 kinds × 2 powers × grid × sizes.

    A row of `pairs` holds two resamples, the kind of the pair and how often it was drawn; it is fastest
    when they are sorted. The last of the grid stands for the plain difference, |d| / 1.
    """
    n_resamples, n_rows = slopes.shape
    longest = sizes[-1]
    lists = np.empty((n_resamples, _STRETCH, longest), np.uint32)
    keys, ids, bins = np.empty(n_rows), np.empty(n_rows, np.uint32), np.empty(n_rows, np.uint32)
    order, starts = np.empty(n_rows, np.uint32), np.empty(max(2 * longest, _COARSE) + 2, np.uint32)
    kept_slopes, kept_intercepts, zeros = np.empty(n_rows), np.empty(n_rows), np.zeros(n_rows)
    everyone = np.arange(n_rows).astype(np.uint32)
    depths = np.zeros(longest, np.uint32)  # In how many of the lists each place is.
    for size in sizes:
        for place in range(size):
            depths[place] += 1
    depth_of, tally = np.zeros(n_rows, np.uint32), np.zeros((4, len(sizes) + 1), np.uint32)
    cutoffs = np.zeros(n_resamples)
    first = 0
    while first < len(grid):
        plain = first == len(grid) - 1
        # Near a = 0 the order changes so fast that a long stretch would have too many candidates.
        stop = first + 1 if plain else min(first + min(_STRETCH, 2 + first), len(grid) - 1)
        for r in range(n_resamples):
            slope, intercept = slopes[r], zeros if plain else intercepts[r]
            low, high = grid[first], grid[min(stop, len(grid) - 2)]
            if first == 0 or plain:
                cutoffs[r] = _cutoff(slope, intercept, low, longest, keys, bins, starts)
            at_low = cutoffs[r] * _MARGIN
            if plain:
                high = low
            else:
                cutoffs[r] = _cutoff(slope, intercept, high, longest, keys, bins, starts)
            at_high = cutoffs[r] * _MARGIN
            # A line that is above the limit at both ends of the stretch is above it throughout.
            for i in range(n_rows):
                bins[i] = (low * slope[i] + intercept[i] <= at_low) | (
                    high * slope[i] + intercept[i] <= at_high
                )
            count = np.uint32(0)
            for i in range(n_rows):
                ids[count] = i
                count += bins[i]
            for i in range(count):
                kept_slopes[i], kept_intercepts[i] = slope[ids[i]], intercept[ids[i]]
            for g in range(first, stop):
                a, top = grid[g], lists[r, g - first]
                limit = at_low + (at_high - at_low) * (a - low) / (high - low) if high > low else at_low
                kept = kept_slopes[:count]
                if not _top(kept, kept_intercepts, ids, a, limit, sizes, keys, bins, starts, order, top):
                    limit = _cutoff(slope, intercept, a, longest, keys, bins, starts) * _MARGIN
                    _top(slope, intercept, everyone, a, limit, sizes, keys, bins, starts, order, top)
        for g in range(first, stop):
            for p in range(len(pairs)):
                one, other = lists[pairs[p, 0], g - first], lists[pairs[p, 1], g - first]
                if p == 0 or pairs[p, 0] != pairs[p - 1, 0]:
                    for place in range(longest):
                        depth_of[one[place]] = depths[place]
                _tally(other, depths, depth_of, tally)
                overlap, times = 0, pairs[p, 3]
                plain_sums, square_sums = sums[pairs[p, 2], 0, g], sums[pairs[p, 2], 1, g]
                for k in range(len(sizes)):
                    for lane in range(4):
                        overlap += tally[lane, len(sizes) - k]
                        tally[lane, len(sizes) - k] = 0
                    plain_sums[k] += times * overlap
                    square_sums[k] += times * overlap * overlap
                if p == len(pairs) - 1 or pairs[p, 0] != pairs[p + 1, 0]:
                    for place in range(longest):
                        depth_of[one[place]] = 0
        first = stop


@kernel
def _tally(top: Rows, depths: Rows, depth_of: Rows, tally: Rows) -> None:
    """Count the proteins by the number of sizes at which both lists have them."""
    for place in range(len(top)):
        # Four counters in turn, so that no increment waits for the one before.
        tally[place & 3, min(depths[place], depth_of[top[place]])] += 1


@kernel
def _bin(
    slopes: Array, intercepts: Array, a: float, limit: float, keys: Array, bins: Rows, counts: Rows
) -> None:
    """Sort the lines' heights into even bins below `limit`, and one more for the rest."""
    last = len(counts) - 1
    per_key = last / limit
    for i in range(len(slopes)):
        keys[i] = a * slopes[i] + intercepts[i]
        bins[i] = np.int32(min(keys[i] * per_key, float(last)))
    for b in range(len(counts)):
        counts[b] = 0
    for i in range(len(slopes)):
        counts[bins[i]] += 1


@kernel
def _cutoff(
    slopes: Array, intercepts: Array, a: float, wanted: int, keys: Array, bins: Rows, counts: Rows
) -> float:
    """Find a height just above the `wanted` lowest lines."""
    rough = 0.0
    step = max(1, len(slopes) // 64)
    for i in range(0, len(slopes), step):
        rough += 1 / (a * slopes[i] + intercepts[i]) ** 0.5
    limit = 4 * (len(slopes) / step / rough) ** 2
    while True:
        _bin(slopes, intercepts, a, limit, keys, bins, counts[: _COARSE + 1])
        below, b = 0, 0
        while below < wanted:
            below += counts[b]
            b += 1
        if b > _COARSE:
            limit *= 16
        elif b < _COARSE // 32:
            limit *= 2 * b / _COARSE
        else:
            return limit * b / _COARSE


@kernel
def _top(
    slopes: Array,
    intercepts: Array,
    ids: Rows,
    a: float,
    limit: float,
    sizes: Codes,
    keys: Array,
    bins: Rows,
    ends: Rows,
    order: Rows,
    top: Rows,
) -> bool:
    """Write the lowest lines so that the first k are right for every size k. Fail if too few are below `limit`."""
    n_bins = 2 * len(top)
    _bin(slopes, intercepts, a, limit, keys, bins, ends[: n_bins + 1])
    if len(slopes) - ends[n_bins] < len(top):
        return False
    placed = np.uint32(0)
    for b in range(n_bins + 1):
        ends[b], placed = placed, np.uint32(placed + ends[b])
    for i in range(len(slopes)):
        order[ends[bins[i]]] = i
        ends[bins[i]] += 1
    settled = 0
    for size in sizes:
        b = bins[order[size - 1]]
        if ends[b] > size and size > settled:  # The list ends inside this bin, so its order matters.
            start, settled = np.int64(ends[b - 1]) if b else 0, np.int64(ends[b])
            # Shell sort: most bins hold two or three, but a bin of near ties can hold thousands.
            gap = settled - start
            while gap > 1:
                gap = gap // 3 if gap > 12 else 1
                for i in range(start + gap, settled):
                    row, j = order[i], i
                    while j - gap >= start and (
                        keys[order[j - gap]] > keys[row]
                        or (keys[order[j - gap]] == keys[row] and order[j - gap] > row)
                    ):
                        order[j] = order[j - gap]
                        j -= gap
                    order[j] = row
    for place in range(len(top)):
        top[place] = ids[order[place]]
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
