"""The isotope fit in one scan, worked out again to be looked at."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from proteonb._core.files import PathLike
from proteonb.errors import DataError
from proteonb.numerics import Array, summaries
from proteonb.xic._isotopes import NEUTRON_SPACING
from proteonb.xic._run import Run
from proteonb.xic._spectra import read_run


class ScanEvidence:
    """The runs and the ions' theoretical peaks. Of the runs in files, only the last one read is held."""

    def __init__(
        self,
        sources: Sequence[Run | PathLike],
        mz: Array,
        charge: Array,
        patterns: Array,
        settings: Mapping[str, float],
    ) -> None:
        self._sources = [
            each if isinstance(each, Run) else Path(each).expanduser().absolute() for each in sources
        ]
        self._mz, self._charge, self._patterns, self._settings = mz, charge, patterns, settings
        self._held: dict[int, Run] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_held": {}}

    def is_in_memory(self, column: int) -> bool:
        """Tell whether a run's scans can be had without reading its file."""
        return isinstance(self._sources[column], Run) or column in self._held

    def run(self, column: int) -> Run:
        """Give a run's scans."""
        source = self._sources[column]
        if isinstance(source, Run):
            return source
        if column not in self._held:
            self._held.clear()
            self._held[column] = read_run(source)
        return self._held[column]

    def fit(self, row: int, column: int, rt: float) -> pd.DataFrame:
        """Tabulate an ion's isotope peaks in the scan nearest to a time, as `Quantification.isotope_fit`."""
        if np.isnan(self._mz[row]):
            raise DataError(
                "This ion has a modification of unknown mass. Pass it to quantify as modifications=."
            )
        run, pattern = self.run(column), self._patterns[row]
        scan = int(np.abs(run.times - rt).argmin())
        mz, heights = run.scan(scan)
        wanted = self._mz[row] + np.arange(len(pattern)) * NEUTRON_SPACING / self._charge[row]
        is_near = (
            np.abs(mz - wanted[:, None]) <= wanted[:, None] * self._settings["ppm"] * 1e-6
        )  # peaks × centroids
        observed = (is_near * heights).max(axis=1, initial=0)
        scale = observed @ pattern / (pattern @ pattern)
        cosine = float(
            summaries.divide(observed @ pattern, np.linalg.norm(observed) * np.linalg.norm(pattern))
        )
        faults = {
            "no monoisotopic peak": observed[0] == 0,
            "only one isotope peak": np.count_nonzero(observed) < 2,
            "the cosine is too low": cosine < self._settings["min_cosine"],
            "too close to the noise": observed.max()
            < self._settings["min_signal_to_noise"] * run._noise[scan],
        }
        table = pd.DataFrame(
            {"mz": wanted, "observed": observed, "theoretical": scale * pattern}
        ).rename_axis("isotope")
        table.attrs = {
            "scan": scan,
            "rt": float(run.times[scan]),
            "value": float(scale),
            "cosine": cosine,
            "rejected": next((fault for fault, applies in faults.items() if applies), ""),
        }
        return table
