"""A heat map clustered both ways, with its dendrograms."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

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
from proteonb.pl._bands import BAND_HEIGHT, Band, sheet_bands, strips
from proteonb.pl._chart import Chart, ChartData, Figure, charted
from proteonb.pl._names import protein_labels
from proteonb.pl._theme import GUIDE, UNCHANGED

Segments = list[dict[str, float]]
_MAX_CELLS, _MAX_ROWS, _MAX_NAMED = 10_000, 320, 60
_TREE, _ROW_HEIGHT, _HEIGHT = 50, 11, 320


@charted
def heatmap(
    ds: Dataset,
    proteins: Iterable[str] | Iterable[bool],
    *,
    layer: str | None = None,
    cluster_samples: bool = True,
    annotate: str | Sequence[str] | None = None,
    center: bool = True,
) -> Figure:
    """Draw proteins × samples, each protein centred, clustered both ways by Euclidean complete linkage.

    Up to 60 rows are named, by their genes where there are any.

    Parameters
    ----------
    ds
        The Dataset.
    proteins
        Their ids, most important first: only as many as fit are drawn and clustered, and the subtitle says
        so.
    layer
        The layer; by default the last. Linear values are shown as log2, and gaps are grey. Where the gaps
        lie also counts in the clustering.
    cluster_samples
        False keeps the samples in their groups.
    annotate
        Columns of the sample sheet to show as strips, as in `correlation`.
    center
        False keeps the values as they are, which suits log ratios.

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
    few = layers.take(ds, asked[: int(np.clip(_MAX_CELLS // ds.shape[1], 40, _MAX_ROWS))])
    values, title = parts.log_like(ds, layer, few)
    if center:
        values = values - summaries.mean(values, axis=1)[:, None]
    rows, row_tree = _cluster(values)
    columns, column_tree = _cluster(values.T) if cluster_samples else (list(parts.by_group(ds)), [])
    samples, ids = list(ds.sample_names[columns]), few.ids[rows].to_numpy()
    names = protein_labels(few.ids, layers.feature_table(few))[rows]
    cells = pd.DataFrame(
        {
            "protein": np.repeat(ids, len(samples)),
            "name": np.repeat(names, len(samples)),
            "sample": np.tile(samples, len(ids)),
            "value": values[rows][:, columns].ravel().round(3),
        }
    )
    options = {
        "samples": samples,
        "names": dict(zip(ids, names, strict=True)),
        "trees": (row_tree, column_tree),
        "bands": sheet_bands(ds, annotate),
        "reach": float(np.quantile(np.abs(np.nan_to_num(values)), 0.98)) or 1.0,
        "legend": f"{title}, centred" if center else title,
        "noun": ds.noun,
    }
    shown = counted(len(ids), ds.noun) + (f", the first of {len(asked):,}." if len(asked) > len(ids) else ".")
    gaps = "Grey: not measured." if np.isnan(values).any() else ""
    return Figure(
        _draw,
        cells,
        "Clustered heat map",
        parts.sentences(shown, gaps, parts.adjusted_note(ds), parts.simulated_note(ds)),
        options,
    )


def _draw(
    data: ChartData,
    samples: list[str],
    names: dict[str, str],
    trees: tuple[Segments, Segments],
    bands: list[Band],
    reach: float,
    legend: str,
    noun: str,
) -> Chart:
    is_named = len(names) <= _MAX_NAMED
    width = min(parts.samples_width(len(samples)), 660)
    height = max(_ROW_HEIGHT * len(names), 120) if is_named else _HEIGHT
    row_axis = alt.Axis(
        orient="right",
        ticks=False,
        domain=False,
        labels=is_named,
        labelFontSize=10,
        labelLimit=130,
        labelPadding=4,
    )
    if is_named:
        row_axis["labelExpr"] = parts.relabelled(list(names), list(names.values()))
    base = alt.Chart().encode(
        x=parts.sample_axis(samples, room=width),
        y=alt.Y("protein:N", scale=alt.Scale(domain=list(names)), axis=row_axis, title=None),
        tooltip=[alt.Tooltip("protein:N", title=noun), "name:N", "sample:N", "value:Q"],
    )
    colour = alt.Color(
        "value:Q",
        scale=alt.Scale(scheme="blueorange", domain=[-reach, reach], clamp=True),
        legend=alt.Legend(title=legend, titleOrient="right", gradientLength=140, gradientThickness=12),
    )
    tiles = alt.layer(
        base.mark_rect(color=UNCHANGED, opacity=0.6).transform_filter("!isValid(datum.value)"),
        base.mark_rect().encode(color=colour).transform_filter("isValid(datum.value)"),
    ).properties(width=width, height=height)
    # In a grid each tree lines up with the tiles, whatever room labels and legends take.
    grid = []
    if trees[1]:
        grid += [_blank(_TREE), _dendrogram(trees[1], len(samples), width, upright=True)]
    if bands:
        grid += [_blank(BAND_HEIGHT), strips(bands, samples, width)]
    grid += [_dendrogram(trees[0], len(names), height, upright=False), tiles]
    return alt.concat(*grid, data=data, columns=2, spacing=2)


def _cluster(values: Array) -> tuple[list[int], Segments]:
    """Give the leaves' order, and the tree's line segments with leaf n at n + 0.5."""
    with_gaps = np.hstack([np.nan_to_num(values), np.isnan(values)])
    tree = hierarchy.dendrogram(hierarchy.linkage(with_gaps, "complete"), no_plot=True)
    along, height = np.array(tree["icoord"]) / 10, np.array(tree["dcoord"])
    ends = {
        "along": along[:, :-1],
        "along2": along[:, 1:],
        "height": height[:, :-1],
        "height2": height[:, 1:],
    }
    segments = pd.DataFrame({name: end.ravel() for name, end in ends.items()}).round(3)
    return tree["leaves"], segments.to_dict("records")


def _dendrogram(segments: Segments, n_leaves: int, length: int, *, upright: bool) -> Chart:
    along = "along", alt.Scale(domain=[0, n_leaves], nice=False, reverse=not upright), length
    height = "height", alt.Scale(nice=False, reverse=not upright), _TREE
    (x, x_scale, wide), (y, y_scale, high) = (along, height) if upright else (height, along)
    lines = alt.Chart({"values": segments}, width=wide, height=high).mark_rule(color=GUIDE, strokeWidth=0.8)
    starts = alt.X(f"{x}:Q", scale=x_scale, axis=None), alt.Y(f"{y}:Q", scale=y_scale, axis=None)
    return lines.encode(*starts, x2=f"{x}2:Q", y2=f"{y}2:Q")


def _blank(height: int) -> Chart:
    return alt.Chart({"values": [{}]}, width=_TREE, height=height).mark_point(opacity=0)
