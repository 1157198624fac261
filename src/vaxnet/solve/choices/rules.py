"""The usual rules for restricting contact. Each gives an order of the units."""

from bisect import bisect_left
from collections.abc import Callable
from typing import Any

import numpy as np

from vaxnet.linalg.centrality import members, ranking
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.linalg.spectrum import perron_pair
from vaxnet.model.choices import Cuts
from vaxnet.model.restricting import Restricting
from vaxnet.runtime import Clock
from vaxnet.solve.choices.moves import descent_of

_RECOMPUTED_WORK = 1e8  # Of one product, times the eigenvectors that are found.
Rule = Callable[[Restricting, Cuts, Callable[[Ints, float], bool], Clock], Ints]


def _products(cuts: Cuts, choice: Ints) -> tuple[float, Floats]:
    """The radius, and the products of eigenvector entries that each unit holds, for its cost."""
    radius, right, left = perron_pair(*cuts.system(choice))
    return radius, cuts.holdings.summed(right, left) / cuts.cost[1].clip(1e-100)


def _netmelt(scenario: Restricting, cuts: Cuts, enough: Any, clock: Clock) -> Ints:
    """Tong and others (2012): by the product of the two ends' eigenvector entries."""
    return ranking(_products(cuts, cuts.nothing)[1], scenario.cost < np.inf)


def _recomputed(
    scenario: Restricting, cuts: Cuts, enough: Callable[[Ints, float], bool], clock: Clock
) -> Ints:
    """The same, found anew after each few cuts, until a choice with its radius is `enough`."""
    possible = scenario.cost < np.inf
    rounds = np.clip(_RECOMPUTED_WORK / cuts.matrix.work, 30, 1_500)
    choice, order = cuts.nothing, np.empty(0, np.int64)
    while True:
        radius, score = _products(cuts, choice)
        ranked = ranking(score, possible & (choice == 0))
        if not score[ranked].any() or enough(choice, radius) or clock.expired():
            return np.append(order, ranked)
        order = np.append(order, ranked[: 1 + int(5 * len(order) / rounds)])
        choice[order] = 1


def _largest(scenario: Restricting, cuts: Cuts, enough: Any, clock: Clock) -> Ints:
    """By their weight of contact."""
    return ranking(scenario.open_weights, scenario.cost < np.inf)


RULES: dict[str, Rule] = {"netmelt": _netmelt, "recomputed": _recomputed, "largest": _largest}


def for_target(name: str, scenario: Restricting, cuts: Cuts, clock: Clock) -> Ints:
    """The head of a rule's list that meets the target, given that the whole of it does."""
    order = RULES[name](scenario, cuts, lambda _, radius: radius <= 1, clock)

    def enough(count: int) -> bool:
        choice = members(len(scenario.cost), order[:count]).astype(np.int64)
        return descent_of(cuts, choice, clock).converged

    return order[: bisect_left(range(len(order)), True, key=enough)]


def for_budget(name: str, scenario: Restricting, cuts: Cuts, budget: float, clock: Clock) -> Ints:
    """A rule's whole list, in an order that is its own as far as the budget goes."""
    return RULES[name](scenario, cuts, lambda choice, _: cuts.spent(choice) > budget, clock)


def afforded(cost: Floats, order: Ints, budget: float) -> Floats:
    """Down a list, passing over whatever no longer fits the budget."""
    dose = np.zeros(len(cost))
    while len(order := order[(dose[order] == 0) & (cost[order] <= budget)]):
        spent = np.cumsum(cost[order], dtype=np.longdouble)
        count = int(np.searchsorted(spent, budget, side="right"))
        dose[order[:count]] = 1
        budget = float(budget - spent[count - 1])
    return dose
