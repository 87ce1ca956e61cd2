"""The chart of an enrichment table."""

from __future__ import annotations

import altair as alt
import numpy as np
import pandas as pd

from proteonb._core.messages import counted
from proteonb._core.parameters import Parameter
from proteonb.errors import DataError
from proteonb.pl import _parts as parts
from proteonb.pl._calls import minus_log10, per_contrast, title_of
from proteonb.pl._chart import Chart, ChartData, Figure
from proteonb.pl._theme import GREEN, HIGHER, LOWER, UNCHANGED, WIDTH

_COLOURS = {"over-represented": GREEN, "higher": HIGHER, "lower": LOWER, "not significant": UNCHANGED}


def enrichment(table: pd.DataFrame, *, top: int = 15, fdr: float = 0.05) -> Chart:
    """Draw the strongest gene sets: their significance, size and direction.

    Parameters
    ----------
    table
        From `proteonb.tl.enrichment`. Several contrasts get a panel each.
    top
        How many sets to show.
    fdr
        The false discovery rate under which a set is coloured.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> p = [0.001, 0.001, 0.5, 0.6, 0.7]
    >>> table = pd.DataFrame({"log2fc": 1.0, "p_value": p, "fdr": p, "contrast": "B vs A"}, list("ABCDE"))
    >>> pn.pl.enrichment(pn.tl.enrichment(table, {"pair": ["A", "B"]}, min_size=2)).title.text
    'Gene sets: B vs A'
    """
    if not isinstance(table, pd.DataFrame) or not {"size", "n_hits", "p_value", "fdr"} <= set(table.columns):
        raise DataError("Expected the table from pn.tl.enrichment(result_table, gene_sets).")
    top = Parameter(kind=int, minimum=1, default=15).check(top, "top")
    fdr = Parameter(kind=float, minimum=1e-300, maximum=1, default=0.05).check(fdr, "fdr")
    return per_contrast(table, lambda rows: enrichment_figure(rows, top, fdr))


def enrichment_figure(table: pd.DataFrame, top: int = 15, fdr: float = 0.05) -> Figure:
    """Prepare `enrichment` for one contrast."""
    shown = table.sort_values("p_value", kind="stable").head(top)
    ranked = "direction" in shown
    kind = np.where(shown["direction"] == "up", "higher", "lower") if ranked else "over-represented"
    data = pd.DataFrame(
        {
            "set": shown.index.astype(str),
            "significance": minus_log10(shown["fdr"]) + 0.0,
            "call": np.where(shown["fdr"] < fdr, kind, "not significant"),
            **{name: shown[name].to_numpy() for name in ("size", "n_hits", "fdr")},
        }
    )
    subtitle = parts.sentences(
        f"{(table['fdr'] < fdr).sum():,} of {counted(len(table), 'set')} pass an FDR of {fdr:g} (dashed),",
        "by the ranks of their members." if ranked else "by their share of hits.",
        parts.simulated_note(table),
    )
    options = {
        "fdr": fdr,
        "sets": list(data["set"]),
        "calls": [call for call in _COLOURS if call in set(data["call"])],
    }
    return Figure(_draw, data, title_of("Gene sets", table), subtitle, options)


def _draw(data: ChartData, fdr: float, sets: list[str], calls: list[str]) -> Chart:
    axis = alt.Axis(labelLimit=300, ticks=False, labelPadding=11)
    base = alt.Chart(data).encode(
        x=alt.X("significance:Q", title="−log10 FDR"),
        y=alt.Y("set:N", title=None, scale=alt.Scale(domain=sets), axis=axis),
    )
    dots = base.mark_circle(opacity=1).encode(
        color=alt.Color(
            "call:N", title=None, scale=alt.Scale(domain=calls, range=[_COLOURS[c] for c in calls])
        ),
        size=alt.Size(
            "size:Q",
            title="Members tested",
            scale=alt.Scale(range=[30, 260], zero=False),
            legend=alt.Legend(tickCount=3, symbolFillColor=UNCHANGED),
        ),
        tooltip=[
            "set:N",
            "size:Q",
            alt.Tooltip("n_hits:Q", title="hits"),
            alt.Tooltip("fdr:Q", format=".2~g"),
        ],
    )
    stems = base.mark_rule(color=UNCHANGED).encode(x2=alt.datum(0))
    chart = alt.layer(stems, parts.guide(x=float(-np.log10(fdr))), dots)
    return chart.properties(width=WIDTH, height=20 * max(len(sets), 3))
