import threading

import pytest

from vaxnet.app.server import serving


@pytest.fixture(scope="package")
def served():
    """A real server on loopback, with real workers. It skips the warming up."""
    with serving(0) as running:
        threading.Thread(target=running.server.run, daemon=True).start()
        yield running
        running.server.trigger.pull_trigger(running.server.close)


@pytest.fixture
def address(served):
    return f"{served.origin}/{served.guard.secret}/"
