"""Cost against R: a run of target searches, each started from the one before."""

import math
from dataclasses import dataclass

import numpy as np

from vaxnet.certify.witness import insist
from vaxnet.runtime import Clock, Stop, using_threads
from vaxnet.solve.partial.fractional import bound_of
from vaxnet.solve.partial.relaxation import Relaxation, repaired
from vaxnet.solve.questions.span import Span
from vaxnet.solve.settings import SETTINGS


@dataclass(frozen=True)
class Chain:
    """Rising values of R, and the seconds that they may take."""

    targets: tuple[float, ...]
    time_limit: float
    stop: Stop


def solve_chain(span: Span, chain: Chain) -> tuple[list[tuple[float, float]], bool]:
    """The cost of a witnessed plan and the bound at each R, and whether time ran out."""
    clock = Clock(chain.time_limit, chain.stop)
    points, chosen = [], None
    earlier: list[Relaxation] = []
    least = SETTINGS.finishing_products * span.base.matrix.proof_work
    with using_threads():
        for done, r in enumerate(chain.targets):
            if not clock.affords(least * (1 if r > span.bottom else 5)):
                # Vaccinating everyone reaches every R on the frontier.
                points.append((math.fsum(span.base.cost[span.base.eligible].tolist()), 0.0))
                continue
            stages = span.stages(r, clock, SETTINGS.frontier_effort, _extrapolated(earlier))
            own = stages.instance
            with clock.share(1 / (len(chain.targets) - done)):
                if span.fractional:
                    relaxed = stages.relax(SETTINGS.frontier_gap)
                    resistance, proof = repaired(own, relaxed)
                    bound = bound_of(own, relaxed)
                else:
                    selection = stages.select(chosen)
                    chosen, proof = selection.chosen, selection.witness
                    resistance = own.resistance(chosen)
                    bound = stages.bound(own.cost[chosen].sum())
            insist(own.matrix, 1 / resistance, np.ones(own.size), proof, "A point of the frontier")
            cost = math.fsum(own.spend(resistance).tolist())
            points.append((cost, min(cost, bound.proved(own))))
            # At the very limit the vectors are nearly singular, and mislead.
            if r > span.bottom and stages.relaxation:
                earlier = [*earlier[-1:], stages.relaxation]
    return points, clock.rang


def _extrapolated(earlier: list[Relaxation]) -> Relaxation | None:
    """Most of the last step again. Falling short leaves the start safely above the solution."""
    if len(earlier) < 2:
        return earlier[0] if earlier else None
    first, last = earlier
    pairs = ((first.right, last.right), (first.left, last.left))
    right, left = (new * np.sqrt(np.minimum(new / old, 1)) for old, new in pairs)
    return Relaxation(right, left)
