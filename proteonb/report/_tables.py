"""The report's tables."""

from __future__ import annotations

import numpy as np
import pandas as pd

from proteonb._core.display import step_title
from proteonb.dataset import Dataset
from proteonb.pl._calls import Effect
from proteonb.pl._names import capitalized, change_in_words, column_label
from proteonb.report._text import Text, box, element, grid
from proteonb.tl._hits import HitRule, check_table, has_two_tiers, question_of


def shorten(text: object, width: int) -> str:
    """Cut a long name."""
    text = str(text)
    return text if len(text) <= width else text[: width - 1] + "…"


def number(value: float, style: str) -> str:
    """Spell a number, or a dash for NaN."""
    return "–" if np.isnan(value) else format(value, style).replace("-", "−")


def top_table(table: pd.DataFrame, *, fdr: float = 0.05, rows: int = 15) -> Text:
    """Tabulate the strongest hits of one contrast or, if there are none, the five nearest misses.

    Examples
    --------
    >>> import proteonb as pn
    >>> table = pn.Workflow().differential(pn.datasets.simulate(n_proteins=300).dataset)
    >>> print(pn.report.top_table(table, rows=3).plain.splitlines()[0])
    The 3 strongest of ... hits. differential.csv has every protein.
    """
    check_table(table)
    return strongest_hits(table, HitRule(fdr), rows)


def strongest_hits(
    table: pd.DataFrame, rule: HitRule, rows: int = 15, file: str = "differential.csv"
) -> Text:
    """Give `top_table` for any rule of what a hit is."""
    called = rule.hits(table)
    if len(called):
        top, which = called.head(rows), "All hits"
        if len(called) > rows:
            which = f"The {len(top)} strongest of {len(called):,} hits"
    elif table["p_value"].notna().any():
        top = table.dropna(subset="p_value").nsmallest(5, "p_value")
        which = "The smallest p-values, none of them a hit"
    else:
        top = table.dropna(subset="log2fc").sort_values("log2fc", key=abs, ascending=False).head(rows)
        which = "The largest fold changes, none of them tested"
    effect = Effect.of(table)
    columns = _identity(top, effect.noun)
    numbers = {
        effect_header(effect): _effects(top, effect),
        "FDR": [number(value, ".2g") for value in top["fdr"]],
    }
    if has_two_tiers(table):
        numbers[column_label("strict_fdr")] = [number(value, ".2g") for value in top["strict_fdr"]]
    for group in groups_compared(table):
        numbers[column_label(f"n_observed_{group}")] = [str(count) for count in top[f"n_observed_{group}"]]
    if "adjusted" in top:
        numbers[column_label("protein_log2fc")] = [number(value, "+.2f") for value in top["protein_log2fc"]]
    columns.update(numbers)
    if "only_in" in top and top["only_in"].astype(bool).any():
        columns["Seen only in"] = list(top["only_in"])
    zero = " An FDR of 0 is one too small for the test to estimate." if (top["fdr"] == 0).any() else ""
    caption = element("p", f"{which}. {file} has every {effect.noun}.{zero}", "caption")
    return box("hits", caption, grid(list(columns), zip(*columns.values(), strict=True), numbers))


def _identity(rows: pd.DataFrame, noun: str) -> dict[str, list[str]]:
    columns = {capitalized(noun): [_first_member(str(name), 28) for name in rows.index]}
    for name, width in (("gene", 16), ("description", 36)):
        cells = ["" if pd.isna(cell) else str(cell) for cell in rows.get(name, ())]
        if any(cells):
            columns[column_label(name)] = [_first_member(cell, width) for cell in cells]
    return columns


def _first_member(members: str, width: int) -> str:
    first, _, rest = members.partition(";")
    return shorten(first + (";…" if rest else ""), width)


def effect_header(effect: Effect) -> str:
    """Head the column of a comparison's ``log2fc``."""
    if effect.is_fold_change:
        return column_label("log2fc")
    return "Largest effect (log2)" if effect.is_joint else "Effect (log2)"


def _effects(rows: pd.DataFrame, effect: Effect) -> list[str]:
    """Spell each estimate, or its bound where a group has no value to estimate from."""
    ends = rows.reindex(columns=["ci_low", "ci_high"]).to_numpy(dtype=float)
    return [
        change_in_words(value, *interval)
        if np.isinf(interval).any()
        else number(value, "+.2f" if effect.is_fold_change else "+.3g")
        for value, interval in zip(effect.values(rows), ends, strict=True)
    ]


def groups_compared(table: pd.DataFrame) -> list[str]:
    """Name the two groups of a table of one contrast, numerator first; none if they are not recorded."""
    if pair := question_of(table).get("pair"):
        return list(pair)
    labels = set(table["contrast"]) if "contrast" in table else set()
    pairs = [pair for pair in table.attrs.get("contrasts", []) if {" vs ".join(pair)} == labels]
    return list(pairs[0]) if pairs else []


def history_table(ds: Dataset) -> Text:
    """Tabulate every step, with what it dropped or imputed.

    Examples
    --------
    >>> import proteonb as pn
    >>> "not measurements" in pn.report.history_table(pn.datasets.simulate(n_proteins=50).dataset).plain
    True
    """
    return grid(("Step", "What happened"), ((step_title(step), step.summary or "–") for step in ds.history))
