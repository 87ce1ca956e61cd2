"""A simulated isobaric plex with known loadings."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from proteonb._core.checks import check_seed
from proteonb._core.history import Step
from proteonb._core.simulation.result import Simulation
from proteonb._core.simulation.spectra import SHARE, SIZE, random_proteome, random_spectra, spectra_dataset
from proteonb.dataset import Dataset
from proteonb.errors import MethodError


def simulate_reporters(
    *,
    n_proteins: int = 400,
    channels: Sequence[str] = ("114", "115", "116", "117"),
    changed: float = 0.1,
    effect: float = 1.0,
    loading: float = 0.4,
    bend: float = 0.0,
    noise: float = 0.1,
    flawed: float = 0.03,
    seed: int = 0,
) -> Simulation[Dataset]:
    """Simulate one isobaric plex whose channels alternate between the groups "A" and "B".

    Parameters
    ----------
    n_proteins, changed, effect, seed
        As in `simulate_spectra`.
    channels
        The channels' names.
    loading
        The SD of the channels' log2 loadings. The true ones are in ``info["loadings"]``.
    bend
        The SD of the channels' log-log slopes about 1: a bias that depends on intensity.
    noise
        The SD of a strong reporter, in log2 units. Weak ones scatter more.
    flawed
        The share of spectra with each of three flaws: no label, a shared peptide, a missing reporter.

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.datasets.simulate_reporters(n_proteins=50).dataset.samples["group"].to_dict()
    {'114': 'A', '115': 'B', '116': 'A', '117': 'B'}
    """
    groups = {str(name): "AB"[at % 2] for at, name in enumerate(channels)}
    if isinstance(channels, str) or len(groups) < max(len(channels), 2):
        raise MethodError(f"channels must be two or more different names, not {channels!r}.")
    params = {"loading": loading, "bend": bend, "noise": noise}
    params = {name: SIZE.check(value, name) for name, value in params.items()}
    rng = np.random.default_rng(check_seed(seed))
    truth, owner, sequences = random_proteome(n_proteins, changed, effect, rng)
    peptide = random_spectra(len(owner), rng)[0]
    level = 11 + 7 * rng.beta(2, 3, len(peptide))
    treated = np.arange(len(groups)) % 2
    amounts = np.outer(truth["expected_log2fc"], treated) + rng.normal(
        0, noise / 2, (len(truth), len(groups))
    )
    loadings, slopes = rng.normal(0, loading, len(groups)), rng.normal(0, bend, len(groups))
    logged = level[:, None] + amounts[owner[peptide]] + loadings + np.outer(level - 14, slopes)
    logged = rng.normal(logged, noise * np.sqrt(1 + np.exp2(13 - logged)))
    unlabelled, shared, incomplete = rng.random((3, len(peptide))) < SHARE.check(flawed, "flawed")
    logged[unlabelled] = rng.normal(6, 1, (unlabelled.sum(), len(groups)))
    logged[incomplete, rng.integers(len(groups), size=incomplete.sum())] = np.nan
    columns = {
        "protein": truth.index[owner[peptide]],
        "sequence": sequences[peptide],
        "modifications": np.where(unlabelled, "", "N-Term(iTRAQ)"),
        "unique": ~shared,
    }
    params |= {"changed": changed, "effect": effect, "flawed": flawed}
    details = {"loadings": dict(zip(groups, loadings, strict=True))}
    summary = "Simulated reporter intensities; these are not measurements."
    step = Step("simulate", "reporters", summary, params, seed, details)
    return Simulation(
        spectra_dataset(Dataset.from_frame, np.exp2(logged), pd.DataFrame(columns), groups, step), truth
    )
