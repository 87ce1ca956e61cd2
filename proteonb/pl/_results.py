"""Charts of a result table: volcano, MA and p-value histogram."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from proteonb.numerics import Array, Mask
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, Figure, panels
from proteonb.pl._theme import BLUE, GREEN, GUIDE, HEIGHT, MUTED, RED, WIDTH
from proteonb.tl.internal import check_table, directions

_CALLS = np.array(["not significant", "higher", "lower"], dtype=object)  # Indexed by direction: 0, 1, −1.
_SEEN = np.array(["both groups", "one group only"], dtype=object)
_BINS = 20


def volcano(table: pd.DataFrame, *, fdr: float = 0.05, min_log2fc: float = 0.0, labels: int = 8) -> Chart:
    """Draw each protein's significance against its fold change.

    Proteins seen in one group only are triangles: their fold change is not a measured one. The dense core of
    a large table is thinned, and every hit is kept.

    Parameters
    ----------
    table
        From `proteonb.tl.differential`. Several contrasts get a panel each.
    fdr, min_log2fc
        What counts as a hit, as in `proteonb.tl.hits`.
    labels
        How many of the strongest hits to name, where there is room.

    Examples
    --------
    >>> import proteonb as pn
    >>> table = pn.Workflow().differential(pn.datasets.simulate(n_proteins=200).dataset)
    >>> pn.pl.volcano(table).title.text
    'Volcano: B vs A'
    """
    check_table(table)
    return _per_contrast(table, lambda rows: volcano_figure(rows, fdr, min_log2fc, labels))


def ma(table: pd.DataFrame, *, fdr: float = 0.05, min_log2fc: float = 0.0) -> Chart:
    """Draw each protein's fold change against its abundance. The cloud should be centred on zero.

    Parameters
    ----------
    table, fdr, min_log2fc
        As in `volcano`.

    Examples
    --------
    >>> import proteonb as pn
    >>> table = pn.Workflow().differential(pn.datasets.simulate(n_proteins=200).dataset)
    >>> pn.pl.ma(table).title.text
    'MA: B vs A'
    """
    check_table(table, ("log2fc", "p_value", "fdr", "mean_log2"))
    return _per_contrast(table, lambda rows: ma_figure(rows, fdr, min_log2fc))


def p_values(table: pd.DataFrame) -> Chart:
    """Draw the histogram of p-values. A sound test gives a flat floor, and changes add a peak at zero.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> int(pn.pl.p_values(pd.DataFrame({"p_value": [0.01, 0.02, 0.7]})).data["count"][0])
    2
    """
    check_table(table, ("p_value",))
    return _per_contrast(table, p_values_figure)


def _per_contrast(table: pd.DataFrame, prepare: Callable[[pd.DataFrame], Figure]) -> Chart:
    names = table["contrast"].unique() if "contrast" in table else []
    if len(names) <= 1:
        return prepare(table).chart()
    return panels([prepare(table[table["contrast"] == name]).chart() for name in names])


def _title(kind: str, table: pd.DataFrame) -> str:
    return f"{kind}: {table['contrast'].iloc[0]}" if "contrast" in table and len(table) else kind


def minus_log10(p_value: pd.Series) -> Array:
    """Give the volcano's height. A p-value that underflowed to zero stands just above the rest."""
    p = p_value.to_numpy(dtype=float)
    return -np.log10(np.where(p == 0, max(p[p > 0].min(initial=1) / 10, 1e-320), p))


def _scatter(
    table: pd.DataFrame, x: Array, y: Array, fdr: float, min_log2fc: float, keep: Mask | None, limit: int
) -> tuple[pd.DataFrame, str]:
    """Give the points to draw, hits last so that they lie on top, and the subtitle."""
    direction = directions(table, fdr, min_log2fc)
    drawn = parts.thin(x, y, (direction != 0) | (False if keep is None else keep), limit)
    order = np.flatnonzero(drawn)[np.argsort(direction[drawn] != 0, kind="stable")]
    rows = table.iloc[order]
    one_group = (
        (rows["only_in"].fillna("") != "").to_numpy() if "only_in" in rows else np.zeros(len(rows), bool)
    )
    data = pd.DataFrame(
        {
            "protein": rows.index.astype(str).to_numpy(),
            "name": parts.protein_labels(rows.index, rows),
            "x": x[order].round(4),
            "y": y[order].round(4),
            "fdr": rows["fdr"].to_numpy(),
            "call": _CALLS[direction[order]],
            "seen": _SEEN[one_group.astype(int)],
        }
    )
    if keep is not None:
        data["selected"] = keep[order]
    rule = f"{fdr * 100:g}% FDR" + (f" and |log2 fold change| ≥ {min_log2fc:g}" if min_log2fc else "")
    undrawn = int((np.isnan(x) | np.isnan(y)).sum())
    subtitle = parts.sentences(
        f"{(direction > 0).sum():,} higher and {(direction < 0).sum():,} lower at {rule}.",
        f"Not drawn: {undrawn:,} without an estimate." if undrawn else "",
        parts.thinning_note(drawn, x, y),
        parts.simulated_note(table),
    )
    return data, subtitle


def volcano_figure(
    table: pd.DataFrame,
    fdr: float = 0.05,
    min_log2fc: float = 0.0,
    labels: int = 8,
    keep: Mask | None = None,
    limit: int = parts.MAX_POINTS,
) -> Figure:
    """Prepare `volcano` for one contrast. The rows in `keep` are ringed."""
    x, y = table["log2fc"].to_numpy(dtype=float), minus_log10(table["p_value"])
    data, subtitle = _scatter(table, x, y, fdr, min_log2fc, keep, limit)
    strongest = data.loc[data["call"] != _CALLS[0], "y"].nlargest(6 * labels).index
    data["labelled"] = parts.with_room(data["x"], data["y"], data["name"], strongest, labels)
    return Figure(_draw_volcano, data, _title("Volcano", table), subtitle, {"live": keep is not None})


def _points(x: alt.X, y: alt.Y, change: str) -> Chart:
    return (
        alt.Chart()
        .mark_point(filled=True, size=24, opacity=0.7)
        .encode(
            x=x,
            y=y,
            color=alt.Color(
                "call:N",
                scale=alt.Scale(domain=list(_CALLS[[1, 2, 0]]), range=[RED, BLUE, MUTED]),
                title=None,
            ),
            shape=alt.Shape(
                "seen:N",
                scale=alt.Scale(domain=list(_SEEN), range=["circle", "triangle-up"]),
                legend=alt.Legend(title="Measured in", symbolFillColor=GUIDE),
            ),
            tooltip=[
                "protein:N",
                "name:N",
                alt.Tooltip(f"{change}:Q", title="log2 fold change", format=".2f"),
                alt.Tooltip("fdr:Q", title="FDR", format=".2~g"),
                alt.Tooltip("seen:N", title="measured in"),
            ],
        )
    )


def _selectable(x: alt.X, y: alt.Y, change: str, live: bool) -> list[Chart]:
    """Give the points; in a widget, with a brush, a click and rings around the selection."""
    if not live:
        return [_points(x, y, change)]
    gestures = alt.selection_interval(name="brush"), alt.selection_point(name="pick", fields=["protein"])
    rings = alt.Chart().mark_point(size=70, color=GREEN, strokeWidth=1.5, opacity=0.9).encode(x=x, y=y)
    return [rings.transform_filter("datum.selected"), _points(x, y, change).add_params(*gestures)]


def _draw_volcano(data: Any, live: bool) -> Chart:
    x = alt.X("x:Q", title="Fold change (log2)", scale=alt.Scale(padding=16))
    y = alt.Y("y:Q", title="p-value (−log10)")
    names = alt.Chart().mark_text(dy=-9, fontSize=10, color=GUIDE).encode(x=x, y=y, text="name:N")
    layers = parts.guide(x=0), names.transform_filter("datum.labelled"), *_selectable(x, y, "x", live)
    return alt.layer(*layers, data=data).properties(width=WIDTH, height=HEIGHT)


def ma_figure(
    table: pd.DataFrame,
    fdr: float = 0.05,
    min_log2fc: float = 0.0,
    keep: Mask | None = None,
    limit: int = parts.MAX_POINTS,
) -> Figure:
    """Prepare `ma` for one contrast. The rows in `keep` are ringed."""
    x, y = table["mean_log2"].to_numpy(dtype=float), table["log2fc"].to_numpy(dtype=float)
    data, subtitle = _scatter(table, x, y, fdr, min_log2fc, keep, limit)
    return Figure(_draw_ma, data, _title("MA", table), subtitle, {"live": keep is not None})


def _draw_ma(data: Any, live: bool) -> Chart:
    x = alt.X("x:Q", title="Mean abundance (log2)", scale=alt.Scale(zero=False))
    layers = *_selectable(x, alt.Y("y:Q", title="Fold change (log2)"), "y", live), parts.guide(y=0)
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
    return Figure(_draw_p_values, data, _title("p-values", table), subtitle)


def _draw_p_values(data: Any) -> Chart:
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
