"""Sphinx's settings. The API pages and the tutorials' copies are written at the start of each build."""

import inspect
import os
from pathlib import Path
from types import ModuleType

import nbformat
from sphinx.application import Sphinx

import proteonb

DOCS = Path(__file__).parent

project = "proteonb"
author = "The proteonb developers"
copyright = author
release = proteonb.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
]
exclude_patterns = ["_build"]
default_role = "py:obj"
myst_heading_anchors = 3

autosummary_generate = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
copybutton_exclude = ".linenos, .gp, .go"

nb_execution_mode = os.environ.get("PROTEONB_DOCS_EXECUTE", "cache")
nb_execution_timeout = 600
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_output_stderr = "remove"
# Each chart comes as Vega-Lite and as a picture. The site shows the picture.
suppress_warnings = ["mystnb.unknown_mime_type"]

html_theme = "sphinx_book_theme"
html_title = "proteonb"
html_theme_options = {"show_toc_level": 2, "use_download_button": False, "navbar_persistent": []}
html_static_path = ["_static"]
html_css_files = ["tables.css"]


def write_if_changed(path: Path, text: str) -> None:
    path.parent.mkdir(exist_ok=True)
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        path.write_text(text, encoding="utf-8")


def write_api_pages(module: ModuleType, path: str) -> None:
    """Write a page for a module and for each one within it, from the names in their `__all__`."""
    members = {name: getattr(module, name) for name in sorted(module.__all__, key=str.casefold)}
    own = {name: thing for name, thing in members.items() if not inspect.ismodule(thing)}
    title = f"``{path.replace('proteonb', 'pn')}``"
    lines = [title, "=" * len(title), "", f".. automodule:: {module.__name__}", "", ".. autosummary::", ""]
    lines += [*(f"   {name}" for name in own), ""]
    for name, thing in own.items():
        if inspect.isclass(thing):
            lines += [f".. autoclass:: {name}", "   :members:"]
            if thing is proteonb.Dataset:  # Its accessors are declared in a private base class.
                lines.append("   :inherited-members:")
        else:
            lines.append(f".. {'autofunction' if callable(thing) else 'autodata'}:: {name}")
        lines.append("")
    write_if_changed(DOCS / "api" / f"{path}.rst", "\n".join(lines))
    for name in members.keys() - own.keys():
        write_api_pages(members[name], f"{path}.{name}")


def copy_tutorials() -> None:
    """Copy the notebooks here to be run. Widgets need a live kernel, so their cells are shown unrun."""
    for path in sorted((DOCS.parent / "notebooks").glob("[0-9]*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        for cell in notebook.cells:
            if cell.cell_type == "code" and any(word in cell.source for word in ("pn.widgets", "explorer")):
                cell.metadata.setdefault("tags", []).append("skip-execution")
        write_if_changed(DOCS / "tutorials" / path.name, nbformat.writes(notebook))


def setup(app: Sphinx) -> None:
    """Point the pages' links to notebooks at the copies, so that they work here and in the repository."""

    def relink(app: Sphinx, page: str, source: list[str]) -> None:
        source[0] = source[0].replace("](../notebooks/", "](tutorials/")

    app.connect("source-read", relink)


write_api_pages(proteonb, "proteonb")
copy_tutorials()
