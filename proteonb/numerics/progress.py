"""Progress of long work: a bar after two seconds, or a listener that can also stop the work."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from IPython.display import DisplayHandle

T = TypeVar("T")
Listener = Callable[[str, int, int | None], None]

_listener: ContextVar[Listener | None] = ContextVar("progress_listener", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send this thread's progress to `listener(label, done, total)`, which may raise to stop the work."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def current_listener() -> Listener | None:
    """Give this thread's listener, for work that reports from another thread."""
    return _listener.get()


def ignore(label: str, done: int, total: int | None) -> None:
    """A listener for work whose progress is shown by its caller."""


def track(items: Iterable[T], label: str, total: int | None = None) -> Iterator[T]:
    """Iterate, reporting each finished item."""
    if total is None and isinstance(items, Sized):
        total = len(items)
    listener = _listener.get()
    if listener is None:
        from tqdm import tqdm

        place = {"file": _NotebookLine(), "position": 0} if _is_in_notebook() else {"dynamic_ncols": True}
        yield from tqdm(items, desc=label, total=total, delay=2, leave=False, **place)
        return
    listener(label, 0, total)
    for done, item in enumerate(items, start=1):
        yield item
        listener(label, done, total)


def _is_in_notebook() -> bool:
    """Tell whether a notebook shows the output. The kernel of a report passes its bars on to a terminal."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") and os.environ.get("PROTEONB_PROGRESS") != "stderr"


class _NotebookLine:
    """A place for a bar that vanishes with it. On standard error, an erased bar leaves a red band."""

    encoding = "utf-8"
    _handle: DisplayHandle | None = None

    def write(self, text: str) -> None:
        from IPython.display import display

        if not text.strip("\r"):
            return
        shown = {"text/plain": text.strip()} if text.strip() else {}
        if self._handle:
            self._handle.update(shown, raw=True)
        elif shown:
            self._handle = display(shown, raw=True, display_id=True)
