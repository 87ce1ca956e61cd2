"""Reducing a design with random terms to an ordinary one, whose residuals are the noise of one question."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from proteonb.numerics import Array, Codes, summaries
from proteonb.numerics.linear.least_squares import column_basis, invert_normal_equations
from proteonb.numerics.linear.mixed_sums import indicators

_BLOCK_CELLS = 2_000_000


class Units(NamedTuple):
    """Rows × units of values, an orthonormal units × coefficients design, and each sample's unit."""

    values: Array
    basis: Array
    unit_of: Codes


def independent_units(values: Array, design: Array, tested: Sequence[int], random: Sequence[Codes]) -> Units:
    """Average the samples of each subject if the question is between subjects; else fit subjects as blocks.

    `tested` are the design's columns that the question is about.
    """

    def tested_rank(blocks: Array) -> int:
        others = np.hstack([np.delete(design, tested, axis=1), blocks])
        return column_basis(np.hstack([design, blocks])).shape[1] - column_basis(others).shape[1]

    columns, unit_of = [design], np.arange(len(design))
    for codes in random:
        if tested_rank(indicators(codes)) == len(tested):
            columns.append(indicators(codes))
        elif len(np.unique(codes)) <= unit_of.max():  # Of two such terms, the coarser one gives the units.
            unit_of = np.unique(codes, return_inverse=True)[1]
    matrix = np.hstack(columns)
    if unit_of.max() + 1 < len(design):
        values, matrix = (
            summaries.mean_by_group(values, unit_of),
            summaries.mean_by_group(matrix.T, unit_of).T,
        )
    return Units(values, column_basis(matrix), unit_of)


def residuals(values: Array, basis: Array) -> Array:
    """Give each row's least-squares residuals, with zero at its gaps."""
    seen = ~np.isnan(values)
    values = np.where(seen, values, 0.0)
    coefficients = values @ basis
    gapped = np.flatnonzero(~seen.all(axis=1))
    size = max(1, _BLOCK_CELLS // max(len(basis), basis.shape[1] ** 2))
    for rows in (gapped[start : start + size] for start in range(0, len(gapped), size)):
        inverse = invert_normal_equations(seen[rows].astype(float), basis, basis[:1])[0]
        coefficients[rows] = np.einsum("ipq,iq->ip", inverse, coefficients[rows])
    left = (values - coefficients @ basis.T) * seen
    left[np.linalg.norm(left, axis=1) <= 1e-10 * np.linalg.norm(values, axis=1)] = 0.0  # Only rounding.
    return left
