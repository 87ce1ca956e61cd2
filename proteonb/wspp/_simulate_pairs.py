"""A simulated MS1 run of SILAC or ¹⁸O pairs with known ratios."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from proteonb._core.checks import check_seed
from proteonb._core.chemistry import MASSES
from proteonb._core.files import PathLike
from proteonb._core.parameters import Parameter
from proteonb._core.peptides import Notation, mass_to_charge
from proteonb._core.simulation.peptide_ions import random_study
from proteonb._core.simulation.spectra import SHARE, SIZE
from proteonb.errors import MethodError
from proteonb.wspp._envelope_fit import oxygen_shares
from proteonb.wspp._labels import Silac, choose_labels
from proteonb.xic import Run
from proteonb.xic._simulate import SCAN_SECONDS, simulate_scan
from proteonb.xic._write_mzml import write_runs

_TYPICAL_AREA, _PEAK_SD = 2.0**22, 5.0
_PEPTIDE_SD, _PROTEIN_SD = 0.05, 0.05


@dataclass(frozen=True, eq=False)
class SimulatedPairs:
    """A simulated run of labelled pairs, and what is true of it.

    Attributes
    ----------
    runs, identifications
        What `proteonb.wspp.quantify_pairs` takes.
    peptides
        A row per peptide: its ``protein``, its ``log2_ratio`` (heavy over light) and any ``efficiency``.
    truth
        A row per protein, with ``expected_log2fc`` and ``changed``.

    Examples
    --------
    >>> import proteonb as pn
    >>> list(pn.datasets.simulate_pairs(n_peptides=30).peptides)
    ['protein', 'log2_ratio', 'efficiency']
    """

    runs: list[Run]
    identifications: pd.DataFrame
    peptides: pd.DataFrame
    truth: pd.DataFrame

    def write(self, folder: PathLike) -> tuple[list[Path], Path]:
        """Write the run as mzML and ``identifications.tsv``, and return their paths."""
        return write_runs(self.runs, self.identifications, Path(folder))

    def __repr__(self) -> str:
        n_matches = len(self.identifications)
        return f"<SimulatedPairs: {len(self.peptides):,} peptides, {n_matches:,} identifications>"


def simulate_pairs(
    labelling: str = "18o",
    *,
    n_peptides: int = 900,
    n_scans: int = 1000,
    efficiency: tuple[float, float] = (0.7, 0.95),
    changed: float = 0.0,
    effect: float = 1.0,
    seed: int = 0,
) -> SimulatedPairs:
    """Simulate one centroided MS1 run of a light and a heavy sample, with identifications.

    The peaks and the noise are those of `simulate_runs`. Half the peptides have a second charge state. Each
    ion is identified once or twice, as its light or its heavy form. Peptides and proteins have errors of
    their own, each with an SD of 0.05 in log2 units.

    Parameters
    ----------
    labelling
        ``"18o"``, or ``"silac"`` with Lys8 and Arg10.
    n_peptides
        How many peptides; about six belong to a protein.
    n_scans
        Scans in the run, 1.2 s apart.
    efficiency
        The range from which each peptide's ¹⁸O labelling efficiency is drawn.
    changed, effect, seed
        As in `simulate_spectra`.

    Examples
    --------
    >>> import proteonb as pn
    >>> len(pn.datasets.simulate_pairs("silac", n_peptides=30).truth)
    5
    """
    labels = choose_labels(labelling, None, "KR", [])
    n_peptides = Parameter(kind=int, minimum=1, default=1).check(n_peptides, "n_peptides")
    n_scans = Parameter(kind=int, minimum=50, default=0).check(n_scans, "n_scans")
    if np.shape(efficiency) != (2,):
        raise MethodError(f"efficiency must be a range, as in (0.7, 0.95), not {efficiency!r}.")
    lowest, highest = sorted(SHARE.check(limit, "efficiency") for limit in efficiency)
    rng = np.random.default_rng(check_seed(seed))
    study = random_study(n_peptides, 1, ["light"], changed, SIZE.check(effect, "effect"), rng)
    features, sequences = study.features, list(study.features["sequence"])

    protein_ratios = study.truth["expected_log2fc"] + rng.normal(0, _PROTEIN_SD, len(study.truth))
    ratios = protein_ratios[features["protein"]].to_numpy() + rng.normal(0, _PEPTIDE_SD, n_peptides)
    peptides = pd.DataFrame(
        {"protein": features["protein"].to_numpy(), "log2_ratio": ratios},
        pd.Index(features["modified_sequence"], name="peptide"),
    )
    heavy_shares = np.array([[0.0, 1.0]])  # peptides × species
    if not isinstance(labels, Silac):
        peptides["efficiency"] = rng.uniform(lowest, highest, n_peptides)
        heavy_shares = oxygen_shares(peptides["efficiency"].to_numpy())
    amounts = heavy_shares * np.exp2(ratios / 2)[:, None]
    amounts[:, 0] += np.exp2(-ratios / 2)
    envelopes = labels.envelopes(sequences, study.atoms)
    patterns = np.einsum("ns,nsp->np", amounts, envelopes.patterns)
    light_mass = study.atoms @ MASSES
    peak_masses = light_mass[:, None] + (envelopes.lowest + envelopes.highest) / 2

    # From here on, a row per ion.
    second = np.flatnonzero(rng.random(n_peptides) < 0.5)
    peptide = np.r_[np.arange(n_peptides), second]
    charge = np.r_[features["charge"], features["charge"].to_numpy()[second] + 1]
    times = SCAN_SECONDS * np.arange(1, n_scans + 1)
    apexes = (times[-1] * rng.uniform(0.1, 0.9, n_peptides))[peptide]
    widths = (_PEAK_SD * rng.lognormal(0, 0.2, n_peptides))[peptide]
    areas = _TYPICAL_AREA * np.exp2(study.amounts[peptide, 0] + rng.normal(0, 0.7, len(peptide)))
    peaks = mass_to_charge(peak_masses[peptide], charge[:, None]), patterns[peptide]
    run = Run(
        "mixture", (simulate_scan(time, *peaks, areas, apexes, widths, rng) for time in times), simulated=True
    )

    ion = np.repeat(np.arange(len(peptide)), rng.integers(1, 3, len(peptide)))
    is_heavy, owner = rng.random(len(ion)) < 0.5, peptide[ion]
    heavy_names = _heavy_names(list(peptides.index), labelling)
    matches = {
        "run": run.name,
        "modified_sequence": np.where(is_heavy, heavy_names[owner], peptides.index[owner]),
        "charge": charge[ion],
        "mz": mass_to_charge(
            light_mass[owner] + is_heavy * labels.mass_shifts(sequences)[owner], charge[ion]
        ),
        "protein": peptides["protein"].to_numpy()[owner],
        "rt_s": apexes[ion] + widths[ion] * rng.uniform(-1.2, 1.2, len(ion)),
    }
    return SimulatedPairs([run], pd.DataFrame(matches), peptides, study.truth)


def _heavy_names(names: list[str], labelling: str) -> np.ndarray:
    notation = Notation(fixed={"K": "Lys8", "R": "Arg10"} if labelling == "silac" else {"c": "Label:18O(2)"})
    return np.array([str(notation.read(name)) for name in names], dtype=object)
