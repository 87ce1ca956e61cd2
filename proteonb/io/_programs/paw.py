"""The PAW pipeline."""

from __future__ import annotations

from proteonb.io._layout.format import INTENSITY, REPORTER, Layout, Quantity, Rule, counts

LAYOUTS = (
    Layout(
        "paw",
        "PAW",
        "protein summary",
        (("ProtGroup",),),
        {"protein": ("Accession",), "description": ("Description",), "n_psms": ("CountsTot",)},
        (
            Quantity("TotInt", ("TotInt_{}",), aliases=(*REPORTER, *INTENSITY), kind="reporters"),
            *(counts(name, f"{name}_{{}}") for name in ("Corrected", "Total", "Unique")),
        ),
        channels=lambda table: r"(?P<channel>1[1-3]\d[NC]?D?)(?:_(?P<plex>.+))?",
        rules=(
            Rule("decoy", ("Filter",), "(?i)^reversed"),
            Rule("contaminant", ("Filter",), "(?i)^contam"),
            Rule("of further members of a protein group", ("Filter",), "(?i)^redundant"),
        ),
    ),
)
