"""Feasibility by one sparse product (Collatz and Wielandt)."""

import numpy as np

from vaxnet.certify.tolerances import PINNED, WITNESSED
from vaxnet.errors import SolverError
from vaxnet.linalg.kernel import Floats, Mask
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.spread import Spread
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


def limit(
    spread: Spread, rates: Floats, witness: Floats, left: Floats | None = None
) -> tuple[float, bool]:
    """The most that R can be, given a witness that holds, and whether R is just that.

    It is if the Rayleigh quotient meets it, which on a directed network takes the `left` Perron
    vector.
    """
    matrix = spread.matrix
    scale = rates / spread.capacity
    exposed: Mask | slice = slice(None) if scale.min() > 0 else scale > 0
    vector = witness if scale.min() > 0 else np.where(scale > 0, witness, 0.0)
    arcs = matrix if matrix.symmetric else matrix.among(scale > 0).cyclic
    image = arcs.times(vector)[exposed]
    load = vector[exposed] / scale[exposed]
    ceiling = float((image / load).max(initial=0.0))
    if (left := vector if matrix.symmetric else left) is None or ceiling == 0:
        return ceiling, ceiling == 0
    quotient = (left[exposed] @ image) / (left[exposed] @ load)
    return ceiling, bool(ceiling <= quotient * (1 + PINNED))


def reproduction_number(
    spread: Spread,
    rates: Floats,
    witness: Floats,
    clock: Clock = NO_LIMIT,
    left: Floats | None = None,
) -> float:
    """R, given a witness that holds for these rates. If the clock rings, the witness's limit."""
    ceiling, pinned = limit(spread, rates, witness, left)
    if pinned:
        return ceiling
    r = spread.reproduction_number(rates, clock)
    return ceiling if clock.rang else r
