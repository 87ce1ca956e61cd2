"""Charts of peptide and protein ratios."""

from __future__ import annotations

import altair as alt
import numpy as np
import pandas as pd

from proteonb._core.messages import check_choice, counted
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, ChartData, Figure, charted
from proteonb.pl._theme import BLUE, GUIDE, HEIGHT, RED
from proteonb.xic import Ratios

PICKED = "picked"
_BINS = 50


def abundance(ratios: Ratios, *, level: str = "peptide") -> Chart:
    """Draw one side's areas against the other's. What does not change lies on the diagonal.

    Parameters
    ----------
    ratios
        From `proteonb.xic.ratios`.
    level
        ``"peptide"`` or ``"protein"``.

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.pl.xic.abundance(pn.xic.ratios(pn.datasets.simulate_ions(n_ions=300).dataset)).title.text
    'Peptide abundance: B / A'
    """
    return scatter_figure(ratios, level, diagonal=True).chart()


def ratio_scatter(ratios: Ratios, *, level: str = "peptide") -> Chart:
    """Draw the ratios against abundance. The parameters are those of `abundance`.

    Examples
    --------
    >>> import proteonb as pn
    >>> found = pn.xic.ratios(pn.datasets.simulate_ions(n_ions=300).dataset)
    >>> len(pn.pl.xic.ratio_scatter(found, level="protein").data)
    50
    """
    return scatter_figure(ratios, level, diagonal=False).chart()


@charted
def ratio_histogram(ratios: Ratios, *, level: str = "peptide") -> Figure:
    """Draw the histogram of the ratios. The parameters are those of `abundance`.

    Examples
    --------
    >>> import proteonb as pn
    >>> found = pn.xic.ratios(pn.datasets.simulate_ions(n_ions=300).dataset)
    >>> int(pn.pl.xic.ratio_histogram(found, level="protein").data["count"].sum())
    50
    """
    table, note = _table(ratios, level)
    values = table["log2_ratio"].to_numpy()
    reach = np.abs(values).max(initial=0.5)
    heights, edges = np.histogram(values, _BINS + 1, (-reach, reach))
    data = pd.DataFrame({"start": edges[:-1], "end": edges[1:], "count": heights})
    middle = f"The median is {np.median(values):z.2f}." if len(values) else ""
    return Figure(_draw_histogram, data, _title(ratios, level, "ratios"), parts.sentences(middle, note))


def _table(ratios: Ratios, level: str) -> tuple[pd.DataFrame, str]:
    """Give the rows that have a ratio, and a sentence on them."""
    parts.check_result(ratios, Ratios, "xic.ratios")
    check_choice("level", level, ("peptide", "protein"))
    table = ratios.peptides if level == "peptide" else ratios.proteins.assign(protein=ratios.proteins.index)
    shown = table[table["log2_ratio"].notna()]
    note = counted(len(shown), "ion" if level == "peptide" else "protein")
    note += f"; {len(table) - len(shown):,} more without a ratio." if len(shown) < len(table) else "."
    note += f" Normalization: {ratios.normalize or 'none'}."
    return shown, parts.sentences(note, parts.simulated_note(ratios.proteins))


def _title(ratios: Ratios, level: str, kind: str) -> str:
    return f"{level.capitalize()} {kind}: {' / '.join(ratios.contrast)}"


def scatter_figure(ratios: Ratios, level: str, *, diagonal: bool, protein: str | None = None) -> Figure:
    """Prepare `abundance`, which has a diagonal, or `ratio_scatter`. A protein makes the points clickable."""
    table, note = _table(ratios, level)
    x, y = areas = np.log2(table[["denominator", "numerator"]].to_numpy(float)).T
    ratio, titles = (
        table["log2_ratio"].to_numpy(),
        [f"Area in {name} (log2)" for name in ratios.contrast[::-1]],
    )
    if not diagonal:
        x, y, titles = areas.mean(axis=0), ratio, ["Mean area (log2)", "Ratio (log2)"]
    marked = (table["protein"] == protein).to_numpy(bool)
    drawn = parts.thin(x, y, marked)
    points = pd.DataFrame({"id": table.index, "x": x, "y": y, "marked": marked, "ratio": ratio}).round(3)
    subtitle = parts.sentences(
        note, f"Red: {protein}." if marked.any() else "", parts.thinning_note(drawn, x, y)
    )
    title = _title(ratios, level, "abundance" if diagonal else "ratios")
    options = {"titles": titles, "diagonal": diagonal, "pickable": protein is not None}
    return Figure(_draw_scatter, points[drawn].sort_values("marked", kind="stable"), title, subtitle, options)


def _draw_scatter(data: ChartData, titles: list[str], diagonal: bool, pickable: bool) -> Chart:
    scale = alt.Scale(zero=False, padding=8)
    x, y = alt.X("x:Q", title=titles[0], scale=scale), alt.Y("y:Q", title=titles[1], scale=scale)
    points = (
        alt.Chart()
        .mark_circle(size=30)
        .encode(
            x,
            y,
            color=alt.condition("datum.marked", alt.value(RED), alt.value(BLUE)),
            opacity=alt.condition("datum.marked", alt.value(1), alt.value(0.4)),
            tooltip=["id:N", alt.Tooltip("ratio:Q", title="log2 ratio")],
        )
    )
    line = (
        alt.Chart().mark_line(color=GUIDE, strokeWidth=1).encode(x, y="x:Q") if diagonal else parts.guide(y=0)
    )
    if pickable:
        points = points.add_params(alt.selection_point(PICKED, fields=["id"], toggle=False))
    return alt.layer(line, points, data=data).properties(width=HEIGHT + 50, height=HEIGHT)


def _draw_histogram(data: ChartData) -> Chart:
    bars = (
        alt.Chart()
        .mark_rect()
        .encode(
            x=alt.X("start:Q", title="Ratio (log2)"),
            x2="end:Q",
            y=alt.Y("count:Q", title="Count", axis=alt.Axis(tickMinStep=1)),
            y2=alt.datum(0),
            tooltip=[alt.Tooltip("start:Q", title="from", format=".2f"), "count:Q"],
        )
    )
    return alt.layer(bars, parts.guide(x=0), data=data).properties(width=HEIGHT + 50, height=HEIGHT)
