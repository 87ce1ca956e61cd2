"""The Python that a report shows for repeating it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from proteonb.analysis import _code
from proteonb.analysis._input import options_read_with
from proteonb.analysis._request import Request
from proteonb.analysis._result import Result, provenance
from proteonb.dataset import Dataset
from proteonb.report._source import short_paths
from proteonb.workflow import Workflow

_FILES = ("table", "samples", "proteins", "protein_samples")


def script(source: Result | Workflow, parameters: Mapping[str, Any]) -> str:
    """Write the Python that repeats a report's analysis, for `Sections` to show. Files go by their names.

    Parameters
    ----------
    source
        The result of `proteonb.analyze`, or the workflow that was applied.
    parameters
        The report notebook's parameters, by name. If ``tested`` is False, a workflow's test is left out.

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.report.script(pn.Workflow(), {"table": "/data/liver.txt"}).splitlines()[1]
    "ds = pn.read('liver.txt')"
    """
    if isinstance(source, Result):
        made = provenance(source)
        reading = _reading(parameters, source.input, made.request.proteins)
        code = replace(made.source, reading=reading)
        request = made.request
        if annotations := parameters.get("annotations"):
            request = replace(request, annotations=[Path(each).name for each in annotations])
        return _code.script(code, request, source.plan, tested=not source.table.empty)
    request = Request.from_mapping({**parameters, "workflow": source}, planned=False)
    return _code.script(
        _code.SourceCode(_reading(parameters)), request, tested=parameters.get("tested", True)
    )


def _reading(
    parameters: Mapping[str, Any], raw: Dataset | None = None, proteins: Dataset | None = None
) -> tuple[str, ...]:
    paths = {name: value for name in _FILES if (value := parameters.get(name))}
    names = short_paths(
        path for value in paths.values() for path in ([value] if isinstance(value, str) else value)
    )
    files = {
        name: names[Path(value)] if isinstance(value, str) else [names[Path(path)] for path in value]
        for name, value in paths.items()
    }
    lines: tuple[str, ...] = (f"ds = pn.datasets.simulate({parameters.get('demo') or 'dia'!r}).dataset",)
    if "table" in files:
        options = options_read_with(raw) | (parameters.get("read_options") or {})
        lines = _code.reading_code(files["table"], files.get("samples"), options)
    if "proteins" in files:
        options = options_read_with(proteins) | (parameters.get("protein_read_options") or {})
        lines += _code.reading_code(files["proteins"], files.get("protein_samples"), options, "proteins")
    return lines
