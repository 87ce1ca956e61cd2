"""The chart of how well each group's replicates agree."""

from __future__ import annotations

import altair as alt
import numpy as np

from proteonb._core.checks import check_dataset
from proteonb.dataset import Dataset
from proteonb.errors import DataError
from proteonb.numerics import Array
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, ChartData, Figure, charted
from proteonb.pl._theme import WIDTH


@charted
def cvs(ds: Dataset, *, layer: str | None = None) -> Figure:
    """Draw the proteins' coefficients of variation within each group, with their median.

    A CV is the SD over the mean of a protein's linear values. It needs two measured values in the group, and
    imputed values never count.

    Parameters
    ----------
    ds
        The Dataset. Without groups, all samples count as one.
    layer
        The layer; by default the last before imputation.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> frame = pd.DataFrame({"a": [90.0], "b": [100.0], "c": [110.0]}, ["P1"])
    >>> ds = pn.Dataset.from_frame(frame, scale="linear")
    >>> float(pn.pl.cvs(ds).data["median"][0].round(6))
    10.0
    """
    check_dataset(ds)
    layer = layer or ds.layer_before("imputed")
    linear = np.where(ds.observed_mask(), np.exp2(ds.to_log2(layer)), np.nan)
    groups = parts.sample_frame(ds)["group"].to_numpy()
    by_group = {group: _percent_cvs(linear[:, groups == group]) for group in ds.groups or ["all"]}
    by_group = {group: values for group, values in by_group.items() if values.size}
    if not by_group:
        raise DataError(f"A CV needs replicates, and no {ds.noun} has two measured values in a group.")
    data = parts.box_statistics_of(by_group.values()).assign(group=list(by_group))
    subtitle = parts.sentences(
        f"Of the {layer} values, on a linear scale.",
        parts.BOX_NOTE,
        parts.adjusted_note(ds),
        parts.simulated_note(ds),
    )
    options = {"groups": list(by_group), "colours": parts.group_colours(ds)}
    return Figure(_draw, data, "Variation within each group", subtitle, options)


def _percent_cvs(values: Array) -> Array:
    usable = values[np.count_nonzero(~np.isnan(values), axis=1) >= 2]
    return (
        100 * np.nanstd(usable, axis=1, ddof=1) / np.nanmean(usable, axis=1) if len(usable) else np.empty(0)
    )


def _draw(data: ChartData, groups: list[str], colours: dict[str, str]) -> Chart:
    width = parts.samples_width(3 * len(groups))
    is_roomy = 7 * max(map(len, groups)) < width / len(groups)
    axis = alt.Axis(labelAngle=0 if is_roomy else -45, ticks=False, labelPadding=6, labelLimit=140)
    x = alt.X("group:N", scale=alt.Scale(domain=groups), axis=axis, title=None)
    colour = parts.group_colour(colours).legend(None) if colours else parts.group_colour(colours)
    boxes = parts.boxes(data, x, "CV (%)", colour, min(34, 0.6 * width / len(groups)))
    medians = (
        alt.Chart(data)
        .transform_calculate(text="format(datum.median, '.0f') + '%'")
        .mark_text(dy=-8, fontSize=10)
        .encode(x=x, y=alt.value(0), text="text:N")
    )
    return alt.layer(boxes, medians).properties(width=max(width, WIDTH), height=220)
