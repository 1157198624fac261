"""What a plan for people is warned of."""

import re

import networkx as nx
import pytest
from helpers.data import brief
from helpers.oracles import radius

import vaxnet

pytestmark = brief


@pytest.mark.parametrize("uptake", [1, 0.9])
def test_an_efficacy_for_each_exposure_gets_its_own_r(ward, uptake):
    problem = vaxnet.Problem(ward[0], disease="sir", r0=2.4, uptake=uptake)
    plan = vaxnet.plan(problem)
    rates = problem.infection_rate[:, None] * problem.network.to_scipy().toarray().T / 0.1
    dosed = uptake * plan.dose[:, None]
    r = radius((1 - dosed) * rates / (1 + rates) + dosed * rates / (5 + rates))
    [warning] = plan.warnings
    assert r > 1.05 * plan.r_after
    assert float(re.search(r"R at about ([\d.]+)\.", warning)[1]) == pytest.approx(r, rel=0.006)


def test_it_is_not_mentioned_where_it_would_change_little_or_has_no_meaning(ward):
    crowd = vaxnet.Problem(nx.complete_graph(60), disease="sir", r0=1.5)
    all_or_none = vaxnet.Problem(ward[0], disease="sir", r0=2.4, vaccine="all-or-none")
    assert [vaxnet.plan(each, method="degree").warnings for each in (crowd, all_or_none)] == [
        (),
        (),
    ]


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
