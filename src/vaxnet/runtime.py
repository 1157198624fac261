"""Threads, the clock and progress: what a computation needs besides its data."""

import logging
import math
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeVar

from vaxnet.errors import bad, numeric, whole
from vaxnet.machine import cores

Item = TypeVar("Item")
Output = TypeVar("Output")
Progress = Callable[[int, int], None]

_OPERATIONS_A_SECOND = 1e9
_OVERRUN = 0.6  # Seconds past a time limit that are better spent than saved.

log = logging.getLogger("vaxnet")
_threads: ContextVar[int | None] = ContextVar("threads", default=None)


class Stop:
    """As a context, ends the work that polls it on other threads when its caller leaves.

    One `within` another also ends it when that one does.
    """

    def __init__(self, within: "Stop | None" = None) -> None:
        self.within = within
        self.asked = False

    def __enter__(self) -> "Stop":
        return self

    def __exit__(self, *_: object) -> None:
        self.asked = True

    def check(self) -> None:
        if self.asked:
            raise CancelledError
        if self.within:
            self.within.check()


class _Pause:
    """Time that counts against no limit. Pauses may lie within each other."""

    def __init__(self) -> None:
        self.depth = 0
        self.origin = 0.0
        self.stopped_at = 0.0

    def now(self) -> float:
        """Seconds on a watch that stands still during a pause."""
        return self.stopped_at if self.depth else time.perf_counter() - self.origin

    def begin(self) -> None:
        self.stopped_at = self.now()
        self.depth += 1

    def end(self) -> None:
        self.origin = time.perf_counter() - self.stopped_at
        self.depth -= 1


COMPILING = _Pause()  # Numba's own lock lets one thread at a time begin and end it.


class Clock:
    """A deadline that loops poll. It remembers whether it ever cut one short."""

    def __init__(self, limit: float | None = None, stop: Stop | None = None) -> None:
        if limit is not None and not numeric(limit, "time_limit") >= 0:
            raise bad("time_limit", f"must be 0 seconds or more, not {limit}.")
        self.start = COMPILING.now()
        self.limit = math.inf if limit is None else limit
        self.rang = False
        self.stop = stop or Stop()

    def elapsed(self) -> float:
        return COMPILING.now() - self.start

    def left(self) -> float:
        return max(0.0, self.limit - self.elapsed())

    def expired(self) -> bool:
        self.stop.check()
        late = self.elapsed() >= self.limit
        self.rang |= late
        return late

    def affordable(self, work: float) -> float:
        """`work`, or as many operations as the time left is likely to allow if that is fewer."""
        room = self.left() * _OPERATIONS_A_SECOND
        self.rang |= room < work
        return min(work, room)

    def affords(self, work: float) -> bool:
        return self.affordable(work) == work

    def reserve(self, work: float) -> AbstractContextManager[None]:
        """Hold back up to half the time, if the work that must follow a step would overrun it."""
        if (excess := work / _OPERATIONS_A_SECOND - _OVERRUN) <= 0:
            return nullcontext()
        return self.share(max(0.5, 1 - excess / max(self.left(), 1e-9)))

    @contextmanager
    def share(self, fraction: float) -> Iterator[None]:
        """Give a step part of the time that is left, so that later steps get some too."""
        limit = self.limit
        now = self.elapsed()
        self.limit = min(limit, now + fraction * (limit - now))
        try:
            yield
        finally:
            self.limit = limit


NO_LIMIT = Clock()


def thread_count() -> int:
    return _threads.get() or cores()


class _SerialBlas:
    """Holds BLAS to one thread while any computation runs: its sums vary with its thread count."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.users = 0
        self.counts: list[int] = []

    def __enter__(self) -> None:
        with self.lock:
            if self.users == 0:
                self.counts = [library.get_num_threads() for library in _blas_libraries()]
                for library in _blas_libraries():
                    library.set_num_threads(1)
            self.users += 1

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.users -= 1
            if self.users == 0:
                for library, count in zip(_blas_libraries(), self.counts, strict=True):
                    library.set_num_threads(count)


@cache
def _blas_libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  The controller sees only libraries that are loaded.
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


_serial_blas = _SerialBlas()


@contextmanager
def using_threads(threads: int | None = None) -> Iterator[None]:
    """Run a computation on this many threads, with the same result for any number."""
    token = _threads.set(_threads.get() if threads is None else whole(threads, "threads", 1))
    try:
        with _serial_blas:
            yield
    finally:
        _threads.reset(token)


def new_pool() -> ThreadPoolExecutor:
    """As many threads as are allowed, none of which starts more."""
    return ThreadPoolExecutor(thread_count(), "vaxnet", initializer=_threads.set, initargs=(1,))


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """One for each count, and for each process, because threads do not survive a fork."""
    return new_pool()


def in_parallel(work: Callable[[Item], Output], items: Sequence[Item]) -> list[Output]:
    """Apply work that releases the interpreter lock to each item, and keep the order."""
    if len(items) < 2 or (threads := thread_count()) == 1:
        return [work(item) for item in items]
    return list(_pool(threads, os.getpid()).map(work, items))


@dataclass(frozen=True)
class Resources:
    """The time and the workers that a call may use, and whom it tells of its progress."""

    clock: Clock = field(default_factory=Clock)
    executor: Any = None
    progress: Progress | None = None
