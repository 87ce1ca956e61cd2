"""The first panel: loading a table, and putting its samples in groups."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import ipywidgets as widgets
import pandas as pd

from proteonb import pl
from proteonb._core import display
from proteonb._core.messages import counted, listing
from proteonb.dataset import Dataset
from proteonb.errors import ReadError, SampleError
from proteonb.io._layout.channels import describe_empty
from proteonb.pl._distributions import boxes_figure
from proteonb_widgets._explorer import reading, saving
from proteonb_widgets._explorer.controls import (
    Deck,
    Folded,
    field,
    line,
    menu,
    offer,
    section,
    set_text,
    shortened,
    show_if,
    split,
    stack,
    styled,
    switch,
    text,
    tick,
)
from proteonb_widgets._explorer.data import Data, TableSource
from proteonb_widgets._explorer.grid import Gesture, SampleGrid, corrected, header_of
from proteonb_widgets._explorer.panel import Panel, Parts
from proteonb_widgets._explorer.read_options import ReadOptions
from proteonb_widgets._explorer.start_page import start_page
from proteonb_widgets._explorer.state import Focus, State
from proteonb_widgets._explorer.transfer import Upload
from proteonb_widgets._explorer.words import READING, for_people
from proteonb_widgets._explorer.work import Lane
from proteonb_widgets._live_chart import filling_chart
from proteonb_widgets._table import filling_table

_DEMOS = {"dia": "DIA demo", "intensity": "Label-free demo", "counts": "Spectral counts demo"}
_STUDIES = {
    "pulldown": "A pull-down",
    "dia": "DIA of three species",
    "intensity": "UPS1 spiked into yeast",
    "counts": "Pull-downs, by spectral counts",
    "tmt": "Exosomes, by TMT",
}
_SHEET, _VALUES, _NOTES = "Sample sheet", "Values", "What was read"
_GRID_HINT = (
    "Drag over cells and type to fill them all, or paste from a spreadsheet. Columns such as batch or "
    "patient are adjusted for where that is needed."
)
_MAX_COLUMNS = 30


class DataPanel(Panel):
    """Load a table and a sample sheet, edit the sheet, and see the raw values.

    It takes the same arguments and has the same properties as `Explorer`.

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.widgets.DataPanel(pn.datasets.simulate(n_proteins=100).dataset).dataset.groups
    ('A', 'B')
    """

    def _build(self) -> Parts:
        self._loading = Lane()
        self._lanes.insert(0, self._loading)
        # The controls show the files of these data, unless another table is being opened.
        self._described: Dataset | None = None
        self._is_opening = False
        self._is_starting = False
        side, self._start, self._study_view = self._build_side(), self._build_start(), self._build_views()
        self._page = Deck("grow")
        return side, [self._loading, self._lane, self._page]

    def _build_start(self) -> widgets.Widget:
        self._first_path = field("", "or type its path on this computer")
        self._on_change(self._first_path, lambda: self._open(self._first_path.value, ""))
        self._study = menu("", [(title, name) for name, title in _STUDIES.items()])
        self._study.layout.flex = "1 1 0"
        upload = styled(
            self._upload("Upload a table", lambda path: self._open(path.as_posix(), "")), "primary"
        )
        self._back = self._button("Back to the current study", lambda: self._show_start(False))
        return start_page(
            [upload, self._first_path, self._back],
            [self._button(title, partial(self._simulate, kind)) for kind, title in _DEMOS.items()],
            [line(self._study, self._button("Load the study", self._load_study))],
            self._upload("Open a saved analysis", lambda path: self._open(path.as_posix(), "")),
        )

    def _build_side(self) -> list[widgets.Widget]:
        self._table_path = field("", "The table's path")
        self._sheet_path = field("", "or type the sheet's path")
        self._on_change(self._table_path, lambda: self._open(self._table_path.value, ""))
        self._on_change(self._sheet_path, self._read)
        self._format, self._options = text(), ReadOptions()
        self._on_change(self._options, self._read, "edits")
        self._reading = Folded(READING, self._options)
        self._control, self._why_control = menu("Control group"), text()
        self._on_change(
            self._control,
            lambda: self._session.set(
                replace(self._state.asking(control=self._control.value), question=Focus())
            ),
        )
        self._keep_all = tick("Also analyse blanks and pools")
        self._on_change(self._keep_all, self._set_keep_all)
        self._groups = section("Groups", self._control, self._why_control, self._keep_all)
        self._proteome_name = text()
        self._no_proteome = self._button("Do not adjust", lambda: self._session.change(proteome=None))
        self._proteome = section(
            "Adjust for protein changes",
            self._proteome_name,
            self._upload("Upload the proteome", self._read_proteome),
            self._no_proteome,
        )
        restart = self._button("Start another study", lambda: self._show_start(True))
        sheet = section(
            "Sample sheet",
            self._upload("Upload a sample sheet", lambda path: self._use_sheet(path.as_posix())),
            self._sheet_path,
            self._button("Propose groups from the names", self._propose),
        )
        table = section("Table", self._format, self._table_path, restart)
        return [table, sheet, self._groups, self._proteome, self._reading]

    def _build_views(self) -> widgets.Widget:
        self._summary, self._remarks, self._notes = text("", "title"), text("", "banner"), text("", "line")
        self._view = switch([_SHEET, _VALUES, _NOTES])
        self._on_change(self._view, self._follow)
        self._grid = SampleGrid(lambda gesture: self._attempt(lambda: self._hear(gesture)))
        self._counts, self._charts = filling_chart(), (filling_chart(), filling_chart())
        self._values = filling_table("Search genes or accessions", ["gene"])
        self._sizes, self._values_note = text("", "line"), text()
        self._confirm = self._button("These groups are right", self._confirm_groups, kind="primary")
        self._proposal = stack(
            line(
                text("The groups were proposed from the samples' names. Check them.", "line"), self._confirm
            ),
            classes="banner calm",
        )
        self._onward = self._link("See the results", "Results", kind="primary")
        editor = stack(styled(self._grid, "grow"), text(_GRID_HINT), classes="wide")
        boxes = split(*(styled(chart, "tile") for chart in self._charts), classes="tall")
        self._views = {
            _SHEET: [self._proposal, self._sizes, split(editor, styled(self._counts, "tile"))],
            _VALUES: [boxes, styled(self._values, "grow", "listing"), self._values_note],
            _NOTES: [self._notes],
        }
        self._body = Deck("grow")
        return stack(line(self._summary, self._view, self._onward), self._remarks, self._body, classes="grow")

    def _upload(self, label: str, received: Callable[[Path], None]) -> Upload:
        return Upload(label, received, self._loading.fail)

    def _show_start(self, is_starting: bool) -> None:
        self._is_starting = is_starting
        if not is_starting:  # What could not be opened is given up.
            self._loading.stop()
            self._described, self._is_opening = None, False
        self._follow()

    def _open(self, table: str, samples: str) -> None:
        self._follow_source()
        table = _unquoted(table)
        if table.lower().endswith(saving.SUFFIX):
            self._loading.submit(lambda: _planned(saving.read(table)), self._restore, "Opening the analysis")
            return
        self._show_source(TableSource(table, samples))
        self._is_opening = True
        self._read()

    def _use_sheet(self, path: str) -> None:
        self._follow_source()
        with self._muted():
            self._sheet_path.value = path
        self._attempt(self._read)

    def _read(self) -> None:
        path, sheet = _unquoted(self._table_path.value), _unquoted(self._sheet_path.value)
        state, options, is_new = self._state, self._options.arguments, self._is_opening
        if not path:
            if sheet and state.data:
                joined = partial(reading.with_sheet, state.loaded, sheet)
                self._loading.submit(
                    lambda: _prepared(state.with_corrections(joined())), self._adopt, "Reading"
                )
            return

        def read() -> State:
            try:
                data = reading.read_table(path, sheet, options)[1]
            except ReadError:
                self._loading.meanwhile(self._offer_options)
                raise
            if is_new or state.data is None:
                return _prepared(state.with_data(data))
            return _prepared(state.with_corrections(data.with_corrections_of(state.data)))

        self._loading.submit(read, partial(self._adopt, is_new=is_new), "Reading")

    def _offer_options(self) -> None:
        """A table that could not be read may need the options at the side."""
        self._reading.unfold()
        for widget in (self._side, self._table_path, self._reading):
            show_if(widget, True)

    def _load_other(self, make: Callable[[], Data], label: str) -> None:
        """Load data that come from no file of the user's."""
        state = self._state

        adopt = partial(self._adopt, is_new=True)
        self._loading.submit(lambda: _prepared(state.with_data(make())), adopt, label)

    def _load_study(self) -> None:
        name = self._study.value
        self._load_other(lambda: reading.example_study(name, _STUDIES[name]), "Loading the study")

    def _simulate(self, kind: str) -> None:
        self._load_other(lambda: reading.demo(kind, _DEMOS[kind]), "Simulating")

    def _read_proteome(self, path: Path) -> None:
        state = self._state
        self._loading.submit(
            lambda: reading.read_proteome(state, path),
            lambda proteome: self._session.change(proteome=proteome),
            "Reading the proteome",
        )

    def _show_source(self, source: TableSource, level: str = "protein") -> None:
        """Show a table's paths, and how it was read."""
        with self._muted():
            self._table_path.value, self._sheet_path.value = source.table, source.sheet
            self._first_path.value = ""
            self._options.show(source, level)

    def _follow_source(self) -> None:
        if (data := self._state.data) and data.loaded is not self._described:
            self._described, self._is_opening = data.loaded, False
            self._show_source(data.source or TableSource(""), data.loaded.level)

    def _restore(self, saved: saving.Saved) -> None:
        self._adopt(saved.state)
        self._session.set_ranking(saved.ranking)
        if self._session.turn_to and saved.state.outline:
            self._session.turn_to("Results")

    def _adopt(self, state: State, *, is_new: bool = False) -> None:
        last = self._state
        self._is_starting = self._is_opening = False
        self._session.set(state)
        if is_new and last.data and (last.settings or last.choices.design):
            self._loading.notice.say(
                "The methods were planned anew for this table. Undo goes back to the last study."
            )

    def _hear(self, gesture: Gesture) -> None:
        if gesture["type"] == "role":
            self._session.set(
                self._state.with_role(header_of(self._state.loaded, gesture["column"]), gesture["text"])
            )
        else:
            self._correct(corrected(self._state.loaded, gesture))

    def _correct(self, data: Data) -> None:
        self._session.set(self._state.with_corrections(data))

    def _propose(self) -> None:
        data = self._state.loaded
        if (proposed := data.with_proposed_groups()) is data:
            raise SampleError("The samples' names show no groups. Type or paste them into the sheet.")
        self._correct(proposed)

    def _confirm_groups(self) -> None:
        self._correct(replace(self._state.loaded, proposed=False))

    def _set_keep_all(self) -> None:
        self._session.change(keep_all_groups=self._keep_all.value, question=Focus())

    def _sync(self, state: State) -> None:
        data = state.data
        self._follow_source()
        is_starting = data is None or self._is_starting
        self._page.show(self._start if is_starting else self._study_view)
        has_path = bool(self._table_path.value)
        show_if(self._side, not is_starting)
        show_if(self._back, data)
        for control in (self._table_path, self._reading):
            show_if(control, has_path)
        show_if(self._groups, data and state.has_groups)
        show_if(self._proteome, data and data.loaded.level == "site")
        show_if(self._no_proteome, state.proteome)
        unadjusted = "With the samples' proteome, sites are tested for a change beyond their protein's."
        set_text(
            self._proteome_name, f"Adjusted for {state.proteome.name}." if state.proteome else unadjusted
        )
        set_text(self._format, data.about if data else "")
        if data:
            self._body.show(*self._views[self._view.value])
            show_if(self._proposal, data.proposed)
            show_if(self._onward, self._session.turn_to and state.has_groups and not data.proposed)

    def _about(self, state: State) -> object:
        return state.data and state.data.loaded

    def _clear(self) -> None:
        for view in (self._counts, self._values, *self._charts):
            view.show(None)

    def _key(self, state: State) -> object:
        return state.data and (state.samples_key, self._view.value)

    def _draw(self, state: State) -> None:
        view = self._view.value
        # The typed cells show at once. The plan, which may leave groups out, follows.
        self._grid.show(state.loaded, state.loaded.used, state.choices.roles or {}, {})

        def prepare() -> list[tuple[widgets.Widget, object]]:
            ds = state.raw
            if view != _VALUES:
                return [(self._counts, pl.counts.figure(ds))]
            values = pd.concat([ds.features.filter(["gene"]), ds.to_df().iloc[:, :_MAX_COLUMNS]], axis=1)
            is_linear = ds.scale_of().is_linear
            logged = replace(boxes_figure(ds, "raw", as_log=True), title="After log2") if is_linear else None
            as_read = replace(boxes_figure(ds, "raw"), title="As read")
            return [(self._values, values), (self._charts[0], as_read), (self._charts[1], logged)]

        def show(prepared: list[tuple[widgets.Widget, object]]) -> None:
            for widget, content in prepared:
                widget.show(content)
                show_if(widget, content is not None)
            with self._muted():
                self._describe(state)

        self._lane.submit(prepare, show)

    def _describe(self, state: State) -> None:
        data, ds, outline = state.loaded, state.raw, state.outline
        self._grid.show(data, ds, state.choices.roles or {}, outline.roles if outline else {})
        set_text(self._summary, display.headline(ds))
        no_groups = "No groups yet. Type or paste each sample's group, or upload a sample sheet."
        set_text(self._sizes, f"Groups: {display.group_sizes(ds)}." if ds.groups else no_groups)
        set_text(self._notes, "\n\n".join(for_people(step.summary) for step in data.loaded.history))
        is_cut = ds.shape[1] > _MAX_COLUMNS
        set_text(self._values_note, f"The table shows the first {_MAX_COLUMNS} samples." if is_cut else "")
        decisions = outline.about_samples if outline else []
        empty = data.labelled.info.get("empty_channels", [])
        heeded = describe_empty(empty) if ds.sample_names.intersection(empty).empty else None
        cautions = [each for step in data.labelled.history for each in step.cautions if each != heeded]
        remarks = [for_people(caution) for caution in cautions]
        if data.ungrouped:
            left_out = f"{counted(len(data.ungrouped), 'sample')} without a group"
            remarks.append(f"Left out {left_out}: {listing(data.ungrouped, 4)}.")
        remarks += [state.obstacle] if state.obstacle and state.has_groups else []
        remarks += [
            f"The groups are {each.choice}. {each.reason}" for each in decisions if each.name == "groups"
        ]
        set_aside = [each for each in decisions if each.override.startswith("keep=")]
        remarks += [f"The plan {each.choice}. {each.reason}" for each in set_aside]
        set_text(self._remarks, "\n".join(dict.fromkeys(remarks)))
        offer(self._control, shortened(ds.groups), outline and outline.control)
        set_text(self._why_control, " ".join(each.reason for each in decisions if each.name == "control"))
        self._keep_all.value = state.keep_all_groups
        show_if(self._keep_all, set_aside or state.keep_all_groups)


def _unquoted(path: str) -> str:
    """Windows puts quotes around a copied path."""
    return path.strip().strip("\"'")


def _prepared(state: State) -> State:
    """Plan in the background, so that no control waits for it."""
    _ = state.workflow
    return state


def _planned(saved: saving.Saved) -> saving.Saved:
    _prepared(saved.state)
    return saved
