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
from vaxnet.solve.fractional import bound_of, guide, relax
from vaxnet.solve.relaxation import Relaxation, repaired
from vaxnet.solve.selection import eligible, select
from vaxnet.solve.span import Span

CHAIN = 5  # Points that share warm starts. Fixed, so that any executor gives the same results.
_EFFORT = 0.15
_LEAST_STEPS = 25  # The products that even a hurried point takes.
_GAP = 5e-5  # Of a fractional point: finer than any plot, at half the work of a plan.


@dataclass(frozen=True)
class Chain:
    """Rising values of R, and the seconds that they may take."""

    levels: tuple[float, ...]
    fractional: bool
    time_limit: float | None
    stop: Stop


def solve_chain(span: Span, chain: Chain) -> tuple[list[tuple[float, float]], bool]:
    """The cost of a witnessed plan and the bound at each R, and whether time ran out."""
    clock, points, chosen = Clock(chain.time_limit, chain.stop), [], None
    earlier: list[Relaxation] = []
    least = _LEAST_STEPS * span.base.matrix.proof_work
    with using_threads():
        for done, r in enumerate(chain.levels):
            if not clock.affords(least * (1 if r > span.bottom else 4)):
                # Vaccinating everyone reaches every R on the frontier.
                points.append((math.fsum(span.base.cost[eligible(span.base)].tolist()), 0.0))
                continue
            instance, headroom, start = (
                span.base.scaled(r),
                span.headroom(r),
                _extrapolated(earlier),
            )
            with clock.share(1 / (len(chain.levels) - done)):
                if chain.fractional:
                    found = relax(instance, _GAP, headroom, clock, start)
                    resistance, proof = repaired(instance, found)
                    bound = bound_of(instance, found)
                else:
                    hint = guide(instance, headroom, clock, start)
                    with clock.share(0.6):
                        selection = select(instance, hint.worth, _EFFORT, clock, chosen)
                    found, chosen, proof = hint.relaxation, selection.chosen, selection.witness
                    resistance = np.where(chosen, instance.high, instance.low)
                    bound = best_bound(instance, hint, instance.cost[chosen].sum(), _EFFORT, clock)
            points.append(_certified(instance, resistance, proof, bound))
            if r > span.bottom:  # At the very limit the vectors are nearly singular, and mislead.
                earlier = [*earlier[-1:], found]
    return points, clock.rang


def _extrapolated(earlier: list[Relaxation]) -> Relaxation | None:
    """Most of the last step again. Falling short leaves the start safely above the solution."""
    if len(earlier) < 2:
        return earlier[0] if earlier else None
    first, last = earlier
    pairs = ((first.right, last.right), (first.left, last.left))
    right, left = (new * np.sqrt(np.minimum(new / old, 1)) for old, new in pairs)
    return Relaxation(right, left)


def _certified(
    instance: Instance, resistance: Floats, proof: Floats, bound: Bound
) -> tuple[float, float]:
    if not witness.holds(instance.matrix, 1 / resistance, np.ones(instance.size), proof):
        raise ArithmeticError("A point of the frontier failed its own check.")
    cost = math.fsum(instance.spend(resistance)[resistance > instance.low].tolist())
    return cost, min(cost, bound.proved(instance))
