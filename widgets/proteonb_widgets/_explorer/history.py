"""The analysis's one history of changes."""

from __future__ import annotations

from collections import deque
from dataclasses import replace

from proteonb_widgets._explorer.state import State

_STEPS = 100


class History:
    """The states before and after the current one. A selection or a chart's view is no step of its own."""

    def __init__(self) -> None:
        self.past: deque[State] = deque(maxlen=_STEPS)
        self.future: list[State] = []

    def record(self, old: State, new: State) -> None:
        """Note a change, which ends what could be redone."""
        if old.data and replace(old, selection=new.selection, view=new.view) != new:
            self.past.append(replace(old))  # A copy, without the plans that it has cached.
            self.future.clear()

    def undo(self, current: State) -> State:
        """Give the state before the last change, if there was one."""
        if not self.past:
            return current
        self.future.append(replace(current))
        return _seen_as(self.past.pop(), current)

    def redo(self, current: State) -> State:
        """Give the state that was last undone, if any was."""
        if not self.future:
            return current
        self.past.append(replace(current))
        return _seen_as(self.future.pop(), current)


def _seen_as(state: State, current: State) -> State:
    if state.loaded.loaded is not current.loaded.loaded:
        return state
    return replace(state, selection=current.selection, view=current.view)
