"""Many reports in parallel, with an index page."""

from __future__ import annotations

import hashlib
import json
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import closing, suppress
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from proteonb import __version__, methods
from proteonb._core.files import PathLike, write_text
from proteonb._core.history import plain
from proteonb._core.messages import counted
from proteonb.errors import ProteonbError
from proteonb.numerics.jit import available_cores
from proteonb.numerics.progress import Listener, ignore, listening, track
from proteonb.report._inputs import files_in, map_texts
from proteonb.report._jobs import PATH_KEYS, Job, load_jobs
from proteonb.report._page import page
from proteonb.report._render import render
from proteonb.report._source import checksum
from proteonb.workflow import stated_settings

_RECORD = ".finished.json"
_EARLIER = "earlier report"
JobOutcome = dict[str, str]


def batch(
    jobs: PathLike,
    output: PathLike | None = None,
    *,
    force: bool = False,
    workers: int | None = None,
    executor: Any = None,
) -> pd.DataFrame:
    """Render a report for each data set, contrast and workflow of a YAML file, and an ``index.html``.

    A job that fails does not stop the rest. One that is finished runs again only if its settings, the
    content of its files or proteonb's version changed, or its output is gone.

    Parameters
    ----------
    jobs
        The jobs file; the docs page on reports describes it.
    output
        The folder to write to; by default the file's ``output``, or ``reports`` beside it.
    force
        Run finished jobs again.
    workers
        How many reports to render at once; by default one per core.
    executor
        A ``dask.distributed`` client, whose workers must see the same files, in place of local work.

    Returns
    -------
    pandas.DataFrame
        A row per job, by its folder: ``dataset``, ``contrast``, ``workflow``, ``status`` (``"done"``,
        ``"up to date"`` or ``"failed"``), ``finding`` and ``error``.

    Examples
    --------
    >>> import pathlib, tempfile, proteonb as pn
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "jobs.yaml"
    >>> _ = path.write_text("datasets: {liver: absent.txt}")
    >>> pn.report.batch(path)["status"].tolist()
    ['failed']
    """
    methods.Parameter(kind=int, minimum=1).check(workers, "workers")
    listed, default_output = load_jobs(jobs)
    folder = Path(output or default_output).expanduser().absolute()
    outcomes: dict[str, JobOutcome] = {}
    try:
        with closing(_run_all(listed, folder, force, workers or available_cores(), executor)) as finishing:
            for name, outcome in track(finishing, "Reports", len(listed)):
                outcomes[name] = outcome
    finally:
        rows = [
            {
                "dataset": job.dataset,
                "contrast": job.contrast,
                "workflow": job.workflow,
                "status": "",
                "finding": "",
                "error": "",
            }
            | (outcomes.get(job.folder) or _not_run(folder / job.folder))
            for job in listed
        ]
        table = pd.DataFrame(rows, pd.Index([job.folder for job in listed], name="job"))
        write_text(folder / "index.html", _index_page(table))
    table.attrs["index"] = str(folder / "index.html")
    return table


def _run_all(
    jobs: Sequence[Job], folder: Path, force: bool, workers: int, executor: Any
) -> Generator[tuple[str, JobOutcome], None, None]:
    stop = threading.Event()

    def listen(label: str, done: int, total: int | None) -> None:
        if stop.is_set():
            raise KeyboardInterrupt

    def run_here(job: Job) -> JobOutcome:
        return _run(job, folder, force, listen)

    # Each report has a kernel process of its own, so threads are enough to keep the cores busy.
    with ThreadPoolExecutor(workers) as threads:
        if executor is None:
            futures = {threads.submit(run_here, job): job for job in jobs}
        else:
            remote = executor if isinstance(executor, Executor) else executor.get_executor(pure=False)
            futures = {remote.submit(_run, job, folder, force): job for job in jobs}
        try:
            for future in as_completed(futures):
                failure = future.exception()
                yield futures[future].folder, _failed(failure) if failure else future.result()
        finally:
            stop.set()
            for future in futures:
                future.cancel()


def _not_run(folder: Path) -> JobOutcome:
    """Describe a job that an interrupted batch did not finish. An earlier report of it is still whole."""
    if not (folder / "report.html").is_file():
        return {"status": "not run"}
    with suppress(OSError, ValueError, KeyError, TypeError):
        return {"status": _EARLIER, "finding": json.loads((folder / _RECORD).read_bytes())["finding"]}
    return {"status": _EARLIER}


def _failed(error: BaseException) -> JobOutcome:
    return {
        "status": "failed",
        "error": str(error) if isinstance(error, ProteonbError) else f"{type(error).__name__}: {error}",
    }


def _run(job: Job, output: Path, force: bool, listener: Listener = ignore) -> JobOutcome:
    folder, arguments = output / job.folder, dict(job.arguments)
    try:
        for plugin in arguments.get("plugins") or ():
            methods.load_plugin(plugin)
        arguments["workflow"] = stated_settings(arguments["workflow"])
        fingerprint = _fingerprint(arguments)
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads((folder / _RECORD).read_text(encoding="utf-8"))
            if (
                not force
                and record["fingerprint"] == fingerprint
                and all((folder / name).exists() for name in record["files"])
            ):
                return {"status": "up to date", "finding": record["finding"]}
        # Delete the completion record first, so that an interrupted job is not taken as finished.
        (folder / _RECORD).unlink(missing_ok=True)
        with listening(listener):
            report = render(arguments.pop("table"), folder, progress=False, **arguments)
        finding = report._gist
        files = [path.relative_to(folder).as_posix() for path in report.files]
        write_text(
            folder / _RECORD, json.dumps({"fingerprint": fingerprint, "files": files, "finding": finding})
        )
    except Exception as error:
        return _failed(error)
    return {"status": "done", "finding": finding}


def _fingerprint(arguments: dict[str, Any]) -> str:
    """Identify a job by its settings and its files' content, which moving or touching does not change."""
    described = {**arguments, "version": __version__}
    for key in PATH_KEYS:
        paths = described.get(key) or []
        described[key] = [_digest(Path(path)) for path in ([paths] if isinstance(paths, str) else paths)]
    if gene_sets := described.get("gene_sets"):  # A file, or else a column's name.
        described["gene_sets"] = _digest(Path(gene_sets)) or gene_sets
    if annotations := described.get("annotations"):  # Files and folders, or else an organism.
        paths = [Path(item) for item in annotations if Path(item).is_absolute()]
        digests = [_digest(each) for path in paths for each in [path, *sorted(path.rglob("*"))]]
        described["annotations"] = [item for item in annotations if Path(item) not in paths] + digests
    if parameters := described.get("parameters"):
        files = {str(path): _digest(path) for path in files_in(parameters) if path.is_absolute()}
        described["parameters"] = map_texts(parameters, lambda text: files.get(text, text))
    return hashlib.sha256(json.dumps(plain(described), sort_keys=True).encode()).hexdigest()


def _digest(path: Path) -> str:
    return f"{path.name}:{checksum(path)}" if path.is_file() else ""  # Rendering says what is wrong.


def _index_page(table: pd.DataFrame) -> str:
    rows = []
    for folder, job in table.iterrows():
        link = f'<b class="failed">{job["status"]}</b>'
        if job["status"] in ("done", "up to date"):
            link = f'<a href="{folder}/report.html">report</a>'
        elif job["status"] == _EARLIER:
            link = f'<a href="{folder}/report.html">{_EARLIER}</a>, may be out of date'
        cells = [*(escape(job[name]) for name in ("dataset", "contrast", "workflow")), link]
        cells.append(escape(job["finding"] or job["error"]).replace("\n", "<br>"))
        rows.append("<tr>" + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>")
    header = "".join(
        f"<th>{name}</th>" for name in ("Data set", "Contrast", "Workflow", "Result", "Findings")
    )
    finished_jobs = int(table["status"].isin(["done", "up to date"]).sum())
    body = (
        f'<h1>Reports</h1><p class="caption">{finished_jobs:,} of {counted(len(table), "job")} finished.</p>'
        f'<table class="index"><thead><tr>{header}</tr></thead><tbody>{"".join(rows)}</tbody></table>'
    )
    return page("proteonb reports", body)
