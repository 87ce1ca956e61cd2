"""Charts of precision and accuracy."""

from __future__ import annotations

import altair as alt
import pandas as pd

from proteonb.errors import DataError
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, panels, themed
from proteonb.pl._theme import BLUE, GUIDE, HEIGHT, RED
from proteonb.xic import Accuracy, Precision

_METHODS = {"peptides": "Peptides", "weighted": "Proteins, weighted", "intensity": "Proteins, by intensity"}


def _boxes(table: pd.DataFrame, by: str, column: str, titles: tuple[str, str], step: int) -> Chart:
    groups = {name: values.to_numpy() for name, values in table.groupby(by, sort=False)[column]}
    data = parts.box_statistics_of(groups.values()).assign(name=list(groups))
    x = alt.X("name:N", title=titles[0], scale=alt.Scale(domain=list(groups)), axis=alt.Axis(labelAngle=0))
    return parts.boxes(data, x, titles[1], alt.ColorValue(BLUE), 18).properties(
        width=max(130, step * len(groups))
    )


def _heading(text: str) -> alt.TitleParams:
    return alt.TitleParams(text, fontSize=12, frame="group")


def precision(result: Precision) -> Chart:
    """Draw the peptides' CV, the SD of protein ratios by both methods, and R², under each normalization.

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.pl.xic.precision(pn.xic.precision(pn.datasets.simulate_ions(n_ions=300).dataset)).title.text
    'Precision between replicates'
    """
    parts.check_result(result, Precision, "xic.precision")
    step = max(26, 8 * result.pairs["normalize"].str.len().max())

    def panel(table: pd.DataFrame, column: str, y_title: str, heading: str) -> Chart:
        chart = _boxes(table, "normalize", column, ("Normalization", y_title), step)
        return chart.properties(height=200, title=_heading(heading))

    peptides = result.peptides.assign(cv=100 * result.peptides["cv"])
    charts = [
        panel(peptides, "cv", "CV of the area (%)", _METHODS["peptides"]),
        panel(result.pairs, "r_squared", "R² of log areas", "Pairs of replicates"),
    ]
    sd_title = "SD of the ratio (log2)"
    proteins = [
        panel(rows, "sd", sd_title, _METHODS[name])
        for name, rows in result.proteins.groupby("method", sort=False)
    ]
    rows = [alt.hconcat(*charts), *([alt.hconcat(*proteins).resolve_scale(y="shared")] if proteins else [])]
    return themed(
        alt.vconcat(*rows),
        "Precision between replicates",
        parts.sentences(parts.BOX_NOTE, parts.simulated_note(result.pairs)),
    )


def accuracy(result: Accuracy) -> Chart:
    """Draw the spiked peptides' and proteins' ratios against the truth, a row per normalization.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_ions(n_ions=600)
    >>> found = pn.xic.accuracy(study.dataset, study.truth["expected_log2fc"] > 0, {"A": 1, "B": 4})
    >>> len(pn.pl.xic.accuracy(found).concat)
    6
    """
    parts.check_result(result, Accuracy, "xic.accuracy")
    summary, charts = result.summary, []
    for (normalize, method), rows in result.ratios.groupby(["normalize", "method"], sort=False):
        facts = summary.xs(normalize).xs(method).rename_axis("name").reset_index()
        facts["label"] = [f"{n:,}\n{iqr:.2f}" for n, iqr in zip(facts["n"], facts["iqr"], strict=True)]
        marks = alt.Chart(facts).encode(x="name:N")
        chart = alt.layer(
            _boxes(rows, "comparison", "log3_ratio", ("Comparison", "Ratio (log3)"), 38),
            marks.mark_tick(color=RED, size=32, thickness=2, opacity=1).encode(y="expected:Q"),
            marks.mark_text(lineBreak="\n", fontSize=10, color=GUIDE).encode(
                y=alt.value(-18), text="label:N"
            ),
        )
        charts.append(chart.properties(height=190, title=_heading(f"{_METHODS[method]} ({normalize})")))
    key = "Red is the truth. Above each box are its count and interquartile range."
    subtitle = parts.sentences(parts.BOX_NOTE, key, parts.simulated_note(result.ratios))
    chart = panels(charts, columns=result.ratios["method"].nunique()).resolve_scale(y="shared")
    return themed(chart, "Accuracy of spiked ratios, by normalization", subtitle)


def sweep(table: pd.DataFrame) -> Chart:
    """Draw the R² between replicates, and the number of values, across a `proteonb.xic.sweep`.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_runs(n_ions=60, replicates=2, groups=["A"])
    >>> pn.pl.xic.sweep(pn.xic.sweep(study.runs, study.identifications, "ppm", [3, 10])).title.text
    'Sweep of ppm'
    """
    titles = {"mean_r_squared": "Mean R² of log areas", "n_values": "Values quantified"}
    if not isinstance(table, pd.DataFrame) or not set(titles) <= set(table):
        raise DataError("Expected the table that pn.xic.sweep returns.")
    data = table[list(titles)].reset_index(drop=True).assign(value=[str(value) for value in table.index])
    x = alt.X("value:N", title=str(table.index.name), sort=None, axis=alt.Axis(labelAngle=0))
    line = alt.Chart(data).mark_line(point=True).properties(width=240, height=HEIGHT - 80)
    charts = [
        line.encode(x, alt.Y(f"{name}:Q", title=title, scale=alt.Scale(zero=name == "n_values")))
        for name, title in titles.items()
    ]
    return panels(charts, f"Sweep of {table.index.name}", parts.simulated_note(table))
