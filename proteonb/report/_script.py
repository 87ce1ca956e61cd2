"""The Python that a report shows for repeating it. Files go by name alone, as a report travels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from proteonb.analysis import Result
from proteonb.workflow import Workflow

_QUESTION = ("contrast", "design", "covariates", "term", "by")


def _reading_line(
    variable: str,
    table: str | Sequence[str] | None,
    samples: str | None,
    options: Mapping[str, Any],
    demo: str = "dia",
) -> str:
    """Give the line that reads a table, or simulates the demo."""
    if table is None:
        return f"{variable} = pn.datasets.simulate({demo!r}).dataset"
    names = Path(table).name if isinstance(table, str) else [Path(path).name for path in table]
    keywords = {"samples": Path(samples).name, **options} if samples else options
    return f"{variable} = pn.read({names!r}{_keywords(keywords)})"


def _keywords(options: Mapping[str, Any]) -> str:
    return "".join(f", {name}={value!r}" for name, value in options.items())


def script(source: Result | Workflow, parameters: Mapping[str, Any]) -> str:
    """Write the Python that repeats a report's analysis, for `Sections` to show.

    Parameters
    ----------
    source
        The result of `proteonb.analyze`, or the workflow that was applied.
    parameters
        The report notebook's parameters, by name.

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.report.script(pn.Workflow(), {"table": "/data/liver.txt"}).splitlines()[1]
    "ds = pn.read('liver.txt')"
    """
    given: dict[str, Any] = {
        name: value for name, value in parameters.items() if isinstance(value, str | list | dict) and value
    }
    reading = [
        _reading_line(
            "ds",
            given.get("table"),
            given.get("samples"),
            given.get("read_options", {}),
            given.get("demo", "dia"),
        )
    ]
    if isinstance(source, Workflow):
        question = {name: given[name] for name in _QUESTION if name in given}
        lines = ["import proteonb as pn", *reading, f"workflow = pn.{source!r}", "ds = workflow.apply(ds)"]
        if parameters.get("tested", True):
            lines.append(f"table = workflow.test_processed(ds{_keywords(question)})")
        return "\n".join(lines)
    if "proteins" in given:
        options = given.get("protein_read_options", {})
        reading.append(_reading_line("proteins", given["proteins"], given.get("protein_samples"), options))
    first, *rest = source.code.splitlines()
    rest = [line for line in rest if not line.startswith("ds = pn.read(")]
    return "\n".join([first, *reading, *rest])
