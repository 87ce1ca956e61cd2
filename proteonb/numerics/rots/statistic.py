"""The reproducibility-optimized test statistic (Elo et al. 2008; Suomi et al. 2017).

With few samples most resamples are repeats of each other, so each distinct one is worked out once and
weighted. Overlaps are summed as whole numbers, which makes the result the same on any number of threads.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from proteonb.numerics import Array, Codes, Mask, summaries
from proteonb.numerics.jit import contiguous, thread_map
from proteonb.numerics.rots import top_lists
from proteonb.numerics.rots.top_lists import COARSE_GRID, GRID

_BLOCK_CELLS = 1_500_000
_MAX_COUNTS = 50_000_000


@dataclass(frozen=True)
class Resamples:
    """Distinct resamples (each 2 groups × how often each sample is drawn), and which were drawn as pairs."""

    draws: Codes
    bootstrap_pairs: Codes
    permutation_pairs: Codes


@dataclass(frozen=True)
class Rots:
    """Per row, d with its p-value and FDR; and the winning parameters. `z` is NaN if nothing could win."""

    statistic: Array
    p_value: Array
    fdr: Array
    a1: float
    a2: float
    k: int
    reproducibility: float
    z: float


def list_sizes(below: int) -> Codes:
    """Give the sizes of top list that are tried."""
    sizes = np.r_[5:101:5, 110:501:10, 525:1001:25, 1100 : max(below, 1100) : 100]
    return sizes[sizes < below]


def resample(second: Mask, n_pairs: int, rng: np.random.Generator) -> Resamples:
    """Draw pairs of bootstraps within the groups, and pairs of permutations across them."""
    n, count = len(second), 2 * n_pairs
    draws = np.zeros((2 * count, 2, n), dtype=np.intp)
    for group, members in enumerate((~second, second)):
        size = int(members.sum())
        draws[:count, group, members] = rng.multinomial(size, np.full(size, 1 / size), count)
    shuffled = rng.permuted(np.tile(second, (count, 1)), axis=1)
    if 2 * second.sum() == n:  # A split and its mirror image give the same |d|.
        shuffled ^= shuffled[:, :1]
    draws[count:, 0], draws[count:, 1] = ~shuffled, shuffled
    flat = draws.reshape(2 * count, -1).astype(np.uint16)
    _, first, which = np.unique(flat.view(f"V{4 * n}")[:, 0], return_index=True, return_inverse=True)
    return Resamples(draws[first], *which.reshape(2, n_pairs, 2))


@lru_cache(maxsize=1)
def kept_resamples(second: tuple[bool, ...], n_pairs: int, seed: int) -> Resamples:
    """Draw by `resample`, and keep the draws: every workflow of a ranking asks for the same."""
    return resample(np.array(second), n_pairs, np.random.default_rng(seed))


def rots(values: Array, second: Mask, resamples: Resamples, longest: int, *, coarse: bool = False) -> Rots:
    """Test rows that have two or more values in each group. d is the `second` group minus the other.

    With `coarse`, a1 is chosen among 13 values in place of 82.
    """
    grid = COARSE_GRID if coarse else GRID
    columns = contiguous((values - summaries.mean(values, axis=1)[:, None]).T)
    columns[:, np.fmax.reduce(columns) == np.fmin.reduce(columns)] = 0.0
    # Stands in for a zero error, which repeated draws and imputed constants give.
    floor = 1e-9 * float(summaries.mean(np.abs(columns)) or 1.0)
    sizes = list_sizes(min(longest, len(values) + 1))
    reproducibility, z = z_scores(columns, resamples, sizes, floor, grid)
    g, k = (0, 0) if np.isnan(z).all() else np.unravel_index(np.nanargmax(z), z.shape)
    a1, a2 = float(grid[g]), float(g < len(grid) - 1)

    def statistics(draws: Codes) -> Array:
        differences, errors = _statistics(columns, draws)
        differences[np.abs(differences) < floor] = 0.0
        return differences / (a1 + a2 * np.maximum(errors, floor))

    observed = statistics(np.array([[~second, second]], dtype=np.intp))[0]
    order = np.argsort(-np.abs(observed))
    used, times = np.unique(resamples.permutation_pairs, return_counts=True)
    p_value, fdr = np.empty(len(values)), np.empty(len(values))
    step = max(1, _MAX_COUNTS // len(used))
    for start in range(0, len(values), step):
        rows = order[start : start + step]
        counts = _exceedances(statistics, resamples.draws[used], np.abs(observed[rows]), len(values))
        # None may exceed the strongest, which shows only that its p-value is below one in all.
        p_value[rows] = np.maximum(np.einsum("ir,r->i", counts, times), 1) / (times.sum() * len(values))
        fdr[rows] = top_lists.rising_median(counts, times)
    fdr[order] = np.minimum.accumulate(np.minimum(fdr[order] / np.arange(1, len(order) + 1), 1)[::-1])[::-1]
    return Rots(observed, p_value, fdr, a1, a2, int(sizes[k]), float(reproducibility[g, k]), float(z[g, k]))


def _statistics(columns: Array, draws: Codes) -> Array:
    both = np.empty((2, len(draws), columns.shape[1]))
    top_lists.resampled_statistics(columns, draws, both[0], both[1])
    return both


def z_scores(
    columns: Array, resamples: Resamples, sizes: Codes, floor: float, grid: Array = GRID
) -> tuple[Array, Array]:
    """Give the mean bootstrap overlap R, and Z = (R − R₀) / SD, for each of the grid × sizes."""
    n_pairs = len(resamples.bootstrap_pairs)
    drawn = np.sort(np.vstack([resamples.bootstrap_pairs, resamples.permutation_pairs]), axis=1)
    shape = (len(resamples.draws), len(resamples.draws), 2)
    keys, times = np.unique(
        np.ravel_multi_index((drawn[:, 0], drawn[:, 1], np.repeat([0, 1], n_pairs)), shape),
        return_counts=True,
    )
    pairs = np.column_stack([*np.unravel_index(keys, shape), times])

    def overlaps(block: Codes) -> Array:
        used, local = np.unique(block[:, :2], return_inverse=True)
        slopes, intercepts = _statistics(columns, resamples.draws[used])
        top_lists.to_lines(slopes, intercepts, floor)
        block = np.column_stack([local.reshape(-1, 2), block[:, 2:]])
        return top_lists.overlap_sums(slopes, intercepts, block, sizes, grid)

    # Pairs share their resamples only within a block, so a small problem is one block.
    fits = len(resamples.draws) * columns.shape[1] <= _BLOCK_CELLS
    size = len(pairs) if fits else int(np.clip(_BLOCK_CELLS // (2 * columns.shape[1]), 1, 32))
    blocks = [pairs[start : start + size] for start in range(0, len(pairs), size)]
    (total, squares), (null, _) = np.sum(thread_map(overlaps, blocks, "ROTS"), axis=0)
    spread = np.sqrt(np.maximum(squares - total * (total / n_pairs), 0) / (n_pairs - 1))
    return total / (n_pairs * sizes), summaries.divide((total - null) / n_pairs, spread)


def _exceedances(
    statistics: Callable[[Codes], Array], draws: Codes, limits: Array, n_rows: int
) -> np.ndarray:
    """Count, for each limit × permutation, the rows whose |d| reaches the limit."""
    counts = np.empty((len(limits), len(draws)), dtype=np.int32)
    rising = limits[::-1] * (1 - 1e-12)  # A tie counts, whatever the order in which it was summed.

    def count(block: slice) -> None:
        null = np.sort(np.abs(statistics(draws[block])), axis=1)
        counts[::-1, block] = n_rows - np.array([np.searchsorted(row, rising) for row in null]).T

    size = max(1, min(64, _BLOCK_CELLS // n_rows))
    thread_map(count, [slice(start, start + size) for start in range(0, len(draws), size)], "ROTS p-values")
    return counts
