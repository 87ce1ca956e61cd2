"""The first panel: loading a table, and putting its samples in groups."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import pandas as pd

from proteonb import datasets, io
from proteonb._core import display
from proteonb.errors import DataError
from proteonb.numerics.scales import RAW_SCALES
from proteonb.pl.internal import boxes_figure
from proteonb_widgets._explorer.controls import card, field, menu, offer, set_text, show_if, text
from proteonb_widgets._explorer.panel import Panel
from proteonb_widgets._explorer.state import Data, State
from proteonb_widgets._explorer.transfer import Upload
from proteonb_widgets._explorer.work import Lane
from proteonb_widgets._live_chart import narrow_chart
from proteonb_widgets._panel_parts import row
from proteonb_widgets._table import LiveTable

_DEMOS = {"DIA": "dia", "Peak intensity": "intensity", "Spectral counts": "counts"}
_STUDIES = _DEMOS | {"Pull-down": "pulldown", "TMT": "tmt"}
_DETECT = "detect"
_MAX_COLUMNS = 30


class DataPanel(Panel):
    """Load a table and a sample sheet, assign groups, and see the raw values.

    It takes the same arguments and has the same properties as `Explorer`.

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.widgets.DataPanel(pn.datasets.simulate(n_proteins=100).dataset).dataset.groups
    ('A', 'B')
    """

    def _build(self) -> list[widgets.Widget]:
        self._loading = Lane()
        self._lanes.insert(0, self._loading)
        self._table_path, self._sheet_path = (
            field("Path", "or type the table's path"),
            field("Path", "or type the sheet's path"),
        )
        self._level, self._quantity = menu("Level"), menu("Quantity")
        self._scale, self._decimal = (
            menu("Scale", [_DETECT, *RAW_SCALES]),
            menu("Decimal mark", [_DETECT, ".", ","]),
        )
        self._format, self._summary = text("No file yet."), text("")
        self._on_change(self._table_path, self._open_table)
        for control in (self._sheet_path, self._level, self._quantity, self._scale, self._decimal):
            self._on_change(control, self._read)
        self._files: tuple[str, str] | None = None
        demos = [self._button(label, partial(self._simulate, kind)) for label, kind in _DEMOS.items()]
        self._study = menu("", list(_STUDIES.items()))
        sheet_hint = text("Columns 'sample' and 'group'. Optional: groups can be assigned below.")
        sources = row(
            card(
                "Protein table",
                self._upload("Upload a table", self._table_path),
                self._table_path,
                self._format,
                width=230,
            ),
            card(
                "Sample sheet",
                self._upload("Upload a sample sheet", self._sheet_path),
                self._sheet_path,
                sheet_hint,
                width=230,
            ),
            options := card(
                "How to read it", self._level, self._quantity, self._scale, self._decimal, width=205
            ),
            card("Simulated demos", *demos, width=150),
            card(
                "Real studies",
                self._study,
                self._button("Load the study", self._load_study),
                text("Downloaded on first use."),
                width=170,
            ),
            align="stretch",
        )
        self._options = options
        show_if(options, False)
        self._values, self._charts = LiveTable(page_size=6), (narrow_chart(), narrow_chart())
        self._values_title = text("", "heading")
        self._loaded = widgets.VBox(
            [
                self._summary,
                self._build_samples(),
                self._lane,
                row(*self._charts),
                self._values_title,
                self._values,
            ]
        )
        return [sources, self._loading, self._loaded]

    def _build_samples(self) -> widgets.Widget:
        self._samples, self._group = LiveTable(page_size=8, multiple=True), field("Group", "its name")
        self._samples.layout.width = "610px"
        self._samples.add_class("pn-samples")
        self._group.continuous_update = True
        editor = card(
            "Selected samples",
            text("Click samples (Ctrl adds more), or search and select all that are listed."),
            self._button(
                "Select all listed",
                lambda: setattr(self._samples, "selected", list(self._samples.listed.index)),
            ),
            self._group,
            self._button("Put in this group", self._assign),
            self._button(
                "Leave out", lambda: self._edit(left_out=self._state.loaded.left_out | self._chosen())
            ),
            self._button(
                "Use again", lambda: self._edit(left_out=self._state.loaded.left_out - self._chosen())
            ),
            width=240,
        )
        return row(self._samples, editor)

    def _open(self, table: str, samples: str) -> None:
        with self._muted():
            self._table_path.value, self._sheet_path.value = table, samples
        self._open_table()

    def _upload(self, label: str, path_field: widgets.Text) -> Upload:
        def received(path: Path) -> None:
            path_field.value = path.as_posix()

        return Upload(label, received, lambda message: self._loading.notice.say(message, error=True))

    def _open_table(self) -> None:
        """Start afresh, since the last file's quantity and scale say nothing about this one."""
        with self._muted():
            for control in (self._level, self._quantity):
                offer(control, [])
            self._scale.value = self._decimal.value = _DETECT
        self._read()

    def _read(self) -> None:
        path, sheet = (control.value.strip().strip("\"'") for control in (self._table_path, self._sheet_path))
        level, quantity = self._level.value or "protein", self._quantity.value
        options = {"samples": sheet, "scale": self._scale.value, "decimal": self._decimal.value}
        if not path:
            if sheet and (current := self._state.data):
                self._loading.submit(lambda: _with_sheet(current, sheet), self._adopt, "Reading the sheet")
            return
        show_if(self._options, True)

        def read() -> tuple[io.Inspection, Data]:
            found = io.inspect(path)
            options["level"] = level if level != "protein" else None
            options["quantity"] = quantity if quantity in found.quantities.get(level, ())[1:] else None
            given = {name: value for name, value in options.items() if value and value != _DETECT}
            arguments = "".join(f", {name}={value!r}" for name, value in given.items())
            return found, Data(io.read(path, **given), f"data = pn.read({path!r}{arguments})")

        self._loading.submit(read, partial(self._describe, (path, sheet)), "Reading")

    def _describe(self, files: tuple[str, str], result: tuple[io.Inspection, Data]) -> None:
        found, data = result
        if files == self._files and (current := self._state.data):
            # The same files, read another way: groups and left-out samples still hold.
            data = replace(data, groups=current.groups, left_out=current.left_out)
        self._files = files
        with self._muted():
            offer(self._level, found.levels, data.loaded.level)
            offer(self._quantity, found.quantities.get(data.loaded.level, ()))
        show_if(self._quantity, self._quantity.options)
        set_text(self._format, f"Detected: {found.description}.")
        self._adopt(data)

    def _forget_files(self, note: str) -> None:
        with self._muted():
            self._table_path.value = self._sheet_path.value = ""
        self._files = None
        show_if(self._options, False)
        set_text(self._format, note)

    def _load_study(self) -> None:
        name = self._study.value

        def adopt(study: datasets.Study) -> None:
            self._forget_files(f"{study.description} {study.credit}")
            self._adopt(Data(study.dataset, f"data = pn.datasets.load({name!r}).dataset", truth=study.truth))

        self._loading.submit(lambda: datasets.load(name), adopt, "Loading the study")

    def _simulate(self, kind: str) -> None:
        self._forget_files("No file: the data are simulated.")
        origin = f"data = pn.datasets.simulate({kind!r}).dataset"
        self._loading.submit(
            lambda: datasets.simulate(kind),
            lambda study: self._adopt(Data(study.dataset, origin, truth=study.truth)),
            "Simulating",
        )

    def _adopt(self, data: Data) -> None:
        self._session.set(self._state.with_data(data))

    def _chosen(self) -> frozenset[str]:
        if not self._samples.selected:
            raise DataError("Select samples in the table first.")
        return frozenset(self._samples.selected)

    def _assign(self) -> None:
        if not (group := self._group.value.strip()):
            raise DataError("Type the group's name first.")
        self._edit(groups={**self._state.loaded.groups, **dict.fromkeys(sorted(self._chosen()), group)})

    def _edit(self, **changes: Any) -> None:
        self._adopt(replace(self._state.loaded, **changes))
        self._samples.selected = []

    def _sync(self, state: State) -> None:
        show_if(self._loaded, state.data)

    def _key(self, state: State) -> object:
        return state.data

    def _draw(self, state: State) -> None:
        data, ds = state.loaded, state.raw
        steps = [
            *(step.summary for step in ds.history),
            *(f"Caution: {each}" for step in ds.history for each in step.cautions),
        ]
        set_text(
            self._summary, f"{display.headline(ds)}. Groups: {display.group_sizes(ds)}.\n{' '.join(steps)}"
        )
        cut = f", of the first {_MAX_COLUMNS} samples" if ds.shape[1] > _MAX_COLUMNS else ""
        set_text(self._values_title, f"Raw values{cut}")
        others = data.loaded.samples.drop(columns=["group", "used", "measured"], errors="ignore")
        self._samples.show(data.sheet.assign(measured=data.loaded.observed_mask().sum(axis=0)).join(others))

        def prepare() -> tuple[Any, ...]:
            logged = (
                replace(boxes_figure(ds, "raw", as_log=True), title="After log2")
                if ds.scale_of().is_linear
                else None
            )
            values = pd.concat([ds.features.filter(["gene"]), ds.to_df().iloc[:, :_MAX_COLUMNS]], axis=1)
            return values, replace(boxes_figure(ds, "raw"), title="As read"), logged

        def show(prepared: tuple[Any, ...]) -> None:
            for view, content in zip((self._values, *self._charts), prepared, strict=True):
                view.show(content)

        self._lane.submit(prepare, show)


def _with_sheet(data: Data, path: str) -> Data:
    origin = f"{data.origin}\ndata = data.with_samples(pn.io.read_samples({path!r}))"
    return Data(data.loaded.with_samples(io.read_samples(path)), origin, truth=data.truth)
