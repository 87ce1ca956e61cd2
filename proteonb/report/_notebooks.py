"""Finding the shipped notebooks, and running one through papermill in this very environment."""

from __future__ import annotations

import logging
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

from proteonb import errors
from proteonb._core.progress import current_listener


def notebooks_folder() -> Path:
    """Find the notebooks: inside the package once installed, beside it in a checkout."""
    package = Path(__file__).parent.parent
    return next(folder for folder in (package / "notebooks", package.parent / "notebooks") if folder.is_dir())


class _ThisPython(KernelSpecManager):
    """A stale "python3" kernel elsewhere on the machine would lack proteonb, or hold another version."""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        quiet = ["--HistoryManager.enabled=False", "--IPKernelApp.log_level=ERROR"]
        return KernelSpec(language="python", argv=command + quiet)


class _Kernel(AsyncKernelManager):
    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_spec_manager=_ThisPython(), **options)


def load(path: Path) -> nbformat.NotebookNode:
    """Read a template, which must have a cell tagged "parameters"."""
    try:
        notebook = nbformat.read(path, as_version=4)
    except (OSError, ValueError, AttributeError, nbformat.ValidationError) as error:
        raise errors.ReadError(f"Could not read the template {path} as a notebook: {error}") from error
    if not any("parameters" in cell.metadata.get("tags", []) for cell in notebook.cells):
        raise errors.ReportError(
            f"The template {path} has no cell tagged 'parameters', so it would ignore its input."
        )
    return notebook


def execute(
    notebook: nbformat.NotebookNode, parameters: Mapping[str, Any], folder: Path, *, progress: bool = False
) -> nbformat.NotebookNode:
    """Run a notebook with `folder` as its working directory. A user's mistake in it is raised again here."""
    import papermill

    listener, total = current_listener(), len(notebook.cells) + 1

    def tell(cell_index: int, **_: Any) -> None:
        if listener:
            listener("Report", cell_index + 1, total)

    # papermill would log each parameter that a user's template chose not to declare.
    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        # Neither paths nor cwd= are given: papermill reads braces in a path as fields, and changes the
        # directory of the whole process.
        return papermill.execute_notebook(
            notebook,
            None,
            parameters=dict(parameters),
            kernel_name="python3",
            language="python",
            progress_bar={"desc": "Report", "leave": False} if progress and not listener else False,
            stderr_file=sys.stderr if progress and not listener else None,
            request_save_on_cell_execute=False,
            autosave_cell_every=0,
            kernel_manager_class=_Kernel,
            resources={"metadata": {"path": str(folder)}},
            iopub_timeout=120,
            start_timeout=180,
            on_cell_executed=tell,
            shutdown_kernel="immediate",
        )
    except papermill.PapermillExecutionError as failure:
        if failure.ename in errors.__all__ and failure.ename != "ProteonbWarning":
            raise getattr(errors, failure.ename)(failure.evalue) from None
        raise errors.ReportError(
            f"The notebook failed with {failure.ename}: {failure.evalue}\nin this cell:\n{failure.source}"
        ) from failure
    except RuntimeError as failure:
        if "kernel" not in str(failure).casefold():
            raise
        raise errors.ReportError(
            f"The notebook's kernel stopped ({failure}). It may have run out of memory."
        ) from failure
