"""The paper's threshold rules: the head of a list that meets the target, or fits a budget."""

import numpy as np

from vaxnet.certify.tolerances import SEARCHED
from vaxnet.linalg.centrality import members
from vaxnet.linalg.kernel import Ints, Mask
from vaxnet.linalg.resolvent import burden
from vaxnet.linalg.spectrum import spectral_radius
from vaxnet.model.instance import Instance
from vaxnet.runtime import Clock
from vaxnet.solve.outcome import Selection
from vaxnet.solve.partial.relaxation import find_witness


def listed(instance: Instance, order: Ints) -> Selection:
    """A list that is known to meet the target, with its witness."""
    chosen = members(instance.size, order)
    witness = find_witness(instance.matrix, instance.susceptance(chosen))
    return Selection(chosen, witness, order=order)


def meets_target(instance: Instance, chosen: Mask, clock: Clock) -> bool:
    """Whether the set is enough. Once the clock has rung the answer is no."""
    y = instance.susceptance(chosen) / SEARCHED
    if instance.matrix.symmetric:
        return burden(instance.matrix, y, max_steps=20_000, clock=clock).converged
    return spectral_radius(instance.matrix, y, clock=clock) < 1 and not clock.expired()


def shortest_prefix(instance: Instance, order: Ints, clock: Clock) -> Ints:
    """The fewest from the front of the order who meet the target, given that all of them do."""
    too_few = 0
    enough = len(order)
    while enough - too_few > 1 and not clock.expired():
        middle = min((too_few + enough) // 2, 4 * too_few + 64)
        if meets_target(instance, members(instance.size, order[:middle]), clock):
            enough = middle
        else:
            too_few = middle
    return order[:enough]


def affordable_prefix(instance: Instance, order: Ints, budget: float) -> Ints:
    spent = np.cumsum(instance.cost[order], dtype=np.longdouble)
    return order[: np.searchsorted(spent, budget, side="right")]
