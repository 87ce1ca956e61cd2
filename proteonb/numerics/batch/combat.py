"""ComBat (Johnson et al. 2007): empirical Bayes estimates of each batch's shift and spread, with gaps."""

from __future__ import annotations

import numpy as np

from proteonb.numerics import Array, Codes, Mask, summaries
from proteonb.numerics.linear.least_squares import gap_patterns
from proteonb.numerics.progress import track

_BLOCK_CELLS = 2_000_000
_TOLERANCE = 1e-4


def combat(values: Array, batches: Codes, protected: Array, mean_only: bool) -> tuple[Array, Mask]:
    """Correct the rows, sparing what the samples × terms `protected` (with an intercept) explain.

    Also marks the rows that stayed as they were: those constant within a batch or without any scatter.
    """
    members = np.eye(batches.max() + 1)[batches]
    size = max(1, _BLOCK_CELLS // (len(batches) * (members.shape[1] + protected.shape[1])))
    starts = track(range(0, len(values), size), "ComBat")
    parts = [_fit(values[start : start + size], members, protected) for start in starts]
    expected, squares = (np.concatenate(part) for part in zip(*parts, strict=True))
    parts.clear()
    adjustable = squares > 1e-24 * np.nansum(values**2, axis=1)
    for batch in range(members.shape[1]):
        part = values[:, batches == batch]
        adjustable &= (summaries.count(part, axis=1) < 2) | (
            np.fmax.reduce(part, 1) > np.fmin.reduce(part, 1)
        )
    # The divisor is n for a complete table and n − 1 for one with gaps, as in sva.
    divisor = summaries.count(values[adjustable], axis=1) - np.isnan(values[adjustable]).any()
    spread, corrected = np.sqrt(squares[adjustable] / divisor)[:, None], values.copy()
    for batch in track(range(members.shape[1]), "ComBat"):
        cells = np.ix_(adjustable, batches == batch)
        standard = (values[cells] - expected[cells]) / spread
        shift, variance = _shrunk_effects(standard, mean_only)
        corrected[cells] = (standard - shift[:, None]) / np.sqrt(variance)[:, None] * spread + expected[cells]
    return corrected, ~adjustable


def _fit(values: Array, members: Array, protected: Array) -> tuple[Array, Array]:
    """Give the values expected in an average batch, and the residual sum of squares.

    Where a row's gaps confound a batch with a protected term, the term gets the difference.
    """
    seen = ~np.isnan(values)
    first, pattern = gap_patterns(seen)
    masks, known = seen[first][:, :, None], np.nan_to_num(values)
    terms = masks * protected
    inverse = _inverse_gram(terms)
    free = masks * members - terms @ (inverse @ (terms.transpose(0, 2, 1) @ members))
    effects = np.einsum(
        "ibc,ic->ib", _inverse_gram(free)[pattern], np.einsum("ijc,ij->ic", free[pattern], known)
    )
    cleaned = (known - effects @ members.T) * seen
    fitted = np.einsum("ipq,iq->ip", inverse[pattern], cleaned @ protected) @ protected.T
    sizes = (seen @ members > 0) * members.sum(axis=0)
    level = summaries.divide((effects * sizes).sum(axis=1), sizes.sum(axis=1))
    return fitted + level[:, None], (((cleaned - fitted) * seen) ** 2).sum(axis=1)


def _inverse_gram(matrices: Array) -> Array:
    strengths, directions = np.linalg.eigh(matrices.transpose(0, 2, 1) @ matrices)
    inverse = np.where(strengths > 1e-9, 1 / np.maximum(strengths, 1e-9), 0.0)
    return (directions * inverse[:, None, :]) @ directions.transpose(0, 2, 1)


def _shrunk_effects(standard: Array, mean_only: bool) -> tuple[Array, Array]:
    """Pull one batch's means towards a normal prior, and its variances towards an inverse gamma prior."""
    n, means = summaries.count(standard, axis=1), summaries.mean(standard, axis=1)
    variances = summaries.variance(standard, axis=1)
    centre, width = summaries.mean(means), np.nan_to_num(summaries.variance(means, axis=0))
    typical, scatter = summaries.mean(variances), summaries.variance(variances, axis=0)
    means, scatters = np.nan_to_num(means), np.nan_to_num(variances) * (n - 1)
    if mean_only or not scatter > 0:
        # As in sva, the batch's mean then counts as one observation, whatever the batch's size.
        return (width * means + centre) / (width + 1), np.ones(len(n))
    shape, rate = 2 + typical**2 / scatter, typical + typical**3 / scatter
    shift, variance = means, np.where(np.isnan(variances), typical, variances)
    for _ in range(1000):
        new_shift = (width * n * means + variance * centre) / (width * n + variance)
        new_variance = (rate + (scatters + n * (means - new_shift) ** 2) / 2) / (n / 2 + shape - 1)
        # sva's rule, which looks at the positive shifts only; it is kept so that results are equal.
        moved = (np.abs(new_shift - shift) > _TOLERANCE * shift) & (shift > 0)
        moved |= np.abs(new_variance - variance) > _TOLERANCE * variance
        shift, variance = new_shift, new_variance
        if not moved[n > 0].any():
            break
    return shift, variance
