"""From scores to an order and a choice, with its reason."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from proteonb._core.messages import counted
from proteonb.assess._planting import interval
from proteonb.methods import STEPS
from proteonb.numerics import Array

# A gain below this is not worth leaving a well-known workflow for, however certain it is.
SMALLEST_GAIN = 0.01
_MAX_PMAD = 0.7
# Each of ANPELA's criteria, and whether low is good.
_ANPELA_CRITERIA = {"pmad": True, "agreement": False, "uniformity": True, "consistency": False, "mse": True}


@dataclass(frozen=True)
class RankingDecision:
    """The rows from best to worst, the chosen one, and why."""

    order: pd.Index
    chosen: int
    reason: str


def null_risk(table: pd.DataFrame) -> pd.Series:
    """Give each workflow's `null_fdr`, or that typical of its test if that is higher.

    Nine mixings are few: among many variants of a bold test, one would pass by luck and then be chosen.
    """
    typical = table.groupby(["test", "min_fold_change"])["null_fdr"].transform("median")
    return np.fmax(table["null_fdr"], typical).fillna(0.0)


def planted_merit(table: pd.DataFrame) -> pd.Series:
    """Give each workflow's planted score or, if it was only screened, that score."""
    return table["planted_score"].fillna(table.get("screening_score", np.nan))


def changes_from(table: pd.DataFrame, default: int) -> Array:
    """Count the steps in which each workflow differs from the default. A test and its threshold are one."""
    settings = table.filter([*STEPS, "average_by", "min_fold_change"])
    differs = settings != settings.loc[default]
    differs["test"] |= differs.pop("min_fold_change")
    return differs.sum(axis=1).to_numpy()


def by_planted(
    table: pd.DataFrame, copies: Array, default: int | None, fdr: float, called: str = "the default"
) -> RankingDecision:
    """Choose among the workflows that keep false calls in check, leaving the default only for a clear gain.

    `copies` holds the scores as workflows × copies, with NaN where a workflow was not run. `called` is
    the default's name in the reason.
    """
    complete = (~table["stopped_early"] & (table["error"] == "")).to_numpy()
    risk = null_risk(table).to_numpy()
    limit = max(fdr, risk[complete].min())
    sound = complete & (risk <= limit)
    order = pd.Index(
        np.lexsort((-planted_merit(table), -table["n_copies"], ~sound, ~complete, table["error"] != ""))
    )
    top, names = int(order[0]), table["workflow"]
    score = f"(score {table['planted_score'][top]:.2f})"
    if default is None or not complete[default]:
        gain, margin = interval(copies[top] - copies[sound])
        tied = int((gain <= np.maximum(margin, SMALLEST_GAIN)).sum()) - 1
        doubt = (
            f", but the data cannot tell it from {counted(tied, 'other')}"
            if tied
            else ", clearly ahead of the rest"
        )
        return RankingDecision(order, top, f"{names[top]} recovered planted changes best {score}{doubt}.")
    if not sound[default]:
        return RankingDecision(
            order,
            top,
            f"With the groups mixed, workflows like {called} still made calls, enough for an FDR of "
            f"{risk[default]:.0%} here; {names[top]} recovered planted changes best {score} of the workflows "
            f"that stay within {limit:.0%}.",
        )
    gain, margin = interval(copies - copies[default])
    assured = np.where(sound & (gain > SMALLEST_GAIN), gain - margin, -np.inf)
    if not (assured > 0).any():
        return RankingDecision(
            order,
            default,
            f"{called.capitalize()}, {names[default]}, stays (score {table['planted_score'][default]:.2f}): "
            "no other workflow scored clearly higher at recovering planted changes.",
        )
    best = _least_changed(table, assured, default)
    return RankingDecision(
        order,
        best,
        f"{names[best]} recovered planted changes clearly better than {called}: score "
        f"{table['planted_score'][best]:.2f} against {table['planted_score'][default]:.2f}, a gain of "
        f"{gain[best]:.3f} ± {margin[best]:.3f} over {copies.shape[1]} copies.",
    )


def _least_changed(table: pd.DataFrame, assured: Array, default: int) -> int:
    """Of the rivals that are about as good as the best, take the one most like the default."""
    changes = changes_from(table, default)
    near = np.flatnonzero(assured > max(assured.max() - SMALLEST_GAIN, 0))
    return int(near[np.lexsort((-assured[near], changes[near]))[0]])


def rank_sums(table: pd.DataFrame) -> pd.Series:
    """Add each workflow's ranks on ANPELA's criteria. Ties share the lowest rank, and no score ranks last."""
    scored = table[table["error"] == ""]
    ranks = [
        # Rounded, or arithmetic noise would break what should be ties.
        scored[name].round(12).rank(method="min", ascending=low, na_option="bottom")
        for name, low in _ANPELA_CRITERIA.items()
        if name in scored and scored[name].notna().any()
    ]
    if not ranks:
        return pd.Series(np.nan, table.index)
    return pd.concat(ranks, axis=1).sum(axis=1).reindex(table.index)


def by_anpela(table: pd.DataFrame) -> RankingDecision:
    """Order by the sum of ranks, with imprecise workflows below all others."""
    order = pd.Index(np.lexsort((table["rank_sum"], table["pmad"] > _MAX_PMAD, table["error"] != "")))
    top = int(order[0])
    tied = int((table["rank_sum"] == table["rank_sum"][top]).sum()) - 1
    return RankingDecision(
        order,
        top,
        f"{table['workflow'][top]} has the lowest sum of ranks on ANPELA's criteria"
        + (f", tied with {counted(tied, 'other')}" if tied else "")
        + "; those criteria can favour a workflow for making many calls, true or not.",
    )


def standings(table: pd.DataFrame, by: str) -> pd.DataFrame:
    """Order the workflows that have a score so far, best first. None is chosen yet."""
    if by == "planted":
        merit = planted_merit(table)[table["error"] == ""].dropna()
        # A score from the screening alone ranks below all others.
        ordered = table.loc[merit.index[np.lexsort((-merit, table["n_copies"][merit.index] == 0))]]
    else:
        scored = table[table.get("n_hits", pd.Series(np.nan, table.index)).notna()].reset_index(drop=True)
        if scored.empty:
            return scored
        scored["rank_sum"] = rank_sums(scored)
        ordered = scored.loc[(by_anpela if by == "anpela" else by_truth)(scored).order]
    return ordered.assign(chosen=False).set_axis(pd.RangeIndex(1, len(ordered) + 1, name="rank"))


def by_truth(table: pd.DataFrame) -> RankingDecision:
    """Order by the partial ROC area against the known spikes."""
    order = pd.Index(np.argsort(-table["pauc"].fillna(-1).to_numpy(), kind="stable"))
    top = int(order[0])
    reason = (
        f"{table['workflow'][top]} found the known spikes best (partial ROC area {table['pauc'][top]:.2f})."
    )
    return RankingDecision(order, top, reason)
