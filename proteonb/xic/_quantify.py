"""From runs and identifications to an ion-level Dataset."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from proteonb._core import layers, sheet
from proteonb._core.files import PathLike
from proteonb._core.history import Step
from proteonb._core.messages import counted, listing
from proteonb.dataset import Dataset
from proteonb.errors import DataError
from proteonb.numerics import Array, summaries
from proteonb.numerics.jit import thread_map
from proteonb.numerics.progress import track
from proteonb.xic._alignment import MIN_ANCHORS, RtModel, align
from proteonb.xic._extraction import REASONS, Peaks, checked_settings, search
from proteonb.xic._identifications import Sources, gather
from proteonb.xic._result import Quantification
from proteonb.xic._run import Run, run_name
from proteonb.xic._spectra import open_run, read_run
from proteonb.xic._targets import Targets, prepare

Runs = PathLike | Run | Iterable[PathLike | Run] | Mapping[str, PathLike | Run]

# Decoy masses: multiples of 1.0005 Da land where other peptides lie, and these are no common modification.
_DECOY_SHIFTS = 1.0005 * np.array([-11, -9, 9, 11])
_NOT_TRIED = "not identified"
_NO_DONOR = "not identified, and quantified in no other run"
_NO_MODEL = "not identified, and too few anchors to transfer"


def quantify(
    runs: Runs,
    identifications: Sources,
    *,
    samples: PathLike | pd.DataFrame | None = None,
    transfer: bool = True,
    q_value: float | None = None,
    modifications: Mapping[str, float | str] | None = None,
    fixed: Mapping[str, str] | None = None,
    ppm: float = 10.0,
    min_cosine: float = 0.9,
    min_signal_to_noise: float = 3.0,
    window: float = 120.0,
    max_gap: float = 15.0,
    reach: float = 15.0,
    transfer_reach: float = 45.0,
    min_points: int = 3,
) -> Quantification:
    """Quantify identified ions by the areas of their MS1 chromatograms, after LFQuant.

    The steps are those of Zhang et al. 2012 (Proteomics 12:3475); the thresholds are proteonb's. Each core
    holds one run in memory at a time, so a file is read once more for the transfers.

    Parameters
    ----------
    runs
        Centroided mzML or mzXML files, or `Run` objects; or a mapping from names to them.
    identifications, q_value
        As in `read_identifications`. They are matched to the runs by file name.
    samples
        The sample sheet or its path, with the runs' names under ``sample``.
    transfer
        Whether to look for an ion in the runs that did not identify it.
    modifications
        Further modifications by name, each with its mass or its formula, such as ``"C2H3NO"``.
    fixed
        Modifications that the sequences leave unwritten, as in ``{"C": "Carbamidomethyl"}``; ``"n"`` and
        ``"c"`` are the ends. By default that one is added if the stated m/z show it.
    ppm
        How far an isotope peak may lie from its theoretical m/z.
    min_cosine
        The least cosine between a scan's three isotope peaks and the theoretical pattern.
    min_signal_to_noise
        The least ratio of the tallest of them to the scan's 5th-percentile intensity.
    window
        How many seconds a trace may extend to either side of its start.
    max_gap
        The longest stretch of a trace, in seconds, between scans that show the ion.
    reach, transfer_reach
        How many seconds the first such scan may lie from the identification, or from the transferred time.
    min_points
        The fewest such scans in a trace.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_runs(n_ions=60, replicates=2)
    >>> ions = pn.xic.quantify(study.runs, study.identifications, samples=study.samples).ions
    >>> ions.level, ions.groups
    ('ion', ('A', 'B'))
    """
    settings = checked_settings(
        ppm=ppm,
        min_cosine=min_cosine,
        min_signal_to_noise=min_signal_to_noise,
        window=window,
        max_gap=max_gap,
        reach=reach,
        transfer_reach=transfer_reach,
        min_points=min_points,
    )
    sources = named_runs(runs)
    joined = _join(samples, list(sources))
    sources = {name: sources[name] for name in joined.samples.index} if joined else sources
    matches, cautions = gather(identifications, q_value)
    summary = matches.attrs["summary"]
    if joined:
        matches = matches[~matches["run"].isin(joined.step.details["dropped"])]
    targets = prepare(matches, list(sources), modifications, fixed)
    work = _Work(sources, targets, settings)
    work.search_identified()
    work.align_runs()
    if transfer and len(sources) > 1:
        work.search_transferred()
    read = Step(
        "read",
        "identifications",
        " ".join([summary, *targets.notes]),
        {"q_value": q_value, "modifications": modifications, "fixed": fixed},
        cautions=(*cautions, *targets.cautions),
    )
    return work.finish(read, joined, transfer)


def named_runs(runs: Runs) -> dict[str, Any]:
    """Name the runs, and check that their files exist before any is read."""
    if isinstance(runs, Mapping):
        named = [(str(name), run) for name, run in runs.items()]
    else:
        many = isinstance(runs, Iterable) and not isinstance(runs, str | os.PathLike)
        listed: list[Any] = list(runs) if many else [runs]  # type: ignore[arg-type]
        named = [(run.name if isinstance(run, Run) else run_name(run), run) for run in listed]
    if not named:
        raise DataError("No runs were given. Pass a list of mzML or mzXML files.")
    if repeated := [name for name, count in Counter(name for name, _ in named).items() if count > 1]:
        raise DataError(f"Several runs are called {listing(repeated)}. Name them: runs={{name: path}}.")
    for _, run in named:
        if not isinstance(run, Run):
            open_run(run)
    return dict(named)


def _join(samples: PathLike | pd.DataFrame | None, names: Sequence[str]) -> sheet.Joined | None:
    if samples is None:
        return None
    if not isinstance(samples, pd.DataFrame):
        from proteonb.io import read_samples

        samples = read_samples(samples)
    table = sheet.tidy_sheet(samples)
    return sheet.join(table.rename(index=lambda name: name if name in names else run_name(name)), names)


class _Work:
    """The matrices of ions × runs, filled in by one search after another."""

    def __init__(self, sources: Mapping[str, Any], targets: Targets, settings: dict[str, Any]) -> None:
        self.names, self.sources = list(sources), list(sources.values())
        self.targets, self.settings = targets, settings
        self.mz, self.charge = (targets.features[column].to_numpy(float) for column in ("mz", "charge"))
        shape = len(self.mz), len(self.names)
        self.facts: dict[str, np.ndarray] = {
            **{name: np.full(shape, np.nan) for name in ("area", "start", "left", "apex", "right")},
            "spectral_count": np.zeros(shape, np.int32),
            "transferred": np.zeros(shape, bool),
            "cut_off": np.zeros(shape, bool),
            "reason": np.full(shape, _NOT_TRIED, dtype=object),
        }
        np.add.at(self.facts["spectral_count"], (targets.ion, targets.run), 1)
        self.times: list[Array] = [np.empty(0)] * shape[1]
        self.searches: list[list[Peaks]] = [[] for _ in self.names]
        self.models: dict[tuple[int, int], RtModel] = {}
        self.attempted, self.decoy_hits = np.zeros(shape[1], np.int64), np.zeros(shape[1])
        self.simulated = False
        self.cautions: list[str] = []

    def search_identified(self) -> None:
        targets = self.targets

        def search_run(column: int) -> None:
            run = self._load(column)
            own = (targets.run == column) & (targets.faults == "")[targets.ion]
            check_times(self.names[column], run, targets.rt[own])
            self._record(column, self._search(run, targets.ion[own], targets.rt[own], self.settings["reach"]))

        thread_map(search_run, range(len(self.names)), "Quantifying identified ions")
        tried = (self.facts["spectral_count"] > 0) & (targets.faults == "")[:, None]
        for name, own, reasons in zip(self.names, tried.T, self.facts["reason"].T, strict=True):
            if not own.any():
                self.cautions.append(f"The run {name!r} has no identifications, so it has no values.")
            elif outside := int((reasons == REASONS[1]).sum()):
                self.cautions.append(
                    f"In {name!r}, {counted(outside, 'ion')} identified outside the time of its MS1 scans "
                    "stayed missing. Check that the run is complete."
                )
            elif 2 * (reasons == "").sum() < own.sum():
                self.cautions.append(
                    f"Only {(reasons == '').sum():,} of the {own.sum():,} ions identified in {name!r} were "
                    "found there. Check that the files belong together, and that ppm= suits the instrument."
                )

    def align_runs(self) -> None:
        apexes = self.facts["apex"]
        for pair in track(list(combinations(range(len(self.names)), 2)), "Aligning runs"):
            if (summaries.count(apexes[:, pair], axis=1) == 2).sum() >= MIN_ANCHORS:
                self.models[pair] = align(*apexes[:, pair].T)
                self.models[pair[::-1]] = self.models[pair].inverse()

    def search_transferred(self) -> None:
        apexes = self.facts["apex"].copy()  # Transferred peaks never guide further transfers.
        has_donor = summaries.count(apexes, axis=1) > 0

        def search_run(column: int) -> None:
            wanted = np.flatnonzero(self.facts["spectral_count"][:, column] == 0)
            self.facts["reason"][wanted, column] = np.where(has_donor[wanted], _NO_MODEL, _NO_DONOR)
            mapped = [model(apexes[wanted, a]) for (a, b), model in self.models.items() if b == column]
            starts = summaries.median(np.reshape(mapped, (len(mapped), len(wanted))), axis=0)
            wanted, starts = wanted[~np.isnan(starts)], starts[~np.isnan(starts)]
            if not wanted.size:
                return
            run, reach = self._load(column), self.settings["transfer_reach"]
            peaks = self._search(run, wanted, starts, reach)
            self._record(column, peaks)
            self.facts["transferred"][peaks.ions, column] = ~np.isnan(peaks.areas)
            decoys = [self._search(run, wanted, starts, reach, shift).areas for shift in _DECOY_SHIFTS]
            self.attempted[column] = len(wanted)
            self.decoy_hits[column] = summaries.count(np.array(decoys)) / len(decoys)

        thread_map(search_run, range(len(self.names)), "Transferring between runs")
        aligned = {column for column, _ in self.models}
        if lonely := [name for column, name in enumerate(self.names) if column not in aligned]:
            self.cautions.append(
                f"Nothing was transferred to or from {listing(lonely)}: aligning two runs needs "
                f"{MIN_ANCHORS} anchors, which are ions identified and quantified in both."
            )

    def finish(self, read: Step, joined: sheet.Joined | None, transfer: bool) -> Quantification:
        facts, faults = self.facts, self.targets.faults
        facts["reason"][faults != ""] = faults[faults != "", None]
        if np.isnan(facts["area"]).all():
            raise DataError(f"No ion was found in any run. {' '.join([*read.cautions, *self.cautions])}")
        transferred = facts["transferred"].sum(axis=0)
        runs = pd.DataFrame(
            {
                "identified": (facts["spectral_count"] > 0).sum(axis=0),
                "quantified": summaries.count(facts["area"], axis=0) - transferred,
                "attempted": self.attempted,
                "transferred": transferred,
                "false": np.minimum(self.decoy_hits, transferred),
            },
            pd.Index(self.names, name="run"),
        )
        features = self.targets.features.assign(rt=summaries.median(facts["apex"], axis=1))
        info = {"source": f"MS1 chromatograms of {counted(len(self.names), 'run')}", "quantity": "XIC area"}
        ions = Dataset.from_frame(
            pd.DataFrame(facts["area"], features.index, self.names),
            joined.samples if joined else None,
            level="ion",
            features=features,
            cells={
                "rt": facts["apex"],
                **{n: facts[n].astype(float) for n in ("spectral_count", "transferred")},
            },
            info=info | ({"simulated": True} if self.simulated else {}),
        )
        steps = [read, *([joined.step] if joined else []), self._step(runs, transfer)]
        ions = layers.with_steps(
            layers.with_state(ions, history=(), groups=joined.groups if joined else ()), *steps
        )
        return Quantification(ions, runs, facts, self.times, self.searches, self.models)

    def _step(self, runs: pd.DataFrame, transfer: bool) -> Step:
        totals = {name: column.sum().item() for name, column in runs.items()}
        reasons = Counter(self.facts["reason"].ravel())
        del reasons[""]
        summary = "Simulated runs; these are not measurements. " * self.simulated
        summary += (
            f"Quantified {totals['quantified']:,} of {totals['identified']:,} identified ion-run pairs."
        )
        if totals["attempted"]:
            summary += (
                f" Transferred {totals['transferred']:,} of {totals['attempted']:,} more, of which decoys "
                f"suggest that {totals['false']:,.1f} are false."
            )
        if cut_off := int(self.facts["cut_off"].sum()):
            summary += f" The run's end or the window cuts off {counted(cut_off, 'peak')}."
        if reasons:
            summary += f" Missing: {'; '.join(f'{count:,} {why}' for why, count in reasons.most_common())}."
        details = {**totals, "cut_off": cut_off, "missing": dict(reasons)}
        params = {**self.settings, "transfer": transfer}
        return Step("quantify", "lfquant", summary, params, details=details, cautions=tuple(self.cautions))

    def _load(self, column: int) -> Run:
        source = self.sources[column]
        run = source if isinstance(source, Run) else read_run(source)
        self.times[column] = run.times
        if run.simulated:
            self.simulated = True
        return run

    def _search(self, run: Run, ions: np.ndarray, starts: Array, reach: float, shift: float = 0.0) -> Peaks:
        mz = self.mz + shift / self.charge
        return search(
            run, ions, mz, self.charge, self.targets.patterns, starts, self.settings | {"reach": reach}
        )

    def _record(self, column: int, peaks: Peaks) -> None:
        self.searches[column].append(peaks)
        self.facts["start"][peaks.ions, column] = peaks.starts
        self.facts["reason"][peaks.ions, column] = REASONS[peaks.outcomes]
        self.facts["area"][peaks.ions, column] = peaks.areas
        found, times = ~np.isnan(peaks.areas), self.times[column]
        rows, marks, starts = peaks.ions[found], peaks.marks[found], peaks.starts[found]
        for place, name in enumerate(("left", "apex", "right"), start=1):
            self.facts[name][rows, column] = times[marks[:, place]]
        # A bound cuts the peak if the next scan was out of reach and the trace there was still high.
        beyond = np.r_[-np.inf, times, np.inf]
        heights = peaks.traces[peaks.offsets[found, None] + marks - marks[:, :1]]
        at_limit = np.abs(beyond[marks[:, [1, 3]] + [0, 2]] - starts[:, None]) > self.settings["window"]
        self.facts["cut_off"][rows, column] = (at_limit & (heights[:, [1, 3]] > heights[:, [2]] / 10)).any(
            axis=1
        )


def check_times(name: str, run: Run, identified: Array) -> None:
    """Catch minutes that were taken for seconds, and the reverse, which would quantify noise."""
    if len(identified) < 5:
        return
    if identified.max() * 30 < run.times[-1] or np.median(identified) > 10 * run.times[-1]:
        raise DataError(
            f"The identifications of {name!r} span {identified.min():,.0f} to {identified.max():,.0f} s, "
            f"but its scans {run.times[0]:,.0f} to {run.times[-1]:,.0f} s. Check that the run is "
            "complete, and call the table's time column rt_min if it is in minutes or rt_s if in seconds."
        )
