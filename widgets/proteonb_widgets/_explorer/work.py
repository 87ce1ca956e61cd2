"""Work done off the kernel's thread, where only the newest request counts."""

from __future__ import annotations

import html
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any

import ipywidgets as widgets

from proteonb._core.messages import silenced
from proteonb.errors import ProteonbError
from proteonb.numerics.progress import listening
from proteonb_widgets._panel_parts import Notice

_UPDATE_SECONDS = 0.2


class _Superseded(BaseException):
    """Ends work that nobody waits for. Not an Exception, so that it is never taken for a method's failure."""


class Lane(widgets.VBox):
    """Runs one job at a time, and shows that it is busy, or why the last job failed.

    A new job stops the running one at its next report of progress, and that one's result is never shown.
    """

    def __init__(self) -> None:
        self.notice = Notice()
        self._status = widgets.HTML(layout={"min_height": "22px"})
        super().__init__([self._status, self.notice])
        self._pool = ThreadPoolExecutor(1, thread_name_prefix="proteonb")
        self._lock = threading.RLock()
        self._newest = 0
        self._future: Future[None] | None = None

    @property
    def busy(self) -> bool:
        return self._future is not None and not self._future.done()

    def submit(self, compute: Callable[[], Any], show: Callable[[Any], None], label: str = "Working") -> None:
        """Compute in the background, then show the result unless a newer job has come."""
        with self._lock:
            self._newest += 1
            self._show_progress(label, 0, None)
            self._future = self._pool.submit(self._run, self._newest, compute, show)

    def stop(self, message: str = "") -> None:
        """Abandon the running job, and say why."""
        with self._lock:
            self._newest += 1
            self._status.value = ""
            self.notice.say(message)

    def wait(self) -> None:
        """Block until nothing runs."""
        while self._future is not None and not self._future.done():
            wait([self._future])

    def _run(self, number: int, compute: Callable[[], Any], show: Callable[[Any], None]) -> None:
        shown_at = time.monotonic()

        def listen(label: str, done: int, total: int | None) -> None:
            nonlocal shown_at
            with self._lock:
                # The interpreter waits for this thread at exit, so that also ends the job.
                if number != self._newest or not threading.main_thread().is_alive():
                    raise _Superseded
                if time.monotonic() - shown_at > _UPDATE_SECONDS:
                    shown_at = time.monotonic()
                    self._show_progress(label, done, total)

        try:
            listen("", 0, None)
            with listening(listen), silenced():
                result = compute()
            self._finish(number, "", lambda: show(result))
        except _Superseded:
            pass
        except Exception as error:
            message = str(error) if isinstance(error, ProteonbError) else f"{type(error).__name__}: {error}"
            self._finish(number, message, lambda: None)

    def _finish(self, number: int, failure: str, display: Callable[[], Any]) -> None:
        with self._lock:
            if number == self._newest:
                self.notice.say(failure, error=True)
                display()
                self._status.value = ""

    def _show_progress(self, label: str, done: int, total: int | None) -> None:
        amount = f'value="{done}" max="{total}"' if total else ""
        count = f" {done:,} of {total:,}" if total else ""
        content = f"<progress {amount}></progress> {html.escape(label)}{count}…"
        self._status.value = f'<div class="pn-busy" role="status">{content}</div>'
