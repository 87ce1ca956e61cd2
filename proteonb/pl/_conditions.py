"""Proteins over a study's conditions: two factors side by side, a course over time, and clusters of such."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import altair as alt
import numpy as np
import pandas as pd
from scipy import special

from proteonb._core import layers
from proteonb._core.messages import counted
from proteonb.analysis._result import Result, provenance
from proteonb.design._factors import Factor
from proteonb.errors import DataError
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, ChartData, Figure, charted
from proteonb.pl._profiles import rows_to_draw
from proteonb.pl._theme import BLUE, GUIDE, categories, colours_of

_DODGE = 0.3  # The share of a step on the axis over which the colours of one level are spread.


def _axes(factors: Sequence[Factor]) -> tuple[Factor, list[Factor]]:
    """Put a time or dose along the axis, or else the factor with the most levels. The others get colours."""
    along = max(reversed(factors), key=lambda factor: (factor.is_ordered, len(factor.levels)))
    return along, [factor for factor in factors if factor is not along]


def _placed(result: Result, samples: np.ndarray) -> tuple[pd.DataFrame, Factor, dict[str, str]]:
    """Give some samples their level, colour and place on the axis. Also give the axis and the colours."""
    answers = provenance(result).answers
    if answers is None or answers.conditions is None:
        raise DataError("This chart needs the result of an analysis with at least two conditions.")
    along, others = _axes(answers.conditions.factors)
    joined = [", ".join(each) for each in zip(*(factor.labels for factor in others), strict=True)]
    series = pd.Series(joined or "all", along.labels.index)
    in_order = np.lexsort([factor.codes for factor in reversed(others)] or [along.codes])
    names = list(dict.fromkeys(series.iloc[in_order]))
    known = parts.group_colours(result.dataset)
    colours = {name: known[name] for name in names} if set(names) <= set(known) else colours_of(names)
    offsets = (pd.Index(names).get_indexer(series) - (len(names) - 1) / 2) * _DODGE / max(len(names) - 1, 1)
    frame = pd.DataFrame({"level": along.labels, "series": series, "at": (along.codes + offsets).round(3)})
    return frame.iloc[samples].reset_index(names="sample"), along, colours


@charted
def conditions(result: Result, proteins: Iterable[str], *, adjusted: bool = True) -> Figure:
    """Draw a few proteins in each condition of a study, with the means and their 95% intervals.

    A time or dose runs along the axis, and a second factor has the colours. Thin lines join the samples of
    one subject. An interval comes from its condition's own values, and not from the model.

    Parameters
    ----------
    result
        From `proteonb.analyze`.
    proteins
        Their ids or genes. The first twelve are drawn.
    adjusted
        Draw ``result.adjusted``, which lacks the effects of batches, subjects and covariates.

    Examples
    --------
    >>> import proteonb as pn
    >>> ds = pn.datasets.simulate(n_proteins=200, groups=["0h", "8h", "2h"], missing=0).dataset
    >>> result = pn.analyze(ds)
    >>> list(pn.pl.conditions(result, ["SIM00001"]).data["level"].unique())
    ['0h', '2h', '8h']
    """
    ds = result.adjusted if adjusted else result.dataset
    few, names, shown = rows_to_draw(ds, proteins)
    values, title = parts.log_like(ds, ds.layer_before("imputed"), few)
    samples, along, colours = _placed(result, np.arange(ds.shape[1]))
    sheet = layers.sample_table(ds)
    sources = [
        name for name, role in result.roles.items() if role in ("subject", "replicate") and name in sheet
    ]
    joining = [name for name in sources if along.labels.groupby(sheet[name].to_numpy()).nunique().max() > 1]
    subjects = sheet[joining[0]].astype(str).to_numpy() if joining else samples["sample"]
    samples["subject"] = subjects + (" " + samples["series"])
    data = pd.concat(
        samples.assign(name=name, place=place, value=row.round(4))
        for place, (name, row) in enumerate(zip(names, values, strict=True))
    ).dropna(subset="value")
    cells = data.groupby(["place", "series", "level"])["value"]
    mean, size = cells.transform("mean"), cells.transform("size")
    margin = special.stdtrit(size - 1, 0.975) * cells.transform("std") / np.sqrt(size)
    # With two values, an interval is so wide that it would flatten the chart.
    margin = margin.where(size > 2)
    data = data.assign(mean=mean, low=mean - margin, high=mean + margin, is_first=cells.cumcount() == 0)
    lines = f"Thin lines join the samples of one {joining[0]}." if joining else ""
    subtitle = parts.sentences(
        "Means with 95% intervals.", lines, shown, parts.adjusted_note(ds), parts.simulated_note(ds)
    )
    options = {
        "axis": (along.title, list(along.levels)),
        "colours": colours,
        "y_title": title,
        "is_single": len(names) == 1,
    }
    return Figure(
        _draw,
        data.sort_values(["place", "at"]).reset_index(drop=True),
        "Values in each condition",
        subtitle,
        options,
    )


def _level_axis(title: str, levels: list[str], width: int) -> alt.X:
    places = list(range(len(levels)))
    angle = 0 if 7 * max(map(len, levels)) < width / len(levels) else -45
    axis = alt.Axis(
        values=places,
        tickCount=len(places),  # Otherwise Vega keeps only every other level.
        labelExpr=parts.relabelled(places, levels),
        grid=False,
        labelAngle=angle,
        labelOverlap=False,
    )
    scale = alt.Scale(domain=[-0.5, len(levels) - 0.5], nice=False)
    return alt.X("at:Q", scale=scale, axis=axis, title=title if title != "group" and title else None)


def _series_colour(colours: dict[str, str]) -> alt.Color | alt.ColorValue:
    return (
        alt.Color("series:N", scale=categories(colours), title=None)
        if len(colours) > 1
        else alt.ColorValue(BLUE)
    )


def _faceted(layered: Chart, width: int, height: int) -> Chart:
    facet = alt.Facet("name:N", title=None, sort=alt.EncodingSortField("place", "min"))
    return layered.properties(width=width, height=height).facet(facet, columns=max(1, 660 // width))


def _draw(
    data: ChartData, axis: tuple[str, list[str]], colours: dict[str, str], y_title: str, is_single: bool
) -> Chart:
    width, height = (300, 200) if is_single else (max(150, 22 * len(axis[1])), 120)
    base = alt.Chart().encode(x=_level_axis(*axis, width), color=_series_colour(colours))
    y = alt.Y("value:Q", title=y_title, scale=alt.Scale(zero=False, padding=8), axis=alt.Axis(tickCount=4))
    subjects = base.mark_line(strokeWidth=0.7, opacity=0.3).encode(y=y, detail="subject:N")
    points = base.mark_circle(size=22, opacity=0.55).encode(
        y=y, tooltip=["sample:N", "level:N", "series:N", "value:Q"]
    )
    means = base.transform_filter("datum.is_first")
    intervals = means.mark_rule(strokeWidth=1.5).encode(y="low:Q", y2="high:Q")
    course = means.mark_line(strokeWidth=2, point=alt.OverlayMarkDef(size=50)).encode(y="mean:Q")
    layered = alt.layer(subjects, points, intervals, course, data=data)
    return _faceted(layered, width, height).resolve_scale(x="independent", y="independent")


@charted
def clusters(result: Result) -> Figure:
    """Draw the patterns of ``result.clusters``: each one's median, and the middle half of its members.

    Examples
    --------
    >>> import proteonb as pn
    >>> result = pn.analyze(pn.datasets.simulate(n_proteins=300, groups=["0h", "2h", "8h"]).dataset)
    >>> pn.pl.clusters(result).data["place"].nunique() == result.clusters["cluster"].nunique()
    True
    """
    table, answers = result.clusters, provenance(result).answers
    if table.empty or answers is None or answers.conditions is None:
        raise DataError("Patterns need three or more conditions, and at least two hits.")
    first = np.unique(answers.conditions.of_sample, return_index=True)[1]
    places, along, colours = _placed(result, first)
    profiles, noun = table.iloc[:, -len(first) :], result.dataset.noun
    data = pd.concat(
        places.assign(
            name=f"{number}: {counted(len(members), noun)}",
            place=number,
            **dict(
                zip(
                    ("low", "value", "high"),
                    members.quantile([0.25, 0.5, 0.75]).round(3).to_numpy(),
                    strict=True,
                )
            ),
        )
        for number, members in profiles.groupby(table["cluster"])
    )
    subtitle = parts.sentences(
        "Each cluster's median, and the middle half of its members.",
        parts.adjusted_note(result.adjusted),
        parts.simulated_note(result.dataset),
    )
    options = {"axis": (along.title, list(along.levels)), "colours": colours}
    return Figure(
        _draw_clusters,
        data.sort_values(["place", "at"]).reset_index(drop=True),
        f"Patterns of the changed {noun}s",
        subtitle,
        options,
    )


def _draw_clusters(data: ChartData, axis: tuple[str, list[str]], colours: dict[str, str]) -> Chart:
    width = max(140, 20 * len(axis[1]))
    base = alt.Chart().encode(x=_level_axis(*axis, width), color=_series_colour(colours))
    y = alt.Y("value:Q", title="log2 from its mean", axis=alt.Axis(tickCount=4))
    band = base.mark_area(opacity=0.18).encode(y="low:Q", y2="high:Q")
    line = base.mark_line(strokeWidth=2, point=True).encode(y=y, tooltip=["level:N", "series:N", "value:Q"])
    zero = alt.Chart().mark_rule(color=GUIDE, strokeWidth=0.3).encode(y=alt.datum(0))
    return _faceted(alt.layer(zero, band, line, data=data), width, 120).resolve_scale(x="independent")
