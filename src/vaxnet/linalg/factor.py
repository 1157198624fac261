"""Sparse LU, for directed networks on which iterations crawl: small, chain-like or map-like."""

from typing import Any

import numpy as np
from scipy import sparse

from vaxnet.linalg.matrix import Matrix
from vaxnet.runtime import NO_LIMIT, Clock

_WIDEST_FRONT = 3_000  # Rows that may fill in among each other.
_MOST_ENTRIES = 3_000_000
_WORK_AN_ENTRY = 700


def factorised(system: Any, pivoting: float = 0.0) -> Any:
    """SuperLU's factors of a SciPy matrix with a strong diagonal; an M-matrix needs no pivoting.

    Its symmetric mode is up to thirty times as fast as the default here. Raises RuntimeError if the
    matrix is singular.
    """
    from scipy.sparse.linalg import splu

    options = {"SymmetricMode": True}
    return splu(sparse.csc_array(system), "MMD_AT_PLUS_A", pivoting, 1, 4, options)


def is_factorable(matrix: Matrix, clock: Clock = NO_LIMIT, copies: int = 1) -> bool:
    """Whether sparse LU is affordable, with so many unknowns a person.

    It is on a network with few rows beyond those in plain chains, or a thin one. Nothing can
    interrupt it, so it must also fit the time that is left.
    """
    front = int(np.count_nonzero(np.diff(matrix.starts) > 1))
    if front > _WIDEST_FRONT:
        if matrix.entries > _MOST_ENTRIES or not clock.affords(_WORK_AN_ENTRY * matrix.entries):
            return False
        if (front := matrix.front) > min(_WIDEST_FRONT, np.sqrt(20 * matrix.entries)):
            return False
        front *= 2  # Many fronts of about that width fill in.
    return clock.affords(copies**2 * (_WORK_AN_ENTRY * matrix.entries + front**3 / 20))
