"""The opening of a report: what changed, and whether to believe it."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from proteonb._core import display
from proteonb._core.checks import check_dataset
from proteonb._core.messages import counted
from proteonb.dataset import Dataset
from proteonb.design.internal import is_overall
from proteonb.pl.internal import protein_labels
from proteonb.report import _checks
from proteonb.report._tables import groups_compared
from proteonb.report._text import NOTHING, Text, as_gist, bullets, element
from proteonb.tl.internal import check_table, directions, hits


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
    source = ds.info.get("source")
    text = element("h1", title or (f"Report on {source}" if source else "Proteomics report"))
    if ds.info.get("simulated"):
        text += element("p", "These data are simulated. Nothing here is a measurement.", "notice")
    text += element(
        "p", f"{display.headline(ds)} after filtering. Groups: {display.group_sizes(ds)}.", "caption"
    )
    text += element("h2", "Findings")
    doubts = [*cautions, *(caution for step in ds.history for caution in step.cautions)]
    if table is None:
        advice = "To compare groups, give a sample sheet with 'sample' and 'group' columns."
        text += as_gist(element("p", f"Nothing was tested. {advice}"))
    else:
        check_table(table, ("log2fc", "p_value", "fdr", "contrast"))
        text += _outcomes(ds, table, fdr)
        doubts += [caution for test in table.attrs.get("tests", []) for caution in test["cautions"]]
        doubts += _checks.about_design(ds, table)
        if not _minimum_fold(table):  # Against one, p-values are meant to pile up near 1.
            doubts += _checks.about_p_values(table)
    doubts = list(dict.fromkeys(doubts + _checks.about_samples(ds) + _checks.about_imputed_batches(ds)))
    text += element("h3", "Before you believe it")
    clean = "The automatic checks of the samples" + ("" if table is None else ", the design and the p-values")
    return text + (bullets(doubts, "doubts") if doubts else element("p", f"{clean} found nothing amiss."))


def _minimum_fold(table: pd.DataFrame) -> float | None:
    """Give the fold change that the test asked proteins to exceed, if any."""
    tests = table.attrs.get("tests")
    fold = tests[0]["params"].get("min_fold_change") if tests else None
    return fold if fold and fold > 1 else None


def _outcomes(ds: Dataset, table: pd.DataFrame, fdr: float) -> Text:
    pairs = table.attrs.get("contrasts", [])
    text = NOTHING
    if len(pairs) > 1 and pairs == [[group, ds.groups[0]] for group in ds.groups[1:]]:
        text += element(
            "p",
            f"Each group was tested against the first, {ds.groups[0]}. The FDR holds within each comparison.",
        )
    lines = []
    for label, rows in table.groupby("contrast", sort=False):
        rows.attrs = table.attrs
        lines.append(_outcome(ds, str(label), rows, fdr, brief=len(pairs) > 3))
    text += bullets(lines, "findings") if len(lines) > 1 else element("p", lines[0], "findings")
    text = as_gist(text)
    if directions(table, fdr).any():
        text += element(
            "p",
            f"At this threshold about {fdr * 100:g} in 100 hits are expected to be false, if the model fits.",
            "caption",
        )
    return text


def _outcome(ds: Dataset, label: str, rows: pd.DataFrame, fdr: float, brief: bool) -> str:
    groups, called = groups_compared(rows), hits(rows, fdr=fdr)
    tested = int(rows["p_value"].notna().sum())
    where = "among the groups" if is_overall(label) else f"({label})"
    where = f"between {groups[0]} and {groups[1]}" if groups else where
    if not tested:
        return f"No {ds.noun} could be tested for a difference {where}: there were too few values."
    if fold := _minimum_fold(rows):
        where = f"more than {fold:g}-fold {where}"
    rate = f"at {fdr * 100:g}% FDR"
    untested = (
        f" Another {len(rows) - tested:,} had too few values to be tested." if tested < len(rows) else ""
    )
    if called.empty:
        caveat = (
            "" if brief else " That does not show that nothing changed: small changes need more replicates."
        )
        return f"No {ds.noun} differs {where} {rate}, of {tested:,} tested.{untested}{caveat}"
    verb = "differs" if len(called) == 1 else "differ"
    text = f"{len(called):,} of {counted(tested, ds.noun)} {verb} {where} {rate}"
    if groups:
        lower = int((called["log2fc"] < 0).sum())
        text += f": {len(called) - lower:,} higher and {lower:,} lower in {groups[0]}"
    text += f". Strongest: {', '.join(protein_labels(called.index[:3], called.head(3)))}.{untested}"
    return (
        text
        if brief
        else f"{text} {_checks.about_gaps(called, groups, ds.samples['group'].value_counts())}".strip()
    )
