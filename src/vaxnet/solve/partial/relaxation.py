"""What the two fractional solvers share: their result, their slack and their last resort."""

from dataclasses import dataclass

import numpy as np

from vaxnet.certify.bounds import Bound
from vaxnet.certify.tolerances import SOLVED, TOLERANCE
from vaxnet.errors import SolverError
from vaxnet.linalg.kernel import Floats
from vaxnet.linalg.matrix import Matrix
from vaxnet.linalg.resolvent import burden
from vaxnet.model.curves import TableCurve
from vaxnet.model.instance import Instance
from vaxnet.solve.outcome import Ending


@dataclass(frozen=True)
class Relaxation:
    """The dual vectors and, if the search converged, the resistances that `right` witnesses.

    `bound` is theirs, where the search had to evaluate it anyway.
    """

    right: Floats
    left: Floats
    ending: Ending = Ending.DONE
    cost: float = np.nan
    lower_bound: float = np.nan
    resistance: Floats | None = None
    bound: Bound | None = None


class Slack:
    """Padding on each exposure, s * (1 + relative) + source * sqrt(low), paid for out of the gap.

    It makes an iterate strictly feasible before it is exact. The source also keeps v from
    underflowing far from the clusters that matter.
    """

    def __init__(self, gap: float, headroom: float) -> None:
        self.share = gap / 4
        self.ceiling = max(headroom, TOLERANCE / 4) / 4
        self.relative = 0.0
        self.source = 1e-200

    def fit(self, cost: float, energy: float, mass: float) -> bool:
        """Fit the padding to an iterate's v . A v and sqrt(low) . v. True if it changed."""
        allowance = max(self.share * cost, 1e-13 * energy)
        relative = min(allowance / energy, self.ceiling)
        source = allowance / mass
        if 0.7 < self.relative / relative < 1.4 and 0.7 < self.source / source < 1.4:
            return False
        self.relative, self.source = relative, source
        return True


def first_guess(instance: Instance) -> Floats:
    """The v at which each person just takes a full dose.

    From above, every cluster that needs doses is seen at once; from below it would have to grow.
    """
    kink = instance.kink(instance.high)
    return np.where(instance.open, kink, kink.min())


def allowed_gap(instance: Instance, gap: float, resistance: Floats, cost: float) -> float:
    """In cost. A search smooths the corners of a tabulated curve, and cannot resolve them."""
    if not isinstance(instance.curve, TableCurve):
        return gap * cost
    dosed = resistance > instance.low
    corners = instance.curve.coarseness((resistance / instance.unit)[dosed])
    return gap * cost + float(instance.price[dosed] @ corners)


def find_witness(matrix: Matrix, susceptance: Floats) -> Floats:
    """The witness of a plan that is known to meet its target, if only just."""
    descent = burden(matrix, susceptance / SOLVED, max_steps=100_000)
    if not descent.converged:
        raise SolverError(
            "Double precision cannot prove a plan. If the target is at the very limit of what can "
            "be reached, move it by a millionth; if not, cut the network's long one-way chains."
        )
    return descent.solution


def repaired(instance: Instance, relaxed: Relaxation) -> tuple[Floats, Floats]:
    """Resistances and their witness. An unfinished iterate is mixed with the all-vaccinated one."""
    matrix, high = instance.matrix, instance.high
    right = relaxed.right
    if relaxed.resistance is not None:
        return relaxed.resistance, right
    safe = find_witness(matrix, 1 / high)
    room = high * SOLVED * safe - matrix.times(safe)
    excess = matrix.times(right) - high * right
    witness = right + 1.001 * max(0.0, float(np.max(excess / room))) * safe
    needed = matrix.times(witness) / witness * (1 + 1e-12)
    return np.clip(needed, instance.low, high), witness
