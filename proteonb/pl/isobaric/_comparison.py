"""Charts of the methods side by side."""

from __future__ import annotations

import altair as alt
import numpy as np
import pandas as pd

from proteonb.isobaric import Comparison
from proteonb.isobaric._normalize import Method, method_number
from proteonb.numerics import summaries
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, ChartData, Figure, charted, panels
from proteonb.pl._theme import BLUE, GUIDE, HEIGHT, MUTED, ORANGE, RED, WIDTH
from proteonb.pl.isobaric._signals import stage

_ROLES = {"chosen": BLUE, "shortlisted": ORANGE, "other": MUTED}


def _note(comparison: Comparison) -> str:
    parts.check_result(comparison, Comparison, "isobaric.compare")
    return parts.simulated_note(comparison.table)


def roles(comparison: Comparison) -> np.ndarray:
    """Say how far each method came in the selection."""
    table = comparison.table
    return np.select([table["chosen"], table["shortlisted"]], ["chosen", "shortlisted"], "other")


def _by_method(comparison: Comparison, values: pd.DataFrame) -> pd.DataFrame:
    statistics = parts.box_statistics(values.to_numpy())
    return statistics.assign(
        method=comparison.table.index, role=roles(comparison), mean=summaries.mean(values.to_numpy(), axis=0)
    )


def _draw_boxes(data: ChartData, title: str, with_means: bool) -> Chart:
    x = alt.X("method:O", title="Method", axis=alt.Axis(labelAngle=0))
    colour = parts.kind_colour("role", _ROLES)
    means = alt.Chart(data).mark_point(shape="diamond", filled=True, color=RED, opacity=1, size=45)
    extra = means.encode(x=x, y="mean:Q") if with_means else parts.guide(y=0)
    return alt.layer(parts.boxes(data, x, title, colour), extra).properties(width=WIDTH, height=HEIGHT)


@charted
def s_values(comparison: Comparison) -> Figure:
    """Draw the proteins' S under each method. Lower is better.

    Examples
    --------
    >>> import proteonb as pn
    >>> psms = pn.datasets.simulate_reporters(n_proteins=50).dataset
    >>> pn.pl.isobaric.s_values(pn.isobaric.compare(psms, [("115", "114"), ("117", "116")])).title.text
    'Disagreement between replicates'
    """
    subtitle = parts.sentences(parts.BOX_NOTE, "Diamonds are the means.", _note(comparison))
    data = _by_method(comparison, comparison.s_values)
    options = {"title": "S (SD of the log2 ratios)", "with_means": True}
    return Figure(_draw_boxes, data, "Disagreement between replicates", subtitle, options)


def null_ratios(comparison: Comparison) -> Chart:
    """Draw the protein ratios of control to control and treated to treated, which should centre on zero.

    Examples
    --------
    >>> import proteonb as pn
    >>> psms = pn.datasets.simulate_reporters(n_proteins=50).dataset
    >>> len(pn.pl.isobaric.null_ratios(pn.isobaric.compare(psms, [("115", "114"), ("117", "116")])).concat)
    2
    """
    subtitle = parts.sentences("The true value is zero.", parts.BOX_NOTE, _note(comparison))
    table = comparison.null_ratios
    charts = [
        _draw_boxes(
            _by_method(comparison, table.xs(name, axis=1, level=1)), f"Protein ratio {name} (log2)", False
        )
        for name in table.columns.unique(1)
    ]
    return panels(charts, "Bias between like channels", subtitle)


def _draw_replicates(data: ChartData, labels: tuple[str, str]) -> Chart:
    x, y = (f"Protein ratio {label} (log2)" for label in labels)
    base = alt.Chart(data).encode(x=alt.X("x:Q", title=x), y=alt.Y("y:Q", title=y))
    points = base.transform_filter("datum.protein != ''").mark_circle(size=22, opacity=0.55)
    return alt.layer(
        base.transform_filter("datum.protein == ''").mark_line(color=GUIDE, strokeDash=[4, 3], strokeWidth=1),
        points.encode(tooltip=["protein:N", "x:Q", "y:Q"]),
    ).properties(width=WIDTH, height=HEIGHT)


def replicates_figure(comparison: Comparison, method: Method | None, other: int = 1) -> Figure:
    """Give one replicate's protein ratios against the first's."""
    note, number = _note(comparison), comparison.best if method is None else method_number(method)
    table = comparison.ratios(number).iloc[:, [0, other]].dropna()
    x, y = table.to_numpy().T
    drawn, ends = parts.thin(x, y), [min(x.min(), y.min()), max(x.max(), y.max())]
    names = table.index[drawn].astype(str)
    data = pd.DataFrame(
        {"protein": [*names, "", ""], "x": [*x[drawn], *ends], "y": [*y[drawn], *ends]}
    ).round(3)
    score = f"Mean S is {comparison.table.loc[number, 'mean_s']:.4f}."
    subtitle = parts.sentences(stage(number), score, parts.thinning_note(drawn, x, y), note)
    return Figure(
        _draw_replicates, data, "Replicate against replicate", subtitle, {"labels": tuple(table.columns)}
    )


def replicates(comparison: Comparison, *, method: Method | None = None) -> Chart:
    """Draw each later comparison's protein ratios against the first's, by the chosen method or another.

    Examples
    --------
    >>> import proteonb as pn
    >>> psms = pn.datasets.simulate_reporters(n_proteins=50).dataset
    >>> pn.pl.isobaric.replicates(pn.isobaric.compare(psms, [("115", "114"), ("117", "116")])).title.text
    'Replicate against replicate'
    """
    first = replicates_figure(comparison, method)
    figures = [first, *(replicates_figure(comparison, method, at) for at in range(2, len(comparison.pairs)))]
    return panels([each.panel() for each in figures], first.title, first.subtitle)
