"""Guessing the roles that the user did not declare.

A column is judged by the harm that it can do once the groups are fitted, and never by the number of hits.
Where another reading is reasonable, the role names it, so that the analysis can try it and ask.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from proteonb.dataset import Dataset
from proteonb.design import _hints as hints
from proteonb.design._columns import is_nested, plex_columns
from proteonb.design._evidence import (
    FEWEST_MOVED,
    TermJudge,
    is_pervasive,
    is_real,
    moves_proteins,
    pays_for_its_df,
)
from proteonb.design._level_order import are_amounts
from proteonb.design._likeness import NO_EFFECT, Explained, Likeness, indicators
from proteonb.design._roles import Role, RoleName, Terms, misleads
from proteonb.design._sheet_columns import SheetColumn, crossed, leaning, sheet_columns
from proteonb.design._terms import terms_for

# Below this, adjusting for a column can take no more than a tenth from the groups' difference.
LEANING = 0.1
_AMPLE_DF = 8
_MOST_RUNS = 6
_TOLERATED_INFLATION = 0.1
# Proteins whose difference between the groups depends on a balanced column: fewer can be chance.
_FEWEST_DEPENDENT = 3


def find_terms(ds: Dataset, likeness: Likeness, declared: Mapping[str, RoleName]) -> Terms:
    """Give every column besides the group a role, and the model its terms."""
    has_plexes = len(sheet_columns(ds)) > 0 and ds.scale_of("raw").name != "counts"
    plexes = frozenset(plex_columns(ds, ds.observed_mask()) if has_plexes else ())
    guesser = _Guesser(likeness, sheet_columns(ds, plexes), ds.groups)
    for column in guesser.columns:
        if column.name in declared:
            guesser.roles[column.name] = Role(
                column, declared[column.name], "You declared it", is_declared=True
            )
        else:
            guesser.read_pattern(column)
    guesser.find_sets()
    guesser.find_effects()
    guesser.find_further_factors()
    guesser.measure_declared()
    return guesser.model()


@dataclass
class _Guesser:
    likeness: Likeness
    columns: list[SheetColumn]
    group_names: tuple[str, ...]
    roles: dict[str, Role] = field(default_factory=dict)

    def model(self) -> Terms:
        roles = [self.roles.get(column.name) or Role(column, "ignore") for column in self.columns]
        return terms_for(roles, self.likeness.groups)

    def _evidence(self) -> TermJudge:
        return TermJudge(self.likeness, self.model())

    def _open(self) -> list[SheetColumn]:
        """List the columns without a role. Of two that divide the samples alike, the telling one is first."""
        left = [column for column in self.columns if column.name not in self.roles]
        return sorted(
            left, key=lambda column: (not hints.names_subjects(column.name), not column.is_technical)
        )

    def _take(
        self,
        column: SheetColumn,
        name: RoleName,
        why: str,
        effect: Explained = NO_EFFECT,
        other: RoleName | None = None,
    ) -> None:
        self.roles[column.name] = Role(column, name, why and f"{column.name!r} {why}", effect, other)

    def read_pattern(self, column: SheetColumn) -> None:
        """Settle the columns that need no measured value: idle ones, aliases of the group, and factors."""
        groups, is_order = self.likeness.groups, column.run_order is not None
        if (
            not column.is_usable
            or hints.is_remark(column.name)
            or (column.numbers is None and column.n_levels == len(groups) and not is_order)
        ):
            self._take(column, "ignore", "")
        elif is_nested(groups, column.levels):
            name = _role_of_alias(column, self.group_names)
            self._take(column, name, "" if name == "ignore" else "coincides with the groups")
        elif (hints.is_designed(column.name) or are_amounts(column.labels)) and self._is_laid_out(column):
            self._take_factor(column, "was varied on purpose, by its header or its values")

    def _is_laid_out(self, column: SheetColumn) -> bool:
        """Tell a designed column from a trait such as a medication: it is balanced, or has even cells."""
        sizes = np.bincount(crossed(column.levels, self.likeness.groups))
        is_even = sizes.min() >= 2 and sizes.max() <= 2 * sizes.min()
        is_balanced = leaning(column.term(), self.likeness.groups) < LEANING
        return column.repeats and not column.is_technical and (is_even or is_balanced)

    def _take_factor(self, column: SheetColumn, why: str, other: RoleName | None = None) -> None:
        is_ordered = hints.names_time(column.name) or are_amounts(column.labels)
        is_ordered |= column.numbers is not None and column.n_levels > 2
        self._take(column, "time" if is_ordered else "factor", why, other=other)

    def find_sets(self) -> None:
        """Find the sets within the groups whose samples are more alike than others, the smallest first."""
        groups = self.likeness.groups
        nested_first = sorted(self._open(), key=lambda column: not is_nested(column.levels, groups))
        for column in sorted(nested_first, key=lambda column: -crossed(column.levels, groups).max()):
            sets, evidence = crossed(column.levels, groups), self._evidence()
            per_group = np.bincount(groups[np.unique(sets, return_index=True)[1]])
            finer = evidence.model.levels_of("subject")
            is_new = all(is_nested(known, sets) and known.max() > sets.max() for known in finer)
            # A subtype within one group is no unit of replication: every group needs several.
            is_replicated = per_group.min() > 1 or (hints.names_subjects(column.name) and per_group.max() > 1)
            if sets.max() + 1 < len(sets) and is_new and is_replicated:
                # What the sets share across the groups, as with a batch, is no likeness within them.
                wider = [each for each in self._open() if is_nested(sets, each.levels)]
                shared = [each.term() for each in wider if not is_nested(each.levels, groups)]
                self._judge_sets(column, evidence.of(indicators(sets), shared), len(sets) / (sets.max() + 1))

    def _judge_sets(self, column: SheetColumn, effect: Explained, size: float) -> None:
        groups, is_named = self.likeness.groups, hints.names_subjects(column.name)
        # Counted as independent, sets of m samples inflate the variance of a mean by 1 + (m − 1)ρ.
        inflates = (size - 1) * effect.share > _TOLERATED_INFLATION and (effect.z >= 2 or is_real(effect))
        why = "divides each group into sets of samples from one source"
        if is_nested(column.levels, groups):
            may_follow = moves_proteins(effect) and not (
                is_pervasive(effect) or is_named or column.is_technical
            )
            if is_named or column.is_plex or (inflates and not hints.is_clinical(column.name)):
                name: RoleName = "batch" if column.is_technical and not is_named else "subject"
                self._take(column, name, why, effect, "ignore" if may_follow else None)
        elif inflates and (is_named or (is_pervasive(effect) and column.n_levels > 2 and size <= _MOST_RUNS)):
            # The numbers may start anew in each group, or name the same source or batch in all.
            self._take(
                column, "replicate", "numbers sets of samples from one source anew in each group", effect
            )
            across = self._evidence().of(column.term())
            if is_real(across) and column.is_technical and not is_named:
                del self.roles[column.name]
            elif is_real(across) and is_pervasive(across):
                self._take(column, "subject", "pairs sets of repeated runs across the groups", effect)

    def find_effects(self) -> None:
        """Take the remaining columns one by one, the clearest first, while they matter."""
        while left := self._open():
            evidence = self._evidence()
            judged = {column: self._effect_of(column, evidence) for column in left}
            wanted = [column for column in left if self._matters(column, *judged[column])]
            if not wanted:
                return
            # A batch goes before the pairs within it, which would otherwise absorb it.
            widest = [column for column in wanted if not any(_lies_within(column, each) for each in wanted)]
            best = max(widest, key=lambda column: (column.is_plex, judged[column][0].z))
            self._judge_effect(best, *judged[best])

    def _effect_of(self, column: SheetColumn, evidence: TermJudge) -> tuple[Explained, bool]:
        """Judge a column as labels or as a slope, and say whether it was the slope."""
        judge = evidence.of_nuisance if _cannot_follow_the_group(column) else evidence.of
        if column.run_order is not None:
            return judge(column.term(as_slope=True)), True
        as_labels = judge(column.term()) if column.repeats else NO_EFFECT
        is_set = column.is_plex or hints.names_subjects(column.name)
        if column.numbers is None or column.n_levels <= 4 or is_set:
            return as_labels, False
        # Numbers can be labels, as of plates. But two patients of the same age are no set.
        as_slope = judge(column.term(as_slope=True))
        are_labels = is_pervasive(as_labels) or as_labels.n_moved > max(as_slope.n_moved, FEWEST_MOVED)
        is_straight = hints.is_trait(column.name) or (
            column.repeats and as_slope.share > 0.9 * as_labels.share > 0
        )
        return (as_labels, False) if are_labels and not is_straight else (as_slope, True)

    def _matters(self, column: SheetColumn, effect: Explained, as_slope: bool) -> bool:
        groups = self.likeness.groups
        is_affordable_plex = column.is_plex and effect.spare_df >= _AMPLE_DF
        if is_affordable_plex or (hints.names_subjects(column.name) and column.repeats):
            return not any(np.array_equal(column.levels, role.column.levels) for role in self.roles.values())
        if not self.likeness.is_informative:  # The header is all there is to go by.
            return (column.is_technical or column.is_plex) and effect.spare_df >= 3 and not as_slope
        if effect.spare_df >= _AMPLE_DF:
            return moves_proteins(effect) or is_real(effect) or (column.is_technical and effect.share >= 0.03)
        # In a small study a term costs power, so it must remove much noise or a bias.
        leans = leaning(column.term(as_slope=as_slope), groups) >= LEANING
        is_biasing = (leans and moves_proteins(effect)) or misleads(effect.share, column.levels, groups)
        return (is_real(effect) and pays_for_its_df(effect)) or (is_biasing and effect.spare_df > 1)

    def _judge_effect(self, column: SheetColumn, effect: Explained, as_slope: bool) -> None:
        groups = self.likeness.groups
        found = f"explains {effect.share:.0%} of the variance" if is_real(effect) else "moves some proteins"
        adjusting: RoleName = "covariate" if as_slope or hints.is_trait(column.name) else "batch"
        is_paired = (
            not as_slope and column.n_levels > 2 and np.bincount(crossed(column.levels, groups)).max() <= 2
        )
        if hints.names_subjects(column.name) and not as_slope:
            counts_up = column.numbers is not None and column.numbers.max() == column.n_levels
            if counts_up and self.likeness.is_informative and not (is_real(effect) or effect.z >= 2):
                why = "counts from 1 in each group, and equal numbers are no more alike than others"
                self._take(column, "replicate", why, effect, "subject")
            else:
                self._take(column, "subject", "pairs samples across the groups", effect)
        elif _cannot_follow_the_group(column):
            self._take(column, adjusting, found if effect.share > 0.005 else "names batches", effect)
        elif is_paired and is_pervasive(effect):
            self._take(column, "subject", f"pairs samples across the groups, and {found}", effect)
        elif leaning(column.term(as_slope=as_slope), groups) < LEANING:
            self._take(column, adjusting, found, effect)
        elif not as_slope and is_nested(column.levels, groups):
            self._take(column, "ignore", f"{found}, but is a part of the groups", effect)
        elif is_pervasive(effect) and not hints.is_clinical(column.name):
            self._take(column, adjusting, "leans towards a group, and moves most proteins", effect, "ignore")
        else:
            # A confounder and a consequence look the same, and adjusting for a consequence erases the group.
            self._take(column, "ignore", f"{found}, but may follow from the group", effect, "covariate")

    def find_further_factors(self) -> None:
        """Take a column of unknown meaning for a factor, if the groups' differences depend on it."""
        groups = self.likeness.groups
        for column in self.columns:
            role = self.roles.get(column.name)
            is_unknown = not (_cannot_follow_the_group(column) or hints.is_clinical(column.name))
            is_open = role is None or (role.name == "batch" and not role.is_declared)
            if is_open and is_unknown and self._is_laid_out(column):
                effect = self._evidence().of_interaction(column, groups)
                if effect.n_moved >= _FEWEST_DEPENDENT and effect.spare_df > 1:
                    other: RoleName | None = "replicate" if is_pervasive(effect) else None
                    self._take_factor(column, "changes how the groups differ", other)

    def measure_declared(self) -> None:
        """Find what each declared column explains. That decides nothing, but the checks report it."""
        for name, role in list(self.roles.items()):
            if role.is_declared and role.name != "ignore" and role.column.is_usable:
                self.roles[name] = replace(role, name="ignore")
                if role.name == "replicate":
                    effect = self._evidence().of(
                        indicators(crossed(role.column.levels, self.likeness.groups))
                    )
                else:
                    effect = self._effect_of(role.column, self._evidence())[0]
                self.roles[name] = replace(role, effect=effect)


def _cannot_follow_the_group(column: SheetColumn) -> bool:
    return column.is_technical or column.run_order is not None or hints.precedes_the_group(column.name)


def _lies_within(inner: SheetColumn, outer: SheetColumn) -> bool:
    return inner.n_levels > outer.n_levels and inner.repeats and is_nested(inner.levels, outer.levels)


def _role_of_alias(column: SheetColumn, groups: tuple[str, ...]) -> RoleName:
    """A column that coincides with the groups is another name for them, unless its header says otherwise."""
    if hints.names_subjects(column.name):
        return "subject"
    if column.is_technical:
        return "batch"
    is_spelt_in_groups = all(
        any(hints.has_word(group, label) for group in groups) for label in set(column.labels)
    )
    return "covariate" if hints.names_sex(column.name) and not is_spelt_in_groups else "ignore"
