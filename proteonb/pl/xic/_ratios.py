"""Charts of peptide and protein ratios."""

from __future__ import annotations

import altair as alt
import numpy as np
import pandas as pd

from proteonb._core.messages import check_choice, counted
from proteonb.numerics import Array
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, ChartData, Figure
from proteonb.pl._theme import BLUE, GUIDE, HEIGHT, RED
from proteonb.xic import Ratios
from proteonb.xic._evaluation import is_simulated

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
    return abundance_figure(ratios, level).chart()


def ratio_scatter(ratios: Ratios, *, level: str = "peptide") -> Chart:
    """Draw the ratios against abundance. The parameters are those of `abundance`.

    Examples
    --------
    >>> import proteonb as pn
    >>> found = pn.xic.ratios(pn.datasets.simulate_ions(n_ions=300).dataset)
    >>> len(pn.pl.xic.ratio_scatter(found, level="protein").data)
    50
    """
    return ratio_scatter_figure(ratios, level).chart()


def ratio_histogram(ratios: Ratios, *, level: str = "peptide") -> Chart:
    """Draw the histogram of the ratios. The parameters are those of `abundance`.

    Examples
    --------
    >>> import proteonb as pn
    >>> found = pn.xic.ratios(pn.datasets.simulate_ions(n_ions=300).dataset)
    >>> int(pn.pl.xic.ratio_histogram(found, level="protein").data["count"].sum())
    50
    """
    return ratio_histogram_figure(ratios, level).chart()


def _table(ratios: Ratios, level: str) -> tuple[pd.DataFrame, str]:
    """Give the rows that have a ratio, and a sentence on them."""
    parts.check_result(ratios, Ratios, "xic.ratios")
    check_choice("level", level, ("peptide", "protein"))
    table = ratios.peptides if level == "peptide" else ratios.proteins.assign(protein=ratios.proteins.index)
    shown = table[table["log2_ratio"].notna()]
    note = counted(len(shown), "ion" if level == "peptide" else "protein")
    note += f"; {len(table) - len(shown):,} more without a ratio." if len(shown) < len(table) else "."
    note += f" Normalization: {ratios.normalize or 'none'}."
    return shown, parts.sentences(note, "Simulated data." if is_simulated(ratios) else "")


def _title(ratios: Ratios, level: str, kind: str) -> str:
    return f"{level.capitalize()} {kind}: {' / '.join(ratios.contrast)}"


def _points(table: pd.DataFrame, x: Array, y: Array, protein: str | None) -> tuple[pd.DataFrame, str]:
    marked = (table["protein"] == protein).to_numpy(bool)
    drawn = parts.thin(x, y, marked)
    columns = {"id": table.index, "x": x.round(3), "y": y.round(3), "marked": marked}
    data = pd.DataFrame({**columns, "ratio": table["log2_ratio"].to_numpy().round(3)})[drawn]
    notes = f"Red: {protein}." if marked.any() else "", parts.thinning_note(drawn, x, y)
    return data.sort_values("marked", kind="stable"), parts.sentences(*notes)


def abundance_figure(ratios: Ratios, level: str, protein: str | None = None) -> Figure:
    """Prepare `abundance`, with one protein marked and the points clickable if one is given."""
    table, note = _table(ratios, level)
    x, y = np.log2(table[["denominator", "numerator"]].to_numpy(float)).T
    data, more = _points(table, x, y, protein)
    options = {
        "titles": [f"Area in {name} (log2)" for name in ratios.contrast[::-1]],
        "diagonal": True,
        "pickable": protein is not None,
    }
    return Figure(
        _draw_scatter, data, _title(ratios, level, "abundance"), parts.sentences(note, more), options
    )


def ratio_scatter_figure(ratios: Ratios, level: str, protein: str | None = None) -> Figure:
    """Prepare `ratio_scatter`, with one protein marked and the points clickable if one is given."""
    table, note = _table(ratios, level)
    mean = np.log2(table[["denominator", "numerator"]].to_numpy(float)).mean(axis=1)
    data, more = _points(table, mean, table["log2_ratio"].to_numpy(), protein)
    options = {
        "titles": ["Mean area (log2)", "Ratio (log2)"],
        "diagonal": False,
        "pickable": protein is not None,
    }
    return Figure(_draw_scatter, data, _title(ratios, level, "ratios"), parts.sentences(note, more), options)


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


def ratio_histogram_figure(ratios: Ratios, level: str) -> Figure:
    """Prepare `ratio_histogram`."""
    table, note = _table(ratios, level)
    values = table["log2_ratio"].to_numpy()
    reach = np.abs(values).max(initial=0.5)
    heights, edges = np.histogram(values, _BINS + 1, (-reach, reach))
    data = pd.DataFrame({"start": edges[:-1], "end": edges[1:], "count": heights})
    middle = f"The median is {np.median(values):z.2f}." if len(values) else ""
    return Figure(_draw_histogram, data, _title(ratios, level, "ratios"), parts.sentences(middle, note))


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
