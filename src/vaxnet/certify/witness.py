"""Feasibility by one sparse product (Collatz and Wielandt)."""

import numpy as np

from vaxnet.linalg.kernel import Floats
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.instance import TOLERANCE


def holds(matrix: Matrix, rates: Floats, clearance: Floats, witness: Floats) -> bool:
    """Whether v > 0 and rate * (A v) <= clearance * v, so that diag(rate / clearance) A has R <= 1.

    People who cannot be infected, and arcs that lie on no cycle, take no part.
    """
    everyone = rates.min(initial=1.0) > 0
    exposed = slice(None) if everyone else rates > 0
    vector = np.array(witness) if everyone else np.where(rates > 0, witness, 0.0)
    entries = vector[exposed]
    # Products of smaller entries could underflow, and then anything would pass.
    if not (entries.min(initial=1.0) > 1e-250 and entries.max(initial=1.0) < 1e250):
        return False
    arcs = matrix if matrix.symmetric else matrix.among(rates > 0).cyclic
    with np.errstate(all="ignore"):
        pressure = rates[exposed] * (arcs.times(vector)[exposed] / entries)
    return bool((pressure <= clearance[exposed] * (1 + TOLERANCE)).all())
