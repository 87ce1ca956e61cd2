"""Imputation from similar proteins. The search is exact, and holds only k candidates for each protein."""

from __future__ import annotations

import numpy as np

from proteonb.numerics import Array, Codes, summaries
from proteonb.numerics.jit import contiguous, kernel, thread_map

_TILE = 256
_BLOCK_WORK = 50_000_000


def knn_impute(values: Array, k: int, max_missing: float) -> Array:
    """Average the k rows at the least mean squared distance (Troyanskaya et al. 2001).

    A sample's mean stands in where all k lack the value, and for rows with more gaps than `max_missing`.
    """
    gaps = np.isnan(values)
    filled = np.where(gaps, summaries.mean(values, axis=0), values)
    usable = np.flatnonzero((gaps.mean(axis=1) <= max_missing) & ~gaps.all(axis=1))
    pool = _Pool(values, usable)

    def fill(rows: Codes) -> None:
        nearest = pool.closest(rows, k, by_correlation=False)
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
    shapes, levels = _Pool(values - means, donors, rough - means), _Pool(values, donors, rough)
    filled = rough.copy()

    def fill(rows: Codes) -> None:
        nearest = (shapes if shaped[rows[0]] else levels).closest(rows, k, bool(shaped[rows[0]]))
        basis = np.where(nearest[:, :, None] < 0, 0.0, rough[nearest])
        inverse = np.linalg.pinv(basis * ~gaps[rows][:, None, :], rcond=np.sqrt(np.finfo(float).eps))
        estimates = (np.nan_to_num(values[rows])[:, None, :] @ inverse @ basis)[:, 0]
        filled[rows] = np.where(gaps[rows] & (nearest[:, :1] >= 0), estimates, rough[rows])

    kinds = (np.flatnonzero(~complete & seen & kind) for kind in (shaped, ~shaped))
    thread_map(fill, [block for rows in kinds for block in levels.blocks(rows, k)], "LLS imputation")
    return filled


class _Pool:
    """The rows that may be neighbours, in tiles that stay in the processor's cache."""

    def __init__(self, values: Array, rows: Codes, donated: Array | None = None) -> None:
        self.values, self.rows = values, rows
        padded = np.full((-(-len(rows) // _TILE) * _TILE, values.shape[1]), np.nan)
        padded[: len(rows)] = (values if donated is None else donated)[rows]
        self.tiles = contiguous(padded.reshape(-1, _TILE, values.shape[1]).transpose(0, 2, 1))

    def blocks(self, rows: Codes, k: int) -> list[Codes]:
        """Split the work into pieces that end soon and need little memory."""
        size = min(max(32, _BLOCK_WORK // max(self.tiles.size, 1)), 1 + 10**6 // (k * self.values.shape[1]))
        return [rows[start : start + size] for start in range(0, len(rows), size)]

    def closest(self, rows: Codes, k: int, by_correlation: bool) -> Codes:
        """Give each row's k neighbours, and -1 where there are too few. Ties go to the earlier row."""
        nearest, scores = np.full((len(rows), k), -1), np.full((len(rows), k), np.inf)
        _search(contiguous(self.values[rows]), rows, self.tiles, self.rows, by_correlation, nearest, scores)
        return nearest


@kernel
def _search(
    targets: Array, own: Codes, tiles: Array, ids: Codes, by_correlation: bool, nearest: Codes, best: Array
) -> None:
    work = np.empty((3, _TILE))
    last = nearest.shape[1] - 1
    for t in range(len(tiles)):
        for i in range(len(targets)):
            if by_correlation:
                _minus_squared_covariances(targets[i], tiles[t], work[0], work[1], work[2])
            else:
                _distances(targets[i], tiles[t], work[0], work[1])
            limit = best[i, last]
            for c in range(_TILE):
                score = work[0, c]
                if score < limit and ids[t * _TILE + c] != own[i]:  # Padding scores NaN.
                    place = last
                    while place > 0 and score < best[i, place - 1]:
                        best[i, place], nearest[i, place] = best[i, place - 1], nearest[i, place - 1]
                        place -= 1
                    best[i, place], nearest[i, place] = score, ids[t * _TILE + c]
                    limit = best[i, last]


@kernel
def _distances(target: Array, tile: Array, scores: Array, shared: Array) -> None:
    for c in range(len(scores)):
        scores[c] = shared[c] = 0.0
    for j in range(len(target)):
        value = target[j]
        if not np.isnan(value):
            for c in range(len(scores)):
                step = tile[j, c] - value
                scores[c] += step * step if step == step else 0.0
                shared[c] += 1.0 if step == step else 0.0
    for c in range(len(scores)):
        scores[c] /= shared[c]


@kernel
def _minus_squared_covariances(
    target: Array, tile: Array, scores: Array, sums: Array, squares: Array
) -> None:
    """Score by −r², up to a factor that is the same for all candidates. The target is centred."""
    for c in range(len(scores)):
        scores[c] = sums[c] = squares[c] = 0.0
    n = 0
    for j in range(len(target)):
        value = target[j]
        if not np.isnan(value):
            n += 1
            for c in range(len(scores)):
                scores[c] += value * tile[j, c]
                sums[c] += tile[j, c]
                squares[c] += tile[j, c] * tile[j, c]
    share = 1 / n
    for c in range(len(scores)):
        spread = squares[c] - sums[c] * sums[c] * share
        scores[c] = -scores[c] * scores[c] / spread if spread > 1e-12 * squares[c] else np.nan
