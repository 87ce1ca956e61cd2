"""One run's MS1 scans in memory."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from proteonb.errors import DataError
from proteonb.numerics import Array

_NOISE_PERCENTILE = 5
_EXTENSIONS = r"(?i)(\.(gz|bz2|xz|zip|mzml|mzxml|raw|d|wiff|mgf|idxml|mzid|mzidentml|pepxml|pep|xml))+$"


def run_name(path: object) -> str:
    """Name a run after a file, written in any system's way, without its folder and extensions."""
    return re.sub(_EXTENSIONS, "", re.split(r"[\\/]", str(path).strip().rstrip("\\/"))[-1])


class Run:
    """The centroided MS1 scans of one run. `read_run` makes one from a file.

    Parameters
    ----------
    name
        What the identifications call the run.
    scans
        For each scan: its time in seconds, the m/z of its centroids, and their intensities.
    simulated
        Whether results from it must be labelled as simulated.

    Attributes
    ----------
    times
        The scans' times in seconds, rising.

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.xic.Run("a", [(1.0, [500.0, 500.5], [9e4, 5e4]), (2.0, [500.0], [8e4])])
    <Run 'a': 2 MS1 scans from 0.0 to 0.0 min, 3 centroids>
    """

    def __init__(
        self, name: str, scans: Iterable[tuple[float, ArrayLike, ArrayLike]], *, simulated: bool = False
    ) -> None:
        self.name, self.simulated = str(name), simulated
        tidy = sorted((self._tidy(*scan) for scan in scans), key=lambda scan: scan[0])
        if not tidy:
            raise DataError(f"The run {name!r} has no MS1 scans. Convert it again, keeping MS level 1.")
        times, mz, intensity = zip(*tidy, strict=True)
        self.times: Array = np.array(times)
        if (repeated := np.diff(self.times) == 0).any():
            raise DataError(
                f"The run {name!r} has several MS1 scans at {self.times[1:][repeated][0]:g} s, as ion "
                "mobility data do. Convert it with the scans of each time merged."
            )
        self._offsets = np.cumsum([0, *map(len, mz)], dtype=np.intp)
        self._noise = np.array([_noise(heights) for heights in intensity])
        self._mz, self._intensity = np.concatenate(mz), np.concatenate(intensity)

    def _tidy(
        self, time: float, mz: ArrayLike, intensity: ArrayLike
    ) -> tuple[float, Array, NDArray[np.float32]]:
        mz, intensity = np.asarray(mz, dtype=np.float64), np.asarray(intensity, dtype=np.float32)
        if mz.ndim != 1 or mz.shape != intensity.shape or not np.isfinite(time + mz.sum() + intensity.sum()):
            raise DataError(
                f"The scan at {time:g} s of the run {self.name!r} needs a time and one finite intensity for "
                "each m/z. Convert the run again."
            )
        if not (real := intensity > 0).all():
            mz, intensity = mz[real], intensity[real]
        if (mz[1:] < mz[:-1]).any():
            order = np.argsort(mz)
            mz, intensity = mz[order], intensity[order]
        return float(time), mz, intensity

    def scan(self, number: int) -> tuple[Array, Array]:
        """Return the m/z and intensities of one scan, counted from 0."""
        number = range(len(self.times))[number]
        part = slice(self._offsets[number], self._offsets[number + 1])
        return self._mz[part].copy(), self._intensity[part].astype(float)

    def __repr__(self) -> str:
        span = f"from {self.times[0] / 60:.1f} to {self.times[-1] / 60:.1f} min"
        kind = "simulated MS1" if self.simulated else "MS1"
        return f"<Run {self.name!r}: {len(self.times):,} {kind} scans {span}, {len(self._mz):,} centroids>"


def _noise(heights: NDArray[np.float32]) -> float:
    if not len(heights):
        return np.inf
    below, share = divmod(_NOISE_PERCENTILE / 100 * (len(heights) - 1), 1)
    places = [int(below), min(int(below) + 1, len(heights) - 1)]
    low, high = np.partition(heights, places)[places]
    return float(low + share * (high - low))
