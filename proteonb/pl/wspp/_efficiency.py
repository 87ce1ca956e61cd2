"""How completely the peptides took up ¹⁸O."""

from __future__ import annotations

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from proteonb._core.messages import counted
from proteonb.errors import DataError
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, panels
from proteonb.pl._theme import HEIGHT, WIDTH
from proteonb.wspp import Fit

_EDGES = np.linspace(0, 1, 51)


def efficiency(pairs: pd.DataFrame | Fit) -> Chart:
    """Draw the peptides' ¹⁸O labelling efficiencies, and their ratios against them.

    After the correction the ratios should not depend on the efficiency. Each peptide is its spectra's median.

    Parameters
    ----------
    pairs
        From `proteonb.wspp.quantify_pairs`, or a fit of that table.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_pairs(n_peptides=60)
    >>> pn.pl.wspp.efficiency(pn.wspp.quantify_pairs(study.runs, study.identifications)).title.text
    '18O labelling efficiency'
    """
    table = pairs.spectra if isinstance(pairs, Fit) else pairs
    columns = ["peptide", "efficiency", "log2_ratio"]
    if not isinstance(table, pd.DataFrame) or not set(columns) <= set(table) or table[columns].dropna().empty:
        raise DataError('There are no efficiencies to draw. They come from quantify_pairs(labelling="18o").')
    peptides = table[columns].dropna().groupby("peptide", as_index=False).median()
    share, ratio = peptides["efficiency"].to_numpy(), peptides["log2_ratio"].to_numpy()
    bins = pd.DataFrame({"low": _EDGES[:-1], "high": _EDGES[1:], "count": np.histogram(share, _EDGES)[0]})
    start = min(0.5, np.floor(share.min() * 10) / 10)
    axis: dict[str, Any] = {
        "title": "Labelling efficiency",
        "scale": alt.Scale(domain=[start, 1]),
        "axis": alt.Axis(format="%"),
    }
    histogram = (
        alt.Chart(bins[bins["count"] > 0])
        .mark_bar()
        .encode(x=alt.X("low:Q", bin="binned", **axis), x2="high:Q", y=alt.Y("count:Q", title="Peptides"))
    )
    drawn = parts.thin(share, ratio, limit=3000)
    points = (
        alt.Chart(peptides[drawn].round(4))
        .mark_circle(size=18, opacity=0.45)
        .encode(
            x=alt.X("efficiency:Q", **axis),
            y=alt.Y("log2_ratio:Q", title="Heavy over light (log2)"),
            tooltip=["peptide:N", "efficiency:Q", "log2_ratio:Q"],
        )
    )
    low, median, high = np.quantile(share, [0.25, 0.5, 0.75])
    subtitle = parts.sentences(
        f"{counted(len(peptides), 'peptide')}: median {median:.0%}, quartiles {low:.0%} to {high:.0%}.",
        "The ratios are corrected, so they should show no trend.",
        parts.thinning_note(drawn, share, ratio),
        parts.simulated_note(table),
    )
    charts = [
        chart.properties(width=WIDTH, height=HEIGHT) for chart in (histogram, points + parts.guide(y=0))
    ]
    return panels(charts, "18O labelling efficiency", subtitle)
