"""The volcano plot."""

from __future__ import annotations

import zlib

import altair as alt
import numpy as np
import pandas as pd

from proteonb._core.parameters import Parameter
from proteonb.numerics import Array, Mask
from proteonb.pl import _parts as parts
from proteonb.pl._calls import (
    NOT_CALLED,
    Effect,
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
from proteonb.pl._theme import GUIDE, HEIGHT, UNCHANGED, WIDTH
from proteonb.tl._hits import check_table

# Where a margin for the proteins of one group begins and ends, in units of the axis's reach.
_MARGIN = (1.08, 1.36)
_HEADROOM = 1.1
# The axis's reach and its step between ticks. Few choices let a widget keep its axis when a method changes.
_REACHES = ((1, 0.5), (1.5, 0.5), (2, 1), (3, 1), (4, 2), (6, 2), (8, 4), (10, 5))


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


def _axis_reach(values: Array) -> tuple[float, float]:
    """Give a round number beyond the values, and the step between the ticks up to it."""
    largest = float(np.abs(values[np.isfinite(values)]).max(initial=0)) or 1.0
    decade = 10.0 ** np.floor(np.log10(largest))
    reach, step = next((each for each in _REACHES if each[0] * decade >= largest), _REACHES[-1])
    return reach * decade, step * decade


def volcano_positions(table: pd.DataFrame) -> tuple[Array, Array]:
    """Give where each row of one contrast is drawn, so that a brushed region can be turned into rows."""
    effect = Effect.of(table)
    x, one_group = np.array(effect.values(table)), effect.in_one_group(table)
    reach, _ = _axis_reach(x[~one_group])
    # Spread by id, so that a protein keeps its place across the margin.
    spread = np.array([zlib.crc32(str(name).encode()) / 2**32 for name in table.index[one_group]])
    across = _MARGIN[0] + (0.2 + 0.6 * spread) * (_MARGIN[1] - _MARGIN[0])
    x[one_group] = np.where(np.isnan(x[one_group]), np.nan, np.copysign(reach * across, x[one_group]))
    return x, minus_log10(table["p_value"])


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
    effect = Effect.of(table)
    x, y = volcano_positions(table)
    data, subtitle = called_points(
        table, x, y, fdr=fdr, min_log2fc=min_log2fc, strict=strict, keep=keep, limit=limit, label=label
    )
    one_group = effect.in_one_group(table)
    reach, step = _axis_reach(effect.values(table)[~one_group])
    margins = {}
    for side in (-1, 1):
        if (in_margin := one_group & (np.sign(table["log2fc"].to_numpy()) == side)).any():
            margins[side] = _margin_title(table["only_in"][in_margin])
    left, right = (side * reach * (_MARGIN[1] if side in margins else 1.04) for side in (-1, 1))
    if effect.is_joint:
        left = 0.0
    by_height = data.sort_values("y", ascending=False, kind="stable")
    chosen = by_height.index[by_height["chosen"]]
    called = by_height[by_height["call"] != NOT_CALLED]
    # The directions take turns, or else the stronger one would get every label.
    strongest = called.groupby("call").cumcount().sort_values(kind="stable").index[:labels]
    top = _HEADROOM * max(data["y"].to_numpy().max(initial=0), 1)
    data = with_labels(data, list(chosen), list(strongest), (left, right, 0, top), size)
    if n_unplaced := int((data["chosen"] & ~data["labelled"]).sum()):
        subtitle += f" No room for {n_unplaced:,} of the labels."
    ticks = [float(f"{tick:.3g}") for tick in step * np.arange(-round(reach / step), round(reach / step) + 1)]
    options = {
        "style": PointStyle.of(table, data),
        "domain": [left, right],
        "ticks": [tick for tick in ticks if tick >= left],
        "margins": margins,
        "size": tuple(size),
    }
    return Figure(_draw, data, title_of("Volcano", table), subtitle, options)


def _margin_title(groups: pd.Series) -> str:
    return f"only in {groups.iloc[0]}" if groups.nunique() == 1 else "in one group"


def _draw(
    data: ChartData,
    style: PointStyle,
    domain: list[float],
    ticks: list[float],
    margins: dict[int, str],
    size: tuple[int, int],
) -> Chart:
    scale = alt.Scale(domain=domain, nice=False)
    x = alt.X(
        "x:Q",
        title=style.effect.title,
        scale=scale,
        axis=alt.Axis(values=ticks, tickCount=len(ticks) + 2, format=".4~g"),
    )
    y = alt.Y("y:Q", title="p-value (−log10)", scale=alt.Scale(nice=False, domainMin=0))
    headroom = (
        alt.Chart()
        .transform_aggregate(highest="max(y)")
        .transform_calculate(y=f"{_HEADROOM} * max(datum.highest || 0, 1)")
        .mark_rule(opacity=0)
        .encode(y=y)
    )
    behind = [layer for side, title in margins.items() for layer in _margin(side * ticks[-1], title)]
    layers = *behind, headroom, parts.guide(x=0), *point_layers(x, y, style), *label_layers()
    return alt.layer(*layers, data=data).properties(width=size[0], height=size[1])


def _margin(reach: float, title: str) -> list[Chart]:
    """Shade a margin, and title it from the plot's edge inwards."""
    start, end = (alt.datum(reach * place) for place in _MARGIN)
    base = alt.Chart({"values": [{"title": title}]})
    heading = base.mark_text(
        align="right" if reach > 0 else "left", dy=-7, fontSize=10, color=GUIDE, limit=130
    )
    return [
        base.mark_rect(color=UNCHANGED, opacity=0.13).encode(x=start, x2=end),
        heading.encode(x=end, y=alt.value(0), text="title:N"),
    ]
