"""Which proteins of the user's data already look changed, and by how much."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from proteonb import methods
from proteonb._core import layers
from proteonb._core.messages import counted
from proteonb.assess._comparison import GroupComparison
from proteonb.assess._structure import Structure
from proteonb.dataset import Dataset
from proteonb.design._design import build_design
from proteonb.design._likeness import indicators
from proteonb.errors import DataError
from proteonb.numerics import Array, Mask, summaries
from proteonb.numerics.fdr import benjamini_hochberg
from proteonb.numerics.linear.counts import counts_fit
from proteonb.numerics.linear.moderated import ModeratedFit, moderated_fit
from proteonb.workflow import Workflow

# From this many independent units per group, an even mix of the groups is a usable null.
LARGE_GROUP = 8
_FEWEST_PROTEINS = 30
_FDR = 0.05
# Where proteins shift by more than a tenth throughout, that is biology and not handling.
_WIDEST_DRIFT = float(np.log2(1.1))


@dataclass(frozen=True)
class Changes:
    """Per protein of `GroupComparison.owners`.

    `log2fc` is ±inf for a protein seen in one group only. `level` is the mean of its higher group, `scatter`
    its SD among replicates. `drift` is the SD of the shifts between the groups that all proteins share in.
    """

    changed: Mask
    log2fc: Array
    p_value: Array
    level: Array
    scatter: Array
    drift: float


@dataclass(frozen=True)
class Reference:
    """The analysis that assumes least: a moderated t of the independent units, with nothing imputed.

    `values` is log2, with a row for each protein of `GroupComparison.owners`. Spectral `counts` get their own
    test, since the logs of small counts would pass a shallow group off as changed.
    """

    values: Array
    structure: Structure
    lost_df: int
    counts: Array | None

    @classmethod
    def of(cls, comparison: GroupComparison, processed: Dataset, structure: Structure) -> Reference:
        rows = processed.ids.get_indexer(comparison.owners[1])
        values = np.where((rows >= 0)[:, None], processed.to_numpy()[rows], np.nan)
        lost_df = build_design(processed, comparison.pair, comparison.model).lost_df
        counts = None
        if comparison.ds.scale_of("raw").name == "counts" and layers.level(comparison.ds).is_tested:
            counts = np.nan_to_num(comparison.ds.to_numpy("raw"))
        is_usable = counts is not None and counts.any(axis=0).all()
        return cls(values, structure, lost_df, counts if is_usable else None)

    def fit(self, comparison: GroupComparison) -> ModeratedFit:
        """Fit the comparison, whose groups may be mixed."""
        units = self.structure.units(comparison)
        matrix = self.structure.unit_design(comparison, units)
        if matrix is None:
            design = build_design(comparison.ds, comparison.pair, comparison.model)
            units, matrix, contrast = np.arange(len(units)), design.matrix, design.contrast
        else:
            contrast = np.eye(matrix.shape[1])[:1]
        if self.counts is not None:
            return counts_fit(self.counts @ indicators(units), matrix, contrast)
        seen = ~np.isnan(self.values)
        values = summaries.divide(np.nan_to_num(self.values) @ indicators(units), seen @ indicators(units))
        abundance = summaries.mean(values, axis=1)
        return moderated_fit(values, matrix, contrast, lost_df=self.lost_df, abundance=abundance)

    def n_calls(self, comparison: GroupComparison) -> int:
        return int((benjamini_hochberg(self.fit(comparison).t_test().p_value) < _FDR).sum())

    def is_large(self, comparison: GroupComparison) -> bool:
        """Tell whether both groups have enough independent units to be mixed."""
        units = self.structure.units(comparison)
        return min(len(np.unique(units[side])) for side in comparison.sides) >= LARGE_GROUP


def plain_processing(comparison: GroupComparison, default: Workflow) -> Dataset:
    """Normalize, with the roll-up and the batch correction that the data need, and impute nothing."""
    if len(comparison.scored) < _FEWEST_PROTEINS:
        raise DataError(
            f"Only {counted(len(comparison.scored), comparison.noun)} had two values in one of the groups, "
            f"and judging a workflow takes at least {_FEWEST_PROTEINS}."
        )
    has_background = default.normalize and methods.get("normalize", default.normalize).uses_background
    plain = Workflow(
        normalize=default.to_dict()["normalize"] if has_background else "mode",
        rollup=default.to_dict()["rollup"],
        batch=default.to_dict()["batch"],
        min_observed=None,
        impute=None,
    )
    return plain.apply(comparison.ds)


def apparent_changes(
    comparison: GroupComparison, reference: Reference, nulls: Iterable[GroupComparison] | None
) -> Changes:
    """Find the changed proteins by intensity and, if `nulls` show what chance does, by detection."""
    fit = reference.fit(comparison)
    log2fc, squared_error = fit.estimate, fit.error**2
    drift = 0.0 if reference.is_large(comparison) else _drift(log2fc, squared_error, fit.df)
    p_value = _p_values(log2fc, squared_error, fit.df, drift)
    level = np.fmax(*(summaries.mean(reference.values[:, side], axis=1) for side in comparison.sides))
    changed = benjamini_hochberg(p_value) < _FDR
    if nulls is not None and reference.counts is None:
        for sign, switched in zip((-1, 1), _switched(comparison, nulls, level), strict=True):
            changed[switched], log2fc[switched] = True, sign * np.inf
    scatter = np.sqrt(fit.variance)
    if reference.counts is not None:  # Its variance is relative to that of a count, and not in log2 units.
        scatter = fit.error / np.sqrt(sum(1 / side.sum() for side in comparison.sides))
    return Changes(changed, log2fc, p_value, level, scatter, drift)


def _p_values(log2fc: Array, variance: Array, df: Array, drift: float) -> Array:
    total = variance + drift**2
    # Satterthwaite: the drift is known from thousands of proteins, so it adds degrees of freedom.
    return 2 * special.stdtr(
        df * summaries.divide(total, variance) ** 2, -summaries.divide(np.abs(log2fc), np.sqrt(total))
    )


def _drift(log2fc: Array, variance: Array, df: Array) -> float:
    """Fit an empirical null (Efron 2004): the extra SD that makes the centre of the p-values flat.

    Replicates prepared together agree better than the groups do, so small shifts test as significant. Those
    are background, and stay in it.
    """

    def tilt(drift: float) -> float:
        p_value = _p_values(log2fc, variance, df, drift)
        central = p_value[p_value > 0.1]
        return central.mean() - 0.55 if central.size else -1.0

    if tilt(0.0) >= 0:
        return 0.0
    return (
        _WIDEST_DRIFT
        if tilt(_WIDEST_DRIFT) <= 0
        else float(optimize.brentq(tilt, 0.0, _WIDEST_DRIFT, xtol=1e-3))
    )


def _switched(
    comparison: GroupComparison, nulls: Iterable[GroupComparison], level: Array
) -> list[np.ndarray]:
    """For each side, find the proteins seen only there, beyond the number that mixed groups also show."""
    in_nulls = [_seen_on_one_side(null).sum(axis=1) for null in nulls]
    by_chance = np.mean(in_nulls, axis=0) if in_nulls else np.zeros(2)
    found = []
    for side, only_there, chance in zip(
        comparison.sides, _seen_on_one_side(comparison), by_chance, strict=True
    ):
        rows = np.flatnonzero(only_there & ~np.isnan(level))
        strongest = rows[np.lexsort((-level[rows], -comparison.detected[rows][:, side].sum(axis=1)))]
        found.append(strongest[: max(len(rows) - round(chance), 0)])
    return found


def _seen_on_one_side(comparison: GroupComparison) -> Mask:
    """Sides × proteins: seen in half of that side's samples, and in none of the other's."""
    seen = np.array([comparison.detected[:, side].sum(axis=1) for side in comparison.sides])
    enough = np.array([[max(2, side.sum() / 2)] for side in comparison.sides])
    return (seen >= enough) & (seen[::-1] == 0)
