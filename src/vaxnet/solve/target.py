"""The least cost that meets a target, by each method."""

from itertools import takewhile

import numpy as np

from vaxnet.linalg.kernel import Ints
from vaxnet.model.instance import Instance
from vaxnet.model.population import Target
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock
from vaxnet.solve import baselines, greedy
from vaxnet.solve.allocation import Allocation, Question, partial_doses, whole_doses
from vaxnet.solve.bound_search import best_bound
from vaxnet.solve.fractional import bound_of, default_gap, guide, relax
from vaxnet.solve.relaxation import find_witness, repaired
from vaxnet.solve.rollout import rollout
from vaxnet.solve.selection import eligible, select

METHODS = ("auto", "greedy", "reverse-greedy", "degree", "eigenvector")


def fractional_plan(instance: Instance, headroom: float, clock: Clock) -> Allocation:
    found = relax(instance, default_gap(instance), headroom, clock)
    resistance, witness = repaired(instance, found)
    return partial_doses(instance, resistance, witness, bound_of(instance, found))


def whole_plan(
    scenario: Scenario, instance: Instance, question: Question, headroom: float, clock: Clock
) -> Allocation:
    """An all-or-nothing plan. Under a time limit each stage leaves a share for those after it."""
    if question.method == "auto":
        with clock.share(0.3):
            hint = guide(instance, headroom, clock)
        with clock.share(0.7):
            selection = select(instance, hint.worth, 1.0, clock)
        with clock.share(0.7):
            bound = best_bound(instance, hint, instance.cost[selection.chosen].sum(), 1.0, clock)
        order = rollout(instance, selection.chosen, hint.worth, clock)
        return whole_doses(instance, order, selection.witness, bound)
    with clock.share(0.7):
        order = _by_rule(scenario, instance, question.target, question.method, clock)
    witness = find_witness(
        instance.matrix, instance.susceptance(baselines.members(instance.size, order))
    )
    if not question.bounded:
        return whole_doses(instance, order, witness, None)
    bound = best_bound(
        instance, guide(instance, headroom, clock), instance.cost[order].sum(), 1.0, clock
    )
    return whole_doses(instance, order, witness, bound)


def _by_rule(
    scenario: Scenario, instance: Instance, target: Target, method: str, clock: Clock
) -> Ints:
    """The set of one of the paper's four methods, in that method's own order."""
    if method in baselines.CENTRALITIES:
        order = baselines.ranking(baselines.CENTRALITIES[method](scenario.matrix), instance.open)
        return baselines.shortest_prefix(instance, order, clock)
    by_degree = baselines.ranking(baselines.degree(scenario.matrix), eligible(instance))
    if method == "reverse-greedy":
        steps = takewhile(lambda step: step[1], greedy.reverse_greedy(scenario, target, clock))
        return by_degree[~np.isin(by_degree, [person for person, _ in steps])]
    added = []
    for person, met in greedy.greedy(scenario, target, clock):
        added.append(person)
        if met:
            return np.array(added)
    order = np.append(added, by_degree[~np.isin(by_degree, added)]).astype(np.int64)
    return baselines.shortest_prefix(instance, order, Clock(0.5))  # The time limit was reached.
