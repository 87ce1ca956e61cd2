"""Running a ranking's rounds, and laying their scores out as a table."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from proteonb import methods
from proteonb.assess._checkpoint import Checkpoint
from proteonb.assess._job import Job, Scores, Task
from proteonb.assess._planting import Planter, expected_fdr, interval
from proteonb.assess._workers import Workers
from proteonb.errors import DataError
from proteonb.numerics import Array
from proteonb.numerics.progress import track

_SCREEN_ABOVE, _FINALISTS = 300, 40
Results = dict[tuple[str, int, int], Scores]


def score_all(
    job: Job, run: Workers, saved: Checkpoint, copies: int, default: int | None
) -> tuple[pd.DataFrame, Array]:
    """Give a row of scores per workflow, and criterion F's scores as workflows × copies."""
    results: Results = {}

    def finish(tasks: list[Task], label: str) -> None:
        for task, scores in track(
            run(todo := [task for task in tasks if task not in saved.done]), label, len(todo)
        ):
            saved.add(task, scores)
        for task in tasks:
            for index, row in zip(task.workflows, saved.done[task], strict=True):
                results[task.kind, task.number, index] = row

    everyone: Sequence[int] = range(len(job.workflows))
    tasks = job.tasks("real", [0], everyone)
    if job.planter and len(everyone) > _SCREEN_ABOVE:
        finish(tasks + job.tasks("screening", [0], everyone), "Screening workflows")
        # The copy that picks the finalists flatters them, so it does not count towards their scores.
        screened = _gather(results, "screening", "score", [0], len(everyone))[:, 0]
        leaders = np.argsort(-np.nan_to_num(screened, nan=-1), kind="stable")[:_FINALISTS].tolist()
        tasks, everyone = [], sorted({*leaders, *([] if default is None else [default])})
    if job.planter:
        tasks += job.tasks("planted", range(1, copies + 1), everyone)
        tasks += job.tasks("null", range(len(job.planter.nulls)), everyone)
    finish(tasks, "Ranking workflows")
    return _tabulate(job, results, copies)


def _gather(results: Results, kind: str, name: str, numbers: Sequence[int], size: int) -> Array:
    rows = [
        [results.get((kind, number, index), {}).get(name, np.nan) for number in numbers]
        for index in range(size)
    ]
    return np.array(rows, dtype=float)


def _tabulate(job: Job, results: Results, copies: int) -> tuple[pd.DataFrame, Array]:
    size = len(job.workflows)
    errors = [""] * size
    for (kind, _, index), row in results.items():
        if "error" in row and (kind == "real" or not errors[index]):
            errors[index] = row["error"] if kind == "real" else f"On a {kind} copy: {row['error']}"
    if all(errors):
        raise DataError(
            f"No workflow could be scored. The first, {job.workflows[0].describe()}, failed: {errors[0]}"
        )
    real = pd.DataFrame([results["real", 0, index] for index in range(size)]).drop(
        columns="error", errors="ignore"
    )
    per_copy, planted = _gather(results, "planted", "score", range(1, copies + 1), size), {}
    if job.planter:
        planted = _planted_columns(results, per_copy, job.planter)
    steps = {step: [getattr(each, step) or "none" for each in job.workflows] for step in methods.STEPS}
    settings = {
        "name": [each.name for each in job.workflows],
        **{
            step: names
            for step, names in steps.items()
            if step not in ("rollup", "batch") or set(names) != {"none"}
        },
        "min_fold_change": [each._params["test"].get("min_fold_change") or 1.0 for each in job.workflows],
    }
    columns = {
        "workflow": [each.describe() for each in job.workflows],
        **planted,
        **real,
        **settings,
        "error": errors,
    }
    return pd.DataFrame(columns), per_copy


def _planted_columns(results: Results, per_copy: Array, planter: Planter) -> dict[str, Array]:
    size, copies = per_copy.shape
    score, margin = interval(per_copy)
    columns = {"planted_score": score, "planted_low": score - margin, "planted_high": score + margin}
    for name in ("pauc", "power", "fdp"):
        columns[f"planted_{name}"] = _gather(results, "planted", name, range(1, copies + 1), size).mean(
            axis=1
        )
    if ("screening", 0, 0) in results:
        columns["screening_score"] = _gather(results, "screening", "score", [0], size)[:, 0]
    false_calls = _gather(results, "null", "n_calls", range(len(planter.nulls)), size)
    columns["null_calls"] = pd.DataFrame(false_calls).mean(axis=1).to_numpy()
    columns["null_fdr"] = expected_fdr(false_calls, planter.n_true)
    return columns
