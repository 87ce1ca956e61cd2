"""Everything that the data say about a study before any protein is tested."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from proteonb._core import layers
from proteonb.dataset import Dataset
from proteonb.design import _hints as hints
from proteonb.design._columns import ONLY_WHOLE_GAPS, plex_columns
from proteonb.design._contrasts import Pair
from proteonb.design._kinds import holds_ratios
from proteonb.design._likeness import Likeness, indicators
from proteonb.design._odd_samples import OddSamples, inspect_samples
from proteonb.design._role_finding import read_roles
from proteonb.design._roles import Roles
from proteonb.numerics import Array, Codes, Mask, summaries
from proteonb.numerics.normalize.mode import replicate_shifts
from proteonb.numerics.normalize.ratio_peaks import Peaks, ratio_peaks

_ROWS_FOR_PEAKS, _SAMPLES_FOR_PEAKS = 3000, 8
# Partners of a bait are enriched fourfold or more, and by very different amounts.
_ENRICHED = 2.0
_FEWEST_ENRICHED = 0.05


@dataclass(frozen=True, eq=False)
class Survey:
    """The samples' likeness, the columns' roles and the odd samples of a Dataset with groups."""

    ds: Dataset
    _peaks: dict[Pair, Peaks | None] = field(default_factory=dict)

    @classmethod
    def of(cls, ds: Dataset) -> Survey:
        """Survey a Dataset. Without groups, all its samples count as one."""
        if not ds.groups:
            ds = layers.with_sample_table(ds, layers.sample_table(ds).assign(group="all"), ("all",))
        return cls(ds)

    @cached_property
    def likeness(self) -> Likeness:
        return Likeness.of(self.ds)

    @cached_property
    def roles(self) -> Roles:
        return read_roles(self.ds, self.likeness)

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
        return bool(self.roles.plexes and plex_columns(self.ds, self.ds.observed_mask(), ONLY_WHOLE_GAPS))

    @cached_property
    def n_measured(self) -> Codes:
        """How many proteins each sample measured."""
        return self.ds.observed_mask().sum(axis=0)

    @cached_property
    def findings(self) -> OddSamples:
        return inspect_samples(self.likeness, self.roles, self.n_measured)

    def members(self, group: str) -> Mask:
        """Mark the samples of a group."""
        return self.likeness.groups == self.ds.groups.index(group)

    def names(self, chosen: Mask | Codes) -> list[str]:
        """Give the names of some samples."""
        return list(self.ds.sample_names[chosen])

    def n_replicates(self, group: str) -> int:
        """Count a group's independent units."""
        return len(np.unique(self.roles.units[self.members(group)]))

    def depth(self, group: str) -> float:
        """Give the usual number of spectra in a group's samples, or else of proteins."""
        depths = np.nansum(self.ds.to_numpy("raw"), axis=0) if self.is_counts else self.n_measured
        return float(np.median(depths[self.members(group)]))

    @cached_property
    def group_variances(self) -> dict[str, float]:
        """The usual variance among the replicates of each group that has some, without odd samples."""
        groups, units = self.likeness.groups, self.roles.units
        model = np.hstack([self.roles.fixed, *map(indicators, self.roles.levels_of("pair"))])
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
            sides = [
                np.flatnonzero(side if side.any() else self.members(group))[:_SAMPLES_FOR_PEAKS]
                for side, group in zip(sound, pair, strict=True)
            ]
            rows = np.arange(self.ds.shape[0])[:: 1 + self.ds.shape[0] // _ROWS_FOR_PEAKS]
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

    def is_pull_down(self, bait: str, control: str) -> bool:
        """Tell whether one group looks like a pull-down, and the other like its sparser control."""
        is_named = hints.names_pull_down((bait, control))
        is_sparser = self.depth(control) < 0.9 * self.depth(bait)
        if self.is_ratios or not (is_named or is_sparser):
            return False
        if (peaks := self.peaks((bait, control))) is None:
            return is_named and is_sparser
        above = peaks.ratios - peaks.background
        up, down = np.mean(above > _ENRICHED), np.mean(above < -_ENRICHED)
        if is_named:
            return bool(up > 2 * down or (is_sparser and up >= down))
        if up < _FEWEST_ENRICHED or up < 4 * down:
            return False
        if peaks.is_blunt:  # Two tissues differ as widely, so the control must be called one.
            return hints.control_among((bait, control)) == control
        return bool(np.ptp(np.quantile(above[above > 1], [0.25, 0.75])) > 0.8)
