"""The paper's Problem 1, and its use as a guide for all-or-nothing plans."""

from dataclasses import dataclass, replace

import numpy as np

from vaxnet.linalg.kernel import Floats
from vaxnet.model.certificate import Certificate
from vaxnet.model.curves import LINEAR
from vaxnet.model.instance import OPTIMAL_GAP, Instance
from vaxnet.runtime import Clock
from vaxnet.solve.directed import solve_directed
from vaxnet.solve.relaxation import Relaxation
from vaxnet.solve.undirected import solve_undirected

_LEAST_HEADROOM = 2e-8
_GUIDE_GAP = 1e-3
_GUIDE_RATIO = 5.0  # A guide prices a stronger vaccine as if it raised resistance this much.


def default_gap(instance: Instance) -> float:
    """Small networks get more digits, since there they cost next to nothing."""
    small = instance.matrix.work < 1_000_000 and instance.curve == LINEAR
    return OPTIMAL_GAP * (0.02 if small and instance.matrix.symmetric else 0.5)


def relax(
    instance: Instance, gap: float, headroom: float, clock: Clock, start: Relaxation | None = None
) -> Relaxation:
    """The cheapest partial doses, to a relative gap. `headroom` is 1 - the lowest reachable R."""
    solve = solve_undirected if instance.matrix.symmetric else solve_directed
    if headroom >= _LEAST_HEADROOM:
        return solve(instance, gap, headroom, clock, start)
    # At the very limit the dual has no maximum. That of a slightly easier target still bounds it.
    eased = solve(instance.scaled(1 + _LEAST_HEADROOM), gap, _LEAST_HEADROOM, clock, start)
    return replace(eased, resistance=None)


def certificate_of(instance: Instance, relaxation: Relaxation) -> Certificate:
    if instance.matrix.symmetric:
        return Certificate("paper", relaxation.right)
    return Certificate("flow", relaxation.right, left=relaxation.left)


def _tempered(instance: Instance) -> Instance:
    """A stand-in with partial doses, where a near-perfect vaccine would make them almost free."""
    ratio = instance.high / instance.low
    if ratio.max(initial=1.0) <= 4 * _GUIDE_RATIO:
        return instance
    finite = np.minimum(ratio, 1e9)
    cost = instance.cost * np.maximum((finite - 1) / (_GUIDE_RATIO - 1), 1)
    return replace(instance, high=instance.low * finite, cost=cost)


@dataclass(frozen=True)
class Guide:
    """A rough fractional solution, and each person's worth in it: 1 or more if they get a dose."""

    relaxation: Relaxation
    worth: Floats


def guide(instance: Instance, headroom: float, clock: Clock, start: Guide | None = None) -> Guide:
    stand_in = _tempered(instance)
    found = relax(stand_in, _GUIDE_GAP, headroom, clock, start and start.relaxation)
    return Guide(found, found.right * found.left * stand_in.unit / stand_in.price)
