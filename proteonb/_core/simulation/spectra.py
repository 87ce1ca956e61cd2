"""Random proteins, peptides and spectra, for the simulators of labelled samples."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.history import Step
from proteonb._core.parameters import Parameter
from proteonb._core.simulation.peptide_ions import INNER_RESIDUES
from proteonb.numerics import Array, Codes

SIZE = Parameter(kind=float, minimum=0, default=0)
SHARE = Parameter(kind=float, minimum=0, maximum=1, default=0)
_LENGTH = 14


def random_proteome(
    n_proteins: int, changed: float, effect: float, rng: np.random.Generator
) -> tuple[pd.DataFrame, Codes, np.ndarray]:
    """Draw the truth, and each peptide's protein and sequence."""
    n_proteins = Parameter(kind=int, minimum=3, default=3).check(n_proteins, "n_proteins")
    chosen = rng.permutation(n_proteins)[: round(SHARE.check(changed, "changed") * n_proteins)]
    change = np.zeros(n_proteins)
    change[chosen] = SIZE.check(effect, "effect") * (-1.0) ** np.arange(len(chosen))
    ids = pd.Index([f"SIM{number:05}" for number in range(1, n_proteins + 1)], dtype=object, name="protein")
    owner = np.repeat(np.arange(n_proteins), rng.geometric(0.22, n_proteins))
    residues = rng.choice(INNER_RESIDUES, (len(owner), _LENGTH))
    residues[:, -1] = rng.choice(["K", "R"], len(owner))
    truth = pd.DataFrame({"expected_log2fc": change, "changed": change != 0}, ids)
    return truth, owner, residues.view(f"U{_LENGTH}").ravel().astype(object)


def random_spectra(n_peptides: int, rng: np.random.Generator) -> tuple[Codes, Array]:
    """Draw each spectrum's peptide and log2 intensity. The intensities span four orders of magnitude."""
    peptide = np.repeat(np.arange(n_peptides), rng.geometric(0.35, n_peptides))
    return peptide, rng.normal(rng.normal(12, 1.5, n_peptides)[peptide], 1.7)


def spectra_dataset(
    from_frame: Callable[..., layers.D],
    values: Array,
    features: pd.DataFrame,
    groups: dict[str, str],
    step: Step,
) -> layers.D:
    """Build a Dataset of spectra × channels with `Dataset.from_frame`. `groups` has each channel's group."""
    features.index = pd.Index([f"psm{number}" for number in range(1, len(features) + 1)], dtype=object)
    frame = pd.DataFrame(values, features.index, list(groups))
    sheet = pd.DataFrame({"sample": list(groups), "group": list(groups.values())})
    info = {"simulated": True, "source": f"simulated {step.method}", **step.details}
    ds = from_frame(frame, sheet, level="psm", features=features, info=info)
    return layers.with_state(ds, history=(step,))
