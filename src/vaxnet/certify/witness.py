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
    entries = vector[exposed]
    # Products of smaller entries could underflow, and then anything would pass.
    if not (entries.min(initial=1.0) > 1e-250 and entries.max(initial=1.0) < 1e250):
        return False
    arcs = matrix if matrix.symmetric else matrix.among(exposed).cyclic
    with np.errstate(all="ignore"):
        pressure = np.where(exposed, rates * (arcs.times(vector) / vector), -np.inf)
    return bool((pressure <= clearance * (1 + TOLERANCE)).all())
