"""Kernels that turn each protein's ions into one log2 profile. The ions come sorted by protein."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from proteonb.numerics import Array, Codes
from proteonb.numerics.jit import contiguous, kernel, thread_map


def maxlfq(logged: Array, starts: Codes, min_ratios: int) -> tuple[Array, int]:
    """Fit each profile to the median ratios of all pairs of samples; also count the profiles in pieces.

    Samples that no chain of ratios links are separate pieces. Each piece keeps the summed intensity of its
    ions. With `min_ratios` above 1, a sample without a ratio is missing.
    """
    split = np.zeros(len(starts) - 1)

    def fit(ions: Array, out: Array, protein: int) -> None:
        split[protein] = _maxlfq(contiguous(ions.T), min_ratios, out) > 1

    return _by_protein(fit, logged, starts, "MaxLFQ"), int(split.sum())


def median_polish(logged: Array, starts: Codes, max_iterations: int) -> Array:
    """Give the overall level plus the sample effects of Tukey's median polish."""
    return _by_protein(
        lambda ions, out, _: _polish(contiguous(ions.copy()), max_iterations, out),
        logged,
        starts,
        "Median polish",
    )


def _by_protein(
    fit: Callable[[Array, Array, int], object], logged: Array, starts: Codes, label: str
) -> Array:
    profiles = np.full((len(starts) - 1, logged.shape[1]), np.nan)

    def run(block: tuple[int, int]) -> None:
        for protein in range(*block):
            fit(logged[starts[protein] : starts[protein + 1]], profiles[protein], protein)

    thread_map(run, list(pairwise([*range(0, len(profiles), 100), len(profiles)])), label)
    return profiles


@kernel
def _median(buffer: Array, size: int) -> float:
    """Give the median of the buffer's start, which it reorders. Hoare's selection."""
    middle, low, high = size // 2, 0, size - 1
    while low < high:
        pivot, left, right = buffer[middle], low, high
        while left <= right:
            while buffer[left] < pivot:
                left += 1
            while buffer[right] > pivot:
                right -= 1
            if left <= right:
                buffer[left], buffer[right] = buffer[right], buffer[left]
                left, right = left + 1, right - 1
        if right < middle:
            low = left
        if middle < left:
            high = right
    if size % 2:
        return buffer[middle]
    below = buffer[0]
    for at in range(1, middle):
        below = max(below, buffer[at])
    return (below + buffer[middle]) / 2


@kernel
def _maxlfq(samples: Array, min_ratios: int, out: Array) -> int:
    """Solve one protein, given as samples × ions, and return the number of its pieces."""
    n, n_ions = samples.shape
    buffer, totals, piece = np.empty(n_ions), np.zeros(n), np.empty(n, np.int64)
    normal, target = np.zeros((n, n)), np.zeros(n)
    for a in range(n):
        piece[a] = a
        for ion in range(n_ions):
            if not np.isnan(samples[a, ion]):
                totals[a] += 2.0 ** samples[a, ion]
    for a in range(n):
        for b in range(a if totals[a] > 0 else 0):
            size = 0
            for ion in range(n_ions):
                buffer[size] = samples[a, ion] - samples[b, ion]
                size += not np.isnan(buffer[size])
            if size < min_ratios:
                continue
            ratio = _median(buffer, size)
            normal[a, b] = -1.0
            normal[a, a] += 1
            normal[b, b] += 1
            target[a] += ratio
            target[b] -= ratio
            if piece[a] != piece[b]:
                kept, merged = min(piece[a], piece[b]), max(piece[a], piece[b])
                for other in range(n):
                    if piece[other] == merged:
                        piece[other] = kept
    for a in range(n):
        if min_ratios > 1 and n > 1 and normal[a, a] == 0:
            totals[a] = 0.0
        # Ratios leave each piece's level free: hold its first sample at zero.
        if piece[a] == a:
            normal[a, a] += 1
    _solve(normal, target)
    measured, fitted = np.zeros(n), np.zeros(n)
    for a in range(n):
        measured[piece[a]] += totals[a]
        fitted[piece[a]] += 2.0 ** target[a]
    n_pieces = 0
    for a in range(n):
        if totals[a] > 0:
            out[a] = target[a] + np.log2(measured[piece[a]] / fitted[piece[a]])
            n_pieces += piece[a] == a
    return n_pieces


@kernel
def _solve(lower: Array, target: Array) -> None:
    """Solve a positive definite system in place, by Cholesky's method, from its lower triangle."""
    n = len(target)
    for row in range(n):
        for column in range(row + 1):
            rest = lower[row, column]
            for k in range(column):
                rest -= lower[row, k] * lower[column, k]
            lower[row, column] = np.sqrt(rest) if row == column else rest / lower[column, column]
        for k in range(row):
            target[row] -= lower[row, k] * target[k]
        target[row] /= lower[row, row]
    for row in range(n - 1, -1, -1):
        target[row] /= lower[row, row]
        for k in range(row):
            target[k] -= lower[row, k] * target[row]


@kernel
def _observed_median(values: Array, buffer: Array) -> float:
    size = 0
    for value in values:
        buffer[size] = value
        size += not np.isnan(value)
    return _median(buffer, size) if size else np.nan


@kernel
def _polish(residuals: Array, max_iterations: int, out: Array) -> None:
    n_ions, n = residuals.shape
    buffer, ion_effects = np.empty(max(n_ions, n)), np.zeros(n_ions)
    for sample in range(n):
        out[sample] = 0.0
    for _ in range(max_iterations):
        moved = 0.0
        for ion in range(n_ions):
            shift = _observed_median(residuals[ion], buffer)
            ion_effects[ion] += shift
            for sample in range(n):
                residuals[ion, sample] -= shift
        for sample in range(n):
            shift = _observed_median(residuals[:, sample], buffer)
            out[sample] += shift
            if abs(shift) > moved:
                moved = abs(shift)
            for ion in range(n_ions):
                residuals[ion, sample] -= shift
        if moved < 1e-9:
            break
    level = _observed_median(ion_effects, buffer)
    for sample in range(n):
        out[sample] += level
