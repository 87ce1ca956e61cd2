"""An executed notebook as one HTML file, without its code and without any request."""

from __future__ import annotations

import copy
from html import escape
from importlib.resources import files

import nbformat

from proteonb.pl.internal import chart_tag, library_tag

# The page needs nothing from outside, so it is forbidden to ask.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:"
)


def page(title: str, body: str, head: str = "") -> str:
    """Wrap HTML in the report's page and style."""
    style = (files("proteonb.report") / "report.css").read_text(encoding="utf-8")
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><link rel="icon" href="data:,">'
        f"<title>{escape(title)}</title><style>{style}</style>{head}</head><body><main>{body}</main></body></html>\n"
    )


def notebook_page(notebook: nbformat.NotebookNode, title: str) -> str:
    """Convert a notebook's text and outputs, with its Vega-Lite charts drawn by an inlined Vega."""
    from nbconvert import HTMLExporter

    shown = copy.deepcopy(notebook)
    shown.cells = [cell for cell in shown.cells if "notebook-only" not in cell.metadata.get("tags", [])]
    for cell in shown.cells:
        if cell.cell_type == "code":
            cell.outputs = [_drawable(output) for output in cell.outputs if output.get("name") != "stderr"]
    exporter = HTMLExporter(
        template_name="basic",
        exclude_input=True,
        exclude_input_prompt=True,
        exclude_output_prompt=True,
        exclude_anchor_links=True,
    )
    return page(title, exporter.from_notebook_node(shown)[0], library_tag())


def _drawable(output: nbformat.NotebookNode) -> nbformat.NotebookNode:
    for mime_type, content in output.get("data", {}).items():
        if mime_type.startswith("application/vnd.vegalite."):
            return nbformat.v4.new_output("display_data", {"text/html": chart_tag(content)})
    return output
