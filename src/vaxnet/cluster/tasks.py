"""Tasks on threads or on any executor. A worker receives the large input only once."""

import pickle
import tempfile
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TypeVar

from vaxnet.cluster import dask
from vaxnet.errors import InputError
from vaxnet.runtime import Progress, new_pool, thread_count

Task = TypeVar("Task")
Output = TypeVar("Output")

_held: dict[str, Any] = {}  # In a worker process: the input of the job in hand.


class Runner(Protocol):
    def __call__(
        self, work: Callable[[Any, Task], Output], tasks: Sequence[Task], progress: Progress | None
    ) -> list[Output]:
        """work(shared, task) for each task, in order."""


class _NotVisible(Exception):
    """A worker cannot see the file that holds the input."""


@contextmanager
def sharing(shared: Any, executor: Any) -> Iterator[Runner]:
    """Hand the input to the workers, for any number of rounds of tasks."""
    if client := dask.client_of(executor):
        with dask.holding(client, shared) as held:
            yield partial(dask.run, client, held)
    elif executor is None:
        pool = new_pool()
        try:
            yield partial(_on_threads, pool, shared)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
    elif isinstance(executor, futures.ThreadPoolExecutor):
        yield partial(_on_threads, executor, shared)
    elif hasattr(executor, "submit"):
        with tempfile.TemporaryDirectory(prefix="vaxnet-") as folder:
            path = Path(folder, uuid.uuid4().hex)
            path.write_bytes(pickle.dumps(shared))
            yield partial(_on_processes, executor, path)
    else:
        raise InputError(
            f"A {type(executor).__name__} is no executor. Give one from concurrent.futures, or a "
            "Dask client."
        )


def run_tasks(
    work: Callable[[Any, Task], Output],
    shared: Any,
    tasks: Sequence[Task],
    executor: Any,
    progress: Progress | None,
) -> list[Output]:
    """One round of tasks."""
    with sharing(shared, executor) as run:
        return run(work, tasks, progress)


def meanwhile(work: Callable[[], Output]) -> Callable[[], Output]:
    """Begin some work on a thread of its own, if one is allowed. Gives the wait for its result."""
    if thread_count() == 1:
        return work
    pool = futures.ThreadPoolExecutor(1, "vaxnet")
    pending = pool.submit(copy_context().run, work)
    pool.shutdown(wait=False)
    return lambda: _gathered([pending], None)[0]


def worker_count(executor: Any) -> int:
    """How many tasks run at once. An executor that does not say is taken to run one."""
    if executor is None:
        return thread_count()
    if client := dask.client_of(executor):
        return max(1, int(sum(client.nthreads().values())))
    return int(getattr(executor, "_max_workers", 1))


def _on_threads(
    executor: Any, shared: Any, work: Any, tasks: Sequence[Any], progress: Progress | None
) -> list[Any]:
    return _gathered([executor.submit(work, shared, task) for task in tasks], progress)


def _on_processes(
    executor: Any, path: Path, work: Any, tasks: Sequence[Any], progress: Progress | None
) -> list[Any]:
    def attempt(packed: bytes | None) -> list[Any]:
        pending = [executor.submit(_held_work, work, path, packed, task) for task in tasks]
        return _gathered(pending, progress)

    try:
        return attempt(None)
    except _NotVisible:  # Other machines, with no folder in common: the input rides along.
        return attempt(path.read_bytes())


def _held_work(
    work: Callable[[Any, Task], Output], path: Path, packed: bytes | None, task: Task
) -> Output:
    if (shared := _held.get(path.name)) is None:
        if packed is None and not path.exists():
            raise _NotVisible
        _held.clear()
        _held[path.name] = shared = pickle.loads(packed or path.read_bytes())
    return work(shared, task)


def _gathered(pending: list[futures.Future[Output]], progress: Progress | None) -> list[Output]:
    try:
        for done, future in enumerate(pending, 1):
            # Polars has waits resume after a signal, so one without an end would not see Ctrl-C.
            while not futures.wait([future], timeout=0.1).done:
                pass
            future.result()
            if progress:
                progress(done, len(pending))
        return [future.result() for future in pending]
    finally:
        for future in pending:
            future.cancel()
