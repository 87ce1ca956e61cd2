"""The margins in which charts put the proteins that a group lacks, whose change is not a measured one."""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from typing import Literal

import altair as alt
import numpy as np
import pandas as pd

from proteonb.numerics import Array
from proteonb.pl._calls import Effect, where_seen
from proteonb.pl._chart import Chart
from proteonb.pl._theme import GUIDE, UNCHANGED

# Where a margin begins and ends, in units of the axis's reach.
_MARGIN = (1.08, 1.36)
# The axis's reach and its step between ticks. Few choices let a widget keep its axis when a method changes.
_REACHES = ((1, 0.5), (1.5, 0.5), (2, 1), (3, 1), (4, 2), (6, 2), (8, 4), (10, 5))


def _axis_reach(values: Array) -> tuple[float, float]:
    """Give a round number beyond the values, and the step between the ticks up to it."""
    largest = float(np.abs(values[np.isfinite(values)]).max(initial=0)) or 1.0
    decade = 10.0 ** np.floor(np.log10(largest))
    reach, step = next((each for each in _REACHES if each[0] * decade >= largest), _REACHES[-1])
    return reach * decade, step * decade


def effect_positions(table: pd.DataFrame) -> Array:
    """Give each row's place on the axis of the effects."""
    effect = Effect.of(table)
    places, one_group = np.array(effect.values(table)), effect.in_one_group(table)
    reach, _ = _axis_reach(places[~one_group])
    # Spread by id, so that a protein keeps its place across the margin.
    spread = np.array([zlib.crc32(str(name).encode()) / 2**32 for name in table.index[one_group]])
    across = reach * (_MARGIN[0] + (0.2 + 0.6 * spread) * (_MARGIN[1] - _MARGIN[0]))
    places[one_group] = np.where(np.isnan(places[one_group]), np.nan, np.copysign(across, places[one_group]))
    return places


@dataclass(frozen=True)
class EffectAxis:
    """The axis of the effects. `margins` has the title of each margin, by its sign."""

    domain: tuple[float, float]
    ticks: tuple[float, ...]
    margins: tuple[tuple[int, str], ...]

    @classmethod
    def of(cls, table: pd.DataFrame) -> EffectAxis:
        effect = Effect.of(table)
        values, one_group = effect.values(table), effect.in_one_group(table)
        reach, step = _axis_reach(values[~one_group])
        margins = {}
        for side in (-1, 1):
            if (in_margin := one_group & (np.sign(values) == side)).any():
                groups = table["only_in"][in_margin]
                margins[side] = where_seen(groups.iloc[0] if groups.nunique() == 1 else "")
        low, high = (side * reach * (_MARGIN[1] if side in margins else 1.04) for side in (-1, 1))
        low, n_steps = 0.0 if effect.is_joint else low, round(reach / step)
        ticks = (float(f"{tick:.3g}") for tick in step * np.arange(-n_steps, n_steps + 1))
        return cls((low, high), tuple(tick for tick in ticks if tick >= low), tuple(margins.items()))

    @property
    def scale(self) -> alt.Scale:
        return alt.Scale(domain=list(self.domain), nice=False)

    @property
    def axis(self) -> alt.Axis:
        return alt.Axis(values=list(self.ticks), tickCount=len(self.ticks) + 2, format=".4~g")

    def layers(self, *, upright: bool = False) -> list[Chart]:
        """Shade each margin, and title it from the plot's edge inwards."""
        layers: list[Chart] = []
        for side, title in self.margins:
            start, end = (alt.datum(side * self.ticks[-1] * place) for place in _MARGIN)
            base = alt.Chart({"values": [{"title": title}]})
            shade = base.mark_rect(color=UNCHANGED, opacity=0.13)
            align: Literal["left", "right"] = "right" if upright or side > 0 else "left"
            heading = base.mark_text(
                align=align, dy=7 * side if upright else -7, fontSize=10, color=GUIDE, limit=130
            ).encode(text="title:N")
            if upright:
                layers += [shade.encode(y=start, y2=end), heading.encode(y=end, x=alt.value("width"))]
            else:
                layers += [shade.encode(x=start, x2=end), heading.encode(x=end, y=alt.value(0))]
        return layers
