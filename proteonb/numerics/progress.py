"""Progress of long work: a bar after two seconds, or a listener that can also stop the work."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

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

        yield from tqdm(items, desc=label, total=total, delay=2, leave=False, dynamic_ncols=True)
        return
    listener(label, 0, total)
    for done, item in enumerate(items, start=1):
        yield item
        listener(label, done, total)
