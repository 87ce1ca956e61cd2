"""Charts of how the values are distributed in each sample."""

from __future__ import annotations

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from proteonb._core.checks import check_dataset
from proteonb.dataset import Dataset
from proteonb.errors import DataError
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, ChartData, Figure, charted, panels, themed
from proteonb.pl._theme import MUTED, RED, WIDTH, categories

_BINS = 60


def distributions(ds: Dataset, *, layers: str | Sequence[str] | None = None) -> Chart:
    """Draw a box plot per sample, before and after each step.

    Parameters
    ----------
    ds
        The Dataset.
    layers
        The layers to show, a panel each. By default all; linear raw values that are the only layer are also
        shown as log2.

    Examples
    --------
    >>> import proteonb as pn
    >>> ds = pn.Workflow().apply(pn.datasets.simulate(n_proteins=200).dataset)
    >>> len(pn.pl.distributions(ds).concat)
    4
    """
    check_dataset(ds)
    names = [layers] if isinstance(layers, str) else list(layers or ds.layers)
    figures = [boxes_figure(ds, layer) for layer in names]
    if layers is None and names == ["raw"] and ds.scale_of().is_linear:
        figures.append(boxes_figure(ds, "raw", as_log=True))
    if len(figures) == 1:
        return figures[0].chart()
    charts = [themed(figure.panel(), figure.title) for figure in figures]
    columns = 1 if parts.samples_width(ds.shape[1]) > 1.3 * WIDTH else 2
    return panels(charts, "Distribution in each sample", figures[0].subtitle, columns)


def boxes_figure(ds: Dataset, layer: str | None = None, *, as_log: bool = False) -> Figure:
    """Prepare one panel of `distributions`."""
    values, title = (
        parts.log_like(ds, layer) if as_log else (ds.to_numpy(layer), parts.quantity_title(ds, layer))
    )
    data = parts.sample_frame(ds).join(parts.box_statistics(values))
    options = {
        "samples": list(ds.sample_names[parts.by_group(ds)]),
        "groups": parts.group_colours(ds),
        "y_title": title,
    }
    subtitle = parts.sentences(parts.BOX_NOTE, parts.simulated_note(ds))
    return Figure(_draw_boxes, data, _layer_title(ds, layer), subtitle, options)


def _layer_title(ds: Dataset, layer: str | None) -> str:
    layer = ds.layer_name(layer)
    used = [step.method for step in ds.history if step.layer == layer and step.method]
    return layer.capitalize() + (f" ({', '.join(used)})" if used else "")


def _draw_boxes(data: ChartData, samples: list[str], groups: dict[str, str], y_title: str) -> Chart:
    width = parts.samples_width(len(samples))
    x, size = parts.sample_axis(samples, room=width), min(26, 0.75 * width / len(samples))
    return parts.boxes(data, x, y_title, parts.group_colour(groups), size).properties(width=width, height=220)


@charted
def densities(ds: Dataset, *, layer: str | None = None) -> Figure:
    """Draw each sample's density curve. Linear values are shown as log2.

    Parameters
    ----------
    ds
        The Dataset.
    layer
        The layer; by default the last.

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.pl.densities(pn.datasets.simulate(n_proteins=200).dataset).data["sample"].nunique()
    8
    """
    check_dataset(ds)
    from scipy.ndimage import gaussian_filter1d

    values, title = parts.log_like(ds, layer)
    edges = _edges(values)
    heights = np.array(
        [np.histogram(column, _BINS, (edges[0], edges[-1]))[0] for column in values.T], dtype=float
    )
    heights = gaussian_filter1d(heights, 1.5, axis=1, mode="constant")
    heights /= np.maximum(heights.sum(axis=1, keepdims=True), 1) * (edges[1] - edges[0])
    samples = parts.sample_frame(ds)
    data = samples.loc[samples.index.repeat(_BINS)].reset_index(drop=True)
    data = data.assign(value=np.tile((edges[1:] + edges[:-1]) / 2, len(samples)), density=heights.ravel())
    subtitle = parts.sentences("One curve per sample.", parts.simulated_note(ds))
    return Figure(
        _draw_densities,
        data,
        _layer_title(ds, layer),
        subtitle,
        {"groups": parts.group_colours(ds), "x_title": title},
    )


def _edges(values: np.ndarray) -> np.ndarray:
    seen = values[~np.isnan(values)]
    if not seen.size:
        raise DataError("Every value is missing, so there is nothing to draw. Check the quantity read.")
    return np.histogram_bin_edges(seen, _BINS)


def _draw_densities(data: ChartData, groups: dict[str, str], x_title: str) -> Chart:
    return (
        alt.Chart(data, width=WIDTH, height=220)
        .mark_line(strokeWidth=1.3, opacity=0.75)
        .encode(
            x=alt.X("value:Q", title=x_title, scale=alt.Scale(zero=False)),
            y=alt.Y("density:Q", title="Density"),
            color=parts.group_colour(groups),
            detail="sample:N",
            tooltip=["sample:N", "group:N"],
        )
    )


@charted
def imputation(ds: Dataset) -> Figure:
    """Draw a histogram of the last layer, with the imputed values stacked on the measured ones.

    Examples
    --------
    >>> import proteonb as pn
    >>> ds = pn.Workflow().apply(pn.datasets.simulate(n_proteins=200).dataset)
    >>> sorted(pn.pl.imputation(ds).data["kind"].unique())
    ['imputed', 'measured']
    """
    check_dataset(ds)
    values, title = parts.log_like(ds)
    edges, imputed = _edges(values), ds.imputed_mask()
    data = pd.concat(
        pd.DataFrame(
            {"start": edges[:-1], "end": edges[1:], "kind": kind, "count": np.histogram(cells, edges)[0]}
        )
        for kind, cells in (("measured", values[~imputed]), ("imputed", values[imputed]))
    ).reset_index(drop=True)
    data["top"] = data.groupby("start")["count"].cumsum()
    data["bottom"] = data["top"] - data["count"]
    subtitle = parts.sentences(f"{imputed.mean():.1%} of the values are imputed.", parts.simulated_note(ds))
    return Figure(_draw_imputation, data, "Measured and imputed values", subtitle, {"title": title})


def _draw_imputation(data: ChartData, title: str) -> Chart:
    return (
        alt.Chart(data, width=WIDTH, height=220)
        .mark_rect()
        .encode(
            x=alt.X("start:Q", title=title, scale=alt.Scale(zero=False)),
            x2="end:Q",
            y=alt.Y("top:Q", title="Values"),
            y2="bottom:Q",
            color=alt.Color("kind:N", scale=categories({"measured": MUTED, "imputed": RED}), title=None),
            tooltip=["kind:N", "count:Q"],
        )
    )
