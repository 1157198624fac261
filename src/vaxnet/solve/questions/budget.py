"""The lowest R that a budget buys: a search on R, since the least cost falls as R rises."""

import math
from dataclasses import replace

import numpy as np

from vaxnet.certify.bounds import Bound
from vaxnet.certify.tolerances import ABOVE_RADIUS, BUDGET_ROUNDING, OPTIMAL_GAP
from vaxnet.linalg.centrality import members
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.linalg.matrix import Matrix
from vaxnet.linalg.resolvent import burden
from vaxnet.linalg.spectrum import spectral_radius
from vaxnet.model.question import Question
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock
from vaxnet.solve.bounding.floor import blank_bound, eliminated_floor, floor_of, spectral_floor
from vaxnet.solve.methods import method_of
from vaxnet.solve.outcome import Ending, Outcome, whole_doses
from vaxnet.solve.partial.fractional import default_gap
from vaxnet.solve.partial.relaxation import find_witness
from vaxnet.solve.questions.bracket import Bracket
from vaxnet.solve.questions.span import Span
from vaxnet.solve.questions.spending import in_order
from vaxnet.solve.settings import has_time


def for_budget(scenario: Scenario, question: Question, clock: Clock) -> Outcome:
    span = Span.of(scenario, fractional=question.fractional)
    base = span.base
    budget = (question.budget or 0.0) * BUDGET_ROUNDING
    order: Ints = np.flatnonzero(base.eligible)
    bound = None
    if span.narrow or budget == 0 or (not question.fractional and budget < base.cost[order].min()):
        order = order[:0]
    elif not question.fractional:
        with clock.share(0.8):
            order = method_of(question).for_budget(scenario, span, budget, clock)
        radius = span.radius(members(base.size, order), clock)
        if question.bounded and radius > span.bottom:
            bound = _whole_bound(span, budget, radius, clock)
    elif budget < base.cost[order].sum():
        return _partial(span, budget, clock)
    draft = _finished(span, order, budget, bound, clock)
    searched = question.bounded and question.method == "auto" and not question.fractional
    if searched and draft.r > span.bottom and not span.narrow:
        return _closed(span, draft, budget, question.exact, clock)
    return draft


def _partial(span: Span, budget: float, clock: Clock) -> Outcome:
    """Newton's method on R. The dual gives the slope: d cost / d log R = -p . A v."""
    base = span.base
    ending = Ending.EFFORT
    tolerance = default_gap(base) / 2
    below, above = span.position(span.top * (1 - 1e-9)), span.position(span.bottom)
    last = above
    position = min(0.0, above)
    gap, relaxed, earlier = 0.02, None, 0.0
    best: Outcome | None = None
    for _ in range(60):
        r = span.r(position)
        stages = span.stages(r, clock, start=relaxed if r > 0.9 * earlier else None)
        if (relaxed := stages.relax(gap)).resistance is None:
            ending = relaxed.ending
            if clock.expired():
                break
            above = position
            position = (below + position) / 2
            relaxed = None
            continue
        cost = float(stages.instance.spend(relaxed.resistance).sum())
        energy = float(relaxed.left @ base.matrix.times(relaxed.right))
        fine = min(tolerance * energy / cost, OPTIMAL_GAP) / 2
        if cost <= budget and (best is None or r < best.r):
            best = replace(stages.partial(relaxed), r=r)
        if cost <= budget and (position >= last or budget - cost * (1 - gap) <= tolerance * energy):
            ending = Ending.STALLED  # Whatever gap is left then, rounding has left it.
            break
        if cost <= budget:
            below = position
        elif cost * (1 - gap) > budget:
            above = position
        miss = math.log(budget * (1 - 0.4 * fine) / cost)
        slope = energy / cost * (span.top - r) * (r - span.lowest) / (r * (span.top - span.lowest))
        position += float(np.clip(miss / slope, -6, 6))
        if not below < position < above:
            position = last if position >= above == last else (below + above) / 2
        gap = max(min(0.03 * miss**2, gap), fine)
        earlier = r
    if best is None:
        return replace(_finished(span, np.empty(0, np.int64), budget, None, clock), ending=ending)
    return replace(_with_floor(span, best, budget, clock), ending=ending)


def _whole_bound(span: Span, budget: float, radius: float, clock: Clock) -> Bound:
    """A bound is tightest at the R it was sought for, so seek a second at the first's floor."""
    aim = min(radius, span.top * 0.999)
    bounds = []
    for _ in range(2):
        bound = span.stages(aim := max(aim, span.bottom), clock, 0.5).bound()
        floor = floor_of(span.base, bound, budget, span.bottom, radius)
        bounds.append((floor, bound))
        if floor > 0.99 * radius or clock.expired():
            break
        aim = max(floor, (aim + span.lowest) / 2)
    return max(bounds, key=lambda pair: pair[0])[1]


def _closed(span: Span, draft: Outcome, budget: float, exact: bool, clock: Clock) -> Outcome:
    """Narrow the range between the floor and the set's R, from whichever end gives way."""
    spectral = draft.bound or blank_bound(span.base)
    bracket = Bracket(span, budget, draft.dose > 0, draft.r, draft.floor, spectral, clock)
    with clock.share(0.8):
        ending = bracket.narrow(exact)
    if not np.array_equal(bracket.chosen, draft.dose > 0):
        draft = _finished(span, in_order(span, bracket.chosen, clock), budget, draft.bound, clock)
    if bracket.proof is not None and draft.floor < bracket.floor <= draft.r:
        draft = replace(draft, bound=bracket.proof, floor=bracket.floor)
    return replace(draft, ending=ending)


def _finished(span: Span, order: Ints, budget: float, bound: Bound | None, clock: Clock) -> Outcome:
    """Whole doses for these people, with a witness for the R that they reach and a floor."""
    base = span.base
    hurried = not has_time(clock, span.base.matrix)
    susceptance = base.susceptance(members(base.size, order))
    r, witness = witnessed(base.matrix, susceptance, hurried=hurried)
    draft = replace(whole_doses(base, order, witness, bound if r else None), r=r)
    idle = budget == 0 or (not span.fractional and len(order) == 0 and bound is None)
    if r and idle and not (span.narrow or hurried):
        if np.isfinite(base.high).all():
            floor, bound = spectral_floor(
                base, budget, vaccinated=False, fractional=span.fractional
            )
            return replace(draft, bound=bound, floor=floor)
        near_top = max(0.999 * span.top, span.bottom)
        draft = replace(draft, bound=span.stages(near_top, clock, 0.4).bound())
    return _with_floor(span, draft, budget, clock) if r else draft


def witnessed(matrix: Matrix, y: Floats, *, hurried: bool) -> tuple[float, Floats]:
    """The lowest R just above the set's own for which a solve finds a witness, and that witness."""
    radius = spectral_radius(matrix, y, 3e-3) if hurried else spectral_radius(matrix, y)
    if radius == 0:
        return 0.0, np.ones(matrix.size)
    for margin in (0.02, 0.2) if hurried else (ABOVE_RADIUS, 1e-4, 0.02):
        descent = burden(matrix, y / (radius * (1 + margin)), max_steps=5_000)
        if descent.converged:
            return radius * (1 + margin), descent.solution
    return 2 * radius, find_witness(matrix, y / (2 * radius))


def _with_floor(span: Span, draft: Outcome, budget: float, clock: Clock) -> Outcome:
    """The floor that the bound gives, or the lowest reachable R where that is higher."""
    base = span.base
    bound = draft.bound
    floor = 0.0 if bound is None else floor_of(base, bound, budget, span.bottom / 2, draft.r)
    if floor < span.lowest * (1 - 1e-7) and has_time(clock, base.matrix):
        floor, bound = spectral_floor(base, budget, vaccinated=True, fractional=span.fractional)
        if floor < span.lowest * (1 - 1e-7) and not span.fractional:
            eliminated = eliminated_floor(base, budget, span.lowest)
            floor, bound = eliminated if eliminated[0] > floor else (floor, bound)
    return replace(draft, bound=bound, floor=floor)
