"""Restricted maximum likelihood for one or two random intercepts, for all rows at once.

The parameters are the ratios θ of each term's variance to the residual variance. With the residual variance
profiled out, the deviance is D(θ) + ν log Q(θ): D is a log determinant, Q the generalized residual sum of
squares and ν its degrees of freedom. If P is the matrix for which Q = y'Py, all derivatives follow from
Z'PZ and Z'Py (Harville 1977).
"""

from __future__ import annotations

from typing import NamedTuple, TypeVar

import numpy as np

from proteonb.numerics import Array, Codes, Mask, summaries
from proteonb.numerics.linear.mixed_sums import Sums

# Newton's method works on log(1 + replication × θ), in which a balanced design's deviance is convex.
_LARGEST_POSITION = 18.0
_LONGEST_STEP = 2.0
_AT_ZERO = 1e-6
_MAX_STEPS = 80

Rows = TypeVar("Rows", bound=tuple)  # type: ignore[type-arg]


class Evidence(NamedTuple):
    """What is known of each row's variances besides its cross-products.

    A prior acts as further observations of each stratum's mean square.

    Attributes
    ----------
    added_df, added_squares
        Rows × strata: the prior's df less those that earlier steps used, and the prior's sum of squares.
    replication
        Rows × strata × terms, as in `Strata`.
    total_df
        Each row's residual and added degrees of freedom, ν.
    identified
        Rows × terms: whether anything tells of the term's variance. If not, it stays at zero.
    """

    added_df: Array
    added_squares: Array
    replication: Array
    total_df: Array
    identified: Mask


class Solution(NamedTuple):
    """Each row's model at given variance ratios. Derivatives are by those ratios.

    Attributes
    ----------
    ratios, deviance
        Rows × terms, and one value for each row.
    residual_variance
        Q / ν.
    determinant_slope, squares_slope
        Rows × terms: the derivatives of D and of log Q.
    observed, expected
        Rows × terms × terms: the deviance's second derivatives, and their expectation.
    coefficients, covariance
        The fixed effects, and their covariance over the residual variance.
    sensitivity
        Rows × terms × fixed × fixed: the derivatives of that covariance.
    """

    ratios: Array
    deviance: Array
    residual_variance: Array
    determinant_slope: Array
    squares_slope: Array
    observed: Array
    expected: Array
    coefficients: Array
    covariance: Array
    sensitivity: Array


def take(arrays: Rows, rows: Codes | Mask | slice) -> Rows:
    """Select rows of every array in a named tuple."""
    return type(arrays)(*(array[rows] for array in arrays))


def maximize(sums: Sums, evidence: Evidence, start: Array, tolerance: float) -> Solution:
    """Find each row's variance ratios by Newton's method, with step halving and a bound at zero."""
    unit = np.einsum("ikk->ik", evidence.replication[:, 1:])
    position = np.minimum(np.log1p(unit * start), _LARGEST_POSITION) * evidence.identified
    best = _solve_at(sums, evidence, np.expm1(position) / unit)
    active, damping = np.arange(len(start)), np.ones(len(start))
    for _ in range(_MAX_STEPS):
        step = _newton_step(take(best, active), take(evidence, active), position[active], unit[active])
        proposed = np.clip(position[active] + damping[active, None] * step, 0, _LARGEST_POSITION)
        moving = np.abs(proposed - position[active]).max(axis=1) > tolerance
        active, proposed = active[moving], proposed[moving]
        if not active.size:
            break
        trial = _solve_at(take(sums, active), take(evidence, active), np.expm1(proposed) / unit[active])
        improved = trial.deviance <= best.deviance[active] + 1e-11 * evidence.total_df[active]
        accepted = active[improved]
        position[accepted] = proposed[improved]
        for kept, found in zip(best, trial, strict=True):
            kept[accepted] = found[improved]
        damping[active] = np.where(improved, 1.0, damping[active] / 2)
    return best


def satterthwaite_df(solution: Solution, evidence: Evidence, contrast: Array, moderated: bool) -> Array:
    """Give the degrees of freedom of one contrast for each row (rows × fixed).

    They are 2 / var(log of the contrast's variance), by the delta method. Without moderation this follows
    Kuznetsova et al. (2017): the observed information, and a variance at zero counts as known. With
    moderation it uses the expected information, and a variance at zero stays uncertain. Technical
    replicates then never get the degrees of freedom of independent samples.
    """
    variance = np.einsum("ip,ipq,iq->i", contrast, solution.covariance, contrast)
    slope = np.einsum("ip,ikpq,iq->ik", contrast, solution.sensitivity, contrast)
    slope = summaries.divide(slope, variance[:, None])
    if moderated:
        free, information = evidence.identified, solution.expected
        total_slope = slope - solution.determinant_slope / evidence.total_df[:, None]
    else:
        free, information = evidence.identified & (solution.ratios > _AT_ZERO), solution.observed
        total_slope = slope + solution.squares_slope
    solved = _solve_free(information, total_slope, free)
    df = summaries.divide(1.0, 1 / evidence.total_df + (total_slope * solved).sum(axis=1))
    needs_unknown_variance = ((slope > 1e-8) & ~evidence.identified).any(axis=1)
    return np.where(needs_unknown_variance, np.nan, df)


def _newton_step(solution: Solution, evidence: Evidence, position: Array, unit: Array) -> Array:
    stretch = np.exp(position) / unit  # The derivative of θ by the position.
    slope = (solution.determinant_slope + evidence.total_df[:, None] * solution.squares_slope) * stretch
    stretches = stretch[:, :, None] * stretch[:, None, :]
    curvature = solution.observed * stretches + slope[:, :, None] * np.eye(position.shape[1])
    at_bound = np.where(slope > 0, position < _AT_ZERO, position >= _LARGEST_POSITION)
    free = evidence.identified & ~at_bound
    step = -_solve_free(curvature, slope, free)
    # Where the deviance is not convex, fall back on Fisher scoring, and then on steepest descent.
    step = np.where(np.isnan(step), -_solve_free(solution.expected * stretches, slope, free), step)
    step = np.where(np.isnan(step), -slope * free, step)
    return step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)


def _solve_free(matrix: Array, vector: Array, free: Mask) -> Array:
    """Solve 1 × 1 or 2 × 2 systems for the free terms. NaN where the matrix is not positive definite."""
    vector = np.where(free, vector, 0.0)
    diagonal = np.where(free, np.einsum("ikk->ik", matrix), 1.0)
    if free.shape[1] == 1:
        return summaries.divide(vector, diagonal)
    corner = np.where(free.all(axis=1), matrix[:, 0, 1], 0.0)[:, None]
    determinant = np.where(diagonal[:, :1] > 0, diagonal[:, :1] * diagonal[:, 1:] - corner**2, 0.0)
    return summaries.divide(diagonal[:, ::-1] * vector - corner * vector[:, ::-1], determinant)


def _solve_at(sums: Sums, evidence: Evidence, ratios: Array) -> Solution:
    """Solve the mixed-model equations, and differentiate the deviance."""
    n_rows, n_terms = ratios.shape
    n_fixed = sums.aliased.shape[1]
    fixed, second = slice(n_fixed), slice(n_fixed, -1)

    # Absorb the first term. H is the inverse covariance under that term alone, and T = [X, Z₂].
    inflation = 1 + ratios[:, :1] * sums.level_weight
    level_precision = sums.level_weight / inflation  # The diagonal of Z₁'HZ₁.
    level_products = sums.level_mean * level_precision[:, :, None]  # Z₁'H[T, y]
    products = sums.within + sums.level_mean.swapaxes(1, 2) @ level_products  # [T, y]'H[T, y]

    # The second term is a ridge penalty. Scaling its columns by √θ keeps the equations regular at θ = 0.
    scaling = np.empty((n_rows, products.shape[1] - 1))
    scaling[:, fixed], scaling[:, n_fixed:] = ~sums.aliased, np.sqrt(ratios[:, -1:])
    scalings = scaling[:, :, None] * scaling[:, None, :]
    equations = products[:, :-1, :-1] * scalings
    diagonal = np.einsum("ijj->ij", equations)
    diagonal[:, fixed] += sums.aliased
    diagonal[:, n_fixed:] += 1
    inverse = np.linalg.inv(equations) * scalings
    effects = np.einsum("ipq,iq->ip", inverse, products[:, :-1, -1])
    squares = products[:, -1, -1] - np.einsum("ip,ip->i", effects, products[:, :-1, -1])
    determinant = np.log(inflation).sum(axis=1) + np.linalg.slogdet(equations)[1]

    # For terms k and l: the trace of Zₖ'PZₖ, |Zₖ'PZₗ|², |Zₖ'Py|², and y'PZₖ Zₖ'PZₗ Zₗ'Py.
    trace, score = np.empty((2, n_rows, n_terms))
    norm, cubic = np.empty((2, n_rows, n_terms, n_terms))
    sensitivity = np.empty((n_rows, n_terms, n_fixed, n_fixed))
    first_cross = level_products[:, :, :-1]  # Z₁'HT
    first_solved = first_cross @ inverse
    first_residual = level_products[:, :, -1] - np.einsum("ijp,ip->ij", first_cross, effects)
    # Z₁'PZ₁ is a diagonal less a matrix of low rank, and is never formed.
    leverage = np.einsum("ijp,ijp->ij", first_solved, first_cross)
    low_rank = first_solved.swapaxes(1, 2) @ first_cross
    carried = np.einsum("ij,ijp->ip", first_residual, first_cross)
    trace[:, 0] = (level_precision - leverage).sum(axis=1)
    score[:, 0] = np.einsum("ij,ij->i", first_residual, first_residual)
    norm[:, 0, 0] = np.einsum("ij,ij->i", level_precision, level_precision - 2 * leverage)
    norm[:, 0, 0] += np.einsum("ipq,iqp->i", low_rank, low_rank)
    cubic[:, 0, 0] = np.einsum("ij,ij->i", level_precision, first_residual**2)
    cubic[:, 0, 0] -= np.einsum("ip,ipq,iq->i", carried, inverse, carried)
    sensitivity[:, 0] = first_solved[:, :, fixed].swapaxes(1, 2) @ first_solved[:, :, fixed]
    if n_terms == 2:
        second_cross = products[:, :-1, second]  # T'HZ₂
        second_solved = inverse @ second_cross
        second_residual = products[:, second, -1] - np.einsum("ipj,ip->ij", second_cross, effects)
        between = level_products[:, :, second] - first_solved @ second_cross  # Z₁'PZ₂
        own = products[:, second, second] - second_cross.swapaxes(1, 2) @ second_solved  # Z₂'PZ₂
        trace[:, 1] = np.einsum("ijj->i", own)
        score[:, 1] = np.einsum("ij,ij->i", second_residual, second_residual)
        norm[:, 0, 1] = norm[:, 1, 0] = np.einsum("ijk,ijk->i", between, between)
        norm[:, 1, 1] = np.einsum("ijk,ijk->i", own, own)
        cubic[:, 0, 1] = cubic[:, 1, 0] = np.einsum("ij,ijk,ik->i", first_residual, between, second_residual)
        cubic[:, 1, 1] = np.einsum("ij,ijk,ik->i", second_residual, own, second_residual)
        sensitivity[:, 1] = second_solved[:, fixed] @ second_solved[:, fixed].swapaxes(1, 2)

    # The prior's observations add to each of these sums, as a stratum of a balanced design would.
    mean_square = 1 + np.einsum("isk,ik->is", evidence.replication, ratios)
    relative = evidence.replication / mean_square[:, :, None]
    added_squares = evidence.added_squares / mean_square
    determinant += np.einsum("is,is->i", evidence.added_df, np.log(mean_square))
    squares = np.maximum(squares + added_squares.sum(axis=1), 1e-100)
    trace += np.einsum("is,isk->ik", evidence.added_df, relative)
    score += np.einsum("is,isk->ik", added_squares, relative)
    norm += np.einsum("is,isk,isl->ikl", evidence.added_df, relative, relative)
    cubic += np.einsum("is,isk,isl->ikl", added_squares, relative, relative)

    df = evidence.total_df
    squares_slope = -score / squares[:, None]
    squares_curvature = (
        2 * cubic / squares[:, None, None] - squares_slope[:, :, None] * squares_slope[:, None]
    )
    return Solution(
        ratios=ratios,
        deviance=determinant + df * np.log(squares),
        residual_variance=squares / df,
        determinant_slope=trace,
        squares_slope=squares_slope,
        observed=df[:, None, None] * squares_curvature - norm,
        expected=norm - trace[:, :, None] * trace[:, None] / df[:, None, None],
        coefficients=effects[:, fixed],
        covariance=inverse[:, fixed, fixed],
        sensitivity=sensitivity,
    )
