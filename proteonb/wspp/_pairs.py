"""From runs and identifications to the model's input, for SILAC and ¹⁸O."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from proteonb._core.messages import counted, warn
from proteonb._core.peptides import Notation
from proteonb.errors import DataError
from proteonb.numerics import Array, Codes
from proteonb.numerics.jit import thread_map
from proteonb.wspp._envelope_fit import MIN_EFFICIENCY, fit_envelopes
from proteonb.wspp._labels import N_ISOTOPES, Envelopes, Silac, choose_labels
from proteonb.wspp._pair_scans import elution_peaks, nearest_scans, ranges_end_to_end, share_out
from proteonb.wspp._spectra import weights
from proteonb.xic import Run, read_run
from proteonb.xic._extraction import checked_settings, heights_between
from proteonb.xic._identifications import Sources, gather
from proteonb.xic._quantify import Runs, named_runs
from proteonb.xic._searches import check_times
from proteonb.xic._targets import Targets, prepare

_MEASURED = ("light", "heavy", "efficiency", "sq", "cosine")
_NO_LABEL, _NO_SIGNAL = "no residue to label", "no signal"
_REPEATED = "same scans as another identification"
# A partner is there if the scans that show it hold this share of the pair's signal. Noise hits few scans.
_MIN_PRESENCE = 0.3
# As a share of the squared intensity. It keeps the weight of a perfect fit finite.
_MIN_MISFIT = 1e-12


def quantify_pairs(
    runs: Runs,
    identifications: Sources,
    *,
    labelling: str = "18o",
    labels: Mapping[str, str] | None = None,
    cleaves: str = "KR",
    q_value: float | None = None,
    modifications: Mapping[str, float | str] | None = None,
    fixed: Mapping[str, str] | None = None,
    ppm: float = 10.0,
    min_cosine: float = 0.9,
    min_signal_to_noise: float = 3.0,
    window: float = 120.0,
    max_gap: float = 15.0,
    reach: float = 15.0,
    keep_failed: bool = False,
) -> pd.DataFrame:
    """Measure the ratios of SILAC or ¹⁸O pairs in high-resolution MS1 scans, with their fitting weights.

    The light and heavy isotope envelopes are fitted together. For ¹⁸O the fit includes the labelling
    efficiency, after Ramos-Fernández et al. 2007 (Mol Cell Proteomics 6:1274). Either partner may be the
    identified one. Identifications of one elution peak share out its scans, so no signal counts twice.

    Parameters
    ----------
    runs, identifications, q_value, modifications, fixed
        As in `proteonb.xic.quantify`.
    labelling
        ``"18o"`` or ``"silac"``.
    labels
        SILAC's heavy label of each residue, from Lys4, Lys6, Lys8, Arg6 and Arg10. The default is those that
        the identifications name, and otherwise ``{"K": "Lys8", "R": "Arg10"}``.
    cleaves
        The residues after which the protease exchanges ¹⁸O. Peptides that end in another have no ratio.
    ppm, min_signal_to_noise, window, max_gap, reach
        How the elution peak is found, as in `proteonb.xic.quantify`.
    min_cosine
        The least cosine between the observed and the theoretical peaks, in a scan and in the pair's fit, and
        between the two partners' chromatograms.
    keep_failed
        Also return the identifications that gave no ratio, and a column with the ``reason``.

    Returns
    -------
    pandas.DataFrame
        What `fit` takes, a row per identification: ``protein``, ``peptide`` (unlabelled), ``log2_ratio``
        (heavy over light), ``weight``, the misfit ``sq``, the amounts ``light`` and ``heavy``, the
        ``efficiency`` for ¹⁸O, and where it was measured. ``attrs["left_out"]`` counts the failures.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_pairs(n_peptides=60, efficiency=(0.8, 0.8))
    >>> pairs = pn.wspp.quantify_pairs(study.runs, study.identifications, labelling="18o")
    >>> round(float(pairs["efficiency"].median()), 1)
    0.8
    """
    settings = checked_settings(
        ppm=ppm,
        min_cosine=min_cosine,
        min_signal_to_noise=min_signal_to_noise,
        window=window,
        max_gap=max_gap,
        reach=reach,
    )
    sources = named_runs(runs)
    matches, cautions = gather(identifications, q_value)
    identified = map(Notation(modifications, fixed).read, matches["modified_sequence"].unique())
    chosen = choose_labels(labelling, labels, cleaves, identified)
    targets = prepare(matches, list(sources), modifications, fixed, chosen)
    sequences = list(targets.features["sequence"])
    shifts = chosen.mass_shifts(sequences)
    faults = np.where((targets.faults == "") & (shifts == 0), _NO_LABEL, targets.faults)
    # A trace of a single scan is enough, as the ratio needs no area.
    pairs = _Pairs(targets, shifts, chosen.envelopes(sequences, targets.atoms), settings | {"min_points": 1})

    names, simulated = list(sources), []

    def measure_run(column: int) -> pd.DataFrame:
        source = sources[names[column]]
        run = source if isinstance(source, Run) else read_run(source)
        simulated.append(run.simulated)
        rows = np.flatnonzero((targets.run == column) & (faults == "")[targets.ion])
        check_times(names[column], run, targets.rt[rows])
        return pairs.measure(run, rows)

    measured = pd.concat(thread_map(measure_run, range(len(names)), "Quantifying pairs"))
    measured = measured.reindex(range(len(targets.ion)))
    measured["reason"] = (
        measured["reason"].astype(object).where(faults[targets.ion] == "", faults[targets.ion])
    )
    table = _tabulate(targets, names, measured, labelling)

    left_out = {why: int(count) for why, count in table["reason"].value_counts().items() if why}
    for caution in (*cautions, *targets.cautions, *_check_yield(table, names, isinstance(chosen, Silac))):
        warn(caution)
    table = table if keep_failed else table[table["reason"] == ""].drop(columns="reason")
    table.attrs = {
        "ratio": "heavy / light",
        "labelling": labelling,
        "simulated": any(simulated),
        "summary": " ".join([matches.attrs["summary"], *targets.notes]),
        "left_out": {} if keep_failed else left_out,
    }
    if isinstance(chosen, Silac):
        table.attrs["labels"] = {residue: label.name for residue, label in chosen.by_residue.items()}
    return table


@dataclass(frozen=True)
class _Pairs:
    """The pairs to look for: their light ions, the heavy forms' added daltons, and their peaks."""

    targets: Targets
    shifts: Array
    envelopes: Envelopes
    settings: Mapping[str, float]

    def measure(self, run: Run, rows: Codes) -> pd.DataFrame:
        """Fit some identifications of one run. The table is indexed by `rows`."""
        table = pd.DataFrame(np.nan, rows, [*_MEASURED, "n_scans"])
        reasons = np.full(len(rows), _NO_SIGNAL, dtype=object)
        pair, times = self.targets.ion[rows], self.targets.rt[rows]
        mz, charge = (self.targets.features[name].to_numpy(float)[pair] for name in ("mz", "charge"))
        partners = np.array([mz, mz + self.shifts[pair] / charge])
        first, last = elution_peaks(run, partners, charge, self.targets.patterns[pair], times, self.settings)

        found = np.flatnonzero(first >= 0)
        reasons[found] = _REPEATED
        first, last = share_out(pair[found], nearest_scans(run, times[found]), first[found], last[found])
        has_scans = last >= first
        found, first, last = found[has_scans], first[has_scans], last[has_scans]
        reasons[found] = _NO_SIGNAL

        scans, spectrum = ranges_end_to_end(first, last)
        slack = self.settings["ppm"] * 1e-6
        lowest, highest = (
            (mz[found, None] + daltons[pair[found]] / charge[found, None]) * (1 + side * slack)
            for daltons, side in ((self.envelopes.lowest, -1), (self.envelopes.highest, 1))
        )
        heights, noise = heights_between(run, scans, spectrum, lowest, highest)
        # A trace bridges scans that lack the pair. Those are left out here.
        has_signal = heights.any(axis=1)
        measurable, spectrum = np.unique(spectrum[has_signal], return_inverse=True)
        if (found := found[measurable]).size:
            patterns = self.envelopes.patterns[pair[found]]
            fits = fit_envelopes(heights[has_signal], noise[has_signal], spectrum, patterns)
            table.iloc[found] = np.column_stack(
                [*(getattr(fits, name) for name in _MEASURED), np.bincount(spectrum)]
            )
            has_light, has_heavy = _partners_present(heights[has_signal], spectrum)
            failures = {
                "only the light partner": ~has_heavy | (fits.heavy == 0),
                "only the heavy partner": ~has_light | (fits.light == 0),
                "poor fit of the envelope": ~(fits.cosine >= self.settings["min_cosine"]),
                "partners do not elute together": ~(fits.coelution >= self.settings["min_cosine"]),
                f"labelling efficiency below {MIN_EFFICIENCY}": fits.efficiency <= MIN_EFFICIENCY,
            }
            reasons[found] = np.select(list(failures.values()), list(failures), "")
        return table.assign(reason=reasons)


def _partners_present(heights: Array, spectrum: Codes) -> list[np.ndarray]:
    """Tell for each spectrum whether its scans show the light partner, and the heavy one."""
    signal = heights.sum(axis=1)
    needed = _MIN_PRESENCE * np.bincount(spectrum, signal)
    # One of the first two isotopes is the tallest.
    shown = (heights[:, first : first + 2].any(axis=1) for first in (0, N_ISOTOPES))
    return [np.bincount(spectrum, signal * is_shown) >= needed for is_shown in shown]


def _tabulate(targets: Targets, runs: list[str], measured: pd.DataFrame, labelling: str) -> pd.DataFrame:
    ions = targets.features.iloc[targets.ion].reset_index(drop=True)
    light, heavy = (measured[name].where(measured["reason"] == "").to_numpy() for name in ("light", "heavy"))
    sq = np.fmax(measured["sq"].to_numpy(), _MIN_MISFIT * np.maximum(light, heavy) ** 2)
    columns = {
        "protein": ions["protein"],
        "peptide": ions["modified_sequence"],
        "log2_ratio": np.log2(heavy / light),
        "weight": weights(light, heavy, labelling=labelling, sq=sq),
        "sq": sq,
        **{name: measured[name] for name in ("light", "heavy", "efficiency", "cosine")},
        "run": np.array(runs, dtype=object)[targets.run],
        "rt": targets.rt,
        "n_scans": measured["n_scans"].fillna(0).astype(int),
        **{name: ions[name] for name in ("charge", "mz", "sequence", "unique")},
        "reason": measured["reason"],
    }
    table = pd.DataFrame(columns).rename_axis("spectrum")
    return table.drop(columns="efficiency") if labelling == "silac" else table


def _check_yield(table: pd.DataFrame, runs: list[str], is_silac: bool) -> list[str]:
    """Refuse a result without any ratio, and caution of runs in which many identifications gave none."""
    option = "labels" if is_silac else "cleaves"
    advice = f"Check labelling=, {option}= and ppm=, and that the files belong together."

    def failures(reasons: pd.Series) -> str:
        return "; ".join(f"{count:,} {why}" for why, count in reasons.value_counts().items() if why)

    if (table["reason"] != "").all():
        raise DataError(f"No pair was quantified: {failures(table['reason'])}. {advice}")
    cautions = []
    tried = table[table["reason"] != _REPEATED]
    for run in runs:
        reasons = tried.loc[tried["run"] == run, "reason"]
        if reasons.empty:
            cautions.append(f"The run {run!r} has no identifications, so it has no pairs.")
        elif (reasons != "").mean() > 1 / 3:
            cautions.append(
                f"In {run!r}, {(reasons != '').sum():,} of {counted(len(reasons), 'identification')} gave no "
                f"ratio: {failures(reasons)}. {advice}"
            )
    return cautions
