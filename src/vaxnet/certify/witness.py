"""Feasibility by one sparse product (Collatz and Wielandt)."""

import numpy as np

from vaxnet.certify.tolerances import PINNED, WITNESSED
from vaxnet.errors import SolverError
from vaxnet.linalg.kernel import Floats, Mask
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import NO_LIMIT, Clock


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
    return bool((pressure <= clearance[exposed] * WITNESSED).all())


def insist(matrix: Matrix, rates: Floats, clearance: Floats, witness: Floats, subject: str) -> None:
    """The last guard before a result leaves: no search is trusted to have been right."""
    if not holds(matrix, rates, clearance, witness):
        raise SolverError(
            f"{subject} failed its own check, and is withheld. Move the target or the budget by a "
            "millionth, and please report this with the input."
        )


def reproduction_number(
    scenario: Scenario,
    rates: Floats,
    witness: Floats,
    clock: Clock = NO_LIMIT,
    left: Floats | None = None,
) -> float:
    """R, given a witness that holds for these rates. If the clock rings, the witness's limit.

    That limit is R itself if the Rayleigh quotient meets it, which on a directed network takes the
    `left` Perron vector.
    """
    matrix, scale = scenario.matrix, rates / scenario.capacity
    least = scale.min()
    if least == scale.max() and matrix is scenario.contacts:
        return scenario.reproduction_number(rates)
    exposed: Mask | slice = slice(None) if least > 0 else scale > 0
    vector = witness if least > 0 else witness * (scale > 0)
    arcs = matrix if matrix.symmetric else matrix.among(scale > 0).cyclic
    image, load = arcs.times(vector)[exposed], vector[exposed] / scale[exposed]
    ceiling, left = float((image / load).max()), vector if matrix.symmetric else left
    if left is not None and ceiling <= (left[exposed] @ image) / (left[exposed] @ load) * (
        1 + PINNED
    ):
        return ceiling
    found = scenario.reproduction_number(rates, clock)
    return ceiling if clock.rang else found
