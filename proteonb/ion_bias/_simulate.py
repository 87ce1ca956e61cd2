"""A simulated table of ions with known biases."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.history import Step
from proteonb._core.messages import check_choice
from proteonb._core.parameters import Parameter
from proteonb._core.simulation.peptide_ions import random_study
from proteonb._core.simulation.platforms import PLATFORMS, detect
from proteonb._core.simulation.result import Simulation
from proteonb.dataset import Dataset
from proteonb.ion_bias._variables import VARIABLES, variables
from proteonb.numerics import Array

_BIAS = {"rt": 0.4, "mz": 0.22, "mobile_protons": 0.12}


def simulate_ions(
    *,
    n_ions: int = 3000,
    replicates: int = 3,
    groups: Sequence[str] = ("A", "B"),
    bias: Mapping[str, float] | None = None,
    changed: float = 0.1,
    effect: float = 2.0,
    noise: float = 0.15,
    missing: float = 0.05,
    seed: int = 0,
) -> Simulation[Dataset]:
    """Simulate label-free ions whose runs differ by smooth biases of known size.

    Each run has its own loading and its own curve in each biased variable. The curves differ between any two
    runs in the proportions of `bias`, so every pair has the same true order of variables.

    Parameters
    ----------
    n_ions
        How many ions; about six belong to a protein.
    replicates, groups, changed, missing, seed
        As in `simulate`.
    bias
        The SD of a run's bias, in log2 units, in any of ``pn.ion_bias.VARIABLES``. The default is
        ``{"rt": 0.4, "mz": 0.22, "mobile_protons": 0.12}``.
    effect
        The log2 change of a changed protein; half of them go up.
    noise
        The SD of each value's own error, in log2 units.

    Returns
    -------
    Simulation
        A Dataset of ions, and the truth about their proteins.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_ions(n_ions=600)
    >>> study.dataset.shape, study.dataset.level, int(study.truth["changed"].sum())
    ((600, 6), 'ion', 10)
    """
    bias = _BIAS if bias is None else bias
    for name, size in bias.items():
        check_choice("variable", name, VARIABLES)
        Parameter(kind=float, minimum=0, default=0).check(size, f"The bias in {name}")
    Parameter(kind=float, minimum=0, default=0).check(noise, "noise")
    Parameter(kind=float, minimum=0, maximum=1, default=0).check(missing, "missing")
    rng = np.random.default_rng(seed)
    study = random_study(n_ions, replicates, groups, changed, effect, rng)
    features = study.features.assign(rt=600 + 5400 * rng.beta(2, 2, n_ions))

    def dataset(values: Array) -> Dataset:
        frame = pd.DataFrame(values, features.index, study.samples["sample"])
        info = {"simulated": True, "source": "simulated ion intensities"}
        return Dataset.from_frame(frame, study.samples, level="ion", features=features, info=info)

    logged = 22 + study.amounts
    n_runs, properties = logged.shape[1], variables(dataset(np.exp2(logged)))
    # Runs stand evenly round a circle in the plane of two shapes, which fixes the size of their differences.
    angles = 2 * np.pi * rng.permutation(n_runs) / n_runs
    for name, size in bias.items():
        turned = angles + rng.uniform(0, 2 * np.pi)
        logged += size * _shapes(properties[name]) @ np.array([np.cos(turned), np.sin(turned)])
    logged += rng.normal(0, 0.35, n_runs) + rng.normal(0, noise, logged.shape)
    params = {"replicates": replicates, "bias": bias, "changed": changed, "effect": effect, "noise": noise}
    summary = "Simulated ion intensities; these are not measurements."
    step = Step("simulate", "ions", summary, {**params, "missing": missing}, seed)
    ds = dataset(detect(logged, missing, PLATFORMS["intensity"], rng))
    return Simulation(layers.with_state(ds, history=(step,)), study.truth)


def _shapes(values: pd.Series) -> Array:
    """Give a slope and a bend in a variable's rank, uncorrelated and each of unit variance."""
    if values.nunique() < 3:
        return np.zeros((len(values), 2))
    basis, _ = np.linalg.qr(np.vander(values.rank(pct=True), 3, increasing=True))
    return np.sqrt(len(values)) * basis[:, 1:]
