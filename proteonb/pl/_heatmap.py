"""A heat map clustered both ways, with its dendrograms."""

from __future__ import annotations

from typing import Any

import altair as alt
import numpy as np
import pandas as pd
from scipy.cluster import hierarchy

from proteonb._core import layers
from proteonb._core.checks import check_dataset
from proteonb._core.messages import counted
from proteonb._core.selection import positions
from proteonb.dataset import Dataset
from proteonb.errors import DataError
from proteonb.numerics import Array, summaries
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, themed
from proteonb.pl._theme import GUIDE, WIDTH, categories

_MAX_CELLS, _MAX_NAMED, _TREE = 8000, 32, 50
_HEIGHT = 320


def heatmap(ds: Dataset, proteins: Any, *, layer: str | None = None) -> Chart:
    """Draw proteins × samples, each protein centred, clustered both ways by Euclidean complete linkage.

    Parameters
    ----------
    ds
        The Dataset.
    proteins
        Their ids, most important first: only as many as fit are drawn and clustered, and the subtitle says
        so.
    layer
        The layer; by default the last. Linear values are shown as log2, and gaps stay blank.

    Examples
    --------
    >>> import proteonb as pn
    >>> ds = pn.Workflow().apply(pn.datasets.simulate(n_proteins=300).dataset)
    >>> pn.pl.heatmap(ds, pn.tl.hits(pn.tl.differential(ds)).index).title.text
    'Clustered heat map'
    """
    check_dataset(ds)
    asked = positions(proteins, ds.ids, ds.noun)
    if len(asked) < 2 or ds.shape[1] < 2:
        raise DataError(f"Clustering needs at least two {ds.noun}s and two samples.")
    few = layers.take(ds, asked[: int(np.clip(_MAX_CELLS // ds.shape[1], 40, _HEIGHT))])
    values, title = parts.log_like(few, layer)
    values = values - summaries.mean(values, axis=1)[:, None]
    (rows, row_tree), (columns, column_tree) = (
        _cluster(np.nan_to_num(values)),
        _cluster(np.nan_to_num(values).T),
    )
    samples, ids = list(ds.sample_names[columns]), few.ids[rows].to_numpy()
    cells = pd.DataFrame(
        {
            "protein": np.repeat(ids, len(samples)),
            "sample": np.tile(samples, len(ids)),
            "value": values[rows][:, columns].ravel().round(3),
        }
    )
    reach = float(np.quantile(np.abs(np.nan_to_num(values)), 0.98)) or 1.0
    colours = alt.Scale(scheme="blueorange", domain=[-reach, reach], clamp=True)
    row_axis = alt.Axis(
        orient="right", ticks=False, labels=len(ids) <= _MAX_NAMED, labelFontSize=9, labelLimit=80
    )
    tiles = (
        alt.Chart(cells, width=WIDTH, height=_HEIGHT)
        .mark_rect()
        .encode(
            x=parts.sample_axis(samples),
            y=alt.Y("protein:N", scale=alt.Scale(domain=list(ids)), axis=row_axis, title=None),
            color=alt.Color(
                "value:Q", scale=colours, legend=alt.Legend(title=f"{title}, centred", titleOrient="right")
            ),
            tooltip=["protein:N", "sample:N", "value:Q"],
        )
    )
    band = (
        alt.Chart(parts.sample_frame(ds), width=WIDTH, height=10)
        .mark_rect()
        .encode(
            x=alt.X("sample:N", scale=alt.Scale(domain=samples), axis=None),
            fill=alt.Fill("group:N", scale=categories(ds.groups or ["all"]), title="Group"),
            tooltip=["sample:N", "group:N"],
        )
    )
    top, left = (
        _dendrogram(column_tree, len(samples), upright=True),
        _dendrogram(row_tree, len(ids), upright=False),
    )
    # In a grid each tree lines up with the tiles, whatever room labels and legends take.
    chart = alt.concat(_blank(_TREE), top, _blank(10), band, left, tiles, columns=2, spacing=2)
    shown = counted(len(ids), ds.noun) + (f", the first of {len(asked):,}." if len(asked) > len(ids) else ".")
    return themed(chart, "Clustered heat map", parts.sentences(shown, parts.simulated_note(ds)))


def _cluster(values: Array) -> tuple[list[int], pd.DataFrame]:
    """Give the leaves' order, and the tree's line segments with leaf n at n + 0.5."""
    tree = hierarchy.dendrogram(hierarchy.linkage(values, "complete"), no_plot=True)
    along, height = np.array(tree["icoord"]) / 10, np.array(tree["dcoord"])
    ends = {"a": along[:, :-1], "a2": along[:, 1:], "h": height[:, :-1], "h2": height[:, 1:]}
    return tree["leaves"], pd.DataFrame({name: end.ravel() for name, end in ends.items()}).round(3)


def _dendrogram(segments: pd.DataFrame, n_leaves: int, *, upright: bool) -> Chart:
    along = alt.Scale(domain=[0, n_leaves], nice=False, reverse=not upright)
    height = alt.Scale(nice=False, reverse=not upright)
    (x, x_scale), (y, y_scale) = (("a", along), ("h", height))[:: 1 if upright else -1]
    return (
        alt.Chart(segments, width=WIDTH if upright else _TREE, height=_TREE if upright else _HEIGHT)
        .mark_rule(color=GUIDE, strokeWidth=0.8)
        .encode(
            alt.X(f"{x}:Q", scale=x_scale, axis=None),
            alt.Y(f"{y}:Q", scale=y_scale, axis=None),
            x2=f"{x}2:Q",
            y2=f"{y}2:Q",
        )
    )


def _blank(height: int) -> Chart:
    return alt.Chart({"values": [{}]}, width=_TREE, height=height).mark_point(opacity=0)
