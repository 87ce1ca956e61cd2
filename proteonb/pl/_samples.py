"""Charts of how the samples relate to each other."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from proteonb import tl
from proteonb._core.checks import check_dataset
from proteonb._core.messages import check_choice, counted
from proteonb.dataset import Dataset
from proteonb.errors import DataError
from proteonb.numerics import summaries
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, ChartData, Figure, charted
from proteonb.pl._labels import label_layers, with_labels
from proteonb.pl._names import short_names
from proteonb.pl._theme import HEIGHT, MUTED, RED, WIDTH, colours_of

_MAX_NAMED = 12
_NOT_GROUPS = 8  # Other columns start here in the palette, so that a batch is not taken for a group.
_LONGEST_IN_LEGEND = 28
_MAX_LEVELS = 8
_TREND_BINS = 20


def pca(ds: Dataset, *, layer: str | None = None, color: str | None = None) -> Chart:
    """Draw the samples on the first two principal components of `proteonb.tl.pca`.

    Parameters
    ----------
    ds
        The Dataset.
    layer
        The layer; by default the last before imputation, as imputed values can invent a separation.
    color
        The column of the sample sheet to colour by; by default ``group``.

    Examples
    --------
    >>> import proteonb as pn
    >>> ds = pn.datasets.simulate(n_proteins=200, n_batches=2).dataset
    >>> sorted(pn.pl.pca(ds, color="batch").data["colour"].unique())
    ['batch1', 'batch2']
    """
    check_dataset(ds)
    return pca_figure(ds, layer, color).chart()


def pca_figure(
    ds: Dataset, layer: str | None = None, color: str | None = None, label: Collection[str] = ()
) -> Figure:
    """Prepare `pca`. The samples in `label` are named, and so are all of a small study."""
    layer = layer or ds.layer_before("imputed")
    result = tl.pca(ds, layer=layer)
    data = parts.sample_frame(ds).assign(x=result.scores["PC1"].to_numpy(), y=result.scores["PC2"].to_numpy())
    data["name"] = [name[:20] for name in short_names(list(data["sample"]))]
    levels: dict[str, str] | None = parts.group_colours(ds)
    data["colour"] = data["group"]
    if color not in (None, "group"):
        check_choice("column of the sample sheet", color, ds.samples.columns, DataError)
        column = ds.samples[color]
        continuous = column.dtype.kind in "if" and column.nunique() > _MAX_LEVELS
        data["colour"] = (column if continuous else column.map(str)).to_numpy()
        levels = None if continuous else colours_of(list(dict.fromkeys(data["colour"])), start=_NOT_GROUPS)
    used = f"{counted(result.n_proteins, ds.noun)}"
    used += f", {counted(result.n_filled, 'gap')} set to the mean" if result.n_filled else " without gaps"
    subtitle = parts.sentences(
        f"{parts.log_like(ds, layer)[1]} of {used}.", parts.adjusted_note(ds), parts.simulated_note(ds)
    )
    titles = [f"{name} ({share:.0%} of variance)" for name, share in result.explained.items()]
    extent = (*_padded(data["x"]), *_padded(data["y"]))
    optional = range(len(data) if len(data) <= _MAX_NAMED else 0)
    data = with_labels(data, list(data.index[data["sample"].isin(label)]), optional, extent, (WIDTH, HEIGHT))
    axes = {"x_title": titles[0], "y_title": titles[1], "x_ends": extent[:2], "y_ends": extent[2:]}
    options = {
        **axes,
        "levels": levels,
        "legend": color or "Group",
        "size": 80 if ds.shape[1] <= _MAX_NAMED else 45,
    }
    return Figure(_draw_pca, data, f"Principal components ({layer})", subtitle, options, live=tuple(axes))


def _padded(values: pd.Series) -> tuple[float, float]:
    """Give the ends of an axis. They are round, so that they seldom move when a method changes."""
    span = np.ptp(values) or 1
    step = 2.0 ** np.round(np.log2(span / 8))
    low, high = values.min() - 0.05 * span, values.max() + 0.05 * span
    return float(step * np.floor(low / step)), float(step * np.ceil(high / step))


def _draw_pca(
    data: ChartData,
    x_title: Any,
    y_title: Any,
    x_ends: Any,
    y_ends: Any,
    levels: dict[str, str] | None,
    legend: str,
    size: int,
) -> Chart:
    x_scale, y_scale = (alt.Scale(domain=ends, nice=False) for ends in (x_ends, y_ends))
    # Only an axis's own title can be an expression, which `alt.Axis` would refuse.
    base = alt.Chart().encode(
        x=alt.X("x:Q", axis={"title": x_title}, scale=x_scale),
        y=alt.Y("y:Q", axis={"title": y_title}, scale=y_scale),
    )
    colour = (
        alt.Color("colour:Q", scale=alt.Scale(scheme="viridis"), title=legend)
        if levels is None
        else parts.group_colour(levels, legend, "colour")
    )
    if levels and max(map(len, levels)) > _LONGEST_IN_LEGEND:
        colour = colour.legend(labelExpr=parts.relabelled(list(levels), short_names(list(levels))))
    points = base.mark_circle(size=size, opacity=0.85).encode(color=colour, tooltip=["sample:N", "group:N"])
    layers = points, *label_layers()
    return alt.layer(*layers, data=data).properties(width=WIDTH, height=HEIGHT)


@charted
def sample_ma(ds: Dataset, sample: str | None = None, *, layer: str | None = None) -> Figure:
    """Draw one sample's log2 ratios to the median of all samples, against abundance.

    After a good normalization the line of running medians lies flat at zero.

    Parameters
    ----------
    ds
        The Dataset.
    sample
        The sample's name; by default the first.
    layer
        The layer; by default the last before imputation.

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.pl.sample_ma(pn.datasets.simulate(n_proteins=200).dataset, "B1").title.text
    'B1 against the median sample (raw)'
    """
    check_dataset(ds)
    layer, sample = layer or ds.layer_before("imputed"), ds.sample_names[0] if sample is None else sample
    check_choice("sample", sample, ds.sample_names, DataError)
    values = ds.to_log2(layer)
    own, centre = values[:, ds.sample_names.get_loc(sample)], summaries.median(values, axis=1)
    a, m = (own + centre) / 2, own - centre
    drawn = parts.thin(a, m, limit=2500)
    points = pd.DataFrame({"protein": ds.ids[drawn].to_numpy(), "a": a[drawn], "m": m[drawn], "trend": False})
    order = np.argsort(a)[: np.count_nonzero(~np.isnan(a))]
    bins = [rows for rows in np.array_split(order, np.clip(len(order) // 20, 1, _TREND_BINS)) if rows.size]
    trend = pd.DataFrame(
        [("", np.median(a[rows]), np.median(m[rows]), True) for rows in bins], columns=points.columns
    )
    data = pd.concat([points, trend], ignore_index=True) if bins else points
    subtitle = parts.sentences(
        "The line joins running medians.", parts.thinning_note(drawn, a, m), parts.simulated_note(ds)
    )
    return Figure(_draw_sample_ma, data.round(4), f"{sample} against the median sample ({layer})", subtitle)


def _draw_sample_ma(data: ChartData) -> Chart:
    base = alt.Chart().encode(
        x=alt.X("a:Q", title="Mean intensity (log2)", scale=alt.Scale(zero=False)),
        y=alt.Y("m:Q", title="Ratio to the median sample (log2)"),
    )
    return alt.layer(
        base.mark_circle(size=12, color=MUTED, opacity=0.6)
        .encode(tooltip=["protein:N"])
        .transform_filter("!datum.trend"),
        parts.guide(y=0),
        base.mark_line(color=RED).transform_filter("datum.trend"),
        data=data,
    ).properties(width=WIDTH, height=HEIGHT)
