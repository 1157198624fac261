"""Tasks on a Dask cluster, and a message for each way in which one can be unfit."""

import logging
import pickle
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager, suppress
from pkgutil import resolve_name
from typing import Any

from vaxnet.errors import InputError, printable, quoted
from vaxnet.runtime import Progress, log
from vaxnet.spelling import option
from vaxnet.version import __version__

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 20  # How long a cluster may be without workers.
_ALIKE = "Install the same vaxnet and Dask on the scheduler and on every worker."


def client_of(executor: Any) -> Any:
    """The Dask client that this executor is or wraps, or None."""
    client = getattr(executor, "_client", executor)
    return client if hasattr(client, "scheduler_info") else None


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client for the scheduler at this address, or None for no address."""
    if address is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise InputError(
            f"{option('scheduler')} needs Dask. Install vaxnet with its extra: pip install "
            "'.[cluster]'."
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with _talking(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(?s).*Mismatched versions")
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(
                f"No Dask scheduler answers at {quoted(address)}. Start one with `dask scheduler`, "
                f"check the address, or leave out {option('scheduler')} to run here."
            ) from None
    try:
        with _talking():
            try:
                client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            except TimeoutError:
                raise InputError(
                    f"The Dask scheduler at {quoted(address)} has no workers. Start one with `dask "
                    "worker`."
                ) from None
        yield client
    finally:
        with suppress(Exception):
            client.close()


@contextmanager
def _talking() -> Iterator[None]:
    """Another release of Dask can fail in any way, so every failure becomes one message."""
    try:
        yield
    except InputError:
        raise
    except Exception as fault:
        cause = printable(f"{type(fault).__name__}: {fault}")[:200]
        raise InputError(f"The Dask cluster cannot be used ({cause}). {_ALIKE}") from None


@contextmanager
def holding(client: Any, shared: Any) -> Iterator[Any]:
    """The input is a task, not scattered data, so the scheduler can restore it if workers die."""
    with _talking(), warnings.catch_warnings():
        _check_releases(client)
        warnings.filterwarnings("ignore", "Sending large graph")
        held = client.submit(pickle.loads, pickle.dumps(shared), pure=False)
    try:
        yield held
    finally:
        held.release()


def _check_releases(client: Any) -> None:
    """The probe is from the standard library, so that it runs where vaxnet is missing."""
    probe = (resolve_name, "vaxnet:__version__")
    releases = {f"worker {at}": own for at, own in client.run(*probe, on_error="return").items()}
    try:
        releases["scheduler"] = client.run_on_scheduler(*probe)
    except ImportError as fault:
        releases["scheduler"] = fault
    for place, own in releases.items():
        _require(printable(place), own, __version__)


def _require(place: str, own: object, wanted: str) -> None:
    if own != wanted:
        has = "no vaxnet that works" if isinstance(own, Exception) else f"vaxnet {quoted(own)}"
        raise InputError(f"The Dask {place} has {has}, and this is vaxnet {wanted}. {_ALIKE}")


def _on_worker(release: str, work: Callable[[Any, Any], Any], shared: Any, task: Any) -> Any:
    _require("worker that joined later", __version__, release)
    return work(shared, task)


def run(
    client: Any, held: Any, work: Any, tasks: Sequence[Any], progress: Progress | None
) -> list[Any]:
    import distributed

    pending = [client.submit(_on_worker, __version__, work, held, t, pure=False) for t in tasks]
    try:
        for done, future in enumerate(pending, 1):
            _result(client, future)
            if progress:
                progress(done, len(pending))
        return [_result(client, future) for future in pending]
    except (distributed.KilledWorker, futures.CancelledError, OSError, ImportError) as fault:
        cause = printable(str(fault))[:300]
        remedy = "Check its scheduler and its workers' memory."
        raise InputError(f"The Dask cluster failed ({cause}). {remedy}") from None
    finally:
        for future in pending:
            future.release()


def _result(client: Any, future: Any) -> Any:
    """Wait for as long as there is a worker, and a little longer for a new one."""
    alone_since = None
    while True:
        with suppress(TimeoutError):
            return future.result(timeout=1)
        if client.nthreads():
            alone_since = None
        elif alone_since is None:
            alone_since = time.monotonic()
            log.warning("The Dask cluster has no workers; waiting %d s for one.", _WORKER_SECONDS)
        elif time.monotonic() - alone_since > _WORKER_SECONDS:
            raise InputError(
                "The Dask cluster has lost all its workers. Check their logs and memory and start "
                f"them again, or leave out {option('scheduler')} to run here."
            )
