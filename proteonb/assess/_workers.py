"""Running a job's tasks: here, on local processes, or on a user's executor or Dask cluster."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, as_completed
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, Protocol

import cloudpickle
import psutil

from proteonb.assess._job import Job, Scores, Task
from proteonb.errors import MethodError, ProteonbError

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_worker_job: Job | None = None


class Workers(Protocol):
    def __call__(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, list[Scores]]]:
        """Yield each task with its scores, as it finishes."""


@contextmanager
def workers(job: Job, executor: Any, processes: int) -> Iterator[Workers]:
    """Start what will run the tasks, and stop whatever of it is ours at the end."""
    if executor is None and processes <= 1:
        yield lambda tasks: ((task, job.run(task)) for task in tasks)
    elif executor is None:
        with _local_pool(job, processes) as pool:
            yield lambda tasks: _gather({pool.submit(_run_installed, task): task for task in tasks})
    elif isinstance(executor, Executor):
        packed = cloudpickle.dumps(job)
        yield lambda tasks: _gather({executor.submit(_run_packed, packed, task): task for task in tasks})
    elif type(executor).__module__.partition(".")[0] == "distributed":
        # A task, not scattered data: the scheduler can make it again if the worker that holds it dies.
        remote = executor.submit(bytes, cloudpickle.dumps(job), pure=False)
        yield lambda tasks: _gather_from_dask(executor, remote, tasks)
    else:
        raise MethodError(
            "executor= takes a dask.distributed Client or a concurrent.futures Executor, not "
            f"{type(executor).__name__}."
        )


@contextmanager
def _local_pool(job: Job, processes: int) -> Iterator[Executor]:
    # loky, unlike multiprocessing, works from a notebook and from a script without a main guard.
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(
        processes, initializer=_install, initargs=(cloudpickle.dumps(job), os.getpid()), env=_ONE_THREAD
    )
    try:
        yield pool
    except BrokenExecutor as error:
        raise ProteonbError(
            "A worker process died, perhaps for lack of memory. Run again with fewer workers=; a checkpoint "
            "keeps what is done."
        ) from error
    finally:
        pool.shutdown(kill_workers=True)


def _install(packed: bytes, parent: int) -> None:
    global _worker_job
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the parent ends us.
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()
    _worker_job = cloudpickle.loads(packed)


def _end_with(parent: int) -> None:
    """A killed parent, as in a kernel's restart, cannot end its workers, which would wait for ever."""
    while psutil.pid_exists(parent):
        time.sleep(1)
    os._exit(1)


def _run_installed(task: Task) -> list[Scores]:
    assert _worker_job is not None
    return _worker_job.run(task)


_unpack = lru_cache(maxsize=1)(cloudpickle.loads)


def _run_packed(packed: bytes, task: Task) -> list[Scores]:
    return _unpack(packed).run(Task(*task))


def _gather(futures: dict[Any, Task]) -> Iterator[tuple[Task, list[Scores]]]:
    try:
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        for future in futures:
            future.cancel()


def _gather_from_dask(client: Any, remote: Any, tasks: Sequence[Task]) -> Iterator[tuple[Task, list[Scores]]]:
    import distributed

    futures = {client.submit(_run_packed, remote, tuple(task), pure=False): task for task in tasks}
    try:
        for future in distributed.as_completed(futures, loop=client.loop):
            yield futures[future], future.result()
    except distributed.KilledWorker as error:
        raise ProteonbError(
            f"One task killed worker after worker, perhaps for lack of memory: {error}"
        ) from error
    finally:
        client.cancel(list(futures))
