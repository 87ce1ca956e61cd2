"""ANPELA's criteria A to D, on proteins × samples arrays of the two compared groups.

`second` marks the samples of the numerator group.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.cluster import hierarchy

from proteonb.assess._comparison import Tested
from proteonb.numerics import Array, Codes, Mask, summaries
from proteonb.numerics.fdr import benjamini_hochberg
from proteonb.numerics.linear.moderated import moderated_moments

TOP_MARKERS = 20
_FEWEST_MARKERS = 11
# The fewest samples, the folds and the length of each fold's list.
_FOLD_PLANS = ((20, 5, 20), (10, 3, 50), (7, 2, 50))
_TOP_OF_A_PAIR = 50


def on_raw_spread(logged: Array, raw: Array) -> Array:
    """Stretch log2 values until proteins differ from each other as much as in the raw data.

    Otherwise a workflow could look precise just by shrinking everything.
    """
    before, after = (summaries.variance(summaries.mean(part, axis=1), axis=0) for part in (raw, logged))
    return (logged - summaries.mean(logged)) * np.sqrt(summaries.divide(before, after))


def precision(logged: Array, second: Mask) -> tuple[Array, Array]:
    """Give each protein's MAD (log2) and CV (linear) within each group, as proteins × 2."""
    mads, cvs = [], []
    for group in (logged[:, ~second], logged[:, second]):
        mads.append(np.where(summaries.count(group, axis=1) > 1, summaries.mad(group, axis=1), np.nan))
        linear = np.exp2(group - summaries.mean(group, axis=1)[:, None])
        cvs.append(
            summaries.divide(np.sqrt(summaries.variance(linear, axis=1)), summaries.mean(linear, axis=1))
        )
    return np.column_stack(mads), np.column_stack(cvs)


def markers(tested: Tested, fdr: float) -> Codes:
    """Take the significant proteins or, if there are ten or fewer, the twenty smallest p-values."""
    rows = np.flatnonzero(tested.fdr < fdr)
    if len(rows) >= _FEWEST_MARKERS:
        return rows[np.argsort(tested.p_value[rows], kind="stable")]
    return np.argsort(tested.p_value, kind="stable")[: min(summaries.count(tested.p_value), TOP_MARKERS)]


def centred(values: Array) -> Array:
    """Centre each protein, with its gaps at zero so that they favour neither group."""
    return np.nan_to_num(values - summaries.mean(values, axis=1)[:, None])


def agreement(values: Array, second: Mask) -> float:
    """Cut a complete-linkage tree of the samples in two, and give the share that falls with its group."""
    merges = hierarchy.linkage(centred(values).T, "complete")[:, :2].astype(int)
    clusters = [[sample] for sample in range(len(second))]
    for left, right in merges[:-1]:
        clusters.append(clusters[left] + clusters[right])
    # The last merge joins the two clusters that a cut gives.
    in_left = np.zeros(len(second), dtype=bool)
    in_left[clusters[merges[-1, 0]]] = True
    matching = np.mean(in_left == second)
    return float(max(matching, 1 - matching))


def deal(second: Mask, n_folds: int, rng: np.random.Generator) -> Codes:
    """Deal each group's samples over the folds at random, as evenly as possible."""
    order = np.concatenate([rng.permutation(np.flatnonzero(second == side)) for side in (False, True)])
    return (np.argsort(order) % n_folds).astype(np.intp)


@dataclass(frozen=True)
class _Moments:
    """Per protein and sub-sample: the two groups' means, and their pooled variance, df and 1/n₁ + 1/n₂."""

    first: Array
    second: Array
    variance: Array
    df: Array
    weight: Array


def _moments(values: Array, second: Mask, members: Mask) -> _Moments:
    """Summarize many sub-samples (samples × sub-samples) by matrix products. `values` should be centred."""
    seen, filled = (~np.isnan(values)).astype(float), np.nan_to_num(values)
    sides = [(members & (second == side)[:, None]).astype(float) for side in (False, True)]
    sizes, sums = [seen @ side for side in sides], [filled @ side for side in sides]
    means = [summaries.divide(total, size) for total, size in zip(sums, sizes, strict=True)]
    squares = filled**2 @ members - np.nan_to_num(means[0] * sums[0]) - np.nan_to_num(means[1] * sums[1])
    df = np.maximum(sizes[0] - 1, 0) + np.maximum(sizes[1] - 1, 0)
    weight = summaries.divide(sizes[0] + sizes[1], sizes[0] * sizes[1])
    return _Moments(means[0], means[1], summaries.divide(np.maximum(squares, 0), df), df, weight)


def cross_validated_accuracy(values: Array, second: Mask, repeats: int, rng: np.random.Generator) -> float:
    """Give the balanced accuracy of nearest centroids, on markers chosen without the held-out samples."""
    n_folds = int(min(second.sum(), (~second).sum(), 5))
    values = values - summaries.mean(values, axis=1)[:, None]
    correct = np.zeros(len(second))
    for _ in range(repeats):
        held_out = deal(second, n_folds, rng)[:, None] == np.arange(n_folds)
        train = _moments(values, second, ~held_out)
        error = np.sqrt(np.nan_to_num(train.variance) * train.weight)
        # A typical error is added to each, or chance agreement of two replicates would pick the markers.
        error += np.nan_to_num(summaries.mean(error, axis=0)) + 1e-12
        strength = np.nan_to_num(np.abs(train.second - train.first) / error)
        for fold in range(n_folds):
            top = np.argpartition(-strength[:, fold], min(TOP_MARKERS, len(values) - 1))[:TOP_MARKERS]
            low, high, samples = train.first[top, fold], train.second[top, fold], held_out[:, fold]
            side = np.nansum(
                ((high - low) / error[top, fold] ** 2) * (values[top][:, samples].T - (high + low) / 2),
                axis=1,
            )
            correct[samples] += (1 + np.sign(side) * np.where(second[samples], 1, -1)) / 2
    return float((correct[second].mean() + correct[~second].mean()) / (2 * repeats))


def uniformity(p_value: Array) -> float:
    """Give ANPELA's score of the p-value histogram: the CV of bins 2 to 20, over the count in bin 1."""
    bins = np.bincount(np.minimum(p_value[~np.isnan(p_value)] * 20, 19).astype(int), minlength=20)
    return float(summaries.divide(summaries.divide(bins[1:].std(ddof=1), bins[1:].mean()), bins[0]))


def fold_plan(second: Mask) -> tuple[int, int] | None:
    """Give the number of folds and the length of their lists, or None if the samples are too few."""
    smaller = min(second.sum(), (~second).sum())
    return next(
        ((folds, top) for fewest, folds, top in _FOLD_PLANS if len(second) >= fewest and smaller >= folds),
        None,
    )


def fold_markers(
    values: Array, second: Mask, plan: tuple[int, int], rng: np.random.Generator, splits: int = 1
) -> list[Codes]:
    """Split the samples, and rank each fold's proteins by a moderated t's q-value, then by fold change.

    The lists of the first split's folds come first, then those of the next.
    """
    n_folds, top = plan
    members = np.hstack([deal(second, n_folds, rng)[:, None] == np.arange(n_folds) for _ in range(splits)])
    folds = _moments(values - summaries.mean(values, axis=1)[:, None], second, members)
    lists = []
    for fold in range(members.shape[1]):
        change = np.abs(folds.second[:, fold] - folds.first[:, fold])
        fit = moderated_moments(change, folds.weight[:, fold], folds.variance[:, fold], folds.df[:, fold])
        q_value = benjamini_hochberg(fit.t_test().p_value)
        size = min(top, summaries.count(q_value))
        contenders = np.flatnonzero(q_value <= np.partition(q_value, size - 1)[size - 1])
        lists.append(contenders[np.lexsort((-change[contenders], q_value[contenders]))[:size]])
    return lists


def consistency(lists: list[Codes]) -> float:
    """Add 2^(m − 2) for each protein that is in m ≥ 2 of the lists."""
    times = np.bincount(np.concatenate(lists))
    return float((2.0 ** (times[times >= 2] - 2)).sum())


@dataclass(frozen=True)
class SinglePairs:
    """Criterion D for too few samples to split: every pair of one sample from each group is a fold.

    `signs` is proteins × pairs: the direction of a pair's largest changes, and 0 for the other proteins.
    `first` and `second` give each pair's samples, by their places in their groups.
    """

    signs: Array
    first: Codes
    second: Codes

    @classmethod
    def of(cls, values: Array, second: Mask) -> SinglePairs:
        """Rank each pair's proteins by fold change, as one pair has no variance to test with."""
        low, high = np.indices(((~second).sum(), second.sum())).reshape(2, -1)
        changes = np.nan_to_num(values[:, second][:, high] - values[:, ~second][:, low])
        size = min(_TOP_OF_A_PAIR, len(changes))
        top = np.argpartition(-np.abs(changes), size - 1, axis=0)[:size]
        signs = np.zeros(changes.shape)
        np.put_along_axis(signs, top, np.sign(np.take_along_axis(changes, top, axis=0)), axis=0)
        return cls(signs, low, high)

    @property
    def consistency(self) -> float:
        """Count the markers that two pairs without a common sample share, averaged over all such pairs.

        A marker counts +1 if it moves the same way in both, and −1 if not. Noisy proteins reach many lists
        by chance, but in either direction, so they cancel.
        """
        is_disjoint = (self.first[:, None] != self.first) & (self.second[:, None] != self.second)
        return float(summaries.mean((self.signs.T @ self.signs)[is_disjoint]))
