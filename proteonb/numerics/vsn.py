"""Variance-stabilizing normalization (Huber et al. 2002): arsinh(a + b·x), with a and b for each sample."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from proteonb._core.progress import track
from proteonb.numerics import Array, Mask, summaries

MIN_VALUES = 10
_SLICES = 5
# Once b·x passes this for the weakest value, more gain only lets the likelihood run off to a spike there.
_STRAIGHT = 5.0
# Keeps a wild trial step from overflowing.
_MAX_LOG_GAIN = 100.0


@dataclass(frozen=True)
class VsnFit:
    """Each sample's a and b, for intensities in the unit that was fitted."""

    offset: Array
    gain: Array

    def apply(self, linear: Array) -> Array:
        """Transform intensities, so that strong ones come out close to their log2."""
        return np.arcsinh(self.offset + self.gain * linear) / np.log(2) - np.log2(2 * self.gain).mean()


def fit_vsn(linear: Array, keep: float = 0.9, rounds: int = 7) -> VsnFit:
    """Fit rows × samples of intensities by maximum likelihood, trimmed to the share `keep` of the rows.

    Only rows with two or more values carry information, and every sample needs some of those. The fit
    works in units of each sample's median, so the intensities' own unit does not matter.
    """
    x = linear[summaries.count(linear, axis=1) > 1]
    unit = summaries.median(np.where(x > 0, x, np.nan), axis=0)
    x = x / unit
    # Row 0 holds log b, row 1 a / b. The start is a log for all but the weakest tenth.
    bend = np.quantile(x[x > 0], 0.1)
    theta = np.array([np.full(x.shape[1], -np.log(bend)), np.zeros(x.shape[1])])
    rows = np.ones(len(x), dtype=bool)
    ceiling = np.log(_STRAIGHT / x[x > 0].min())
    for _ in track(range(rounds if keep < 1 else 1), "VSN"):
        theta = _maximize(x[rows], theta, ceiling)
        previous, rows = rows, _best_fitting(np.arcsinh(np.exp(theta[0]) * (x + theta[1])), keep)
        if (rows == previous).all() or summaries.count(x[rows], axis=0).min() < MIN_VALUES // 2:
            break
    return VsnFit(np.exp(theta[0]) * theta[1], np.exp(theta[0]) / unit)


def _best_fitting(transformed: Array, keep: float) -> Mask:
    """Trim within slices of abundance. The weakest slice stays whole: it alone shows the additive noise."""
    level, scatter = summaries.mean(transformed, axis=1), summaries.variance(transformed, axis=1)
    slices = np.searchsorted(np.quantile(level, np.arange(1, _SLICES) / _SLICES), level)
    rows, complete = slices == 0, summaries.count(transformed, axis=1) == transformed.shape[1]
    for number in np.unique(slices[~rows]):
        inside = slices == number
        # Gaps mark a strong protein as unreliable, unless most have some, as in a large study.
        if complete[inside].mean() >= 0.5:
            inside &= complete
        rows[inside] = scatter[inside] <= np.quantile(scatter[inside], keep)
    return rows


class _Likelihood:
    """Minus the log likelihood at one point, with the row means and the variance profiled out."""

    def __init__(self, x: Array, seen: Array, theta: Array, ceiling: float) -> None:
        self.seen, self.theta, self.gain = seen, theta, np.exp(theta[0])
        self.y = self.gain * (x + theta[1]) * seen
        h = np.arcsinh(self.y)
        self.residuals = (h - (h.sum(axis=1) / seen.sum(axis=1))[:, None]) * seen
        self.squares = np.sum(self.residuals**2) + 1e-300
        log_jacobian = seen.sum(axis=0) @ theta[0] - np.log1p(self.y**2).sum() / 2
        self.value = seen.sum() / 2 * np.log(self.squares) - log_jacobian
        self.excess = max(theta[0].mean() - ceiling, 0.0)
        self.value += len(self.gain) * self.excess**2

    def derivatives(self) -> tuple[Array, Array, Array]:
        """Give the gradient, the Hessian and a positive scale for each parameter."""
        y, seen, gain, n = self.y, self.seen, self.gain, self.seen.sum()
        precision = n / self.squares
        slope = seen / np.sqrt(1 + y * y)
        moves = np.hstack([slope * y, slope * gain])
        pull = np.einsum("ij,ikj->kj", self.residuals, moves.reshape(len(y), 2, -1)).ravel()
        damping = precision * np.einsum("ij,ij->j", moves, moves)
        moves /= np.sqrt(seen.sum(axis=1))[:, None]
        hessian = -precision * (moves.T @ moves) - 2 * precision / self.squares * np.outer(pull, pull)
        # The first and second derivative of each cell's own terms with respect to y.
        first = slope * (precision * self.residuals + y * slope)
        second = slope**2 * (precision * (1 - self.residuals * y * slope) + 1 - 2 * (y * slope) ** 2)
        by_gain, by_offset = (first * y).sum(axis=0), first.sum(axis=0) * gain
        mixed = (second * y).sum(axis=0) * gain + by_offset
        i, k = np.arange(len(gain)), np.arange(len(gain)) + len(gain)
        hessian[i, i] += (second * y * y).sum(axis=0) + by_gain
        hessian[k, k] += second.sum(axis=0) * gain**2
        hessian[i, k] += mixed
        hessian[k, i] += mixed
        hessian[: len(gain), : len(gain)] += 2 / len(gain) * (self.excess > 0)
        return np.concatenate([by_gain - seen.sum(axis=0) + 2 * self.excess, by_offset]), hessian, damping


def _maximize(x: Array, theta: Array, ceiling: float) -> Array:
    """Take damped Newton steps. The likelihood is a long, flat ridge, on which gradient methods stall."""
    seen, x = (~np.isnan(x)).astype(float), np.nan_to_num(x)
    point, restraint = _Likelihood(x, seen, theta, ceiling), 1e-4
    for _ in range(200):
        if point.squares < 1e-20 * x.size:  # The samples are exact multiples of each other.
            break
        gradient, hessian, damping = point.derivatives()
        while restraint < 1e8:
            try:
                step = linalg.cho_solve(linalg.cho_factor(hessian + np.diag(restraint * damping)), -gradient)
            except linalg.LinAlgError:
                restraint *= 10
                continue
            if -gradient @ step < 1e-13 * x.size and restraint <= 1e-8:
                return point.theta
            theta = point.theta + step.reshape(2, -1)
            if np.abs(theta[0]).max() < _MAX_LOG_GAIN:
                trial = _Likelihood(x, seen, theta, ceiling)
                if trial.value <= point.value + 1e-14 * x.size:
                    point, restraint = trial, max(restraint / 30, 1e-14)
                    break
            restraint *= 10
        else:
            break
    return point.theta
