"""Spectrum Mill."""

from __future__ import annotations

import re

from proteonb._core.messages import counted
from proteonb.io._layout.format import REPORTER, Layout, Parsed, Quantity, numeric
from proteonb.io._text.table import Table

_OWN_COLUMN = re.compile(
    r"(?i:^(id|best|gene|species|accession|sequence|entry|protein|orf|subgroup|parent|modifications))"
    r"|\b(num|total|percent|score|delta)[A-Z_]|(Start|End)AA|VM(site|L)|[sS]core"
)


def _samples(table: Table, found: dict[int, str]) -> dict[int, str]:
    """Samples bear the user's names or, as exported, ratios of channels such as "127N:126"."""
    found = numeric(table, {at: name for at, name in found.items() if not _OWN_COLUMN.search(name)})
    return {at: name for at, name in found.items() if re.search(r"1\d\d[NC]?:\w", name)} or found


def _mark_localized(parsed: Parsed, table: Table) -> None:
    """An id ends in the numbers of sites present and localized, and the range in which they lie."""
    found = parsed.features["site"].str.extract(r"_(\d+)_(\d+)_\d+_\d+$")
    if found.notna().all(axis=None):
        localized = found[0] == found[1]
        parsed.features = parsed.features.assign(localized=localized)
        if n_doubtful := int((~localized).sum()):
            parsed.notes.append(
                f"Kept {counted(n_doubtful, 'site')} that Spectrum Mill could not localize; see "
                "features['localized']."
            )


LAYOUTS = (
    Layout(
        "spectrum_mill",
        "Spectrum Mill",
        "site report",
        (("variableSites",),),
        {
            "protein": ("accession_number", "id"),
            "site": (r"^accessionNumber_VMsites", "id"),
            "gene": ("geneSymbol",),
            "description": ("entry_name",),
            "modified_sequence": ("sequence",),
            "sequence_window": ("VMsiteFlanks",),
        },
        (Quantity("values", ("{}",), None, REPORTER),),
        "site",
        choose_samples=_samples,
        finish=_mark_localized,
    ),
)
