"""The Explorer's control of the filter: one threshold, or one for each group."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import ipywidgets as widgets
import traitlets

from proteonb.workflow import Workflow
from proteonb_widgets._explorer.controls import field, menu, number, show_if, stack, styled, text, tick

_WITHIN = [("in any group", "any"), ("in every group", "every"), ("overall", "overall")]


class FilterControl(widgets.VBox):
    """The filter's settings. `edits` counts the changes."""

    edits = traitlets.Int()

    def __init__(self) -> None:
        self._least, self._within = field("Least measured", "no filter"), menu("Counted", _WITHIN)
        self._per_group, self._group_box = tick("A number for each group"), stack()
        self._by_group: dict[str, widgets.Text] = {}
        hint = text("A number of samples, or a share such as 0.7.")
        super().__init__([self._least, self._group_box, self._within, self._per_group, hint])
        styled(self, "stack")
        for control in (self._least, self._within, self._per_group):
            control.observe(self._edited, "value")

    @property
    def settings(self) -> dict[str, object]:
        """The settings, as a Workflow takes them."""
        within = self._within.value
        if not self._per_group.value:
            return {"min_observed": _threshold(self._least, "The filter"), "within": within}
        by_group = {name: _threshold(box, f"The filter of {name!r}") for name, box in self._by_group.items()}
        if set(by_group.values()) == {None}:  # There was no filter to start from.
            by_group = dict.fromkeys(by_group, 2)
        return {"min_observed": by_group, "within": "any" if within == "overall" else within}

    def sync(self, workflow: Workflow, groups: Sequence[str]) -> None:
        """Show a workflow's filter, with a field for each of the data's groups."""
        if list(self._by_group) != list(groups):
            for box in self._by_group.values():
                box.close()
            self._by_group = {name: field(f"In {name}", "not asked") for name in groups}
            for box in self._by_group.values():
                box.observe(self._edited, "value")
            self._group_box.children = list(self._by_group.values())
        least = workflow.min_observed
        is_per_group = isinstance(least, Mapping)
        for name, box in self._by_group.items():
            box.value = _spelt(least.get(name) if isinstance(least, Mapping) else least)
        if not isinstance(least, Mapping):
            self._least.value = _spelt(least)
        self._per_group.value, self._within.value = is_per_group, workflow.within
        show_if(self._least, not is_per_group)
        show_if(self._group_box, is_per_group)
        show_if(self._per_group, is_per_group or len(groups) > 1)

    def _edited(self, change: object) -> None:
        self.edits += 1


def _threshold(box: widgets.Text, name: str) -> float | None:
    return number(box.value, name) if box.value.strip() else None


def _spelt(least: float | None) -> str:
    return "" if least is None else str(least)
