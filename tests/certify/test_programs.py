"""The integer program behind a proof by clusters, held to brute force."""

import itertools

import networkx as nx
import numpy as np
import pytest

import vaxnet
from vaxnet.certify.programs import least_whole
from vaxnet.model.certificate import Row

SETS = np.array(list(itertools.product((0, 1), repeat=15)))


def costs_of(kind, random):
    if kind == "twelve decades":
        return 10 ** random.uniform(-6, 6, 15)
    return np.append(random.uniform(1, 5, 14), kind)


@pytest.mark.parametrize("kind", [3.0, 1e8, 1e30, 1e-9, "twelve decades"])
@pytest.mark.parametrize("by_cost", [False, True])
def test_the_bound_meets_brute_force_from_below_whatever_the_costs_span(kind, by_cost):
    for seed in range(12):
        random = np.random.default_rng(seed)
        cost, rows = costs_of(kind, random), []
        for _ in range(10):
            people = random.choice(15, 5, replace=False)
            weights = cost[people] / cost.max() if by_cost else np.ones(5)
            rows.append(Row(people, weights, np.sort(weights)[:2].sum() * (1 - 1e-12)))
        enough = np.all([SETS[:, row.people] @ row.weights >= row.need for row in rows], axis=0)
        best = (SETS @ cost)[enough].min()
        assert 0.999 * best <= least_whole(cost, rows, 1.5 * best, 10_000).bound <= best
        assert least_whole(cost, rows, 1e9 * best, 10_000).bound <= best


@pytest.mark.parametrize("never", [1e8, 1e30])
def test_a_cost_that_means_never_gives_the_plan_and_proof_of_an_ineligible_person(never):
    graph, rates = nx.circular_ladder_graph(20), {"infection_rate": 0.06, "recovery_rate": 0.1}
    barred = vaxnet.plan(vaxnet.Problem(graph, status={0: "ineligible"}, **rates))
    problem = vaxnet.Problem(graph, cost={0: never}, **rates)
    plan = vaxnet.plan(problem)
    assert (plan.status, plan.cost) == (barred.status, barred.cost) == ("optimal", 20)
    assert vaxnet.verify(problem, plan).faults == ()
