"""Pieces that several charts share."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import altair as alt
import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.parameters import Parameter
from proteonb._core.state import FOR_CHARTS
from proteonb.dataset import Dataset
from proteonb.design._kinds import holds_ratios
from proteonb.errors import DataError
from proteonb.numerics import Array, Codes, Mask
from proteonb.pl._chart import Chart, ChartData
from proteonb.pl._names import short_names
from proteonb.pl._theme import BLUE, GUIDE, HEIGHT, WIDTH, categories, colours_of

MAX_POINTS = 5000
_LABEL_ROOM, _WIDEST = 11, 860
_GRID = 80


def thin(x: Array, y: Array, keep: Mask | None = None, limit: int = MAX_POINTS) -> Mask:
    """Choose about `limit` points of a scatter by thinning its dense core; those in `keep` always stay."""
    drawn = np.isfinite(x) & np.isfinite(y)
    spare = np.flatnonzero(drawn if keep is None else drawn & ~keep)
    if len(spare) <= limit:
        return drawn
    column, row = (
        ((v[spare] - v[spare].min()) / (np.ptp(v[spare]) or 1) * _GRID).astype(int) for v in (x, y)
    )
    cell = column * (_GRID + 1) + row
    order = np.argsort(cell, kind="stable")
    place = np.arange(len(cell)) - np.searchsorted(cell[order], cell[order])
    depth = max(1, int(np.searchsorted(np.cumsum(np.bincount(place)), limit, side="right")))
    drawn[spare[order[place >= depth]]] = False
    return drawn


def thinning_note(drawn: Mask, x: Array, y: Array) -> str:
    """Say how many points `thin` left out, if any."""
    total = int((np.isfinite(x) & np.isfinite(y)).sum())
    return (
        ""
        if drawn.sum() == total
        else f"The dense core is thinned: {drawn.sum():,} of {total:,} points drawn."
    )


def with_room(x: Array, y: Array, names: Iterable[str], candidates: Iterable[int], wanted: int) -> Mask:
    """Choose, in the candidates' order, points whose label above them would cover no point or other label."""
    labelled = np.zeros(len(x), dtype=bool)
    if not len(x):
        return labelled
    x, y = (np.asarray(v) / (np.ptp(v) or 1) * 0.85 * size for v, size in ((x, WIDTH), (y, HEIGHT)))
    reach = 3.2 * np.array([len(name) for name in names]) + 2
    for row in candidates:
        across, above = np.abs(x - x[row]), y - y[row]
        covered = (across < reach[row]) & (above > 3) & (above < 17)
        crowded = labelled & (across < reach + reach[row]) & (np.abs(above) < 12)
        labelled[row] = labelled.sum() < wanted and not covered.any() and not crowded.any()
    return labelled


def evenly(total: int, limit: int) -> Codes:
    """Pick at most `limit` evenly spaced positions."""
    return np.unique(np.linspace(0, total - 1, min(total, limit)).round().astype(np.intp))


def sentences(*parts: str) -> str:
    """Join the parts of a subtitle that are not empty."""
    return " ".join(part for part in parts if part)


def simulated_note(source: Dataset | pd.DataFrame) -> str:
    """Label simulated data, given a Dataset or a result table."""
    facts = source.info if isinstance(source, Dataset) else source.attrs
    return "Simulated data." if facts.get("simulated") else ""


def adjusted_note(ds: Dataset) -> str:
    """Label values from which a model's fitted effects were taken out."""
    columns = [str(each.column) for each in layers.layer_state(ds).corrections if each.method == FOR_CHARTS]
    return f"Adjusted for {' and '.join(columns)}." if columns else ""


def quantity_title(ds: Dataset, layer: str | None = None, *, scale: str | None = None) -> str:
    """Title an axis of a layer's values, with their scale."""
    quantity = "Ratio" if holds_ratios(ds) else "Intensity"
    if ds.scale_of("raw").name == "counts":
        quantity = "Spectral count"
    scale = scale or ds.scale_of(layer).label
    return f"{quantity} ({'linear' if scale == 'counts' else scale})"


def log_like(ds: Dataset, layer: str | None = None, part: Dataset | None = None) -> tuple[Array, str]:
    """Give a layer with its axis title, as log2 if it is linear. With a `part` of the rows, only those."""
    scale, rows = ds.scale_of(layer), ds if part is None else part
    if scale.is_linear and scale.undo is None:
        return rows.to_log2(layer), quantity_title(ds, scale="log2")
    return rows.to_numpy(layer), quantity_title(ds, layer)


def sample_frame(ds: Dataset) -> pd.DataFrame:
    """Give each sample's name and group, in the Dataset's order."""
    groups = layers.sample_table(ds)["group"].to_numpy() if ds.groups else "all"
    return pd.DataFrame({"sample": ds.sample_names.to_numpy(), "group": groups})


def by_group(ds: Dataset) -> Codes:
    """Order the samples so that each group stands together."""
    return np.argsort(ds.group_codes("Ordering"), kind="stable") if ds.groups else np.arange(ds.shape[1])


def samples_width(n_samples: int) -> int:
    """Give the width of a chart with a mark for each sample."""
    return int(np.clip(_LABEL_ROOM * n_samples, WIDTH, _WIDEST))


def relabelled(names: Sequence[object], labels: Sequence[str]) -> str:
    """Give the expression that shows an axis's values under other labels."""
    return f"{json.dumps(list(labels))}[indexof({json.dumps(list(names))}, datum.value)]"


def sample_axis(
    names: Sequence[str], channel: type = alt.X, field: str = "sample", room: float = WIDTH
) -> Any:
    """Make an axis of samples that is `room` pixels long, labelled while the labels fit."""
    labelled = len(names) * (_LABEL_ROOM - 1) <= room
    short = short_names(names) if labelled else []
    # A long slanted label would overhang the chart's side, and push its neighbour away.
    slanted = len(names) * 20 <= room and max(map(len, short), default=0) <= 12
    axis = alt.Axis(labels=labelled, ticks=False, labelLimit=140, labelPadding=4, labelFontSize=10)
    if channel is alt.X:
        axis["labelAngle"] = -45 if slanted else -90
    if labelled and short != list(names):
        axis["labelExpr"] = relabelled(names, short)
    title = None if labelled else f"{len(names):,} samples"
    return channel(f"{field}:N", scale=alt.Scale(domain=list(names)), axis=axis, title=title)


def group_colours(ds: Dataset) -> dict[str, str]:
    """Give each group its colour, which it keeps after other groups are left out."""
    every = layers.state(ds).info.get("all_groups", ())
    colours = colours_of(every if set(ds.groups) <= set(every) else ds.groups)
    return {group: colours[group] for group in ds.groups}


def group_colour(
    groups: Sequence[str] | Mapping[str, str], title: str = "Group", field: str = "group"
) -> alt.Color | alt.ColorValue:
    """Colour marks by group, or in one colour if there are none."""
    return alt.Color(f"{field}:N", scale=categories(groups), title=title) if groups else alt.ColorValue(BLUE)


def guide(**position: float) -> Chart:
    """Draw a dashed reference line at ``x=`` or ``y=``."""
    at = {channel: alt.datum(value) for channel, value in position.items()}
    return alt.Chart({"values": [{}]}).mark_rule(color=GUIDE, strokeDash=[4, 3]).encode(**at)


def box_statistics(values: Array) -> pd.DataFrame:
    """Summarize each column for `boxes`: its count, quartiles and 2.5th and 97.5th percentiles."""
    ordered = np.sort(values, axis=0) if len(values) else np.full((1, values.shape[1]), np.nan)
    seen = np.count_nonzero(~np.isnan(ordered), axis=0)
    places = np.array([0.025, 0.25, 0.5, 0.75, 0.975])[:, None] * np.maximum(seen - 1, 0)
    below, above = (np.take_along_axis(ordered, to(places).astype(int), axis=0) for to in (np.floor, np.ceil))
    quantiles = below + (above - below) * (places % 1)
    return pd.DataFrame(quantiles.T, columns=["low", "q1", "median", "q3", "high"]).assign(n=seen)


def box_statistics_of(groups: Iterable[Array]) -> pd.DataFrame:
    """Do the same for groups of unequal size."""
    return pd.concat([box_statistics(values[:, None]) for values in groups], ignore_index=True)


BOX_NOTE = "Boxes span the quartiles, whiskers 95% of the values."


def boxes(
    data: ChartData, x: alt.X, y_title: str, colour: alt.Color | alt.ColorValue, size: float = 20
) -> Chart:
    """Draw box plots from `box_statistics`, with the columns that `x` and `colour` name added."""
    label = x["shorthand"].partition(":")[0]
    numbers = [alt.Tooltip(f"{name}:Q", format=".4~g") for name in ("q1", "median", "q3")]
    base = alt.Chart(data).encode(x=x, tooltip=[f"{label}:N", "n:Q", *numbers])
    y = alt.Y("low:Q", title=y_title, scale=alt.Scale(zero=False), axis=alt.Axis(format=".6~g"))
    return alt.layer(
        base.mark_rule(strokeWidth=min(1.2, size / 3)).encode(y=y, y2="high:Q", color=colour),
        base.mark_bar(size=size).encode(y="q1:Q", y2="q3:Q", color=colour),
        base.mark_tick(size=size, thickness=2, color="white", opacity=1).encode(y="median:Q"),
    )


def checked_length(pixels: object, name: str) -> int:
    """Refuse a width or height that no chart can have."""
    return int(Parameter(kind=float, minimum=40, maximum=10_000, default=WIDTH).check(pixels, name))


def check_result(result: object, kind: type, maker: str) -> None:
    """Refuse anything but what the function `maker` returns."""
    if not isinstance(result, kind):
        raise DataError(f"Expected the result of pn.{maker}, not {type(result).__name__}.")


def kind_colour(
    field: str, colours: Mapping[str, str], legend: Literal["top", "bottom"] = "bottom"
) -> alt.Color:
    """Colour marks by a few named kinds."""
    return alt.Color(f"{field}:N", scale=categories(colours), title=None, legend=alt.Legend(orient=legend))
