"""Whole doses for a budget: quick target searches, and then filling and exchanges."""

import math

import numpy as np

from vaxnet.linalg.centrality import degree
from vaxnet.linalg.kernel import Ints, Mask, coarse
from vaxnet.linalg.resolvent import burden
from vaxnet.runtime import Clock
from vaxnet.solve.outcome import Selection
from vaxnet.solve.questions.span import Span
from vaxnet.solve.settings import SETTINGS
from vaxnet.solve.whole import prefixes
from vaxnet.solve.whole.release import exposures
from vaxnet.solve.whole.rollout import rollout
from vaxnet.solve.whole.selection import polish


def spend(span: Span, budget: float, clock: Clock) -> Ints:
    """The set with the lowest R found, most important first."""
    base = span.base
    chosen = span.base.eligible
    with clock.share(0.8):
        if span.lowest == 0 or math.fsum(base.cost[chosen]) > budget:
            chosen = descend(span, _search(span, budget, clock), budget, clock)
    return in_order(span, chosen, clock)


def in_order(span: Span, chosen: Mask, clock: Clock) -> Ints:
    eased = span.base.scaled(max(span.radius(chosen, clock), span.bottom))
    return rollout(eased, chosen, degree(span.base.matrix), clock)


def _search(span: Span, budget: float, clock: Clock) -> Mask:
    """The set for the lowest R found affordable, by secant steps over quick target searches."""
    base = span.base
    best = np.zeros(span.base.size, np.bool_)
    below = -12.0
    above = span.position(span.bottom)
    last = above
    position = min(0.0, above)
    slope, tried = 1.0, None
    cheapest = float(base.cost[base.eligible].min())
    for _ in range(SETTINGS.trials):
        chosen = span.stages(span.r(position), clock, SETTINGS.trial_effort).select().chosen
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


def descend(span: Span, chosen: Mask, budget: float, clock: Clock) -> Mask:
    """Spend what is left, then exchange people at an R ever closer to the set's own."""
    base = span.base
    chosen = _fill(span, chosen, budget, clock)
    radius = span.radius(chosen, clock)
    for margin in SETTINGS.exchange_margins:
        if radius <= span.bottom or clock.expired():
            break
        instance = base.scaled(radius * (1 + margin))
        descent = burden(base.matrix, instance.susceptance(chosen), clock=clock)
        if not descent.converged:
            continue
        trial = polish(instance, Selection(chosen, descent.solution), budget, 0.5, clock).chosen
        if not np.array_equal(trial, chosen) and math.fsum(base.cost[trial]) <= budget:
            reached = span.radius(trial, clock)
            chosen, radius = (trial, reached) if reached < radius else (chosen, radius)
    return chosen


def _fill(span: Span, chosen: Mask, budget: float, clock: Clock) -> Mask:
    """Add those who relieve most infection for their cost, a third of what is left at a time."""
    base = span.base
    chosen = chosen.copy()
    for turn in range(12):
        unspent = budget - math.fsum(base.cost[chosen])
        people = np.flatnonzero(base.eligible & ~chosen & (base.cost <= unspent))
        if len(people) == 0 or (radius := span.radius(chosen, clock)) == 0:
            break
        y = base.susceptance(chosen) / (1.01 * radius)
        g = np.abs(burden(base.matrix, y, clock=clock).solution)
        relief = base.relief(*exposures(base.matrix, y, g, clock))
        ranked = people[np.argsort(-coarse(relief[people]), kind="stable")]
        final = turn == 11 or clock.expired() or unspent < 0.005 * budget
        chosen[ranked[0]] = True
        chosen[prefixes.affordable_prefix(base, ranked, unspent if final else unspent / 3)] = True
        if clock.expired():
            break
    return chosen
