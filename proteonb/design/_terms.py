"""From the columns' roles to the terms of the model. This reads no header and no measured value."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from proteonb.design._columns import is_nested
from proteonb.design._formula import MAX_RANDOM, quoted
from proteonb.design._likeness import basis_of, indicators
from proteonb.design._roles import Kind, Role, Term, Terms
from proteonb.design._sheet_columns import crossed, leaning
from proteonb.numerics import Array, Codes

# A variance can be estimated from five levels. Beyond a dozen, fixed terms only cost time and power.
_FEWEST_RANDOM_LEVELS, _MOST_FIXED_LEVELS = 5, 12
_MOST_CROSSED = 2
# A slope within the groups cannot be carried over to groups whose values hardly overlap.
_NO_OVERLAP = 0.95


def terms_for(roles: Sequence[Role], groups: Codes) -> Terms:
    """Give each role its term, as far as the samples can fit it."""
    model = _Builder(groups, indicators(groups), groups)
    usable = [role for role in roles if role.column.is_usable]
    sources = [role for role in usable if role.name in ("subject", "replicate")]
    # The finest sets come first, and a batch before the pairs within it, which would absorb it.
    sources.sort(key=lambda role: -model.sets_of(role).max())
    for role in usable:
        if role.name != "ignore" and is_nested(groups, role.column.levels):
            model.terms.append(Term(role, "alias", levels=role.column.levels))
        elif role.name in ("factor", "time"):
            model.add_factor(role)
    within_groups = [role for role in sources if is_nested(model.sets_of(role), groups)]
    for role in filter(model.lacks, within_groups):
        model.add_sets(role, "subject", model.sets_of(role), model.spelling_of_sets(role))
    for role in filter(model.lacks, usable):
        if role.name in ("batch", "covariate"):
            model.add_nuisance(role)
    for role in filter(model.lacks, sources):
        model.add_pairs(role)
    model.terms += [Term(role, "none") for role in roles if model.lacks(role)]
    in_sheet_order = sorted(model.terms, key=lambda term: roles.index(term.role))
    return Terms(tuple(in_sheet_order), model.fixed, model.cells)


@dataclass
class _Builder:
    groups: Codes
    fixed: Array
    cells: Codes
    terms: list[Term] = field(default_factory=list)

    def lacks(self, role: Role) -> bool:
        return all(term.role is not role for term in self.terms)

    def sets_of(self, role: Role) -> Codes:
        return crossed(role.column.levels, self.groups) if role.name == "replicate" else role.column.levels

    def spelling_of_sets(self, role: Role) -> str:
        is_numbered_anew = role.name == "replicate" and not is_nested(role.column.levels, self.groups)
        return quoted(role.column.name) + (":group" if is_numbered_anew else "")

    @property
    def _random(self) -> list[Codes]:
        return [term.levels for term in self.terms if term.is_random and term.levels is not None]

    def _can_be_fixed(self, columns: Array) -> bool:
        """A fixed term must be independent of the others, and leave replicates of each random one."""
        extended = np.hstack([self.fixed, columns])
        rank = _rank(extended)
        leaves_replicates = all(_rank(extended, indicators(levels)) > rank for levels in self._random)
        return rank == extended.shape[1] < len(extended) and leaves_replicates

    def _can_be_random(self, levels: Codes) -> bool:
        others = [self.fixed, *map(indicators, self._random)]
        is_new = not any(is_nested(levels, known) and is_nested(known, levels) for known in self._random)
        has_replicates = _rank(self.fixed, indicators(levels)) > _rank(self.fixed)
        leaves_noise = _rank(*others, indicators(levels)) < len(levels)
        return len(self._random) < MAX_RANDOM and is_new and has_replicates and leaves_noise

    def _add_fixed(self, term: Term, columns: Array) -> None:
        self.terms.append(term)
        self.fixed = np.hstack([self.fixed, columns])

    def add_factor(self, role: Role) -> None:
        """Give each group its own mean at each level, if that leaves replicates. Otherwise add the effect."""
        column = role.column
        as_slope = column.numbers is not None and not column.repeats
        cells = self.cells if as_slope else crossed(self.cells, column.levels)
        own, levels = column.term(as_slope=as_slope), None if as_slope else column.levels
        # Each cell's mean, or each cell's slope, beyond what the model has so far.
        by_cell = indicators(self.cells) * own if as_slope else indicators(cells)
        known = basis_of(self.fixed)
        added = basis_of(by_cell - known @ (known.T @ by_cell))
        has_replicates = len(cells) - known.shape[1] - added.shape[1] >= 2
        spelt = column.spelt(as_slope=as_slope)
        if not self._can_be_fixed(own):
            # Its levels differ between the groups, as doses do if the control has none.
            if has_replicates and added.size and not is_nested(self.cells, column.levels):
                self._add_fixed(Term(role, "factor", f"group:{spelt}", levels), added)
                self.cells = cells
        elif has_replicates and sum(term.is_crossed for term in self.terms) < _MOST_CROSSED:
            self._add_fixed(Term(role, "factor", spelt, levels, is_crossed=True), added)
            self.cells = cells
        else:
            self._add_fixed(Term(role, "factor", spelt, levels), own)

    def add_sets(self, role: Role, kind: Kind, levels: Codes, spelt: str) -> None:
        """Give sets of samples a random intercept. Sets of one sample need none."""
        if levels.max() + 1 < len(levels):
            is_fitted = self._can_be_random(levels)
            self.terms.append(Term(role, kind, spelt if is_fitted else "", levels, is_random=is_fitted))

    def add_nuisance(self, role: Role) -> None:
        column = role.column
        if column.numbers is not None and (role.name == "covariate" or not column.repeats):
            slope = column.term(as_slope=True)
            if self._can_be_fixed(slope) and leaning(slope, self.groups) < _NO_OVERLAP:
                self._add_fixed(Term(role, "covariate", column.spelt(as_slope=True)), slope)
            else:
                self.terms.append(Term(role, "covariate"))
        elif role.name == "batch" and is_nested(column.levels, self.groups):
            self.add_sets(role, "subject", column.levels, quoted(column.name))
        else:
            kind: Kind = "batch" if role.name == "batch" else "covariate"
            self._add_block(role, kind, prefers_random=column.n_levels > _MOST_FIXED_LEVELS)

    def add_pairs(self, role: Role) -> None:
        """Add subjects that cross the groups, and a term for their repeated runs of one condition."""
        column = role.column
        runs = crossed(column.levels, self.cells)
        if column.n_levels == len(runs) or is_nested(self.sets_of(role), self.groups):
            return
        has_all_groups = crossed(column.levels, self.groups).max() + 1 == column.n_levels * (
            self.groups.max() + 1
        )
        repeats_runs = runs.max() + 1 < len(runs) and not any(is_nested(runs, each) for each in self._random)
        # A random term also draws on the subjects that lack a group, and on proteins with gaps.
        gains_by_random = not has_all_groups or repeats_runs or bool(self._random)
        is_many = column.n_levels > _MOST_FIXED_LEVELS
        self._add_block(
            role, "pair", is_many or (gains_by_random and column.n_levels >= _FEWEST_RANDOM_LEVELS)
        )
        if repeats_runs:
            self.add_sets(
                role, "subject", crossed(column.levels, self.groups), f"{quoted(column.name)}:group"
            )

    def _add_block(self, role: Role, kind: Kind, prefers_random: bool) -> None:
        column = role.column
        can_be_fixed = self._can_be_fixed(column.term())
        if (
            (prefers_random or not can_be_fixed)
            and column.n_levels > 2
            and self._can_be_random(column.levels)
        ):
            self.terms.append(Term(role, kind, quoted(column.name), column.levels, is_random=True))
        elif can_be_fixed:
            self._add_fixed(Term(role, kind, column.spelt(), column.levels), column.term())
        else:
            self.terms.append(Term(role, kind, levels=column.levels))


def _rank(*parts: Array) -> int:
    return basis_of(np.hstack(parts)).shape[1]
