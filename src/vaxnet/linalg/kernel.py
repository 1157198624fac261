"""Array types, and the decorator that compiles a hot loop."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic
from numpy.typing import NDArray

from vaxnet.runtime import COMPILING, log

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be regrouped for SIMD, but infinities keep their meaning: a perfect vaccine is one.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "nsz"}}


def kernel(function: Function) -> Function:
    """Compile on first use, and cache on disk where that can be done."""
    compiled = numba.njit(**_OPTIONS)(function)
    # No folder may be writable, or Numba's private parts may have changed. Then each run compiles.
    with suppress(Exception):
        from vaxnet.linalg.caching import KernelCache

        compiled._cache = KernelCache(function)  # noqa: SLF001
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A step of other kernels. It allocates nothing, so its arrays' references are not counted."""
    return cast(Function, numba.njit(forceinline=True, _nrt=False, **_OPTIONS)(function))


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(_: Any, array: Any, place: Any) -> Any:
    """In a kernel, `prefetch(array, place)` asks for an entry's memory, and does not wait."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        data = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
        options = [cgutils.int32_t(each) for each in (0, 3, 1)]  # To read, to keep near, as data.
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(each.type for each in options)])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(hint, [address, *options])

    return numba.void(array, numba.intp), emit


@cache
def _announce_compilation() -> None:
    log.info("Compiling the numerical kernels for this machine; later runs start faster.")


class _CompilationListener(event.Listener):  # type: ignore[misc]
    def on_start(self, started: Any) -> None:
        COMPILING.begin()
        if started.data["dispatcher"].py_func.__module__.startswith("vaxnet."):
            _announce_compilation()

    def on_end(self, _: Any) -> None:
        COMPILING.end()


event.register("numba:compile", _CompilationListener())


def coarse(scores: Floats, digits: int = 6) -> Floats:
    """Scores to rank by. Those that only rounding parts become equal, on every processor."""
    mantissa, exponent = np.frexp(scores)
    return np.asarray(np.ldexp(np.round(mantissa, digits), exponent))


def read_only(values: NDArray[Any]) -> NDArray[Any]:
    """A view for callers. Kernels take the original: a read-only array would compile them twice."""
    view = values.view()
    view.flags.writeable = False
    return view
