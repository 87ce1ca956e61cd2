"""results.xlsx: everything that a report's reader may want in a spreadsheet."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb.analysis._result import baits_in, provenance
from proteonb.io._write import EXCEL_CHARACTERS, EXCEL_ROWS, RAW_WORKSHEET
from proteonb.pl._names import column_label
from proteonb.pl._parts import log_like
from proteonb.report._gene_sets import as_sheet
from proteonb.report._opening import counts_table
from proteonb.report._protein_table import PEPTIDE_COUNTS
from proteonb.report._subject import Subject

# A matrix beyond the processed values is left out if it is larger, as the file would be slow to open.
_MOST_EXTRA_CELLS = 500_000
_MEANINGS = {
    "log2fc": "The log2 ratio of the first group to the second; for a term its coefficient, and for an "
    "F-test the largest effect. If only_in names a group, it is not a measured ratio.",
    "ci_low": "The lower end of the 95% interval of log2fc. If ci_high is inf, this is a one-sided bound: "
    "the change is at least this large.",
    "ci_high": "The upper end of that interval. If ci_low is -inf, this is a one-sided bound.",
    "p_value": "The test's p-value. Empty if there were too few values to test.",
    "fdr": "The false discovery rate, within the comparison. It defines the ordinary tier.",
    "strict_p_value": "The p-value after the error was widened for drift between the groups.",
    "strict_fdr": "The false discovery rate of the strict tier.",
    "call": "The tier of a hit, strict or ordinary, by the rule in the sheet Summary. Empty for other rows.",
    "statistic": "The test's statistic, such as t or F.",
    "difference": "The effect on the scale that was tested.",
    "mean_log2": "The mean log2 value over all samples.",
    "only_in": "The one group of the comparison in which it was measured, if the others have no value.",
    "contrast": "The comparison or term that was tested.",
    "direction": "What is over what in the effect of a term, a trend or an interaction.",
    "adjusted": "Whether the site's result is net of its protein's change.",
    "site_log2fc": "The site's log2 ratio before that adjustment.",
    "protein_log2fc": "The log2 ratio of the site's protein.",
    "n_peptides": "The number of peptides, as the input gives it.",
    "n_observed_": "The number of samples of that group with a measured value.",
    "n_imputed_": "The number of samples of that group with an imputed value.",
    "log2fc_": "That group's log2 ratio to the first group.",
}
_SET_MEANINGS = {
    "size": "The number of the set's members that were tested.",
    "n_hits": "How many of them are hits.",
    "hits": "Their names.",
    "auc": "The chance that a member ranks above a non-member.",
    "direction": "Whether the members lean up or down.",
    "leads": "Whether the set is significant, and shares under half with every stronger leading set.",
    "led_by": "The leading set that a significant set is grouped under.",
    "members": "The tested members of a significant set, the strongest first.",
    "log2fc": "The median of the members' log2 fold changes.",
    "correlation": "The correlation between the members that the test allowed for.",
}


def workbook_sheets(
    subject: Subject, about: Sequence[tuple[str, str]], gene_sets: pd.DataFrame | None
) -> dict[str, pd.DataFrame]:
    """Lay out the sheets, in their order. `about` names the report, its software and its input."""
    parts = list(_parts(subject, gene_sets))
    key = [(name, "", "", meaning) for name, meaning, _ in parts]
    for name, _, table in parts:
        if meanings := {"Statistics": _MEANINGS, "Gene sets": _SET_MEANINGS, "Pathways": _SET_MEANINGS}.get(
            name
        ):
            key += [
                (name, column, column_label(column), text)
                for column in table
                if (text := _meaning(column, meanings))
            ]
    sheets = {name: table for name, _, table in parts}
    sheets["Key"] = pd.DataFrame(key, columns=["sheet", "column", "label", "meaning"])
    sheets["About"] = pd.DataFrame(about, columns=["item", "value"])
    return {name: table.apply(_cut_to_fit) for name, table in sheets.items()}


def _meaning(column: str, meanings: dict[str, str]) -> str:
    by_prefix = (text for start, text in meanings.items() if start.endswith("_") and column.startswith(start))
    return meanings.get(column) or next(by_prefix, "")


def _cut_to_fit(column: pd.Series) -> pd.Series:
    if pd.api.types.is_numeric_dtype(column):
        return column
    return column.astype(object).map(lambda cell: cell[:EXCEL_CHARACTERS] if isinstance(cell, str) else cell)


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    return table.reset_index(allow_duplicates=True)


def _parts(subject: Subject, gene_sets: pd.DataFrame | None) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Give each sheet's name, what it holds, and its table."""
    ds, raw = subject.ds, subject.raw
    if subject.comparisons:
        yield "Summary", "The number of calls in each comparison.", counts_table(subject)
        if baits_in(subject.result):
            meaning = f"The {ds.noun}s that are enriched with each bait, and the other baits that share them."
            yield "Partners", meaning, _flat(subject.result.partners)
        statistics = _statistics(subject)
        for number, start in enumerate(range(0, len(statistics), EXCEL_ROWS - 1), start=1):
            name = "Statistics" if number == 1 else f"Statistics {number}"
            meaning = f"A row for each {ds.noun} and comparison, strongest first."
            yield name, meaning, statistics.iloc[start : start + EXCEL_ROWS - 1]
    if gene_sets is not None:
        yield "Gene sets", "A row for each gene set and comparison.", as_sheet(ds, _flat(gene_sets))
    if annotated := provenance(subject.result).annotated:
        meaning = (
            "A row for each pathway, GO term, complex or kinase and each comparison, the leading sets first."
        )
        yield "Pathways", meaning, as_sheet(ds, subject.result.sets.head(EXCEL_ROWS - 1))
        yield "Sources", "The files of annotations that were used.", annotated.matching.annotations.sources
    if subject.n_conditions > 2 and len(subject.result.clusters):
        meaning = (
            f"Each changed {ds.noun}'s cluster, and its mean in each condition, in log2 from its own mean."
        )
        yield "Clusters", meaning, _flat(subject.result.clusters)
    values, title = log_like(ds)
    imputed = ds.imputed_mask()
    gaps = "Some are imputed." if imputed.any() else "An empty cell was not measured."
    yield "Values", f"The processed values: {title}. {gaps}", _matrix(subject, values.round(5))
    if imputed.any() and imputed.size <= _MOST_EXTRA_CELLS:
        yield "Imputed", "1 marks a value that was imputed.", _matrix(subject, np.where(imputed, 1, np.nan))
    if np.prod(raw.shape) <= _MOST_EXTRA_CELLS:
        meaning = f"The values as read ({raw.scale_of('raw').label}), before any filter."
        yield RAW_WORKSHEET, meaning, _flat(raw.to_df("raw"))
    for name in PEPTIDE_COUNTS:
        if name in ds.cells and imputed.size <= _MOST_EXTRA_CELLS:
            label = column_label(name)
            yield (
                f"{label} per sample",
                f"{label} behind each value.",
                _matrix(subject, ds.cells[name].to_numpy()),
            )
    yield (
        "Annotations",
        f"What the input says of each {ds.noun}, such as its peptide counts.",
        _flat(ds.features),
    )
    samples = raw.samples.assign(n_measured=raw.observed_mask().sum(axis=0))
    yield (
        "Samples",
        f"The sample sheet, with the number of {raw.noun}s measured in each sample.",
        _flat(samples),
    )
    checks = [
        (each.name, each.status, each.message, "; ".join(each.samples)) for each in subject.result.checks
    ]
    yield (
        "Checks",
        "Every automatic check.",
        pd.DataFrame(checks, columns=["check", "status", "finding", "samples"]),
    )
    if subject.result.plan:
        plan = subject.result.plan.to_df().drop(columns="override")
        yield "Plan", "Each decision of the analysis, with its reason.", plan
    if len(tried := subject.result.alternatives):
        spelt = tried.assign(**{name: tried[name].map("; ".join) for name in ("lost_calls", "gained_calls")})
        yield (
            "Alternatives",
            "The other choices that were tried, and the calls that they lose and gain.",
            spelt,
        )


def _matrix(subject: Subject, values: np.ndarray) -> pd.DataFrame:
    ds, features = subject.ds, layers.feature_table(subject.ds)
    table = pd.DataFrame(values, ds.ids, list(ds.sample_names))
    if "gene" in features:
        table.insert(0, "gene", features["gene"], allow_duplicates=True)
    return _flat(table)


def _statistics(subject: Subject) -> pd.DataFrame:
    features = layers.feature_table(subject.ds)
    counts = features[[name for name in PEPTIDE_COUNTS if name in features]]
    parts = [each.rows.sort_values("p_value", kind="stable") for each in subject.comparisons]
    table = pd.concat(parts)
    call = np.array(["", "ordinary", "strict"])[np.concatenate([subject.rule.tiers(part) for part in parts])]
    table.insert(list(table).index("log2fc"), "contrast", table.pop("contrast"))
    table.insert(list(table).index("log2fc"), "call", call)
    return _flat(
        table.assign(**{name: column.loc[table.index].to_numpy() for name, column in counts.items()})
    )
