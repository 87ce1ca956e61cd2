"""Work done off the kernel's thread, where only the newest request counts."""

from __future__ import annotations

import html
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

import ipywidgets as widgets

from proteonb._core.messages import silenced
from proteonb.errors import ProteonbError
from proteonb.numerics.progress import listening
from proteonb_widgets._explorer.words import for_people
from proteonb_widgets._panel_parts import Notice

T = TypeVar("T")
_UPDATE_SECONDS = 0.2


class _Superseded(BaseException):
    """Ends work that nobody waits for. Not an Exception, so that it is never taken for a method's failure."""


def _runs_inline() -> bool:
    """Colab may not deliver what a thread sends to the page."""
    return "google.colab" in sys.modules


class _PlainNotice(Notice):
    """A notice that advises no Python call."""

    def say(self, text: str, *, error: bool = False) -> None:
        super().say(for_people(text), error=error)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        with super().reporting():
            try:
                yield
            except ProteonbError as error:
                self.say(for_people(error), error=True)


class Lane(widgets.VBox):
    """Runs one job at a time, and shows that it is busy, or why the last job failed.

    A new job stops the running one at its next report of progress, and that one's result is never shown.
    With `patience`, a job waits that many seconds for a newer one, and so keeps out of the way of the charts.
    In a lane that `queues`, every job is finished in its turn.
    """

    def __init__(self, patience: float = 0, *, queues: bool = False) -> None:
        self.notice = _PlainNotice(_dom_classes=["pn-notice"])
        self._status = widgets.HTML()
        super().__init__([self._status, self.notice], _dom_classes=["pn-lane"])
        self._patience, self._awaited = patience, threading.Event()
        self._pool = ThreadPoolExecutor(1, thread_name_prefix="proteonb")
        self._lock = threading.RLock()
        self._newest = self._running = self._oldest_wanted = 0
        self._queues, self._was_stopped = queues, False
        self._future: Future[None] | None = None

    @property
    def busy(self) -> bool:
        return self._future is not None and not self._future.done()

    def submit(self, compute: Callable[[], T], show: Callable[[T], None], label: str = "Working") -> None:
        """Compute in the background, then show the result unless a newer job has come."""
        with self._lock:
            self._newest += 1
            if not (self._queues and self.busy):
                self._oldest_wanted = self._newest
                self._show_progress(label, 0, None)
                if self._was_stopped or self._queues:
                    self.notice.say("")
            self._was_stopped = False
            job = partial(self._run, self._newest, compute, show, label)
            if not _runs_inline():
                self._future = self._pool.submit(job)
                return
        job()

    def stop(self, message: str = "") -> None:
        """Abandon the running job, and say why."""
        with self._lock:
            self._oldest_wanted, self._was_stopped = self._newest + 1, bool(message)
            self._status.value = ""
            self.notice.say(message)

    def meanwhile(self, display: Callable[[], object]) -> None:
        """From within a job, show a part of its result, unless a newer job has come."""
        with self._lock:
            if self._running >= self._oldest_wanted:
                display()

    def fail(self, message: str) -> None:
        """Show an error."""
        self.notice.say(message, error=True)

    def wait(self) -> None:
        """Block until nothing runs."""
        self._awaited.set()
        while self._future is not None and not self._future.done():
            wait([self._future])
        self._awaited.clear()

    def _run(self, number: int, compute: Callable[[], T], show: Callable[[T], None], label: str) -> None:
        self._running, shown_at = number, time.monotonic()

        def listen(label: str, done: int, total: int | None) -> None:
            nonlocal shown_at
            with self._lock:
                # The interpreter waits for this thread at exit, so that also ends the job.
                if number < self._oldest_wanted or not threading.main_thread().is_alive():
                    raise _Superseded
                if time.monotonic() - shown_at > _UPDATE_SECONDS:
                    shown_at = time.monotonic()
                    self._show_progress(label, done, total)

        try:
            listen(label, 0, None)
            if self._queues:
                self._show_progress(label, 0, None)
            if self._patience and not _runs_inline():
                self._awaited.wait(self._patience)
                listen(label, 0, None)
            with listening(listen), silenced():
                result = compute()
            self._finish(number, "", lambda: show(result))
        except _Superseded:
            pass
        except Exception as error:
            self._finish(number, for_people(error), lambda: None)

    def _finish(self, number: int, failure: str, display: Callable[[], object]) -> None:
        with self._lock:
            if number >= self._oldest_wanted:
                if failure or not self._queues:  # In a queue, an earlier job's failure stays.
                    self.notice.say(failure, error=True)
                display()
                self._status.value = ""

    def _show_progress(self, label: str, done: int, total: int | None) -> None:
        amount = f'value="{done}" max="{total}"' if total else ""
        count = f" {done / total:.0%}" if total else ""
        content = f"<progress {amount}></progress> {html.escape(label)}{count}…"
        self._status.value = f'<div class="pn-busy" role="status">{content}</div>'
