import networkx as nx
import numpy as np
import pytest
from helpers.data import thorough
from helpers.oracles import ONE, random_case

import vaxnet
from vaxnet.certify.bounds import Bound, round_up
from vaxnet.model.certificate import Certificate
from vaxnet.model.question import Target
from vaxnet.runtime import Clock
from vaxnet.solve.questions.pipeline import Pipeline
from vaxnet.solve.settings import SETTINGS


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("efficacy", [None, 1])
def test_ten_people_get_the_brute_force_optimum_and_its_proof(seed, directed, efficacy):
    case, decay = random_case(seed, 10, directed, efficacy=efficacy), 0.02 * (seed % 3 == 0)
    problem = case.problem()
    plan = vaxnet.plan(problem, decay=decay)
    sets, costs, radii = case.every_set(decay)
    optimum = costs[radii <= 1].min()
    assert plan.lower_bound <= optimum + 1e-9
    assert optimum <= plan.cost + 1e-9
    assert case.r(case.rates(plan.dose), decay) <= ONE
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(optimum))
    assert vaxnet.verify(problem, plan).valid
    optima = sets[(radii <= 1) & (costs <= optimum + 1e-9)]
    always, never = vaxnet.paper.settled(problem, plan)
    assert optima[:, list(always)].all()
    assert not optima[:, list(never)].any()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", ["paper", "lifted", "shifted", "flow"])
def test_any_vector_gives_a_valid_bound(seed, kind):
    """Near the vectors that a search finds, where an error in a formula would show."""
    strongest = 1 if kind == "shifted" else 0.9  # The others give nothing for a perfect vaccine.
    case = random_case(seed, 8, directed=kind == "flow", efficacy=[None, strongest][seed % 2])
    problem, random = case.problem(), np.random.default_rng(seed)
    instance = problem._scenario.instance(Target())
    _, costs, radii = case.every_set()
    hint, proved = Pipeline(instance, 1, 0.5, Clock()).guide.relaxation, []
    found = np.stack((hint.right, hint.left))
    for _ in range(150):
        vector, left = found * random.lognormal(0, 0.5) * random.lognormal(0, 0.15, (2, 8))
        core = random.random(8) < 0.7
        least = -np.linalg.eigvalsh(case.links * core * core[:, None])[0]
        certificate = Certificate(kind, vector, np.where(core, 1.001 * least + 1e-6, np.inf), left)
        proved.append(Bound(instance.matrix, certificate, False).proved(instance))
    assert 0 < max(proved) <= costs[radii <= 1].min() + 1e-9


def test_bounds_round_up_only_to_totals_that_sets_can_have():
    assert round_up(103.2, np.ones(3)) == 104
    assert round_up(104.0, np.ones(3)) == 104
    assert round_up(5.1, np.array([2.5, 7.5])) == 7.5
    assert round_up(5.1, np.array([1, np.pi])) == 5.1
    assert round_up(5.1, np.array([1, np.pi * 1e20])) == 6
    assert round_up(5.1, np.array([1, 5.2345678])) == 5.2345678


@pytest.mark.parametrize("directed", [False, True])
@thorough
def test_batched_release_alone_comes_close_to_dense_with_swaps(monkeypatch, directed):
    case = random_case(5, 500, directed)
    dense = vaxnet.plan(case.problem())
    monkeypatch.setattr(SETTINGS, "dense_people", 0)
    monkeypatch.setattr(SETTINGS, "window_work", 0)
    batched = vaxnet.plan(case.problem())
    assert case.r(batched.infection_rate) <= ONE
    assert batched.cost <= 1.05 * dense.cost


@pytest.mark.parametrize("fractional", [False, True])
@thorough
def test_the_first_half_of_the_list_is_nearly_the_best_for_its_cost(fractional):
    graph = nx.powerlaw_cluster_graph(600, 4, 0.5, seed=1)
    problem = vaxnet.Problem(nx.disjoint_union(graph, nx.complete_graph(17)), r0=2.8)
    plan = vaxnet.plan(problem, fractional=fractional)
    half = {person: plan.dose[person] for person in plan.vaccinated[: len(plan.vaccinated) // 2]}
    halfway = vaxnet.verify(problem, half)
    best = vaxnet.plan(problem, budget=halfway.cost, fractional=fractional)
    assert halfway.r_after <= 1.1 * best.r_after


@thorough
def test_plans_do_not_depend_on_the_thread_count():
    problem = vaxnet.Problem(
        nx.to_scipy_sparse_array(nx.barabasi_albert_graph(32_000, 9, seed=1)), r0=1.6
    )
    for fractional in (False, True):
        one, three = (
            vaxnet.plan(problem, fractional=fractional, threads=threads) for threads in (1, 3)
        )
        assert one.to_polars().equals(three.to_polars())
        assert one.lower_bound == three.lower_bound > 0.9 * one.cost


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(
    "question",
    [
        {},
        {"fractional": True},
        {"budget": 30},
        {"budget": 30, "fractional": True},
        {"method": "degree"},
    ],
)
def test_at_the_time_limit_the_plan_is_verified_and_says_so(question, directed):
    case = random_case(2, 80, directed)
    plan = vaxnet.plan(case.problem(), time_limit=0, **question)
    assert plan.status == "feasible"
    assert "time limit" in plan.notes[0]
    assert vaxnet.verify(case.problem(), plan).valid
    assert case.r(plan.infection_rate) <= plan.r_after * (1 + 1e-6)
