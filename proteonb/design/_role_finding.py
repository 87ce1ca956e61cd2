"""Finding the role of each column of the sample sheet.

A term is chosen by the variance that it explains once the group is fitted, and never by the number of hits.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb.dataset import Dataset
from proteonb.design import _hints as hints
from proteonb.design._columns import is_nested, partitions, plex_columns
from proteonb.design._formula import quoted
from proteonb.design._likeness import Explained, Likeness, basis_of, indicators
from proteonb.design._roles import Kind, Role, Roles, is_balanced, misleads
from proteonb.design._variables import cell_labels
from proteonb.numerics import Array, Codes

# A term must explain the first share and stand out from chance, or else explain the second.
_SMALL_SHARE, _LARGE_SHARE = 0.03, 0.3
_BEYOND_CHANCE = 2.5
_SUBJECT_SHARE = 0.15
# A variance can be estimated from five levels. Beyond a dozen, fixed terms only cost time and power.
_FEWEST_RANDOM_LEVELS, _MOST_FIXED_LEVELS = 5, 12
_MOST_RANDOM = 2
# Residual df: above the first a term costs little, and below the second it is a last resort.
_AMPLE_DF, _FEWEST_DF = 8, 3
_DOMINANT_SHARE = 0.5


def read_roles(ds: Dataset, likeness: Likeness) -> Roles:
    """Find the role of every column besides the group."""
    sheet = layers.sample_table(ds)
    # A formula has no way to spell a header with a backtick.
    labels = {str(name): cell_labels(sheet[name]) for name in sheet if name != "group" and "`" not in name}
    if not labels:
        return Roles((), indicators(likeness.groups))
    reader = _Reader(likeness, labels, _distinct_partitions(ds, labels), indicators(likeness.groups))
    if reader.open and ds.scale_of("raw").name != "counts":
        reader.plexes = set(plex_columns(ds, ds.observed_mask()))
    reader.find_aliases()
    reader.find_subjects()
    reader.find_batches_and_pairs()
    reader.find_run_order()
    reader.describe_the_rest()
    return Roles(tuple(reader.found[name] for name in labels), reader.fixed, frozenset(reader.plexes))


def _distinct_partitions(ds: Dataset, labels: dict[str, pd.Series]) -> dict[str, Codes]:
    """Keep the columns that divide the samples, and of those that do so alike the most telling one."""
    found = {name: levels for name, levels in partitions(ds).items() if name in labels}
    telling = {
        name: hints.names_subjects(name) or hints.looks_technical(name, labels[name]) for name in found
    }
    distinct: dict[bytes, str] = {}
    for name in sorted(found, key=lambda name: (not hints.names_subjects(name), not telling[name])):
        numbers = pd.to_numeric(labels[name], errors="coerce")
        # Two patients of the same age are no set.
        is_amount = numbers.notna().all() and ((numbers % 1 != 0).any() or hints.is_clinical(name))
        if not (is_amount and numbers.nunique() > 4):
            distinct.setdefault(found[name].tobytes(), name)
    return {name: levels for name, levels in found.items() if name in distinct.values()}


def _is_real(explained: Explained, least: float = _SMALL_SHARE) -> bool:
    return explained.share >= _LARGE_SHARE or (explained.share >= least and explained.z >= _BEYOND_CHANCE)


def _crossed(first: Codes, second: Codes) -> Codes:
    return pd.factorize(first * (second.max() + 1) + second)[0].astype(np.intp)


@dataclass
class _Reader:
    """Assigns the roles in turn. `open` holds the dividing columns that have none yet."""

    likeness: Likeness
    labels: dict[str, pd.Series]
    open: dict[str, Codes]
    fixed: Array
    plexes: set[str] = field(default_factory=set)
    found: dict[str, Role] = field(default_factory=dict)
    blocks: list[Codes] = field(default_factory=list)
    subjects: list[Codes] = field(default_factory=list)

    def _assign(self, column: str, kind: Kind, reason: str, **facts: object) -> None:
        is_technical = column in self.plexes or hints.looks_technical(column, self.labels[column])
        facts.setdefault("levels", self.open.pop(column, None))
        self.found[column] = Role(column, kind, reason, is_technical=is_technical, **facts)  # type: ignore[arg-type]

    @property
    def _n_random(self) -> int:
        return sum(role.is_random for role in self.found.values())

    def _is_known_nuisance(self, column: str) -> bool:
        """Tell whether a column is of a kind that can set samples apart and cannot follow from the group."""
        is_technical = column in self.plexes or hints.looks_technical(column, self.labels[column])
        return is_technical or hints.precedes_the_group(column)

    def _explained_by(self, column: str) -> Explained:
        term = indicators(self.open[column])
        explained = self._explained(term)
        if not self._is_known_nuisance(column):
            return explained
        return max(explained, self._explained(term, likeness=self.likeness.at_full_weight()))

    def _explained(
        self, term: Array, also: Sequence[Codes] = (), likeness: Likeness | None = None
    ) -> Explained:
        """Judge a term among the subjects if it is the same for all samples of each, or else within them."""
        likeness = likeness or self.likeness
        model = np.hstack([self.fixed, *map(indicators, (*self.blocks, *also))])
        for subjects in self.subjects[::-1]:
            first = np.unique(subjects, return_index=True)[1]
            if np.allclose(term, term[first][subjects]):
                return likeness.explained(term, model, subjects)
        return likeness.explained(term, np.hstack([model, *map(indicators, self.subjects[:1])]))

    def find_aliases(self) -> None:
        for column, levels in list(self.open.items()):
            if is_nested(self.likeness.groups, levels):
                reason = (
                    f"{column!r} is the same for all samples of a group, so it cannot be fitted beside it."
                )
                self._assign(column, "alias", reason)

    def find_subjects(self) -> None:
        """Find sets within the groups whose samples are more alike than others, the smallest first."""
        groups = self.likeness.groups
        crossing = {name: levels for name, levels in self.open.items() if not is_nested(levels, groups)}
        cells = {name: _crossed(levels, groups) for name, levels in self.open.items()}
        for column in sorted(cells, key=lambda name: (-cells[name].max(), name in crossing)):
            units, is_named = cells[column], hints.names_subjects(column)
            per_group = np.bincount(groups[np.unique(units, return_index=True)[1]])
            is_new = all(is_nested(finer, units) and finer.max() > units.max() for finer in self.subjects)
            if units.max() + 1 == len(units) or not is_new or self._n_random == _MOST_RANDOM:
                continue
            # A subtype within one group is no unit of replication: every group needs several.
            if per_group.min() < 2 and not (is_named and per_group.max() > 1):
                continue
            coarser = [levels for levels in crossing.values() if is_nested(units, levels)]
            explained = self._explained(indicators(units), coarser)
            if column in crossing:
                self._take_if_repeated(column, units, explained)
            elif is_named or column in self.plexes or _is_real(explained, _SUBJECT_SHARE):
                alike = (
                    f"which explain {explained.share:.0%} of the variance" if explained.share > 0.005 else ""
                )
                reason = f"{column!r} divides each group into sets of samples {alike or 'from one source'}"
                reason += ", so each set counts as one replicate and gets a random intercept."
                self._assign(
                    column, "subject", reason, term=quoted(column), is_random=True, share=explained.share
                )
                self.subjects.append(units)

    def _take_if_repeated(self, column: str, units: Codes, explained: Explained) -> None:
        """Take a column that crosses the groups, as with a "mouse 1" in each, if it marks repeated runs."""
        is_named = hints.names_subjects(column)
        could_be = is_named or not (
            hints.is_designed(column) or hints.looks_technical(column, self.labels[column])
        )
        if could_be and explained.share >= (_SUBJECT_SHARE if is_named else 0.4):
            name = f"{column} within group"
            reason = (
                f"Samples with the same {column!r} and the same group are more alike than others, so each "
                "such set counts as one replicate and gets a random intercept."
            )
            self.found[name] = Role(
                column,
                "subject",
                reason,
                f"{quoted(column)}:group",
                True,
                units,
                explained.share,
                is_within_group=True,
            )
            self.labels[name] = self.labels[column]
            self.subjects.append(units)

    def find_batches_and_pairs(self) -> None:
        """Add the columns that cross the groups one by one, the clearest first, while they explain enough."""
        groups = self.likeness.groups
        while True:
            crossing = {name: levels for name, levels in self.open.items() if not is_nested(levels, groups)}
            judged = {name: self._explained_by(name) for name in crossing}
            wanted = [name for name in judged if self._belongs_in_model(name, judged[name])]
            if not wanted:
                return
            # A batch goes before the pairs within it, which would otherwise absorb it.
            containing = [
                a for a in wanted if not any(b != a and is_nested(crossing[a], crossing[b]) for b in wanted)
            ]
            best = max(containing, key=lambda name: (name in self.plexes, judged[name].z))
            self._add_block(best, judged[best].share)

    def _belongs_in_model(self, column: str, explained: Explained) -> bool:
        levels, groups = self.open[column], self.likeness.groups
        is_repeated = np.mean(np.bincount(levels)[levels] > 1) >= 0.5
        if hints.names_subjects(column):
            return bool(is_repeated) or _is_real(explained)
        # Adjusting for a consequence of the group would take the group's effect away.
        may_follow = hints.is_clinical(column) and not hints.precedes_the_group(column)
        if hints.is_remark(column) or (may_follow and not is_balanced(levels, groups)):
            return False
        is_technical = column in self.plexes or hints.looks_technical(column, self.labels[column])
        spare = len(levels) - basis_of(np.hstack([self.fixed, indicators(levels)])).shape[1]
        if not self.likeness.is_informative:  # The header is all there is to go by.
            return is_technical and spare >= _FEWEST_DF
        if spare >= _AMPLE_DF:
            is_expected = column in self.plexes or (is_technical and explained.share >= _SMALL_SHARE)
            return is_expected or (bool(is_repeated) and _is_real(explained))
        # In a small study a term costs much power, and chance alone lets it explain a good share.
        if explained.share >= _DOMINANT_SHARE or spare < _FEWEST_DF:
            return explained.share >= _DOMINANT_SHARE
        is_plausible = self._is_known_nuisance(column) or (
            bool(is_repeated) and explained.z >= _BEYOND_CHANCE
        )
        return is_plausible and (explained.share >= _LARGE_SHARE or misleads(explained.share, levels, groups))

    def _add_block(self, column: str, share: float) -> None:
        levels, groups = self.open[column], self.likeness.groups
        n_levels, table = levels.max() + 1, indicators(levels).T @ indicators(groups)
        is_pair = hints.names_subjects(column) or (
            table.max() <= 2 < n_levels and not hints.looks_technical(column, self.labels[column])
        )
        extended = np.hstack([self.fixed, indicators(levels)[:, 1:]])
        is_full_rank = basis_of(extended).shape[1] == extended.shape[1]
        is_between_subjects = bool(self.subjects) and is_nested(self.subjects[-1], levels)
        n_units = self.subjects[-1].max() + 1 if is_between_subjects else len(levels)
        can_be_fixed = is_full_rank and extended.shape[1] < n_units
        # A random term also draws on the levels that lack a group, and on proteins with gaps.
        prefers_random = n_levels > _MOST_FIXED_LEVELS or (
            is_pair and n_levels >= _FEWEST_RANDOM_LEVELS and (table.min() == 0 or bool(self.subjects))
        )
        all_columns = np.hstack([extended, *map(indicators, self.blocks)])
        can_be_random = (
            self._n_random < _MOST_RANDOM and n_levels > 2 and basis_of(all_columns).shape[1] < len(levels)
        )
        is_random = can_be_random and (prefers_random or not can_be_fixed)
        what = "pairs samples across the groups" if is_pair else f"forms {n_levels} sets across the groups"
        evidence = f" and explains {share:.0%} of the variance" if share >= 0.005 else ""
        reason = f"{column!r} {what}{evidence}, "
        kind: Kind = "pair" if is_pair else "batch"
        if is_random:
            self._assign(
                column,
                kind,
                reason + "so it gets a random intercept.",
                term=quoted(column),
                is_random=True,
                share=share,
            )
            self.blocks.append(levels)
        elif can_be_fixed:
            is_text = pd.to_numeric(self.labels[column], errors="coerce").isna().all()
            term = quoted(column) if is_text else f"C({quoted(column)})"
            self._assign(column, kind, reason + "so it is a fixed term.", term=term, share=share)
            self.fixed = extended
        else:
            self._assign(column, kind, reason + "but the other terms leave no way to fit it.", share=share)

    def find_run_order(self) -> None:
        for column, labels in self.labels.items():
            if column in self.found or (places := _places_in_run_order(column, labels)) is None:
                continue
            slope = ((places - places.mean()) / places.std())[:, None]
            explained = self._explained(slope)
            numbers = pd.to_numeric(labels, errors="coerce")
            drifts = _is_real(explained, 2 * _SMALL_SHARE)
            if not drifts and not (hints.names_order(column) or hints.holds_dates(labels)):
                continue  # Mere numbering.
            self.open.pop(column, None)
            if not drifts:
                self._assign(column, "order", f"The values do not drift with {column!r}.", levels=places)
                continue
            reason = f"The values drift with {column!r}, which explains {explained.share:.0%} of the variance"
            # A slope within the groups cannot be carried over to groups that were run one after the other.
            overlaps = Likeness(np.subtract.outer(places, places) ** 2.0, self.likeness.groups, True)
            by_group = overlaps.explained(indicators(self.likeness.groups), np.ones((len(places), 1))).share
            term = f"I({quoted(column)})" if numbers.notna().all() and by_group < 0.95 else ""
            reason += ", so it is fitted as a slope." if term else "."
            self._assign(column, "order", reason, term=term, levels=places, share=explained.share)
            if term:
                self.fixed = np.hstack([self.fixed, slope])

    def _twin_of(self, column: str) -> str | None:
        """Find a term of the model that has the same levels as a column."""
        levels = pd.factorize(self.labels[column])[0]
        terms = (role for role in self.found.values() if role.term and role.levels is not None)
        return next((role.column for role in terms if np.array_equal(role.levels, levels)), None)  # type: ignore[arg-type]

    def describe_the_rest(self) -> None:
        for column, labels in self.labels.items():
            if column in self.found:
                continue
            numbers = pd.to_numeric(labels, errors="coerce").to_numpy(dtype=float)
            explained = Explained(0.0, 0.0)
            if column in self.open:
                explained = self._explained_by(column)
            elif np.isfinite(numbers).all() and numbers.std() > 0:
                explained = self._explained(((numbers - numbers.mean()) / numbers.std())[:, None])
            if _is_real(explained) and not self._is_spare_batch(column):
                reason = (
                    f"{column!r} explains {explained.share:.0%} of the variance within the groups. It is not "
                    "in the model, because it may be a part or a consequence of the group."
                )
                self._assign(column, "trait", reason, share=explained.share)
            else:
                self._assign(column, "none", self._why_unused(column, explained))

    def _is_spare_batch(self, column: str) -> bool:
        """Tell whether a column that is not in the model looks like a batch across the groups."""
        is_technical = column in self.plexes or hints.looks_technical(column, self.labels[column])
        return is_technical and column in self.open and not is_nested(self.open[column], self.likeness.groups)

    def _why_unused(self, column: str, explained: Explained) -> str:
        labels = self.labels[column]
        if twin := self._twin_of(column):
            return f"{column!r} divides the samples just as {twin!r} does."
        if labels.nunique() == 1:
            return f"{column!r} is the same for all samples."
        if (labels == "").any():
            return f"{column!r} has empty cells, so it cannot be a term."
        if not self.likeness.is_informative:
            return f"Too little was measured to tell whether {column!r} matters."
        if self._is_spare_batch(column) and explained.share >= _SMALL_SHARE:
            return (
                f"{column!r} explains {explained.share:.0%} of the variance, which is not worth the degrees "
                f"of freedom that its {labels.nunique()} levels would cost this study."
            )
        return f"{column!r} explains no further variance to speak of."


def _places_in_run_order(column: str, labels: pd.Series) -> Codes | None:
    """Rank the samples by a column that has a number or a time for nearly each, and could be their order."""
    if labels.nunique() < max(0.8 * len(labels), 5) or (labels == "").any():
        return None
    if hints.holds_dates(labels):
        values = pd.to_datetime(labels, errors="coerce", format="mixed", utc=True)
    else:
        values = pd.to_numeric(labels, errors="coerce")
        counts_the_runs = (values % 1 == 0).all() and values.max() - values.min() < 1.5 * len(values)
        if (
            hints.is_clinical(column)
            or hints.is_designed(column)
            or not (hints.names_order(column) or counts_the_runs)
        ):
            return None
    return None if values.isna().any() else values.rank(method="dense").to_numpy(dtype=np.intp) - 1
