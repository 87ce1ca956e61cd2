"""One chart for each criterion of an Evaluation."""

from __future__ import annotations

import altair as alt
import numpy as np
import pandas as pd

from proteonb.assess import Evaluation
from proteonb.errors import DataError
from proteonb.numerics.roc import roc_curve
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, themed
from proteonb.pl._heatmap import heatmap
from proteonb.pl._results import p_values
from proteonb.pl._sets import overlap
from proteonb.pl._theme import HEIGHT, MUTED, RED, WIDTH
from proteonb.pl._volcano import volcano

_CV_BINS = 40


def _titled(chart: Chart, evaluation: Evaluation, title: str, note: str) -> Chart:
    return themed(chart, title, parts.sentences(note, parts.simulated_note(evaluation.dataset)))


def precision(evaluation: Evaluation) -> Chart:
    """Draw criterion A: the CV among each group's replicates, as a histogram under a box plot.

    Examples
    --------
    >>> import proteonb as pn
    >>> evaluation = pn.assess.evaluate(pn.datasets.simulate(n_proteins=200).dataset, copies=2, splits=1)
    >>> pn.pl.assess.precision(evaluation).title.text
    'A: precision'
    """
    table, scores = evaluation.precision.dropna(), evaluation.scores
    edges = np.linspace(0, float(np.nan_to_num(table["cv"].quantile(0.99))) or 1, _CV_BINS + 1)
    data = pd.concat(
        pd.DataFrame(
            {"group": group, "cv": (edges[1:] + edges[:-1]) / 2, "count": np.histogram(rows["cv"], edges)[0]}
        )
        for group, rows in table.groupby("group", sort=False)
    )
    groups = list(data["group"].unique())
    colour = parts.group_colour(parts.group_colours(evaluation.dataset)).legend(values=groups)
    # The top of the chart is left free for the box plots.
    tallest = max(int(data["count"].max()), 1)
    counts = alt.Axis(values=_round_ticks(tallest), format="d")
    histogram = (
        alt.Chart()
        .mark_line(interpolate="step")
        .encode(
            x=alt.X("cv:Q", title="CV among replicates (linear scale)", axis=alt.Axis(format="%")),
            y=alt.Y(
                "count:Q",
                title="Proteins",
                scale=alt.Scale(domain=[0, 1.3 * tallest], nice=False),
                axis=counts,
            ),
            color=colour,
            tooltip=["group:N", alt.Tooltip("cv:Q", format=".1%"), "count:Q"],
        )
    )
    summary = parts.box_statistics_of(table.loc[table["group"] == group, "cv"].to_numpy() for group in groups)
    summary = summary.assign(group=groups, count=tallest * (1.22 - 0.11 * np.arange(len(groups))))
    numbers = [alt.Tooltip(f"{name}:Q", format=".1%") for name in ("q1", "median", "q3")]
    box = alt.Chart(summary).encode(y="count:Q", tooltip=["group:N", "n:Q", *numbers])
    chart = alt.layer(
        histogram,
        box.mark_rule().encode(x="low:Q", x2="high:Q", color=colour),
        box.mark_rule(strokeWidth=16).encode(x="q1:Q", x2="q3:Q", color=colour),
        box.mark_tick(orient="vertical", size=16, thickness=2, color="white", opacity=1).encode(x="median:Q"),
        data=data.reset_index(drop=True),
    ).properties(width=WIDTH, height=HEIGHT)
    note = (
        f"Median CV {scores['median_cv']:.1%}; PMAD {scores['pmad']:.3f}. {parts.BOX_NOTE} The histogram "
        "leaves out the top 1%."
    )
    return _titled(chart, evaluation, "A: precision", note)


def _round_ticks(highest: int) -> list[int]:
    """Give up to seven round counts from zero, none above `highest`."""
    step = next(
        digit * 10**power for power in range(9) for digit in (1, 2, 5) if 7 * digit * 10**power > highest
    )
    return list(range(0, highest + 1, step))


def _test_note(evaluation: Evaluation) -> str:
    return f"By the test {evaluation.test!r}." if evaluation.test else ""


def classification(evaluation: Evaluation) -> Chart:
    """Draw criterion B: the differential proteins and the samples, clustered both ways.

    Examples
    --------
    >>> import proteonb as pn
    >>> evaluation = pn.assess.evaluate(pn.datasets.simulate(n_proteins=200).dataset, copies=2, splits=1)
    >>> pn.pl.assess.classification(evaluation).title.text
    'B: classification'
    """
    chart = heatmap(evaluation.dataset.select(samples=evaluation.markers.columns), evaluation.markers.index)
    scores = evaluation.scores
    note = (
        f"Agreement with the groups: {scores['agreement']:.0%}, as noise would also give. Cross-validated "
        f"accuracy: {scores['cv_accuracy']:.0%}."
    )
    return themed(chart, "B: classification", parts.sentences(note, *chart.title.subtitle))


def significance(evaluation: Evaluation) -> Chart:
    """Draw criterion C: the p-value histogram beside the volcano.

    Examples
    --------
    >>> import proteonb as pn
    >>> evaluation = pn.assess.evaluate(pn.datasets.simulate(n_proteins=200).dataset, copies=2, splits=1)
    >>> len(pn.pl.assess.significance(evaluation).hconcat)
    2
    """
    chart = p_values(evaluation.differential) | volcano(evaluation.differential, fdr=evaluation.fdr)
    note = f"Uniformity score {evaluation.scores['uniformity']:.2g}; lower is flatter, or has more p < 0.05."
    return themed(chart, "C: differential analysis", parts.sentences(note, _test_note(evaluation)))


def reproducibility(evaluation: Evaluation) -> Chart:
    """Draw criterion D: the overlap of the markers found in disjoint sub-samples.

    Examples
    --------
    >>> import proteonb as pn
    >>> evaluation = pn.assess.evaluate(pn.datasets.simulate(n_proteins=200).dataset, copies=2, splits=1)
    >>> pn.pl.assess.reproducibility(evaluation).title.text
    'D: reproducibility'
    """
    title = "D: reproducibility"
    sets, score = evaluation.marker_sets, evaluation.scores["consistency"]
    note = f"Top proteins in one split's folds. Mean consistency {score:.1f}."
    if (directions := evaluation.marker_directions) is not None:
        # A marker is shared only with the pairs in which it moves the same way.
        sets = {
            pair: [f"{protein} {'up' if sign > 0 else 'down'}" for protein, sign in signs.items() if sign]
            for pair, signs in directions.items()
        }
        note = (
            "The 50 largest changes in single pairs of samples, shared if they move the same way. "
            f"Consistency {score:.1f} of 50; pure noise gives about 0."
        )
    return _titled(overlap(sets, title), evaluation, title, note)


def accuracy(evaluation: Evaluation) -> Chart:
    """Draw criterion E: the errors of spiked and background proteins, and the ROC curve.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate(n_proteins=200, missing=0)
    >>> evaluation = pn.assess.evaluate(study.dataset, truth=study.truth, copies=2, splits=1)
    >>> pn.pl.assess.accuracy(evaluation).title.text
    'E: accuracy'
    """
    table, scores = evaluation.accuracy, evaluation.scores
    if table is None:
        raise DataError("Criterion E needs known spikes. Pass them to pn.assess.evaluate as truth=.")
    kinds, spiked = ["background", "spiked"], table["spiked"].to_numpy()
    deviation = table["deviation"].where(np.isfinite(table["deviation"])).to_numpy()
    summary = parts.box_statistics(np.where(np.column_stack([~spiked, spiked]), deviation[:, None], np.nan))
    colour = alt.Color("kind:N", scale=alt.Scale(domain=kinds, range=[MUTED, RED]), legend=None)
    x = alt.X("kind:N", title="Proteins", axis=alt.Axis(labelAngle=0))
    boxes = parts.boxes(summary.assign(kind=kinds), x, "Estimated − true fold change (log2)", colour, 44)
    errors = alt.layer(parts.guide(y=0), boxes).properties(width=220, height=HEIGHT)
    false, true = roc_curve(-table["p_value"].fillna(1).to_numpy(), spiked)
    keep = parts.evenly(len(false), 1500)
    curve = (
        alt.Chart(
            pd.DataFrame({"false": false[keep], "true": true[keep], "step": keep}).round(5),
            width=HEIGHT,
            height=HEIGHT,
        )
        .mark_line()
        .encode(
            x=alt.X("false:Q", title="False positive rate"),
            y=alt.Y("true:Q", title="True positive rate"),
            order="step:Q",
        )
    )
    note = (
        f"MSE {scores['mse']:.3f}; ROC area {scores['auc']:.3f}. At the nominal FDR, {scores['tpr']:.0%} of "
        f"the spikes and {1 - scores['tnr']:.1%} of the background are called. {parts.BOX_NOTE}"
    )
    return _titled(
        alt.hconcat(errors, curve), evaluation, "E: accuracy", parts.sentences(note, _test_note(evaluation))
    )


def planted(evaluation: Evaluation) -> Chart:
    """Draw criterion F: how well planted changes were recovered in each copy.

    Examples
    --------
    >>> import proteonb as pn
    >>> evaluation = pn.assess.evaluate(pn.datasets.simulate(n_proteins=200).dataset, copies=2, splits=1)
    >>> len(pn.pl.assess.planted(evaluation).data)
    8
    """
    names = {"score": "Score", "pauc": "Partial ROC area", "power": "Power", "fdp": "False share of calls"}
    data = evaluation.planted.rename(columns=names).reset_index().melt("copy", var_name="measure")
    chart = (
        alt.Chart(data, width=WIDTH - 60, height=150)
        .mark_circle(size=70, opacity=0.6)
        .encode(
            x=alt.X("value:Q", scale=alt.Scale(domain=[0, 1]), title="Value in each copy (0 to 1)"),
            y=alt.Y("measure:N", scale=alt.Scale(domain=list(names.values())), title=None),
            tooltip=["copy:O", "measure:N", alt.Tooltip("value:Q", format=".3f")],
        )
    )
    note = f"Score {evaluation.scores['planted_score']:.2f}. {evaluation.notes[0]}"
    return _titled(chart, evaluation, "F: planted truth", note)
