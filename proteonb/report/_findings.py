"""What changed, and whether to believe it, in plain words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from proteonb._core import display
from proteonb._core.checks import check_dataset
from proteonb._core.messages import counted
from proteonb.analysis._checking import tested_fold_change
from proteonb.analysis._pull_down import partners_in_words
from proteonb.analysis._result import with_hit_rule
from proteonb.analysis._running import result_of_table
from proteonb.dataset import Dataset
from proteonb.design._contrasts import is_overall
from proteonb.pl._names import protein_labels
from proteonb.report._subject import ContrastRows, Subject
from proteonb.report._tables import groups_compared
from proteonb.report._text import NOTHING, Text, as_gist, bullets, element
from proteonb.tl._hits import HitRule, check_table, question_of

SIMULATED = "These data are simulated. Nothing here is a measurement."
UNTESTED = "Nothing was tested. To compare groups, give a sample sheet with 'sample' and 'group' columns."


def findings(
    ds: Dataset,
    table: pd.DataFrame | None = None,
    *,
    fdr: float = 0.05,
    title: str | None = None,
    cautions: Sequence[str] = (),
) -> Text:
    """Say in plain words what changed, and what speaks against believing it.

    Parameters
    ----------
    ds
        The processed Dataset.
    table
        Its result table, or None if nothing was tested.
    fdr
        The false discovery rate to accept.
    title
        The heading; by default it names the source.
    cautions
        Further reasons for doubt, such as a Ranking's.

    Examples
    --------
    >>> import proteonb as pn
    >>> ds = pn.Workflow().apply(pn.datasets.simulate(n_proteins=300, changed=0).dataset)
    >>> "No protein differs between B and A at 5% FDR" in pn.report.findings(ds, pn.tl.differential(ds)).plain
    True
    """
    check_dataset(ds)
    if table is not None:
        check_table(table, ("log2fc", "p_value", "fdr", "contrast"))
    return findings_of(
        Subject(with_hit_rule(result_of_table(ds, table, cautions=cautions), HitRule(fdr))), title
    )


def heading(ds: Dataset, title: str | None) -> str:
    """Give the report's title; by default it names the source."""
    source = ds.info.get("source")
    return title or (f"Report on {source}" if source else "Proteomics report")


def findings_of(subject: Subject, title: str | None) -> Text:
    """Give `findings` for a report's subject."""
    ds = subject.ds
    text = element("h1", heading(ds, title))
    if ds.info.get("simulated"):
        text += element("p", SIMULATED, "notice")
    text += element(
        "p", f"{display.headline(ds)} after filtering. Groups: {display.group_sizes(ds)}.", "caption"
    )
    text += element("h2", "Findings")
    text += _outcomes(subject) if subject.comparisons else as_gist(element("p", UNTESTED))
    text += element("h3", "Before you believe it")
    doubted_runs = [
        check for check in subject.result.checks if (check.name, check.status) == ("outlier", "note")
    ]
    doubts = [check.message for check in (*subject.result.warnings, *doubted_runs)]
    return text + (bullets(doubts, "doubts") if doubts else element("p", all_clear(subject)))


def all_clear(subject: Subject) -> str:
    """Say that no check warned."""
    checked = "the samples and the design" if subject.comparisons else "the samples"
    has_notes = any(check.status == "note" for check in subject.result.checks)
    return f"The automatic checks of {checked} {'gave no warning' if has_notes else 'found nothing amiss'}."


def _outcomes(subject: Subject) -> Text:
    groups, comparisons = subject.ds.groups, subject.comparisons
    pairs = [groups_compared(each.rows) for each in comparisons]
    text = NOTHING
    if len(pairs) > 1 and pairs == [[group, groups[0]] for group in groups[1:]]:
        text += element(
            "p",
            f"Each group was tested against the first, {groups[0]}. The FDR holds within each comparison.",
        )
    lines = [outcome(subject, each, brief=len(comparisons) > 3) for each in comparisons]
    text += bullets(lines, "findings") if len(lines) > 1 else element("p", lines[0], "findings")
    text = as_gist(text)
    if any(len(each.hits) for each in comparisons):
        expected = f"about {subject.rule.fdr * 100:g} in 100 hits are expected to be false, if the model fits"
        text += element("p", f"At this threshold {expected}.", "caption")
    return text


def _question(comparison: ContrastRows, all_groups: Sequence[str]) -> str:
    """Say what a protein is asked to differ in."""
    if groups := comparison.pair:
        return f"between {groups[0]} and {groups[1]}" + (
            f" ({comparison.label})" if comparison.kind == "within" else ""
        )
    direction = f" ({comparison.effect.direction})" if comparison.effect.direction else ""
    if term := question_of(comparison.rows).get("term"):
        return f"with {term}{direction}"
    if comparison.kind in ("interaction", "trend"):
        return f"in this way{direction}"
    if comparison.label in all_groups:
        return f"from a ratio of 1 ({comparison.label})"
    return "among the groups" if is_overall(comparison.label) else f"({comparison.label})"


def outcome(subject: Subject, comparison: ContrastRows, *, brief: bool = False) -> str:
    """Say what one comparison found."""
    noun, called, tested = subject.ds.noun, comparison.hits, comparison.n_tested
    groups, where = groups_compared(comparison.rows), _question(comparison, subject.ds.groups)
    if not tested:
        return f"No {noun} could be tested for a difference {where}: there were too few values."
    if comparison.bait:
        text = partners_in_words(comparison.bait, comparison.rows, subject.rule, noun)
        text += f" Strongest: {strongest(comparison)}." if len(called) else ""
        return (
            text
            if brief or called.empty
            else f"{text} {_about_gaps(called, groups, comparison.rows)}".strip()
        )
    if fold := tested_fold_change(comparison.rows):
        where = f"more than {fold:g}-fold {where}"
    rate = subject.rule.in_words(comparison.rows)
    n_untested = len(comparison.rows) - tested
    untested = f" Another {n_untested:,} had too few values to be tested." if n_untested else ""
    if n_untested and comparison.kind == "interaction":
        untested += " Look for those under the comparisons at each level."
    if called.empty:
        caveat = (
            "" if brief else " That does not show that nothing changed: small changes need more replicates."
        )
        return f"No {noun} differs {where} {rate}, of {tested:,} tested.{untested}{caveat}"
    verb = "differs" if len(called) == 1 else "differ"
    text = f"{len(called):,} of {counted(tested, noun)} {verb} {where} {rate}"
    if groups:
        text += (
            f": {len(called) - comparison.n_lower:,} higher and {comparison.n_lower:,} lower in {groups[0]}"
        )
    if comparison.n_strict is not None:
        text += f". The strict tier keeps {comparison.n_strict:,} of them"
    text += f". Strongest: {strongest(comparison)}.{untested}"
    return text if brief else f"{text} {_about_gaps(called, groups, comparison.rows)}".strip()


def strongest(comparison: ContrastRows) -> str:
    """Name the first three hits."""
    first = comparison.hits.head(3)
    return ", ".join(protein_labels(first.index, first))


def _about_gaps(called: pd.DataFrame, groups: list[str], rows: pd.DataFrame) -> str:
    """Say how far the hits rest on values that were not measured."""
    if not groups:
        return ""
    sizes = {group: rows[f"n_observed_{group}"].max() for group in groups}
    complete = np.all([called[f"n_observed_{group}"] == sizes[group] for group in groups], axis=0)
    text = f"Of the hits, {complete.sum():,} had a measured value in every sample compared."
    if one_sided := int(called["only_in"].astype(bool).sum()):
        text += (
            f" Another {one_sided:,} {'was' if one_sided == 1 else 'were'} seen in one group only: read that "
            "as present against absent, as the size of such a change cannot be measured."
        )
    return text
