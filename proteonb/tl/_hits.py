"""Calling proteins changed, by one rule for tables, charts and reports."""

from __future__ import annotations

import numpy as np
import pandas as pd

from proteonb._core.messages import listing
from proteonb._core.parameters import Parameter
from proteonb.errors import DataError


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
    return table[directions(table, fdr, min_log2fc) != 0].sort_values("p_value", kind="stable")
