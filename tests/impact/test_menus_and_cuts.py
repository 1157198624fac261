"""Menus and restrictions in simulated outbreaks, against exact chains and enumeration."""

import itertools

import networkx as nx
import numpy as np
import polars as pl
import pytest
from helpers.data import thorough
from helpers.timed_oracles import exact_chances

import vaxnet

pytestmark = pytest.mark.usefixtures("brief_closing")
# A pair, when it begins and ends, and where. The pair 0, 1 meets in two places.
RECORDS = [
    (0, 1, 0, 2, "hall"),
    (0, 1, 2, 3, "yard"),
    (1, 2, 1, 4, "yard"),
    (0, 2, 3, 5, "hall"),
    (2, 3, 2, 6, "shed"),
]
LOG = pl.DataFrame(RECORDS, ["from", "to", "start", "end", "place"], orient="row")


def chances_of(simulation):
    return simulation.chance[np.argsort(simulation.ids)]


def test_a_closed_place_takes_just_its_own_records_out_of_a_log():
    problem = vaxnet.Problem(
        LOG, disease="sir", infection_rate=0.6, recovery_rate=0.3, in_order=True
    )
    run = vaxnet.simulate(problem, [{"place": "hall"}], by="place", first_cases=[0], runs=40_000)
    left = [(a, b, *when) for a, b, *when, place in RECORDS if place != "hall"]
    both = [
        (j, i, begin, end, end - begin) for a, b, begin, end in left for j, i in ((a, b), (b, a))
    ]
    assert chances_of(run) == pytest.approx(exact_chances(4, both, 0.6, 0.3, {0}), abs=0.01)


def test_a_part_cut_takes_that_share_off_a_pairs_chance():
    problem = vaxnet.Problem(nx.path_graph(3), disease="sir", infection_rate=3, recovery_rate=1)
    run = vaxnet.simulate(
        problem, [{"from": 2, "to": 1}], by="contact", cut=0.6, first_cases=[0], runs=40_000
    )
    assert chances_of(run) == pytest.approx([1, 0.75, 0.75**2 * 0.4], abs=0.01)


def test_under_sis_a_restriction_is_a_lower_weight():
    graph = nx.complete_graph(5)
    closed = [{"from": 0, "to": k} for k in range(1, 5)]
    run = vaxnet.simulate(
        vaxnet.Problem(graph, infection_rate=1, recovery_rate=1),
        closed,
        by="contact",
        cut=0.75,
        runs=2,
    )
    nx.set_edge_attributes(
        graph, {edge: 0.25 if 0 in edge else 1 for edge in graph.edges}, "weight"
    )
    same = vaxnet.simulate(vaxnet.Problem(graph, infection_rate=1, recovery_rate=1), runs=2)
    assert run.mean_field == pytest.approx(same.mean_field)
    assert run.endemic == pytest.approx(same.endemic)


def test_known_cases_are_cut_off_at_the_bridge():
    problem = vaxnet.Problem(nx.barbell_graph(6, 0), disease="sir", r0=3.5)
    plan = vaxnet.restrict(problem, budget=1, minimize="infections", first_cases=[0])
    assert plan.restricted == (("5", "6"),)
    assert plan.expected_infections < 5 < plan.expected_infections_without
    assert vaxnet.verify(problem, plan).valid


@pytest.mark.parametrize("timing", [{}, pytest.param({"delay": 0.3}, marks=thorough)])
@thorough
def test_a_mix_is_as_good_as_the_best_of_all_offers(timing):
    """The hub should not pass it on, and the frail should not fall very ill."""
    measures = [
        {"name": "isolate", "cost": 1, "efficacy_infectiousness": 0.8, "stock": 1},
        {"name": "treat", "cost": 1, "efficacy_severity": 0.9},
    ]
    rates = {"disease": "sir", "infection_rate": 2, "recovery_rate": 1, **timing}
    problem = vaxnet.Problem(
        nx.star_graph(4), severity=[1, 1, 2, 2, 30], measures=measures, **rates
    )
    plan = vaxnet.plan(problem, budget=2, minimize="harm", first_cases=[1])
    offers = (
        {hub: "isolate", frail: "treat"} for hub, frail in itertools.permutations(range(5), 2)
    )
    harms = [vaxnet.simulate(problem, offer, first_cases=[1], runs=6_000).harm for offer in offers]
    assert [use.count for use in plan.measures] == [1, 1]
    assert plan.expected_harm <= 1.1 * min(harms)
    assert vaxnet.verify(problem, plan).valid


@thorough
@pytest.mark.parametrize("asked", [{"budget": 7, "minimize": "infections"}, {"target_risk": 0.1}])
def test_a_menu_does_no_worse_than_either_measure_alone(asked):
    measures = [
        {"name": "weak", "cost": 1, "efficacy": 0.65},
        {"name": "strong", "cost": 1.6, "efficacy": 0.95, "stock": 3},
    ]
    problem = vaxnet.Problem(nx.karate_club_graph(), disease="sir", r0=2.2, measures=measures)
    result = vaxnet.compare(problem, **asked)
    assert result.plans["auto"].measures[1].count <= 3
    assert "only weak" in result.plans
    assert all(
        row.excess >= -3 * row.excess_error - ("target_risk" in asked) for row in result.methods
    )


@thorough
def test_a_restriction_meets_a_target_risk():
    problem = vaxnet.Problem(nx.karate_club_graph(), disease="sir", r0=2.4)
    plan = vaxnet.restrict(problem, target_risk=0.05)
    graph = nx.karate_club_graph()
    graph.remove_edges_from((int(a), int(b)) for a, b in plan.restricted)
    fresh = vaxnet.simulate(vaxnet.Problem(graph, like=problem), initial=1 / 34, runs=40_000)
    assert 0.02 < fresh.risk <= 0.05
