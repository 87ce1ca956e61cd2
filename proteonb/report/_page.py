"""An executed notebook as one HTML file, without its code and without any request."""

from __future__ import annotations

import copy
import re
from base64 import b64encode
from html import escape
from importlib.resources import files
from typing import Any

import nbformat

from proteonb.errors import WriteError
from proteonb.pl._vega import EMBED_OPTIONS, converted, library_tag, script_json
from proteonb.report._protein_table import MIME_TYPE

# The page needs nothing from outside, so it is forbidden to ask.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:"
)
_CHART = "application/vnd.vegalite."
_FEWEST_IN_CONTENTS = 3
# Where scripts are blocked, a few charts show as pictures: those with these titles, or else the first.
_MAIN_FIGURES, _MOST_PICTURES = ("Principal components", "Volcano"), 4
_NO_SCRIPTS = (
    "<noscript><style>.chart, .protein-table { display: none; }</style>"
    '<p class="notice">Scripts are blocked here, so this page shows only its main figures, and no table to '
    "search. In JupyterLab, press “Trust HTML” above the page. Or open the file in a browser.</p></noscript>"
)


def _asset(name: str) -> str:
    return (files("proteonb.report") / "static" / name).read_text(encoding="utf-8")


def page(title: str, body: str, before: str = "", after: str = "") -> str:
    """Wrap HTML in the report's page and style. `before` and `after` stand outside its main part."""
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><link rel="icon" href="data:,">'
        f"<title>{escape(title)}</title><style>{_asset('report.css')}</style></head>"
        f"<body>{before}<main>{body}</main>{after}</body></html>\n"
    )


def notebook_page(notebook: nbformat.NotebookNode, title: str) -> str:
    """Convert a notebook's text and outputs. Its Vega-Lite charts are drawn by an inlined Vega."""
    from nbconvert import HTMLExporter

    shown = copy.copy(notebook)
    shown.cells = [copy.copy(cell) for cell in _cells_of_page(notebook.cells)]
    data = _PageData(_main_figures(shown.cells))
    for cell in shown.cells:
        if cell.cell_type == "code":
            cell.outputs = [
                data.placeholder(output) for output in cell.outputs if output.get("name") != "stderr"
            ]
    exporter = HTMLExporter(
        template_name="basic",
        exclude_input=True,
        exclude_input_prompt=True,
        exclude_output_prompt=True,
        exclude_anchor_links=True,
    )
    body, contents = _with_contents(exporter.from_notebook_node(shown)[0])
    # The scripts come last, so that the first screen shows before they are read.
    return page(title, _NO_SCRIPTS + body, contents, data.scripts())


def _cells_of_page(cells: list[nbformat.NotebookNode]) -> list[nbformat.NotebookNode]:
    """Choose and order the cells by their tags."""

    def has(cell: nbformat.NotebookNode, tag: str) -> bool:
        return tag in cell.metadata.get("tags", [])

    def shows_something(cell: nbformat.NotebookNode) -> bool:
        return any(output.get("name") != "stderr" for output in cell.get("outputs", []))

    kept = [
        cell
        for cell, following in zip(cells, [*cells[1:], cells[-1]], strict=True)
        if not has(cell, "notebook-only") and (not has(cell, "with-output") or shows_something(following))
    ]
    return sorted(kept, key=lambda cell: not has(cell, "opening"))


def _main_figures(cells: list[nbformat.NotebookNode]) -> list[dict[str, Any]]:
    charts = [
        content
        for cell in cells
        for output in cell.get("outputs", [])
        for mime_type, content in output.get("data", {}).items()
        if mime_type.startswith(_CHART)
    ]
    main = [spec for spec in charts if _title_of(spec).startswith(_MAIN_FIGURES)]
    return (main or charts[:2])[:_MOST_PICTURES]


def _title_of(spec: dict[str, Any]) -> str:
    title = spec.get("title", "")
    return str(title.get("text", "") if isinstance(title, dict) else title)


def _picture(spec: dict[str, Any]) -> str:
    """Draw a chart for a page whose scripts are blocked."""
    try:
        png = b64encode(converted(spec, "png")).decode()
    except (ValueError, WriteError):  # The browser may still draw it.
        return ""
    image = f'<img class="still" alt="{escape(_title_of(spec))}" src="data:image/png;base64,{png}">'
    return f"<noscript>{image}</noscript>"


class _PageData:
    """Collects what the page's scripts draw, and leaves an empty element in the place of each."""

    def __init__(self, pictured: list[dict[str, Any]]) -> None:
        self._pictured = pictured
        self._charts: list[dict[str, Any]] = []
        self._tables: list[dict[str, Any]] = []

    def placeholder(self, output: nbformat.NotebookNode) -> nbformat.NotebookNode:
        for mime_type, content in output.get("data", {}).items():
            if mime_type.startswith(_CHART):
                html = f'<div class="chart" data-chart="{len(self._charts)}"></div>'
                if any(content is each for each in self._pictured):
                    html += _picture(content)
                self._charts.append(_packed(content))
            elif mime_type == MIME_TYPE:
                html = f'<div class="protein-table screen-only" data-table="{len(self._tables)}"></div>'
                comparisons = [
                    {**each, "volcano": _packed(each["volcano"])} if "volcano" in each else each
                    for each in content["comparisons"]
                ]
                self._tables.append({**content, "comparisons": comparisons})
            else:
                continue
            return nbformat.v4.new_output("display_data", {"text/html": html})
        return output

    def scripts(self) -> str:
        """Give each chart's and table's data an element of its own, so that it is parsed only when drawn."""
        named: dict[str, Any] = {"options": EMBED_OPTIONS}
        named |= {f"chart-{number}": spec for number, spec in enumerate(self._charts)}
        named |= {f"table-{number}": table for number, table in enumerate(self._tables)}
        data = "".join(
            f'<script type="application/json" id="data-{name}">{script_json(content)}</script>'
            for name, content in named.items()
        )
        code = _asset("charts.js") + _asset("protein_table.js")
        return f'{library_tag()}{data}<script type="module">{code}</script>'


def _packed(spec: dict[str, Any]) -> dict[str, Any]:
    """Store a chart's data by column, with each repeated value once, in a fraction of the room."""
    packed = {key: value for key, value in spec.items() if key not in ("$schema", "datasets")}
    packed |= {"datasets": {}, "packed": {}}
    for name, rows in spec.get("datasets", {}).items():
        if (
            isinstance(rows, list)
            and rows
            and all(isinstance(row, dict) and row.keys() == rows[0].keys() for row in rows)
        ):
            columns = {key: _column([row[key] for row in rows]) for key in rows[0]}
            packed["packed"][name] = {"length": len(rows), "columns": columns}
        else:
            packed["datasets"][name] = rows
    return packed


def _column(cells: list[Any]) -> dict[str, Any]:
    """Store few distinct values by their place in a list. Numbers keep more digits than a screen shows."""
    cells = [float(f"{cell:.7g}") if isinstance(cell, float) and abs(cell) < 1 else cell for cell in cells]
    if not all(isinstance(cell, str | int | float | None) for cell in cells):
        return {"cells": cells}
    places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    if len(places) > len(cells) / 2:
        return {"cells": cells}
    return {"labels": list(places), "cells": [places[cell] for cell in cells]}


def _with_contents(body: str) -> tuple[str, str]:
    """Give each section's heading an id, and list the sections. Users' text is escaped, and cannot match."""
    entries: dict[str, str] = {}

    def anchored(heading: re.Match[str]) -> str:
        text = re.sub(r"<[^>]*>", "", heading[1])
        name = re.sub(r"[^a-z0-9]+", "-", text.casefold()).strip("-") or "section"
        if name in entries:
            name += f"-{len(entries)}"
        entries[name] = text
        return f'<h2 id="{name}">{heading[1]}</h2>'

    body = re.sub(r"<h2\b[^>]*>(.*?)</h2>", anchored, body, flags=re.DOTALL)
    if len(entries) < _FEWEST_IN_CONTENTS:
        return body, ""
    links = "".join(f'<a href="#{name}">{text}</a>' for name, text in entries.items())
    return body, f'<nav aria-label="Contents"><b>Contents</b>{links}</nav>'
