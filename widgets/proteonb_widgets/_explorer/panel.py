"""What every panel has: a shared state, and a view that is redrawn only while it can be seen."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import ipywidgets as widgets
import pandas as pd

from proteonb._core.checks import check_dataset
from proteonb._core.selection import positions
from proteonb.assess import Evaluation, Ranking
from proteonb.dataset import Dataset
from proteonb.workflow import Workflow, stated_settings
from proteonb_widgets._assets import asset
from proteonb_widgets._explorer.state import Data, State
from proteonb_widgets._explorer.work import Lane


@dataclass
class Session:
    """The state that linked panels share, and the slow results that they have made from it."""

    state: State = field(default_factory=State)
    listeners: list[Callable[[], None]] = field(default_factory=list)
    ranking: Ranking | None = None
    evaluation: Evaluation | None = None
    overlap: Any = None

    def set(self, state: State) -> None:
        if state != self.state:
            self.state = state
            for listener in self.listeners:
                listener()

    def change(self, **changes: Any) -> None:
        self.set(replace(self.state, **changes))


class Panel(widgets.VBox):
    """Base of the Explorer and its panels."""

    def __init__(
        self,
        ds: Dataset | Panel | None = None,
        *,
        workflow: Workflow | str | None = None,
        _in_view: bool = True,
    ) -> None:
        super().__init__(layout={"width": "100%"})
        self.add_class("pn-panel")
        self._session: Session = ds._session if isinstance(ds, Panel) else Session()
        if ds is not None and not isinstance(ds, Panel):
            check_dataset(ds)
            self._session.set(self._state.with_data(Data(ds)))
        if workflow is not None:
            self.workflow = workflow
        self._lane = Lane()
        self._lanes = [self._lane]
        self._in_view = _in_view
        self._muting = threading.local()  # A job that moves a control must not mute the user's own changes.
        self._drawn: object = None
        self._subject: object = None
        style = (
            []
            if not _in_view
            else [widgets.HTML(f"<style>{asset('explorer.css')}</style>", layout={"display": "none"})]
        )
        self.children = [*style, *self._build()]
        self._session.listeners.append(self._follow)
        self._follow()

    @property
    def dataset(self) -> Dataset:
        """The Dataset, processed by the current workflow."""
        return self._state.processed

    @property
    def workflow(self) -> Workflow:
        """The current workflow. Setting it moves the controls."""
        return self._state.workflow

    @workflow.setter
    def workflow(self, workflow: Workflow | str) -> None:
        state, settings = self._state, stated_settings(workflow)
        self._session.change(
            workflow=Workflow.default_for(state.raw, **settings) if state.data else Workflow(**settings)
        )

    @property
    def table(self) -> pd.DataFrame:
        """The result table of the current workflow and contrast."""
        return self._state.table.copy()

    @property
    def selection(self) -> list[str]:
        """The ids of the selected proteins. Setting it marks them in the charts and the table."""
        return list(self._state.selection)

    @selection.setter
    def selection(self, proteins: Iterable[str]) -> None:
        ds = self.dataset
        self._session.change(selection=tuple(ds.ids[positions(proteins, ds.ids, ds.noun)]))

    @property
    def ranking(self) -> Ranking | None:
        """The ranking that was run on the current data and contrast, if any."""
        return self._session.ranking

    @property
    def code(self) -> str:
        """The Python that repeats the current state."""
        return self._state.code

    def wait(self) -> None:
        """Block until the charts have caught up, as a script may need to. The properties never lag."""
        for lane in self._lanes:
            lane.wait()

    @property
    def _state(self) -> State:
        return self._session.state

    def _build(self) -> list[widgets.Widget]:
        """Make the panel's widgets."""
        raise NotImplementedError

    def _sync(self, state: State) -> None:
        """Move the controls to match the state."""

    def _key(self, state: State) -> object:
        """Give all that the view depends on, or None if there is nothing to draw."""
        return None

    def _draw(self, state: State) -> None:
        """Start bringing the view up to date."""

    def _about(self, state: State) -> object:
        """Give what the view is about. The last good view outlives a failure only while this stays."""
        return state.data, state.contrast

    def _clear(self) -> None:
        """Empty the view."""

    def _follow(self, *_: Any) -> None:
        if not self._in_view:
            return
        state = self._state
        with self._muted():
            self._sync(state)
            if (subject := self._about(state)) != self._subject:
                self._subject, self._drawn = subject, None
                self._lane.stop()
                self._clear()
        if (key := self._key(state)) != self._drawn:
            self._drawn = key
            self._draw(state)

    def _set_in_view(self, in_view: bool) -> None:
        self._in_view = in_view
        self._follow()

    @contextmanager
    def _muted(self) -> Iterator[None]:
        before, self._muting.on = self._is_muted, True
        try:
            yield
        finally:
            self._muting.on = before

    @property
    def _is_muted(self) -> bool:
        return getattr(self._muting, "on", False)

    def _on_change(self, control: Any, act: Callable[[], Any], trait: str = "value") -> None:
        """React to the user, but not to `_sync`; a mistake is shown in place."""
        control.observe(lambda change: None if self._is_muted else self._attempt(act), trait)

    def _button(self, label: str, act: Callable[[], Any], tooltip: str = "") -> widgets.Button:
        button = widgets.Button(description=label, tooltip=tooltip, layout={"width": "auto"})
        button.on_click(lambda _: self._attempt(act))
        return button

    def _attempt(self, act: Callable[[], Any]) -> None:
        with self._lane.notice.reporting():
            act()
