"""The Python that a report shows for repeating it."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from proteonb.analysis import Result
from proteonb.report._source import short_paths
from proteonb.workflow import Workflow

_QUESTION = ("contrast", "design", "covariates", "term", "by")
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
    lines = ["import proteonb as pn", *_reading(parameters)]
    if isinstance(source, Result):
        own = source.code.splitlines()
        return "\n".join(
            [*lines, *(line for line in own if not line.startswith((lines[0], "ds = pn.read(")))]
        )
    lines += [f"workflow = pn.{source!r}", "ds = workflow.apply(ds)"]
    if parameters.get("tested", True):
        question = {name: parameters[name] for name in _QUESTION if parameters.get(name)}
        lines.append(f"table = workflow.test_processed(ds{_keywords(question)})")
    return "\n".join(lines)


def _reading(parameters: Mapping[str, Any]) -> list[str]:
    paths = {name: value for name in _FILES if (value := parameters.get(name))}
    names = short_paths(
        path for value in paths.values() for path in ([value] if isinstance(value, str) else value)
    )
    files = {
        name: names[Path(value)] if isinstance(value, str) else [names[Path(path)] for path in value]
        for name, value in paths.items()
    }

    def call(table: str, sheet: str, options: str) -> str:
        given = {"samples": files[sheet]} if sheet in files else {}
        return f"pn.read({files[table]!r}{_keywords(given | (parameters.get(options) or {}))})"

    lines = [f"ds = pn.datasets.simulate({parameters.get('demo') or 'dia'!r}).dataset"]
    if "table" in files:
        lines = [f"ds = {call('table', 'samples', 'read_options')}"]
    if "proteins" in files:
        lines.append(f"proteins = {call('proteins', 'protein_samples', 'protein_read_options')}")
    return lines


def _keywords(options: Mapping[str, Any]) -> str:
    return "".join(f", {name}={value!r}" for name, value in options.items())
