"""What a layer's numbers mean, and the way back from them to log2 intensities."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from proteonb.numerics import Array, Codes

RAW_SCALES = ("linear", "counts", "log2", "log10", "ln")
# VSN's generalized log is log2 only for strong signals. A fitted one has knots, which lead back for all.
_LOG2_PER_UNIT = {"log2": 1.0, "vsn": 1.0, "log10": float(np.log2(10)), "ln": float(np.log2(np.e))}
_LABELS = {"boxcox": "Box-Cox", "vsn": "VSN", "custom": "transformed"}


@dataclass(frozen=True, eq=False)
class Scale:
    """The scale of a matrix.

    Attributes
    ----------
    name
        ``"linear"``, ``"counts"``, ``"log2"``, ``"log10"``, ``"ln"``, ``"boxcox"``, ``"vsn"``, or
        ``"custom"`` after a user's transformation.
    power
        Box-Cox's λ.
    knots
        For a custom or VSN scale, rising values and the log2 intensities that they stand for.
    undo
        After centring or scaling, an offset and a factor per protein (two columns):
        ``values * factor + offset`` is on the named scale again.
    pseudocount
        What was added before the log. `to_linear` takes it off again; `to_log2` keeps it, so that a zero
        count keeps a finite value.
    """

    name: str
    power: float | None = None
    knots: list[list[float]] | None = None
    undo: Array | None = None
    pseudocount: float = 0.0

    @property
    def is_linear(self) -> bool:
        """Whether no transformation was applied."""
        return self.name in ("linear", "counts")

    @property
    def log2_per_unit(self) -> Array | float | None:
        """What a difference of 1 is in log2 units, per protein if scaled; None off the log scales."""
        unit = None if self.knots else _LOG2_PER_UNIT.get(self.name)
        return unit if unit is None or self.undo is None else unit * self.undo[:, 1]

    @property
    def label(self) -> str:
        """The scale in words, for axis titles."""
        name = _LABELS.get(self.name, self.name)
        if self.undo is None:
            return name
        return f"centred {name}" if (self.undo[:, 1] == 1).all() else f"scaled {name}"

    def standardized(self, offset: Array, factor: Array) -> Scale:
        """Return the scale of ``(values - offset) / factor``, given one of each per protein."""
        if self.undo is not None:
            offset, factor = self.undo[:, 0] + offset * self.undo[:, 1], factor * self.undo[:, 1]
        return replace(self, undo=np.column_stack([offset, factor]).astype(float))

    def take(self, rows: Codes) -> Scale:
        """Return the scale of a subset of the proteins."""
        return self if self.undo is None else replace(self, undo=self.undo[rows])

    def to_log2(self, values: Array) -> Array:
        """Express values as log2 intensities.

        A value that no positive intensity gives, such as an imputed zero, becomes the nearest that does.
        """
        if self.undo is not None:
            values = values * self.undo[:, 1:] + self.undo[:, :1]
        if self.name in _LOG2_PER_UNIT and not self.knots:
            return values * _LOG2_PER_UNIT[self.name]
        if self.knots is not None:
            return _extrapolate(values, self.knots[0], self.knots[1])
        if self.is_linear:
            return np.log2(_above(values, 0.0))
        if not self.power:
            return values / np.log(2)
        return np.log1p(_above(self.power * values, -1.0)) / (self.power * np.log(2))

    def from_log2(self, logged: Array) -> Array:
        """Express log2 intensities on this scale."""
        if self.name in _LOG2_PER_UNIT and not self.knots:
            values = logged / _LOG2_PER_UNIT[self.name]
        elif self.knots is not None:
            values = _extrapolate(logged, self.knots[1], self.knots[0])
        elif self.is_linear:
            values = np.exp2(logged)
        elif not self.power:
            values = logged * np.log(2)
        else:
            values = np.expm1(self.power * np.log(2) * logged) / self.power
        return values if self.undo is None else (values - self.undo[:, :1]) / self.undo[:, 1:]

    def to_linear(self, values: Array) -> Array:
        """Express values as linear intensities. Zero counts stay zero."""
        if self.is_linear and self.undo is None:
            return values.copy()
        linear = np.exp2(self.to_log2(values))
        if self.pseudocount:
            linear -= self.pseudocount
            # Rounding, or a shift on the log scale, can leave a zero count just beside zero or below it.
            linear[linear < 1e-9 * self.pseudocount] = 0.0
        return linear

    def from_linear(self, linear: Array) -> Array:
        """Express linear intensities on this scale."""
        if self.is_linear and self.undo is None:
            return linear.copy()
        return self.from_log2(np.log2(linear + self.pseudocount if self.pseudocount else linear))


def _above(values: Array, bound: float) -> Array:
    valid = values[values > bound]
    return np.where(values <= bound, valid.min() if valid.size else np.nan, values)


def _extrapolate(x: Array, known_x: list[float], known_y: list[float]) -> Array:
    slope = (known_y[-1] - known_y[0]) / (known_x[-1] - known_x[0])
    return np.interp(x, known_x, known_y) + slope * (x - np.clip(x, known_x[0], known_x[-1]))


def learn_scale(linear: Array, transformed: Array) -> Scale | None:
    """Describe an unknown rising transformation by matching quantiles; None if it does not rise."""
    both = (linear > 0) & np.isfinite(transformed)
    logged, result = np.log2(linear[both]), transformed[both]
    if logged.size < 2 or (logged - logged.mean()) @ (result - result.mean()) <= 0:
        return None
    if np.allclose(logged, result):
        return Scale("log2")
    shares = np.linspace(0, 1, 257)
    x, y = np.quantile(result, shares), np.quantile(logged, shares)
    rising = np.r_[True, (np.diff(x) > 0) & (np.diff(y) > 0)]
    return Scale("custom", knots=[x[rising].tolist(), y[rising].tolist()]) if rising.sum() > 1 else None


def guess_scale(values: Array) -> str:
    """Tell from the numbers alone which raw scale they are most likely on.

    Intensities span orders of magnitude; their logs lie in a narrow band; counts are small whole numbers.
    Natural logs cannot be told from log2.
    """
    finite = values[np.isfinite(values)]
    seen = finite[finite != 0]
    if not seen.size:
        return "linear"
    low, middle, high = np.quantile(seen, [0.01, 0.5, 0.99])
    if (seen == np.round(seen)).all() and low > 0:
        telling = finite.size >= 100 or seen.size < finite.size
        return "counts" if telling and low <= 3 and middle <= 100 else "linear"
    if high > 50:
        return "linear"
    if low < 0 or (middle >= 10 and low > middle / 4):
        return "log2"
    if seen.size >= 100 and low > 1.5 and high < 2.5 * middle:
        return "log10" if high < 13 else "log2"
    return "linear"
