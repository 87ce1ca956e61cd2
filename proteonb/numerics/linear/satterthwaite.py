"""F-tests for models with several variances, whose degrees of freedom differ from contrast to contrast."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from proteonb.numerics import Array, summaries
from proteonb.numerics.linear.moderated import JointStatistic


def estimable_part(contrasts: Array, inverse: Array, gram: Array) -> Array:
    """Project the contrasts on those that each row can estimate: rows × contrasts × coefficients.

    `gram` is each row's X'WX, and `inverse` any generalized inverse of it.
    """
    length = np.linalg.norm(contrasts, axis=1).max()
    unreachable = (contrasts - contrasts @ inverse @ gram) / length
    sizes, mixtures = np.linalg.eigh(unreachable @ unreachable.swapaxes(1, 2))
    return (mixtures * (sizes < 1e-12)[:, None, :]) @ mixtures.swapaxes(1, 2) @ contrasts


def joint_statistic(
    contrasts: Array, coefficients: Array, covariance: Array, df_of: Callable[[Array], Array]
) -> JointStatistic:
    """Give Wald's F, with the denominator df of Fai and Cornelius (1996).

    `contrasts` is rows × contrasts × coefficients. `df_of` takes one contrast for each row, and gives its
    Satterthwaite df.
    """
    # Rotate the contrasts until their estimates are independent. F is then the mean of their squared t.
    variances, rotation = np.linalg.eigh(np.nan_to_num(contrasts @ covariance @ contrasts.swapaxes(1, 2)))
    independent = rotation.swapaxes(1, 2) @ contrasts
    tested = variances > np.maximum(1e-10 * variances[:, -1:], 0)
    tested &= np.abs(independent).max(axis=2) > 1e-8 * np.abs(contrasts).max(initial=0)
    squared_t = summaries.divide(np.einsum("icp,ip->ic", independent, coefficients) ** 2, variances)
    n_tested = tested.sum(axis=1).astype(float)
    ratio = summaries.divide(np.where(tested, squared_t, 0).sum(axis=1), n_tested)

    each_df = np.column_stack([df_of(independent[:, index]) for index in range(contrasts.shape[1])])
    each_df = np.where(tested, each_df, np.inf)
    fewest = each_df.min(axis=1)
    # Choose the F distribution with the statistic's mean. That mean exists only above 2 df.
    excess = summaries.divide(1.0, each_df - 2).sum(axis=1)
    denominator_df = np.where(fewest > 2, 2 + summaries.divide(n_tested, excess), fewest)
    return JointStatistic(ratio, n_tested, denominator_df)
