"""Storey's q-values."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from proteonb._core.messages import warn
from proteonb._core.parameters import Parameter
from proteonb.errors import DataError
from proteonb.numerics.fdr import benjamini_hochberg, null_share

_MIN_TESTS = 100


def qvalue(p_values: Any, *, pi0: float | None = None) -> pd.Series:
    """Turn p-values into q-values (Storey and Tibshirani 2003).

    These are Benjamini-Hochberg rates times π₀, the share of proteins that did not change. With under 100
    p-values, or none near 1, π₀ cannot be estimated; it is then 1, with a warning.

    Parameters
    ----------
    p_values
        The p-values of one contrast. NaN stays NaN and is not counted.
    pi0
        π₀, if it is known.

    Returns
    -------
    pandas.Series
        The q-values, indexed like a Series that was given. ``attrs["pi0"]`` is π₀.

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.tl.qvalue([0.01, 0.04, 0.9], pi0=0.5).round(3).tolist()
    [0.015, 0.03, 0.45]
    """
    pi0 = Parameter(kind=float, minimum=1e-6, maximum=1).check(pi0, "pi0")
    try:
        series = pd.Series(p_values, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError("qvalue takes one column of p-values, such as table['p_value'].") from error
    values = series.to_numpy()
    if ((values < 0) | (values > 1)).any():
        raise DataError(f"P-values lie from 0 to 1, and these run from {series.min():g} to {series.max():g}.")
    if pi0 is None:
        pi0 = null_share(values) if series.count() >= _MIN_TESTS else np.nan
    if np.isnan(pi0):
        warn("There are too few large p-values to estimate π₀, so the q-values equal Benjamini-Hochberg's.")
        pi0 = 1.0
    result = pd.Series(pi0 * benjamini_hochberg(values), series.index, name="q_value")
    result.attrs = {"pi0": pi0}
    return result
