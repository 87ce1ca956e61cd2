"""Running a job's tasks: here, on local processes, or on a user's executor or Dask cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

import cloudpickle

from proteonb.assess._job import RankingJob, Scores, Task, run_packed
from proteonb.assess._processes import LocalProcesses
from proteonb.errors import MethodError, ProteonbError

if TYPE_CHECKING:
    from distributed import Client, Future

# Yields each task with its scores, as it finishes.
Workers = Callable[[Sequence[Task]], Iterator[tuple[Task, list[Scores]]]]


@contextmanager
def workers(executor: Executor | Client | None, processes: int) -> Iterator[Callable[[RankingJob], Workers]]:
    """Start what will run the tasks, and stop whatever of it is ours at the end.

    The job is handed over later, so that new processes can start while it is being prepared.
    """
    if executor is None:
        with LocalProcesses(processes) as local:
            yield local.take_on
    elif isinstance(executor, Executor):
        yield lambda job: partial(_gather, executor, cloudpickle.dumps(job))
    elif type(executor).__module__.partition(".")[0] == "distributed":
        # A task, not scattered data: the scheduler can make it again if the worker that holds it dies.
        yield lambda job: partial(
            _gather_from_dask, executor, executor.submit(bytes, cloudpickle.dumps(job), pure=False)
        )
    else:
        raise MethodError(
            "executor= takes a dask.distributed Client or a concurrent.futures Executor, not "
            f"{type(executor).__name__}."
        )


def _gather(executor: Executor, packed: bytes, tasks: Sequence[Task]) -> Iterator[tuple[Task, list[Scores]]]:
    futures = {executor.submit(run_packed, packed, task): task for task in tasks}
    try:
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        for future in futures:
            future.cancel()


def _gather_from_dask(
    client: Client, remote: Future, tasks: Sequence[Task]
) -> Iterator[tuple[Task, list[Scores]]]:
    import distributed

    futures = {client.submit(run_packed, remote, tuple(task), pure=False): task for task in tasks}
    try:
        for future in distributed.as_completed(futures, loop=client.loop):
            yield futures[future], future.result()
    except distributed.KilledWorker as error:
        raise ProteonbError(
            f"One task killed worker after worker, perhaps for lack of memory: {error}"
        ) from error
    finally:
        client.cancel(list(futures))
