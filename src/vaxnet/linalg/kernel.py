"""Array types, and the decorator that compiles a hot loop."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numpy.typing import NDArray

from vaxnet.runtime import log

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be regrouped for SIMD, but infinities keep their meaning: a perfect vaccine is one.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "nsz"}}


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A cache only saves time, so one that is damaged or cannot be written is passed over."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first load its whole compiler, which is a fifth of a short command's time."""
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:
            with suppress(Exception):
                self.flush()  # A fresh index lets the next save mend it.
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def kernel(function: Function) -> Function:
    """Compile on first use, and cache on disk where any folder can be written."""
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # As `cache=True` does, which takes no other class.
        compiled._cache = _ForgivingCache(function)  # noqa: SLF001
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A step of other kernels. It allocates nothing, so its arrays' references are not counted."""
    return cast(Function, numba.njit(forceinline=True, _nrt=False, **_OPTIONS)(function))


@cache
def _announce_compilation() -> None:
    log.info("Compiling the numerical kernels for this machine; later runs start faster.")


class _CompilationListener(event.Listener):  # type: ignore[misc]
    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("vaxnet."):
            _announce_compilation()

    def on_end(self, ended: Any) -> None:
        """Only the start is news."""


event.register("numba:compile", _CompilationListener())


def read_only(values: NDArray[Any]) -> NDArray[Any]:
    """A view for callers. Kernels take the original: a read-only array would compile them twice."""
    view = values.view()
    view.flags.writeable = False
    return view
