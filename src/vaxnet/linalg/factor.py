"""Sparse LU, for directed networks on which iterations crawl: small, chain-like or map-like."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import sparse

from vaxnet.linalg.matrix import Matrix
from vaxnet.runtime import NO_LIMIT, Clock

_WIDEST_FRONT = 3_000  # Rows that may fill in among each other.
_MOST_ENTRIES = 3_000_000
_WORK_AN_ENTRY = 700
_DENSE_SIZES = range(200, 4_001)


def is_dense(size: int, entries: int) -> bool:
    """As a matrix of many groups is."""
    return size in _DENSE_SIZES and entries > size**2 / 5


def factorised(system: Any, pivoting: float = 0.0) -> Any:
    """SuperLU's factors of a SciPy matrix with a strong diagonal; an M-matrix needs no pivoting.

    Its symmetric mode is up to thirty times as fast as the default here. Raises RuntimeError if the
    matrix is singular. One that is all but full goes to LAPACK.
    """
    from scipy.linalg.lapack import dgetrf, dgetrs
    from scipy.sparse.linalg import splu

    if is_dense(system.shape[0], system.nnz):
        factors, pivots, singular = dgetrf(system.toarray(order="F"), overwrite_a=True)
        if singular:
            raise RuntimeError("The matrix is singular.")
        return SimpleNamespace(solve=lambda values: dgetrs(factors, pivots, values)[0])
    options = {"SymmetricMode": True}
    return splu(sparse.csc_array(system), "MMD_AT_PLUS_A", pivoting, 1, 4, options)


def is_factorable(matrix: Matrix, clock: Clock = NO_LIMIT, copies: int = 1) -> bool:
    """Whether sparse LU is affordable, with so many unknowns a person.

    It is on a network with few rows beyond those in plain chains, or a thin one. Nothing can
    interrupt it, so it must also fit the time that is left.
    """
    if is_dense(matrix.size, matrix.entries):
        return clock.affords((copies * matrix.size) ** 3 / 20)
    front = int(np.count_nonzero(np.diff(matrix.starts) > 1))
    if front > _WIDEST_FRONT:
        if matrix.entries > _MOST_ENTRIES or not clock.affords(_WORK_AN_ENTRY * matrix.entries):
            return False
        if (front := matrix.front) > min(_WIDEST_FRONT, np.sqrt(20 * matrix.entries)):
            return False
        front *= 2  # Many fronts of about that width fill in.
    return clock.affords(copies**2 * (_WORK_AN_ENTRY * matrix.entries + front**3 / 20))
