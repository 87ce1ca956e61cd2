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
from proteonb.analysis import Check, Result
from proteonb.assess import Evaluation, Ranking
from proteonb.dataset import Dataset
from proteonb.design._contrasts import Contrasts
from proteonb.workflow import Workflow, stated_settings
from proteonb_widgets._assets import asset
from proteonb_widgets._explorer.code import code_of
from proteonb_widgets._explorer.controls import stack, styled
from proteonb_widgets._explorer.data import Data
from proteonb_widgets._explorer.given import showing, state_of
from proteonb_widgets._explorer.history import History
from proteonb_widgets._explorer.state import State
from proteonb_widgets._explorer.watcher import Watcher
from proteonb_widgets._explorer.work import Lane

# A panel's controls, and its charts.
Parts = tuple[list[widgets.Widget], list[widgets.Widget]]
_RANKINGS_KEPT = 8


@dataclass
class Session:
    """The state that linked panels share, and the slow results that they have made from it.

    In an Explorer, `turn_to` shows a page by its name and gives its panel.
    """

    state: State = field(default_factory=State)
    listeners: list[Callable[[], None]] = field(default_factory=list)
    evaluation: Evaluation | None = None
    turn_to: Callable[[str], Panel] | None = None
    history: History = field(default_factory=History)
    _rankings: list[tuple[object, Ranking]] = field(default_factory=list)

    @property
    def ranking(self) -> Ranking | None:
        """The ranking for the question at hand. Those for other questions wait until they are asked again."""
        key = self.state.question_key
        return next((ranking for asked, ranking in self._rankings if asked == key), None)

    def set(self, state: State) -> None:
        self.history.record(self.state, state)
        self._move_to(state)

    def undo(self) -> None:
        self._move_to(self.history.undo(self.state), always=True)

    def redo(self) -> None:
        self._move_to(self.history.redo(self.state), always=True)

    def _move_to(self, state: State, *, always: bool = False) -> None:
        old = self.state
        if state == old and not always:
            return
        self.state = state
        if old.data and old.data is not state.data:
            old.data.forget()
        before, after = ((each.question_key, repr(each.settings), each.spikes) for each in (old, state))
        if before != after:
            self.evaluation = None
        self._tell()

    def change(self, **changes: Any) -> None:
        self.set(replace(self.state, **changes))

    def ask(self, **options: object) -> None:
        """Change some options of the analysis."""
        self.set(self.state.asking(**options))

    def set_ranking(self, ranking: Ranking | None) -> None:
        key = self.state.question_key
        others = [each for each in self._rankings if each[0] != key]
        self._rankings = ([(key, ranking)] if ranking else []) + others[:_RANKINGS_KEPT]
        self._tell()

    def _tell(self) -> None:
        for listener in list(self.listeners):
            listener()


class Panel(widgets.VBox):
    """Base of the Explorer and its panels."""

    _view: widgets.ToggleButtons  # A page's tabs.
    _check: Check | None = None  # The check that the page is explaining.

    def __init__(
        self,
        ds: Dataset | Result | Panel | None = None,
        *,
        contrast: Contrasts = None,
        workflow: Workflow | str | None = None,
        _is_page: bool = False,
    ) -> None:
        super().__init__()
        styled(self, "panel", "grow" if _is_page else "root")
        self._session: Session = ds._session if isinstance(ds, Panel) else Session()
        if isinstance(ds, Result):
            self._session.set(state_of(ds))
            self._session.set_ranking(ds.ranking)
        elif ds is not None and not isinstance(ds, Panel):
            check_dataset(ds)
            self._session.set(self._state.with_data(Data(ds)))
        if contrast is not None:
            self._session.set(showing(self._state, contrast))
        if workflow is not None:
            self.workflow = workflow
        if not isinstance(ds, Panel):  # What it was opened with cannot be undone.
            self._session.history = History()
        self._lane = Lane()
        self._lanes = [self._lane]
        self._in_view = not _is_page
        self._muting = threading.local()  # A job that moves a control must not mute the user's own changes.
        self._drawn: object = None
        self._subject: object = None
        content = self._lay_out()
        if not _is_page:
            commands = {"undo": self._session.undo, "redo": self._session.redo}
            content.append(styled(Watcher(commands), "watcher"))
            content.append(
                widgets.HTML(f"<style>{asset('explorer.css')}</style>", layout={"display": "none"})
            )
        self.children = content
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
        if state.data:  # What a name leaves open is the default for such data.
            settings = Workflow.default_for(state.raw, **settings).to_dict()
        self._session.ask(workflow=settings)

    @property
    def result(self) -> Result:
        """The whole analysis, as `proteonb.analyze` gives it: every contrast, the checks and the plan."""
        return self._state.result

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
        self._session.change(selection=self._ids_of(proteins))

    @property
    def labels(self) -> list[str]:
        """The ids of the proteins that are named in the volcano, besides the strongest hits."""
        return list(self._state.labels)

    @labels.setter
    def labels(self, proteins: Iterable[str]) -> None:
        self._session.change(labels=self._ids_of(proteins))

    def _ids_of(self, proteins: Iterable[str]) -> tuple[str, ...]:
        ds = self.dataset
        return tuple(ds.ids[positions(proteins, ds.ids, ds.noun)])

    @property
    def ranking(self) -> Ranking | None:
        """The ranking that was run on the current data and contrast, if any."""
        return self._session.ranking

    @property
    def code(self) -> str:
        """The Python that repeats the current state."""
        return code_of(self._state)

    def wait(self) -> None:
        """Block until the charts have caught up, as a script may need to. The properties never lag."""
        for lane in self._lanes:
            lane.wait()

    @property
    def _state(self) -> State:
        return self._session.state

    def _lay_out(self) -> list[widgets.Widget]:
        """Put the controls at the side, and let the charts fill the rest."""
        controls, charts = self._build()
        self._side = styled(widgets.VBox(controls), "side")
        return [styled(widgets.HBox([self._side, stack(*charts, classes="main grow")]), "grow")]

    def _build(self) -> Parts:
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
        return state.samples_key, state.question

    def _clear(self) -> None:
        """Empty the view."""

    def _explain(self, check: Check, view: str) -> None:
        """Show the view that a check is about."""
        with self._muted():
            self._view.value = view
        self._focus_on(check)

    def _focus_on(self, check: Check | None) -> None:
        self._check = check
        self._follow()

    def _follow(self) -> None:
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

    def _on_change(self, control: widgets.Widget, act: Callable[[], object], trait: str = "value") -> None:
        """React to the user, but not to `_sync`; a mistake is shown in place."""
        control.observe(lambda change: None if self._is_muted else self._attempt(act), trait)

    def _button(
        self, label: str, act: Callable[[], object], tooltip: str = "", kind: str = "button"
    ) -> widgets.Button:
        button = styled(widgets.Button(description=label, tooltip=tooltip), kind)
        button.on_click(lambda _: self._attempt(act))
        return button

    def _link(self, label: str, page: str, kind: str = "button") -> widgets.Button:
        """Make a button that leads to another page of the Explorer."""
        return self._button(label, lambda: self._session.turn_to and self._session.turn_to(page), kind=kind)

    def _export_button(self, figure: Callable[[], str]) -> widgets.Button:
        """Make a button that leads to the export of the figure on show."""

        def turn() -> None:
            if self._session.turn_to:
                self._session.turn_to("Export")._offer_figure(figure())

        return self._button("Export this figure", turn)

    def _set_view(self, **options: Any) -> None:
        self._session.change(view=replace(self._state.view, **options))

    def _set_steps(self, **settings: object) -> None:
        """Change some of the workflow's settings. The plan still decides the others."""
        changed = self.workflow.replace(**settings).to_dict()
        self._session.ask(workflow={**self._state.settings, **{name: changed[name] for name in settings}})

    def _attempt(self, act: Callable[[], object]) -> None:
        with self._lane.notice.reporting():
            act()
