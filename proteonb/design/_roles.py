"""The roles that a column of the sample sheet can have: subjects, pairs, batches, run order, or none."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from proteonb.design._columns import is_nested
from proteonb.design._formula import spell_formula
from proteonb.design._likeness import basis_of, indicators
from proteonb.numerics import Array, Codes

# By how much an omitted batch may raise the variance of a difference above what the test assumes.
_TOLERATED_BIAS = 0.25
Kind = Literal["subject", "pair", "batch", "order", "trait", "alias", "none"]


@dataclass(frozen=True, eq=False)
class Role:
    """What one column is, and what follows from that.

    Attributes
    ----------
    kind
        ``"subject"``, ``"pair"``, ``"batch"``, ``"order"``, ``"trait"``, ``"alias"`` or ``"none"``.
    reason
        Why, in a sentence.
    term
        The column as the formula spells it; empty if it stays out of the model.
    levels
        Each sample's level, or for a run order its place.
    share
        The share of the remaining variance that it explains.
    """

    column: str
    kind: Kind
    reason: str
    term: str = ""
    is_random: bool = False
    levels: Codes | None = None
    share: float = 0.0
    is_technical: bool = False
    is_within_group: bool = False  # Whether its levels are numbered anew in each group.

    @property
    def name(self) -> str:
        return f"{self.column} within group" if self.is_within_group else self.column


@dataclass(frozen=True, eq=False)
class Roles:
    """The roles of all columns.

    `fixed` is samples × columns for the group, the batches and the run order. `plexes` are the columns whose
    levels measure a protein in all their samples or in none.
    """

    roles: tuple[Role, ...]
    fixed: Array
    plexes: frozenset[str] = frozenset()

    def of_kind(self, *kinds: str) -> list[Role]:
        return [role for role in self.roles if role.kind in kinds]

    def levels_of(self, *kinds: str) -> list[Codes]:
        return [role.levels for role in self.of_kind(*kinds) if role.levels is not None]

    @property
    def units(self) -> Codes:
        """Each sample's independent unit within its group: its subject, or else itself."""
        return min(self.levels_of("subject"), key=np.max, default=np.arange(len(self.fixed)))

    def formula(self, *, averaged: bool = False, all_fixed: bool = False) -> str:
        """Spell the model. Once each subject's samples are `averaged`, terms within subjects drop out."""
        terms = [role for role in self.roles if role.term]
        if averaged:
            between = [
                role for role in terms if role.levels is not None and is_nested(self.units, role.levels)
            ]
            terms = [role for role in between if role.kind != "subject"]
        fixed = [role.term for role in terms if not role.is_random]
        random = [role.term for role in terms if role.is_random]
        if all_fixed:
            fixed, random = fixed + [f"C({term})" for term in random], []
        return spell_formula(["group", *fixed], random)


def is_balanced(levels: Codes, groups: Codes) -> bool:
    """Tell whether a column says little about the group: Cramér's V is under 0.3."""
    table = indicators(levels).T @ indicators(groups)
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / len(levels)
    return bool(
        np.sum((table - expected) ** 2 / expected) / len(levels) < 0.3**2 * max(min(table.shape) - 1, 1)
    )


def misleads(share: float, levels: Codes, groups: Codes) -> bool:
    """Tell whether leaving out a batch with this share of the variance would make p-values too small."""
    by_level, by_group = (indicators(codes) - indicators(codes).mean(axis=0) for codes in (levels, groups))
    between_groups = np.sum((basis_of(by_group).T @ by_level) ** 2) / max(groups.max(), 1)
    # How much of the batch's effect gets into the groups' differences: 1 for a random allocation.
    leaning = between_groups / (np.sum(by_level**2) / (len(levels) - 1))
    return bool(share * (leaning - 1) > _TOLERATED_BIAS)
