"""The panels as pages over one state, under a bar with the plan and the checks."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

import ipywidgets as widgets

from proteonb._core.files import PathLike
from proteonb.analysis import Result
from proteonb.dataset import Dataset
from proteonb.design._contrasts import Contrasts
from proteonb.errors import DataError
from proteonb.workflow import Workflow
from proteonb_widgets._explorer import saving
from proteonb_widgets._explorer.assess_panel import AssessPanel
from proteonb_widgets._explorer.autosave import Autosave, EarlierWork
from proteonb_widgets._explorer.controls import Deck, line, set_text, show_if, stack, styled, switch, text
from proteonb_widgets._explorer.data_panel import DataPanel
from proteonb_widgets._explorer.export_panel import ExportPanel
from proteonb_widgets._explorer.panel import Panel
from proteonb_widgets._explorer.plan_drawer import PlanDrawer
from proteonb_widgets._explorer.process_panel import ProcessPanel
from proteonb_widgets._explorer.quality_panel import QualityPanel
from proteonb_widgets._explorer.state import State
from proteonb_widgets._explorer.testing_panel import TestPanel
from proteonb_widgets._explorer.transfer import Downloader, keep_upload
from proteonb_widgets._explorer.work import Lane

_PAGES: dict[str, Callable[..., Panel]] = {
    "Data": DataPanel,
    "Quality": QualityPanel,
    "Methods": ProcessPanel,
    "Results": TestPanel,
    "Ranking": AssessPanel,
    "Export": ExportPanel,
}
_QUIET_SECONDS = 0.5


class Explorer(Panel):
    """Go from a table to figures and a report without writing Python.

    The analysis is that of `proteonb.analyze`, and each of its choices can be changed. Only the charts in
    view are redrawn, in the background. The properties always give the current state, for the next cell.

    Parameters
    ----------
    ds
        A Dataset; a result of `proteonb.analyze`, which opens with all its choices; None, to start empty; or
        another panel, whose state is then shared.
    contrast
        The comparison to show first, as in `proteonb.analyze`.
    workflow
        The workflow to start from; by default the one that suits the data.
    autosave
        A folder in which the work is saved after each change. Work that is already there is offered again.

    Examples
    --------
    >>> import proteonb as pn
    >>> explorer = pn.widgets.Explorer(pn.datasets.simulate(n_proteins=200).dataset)
    >>> explorer.workflow = explorer.workflow.replace(normalize="median")
    >>> [step.method for step in explorer.dataset.history if step.step == "normalize"]
    ['median']
    """

    def __init__(
        self,
        ds: Dataset | Result | Panel | None = None,
        *,
        contrast: Contrasts = None,
        workflow: Workflow | str | None = None,
        autosave: PathLike | None = None,
    ) -> None:
        self._autosave = None if autosave is None else Autosave(Path(autosave).absolute())
        super().__init__(ds, contrast=contrast, workflow=workflow)

    def load(self, table: PathLike, samples: PathLike | None = None) -> None:
        """Load a table and a sample sheet, or a saved analysis, as if their paths had been typed."""
        first = self._panel_of("Data")
        # What was only loaded is no work yet, and must not hide the work that a reload offers.
        autosave, self._autosave = self._autosave, None
        try:
            first._open(os.fspath(table), os.fspath(samples or ""))
            first._loading.wait()
        finally:
            self._autosave, self._kept = autosave, self._saved()

    def save(self, path: PathLike) -> None:
        """Save the data and every choice as one file, which `load` opens. Its name ends in ``.proteonb``."""
        if not os.fspath(path).lower().endswith(saving.SUFFIX):
            raise DataError(
                f"The name of a saved analysis ends in {saving.SUFFIX}, and {Path(path).name} does not."
            )
        saving.write(self._saved(), path)

    def wait(self) -> None:
        """Block until the charts have caught up, as a script may need to. The properties never lag."""
        # One job can start another, also on a page that it has just made.
        while busy := [lane for panel in (self, *self._pages.values()) for lane in panel._lanes if lane.busy]:
            busy[0].wait()

    def _lay_out(self) -> list[widgets.Widget]:
        self._pages: dict[str, Panel] = {}
        self._tabs, self._study = switch(list(_PAGES)), styled(text(), "study")
        self._plan, self._downloader, self._saving = PlanDrawer(self), Downloader(), Lane(_QUIET_SECONDS)
        self._lanes += [self._plan.lane, self._saving]
        self._kept = self._saved()
        self._save_button = self._button(
            "Save the analysis", self._download, "As one file, to open again later."
        )
        self._undo = styled(self._button("Undo", self._session.undo, "The last change (Ctrl+Z)."), "quiet")
        self._redo = styled(self._button("Redo", self._session.redo, "Ctrl+Shift+Z"), "quiet")
        self._body = Deck("pages grow")
        self._session.turn_to = self._turn_to
        self._tabs.observe(lambda change: self._turn(), "value")
        self._plan.button.observe(lambda change: self._arrange(), "value")
        self._turn()
        bar = [text("proteonb", "brand"), self._tabs, self._study, self._undo, self._redo]
        bar += [self._plan.button, self._save_button]
        notices = [self._build_offer(), self._lane, self._saving.notice]
        return [styled(widgets.HBox(bar), "bar"), *notices, self._body, styled(self._downloader, "unseen")]

    def _build_offer(self) -> widgets.Widget:
        self._offer = stack(classes="banner calm")
        earlier = self._autosave and self._autosave.latest()
        show_if(self._offer, earlier)
        if earlier:
            words = text(f"Your work on {earlier.name} from {earlier.time} was kept.", "line")
            restore = self._button("Restore it", lambda: self._restore(earlier), kind="primary")
            self._offer.children = [
                line(words, restore, self._button("Not now", lambda: show_if(self._offer, False)))
            ]
        return self._offer

    def _restore(self, earlier: EarlierWork) -> None:
        show_if(self._offer, False)
        # The code that users copy reads the file, so it must outlast the autosaves.
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(shutil.copy(earlier.path, folder))
            kept = keep_upload(copy, _file_name(earlier.name))
        self._turn_to("Data")._open(kept.as_posix(), "")

    def _saved(self) -> saving.Saved:
        return saving.Saved(self._state, self._session.ranking)

    def _download(self) -> None:
        saved = self._saved()
        name = _file_name(saved.state.loaded.name)
        self._downloader.make(self._lane, name, lambda path: saving.write(saved, path))

    def _panel_of(self, name: str) -> Panel:
        """Make a page when it is first wanted, which keeps the start quick."""
        if name not in self._pages:
            self._pages[name] = _PAGES[name](self, _is_page=True)
        return self._pages[name]

    def _turn_to(self, name: str) -> Panel:
        self._tabs.value = name
        self._plan.close()
        return self._panel_of(name)

    def _turn(self) -> None:
        shown = self._panel_of(self._tabs.value)
        for page in list(self._pages.values()):
            page._set_in_view(page is shown)
        self._plan.close()
        self._arrange()

    def _arrange(self) -> None:
        self._body.show(
            self._pages[self._tabs.value], *([self._plan.drawer] if self._plan.button.value else [])
        )

    def _sync(self, state: State) -> None:
        history = self._session.history
        self._undo.disabled, self._redo.disabled = not history.past, not history.future
        for control in (self._tabs, self._undo, self._redo, self._plan.button, self._save_button):
            show_if(control, state.data)
        set_text(self._study, state.data.name if state.data else "")
        self._plan.follow()
        saved, kept = self._saved(), self._kept
        if self._autosave and state.data and (state != kept.state or saved.ranking is not kept.ranking):
            autosave, self._kept = self._autosave, saved
            self._saving.submit(lambda: autosave.write(saved), lambda _: show_if(self._offer, False))

    def _about(self, state: State) -> object:
        return None  # A download that was asked for is finished, whatever changes meanwhile.


def _file_name(study: str) -> str:
    return (study.partition(".")[0] or "analysis") + saving.SUFFIX
