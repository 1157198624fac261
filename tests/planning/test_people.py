"""What a plan for people is warned of."""

import re

import networkx as nx
import numpy as np
import pytest
from helpers.data import brief
from helpers.oracles import radius

import vaxnet
from vaxnet.intake.problem import scenario_of
from vaxnet.model.exposure import r_by_exposure

pytestmark = brief


@pytest.mark.parametrize("uptake", [1, 0.9])
def test_an_efficacy_for_each_exposure_gets_its_own_r(ward, uptake):
    problem = vaxnet.Problem(ward[0], disease="sir", r0=2.4, uptake=uptake)
    plan = vaxnet.plan(problem)
    rates = problem.infection_rate[:, None] * problem.network.to_scipy().toarray().T / 0.1
    dosed = uptake * plan.dose[:, None]
    r = radius((1 - dosed) * rates / (1 + rates) + dosed * rates / (5 + rates))
    warning = plan.warnings[-1]
    assert r > 1.05 * plan.r_after
    assert float(re.search(r"R at about ([\d.]+)\.", warning)[1]) == pytest.approx(r, rel=0.006)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("efficacy", [0.6, 1])
def test_the_second_r_is_exact_on_a_tree_and_on_one_way_contacts(directed, efficacy):
    random = np.random.default_rng(1)
    graph = (
        nx.gnp_random_graph(30, 0.2, 1, True) if directed else nx.random_labeled_tree(30, seed=1)
    )
    links = nx.to_numpy_array(graph) * np.add.outer(*[random.uniform(0, 3, 30)] * 2)
    beta, delta, uptake = random.uniform(0.3, 1, (3, 30))
    problem = vaxnet.Problem(
        links, disease="sir", infection_rate=beta, recovery_rate=delta, uptake=uptake,
        efficacy=efficacy, efficacy_infectiousness=0.3,
    )  # fmt: skip
    dose = np.arange(30) % 2.0
    rates = beta[:, None] * links.T / delta
    cut = (1 - efficacy) * rates
    taken = (uptake * dose)[:, None]
    r = radius((1 - taken) * rates / (1 + rates) + 0.7 * taken * cut / (1 + cut))
    assert r_by_exposure(scenario_of(problem), dose) == pytest.approx(r, rel=1e-3)


def test_it_is_not_mentioned_where_it_would_change_little_or_has_no_meaning(ward):
    crowd = vaxnet.Problem(nx.complete_graph(60), disease="sir", r0=1.5)
    all_or_none = vaxnet.Problem(ward[0], disease="sir", r0=2.4, vaccine="all-or-none")
    for problem in (crowd, all_or_none):
        assert not any(
            "exposure" in each for each in vaxnet.plan(problem, method="degree").warnings
        )


def test_a_duration_says_that_it_does_not_cut_the_count_of_infections():
    problem = vaxnet.Problem(nx.karate_club_graph(), disease="sir", r0=2)
    brief, long = (vaxnet.simulate(problem, runs=50, duration=time) for time in (1, 1e4))
    assert "duration= ends only the curves" in brief.warnings[0]
    assert (long.warnings, long.infections) == ((), brief.infections)


def test_a_cost_curve_says_that_it_has_no_bearing_on_whole_doses():
    problem = vaxnet.Problem(nx.path_graph(4), r0=2, cost_curve=2)
    for result in (
        vaxnet.plan(problem),
        vaxnet.compare(problem),
        vaxnet.frontier(problem, points=2),
    ):
        assert "cost_curve= prices partial doses" in result.warnings[0]
    assert vaxnet.plan(problem, fractional=True).warnings == ()
