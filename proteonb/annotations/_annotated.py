"""An analysis with annotations: how well they match, the names that they add, and the tests of their sets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from proteonb._core import layers
from proteonb._core.history import Step
from proteonb._core.messages import counted, listing, with_we
from proteonb.annotations._matching import Matching
from proteonb.annotations._organisms import NAMED, organism_of_ids
from proteonb.annotations._store import Annotations
from proteonb.annotations._testing import no_sets, rank_tests, share_tests, with_leads
from proteonb.dataset import Dataset
from proteonb.design._check import Check
from proteonb.errors import DesignError, Message
from proteonb.tl._set_correlation import Residuals, model_residuals

_FEWEST_MATCHED = 0.5
# Reference proteomes leave out most unreviewed accessions, so only a far lower share is suspicious.
_FEWEST_KNOWN_ACCESSIONS = 0.1
_WAYS = {
    "accession": "by accession",
    "gene": "by gene",
    "alias": "by another name",
    "member": "in a set alone",
}


@dataclass(frozen=True, eq=False)
class AnnotatedTable:
    """A result table with its annotations. The sets are tested when they are first asked for.

    `lists`, such as clusters or a bait's partners, are tested for over-representation among the tested rows.
    """

    matching: Matching
    table: pd.DataFrame
    residuals: Residuals | None
    lists: Mapping[str, Sequence[str]] = field(default_factory=dict)
    _by_fdr: dict[float, pd.DataFrame] = field(default_factory=dict, init=False)
    _of_answers: dict[str, AnnotatedTable] = field(default_factory=dict, init=False)

    def of_answer(self, label: str, answer: pd.DataFrame) -> AnnotatedTable:
        """Take another answer from the same model, whose residuals therefore serve for it too."""
        return self._of_answers.setdefault(label, replace(self, table=answer, lists={}))

    @cached_property
    def _tested(self) -> list[pd.DataFrame]:
        ranked = rank_tests(self.matching, self.table, self.residuals) if self.residuals else []
        tested = self.table.index[self.table["p_value"].notna()].unique()
        return [*ranked, *(share_tests(self.matching, self.lists, tested) if self.lists else ())]

    def sets(self, fdr: float) -> pd.DataFrame:
        if fdr not in self._by_fdr:
            self._by_fdr[fdr] = with_leads(self._tested, self.matching, fdr) if self._tested else no_sets()
        return self._by_fdr[fdr]

    @property
    def credit(self) -> str:
        """Name each source whose sets apply, with its release and licence."""
        used = {id(matched.collection) for matched in self.matching.collections}
        credits = [
            source.credit
            for source in self.matching.annotations._sources
            if any(id(collection) in used for collection in source.collections)
        ]
        return " and ".join(filter(None, [", ".join(credits[:-1]), *credits[-1:]]))


def annotate(
    ds: Dataset, table: pd.DataFrame, design: str, annotations: Annotations
) -> tuple[Dataset, AnnotatedTable, list[Check]]:
    """Match a processed Dataset and its result table, and give both the names that they lack."""
    matching = Matching(ds, annotations)
    checks = [Check("annotations", "warning", failure) for failure in annotations._failures]
    checks += _checks_of_matching(matching)
    residuals = None
    if table["p_value"].notna().any():
        try:
            residuals = model_residuals(table, ds, design or None, None)
        except DesignError:
            message = (
                "No set was tested: there are too few replicates to learn which proteins rise and fall "
                "together, and such sets would be called by chance."
            )
            checks.append(Check("annotations", "warning", message))
    named = _with_names(ds, matching.table)
    return named, AnnotatedTable(matching, _with_names_of(named, table), residuals), checks


def _with_names(ds: Dataset, matched: pd.DataFrame) -> Dataset:
    """Fill in the genes and descriptions that are missing. What the input says is never replaced."""
    features, counts = ds.features, {}
    for column in ("gene", "description"):
        own = features[column].astype(object) if column in features else pd.Series("", features.index, object)
        is_new = (own.isna() | (own == "")) & (matched[column] != "")
        if is_new.any():
            features[column], counts[column] = own.mask(is_new, matched[column]), int(is_new.sum())
    if not counts:
        return ds
    added = (counted(count, "gene name" if column == "gene" else column) for column, count in counts.items())
    summary = f"Took {' and '.join(added)} from the annotations."
    named = layers.rebuilt(ds, layers.matrices(ds), layers.state(ds), features)
    return layers.with_steps(named, Step("annotate", summary=summary, details=counts, prose=with_we(summary)))


def _with_names_of(ds: Dataset, table: pd.DataFrame) -> pd.DataFrame:
    table, features = table.copy(), layers.feature_table(ds)
    for column in filter(features.__contains__, ("gene", "description")):
        if column in table:
            table[column] = features[column].reindex(table.index).to_numpy()
        else:
            place = list(table).index("description" if "description" in table else "log2fc")
            table.insert(place, column, features[column].reindex(table.index).to_numpy())
    return table


def _checks_of_matching(matching: Matching) -> list[Check]:
    ds, matched = matching.ds, matching.table
    ways = matched["matched_by"].value_counts()
    n_matched = len(matched) - int(ways.get("", 0))
    message = f"The annotations know {n_matched:,} of {counted(len(matched), ds.noun)}"
    message += f" ({n_matched / len(matched):.0%})"
    by_way = ", ".join(f"{ways[way]:,} {words}" for way, words in _WAYS.items() if way in ways)
    message += f": {by_way}." if by_way else "."
    if "kinases" in matched:
        n_known = int((matched["kinases"] != "").sum())
        message += f" {n_known:,} ({n_known / len(matched):.1%}) have a known kinase; 3 to 5% is usual."
    if doubt := _doubt(matching, n_matched):
        cause = (
            f"{message} {doubt} Sets may then be missed or wrong, and so may the names that were filled in."
        )
        advice = "Check the organism, and see pn.annotations.match(result.dataset, annotations)."
        return [Check("annotations", "warning", Message(cause, advice, "annotations"))]
    return [Check("annotations", "ok", message)]


def _doubt(matching: Matching, n_matched: int) -> str:
    """Say what suggests that the annotations are another organism's. Mammals share most genes' names."""
    annotations, rows = matching.annotations, matching.identities
    organism, shown = annotations._organism, organism_of_ids(layers.feature_table(matching.ds))
    # A strain has another taxon number than its species, so only the four with a name are told apart.
    if organism and shown and shown != organism and (organism in NAMED or shown in NAMED) and organism.taxon:
        return f"The ids are those of {shown}, and the annotations those of {organism}."
    # Complexes and a user's own sets cover few proteins, so only a list of the whole proteome tells more.
    if not n_matched or (annotations._proteins and n_matched < _FEWEST_MATCHED * len(rows)):
        unknown = listing(matching.ds.ids[matching.table["matched_by"] == ""][:3])
        return f"Ids such as {unknown} may be another organism's, or of a kind that the sources do not use."
    by_gene = [row for row in rows if row.matched_by == "gene"]
    with_accession = [row.matched_by == "accession" for row in rows if row.accessions]
    if len(by_gene) < len(rows) / 2:
        return ""
    if len(with_accession) > len(rows) / 2:
        is_foreign = sum(with_accession) < _FEWEST_KNOWN_ACCESSIONS * len(with_accession)
        return f"The genes' names fit, but the accessions are not those of {organism}." if is_foreign else ""
    if sum(row.is_spelt_alike for row in by_gene) < len(by_gene) / 2:
        return f"The genes' names fit only if capitals are ignored, so they may not be those of {organism}."
    return ""
