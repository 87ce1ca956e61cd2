"""Refusing a design that cannot be fitted, with a formula that can."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from proteonb._core.messages import listing
from proteonb.errors import DesignError
from proteonb.numerics import Array

# Each term's columns of the model matrix. The intercept is the term without a name.
TermColumns = Mapping[str, Sequence[int]]


def is_deficient(matrix: Array) -> bool:
    """Tell whether some columns of a matrix determine another."""
    return bool(np.linalg.matrix_rank(matrix, rtol=1e-7) < matrix.shape[1])


def columns_of(matrix: Array, columns: TermColumns, terms: Sequence[str]) -> Array:
    """Take the part of a model matrix that belongs to some terms."""
    return matrix[:, [index for term in terms for index in columns[term]]]


def fittable_terms(matrix: Array, columns: TermColumns) -> list[str]:
    """Keep the group, then each term that the kept ones do not determine and that leaves a residual."""
    kept: list[str] = []
    for term in sorted(columns, key=lambda term: (term != "", term != "group")):
        part = columns_of(matrix, columns, [*kept, term])
        if part.shape[1] < len(matrix) and not is_deficient(part):
            kept.append(term)
    return kept


def refuse_confounding(matrix: Array, columns: TermColumns, advice: Callable[[], str] = str) -> None:
    """Name the first term that earlier ones determine, and the fewest of them that do."""

    def deficient(terms: Sequence[str]) -> bool:
        return is_deficient(columns_of(matrix, columns, terms))

    terms = list(columns)
    if deficient(terms):
        guilty = next(terms[:count] for count in range(1, len(terms) + 1) if deficient(terms[:count]))
        for term in guilty[1:-1]:
            if deficient(rest := [other for other in guilty if other != term]):
                guilty = rest
        last, others = guilty[-1], [term for term in guilty[:-1] if term]
        cause = f"is confounded with {listing(others)}" if others else "has a combination without samples"
        raise DesignError(
            f"In the design, {last!r} {cause}: these samples cannot tell their effects apart. Take a "
            f"term out, or add samples in which they differ. {advice()}".strip()
        )
    if matrix.shape[1] >= len(matrix):
        optional = listing(term for term in terms if term not in ("", "group"))
        raise DesignError(
            f"The design has as many coefficients as there are samples ({len(matrix)}), which leaves nothing "
            f"to estimate the noise from. Take out one of {optional}. {advice()}".strip()
        )
