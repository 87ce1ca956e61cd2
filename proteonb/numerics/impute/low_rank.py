"""Imputation from a few components that all proteins share."""

from __future__ import annotations

import numpy as np

from proteonb.numerics import Array
from proteonb.numerics.jit import contiguous, kernel
from proteonb.numerics.progress import track

# Oba's nearly flat priors.
_VAGUE = 1e-10


def svd_impute(centred: Array, n_components: int, tolerance: float, max_iterations: int) -> Array:
    """Regress each sample on the leading singular vectors, and repeat (Troyanskaya et al. 2001)."""
    rows = np.isnan(centred).any(axis=1)
    filled, gaps = np.nan_to_num(centred), np.isnan(centred[rows])
    # The complete rows enter only through their cross-products.
    settled, known = filled[~rows].T @ filled[~rows], filled[rows]
    current, missing = known, gaps.T.astype(float)
    for step in track(range(max_iterations), "SVD imputation"):
        gram = settled + current.T @ current
        strengths, directions = np.linalg.eigh(gram)
        size = min(n_components, int(np.sum(strengths > 1e-14 * strengths[-1])))
        if not size:
            break
        weights = directions[:, -size:] / np.sqrt(strengths[-size:])
        vectors = current @ weights
        lacking = missing @ (vectors[:, :, None] * vectors[:, None, :]).reshape(len(vectors), size * size)
        inverse = np.linalg.pinv(np.eye(size) - lacking.reshape(-1, size, size), rcond=1e-10, hermitian=True)
        slopes = np.einsum("jpq,jq->pj", inverse, settled @ weights + known.T @ vectors)
        previous, current = current, np.where(gaps, vectors @ slopes, known)
        # The first steps can be small although the fit is far from settled.
        if step >= 5 and np.sum((current - previous) ** 2) <= tolerance**2 * np.trace(gram):
            break
    directions = np.linalg.eigh(settled + current.T @ current)[1][:, -n_components:]
    filled[rows] = np.where(gaps, current @ directions @ directions.T, known)
    return filled


def bpca_impute(centred: Array, n_components: int, max_iterations: int) -> Array:
    """Fit probabilistic PCA by variational Bayes, with a prior that prunes components (Oba et al. 2003)."""
    n_rows, n_columns = centred.shape
    rows = np.isnan(centred).any(axis=1)
    filled = np.nan_to_num(centred)
    # The complete rows enter only through their cross-products.
    settled, partial = filled[~rows].T @ filled[~rows], contiguous(centred[rows])
    strengths, directions = np.linalg.eigh((settled + filled[rows].T @ filled[rows]) / max(n_rows - 1, 1))
    strengths = np.maximum(strengths, 0)
    loadings = contiguous(directions[:, -n_components:] * np.sqrt(strengths[-n_components:]))
    precision = 1 / np.clip(strengths[:-n_components].sum(), 1e-10, 1e10)
    relevance = (n_columns + 2 * _VAGUE) / (precision * (loadings**2).sum(axis=0) + 2 * _VAGUE)
    identity = uncertainty = np.eye(n_components)
    scores, checkpoint = np.zeros((len(partial), n_components)), np.inf
    for step in track(range(1, max_iterations + 1), "Bayesian PCA"):
        information = identity + precision * loadings.T @ loadings + uncertainty
        covariance = np.linalg.inv(information)
        cross = precision * settled @ loadings @ covariance
        squares = np.trace(settled) + _expect(partial, loadings, information, precision, scores, cross)
        cross, squares = cross / n_rows, squares / n_rows
        second_moment = covariance + precision * cross.T @ loadings @ covariance + np.diag(relevance / n_rows)
        inverse = np.linalg.inv(second_moment)
        loadings = cross @ inverse
        unexplained = max(squares - np.sum(cross * loadings), 1e-12 * squares) + 2 * _VAGUE / n_rows
        precision = (n_columns + 2 * _VAGUE / n_rows) / unexplained
        uncertainty = inverse * n_columns / n_rows
        sizes = precision * (loadings**2).sum(axis=0) + uncertainty.diagonal()
        relevance = (n_columns + 2 * _VAGUE) / (sizes + 2 * _VAGUE)
        if step % 10 == 0:
            if abs(np.log10(precision) - checkpoint) < 1e-4:
                break
            checkpoint = np.log10(precision)
    filled[rows] = np.where(np.isnan(partial), scores @ loadings.T, partial)
    return filled


@kernel
def _expect(
    values: Array, loadings: Array, information: Array, precision: float, scores: Array, cross: Array
) -> float:
    """Write each row's expected scores, add its E[y·xᵀ] to `cross`, and give the sum of E[y·y]."""
    size = loadings.shape[1]
    covariance, pull, squares = np.empty((size, size)), np.empty(size), 0.0
    for i in range(len(values)):
        for p in range(size):
            pull[p] = scores[i, p] = 0.0
            for q in range(size):
                covariance[p, q] = information[p, q]
        for j in range(values.shape[1]):
            for p in range(size):
                if np.isnan(values[i, j]):
                    for q in range(size):
                        covariance[p, q] -= precision * loadings[j, p] * loadings[j, q]
                else:
                    pull[p] += precision * loadings[j, p] * values[i, j]
        _invert_in_place(covariance)
        for p in range(size):
            for q in range(size):
                scores[i, p] += covariance[p, q] * pull[q]
        for j in range(values.shape[1]):
            value = values[i, j]
            if np.isnan(value):
                value = 0.0
                squares += 1 / precision
                for p in range(size):
                    value += loadings[j, p] * scores[i, p]
                    for q in range(size):
                        cross[j, p] += loadings[j, q] * covariance[q, p]
                        squares += loadings[j, q] * covariance[q, p] * loadings[j, p]
            squares += value * value
            for p in range(size):
                cross[j, p] += value * scores[i, p]
    return squares


@kernel
def _invert_in_place(matrix: Array) -> None:
    """Gauss-Jordan on a tiny positive definite matrix, where a call to LAPACK would cost far more."""
    size = len(matrix)
    for p in range(size):
        pivot, matrix[p, p] = 1 / matrix[p, p], 1.0
        for q in range(size):
            matrix[p, q] *= pivot
        for r in range(size):
            if r != p:
                factor, matrix[r, p] = matrix[r, p], 0.0
                for q in range(size):
                    matrix[r, q] -= factor * matrix[p, q]
