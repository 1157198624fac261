"""Compiled kernels on disk. This is the one file that rests on Numba's private parts."""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

from vaxnet.version import __version__


class KernelCache(FunctionCache):  # type: ignore[misc]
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

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        """Numba's key knows only the kernel's own file, and not what it takes from others."""
        return *super()._index_key(signature, codegen), __version__, *_ingredients(self._py_func)


def _ingredients(function: Callable[..., Any]) -> Iterator[Any]:
    """What compiling bakes in: the source of each kernel called, constants, and tuples' fields."""
    yield _digest(inspect.getfile(function))
    yield from (getattr(kind, "_fields", None) for kind in function.__annotations__.values())
    for value in map(function.__globals__.get, function.__code__.co_names):
        if isinstance(value, Dispatcher) and value.py_func is not function:
            yield from _ingredients(value.py_func)
        elif isinstance(value, int | float):
            yield value


@cache
def _digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
