"""Summing an ion's fragments when some runs lack some of them."""

from __future__ import annotations

import numpy as np
import pandas as pd

from proteonb._core.messages import counted
from proteonb.numerics import Array, Codes, Mask

_MAX_ITERATIONS, _TOLERANCE = 200, 1e-6


def sum_fragments(
    ions: Codes, fragments: Codes, runs: Codes, values: Array, shape: tuple[int, int]
) -> tuple[Array, list[str]]:
    """Sum fragments into an ions × runs matrix, and say what was done about gaps.

    Each argument has an entry per measurement; `fragments` need only tell apart those of one ion. A plain sum
    would take a missing fragment for zero, and show a change where there is none. So a run's sum is divided
    by the share of the ion's signal that its measured fragments carry in the other runs. A run with every
    fragment keeps its plain sum.
    """
    n_cells = shape[0] * shape[1]
    measured = np.isfinite(values) & (values > 0)
    ions, values = ions[measured].astype(np.int64), values[measured]
    cell = ions * shape[1] + runs[measured]
    fragment, fragment_keys = pd.factorize(fragments[measured].astype(np.int64) * shape[0] + ions)
    ion_of_fragment = fragment_keys % shape[0]
    sums, fragment_totals = _totals(cell, values, n_cells), _totals(fragment, values)

    # From here on, each pair of a cell and a fragment counts once.
    first = ~pd.Index(fragment.astype(np.int64) * shape[1] + runs[measured]).duplicated()
    cell, fragment = cell[first], fragment[first]
    n_fragments = np.repeat(np.bincount(ion_of_fragment, minlength=shape[0]), shape[1])
    partial = (sums > 0) & (np.bincount(cell, minlength=n_cells) < n_fragments)
    notes = []
    if partial.any():
        in_play = np.isin(cell // shape[1], np.flatnonzero(partial) // shape[1])
        cell, fragment = cell[in_play], fragment[in_play]
        linked = _linked(cell, fragment, shape[1])
        covered = _covered_shares(cell[linked], fragment[linked], sums, fragment_totals, ion_of_fragment)
        scaled, lost = partial & (covered > 0), partial & (covered == 0)
        sums[scaled] /= covered[scaled]
        sums[lost] = 0
        if scaled.any():
            notes.append(
                f"Scaled up {counted(int(scaled.sum()), 'sum')} with missing fragments, by those fragments' "
                "share of the ion in the other runs."
            )
        if lost.any():
            notes.append(
                f"Left {counted(int(lost.sum()), 'sum')} missing that shared no fragment with the other runs."
            )
    return np.where(sums > 0, sums, np.nan).reshape(shape), notes


def _totals(codes: Codes, values: Array, size: int = 0) -> Array:
    return np.bincount(codes, values, size).astype(float, copy=False)


def _linked(cell: Codes, fragment: Codes, n_runs: int) -> Mask:
    """Mark each ion's largest set of measurements that shared fragments connect, and so make comparable."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    cell_node = pd.factorize(cell)[0]
    fragment_node = pd.factorize(fragment)[0] + cell_node.max() + 1
    n_nodes = fragment_node.max() + 1
    edges = coo_array((np.ones(len(cell), bool), (cell_node, fragment_node)), (n_nodes, n_nodes))
    component = connected_components(edges, directed=False)[1][cell_node]
    sizes = pd.Series(np.bincount(component)[component])
    largest = sizes.groupby(cell // n_runs).transform("idxmax").to_numpy()
    return component == component[largest]


def _covered_shares(
    cell: Codes, fragment: Codes, sums: Array, fragment_totals: Array, ion_of_fragment: Codes
) -> Array:
    """Give, for each cell, the share of its ion's signal that its measured fragments carry.

    The model is value = the ion's level in the run × the fragment's share. Iterative proportional fitting
    alternates between the two, until the fitted values have the measured totals by run and by fragment.
    """
    cell_index, cells = pd.factorize(cell)
    fragment_index, fragments = pd.factorize(fragment)
    ion = ion_of_fragment[fragments]
    cell_sums, totals = sums[cells], fragment_totals[fragments]
    covered: Array = np.ones(len(cells))
    for _ in range(_MAX_ITERATIONS):
        levels = cell_sums / covered
        shares = totals / _totals(fragment_index, levels[cell_index])
        shares /= _totals(ion, shares)[ion]
        previous, covered = covered, _totals(cell_index, shares[fragment_index])
        if np.abs(covered / previous - 1).max() < _TOLERANCE:
            break
    return _totals(cells, covered, len(sums))
