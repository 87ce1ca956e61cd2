"""Rendering one report into a folder, so that a failure leaves the earlier one whole."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd

from proteonb import methods
from proteonb._core.files import PathLike
from proteonb._core.history import plain
from proteonb._core.messages import check_choice
from proteonb.dataset import Dataset
from proteonb.datasets import KINDS
from proteonb.errors import MethodError, ReadError, ReportError
from proteonb.methods.internal import is_built_in
from proteonb.report import _notebooks
from proteonb.report._options import checked_read_options
from proteonb.report._page import notebook_page
from proteonb.report._publishing import publish, staging
from proteonb.report._text import GIST_KEY
from proteonb.workflow import Workflow, stated_settings


@dataclass(frozen=True)
class Report:
    """A finished report.

    Attributes
    ----------
    html
        The page to open.
    files
        Everything that was written.
    summary
        The findings as plain text: the output of the notebook's cell tagged ``findings``.
    """

    html: Path
    files: tuple[Path, ...]
    summary: str
    _gist: str = field(default="", repr=False)


def render(
    table: PathLike | Sequence[PathLike] | Dataset | None,
    output: PathLike,
    *,
    samples: PathLike | pd.DataFrame | None = None,
    contrast: Sequence[Any] | None = None,
    workflow: Workflow | Mapping[str, Any] | PathLike | None = None,
    design: str | None = None,
    covariates: Sequence[str] | None = None,
    fdr: float = 0.05,
    rank: bool = False,
    title: str | None = None,
    demo: str | None = None,
    read_options: Mapping[str, Any] | None = None,
    plugins: Sequence[PathLike] = (),
    template: PathLike | None = None,
    parameters: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> Report:
    """Run the report notebook through papermill.

    It writes ``report.html``, ``report.ipynb``, ``differential.csv`` and ``dataset.h5ad``, which replace
    earlier files only once all of them are complete.

    Parameters
    ----------
    table
        What `proteonb.read` takes; or a Dataset, which is saved beside the report as ``input.h5ad``; or None
        with `demo`.
    output
        The folder to write to.
    samples
        The sample sheet. Without one, the report shows quality only.
    contrast, design, covariates
        As in `proteonb.tl.differential`.
    workflow
        A Workflow; or settings, a name or a YAML file, which change the one that suits the data
        (`Workflow.default_for`).
    fdr
        The false discovery rate to accept.
    rank
        Rank workflows on the first contrast, use the winner, and also write ``ranking.csv``.
    title
        The report's heading.
    demo
        A kind of simulated data from ``pn.datasets.KINDS``, in place of a table.
    read_options
        Keywords for `proteonb.read`.
    plugins
        Python files that register your own methods. The notebook runs in a process of its own and needs them.
    template
        Your own notebook, with a cell tagged ``parameters``. What it writes to its working directory is kept.
    parameters
        Further parameters for that notebook.
    progress
        Whether to show a progress bar.

    Examples
    --------
    >>> import tempfile, proteonb as pn
    >>> ds = pn.datasets.simulate(n_proteins=100).dataset
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     report = pn.report.render(ds, folder, contrast=("B", "A"), progress=False)
    >>> report.html.name, "between B and A" in report.summary
    ('report.html', True)
    """
    if (table is None) == (demo is None):
        raise ReportError("Give either a table to report on or a demo, and not both.")
    check_choice("demo", demo or KINDS[0], KINDS)
    methods.Parameter(kind=float, minimum=0, maximum=1, default=0.05).check(fdr, "fdr")
    notebook = _notebooks.load(Path(template) if template else _notebooks.notebooks_folder() / "report.ipynb")
    settings = {
        "demo": demo,
        "contrast": contrast,
        "workflow": _workflow_settings(workflow, plugins),
        "design": design,
        "covariates": [covariates] if isinstance(covariates, str) else list(covariates or []) or None,
        "fdr": fdr,
        "rank": rank,
        "title": title,
        "read_options": checked_read_options(read_options),
        "plugins": [_existing(path) for path in plugins],
    }
    folder = Path(output).expanduser()
    with staging(folder) as stage:
        settings = {**_inputs(table, samples, stage), **settings, **(parameters or {})}
        executed = _notebooks.execute(notebook, plain(settings), stage, progress=progress)
        summary, gist = _findings(executed)
        heading = title or summary.partition("\n")[0] or "proteonb report"
        (stage / "report.html").write_text(notebook_page(executed, heading), encoding="utf-8")
        nbformat.write(executed, stage / "report.ipynb")
        written = publish(stage, folder, _input_files(table, samples, template))
    return Report(folder / "report.html", written, summary, gist)


def _workflow_settings(
    workflow: Workflow | Mapping[str, Any] | PathLike | None, plugins: Sequence[PathLike]
) -> dict[str, Any]:
    for path in plugins:
        methods.load_plugin(path)
    settings = stated_settings(workflow or {})
    checked = Workflow.from_dict(settings)
    for step in methods.STEPS:
        if (name := getattr(checked, step)) and not plugins and not is_built_in(methods.get(step, name)):
            raise MethodError(
                f"A report runs in a process of its own, which does not know your method {name!r}. Put its "
                "registration in a Python file, and pass that as plugins=[...]."
            )
    return settings


def _existing(path: PathLike) -> str:
    resolved = Path(path).expanduser().absolute()
    if not resolved.exists():
        raise ReadError(f"There is no file {os.fspath(path)}. Check the name and the folder.")
    return str(resolved)


def _inputs(table: Any, samples: Any, stage: Path) -> dict[str, Any]:
    """Give the notebook paths, saving beside it what exists only in memory."""
    if isinstance(table, Dataset):
        table.write(stage / "input.h5ad")
        source: Any = "input.h5ad"
    elif table is None or isinstance(table, str | os.PathLike):
        source = table and _existing(table)
    else:
        source = [_existing(path) for path in table]
    if isinstance(samples, pd.DataFrame):
        samples.to_csv(stage / "input_samples.csv", index=not isinstance(samples.index, pd.RangeIndex))
        return {"table": source, "samples": "input_samples.csv"}
    return {"table": source, "samples": samples and _existing(samples)}


def _input_files(table: Any, *others: Any) -> set[Path]:
    given = [*(table if isinstance(table, list | tuple) else [table]), *others]
    return {Path(path).expanduser().resolve() for path in given if isinstance(path, str | os.PathLike)}


def _findings(notebook: nbformat.NotebookNode) -> tuple[str, str]:
    """Give the text of the cells tagged "findings", and the gist that their outputs declare."""
    cells = (cell for cell in notebook.cells if "findings" in cell.metadata.get("tags", []))
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    texts = (output.get("data", {}).get("text/plain", "") for output in outputs)
    gists = (output.get("metadata", {}).get(GIST_KEY) for output in outputs)
    return "\n".join(texts), "\n".join(filter(None, gists))
