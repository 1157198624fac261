"""Starting and stopping: a private folder, the workers, and a server on loopback."""

import _thread
import logging
import socket
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from waitress.server import create_server

from vaxnet.app.guards import UPLOAD_LIMIT, Guard
from vaxnet.app.site import Site
from vaxnet.app.views import application
from vaxnet.app.workers import Workers
from vaxnet.errors import InputError

_THREADS = 12  # A preview keeps one waiting.


class Serving(NamedTuple):
    origin: str
    guard: Guard
    site: Site
    server: Any


def serve(port: int, *, browse: bool) -> None:
    """Until the main thread is interrupted."""
    with serving(port) as (origin, guard, site, server):
        site.warm()
        print(f"{origin}/{guard.secret}/", flush=True)
        print("vaxnet: the page is at that address. Ctrl-C stops it.", file=sys.stderr)
        if browse:
            address = f"{origin}/{guard.ticket}"
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        server.run()


@contextmanager
def serving(port: int) -> Iterator[Serving]:
    """A server that is ready to run. At the end its workers stop, and every upload is deleted."""
    with ExitStack() as stack:
        try:
            listening = stack.enter_context(socket.create_server(("127.0.0.1", port)))
        except OSError as fault:
            raise InputError(
                f"Port {port} cannot be used: {str(fault.strerror).split(' (')[0].lower()}. Choose "
                "another, or 0 for any that is free."
            ) from None
        port = listening.getsockname()[1]
        private = tempfile.TemporaryDirectory(prefix="vaxnet-", ignore_cleanup_errors=True)
        folder = Path(stack.enter_context(private))
        workers = stack.enter_context(closing(Workers(folder)))
        guard = Guard(port)
        site = Site(folder, workers, stop=_thread.interrupt_main)
        logging.getLogger("waitress.queue").disabled = True
        server = create_server(
            application(site, guard), sockets=[listening], threads=_THREADS, ident="vaxnet",
            max_request_body_size=UPLOAD_LIMIT,
        )  # fmt: skip
        yield Serving(f"http://127.0.0.1:{port}", guard, site, server)
