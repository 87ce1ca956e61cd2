"""False discovery rates."""

from __future__ import annotations

import numpy as np

from proteonb.numerics import Array


def benjamini_hochberg(p_values: Array, *, monotone: bool = True) -> Array:
    """Adjust p-values for the number that are not NaN.

    Without `monotone`, give p·N/O as it stands, where O counts the p-values at least as small.
    """
    tested = np.flatnonzero(~np.isnan(p_values))
    order = tested[np.argsort(p_values[tested])]
    ordered = p_values[order]
    rates = ordered * len(order) / np.searchsorted(ordered, ordered, side="right")
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.minimum(np.minimum.accumulate(rates[::-1])[::-1] if monotone else rates, 1)
    return adjusted
