"""The command as a process. Most of a short run is start-up and exit, so those are kept lean."""

import atexit
import gc
import importlib.util
import os
import sys
from contextlib import suppress

from vaxnet.cli import interrupts
from vaxnet.cli.commands import app

_UNUSED = ("f2py", "testing")  # Parts of NumPy that SciPy imports, and that no command needs.


def main() -> None:
    interrupts.end_on_ctrl_c()
    # BLAS is held to one thread anyway, and its idle ones spin while the libraries load.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    # Searching the libraries' objects for cycles as they load would slow a short run.
    gc.set_threshold(500_000)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    succeeded: list[bool] = []
    atexit.register(_leave, succeeded)  # The first to be registered is the last to run.
    try:
        app(prog_name="vaxnet", obj=_defer_unused)
    except SystemExit as ending:
        succeeded.append(not ending.code)
        raise


def _defer_unused() -> None:
    """They are loaded only if something looks inside them."""
    import numpy as np

    for name in _UNUSED:
        if name not in vars(np) and (spec := importlib.util.find_spec(f"numpy.{name}")):
            assert spec.loader is not None
            spec.loader = importlib.util.LazyLoader(spec.loader)
            vars(np)[name] = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(vars(np)[name])


def _leave(succeeded: list[bool]) -> None:
    """Every file is closed and every other exit handler has run, so nothing needs tearing down."""
    gc.freeze()
    if any(succeeded):
        with suppress(OSError):  # Then the usual exit reports it.
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(0)
