"""Roll-ups: log2 ions × samples in, sorted by protein; log2 proteins × samples out."""

from __future__ import annotations

import numpy as np
import pandas as pd

from proteonb._core.messages import counted
from proteonb._core.parameters import Parameter
from proteonb.methods._interface import Context, Outcome
from proteonb.methods._registry import register
from proteonb.numerics import Array, Codes

_BELOW_PROTEIN = ("ion", "psm", "site")


def _starts(context: Context) -> Codes:
    """Give each protein's first row, and the number of rows."""
    return np.r_[0, np.cumsum(np.bincount(pd.factorize(context.features["protein"])[0]))]


def _sums(logged: Array, starts: Codes) -> Array:
    totals = np.add.reduceat(np.nan_to_num(np.exp2(logged)), starts[:-1], axis=0)
    return np.log2(np.where(totals > 0, totals, np.nan))


@register(
    "rollup",
    "maxlfq",
    title="MaxLFQ",
    citation="Cox J et al. (2014) Mol Cell Proteomics 13:2513",
    parameters={"min_ratios": Parameter("Ions that two samples must share to be compared", minimum=1)},
    levels=_BELOW_PROTEIN,
)
def _maxlfq(values: Array, context: Context, min_ratios: int = 1) -> Outcome:
    """Fit each protein to the median ion ratios of all pairs of samples, so that gaps do not bias it."""
    from proteonb.numerics.rollup.profiles import maxlfq

    profiles, n_split = maxlfq(values, _starts(context), min_ratios)
    summary = (
        f"In {counted(n_split, 'protein')}, some samples share no ion with the rest and are compared with "
        "them by summed intensity."
    )
    return Outcome(profiles, summary=summary if n_split else "", details={"n_disconnected": n_split})


@register(
    "rollup",
    "median_polish",
    title="Tukey's median polish",
    citation="Tukey JW (1977) Exploratory Data Analysis",
    parameters={"max_iterations": Parameter("The most sweeps over ions and samples", minimum=1)},
    levels=_BELOW_PROTEIN,
)
def _median_polish(values: Array, context: Context, max_iterations: int = 20) -> Array:
    """Split log intensities into ion and sample effects by medians, which resists outliers."""
    from proteonb.numerics.rollup.profiles import median_polish

    return median_polish(values, _starts(context), max_iterations)


@register(
    "rollup",
    "top_n",
    title="the mean of the most intense ions",
    citation="Silva JC et al. (2006) Mol Cell Proteomics 5:144",
    parameters={"n": Parameter("How many ions to average", minimum=1)},
    levels=_BELOW_PROTEIN,
)
def _top_n(values: Array, context: Context, n: int = 3) -> Array:
    """Average the ions with the highest total over all samples; the same ions in every sample."""
    starts = _starts(context)
    protein = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    strongest_first = np.lexsort((-np.nansum(np.exp2(values), axis=1), protein))
    values[strongest_first[np.arange(len(protein)) - starts[protein] >= n]] = np.nan
    used = np.add.reduceat(~np.isnan(values), starts[:-1], axis=0, dtype=np.intp)
    return _sums(values, starts) - np.log2(np.maximum(used, 1))


@register("rollup", "sum", title="summed intensities", levels=_BELOW_PROTEIN)
def _sum(values: Array, context: Context) -> Array:
    """Add up the intensities. This suits reporter ions; with gaps it understates."""
    return _sums(values, _starts(context))
