"""Reading a model formula.

A formula may come from a job file or a text box, so it is never run as Python. Its names are looked up in the
sheet here, and formulaic sees only placeholders and operators.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from proteonb.errors import DesignError

GRAMMAR = (
    "A design has column names joined by +, * or :, as in '~ group + batch + age + (1|subject)'. Put an odd "
    "name in `backticks`. Write C(name) for categories, I(name) for a number and spline(name, 3) for a curve."
)
GROUPS_ONLY = "~ group"
_MAX_CROSSINGS = 6
MAX_RANDOM = 2
_SPLINE_DF = 3


@dataclass(frozen=True)
class Variable:
    """A column of the sheet in a formula. `kind` is "C", "I", "spline", or empty if the data decide."""

    column: str
    kind: str = ""
    spline_df: int = 0


@dataclass(frozen=True)
class Formula:
    """A parsed formula.

    `tokens` are the fixed part's operators and, as numbers, the places of its `variables`. Each `random`
    intercept lists the columns whose combinations are its levels.
    """

    tokens: tuple[str | int, ...]
    variables: tuple[Variable, ...]
    random: tuple[tuple[str, ...], ...] = ()

    @property
    def columns(self) -> set[str]:
        """The columns that the formula uses."""
        return {each.column for each in self.variables} | {name for term in self.random for name in term}

    @classmethod
    def of_columns(cls, columns: Iterable[str]) -> Formula:
        """Add up some columns."""
        variables = tuple(Variable(column) for column in dict.fromkeys(columns))
        tokens = [token for place in range(len(variables)) for token in ("+", place)]
        return cls(tuple(tokens[1:]), variables)

    def with_group_as(self, header: str) -> Formula:
        """Read the sheet's own header of the groups as ``group``."""

        def renamed(column: str) -> str:
            return "group" if column == header else column

        variables = [replace(each, column=renamed(each.column)) for each in self.variables]
        places = list(dict.fromkeys(each.column for each in variables))
        tokens = (
            places.index(variables[token].column) if isinstance(token, int) else token
            for token in self.tokens
        )
        distinct = {each.column: each for each in variables}
        return Formula(
            tuple(tokens), tuple(distinct.values()), tuple(tuple(map(renamed, term)) for term in self.random)
        )

    def crossed_with_group(self, column: str) -> Formula:
        """Give each group its own mean in each level of a column."""
        variables = {variable.column: variable for variable in self.variables}
        variables |= {"group": variables.get("group", Variable("group")), column: Variable(column, "C")}
        places = list(variables)
        tokens = (*self.tokens, "+", places.index("group"), "*", places.index(column))
        return Formula(tokens, tuple(variables.values()), self.random)


def quoted(column: str) -> str:
    """Spell a column's name as a formula needs it."""
    return column if re.fullmatch(r"[^\W\d][\w.]*", column) else f"`{column}`"


def spell_formula(fixed: Iterable[str], random: Iterable[str] = ()) -> str:
    """Write a formula from terms that are already quoted."""
    return "~ " + " + ".join([*fixed, *(f"(1|{term})" for term in random)])


def parse_formula(design: str, columns: Sequence[str]) -> Formula:
    """Split a formula into its operators, its fixed variables and its random intercepts."""
    if not isinstance(design, str):
        raise DesignError(f"design= takes a formula, not {type(design).__name__}. {GRAMMAR}")
    known = [re.escape(column) for column in sorted(columns, key=len, reverse=True) if column not in "01"]
    name = rf"(?:`[^`]+`|(?:{'|'.join(known) or '(?!)'})(?![\w.])|[^\W\d][\w.]*)"
    token = re.compile(
        rf"\s*(?:\(\s*1\s*\|\s*(?P<outer>{name})\s*(?:(?P<nesting>[/:])\s*(?P<nested>{name})\s*)?\)"
        rf"|(?P<kind>[CI])\(\s*(?P<inner>{name})\s*\)"
        rf"|(?:spline|ns)\(\s*(?P<curve>{name})\s*(?:,\s*(?:df\s*=\s*)?(?P<df>[1-9]\d?)\s*)?\)"
        rf"|(?P<name>{name})|(?P<sign>[-+:()]|\*(?!\*)|[01]\b))"
    )

    def column_of(spelt: str) -> str:
        return spelt if spelt in columns else spelt.strip("`")

    text, position = design.strip().removeprefix("~"), 0
    tokens: list[str | int] = []
    variables: dict[str, Variable] = {}
    random: list[tuple[str, ...]] = []
    while position < len(text):
        found = token.match(text, position)
        is_call = found is not None and found["sign"] == "(" and bool(tokens) and isinstance(tokens[-1], int)
        if not found or is_call:
            raise _unreadable(design, text[position:].strip())
        position = found.end()
        if found["sign"]:
            tokens.append(found["sign"])
        elif found["outer"]:
            if tokens[-1:] not in ([], ["+"]) or text[position:].strip()[:1] not in ("", "+"):
                raise DesignError(f"In {design!r}, a random term must be joined to the others by +.")
            named = tuple(column_of(part) for part in (found["outer"], found["nested"]) if part)
            random += [named[:1], named] if found["nesting"] == "/" else [named]
            tokens.append("1")  # The fixed part keeps a harmless intercept in its place.
        else:
            column = column_of(found["inner"] or found["curve"] or found["name"])
            if found["curve"]:
                variables[column] = Variable(column, "spline", int(found["df"] or _SPLINE_DF))
            elif found["kind"] or column not in variables:
                variables[column] = Variable(column, found["kind"] or "")
            tokens.append(list(variables).index(column))
    if tokens.count("*") + tokens.count(":") > _MAX_CROSSINGS:
        raise DesignError(f"The design has more than {_MAX_CROSSINGS} interactions. Use fewer.")
    if len(set(random)) > MAX_RANDOM:
        raise DesignError(
            f"The design has more than {MAX_RANDOM} random terms. Fit the one with the fewest levels as a "
            "fixed term."
        )
    return Formula(tuple(tokens), tuple(variables.values()), tuple(dict.fromkeys(random)))


def _unreadable(design: str, rest: str) -> DesignError:
    if rest.startswith("|"):
        return DesignError(
            f"The design {design!r} has a random term that cannot be fitted. Only random intercepts can, "
            "such as (1|subject) or (1|subject/visit)."
        )
    return DesignError(f"The design {design!r} cannot be read at {rest!r}. {GRAMMAR}")
