"""Charts of many pairs of runs."""

from __future__ import annotations

import altair as alt
import pandas as pd

from proteonb import ion_bias
from proteonb.dataset import Dataset
from proteonb.errors import DataError
from proteonb.ion_bias._diagnostics import POOLED, STAGES, Pairs
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, themed
from proteonb.pl._theme import BLUE, GUIDE, HEIGHT, ORANGE, WIDTH
from proteonb.pl.ion_bias._pair import NAMES, QUARTILE_TITLE, QUARTILE_X

_STYLES = {"within": (BLUE, [1, 0]), "between": (ORANGE, [5, 3]), "all": (BLUE, [1, 0])}


def _by_kind(table: pd.DataFrame) -> tuple[alt.Color, alt.StrokeDash, alt.YOffset]:
    """Give the colour, dash and offset that tell pairs within groups from pairs between them."""
    kinds = [kind for kind in _STYLES if (table["kind"] == kind).any()]
    colours, dashes = zip(*(_STYLES[kind] for kind in kinds), strict=True)
    title = "Pairs" if kinds == ["all"] else f"Pairs by {table.attrs.get('by') or 'group'}"
    return (
        alt.Color("kind:N", scale=alt.Scale(domain=kinds, range=list(colours)), title=title),
        alt.StrokeDash("kind:N", scale=alt.Scale(domain=kinds, range=list(dashes)), legend=None),
        alt.YOffset("kind:N", scale=alt.Scale(domain=kinds)),
    )


def rt_quartiles(
    ds: Dataset, layer: str | None = None, *, pairs: Pairs = None, by: str | None = "group"
) -> Chart:
    """Draw the bias in each quartile of retention time, a line per pair of runs. No bias is a flat line.

    A normalized layer is drawn beside the raw one, as before and after.

    Parameters
    ----------
    ds, layer, pairs, by
        As in `proteonb.ion_bias.rt_quartiles`. Pairs within a group are solid, the others dashed.

    Examples
    --------
    >>> import proteonb as pn
    >>> ions = pn.pp.normalize(pn.datasets.simulate_ions(n_ions=300).dataset, "stepwise")
    >>> list(pn.pl.ion_bias.rt_quartiles(ions).data["stage"].unique())
    ['Before normalization', 'After normalization']
    """
    table = ion_bias.rt_quartiles(ds, layer=layer, pairs=pairs, by=by)
    colour, dash, _ = _by_kind(table)
    stages = {"Before normalization": table}
    if "normalized" in ds.layers and ds.layer_name(layer) in ("normalized", "imputed"):
        before = ion_bias.rt_quartiles(ds, layer="raw", pairs=pairs, by=by)
        stages = {"Before normalization": before, "After normalization": table}
    data = pd.concat([part.assign(stage=stage) for stage, part in stages.items()], ignore_index=True)
    data["pair"] = data.pop("base") + " / " + data.pop("other")
    lines = (
        alt.Chart()
        .mark_line(opacity=0.75, strokeWidth=1.5)
        .encode(
            x=QUARTILE_X,
            y=alt.Y("bias:Q", title=QUARTILE_TITLE),
            color=colour,
            strokeDash=dash,
            detail="pair:N",
            tooltip=["pair:N", alt.Tooltip("bias:Q", format=".3f")],
        )
    )
    chart = alt.layer(parts.guide(y=0), lines, data=data).properties(width=240, height=HEIGHT)
    n_pairs, possible = len(table) // 4, ds.shape[1] * (ds.shape[1] - 1) // 2
    count = f"{n_pairs:,}" if n_pairs >= possible else f"{n_pairs:,} of {possible:,}"
    dashed = "Pairs between groups are dashed." if (table["kind"] == "between").any() else ""
    subtitle = parts.sentences(f"A line per pair of runs ({count}).", dashed, parts.simulated_note(ds))
    column = alt.Column("stage:N", sort=list(stages), title=None)
    return themed(chart.facet(column=column), "Bias by retention time", subtitle)


def _named(survey: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(survey, pd.DataFrame) or not {"kind", "step", "variable", "removed"} <= set(survey):
        raise DataError("Expected the table that pn.ion_bias.survey returns.")
    return survey.assign(variable=survey["variable"].replace(NAMES))


def _bars(survey: pd.DataFrame, data: pd.DataFrame, order: list[str], x: alt.X, title: str) -> Chart:
    colour, _, offset = _by_kind(survey)
    y = alt.Y("variable:N", scale=alt.Scale(domain=order), title=None)
    tooltip = ["variable:N", "kind:N", alt.Tooltip("value:Q", format=".3~g")]
    bars = alt.Chart(data).mark_bar().encode(x, y, colour, offset, tooltip=tooltip)
    counts = survey.loc[survey["step"] == 0, "kind"].value_counts()
    sizes = ", ".join(
        f"{count:,}" if kind == "all" else f"{count:,} {kind}" for kind, count in counts.items()
    )
    subtitle = parts.sentences(f"Pairs of runs: {sizes}.", parts.simulated_note(survey))
    return themed(bars.properties(width=WIDTH - 60, height=34 * len(order)), title, subtitle)


def _by_importance(table: pd.DataFrame) -> list[str]:
    return list(
        table[table["step"] > 0].groupby("variable")["removed"].mean().sort_values(ascending=False).index
    )


def first_ranks(survey: pd.DataFrame) -> Chart:
    """Draw how often each variable ranks first, in pairs within groups and between them.

    Examples
    --------
    >>> import proteonb as pn
    >>> survey = pn.ion_bias.survey(pn.datasets.simulate_ions(n_ions=300, replicates=2).dataset)
    >>> pn.pl.ion_bias.first_ranks(survey).title.text
    'How often each variable ranks first'
    """
    table = _named(survey)
    shares = table[table["step"] == 1].groupby("kind")["variable"].value_counts(normalize=True)
    x = alt.X("value:Q", title="Share of pairs (%)", scale=alt.Scale(domain=[0, 100]))
    data = (100 * shares).rename("value").reset_index()
    return _bars(survey, data, _by_importance(table), x, "How often each variable ranks first")


def deviance(survey: pd.DataFrame) -> Chart:
    """Draw the mean deviance that each variable removes, and what remains, within and between groups.

    Examples
    --------
    >>> import proteonb as pn
    >>> survey = pn.ion_bias.survey(pn.datasets.simulate_ions(n_ions=300, replicates=2).dataset)
    >>> pn.pl.ion_bias.deviance(survey).title.text
    'Deviance removed by each variable'
    """
    table, rest = _named(survey), "What remains"
    last = table[table["step"] == table["step"].max()]
    shares = pd.concat([table[table["step"] > 0], last.assign(variable=rest, removed=last["deviance"])])
    data = shares.groupby(["kind", "variable"])["removed"].mean().rename("value").reset_index()
    x = alt.X("value:Q", title="Mean deviance (squared log2 ratio)", scale=alt.Scale(nice=False))
    return _bars(survey, data, [*_by_importance(table), rest], x, "Deviance removed by each variable")


def roc(detection: ion_bias.Detection) -> Chart:
    """Draw how well absolute M finds the changed ions before, after abundance alone and after all variables.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_ions(n_ions=300, replicates=2)
    >>> pn.pl.ion_bias.roc(pn.ion_bias.detection(study.dataset, study.truth["changed"])).title.text
    'Finding the changed ions, by base run'
    """
    parts.check_result(detection, ion_bias.Detection, "ion_bias.detection")
    data = detection.curves.round(4).assign(order=range(len(detection.curves)))
    unit = alt.Scale(domain=[0, 1])
    lines = (
        alt.Chart(data)
        .mark_line(strokeWidth=1.8)
        .encode(
            x=alt.X("false_positive_rate:Q", title="False-positive rate (linear)", scale=unit),
            y=alt.Y("sensitivity:Q", title="Sensitivity (linear)", scale=unit),
            color=alt.Color(
                "stage:N", scale=alt.Scale(domain=list(STAGES), range=[GUIDE, ORANGE, BLUE]), title=None
            ),
            order="order:Q",
        )
    )
    facet = alt.Facet("base:N", sort=alt.EncodingSortField("order", op="min"), title=None)
    areas = ", ".join(
        f"{area:.3f} {stage}" for stage, area in detection.table.loc[POOLED, "roc_area"].items()
    )
    subtitle = parts.sentences(f"Pooled areas: {areas}.", parts.simulated_note(detection.table))
    chart = lines.properties(width=190, height=190).facet(facet, columns=4)
    return themed(chart, "Finding the changed ions, by base run", subtitle)
