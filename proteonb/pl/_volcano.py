"""The volcano plot."""

from __future__ import annotations

import altair as alt
import pandas as pd

from proteonb._core.parameters import Parameter
from proteonb.numerics import Array, Mask
from proteonb.pl import _parts as parts
from proteonb.pl._calls import (
    NOT_CALLED,
    Names,
    PointStyle,
    called_points,
    minus_log10,
    per_contrast,
    point_layers,
    title_of,
)
from proteonb.pl._chart import Chart, ChartData, Figure
from proteonb.pl._labels import label_layers, with_labels
from proteonb.pl._margins import EffectAxis, effect_positions
from proteonb.pl._theme import HEIGHT, WIDTH
from proteonb.tl._hits import check_table

_HEADROOM = 1.1


def volcano(
    table: pd.DataFrame,
    *,
    fdr: float = 0.05,
    min_log2fc: float = 0.0,
    strict: bool = False,
    labels: int = 8,
    label: Names = (),
    width: int = WIDTH,
    height: int = HEIGHT,
) -> Chart:
    """Draw each protein's significance against its fold change.

    If the table has ``strict_fdr``, the strict tier's hits are solid and the others hollow. Proteins seen in
    one group only are triangles in the margins, because their fold change is not a measured one. An F-test
    shows the size of its largest effect. The dense core of a large table is thinned, and every hit is kept.

    Parameters
    ----------
    table
        From `proteonb.analyze` or `proteonb.tl.differential`. Several contrasts get a panel each.
    fdr, min_log2fc
        What counts as a hit, as in `proteonb.tl.hits`.
    strict
        Count only the strict tier as hits. An F-test and a table without ``strict_fdr`` have one tier.
    labels
        How many of the strongest hits to name, from each direction in turn and where there is room. With 0,
        only those in `label` are named.
    label
        Ids, accessions or genes to name. Labels never overlap; the subtitle counts any that found no room.
    width, height
        The size of the plot, in pixels.

    Examples
    --------
    >>> import proteonb as pn
    >>> table = pn.Workflow().differential(pn.datasets.simulate(n_proteins=200).dataset)
    >>> chart = pn.pl.volcano(table, label=["SIM00007"], labels=0)
    >>> chart.title.text, list(chart.data.query("labelled")["protein"])
    ('Volcano: B vs A', ['SIM00007'])
    """
    check_table(table)
    Parameter(kind=int, minimum=0, default=8).check(labels, "labels")
    size = parts.checked_length(width, "width"), parts.checked_length(height, "height")
    names = [label] if isinstance(label, str) else list(label)
    return per_contrast(
        table,
        lambda rows: volcano_figure(rows, fdr, min_log2fc, labels, strict=strict, label=names, size=size),
    )


def volcano_positions(table: pd.DataFrame) -> tuple[Array, Array]:
    """Give where each row of one contrast is drawn, so that a brushed region can be turned into rows."""
    return effect_positions(table), minus_log10(table["p_value"])


def volcano_figure(
    table: pd.DataFrame,
    fdr: float = 0.05,
    min_log2fc: float = 0.0,
    labels: int = 8,
    keep: Mask | None = None,
    limit: int = parts.MAX_POINTS,
    *,
    strict: bool = False,
    label: Names = (),
    size: tuple[int, int] = (WIDTH, HEIGHT),
) -> Figure:
    """Prepare `volcano` for one contrast. The rows in `keep` are ringed."""
    x, y = volcano_positions(table)
    data, subtitle = called_points(
        table, x, y, fdr=fdr, min_log2fc=min_log2fc, strict=strict, keep=keep, limit=limit, label=label
    )
    axis = EffectAxis.of(table)
    by_height = data.sort_values("y", ascending=False, kind="stable")
    chosen = by_height.index[by_height["chosen"]]
    called = by_height[by_height["call"] != NOT_CALLED]
    # The directions take turns, or else the stronger one would get every label.
    strongest = called.groupby("call").cumcount().sort_values(kind="stable").index[:labels]
    top = _HEADROOM * max(data["y"].to_numpy().max(initial=0), 1)
    data = with_labels(data, list(chosen), list(strongest), (*axis.domain, 0, top), size)
    if n_unplaced := int((data["chosen"] & ~data["labelled"]).sum()):
        subtitle += f" No room for {n_unplaced:,} of the labels."
    options = {"style": PointStyle.of(table, data), "axis": axis, "size": tuple(size)}
    return Figure(_draw, data, title_of("Volcano", table), subtitle, options)


def _draw(data: ChartData, style: PointStyle, axis: EffectAxis, size: tuple[int, int]) -> Chart:
    x = alt.X("x:Q", title=style.effect.title, scale=axis.scale, axis=axis.axis)
    y = alt.Y("y:Q", title="p-value (−log10)", scale=alt.Scale(nice=False, domainMin=0))
    headroom = (
        alt.Chart()
        .transform_aggregate(highest="max(y)")
        .transform_calculate(y=f"{_HEADROOM} * max(datum.highest || 0, 1)")
        .mark_rule(opacity=0)
        .encode(y=y)
    )
    layers = *axis.layers(), headroom, parts.guide(x=0), *point_layers(x, y, style), *label_layers()
    return alt.layer(*layers, data=data).properties(width=size[0], height=size[1])
