"""Finding the shipped notebooks, and running one through papermill in this very environment."""

from __future__ import annotations

import logging
import sys
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

from proteonb import errors
from proteonb.numerics.progress import Listener, current_listener

KERNEL_COMMAND = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
_QUICK_START = (
    "--IPKernelApp.exec_lines=from proteonb._core import startup; startup.skip_iri_grammar(); del startup"
)


def notebooks_folder() -> Path:
    """Find the notebooks: inside the package once installed, beside it in a checkout."""
    package = Path(__file__).parent.parent
    return next(folder for folder in (package / "notebooks", package.parent / "notebooks") if folder.is_dir())


class _ThisPython(KernelSpecManager):
    """A stale "python3" kernel elsewhere on the machine would lack proteonb, or hold another version."""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        quiet = ["--HistoryManager.enabled=False", "--IPKernelApp.log_level=ERROR"]
        # The report's page draws the charts itself, so their pictures would only cost time.
        env = {"PROTEONB_CHART_IMAGES": "0", "PROTEONB_PROGRESS": "stderr"}
        return KernelSpec(language="python", argv=[*KERNEL_COMMAND, *quiet, _QUICK_START], env=env)


class _Watch:
    """Tells a listener of progress. If that raises, the kernel is killed, even in the middle of a cell."""

    def __init__(self, total: int) -> None:
        self._listener, self._done, self._total = current_listener(), 0, total
        self._kernels: list[AsyncKernelManager] = []
        self._over = threading.Event()
        self._stopped_by: BaseException | None = None

    def __enter__(self) -> _Watch:
        if self._listener:
            threading.Thread(target=self._poll, args=[self._listener], daemon=True).start()
        return self

    def __exit__(self, *_: Any) -> None:
        self._over.set()
        if self._stopped_by:
            raise self._stopped_by from None

    def cell_done(self, cell_index: int, **_: Any) -> None:
        self._done = cell_index + 1

    def kernel_class(self) -> type[AsyncKernelManager]:
        kernels = self._kernels

        class Kernel(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                super().__init__(kernel_spec_manager=_ThisPython(), **options)
                kernels.append(self)

        return Kernel

    def _poll(self, listener: Listener) -> None:
        while not self._over.wait(0.2):
            try:
                listener("Report", self._done, self._total)
            except BaseException as stop:
                self._stopped_by = stop
                for kernel in self._kernels:
                    if process := getattr(kernel.provisioner, "process", None):
                        process.kill()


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

    own_bar = progress and not current_listener()
    # papermill would log each parameter that a user's template reads without declaring it.
    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        # Neither paths nor cwd= are given: papermill reads braces in a path as fields, and changes the
        # directory of the whole process.
        with _Watch(len(notebook.cells) + 1) as watch:
            return papermill.execute_notebook(
                notebook,
                None,
                parameters=dict(parameters),
                kernel_name="python3",
                language="python",
                progress_bar={"desc": "Report", "leave": False} if own_bar else False,
                stderr_file=sys.stderr if own_bar else None,
                request_save_on_cell_execute=False,
                autosave_cell_every=0,
                kernel_manager_class=watch.kernel_class(),
                resources={"metadata": {"path": str(folder)}},
                iopub_timeout=120,
                start_timeout=180,
                on_cell_executed=watch.cell_done,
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
