"""The peaks of a list of ions in one run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from proteonb._core.parameters import Parameter
from proteonb.numerics import Array, Codes
from proteonb.numerics.jit import contiguous
from proteonb.xic._run import Run

if TYPE_CHECKING:
    from proteonb.xic._chromatograms import Scans

# In the order of the kernel's outcomes.
REASONS = np.array(["", "outside the run's scans", "no signal", "too few points"], dtype=object)
_RANGES: dict[str, tuple[float, float | None]] = {
    "ppm": (0.01, 1000),
    "min_cosine": (0, 1),
    "min_points": (2, None),
}


def checked_settings(**given: float) -> dict[str, float]:
    """Check the thresholds of `quantify`, which describes them."""
    settings = {}
    for name, value in given.items():
        rule = Parameter("", int if name == "min_points" else float, *_RANGES.get(name, (0, None)), default=0)
        settings[name] = rule.check(value, name)
    return settings


@dataclass(frozen=True)
class ElutionPeaks:
    """What a search of one run found, a row per ion.

    `marks` holds the scans of each trace's first point, left bound, apex, right bound and last point. Its
    values begin at `offsets` in `traces`.
    """

    ions: Codes
    starts: Array
    outcomes: Codes
    areas: Array
    marks: Codes
    offsets: Codes
    traces: NDArray[np.float32]

    def trace(self, row: int) -> Array:
        """Give one rough trace."""
        length = self.marks[row, 4] - self.marks[row, 0] + 1
        return self.traces[self.offsets[row] :][:length].astype(float)


def search(
    run: Run,
    ions: Codes,
    mz: Array,
    charge: Array,
    patterns: Array,
    starts: Array,
    settings: Mapping[str, float],
) -> ElutionPeaks:
    """Look for ions from their starting times. Of an ion's several starts, the largest peak is kept."""
    from proteonb.xic import _chromatograms as chromatograms

    scans = _scans(run)
    limits = chromatograms.Limits._make(settings[name] for name in chromatograms.Limits._fields)
    # In order of time, so that neighbouring searches find their scans in the processor's cache.
    order = np.argsort(starts, kind="stable")
    ions, starts = ions[order], starts[order]
    mz, charge, patterns, starts = map(contiguous, (mz[ions], charge[ions], patterns[ions], starts))
    outcomes, areas, marks, traces = chromatograms.extract(scans, mz, charge, patterns, starts, limits)
    lengths = np.where(outcomes == chromatograms.FOUND, marks[:, 4] - marks[:, 0] + 1, 0)
    ranked = np.lexsort((-outcomes, -np.nan_to_num(areas), ions))
    best = ranked[np.diff(ions[ranked], prepend=-1) > 0]
    offsets = np.cumsum(lengths[best]) - lengths[best]
    moves = (np.cumsum(lengths) - lengths)[best] - offsets
    kept = traces[np.arange(lengths[best].sum()) + np.repeat(moves, lengths[best])].astype(np.float32)
    return ElutionPeaks(ions[best], starts[best], outcomes[best], areas[best], marks[best], offsets, kept)


def heights_between(
    run: Run, scans: Codes, target: Codes, lowest: Array, highest: Array
) -> tuple[Array, Array]:
    """Give the summed centroids in each listed scan's m/z ranges (scans × ranges), and each scan's noise.

    `lowest` and `highest` are targets × ranges, and `target` gives each listed scan's row in them.
    """
    from proteonb.xic._chromatograms import summed_heights

    heights = summed_heights(_scans(run), scans, target, contiguous(lowest), contiguous(highest))
    return heights, run._noise[scans]


def _scans(run: Run) -> Scans:
    from proteonb.xic._chromatograms import Scans

    return Scans(contiguous(run.times), run._offsets, run._mz, run._intensity, run._noise)
