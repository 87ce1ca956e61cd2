"""Calling proteins changed, by one rule for tables, charts and reports."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, TypedDict

import numpy as np
import pandas as pd

from proteonb._core.messages import listing
from proteonb._core.parameters import Parameter
from proteonb.errors import DataError

Tier = Literal["ordinary", "strict"]


def check_table(table: object, columns: tuple[str, ...] = ("log2fc", "p_value", "fdr")) -> None:
    """Refuse anything but a result table."""
    if not isinstance(table, pd.DataFrame):
        raise DataError(f"Expected the table from pn.tl.differential, not {type(table).__name__}.")
    if absent := [name for name in columns if name not in table]:
        raise DataError(
            f"The table lacks the column {listing(absent)}. Pass the table from pn.tl.differential."
        )


def directions(table: pd.DataFrame, fdr: float = 0.05, min_log2fc: float = 0.0) -> np.ndarray:
    """Give 1 for a significant increase, −1 for a decrease and 0 for the rest.

    A significant protein without a fold change, as in an overall F-test, counts as 1.
    """
    check_table(table, ("fdr",))
    Parameter(kind=float, minimum=0, maximum=1, default=0.05).check(fdr, "fdr")
    Parameter(kind=float, minimum=0, default=0).check(min_log2fc, "min_log2fc")
    change = table["log2fc"].to_numpy(dtype=float) if "log2fc" in table else np.full(len(table), np.nan)
    called = (table["fdr"].to_numpy(dtype=float) < fdr) & ~(np.abs(change) < min_log2fc)
    return np.where(called, np.where(change < 0, -1, 1), 0)


def hits(table: pd.DataFrame, *, fdr: float = 0.05, min_log2fc: float = 0.0) -> pd.DataFrame:
    """Return the significant rows of a result table, strongest first.

    Parameters
    ----------
    table
        From `differential`.
    fdr
        The false discovery rate to accept.
    min_log2fc
        Also require an estimated change of this size. Such a cut has no error control of its own: to test
        against a size, use limma's ``min_fold_change``.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> table = pd.DataFrame({"log2fc": [1, -2], "p_value": [0.3, 0.001], "fdr": [0.3, 0.002]}, ["P1", "P2"])
    >>> list(pn.tl.hits(table).index)
    ['P2']
    """
    check_table(table, ("p_value", "fdr"))
    return HitRule(fdr, min_log2fc).hits(table)


def question_of(rows: pd.DataFrame) -> Mapping[str, Any]:
    """Give the record of what one contrast's rows answer. Without one, "overall" is an F-test."""
    label = rows["contrast"].iloc[0] if "contrast" in rows and len(rows) else None
    records = (record.get("details", {}) for record in rows.attrs.get("tests", ()))
    return next((each for each in records if each.get("contrast") == label), {"joint": label == "overall"})


def is_joint(rows: pd.DataFrame) -> bool:
    """Tell whether one contrast's rows come from an F-test."""
    return bool(question_of(rows).get("joint"))


def has_two_tiers(rows: pd.DataFrame) -> bool:
    """Tell whether one contrast's rows have a strict tier. An F-test's ``strict_fdr`` repeats its ``fdr``."""
    return "strict_fdr" in rows and not is_joint(rows)


class _OwnFdr(float):
    """The default of an ``fdr`` argument: 5%, or the FDR of the analysis if that was given another."""


OWN_FDR: float = _OwnFdr(0.05)


class ChartThresholds(TypedDict):
    fdr: float
    min_log2fc: float
    strict: bool


@dataclass(frozen=True)
class HitRule:
    """What makes a row a hit. The screen, the tables, the report and the methods paragraph all read it."""

    fdr: float = 0.05
    min_log2fc: float = 0.0
    tier: Tier = "ordinary"

    @property
    def is_strict(self) -> bool:
        return self.tier == "strict"

    @property
    def for_charts(self) -> ChartThresholds:
        """The rule as the keywords of the volcano and the MA plot."""
        return {"fdr": self.fdr, "min_log2fc": self.min_log2fc, "strict": self.is_strict}

    def at(self, fdr: float) -> HitRule:
        """Take the FDR that a caller passed, if any."""
        return self if fdr is OWN_FDR else replace(self, fdr=fdr)

    def in_its_tier(self, table: pd.DataFrame) -> pd.DataFrame:
        """Put the tier's FDR in the column ``fdr``, for a function that knows one tier."""
        return table.assign(fdr=table["strict_fdr"]) if self.is_strict and "strict_fdr" in table else table

    def directions(self, table: pd.DataFrame) -> np.ndarray:
        """Give 1 for a hit that rises, −1 for one that falls and 0 for the rest."""
        return directions(self.in_its_tier(table), self.fdr, self.min_log2fc)

    def hits(self, table: pd.DataFrame) -> pd.DataFrame:
        """Give the hits, strongest first."""
        return table[self.directions(table) != 0].sort_values("p_value", kind="stable")

    def tiers(self, rows: pd.DataFrame) -> np.ndarray:
        """Give one contrast's rows 2 for a hit in the strict tier, 1 for any other hit and 0 for the rest."""
        is_hit = self.directions(rows) != 0
        if not has_two_tiers(rows):
            return is_hit.astype(int)
        return is_hit * (1 + (rows["strict_fdr"] < self.fdr).to_numpy())

    def shows_both_tiers(self, rows: pd.DataFrame) -> bool:
        """Tell whether one contrast's hits can be of either tier."""
        return has_two_tiers(rows) and not self.is_strict

    def in_words(self, rows: pd.DataFrame) -> str:
        """Spell the rule for one contrast's rows, as in "at 5% FDR and by 2-fold or more"."""
        words = f"at {self.fdr * 100:g}% FDR"
        if self.is_strict and has_two_tiers(rows):
            words += " in the strict tier"
        if self.min_log2fc:
            words += f" and by {2**self.min_log2fc:.3g}-fold or more"
        return words
