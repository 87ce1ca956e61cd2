"""Theoretical isotope patterns."""

from __future__ import annotations

import numpy as np

from proteonb.numerics import Array

NEUTRON_SPACING = 1.003355


def isotope_patterns(atoms: Array, shares: Array) -> Array:
    """Give each molecule's first three isotope peaks, as shares of its whole pattern.

    `atoms` is molecules × elements; `shares` is elements × the natural shares of their first three isotopes.
    These are the first three terms of the product of the elements' polynomials, through its logarithm.
    """
    one, two = shares[:, 1] / shares[:, 0], shares[:, 2] / shares[:, 0]
    first = atoms @ one
    second = first**2 / 2 + atoms @ (two - one**2 / 2)
    return np.exp(atoms @ np.log(shares[:, 0]))[:, None] * np.column_stack(
        [np.ones(len(atoms)), first, second]
    )
