"""Rendering one report into a folder, so that a failure leaves the earlier one whole."""

from __future__ import annotations

import pickle
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import nbformat
import pandas as pd

from proteonb import methods
from proteonb._core.files import PathLike
from proteonb._core.history import plain
from proteonb._core.messages import check_choice, listing
from proteonb.analysis import Result
from proteonb.dataset import Dataset
from proteonb.datasets import KINDS
from proteonb.errors import MethodError, ReportError, SampleError
from proteonb.methods._registry import is_built_in
from proteonb.report import _notebooks
from proteonb.report._inputs import (
    existing,
    gene_sets_for_notebook,
    input_files,
    sheet_for_notebook,
    table_for_notebook,
)
from proteonb.report._options import checked_read_options
from proteonb.report._page import notebook_page
from proteonb.report._publishing import publish, staging
from proteonb.report._source import logo_address
from proteonb.report._text import GIST_KEY
from proteonb.workflow import Workflow, stated_settings

Table = PathLike | Sequence[PathLike] | Dataset
Sheet: TypeAlias = PathLike | pd.DataFrame
PROPOSED_SHEET = "proposed_samples.csv"
_FINISHED = ".result.pickle"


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
    table: Table | Result | None,
    output: PathLike,
    *,
    samples: Sheet | None = None,
    contrast: Sequence[Any] | str | None = None,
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
    term: str | None = None,
    by: str | None = None,
    gene_sets: Mapping[str, Iterable[str]] | PathLike | None = None,
    facility: str | None = None,
    logo: PathLike | None = None,
    analyze: bool = False,
    control: str | None = None,
    exclude: str | Sequence[str] | None = None,
    keep: str | Sequence[str] | None = None,
    proteins: Table | None = None,
    protein_samples: Sheet | None = None,
    protein_read_options: Mapping[str, Any] | None = None,
) -> Report:
    """Run the report notebook through papermill.

    It writes ``report.html``, ``report.ipynb``, ``results.xlsx``, ``differential.csv`` and ``dataset.h5ad``,
    which replace earlier files only once all of them are complete.

    Parameters
    ----------
    table
        What `proteonb.read` takes; or a Dataset, which is saved beside the report as ``input.h5ad``; or None
        with `demo`; or the result of `proteonb.analyze`, which is reported as it is.
    output
        The folder to write to.
    samples
        The sample sheet. Without one, the report shows quality only.
    contrast, design, covariates, term, by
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
    gene_sets
        A GMT file, a mapping, or the name of an annotation column. See `proteonb.tl.enrichment`.
    facility, logo
        The name and the picture (PNG, JPEG, GIF or SVG) of who made the report.
    analyze
        Run `proteonb.analyze`, which plans the workflow and the model and gives two tiers of calls. If it has
        to propose the groups, they are also written to ``proposed_samples.csv``, unless that file exists.
    control, exclude, keep
        With `analyze`, as in `proteonb.analyze`.
    proteins, protein_samples, protein_read_options
        With `analyze` and sites: the proteome to adjust them for, its sheet if it has other samples, and its
        keywords for `proteonb.read`.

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
    if logo:
        logo_address(logo)
    question = {"contrast": contrast, "design": design, "term": term, "by": by}
    plan: dict[str, Any] = {"control": control, "exclude": exclude, "keep": keep, "proteins": proteins}
    plan |= {
        "protein_samples": protein_samples,
        "protein_read_options": checked_read_options(protein_read_options) or None,
    }
    result = table if isinstance(table, Result) else None
    if isinstance(table, Result):
        others = {"samples": samples, "workflow": workflow, "covariates": covariates, "rank": rank or None}
        _refuse(question | plan | others, "A finished result is reported as it is, so it takes no {}.")
        question |= {name: table._arguments.get(name) for name in question}
        plan |= {name: table._arguments.get(name) for name in plan}
        workflow, analyze = table.workflow, True
        table = table.input
    if analyze:
        _refuse({"covariates": covariates or None}, "An analysis takes no {}. Put them in its design.")
    else:
        _refuse(plan, "Only an analysis takes {}. Use `proteonb analyze`, or analyze=True.")
    settings: dict[str, Any] = {
        "demo": demo,
        "contrast": question.pop("contrast"),
        "workflow": _workflow_settings(workflow, plugins),
        "design": question.pop("design"),
        "covariates": [covariates] if isinstance(covariates, str) else list(covariates or []) or None,
        "fdr": fdr,
        "rank": rank,
        "title": title,
        "read_options": checked_read_options(read_options),
        "plugins": [existing(path) for path in plugins],
    }
    folder = Path(output).expanduser()
    with staging(folder) as stage:
        settings["table"] = table_for_notebook(table, stage / "input.h5ad")
        settings["samples"] = sheet_for_notebook(samples, stage / "input_samples.csv")
        plan["proteins"] = table_for_notebook(plan["proteins"], stage / "input_proteins.h5ad")
        plan["protein_samples"] = sheet_for_notebook(protein_samples, stage / "input_protein_samples.csv")
        extras = {"gene_sets": gene_sets_for_notebook(gene_sets, stage / "input_gene_sets.gmt")}
        extras |= {"facility": facility, "logo": existing(logo) if logo else None}
        settings |= _declared(notebook, {"analyze": analyze or None, **question, **plan, **extras})
        with _handing_over(result, stage, settings), _keeping_proposal(stage, folder) as proposal:
            executed = _notebooks.execute(
                notebook, plain(settings | dict(parameters or {})), stage, progress=progress
            )
        summary, gist = _findings(executed)
        heading = title or summary.partition("\n")[0] or "proteonb report"
        (stage / "report.html").write_text(notebook_page(executed, heading), encoding="utf-8")
        nbformat.write(executed, stage / "report.ipynb")
        inputs = input_files(table, samples, template, proteins, protein_samples, gene_sets, logo)
        written = publish(stage, folder, inputs)
    return Report(folder / "report.html", written, "\n".join([summary, *proposal]), gist)


def _refuse(arguments: Mapping[str, Any], message: str) -> None:
    if given := [name for name, value in arguments.items() if value is not None]:
        raise ReportError(message.format(listing(given)))


def _declared(notebook: nbformat.NotebookNode, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Give the settings that have a value. A template that lacks one would ignore it, and so is refused."""
    source = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    given = {name: value for name, value in settings.items() if value is not None}
    if absent := [name for name in given if not re.search(rf"^{name}\b", source, re.MULTILINE)]:
        raise ReportError(
            f"The template has no parameter {listing(absent)}, and would ignore it. Start from the present "
            "report.ipynb, or add the parameter."
        )
    return given


@contextmanager
def _handing_over(result: Result | None, stage: Path, settings: dict[str, Any]) -> Iterator[None]:
    """Lend the notebook a finished result. Run again later, it repeats the analysis from its parameters."""
    if result is not None:
        (stage / _FINISHED).write_bytes(pickle.dumps(result))
        settings["finished"] = _FINISHED
    yield
    (stage / _FINISHED).unlink(missing_ok=True)


@contextmanager
def _keeping_proposal(stage: Path, folder: Path) -> Iterator[list[str]]:
    """Keep a sheet that the notebook proposed, also if it then fails. The list gets a line that says so."""
    remarks: list[str] = []

    def keep() -> None:
        proposed, target = stage / PROPOSED_SHEET, folder / PROPOSED_SHEET
        if not proposed.exists():
            return
        if target.exists():  # The user may have edited it.
            proposed.unlink()
            remarks.append(f"{target} was there already, and was not used. To use it, give it as the sheet.")
        else:
            proposed.replace(target)
            remarks.append(
                f"A sheet to check and edit is in {target}. Give it as the sample sheet next time."
            )

    try:
        yield remarks
    except SampleError as error:
        keep()
        raise SampleError(" ".join([str(error), *remarks])) from None
    finally:
        keep()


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


def _findings(notebook: nbformat.NotebookNode) -> tuple[str, str]:
    """Give the text of the cells tagged "findings", and the gist that their outputs declare."""
    cells = (cell for cell in notebook.cells if "findings" in cell.metadata.get("tags", []))
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    texts = (output.get("data", {}).get("text/plain", "") for output in outputs)
    gists = (output.get("metadata", {}).get(GIST_KEY) for output in outputs)
    return "\n".join(texts), "\n".join(filter(None, gists))
