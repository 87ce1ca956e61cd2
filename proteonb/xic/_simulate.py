"""Simulated MS1 runs with known peak areas."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from proteonb._core.chemistry import ISOTOPE_SHARES
from proteonb._core.files import PathLike, write_text
from proteonb._core.parameters import Parameter
from proteonb._core.simulation.peptide_ions import random_ions, random_study
from proteonb.numerics import Array
from proteonb.xic._isotopes import NEUTRON_SPACING, isotope_patterns
from proteonb.xic._run import Run
from proteonb.xic._write_mzml import write_runs

SCAN_SECONDS, _PEAK_SD, _PPM_SD = 1.2, 5.0, 1.5
_TYPICAL_AREA, _DETECTION_LIMIT, _NOISE_PEAKS = 2.0**23, 400.0, 150


@dataclass(frozen=True, eq=False)
class SimulatedRuns:
    """Simulated runs, and what is true of them.

    Attributes
    ----------
    runs, identifications, samples
        What `proteonb.xic.quantify` takes.
    areas, apexes
        Ions × runs: the true area, which is 0 for an absent ion, and the true apex in seconds.
    truth
        A row per protein, with ``expected_log2fc`` (each later group over the first) and ``changed``.

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.datasets.simulate_runs(n_ions=30, replicates=1).areas.shape
    (30, 2)
    """

    runs: list[Run]
    identifications: pd.DataFrame
    samples: pd.DataFrame
    areas: pd.DataFrame
    apexes: pd.DataFrame
    truth: pd.DataFrame

    def write(self, folder: PathLike) -> tuple[list[Path], Path]:
        """Write an mzML file per run, ``identifications.tsv`` and ``samples.csv``; return the first two."""
        write_text(Path(folder) / "samples.csv", self.samples.to_csv(index=False))
        return write_runs(self.runs, self.identifications, Path(folder))

    def __repr__(self) -> str:
        return f"<SimulatedRuns: {len(self.areas):,} ions in {len(self.runs)} runs>"


def simulate_runs(
    *,
    n_ions: int = 600,
    replicates: int = 3,
    groups: Sequence[str] = ("A", "B"),
    n_scans: int = 1000,
    changed: float = 0.2,
    effect: float = 1.585,
    noise: float = 0.1,
    identified: float = 0.7,
    absent: float = 0.05,
    n_background: int | None = None,
    fractions: int = 1,
    seed: int = 0,
) -> SimulatedRuns:
    """Simulate centroided MS1 runs, with identifications and known areas.

    Each ion elutes as a Gaussian peak of three isotopes, with errors in m/z and height, above a detection
    limit and among noise peaks. Each run has its own loading and its own nonlinear drift in time.

    Parameters
    ----------
    n_ions, replicates, groups, changed, effect, noise, seed
        As in `simulate_ions`. The default effect is threefold.
    n_scans
        Scans per run, 1.2 s apart.
    identified
        The chance that a run identifies an ion that it holds.
    absent
        The chance that a run does not hold an ion, so that any transfer of it is false.
    n_background
        Further ions, never identified, which can be mistaken for the others; by default `n_ions`.
    fractions
        Runs per sample. A third of the ions then straddle two fractions, in shares that differ by sample.

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.datasets.simulate_runs(n_ions=30, replicates=2)
    <SimulatedRuns: 30 ions in 4 runs>
    """
    Parameter(kind=int, minimum=50, default=0).check(n_scans, "n_scans")
    Parameter(kind=float, minimum=0, default=0).check(noise, "noise")
    for name, share in {"identified": identified, "absent": absent}.items():
        Parameter(kind=float, minimum=0, maximum=1, default=0).check(share, name)
    rng = np.random.default_rng(seed)
    study = random_study(n_ions, replicates, groups, changed, effect, rng)
    n_others = Parameter(kind=int, minimum=0).check(
        n_ions if n_background is None else n_background, "n_background"
    )
    others, other_atoms = random_ions(n_others, rng)
    names, times = study.samples["sample"], SCAN_SECONDS * np.arange(1, n_scans + 1)
    shape = n_ions + n_others, len(names)

    logged = np.vstack([study.amounts, np.tile(rng.normal(-1, 1.9, (n_others, 1)), shape[1])])
    areas = _TYPICAL_AREA * np.exp2(logged + rng.normal(0, 0.3, shape[1]) + rng.normal(0, noise, shape))
    areas[rng.random(shape) < absent] = 0
    samples = study.samples
    if Parameter(kind=int, minimum=1, default=1).check(fractions, "fractions") > 1:
        areas, samples = _fractionate(areas, samples, fractions, rng)
        names, shape = samples["run"], (shape[0], len(samples))
    place = rng.uniform(0.15, 0.85, (shape[0], 1))
    drift = rng.uniform(-0.04, 0.04, shape[1]) + rng.uniform(-0.03, 0.03, shape[1]) * np.sin(
        2 * np.pi * place
    )
    apexes = times[-1] * (place + drift) + rng.normal(0, 1.5, shape)
    widths = _PEAK_SD * rng.lognormal(0, 0.2, shape[0])
    mz, charge = (np.r_[study.features[column], others[column]] for column in ("mz", "charge"))
    isotopes = mz[:, None] + np.arange(3) * NEUTRON_SPACING / charge[:, None]
    patterns = isotope_patterns(np.vstack([study.atoms, other_atoms]), ISOTOPE_SHARES)

    runs = []
    for name, area, apex in zip(names, areas.T, apexes.T, strict=True):
        scans = (simulate_scan(time, isotopes, patterns, area, apex, widths, rng) for time in times)
        runs.append(Run(name, scans, simulated=True))
    ion, run = np.nonzero((areas[:n_ions] > 0) & (rng.random((n_ions, shape[1])) < identified))
    matches = study.features.iloc[ion][["modified_sequence", "charge", "protein"]].reset_index(drop=True)
    matches.insert(0, "run", names.to_numpy()[run])
    matches["rt_s"] = apexes[ion, run] + widths[ion] * rng.uniform(-1.2, 1.2, len(ion))
    tables = (pd.DataFrame(values[:n_ions], study.features.index, names) for values in (areas, apexes))
    return SimulatedRuns(runs, matches, samples, next(tables), next(tables), study.truth)


def _fractionate(
    areas: Array, samples: pd.DataFrame, n_fractions: int, rng: np.random.Generator
) -> tuple[Array, pd.DataFrame]:
    """Spread areas (ions × samples) over fractions. Give them as ions × runs, with a sheet of the runs."""
    n_ions, n_samples = areas.shape
    straddles = rng.binomial(1, 1 / 3, size=(n_ions,))
    first = rng.integers(n_fractions - straddles)
    later_share = straddles[:, None] * rng.uniform(0.2, 0.8, areas.shape)
    parts = np.zeros((n_ions, n_samples, n_fractions))
    parts[np.arange(n_ions), :, first] = areas * (1 - later_share)
    parts[np.arange(n_ions), :, first + straddles] += areas * later_share
    sheet = samples.merge(pd.Series(range(1, n_fractions + 1), name="fraction"), how="cross")
    sheet.insert(0, "run", sheet["sample"] + "_F" + sheet["fraction"].astype(str))
    return parts.reshape(n_ions, -1), sheet


def simulate_scan(
    time: float,
    isotopes: Array,
    patterns: Array,
    areas: Array,
    apexes: Array,
    widths: Array,
    rng: np.random.Generator,
) -> tuple[float, Array, Array]:
    """Draw one scan of Gaussian elution peaks. `isotopes` (m/z) and `patterns` are ions × isotope peaks."""
    near = np.flatnonzero(np.abs(time - apexes) < 5 * widths)
    flow = areas[near] * np.exp(-0.5 * ((time - apexes[near]) / widths[near]) ** 2) / widths[near]
    heights = (flow[:, None] / np.sqrt(2 * np.pi) * patterns[near]).ravel()
    heights *= rng.normal(1, 0.06, len(heights))
    seen = heights > _DETECTION_LIMIT
    mz = isotopes[near].ravel()[seen] * rng.normal(1, _PPM_SD * 1e-6, seen.sum())
    floor = _DETECTION_LIMIT * (1 + rng.exponential(0.7, _NOISE_PEAKS))
    return time, np.r_[mz, rng.uniform(300, 1600, _NOISE_PEAKS)], np.r_[heights[seen], floor]
