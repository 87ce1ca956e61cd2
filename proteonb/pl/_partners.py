"""The dot plot of a pull-down's baits and partners."""

from __future__ import annotations

from itertools import zip_longest

import altair as alt
import numpy as np
import pandas as pd

from proteonb._core.parameters import Parameter
from proteonb.analysis._result import Result, baits_in
from proteonb.errors import DataError
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, ChartData, Figure, charted
from proteonb.pl._names import protein_labels
from proteonb.pl._theme import BLUE, ORANGE, UNCHANGED, categories

_COLOURS = {"this bait only": ORANGE, "several baits": BLUE, "not called": UNCHANGED}


@charted
def partners(result: Result, *, top: int = 40) -> Figure:
    """Draw which partners of a pull-down's baits are shared, and which are specific.

    A dot's area is the enrichment over the control, or its bound if the control lacks the protein. A partner
    of one bait only may just have missed the threshold with another: its grey dot is then large.

    Parameters
    ----------
    result
        From `proteonb.analyze`, for a pull-down.
    top
        How many partners to draw. The baits take turns to give their strongest.

    Examples
    --------
    >>> import proteonb as pn
    >>> ds = pn.datasets.simulate(n_proteins=300, groups=["IgG", "x", "y"], up=1, effect=3).dataset
    >>> list(pn.pl.partners(pn.analyze(ds, experiment="pull-down")).data["bait"].unique())
    ['x', 'y']
    """
    Parameter(kind=int, minimum=1, default=40).check(top, "top")
    found, baits = result.partners, baits_in(result)
    if found.empty:
        raise DataError("No bait has a partner at these thresholds, so there is nothing to draw.")
    of_bait = {bait.name: found.index[found["bait"] == bait.name] for bait in baits.values()}
    in_turn = (name for names in zip_longest(*of_bait.values()) for name in names if name is not None)
    ids = pd.Index(list(dict.fromkeys(in_turn))[:top])
    is_partner = np.array([ids.isin(own) for own in of_bait.values()])
    order = np.lexsort([*~is_partner[::-1], -is_partner.sum(axis=0)])
    ids, is_partner = ids[order], is_partner[:, order]
    kinds = np.array(list(_COLOURS))[np.where(is_partner, is_partner.sum(axis=0) > 1, 2)]
    frames = []
    for (label, bait), kind in zip(baits.items(), kinds, strict=True):
        rows = result.table[result.table["contrast"] == label].loc[ids]
        near, far = (rows[end] for end in ("ci_low", "ci_high")[:: bait.sign])
        enrichment = (bait.sign * rows["log2fc"].mask(np.isinf(far), near)).clip(lower=0).round(2)
        names = pd.Series(protein_labels(ids, rows), ids)
        names = names.mask(names.duplicated(keep=False), names + " (" + ids + ")")
        columns = {
            "name": names,
            "bait": bait.name,
            "enrichment": enrichment,
            "fdr": rows["fdr"],
            "kind": kind,
        }
        frames.append(pd.DataFrame(columns).rename_axis("protein").reset_index())
    n_all, n_shared = found.index.nunique(), found.index[found["shared_with"] != ""].nunique()
    subtitle = parts.sentences(
        f"The strongest {len(ids):,} of {n_all:,}." if len(ids) < n_all else "",
        f"{n_shared:,} are shared, and {n_all - n_shared:,} have one bait.",
        parts.simulated_note(result.table),
    )
    return Figure(_draw, pd.concat(frames, ignore_index=True), "Partners of the baits", subtitle)


def _draw(data: ChartData) -> Chart:
    return (
        alt.Chart(data)
        .mark_circle(opacity=0.9)
        .encode(
            x=alt.X("bait:N", sort=None, title=None, axis=alt.Axis(orient="top", labelAngle=-40)),
            y=alt.Y("name:N", sort=None, title=None, axis=alt.Axis(grid=True)),
            size=alt.Size("enrichment:Q", title="Enrichment (log2)", scale=alt.Scale(range=[6, 200])),
            color=alt.Color("kind:N", scale=categories(_COLOURS), title="A partner of"),
            tooltip=["name:N", "protein:N", "bait:N", "enrichment:Q", alt.Tooltip("fdr:Q", format=".2~g")],
        )
        .properties(width=alt.Step(44), height=alt.Step(16))
    )
