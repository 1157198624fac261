"""Coverage for an estimated aim, by the equations for large groups, and the rules beside it."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from vaxnet.dynamics.final_size import FinalSize
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.aims import RISK, Aim
from vaxnet.model.policy import Policy
from vaxnet.runtime import Clock
from vaxnet.solve.groups.local import INSIDE, Landscape, afforded, along
from vaxnet.solve.groups.questions import lowest_r, starts, uniform_for_budget

_MARGIN = 1e-7  # By which a search aims below a target risk, so as to end within it.
_QUICK_SIZE = 100  # The risk of a larger outbreak is slow to work out, so it gets one search.


def by_rules(
    policy: Policy, budget: float, scores: Mapping[str, Floats | None], clock: Clock
) -> dict[str, Floats]:
    """Each rule's shares. One with `scores` fills the groups in the order of their rows' means."""
    ranked = {}
    for name, score in scores.items():
        if score is not None:
            sizes = policy.by_group(policy.size)
            means = policy.by_group(score * policy.size) / np.where(sizes > 0, sizes, 1)
            ranked[name] = in_turn(policy, np.argsort(-means, kind="stable"), budget)
    uniform = uniform_for_budget(policy, budget)
    return ranked | {"uniform": uniform, "lowest-r": lowest_r(policy, budget, clock)}


def in_turn(policy: Policy, order: Ints, budget: float) -> Floats:
    shares, most = policy.box
    for group in order.tolist():
        filled = np.where(np.arange(len(most)) == group, most, shares)
        if policy.spent(filled) <= budget or policy.spent(shares) < budget * (1 - 1e-9):
            shares = afforded(policy, budget, shares, filled)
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
    for start in (*rules, *starts(policy, least)):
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
