"""What the simulators of ions and of runs share: random tryptic ions, their proteins and the design."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from proteonb._core import peptides
from proteonb._core.parameters import Parameter
from proteonb.errors import MethodError
from proteonb.numerics import Array

INNER_RESIDUES = np.array(list("AAAACDDDEEEEFFGGGGHHIIIKLLLLLMNNPPPQQSSSSTTTVVVVWYY"))
_IONS_PER_PROTEIN = 6


@dataclass(frozen=True)
class IonStudy:
    """Ions with their atoms, the sample sheet, the proteins' truth, and true log2 amounts: ions × runs."""

    features: pd.DataFrame
    atoms: Array
    samples: pd.DataFrame
    truth: pd.DataFrame
    amounts: Array


def random_ions(size: int, rng: np.random.Generator) -> tuple[pd.DataFrame, Array]:
    """Draw distinct ions. Longer peptides tend to carry more charge; every cysteine is alkylated."""
    sequences: dict[str, None] = {}
    while len(sequences) < size:
        lengths = np.minimum(6 + rng.negative_binomial(4, 0.36, size - len(sequences)), 34)
        residues = "".join(rng.choice(INNER_RESIDUES, lengths.sum()))
        ends = zip(np.cumsum(lengths), lengths, rng.choice(["K", "R"], len(lengths)), strict=True)
        sequences |= dict.fromkeys(residues[end - length : end] + last for end, length, last in ends)
    notation = peptides.Notation(fixed={"C": "Carbamidomethyl"})
    parsed = [notation.read(sequence) for sequence in sequences]
    atoms, mass = peptides.compositions(parsed)
    charge = 2 + rng.binomial(2, np.clip((mass - 700) / 3500, 0.02, 0.7))
    names = [str(peptide) for peptide in parsed]
    table = {"sequence": list(sequences), "modified_sequence": names, "charge": charge}
    ids = pd.Index([f"{name}/{z}" for name, z in zip(names, charge, strict=True)], name="ion")
    return pd.DataFrame({**table, "mz": peptides.mass_to_charge(mass, charge)}, ids), atoms


def random_study(
    n_ions: int,
    replicates: int,
    groups: Sequence[str],
    changed: float,
    effect: float,
    rng: np.random.Generator,
) -> IonStudy:
    """Draw ions of proteins, of which a share go up or down by `effect` in every group after the first."""
    for name, count in {"n_ions": n_ions, "replicates": replicates}.items():
        Parameter(kind=int, minimum=1, default=1).check(count, name)
    Parameter(kind=float, minimum=0, maximum=1, default=0).check(changed, "changed")
    if not groups or len(set(groups)) < len(groups):
        raise MethodError(f"groups must be distinct names, not {groups!r}.")
    features, atoms = random_ions(n_ions, rng)
    n_proteins = max(1, n_ions // _IONS_PER_PROTEIN)
    owner = np.sort(np.r_[np.arange(n_proteins), rng.integers(n_proteins, size=n_ions - n_proteins)])
    proteins = pd.Index([f"SIM{number + 1:05d}" for number in range(n_proteins)], name="protein")
    features.insert(0, "protein", proteins[owner])
    log2fc = np.zeros(n_proteins)
    moved = rng.choice(n_proteins, round(changed * n_proteins), replace=False)
    log2fc[moved] = effect * np.resize([1, -1], len(moved))
    rows = [(f"{group}{number + 1}", group) for group in groups for number in range(replicates)]
    level = rng.normal(0, 1.5, n_proteins)[owner] + rng.normal(0, 1.2, n_ions)
    amounts = level[:, None] + np.outer(log2fc[owner], np.arange(len(rows)) >= replicates)
    truth = pd.DataFrame({"expected_log2fc": log2fc, "changed": log2fc != 0}, proteins)
    return IonStudy(features, atoms, pd.DataFrame(rows, columns=["sample", "group"]), truth, amounts)
