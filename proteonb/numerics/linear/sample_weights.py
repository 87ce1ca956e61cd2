"""Sample quality weights (Ritchie et al. 2006): a value's variance is its protein's times its sample's."""

from __future__ import annotations

import numpy as np

from proteonb.numerics import Array, Mask, summaries
from proteonb.numerics.linear.least_squares import column_basis, gap_patterns, invert_normal_equations

# The weights are drawn towards 1, as if by this many proteins that vary alike in all samples.
_PRIOR_ROWS = 10
_MAX_STEPS = 50
_TOLERANCE = 1e-5
# Each row with gaps needs its own fit, so a large design uses only the most complete of those rows.
_WORK_PER_STEP = 1e9
_FEWEST_GAPPED_ROWS = 300


def sample_weights(values: Array, design: Array) -> Array:
    """Estimate each sample's precision by REML, from the residuals of all rows. The geometric mean is 1.

    `values` is rows × samples with NaN for gaps, and `design` is samples × coefficients, of any rank. A
    sample whose residuals tell nothing, such as the only one of its group, gets about 1.
    """
    basis = column_basis(design)
    n_samples, rank = basis.shape
    if n_samples - rank < 2:  # One residual cannot show which sample is the noisy one.
        return np.ones(n_samples)
    parts = [_Rows(part) for part in _informative_rows(values, rank) if len(part)]
    log_variance = np.zeros(n_samples)
    for _ in range(_MAX_STEPS):
        weights = np.exp(-log_variance)
        observed, expected = sum(
            (part.residual_squares(basis, weights) for part in parts), np.zeros((2, n_samples))
        )
        # The score is observed - expected. Its logarithmic form has the same root, and overshoots less.
        observed, expected = observed + _PRIOR_ROWS * weights, expected + _PRIOR_ROWS
        observed -= (observed - expected).mean()  # The constraint on the geometric mean.
        score = expected * np.log(np.maximum(observed / expected, 0.1))
        step = np.linalg.solve(_information(basis, weights, expected - _PRIOR_ROWS), score - score.mean())
        step -= step.mean()
        log_variance += step / max(np.abs(step).max(), 1)
        if np.abs(step).max() < _TOLERANCE:
            break
    return np.exp(-log_variance)


def _informative_rows(values: Array, rank: int) -> tuple[Array, Array]:
    """Give the complete rows, and as many rows with gaps as can be fitted quickly."""
    n_samples, n_seen = values.shape[1], summaries.count(values, axis=1)
    gapped = np.flatnonzero((n_seen > 2) & (n_seen < n_samples))
    affordable = max(int(_WORK_PER_STEP / (rank**2 * (n_samples + 20 * rank))), _FEWEST_GAPPED_ROWS)
    if len(gapped) > affordable:
        gapped = gapped[np.lexsort((-np.nansum(values[gapped], axis=1), -n_seen[gapped]))[:affordable]]
    return values[n_seen == n_samples], values[gapped]


class _Rows:
    """Rows grouped by their pattern of gaps, which stays the same from step to step."""

    def __init__(self, values: Array) -> None:
        self.seen: Mask = ~np.isnan(values)
        self.values = np.where(self.seen, values, 0.0)
        first, self.pattern = gap_patterns(self.seen)
        self.patterns = self.seen[first].astype(float)
        self.rounding = 1e-22 * np.einsum("ij,ij->i", self.values, self.values)

    def residual_squares(self, basis: Array, weights: Array) -> Array:
        """Sum each sample's squared standardized residuals, and give their expectation: 2 × samples."""
        inverse, rank, _ = invert_normal_equations(self.patterns * weights, basis, basis[:1])
        projected = self.values @ (basis * weights[:, None])
        if len(inverse) == 1:
            coefficients = projected @ inverse[0]
        else:
            coefficients = np.einsum("ipq,iq->ip", inverse[self.pattern], projected)
        squares = coefficients @ basis.T  # Rows × samples, reused in place because it can be large.
        squares -= self.values
        squares *= squares
        squares *= self.seen
        total, df = squares @ weights, (self.patterns.sum(axis=1) - rank)[self.pattern]
        usable = (df >= 2) & (total > self.rounding)
        observed = weights * (np.where(usable, summaries.divide(df, total), 0.0) @ squares)

        # A squared standardized residual has the expectation 1 - leverage.
        n_rows = np.bincount(self.pattern, usable, len(inverse))
        summed_inverse = self.patterns.T @ (inverse.reshape(len(inverse), -1) * n_rows[:, None])
        leverage = weights * np.einsum(
            "jp,jpq,jq->j", basis, summed_inverse.reshape(-1, *inverse.shape[1:]), basis
        )
        return np.array([observed, np.maximum(n_rows @ self.patterns - leverage, 0)])


def _information(basis: Array, weights: Array, expected: Array) -> Array:
    """Give the Fisher information of the log variances: that of a complete row, scaled to the rows at hand.

    With gaps this is approximate, which changes the path to the solution but not the solution.
    """
    weighted = np.linalg.qr(basis * np.sqrt(weights)[:, None])[0]
    residual_maker = np.eye(len(basis)) - weighted @ weighted.T
    spare = np.diag(residual_maker)
    one_row = residual_maker**2 - np.outer(spare, spare) / spare.sum()
    n_rows = np.sqrt(expected / np.maximum(spare, 1e-8))
    return one_row * np.outer(n_rows, n_rows) + np.diag(_PRIOR_ROWS * np.maximum(weights, 1))
