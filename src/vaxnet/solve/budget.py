"""The lowest R that a budget buys: a search on R, since the least cost falls as R rises."""

import math
from dataclasses import replace

import numpy as np

from vaxnet.certify.bounds import Bound
from vaxnet.linalg.kernel import Floats, Ints, Mask
from vaxnet.linalg.resolvent import burden
from vaxnet.linalg.spectrum import spectral_radius
from vaxnet.model.instance import OPTIMAL_GAP, Instance
from vaxnet.model.population import Target
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock
from vaxnet.solve import baselines, greedy
from vaxnet.solve.allocation import Allocation, Question, partial_doses, whole_doses
from vaxnet.solve.bound_search import best_bound
from vaxnet.solve.floor import floor_of, spectral_floor
from vaxnet.solve.fractional import bound_of, default_gap, guide, relax
from vaxnet.solve.relaxation import find_witness
from vaxnet.solve.release import Selection, exposures
from vaxnet.solve.rollout import rollout
from vaxnet.solve.selection import eligible, is_dense, polish, select
from vaxnet.solve.span import MARGIN, Span

_QUICK = 0.05  # The effort of each target search on the way.
_CENTRES = (0.02, 0.004, 0.001)  # How far above the set's own R each round of exchanges is made.


def fractional_budget(span: Span, budget: float, clock: Clock) -> Allocation:
    """Newton's method on R. The dual gives the slope: d cost / d log R = -p . A v."""
    base = span.base
    everyone = eligible(base)
    if budget == 0 or span.narrow or budget >= base.cost[everyone].sum():
        order = np.flatnonzero(everyone & (budget > 0) & (not span.narrow))
        return _finished(span, order, budget, None, clock, fractional=True)
    tolerance = default_gap(base) / 2
    below, above = span.position(span.top * (1 - 1e-9)), span.position(span.bottom)
    last, position, gap, found, earlier = above, min(0.0, above), 0.02, None, 0.0
    best: Allocation | None = None
    for _ in range(60):
        r = span.r(position)
        instance = base.scaled(r)
        found = relax(instance, gap, span.headroom(r), clock, found if r > 0.9 * earlier else None)
        if found.resistance is None:
            if clock.expired():
                break
            above, position, found = position, (below + position) / 2, None
            continue
        cost = float(instance.spend(found.resistance).sum())
        energy = float(found.left @ base.matrix.times(found.right))
        fine = min(tolerance * energy / cost, OPTIMAL_GAP) / 2
        if cost <= budget and r < (best.level if best and best.level else math.inf):
            bound = bound_of(instance, found)
            best = replace(partial_doses(instance, found.resistance, found.right, bound), level=r)
        if cost <= budget and (position >= last or budget - cost * (1 - gap) <= tolerance * energy):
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
        gap, earlier = max(min(0.03 * miss**2, gap), fine), r
    if best is None or best.level is None:
        return _finished(span, np.empty(0, np.int64), budget, None, clock, fractional=True)
    floor, proof = _floor(span, best.bound, budget, best.level, clock, fractional=True)
    return replace(best, bound=proof, floor=floor)


def whole_budget(scenario: Scenario, span: Span, question: Question, clock: Clock) -> Allocation:
    base, budget, automatic = span.base, question.budget or 0.0, question.method == "auto"
    everyone = np.flatnonzero(eligible(base))
    if span.narrow or budget < base.cost[everyone].min():
        return _finished(span, everyone[:0], budget, None, clock, fractional=False)
    covered = len(baselines.affordable_prefix(base, everyone, budget)) == len(everyone)
    with clock.share(0.7):
        if not automatic:
            order = _by_rule(scenario, base, budget, question.method, clock)
            chosen = baselines.members(base.size, order)
        elif covered and span.lowest > 0:
            chosen = eligible(base)
        else:
            chosen = _descend(span, _search(span, budget, clock), budget, clock)
    radius = _radius(base, chosen, clock)
    with clock.share(0.7):
        wanted = question.bounded and radius > span.bottom
        bound = _budget_bound(span, budget, radius, clock) if wanted else None
    if automatic:
        eased = base.scaled(max(radius, span.bottom))
        order = rollout(eased, chosen, baselines.degree(base.matrix), clock)
    return _finished(span, order, budget, bound, clock, fractional=False)


def _budget_bound(span: Span, budget: float, radius: float, clock: Clock) -> Bound:
    """A bound is tightest at the R it was sought for, so seek a second at the first's floor."""
    aim, found = min(radius, span.top * 0.999), []
    for _ in range(2):
        instance = span.base.scaled(aim := max(aim, span.bottom))
        bound = best_bound(instance, guide(instance, span.headroom(aim), clock), np.inf, 0.5, clock)
        floor = floor_of(span.base, bound, budget, span.bottom, radius)
        found.append((floor, bound))
        if floor > 0.99 * radius or clock.expired():
            break
        aim = max(floor, (aim + span.lowest) / 2)
    return max(found, key=lambda pair: pair[0])[1]


def _radius(base: Instance, chosen: Mask, clock: Clock) -> float:
    return spectral_radius(base.matrix, base.susceptance(chosen), 1e-5, clock)


def _search(span: Span, budget: float, clock: Clock) -> Mask:
    """The set for the lowest R found affordable, by secant steps over quick target searches."""
    base, best = span.base, np.zeros(span.base.size, np.bool_)
    below, above = -12.0, span.position(span.bottom)
    last, position, slope, tried = above, min(0.0, above), 1.0, None
    cheapest = float(base.cost[eligible(base)].min())
    for _ in range(9 if is_dense(base) else 6):
        r = span.r(position)
        instance = base.scaled(r)
        hint = guide(instance, span.headroom(r), clock)
        chosen = select(instance, hint.worth, _QUICK, clock).chosen
        cost = max(float(base.cost[chosen].sum()), cheapest)
        if cost <= budget:
            below, best = position, chosen
            if position >= last or budget - cost < max(cheapest, 0.01 * budget):
                break
        else:
            above = position
        if clock.expired():
            break
        if tried is not None and position != tried[0]:
            slope = float(np.clip(math.log(cost / tried[1]) / (position - tried[0]), 0.1, 3))
        tried = (position, cost)
        position += float(np.clip(math.log(0.997 * budget / cost) / slope, -4, 4))
        if not below < position < above:
            position = last if position >= above == last else (below + above) / 2
    return best


def _descend(span: Span, chosen: Mask, budget: float, clock: Clock) -> Mask:
    """Spend what is left, then exchange people at an R ever closer to the set's own."""
    base = span.base
    chosen = _fill(span, chosen, budget, clock)
    radius = _radius(base, chosen, clock)
    for margin in _CENTRES:
        if radius <= span.bottom or clock.expired():
            break
        instance = base.scaled(radius * (1 + margin))
        found = burden(base.matrix, instance.susceptance(chosen), clock=clock)
        if not found.converged:
            continue
        trial = polish(instance, Selection(chosen, found.solution), budget, 0.5, clock).chosen
        if not np.array_equal(trial, chosen) and math.fsum(base.cost[trial]) <= budget:
            reached = _radius(base, trial, clock)
            chosen, radius = (trial, reached) if reached < radius else (chosen, radius)
    return chosen


def _fill(span: Span, chosen: Mask, budget: float, clock: Clock) -> Mask:
    """Add those who relieve most infection for their cost, a third of what is left at a time."""
    base, chosen = span.base, chosen.copy()
    for turn in range(12):
        left = budget - math.fsum(base.cost[chosen])
        people = np.flatnonzero(eligible(base) & ~chosen & (base.cost <= left))
        if len(people) == 0 or (radius := _radius(base, chosen, clock)) == 0:
            break
        y = base.susceptance(chosen) / (1.01 * radius)
        g = np.abs(burden(base.matrix, y, clock=clock).solution)
        right, mirror = exposures(base.matrix, y, g, clock)
        worth = (base.step * right * mirror)[people] / base.cost[people]
        ranked = people[np.argsort(-worth, kind="stable")]
        final = turn == 11 or clock.expired() or left < 0.005 * budget
        chosen[ranked[0]] = True
        chosen[baselines.affordable_prefix(base, ranked, left if final else left / 3)] = True
        if clock.expired():
            break
    return chosen


def _by_rule(scenario: Scenario, base: Instance, budget: float, method: str, clock: Clock) -> Ints:
    """One of the paper's four methods, stopped by the budget in place of the target."""
    if method in baselines.CENTRALITIES:
        order = baselines.ranking(baselines.CENTRALITIES[method](scenario.matrix), base.open)
    elif method == "greedy":
        order = np.empty(0, np.int64)
        for person, _ in greedy.greedy(scenario, Target(), clock):
            order = np.append(order, person)
            if base.cost[order].sum() > budget:
                break
    else:
        order = baselines.ranking(baselines.degree(scenario.matrix), eligible(base))
        for person, _ in greedy.reverse_greedy(scenario, Target(), clock):
            if base.cost[order].sum() <= budget:
                break
            order = order[order != person]
    return baselines.affordable_prefix(base, order, budget)


def _finished(
    span: Span, order: Ints, budget: float, bound: Bound | None, clock: Clock, *, fractional: bool
) -> Allocation:
    """Whole doses for these people, with a witness for the R that they reach and a floor."""
    base, hurried = span.base, not clock.affords(60 * span.base.matrix.work)
    y = base.susceptance(baselines.members(base.size, order))
    level, witness = _witnessed(base, y, hurried)
    if level == 0:
        return replace(whole_doses(base, order, witness, None), level=0.0)
    idle = budget == 0 or (not fractional and len(order) == 0 and bound is None)
    if idle and not (span.narrow or hurried):
        floor, proof = _idle_floor(span, budget, fractional)
    else:
        floor, proof = _floor(span, bound, budget, level, clock, fractional=fractional)
    return replace(whole_doses(base, order, witness, proof), level=level, floor=floor)


def _witnessed(base: Instance, y: Floats, hurried: bool) -> tuple[float, Floats]:
    """The lowest R just above the set's own for which a solve finds a witness, and that witness."""
    radius = spectral_radius(base.matrix, y, 3e-3) if hurried else spectral_radius(base.matrix, y)
    if radius == 0:
        return 0.0, np.ones(base.size)
    for margin in (0.02, 0.2) if hurried else (MARGIN, 1e-4, 0.02):
        found = burden(base.matrix, y / (radius * (1 + margin)), max_steps=5_000)
        if found.converged:
            return radius * (1 + margin), found.solution
    return 2 * radius, find_witness(base.matrix, y / (2 * radius))


def _idle_floor(span: Span, budget: float, fractional: bool) -> tuple[float, Bound | None]:
    """The floor when no dose is affordable."""
    base = span.base
    if np.isfinite(base.high).all():
        return spectral_floor(base, budget, vaccinated=False, fractional=fractional)
    instance = base.scaled(span.top * (1 - 1e-3))
    bound = best_bound(instance, guide(instance, 0.5, Clock()), np.inf, 0.4, Clock())
    return _floor(span, bound, budget, span.top, Clock(), fractional=False)


def _floor(
    span: Span, bound: Bound | None, budget: float, level: float, clock: Clock, *, fractional: bool
) -> tuple[float, Bound | None]:
    """The bound's floor, or the lowest reachable R where that is higher."""
    floor = 0.0 if bound is None else floor_of(span.base, bound, budget, span.bottom / 2, level)
    if floor < span.lowest * (1 - 1e-7) and clock.affords(60 * span.base.matrix.work):
        return spectral_floor(span.base, budget, vaccinated=True, fractional=fractional)
    return floor, bound
