"""How the chance of measuring a protein depends on its abundance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from proteonb.numerics import Array

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_LOG_WEIGHTS = np.log(_WEIGHTS / _WEIGHTS.sum()) + _NODES**2 / 2


@dataclass(frozen=True)
class Detection:
    """logit P(measured) = intercept of the group + slope × log2 abundance + spread × N(0, 1) of the protein.

    The last term matters: at one abundance some proteins are much easier to see than others, so gaps come
    in runs. Without it, three gaps out of three would look like strong evidence far too often.
    """

    intercepts: Array
    slope: float
    spread: float

    def log_likelihood(self, abundance: Array, seen: Array, sizes: Array) -> Array:
        """Give each row's log probability of its gaps. Arrays are groups × proteins; `sizes` is per group."""
        return _integrate(
            self.intercepts[:, None] + self.slope * abundance, seen, sizes[:, None], self.spread
        )[0]

    def ease(self, abundance: Array, seen: Array, sizes: Array) -> Array:
        """Estimate each protein's own term, in logits."""
        logits = self.intercepts[:, None] + self.slope * abundance
        return self.spread * _peak(logits, seen, sizes[:, None], self.spread)[0]


def fit_detection(abundance: Array, seen: Array, sizes: Array) -> Detection:
    """Fit by maximum likelihood to groups × proteins mean abundances and counts of measured values."""
    centre = float(abundance.mean())
    # Half a log2 unit is far finer than the curve, and leaves a few hundred distinct rows.
    rows, repeats = _distinct(np.vstack([np.rint((abundance - centre) * 2), seen]))
    best = _fit_rows(rows, repeats, sizes)
    return Detection(best[:-2] - best[-2] * centre, float(best[-2]), float(best[-1]))


def _fit_rows(rows: Array, repeats: Array, sizes: Array) -> Array:
    level, seen, share = rows[: len(sizes)] / 2, rows[len(sizes) :], repeats / repeats.sum()

    def loss(point: Array) -> tuple[float, Array]:
        logits = point[:-2, None] + point[-2] * level
        total, effects, posterior = _integrate(logits, seen, sizes[:, None], point[-1])
        surplus = posterior * (
            seen[:, None] - sizes[:, None, None] * special.expit(logits[:, None] + point[-1] * effects)
        )
        by_group = surplus.sum(axis=1)
        slopes = [
            *(by_group @ share),
            (by_group * level).sum(axis=0) @ share,
            (surplus * effects).sum(axis=(0, 1)) @ share,
        ]
        return -total @ share, -np.array(slopes)

    start, bounds = [*[2.0] * len(sizes), 1.0, 1.0], [*[(-20, 20)] * len(sizes), (0, 10), (0.1, 10)]
    return optimize.minimize(loss, start, jac=True, bounds=bounds, options={"ftol": 1e-7, "maxfun": 100}).x


def _distinct(columns: Array) -> tuple[Array, Array]:
    ordered = columns[:, np.lexsort(columns)]
    starts = np.flatnonzero(np.r_[True, (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)])
    return ordered[:, starts], np.diff(np.r_[starts, ordered.shape[1]]).astype(float)


def _peak(logits: Array, seen: Array, sizes: Array, spread: float) -> tuple[Array, Array]:
    """Find the most likely standardized protein effect, and the curvature there."""
    rate = (seen.sum(axis=0) + 0.5) / (sizes.sum() + 1)
    information = spread**2 * sizes.sum() * rate * (1 - rate)
    effect = (special.logit(rate) - logits.mean(axis=0)) / spread * information / (1 + information)
    for _ in range(40):
        chance = special.expit(logits + spread * effect)
        curvature = 1 + spread**2 * (sizes * chance * (1 - chance)).sum(axis=0)
        step = (spread * (seen - sizes * chance).sum(axis=0) - effect) / curvature
        effect += step / (1 + np.abs(step) * spread / 3)  # Damped: full steps can cycle on a logistic.
        if np.abs(step).max(initial=0) < 1e-3:
            break
    return effect, curvature


def _integrate(logits: Array, seen: Array, sizes: Array, spread: float) -> tuple[Array, Array, Array]:
    """Integrate over the protein effect by adaptive Gauss-Hermite quadrature; also give nodes and weights."""
    peak, curvature = _peak(logits, seen, sizes, spread)
    effects = peak + _NODES[:, None] / np.sqrt(curvature)
    shifted = logits[:, None] + spread * effects
    softplus = np.maximum(shifted, 0) + np.log1p(np.exp(-np.abs(shifted)))
    terms = (
        (seen[:, None] * shifted - sizes[:, None] * softplus).sum(axis=0)
        - effects**2 / 2
        + _LOG_WEIGHTS[:, None]
    )
    top = terms.max(axis=0)
    weights = np.exp(terms - top)
    total = weights.sum(axis=0)
    return top + np.log(total) - np.log(curvature) / 2, effects, weights / total
