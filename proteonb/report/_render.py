"""Rendering one report into a folder, so that a failure leaves the earlier one whole."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from html import escape
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import quote

import nbformat
import pandas as pd

from proteonb import methods
from proteonb._core.files import PathLike
from proteonb._core.history import plain
from proteonb._core.messages import check_choice, listing
from proteonb.analysis import Result
from proteonb.analysis._request import DEFAULTS, OPTIONS, Request, refuse_unknown, with_options
from proteonb.analysis._result import hit_rule, provenance, with_hit_rule
from proteonb.dataset import Dataset
from proteonb.datasets import KINDS
from proteonb.errors import MethodError, ReportError, SampleError
from proteonb.report import _notebooks
from proteonb.report._inputs import (
    annotations_for_notebook,
    existing,
    files_in,
    gene_sets_for_notebook,
    input_files,
    sheet_for_notebook,
    table_for_notebook,
    with_files_located,
)
from proteonb.report._lending import FINISHED, lending, own_methods
from proteonb.report._options import checked_read_options
from proteonb.report._page import notebook_page
from proteonb.report._publishing import publish, staging
from proteonb.report._source import logo_address
from proteonb.report._templates import Template, refuse_ignored
from proteonb.report._text import GIST_KEY
from proteonb.workflow import Workflow

Table = PathLike | Sequence[PathLike] | Dataset
Sheet: TypeAlias = PathLike | pd.DataFrame
PROPOSED_SHEET = "proposed_samples.csv"
# What a template gets for these if they were not given. For other options, and on a Page, its default holds.
_UNSET: dict[str, object] = {
    **dict.fromkeys(("table", "samples", "demo", "title")),
    **{name: DEFAULTS[name] for name in ("contrast", "design", "covariates", "fdr", "rank")},
    "workflow": {},
    "read_options": {},
    "plugins": [],
}
_OF_A_HIT = ("fdr", "tier", "min_log2fc")


@dataclass(frozen=True)
class Report:
    """A finished report. In a notebook it shows as a link to its page.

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

    def _repr_html_(self) -> str:
        """Show a link to the page, which Jupyter follows from the notebook's folder."""
        try:
            path = Path(os.path.relpath(self.html))
            address = quote(path.as_posix())
        except ValueError:  # On Windows, it is on another drive.
            path, address = self.html, self.html.absolute().as_uri()
        others = ", ".join(file.name for file in self.files if file.name != self.html.name)
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><a href="{address}" target="_blank">'
            f"<b>Open the report: {escape(str(path))}</b></a><div>Beside it: {escape(others)}</div></div>"
        )


@with_options()
def render(
    table: Table | Result | None,
    output: PathLike,
    *,
    samples: Sheet | None = None,
    title: str | None = None,
    demo: str | None = None,
    read_options: Mapping[str, object] | None = None,
    plugins: Sequence[PathLike] = (),
    template: PathLike | None = None,
    parameters: Mapping[str, object] | None = None,
    progress: bool = True,
    gene_sets: Mapping[str, Iterable[str]] | PathLike | None = None,
    facility: str | None = None,
    logo: PathLike | None = None,
    analyze: bool = False,
    proteins: Table | None = None,
    protein_samples: Sheet | None = None,
    protein_read_options: Mapping[str, object] | None = None,
    labels: Sequence[str] | None = None,
    **options: Any,
) -> Report:
    """Run the report notebook through papermill.

    It writes ``report.html``, ``report.ipynb``, ``results.xlsx``, ``differential.csv`` and ``dataset.h5ad``,
    which replace earlier files only once all of them are complete.

    Parameters
    ----------
    table
        What `proteonb.read` takes; or a Dataset, which is saved beside the report as ``input.h5ad``; or None
        with `demo` or with a template that needs none; or the result of `proteonb.analyze`, which is reported
        as it is, with its own FDR, tier and least fold change unless you give others.
    output
        The folder to write to.
    samples
        The sample sheet. Without one, the report shows quality only.
    title
        The report's heading.
    demo
        A kind of simulated data from ``pn.datasets.KINDS``, in place of a table.
    read_options
        Keywords for `proteonb.read`.
    plugins
        Python files that register your own methods. The notebook runs in a process of its own, and needs
        them unless it is given a finished result.
    template
        A published system's report: ``"ranking"``, ``"ion_bias"``, ``"chromatograms"``, ``"reporter_ions"``
        or ``"wspp"``. Or your own notebook, with a cell tagged ``parameters``; what it writes to its working
        directory is kept. An option that the template does not take is refused.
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
    proteins, protein_samples, protein_read_options
        With `analyze` and sites: the proteome to adjust them for, its sheet if it has other samples, and its
        keywords for `proteonb.read`.
    labels
        Genes or ids to name in the volcanoes, besides the strongest hits.
    **options

    Examples
    --------
    >>> import tempfile, proteonb as pn
    >>> ds = pn.datasets.simulate(n_proteins=100).dataset
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     report = pn.report.render(ds, folder, contrast=("B", "A"), progress=False)
    >>> report.html.name, "between B and A" in report.summary
    ('report.html', True)
    """
    chosen = Template.read(template)
    # A template without a demo may take its input from `parameters`.
    if (table is None) == (demo is None) and (demo or "demo" in chosen.parameters):
        raise ReportError("Give either a table to report on or a demo, and not both.")
    check_choice("demo", demo or KINDS[0], KINDS)
    refuse_unknown("render", options, OPTIONS)
    if logo:
        logo_address(logo)
    for path in plugins:
        methods.load_plugin(path)
    protein_read_options = checked_read_options(protein_read_options) or None
    of_proteome = {
        "proteins": proteins,
        "protein_samples": protein_samples,
        "protein_read_options": protein_read_options,
    }
    result = None
    if isinstance(table, Result):
        result = _as_finished(table, options, {"samples": samples, **of_proteome})
        request, table = provenance(result).request, result.input
        proteins = request.proteins
        if annotated := provenance(result).annotated:
            request = replace(request, annotations=annotated.matching.annotations)
    else:
        request = Request.from_mapping(options, planned=analyze)
        refuse_misplaced(request, {} if analyze else of_proteome)
        _refuse_unknown_methods(request, has_plugins=bool(plugins))
    if chosen.has_page:
        parameters = with_files_located(parameters or {}, Path(), are_inputs=True)
    folder = Path(output).expanduser()
    with staging(folder) as stage:
        settings = {
            **request.to_mapping(),
            "analyze": request.planned or None,
            "table": table_for_notebook(table, stage / "input.h5ad"),
            "samples": sheet_for_notebook(samples, stage / "input_samples.csv"),
            "demo": demo,
            "title": title,
            "read_options": checked_read_options(read_options),
            "plugins": [existing(path) for path in plugins],
            "proteins": table_for_notebook(proteins, stage / "input_proteins.h5ad"),
            "protein_samples": sheet_for_notebook(protein_samples, stage / "input_protein_samples.csv"),
            "protein_read_options": protein_read_options,
            "gene_sets": gene_sets_for_notebook(gene_sets, stage / "input_gene_sets.gmt"),
            "annotations": annotations_for_notebook(request.annotations, stage / "input_annotations.npz"),
            "labels": [labels] if isinstance(labels, str) else list(labels or ()) or None,
            "facility": facility,
            "logo": existing(logo) if logo else None,
        }
        # The title also names the page, and a demo only says that there is no table. A lent result brings its
        # options along, so the template need not know them.
        excused = ["title", "demo", *(() if result is None else OPTIONS)]
        settings = _taken_by(chosen, plain(settings), excused)
        refuse_ignored(parameters or {}, chosen.parameters, chosen.parameters)
        if result is not None and not chosen.has_page:
            settings["finished"] = FINISHED
        with lending(result, stage), _keeping_proposal(stage, folder) as proposal:
            executed = _notebooks.execute(
                chosen.notebook, plain(settings | dict(parameters or {})), stage, progress=progress
            )
        summary, gist = _findings(executed)
        heading = title or summary.partition("\n")[0] or "proteonb report"
        (stage / "report.html").write_text(notebook_page(executed, heading), encoding="utf-8")
        nbformat.write(executed, stage / "report.ipynb")
        inputs = input_files(
            table,
            samples,
            chosen.path,
            proteins,
            protein_samples,
            gene_sets,
            logo,
            files_in(parameters) if chosen.has_page else (),
        )
        written = publish(stage, folder, inputs)
    return Report(folder / "report.html", written, "\n".join([summary, *proposal]), gist)


def _as_finished(result: Result, options: Mapping[str, Any], inputs: Mapping[str, object]) -> Result:
    """Give a result with the hits that the options ask for. Nothing else about it can be changed."""
    asked = Request.from_mapping(options)
    given = [name for name in asked.to_mapping() if name not in _OF_A_HIT]
    if given := [*given, *(name for name, value in inputs.items() if value is not None)]:
        raise ReportError(f"A finished result is reported as it is, so it takes no {listing(given)}.")
    changes = {name: getattr(asked, name) for name in _OF_A_HIT if name in options}
    return with_hit_rule(result, replace(hit_rule(result), **changes))


def refuse_misplaced(request: Request, of_analysis: Mapping[str, object] | None = None) -> None:
    """Raise if an option was given that the request's route would ignore."""
    given = [
        *request.misplaced(),
        *(name for name, value in (of_analysis or {}).items() if value is not None),
    ]
    if given and request.planned:
        raise ReportError(f"An analysis takes no {listing(given)}. Put them in its design.")
    if given:
        raise ReportError(
            f"Only an analysis takes {listing(given)}. Use `proteonb analyze`, or analyze=True."
        )


def _refuse_unknown_methods(request: Request, *, has_plugins: bool) -> None:
    own = own_methods(Workflow.resolve(request.workflow or {}))
    if own and not has_plugins:
        raise MethodError(
            f"A report runs in a process of its own, which does not know your method {own[0].name!r}. Put "
            "its registration in a Python file, and pass that as plugins=[...]."
        )


def _taken_by(
    template: Template, settings: Mapping[str, object], excused: Collection[str]
) -> dict[str, object]:
    """Give the settings that a template takes, and refuse those that it would ignore."""
    given = {name: value for name, value in settings.items() if value not in (None, _UNSET.get(name))}
    refuse_ignored([name for name in given if name not in excused], template.parameters, template.parameters)
    values = {"output": ".", **given} if template.has_page else {**_UNSET, **given}
    return {name: value for name, value in values.items() if name in template.parameters}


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


def _findings(notebook: nbformat.NotebookNode) -> tuple[str, str]:
    """Give the text of the cells tagged "findings", and the gist that their outputs declare."""
    cells = (cell for cell in notebook.cells if "findings" in cell.metadata.get("tags", []))
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    texts = (output.get("data", {}).get("text/plain", "") for output in outputs)
    gists = (output.get("metadata", {}).get(GIST_KEY) for output in outputs)
    return "\n".join(texts), "\n".join(filter(None, gists))
