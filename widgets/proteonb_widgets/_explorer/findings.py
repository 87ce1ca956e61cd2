"""The checks of an analysis as a list in which each finding leads to its chart."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from functools import partial

import ipywidgets as widgets

from proteonb._core.display import html_table
from proteonb.analysis import Check
from proteonb.pl._names import capitalized
from proteonb_widgets._explorer.controls import Deck, line, markup, set_text, show_if, stack, styled, text
from proteonb_widgets._explorer.panel import Panel
from proteonb_widgets._explorer.words import for_people

# The page and the view that show each check. Any other is about the samples' likeness, and shows in the PCA.
_WHERE = {
    "duplicates": ("Quality", "Correlation"),
    "undeclared replicates": ("Quality", "Correlation"),
    "depth": ("Quality", "Counts"),
    "size": ("Quality", "Counts"),
    "variance": ("Quality", "CVs"),
    "normalization": ("Results", "MA"),
    "unmatched sites": ("Results", "Volcano"),
    "steady sites": ("Results", "Volcano"),
    "ranking": ("Ranking", "Rank workflows"),
    "imputation": ("Methods", "Imputed values"),
    "processing": ("Methods", "Distributions"),
    "groups": ("Data", "Sample sheet"),
    "reading": ("Data", "What was read"),
    "left out": ("Data", "Sample sheet"),
    "empty cells": ("Data", "Sample sheet"),
    "replicates": ("Data", "Sample sheet"),
    "role": ("Data", "Sample sheet"),
    "order": ("Data", "Sample sheet"),
    "experiment": ("Results", "MA"),
    "interaction": ("Results", "Volcano"),
    "mixed labels": ("Results", "p-values"),
}


class _Finding(widgets.HBox):
    """One warning or note, with the button to its chart."""

    def __init__(self, panel: Panel, brief: bool) -> None:
        self._session = panel._session
        self.words, self.button = markup("", "brief" if brief else "line"), panel._button("", self._follow)
        self._panel, self._is_brief, self._answers = panel, brief, line()
        super().__init__([stack(self.words, self._answers, classes="grow"), self.button])
        styled(self, "row", "finding", "banner")

    def show(self, check: Check) -> None:
        self._check = check
        self._page, self._view = _WHERE.get(check.name, ("Quality", "PCA"))
        heading = f"<b>{capitalized(check.status)}: {html.escape(check.name)}.</b> "
        self.words.value = heading + html.escape(for_people(check.message))
        if check.details and not self._is_brief:
            table = html_table(("Samples", "Finding"), check.details)
            self.words.value += f"<details><summary>All {len(check.details)}</summary>{table}</details>"
        self._offer_answers(check)
        is_chart = self._page not in ("Data", "Ranking")
        self.button.description = "Show the chart" if is_chart else f"Open “{self._view}”"
        (self.remove_class if check.status == "warning" else self.add_class)("pn-calm")

    def _offer_answers(self, check: Check) -> None:
        for button in self._answers.children:
            button.close()
        buttons = [
            self._panel._button(words, partial(self._answer, options)) for words, options in check.answers
        ]
        if len(check.answers) > 1:
            buttons.append(self._panel._button("Select the calls that depend on it", self._select_dependent))
        self._answers.children = buttons
        show_if(self._answers, buttons and not self._is_brief)

    def _answer(self, options: Mapping[str, object]) -> None:
        self._session.set(self._session.state.answering(options))

    def _select_dependent(self) -> None:
        tried = self._session.state.result.alternatives.set_index("decision")
        row = tried.loc[f"column {self._check.column}" if self._check.column else self._check.name]
        self._session.change(selection=(*row["lost_calls"], *row["gained_calls"]))
        if turn_to := self._session.turn_to:
            turn_to("Results")

    def _follow(self) -> None:
        if turn_to := self._session.turn_to:
            turn_to(self._page)._explain(self._check, self._view)


class CheckList(Deck):
    """Warnings and notes, and then the checks that passed. A `brief` list cuts the messages short."""

    def __init__(self, panel: Panel, *, brief: bool = False) -> None:
        super().__init__()
        self._panel, self._brief = panel, brief
        self._entries: list[_Finding] = []
        self._passed = text()

    def fill(self, checks: Sequence[Check]) -> None:
        """List other checks."""
        found = [check for check in checks if check.status != "ok"]
        self._entries += [_Finding(self._panel, self._brief) for _ in found[len(self._entries) :]]
        for entry, check in zip(self._entries, found, strict=False):
            entry.show(check)
        passed = [f"✓ {for_people(check.message)}" for check in checks if check.status == "ok"]
        set_text(self._passed, "\n".join(passed))
        self.show(*self._entries[: len(found)], self._passed)
