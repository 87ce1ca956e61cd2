"""The one way that hot loops are compiled, and the one way that they are spread over cores."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np

from proteonb.numerics import Array
from proteonb.numerics.progress import track

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from threadpoolctl import ThreadpoolController

F = TypeVar("F", bound=Callable[..., object])
T = TypeVar("T")
R = TypeVar("R")

_in_worker: ContextVar[bool] = ContextVar("in_worker", default=False)
_blas_lock = threading.Lock()
_SMALL_CELLS = 2_000_000


def kernel(function: F, fastmath: bool | set[str] = False) -> F:
    """Compile a loop with numba: cached on disk, without the GIL, and dividing by zero as NumPy does."""
    import numba

    try:
        return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=fastmath)(function))
    except RuntimeError:  # Neither the install nor the user's cache is writable.
        return cast(F, numba.njit(nogil=True, error_model="numpy", fastmath=fastmath)(function))


def summing_kernel(function: F) -> F:
    """Compile a `kernel` that may reorder its sums, and so use vector instructions. NaN keeps its meaning."""
    return kernel(function, fastmath={"reassoc", "contract"})


def contiguous(values: ArrayLike) -> Array:
    """Give a kernel writable, C-ordered float64: any other layout would compile it once more."""
    return np.require(values, dtype=np.float64, requirements=["C", "W"])


def available_cores() -> int:
    """Count the cores that this process may use; `PROTEONB_THREADS` sets another number."""
    if (asked := os.environ.get("PROTEONB_THREADS", "")).isdigit() and int(asked) > 0:
        return int(asked)
    import loky

    return loky.cpu_count()  # It heeds the process's affinity, and a container's quota as on Binder.


@contextmanager
def single_threaded() -> Iterator[None]:
    """Keep `thread_map` on this thread, for callers that already run one job per core."""
    token = _in_worker.set(True)
    try:
        yield
    finally:
        _in_worker.reset(token)


@cache
def thread_pools() -> ThreadpoolController:
    """Find the numerical libraries once: the search takes as long as a small task."""
    import scipy.linalg  # noqa: F401  SciPy brings its own BLAS, which must be loaded to be found.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def blas_for(values: Array) -> Iterator[None]:
    """Keep BLAS on one thread for a small table: on a busy machine its threads mostly wait."""
    # The setting is the process's, so only one caller at a time may change it and put it back.
    if values.size > _SMALL_CELLS or _in_worker.get() or not _blas_lock.acquire(blocking=False):
        yield
        return
    try:
        with thread_pools().limit(limits=1, user_api="blas"):
            yield
    finally:
        _blas_lock.release()


def thread_map(function: Callable[[T], R], items: Sequence[T], label: str) -> list[R]:
    """Map over all cores, in order, with progress. An interrupt takes effect between items."""
    workers = 1 if _in_worker.get() else min(available_cores(), len(items))
    if workers <= 1:
        return [function(item) for item in track(items, label)]

    def run(item: T) -> R:
        with single_threaded():
            return function(item)

    pool = ThreadPoolExecutor(workers)
    try:
        return list(track(pool.map(run, items), label, total=len(items)))
    finally:
        pool.shutdown(cancel_futures=True)
