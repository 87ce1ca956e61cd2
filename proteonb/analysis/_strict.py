"""The strict tier: errors that the replicates of a small study do not show.

The whole background drifts a little between groups, by run order or interference, and precise proteins then
test as changed. And a few proteins are absent or bimodal in some individuals, so that small groups separate
by chance. A wider error allows for the first, and the calls made with the labels mixed allow for the second.
"""

from __future__ import annotations

import numpy as np
from scipy import optimize, special

from proteonb.numerics import Array, summaries

# Where all proteins shift by more than a tenth, that is biology and not handling.
WIDEST_DRIFT = float(np.log2(1.1))
_FEWEST_FOR_NULL, _ROWS_FOR_NULL = 100, 3000


def widened_p_values(log2fc: Array, error: Array, df: Array, drift: float, margin: float = 0.0) -> Array:
    """Test against ±margin, with the drift's SD added to each standard error in quadrature."""
    wider = np.sqrt(error**2 + drift**2)
    near, far = (summaries.divide(np.abs(log2fc) + sign * margin, wider) for sign in (-1, 1))
    return np.minimum(special.stdtr(df, -near) + special.stdtr(df, -far), 1)


def estimate_drift(log2fc: Array, error: Array, df: Array, widest: float, *, is_large: bool) -> float:
    """Give the SD, in log2 units, of the shifts between the groups that unchanged proteins share in.

    The estimate is the least that makes the centre of the p-values flat (Efron 2004). It is too low in a
    small study, whose replicates cannot show a bias below their own noise. It is therefore raised halfway to
    the typical standard error, so that a study without any sign of drift gets half of that error.

    In a large study, many small differences are more likely real. There it is the error of the most precise
    proteins, which is mostly technical.
    """
    usable = np.isfinite(log2fc) & (error > 0) & (df > 0)
    if not usable.any():
        return 0.0
    if is_large:
        return min(float(np.quantile(error[usable], 0.1)), widest)
    typical = float(np.median(error[usable]))
    if usable.sum() < _FEWEST_FOR_NULL:
        return min(typical, widest)
    rows = np.flatnonzero(usable)[summaries.spread_rows(error[usable, None], _ROWS_FOR_NULL)]

    def surplus(drift: float) -> float:
        """Where p-values are flat, half of those above 0.2 lie above 0.6, give or take one SD."""
        p_value = widened_p_values(log2fc[rows], error[rows], df[rows], drift)
        n_central = np.sum(p_value > 0.2)
        return float(np.sum(p_value > 0.6) - (n_central - np.sqrt(n_central)) / 2)

    shown = 0.0
    if surplus(0) < 0:
        shown = widest if surplus(widest) <= 0 else optimize.brentq(surplus, 0, widest, xtol=widest / 100)
    return min(max(shown, (shown + typical) / 2), widest)


def false_discovery_rates(p_value: Array, relabelled: list[Array]) -> Array:
    """Adjust p-values. At each threshold, the false calls are the larger of two estimates.

    One is Benjamini and Hochberg's expectation, and the other the mean number of calls with the labels mixed.
    """
    tested = np.flatnonzero(~np.isnan(p_value))
    order = tested[np.argsort(p_value[tested])]
    thresholds = p_value[order]
    false_calls = thresholds * len(order)
    if relabelled:
        mixed = np.sort(np.concatenate(relabelled))
        count = np.searchsorted(mixed, thresholds, side="right")
        # A dozen relabellings cannot show that a smaller p-value never occurs, so their tail is extended.
        beyond = np.sqrt(np.minimum(thresholds / np.fmax(mixed[0], 1e-300), 1))
        false_calls = np.maximum(false_calls, np.maximum(count, beyond) / len(relabelled))
    rates = false_calls / np.searchsorted(thresholds, thresholds, side="right")
    adjusted = np.full(len(p_value), np.nan)
    adjusted[order] = np.minimum(np.minimum.accumulate(rates[::-1])[::-1], 1)
    return adjusted
