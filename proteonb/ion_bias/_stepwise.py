"""Stepwise ranking and removal of smooth biases (Rudnick et al. 2014), and the rank-invariant set."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from proteonb._core.parameters import Parameter
from proteonb.numerics import Array, Mask, summaries

SPAN = Parameter("The share of the common ions in each local fit", float, 0.05, 1, default=0.3)
_MAX_LEVELS, _MIN_PER_LEVEL = 10, 10
_CURVE_POINTS = 101
_INVARIANT_ROUNDS = 4


@dataclass(frozen=True)
class Removal:
    """The course of a stepwise removal.

    Attributes
    ----------
    shift, start
        The common set's median, and its deviance about that.
    order
        The variables by rank.
    deviances
        Steps × variables: what each candidate would have left.
    corrections
        Steps × ions: the winner's curve at each ion.
    curves
        For each step and candidate, points along its curve as two rows.
    """

    shift: float
    start: float
    order: list[int]
    deviances: Array
    corrections: Array
    curves: dict[tuple[int, int], Array]


class _BiasVariable:
    """One variable, sorted once over the common ions that have it."""

    def __init__(self, values: Array, common: Mask) -> None:
        rows = np.flatnonzero(common & np.isfinite(values))
        self.rows = rows[np.argsort(values[rows])]
        self.values, self.sorted = values, values[self.rows]
        self.edges = np.r_[0, np.flatnonzero(np.diff(self.sorted)) + 1, len(rows)]
        self.levels = self.sorted[self.edges[:-1]] if rows.size else self.sorted

    def fit(self, ratios: Array, span: float) -> Array:
        """Give the curve at each of `rows`."""
        from proteonb.numerics.lowess import lowess_sorted

        ratios = ratios[self.rows]
        if len(self.levels) > _MAX_LEVELS:
            return lowess_sorted(self.sorted, ratios, span)
        sizes = np.diff(self.edges)
        filled = np.flatnonzero(sizes >= _MIN_PER_LEVEL)
        if len(self.levels) < 2 or not filled.size:
            return np.zeros(len(ratios))
        medians = [np.median(ratios[self.edges[level] : self.edges[level + 1]]) for level in filled]
        return np.repeat(np.interp(self.levels, self.levels[filled], medians), sizes)

    def outline(self, fitted: Array) -> Array:
        """Give enough points to draw a curve."""
        if len(self.levels) <= _CURVE_POINTS:
            return np.array([self.levels, fitted[self.edges[: len(self.levels)]]])
        along = np.linspace(self.sorted[0], self.sorted[-1], _CURVE_POINTS)
        return np.array([along, np.interp(along, self.sorted, fitted)])

    def correction(self, fitted: Array) -> Array:
        """Read a curve at every ion. One that lacks the variable is left alone."""
        correction = np.zeros(len(self.values))
        others = np.isfinite(self.values)
        others[self.rows] = False
        if self.rows.size:
            correction[self.rows] = fitted
            correction[others] = np.interp(self.values[others], self.sorted, fitted)
        return correction


def remove_stepwise(ratios: Array, variables: Array, common: Mask, span: float) -> Removal:
    """Rank the variables (rows of `variables`) by the deviance that each leaves, removing each in its turn.

    Only the common ions' ratios are read. The deviance is their mean squared residual.
    """
    shift = float(np.median(ratios[common]))
    ratios, n_common = np.where(common, ratios - shift, 0.0), int(common.sum())
    start = float(np.square(ratios).sum()) / n_common
    waiting = {number: _BiasVariable(values, common) for number, values in enumerate(variables)}
    deviances, corrections = np.full((len(variables),) * 2, np.nan), np.empty(variables.shape)
    order, curves = [], {}
    for step in range(len(variables)):
        fits, total = {}, np.square(ratios[common]).sum()
        for number, variable in waiting.items():
            fitted = fits[number] = variable.fit(ratios, span)
            change = np.sum(fitted * (fitted - 2 * ratios[variable.rows]))
            deviances[step, number] = max(total + change, 0.0) / n_common
            curves[step, number] = variable.outline(fitted)
        # Ties go to the earlier variable, also where only rounding tells them apart.
        winner = int(np.argmax(deviances[step] <= np.nanmin(deviances[step]) + 1e-12 * start + 1e-24))
        corrections[step] = waiting.pop(winner).correction(fits[winner])
        ratios = ratios - corrections[step]
        order.append(winner)
    return Removal(shift, start, order, deviances, corrections, curves)


def rank_invariant(values: Array, size: int) -> Mask:
    """Choose the `size` complete rows whose ranks vary least between columns (Pelz et al. 2008)."""
    from scipy.stats import rankdata

    rows = np.flatnonzero(~np.isnan(values).any(axis=1))
    for kept in np.linspace(len(rows), size, _INVARIANT_ROUNDS + 1).round().astype(int)[1:]:
        spread = rankdata(values[rows], axis=0).var(axis=1)
        rows = np.sort(rows[np.argsort(spread, kind="stable")[:kept]])
    return np.isin(np.arange(len(values)), rows)


def trimmed_mean(values: Array, share: float) -> Array:
    """Average each row without that share of its lowest, and of its highest, observed values."""
    seen = summaries.count(values, axis=1)[:, None]
    cut, place = (share * seen).astype(int), np.arange(values.shape[1])
    inner = (place >= cut) & (place < seen - cut)
    return summaries.mean(np.where(inner, np.sort(values, axis=1), np.nan), axis=1)
