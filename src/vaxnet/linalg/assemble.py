"""From a list of pairs to a matrix."""

from typing import Any

import numpy as np
from scipy import sparse

from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.linalg.matrix import UNIT_WEIGHTS, Matrix

_CHUNK = 1 << 18


def pattern(size: int, rows: Ints, columns: Ints, symmetric: bool) -> Matrix:
    """A 1 wherever a pair is listed, and at its mirror image if symmetric.

    Sorting packed pairs streams through memory, where bucketing them would jump about in it.
    """
    listed = len(rows)
    keys = np.empty(listed * (1 + symmetric), np.uint64)
    for offset, high, low in [(0, rows, columns), (listed, columns, rows)][: 1 + symmetric]:
        for first in range(0, listed, _CHUNK):
            span = slice(first, min(first + _CHUNK, listed))
            packed = high[span].astype(np.uint64) << np.uint64(32) | low[span].astype(np.uint64)
            keys[offset + span.start : offset + span.stop] = packed
    keys.sort()
    kept = 0
    for first in range(0, len(keys), _CHUNK):
        chunk = keys[first : first + _CHUNK]
        is_new = np.append(kept == 0 or chunk[0] != keys[kept - 1], chunk[1:] != chunk[:-1])
        fresh = chunk[is_new]
        keys[kept : kept + len(fresh)] = fresh
        kept += len(fresh)
    keys = keys[:kept]
    starts = np.searchsorted(keys, np.arange(size + 1, dtype=np.uint64) << np.uint64(32))
    return Matrix(starts.astype(np.int32), keys.astype(np.int32), UNIT_WEIGHTS, symmetric)


def summed(size: int, rows: Ints, columns: Ints, weights: Floats) -> Any:
    """A SciPy matrix in which the weights of a repeated pair add up."""
    where = (rows.astype(np.int32, copy=False), columns.astype(np.int32, copy=False))
    return sparse.coo_array((weights, where), shape=(size, size)).tocsr()


def is_symmetric(matrix: Any, mirror: Any) -> bool:
    """Whether a canonical SciPy matrix equals its transpose, but for rounding."""
    return bool(
        np.array_equal(matrix.indptr, mirror.indptr)
        and np.array_equal(matrix.indices, mirror.indices)
        and np.allclose(matrix.data, mirror.data, rtol=1e-12, atol=0)
    )
