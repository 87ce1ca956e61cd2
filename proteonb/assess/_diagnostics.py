"""Criteria A to D of one processed Dataset, computed once however many tests follow it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from proteonb.assess import _criteria as criteria
from proteonb.assess._comparison import GroupComparison, Tested
from proteonb.dataset import Dataset
from proteonb.numerics import Array, Codes, Mask, summaries

_SPLITS_AT_ONCE = 10


@dataclass(frozen=True)
class Diagnostics:
    """`splits` is how often the samples are dealt into folds; every workflow gets the same deals."""

    comparison: GroupComparison
    processed: Dataset
    splits: int
    seed: int

    @cached_property
    def samples(self) -> GroupComparison:
        """The comparison among the processed samples, which are fewer if replicates were averaged."""
        is_averaged = self.processed.shape[1] < self.comparison.ds.shape[1]
        return self.comparison.on(self.processed) if is_averaged else self.comparison

    @cached_property
    def second(self) -> Mask:
        return self.samples.sides[1][self.samples.compared]

    @cached_property
    def values(self) -> Array:
        """The last layer, on the scored proteins and the compared samples."""
        return self._cut(self.processed.to_numpy())

    @cached_property
    def precision(self) -> tuple[Array, Array]:
        """MAD and CV of the measured values only: a constant imputed three times has no scatter at all."""
        unmeasured = ~self.processed.observed_mask()
        names = (self.processed.layer_before("imputed"), "raw")
        logged, raw = (
            self._cut(np.where(unmeasured, np.nan, self.processed.to_log2(layer))) for layer in names
        )
        return criteria.precision(criteria.on_raw_spread(logged, raw), self.second)

    @cached_property
    def precision_scores(self) -> dict[str, float]:
        mads, cvs = self.precision
        return {
            "pmad": float(summaries.mean(summaries.mean(mads, axis=0))),
            "median_cv": float(summaries.median(cvs)),
        }

    @cached_property
    def cv_accuracy(self) -> float:
        repeats = int(np.clip(self.splits // 10, 1, 10))
        return criteria.cross_validated_accuracy(
            self.values, self.second, repeats, np.random.default_rng([self.seed, 2])
        )

    @cached_property
    def marker_lists(self) -> list[list[Codes]]:
        """For each split, the top list of each fold; none if the samples are too few."""
        plan, rng = criteria.fold_plan(self.second), np.random.default_rng([self.seed, 3])
        if plan is None:
            return []
        lists = []
        for done in range(0, self.splits, _SPLITS_AT_ONCE):
            splits = min(_SPLITS_AT_ONCE, self.splits - done)
            lists += criteria.fold_markers(self.values, self.second, plan, rng, splits)
        return [lists[start : start + plan[0]] for start in range(0, len(lists), plan[0])]

    @cached_property
    def single_pairs(self) -> criteria.SinglePairs:
        return criteria.SinglePairs.of(self.values, self.second)

    @cached_property
    def consistency(self) -> float:
        """Criterion D, over folds or, if the samples are too few for those, over single pairs."""
        if not self.marker_lists:
            return self.single_pairs.consistency
        return float(np.mean([criteria.consistency(lists) for lists in self.marker_lists]))

    def scores(
        self, tested: Tested, fdr: float, precision: dict[str, float] | None = None
    ) -> dict[str, float]:
        """Score one test's result. `precision` may come from a Dataset that differs only in imputation."""
        return {
            **(precision or self.precision_scores),
            "agreement": criteria.agreement(self.values[criteria.markers(tested, fdr)], self.second),
            "cv_accuracy": self.cv_accuracy,
            "uniformity": criteria.uniformity(tested.p_value),
            "n_hits": int((tested.fdr < fdr).sum()),
            "consistency": self.consistency,
        }

    def _cut(self, values: Array) -> Array:
        return self.comparison.aligned(self.processed, values)[:, self.samples.compared]
