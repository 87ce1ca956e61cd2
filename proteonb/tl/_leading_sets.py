"""Grouping the significant sets that say the same under the strongest of them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd


def leads(
    table: pd.DataFrame, names: Sequence[str], fdr: float, pools: Sequence[str] | None = None
) -> dict[str, np.ndarray]:
    """Give the columns ``leads`` and ``led_by`` for sets that are sorted strongest first.

    A set is grouped only with those of its own contrast, direction and pool.
    """
    keys = (
        table.filter(["contrast", "direction"])
        .assign(pool="" if pools is None else pools)
        .reset_index(drop=True)
    )
    members, leader = table["members"].to_numpy(), np.full(len(table), -1)
    for _, sets in keys[(table["fdr"] < fdr).to_numpy()].groupby(list(keys), sort=False):
        leader[sets.index] = sets.index[_leaders(list(members[sets.index]))]
    led_by = np.where(leader >= 0, np.asarray(names, dtype=object)[leader], "")
    return {"leads": leader == np.arange(len(table)), "led_by": led_by}


def _leaders(sets: Sequence[Sequence[str]]) -> list[int]:
    """Give each set the first leader with which it shares half of the smaller of the two, or else itself."""
    leaders_with: dict[str, list[int]] = defaultdict(list)
    leaders = []
    for at, members in enumerate(sets):
        shared = Counter(leader for member in members for leader in leaders_with[member])
        close = [each for each, count in shared.items() if 2 * count >= min(len(members), len(sets[each]))]
        leaders.append(min(close, default=at))
        if not close:
            for member in members:
                leaders_with[member].append(at)
    return leaders


def as_sets(table: pd.DataFrame, collection: str = "") -> pd.DataFrame:
    """Give the table of `enrichment` the names and the order of ``result.sets``, which stays as it is."""
    if "collection" in table:
        return table
    defaults = {"contrast": "", "direction": "over-represented", "leads": False, "led_by": ""}
    absent = {name: value for name, value in defaults.items() if name not in table}
    sets = table.assign(collection=collection, name=table.index.astype(str), **absent)
    order = np.lexsort((sets["p_value"], ~sets["leads"], pd.factorize(sets["contrast"])[0]))
    return sets.iloc[order].reset_index(drop=True)


def followers(sets: pd.DataFrame) -> list[list[str]]:
    """Name the sets that each row of one contrast leads, the collections taking turns."""
    following, led = sets[~sets["leads"] & (sets["led_by"] != "")], defaultdict(list)
    # A leader's own collection often has near synonyms of it, which say least, so that comes last.
    own = following["led_by"].map(dict(sets.loc[sets["leads"], ["name", "collection"]].to_numpy()))
    turn = following.groupby(["led_by", "collection"]).cumcount() + 0.5 * (following["collection"] == own)
    for name, leader in following[["name", "led_by"]].to_numpy()[np.argsort(turn.to_numpy(), kind="stable")]:
        led[leader].append(name)
    return [led[name] if is_leader else [] for name, is_leader in sets[["name", "leads"]].to_numpy()]


def of_kinases(sets: pd.DataFrame) -> pd.DataFrame:
    """Give the rank tests of kinases: SIGNOR's collection, and those named after a user's table."""
    is_ranked = sets["log2fc"].notna() if "log2fc" in sets else False
    return sets[sets["collection"].str.fullmatch(r"kinases( \(.*\))?") & is_ranked]


def with_own_sets(sets: pd.DataFrame, own: pd.DataFrame) -> pd.DataFrame:
    """Put the tests of a user's own sets with those of the annotations."""
    if sets.empty:
        return own
    both = pd.concat([own.filter(list(sets)), sets], ignore_index=True)
    order = np.lexsort((both["fdr"], ~both["leads"], pd.factorize(both["contrast"])[0]))
    return both.iloc[order].reset_index(drop=True)
