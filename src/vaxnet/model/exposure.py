"""A second R under SIR and SEIR: that of a cut in each exposure, and not in a pair's chance."""

import numpy as np

from vaxnet.linalg.kernel import Floats, Ints, inlined, kernel
from vaxnet.linalg.matrix import Matrix, in_blocks
from vaxnet.linalg.spectrum import spectral_radius
from vaxnet.model.disease import Sir
from vaxnet.model.scenario import Scenario

_LARGE = 100_000  # Entries, past which this R is found only roughly.
_Links = tuple[Ints, Ints, Floats]


def r_by_exposure(scenario: Scenario, dose: Floats) -> float:
    """Two-way contacts get the geometric mean of their two chances, which is far quicker.

    That radius is never the higher, and on a tree it is the same.
    """
    contacts = scenario.open_contacts
    doses = scenario.situation.protection(dose)
    disease = scenario.disease
    assert isinstance(disease, Sir)
    beta = disease.chain_rate
    liable = 1 - scenario.situation.population.immune
    dosed = (beta * (1 - doses.infection), liable * doses.uptake * (1 - doses.spreading))
    people = np.column_stack((disease.brevity, beta, liable * (1 - doses.uptake), *dosed))
    chances = np.empty(contacts.entries)
    in_blocks(_fill, contacts.size, contacts.arrays, people, contacts.symmetric, chances)
    matrix = Matrix(contacts.starts, contacts.columns, chances, contacts.symmetric)
    matrix = matrix if chances.all() else matrix.keeping(chances > 0)
    return spectral_radius(matrix, np.ones(len(beta)), 1e-2 if len(chances) > _LARGE else 1e-4)


@kernel
def _fill(links: _Links, people: Floats, two_way: bool, out: Floats, first: int, last: int) -> None:
    starts, columns, weights = links
    for i in range(first, last):
        for k in range(starts[i], starts[i + 1]):
            weight = weights[k] if len(weights) else 1.0
            out[k] = _chance(people, i, columns[k], weight)
            if two_way:
                out[k] = np.sqrt(out[k] * _chance(people, columns[k], i, weight))


@inlined
def _chance(people: Floats, i: int, j: int, weight: float) -> float:
    """That j infects i. A row holds delta, then a rate and its share, without a dose and with."""
    delta, plain, dosed = people[j, 0], people[i, 1] * weight, people[i, 3] * weight
    return float(people[i, 2] * plain / (plain + delta) + people[i, 4] * dosed / (dosed + delta))
