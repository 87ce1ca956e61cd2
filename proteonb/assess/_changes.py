"""Which proteins of the user's data already look changed, and by how much."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from proteonb.assess._comparison import Comparison, run_trial
from proteonb.design.internal import build_design
from proteonb.errors import DataError
from proteonb.numerics import Array, Mask, summaries
from proteonb.numerics.fdr import benjamini_hochberg
from proteonb.numerics.linear.moderated import moderated_fit
from proteonb.workflow import Workflow

# From this many samples per group, an even mix of the groups is a usable null.
LARGE_GROUP = 8
_FEWEST_PROTEINS = 30
_FDR = 0.05
# Where proteins shift by more than a tenth throughout, that is biology and not handling.
_WIDEST_DRIFT = float(np.log2(1.1))


@dataclass(frozen=True)
class Changes:
    """Per protein of `Comparison.owners`.

    `log2fc` is ±inf for a protein seen in one group only. `level` is the mean of its higher group, `scatter`
    its SD among replicates. `drift` is the SD of the shifts between the groups that all proteins share in.
    """

    changed: Mask
    log2fc: Array
    p_value: Array
    level: Array
    scatter: Array
    drift: float


def is_large(comparison: Comparison) -> bool:
    """Tell whether both groups are large enough to be mixed."""
    return min(side.sum() for side in comparison.sides) >= LARGE_GROUP


def apparent_changes(comparison: Comparison, default: Workflow, mixed: list[Mask]) -> Changes:
    """Find the changed proteins by intensity and by detection, without imputing anything."""
    if len(comparison.scored) < _FEWEST_PROTEINS:
        raise DataError(
            f"Only {len(comparison.scored)} proteins were measured twice in one of the groups, and judging a "
            f"workflow takes at least {_FEWEST_PROTEINS}."
        )
    processed = _plain(default).apply(comparison.ds)
    rows = processed.ids.get_indexer(comparison.owners[1])
    values = np.where((rows >= 0)[:, None], processed.to_numpy()[rows], np.nan)
    design = build_design(processed, comparison.pair, comparison.model)
    abundance = summaries.mean(values, axis=1)
    fit = moderated_fit(values, design.matrix, design.contrast, lost_df=design.lost_df, abundance=abundance)
    log2fc, squared_error = fit.estimate, fit.error**2
    drift = 0.0 if is_large(comparison) else _drift(log2fc, squared_error, fit.df)
    p_value = _p_values(log2fc, squared_error, fit.df, drift)
    level = np.fmax(*(summaries.mean(values[:, side], axis=1) for side in comparison.sides))
    changed = benjamini_hochberg(p_value) < _FDR
    for sign, switched in zip((-1, 1), _switched(comparison, mixed, level), strict=True):
        changed[switched], log2fc[switched] = True, sign * np.inf
    return Changes(changed, log2fc, p_value, level, np.sqrt(fit.variance), drift)


def significant(comparison: Comparison, default: Workflow) -> int:
    """Count the calls of a plain moderated t on the measured values."""
    plain = _plain(default)
    return int((run_trial(comparison, plain).fdr < _FDR).sum())


def _plain(default: Workflow) -> Workflow:
    """Give the workflow that assumes least, with the roll-up and batch correction that the data need."""
    return Workflow(
        rollup=default._choice("rollup"), batch=default._choice("batch"), min_observed=None, impute=None
    )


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


def _switched(comparison: Comparison, mixed: list[Mask], level: Array) -> list[np.ndarray]:
    """For each side, find the proteins seen only there, beyond the number that mixed groups also show."""
    detected = comparison.detected

    def only_in(side: Mask, other: Mask) -> Mask:
        return (detected[:, side].sum(axis=1) >= max(2, side.sum() / 2)) & ~detected[:, other].any(axis=1)

    found = []
    for side, other in (comparison.sides, comparison.sides[::-1]):
        rows = np.flatnonzero(only_in(side, other) & ~np.isnan(level))
        by_chance = np.mean([only_in(side ^ swapped, other ^ swapped).sum() for swapped in mixed] or [0])
        strongest = rows[np.lexsort((-level[rows], -detected[rows][:, side].sum(axis=1)))]
        found.append(strongest[: max(len(rows) - round(by_chance), 0)])
    return found
