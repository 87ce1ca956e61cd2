"""The power of the moderated t-test at a false discovery rate (Liu and Hwang 2007)."""

from __future__ import annotations

import numpy as np
from scipy import optimize, special

from proteonb.numerics import Array, summaries

_SMALLEST_LOG_P = -25.0
# Beyond this, an F or t distribution no longer changes with its degrees of freedom.
_MANY_DF = 1e5


def power_at_fdr(
    prior_variance: Array, prior_df: float, sizes: Array, df: Array, change: float, changed: float, fdr: float
) -> float:
    """Give the share of changed rows that Benjamini and Hochberg's procedure is expected to find.

    Each row stands for some proteins. It has their prior variance, the number of values in each of two
    groups, and the residual df. A share `changed` of all proteins differ by `change`.
    """
    prior_df = min(prior_df, _MANY_DF)
    # Sample variances follow an F distribution about the prior. Its quantiles are dealt evenly over the rows.
    quantiles = (0.5 + np.arange(len(df)) * (np.sqrt(5) - 1) / 2) % 1
    observed = np.nan_to_num(special.fdtri(df, prior_df, quantiles))
    total_df = df + prior_df
    moderated = prior_variance * (prior_df + df * observed) / total_df
    # Given its moderated variance, a changed row's statistic is a central t, shifted by this much.
    shift = summaries.divide(change, np.sqrt(2 * moderated / sizes))

    def found(log_p: float) -> float:
        critical = -special.stdtrit(total_df, np.exp(log_p) / 2)
        chances = special.stdtr(total_df, shift - critical) + special.stdtr(total_df, -shift - critical)
        return float(np.nan_to_num(chances).mean())

    def surplus(log_p: float) -> float:
        """The procedure stops at the p-value that equals `fdr` times the share of rows called."""
        return fdr * (changed * found(log_p) + (1 - changed) * np.exp(log_p)) / np.exp(log_p) - 1

    # It takes the largest such p-value. With few degrees of freedom there is also a far smaller one.
    for log_p in np.arange(np.log(fdr) - 1, _SMALLEST_LOG_P, -1):
        if surplus(log_p) > 0:
            return found(optimize.brentq(surplus, log_p, log_p + 1.001, xtol=1e-3))
    return 0.0
