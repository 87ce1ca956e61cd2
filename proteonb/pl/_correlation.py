"""The map of the samples' correlations."""

from __future__ import annotations

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from proteonb._core.checks import check_dataset
from proteonb.dataset import Dataset
from proteonb.numerics.correlation import between_columns
from proteonb.pl import _parts as parts
from proteonb.pl._bands import Band, sheet_bands, strips
from proteonb.pl._chart import Chart, ChartData, Figure, charted
from proteonb.pl._theme import HEIGHT

_MOST_SAMPLES = 300
_LONGEST_SIDE = 600


@charted
def correlation(
    ds: Dataset, *, layer: str | None = None, annotate: str | Sequence[str] | None = None
) -> Figure:
    """Map the Pearson correlation of every two samples, over the proteins measured in both.

    Parameters
    ----------
    ds
        The Dataset. Of more than 300 samples, evenly spaced ones are shown.
    layer
        The layer; by default the last before imputation. Linear values are logged first.
    annotate
        Columns of the sample sheet to show as strips, besides the groups. By default, up to three whose
        labels repeat. Samples are ordered by group, and then by these columns.

    Examples
    --------
    >>> import proteonb as pn
    >>> bool(pn.pl.correlation(pn.datasets.simulate(n_proteins=200).dataset).data["r"].min() > 0.9)
    True
    """
    check_dataset(ds)
    values, title = parts.log_like(ds, layer or ds.layer_before("imputed"))
    bands = sheet_bands(ds, annotate)
    keys = [pd.factorize(np.array(list(band.values.values())))[0] for band in bands if not band.colours]
    groups = ds.group_codes() if ds.groups else np.zeros(ds.shape[1])
    columns = np.lexsort([*reversed(keys), groups])[parts.evenly(ds.shape[1], _MOST_SAMPLES)]
    names, r = ds.sample_names[columns].to_numpy(), between_columns(values[:, columns])
    data = pd.DataFrame(
        {"sample": np.tile(names, len(names)), "other": np.repeat(names, len(names)), "r": r.ravel().round(4)}
    )
    if len(names) > 1:  # The diagonal's ones would use up the colour range.
        data = data[data["sample"] != data["other"]]
    thinned = f"{len(names)} evenly spaced of {ds.shape[1]:,} samples." if len(names) < ds.shape[1] else ""
    subtitle = parts.sentences(f"{title}.", thinned, parts.adjusted_note(ds), parts.simulated_note(ds))
    return Figure(_draw, data, "Sample correlation", subtitle, {"samples": list(names), "bands": bands})


def _draw(data: ChartData, samples: list[str], bands: list[Band]) -> Chart:
    side = int(np.clip(11 * len(samples), HEIGHT, _LONGEST_SIDE))
    if side < 10 * len(samples):  # Whole pixels leave no seams between small tiles.
        side = len(samples) * (side // len(samples))
    legend = alt.Legend(title="Pearson r", gradientLength=100, gradientThickness=12)
    tiles = (
        alt.Chart(width=side, height=side)
        .mark_rect()
        .encode(
            x=parts.sample_axis(samples, room=side),
            y=parts.sample_axis(samples, alt.Y, "other", side),
            color=alt.Color("r:Q", scale=alt.Scale(scheme="viridis", zero=False), legend=legend),
            tooltip=["sample:N", "other:N", "r:Q"],
        )
    )
    above = [strips(bands, samples, side)] if bands else []
    return alt.vconcat(*above, tiles, data=data, spacing=3)
