"""The MA plot and the histogram of p-values."""

from __future__ import annotations

import altair as alt
import numpy as np
import pandas as pd

from proteonb.numerics import Array, Mask
from proteonb.pl import _parts as parts
from proteonb.pl._calls import PointStyle, called_points, per_contrast, point_layers, title_of
from proteonb.pl._chart import Chart, ChartData, Figure
from proteonb.pl._margins import EffectAxis, effect_positions
from proteonb.pl._theme import GUIDE, HEIGHT, WIDTH
from proteonb.tl._hits import check_table

_BINS = 20


def ma(table: pd.DataFrame, *, fdr: float = 0.05, min_log2fc: float = 0.0, strict: bool = False) -> Chart:
    """Draw each protein's fold change against its abundance. The cloud should be centred on zero.

    Proteins that a group lacks are triangles in the margins, as in `volcano`.

    Parameters
    ----------
    table, fdr, min_log2fc, strict
        As in `volcano`.

    Examples
    --------
    >>> import proteonb as pn
    >>> table = pn.Workflow().differential(pn.datasets.simulate(n_proteins=200).dataset)
    >>> pn.pl.ma(table).title.text
    'MA: B vs A'
    """
    check_table(table, ("log2fc", "p_value", "fdr", "mean_log2"))
    return per_contrast(table, lambda rows: ma_figure(rows, fdr, min_log2fc, strict=strict))


def p_values(table: pd.DataFrame) -> Chart:
    """Draw the histogram of p-values. A sound test gives a flat floor, and changes add a peak at zero.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> int(pn.pl.p_values(pd.DataFrame({"p_value": [0.01, 0.02, 0.7]})).data["count"][0])
    2
    """
    check_table(table, ("p_value",))
    return per_contrast(table, p_values_figure)


def ma_positions(table: pd.DataFrame) -> tuple[Array, Array]:
    """Give where each row of one contrast is drawn, so that a brushed region can be turned into rows."""
    return table["mean_log2"].to_numpy(dtype=float), effect_positions(table)


def ma_figure(
    table: pd.DataFrame,
    fdr: float = 0.05,
    min_log2fc: float = 0.0,
    keep: Mask | None = None,
    limit: int = parts.MAX_POINTS,
    *,
    strict: bool = False,
) -> Figure:
    """Prepare `ma` for one contrast. The rows in `keep` are ringed."""
    x, y = ma_positions(table)
    data, subtitle = called_points(
        table, x, y, fdr=fdr, min_log2fc=min_log2fc, strict=strict, keep=keep, limit=limit
    )
    options = {"style": PointStyle.of(table, data), "axis": EffectAxis.of(table)}
    return Figure(_draw_ma, data, title_of("MA", table), subtitle, options)


def _draw_ma(data: ChartData, style: PointStyle, axis: EffectAxis) -> Chart:
    x = alt.X("x:Q", title="Mean abundance (log2)", scale=alt.Scale(zero=False))
    y = alt.Y("y:Q", title=style.effect.title, scale=axis.scale, axis=axis.axis)
    layers = *axis.layers(upright=True), *point_layers(x, y, style), parts.guide(y=0)
    return alt.layer(*layers, data=data).properties(width=WIDTH, height=HEIGHT)


def p_values_figure(table: pd.DataFrame) -> Figure:
    """Prepare `p_values` for one contrast."""
    heights, edges = np.histogram(table["p_value"].dropna(), _BINS, (0, 1))
    data = pd.DataFrame(
        {"start": edges[:-1], "end": edges[1:], "count": heights, "even": heights.sum() / _BINS}
    )
    subtitle = parts.sentences(
        f"{heights.sum():,} tests. Dashed: if nothing changed.", parts.simulated_note(table)
    )
    return Figure(_draw_p_values, data, title_of("p-values", table), subtitle)


def _draw_p_values(data: ChartData) -> Chart:
    bars = (
        alt.Chart()
        .mark_bar(binSpacing=1)
        .encode(
            x=alt.X(
                "start:Q",
                bin=alt.Bin(binned=True, step=1 / _BINS),
                title="p-value (linear)",
                axis=alt.Axis(values=[0, 0.25, 0.5, 0.75, 1], format=".2~f"),
            ),
            x2="end:Q",
            y=alt.Y("count:Q", title="Number of tests"),
            tooltip=[alt.Tooltip("start:Q", title="from", format=".2f"), "count:Q"],
        )
    )
    even = alt.Chart().mark_rule(color=GUIDE, strokeDash=[4, 3]).encode(y="mean(even):Q")
    return alt.layer(bars, even, data=data).properties(width=WIDTH, height=HEIGHT)
