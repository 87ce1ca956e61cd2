"""A report's template: which notebook it is, and which parameters it takes."""

from __future__ import annotations

import ast
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import nbformat

from proteonb._core.files import PathLike
from proteonb._core.messages import listing, nearest
from proteonb.errors import ReportError
from proteonb.report._notebooks import load, notebooks_folder

# The tutorials that are also reports, by the names that a job or `render` may give as its template.
PUBLISHED = {
    "ranking": "03_ranking.ipynb",
    "ion_bias": "06_ion_bias.ipynb",
    "chromatograms": "07_chromatograms.ipynb",
    "reporter_ions": "08_reporter_ions.ipynb",
    "wspp": "09_wspp.ipynb",
}
_LOOKED_UP = re.compile(r"""\b(?:globals|locals|vars)\(\)(?:\.get\(|\[)["'](\w+)""")


def template_path(template: PathLike | None, base: Path = Path()) -> Path:
    """Find a template: the standard report, a file relative to `base`, or a published system by its name."""
    path = base / Path(template or "").expanduser()
    if template and (str(template) not in PUBLISHED or path.is_file()):
        return path
    return notebooks_folder() / PUBLISHED.get(str(template), "report.ipynb")


@dataclass(frozen=True)
class Template:
    """A notebook with a cell tagged ``parameters``."""

    path: Path
    notebook: nbformat.NotebookNode

    @classmethod
    def read(cls, template: PathLike | None) -> Template:
        path = template_path(template)
        return cls(path, load(path))

    @cached_property
    def _source(self) -> str:
        return "\n".join(cell.source for cell in self.notebook.cells if cell.cell_type == "code")

    @property
    def has_page(self) -> bool:
        """Whether it is built on `Page`, as the notebooks of the published systems are."""
        return "report.Page(" in self._source

    @cached_property
    def parameters(self) -> frozenset[str]:
        """The names that it takes: those that it declares, and those that it reads and never sets.

        Papermill puts the values after the cell tagged "parameters", so a later assignment would undo one.
        """
        cells = [cell for cell in self.notebook.cells if cell.cell_type == "code"]
        tagged = ["parameters" in cell.metadata.get("tags", []) for cell in cells]
        end = tagged.index(True) + 1 if any(tagged) else 0
        declared = names_in((cell.source for cell in cells[:end]), ast.Store)
        later = [cell.source for cell in cells[end:]]
        taken = declared | set(_LOOKED_UP.findall(self._source))
        if not self.has_page:  # A Page refuses what its notebook does not declare.
            taken |= _read_before_set(later)
        # `prepare` reads all parameters of the standard report, also those that a copy does not list.
        if "prepare(globals())" in self._source and self.path != template_path(None):
            taken |= Template.read(None).parameters
        return frozenset(taken)


def _names(source: str) -> list[ast.Name]:
    """List the variables that a cell mentions. One with a mistake gives none: running it will say what."""
    from IPython.core.inputtransformer2 import TransformerManager

    try:
        tree = ast.parse(TransformerManager().transform_cell(source))
    except SyntaxError:
        return []
    return [node for node in ast.walk(tree) if isinstance(node, ast.Name)]


def names_in(sources: Iterable[str], use: type[ast.expr_context]) -> set[str]:
    """Give the variables that cells set (``ast.Store``) or read (``ast.Load``)."""
    return {name.id for source in sources for name in _names(source) if isinstance(name.ctx, use)}


def _read_before_set(sources: Iterable[str]) -> set[str]:
    """Find the variables whose first line reads them, as ``fdr = fdr or 0.05`` does."""
    is_read: dict[str, bool] = {}
    for source in sources:
        for name in sorted(_names(source), key=lambda name: (name.lineno, isinstance(name.ctx, ast.Store))):
            is_read.setdefault(name.id, isinstance(name.ctx, ast.Load))
    return {name for name, read in is_read.items() if read}


def refuse_ignored(given: Iterable[str], taken: Collection[str], declared: Iterable[str]) -> None:
    """Raise if a notebook was given a parameter that it would ignore."""
    if absent := [name for name in given if name not in taken]:
        match = nearest(absent[0], declared)
        advice = (
            f"Did you mean {match!r}?" if match else "Leave it out, or add it to the notebook's parameters."
        )
        raise ReportError(f"The template has no parameter {listing(absent)}, and would ignore it. {advice}")
