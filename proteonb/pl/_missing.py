"""Charts of what was and was not measured."""

from __future__ import annotations

import altair as alt
import numpy as np
import pandas as pd

from proteonb._core.checks import check_dataset
from proteonb._core.messages import counted
from proteonb.dataset import Dataset
from proteonb.design._kinds import holds_ratios
from proteonb.numerics import Codes, summaries
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, ChartData, Figure, charted
from proteonb.pl._names import capitalized
from proteonb.pl._theme import HEIGHT

_GAP = "#E0301E"
_MAX_CELLS = 5000
_COLOUR_BAR = {"orient": "right", "titleOrient": "right", "gradientLength": 160, "gradientThickness": 12}


def missing_map(ds: Dataset, *, layer: str | None = None) -> Chart:
    """Map every value: grey for its intensity, red for a gap.

    Proteins are ordered by mean intensity, so gaps from the detection limit gather at the bottom. Where there
    are more proteins than pixels, evenly spaced ones are shown, and the subtitle says so.

    Parameters
    ----------
    ds
        The Dataset.
    layer
        The layer; by default the last before imputation.

    Examples
    --------
    >>> import proteonb as pn
    >>> len(pn.pl.missing_map(pn.datasets.simulate(n_proteins=200).dataset).data)
    1600
    """
    check_dataset(ds)
    return missing_figure(ds, layer).chart()


def mapped_rows(ds: Dataset) -> Codes:
    """Choose the rows that `missing_map` draws, from the top. They depend on the raw values alone."""
    order = np.argsort(-summaries.mean(ds.to_log2("raw"), axis=1), kind="stable")
    return order[parts.evenly(len(order), int(np.clip(_MAX_CELLS // ds.shape[1], 70, HEIGHT)))]


def missing_figure(ds: Dataset, layer: str | None = None, rows: Codes | None = None) -> Figure:
    """Prepare `missing_map`. A caller that has the `mapped_rows` can give them."""
    layer = layer or ds.layer_before("imputed")
    values, title = parts.log_like(ds, layer)
    rows = mapped_rows(ds) if rows is None else rows
    data = pd.DataFrame(
        {
            "protein": np.repeat(ds.ids[rows].to_numpy(), ds.shape[1]),
            "row": np.repeat(np.arange(len(rows)), ds.shape[1]),
            "sample": np.tile(ds.sample_names.to_numpy(), len(rows)),
            "value": values[rows].ravel().round(3),
        }
    )
    subtitle = parts.sentences(
        f"Red marks a gap: {np.isnan(values).mean():.1%} of the values.",
        f"{len(rows):,} evenly spaced of {counted(ds.shape[0], ds.noun)} are drawn."
        if len(rows) < ds.shape[0]
        else "",
        parts.simulated_note(ds),
    )
    options = {"samples": list(ds.sample_names[parts.by_group(ds)]), "legend": title, "noun": ds.noun}
    options["highest"] = "highest ratio" if holds_ratios(ds) else "most abundant"
    return Figure(_draw_map, data, f"Missing values ({layer})", subtitle, options, live=("legend",))


def _draw_map(data: ChartData, samples: list[str], legend: alt.Legend, noun: str, highest: str) -> Chart:
    width = parts.samples_width(len(samples)) - 40  # The colour bar takes the rest.
    rows = alt.Axis(labels=False, ticks=False, domain=False)
    base = alt.Chart().encode(
        x=parts.sample_axis(samples, room=width + 40),
        y=alt.Y("row:O", axis=rows, title=f"{capitalized(noun)}s, {highest} on top"),
        # The values are rounded already, and formatting thousands of them would slow each repaint.
        tooltip=[alt.Tooltip("protein:N", title=noun), "sample:N", "value:N"],
    )
    greys = alt.Color(
        "value:Q",
        scale=alt.Scale(range=["#F0F0F0", "#202020"], zero=False, interpolate="rgb"),
        legend={"title": legend, **_COLOUR_BAR},
    )
    return alt.layer(
        base.mark_rect().encode(color=greys).transform_filter("isValid(datum.value)"),
        base.mark_rect(color=_GAP).transform_filter("!isValid(datum.value)"),
        data=data,
    ).properties(width=width, height=HEIGHT)


@charted
def counts(ds: Dataset) -> Figure:
    """Draw how many proteins were measured in each sample.

    Examples
    --------
    >>> import proteonb as pn
    >>> ds = pn.datasets.simulate(n_proteins=200, missing=0).dataset
    >>> set(pn.pl.counts(ds).data["measured"])
    {200}
    """
    check_dataset(ds)
    data = parts.sample_frame(ds).assign(measured=ds.observed_mask().sum(axis=0))
    subtitle = parts.sentences(f"Of {counted(ds.shape[0], ds.noun)}.", parts.simulated_note(ds))
    options = {"samples": list(ds.sample_names[parts.by_group(ds)]), "groups": parts.group_colours(ds)}
    return Figure(_draw_counts, data, f"Measured {ds.noun}s per sample", subtitle, options)


def _draw_counts(data: ChartData, samples: list[str], groups: dict[str, str]) -> Chart:
    width = parts.samples_width(len(samples))
    return (
        alt.Chart(data, width=width, height=220)
        .mark_bar()
        .encode(
            x=parts.sample_axis(samples, room=width),
            y=alt.Y("measured:Q", title="Number measured"),
            color=parts.group_colour(groups),
            tooltip=["sample:N", "group:N", "measured:Q"],
        )
    )
