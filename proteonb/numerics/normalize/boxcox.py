"""The power of the Box-Cox transformation (Box and Cox 1964)."""

from __future__ import annotations

from itertools import count

import numpy as np
from scipy import optimize

from proteonb.numerics import Array
from proteonb.numerics.progress import track


def usable_powers(logs: Array) -> tuple[float, float]:
    """Bound λ for these natural logs: x^λ − 1 keeps few digits of x once x^λ is below 1e-8."""
    digits = np.log(1e8)
    return -digits / max(logs.max(), digits / 2), digits / max(-logs.min(), digits / 2)


def best_power(logs: Array) -> float:
    """Find the λ under which the values, given as natural logs, most likely came from one normal curve."""
    if np.ptp(logs) == 0:
        return 0.0
    # In units of the geometric mean the Jacobian is 1, and the likelihood falls as the variance rises.
    centred = np.sort(logs)
    centred -= centred.mean()

    trials = track(count(), "Box-Cox")

    def log_variance(power: float) -> float:
        next(trials)
        with np.errstate(over="ignore", invalid="ignore"):
            spread = np.var(np.expm1(power * centred) / power if power else centred)
        return float(np.log(spread)) if np.isfinite(spread) else 1e3

    found = optimize.minimize_scalar(log_variance, bounds=usable_powers(logs), options={"xatol": 1e-7})
    # The top is flat to rounding error; further digits would depend on the order of the sums.
    return round(float(found.x), 5)
