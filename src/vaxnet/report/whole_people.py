"""A plan for groups in whole people. Its proof is of shares, and nobody can dose 38.97 people."""

import math

import numpy as np

from vaxnet.model.base_plan import AnyPlan, evidence_of
from vaxnet.model.group_plan import GroupPlan

_CRUMB = 1e-6  # Of a person. Less than this is left by the solver's rounding.


def group_doses(plan: GroupPlan) -> list[float]:
    """Each group's doses, rounded up. Where a budget or a stock forbids that, some go down.

    Sizes that are not whole numbers count no people, so their doses stay as they are.
    """
    exact = np.array([group.doses for group in plan.groups])
    own = evidence_of(plan)
    sizes = (own.mixing.whole if own.mixing else own).situation.population.size
    if own.policy is None or (sizes.min() < 1_000 and np.any(sizes % 1)) or sizes.sum() == 1:
        return list(exact.tolist())
    whole = np.floor(exact + _CRUMB)
    spent = own.policy.by_group(own.policy.doses(own.shares) * own.policy.cost)
    price = spent / np.where(exact > 0, exact, 1)
    money = (math.inf if plan.budget is None else plan.budget) - price @ whole
    measures = _measures(plan)
    products = own.situation.menu.products if own.situation.menu else ()
    stocks = {each.name: each.stock - whole @ (measures == each.name) for each in products}
    for group in np.argsort(whole - exact, kind="stable").tolist():
        stock = stocks.get(measures[group], math.inf)
        if exact[group] - whole[group] > _CRUMB and price[group] <= money + _CRUMB and stock >= 1:
            whole[group] += 1
            money -= price[group]
            stocks[measures[group]] = stock - 1
    return list(whole.tolist())


def people_dosed(plan: AnyPlan) -> float:
    """Or the number of units, if it is a restriction."""
    if isinstance(plan, GroupPlan):
        return math.fsum(group_doses(plan))
    return evidence_of(plan).doses_given


def given_each(plan: AnyPlan) -> dict[str, float]:
    """How many get each measure of a menu."""
    counts = {each.name: each.count for each in getattr(plan, "measures", ())}
    if isinstance(plan, GroupPlan):
        measures = _measures(plan)
        doses = np.array(group_doses(plan))
        counts = {name: float(doses @ (measures == name)) for name in counts}
    return counts


def rounding(plan: AnyPlan) -> list[str]:
    """Said only where it shows."""
    exact = evidence_of(plan).doses_given
    if abs(people_dosed(plan) - exact) <= 1e-4 * exact:
        return []
    return ["Doses are rounded to whole people. The cost and R are those of the exact shares."]


def _measures(plan: GroupPlan) -> np.ndarray:
    return np.array([getattr(group, "measure", None) for group in plan.groups], dtype=object)
