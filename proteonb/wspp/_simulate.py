"""Simulated spectra whose ratios follow the WSPP model."""

from __future__ import annotations

from dataclasses import asdict

import numpy as np
import pandas as pd

from proteonb._core.checks import check_seed
from proteonb._core.history import Step
from proteonb._core.parameters import Parameter
from proteonb._core.simulation.result import Simulation
from proteonb._core.simulation.spectra import SIZE, random_proteome, random_spectra, spectra_dataset
from proteonb.dataset import Dataset
from proteonb.wspp._model import Parameters, Tree


def simulate_spectra(
    *,
    n_proteins: int = 1000,
    k: float = 50.0,
    var_spectrum: float = 0.01,
    var_peptide: float = 0.015,
    var_protein: float = 0.008,
    proline_factor: float = 0.0,
    grand_mean: float = 0.2,
    changed: float = 0.0,
    effect: float = 1.0,
    outliers: float = 0.0,
    replicates: int = 1,
    seed: int = 0,
) -> Simulation[Dataset]:
    """Simulate spectra in two channels, "A" and "B", whose log2 ratios B/A follow the WSPP model.

    Parameters
    ----------
    n_proteins
        How many proteins; each has about 13 spectra.
    k, var_spectrum, var_peptide, var_protein, proline_factor, grand_mean
        As in `proteonb.wspp.Fit`. The fitting weight is the larger intensity.
    changed, effect
        The share of changed proteins, by default none, and their log2 change; half of them go up.
    outliers
        The share of peptides that lie 1.5 log2 units off their protein, as if misidentified.
    replicates
        How many independent experiments, named in ``features["experiment"]``.
    seed
        The same seed gives the same data.

    Returns
    -------
    Simulation
        A Dataset of spectra, with the true parameters in ``info["parameters"]``, and the proteins' truth.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_spectra(n_proteins=100, changed=0.1)
    >>> study.dataset.info["parameters"]["k"], int(study.truth["changed"].sum())
    (50.0, 10)
    """
    sizes = {"k": k, "var_spectrum": var_spectrum, "var_peptide": var_peptide, "var_protein": var_protein}
    model = Parameters(
        **{name: SIZE.check(value, name) for name, value in sizes.items()},
        proline_factor=Parameter(kind=float, default=0).check(proline_factor, "proline_factor"),
    )
    rng = np.random.default_rng(check_seed(seed))
    truth, owner, sequences = random_proteome(n_proteins, changed, effect, rng)
    prolines = np.array([sequence.count("P") for sequence in sequences], dtype=float)
    outliers = Parameter(kind=float, minimum=0, maximum=1, default=0).check(outliers, "outliers")
    offsets = np.zeros(len(owner))
    if outliers:
        offsets = rng.choice([-1.5, 0, 1.5], len(owner), p=[outliers / 2, 1 - outliers, outliers / 2])
    values, features = [], []
    for number in range(Parameter(kind=int, minimum=1, default=1).check(replicates, "replicates")):
        peptide, logged = random_spectra(len(owner), rng)
        x = Tree(np.exp2(logged), peptide, owner, prolines, exact=True).draw(model, rng)
        x += grand_mean + truth["expected_log2fc"].to_numpy()[owner[peptide]] + offsets[peptide]
        values.append(np.exp2(logged[:, None] + np.minimum(np.outer(x, [-1, 1]), 0)))
        columns = {"protein": truth.index[owner[peptide]], "sequence": sequences[peptide]}
        features.append(pd.DataFrame({**columns, "experiment": f"E{number + 1}"}))
    params = {
        "grand_mean": grand_mean,
        "changed": changed,
        "effect": effect,
        "outliers": outliers,
        "replicates": replicates,
    }
    summary = "Simulated spectra; these are not measurements."
    step = Step("simulate", "spectra", summary, params, seed, {"parameters": asdict(model)})
    return Simulation(
        spectra_dataset(
            Dataset.from_frame, np.vstack(values), pd.concat(features), {"A": "A", "B": "B"}, step
        ),
        truth,
    )
