"""Variance-stabilizing normalization (Huber et al. 2002): arsinh(a + b·x), with a and b for each sample."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from proteonb.numerics import Array, Mask, summaries
from proteonb.numerics.jit import contiguous, kernel, summing_kernel
from proteonb.numerics.progress import track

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
        # NumPy's log is several times faster than its arcsinh, and the root serves the Jacobian too.
        root = np.sqrt(1 + self.y * self.y)
        self.per_sample, self.residuals = seen.sum(axis=0), np.copysign(np.log(np.abs(self.y) + root), self.y)
        self.squares = _centre_rows(self.residuals, seen) + 1e-300
        log_jacobian = self.per_sample @ theta[0] - np.log(root).sum()
        self.value = self.per_sample.sum() / 2 * np.log(self.squares) - log_jacobian
        self.excess = max(theta[0].mean() - ceiling, 0.0)
        self.value += len(self.gain) * self.excess**2

    def derivatives(self) -> tuple[Array, Array, Array]:
        """Give the gradient, the Hessian and a positive scale for each parameter."""
        n, precision = len(self.gain), self.per_sample.sum() / self.squares
        moves, sums = np.empty((len(self.y), 2 * n)), np.zeros((9, n))
        _add_cells(self.y, self.residuals, self.seen, self.gain, precision, moves, sums)
        pull, damping = sums[0:2].ravel(), precision * sums[2:4].ravel()
        by_gain, by_offset, gain_gain, gain_offset, offset_offset = sums[4:]
        hessian = -precision * (moves.T @ moves) - 2 * precision / self.squares * np.outer(pull, pull)
        i, k = np.arange(n), np.arange(n) + n
        hessian[i, i] += gain_gain + by_gain
        hessian[k, k] += offset_offset
        hessian[i, k] += gain_offset + by_offset
        hessian[k, i] += gain_offset + by_offset
        hessian[:n, :n] += 2 / n * (self.excess > 0)
        return np.concatenate([by_gain - self.per_sample + 2 * self.excess, by_offset]), hessian, damping


@summing_kernel
def _centre_rows(values: Array, seen: Array) -> float:
    """Subtract each row's mean in place, and give the sum of squares. Gaps are and stay zero."""
    squares = 0.0
    for i in range(len(values)):
        row, mean, own = values[i], values[i].sum() / seen[i].sum(), 0.0
        for j in range(len(row)):
            row[j] = (row[j] - mean) * seen[i, j]
            own += row[j] * row[j]
        squares += own
    return squares


@kernel
def _add_cells(
    y: Array, residuals: Array, seen: Array, gain: Array, precision: float, moves: Array, sums: Array
) -> None:
    """Write how the row means move with each parameter, and add up each sample's terms of the derivatives."""
    n = len(gain)
    for i in range(len(y)):
        weight = 1 / np.sqrt(seen[i].sum())
        for j in range(n):
            value, residual = y[i, j], residuals[i, j]
            slope = seen[i, j] / np.sqrt(1 + value * value)
            by_gain, by_offset = slope * value, slope * gain[j]
            moves[i, j], moves[i, n + j] = by_gain * weight, by_offset * weight
            # The first and second derivative of the cell's own terms by y, over the slope and its square.
            first = precision * residual + by_gain
            second = precision * (1 - residual * by_gain) + 1 - 2 * by_gain * by_gain
            sums[0, j] += residual * by_gain
            sums[1, j] += residual * by_offset
            sums[2, j] += by_gain * by_gain
            sums[3, j] += by_offset * by_offset
            sums[4, j] += first * by_gain
            sums[5, j] += first * by_offset
            sums[6, j] += second * by_gain * by_gain
            sums[7, j] += second * by_gain * by_offset
            sums[8, j] += second * by_offset * by_offset


def _maximize(x: Array, theta: Array, ceiling: float) -> Array:
    """Take damped Newton steps. The likelihood is a long, flat ridge, on which gradient methods stall."""
    seen, x = contiguous(~np.isnan(x)), contiguous(np.nan_to_num(x))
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
