"""Testing a site's change beyond that of its protein."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from proteonb._core import layers
from proteonb._core.messages import listing
from proteonb.analysis._strict import widened_p_values
from proteonb.dataset import Dataset
from proteonb.design._contrasts import Question
from proteonb.design._design import Design
from proteonb.errors import DataError
from proteonb.methods import Context, TestResult
from proteonb.numerics import Array, Codes, Mask, summaries
from proteonb.numerics.fdr import benjamini_hochberg
from proteonb.numerics.linear.mixed import mixed_fit
from proteonb.numerics.linear.moderated import ModeratedFit, moderated_fit
from proteonb.tl._result_table import effect_sizes, log2_error

_Z = float(special.ndtri(0.975))
_LARGE_DF = 1e6


@dataclass(frozen=True)
class Change:
    """Each row's log2 ratio, with its standard error and degrees of freedom."""

    log2fc: Array
    error: Array
    df: Array

    def take(self, rows: Codes) -> Change:
        """Take some rows. The row −1 is empty."""
        return Change(*(np.append(part, np.nan)[rows] for part in (self.log2fc, self.error, self.df)))


def measured_change(ds: Dataset, design: Design, result: TestResult) -> Change:
    """Express a test's result in log2 units."""
    error = None if design.is_joint else log2_error(ds, result)
    if error is None or result.df is None:
        raise DataError(
            "Adjusting sites for their proteins needs one difference with its standard error. Name a pair of "
            "groups, and keep the log2 transformation and a moderated test."
        )
    return Change(effect_sizes(Context(ds, ds.scale_of()), design, result)[1], error, result.df)


def _accessions(label: str) -> list[str]:
    """Split a protein group, and reduce "sp|P12345|NAME" to its accession."""
    members = [member.strip() for member in label.split(";")]
    return [member.split("|")[1] if member.count("|") == 2 else member for member in members if member]


def match_proteins(sites: Dataset, proteins: Dataset) -> Codes:
    """Give each site the row of its protein, or −1. A protein group matches by any of its members."""
    row_of: dict[str, int] = {}
    groups = [_accessions(str(name)) for name in proteins.ids]
    for leading_only in (True, False):  # A protein's own row goes before a group that merely lists it.
        for row, members in enumerate(groups):
            for member in members[:1] if leading_only else members:
                row_of.setdefault(member, row)
    owners = layers.feature_table(sites)["protein"].astype(str)
    found = {
        owner: next((row_of[member] for member in _accessions(owner) if member in row_of), -1)
        for owner in owners.unique()
    }
    rows = owners.map(found).to_numpy(dtype=np.intp)
    if (rows < 0).all():
        raise DataError(
            f"No site's protein is in proteins=. The sites name {listing(owners.unique(), 3)}, and the "
            f"proteins are called {listing(proteins.ids, 3)}. Both must use the same kind of id.",
            option="proteins",
        )
    return rows


@dataclass
class SiteAdjustment:
    """Takes each protein's change off its sites. `changes` holds the proteins' change for each question.

    If both tables have the same samples, a site and its protein share their biological variation, and the
    site's ratio to the protein is tested sample by sample. Otherwise their variances add. `margin` is the
    least net change, in log2 units, that a site is tested against.
    """

    sites: Dataset
    proteins: Dataset
    changes: Mapping[str, Change]
    margin: float = 0.0
    _columns: dict[str, pd.DataFrame] = field(default_factory=dict)

    @cached_property
    def rows(self) -> Codes:
        return match_proteins(self.sites, self.proteins)

    @cached_property
    def _ratios(self) -> Array | None:
        """Sites × samples: the log2 ratio to the protein, where most of the same samples have it."""
        samples = self.proteins.sample_names.get_indexer(self.sites.sample_names)
        groups = [layers.sample_table(ds)["group"].to_numpy() for ds in (self.sites, self.proteins)]
        if (samples < 0).any() or (groups[0] != groups[1][samples]).any():
            return None
        site, protein = (ds.to_log2(ds.layer_before("imputed")) for ds in (self.sites, self.proteins))
        ratios = site - protein[np.ix_(self.rows, samples)]
        ratios[(self.rows < 0) | (summaries.count(ratios, axis=1) < 0.8 * summaries.count(site, axis=1))] = (
            np.nan
        )
        return ratios

    def of_real_labels(self, question: Question, design: Design, result: TestResult) -> TestResult:
        """Adjust the sites' result, and keep what `columns` reports."""
        protein = self.changes[question.label].take(self.rows)
        adjusted = _can_be_adjusted(protein, result)
        self._columns[question.label] = pd.DataFrame(
            {
                "adjusted": adjusted,
                "site_log2fc": measured_change(self.sites, design, result).log2fc,
                "protein_log2fc": np.where(adjusted, protein.log2fc, np.nan),
            }
        )
        return self._adjust(protein, design, result)

    def of_permuted_labels(self, question: Question, design: Design, result: TestResult) -> TestResult:
        """Adjust a permutation's result. No protein changes there, but each keeps its error."""
        protein = self.changes[question.label].take(self.rows)
        return self._adjust(replace(protein, log2fc=protein.log2fc * 0), design, result)

    def columns(self, questions: Sequence[Question]) -> pd.DataFrame:
        """Give the further columns of the result table. A question without a test has no adjustment."""
        untested = pd.DataFrame({"adjusted": np.zeros(self.sites.shape[0], dtype=bool)})
        return pd.concat([self._columns.get(question.label, untested) for question in questions])

    @property
    def always_adjusted(self) -> Mask:
        """Mark the sites that were adjusted in every tested question."""
        return np.all([columns["adjusted"] for columns in self._columns.values()], axis=0)

    def _adjust(self, protein: Change, design: Design, result: TestResult) -> TestResult:
        site = measured_change(self.sites, design, result)
        bound = np.full(len(site.log2fc), np.nan) if result.log2_bound is None else result.log2_bound
        one_sided, adjusted = ~np.isnan(bound), _can_be_adjusted(protein, result)
        net = self._net_change(_as_if_measured(site, result.p_value, bound), protein, design, one_sided)
        p_value = widened_p_values(net.log2fc, net.error, net.df, drift=0, margin=self.margin)
        # A missing site is evidence of a fall beyond its protein's, and never of a rise.
        same_way = np.sign(net.log2fc) == np.sign(site.log2fc)
        p_value[one_sided] = np.where(same_way, np.fmax(p_value, result.p_value), 1)[one_sided]
        p_value = np.where(adjusted, p_value, result.p_value)
        shift = np.where(adjusted, protein.log2fc, 0)
        log2fc = np.where(adjusted & ~one_sided, net.log2fc, site.log2fc - shift)
        # The sign of a one-sided change says which group lacks the site, so the shift must not reverse it.
        side = np.sign(site.log2fc)
        log2fc[one_sided] = (side * np.maximum(side * log2fc, 0.01))[one_sided]
        return replace(
            result,
            p_value=p_value,
            fdr=benjamini_hochberg(p_value),
            statistic=np.where(
                adjusted, summaries.divide(net.log2fc, net.error), np.asarray(result.statistic)
            ),
            difference=log2fc,
            standard_error=np.where(adjusted & ~one_sided, net.error, site.error),
            df=np.where(adjusted, net.df, site.df),
            log2_bound=bound - shift - side * _Z * np.where(adjusted, protein.error, 0),
            in_log2=True,
        )

    def _net_change(self, site: Change, protein: Change, design: Design, one_sided: Mask) -> Change:
        variances = site.error**2, protein.error**2
        total = variances[0] + variances[1]
        satterthwaite = summaries.divide(
            total**2, variances[0] ** 2 / site.df + variances[1] ** 2 / protein.df
        )
        added = Change(site.log2fc - protein.log2fc, np.sqrt(total), satterthwaite)
        if self._ratios is None or np.isnan(self._ratios).all():
            return added
        abundance = summaries.mean(self.sites.to_log2(), axis=1)
        model = self._ratios, design.matrix, design.contrast
        if design.random:
            paired: ModeratedFit = mixed_fit(*model, list(design.random.values()), abundance=abundance)
        else:
            paired = moderated_fit(*model, abundance=abundance)
        usable = (paired.error > 0) & ~one_sided
        own = paired.estimate, paired.error, paired.df
        return Change(
            *(
                np.where(usable, *parts)
                for parts in zip(own, (added.log2fc, added.error, added.df), strict=True)
            )
        )


def _can_be_adjusted(protein: Change, result: TestResult) -> Mask:
    return (protein.error > 0) & ~np.isnan(result.p_value)


def _as_if_measured(site: Change, p_value: Array, bound: Array) -> Change:
    """Invent an estimate and an error for each site that one group lacks, so that it can be adjusted.

    Such a site has only a p-value and a bound. The two numbers are chosen so that a z-test gives that
    p-value, and an interval that ends at that bound.
    """
    one_sided = ~np.isnan(bound)
    z, side = -special.ndtri(np.maximum(p_value, 1e-300) / 2), np.sign(site.log2fc)
    error = np.maximum(summaries.divide(side * bound, z - _Z), 0.25)
    error = np.where(np.isnan(error), 1.0, error)
    return Change(
        np.where(one_sided, side * z * error, site.log2fc),
        np.where(one_sided, error, site.error),
        np.where(one_sided, _LARGE_DF, site.df),
    )
