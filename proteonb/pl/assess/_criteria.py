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
from proteonb.pl._results import p_values, volcano
from proteonb.pl._sets import overlap
from proteonb.pl._theme import GUIDE, HEIGHT, MUTED, RED, WIDTH

_CV_BINS = 40


def _titled(chart: Chart, evaluation: Evaluation, title: str, note: str) -> Chart:
    return themed(chart, title, parts.sentences(note, parts.simulated_note(evaluation.dataset)))


def precision(evaluation: Evaluation) -> Chart:
    """Draw criterion A: the distribution of the CV among each group's replicates.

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
    chart = (
        alt.Chart(data.reset_index(drop=True), width=WIDTH, height=HEIGHT)
        .mark_line(interpolate="step")
        .encode(
            x=alt.X("cv:Q", title="CV among replicates (linear scale)", axis=alt.Axis(format="%")),
            y=alt.Y("count:Q", title="Proteins"),
            color=parts.group_colour(evaluation.dataset.groups).legend(values=list(data["group"].unique())),
            tooltip=["group:N", alt.Tooltip("cv:Q", format=".1%"), "count:Q"],
        )
    )
    note = f"Median CV {scores['median_cv']:.1%}; PMAD {scores['pmad']:.3f}. The top 1% is not drawn."
    return _titled(chart, evaluation, "A: precision", note)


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
    return themed(chart, "C: differential analysis", note)


def reproducibility(evaluation: Evaluation) -> Chart:
    """Draw criterion D: the overlap of the markers found in disjoint sub-samples, or why there are none.

    Examples
    --------
    >>> import proteonb as pn
    >>> evaluation = pn.assess.evaluate(pn.datasets.simulate(n_proteins=200).dataset, copies=2, splits=1)
    >>> pn.pl.assess.reproducibility(evaluation).title.text
    'D: reproducibility'
    """
    title = "D: reproducibility"
    if not evaluation.marker_sets:
        message = f"{evaluation.markers.shape[1]} samples are too few to split; this takes at least 7."
        text = alt.Chart({"values": [{}]}, width=WIDTH, height=30).mark_text(
            color=GUIDE, text=message, fontSize=12
        )
        return themed(text, title)
    note = f"Top proteins in one split's folds. Mean consistency {evaluation.scores['consistency']:.1f}."
    return _titled(overlap(evaluation.marker_sets, title), evaluation, title, note)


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
    return _titled(alt.hconcat(errors, curve), evaluation, "E: accuracy", note)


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
