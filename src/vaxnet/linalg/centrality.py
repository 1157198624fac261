"""How central each person is, and lists of people in the order of a score."""

import numpy as np

from vaxnet.linalg.kernel import Floats, Ints, Mask, coarse
from vaxnet.linalg.matrix import Matrix
from vaxnet.linalg.spectrum import perron, perron_pair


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
