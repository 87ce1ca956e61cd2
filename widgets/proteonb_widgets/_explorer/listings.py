"""Result tables as people read them."""

from __future__ import annotations

import numpy as np
import pandas as pd

from proteonb.analysis._result import baits_in
from proteonb.pl._calls import Effect
from proteonb.pl._names import capitalized, column_label, protein_labels, short_names
from proteonb.tl._hits import has_two_tiers
from proteonb.tl._leading_sets import followers
from proteonb_widgets._explorer.state import State

# The columns that a search looks at, besides the id.
NAMES = ("Gene", "Protein")
_NUMBERS = ("log2fc", "fdr", "strict_fdr", "p_value", "only_in", "adjusted", "site_log2fc", "protein_log2fc")


def results(state: State) -> pd.DataFrame:
    """List the contrast on show, the most significant rows first."""
    table, ds = state.table, state.result.dataset
    direction, effect = state.rule.directions(table), Effect.of(table)
    words = ["", "changed", "changed"] if effect.is_joint else ["", "higher", "lower"]
    if bait := baits_in(state.result).get(state.label):
        words, direction = ["", "partner", "depleted"], bait.sign * direction
    calls = pd.Series(np.array(words, dtype=object)[direction], table.index)
    calls[state.rule.tiers(table) == 2] += ", strict"
    groups = state.pair if state.is_pairwise and state.pair else ds.groups
    counts = [f"n_{kind}_{group}" for kind in ("observed", "imputed") for group in groups]
    numbers = table.filter([*_NUMBERS, *counts]).drop(columns=[] if has_two_tiers(table) else "strict_fdr")
    # A column that says nothing for any row would only push the others out of view.
    is_empty = [
        name.startswith(("only_in", "n_imputed")) and not cells.any() for name, cells in numbers.items()
    ]
    numbers = numbers.loc[:, ~np.array(is_empty)]
    if effect.is_fold_change:  # A slope can be small, and keeps its digits.
        numbers = numbers.round(dict.fromkeys(numbers.filter(like="log2fc"), 2))
    features = ds.features.reindex(table.index)
    names = features.filter(["gene"])
    if ds.level == "site" and "gene" in names:
        names = names.assign(
            position=[label.rpartition(" ")[2] for label in protein_labels(table.index, table)]
        )
    parts = [names, calls.rename("hit"), numbers, features.filter(["protein", "n_peptides", "description"])]
    listed = pd.concat(parts, axis=1).iloc[np.argsort(table["p_value"].to_numpy(), kind="stable")]
    if not effect.is_fold_change:
        listed = listed.rename(columns={"log2fc": effect.title})
    short = dict(zip(ds.groups, short_names(ds.groups), strict=True))
    listed = listed.rename(columns={f"n_observed_{group}": f"n_observed_{short[group]}" for group in groups})
    return listed.rename(columns=column_label).rename_axis(capitalized(ds.noun))


def gene_sets(sets: pd.DataFrame) -> pd.DataFrame:
    """List one contrast's sets and then those of any lists, each under a name of its own."""
    names = sets["name"].mask(
        sets["contrast"] != sets["contrast"].iloc[0], sets["contrast"] + ": " + sets["name"]
    )
    names = names.mask(names.duplicated(), names + " (" + sets["collection"] + ")")
    repeats = names.groupby(names).cumcount()
    names = names.mask(repeats > 0, names + " " + (repeats + 1).astype(str))
    shown = sets.filter(["direction", "fdr", "size", "collection", "n_hits", "fold_enrichment", "p_value"])
    n_led = [
        f"{len(led):,} more" if led else ""
        for _, own in sets.groupby("contrast", sort=False)
        for led in followers(own)
    ]
    shown.insert(3, "grouped with", sets["led_by"].mask(sets["leads"], n_led))
    return shown.set_axis(pd.Index(names, name="Set")).rename(columns=column_label)


def members(state: State) -> pd.DataFrame:
    """List the selected rows briefly, in the order of the selection."""
    table = state.table
    rows = table.loc[[name for name in state.selection if name in table.index]]
    effect = "log2 FC" if Effect.of(table).is_fold_change else "Effect"
    columns = {"Name": protein_labels(rows.index, rows), effect: rows["log2fc"].round(2), "FDR": rows["fdr"]}
    return pd.DataFrame(columns, rows.index).rename_axis(capitalized(state.result.dataset.noun))


def overlap(state: State, sets: dict[str, list[str]]) -> pd.DataFrame:
    """List all contrasts' hits, with their fold change where they are called. Shared ones come first."""
    table, ds = state.result.table, state.result.dataset
    changes = pd.DataFrame(
        {label: table.loc[table["contrast"] == label, "log2fc"][ids].round(2) for label, ids in sets.items()}
    )
    baseline = f" vs {state.pair[1]}" if state.pair else ""
    shorter = {label: f"{label.removesuffix(baseline)} (log2)" for label in sets}
    n_calls = changes.notna().sum(axis=1).rename("Hit in")
    genes = ds.features.filter(["gene"]).reindex(changes.index).rename(columns=column_label)
    listed = pd.concat([genes, n_calls, changes.rename(columns=shorter)], axis=1)
    return listed.sort_values("Hit in", ascending=False, kind="stable").rename_axis(capitalized(ds.noun))
