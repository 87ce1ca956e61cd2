"""The report's section on pathways, complexes and kinases."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from proteonb._core import layers
from proteonb._core.messages import counted
from proteonb.analysis._result import Result, provenance, questions_of
from proteonb.dataset import Dataset
from proteonb.pl._chart import Chart
from proteonb.pl._enrichment import across_figure, enrichment_figure, kinases_figure
from proteonb.pl._names import protein_labels
from proteonb.report._tables import number, shorten
from proteonb.report._text import Text, box, element, grid, section
from proteonb.tl._leading_sets import followers, of_kinases

CAMERA = "Wu D, Smyth GK (2012) Nucleic Acids Res 40:e133"
_LISTED, _NAMED_MEMBERS, _NAMED_FOLLOWERS = 15, 6, 3
# The page holds the members of so many leading sets of a comparison, and of as many others.
_OFFERED = 100


def member_names(ds: Dataset, sets: pd.DataFrame) -> list[list[str]]:
    """Name each set's members as the charts do."""
    labels = dict(zip(ds.ids, protein_labels(ds.ids, layers.feature_table(ds)), strict=True))
    return [[labels[member] for member in members] for members in sets["members"]]


def charts_and_tables(ds: Dataset, sets: pd.DataFrame, fdr: float, most: int) -> Iterator[Text | Chart]:
    """Give the overview of the comparisons, and then the sets of the first `most` of them."""
    by_contrast = sets.groupby("contrast", sort=False)
    if len(by_contrast) > 1 and sets["leads"].any():
        yield across_figure(sets, fdr=fdr).chart()
    for label, rows in list(by_contrast)[:most]:
        if len(kinases := of_kinases(rows)):
            yield kinases_figure(kinases, fdr=fdr).chart()
        yield enrichment_figure(rows, _LISTED, fdr).chart()
        if rows["leads"].any():
            yield box("sets", section(str(label), level=3), _leading_table(ds, rows))


def _leading_table(ds: Dataset, sets: pd.DataFrame) -> Text:
    shown = sets.assign(led=followers(sets))[sets["leads"]].head(_LISTED)
    rows = [
        (
            row.name,
            row.collection,
            row.direction,
            number(row.fdr, ".2g"),
            _first(names, _NAMED_MEMBERS, ", "),
            _first([shorten(name, 45) for name in row.led], _NAMED_FOLLOWERS, "; "),
        )
        for row, names in zip(shown.itertuples(), member_names(ds, shown), strict=True)
    ]
    header = "Set", "Collection", "Direction", "FDR", "Strongest members", "Similar sets"
    caption = element(
        "p", "Click a set to list all its members and to mark them in the volcano.", "caption screen-only"
    )
    return caption + grid(header, rows, ["FDR"])


def _first(names: list[str], count: int, separator: str) -> str:
    return separator.join(names[:count]) + (f" and {len(names) - count:,} more" if len(names) > count else "")


def offered_sets(sets: pd.DataFrame, ids: pd.Index) -> dict[str, list[dict[str, object]]]:
    """Give, by contrast, the sets that the table of proteins offers. They include all that are drawn."""
    if sets.empty:
        return {}
    place, offered = {name: at for at, name in enumerate(ids)}, {}
    in_overview = across_figure(sets).data["name"]
    for label, rows in sets.groupby("contrast", sort=False):
        significant = rows[rows["led_by"] != ""]
        chosen = [
            *significant.groupby("leads").head(_OFFERED).index,
            *rows.sort_values(["fdr", "p_value"], kind="stable").index[:_LISTED],
            *of_kinases(rows).sort_values("p_value", kind="stable").index[:_LISTED],
            *rows.index[rows["name"].isin(in_overview)],
        ]
        offered[str(label)] = [
            {
                "name": row.name,
                "collection": row.collection,
                "direction": row.direction,
                "fdr": float(f"{row.fdr:.3g}"),
                "group": "Leading sets" if row.leads else "Similar sets" if row.led_by else "Not significant",
                "rows": [place[member] for member in row.members],
            }
            for row in rows[rows.index.isin(chosen)].itertuples()
        ]
    return offered


def credit_and_matching(result: Result) -> str:
    """Name the sources of a result's annotations, and say how many rows they know."""
    if (annotated := provenance(result).annotated) is None:
        return ""
    findings = (check.message for check in result.checks if check.name == "annotations")
    return " ".join([f"The sets are from {annotated.credit}." if annotated.credit else "", *findings]).strip()


def methods_sentence(result: Result) -> str:
    """Say how the annotations' sets were tested."""
    if (annotated := provenance(result).annotated) is None or (sets := result.sets).empty:
        return ""
    lists = [label for label in sets["contrast"].unique() if label not in questions_of(result)]
    of_lists = (
        f" Sets were also tested for over-representation in {', '.join(lists)} by the "
        f"hypergeometric test, against all tested {result.dataset.noun}s."
    )
    n_sets = len(sets.drop_duplicates(["collection", "id"]))
    return (
        f"Annotations were taken from {annotated.credit}. {counted(n_sets, 'set')} with 5 (complexes and "
        f"kinases: 3) to 500 tested members were compared with the other tested {result.dataset.noun}s by "
        f"signed significance, allowing for the correlation of the members' residuals ({CAMERA}). The false "
        "discovery rate was controlled within each collection and comparison. A significant set was grouped "
        "under a stronger one if they shared half of the smaller set."
    ) + (of_lists if lists else "")


def as_sheet(ds: Dataset, sets: pd.DataFrame) -> pd.DataFrame:
    """Spell the members for a spreadsheet. Those of all the other sets would make it slow to open."""
    significant = sets[sets["led_by"] != ""]
    names = pd.Series([", ".join(each) for each in member_names(ds, significant)], significant.index, object)
    return sets.drop(columns="members").assign(members=names)
