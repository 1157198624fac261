"""The cheapest shares for a target, and the lowest R for a budget, each with its boxes."""

from dataclasses import dataclass

import numpy as np

from vaxnet.certify.kinds.box import bound_by_clearance
from vaxnet.certify.tolerances import AGREEMENT, REACHED
from vaxnet.linalg.kernel import Floats
from vaxnet.model.policy import Boxes, Policy
from vaxnet.model.question import Target
from vaxnet.runtime import Clock
from vaxnet.solve.groups.boxes import BoxSearch
from vaxnet.solve.groups.local import Landscape, afforded, along
from vaxnet.solve.groups.witnesses import WitnessSearch
from vaxnet.solve.outcome import Ending, log
from vaxnet.solve.settings import SETTINGS


@dataclass(frozen=True)
class Shares:
    """`uniform` is one share for all. Under a budget, the boxes put `floor` out of reach."""

    shares: Floats
    uniform: Floats
    boxes: Boxes
    ending: Ending = Ending.DONE
    floor: float = 0.0


def starts(policy: Policy, first: Floats) -> list[Floats]:
    """Fewer where each search is slow."""
    least, most = policy.box
    random = np.random.default_rng(0)
    count = SETTINGS.group_starts if len(least) <= 30 and policy.matrix.work < 100_000 else 0
    return [first, *(random.uniform(least, most) for _ in range(count))]


def uniform_for_budget(policy: Policy, budget: float) -> Floats:
    count = len(policy.names)
    return afforded(policy, budget, np.zeros(count), np.ones(count))


def for_target(policy: Policy, target: Target, clock: Clock, effort: float = 1.0) -> Shares:
    """For a target that can be reached."""
    land = Landscape(policy, policy.clearance(target), clock)
    least, most = policy.box
    if land.excess(least) <= np.log(REACHED):
        return Shares(least, least, [])
    uniform = land.uniform()
    tried = [np.clip(uniform, least, most)]
    witnesses = WitnessSearch(policy, clock) if land.many else None
    with clock.share(0.4):
        for start in starts(policy, tried[0])[: None if effort == 1 else 1]:
            if witnesses and not clock.expired():
                tried.append(land.repaired(witnesses.shares(land.clearance)))
            elif not clock.expired():
                tried.append(land.repaired(land.cheapest(start, least, most, 1e-12)))
    if policy.spent(best := min(tried, key=policy.spent)) == 0:
        return Shares(best, uniform, [])
    log.info("%.3f s, search: cost %.8g", clock.elapsed(), policy.spent(best))
    if clock.expired():
        return Shares(best, uniform, [], Ending.TIME)
    search = BoxSearch(land, best, policy.spent(best), witnesses.pair if witnesses else None)
    with clock.share(0.8):
        boxes, value, ending = search.run(SETTINGS.group_gap / effort, SETTINGS.group_work * effort)
    seconds = clock.elapsed()
    log.info("%.3f s, bound: cost %.8g, bound %.8g; %s", seconds, search.record, value, ending)
    return Shares(search.best, uniform, boxes, ending)


def lowest_r(policy: Policy, budget: float, clock: Clock, first: Floats | None = None) -> Floats:
    land = Landscape(policy, np.ones(len(policy.scale)), clock)
    least, most = policy.box
    if not land.blocks:
        return least
    if (settled := land.only_choice(budget)) is not None:
        return settled
    tried = [np.clip(uniform_for_budget(policy, budget), least, most)]
    for start in starts(policy, tried[0]) if first is None else [first]:
        if clock.expired():
            break
        best = (
            WitnessSearch(policy, clock).for_budget(budget, policy.r(start))
            if land.many
            else land.lowest(start, budget)
        )
        tried.append(afforded(policy, budget, least, best))
    return min(tried, key=land.excess)


def for_budget(policy: Policy, budget: float, clock: Clock) -> Shares:
    """Just below the R that was reached, every box must cost more than the budget."""
    uniform = uniform_for_budget(policy, budget)
    with clock.share(0.3):
        best = lowest_r(policy, budget, clock)
    for _ in range(4):
        if (aim := policy.r(best) * (1 - SETTINGS.group_gap)) == 0:
            return Shares(best, uniform, [])
        if clock.expired():
            return Shares(best, uniform, [], Ending.TIME)
        search = BoxSearch(Landscape(policy, policy.clearance(Target(aim)), clock), best, budget)
        with clock.share(0.7):
            boxes, _, ending = search.run(None, SETTINGS.group_work)
        if search.best is best:
            break
        best = min(search.best, lowest_r(policy, budget, clock, search.best), key=policy.r)

    bound = bound_by_clearance(policy, boxes)

    def out_of_reach(r: Floats) -> bool:
        return bound(policy.clearance(Target(float(r[0])))) > budget * (1 + AGREEMENT)

    floor = along(out_of_reach, np.zeros(1), np.array([min(aim, policy.r(best))]), 1e-3)
    return Shares(best, uniform, boxes, ending, float(floor[0]))
