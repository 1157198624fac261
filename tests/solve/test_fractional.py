import math

import networkx as nx
import numpy as np
import pytest
from helpers.data import quick_first
from helpers.oracles import ONE, cone_optimum, is_subcritical, random_case, semidefinite_optimum

import vaxnet
from vaxnet.model.network import graph_of
from vaxnet.runtime import Clock
from vaxnet.solve.partial import directed
from vaxnet.solve.partial.two_grid import Equations, clusters


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("decay", [0.0, 0.02])
def test_cost_equals_the_papers_semidefinite_program(seed, decay):
    case = random_case(seed, 14)
    plan = vaxnet.plan(case.problem(), fractional=True, decay=decay)
    assert plan.status == "optimal"
    assert plan.cost == pytest.approx(semidefinite_optimum(case, decay), rel=1e-6)
    assert case.r(plan.infection_rate, decay) <= ONE
    assert plan.r_after == pytest.approx(case.r(plan.infection_rate), rel=1e-6)
    assert plan.decay_rate == pytest.approx(-case.growth(plan.infection_rate), abs=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_directed_cost_equals_an_exponential_cone_model(seed):
    case, decay = random_case(seed, 12, directed=True), 0.02 * (seed % 2)
    plan, optimum = (
        vaxnet.plan(case.problem(), fractional=True, decay=decay),
        cone_optimum(case, decay),
    )
    assert plan.status == "optimal"
    assert plan.cost == pytest.approx(optimum, rel=2e-6)
    assert plan.lower_bound <= optimum * (1 + 5e-7)
    assert case.r(plan.infection_rate, decay) <= ONE


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("curve", [2, lambda rate: rate**-2, lambda rate: math.pow(rate, -2)])
def test_other_cost_curves_equal_the_semidefinite_program(seed, curve, tmp_path):
    case = random_case(seed, 12)
    plan = vaxnet.plan(case.problem(cost_curve=curve), fractional=True)
    assert plan.cost == pytest.approx(semidefinite_optimum(case, power=2), rel=2e-6)
    vaxnet.write(plan, tmp_path / "plan.json")
    assert vaxnet.verify(case.links, tmp_path / "plan.json").lower_bound == pytest.approx(
        plan.cost, rel=1e-5
    )


@pytest.mark.parametrize(
    ("curve", "words"),
    [
        (lambda rate: -rate, r"fails Assumption 1.* from 0\.02\d* to 0\.099"),
        (
            lambda rate: np.where(rate < 0.05, 1 / rate + 20, 2 / rate),
            r"Assumption 1.* from 0\.0[45]\d* to 0\.0[45]",
        ),
        (lambda rate: rate, "does not fall"),
        (lambda rate: np.log(rate - 0.05), r"not a finite number .* from 0\.02 to 0\.05"),
        (0.5, "Assumption 1"),
    ],
)
def test_a_curve_that_fails_assumption_1_is_refused_with_the_place(curve, words):
    with pytest.raises(vaxnet.InputError, match=words):
        vaxnet.Problem(nx.path_graph(4), infection_rate=0.1, recovery_rate=0.1, cost_curve=curve)


def test_with_no_limit_active_resistance_is_the_degree():
    graph = nx.watts_strogatz_graph(60, 8, 0.3, seed=1)
    plan = vaxnet.plan(vaxnet.Problem(graph, r0=3, efficacy=0.9), fractional=True)
    np.testing.assert_allclose(
        0.1 / plan.infection_rate, [degree for _, degree in graph.degree], rtol=1e-6
    )


@pytest.mark.parametrize("r0", [1.02, 1.25, 4.99])
def test_slow_cases_on_a_geometric_network_close_their_gap(r0):
    graph = nx.random_geometric_graph(12_000, 0.011, seed=2)
    problem = vaxnet.Problem(nx.to_scipy_sparse_array(graph), r0=r0)
    plan = vaxnet.plan(problem, fractional=True)
    assert plan.status == "optimal"
    assert is_subcritical(problem.network, plan.infection_rate / 0.1)
    assert not is_subcritical(problem.network, 1.0001 * plan.infection_rate / 0.1)


def test_a_long_directed_cycle_has_its_closed_form():
    weights = np.random.default_rng(0).uniform(0.8, 1.25, 300)
    plan = vaxnet.plan(vaxnet.Problem(np.roll(np.diag(weights), 1, 1), r0=2), fractional=True)
    assert plan.status == "optimal"
    assert plan.cost == pytest.approx(300 * (2 - 1) / (5 - 1), rel=1e-6)


def one_way(graph, seed, spread):
    """Each direction of each contact is kept at random, with a log-normal weight."""
    random, links = np.random.default_rng(seed), nx.to_scipy_sparse_array(graph, dtype=float)
    links.data *= (random.random(links.nnz) < 0.6) * random.lognormal(0, spread, links.nnz)
    return links


def test_the_newton_equations_are_solved_by_lu_and_by_two_grids():
    random = np.random.default_rng(0)
    links = vaxnet.read_network(one_way(nx.random_geometric_graph(600, 0.08, seed=3), 0, 1))
    matrix = graph_of(links).matrix.core[1]
    vectors, step = random.uniform(1, 2, (2, matrix.size)), random.normal(size=2 * matrix.size)
    scales = 1 / np.array([matrix.times(vectors[0]), matrix.transposed.times(vectors[1])])
    equations = Equations(matrix, vectors, scales, random.choice([0, 0.5], matrix.size), 1e-3)
    factors = equations.factors(np.arange(matrix.size, dtype=np.int32), np.ones(matrix.size))
    np.testing.assert_allclose(equations.apply(factors.solve(step)), step, atol=1e-9)
    grid = equations.grid(clusters(matrix, vectors))
    move, converged = equations.by_two_grids(grid, step, Clock())
    assert converged and grid.labels.max() < matrix.size / 7
    assert np.linalg.norm(equations.apply(move) - step) <= 0.051 * np.linalg.norm(step)


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize(
    ("r0", "spread"), quick_first(1, [(1.02, 0), (1.2, 0), (1.2, 1), (2.4, 1), (4.99, 1)])
)
def test_a_directed_map_closes_its_gap(r0, spread, large, monkeypatch):
    monkeypatch.setattr(directed, "_MAP", 1_000 if large else 10_000)
    problem = vaxnet.Problem(
        one_way(nx.random_geometric_graph(4_500, 0.027, seed=3), 0, spread), r0=r0
    )
    plan = vaxnet.plan(problem, fractional=True)
    assert plan.status == "optimal"
    assert vaxnet.verify(problem, plan).valid
    assert is_subcritical(problem.network, plan.infection_rate / 0.1 / plan.r_after / (1 + 1e-9))
    assert not is_subcritical(
        problem.network, plan.infection_rate / 0.1 / plan.r_after / (1 - 1e-6)
    )


@pytest.mark.parametrize("r0", [1.2, 4])
def test_a_lopsided_chain_costs_as_much_as_the_symmetric_one_that_it_is_similar_to(r0):
    ahead, cost = np.eye(150, k=1), np.random.default_rng(0).lognormal(0, 0.5, 150)
    lopsided, even = (
        vaxnet.plan(vaxnet.Problem(links, r0=r0, cost=cost), fractional=True)
        for links in (ahead + 0.3 * ahead.T, ahead + ahead.T)
    )
    assert lopsided.status == "optimal"
    assert lopsided.cost == pytest.approx(even.cost, rel=1e-6)
