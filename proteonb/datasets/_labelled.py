"""Simulated spectra of labelled samples: reporter ions, and ratios that follow the WSPP model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.checks import check_seed
from proteonb._core.history import Step
from proteonb._core.parameters import Parameter
from proteonb.dataset import Dataset
from proteonb.datasets._peptide_ions import _INNER_RESIDUES
from proteonb.datasets._proteins import Simulation
from proteonb.errors import MethodError
from proteonb.numerics import Array, Codes

_SIZE = Parameter(kind=float, minimum=0, default=0)
_SHARE = Parameter(kind=float, minimum=0, maximum=1, default=0)
_LENGTH = 14


def _proteome(
    n_proteins: int, changed: float, effect: float, rng: np.random.Generator
) -> tuple[pd.DataFrame, Codes, np.ndarray]:
    """Draw the truth, and each peptide's protein and sequence."""
    n_proteins = Parameter(kind=int, minimum=3, default=3).check(n_proteins, "n_proteins")
    chosen = rng.permutation(n_proteins)[: round(_SHARE.check(changed, "changed") * n_proteins)]
    change = np.zeros(n_proteins)
    change[chosen] = _SIZE.check(effect, "effect") * (-1.0) ** np.arange(len(chosen))
    ids = pd.Index([f"SIM{number:05}" for number in range(1, n_proteins + 1)], dtype=object, name="protein")
    owner = np.repeat(np.arange(n_proteins), rng.geometric(0.22, n_proteins))
    residues = rng.choice(_INNER_RESIDUES, (len(owner), _LENGTH))
    residues[:, -1] = rng.choice(["K", "R"], len(owner))
    truth = pd.DataFrame({"expected_log2fc": change, "changed": change != 0}, ids)
    return truth, owner, residues.view(f"U{_LENGTH}").ravel().astype(object)


def _spectra_of(n_peptides: int, rng: np.random.Generator) -> tuple[Codes, Array]:
    """Draw each spectrum's peptide and log2 intensity. The intensities span four orders of magnitude."""
    peptide = np.repeat(np.arange(n_peptides), rng.geometric(0.35, n_peptides))
    return peptide, rng.normal(rng.normal(12, 1.5, n_peptides)[peptide], 1.7)


def _dataset(values: Array, features: pd.DataFrame, groups: dict[str, str], step: Step) -> Dataset:
    features.index = pd.Index([f"psm{number}" for number in range(1, len(features) + 1)], dtype=object)
    frame = pd.DataFrame(values, features.index, list(groups))
    sheet = pd.DataFrame({"sample": list(groups), "group": list(groups.values())})
    info = {"simulated": True, "source": f"simulated {step.method}", **step.details}
    ds = Dataset.from_frame(frame, sheet, level="psm", features=features, info=info)
    return layers.with_state(ds, history=(step,))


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
    replicates: int = 1,
    seed: int = 0,
) -> Simulation:
    """Simulate spectra in two channels, "A" and "B", whose log2 ratios B/A follow the WSPP model.

    Parameters
    ----------
    n_proteins
        How many proteins; each has about 13 spectra.
    k, var_spectrum, var_peptide, var_protein, proline_factor, grand_mean
        As in `proteonb.wspp.Fit`. The fitting weight is the larger intensity.
    changed, effect
        The share of changed proteins, by default none, and their log2 change; half of them go up.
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
    from proteonb.numerics.wspp import Parameters, Tree

    sizes = {"k": k, "var_spectrum": var_spectrum, "var_peptide": var_peptide, "var_protein": var_protein}
    model = Parameters(
        **{name: _SIZE.check(value, name) for name, value in sizes.items()},
        proline_factor=Parameter(kind=float, default=0).check(proline_factor, "proline_factor"),
    )
    rng = np.random.default_rng(check_seed(seed))
    truth, owner, sequences = _proteome(n_proteins, changed, effect, rng)
    prolines = np.array([sequence.count("P") for sequence in sequences], dtype=float)
    values, features = [], []
    for number in range(Parameter(kind=int, minimum=1, default=1).check(replicates, "replicates")):
        peptide, logged = _spectra_of(len(owner), rng)
        x = Tree(np.exp2(logged), peptide, owner, prolines, exact=True).draw(model, rng)
        x += grand_mean + truth["expected_log2fc"].to_numpy()[owner[peptide]]
        values.append(np.exp2(logged[:, None] + np.minimum(np.outer(x, [-1, 1]), 0)))
        columns = {"protein": truth.index[owner[peptide]], "sequence": sequences[peptide]}
        features.append(pd.DataFrame({**columns, "experiment": f"E{number + 1}"}))
    params = {"grand_mean": grand_mean, "changed": changed, "effect": effect, "replicates": replicates}
    summary = "Simulated spectra; these are not measurements."
    step = Step("simulate", "spectra", summary, params, seed, {"parameters": asdict(model)})
    return Simulation(_dataset(np.vstack(values), pd.concat(features), {"A": "A", "B": "B"}, step), truth)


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
) -> Simulation:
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
    params = {name: _SIZE.check(value, name) for name, value in params.items()}
    rng = np.random.default_rng(check_seed(seed))
    truth, owner, sequences = _proteome(n_proteins, changed, effect, rng)
    peptide = _spectra_of(len(owner), rng)[0]
    level = 11 + 7 * rng.beta(2, 3, len(peptide))
    treated = np.arange(len(groups)) % 2
    amounts = np.outer(truth["expected_log2fc"], treated) + rng.normal(
        0, noise / 2, (len(truth), len(groups))
    )
    loadings, slopes = rng.normal(0, loading, len(groups)), rng.normal(0, bend, len(groups))
    logged = level[:, None] + amounts[owner[peptide]] + loadings + np.outer(level - 14, slopes)
    logged = rng.normal(logged, noise * np.sqrt(1 + np.exp2(13 - logged)))
    unlabelled, shared, incomplete = rng.random((3, len(peptide))) < _SHARE.check(flawed, "flawed")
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
    return Simulation(_dataset(np.exp2(logged), pd.DataFrame(columns), groups, step), truth)
