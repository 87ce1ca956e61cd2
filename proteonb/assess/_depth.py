"""Each sample's loading and detection level, and lowering values as the instrument would."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from proteonb.assess._comparison import GroupComparison
from proteonb.methods._gaps import learn_gaps
from proteonb.numerics import Array, Mask, summaries
from proteonb.numerics.linear.gap_model import GRID, GapModel, scatter_scores
from proteonb.numerics.normalize.mode import mode_shifts

_ROWS_AT_ONCE = 5000


@dataclass(frozen=True)
class Depth:
    """How deep each sample was measured.

    Attributes
    ----------
    loadings
        Each sample's overall level, in log2 units.
    gaps
        The model of the gaps; None if they are too few, or say nothing of abundance.
    detectability
        For each row of the raw layer, how easy it is to see, in logits.
    """

    loadings: Array
    gaps: GapModel | None = None
    detectability: Array | None = None

    @classmethod
    def learn(cls, comparison: GroupComparison, is_ratios: bool) -> Depth:
        ds, groups = comparison.ds, comparison.ds.group_codes()
        if ds.scale_of("raw").name == "counts":
            return cls(np.log2(np.maximum(np.nansum(ds.to_numpy("raw"), axis=0), 1)))
        logs = ds.to_log2("raw")
        loadings = np.nan_to_num(mode_shifts(logs, groups))
        logs = logs - loadings
        seen, weights = ~np.isnan(logs), np.ones(logs.shape)
        scatter = scatter_scores(logs, groups)
        if is_ratios or (gaps := learn_gaps(ds, logs, weights, groups, scatter)) is None:
            return cls(loadings)
        abundance = np.nan_to_num(summaries.mean(summaries.mean_by_group(logs, groups), axis=1))
        detectability = np.empty(len(logs))
        for start in range(0, len(logs), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            posterior = gaps.posterior(
                abundance[rows], scatter[rows], (weights * seen)[rows], (weights * ~seen)[rows]
            )
            detectability[rows] = posterior.sum(axis=1) @ GRID
        return cls(loadings, gaps, detectability)

    def imbalance(self, comparison: GroupComparison, swapped: Mask) -> tuple[Array, Array]:
        """Give what each sample must lose for the mixed groups to differ in depth as the real ones do.

        Mixing evens the depths out, which would hide every false call that unequal depth causes. No sample
        can be made deeper. So the deeper group is first brought down to the other, and then one mixed group
        loses as much again. The result is in log2 units of loading, and in logits of detection.
        """
        bottom, top = comparison.sides

        def to_lose(level: Array) -> Array:
            difference = level[top].mean() - level[bottom].mean()
            deeper, shallower = (top, bottom) if difference > 0 else (bottom, top)
            return abs(difference) * deeper + abs(difference) * (shallower ^ swapped)

        return to_lose(self.loadings), to_lose(self.gaps.depths) if self.gaps else np.zeros(len(swapped))

    def lower(
        self,
        comparison: GroupComparison,
        changes: Array | float,
        imbalance: tuple[Array, Array] | None,
        rng: np.random.Generator,
    ) -> Array:
        """Lower the raw values by `changes` log2 units, and lose those that would no longer be detected."""
        raw, scale = comparison.ds.to_numpy("raw"), comparison.ds.scale_of("raw")
        loading, detection = imbalance or (0.0, 0.0)
        by = np.broadcast_to(changes + loading, raw.shape)
        if scale.name == "counts":  # Each spectrum survives by chance.
            thinned = rng.binomial(np.nan_to_num(np.rint(raw)).astype(int), np.exp2(-by))
            return np.where(np.isnan(raw), np.nan, thinned)
        lost = np.isinf(by)
        by = np.where(lost, 0, by)
        if self.gaps and self.detectability is not None:
            before = self.detectability[:, None] + self.gaps.depths
            after = before - self.gaps.slope * np.where(lost, 0, changes) - detection
            lost |= rng.random(raw.shape) * special.expit(before) > special.expit(after)
        return np.where(lost, np.nan, np.where(by > 0, scale.from_log2(scale.to_log2(raw) - by), raw))
