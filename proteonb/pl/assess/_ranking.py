"""Charts of a Ranking."""

from __future__ import annotations

import altair as alt
import numpy as np
import pandas as pd

from proteonb._core.messages import check_choice
from proteonb.assess import Ranking
from proteonb.assess._decision import null_risk
from proteonb.assess._evaluate import SCORES
from proteonb.errors import DataError
from proteonb.methods import STEPS
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, themed
from proteonb.pl._theme import BLUE, HEIGHT, MUTED, PINK, RED, WIDTH

_DECIDING = {"planted": "planted_score", "anpela": "rank_sum", "truth": "pauc"}
_TITLES = {name: meaning for name, (_, meaning, _) in SCORES.items()} | {
    "planted_score": "Planted-truth score (0 to 1)",
    "screening_score": "Screening score (0 to 1)",
    "rank_sum": "Sum of ANPELA ranks (lower is better)",
}
_ROLES = {"chosen": RED, "other": BLUE, "calls with groups mixed": PINK, "stopped early": MUTED}


def _rows(ranking: Ranking) -> pd.DataFrame:
    table = ranking.table[ranking.table["error"] == ""]
    role = pd.Series("other", table.index)
    if "null_fdr" in table:
        role[null_risk(table) > ranking.fdr] = "calls with groups mixed"
        role[table["stopped_early"]] = "stopped early"
    role[table["chosen"]] = "chosen"
    return table.assign(role=role).reset_index()


def _common_score(ranking: Ranking) -> str:
    """Name the deciding score or, where only finalists have it, the one that picked them."""
    return "screening_score" if "screening_score" in ranking.table else _DECIDING[ranking.by]


def _colour(rows: pd.DataFrame) -> alt.Color:
    return parts.kind_colour("role", {role: _ROLES[role] for role in _ROLES if role in set(rows["role"])})


def _note(ranking: Ranking, text: str) -> str:
    return parts.sentences(text, "Simulated data." if ranking.simulated else "")


def leaderboard(ranking: Ranking, *, top: int = 15) -> Chart:
    """Draw the best workflows' scores, with their 95% intervals over the planted copies.

    Parameters
    ----------
    ranking
        From `proteonb.assess.rank`.
    top
        How many to draw. The chosen workflow is always among them.

    Examples
    --------
    >>> import proteonb as pn
    >>> ds = pn.datasets.simulate(n_proteins=200).dataset
    >>> ranking = pn.assess.rank(ds, space={"normalize": ["mode", None]}, copies=2)
    >>> len(pn.pl.assess.leaderboard(ranking).data)
    2
    """
    score, rows = _DECIDING[ranking.by], _rows(ranking)
    rows = rows[(rows["rank"] <= top) | rows["chosen"]]
    rows = rows.assign(label=rows["rank"].astype(str) + ". " + rows["workflow"])
    if "stopped_early" in rows:  # An interval from two or three copies would swamp the chart.
        rows.loc[rows["stopped_early"], ["planted_low", "planted_high"]] = np.nan
    data = rows.filter(["label", "workflow", "role", score, "planted_low", "planted_high"])
    base = alt.Chart().encode(
        y=alt.Y(
            "label:N", scale=alt.Scale(domain=list(data["label"])), title=None, axis=alt.Axis(labelLimit=460)
        ),
        color=_colour(rows),
        tooltip=["workflow:N", alt.Tooltip(f"{score}:Q", format=".3~f")],
    )
    x = alt.X(f"{score}:Q", title=_TITLES[score], scale=alt.Scale(zero=False))
    layers = [base.mark_circle(size=70, opacity=1).encode(x=x)]
    if ranking.by == "planted":
        layers.append(base.mark_rule().encode(x="planted_low:Q", x2="planted_high:Q"))
    chart = alt.layer(*layers, data=data).properties(width=WIDTH - 40, height=20 * len(data))
    note = f"The top of {len(ranking.table):,} workflows." + (
        " Lines are 95% intervals." if layers[1:] else ""
    )
    return themed(chart, "Leaderboard", _note(ranking, note))


def step_effects(ranking: Ranking) -> Chart:
    """Draw what each choice does to the score: the median and middle half of the workflows that make it.

    Examples
    --------
    >>> import proteonb as pn
    >>> ds = pn.datasets.simulate(n_proteins=200).dataset
    >>> ranking = pn.assess.rank(ds, space={"normalize": ["mode", None]}, copies=2)
    >>> sorted(pn.pl.assess.step_effects(ranking).data["choice"])
    ['normalize: mode', 'normalize: none']
    """
    score, rows = _common_score(ranking), _rows(ranking)
    varied = [
        step
        for step in (*STEPS, "average_by", "min_fold_change")
        if step in rows and rows[step].nunique() > 1
    ]
    summaries = []
    for step in varied or ["workflow"]:
        summary = rows.groupby(step)[score].describe().sort_values("50%", ascending=ranking.by == "anpela")
        summaries.append(summary.assign(step=step, choice=[f"{step}: {name}" for name in summary.index]))
    data = pd.concat(summaries, ignore_index=True).rename(columns={"25%": "q1", "50%": "median", "75%": "q3"})
    base = alt.Chart().encode(
        y=alt.Y("choice:N", scale=alt.Scale(domain=list(data["choice"])), title=None),
        color=alt.Color("step:N", sort=None, legend=None),
        tooltip=[
            "choice:N",
            alt.Tooltip("median:Q", format=".3~f"),
            alt.Tooltip("count:Q", title="workflows"),
        ],
    )
    x = alt.X("median:Q", title=_TITLES[score], scale=alt.Scale(zero=False))
    layers = base.mark_circle(size=60, opacity=1).encode(x=x), base.mark_rule().encode(x="q1:Q", x2="q3:Q")
    chart = alt.layer(*layers, data=data).properties(width=WIDTH - 60, height=16 * len(data))
    return themed(chart, "Effect of each choice", _note(ranking, "Median and middle half of its workflows."))


def criteria(ranking: Ranking, x: str = "n_hits", y: str | None = None) -> Chart:
    """Draw every workflow by two of its scores, to see where the criteria disagree.

    Parameters
    ----------
    ranking
        From `proteonb.assess.rank`.
    x, y
        Columns of ``ranking.table``; `y` is by default the one that decided.

    Examples
    --------
    >>> import proteonb as pn
    >>> ds = pn.datasets.simulate(n_proteins=200).dataset
    >>> ranking = pn.assess.rank(ds, space={"normalize": ["mode", None]}, copies=2)
    >>> list(pn.pl.assess.criteria(ranking, "pmad").data.columns)
    ['workflow', 'role', 'x', 'y']
    """
    y, rows = y or _common_score(ranking), _rows(ranking).sort_values("chosen", kind="stable")
    for name in (x, y):
        check_choice("score", name, [score for score in _TITLES if score in rows], DataError)
    chart = (
        alt.Chart(rows[["workflow", "role"]].assign(x=rows[x], y=rows[y]), width=WIDTH, height=HEIGHT)
        .mark_circle()
        .encode(
            x=alt.X("x:Q", title=_TITLES[x], scale=alt.Scale(zero=False)),
            y=alt.Y("y:Q", title=_TITLES[y], scale=alt.Scale(zero=False)),
            color=_colour(rows),
            size=alt.condition("datum.role === 'chosen'", alt.value(120), alt.value(28)),
            tooltip=["workflow:N"],
        )
    )
    return themed(chart, "One criterion against another", _note(ranking, "Each point is a workflow."))
