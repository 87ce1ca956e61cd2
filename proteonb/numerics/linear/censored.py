"""A likelihood-ratio test that joins the moderated t with the evidence in the gaps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from proteonb.numerics import Array, summaries
from proteonb.numerics.linear.detection import Detection

# A protein seen in one group only fits ever better as its change grows; a weak prior keeps it finite.
_PRIOR_SD = 4.0
_VAST = 40.0
_SIDES = np.array([[-0.5], [0.5]])
# Gives the estimate, the statistic and the p-value of |difference| ≤ margin, in log2 units.
MarginTest = Callable[[float], tuple[Array, Array, Array]]


@dataclass(frozen=True)
class Evidence:
    """Per protein: the measured values' estimate (NaN if there is none), its moderated error and df.

    `seen` and `level` are 2 × proteins, denominator first: the counts and the means of the measured values.
    """

    estimate: Array
    error: Array
    df: Array
    seen: Array
    level: Array


def censored_test(evidence: Evidence, sizes: Array, detection: Detection) -> MarginTest:
    """Fit the differences, and give the function that tests them against a margin."""
    one_sided = np.isnan(evidence.estimate)
    estimate, df = np.nan_to_num(evidence.estimate), evidence.df
    error = np.where(one_sided, _PRIOR_SD, evidence.error)
    share = evidence.seen / evidence.seen.sum(axis=0)
    # The groups' means move apart about the mean of the measured values, which pins them down.
    pivot, levers = np.nansum(evidence.level * share, axis=0), _SIDES - (_SIDES * share).sum(axis=0)

    def gaps(difference: Array) -> Array:
        return detection.log_likelihood(pivot + levers * difference, evidence.seen, sizes)

    def measured(difference: Array) -> Array:
        z = ((difference - estimate) / error) ** 2
        return np.where(one_sided, -z / 2, -df / 2 * np.log1p(z / df))

    reach = np.minimum(6 * error, 3 * _PRIOR_SD)
    best, top = _maximize(lambda at: measured(at) + gaps(at), estimate - reach, estimate + reach)
    side = np.where(np.where(one_sided, share[1] - share[0], best) < 0, -1.0, 1.0)
    absent = gaps(side * _VAST)

    def tail(null: Array) -> Array:
        """Give the one-sided p-value of a null difference."""
        at_null = gaps(null)
        # This maps the likelihood ratio to a t, as holds exactly for a protein without gaps.
        ratio = np.maximum(2 * (top - measured(null) - at_null), 0)
        t = np.sign((best - null) * side) * np.sqrt(df * np.expm1(np.minimum(ratio / df, 700)))
        # An empty group is the edge of what can happen, where that mapping is too bold: take its probability.
        return np.where(one_sided, np.exp(np.minimum(at_null - absent, 0)), special.stdtr(df, -t))

    def test(margin: float) -> tuple[Array, Array, Array]:
        near = tail(side * margin)
        p_value = np.minimum(near + (tail(-side * margin) if margin else near), 1)
        return best, side * np.maximum(-special.stdtrit(df, np.maximum(near, 1e-300)), 0), p_value

    return test


def _maximize(function: Callable[[Array], Array], low: Array, high: Array) -> tuple[Array, Array]:
    """Maximize many one-peaked functions at once: golden sections, then the top of a parabola."""
    golden = (np.sqrt(5) - 1) / 2
    inner = low + golden * (high - low)
    height = function(inner)
    for _ in range(8):
        other = low + high - inner
        other_height = function(other)
        better = other_height > height
        winner, loser = np.where(better, other, inner), np.where(better, inner, other)
        low, high = np.where(loser < winner, loser, low), np.where(loser < winner, high, loser)
        inner, height = winner, np.maximum(height, other_height)
    step = (high - low) / 4
    left, right = function(inner - step), function(inner + step)
    move = np.nan_to_num(summaries.divide(right - left, 2 * (2 * height - left - right)))
    polished = inner + step * np.clip(move, -3, 3)
    polished_height = function(polished)
    return np.where(polished_height > height, polished, inner), np.maximum(polished_height, height)
