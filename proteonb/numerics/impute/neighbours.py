"""Imputation from similar proteins. The search is exact, and holds only k candidates for each protein."""

from __future__ import annotations

import numpy as np

from proteonb.numerics import Array, Codes, summaries
from proteonb.numerics.jit import contiguous, kernel, thread_map

_TILE = 128
_BLOCK_ROWS = 128


def knn_impute(values: Array, k: int, max_missing: float) -> Array:
    """Average the k rows at the least mean squared distance (Troyanskaya et al. 2001).

    A sample's mean stands in where all k lack the value, and for rows with more gaps than `max_missing`.
    """
    gaps = np.isnan(values)
    usable = np.flatnonzero((gaps.mean(axis=1) <= max_missing) & ~gaps.all(axis=1))
    filled = np.where(gaps, summaries.mean(values[usable], axis=0), values)
    pool = _Pool(values, usable)

    def fill(rows: Codes) -> None:
        nearest = pool.nearest(values, rows, k)
        means = summaries.mean(np.where(nearest[:, :, None] < 0, np.nan, values[nearest]), axis=1)
        filled[rows] = np.where(gaps[rows] & ~np.isnan(means), means, filled[rows])

    thread_map(fill, pool.blocks(usable[gaps[usable].any(axis=1)], k), "kNN imputation")
    return filled


def lls_impute(values: Array, k: int) -> Array:
    """Regress each row on the k complete rows that correlate most with it (Kim et al. 2005).

    With under 2k complete rows, all rows serve, their gaps filled with their means. Where correlations
    mean nothing (under three values, or no variation), the nearest rows are taken.
    """
    gaps = np.isnan(values)
    complete, seen = ~gaps.any(axis=1), ~gaps.all(axis=1)
    means = summaries.mean(values, axis=1)[:, None]
    rough = np.where(gaps, means, values)
    donors = np.flatnonzero(complete if complete.sum() >= 2 * k else seen)
    varies = np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)
    shaped = varies & (summaries.count(values, axis=1) > 2)
    shapes, levels = _Pool(rough - means, donors), _Pool(rough, donors)
    filled = rough.copy()

    def fill(rows: Codes) -> None:
        if shaped[rows[0]]:
            chosen = shapes.most_correlated(values[rows] - means[rows], rows, k)
        else:
            chosen = levels.nearest(values, rows, k)
        basis = np.where(chosen[:, :, None] < 0, 0.0, rough[chosen])
        inverse = np.linalg.pinv(basis * ~gaps[rows][:, None, :], rcond=np.sqrt(np.finfo(float).eps))
        estimates = (np.nan_to_num(values[rows])[:, None, :] @ inverse @ basis)[:, 0]
        filled[rows] = np.where(gaps[rows] & (chosen[:, :1] >= 0), estimates, rough[rows])

    kinds = (np.flatnonzero(~complete & seen & kind) for kind in (shaped, ~shaped))
    thread_map(fill, [block for rows in kinds for block in levels.blocks(rows, k)], "LLS imputation")
    return filled


class _Pool:
    """The rows that may be neighbours, by rising level, in tiles that stay in the processor's cache.

    Searches give each row's k neighbours, and -1 where there are too few. Ties go to the earlier row.
    """

    def __init__(self, values: Array, rows: Codes) -> None:
        self.values, self.levels = contiguous(values), summaries.mean(values, axis=1)
        self.rows = rows[np.argsort(self.levels[rows])]
        padded = np.full((-(-len(rows) // _TILE) * _TILE, values.shape[1]), np.nan)
        padded[: len(rows)] = values[self.rows]
        self.tiles = contiguous(padded.reshape(-1, _TILE, values.shape[1]).transpose(0, 2, 1))

    def blocks(self, rows: Codes, k: int) -> list[Codes]:
        """Split the work into pieces of like level, which end soon and need little memory."""
        rows = rows[np.argsort(self.levels[rows])]
        size = min(_BLOCK_ROWS, 1 + 10**6 // (k * self.values.shape[1]))
        return [rows[start : start + size] for start in range(0, len(rows), size)]

    def nearest(self, values: Array, rows: Codes, k: int) -> Codes:
        """Search by mean squared distance. The likeliest tiles go first, so that the rest end early."""
        found, scores = np.full((len(rows), k), -1), np.full((len(rows), k), np.inf)
        order = np.argsort(np.abs(self.levels[self.rows[::_TILE]] - self.levels[rows].mean()))
        _by_distance(contiguous(values[rows]), rows, self.values, self.tiles, self.rows, order, found, scores)
        return found

    def most_correlated(self, centred: Array, rows: Codes, k: int) -> Codes:
        """Search a pool without gaps by absolute correlation."""
        found, scores = np.full((len(rows), k), -1), np.full((len(rows), k), np.inf)
        _by_correlation(contiguous(centred), rows, self.tiles, self.rows, found, scores)
        return found


@kernel
def _offer(found: Codes, best: Array, i: int, row: int, score: float) -> None:
    """Put a row into target i's sorted list, if it belongs there."""
    place = found.shape[1]
    while place > 0 and (
        score < best[i, place - 1] or (score == best[i, place - 1] and row < found[i, place - 1])
    ):
        place -= 1
        if place + 1 < found.shape[1]:
            best[i, place + 1], found[i, place + 1] = best[i, place], found[i, place]
        best[i, place], found[i, place] = score, row


@kernel
def _by_distance(
    targets: Array,
    own: Codes,
    values: Array,
    tiles: Array,
    ids: Codes,
    order: Codes,
    found: Codes,
    best: Array,
) -> None:
    sums, seen = np.empty(_TILE), np.empty(targets.shape, np.uint64)
    counts = np.zeros(len(targets), np.int64)
    for i in range(len(targets)):
        for j in range(targets.shape[1]):
            seen[i, counts[i]] = j
            counts[i] += not np.isnan(targets[i, j])
    for t in order:
        width = min(_TILE, len(ids) - t * _TILE)
        for i in range(len(targets)):
            # No row shares more values than the target has, so a sum past this bound cannot make the list.
            bound, hopeful = best[i, -1] * counts[i] * (1 + 1e-12), 0
            for c in range(_TILE):
                sums[c] = 0.0
            for first in range(0, counts[i], 3):
                last = counts[i] - 1
                j0, j1, j2 = seen[i, first], seen[i, min(first + 1, last)], seen[i, min(first + 2, last)]
                x0 = targets[i, j0]
                x1 = targets[i, j1] if first + 1 <= last else np.nan
                x2 = targets[i, j2] if first + 2 <= last else np.nan
                hopeful = 0
                for c in range(_TILE):
                    d0, d1, d2 = (
                        (tiles[t, j0, c] - x0) ** 2,
                        (tiles[t, j1, c] - x1) ** 2,
                        (tiles[t, j2, c] - x2) ** 2,
                    )
                    total = (
                        sums[c] + (d0 if d0 > 0 else 0.0) + (d1 if d1 > 0 else 0.0) + (d2 if d2 > 0 else 0.0)
                    )
                    sums[c] = total
                    hopeful += total <= bound
                if not hopeful:
                    break
            for c in range(width if hopeful else 0):
                if sums[c] <= bound and ids[t * _TILE + c] != own[i]:
                    row, shared = ids[t * _TILE + c], 0
                    for j in range(targets.shape[1]):
                        shared += not np.isnan(values[row, j] + targets[i, j])
                    if sums[c] / shared <= best[i, -1]:
                        _offer(found, best, i, row, sums[c] / shared)
                        bound = best[i, -1] * counts[i] * (1 + 1e-12)


@kernel
def _by_correlation(targets: Array, own: Codes, tiles: Array, ids: Codes, found: Codes, best: Array) -> None:
    """Score by −r², up to a factor that is the same for all candidates."""
    products, sums, squares = np.empty(_TILE), np.empty(_TILE), np.empty(_TILE)
    for t in range(len(tiles)):
        for i in range(len(targets)):
            for c in range(_TILE):
                products[c] = sums[c] = squares[c] = 0.0
            n = 0
            for j in range(targets.shape[1]):
                value = targets[i, j]
                if not np.isnan(value):
                    n += 1
                    for c in range(_TILE):
                        other = tiles[t, j, c]
                        products[c] += value * other
                        sums[c] += other
                        squares[c] += other * other
            share, limit, hopeful = 1 / n, best[i, -1], 0
            for c in range(_TILE):
                spread = squares[c] - sums[c] * sums[c] * share
                score = -products[c] * products[c] / spread
                products[c] = score if spread > 1e-12 * squares[c] else np.nan  # Padding scores NaN too.
                hopeful += products[c] <= limit
            for c in range(_TILE if hopeful else 0):
                if products[c] <= limit and ids[t * _TILE + c] != own[i]:
                    _offer(found, best, i, ids[t * _TILE + c], products[c])
                    limit = best[i, -1]
