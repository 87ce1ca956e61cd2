"""What a mixed model needs of the data: each row's cross-products, and its analysis of variance.

The model is y = Xb + Z₁u₁ + Z₂u₂ + e. The first random term is the one with more levels. It enters through
its levels' means, so the cost grows only linearly with the number of subjects. The second term, if there is
one, enters as columns beside X.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from proteonb.numerics import Array, Codes, Mask, summaries
from proteonb.numerics.linear.least_squares import normal_equations

# A column with less than this share of its sum of squares left depends on the columns before it.
_DEPENDENT = 1e-9


class Sums(NamedTuple):
    """Each row's weighted cross-products of the columns [X, Z₂, y].

    Attributes
    ----------
    level_weight
        Rows × levels of the first term: the total weight of the measured values.
    level_mean
        Rows × levels × columns.
    within
        Rows × columns × columns, about those means.
    aliased
        Rows × columns of X: those that the row's gaps make redundant.
    """

    level_weight: Array
    level_mean: Array
    within: Array
    aliased: Mask


class Strata(NamedTuple):
    """Each row's sequential analysis of variance (Henderson 1953). The strata are residual, term 1, term 2.

    Attributes
    ----------
    squares, df
        Rows × strata.
    replication
        Rows × strata × terms. A stratum's expected mean square is the residual variance plus these
        multiples of the terms' variances. NaN where the stratum has no degrees of freedom.
    """

    squares: Array
    df: Array
    replication: Array


def summarize(
    values: Array, precision: Array, basis: Array, terms: Sequence[Codes]
) -> tuple[Sums, Strata, Array]:
    """Give the cross-products, the analysis of variance and X'WX. A gap has a value and precision of zero."""
    n_fixed = basis.shape[1]
    columns = np.hstack([basis, *(indicators(codes) for codes in terms[1:])])  # samples × [X, Z₂]
    weighted = precision * values
    total = np.empty((len(values), columns.shape[1] + 1, columns.shape[1] + 1))
    total[:, :-1, :-1] = normal_equations(precision, columns)
    total[:, -1, :-1] = total[:, :-1, -1] = weighted @ columns
    total[:, -1, -1] = np.einsum("ij,ij->i", weighted, values)

    membership = sparse.csr_array(indicators(terms[0]).T)  # levels × samples
    level_weight = (membership @ precision.T).T
    cells = [*(precision.T * column[:, None] for column in columns.T), weighted.T]
    level_sum = np.stack([(membership @ part).T for part in cells], axis=2)
    level_mean = level_sum / np.where(level_weight > 0, level_weight, 1)[:, :, None]
    within = total - level_sum.swapaxes(1, 2) @ level_mean

    smallest_pivot = _DEPENDENT * precision.max(axis=1)[:, None] * (columns**2).sum(axis=0)
    n_seen = np.count_nonzero(precision, axis=1)
    strata, aliased = _analyse_variance(
        total, within, level_sum, level_weight, n_seen, n_fixed, smallest_pivot
    )
    return Sums(level_weight, level_mean, within, aliased), strata, total[:, :n_fixed, :n_fixed]


def indicators(codes: Codes) -> Array:
    """Give the samples × levels matrix of a term."""
    return (codes[:, None] == np.unique(codes)).astype(float)


def _analyse_variance(
    total: Array,
    within: Array,
    level_sum: Array,
    level_weight: Array,
    n_seen: Codes,
    n_fixed: int,
    smallest_pivot: Array,
) -> tuple[Strata, Mask]:
    """Fit X, then Z₂, then Z₁, and note what each step explains."""
    n_columns = total.shape[1] - 1
    # `first_left` and `second_left` are the sums of squares of Z₁ and Z₂ that the fit so far leaves.
    after_fixed, level_sum, fitted, first_explained = _eliminate(
        total, level_sum, smallest_pivot[:, :n_fixed]
    )
    first_left = level_weight.sum(axis=1) - first_explained
    second_left = np.einsum("ijj->i", after_fixed[:, :-1, :-1])
    after_second, _, second_fitted, first_in_second = _eliminate(
        after_fixed, level_sum, smallest_pivot[:, n_fixed:]
    )
    after_all, _, within_fitted, _ = _eliminate(within, level_sum[:, :0, :1], smallest_pivot)

    second_df = second_fitted.sum(axis=1)
    full_rank = np.count_nonzero(level_weight, axis=1) + within_fitted.sum(axis=1)
    df = np.column_stack([n_seen - full_rank, full_rank - fitted.sum(axis=1) - second_df, second_df])
    left = np.column_stack([part[:, -1, -1] for part in (after_all, after_second, after_fixed)])
    squares = np.diff(left, axis=1, prepend=0)
    squares[(squares < 1e-13 * total[:, -1, -1:]) | (df <= 0)] = 0.0  # Only rounding is left.

    replication = np.zeros((len(total), 3, 2))
    replication[:, 1, 0] = first_left - first_in_second
    replication[:, 2, 0], replication[:, 2, 1] = first_in_second, second_left
    replication[:, 1:] = summaries.divide(replication[:, 1:], df[:, 1:, None])
    n_terms = 1 if n_columns == n_fixed else 2
    kept = slice(n_terms + 1)
    return Strata(squares[:, kept], np.maximum(df[:, kept], 0.0), replication[:, kept, :n_terms]), ~fitted


def _eliminate(gram: Array, level_sum: Array, smallest_pivot: Array) -> tuple[Array, Array, Mask, Array]:
    """Regress the later columns and Z₁ on the leading ones, by Gaussian elimination.

    Give the cross-products that remain (of the later columns with each other, and with Z₁), the leading
    columns that were independent, and the sum of squares of Z₁ that they explain.
    """
    independent = np.zeros(smallest_pivot.shape, dtype=bool)
    explained = np.zeros(len(gram))
    for column in range(smallest_pivot.shape[1]):
        pivot = gram[:, 0, 0]
        independent[:, column] = pivot > smallest_pivot[:, column]
        reciprocal = 1 / np.where(independent[:, column], pivot, np.inf)
        slopes = gram[:, :1, 1:] * reciprocal[:, None, None]
        gram = gram[:, 1:, 1:] - gram[:, 1:, :1] * slopes
        if level_sum.size:
            explained += reciprocal * np.einsum("ij,ij->i", level_sum[:, :, 0], level_sum[:, :, 0])
            level_sum = level_sum[:, :, 1:] - level_sum[:, :, :1] * slopes
    return gram, level_sum, independent, explained
