"""The paper's threshold rules: vaccinate down a ranking until the target is met."""

import numpy as np

from vaxnet.certify.tolerances import SEARCHED
from vaxnet.linalg.kernel import Floats, Ints, Mask, coarse
from vaxnet.linalg.matrix import Matrix
from vaxnet.linalg.resolvent import burden
from vaxnet.linalg.spectrum import perron, perron_pair, spectral_radius
from vaxnet.model.instance import Instance
from vaxnet.runtime import Clock
from vaxnet.solve.outcome import Selection
from vaxnet.solve.partial.relaxation import find_witness


def degree(matrix: Matrix) -> Floats:
    """The total weight of each person's contacts, in and out."""
    ones = np.ones(matrix.size)
    inward = matrix.times(ones)
    return inward if matrix.symmetric else inward + matrix.transposed.times(ones)


def eigenvector(matrix: Matrix) -> Floats:
    """Eigenvector centrality; on a directed network, the left entry times the right."""
    ones = np.ones(matrix.size)
    if not matrix.symmetric:
        _, right, left = perron_pair(matrix, ones)
        return right * left
    radius, right = perron(matrix, ones, tolerance=1e-11)
    for _ in range(30 * (radius > 0)):  # Small entries get their own digits from their contacts.
        right = (right + matrix.times(right) / radius) / 2
    return right


def ranking(score: Floats, among: Mask) -> Ints:
    """From the highest score down. Scores that agree to ten digits go in the network's order."""
    people = np.flatnonzero(among)
    return people[np.argsort(-coarse(score[people], 10), kind="stable")]


def by_degree(matrix: Matrix, among: Mask) -> Ints:
    return ranking(degree(matrix), among)


def members(size: int, people: Ints) -> Mask:
    chosen = np.zeros(size, np.bool_)
    chosen[people] = True
    return chosen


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
    too_few, enough = 0, len(order)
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
