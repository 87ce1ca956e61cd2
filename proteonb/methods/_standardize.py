"""Centring and scaling of each protein (van den Berg et al. 2006). The scale keeps the way back."""

from __future__ import annotations

import numpy as np

from proteonb._core.messages import counted
from proteonb._core.parameters import Parameter
from proteonb.methods._interface import Context, Outcome
from proteonb.methods._registry import register
from proteonb.methods._views import unscaled
from proteonb.numerics import Array, summaries

_SOURCE = "van den Berg RA et al. (2006) BMC Genomics 7:142"


def _centred(values: Array, centres: Array, context: Context) -> Outcome:
    centres = np.nan_to_num(centres)
    return Outcome(values - centres[:, None], context.scale.standardized(centres, np.ones(len(values))))


def _scaled(values: Array, divisors: Array, context: Context) -> Outcome:
    """Divide each protein, unless it has no spread to divide by."""
    kept = ~(np.isfinite(divisors) & (divisors > 0) & (_range_of(values) > _rounding(values, context)))
    divisors = np.where(kept, 1.0, divisors)
    n_kept = int((kept & ~np.isnan(values).all(axis=1)).sum())
    summary = f"We left {counted(n_kept, context.dataset.noun)} without a spread unscaled." if n_kept else ""
    scale = context.scale.standardized(np.zeros(len(values)), divisors)
    return Outcome(values / divisors[:, None], scale, summary, {"n_unscaled": n_kept})


def _rounding(values: Array, context: Context) -> Array:
    return 1e-12 * np.fmax.reduce(np.abs(_uncentred(values, context)), axis=1)


def _uncentred(values: Array, context: Context) -> Array:
    """Put the level back that centring took away, staying in the values' unit."""
    undo = context.scale.undo
    return values if undo is None else unscaled(values, context.scale) / undo[:, 1:]


def _range_of(values: Array) -> Array:
    return np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1)


@register("center", "mean", title="mean centring", code="MEC", assumption="A", citation=_SOURCE)
def _mean(values: Array, context: Context) -> Outcome:
    """Subtract each protein's mean."""
    return _centred(values, summaries.mean(values, axis=1), context)


@register("center", "median", title="median centring", code="MDC", assumption="A")
def _median(values: Array, context: Context) -> Outcome:
    """Subtract each protein's median."""
    return _centred(values, summaries.median(values, axis=1), context)


@register("scale", "auto", title="autoscaling", code="ATO", assumption="A", citation=_SOURCE)
def _auto(values: Array, context: Context) -> Outcome:
    """Divide each protein by its standard deviation."""
    return _scaled(values, np.sqrt(summaries.variance(values, axis=1)), context)


@register("scale", "pareto", title="Pareto scaling", code="PAR", assumption="A", citation=_SOURCE)
def _pareto(values: Array, context: Context) -> Outcome:
    """Divide each protein by the square root of its standard deviation."""
    return _scaled(values, summaries.variance(values, axis=1) ** 0.25, context)


@register("scale", "range", title="range scaling", code="RAN", assumption="A", citation=_SOURCE)
def _range(values: Array, context: Context) -> Outcome:
    """Divide each protein by its range."""
    return _scaled(values, _range_of(values), context)


@register(
    "scale",
    "vast",
    title="vast scaling",
    code="VAS",
    assumption="A",
    citation="Keun HC et al. (2003) Anal Chim Acta 490:265",
    parameters={"by_group": Parameter("Judge stability within the groups: their average mean over SD")},
)
def _vast(values: Array, context: Context, by_group: bool = False) -> Outcome:
    """Autoscale, then weight each protein by its stability: its uncentred mean over its SD."""
    uncentred, rounding = _uncentred(values, context), _rounding(values, context)

    def stability(part: Array) -> Array:
        spread = np.sqrt(summaries.variance(part, axis=1))
        # A negative mean, as of log ratios, must not turn the protein's changes over.
        return np.abs(summaries.mean(part, axis=1)) / np.where(spread > rounding, spread, np.nan)

    weights = stability(uncentred)
    if by_group:
        groups = context.dataset.group_codes("Vast scaling by group")
        within = summaries.mean(np.array([stability(uncentred[:, groups == g]) for g in set(groups)]), axis=0)
        weights = np.where(np.isnan(within), weights, within)
    return _scaled(values, summaries.divide(np.sqrt(summaries.variance(values, axis=1)), weights), context)
