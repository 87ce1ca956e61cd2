"""Kernels that turn each protein's ions into one log2 profile. The ions come sorted by protein."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from threadpoolctl import threadpool_limits

from proteonb.numerics import Array, Codes
from proteonb.numerics.jit import contiguous, kernel, thread_map


def maxlfq(logged: Array, starts: Codes, min_ratios: int) -> tuple[Array, int]:
    """Fit each profile to the median ratios of all pairs of samples; also count the profiles in pieces.

    Samples that no chain of ratios links are separate pieces. Each piece keeps the summed intensity of its
    ions. With `min_ratios` above 1, a sample without a ratio is missing.
    """
    split, n = np.zeros(len(starts) - 1, bool), logged.shape[1]
    totals = np.add.reduceat(np.nan_to_num(np.exp2(logged)), starts[:-1], axis=0)

    def fit(ions: Array, out: Array, protein: int) -> None:
        normal, target, piece = np.zeros((n, n)), np.zeros(n), np.arange(n)
        _normal_equations(contiguous(ions.T), min_ratios, normal, target, piece)
        seen = np.flatnonzero(normal.diagonal() if min_ratios > 1 and n > 1 else totals[protein])
        # Ratios leave each piece's level free: hold its first sample at zero.
        normal[piece, piece] += 1
        profile, piece = np.linalg.solve(normal, target)[seen], piece[seen]
        measured, fitted = np.bincount(piece, totals[protein, seen]), np.bincount(piece, np.exp2(profile))
        out[seen] = profile + np.log2(measured[piece] / fitted[piece])
        split[protein] = np.count_nonzero(fitted) > 1

    with threadpool_limits(1):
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
    """Give the median of the buffer's start, which it reorders."""
    if size <= 16:  # Few values are sorted fastest without branches.
        for end in range(1, size):
            carried = buffer[end]
            for at in range(end):
                buffer[at], carried = min(buffer[at], carried), max(buffer[at], carried)
            buffer[end] = carried
        return (buffer[(size - 1) // 2] + buffer[size // 2]) / 2
    # Hoare's selection.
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
def _normal_equations(samples: Array, min_ratios: int, normal: Array, target: Array, piece: Codes) -> None:
    """Set up one protein's least squares from its samples × ions, and label the linked samples alike."""
    n, n_ions = samples.shape
    buffer, seen = np.empty(n_ions), np.empty(n_ions, np.intp)
    for a in range(n):
        n_seen = 0
        for ion in range(n_ions):
            seen[n_seen] = ion
            n_seen += not np.isnan(samples[a, ion])
        for b in range(a):
            size = 0
            for at in range(n_seen):
                buffer[size] = samples[a, seen[at]] - samples[b, seen[at]]
                size += not np.isnan(buffer[size])
            if size < min_ratios:
                continue
            ratio = _median(buffer, size)
            normal[a, b] = normal[b, a] = -1.0
            normal[a, a] += 1
            normal[b, b] += 1
            target[a] += ratio
            target[b] -= ratio
            if piece[a] != piece[b]:
                kept, merged = min(piece[a], piece[b]), max(piece[a], piece[b])
                for other in range(a + 1):
                    if piece[other] == merged:
                        piece[other] = kept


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
