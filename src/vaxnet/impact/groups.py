"""Coverage for an estimated aim, by the equations for large groups, and the rules beside it."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from vaxnet.dynamics.final_size import FinalSize
from vaxnet.impact.linear_steps import Limits, descended
from vaxnet.linalg.centrality import members
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.aims import RISK, Aim
from vaxnet.model.policy import Policy
from vaxnet.runtime import Clock
from vaxnet.solve.groups.local import INSIDE, Landscape, afforded, along
from vaxnet.solve.groups.questions import lowest_r, starts, uniform_for_budget
from vaxnet.solve.settings import SETTINGS

_MARGIN = 1e-7  # By which a search aims below a target risk, so as to end within it.
_QUICK_SIZE = 100  # The risk of a larger outbreak is slow to work out, so it gets one search.


def orders_by(policy: Policy, scores: Mapping[str, Floats | None]) -> dict[str, Ints]:
    """For each rule that has scores: the groups in the order of their rows' means."""
    return {
        name: np.argsort(-means_of(policy, score), kind="stable")
        for name, score in scores.items()
        if score is not None
    }


def means_of(policy: Policy, score: Floats) -> Floats:
    sizes = policy.by_group(policy.size)
    return policy.by_group(score * policy.size) / np.where(sizes > 0, sizes, 1)


def by_rules(
    policy: Policy, budget: float, scores: Mapping[str, Floats | None], clock: Clock
) -> dict[str, Floats]:
    """Each rule's shares. One with `scores` fills one group after another."""
    ranked = {
        name: in_turn(policy, order, budget) for name, order in orders_by(policy, scores).items()
    }
    uniform = uniform_for_budget(policy, budget)
    return ranked | {"uniform": uniform, "lowest-r": lowest_r(policy, budget, clock)}


def in_turn(policy: Policy, order: Ints, budget: float) -> Floats:
    """Groups whose doses are free get them wherever they stand."""
    least, most = policy.box
    prices = policy.by_group(policy.doses(most) * policy.cost)[order]
    whole = int(np.searchsorted(np.cumsum(prices), budget * (1 - 1e-12), side="right"))
    shares = least.copy()
    for filled in (order[prices == 0], order[:whole], order[whole : whole + 1]):
        shares = afforded(
            policy, budget, shares, np.where(members(len(most), filled), most, shares)
        )
    return shares


def least_of(
    sizes: FinalSize, aim: Aim, budget: float, rules: list[Floats], clock: Clock
) -> Floats:
    """The best of the rules, and of local searches from each of them and from random shares."""
    policy = sizes.mixing.policy
    land = Landscape(policy, np.ones(len(policy.scale)), clock)
    least, most = policy.box
    if (settled := land.only_choice(budget)) is not None:
        return settled
    unit = sizes.total(policy.low, aim)[0] or 1.0

    def objective(shares: Floats) -> tuple[float, Floats]:
        total, gradient = sizes.total(policy.coverage(shares), aim)
        return total / unit, policy.by_group(gradient * land.moving(shares)) / unit

    spare = {
        "type": "ineq",
        "fun": lambda c: budget / land.unit - land.cost(c)[0],
        "jac": lambda c: -land.cost(c)[1],
    }
    tried = list(rules)
    if len(least) > SETTINGS.many_groups:
        start = np.clip(min(rules, key=lambda shares: objective(shares)[0]), least, most)
        prices = land.cost(least)[1][None]
        limits = Limits(most - least, prices, np.array([-np.inf]), np.array([budget / land.unit]))
        steps = int(np.clip(SETTINGS.group_work * 40 / len(policy.scale) ** 3, 8, 100))
        rise = descended(lambda each: objective(least + each), start - least, limits, steps, clock)[
            1
        ]
        tried.append(afforded(policy, budget, least, least + rise))
    for start in (*rules, *starts(policy, least)) if len(least) <= SETTINGS.many_groups else ():
        if not clock.expired():
            best = land.descend(objective, start, least, most, spare, 1e-11)
            tried.append(afforded(policy, budget, least, best))
    best = min(tried, key=lambda shares: (round(objective(shares)[0], 9), policy.r(shares)))
    return np.clip(best, least, most)


def cheapest_for_risk(sizes: FinalSize, target: float, clock: Clock) -> Floats:
    """The cheapest shares found whose risk meets the target, or else the highest."""
    policy = sizes.mixing.policy
    land = Landscape(policy, np.ones(len(policy.scale)), clock)
    least, most = policy.box

    @lru_cache(1)
    def room(key: bytes) -> tuple[float, Floats]:
        shares = np.frombuffer(key)
        risk, gradient = sizes.total(policy.coverage(shares), RISK)
        return 1 - risk / target, -policy.by_group(gradient * land.moving(shares)) / target

    def meets(shares: Floats) -> bool:
        return room(shares.tobytes())[0] >= INSIDE

    if meets(least) or room(most.tobytes())[0] < 10 * _MARGIN:
        return least if meets(least) else most
    limit = {
        "type": "ineq",
        "fun": lambda shares: room(shares.tobytes())[0] - _MARGIN,
        "jac": lambda shares: room(shares.tobytes())[1],
    }
    tried = [along(meets, most, least)]
    for start in starts(policy, tried[0])[: None if sizes.large <= _QUICK_SIZE else 1]:
        if not clock.expired():
            tried.append(
                along(meets, most, land.descend(land.cost, start, least, most, limit, 1e-10))
            )
    return min(tried, key=policy.spent)
