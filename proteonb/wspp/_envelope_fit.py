"""Fitting the light and heavy isotope envelopes of pairs together.

With ¹⁸O at efficiency f, the labelled sample has (1 − f)² of its amount at +0, 2f(1 − f) at +2 and f² at +4
daltons, on top of the unlabelled one (Ramos-Fernández et al. 2007, Mol Cell Proteomics 6:1274).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from proteonb.numerics import Array, Codes, summaries

# Below this efficiency the labelled sample can hardly be told from the unlabelled one.
MIN_EFFICIENCY = 0.3
_EFFICIENCIES = np.linspace(MIN_EFFICIENCY, 1, 36)
_ROUNDS = 8
# A peak is taken to hold another molecule if it exceeds its fitted height by this share, plus the noise.
_MAX_EXCESS = 0.25
_VARIANCE_FLOOR = 0.02  # As a share of the tallest peak.
_MIN_FOR_PRIOR, _MIN_PRIOR_SD, _PRIOR_DF = 20, 0.05, 4


@dataclass(frozen=True)
class PairFits:
    """A value per spectrum: both amounts, the ¹⁸O efficiency, and the mean squared misfit.

    `cosine` compares the summed peaks with the fit, and `coelution` the two partners' courses over the scans.
    """

    light: Array
    heavy: Array
    efficiency: Array
    sq: Array
    cosine: Array
    coelution: Array


def oxygen_shares(efficiency: Array) -> Array:
    """Give the labelled sample's shares with no, one and two ¹⁸O, along a new last axis."""
    return np.stack([(1 - efficiency) ** 2, 2 * efficiency * (1 - efficiency), efficiency**2], axis=-1)


def fit_envelopes(heights: Array, noise: Array, spectrum: Codes, patterns: Array) -> PairFits:
    """Fit each spectrum's envelope, summed over its scans.

    `heights` is scans × peaks, with 0 for an unseen peak. `noise` and `spectrum` give each scan's noise level
    and its spectrum, in rising order without gaps. `patterns` is spectra × species × peaks.
    """
    firsts = np.flatnonzero(np.diff(spectrum, prepend=-1))
    is_seen = heights > 0
    cleaned, is_trusted = heights, is_seen
    fitted = np.add.reduceat(heights, firsts)  # spectra × peaks
    for _ in range(_ROUNDS):
        # As in counting, a peak's variance grows with its height.
        weights = 1 / (fitted + _VARIANCE_FLOOR * fitted.max(axis=1, keepdims=True))
        light, heavy, efficiency, fitted = _fit_sums(np.add.reduceat(cleaned, firsts), weights, patterns)
        # Each scan holds the same envelope, scaled to the peaks that it shows.
        shape = fitted[spectrum]
        scale = summaries.divide((heights * is_trusted).sum(axis=1), (shape * is_trusted).sum(axis=1))
        expected = shape * np.nan_to_num(scale)[:, None]
        # Another molecule can only add to a peak, so one that is far too tall gives way to the fit.
        is_trusted = is_seen & (heights <= (1 + _MAX_EXCESS) * expected + noise[:, None])
        # An unseen peak was below the noise, not zero. Taking it as zero would shrink the weaker partner.
        completed = np.where(is_seen, heights, np.minimum(expected, noise[:, None]))
        cleaned = np.where(is_seen & ~is_trusted, expected, completed)

    # The misfit is that of the peaks as measured, so interference lowers a spectrum's weight. Summing the
    # scans' squared errors estimates the noise steadily; squaring their sum shows errors that persist.
    errors = heights - expected
    sq = (np.add.reduceat(errors**2, firsts) + np.add.reduceat(errors, firsts) ** 2).mean(axis=1) / 2
    observed = np.add.reduceat(heights, firsts)
    lengths = np.linalg.norm(observed, axis=1) * np.linalg.norm(fitted, axis=1)
    cosine = summaries.divide((observed * fitted).sum(axis=1), lengths)
    light_trace, heavy_trace = (half.sum(axis=1) for half in np.hsplit(completed, 2))
    lengths = np.sqrt(np.bincount(spectrum, light_trace**2) * np.bincount(spectrum, heavy_trace**2))
    coelution = summaries.divide(np.bincount(spectrum, light_trace * heavy_trace), lengths)
    return PairFits(light, heavy, efficiency, sq, cosine, coelution)


def _fit_sums(observed: Array, weights: Array, patterns: Array) -> tuple[Array, Array, Array, Array]:
    """Give the light and heavy amounts, the efficiencies, and the fitted envelopes (spectra × peaks)."""
    problem = _LeastSquares(observed, weights, patterns)
    if patterns.shape[1] == 2:
        efficiency, shares = np.full(len(observed), np.nan), np.tile([0.0, 1.0], (len(observed), 1))
    else:
        efficiency = _best_efficiency(problem, n_peaks=observed.shape[1])
        shares = oxygen_shares(efficiency)
    light, heavy, _ = problem.solve(shares)
    fitted = light[:, None] * patterns[:, 0] + heavy[:, None] * np.einsum("ns,nsp->np", shares, patterns)
    return light, heavy, efficiency, fitted


class _LeastSquares:
    """Weighted least squares for two amounts: the first species (light), and a mixture of all (heavy)."""

    def __init__(self, observed: Array, weights: Array, patterns: Array) -> None:
        weighted = patterns * weights[:, None]
        self._gram = weighted @ patterns.transpose(0, 2, 1)  # spectra × species × species
        self._cross = np.einsum("nsp,np->ns", weighted, observed)
        self._total = np.sum(weights * observed**2, axis=1)

    def solve(self, shares: Array) -> tuple[Array, Array, Array]:
        """Give both amounts, neither negative, and the residual sum of squares.

        `shares` is the heavy sample's share of each species: one row for all spectra, or a row for each.
        """
        shares = np.broadcast_to(shares, self._cross.shape)
        with_heavy = np.einsum("nst,nt->ns", self._gram, shares)
        light_light, light_heavy = self._gram[:, 0, 0], with_heavy[:, 0]
        heavy_heavy = np.einsum("ns,ns->n", with_heavy, shares)
        light_cross, heavy_cross = self._cross[:, 0], np.einsum("ns,ns->n", self._cross, shares)
        heavy = (light_light * heavy_cross - light_heavy * light_cross) / (
            light_light * heavy_heavy - light_heavy**2
        )
        # Where one amount would be negative, the other explains the envelope alone.
        alone = heavy_cross / heavy_heavy
        light = (light_cross - light_heavy * np.maximum(heavy, 0)) / light_light
        heavy, light = np.where(light > 0, np.maximum(heavy, 0), alone), np.maximum(light, 0)
        return light, heavy, np.maximum(self._total - light * light_cross - heavy * heavy_cross, 0)


def _best_efficiency(problem: _LeastSquares, n_peaks: int) -> Array:
    """Search a grid for each spectrum's efficiency. Where its peaks say little, the run's others guide it."""
    squares = np.array(
        [problem.solve(shares)[2] for shares in oxygen_shares(_EFFICIENCIES)]
    )  # grid × spectra
    free = _minimum(squares)
    light, heavy, least = problem.solve(oxygen_shares(free))
    well_measured = free[(heavy > light / 2) & (free > MIN_EFFICIENCY)]
    if len(well_measured) < _MIN_FOR_PRIOR:
        return free
    # A Student's t prior, whose long tails let a clearly different efficiency stand.
    spread = max(float(summaries.mad(well_measured)), _MIN_PRIOR_SD)
    distance = (_EFFICIENCIES - np.median(well_measured)) / spread
    penalty = (_PRIOR_DF + 1) * np.log1p(distance**2 / _PRIOR_DF)
    residual_variance = least / (n_peaks - 3)
    squares += np.outer(penalty, residual_variance)
    return _minimum(squares)


def _minimum(costs: Array) -> Array:
    """Give the efficiency of least cost (grid × spectra), refined by a parabola between grid points."""
    best = costs.argmin(axis=0)
    centre = np.clip(best, 1, len(costs) - 2)
    before, at, after = np.take_along_axis(costs, centre + np.array([[-1], [0], [1]]), axis=0)
    curvature = before - 2 * at + after
    vertex = centre + summaries.divide(before - after, 2 * curvature)
    return np.interp(np.where(curvature > 0, vertex, best), np.arange(len(costs)), _EFFICIENCIES)
