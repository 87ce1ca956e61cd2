"""Everything that the data say about a study before any protein is tested."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from proteonb._core import layers
from proteonb.dataset import Dataset
from proteonb.design import _hints as hints
from proteonb.design._columns import ONLY_WHOLE_GAPS, plex_columns
from proteonb.design._contrasts import Pair
from proteonb.design._evidence import TermJudge
from proteonb.design._kinds import holds_ratios
from proteonb.design._likeness import Likeness, indicators
from proteonb.design._odd_samples import OddSamples, inspect_samples
from proteonb.design._role_finding import find_terms
from proteonb.design._roles import RoleName, Terms
from proteonb.design._terms import terms_for
from proteonb.numerics import Array, Codes, Mask, summaries
from proteonb.numerics.normalize.mode import replicate_shifts
from proteonb.numerics.normalize.ratio_peaks import Peaks, ratio_peaks

_ROWS_FOR_PEAKS, _SAMPLES_FOR_PEAKS = 3000, 8
# Partners of a bait are enriched fourfold or more, and by very different amounts.
_ENRICHED = 2.0
_FEWEST_ENRICHED = 0.05


@dataclass(frozen=True, eq=False)
class Survey:
    """The samples' likeness, the columns' terms and the odd samples of a Dataset with groups.

    The user may have `declared` some roles, and said that the study `is_proteome` or is a pull-down. The
    control of a declared pull-down is the group `without_bait`.
    """

    ds: Dataset
    declared: Mapping[str, RoleName] = field(default_factory=dict)
    is_proteome: bool = False
    without_bait: str | None = None
    _peaks: dict[Pair, Peaks | None] = field(default_factory=dict)

    @classmethod
    def of(cls, ds: Dataset, declared: Mapping[str, RoleName] | None = None) -> Survey:
        """Survey a Dataset. Without groups, all its samples count as one."""
        if not ds.groups:
            ds = layers.with_sample_table(ds, layers.sample_table(ds).assign(group="all"), ("all",))
        return cls(ds, declared or {})

    @cached_property
    def likeness(self) -> Likeness:
        return Likeness.of(self.ds)

    @cached_property
    def terms(self) -> Terms:
        return find_terms(self.ds, self.likeness, self.declared)

    def dependence_on(self, column: str) -> tuple[int, int]:
        """Count the proteins whose difference between the groups depends on a column, and all that differ."""
        role, groups = self.terms.roles[column], self.likeness.groups
        others = TermJudge(self.likeness, self._terms_with(column, "ignore"))
        dependent = others.of_interaction(role.column, groups)
        differing = self.likeness.explained(
            indicators(groups), np.hstack([np.ones((len(groups), 1)), role.column.term()])
        )
        return dependent.n_moved, differing.n_moved

    def _terms_with(self, column: str, name: RoleName) -> Terms:
        roles = self.terms.roles
        roles[column] = replace(roles[column], name=name, other=None)
        return terms_for(list(roles.values()), self.likeness.groups)

    def with_role(self, column: str, name: RoleName) -> Survey:
        """Give one column another role. The others keep theirs, and the samples' likeness is reused."""
        survey = replace(self)
        vars(survey).update(likeness=self.likeness, terms=self._terms_with(column, name))
        return survey

    def with_experiment(self, experiment: str | None, control: str | None) -> Survey:
        """Take the user's word on whether the study is a pull-down, and on its control if they named one."""
        without_bait = None
        if experiment == "pull-down":
            without_bait = control or self.sparse_control or hints.control_among(self.ds.groups)
            without_bait = without_bait or min(self.ds.groups, key=self.depth)
        survey = copy(self)  # What was found so far still holds.
        vars(survey).update(is_proteome=experiment == "proteome", without_bait=without_bait)
        return survey

    @property
    def sparse_control(self) -> str | None:
        """The group without a bait, if the study is a pull-down."""
        control = self.without_bait or min(self.ds.groups, key=self.depth)
        baits = (group for group in self.ds.groups if group != control)
        return control if any(self.is_pull_down(bait, control) for bait in baits) else None

    @cached_property
    def is_counts(self) -> bool:
        return self.ds.scale_of("raw").name == "counts"

    @cached_property
    def is_ratios(self) -> bool:
        return holds_ratios(self.ds)

    @cached_property
    def is_isobaric(self) -> bool:
        """Whether the samples are channels: by the reader, by the sheet, or by their gaps."""
        sheet = layers.sample_table(self.ds)
        named = any(hints.names_plexes(str(header)) and sheet[header].nunique() > 1 for header in sheet)
        if named or layers.state(self.ds).info.get("kind") == "reporters":
            return True
        has_plexes = any(role.column.is_plex for role in self.terms.roles.values())
        return has_plexes and bool(plex_columns(self.ds, self.ds.observed_mask(), ONLY_WHOLE_GAPS))

    @cached_property
    def n_measured(self) -> Codes:
        """How many proteins each sample measured."""
        return self.ds.observed_mask().sum(axis=0)

    @cached_property
    def findings(self) -> OddSamples:
        return inspect_samples(self.likeness, self.terms, self.n_measured)

    def members(self, group: str) -> Mask:
        """Mark the samples of a group."""
        return self.likeness.groups == self.ds.groups.index(group)

    def names(self, chosen: Mask | Codes) -> list[str]:
        """Give the names of some samples."""
        return list(self.ds.sample_names[chosen])

    def n_replicates(self, group: str) -> int:
        """Count a group's independent units."""
        return len(np.unique(self.terms.units[self.members(group)]))

    def depth(self, group: str) -> float:
        """Give the usual number of spectra in a group's samples, or else of proteins."""
        depths = np.nansum(self.ds.to_numpy("raw"), axis=0) if self.is_counts else self.n_measured
        return float(np.median(depths[self.members(group)]))

    @cached_property
    def group_variances(self) -> dict[str, float]:
        """The usual variance among the replicates of each group that has some, without odd samples."""
        groups, units = self.likeness.groups, self.terms.units
        model = np.hstack([self.terms.fixed, *map(indicators, self.terms.levels_of("pair"))])
        first = np.unique(units, return_index=True)[1]
        averaging = indicators(units) / np.bincount(units)
        among_units = Likeness(averaging.T @ self.likeness.distances @ averaging, groups[first], True)
        noise = among_units.noise(averaging.T @ model)
        noise[(self.findings.amiss @ averaging) > 0.99] = np.nan
        medians = {
            name: summaries.median(noise[groups[first] == code]) for code, name in enumerate(self.ds.groups)
        }
        return {
            name: float(value)
            for name, value in medians.items()
            if value > 1e-9 and self.likeness.is_informative
        }

    @property
    def variance_ratio(self) -> float:
        """The variance of the noisiest group over that of the quietest."""
        variances = list(self.group_variances.values())
        return max(variances) / min(variances) if variances else 1.0

    def peaks(self, pair: Pair) -> Peaks | None:
        """Give the peaks of the log2 ratios of two groups, from the values before any imputation."""
        if pair not in self._peaks:
            layer = self.ds.layer_before("imputed")
            sound = [self.members(group) & ~self.findings.amiss for group in pair]
            chosen = [
                np.flatnonzero(side if side.any() else self.members(group))
                for side, group in zip(sound, pair, strict=True)
            ]
            raw = self.ds.to_numpy("raw")
            sides = [side[summaries.spread_rows(raw[:, side].T, _SAMPLES_FOR_PEAKS)] for side in chosen]
            rows = summaries.spread_rows(raw[:, np.concatenate(sides)], _ROWS_FOR_PEAKS)
            logs = self._logs(rows, np.concatenate(sides), layer)
            is_denominator = np.arange(logs.shape[1]) >= len(sides[0])
            shifts = replicate_shifts(logs, is_denominator.astype(np.intp))
            self._peaks[pair] = ratio_peaks(logs - shifts, ~is_denominator, is_denominator)
        return self._peaks[pair]

    def _logs(self, rows: Codes, samples: Codes, layer: str) -> Array:
        cells = np.ix_(rows, samples)
        if self.is_counts:  # The ratios of small counts have a peak at each small fraction.
            counts = self.ds.to_numpy("raw")[cells]
            return np.log2(
                np.where((counts > 0) & (summaries.mean(counts, axis=1)[:, None] >= 5), counts, np.nan)
            )
        return self.ds.scale_of(layer).take(rows).to_log2(self.ds.to_numpy(layer)[cells])

    def enriched_share(self, pair: Pair) -> float:
        """Give the share of the ratios that lie over twofold above their background."""
        peaks = self.peaks(pair)
        return 0.0 if peaks is None else float(np.mean(peaks.ratios > peaks.background + 1))

    def enrichment(self, bait: str, control: str) -> tuple[float, float]:
        """Give the shares of the shared proteins that lie fourfold above their background, and below it."""
        if self.is_ratios or (peaks := self.peaks((bait, control))) is None:
            return 0.0, 0.0
        above = peaks.ratios - peaks.background
        return float(np.mean(above > _ENRICHED)), float(np.mean(above < -_ENRICHED))

    def is_sparser(self, group: str, than: str) -> bool:
        return self.depth(group) < 0.9 * self.depth(than)

    def is_pull_down(self, bait: str, control: str) -> bool:
        """Tell by the values alone whether one group looks like a pull-down, and the other its control."""
        if self.is_proteome or self.without_bait:
            return control == self.without_bait
        if not self.is_sparser(control, than=bait):
            return False
        up, down = self.enrichment(bait, control)
        if up < _FEWEST_ENRICHED or up < 4 * down or (peaks := self.peaks((bait, control))) is None:
            return False
        if peaks.is_blunt:  # Two tissues differ as widely. But each has proteins that the other lacks.
            return self._own_share(control, bait) < self._own_share(bait, control) / 4
        above = peaks.ratios - peaks.background
        return bool(np.ptp(np.quantile(above[above > 1], [0.25, 0.75])) > 0.8)

    def _own_share(self, group: str, other: str) -> float:
        """Give the share of the proteins that most samples of one group have, and none of the other."""
        seen = self.ds.observed_mask()
        return float(
            np.mean(
                (seen[:, self.members(group)].mean(axis=1) > 0.5) & ~seen[:, self.members(other)].any(axis=1)
            )
        )
