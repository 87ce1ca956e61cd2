"""The plan and the checks, in a drawer that opens over any page."""

from __future__ import annotations

from html import escape

import ipywidgets as widgets

from proteonb._core.messages import counted
from proteonb.analysis import Result
from proteonb.analysis._result import outcomes
from proteonb.errors import ProteonbError
from proteonb.pl._names import capitalized
from proteonb_widgets._explorer.controls import line, markup, set_text, stack, styled, text
from proteonb_widgets._explorer.findings import CheckList
from proteonb_widgets._explorer.panel import Panel
from proteonb_widgets._explorer.state import State
from proteonb_widgets._explorer.words import for_people, workflow_in_words
from proteonb_widgets._explorer.work import Lane

_TITLE = "Plan and checks"
_QUIET_SECONDS = 0.7


class PlanDrawer:
    """The `button` counts the warnings, and opens the `drawer`."""

    def __init__(self, panel: Panel) -> None:
        self._session = panel._session
        self._key: object = None
        self.lane = Lane(patience=_QUIET_SECONDS)
        self.button = styled(widgets.ToggleButton(description=_TITLE), "plan")
        self._verdict, self._plan = text("", "line"), markup()
        self._warnings, self._others = CheckList(panel), CheckList(panel)
        close = panel._button("Close", self.close)
        self.drawer = stack(
            line(text(_TITLE, "title"), close),
            self.lane,
            self._warnings,
            self._verdict,
            self._plan,
            self._others,
            classes="drawer scroll",
        )

    def close(self) -> None:
        self.button.value = False

    def follow(self) -> None:
        """Bring the count up to date in the background. Meanwhile nothing outdated is shown."""
        state = self._session.state
        if (key := (state.answer_key, state.rule)) == self._key:
            return
        self._key = key
        self.button.description = _TITLE
        self.button.remove_class("pn-warned")
        self._verdict.value = self._plan.value = ""
        self._warnings.fill([])
        self._others.fill([])
        if state.data:
            self.lane.submit(lambda: _outcome(state), self._show, "Checking")

    def _show(self, result: Result | ProteonbError) -> None:
        if isinstance(result, ProteonbError):
            self.button.description = f"{_TITLE}: no result"
            self.button.add_class("pn-warned")
            self.lane.fail(for_people(result))
            return
        n_warnings = len(result.warnings)
        self.button.description = (
            f"{_TITLE}: {counted(n_warnings, 'warning') if n_warnings else 'no warning'}"
        )
        if n_warnings:
            self.button.add_class("pn-warned")
        set_text(self._verdict, "\n".join(outcomes(result)))
        self._warnings.fill(result.warnings)
        self._others.fill([check for check in result.checks if check.status != "warning"])
        self._plan.value = _plan_table(result)


def _outcome(state: State) -> Result | ProteonbError:
    try:
        return state.result
    except ProteonbError as error:
        return error


def _plan_table(result: Result) -> str:
    rows = []
    for each in result.plan:
        choice = workflow_in_words(result.workflow) if each.name == "workflow" else each.choice
        cell = f"{escape(choice)}<small>{escape(for_people(each.reason))}</small>"
        rows.append(f"<tr><th>{escape(capitalized(each.name))}</th><td>{cell}</td></tr>")
    return f'<h3>The plan</h3><table class="pn-facts">{"".join(rows)}</table><h3>Other checks</h3>'
