"""The floor on R under a budget: the largest R that a bound puts out of reach."""

import math
from typing import cast

import numpy as np

from vaxnet.certify.bounds import Bound
from vaxnet.certify.tolerances import ABOVE_RADIUS, AGREEMENT, DENSE_PEOPLE
from vaxnet.linalg.spectrum import perron_pair
from vaxnet.model.certificate import Certificate, Clusters
from vaxnet.model.choices import Choices
from vaxnet.model.instance import Instance

_PRECISION = 1e-8


def floor_of(
    base: Instance | Choices, bound: Bound, budget: float, least: float, most: float
) -> float:
    """The floor that a bound gives between two values of R, or 0. `base` has the target R = 1."""

    def out_of_reach(r: float) -> bool:
        return bound.proved(cast(Instance, base.scaled(r))) > budget

    # Most floors lie just under `most`, so gallop down from there.
    high = most
    drop = _PRECISION if bound.fractional else 1e-3
    while not out_of_reach(low := max(most * math.exp(-drop), least)):
        if low == least:
            return 0.0
        high = low
        drop = drop * 4
    while high - low > max(_PRECISION * low, 0.002 * (most - high)):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if out_of_reach(middle) else (low, middle)
    return low * (1 - AGREEMENT)  # So that it stays proved when sums are taken in another order.


def spectral_floor(
    base: Instance, budget: float, *, vaccinated: bool, fractional: bool
) -> tuple[float, Bound]:
    """A Perron vector's floor: with everyone vaccinated or, if no dose is affordable, no one.

    In the first case the vector is made so large that the bound passes any budget, and in the
    second so small that it favours no dose.
    """
    matrix = base.matrix
    resistance = base.high if vaccinated else base.low
    radius, right, left = perron_pair(matrix, 1 / resistance)
    certificate = (
        Certificate("paper", right) if matrix.symmetric else Certificate("flow", right, left=left)
    )
    energy = float(left @ matrix.times(right))
    if vaccinated:
        size = 1e8 * (budget + float(base.cost.sum()) + 1) / energy
    else:
        span = base.high[base.open] / base.low[base.open]
        steepness = base.price * base.curve.slope(base.low / base.unit) * base.low / base.unit
        size = 0.1 * float(np.min(steepness[base.open] / span, initial=1.0)) / energy
    bound = Bound(matrix, certificate.amplified(math.sqrt(size)), fractional)
    return floor_of(base, bound, budget, radius / 2, radius), bound


def blank_bound(base: Instance, clusters: Clusters | None = None) -> Bound:
    return Bound(base.matrix, Certificate("paper", np.zeros(base.size), clusters=clusters), False)


def eliminated_floor(base: Instance, budget: float, lowest: float) -> tuple[float, Bound]:
    """Just under the lowest reachable R, elimination itself shows that no plan exists.

    That serves where perfect vaccines and one-way contacts defeat a Perron vector.
    """
    floor = lowest * (1 - ABOVE_RADIUS)
    bound = blank_bound(base, Clusters([], np.empty(0)))
    small = np.count_nonzero(np.diff(base.matrix.starts)) <= DENSE_PEOPLE
    return floor if small and bound.proved(base.scaled(floor)) > budget else 0.0, bound
