"""Simulated protein tables: DIA, DDA peak intensities and spectral counts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.history import Step
from proteonb._core.messages import check_choice
from proteonb._core.parameters import Parameter
from proteonb._core.simulation.platforms import PLATFORMS, Platform, detect
from proteonb._core.simulation.result import Simulation
from proteonb.dataset import Dataset
from proteonb.errors import MethodError
from proteonb.numerics import Array

KINDS = tuple(PLATFORMS)


def simulate(
    kind: str = "dia",
    *,
    n_proteins: int | None = None,
    replicates: int = 4,
    groups: Sequence[str] = ("A", "B"),
    changed: float = 0.1,
    up: float = 0.5,
    effect: float = 1.2,
    missing: float | None = None,
    n_batches: int = 1,
    seed: int = 0,
) -> Simulation[Dataset]:
    """Simulate a study with known changes.

    Abundances are log-normal. Each protein has its own variance, larger at low abundance. Each run has its
    own loading and a slight abundance-dependent bias. Weak signals go missing more often, and a few values
    are lost at random. Counts are Poisson draws, so their zeros arise by themselves.

    Parameters
    ----------
    kind
        ``"dia"``, ``"intensity"`` (DDA peak intensities) or ``"counts"`` (spectral counts).
    n_proteins
        How many proteins; the default is typical of the kind.
    replicates
        Samples per group.
    groups
        The groups' names. The first is the reference, and all the others share the same changes.
    changed
        The share of proteins that change.
    up
        The share of the changes that are increases.
    effect
        The median size of a change, in log2 units.
    missing
        The share of intensities below detection; the default is typical of the kind.
    n_batches
        With more than one, replicates are dealt over batches, which shift each protein.
    seed
        The same seed gives the same data.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate("intensity", n_proteins=500, replicates=3)
    >>> study.dataset.shape, int(study.truth["changed"].sum())
    ((500, 6), 50)
    """
    check_choice("kind of data", kind, KINDS)
    platform = PLATFORMS[kind]
    size = platform.n_proteins if n_proteins is None else n_proteins
    missing = platform.missing if missing is None else missing
    for name, count in {"n_proteins": size, "replicates": replicates, "n_batches": n_batches}.items():
        Parameter(kind=int, minimum=1).check(count, name)
    for name, share in {"changed": changed, "up": up, "missing": missing}.items():
        Parameter(kind=float, minimum=0, maximum=1).check(share, name)
    if not groups or len(set(groups)) < len(groups):
        raise MethodError(f"groups must be distinct names, not {groups!r}.")

    rng = np.random.default_rng(seed)
    sheet = pd.DataFrame(
        [
            (f"{group}{n + 1}", group, f"batch{n % n_batches + 1}")
            for group in groups
            for n in range(replicates)
        ],
        columns=["sample", "group", "batch"],
    )
    abundance = rng.normal(size=size)
    log2fc = np.zeros(size)
    moved = rng.choice(size, round(changed * size), replace=False)
    log2fc[moved] = effect * rng.lognormal(0, 0.5, moved.size) * np.where(rng.random(moved.size) < up, 1, -1)

    logged = _noise(abundance, len(sheet), platform, rng)
    logged += (platform.level + platform.spread * abundance)[:, None]
    logged[:, replicates:] += log2fc[:, None]
    if n_batches > 1:
        logged += rng.normal(0, 0.5, (size, n_batches))[:, pd.factorize(sheet["batch"])[0]]
    if kind == "counts":
        values = rng.poisson(np.exp2(logged)).astype(float)
    else:
        values = detect(logged, missing, platform, rng)

    ids = pd.Index([f"SIM{number + 1:05d}" for number in range(size)], name="protein")
    ds = Dataset.from_frame(
        pd.DataFrame(values, ids, sheet["sample"], copy=False),
        sheet if n_batches > 1 else sheet.drop(columns="batch"),
        scale="counts" if kind == "counts" else "linear",
        features=pd.DataFrame({"gene": [f"Sim{number + 1}" for number in range(size)]}, ids),
        info={"simulated": True, "source": f"simulated {platform.title}"},
    )
    params = {"replicates": replicates, "changed": changed, "up": up, "effect": effect, "missing": missing}
    summary = f"Simulated {platform.title}; these are not measurements."
    ds = layers.with_state(ds, history=(Step("simulate", kind, summary, params, seed),))
    return Simulation(ds, pd.DataFrame({"expected_log2fc": log2fc, "changed": log2fc != 0}, ids))


def _noise(abundance: Array, n_samples: int, platform: Platform, rng: np.random.Generator) -> Array:
    """Draw each protein's scatter, plus each run's loading and tilt."""
    sd = platform.noise * np.exp(-0.3 * abundance) * np.sqrt(5 / rng.chisquare(5, abundance.size))
    noise = rng.standard_normal((abundance.size, n_samples))
    noise *= sd[:, None]
    noise += rng.normal(0, 0.35, n_samples) + np.outer(abundance, rng.normal(0, 0.03, n_samples))
    return noise
