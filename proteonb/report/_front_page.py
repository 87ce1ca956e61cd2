"""What makes a notebook a report: its checked parameters, its first screen and its files."""

from __future__ import annotations

import ast
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from proteonb import io, methods
from proteonb._core import display
from proteonb._core.history import plain
from proteonb._core.messages import counted, listing
from proteonb.dataset import Dataset
from proteonb.errors import ProteonbWarning, ReportError
from proteonb.report._findings import SIMULATED
from proteonb.report._inputs import files_in, map_texts
from proteonb.report._published import Finding, findings_in
from proteonb.report._source import Letterhead, checksums, short_paths, versions
from proteonb.report._templates import names_in, refuse_ignored
from proteonb.report._text import NOTHING, Text, box, bullets, element, facts, section
from proteonb.workflow import Workflow

_INJECTED = "# Parameters\n"  # How papermill begins the cell that it adds.
_SUFFIXES = {Dataset: "h5ad", Workflow: "yaml"}
_OF_THE_PAGE = ("title", "facility", "logo", "output")


class Page:
    """Turns a notebook into a report. The notebooks of the published systems are built on it.

    Make it in the cell after the parameters. It refuses any that papermill was given and the notebook does
    not declare, loads ``plugins``, and from then on collects proteonb's warnings.

    Parameters
    ----------
    namespace
        The notebook's ``globals()``. Its ``title``, ``facility``, ``logo`` and ``output`` are used.
    only_with
        For a parameter, those that have no use without it. If they are given alone, they are refused.

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.report.Page({"table": None, "samples": "sheet.csv"}, only_with={"table": ["samples"]})
    Traceback (most recent call last):
    proteonb.errors.ReportError: 'samples' would be ignored without 'table'. Give that too, or neither.
    """

    def __init__(
        self, namespace: Mapping[str, Any], *, only_with: Mapping[str, Sequence[str]] | None = None
    ) -> None:
        self._parameters = _parameters_in(namespace)
        for needed, names in (only_with or {}).items():
            given = [name for name in names if name in self._parameters]
            if given and needed not in self._parameters:
                raise ReportError(
                    f"{listing(given)} would be ignored without {needed!r}. Give that too, or neither."
                )
        for path in self._parameters.get("plugins", ()):
            methods.load_plugin(path)
        self._written: list[str] = []
        self._warnings = _WarningLog.start()

    def write(self, **results: Dataset | pd.DataFrame | Workflow) -> None:
        """Write tables as CSV, Datasets as h5ad and Workflows as YAML, if there is an ``output``."""
        if "output" not in self._parameters:
            return
        folder = Path(self._parameters["output"]).expanduser()
        for name, result in results.items():
            path = folder / f"{name}.{_SUFFIXES.get(type(result), 'csv')}"
            if path.resolve() in {each.resolve() for each in files_in(self._parameters)}:
                raise ReportError(f"The notebook would replace its own input, {path}. Give another output.")
            if isinstance(result, Workflow):
                result.to_yaml(path)
            else:
                io.write(result, path)
            self._written.append(path.name)

    def opening(self, heading: str, data: Dataset | pd.DataFrame, *results: Finding | None) -> Text:
        """Give the first screen: what was found in `data`, and the warnings so far.

        `results` are sentences, checks, or what `proteonb.analyze` and the published systems return.
        In a cell tagged ``findings`` and ``opening``, they reach a batch's index and the top of the page.
        """
        given = self._parameters
        is_simulated = (data.info if isinstance(data, Dataset) else data.attrs).get("simulated")
        found, doubts = findings_in(result for result in results if result is not None)
        doubts = list(dict.fromkeys([*self._warnings.messages, *doubts]))
        text = Letterhead(given.get("title"), given.get("facility"), given.get("logo")).masthead(heading)
        text += element("p", SIMULATED if is_simulated else "", "notice")
        text += element("h2", "Findings") + bullets(found, "findings")
        if doubts:
            text += element("h3", f"{counted(len(doubts), 'warning')} to read first") + bullets(
                doubts, "doubts"
            )
        if isinstance(data, Dataset):
            text += element("p", f"Data: {display.headline(data)}.", "caption")
        gist = ["Simulated data." if is_simulated else "", *found]
        gist.append(f"Read the report's {counted(len(doubts), 'warning')}." if doubts else "")
        return Text(text.plain, text.html, "\n".join(filter(None, gist)))

    def about(self) -> Text:
        """Give the parameters, the versions, the inputs' checksums and the files that were written."""
        names = short_paths(files_in(self._parameters))  # Whole paths are private.
        settings = [
            (name, repr(map_texts(value, lambda text: names.get(Path(text), text))))
            for name, value in self._parameters.items()
            if name not in _OF_THE_PAGE
        ]
        inputs = [(f"SHA-256 of {name}", digest) for name, digest in checksums(names)]
        files = element("p", f"The results are in {', '.join(self._written)}.") if self._written else NOTHING
        about = facts([*settings, ("Software", versions()), *inputs])
        return section("About this report") + files + box("about", about)


def _parameters_in(namespace: Mapping[str, Any]) -> dict[str, Any]:
    """Give the plain values that are set. Under papermill, check them against those that are declared."""
    cells = list(namespace.get("In", ()))
    names: Iterable[str] = [
        name for name in namespace if not name.startswith("_") and name not in ("In", "Out")
    ]
    if (at := next((at for at, cell in enumerate(cells) if cell.startswith(_INJECTED)), None)) is not None:
        declared = names_in(cells[:at], ast.Store)
        refuse_ignored(sorted(names_in([cells[at]], ast.Store)), declared, declared)
    values = {name: namespace[name] for name in names}
    kinds = (str, os.PathLike, int, float, list, tuple, Mapping, pd.DataFrame, pd.Series)
    return {
        name: "a table" if isinstance(value, pd.DataFrame | pd.Series) else plain(value)
        for name, value in values.items()
        if isinstance(value, kinds) and not (isinstance(value, str | list | tuple | Mapping) and not value)
    }


class _WarningLog:
    """Stands in for ``warnings.showwarning``. It keeps proteonb's warnings, and shows all as before."""

    def __init__(self) -> None:
        earlier = warnings.showwarning
        self.messages: list[str] = []
        self._show: Any = earlier._show if isinstance(earlier, _WarningLog) else earlier

    @classmethod
    def start(cls) -> _WarningLog:
        warnings.showwarning = log = cls()
        warnings.simplefilter("default", ProteonbWarning)  # A cell that is run again then warns again.
        return log

    def __call__(
        self, message: Warning | str, category: type[Warning], *args: object, **kwargs: object
    ) -> None:
        if issubclass(category, ProteonbWarning):
            self.messages.append(str(message))
        self._show(message, category, *args, **kwargs)
