"""Feasibility by one sparse product (Collatz and Wielandt)."""

import numpy as np

from vaxnet.linalg.kernel import Floats
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.instance import TOLERANCE


def holds(matrix: Matrix, rates: Floats, clearance: Floats, witness: Floats) -> bool:
    """Whether v > 0 and rate * (A v) <= clearance * v, so that diag(rate / clearance) A has R <= 1.

    People who cannot be infected, and arcs that lie on no cycle, take no part.
    """
    exposed = rates > 0
    vector = np.where(exposed, witness, 0.0)
    # Products of smaller entries could underflow, and then anything would pass.
    if not np.all((vector > 1e-250) & (vector < 1e250) | ~exposed):
        return False
    arcs = matrix if matrix.symmetric else matrix.among(exposed).cyclic
    with np.errstate(over="ignore", invalid="ignore"):
        pressure = rates[exposed] * (arcs.times(vector)[exposed] / vector[exposed])
    return bool(np.all(pressure <= clearance[exposed] * (1 + TOLERANCE)))
