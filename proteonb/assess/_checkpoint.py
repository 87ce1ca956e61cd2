"""Finished tasks on disk, under a name that only the same data and settings give."""

from __future__ import annotations

import hashlib
import inspect
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

import cloudpickle
import numpy as np

from proteonb._core import layers
from proteonb._core.files import PathLike
from proteonb._core.messages import listing, warn
from proteonb.assess._job import RankingJob, Results, Scores, Task
from proteonb.errors import WriteError

# In version 2 a line also states the version of its scores, and in version 3 it has a checksum.
FORMAT_VERSION = 3
# Raise it when a method or a score changes its numbers, so that old and new ones are never mixed.
_SCORING_VERSION = 3


class Checkpoint:
    """A JSON Lines file in a folder, with one line per task. Without a folder, nothing is kept."""

    def __init__(self, folder: PathLike | None, job: RankingJob, settings: Mapping[str, object]) -> None:
        self.results: Results = {}
        self._path = (
            Path(folder, f"ranking-{_fingerprint(job, settings)}.jsonl").expanduser() if folder else None
        )
        if self._path is None:
            return
        if self._path.is_file():
            for task, scores in read(self._path):
                self._keep(task, scores)
        else:
            _report_outdated(self._path.parent)
        self._append("")  # Fails now if the folder is unusable, and ends a line that a kill cut short.

    def add(self, task: Task, scores: list[Scores]) -> None:
        """Record a finished task."""
        self._keep(task, scores)
        if self._path:
            versions = {"format_version": FORMAT_VERSION, "scoring_version": _SCORING_VERSION}
            entry = {**versions, "task": task, "scores": scores}
            self._append(json.dumps({**entry, "checksum": _checksum(entry)}))

    def _keep(self, task: Task, scores: list[Scores]) -> None:
        for index, row in zip(task.workflows, scores, strict=True):
            self.results[task.kind, task.number, index] = row

    def _append(self, line: str) -> None:
        if self._path is None:
            return
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a", encoding="utf-8") as file:
                file.write(line + "\n")
        except OSError as error:
            raise WriteError(
                f"Could not write a checkpoint in {self._path.parent}: {error.strerror}. Name a writable "
                "folder."
            ) from error


def read(path: Path) -> Iterator[tuple[Task, list[Scores]]]:
    """Yield a file's finished tasks. A damaged line is passed over, so that its task is done again."""
    for line in path.read_bytes().splitlines():
        with suppress(ValueError, KeyError, TypeError):
            entry = json.loads(line)
            kind, number, workflows = entry["task"]
            has_checksum = "checksum" in entry or entry["format_version"] >= 3
            if has_checksum and entry.pop("checksum") != _checksum(entry):
                continue
            if entry["format_version"] <= FORMAT_VERSION and len(entry["scores"]) == len(workflows):
                yield Task(kind, number, tuple(workflows)), entry["scores"]


def _checksum(entry: Mapping[str, object]) -> str:
    return hashlib.sha256(json.dumps(entry).encode()).hexdigest()[:16]


def _report_outdated(folder: Path) -> None:
    """Say why a ranking starts afresh beside checkpoints of an earlier version. They are left as they are."""
    outdated = [path.name for path in sorted(folder.glob("ranking-*.jsonl")) if _is_outdated(path)]
    if outdated:
        warn(
            f"An earlier version of proteonb wrote {listing(outdated, 3)} in {folder}, and the scores have "
            "been corrected since. That work is kept but set aside, and the ranking is recomputed."
        )


def _is_outdated(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        for line in file:
            with suppress(ValueError, AttributeError, TypeError):
                return json.loads(line).get("scoring_version", 1) < _SCORING_VERSION
    return False


def _fingerprint(job: RankingJob, settings: Mapping[str, object]) -> str:
    comparison, ds = job.comparison, job.comparison.ds
    digest = hashlib.sha256()
    for matrix in [*layers.matrices(ds).values(), np.zeros(0) if job.expected is None else job.expected]:
        digest.update(np.ascontiguousarray(matrix).data)
    described = [
        _SCORING_VERSION,
        [ds.level, ds.scale, ds.groups, layers.feature_table(ds).to_csv(), layers.sample_table(ds).to_csv()],
        [comparison.pair, comparison.formula, comparison.covariates, job.fdr, job.splits, job.seed, settings],
        [job.exhaustive],
        [workflow.to_dict() for workflow in job.workflows],
        [_identity(method.function, set()) for method in job.own_methods],
    ]
    digest.update(repr(described).encode())
    return digest.hexdigest()[:24]


def _identity(value: object, visited: set[int]) -> object:
    """Describe a user's function by its code and all that it refers to, but not by the cell it stands in."""
    if inspect.ismodule(value) or id(value) in visited:
        return getattr(value, "__name__", "")
    if inspect.iscode(value):
        return [value.co_code, value.co_names, [_identity(constant, visited) for constant in value.co_consts]]
    if inspect.isfunction(value) and "site-packages" not in value.__code__.co_filename:
        visited.add(id(value))
        used = inspect.getclosurevars(value)
        referred = sorted({**used.globals, **used.nonlocals}.items())
        parts = [value.__code__, value.__defaults__, *(item for _, item in referred)]
        return [_identity(part, visited) for part in parts]
    return hashlib.sha256(cloudpickle.dumps(value)).hexdigest()
