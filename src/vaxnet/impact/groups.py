"""Coverage by group for the fewest infections or the least harm, and the rules beside it."""

import numpy as np

from vaxnet.dynamics.final_size import FinalSize
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.aims import Aim
from vaxnet.model.policy import Policy
from vaxnet.runtime import Clock
from vaxnet.solve.groups.local import Landscape, afforded
from vaxnet.solve.groups.questions import lowest_r, starts, uniform_for_budget


def by_rules(
    sizes: FinalSize, budget: float, ages: Floats | None, clock: Clock
) -> dict[str, Floats]:
    """Each rule's shares. `ages` is each row's youngest, if the groups are ages."""
    mixing = sizes.mixing
    ranked = {}
    policy = mixing.policy
    scores = {"oldest": ages, "most-contacts": mixing.contacts.sum(axis=0)}
    for name, score in scores.items():
        if score is not None:
            means = policy.by_group(score * policy.size) / policy.by_group(policy.size)
            ranked[name] = _in_turn(policy, np.argsort(-means, kind="stable"), budget)
    uniform = uniform_for_budget(policy, budget)
    return ranked | {"uniform": uniform, "lowest-r": lowest_r(policy, budget, clock)}


def _in_turn(policy: Policy, order: Ints, budget: float) -> Floats:
    shares, most = policy.box
    for group in order.tolist():
        filled = np.where(np.arange(len(most)) == group, most, shares)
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
