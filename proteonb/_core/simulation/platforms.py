"""The kinds of simulated measurement, and how each loses weak signals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from proteonb.numerics import Array


@dataclass(frozen=True)
class Platform:
    """Typical figures, in log2 units."""

    title: str
    n_proteins: int
    level: float
    spread: float
    noise: float
    missing: float
    detection_width: float
    random_loss: float


PLATFORMS = {
    "dia": Platform("DIA intensities", 4000, 17.0, 2.2, 0.18, 0.08, 0.5, 0.003),
    "intensity": Platform("DDA peak intensities", 2500, 25.0, 2.5, 0.26, 0.20, 0.7, 0.015),
    "counts": Platform("spectral counts", 1200, 2.8, 1.9, 0.12, 0.0, 1.0, 0.0),
}


def detect(logged: Array, missing: float, platform: Platform, rng: np.random.Generator) -> Array:
    """Turn log2 values into intensities. The weakest go missing by a logistic curve, and a few at random."""
    if missing:
        signal = logged + platform.detection_width * special.logit(rng.random(logged.shape))
        lost = (signal < np.quantile(signal, missing)) | (rng.random(logged.shape) < platform.random_loss)
        logged[lost] = np.nan
    return np.exp2(logged, out=logged)
