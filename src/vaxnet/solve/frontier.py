"""Cost against R: a run of target searches, each started from the one before."""

import math
from dataclasses import dataclass

import numpy as np

from vaxnet.certify import witness
from vaxnet.certify.bounds import Bound
from vaxnet.linalg.kernel import Floats
from vaxnet.model.instance import Instance
from vaxnet.runtime import Clock, Stop, using_threads
from vaxnet.solve.bound_search import best_bound
from vaxnet.solve.budget import Span
from vaxnet.solve.fractional import certificate_of, default_gap, guide, relax
from vaxnet.solve.relaxation import repaired
from vaxnet.solve.selection import select

CHAIN = 5  # Points that share warm starts. Fixed, so that any executor gives the same results.
_EFFORT = 0.15


@dataclass(frozen=True)
class Chain:
    """Rising values of R, and the seconds that they may take."""

    levels: tuple[float, ...]
    fractional: bool
    time_limit: float | None
    stop: Stop


def solve_chain(span: Span, chain: Chain) -> tuple[list[tuple[float, float]], bool]:
    """The cost of a witnessed plan and the bound at each R, and whether time ran out."""
    clock, points = Clock(chain.time_limit, chain.stop), []
    found = hint = chosen = None
    with using_threads():
        for done, r in enumerate(chain.levels):
            instance, headroom = span.base.scaled(r), span.headroom(r)
            cold = (
                done == 1 and chain.levels[0] == span.bottom
            )  # Vectors there are nearly singular.
            with clock.share(1 / (len(chain.levels) - done)):
                if chain.fractional:
                    found = relax(
                        instance, default_gap(instance), headroom, clock, None if cold else found
                    )
                    resistance, proof = repaired(instance, found)
                    bound = Bound(instance.matrix, certificate_of(instance, found), fractional=True)
                else:
                    hint = guide(instance, headroom, clock, None if cold else hint)
                    with clock.share(0.6):
                        selection = select(instance, hint.worth, _EFFORT, clock, chosen)
                    chosen, proof = selection.chosen, selection.witness
                    resistance = np.where(chosen, instance.high, instance.low)
                    bound = best_bound(instance, hint, instance.cost[chosen].sum(), _EFFORT, clock)
            points.append(_certified(instance, resistance, proof, bound))
    return points, clock.rang


def _certified(
    instance: Instance, resistance: Floats, proof: Floats, bound: Bound
) -> tuple[float, float]:
    if not witness.holds(instance.matrix, 1 / resistance, np.ones(instance.size), proof):
        raise ArithmeticError("A point of the frontier failed its own check.")
    cost = math.fsum(instance.spend(resistance)[resistance > instance.low])
    return cost, min(cost, bound.proved(instance))
