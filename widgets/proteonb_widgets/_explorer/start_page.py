"""The first page: what this is, which files it reads, and a way to try it."""

from __future__ import annotations

import html
from collections.abc import Sequence

import ipywidgets as widgets

from proteonb import io
from proteonb_widgets._explorer.controls import line, markup, split, stack, styled, text

_WELCOME = (
    "<h1>Find the proteins that changed</h1>"
    "<p>proteonb takes the table from your search engine, checks the samples, and chooses the methods that "
    "suit your study. You get the hits, figures for a paper and a report, with the reason for each "
    "choice.</p>"
)
_STEPS = {
    "1. Load and group": "Groups are proposed from the samples' names. Correct them as in a spreadsheet.",
    "2. Check": "Failed runs, swapped labels and batch effects are found and shown.",
    "3. Explore and export": "Search for a protein, label it in the volcano, and save the figure.",
}


def start_page(
    table: Sequence[widgets.Widget],
    demos: Sequence[widgets.Widget],
    studies: Sequence[widgets.Widget],
    reopen: widgets.Widget,
) -> widgets.Widget:
    """Lay out the page around the controls that load something."""
    programs = sorted(
        set(io.formats().query("format not in ('matrix', 'table')")["program"]), key=str.casefold
    )
    own = stack(
        text("Your own data", "title"),
        *table,
        text(
            "Proteins, modified sites, peptides or spectra; label-free, TMT or SILAC; as text, Excel or "
            "Parquet. Any table with a row for each protein and a column for each sample will do."
        ),
        markup(f"<b>Recognized as they are:</b> {html.escape(', '.join(programs))}.", "hint"),
        classes="tile wide",
    )
    examples = stack(
        text("Try it first", "title"),
        line(*demos),
        text("Simulated studies, with known changes."),
        *studies,
        text("Published studies, downloaded on first use."),
        text("Go on with earlier work", "title"),
        reopen,
        classes="tile",
    )
    steps = [stack(text(title, "heading"), text(words)) for title, words in _STEPS.items()]
    rows = [split(own, examples), split(*steps)]
    for row in rows:
        row.remove_class("pn-grow")
    return styled(widgets.VBox([markup(_WELCOME), *rows]), "start")
