"""A prior for the variances that a few wildly variable proteins cannot distort (Phipson et al. 2016)."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import optimize, special

from proteonb.numerics import Array
from proteonb.numerics.linear.moderation import Moderated, moderate, posterior

# The shares of the log variances that are winsorized at the low and the high end.
_TAILS = np.array([0.05, 0.1])
_TREND_SPAN = 0.4
_MIN_ROWS = 10


def moderate_robustly(variance: Array, df: Array, abundance: Array | None = None) -> Moderated:
    """Fit the prior to winsorized log variances, and give outliers a weaker prior of their own."""
    usable = (df > 0) & np.isfinite(variance)
    typical = np.median(variance[usable]) if usable.sum() >= _MIN_ROWS else 0.0
    if typical <= 0:
        return moderate(variance, df, abundance)
    observed, most = np.maximum(variance[usable], 1e-12 * typical), float(df[usable].max())
    plain = moderate(observed, df[usable], None if abundance is None else abundance[usable])
    plain_df = float(plain.df)
    logs = np.log(
        _with_equal_df(observed / plain.prior_variance, df[usable], plain_df) * plain.prior_variance
    )
    trend = _trend(logs, abundance, usable)
    residuals = logs - trend[usable]
    clipped = np.clip(residuals, *np.quantile(residuals, [_TAILS[0], 1 - _TAILS[1]]))

    def surplus(prior_df: float) -> float:
        return clipped.var(ddof=1) / _winsorized_moments(most, prior_df)[1] - 1

    if surplus(np.inf) <= 0:
        prior_df = np.inf
    elif np.isinf(plain_df):
        return moderate(variance, df, abundance)
    elif surplus(plain_df) >= 0:
        prior_df = plain_df
    else:
        prior_df = 1 / optimize.brentq(lambda u: surplus(1 / u if u else np.inf), 0, 1 / plain_df, xtol=1e-13)
    centre = trend + clipped.mean() - _winsorized_moments(most, prior_df)[0]
    each = np.full(len(df), prior_df)
    each[usable] = _weakened_for_outliers(np.exp(logs - centre[usable]), most, prior_df)
    return posterior(variance, df, each, np.exp(centre))


def _upper_tail(ratio: Array | float, df: Array | float, prior_df: float) -> Array:
    return special.chdtrc(df, ratio * df) if np.isinf(prior_df) else special.fdtrc(df, prior_df, ratio)


def _with_equal_df(ratios: Array, df: Array, prior_df: float) -> Array:
    """Move each variance ratio to the same quantile of the F distribution with the most df."""
    fewer, most = df < df.max(), df.max()
    ratio, own = ratios[fewer], df[fewer]
    # Each tail is taken from its own side, where it has all its digits.
    high, moved = ratio > 1, np.empty(len(ratio))
    upper = np.maximum(_upper_tail(ratio[high], own[high], prior_df), 1e-300)
    if np.isinf(prior_df):
        moved[high] = special.chdtri(most, upper) / most
        moved[~high] = 2 * special.gammaincinv(most / 2, special.chdtr(own, own * ratio)[~high]) / most
    else:
        moved[high] = (1 / special.betaincinv(prior_df / 2, most / 2, upper) - 1) * prior_df / most
        moved[~high] = special.fdtri(most, prior_df, special.fdtr(own[~high], prior_df, ratio[~high]))
    ratios[fewer] = np.where(np.isfinite(moved) & (moved > 0), moved, ratio)
    return ratios


def _trend(logs: Array, abundance: Array | None, usable: np.ndarray) -> Array:
    if abundance is None:
        cut = int(len(logs) * _TAILS[1])
        return np.full(len(usable), np.sort(logs)[cut : len(logs) - cut].mean())
    from proteonb.numerics.lowess import curve_at, lowess

    # Equal abundances must be ties, in whatever order their values were summed.
    level = (abundance / float(np.abs(abundance[usable]).max() or 1.0)).round(13)
    return curve_at(level, level[usable], lowess(level[usable], logs, _TREND_SPAN))


@cache
def _quadrature() -> tuple[Array, Array]:
    nodes, weights = special.roots_legendre(128)
    return (nodes + 1) / 2, weights / 2


def _winsorized_moments(df: float, prior_df: float) -> tuple[float, float]:
    """Give the mean and variance of log F after winsorizing, by integrating over the log itself."""
    shares = np.array([_TAILS[0], 1 - _TAILS[1]])
    infinite = np.isinf(prior_df)
    ends = np.log(special.chdtri(df, 1 - shares) / df if infinite else special.fdtri(df, prior_df, shares))
    nodes, weights = _quadrature()
    z = ends[0] + (ends[1] - ends[0]) * nodes
    decay = df * np.exp(z) if infinite else (df + prior_df) * np.log1p(df * np.exp(z) / prior_df)
    log_density = (df * z - decay) / 2
    inside = weights * np.exp(log_density - log_density.max())
    points, masses = np.r_[z, ends], np.r_[inside / inside.sum() * (1 - _TAILS.sum()), _TAILS]
    mean = masses @ points
    return mean, masses @ (points - mean) ** 2


def _weakened_for_outliers(ratios: Array, df: float, prior_df: float) -> Array:
    """Lower each row's prior df by the chance that it is an outlier: more extreme than its rank explains."""
    order = np.argsort(-ratios)
    falling = np.round(-np.log(ratios[order]), 10)  # Equal variances share a rank, whatever their rounding.
    ranks = (np.searchsorted(falling, falling) + np.searchsorted(falling, falling, side="right")) / 2
    tails = np.maximum(_upper_tail(ratios[order], df, prior_df), 1e-300)
    ordinary = np.minimum(tails * len(ratios) / ranks, 1)
    if np.isinf(prior_df):
        each = np.where(ordinary < 1, ordinary * len(ratios) * df, np.inf)
    elif (ordinary < 1).any():
        # An outlier's df would make the largest variance the median of its distribution.
        outlier_df = prior_df * np.log(0.5) / np.log(tails[0])
        outlier_df *= np.log(0.5) / np.log(_upper_tail(ratios.max(), df, outlier_df))
        each = ordinary * prior_df + (1 - ordinary) * outlier_df
        running = np.cumsum(each) / np.arange(1, len(each) + 1)
        each[: np.argmin(running) + 1] = running.min()
    else:
        each = np.full(len(ratios), prior_df)
    result = np.empty(len(ratios))
    result[order] = np.maximum.accumulate(each)
    return result
