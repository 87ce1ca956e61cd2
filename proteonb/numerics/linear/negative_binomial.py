"""Log-linear models of negative binomial counts for all rows at once, and the trend of their dispersion."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from proteonb.numerics import Array
from proteonb.numerics.linear.least_squares import normal_equations

_MAX_STEPS = 60
_BLOCK_CELLS = 1_000_000
_LOG_DISPERSIONS = np.log(np.geomspace(1e-4, 10, 16))
_TREND_KNOTS = 25
_TREND_CELLS = 40_000
_FEWEST_TREND_ROWS = 1_000


class CountFit(NamedTuple):
    """Each row's coefficients (natural logs), fitted means and deviance."""

    coefficients: Array
    means: Array
    deviance: Array


def fit_counts(counts: Array, basis: Array, offsets: Array, dispersion: Array) -> CountFit:
    """Fit log(mean) = offset + basis · coefficients, with variance = mean + dispersion × mean².

    `basis` is samples × coefficients and orthonormal. There is an offset for each sample, and a positive
    dispersion for each row. The mean of a group with only zeros goes towards zero.
    """
    size = max(1, _BLOCK_CELLS // max(basis.shape[0], basis.shape[1] ** 2))
    blocks = [
        _fit_block(counts[rows], basis, offsets, dispersion[rows, None])
        for rows in (slice(start, start + size) for start in range(0, max(len(counts), 1), size))
    ]
    return CountFit(*map(np.concatenate, zip(*blocks, strict=True)))


def information(means: Array, basis: Array, dispersion: Array) -> Array:
    """Give each row's Fisher information X'WX. `dispersion` is a column, or one number."""
    gram = normal_equations(means / (1 + dispersion * means), basis)
    # A trace of a ridge keeps it regular when a group's mean is zero.
    return gram + 1e-12 * (1 + np.einsum("ijj->i", gram))[:, None, None] * np.eye(basis.shape[1])


def _fit_block(counts: Array, basis: Array, offsets: Array, dispersion: Array) -> CountFit:
    """Use Newton's method with step halving. The log likelihood is concave in the coefficients."""
    inflated = counts + 1 / dispersion
    saturated = (special.xlogy(counts, counts) - inflated * np.log1p(dispersion * counts)).sum(axis=1)

    def evaluate(coefficients: Array, rows: slice | np.ndarray) -> CountFit:
        log_means = np.clip(offsets + coefficients @ basis.T, -200, 200)
        means = np.exp(log_means)
        terms = counts[rows] * log_means - inflated[rows] * np.log1p(dispersion[rows] * means)
        return CountFit(coefficients, means, 2 * (saturated[rows] - terms.sum(axis=1)))

    best = evaluate((np.log(counts + 0.3) - offsets) @ basis, slice(None))
    active, damping = np.arange(len(counts) if basis.size else 0), np.ones((len(counts), 1))
    for _ in range(_MAX_STEPS):
        if not active.size:
            break
        means, spread = best.means[active], 1 + dispersion[active] * best.means[active]
        score = ((counts[active] - means) / spread) @ basis
        curvature = means * (1 + dispersion[active] * counts[active]) / spread**2
        step = np.linalg.solve(information(curvature, basis, np.zeros(1)), score[:, :, None])[:, :, 0]
        moving = damping[active, 0] * np.einsum("ip,ip->i", step, score) > 1e-8
        active, step = active[moving], step[moving]
        step /= np.maximum(np.abs(step @ basis.T).max(axis=1, keepdims=True) / 4, 1)
        trial = evaluate(best.coefficients[active] + damping[active] * step, active)
        improved = trial.deviance <= best.deviance[active]
        for kept, found in zip(best, trial, strict=True):
            kept[active[improved]] = found[improved]
        damping[active] = np.where(improved[:, None], 1.0, damping[active] / 2)
    return best._replace(deviance=np.maximum(best.deviance, 0))


def dispersion_trend(counts: Array, basis: Array, offsets: Array, abundance: Array) -> Array:
    """Give each row the dispersion that best fits the rows of about its abundance (McCarthy et al. 2012)."""
    # Rows with a handful of counts tell nothing of the dispersion, and a sample of the others is enough.
    totals = counts.sum(axis=1)
    rows = np.flatnonzero(totals >= min(5, totals.max()))
    rows = rows[np.argsort(abundance[rows], kind="stable")]
    n_used = min(len(rows), max(_TREND_CELLS // counts.shape[1], _FEWEST_TREND_ROWS))
    rows = rows[np.linspace(0, len(rows) - 1, n_used).round().astype(int)]
    used, level = counts[rows], abundance[rows]

    # Tricube weights over the nearest rows. A small table needs a wider window.
    knots = np.quantile(level, np.linspace(0, 1, _TREND_KNOTS))
    distance = np.abs(level - knots[:, None])
    reach = np.quantile(distance, min(0.25 + 0.75 * np.sqrt(50 / n_used), 1), axis=1, keepdims=True)
    nearness = (1 - np.minimum(distance / (1.001 * reach + 1e-9), 1) ** 3) ** 3

    # The fitted means barely depend on the dispersion, so one fit serves the whole grid.
    means = np.maximum(fit_counts(used, basis, offsets, np.full(n_used, 0.05)).means, 1e-10)
    profile = np.column_stack([_adjusted_likelihood(used, means, basis, np.exp(x)) for x in _LOG_DISPERSIONS])
    return np.exp(np.interp(abundance, knots, _peaks(nearness @ profile)))


def _adjusted_likelihood(counts: Array, means: Array, basis: Array, dispersion: Array) -> Array:
    """Give each row's log likelihood up to a constant, less Cox and Reid's charge for the fitted means."""
    size = 1 / dispersion
    terms = special.gammaln(counts + size) - special.gammaln(size) + counts * np.log(dispersion)
    terms -= (counts + size) * np.log1p(dispersion * means)
    return terms.sum(axis=1) - np.linalg.slogdet(information(means, basis, dispersion))[1] / 2


def _peaks(profiles: Array) -> Array:
    """Find the log dispersion at each profile's maximum, between the points of the grid."""
    from scipy.interpolate import CubicSpline

    fine = np.linspace(_LOG_DISPERSIONS[0], _LOG_DISPERSIONS[-1], 1000)
    return fine[CubicSpline(_LOG_DISPERSIONS, profiles, axis=1)(fine).argmax(axis=1)]
