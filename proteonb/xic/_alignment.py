"""The reversible model of retention time between two runs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from proteonb._core.messages import counted
from proteonb.errors import DataError
from proteonb.numerics import Array

MIN_ANCHORS, _MIN_FOR_LINE, _MIN_FOR_CURVE = 3, 8, 30
_SPAN = 0.3
_MAX_KNOTS = 500


@dataclass(frozen=True, eq=False)
class RtModel:
    """A rising map from one run's retention times to another's. Call it on times; `align` makes one.

    Attributes
    ----------
    knots
        Matching times in the two runs, as two columns. The map is linear between them and a shift beyond.
    method
        ``"lowess"``, ``"line"`` or ``"shift"``.
    n_anchors
        How many ions it was fitted on.
    error
        Their median absolute distance from the map, in the unit of the times.

    Examples
    --------
    >>> import proteonb as pn
    >>> model = pn.xic.align([100, 200, 300], [130, 230, 330])
    >>> float(model(150)), float(model.inverse()(180))
    (180.0, 150.0)
    """

    knots: Array
    method: str
    n_anchors: int
    error: float

    def __call__(self, times: ArrayLike) -> Array:
        times = np.asarray(times, dtype=float)
        return times + np.interp(times, self.knots[:, 0], self.knots[:, 1] - self.knots[:, 0])

    def inverse(self) -> RtModel:
        """Return the exact map back."""
        return RtModel(self.knots[:, ::-1], self.method, self.n_anchors, self.error)

    def __repr__(self) -> str:
        return f"<RtModel: {self.method} on {self.n_anchors:,} anchors, median error {self.error:.3g}>"


def align(first: ArrayLike, second: ArrayLike) -> RtModel:
    """Fit the map between the times at which two runs saw the same ions.

    The shift is fitted against the midpoint of the two times, so neither run is the reference: by robust
    LOWESS from 30 anchors, a Theil-Sen line from 8, and their median from 3.

    Parameters
    ----------
    first, second
        The apex times, ion by ion. An ion with a gap in either is left out.

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.xic.align(range(0, 1000, 100), range(20, 1120, 110)).method
    'line'
    """
    first, second = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    if first.ndim != 1 or first.shape != second.shape:
        raise DataError(f"Give one time per ion for each run, not shapes {first.shape} and {second.shape}.")
    both = np.isfinite(first) & np.isfinite(second)
    middle, shift = (first[both] + second[both]) / 2, second[both] - first[both]
    if len(middle) < MIN_ANCHORS:
        raise DataError(
            f"The runs share {counted(len(middle), 'anchor')}, and aligning them needs {MIN_ANCHORS}. Give "
            "more identifications."
        )
    order = np.lexsort((np.abs(shift), middle))
    middle, shift = middle[order], shift[order]
    method, fitted = _fit(middle, shift)
    kept = np.unique(np.linspace(0, len(middle) - 1, _MAX_KNOTS).round().astype(int))
    knots = _rising(np.column_stack([middle - fitted / 2, middle + fitted / 2])[kept])
    return RtModel(knots, method, len(middle), float(np.median(np.abs(shift - fitted))))


def _fit(middle: Array, shift: Array) -> tuple[str, Array]:
    if len(middle) < _MIN_FOR_LINE or middle[0] == middle[-1]:
        return "shift", np.full(len(middle), np.median(shift))
    if len(middle) < _MIN_FOR_CURVE:
        later, earlier = np.nonzero(middle[:, None] > middle)
        slope = np.median((shift[later] - shift[earlier]) / (middle[later] - middle[earlier]))
        return "line", slope * middle + np.median(shift - slope * middle)
    from proteonb.numerics.lowess import lowess_sorted

    return "lowess", lowess_sorted(middle, shift, _SPAN)


def _rising(knots: Array) -> Array:
    """Drop the knots that would turn time back in either run."""
    rows = knots.tolist()
    kept = rows[:1]
    for row in rows[1:]:
        if row[0] > kept[-1][0] + 1e-6 and row[1] > kept[-1][1] + 1e-6:
            kept.append(row)
    return np.array(kept)
