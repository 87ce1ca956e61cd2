"""The role of each column of the sample sheet, and the term that it gets in the model."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal, cast, get_args

import numpy as np

from proteonb._core.messages import check_choice
from proteonb.design._columns import is_nested
from proteonb.design._formula import spell_formula
from proteonb.design._likeness import NO_EFFECT, Explained, basis_of, indicators
from proteonb.design._sheet_columns import SheetColumn
from proteonb.errors import DesignError
from proteonb.numerics import Array, Codes

RoleName = Literal[
    "sample", "group", "factor", "time", "subject", "replicate", "batch", "covariate", "ignore"
]
ROLE_NAMES: tuple[RoleName, ...] = get_args(RoleName)
# How a role works out in the model. Subjects lie within the groups, and pairs cross them. An alias coincides
# with the groups, and so can have no term.
Kind = Literal["factor", "subject", "pair", "batch", "covariate", "alias", "none"]
# By how much an omitted batch may raise the variance of a difference above what the test assumes.
_TOLERATED_BIAS = 0.25


@dataclass(frozen=True, eq=False)
class Role:
    """What a column is, by the user's word or by a guess.

    Attributes
    ----------
    reason
        Why, as a sentence without its full stop. It is empty for a column that plays no part.
    effect
        What the column explains once the groups and the earlier terms are fitted.
    other
        Another reading that would also be reasonable.
    """

    column: SheetColumn
    name: RoleName
    reason: str = ""
    effect: Explained = NO_EFFECT
    other: RoleName | None = None
    is_declared: bool = False


@dataclass(frozen=True, eq=False)
class Term:
    """What a role becomes in the model.

    Attributes
    ----------
    spelt
        The term as the formula spells it; empty if it stays out of the model.
    levels
        Each sample's level. A slope has none.
    is_crossed
        Whether it interacts with the groups.
    """

    role: Role
    kind: Kind
    spelt: str = ""
    levels: Codes | None = None
    is_random: bool = False
    is_crossed: bool = False

    @property
    def column(self) -> str:
        return self.role.column.name

    @property
    def share(self) -> float:
        return self.role.effect.share


@dataclass(frozen=True, eq=False)
class Terms:
    """The terms of all columns.

    `fixed` is samples × coefficients for the fixed terms, and begins with a column for each group. `cells`
    numbers the combinations of the groups with what else was varied on purpose.
    """

    terms: tuple[Term, ...]
    fixed: Array
    cells: Codes

    @property
    def roles(self) -> dict[str, Role]:
        return {term.column: term.role for term in self.terms}

    def of_kind(self, *kinds: Kind) -> list[Term]:
        return [term for term in self.terms if term.kind in kinds]

    def levels_of(self, *kinds: Kind) -> list[Codes]:
        return [term.levels for term in self.of_kind(*kinds) if term.levels is not None]

    @property
    def units(self) -> Codes:
        """Each sample's independent unit within its group: its subject, or else itself."""
        return min(self.levels_of("subject"), key=np.max, default=np.arange(len(self.fixed)))

    def varies_within_units(self, term: Term) -> bool:
        return not is_nested(self.units, term.role.column.levels if term.levels is None else term.levels)

    def formula(self, *, averaged: bool = False, all_fixed: bool = False) -> str:
        """Spell the model. Once each subject's samples are `averaged`, terms within subjects drop out."""
        terms = [term for term in self.terms if term.spelt]
        if averaged:
            terms = [term for term in terms if term.kind != "subject" and not self.varies_within_units(term)]
        design = " * ".join(["group", *(term.spelt for term in terms if term.is_crossed)])
        fixed = [term.spelt for term in terms if not (term.is_random or term.is_crossed)]
        random = [term.spelt for term in terms if term.is_random]
        if all_fixed:
            fixed, random = fixed + [f"C({term})" for term in random if ":" not in term], []
        return spell_formula([design, *fixed], random)


def checked_roles(roles: Mapping[str, str], columns: Collection[str]) -> dict[str, RoleName]:
    """Refuse an unknown role or column, with the valid ones."""
    for column, role in roles.items():
        check_choice("column in roles=:", column, columns, DesignError)
        check_choice(f"role for {column!r}:", role, ROLE_NAMES, DesignError)
    for single in ("sample", "group"):
        if len(named := [column for column, role in roles.items() if role == single]) > 1:
            advice = " Make the other a 'factor'." if single == "group" else ""
            raise DesignError(
                f"Only one column can be the {single}, but {named[0]!r} and {named[1]!r} are.{advice}"
            )
    return cast(dict[str, RoleName], dict(roles))


def misleads(share: float, levels: Codes, groups: Codes) -> bool:
    """Tell whether leaving out a batch with this share of the variance would make p-values too small."""
    by_level, by_group = (indicators(codes) - indicators(codes).mean(axis=0) for codes in (levels, groups))
    between_groups = np.sum((basis_of(by_group).T @ by_level) ** 2) / max(groups.max(), 1)
    # How much of the batch's effect gets into the groups' differences: 1 for a random allocation.
    leaning = between_groups / (np.sum(by_level**2) / (len(levels) - 1))
    return bool(share * (leaning - 1) > _TOLERATED_BIAS)
