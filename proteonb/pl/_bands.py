"""Coloured strips that show the sample sheet above a map of samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

import altair as alt

from proteonb._core import layers
from proteonb._core.messages import check_choice
from proteonb.dataset import Dataset
from proteonb.errors import DataError
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart
from proteonb.pl._theme import categories

BAND_HEIGHT = 12
_MOST_BANDS, _MOST_LEVELS, _MOST_IN_LEGEND = 3, 25, 10
# Not the groups' palette, so that a batch is not taken for a group.
_OTHER_COLOURS = (
    *("#4D4D8F", "#C2A5CF", "#8C6D31", "#B5CF6B", "#843C39", "#9EDAE5"),
    *("#393B3F", "#D9D9D9", "#E7969C", "#637939", "#FDD0A2", "#7B4173"),
)


@dataclass(frozen=True)
class Band:
    """One column of the sheet: each sample's value, and for the groups their colours."""

    title: str
    values: dict[str, str]
    colours: dict[str, str] | None = None


def sheet_bands(ds: Dataset, columns: str | Sequence[str] | None) -> list[Band]:
    """Give the groups' strip and those of `columns`; by default, of the first few with repeated labels."""
    sheet = layers.sample_table(ds)
    if columns is None:
        most = min(_MOST_LEVELS, len(sheet) // 2)
        suitable = [name for name in sheet if name != "group" and 1 < sheet[name].nunique() <= most]
        columns = [name for name in suitable if sheet[name].dtype.kind != "f"][:_MOST_BANDS]
    bands = [Band("Group", dict(sheet["group"].map(str)), parts.group_colours(ds))] if ds.groups else []
    for name in [columns] if isinstance(columns, str) else columns:
        check_choice("column of the sample sheet", name, sheet.columns, DataError)
        if name != "group":
            bands.append(Band(str(name), {sample: str(value) for sample, value in sheet[name].items()}))
    return bands


def strips(bands: Sequence[Band], samples: Sequence[str], width: float) -> Chart:
    """Draw the strips as one chart, with one legend. Their labels stand on the right."""
    rows = []
    colours: dict[str, str] = {}
    others = cycle(_OTHER_COLOURS)
    listed = []
    for band in bands:
        levels = band.colours or {level: next(others) for level in dict.fromkeys(band.values.values())}
        prefix = "" if band.colours else f"{band.title}: "
        colours |= {prefix + level: colour for level, colour in levels.items()}
        if band.colours or len(levels) <= _MOST_IN_LEGEND:
            listed += [prefix + level for level in levels]
        rows += [
            {"sample": name, "value": prefix + band.values[name], "band": band.title} for name in samples
        ]
    side = alt.Axis(
        orient="right", ticks=False, domain=False, labelFontSize=10, labelLimit=90, labelPadding=4
    )
    return (
        alt.Chart({"values": rows}, width=width, height=BAND_HEIGHT * len(bands))
        .mark_rect()
        .encode(
            x=alt.X("sample:N", scale=alt.Scale(domain=list(samples)), axis=None),
            y=alt.Y(
                "band:N",
                scale=alt.Scale(domain=[band.title for band in bands], paddingInner=0.15),
                axis=side,
                title=None,
            ),
            fill=alt.Fill("value:N", scale=categories(colours), legend=alt.Legend(title=None, values=listed)),
            tooltip=["sample:N", "value:N"],
        )
    )
