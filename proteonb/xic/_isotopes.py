"""Theoretical isotope patterns."""

from __future__ import annotations

import numpy as np

from proteonb.numerics import Array

NEUTRON_SPACING = 1.003355


def isotope_patterns(atoms: Array, shares: Array, n_peaks: int = 3) -> Array:
    """Give each molecule's first isotope peaks, as shares of its whole pattern: molecules × `n_peaks`.

    `atoms` is molecules × elements; `shares` is elements × the natural shares of their first three isotopes.
    The pattern is the product of one polynomial per atom, so its logarithm is a sum over the atoms.
    """
    one, two = shares[:, 1] / shares[:, 0], shares[:, 2] / shares[:, 0]
    # The series of the derivative of log(1 + one·x + two·x²), for each element: terms × elements.
    slopes = [one, 2 * two - one**2]
    while len(slopes) < n_peaks - 1:
        slopes.append(-one * slopes[-1] - two * slopes[-2])
    summed = np.array(slopes) @ atoms.T  # terms × molecules
    # The pattern's derivative is the pattern times that series, which gives each peak from the earlier ones.
    peaks = [np.exp(atoms @ np.log(shares[:, 0]))]
    for peak in range(1, n_peaks):
        peaks.append(np.sum(summed[:peak] * peaks[::-1], axis=0) / peak)
    return np.column_stack(peaks)
