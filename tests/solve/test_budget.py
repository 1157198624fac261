import networkx as nx
import numpy as np
import pytest
from helpers.data import quick_first
from helpers.oracles import random_case

import vaxnet


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("efficacy", [None, 1])
@pytest.mark.parametrize("seed", quick_first(3, range(10)))
def test_nine_people_get_the_brute_force_r_and_its_proof(seed, directed, efficacy):
    case = random_case(seed, 9, directed, efficacy=efficacy)
    budget = case.cost.sum() * (0.1 + 0.05 * seed)
    plan = vaxnet.plan(case.problem(), budget=budget)
    _, costs, radii = case.every_set()
    lowest = radii[costs <= budget].min()
    assert plan.cost <= budget
    assert plan.r_lower_bound <= lowest + 1e-9
    assert plan.r_after == pytest.approx(case.r(plan.infection_rate), abs=1e-6)
    assert (plan.status, plan.r_after) == ("optimal", pytest.approx(lowest, abs=3e-6))
    assert vaxnet.verify(case.problem(), plan).valid


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("directed", [False, True])
def test_a_fractional_budget_inverts_a_target(seed, directed):
    problem, r = random_case(seed, 25, directed).problem(), 0.7 + 0.25 * seed
    cost = vaxnet.plan(problem, fractional=True, target_r=r).cost
    plan = vaxnet.plan(problem, fractional=True, budget=cost)
    assert plan.status == "optimal"
    assert plan.cost <= cost
    assert plan.r_lower_bound <= r == pytest.approx(plan.r_after, rel=1e-6)
    assert vaxnet.verify(problem, plan).valid


@pytest.mark.parametrize("fractional", [False, True])
@pytest.mark.parametrize(("budget", "r"), [(0, 2.4), (34, 0.48), (1e6, 0.48)])
def test_a_budget_of_nothing_or_for_everyone(budget, r, fractional):
    graph = nx.karate_club_graph()
    plan = vaxnet.plan(vaxnet.Problem(graph, r0=2.4), budget=budget, fractional=fractional)
    assert plan.status == "optimal"
    assert plan.cost <= budget
    assert (plan.r_after, plan.r_lower_bound) == pytest.approx((r, r), rel=1e-6)
    assert vaxnet.verify(graph, plan).valid


def test_a_perfect_vaccine_can_reach_zero():
    plan = vaxnet.plan(vaxnet.Problem(nx.star_graph(9), r0=2.4, efficacy=1), budget=3)
    assert (plan.r_after, plan.status, plan.vaccinated) == (0, "optimal", (0,))


def test_costs_in_tenths_neither_overspend_nor_lose_a_dose():
    plan = vaxnet.plan(vaxnet.Problem(nx.complete_graph(9), r0=2.4, cost=0.1), budget=0.3)
    assert len(plan.vaccinated) == 3
    assert plan.cost <= 0.3
    case = random_case(5, 10)
    case.cost[:] = 0.1
    sets, _, radii = case.every_set()
    plan = vaxnet.plan(case.problem(), budget=0.3, method="eigenvector")
    assert 0 < plan.r_lower_bound <= radii[sets.sum(axis=1) <= 3].min() < plan.r_after


@pytest.mark.parametrize("method", ["greedy", "reverse-greedy", "degree", "eigenvector"])
def test_the_papers_methods_keep_to_a_budget(method):
    case = random_case(3, 20)
    plan = vaxnet.plan(case.problem(), budget=15, method=method)
    assert 15 - case.cost.max() <= plan.cost <= 15
    assert plan.r_after >= vaxnet.plan(case.problem(), budget=15).r_after - 1e-9


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("efficacy", [None, 1])
def test_a_frontier_encloses_brute_force_and_never_goes_the_wrong_way(directed, efficacy):
    case = random_case(4, 10, directed, efficacy=efficacy)
    points = vaxnet.frontier(case.problem(), points=12).points
    _, costs, radii = case.every_set()
    table = np.array([(-point.r, point.cost, point.lower_bound) for point in points])
    assert len(points) == 12
    assert np.all(np.diff(table, axis=0) >= 0)
    assert (points[0].r, points[0].cost, points[-1].r) == pytest.approx(
        (2.2, 0, radii.min()), abs=1e-6
    )
    for point in points:
        assert point.lower_bound - 1e-9 <= costs[radii <= point.r + 1e-9].min() <= point.cost + 1e-9
    assert table[:, 2].sum() > (0.1 if directed else 0.6) * table[:, 1].sum()


@pytest.mark.parametrize("directed", [False, True])
def test_a_fractional_frontier_agrees_with_plans(directed):
    problem = random_case(1, 30, directed).problem()
    for point in vaxnet.frontier(problem, points=8, fractional=True).points[1:]:
        cost = vaxnet.plan(problem, fractional=True, target_r=point.r).cost
        assert point.lower_bound == pytest.approx(cost, rel=1e-4)
        assert point.lower_bound <= cost == pytest.approx(point.cost, rel=1e-4)


@pytest.mark.parametrize("fractional", [False, True])
def test_a_frontier_with_no_time_says_so_and_is_still_true(fractional):
    problem = random_case(1, 30).problem()
    hurried = vaxnet.frontier(problem, points=8, fractional=fractional, time_limit=0)
    assert "time limit" in hurried.notes[0]
    best = vaxnet.frontier(problem, points=8, fractional=fractional)
    for quick, full in zip(hurried.points, best.points, strict=True):
        assert quick.r == full.r
        assert full.lower_bound >= 0.7 * full.cost
        assert quick.lower_bound <= full.cost <= quick.cost * (1 + 1e-12)
