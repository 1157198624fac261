"""Ctrl-C ends the command at once, whatever it is doing, and leaves no partial file."""

import os
import shutil
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

INTERRUPTED = 130
_ending = threading.RLock()  # Taken by whichever thread first hears Ctrl-C.


def _interrupt(*_: object) -> None:
    """An exception could be swallowed by a compiler or held up by other threads, so this exits."""
    _ending.acquire()
    try:
        for path in list(getattr(sys.modules.get("vaxnet.io.output"), "unfinished", ())):
            with suppress(OSError):
                if path.is_dir():  # Once it has another name, nothing more is written into it.
                    shutil.rmtree(path.rename(path.with_suffix(".gone")))
                else:
                    path.unlink()
        # A full pipe would block the write, and a closed one fails it.
        threading.Timer(1, os._exit, (INTERRUPTED,)).start()
        os.write(2, (b"\x1b[?25h\n" if os.isatty(2) else b"") + b"vaxnet: interrupted.\n")
    finally:
        os._exit(INTERRUPTED)


def end_on_ctrl_c() -> None:
    """Python runs a handler only once a long native call returns, so a thread listens as well."""
    heard, told = socket.socketpair()
    told.setblocking(False)

    def listen() -> None:
        with heard, told:
            while signal.SIGINT not in heard.recv(1):
                pass
        _interrupt()

    signal.signal(signal.SIGINT, _interrupt)
    signal.set_wakeup_fd(told.fileno())
    threading.Thread(target=listen, daemon=True).start()


@contextmanager
def ending_in_order() -> Iterator[None]:
    """For a server, which has workers to stop and files to delete: a signal to end raises, once."""

    def leave(*_: object) -> None:
        for ending in endings:
            signal.signal(ending, signal.SIG_IGN)
        raise SystemExit(0)

    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    endings = [getattr(signal, name) for name in names if hasattr(signal, name)]
    wakeup = signal.set_wakeup_fd(-1)
    handlers = {ending: signal.signal(ending, leave) for ending in endings}
    try:
        yield
    finally:
        for ending, handler in handlers.items():
            signal.signal(ending, handler)
        signal.set_wakeup_fd(wakeup)


def reclaim() -> None:
    """Importing Polars puts its own handler in front of ours."""
    if signal.getsignal(signal.SIGINT) is _interrupt:
        signal.signal(signal.SIGINT, _interrupt)
