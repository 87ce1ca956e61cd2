"""Charts of how the samples relate to each other."""

from __future__ import annotations

from collections.abc import Sequence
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
from proteonb.numerics.correlation import between_columns
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, Figure, themed
from proteonb.pl._theme import GUIDE, HEIGHT, MUTED, RED, WIDTH

_MAX_CORRELATED = 120
_MAX_NAMED = 12
_MAX_LEVELS = 8
_TREND_BINS = 20


def correlation(ds: Dataset, *, layer: str | None = None) -> Chart:
    """Map the Pearson correlation of every two samples, over the proteins measured in both.

    Parameters
    ----------
    ds
        The Dataset. Of more than 120 samples, evenly spaced ones are shown.
    layer
        The layer; by default the last before imputation. Linear values are logged first.

    Examples
    --------
    >>> import proteonb as pn
    >>> bool(pn.pl.correlation(pn.datasets.simulate(n_proteins=200).dataset).data["r"].min() > 0.9)
    True
    """
    check_dataset(ds)
    values, title = parts.log_like(ds, layer or ds.layer_before("imputed"))
    columns = parts.by_group(ds)[parts.evenly(ds.shape[1], _MAX_CORRELATED)]
    names, r = ds.sample_names[columns].to_numpy(), between_columns(values[:, columns])
    data = pd.DataFrame(
        {"sample": np.tile(names, len(names)), "other": np.repeat(names, len(names)), "r": r.ravel().round(4)}
    )
    if len(names) > 1:  # The diagonal's ones would use up the colour range.
        data = data[data["sample"] != data["other"]]
    chart = (
        alt.Chart(data, width=HEIGHT, height=HEIGHT)
        .mark_rect()
        .encode(
            x=parts.sample_axis(names),
            y=parts.sample_axis(names, alt.Y, "other"),
            color=alt.Color("r:Q", scale=alt.Scale(scheme="viridis", zero=False), title="Pearson r"),
            tooltip=["sample:N", "other:N", "r:Q"],
        )
    )
    thinned = f"{len(names)} evenly spaced of {ds.shape[1]:,} samples." if len(names) < ds.shape[1] else ""
    return themed(
        chart, "Sample correlation", parts.sentences(f"{title}.", thinned, parts.simulated_note(ds))
    )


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


def pca_figure(ds: Dataset, layer: str | None = None, color: str | None = None) -> Figure:
    """Prepare `pca`."""
    layer = layer or ds.layer_before("imputed")
    result = tl.pca(ds, layer=layer)
    data = parts.sample_frame(ds).assign(x=result.scores["PC1"].to_numpy(), y=result.scores["PC2"].to_numpy())
    short = [name[:16] for name in data["sample"]]
    data["labelled"] = parts.with_room(data["x"], data["y"], short, data.index[:_MAX_NAMED], _MAX_NAMED)
    levels: Sequence[str] | None = ds.groups
    data["colour"] = data["group"]
    if color not in (None, "group"):
        check_choice("column of the sample sheet", color, ds.samples.columns, DataError)
        column = ds.samples[color]
        continuous = column.dtype.kind in "if" and column.nunique() > _MAX_LEVELS
        data["colour"] = (column if continuous else column.map(str)).to_numpy()
        levels = None if continuous else list(dict.fromkeys(data["colour"]))
    used = f"{counted(result.n_proteins, ds.noun)}"
    used += f", {counted(result.n_filled, 'gap')} set to the mean" if result.n_filled else " without gaps"
    subtitle = parts.sentences(f"{parts.log_like(ds, layer)[1]} of {used}.", parts.simulated_note(ds))
    titles = [f"{name} ({share:.0%} of variance)" for name, share in result.explained.items()]
    options = {
        "titles": titles,
        "levels": levels,
        "legend": color or "Group",
        "named": ds.shape[1] <= _MAX_NAMED,
    }
    return Figure(_draw_pca, data, f"Principal components ({layer})", subtitle, options)


def _draw_pca(data: Any, titles: list[str], levels: Sequence[str] | None, legend: str, named: bool) -> Chart:
    padded = alt.Scale(zero=False, padding=24, nice=False)
    base = alt.Chart().encode(
        x=alt.X("x:Q", title=titles[0], scale=padded), y=alt.Y("y:Q", title=titles[1], scale=padded)
    )
    colour = (
        alt.Color("colour:Q", scale=alt.Scale(scheme="viridis"), title=legend)
        if levels is None
        else parts.group_colour(levels, legend, "colour")
    )
    layers = [
        base.mark_circle(size=90 if named else 55, opacity=0.85).encode(
            color=colour, tooltip=["sample:N", "group:N"]
        )
    ]
    if named:
        layers.append(
            base.mark_text(dy=-11, fontSize=10, color=GUIDE, limit=90)
            .encode(text="sample:N")
            .transform_filter("datum.labelled")
        )
    return alt.layer(*layers, data=data).properties(width=WIDTH, height=HEIGHT)


def sample_ma(ds: Dataset, sample: str | None = None, *, layer: str | None = None) -> Chart:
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
    return sample_ma_figure(ds, sample, layer).chart()


def sample_ma_figure(
    ds: Dataset, sample: str | None = None, layer: str | None = None, limit: int = 2500
) -> Figure:
    """Prepare `sample_ma`."""
    layer, sample = layer or ds.layer_before("imputed"), ds.sample_names[0] if sample is None else sample
    check_choice("sample", sample, ds.sample_names, DataError)
    values = ds.to_log2(layer)
    own, centre = values[:, ds.sample_names.get_loc(sample)], summaries.median(values, axis=1)
    a, m = (own + centre) / 2, own - centre
    drawn = parts.thin(a, m, limit=limit)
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


def _draw_sample_ma(data: Any) -> Chart:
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
