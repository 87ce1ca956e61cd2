"""What `quantify` returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from proteonb._core.messages import counted
from proteonb._core.parameters import Parameter
from proteonb._core.selection import positions
from proteonb.dataset import Dataset
from proteonb.errors import DataError
from proteonb.numerics import Array, Codes
from proteonb.xic._alignment import MIN_ANCHORS, RtModel
from proteonb.xic._extraction import ElutionPeaks
from proteonb.xic._isotope_fit import ScanEvidence


@dataclass(frozen=True, eq=False, repr=False)
class Quantification:
    """The ions' areas in every run, with the evidence for each.

    Attributes
    ----------
    ions
        An ion-level Dataset of areas; a failed ion is missing. Its ``cells`` are the apex ``"rt"`` in
        seconds, the ``"spectral_count"``, and ``"transferred"`` (1 for a value found by transfer). If the
        samples are fractionated, the columns are the samples, and ``"n_fractions"`` counts each sum's parts.
    runs
        A row per run: the ions ``identified`` and ``quantified`` from their own identification, the transfers
        ``attempted`` and made (``transferred``), and how many of those are estimated to be ``false``.
        Runs of fractionated samples also have their ``sample`` and ``fraction``.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_runs(n_ions=60, replicates=1)
    >>> result = pn.xic.quantify(study.runs, study.identifications)
    >>> list(result.chromatogram(result.peaks["area"].idxmax()[0], "A1").columns)
    ['rt', 'rough', 'structuring', 'in_peak']
    """

    ions: Dataset
    runs: pd.DataFrame
    _facts: Mapping[str, np.ndarray]
    _times: Sequence[Array]
    _searches: Sequence[Sequence[ElutionPeaks]]
    _models: Mapping[tuple[int, int], RtModel]
    _by_run: Dataset
    _evidence: ScanEvidence

    @property
    def by_run(self) -> Dataset:
        """The areas as ions × runs, before any fractions are summed. Without fractions it is `ions`."""
        return self._by_run

    @cached_property
    def peaks(self) -> pd.DataFrame:
        """A row per ion and run.

        It has the ``area``; the ``start`` of the search and the ``left`` bound, ``apex`` and ``right`` bound
        in seconds; the ``spectral_count``; whether the value was ``transferred``; whether the peak is
        ``cut_off`` by the run's end or the window's; and the ``reason`` for a missing area.
        """
        return _peak_table(self, np.arange(self.ions.shape[0]))

    @property
    def false_transfer_rate(self) -> float:
        """The estimated share of the transferred values that are another molecule's; NaN without any."""
        made = self.runs["transferred"].sum()
        return float(self.runs["false"].sum() / made) if made else np.nan

    def chromatogram(self, ion: str, run: str) -> pd.DataFrame:
        """Return one trace: ``rt``, the ``rough`` and ``structuring`` curves, and ``in_peak``.

        It has no rows if the ion was not quantified in that run.
        """
        from proteonb.xic._chromatograms import structuring_curve

        row, column = positions([ion], self.ions.ids, "ion")[0], self._column(run)
        rough, scans, bounds = np.empty(0), np.empty(0, np.intp), (0, 0)
        for peaks in self._searches[column]:
            for at in np.flatnonzero((peaks.ions == row) & ~np.isnan(peaks.areas)):
                first, left, _, right, last = peaks.marks[at]
                rough, scans, bounds = peaks.trace(int(at)), np.arange(first, last + 1), (left, right)
        return pd.DataFrame(
            {
                "rt": self._times[column][scans],
                "rough": rough,
                "structuring": structuring_curve(rough),
                "in_peak": (scans >= bounds[0]) & (scans <= bounds[1]),
            }
        )

    def isotope_fit(self, ion: str, run: str, rt: float | None = None) -> pd.DataFrame:
        """Return an ion's isotope peaks in one scan: their ``mz``, ``observed`` and ``theoretical`` heights.

        The scan is the one nearest to `rt`, in seconds. The default is the apex, or else where the search
        began. ``attrs`` has the ``scan``, its ``rt``, the fitted ``value``, the ``cosine``, and why the scan
        was ``rejected``, if it was. A run that was given as a file is read again.
        """
        row, column = int(positions([ion], self.ions.ids, "ion")[0]), self._column(run)
        rt = Parameter(kind=float, minimum=0).check(rt, "rt")
        if rt is None:
            apex, start = (self._facts[name][row, column] for name in ("apex", "start"))
            if np.isnan(rt := start if np.isnan(apex) else apex):
                raise DataError(
                    f"{ion!r} was not looked for in {run!r} ({self._facts['reason'][row, column]}). "
                    "Give a retention time",
                    advice="as rt=.",
                )
        return self._evidence.fit(row, column, rt)

    def rt_model(self, source: str, target: str) -> RtModel:
        """Return the map from one run's retention times to another's."""
        pair = self._column(source), self._column(target)
        if pair[0] == pair[1]:
            raise DataError(f"Name two different runs, not {source!r} twice.")
        if "fraction" in self.runs and np.ptp(self.runs["fraction"].to_numpy()[list(pair)]) > 1:
            raise DataError(
                f"{source!r} and {target!r} were not aligned, as their fractions are not neighbours."
            )
        if pair not in self._models:
            raise DataError(
                f"{source!r} and {target!r} have fewer than {MIN_ANCHORS} identified ions in common, so they "
                "were not aligned."
            )
        return self._models[pair]

    def __repr__(self) -> str:
        size = f"{counted(self.ions.shape[0], 'ion')} in {counted(len(self.runs), 'run')}"
        kind = "simulated " if self.ions.info.get("simulated") else ""
        return f"<Quantification of {kind}MS1 data: {size}>\n{self.runs.round(1).to_string()}"

    def _column(self, run: str) -> int:
        return int(positions([run], self._by_run.sample_names, "run")[0])


def _peak_table(result: Quantification, rows: Codes) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(
        [result.ions.ids[rows], result.by_run.sample_names], names=["ion", "run"]
    )
    return pd.DataFrame({name: matrix[rows].ravel() for name, matrix in result._facts.items()}, index)


def peaks_of(result: Quantification, ion: str) -> pd.DataFrame:
    """Give one ion's rows of `Quantification.peaks`, by run, without building that table."""
    return _peak_table(result, positions([ion], result.ions.ids, "ion")).droplevel("ion")


def identified_apexes(result: Quantification) -> Array:
    """Give the apex times as ions × runs, with a gap for each transferred value."""
    return np.where(result._facts["transferred"], np.nan, result._facts["apex"])


def centroids(result: Quantification, run: str, scan: int) -> tuple[Array, Array]:
    """Give the m/z and the heights of one scan."""
    return result._evidence.run(result._column(run)).scan(scan)


def is_in_memory(result: Quantification, run: str) -> bool:
    """Tell whether a run's scans can be had without reading its file again."""
    return result._evidence.is_in_memory(result._column(run))
