"""The chart of a power table."""

from __future__ import annotations

import altair as alt
import pandas as pd

from proteonb.errors import DataError
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, Figure, charted
from proteonb.pl._theme import HEIGHT, WIDTH, categories

_USUAL_AIM = 0.8


@charted
def power(table: pd.DataFrame) -> Figure:
    """Draw the share of changes that would be found, by group size, with a line for each fold change.

    Parameters
    ----------
    table
        From `proteonb.tl.power`.

    Examples
    --------
    >>> import proteonb as pn
    >>> pilot = pn.Workflow(impute=None).apply(pn.datasets.simulate(n_proteins=500).dataset)
    >>> pn.pl.power(pn.tl.power(pilot, sizes=[3, 6, 12])).title.text
    'How many replicates?'
    """
    if not isinstance(table, pd.DataFrame) or not {"n_per_group", "fold_change", "power"} <= set(table):
        raise DataError("Expected the table from pn.tl.power(pilot).")
    ordered = table.sort_values(["fold_change", "n_per_group"], ascending=[False, True])
    data = pd.DataFrame(
        {
            "replicates": ordered["n_per_group"].to_numpy(),
            "change": [f"{ratio:g}-fold" for ratio in ordered["fold_change"]],
            "power": ordered["power"].to_numpy(),
        }
    )
    facts, assumptions = table.attrs, ""
    if {"fdr", "changed", "median_sd"} <= set(facts):
        assumptions = (
            f"At an FDR of {facts['fdr']:g}, if {facts['changed'] * 100:g}% of proteins change. "
            f"The pilot's median SD is {facts['median_sd']:.2g} (log2)."
        )
    subtitle = parts.sentences(assumptions, f"Dashed: {_USUAL_AIM:.0%}.", parts.simulated_note(table))
    return Figure(_draw, data, "How many replicates?", subtitle)


def _draw(data: pd.DataFrame) -> Chart:
    sizes = sorted(set(data["replicates"].tolist()))
    curves = (
        alt.Chart(data)
        .mark_line(point=True)
        .encode(
            x=alt.X(
                "replicates:Q",
                title="Biological replicates in each group",
                scale=alt.Scale(type="log", nice=False, padding=8),
                axis=alt.Axis(values=sizes, format="d", tickCount=len(sizes)),
            ),
            y=alt.Y(
                "power:Q", title="Changes found", scale=alt.Scale(domain=[0, 1]), axis=alt.Axis(format="%")
            ),
            color=alt.Color("change:N", title="True change", scale=categories(list(data["change"].unique()))),
            tooltip=["replicates:Q", "change:N", alt.Tooltip("power:Q", format=".0%")],
        )
    )
    return alt.layer(parts.guide(y=_USUAL_AIM), curves).properties(width=WIDTH, height=HEIGHT)
