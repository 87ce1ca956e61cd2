"""Downloads: a figure with its preview, the report, tables, and the code that repeats the state."""

from __future__ import annotations

import struct
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from proteonb import io
from proteonb.pl._fitting import COLUMN_WIDTHS
from proteonb_widgets._explorer import exports, figures, saving
from proteonb_widgets._explorer.code import code_of
from proteonb_widgets._explorer.controls import (
    Deck,
    bounded,
    field,
    menu,
    offer,
    section,
    set_text,
    show_if,
    split,
    stack,
    styled,
    switch,
    text,
    tick,
)
from proteonb_widgets._explorer.panel import Panel, Parts
from proteonb_widgets._explorer.state import State
from proteonb_widgets._explorer.transfer import CopyBox, Downloader, Upload
from proteonb_widgets._explorer.work import Lane

_FIGURE, _CODE = "Preview", "Python"
_PICTURES = [("PNG", "png"), ("SVG, for editing", "svg"), ("PDF", "pdf"), ("Interactive page", "html")]
_TABLES = [("CSV", "csv"), ("Excel", "xlsx"), ("Tab-separated", "tsv"), ("Parquet", "parquet")]
_PLOT, _WHOLE, _OTHER_WIDTH = "plot", "whole", 120.0
_SIZES = [
    ("Of the plot alone", _PLOT),
    *((f"{name.capitalize()}, {width:g} mm", name) for name, width in COLUMN_WIDTHS.items()),
    ("Of the whole figure", _WHOLE),
]
_LEGENDS = [("Automatic", ""), ("At the right", "right"), ("Below", "bottom"), ("None", "none")]
_PREVIEW_PPI = 144
_MM_PER_INCH = 25.4


class ExportPanel(Panel):
    """Download figures, tables, the ``.h5ad`` file and the report, and copy the Python or the YAML.

    It takes the same arguments and has the same properties as `Explorer`.

    Examples
    --------
    >>> import proteonb as pn
    >>> print(pn.widgets.ExportPanel(pn.datasets.simulate(n_proteins=100).dataset).code)
    import proteonb as pn
    ...
    table = result.table
    hits = result.hits
    processed = result.dataset
    """

    def _build(self) -> Parts:
        self._downloader, self._making = styled(Downloader(), "unseen"), Lane(queues=True)
        self._lanes.append(self._making)
        self._view, self._body = switch([_FIGURE, _CODE]), Deck("grow")
        self._on_change(self._view, self._follow)
        self._image, self._size = widgets.Image(format="png"), text()
        self._python, self._yaml = CopyBox(label="Copy the Python"), CopyBox(label="Copy the YAML")
        python = stack(text("Repeat it in Python", "heading"), self._python, classes="tile wide scroll")
        workflow = stack(text("The workflow", "heading"), self._yaml, classes="tile scroll")
        self._views = {
            _FIGURE: [stack(self._image, classes="preview grow"), self._size],
            _CODE: [split(python, workflow)],
        }
        side = [self._build_figure(), self._build_report(), self._build_tables()]
        return side, [self._view, self._lane, self._making, self._body, self._downloader]

    def _build_figure(self) -> widgets.Widget:
        self._chart, self._chart_format = menu(""), menu("Format", _PICTURES)
        self._width, self._height = field("Width (mm)", "automatic"), field("Height (mm)", "automatic")
        self._preset, self._legend = menu("Size", _SIZES), menu("Legend", _LEGENDS)
        self._font = field("Font size (pt)", "automatic")
        self._on_change(self._preset, self._set_preset)
        self._ppi, self._title = field("Resolution (dpi)"), field("Title", "automatic")
        self._has_title = tick("Show a title")
        for control in (self._chart, self._chart_format):
            self._on_change(control, self._follow)
        settings = (
            self._width,
            self._height,
            self._font,
            self._legend,
            self._ppi,
            self._title,
            self._has_title,
        )
        for control in settings:
            self._on_change(control, self._set_figure)
        download = self._button("Download the figure", self._save_chart, kind="primary")
        numbers = self._button("Download its data", self._save_chart_data, "The numbers that are drawn.")
        return section("Figure", self._chart, self._chart_format, self._preset, *settings, download, numbers)

    def _build_report(self) -> widgets.Widget:
        self._facility, self._logo_name = field("Facility", "its name, if any"), text()
        self._logo: Path | None = None
        return section(
            "Report",
            self._facility,
            Upload("Upload a logo", self._set_logo, self._making.fail),
            self._logo_name,
            self._button("Download the report", self._save_report, "One page that opens offline."),
            self._button("Download all files", self._save_everything, kind="primary"),
            text("The report, the Excel workbook, the values and the saved analysis, as a zip archive."),
        )

    def _build_tables(self) -> widgets.Widget:
        self._table, self._table_format = menu(""), menu("Format", _TABLES)
        return section(
            "Tables",
            self._table,
            self._table_format,
            self._button("Download the table", self._save_table),
            self._button("Download the .h5ad", self._save_dataset, "The values, for scanpy and AnnData."),
        )

    def _offer_figure(self, name: str) -> None:
        """Preview one of the figures."""
        with self._muted():
            self._view.value, self._chart.value = _FIGURE, name
        self._follow()

    def _set_logo(self, path: Path) -> None:
        self._logo = path.absolute()
        set_text(self._logo_name, path.name)

    def _set_figure(self) -> None:
        width, height = (
            bounded(box.value, "The size in millimetres", 25, 1000) if box.value.strip() else 0.0
            for box in (self._width, self._height)
        )
        ppi = int(bounded(self._ppi.value, "The resolution", 72, 2400))
        font_size = bounded(self._font.value, "The font size", 4, 40) if self._font.value.strip() else 0.0
        self._set_settings(
            width=width,
            height=height,
            ppi=ppi,
            font_size=font_size,
            legend=self._legend.value,
            title=self._title.value,
            has_title=self._has_title.value,
            is_whole=self._state.figure.is_whole and bool(width),
        )

    def _set_preset(self) -> None:
        name = self._preset.value
        width = 0.0 if name == _PLOT else COLUMN_WIDTHS.get(name, _OTHER_WIDTH)
        self._set_settings(is_whole=name != _PLOT, width=width, height=0.0)

    def _set_settings(self, **changes: Any) -> None:
        self._session.change(figure=replace(self._state.figure, **changes))

    def _sync(self, state: State) -> None:
        offer(self._table, list(exports.tables(self._session)))
        offer(self._chart, list(exports.charts(self._session)))
        figure, kind = state.figure, self._chart_format.value
        self._width.value, self._height.value = (
            f"{side:g}" if side else "" for side in (figure.width, figure.height)
        )
        self._ppi.value, self._title.value, self._has_title.value = (
            str(figure.ppi),
            figure.title,
            figure.has_title,
        )
        presets = {width: name for name, width in COLUMN_WIDTHS.items()}
        self._preset.value = presets.get(figure.width, _WHOLE) if figure.is_whole else _PLOT
        self._font.value = f"{figure.font_size:g}" if figure.font_size else ""
        offer(self._legend, _LEGENDS, figure.legend)
        show_if(self._ppi, kind == "png")
        for control in (self._preset, self._width, self._height, self._font, self._legend, self._has_title):
            show_if(control, kind != "html")
        show_if(self._title, kind != "html" and figure.has_title)
        self._body.show(*self._views[self._view.value])
        self._yaml.text = state.workflow.to_yaml()

    def _clear(self) -> None:
        self._python.text = self._size.value = ""
        show_if(self._image, False)

    def _key(self, state: State) -> object:
        return state, self._view.value, self._chart.value, self._chart_format.value

    def _draw(self, state: State) -> None:
        self._clear()
        if self._view.value == _CODE:
            self._lane.submit(lambda: code_of(state), lambda code: setattr(self._python, "text", code))
            return
        make, settings = exports.charts(self._session)[self._chart.value], state.figure
        has_pixels = self._chart_format.value == "png"

        def show(png: bytes) -> None:
            self._image.value = png
            show_if(self._image, True)
            inches = [pixels / _PREVIEW_PPI for pixels in struct.unpack(">II", png[16:24])]
            size = " × ".join(f"{side * _MM_PER_INCH:.0f}" for side in inches)
            pixels = " × ".join(f"{side * settings.ppi:,.0f}" for side in inches)
            in_pixels = f", or about {pixels} pixels" if has_pixels else ""
            set_text(self._size, f"With its axes and legend, the figure measures {size} mm{in_pixels}.")

        preview = replace(settings, ppi=_PREVIEW_PPI)
        self._lane.submit(lambda: exports.picture(make(), "png", preview), show, "Drawing")

    def _save_table(self) -> None:
        make = exports.tables(self._session)[self._table.value]
        name = exports.file_name(self._state, self._table.value, self._table_format.value)
        self._download(name, lambda path: io.write(make(), path))

    def _save_chart_data(self) -> None:
        make = exports.charts(self._session)[self._chart.value]
        name = exports.file_name(self._state, self._chart.value, f"data.{self._table_format.value}")
        self._download(name, lambda path: io.write(exports.data_of(make()), path))

    def _save_chart(self) -> None:
        make, kind = exports.charts(self._session)[self._chart.value], self._chart_format.value
        settings = self._state.figure

        def write(path: Path) -> None:
            if kind == "html":
                figures.as_chart(make()).save(path)
            else:
                path.write_bytes(exports.picture(make(), kind, settings))

        self._download(exports.file_name(self._state, self._chart.value, kind), write)

    def _save_dataset(self) -> None:
        state = self._state
        self._download("dataset.h5ad", lambda path: state.processed.write(path))

    def _letterhead(self) -> dict[str, object]:
        return {"facility": self._facility.value.strip() or None, "logo": self._logo}

    def _save_report(self) -> None:
        saved, options = saving.Saved(self._state, self._session.ranking), self._letterhead()
        self._download("report.html", lambda path: exports.write_report(saved, path.parent, **options))

    def _save_everything(self) -> None:
        saved, options = saving.Saved(self._state, self._session.ranking), self._letterhead()
        self._download("results.zip", lambda path: exports.write_everything(saved, path, **options))

    def _download(self, name: str, write: Callable[[Path], object]) -> None:
        self._downloader.make(self._making, name, write)
