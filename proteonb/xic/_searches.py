"""The searches of a quantification: identified ions, the alignment of the runs, and the transfers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from itertools import combinations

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
from proteonb.xic._extraction import REASONS, ElutionPeaks, search
from proteonb.xic._fractions import Fractions
from proteonb.xic._isotope_fit import ScanEvidence
from proteonb.xic._result import Quantification
from proteonb.xic._run import Run
from proteonb.xic._spectra import read_run
from proteonb.xic._targets import Targets

# Decoy masses: multiples of 1.0005 Da land where other peptides lie, and these are no common modification.
_DECOY_SHIFTS = 1.0005 * np.array([-11, -9, 9, 11])
_NOT_TRIED = "not identified"
_NO_DONOR = "not identified, and quantified in no other run"
_NO_NEIGHBOUR = "not identified, and quantified in no near fraction"
_NO_MODEL = "not identified, and too few anchors to transfer"


class Searches:
    """The matrices of ions × runs, filled in by one search after another."""

    def __init__(
        self,
        sources: Mapping[str, PathLike | Run],
        targets: Targets,
        settings: dict[str, float],
        fractions: Fractions | None,
    ) -> None:
        self.names, self.sources = list(sources), list(sources.values())
        self.targets, self.settings, self.fractions = targets, settings, fractions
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
        self.searches: list[list[ElutionPeaks]] = [[] for _ in self.names]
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
            if self._distance(*pair) > 1:
                continue
            if (summaries.count(apexes[:, pair], axis=1) == 2).sum() >= MIN_ANCHORS:
                self.models[pair] = align(*apexes[:, pair].T)
                self.models[pair[::-1]] = self.models[pair].inverse()

    def search_transferred(self) -> None:
        apexes = self.facts["apex"].copy()  # Transferred peaks never guide further transfers.

        def search_run(column: int) -> None:
            wanted = np.flatnonzero(self.facts["spectral_count"][:, column] == 0)
            near = [other for other in range(len(self.names)) if self._distance(other, column) <= 1]
            has_donor = summaries.count(apexes[wanted][:, near], axis=1) > 0
            no_donor = _NO_NEIGHBOUR if self.fractions else _NO_DONOR
            self.facts["reason"][wanted, column] = np.where(has_donor, _NO_MODEL, no_donor)
            starts = self._expected_times(apexes[wanted], column)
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
        by_run = ions
        if self.fractions:
            ions = self._summed(by_run, self.fractions)
            runs = runs.assign(
                sample=ions.sample_names[self.fractions.sample], fraction=self.fractions.fraction
            )
        evidence = ScanEvidence(self.sources, self.mz, self.charge, self.targets.patterns, self.settings)
        return Quantification(ions, runs, facts, self.times, self.searches, self.models, by_run, evidence)

    def _summed(self, by_run: Dataset, fractions: Fractions) -> Dataset:
        """Make the Dataset of samples from that of their runs."""
        facts, joined = self.facts, fractions.samples
        # An ion counts as absent from a fraction unless it was identified there or could not be looked for.
        was_not_sought = (facts["reason"] == _NO_MODEL) | (facts["reason"] == REASONS[1])
        is_absent = np.isnan(facts["area"]) & (facts["spectral_count"] == 0) & ~was_not_sought
        areas, cells, step = fractions.combine(facts, is_absent)
        frame = pd.DataFrame(areas, by_run.ids, joined.samples.index)
        ions = Dataset.from_frame(
            frame, joined.samples, level="ion", features=by_run.features, cells=cells, info=by_run.info
        )
        return layers.with_steps(layers.with_state(ions, history=by_run.history, groups=joined.groups), step)

    def _distance(self, first: int, second: int) -> int:
        return self.fractions.distance(first, second) if self.fractions else 0

    def _expected_times(self, apexes: Array, column: int) -> Array:
        """Map some ions' apexes (ions × runs) to one run. A neighbouring fraction is the second choice."""
        times = np.full(len(apexes), np.nan)
        for distance in (0, 1):
            mapped = [
                model(apexes[:, source])
                for (source, target), model in self.models.items()
                if target == column and self._distance(source, target) == distance
            ]
            if mapped:
                times = np.where(np.isnan(times), summaries.median(np.array(mapped), axis=0), times)
        return times

    def _step(self, runs: pd.DataFrame, transfer: bool) -> Step:
        totals = {name: column.sum().item() for name, column in runs.items()}
        reasons = Counter(self.facts["reason"].ravel())
        del reasons[""]
        summary = "Simulated runs; these are not measurements. " if self.simulated else ""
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

    def _search(
        self, run: Run, ions: np.ndarray, starts: Array, reach: float, shift: float = 0.0
    ) -> ElutionPeaks:
        mz = self.mz + shift / self.charge
        return search(
            run, ions, mz, self.charge, self.targets.patterns, starts, self.settings | {"reach": reach}
        )

    def _record(self, column: int, peaks: ElutionPeaks) -> None:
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
