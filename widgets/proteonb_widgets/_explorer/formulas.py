"""Adding a column of the sheet to a design, and taking one out."""

from __future__ import annotations

import re
from collections.abc import Sequence

from proteonb.design._formula import parse_formula, quoted

_PIECE = re.compile(r"`[^`]*`|.", re.DOTALL)


def terms_of(design: str) -> list[str]:
    """Split a formula at each plus sign that is outside brackets and backticks."""
    terms, depth = [""], 0
    for piece in _PIECE.findall(design.strip().removeprefix("~")):
        depth += {"(": 1, ")": -1}.get(piece, 0)
        if piece == "+" and not depth:
            terms.append("")
        else:
            terms[-1] += piece
    return [term.strip() for term in terms if term.strip()]


def columns_in(design: str, columns: Sequence[str]) -> set[str]:
    """Give the columns that a formula, or one term of it, uses."""
    return parse_formula(design, columns).columns


def with_column(design: str, column: str, planned: str, columns: Sequence[str]) -> str:
    """Add a column, in the form that the `planned` design gives it, if any."""
    as_planned = [term for term in terms_of(planned) if column in columns_in(term, columns)]
    return _joined([*terms_of(design), *(as_planned or [quoted(column)])])


def without_column(design: str, column: str, columns: Sequence[str]) -> str:
    """Drop the terms that use a column. The group stays, also if it was crossed with that column."""
    kept = [term for term in terms_of(design) if column not in columns_in(term, columns)]
    return _joined(["group", *kept])


def with_term(design: str, term: str, columns: Sequence[str]) -> str:
    """Make sure that a design has a column's effect, or an interaction along with its main effects."""
    present = {each.column for each in parse_formula(design, columns).variables}
    needed = [each.column for each in parse_formula(term, columns).variables]
    added = [quoted(column) for column in needed if column not in present]
    return _joined([*terms_of(design), *added, *([term] if len(needed) > 1 else [])])


def _joined(terms: Sequence[str]) -> str:
    return "~ " + " + ".join(dict.fromkeys(terms))
