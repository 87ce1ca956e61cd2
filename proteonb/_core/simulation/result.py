"""What a simulator returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic

import pandas as pd

from proteonb._core.layers import D


@dataclass(frozen=True)
class Simulation(Generic[D]):
    """Simulated data, and what is true of them.

    Attributes
    ----------
    dataset
        The data, as a reader would give them.
    truth
        A row per protein, with ``expected_log2fc`` (each later group over the first) and ``changed``.
    """

    dataset: D
    truth: pd.DataFrame
