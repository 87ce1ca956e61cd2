"""A competitive test of sets whose members rise and fall together, after CAMERA (Wu and Smyth 2012).

A set's z-scores are compared with those of the other rows. The noise of that difference is read from the
same difference in the residuals. The rank sum itself is not used: it is bounded, and a tightly correlated
set could then never be significant, however far it moved.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from proteonb.numerics import Array, Codes, summaries

_QUANTILE_MIDDLES = np.arange(100) + 0.5


class SetTests(NamedTuple):
    """For each set: its members' mean correlation, and a t statistic with its degrees of freedom."""

    correlation: Array
    statistic: Array
    df: Array

    def p_value(self, direction: str) -> Array:
        """Give the p-values of a shift "up", "down" or either way ("both")."""
        up, down = special.stdtr(self.df, -self.statistic), special.stdtr(self.df, self.statistic)
        return {"up": up, "down": down, "both": 2 * np.minimum(up, down)}[direction]


def correlated_set_tests(
    scores: Array, residuals: Array, df: int, members: Sequence[Codes], least_correlation: float, signed: bool
) -> SetTests:
    """Test each set. `scores` are the rows' z-scores, and `residuals` are rows × samples with `df` df.

    The scores of an F-test are not `signed`: anticorrelated rows then raise each other's scores too.
    """
    # The inner product of two such rows is their correlation.
    unit_rows = np.nan_to_num(summaries.divide(residuals, np.linalg.norm(residuals, axis=1, keepdims=True)))
    lengths = np.einsum("ij,ij->i", unit_rows, unit_rows)  # 0 for a row without residuals, else 1.
    total, order = unit_rows.sum(axis=0), np.argsort(scores)
    ordered, place, score_sum, n_all_varying = scores[order], np.argsort(order), scores.sum(), lengths.sum()
    correlation, noise, shift = np.empty((3, len(members)))
    for index, rows in enumerate(members):
        size, own = len(rows), unit_rows[rows]
        own_sum, n_varying = own.sum(axis=0), lengths[rows].sum()
        n_pairs = max(n_varying * (n_varying - 1), 1)
        correlation[index] = (own_sum @ own_sum - n_varying) / n_pairs
        if signed:
            difference = own_sum / max(n_varying, 1) - (total - own_sum) / max(n_all_varying - n_varying, 1)
            noise[index] = difference @ difference
        else:  # Chance alone gives a squared correlation the mean 1 / df.
            squared = (np.sum((own.T @ own) ** 2) - n_varying) / n_pairs
            noise[index] = (1 + (size - 1) * np.sqrt(max(squared - 1 / df, 0) * df / (df - 1))) / size
        shift[index] = _shift(ordered, score_sum, place[rows])

    sizes = np.array([len(rows) for rows in members])
    independent = 1 / sizes + 1 / (len(scores) - sizes)
    noise = np.maximum(noise, independent + least_correlation * (sizes - 1) / sizes)
    # Real changes spread the scores beyond a variance of 1, and any set gets its share of them by chance.
    variance = noise + max(scores.var() - 1, 0) * independent
    # The relative error of a correlation falls as it nears 1, where a set's mean score is simply normal.
    noise_df = df / (1 - np.clip(correlation, 0, 0.9)) ** 2
    satterthwaite = np.minimum(noise_df * (variance / noise) ** 2, max(len(scores) - 2, 1))
    return SetTests(correlation, shift / np.sqrt(variance), satterthwaite)


def _shift(ordered: Array, total: float, places: Codes) -> float:
    """Give the difference of means or the rank sum's estimate (Hodges and Lehmann), whichever is smaller.

    The residuals give the noise of the first. The second keeps a few extreme members from carrying the set.
    `places` are the members' places among the `ordered` scores, whose sum is `total`.
    """
    places = np.sort(places)
    inside, n_outside = ordered[places], len(ordered) - len(places)
    # The quantiles of the other rows, found by skipping the members: copying those rows would take longer.
    ranks = (_QUANTILE_MIDDLES * n_outside / len(_QUANTILE_MIDDLES)).astype(int)
    outside = ordered[ranks + np.searchsorted(places - np.arange(len(places)), ranks, side="right")]
    differences = np.sort(inside[:, None] - outside, axis=None)
    by_ranks = (differences[len(differences) // 2 - 1] + differences[len(differences) // 2]) / 2
    by_means = inside.sum() / len(inside) - (total - inside.sum()) / n_outside
    return sorted([0.0, by_ranks, by_means])[1]
