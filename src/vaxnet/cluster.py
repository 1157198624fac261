"""Running many tasks on one large input: on threads, on any executor, or on Dask."""

import logging
import pickle
import tempfile
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from vaxnet.errors import InputError, printable, quoted
from vaxnet.runtime import Progress, new_pool

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 20
_held: dict[str, Any] = {}  # In a worker process: the input of the job in hand.


class _NotVisible(Exception):
    """A worker cannot see the file that holds the input."""


def run_tasks(
    work: Callable[[Shared, Task], Result],
    shared: Shared,
    tasks: Sequence[Task],
    executor: Any,
    progress: Progress | None,
) -> list[Result]:
    """work(shared, task) for each task, in order. A worker receives `shared` only once."""
    client = getattr(executor, "_client", executor)  # A Dask executor wraps its client.
    if hasattr(client, "scheduler_info"):
        return _on_dask(client, work, shared, tasks, progress)
    if executor is None:
        pool = new_pool()
        try:
            return run_tasks(work, shared, tasks, pool, progress)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
    if isinstance(executor, futures.ThreadPoolExecutor):
        return _gathered([executor.submit(work, shared, task) for task in tasks], progress)
    with tempfile.TemporaryDirectory(prefix="vaxnet-") as folder:
        path = Path(folder, uuid.uuid4().hex)
        path.write_bytes(pickle.dumps(shared))
        try:
            return _gathered(
                [executor.submit(_held_work, work, path, None, t) for t in tasks], progress
            )
        except _NotVisible:  # Other machines, with no folder in common: the input rides along.
            packed = path.read_bytes()
            return _gathered(
                [executor.submit(_held_work, work, path, packed, t) for t in tasks], progress
            )


def _held_work(
    work: Callable[[Any, Task], Result], path: Path, packed: bytes | None, task: Task
) -> Result:
    if (shared := _held.get(path.name)) is None:
        if packed is None and not path.exists():
            raise _NotVisible
        _held.clear()
        _held[path.name] = shared = pickle.loads(packed or path.read_bytes())
    return work(shared, task)


def _gathered(pending: list[futures.Future[Result]], progress: Progress | None) -> list[Result]:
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


def _on_dask(
    client: Any,
    work: Callable[..., Result],
    shared: Any,
    tasks: Sequence[Any],
    progress: Progress | None,
) -> list[Result]:
    """The input is a task, not scattered data, so the scheduler can restore it if workers die."""
    import warnings

    import distributed

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        held = client.submit(pickle.loads, pickle.dumps(shared), pure=False)
    pending = [client.submit(work, held, task, pure=False) for task in tasks]
    try:
        for done, _ in enumerate(
            distributed.as_completed(pending, with_results=True, loop=client.loop), 1
        ):
            if progress:
                progress(done, len(pending))
        return list(client.gather(pending))
    except (distributed.KilledWorker, futures.CancelledError, OSError) as fault:
        cause = printable(str(fault))[:300]
        raise InputError(
            f"The Dask cluster failed ({cause}). Check its scheduler and its workers' memory."
        ) from None
    finally:
        for future in (held, *pending):
            future.release()


@contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    """A client for the scheduler at this address, or None for no address."""
    if address is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install vaxnet with its extra: pip install '.[cluster]'."
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {quoted(address)}. Start one with `dask scheduler`, "
            "check the address, or leave out --scheduler to run here."
        ) from None
    try:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The Dask scheduler at {quoted(address)} has no workers. Start one with `dask "
                "worker`."
            ) from None
        yield client
    finally:
        client.close()
