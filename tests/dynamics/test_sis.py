import dataclasses

import networkx as nx
import numpy as np
import pytest
from helpers.data import brief, quick_first, thorough
from helpers.oracles import random_case
from scipy import linalg

import vaxnet
from vaxnet.dynamics import stochastic
from vaxnet.dynamics.ensemble import random_doses

pytestmark = brief

RUNS = 20_000


def small(directed):
    return random_case(3, 7, directed, r0=3)


def score(simulation, shares):
    """The largest distance from these shares, in standard errors, over ten times."""
    spread = np.sqrt(shares * (1 - shares) / simulation.runs)  # No share in [0, 1] varies more.
    return np.max((np.abs(simulation.mean - shares) / spread)[10::10])


@pytest.fixture(scope="module", params=[False, True], ids=["undirected", "directed"])
def ensemble(request):
    case = small(request.param)
    return case, vaxnet.simulate(case.problem(), runs=RUNS, duration=12, first_cases=[0], seed=1)


def exact(case):
    return vaxnet.trajectory(case.problem(), model="exact", duration=12, first_cases=[0])


def test_runs_follow_the_exact_chain(ensemble):
    case, simulation = ensemble
    assert score(simulation, exact(case).share) < 2.5
    assert simulation.extinct == pytest.approx(exact(case).extinct, abs=0.011)


def test_that_comparison_would_catch_a_wrong_rate_or_a_reversed_arc(ensemble):
    case, simulation = ensemble
    for wrong in (
        {"beta": 1.1 * case.beta},
        {"beta": 0.9 * case.beta},
        {"delta": 1.1 * case.delta},
    ):
        assert score(simulation, exact(dataclasses.replace(case, **wrong)).share) > 4
    if not np.array_equal(case.links, case.links.T):
        links, victim = case.links.copy(), np.argmax(case.links[:, 0] * (case.links[0] == 0))
        links[0, victim], links[victim, 0] = links[victim, 0], 0
        assert score(simulation, exact(dataclasses.replace(case, links=links)).share) > 4


@pytest.mark.parametrize("directed", quick_first(1, [False, True]))
@thorough
def test_runs_agree_with_eon(directed):
    import EoN

    case = random_case(5, 60, directed, r0=3)
    graph = nx.from_numpy_array((case.beta[:, None] * case.links).T, create_using=nx.DiGraph)
    nx.set_node_attributes(graph, dict(enumerate(case.delta)), "recovery")
    random, times, theirs = np.random.default_rng(0), np.linspace(0, 20, 101), []
    for _ in range(400):
        weights = {"transmission_weight": "weight", "recovery_weight": "recovery"}
        when, _, infected = EoN.fast_SIS(
            graph, 1, 1, initial_infecteds=range(20), tmax=20, rng=random, **weights
        )
        theirs.append(infected[np.searchsorted(when, times, side="right") - 1].mean() / 60)

    def distance(case):
        ours = vaxnet.simulate(case.problem(), runs=4000, duration=20, first_cases=range(20))
        return abs(ours.mean.mean() - np.mean(theirs)) / (np.std(theirs) / np.sqrt(400))

    assert distance(case) < 3
    assert distance(dataclasses.replace(case, beta=1.1 * case.beta)) > 5


def test_the_exact_chain_has_its_closed_form_for_one_arc():
    problem = vaxnet.Problem(
        np.array([[0, 2.0], [0, 0]]), infection_rate=0.25, recovery_rate=[0.3, 1e-12]
    )
    course = vaxnet.trajectory(problem, model="exact", duration=4, first_cases=[0])
    assert course.final == pytest.approx([np.exp(-1.2), 0.5 / 0.8 * (1 - np.exp(-3.2))])
    with pytest.raises(vaxnet.InputError, match="limited to 16"):
        vaxnet.trajectory(vaxnet.Problem(nx.path_graph(17), r0=2), model="exact")


@pytest.mark.parametrize("directed", [False, True])
def test_exact_is_below_mean_field_is_below_linear(directed):
    case = small(directed)
    start = {"duration": 15, "first_cases": [0, 2]}
    chain, field, linear = (
        vaxnet.trajectory(case.problem(), model=m, **start)
        for m in ("exact", "mean-field", "linear")
    )
    for lower, upper in ((chain, field), (field, linear)):
        assert np.all(lower.share[1:] < upper.share[1:])
        assert np.all(lower.final < upper.final)
    flow = linalg.expm(15 * (case.beta[:, None] * case.links - np.diag(case.delta)))
    np.testing.assert_allclose(linear.final, flow[:, [0, 2]].sum(axis=1), rtol=1e-6)


@pytest.mark.parametrize("recovery", [0.1, 5_000])
def test_mean_field_is_logistic_on_a_regular_network(recovery):
    problem = vaxnet.Problem(nx.cycle_graph(50), r0=2.5, recovery_rate=recovery)
    course = vaxnet.trajectory(problem, initial=0.1, duration=60)
    logistic = 0.6 / (1 + (0.6 / 0.1 - 1) * np.exp(-1.5 * recovery * course.times))
    np.testing.assert_allclose(course.share, logistic, rtol=1e-6)
    np.testing.assert_allclose(vaxnet.endemic_state(problem), 0.6)


@pytest.mark.parametrize("directed", [False, True])
def test_the_endemic_state_is_where_the_mean_field_ends(directed):
    problem = random_case(2, 30, directed, r0=1.3).problem()
    np.testing.assert_allclose(
        vaxnet.endemic_state(problem), vaxnet.trajectory(problem, duration=2000).final, atol=1e-7
    )
    assert not vaxnet.endemic_state(problem, vaxnet.plan(problem)).any()


@pytest.mark.parametrize("fractional", [False, True])
def test_a_plan_with_a_decay_rate_decays_at_least_that_fast(fractional):
    """Proposition 2, in the norm in which B A - D is symmetric."""
    problem = random_case(4, 12).problem()
    plan = vaxnet.plan(problem, decay=0.03, fractional=fractional)
    for model in ("linear", "mean-field", "exact"):
        for duration in (5, 40, 120):
            final = vaxnet.trajectory(
                problem, plan, model=model, duration=duration, initial=1
            ).final
            before, after = (
                np.linalg.norm(p / np.sqrt(plan.infection_rate)) for p in (np.ones(12), final)
            )
            assert after <= before * np.exp(-0.03 * duration)


def test_alias_tables_reproduce_their_rates():
    random = np.random.default_rng(0)
    for size in (1, 2, 5, 40):
        rates, columns = (
            random.lognormal(0, 2, size) * (np.arange(size) % 4 != 1),
            np.arange(size, dtype=np.uint32),
        )
        accept, alias = rates.copy(), columns.copy()
        stochastic._build_aliases(np.array([0, size], np.uint32), columns, accept, alias)
        own = np.minimum(accept, 1)
        np.testing.assert_allclose(
            (own + np.bincount(alias, 1 - own, size)) / size, rates / rates.sum(), atol=1e-12
        )


def test_a_seed_fixes_the_result_on_any_number_of_threads():
    problem = random_case(1, 40).problem()
    plan, seen = vaxnet.plan(problem), []
    one, three = (
        vaxnet.simulate(
            problem, plan, runs=50, seed=7, threads=t, progress=lambda *at: seen.append(at)
        )
        for t in (1, 3)
    )
    assert one.to_polars().equals(three.to_polars())
    assert one.events == three.events != vaxnet.simulate(problem, plan, runs=50, seed=8).events
    assert seen[-1] == (75, 75)


def test_a_plan_beats_the_same_spend_at_random():
    problem = vaxnet.Problem(nx.barabasi_albert_graph(400, 3, seed=1), r0=2.4)
    result = vaxnet.simulate(problem, vaxnet.plan(problem), runs=60)
    assert (
        3 * result.infections
        < result.baselines["random"].infections
        < result.baselines["none"].infections
    )
    assert result.extinct > 0.9 > 0.3 > result.baselines["none"].extinct
    assert np.all(result.low <= result.high)


@pytest.mark.parametrize("fractional", [False, True])
def test_random_doses_spend_what_the_plan_spends(fractional):
    case = random_case(2, 40)
    problem = case.problem(status={0: "ineligible"})
    plan = vaxnet.plan(problem, fractional=fractional)
    for batch in range(5):
        dose = random_doses(case.cost, np.arange(40) > 0, plan.dose, np.random.default_rng(batch))
        short = 1e-9 if fractional else case.cost[1:][dose[1:] == 0].min()
        assert plan.cost - short <= dose @ case.cost <= plan.cost * (1 + 1e-9)
        assert dose[0] == 0


def test_every_event_is_counted_across_chunks():
    problem = vaxnet.Problem(nx.complete_graph(100), r0=3)
    result = vaxnet.simulate(problem, runs=1, duration=100_000, initial=0.5)
    assert result.events > stochastic._DRAWS
    assert 2 * result.infections - result.events == round(100 * result.mean[-1]) - 50
