"""One comparison's fold changes against another's."""

from __future__ import annotations

import altair as alt
import numpy as np
import pandas as pd

from proteonb._core.messages import counted
from proteonb.errors import DataError
from proteonb.pl import _parts as parts
from proteonb.pl._calls import Effect
from proteonb.pl._chart import Chart, ChartData, Figure, charted
from proteonb.pl._names import protein_labels
from proteonb.pl._theme import BLUE, CHANGED, GUIDE, ORANGE, UNCHANGED, categories
from proteonb.tl._hits import HitRule, check_table

_COLOURS = UNCHANGED, BLUE, ORANGE, CHANGED
_SIDE = 300


@charted
def fold_changes(
    x: pd.DataFrame, y: pd.DataFrame, *, fdr: float = 0.05, min_log2fc: float = 0.0, strict: bool = False
) -> Figure:
    """Draw two comparisons' fold changes against each other. Proteins that respond alike lie on the diagonal.

    A hit in one comparison only does not show that the two differ: their interaction tests that. Proteins
    without a measured ratio in both are left out, and counted.

    Parameters
    ----------
    x, y
        The rows of one comparison each, as ``result.answer`` gives them.
    fdr, min_log2fc, strict
        What counts as a hit, as in `volcano`.

    Examples
    --------
    >>> import proteonb as pn
    >>> ds = pn.datasets.simulate(n_proteins=200, groups=["control", "x", "y"], missing=0).dataset
    >>> result = pn.analyze(ds)
    >>> len(pn.pl.fold_changes(result.answer("x vs control"), result.answer("y vs control")).data)
    200
    """
    rule, effects = HitRule(fdr, min_log2fc, "strict" if strict else "ordinary"), []
    for table in (x, y):
        check_table(table, ("log2fc", "p_value", "fdr", "contrast"))
        effects.append(Effect.of(table))
        if table["contrast"].nunique() != 1 or effects[-1].is_joint:
            raise DataError(
                "Each axis needs the rows of one comparison with a direction, such as a pair of groups."
            )
    shared = x.index.intersection(y.index, sort=False)
    sides = x.loc[shared], y.loc[shared]
    across, upward = (
        np.where(effect.in_one_group(side), np.nan, effect.values(side))
        for effect, side in zip(effects, sides, strict=True)
    )
    call = (rule.directions(sides[0]) != 0) + 2 * (rule.directions(sides[1]) != 0)
    is_measured, drawn = np.isfinite(across) & np.isfinite(upward), parts.thin(across, upward, call > 0)
    labels = [str(side["contrast"].iloc[0]) for side in (x, y)]
    calls = ["neither", f"{labels[0]} only", f"{labels[1]} only", "both"]
    data = pd.DataFrame(
        {
            "protein": shared,
            "name": protein_labels(shared, sides[0]),
            "x": across.round(3),
            "y": upward.round(3),
            "call": np.array(calls)[call],
        }
    ).iloc[np.flatnonzero(drawn)[np.argsort(call[drawn], kind="stable")]]
    n_lacking = int((~is_measured).sum())
    lacking = f"{counted(n_lacking, effects[0].noun)} without both ratios left out." if n_lacking else ""
    subtitle = parts.sentences(lacking, parts.thinning_note(drawn, across, upward), parts.simulated_note(x))
    options = {
        "titles": [f"{effect.name}: {label}" for effect, label in zip(effects, labels, strict=True)],
        "colours": dict(zip(calls, _COLOURS, strict=True)),
        "reach": float(np.ceil(np.abs(data[["x", "y"]].to_numpy()).max(initial=1))),
    }
    return Figure(_draw, data.reset_index(drop=True), "One comparison against another", subtitle, options)


def _draw(data: ChartData, titles: list[str], colours: dict[str, str], reach: float) -> Chart:
    scale = alt.Scale(domain=[-reach, reach], nice=False)
    x, y = alt.X("x:Q", title=titles[0], scale=scale), alt.Y("y:Q", title=titles[1], scale=scale)
    ends = alt.Chart({"values": [{"x": end, "y": end} for end in (-reach, reach)]})
    diagonal = ends.mark_line(color=GUIDE, strokeWidth=1, strokeDash=[4, 3]).encode(x=x, y=y)
    points = (
        alt.Chart()
        .mark_circle(size=20)
        .encode(
            x=x,
            y=y,
            color=alt.Color(
                "call:N", scale=categories(colours), title="A hit in", legend=alt.Legend(labelLimit=260)
            ),
            opacity=alt.condition("datum.call == 'neither'", alt.value(0.25), alt.value(0.8)),
            tooltip=["name:N", alt.Tooltip("protein:N", title="id"), "x:Q", "y:Q"],
        )
    )
    return alt.layer(diagonal, points, data=data).properties(width=_SIDE, height=_SIDE)
