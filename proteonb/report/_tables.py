"""The report's tables."""

from __future__ import annotations

import textwrap

import numpy as np
import pandas as pd

from proteonb._core.display import step_title
from proteonb.dataset import Dataset
from proteonb.report._text import Text, element, grid
from proteonb.tl.internal import check_table, hits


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
    called = hits(table, fdr=fdr)
    top = called.head(rows) if len(called) else table.dropna(subset="p_value").nsmallest(5, "p_value")
    columns = {"Protein": [shorten(name, 24) for name in top.index]}
    if "gene" in top and top["gene"].astype(bool).any():
        columns["Gene"] = [shorten(name, 16) for name in top["gene"]]
    if "description" in top and top["description"].astype(bool).any():
        columns["Description"] = [
            textwrap.shorten(str(text), 44, placeholder="…") for text in top["description"]
        ]
    numbers = {
        "log2 fold change": [number(value, "+.2f") for value in top["log2fc"]],
        "FDR": [number(value, ".2g") for value in top["fdr"]],
    }
    for group in groups_compared(table):
        numbers[f"Measured in {group}"] = [str(count) for count in top[f"n_observed_{group}"]]
    columns.update(numbers)
    if "only_in" in top and top["only_in"].astype(bool).any():
        columns["Seen only in"] = list(top["only_in"])
    if len(called):
        which = f"The {len(top)} strongest of {len(called):,} hits" if len(called) > len(top) else "All hits"
    else:
        which = "The smallest p-values, none of them significant"
    zero = " An FDR of 0 is one too small for the test to estimate." if (top["fdr"] == 0).any() else ""
    caption = element("p", f"{which}. differential.csv has every protein.{zero}", "caption")
    return caption + grid(list(columns), zip(*columns.values(), strict=True), numbers)


def groups_compared(table: pd.DataFrame) -> list[str]:
    """Name the two groups of a table of one contrast, numerator first; none if they are not recorded."""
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
