"""The tallest peak of a distribution, and the normalization built on it."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from proteonb.numerics import Array, Codes, summaries

_CELLS_PER_WIDTH = 8


def density_mode(values: Array, bandwidth: float = 0.35) -> float:
    """Locate the top of a Gaussian kernel density whose width is `bandwidth` robust SDs."""
    values = values[~np.isnan(values)]
    if not values.size:
        return np.nan
    centre, spread = float(np.median(values)), float(summaries.mad(values))
    if spread <= 1e-12 * max(abs(centre), 1):  # Over half the values are the same one.
        return centre
    z = (values - centre) / (bandwidth * spread)
    # Half the values lie within 0.67 robust SDs, so a peak beyond 10 cannot be the tallest.
    reach = int(10 / bandwidth + 4) * _CELLS_PER_WIDTH
    cells = np.rint(z[np.abs(z) * _CELLS_PER_WIDTH < reach] * _CELLS_PER_WIDTH).astype(int) + reach
    bell = np.exp(-0.5 * np.linspace(-4, 4, 8 * _CELLS_PER_WIDTH + 1) ** 2)
    density = np.convolve(np.bincount(cells, minlength=2 * reach + 1), bell, mode="same")
    peak = (int(np.argmax(density)) - reach) / _CELLS_PER_WIDTH
    for _ in range(200):
        offsets = z - peak
        weights = np.exp(-0.5 * offsets**2)
        step, spread_seen = weights @ offsets / weights.sum(), weights @ offsets**2 / weights.sum()
        # Mean shift, lengthened to Newton's step where the density curves down.
        peak += step / max(1 - spread_seen + step**2, 0.1)
        if abs(step) < 1e-12:
            break
    return centre + peak * bandwidth * spread


def mode_shifts(values: Array, groups: Codes | None, bandwidth: float = 0.35) -> Array:
    """Find the shift of each sample that puts the unchanged proteins' ratios at zero.

    Replicates are aligned by their median ratio to their group's profile, and groups by the mode of their
    differences. All pairs of groups count alike, so the result does not depend on which comes first.
    """
    if groups is None or groups.max() + 1 == len(groups):
        return np.array([density_mode(ratios, bandwidth) for ratios in _ratios_to_profile(values).T])
    shifts = replicate_shifts(values, groups)
    profiles = summaries.mean_by_group(values - shifts, groups)
    return shifts + _group_offsets(profiles, bandwidth)[groups]


def replicate_shifts(values: Array, groups: Codes) -> Array:
    """Align the samples of each group by their median ratio to the group's profile."""
    shifts = np.full(len(groups), np.nan)
    for code in range(groups.max() + 1):
        shifts[groups == code] = summaries.median(_ratios_to_profile(values[:, groups == code]), axis=0)
    return shifts


def _ratios_to_profile(values: Array) -> Array:
    """Give log ratios to the mean profile, which a sample's gaps must not tilt by its loading."""
    shared = summaries.count(values, axis=1) > 1
    values = values[shared] if shared.any() else values
    rough = summaries.median(values, axis=0)
    for _ in range(2 if np.isnan(values).any() else 1):
        ratios = values - summaries.mean(values - rough, axis=1)[:, None]
        rough = summaries.median(ratios, axis=0)
    return ratios


def _group_offsets(profiles: Array, bandwidth: float) -> Array:
    """Fit one offset per group to the modes of all pairwise differences."""
    identity = np.eye(profiles.shape[1])
    pairs, modes = [], []
    for first, second in combinations(range(profiles.shape[1]), 2):
        if not np.isnan(mode := density_mode(profiles[:, second] - profiles[:, first], bandwidth)):
            pairs.append(identity[second] - identity[first])
            modes.append(mode)
    return np.linalg.lstsq(np.array(pairs), np.array(modes))[0] if pairs else np.zeros(len(identity))
