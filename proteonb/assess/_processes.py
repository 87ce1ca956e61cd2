"""Local processes that work beside the caller.

A new process takes a second or two to import its libraries. The caller does not wait for that: it starts on
the tasks itself, and each process joins in when it is ready.
"""

from __future__ import annotations

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue

import cloudpickle
import psutil
from loky import ProcessPoolExecutor

from proteonb.assess._job import RankingJob, Scores, Task, run_packed
from proteonb.errors import Message, ProteonbError

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class LocalProcesses:
    """So many processes, this one included. Each other one is fed by a thread, and replaced if it dies."""

    def __init__(self, number: int) -> None:
        self._number = number
        self._waiting: SimpleQueue[Task | None] = SimpleQueue()
        self._finished: SimpleQueue[tuple[Task, list[Scores]] | BaseException] = SimpleQueue()
        self._pools: list[ProcessPoolExecutor] = []
        self._lock, self._closed = threading.Lock(), False

    def __enter__(self) -> LocalProcesses:
        for _ in range(self._number - 1):
            self._start_process()
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closed = True
        for pool in self._pools:
            self._waiting.put(None)
            pool.shutdown(kill_workers=True)

    def take_on(self, job: RankingJob) -> Callable[[Sequence[Task]], Iterator[tuple[Task, list[Scores]]]]:
        """Send the job to the processes, and give the function that runs its tasks."""
        # A crash in a user's own method must not take the notebook with it.
        works_here = self._number == 1 or not job.own_methods
        if not works_here:
            self._start_process()
        packed = cloudpickle.dumps(job) if self._pools else b""
        for pool in list(self._pools):
            threading.Thread(target=self._feed, args=(pool, packed), daemon=True).start()
        return partial(self._run, job, works_here)

    def _run(
        self, job: RankingJob, works_here: bool, tasks: Sequence[Task]
    ) -> Iterator[tuple[Task, list[Scores]]]:
        for task in tasks:
            self._waiting.put(task)
        for _ in tasks:
            if works_here and self._finished.empty() and (own := self._take_waiting()):
                self._finished.put((own, job.run(own)))
            outcome = self._next_finished()
            if isinstance(outcome, BaseException):
                raise outcome
            yield outcome

    def _take_waiting(self) -> Task | None:
        try:
            return self._waiting.get_nowait()
        except Empty:
            return None

    def _next_finished(self) -> tuple[Task, list[Scores]] | BaseException:
        while True:
            with suppress(Empty):  # On Windows, Ctrl-C cannot end a wait without a timeout.
                return self._finished.get(timeout=0.5)

    def _start_process(self) -> ProcessPoolExecutor:
        # loky, unlike multiprocessing, works from a notebook and from a script without a main guard.
        with self._lock:
            if self._closed:
                raise BrokenExecutor
            pool = ProcessPoolExecutor(1, initializer=_prepare, initargs=(os.getpid(),), env=_ONE_THREAD)
            self._pools.append(pool)
            pool.submit(int)  # A process starts only with its first call.
        return pool

    def _feed(self, pool: ProcessPoolExecutor, packed: bytes) -> None:
        try:
            # An empty task loads the libraries, so that no real one waits for them. If the process dies of
            # it, the first real task replaces the process.
            with suppress(BrokenExecutor):
                pool.submit(run_packed, packed, Task("real", 0, ())).result()
            while task := self._waiting.get():
                try:
                    scores = pool.submit(run_packed, packed, task).result()
                except BrokenExecutor:
                    pool = self._start_process()
                    scores = pool.submit(run_packed, packed, task).result()
                self._finished.put((task, scores))
        except BrokenExecutor:
            message = Message(
                "A worker process died, and so did its replacement, perhaps for lack of memory.",
                "Run again with fewer workers=; a checkpoint keeps what is done.",
            )
            self._finished.put(ProteonbError(message))
        except BaseException as error:
            self._finished.put(error)


def _prepare(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the parent ends us.
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()


def _end_with(parent: int) -> None:
    """A killed parent, as in a kernel's restart, cannot end its workers, which would wait for ever."""
    while psutil.pid_exists(parent):
        time.sleep(1)
    os._exit(1)
