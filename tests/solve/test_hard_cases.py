"""Networks and values that break other tools, each with its right answer."""

import dataclasses

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers.data import thorough
from helpers.oracles import radius

import vaxnet

BOTH = pytest.mark.parametrize("fractional", [False, True])


def solved(graph, fractional, **disease):
    problem = vaxnet.Problem(graph, **{"r0": 2.4, **disease})
    plan = vaxnet.plan(problem, fractional=fractional)
    assert (
        radius(plan.infection_rate[:, None] / 0.1 * problem.network.to_scipy().toarray())
        <= 1 + 1e-9
    )
    assert vaxnet.verify(graph, plan).valid
    assert plan.status == "optimal" or not fractional
    assert plan.lower_bound >= 0.5 * plan.cost
    return plan


@BOTH
def test_equal_components_cost_the_sum(fractional):
    one = solved(nx.complete_graph(7), fractional)
    three = solved(nx.disjoint_union_all([nx.complete_graph(7)] * 3), fractional)
    assert three.cost == pytest.approx(3 * one.cost)
    assert one.cost == (pytest.approx(7 * 1.4 / 4) if fractional else 5)


def test_a_star_needs_its_centre():
    assert solved(nx.star_graph(30), False, r0=2).vaccinated == (0,)
    assert solved(nx.star_graph(30), True, r0=2).cost == pytest.approx((2**2 - 1) / 4)


@BOTH
@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(40),
        nx.cycle_graph(30),
        nx.complete_bipartite_graph(4, 9),
        pytest.param(nx.grid_2d_graph(7, 8), marks=thorough),
    ],
)
def test_bipartite_networks(graph, fractional):
    plan = solved(graph, fractional)
    assert 0 < plan.lower_bound <= plan.cost < len(graph)


@BOTH
def test_isolated_people_get_no_dose_and_change_nothing(fractional):
    graph = nx.karate_club_graph()
    alone = solved(graph, fractional)
    graph.add_nodes_from(["x", "y"])
    plan = solved(graph, fractional)
    assert plan.cost == pytest.approx(alone.cost)
    assert set(plan.to_pandas()["id"][-2:]) == {"x", "y"}


@BOTH
@pytest.mark.parametrize(
    "graph", [nx.empty_graph(1), nx.empty_graph(5), nx.path_graph(9, nx.DiGraph)]
)
def test_no_contacts_or_no_cycle_costs_nothing(graph, fractional):
    plan = solved(graph, fractional)
    assert (plan.status, plan.cost, plan.r_before, plan.r_after, plan.vaccinated) == (
        "optimal",
        0,
        0,
        0,
        (),
    )
    assert vaxnet.plan(vaxnet.Problem(graph, r0=2), budget=3, fractional=fractional).cost == 0


def test_one_contact():
    assert solved(nx.path_graph(2), False, r0=2).cost == 1
    assert solved(nx.path_graph(2), False, r0=2.4).cost == 2
    assert solved(nx.path_graph(2), True).cost == pytest.approx(2 * 1.4 / 4)


@BOTH
@pytest.mark.parametrize("r0", [0, 0.7, 1])
def test_a_network_at_or_under_the_threshold_costs_nothing(r0, fractional):
    plan = solved(nx.karate_club_graph(), fractional, r0=r0)
    assert (plan.status, plan.cost, plan.r_after) == ("optimal", 0, r0)


@pytest.mark.parametrize("method", ["auto", "greedy", "reverse-greedy", "degree"])
def test_a_set_exactly_on_the_threshold_counts(method):
    """A hub with four contacts, its rate cut to a quarter, halves R0."""
    plan = vaxnet.plan(vaxnet.Problem(nx.star_graph(4), r0=2, efficacy=0.75), method=method)
    assert plan.r_after == pytest.approx(1)
    assert plan.lower_bound == 1
    assert plan.cost == 1 or method == "reverse-greedy"


@BOTH
def test_the_very_limit_takes_everyone(fractional):
    plan = vaxnet.plan(vaxnet.Problem(nx.complete_graph(5), r0=5), fractional=fractional)
    assert plan.cost == pytest.approx(5)
    assert plan.lower_bound == pytest.approx(5, rel=1e-5)


@BOTH
@pytest.mark.parametrize(("disease", "lowest"), [({"r0": 6}, 1.2), ({"r0": 2, "efficacy": 0}, 2)])
def test_an_unreachable_target_gives_the_lowest_r(disease, lowest, fractional):
    plan = vaxnet.plan(vaxnet.Problem(nx.karate_club_graph(), **disease), fractional=fractional)
    assert (plan.status, len(plan.vaccinated)) == ("unreachable", 34 * (lowest < 2))
    assert plan.r_after == pytest.approx(lowest)


def test_the_cluster_that_blocks_a_target_is_named():
    graph = nx.lollipop_graph(6, 20)
    problem = vaxnet.Problem(graph, r0=2.4, status=dict.fromkeys(range(5), "ineligible"))
    plan = vaxnet.plan(problem)
    assert set(plan.blockers) == set(range(5))
    assert "ineligible" in plan.notes[1]


@pytest.mark.parametrize("decay", [0.05, 0.06])
def test_a_decay_rate_at_or_above_a_recovery_rate_is_unreachable(decay):
    plan = vaxnet.plan(
        vaxnet.Problem(nx.path_graph(5), r0=1.1, recovery_rate={3: 0.05}), decay=decay
    )
    assert (plan.status, plan.blockers) == ("unreachable", (3,))
    assert "recovery rate" in plan.notes[1]


def test_a_perfect_vaccine_works_whole_and_is_refused_in_part():
    assert solved(nx.complete_graph(9), False, r0=2.5, efficacy=1).cost == 5
    with pytest.raises(vaxnet.InputError, match="every partial dose would be free"):
        vaxnet.plan(vaxnet.Problem(nx.complete_graph(9), r0=2, efficacy=1), fractional=True)


@BOTH
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_scale_of_the_weights_changes_nothing(scale, fractional):
    links = nx.to_numpy_array(nx.karate_club_graph())
    usual, scaled = solved(links, fractional), solved(links * scale, fractional)
    assert (scaled.cost, scaled.lower_bound) == pytest.approx(
        (usual.cost, usual.lower_bound), rel=1e-6
    )


@BOTH
def test_weights_eighteen_orders_apart(fractional):
    graph = nx.barbell_graph(6, 3)
    nx.set_edge_attributes(
        graph, {edge: 1e9 if max(edge) < 6 else 1e-9 for edge in graph.edges}, "weight"
    )
    assert solved(graph, fractional).cost == pytest.approx(
        solved(nx.complete_graph(6), fractional).cost
    )


@BOTH
def test_a_long_chain_off_a_clique_does_not_underflow(fractional):
    graph = nx.lollipop_graph(30, 1200)
    plan = vaxnet.plan(vaxnet.Problem(graph, r0=2.4), fractional=fractional)
    assert vaxnet.verify(graph, plan).valid
    assert max(plan.vaccinated) < 30
    assert plan.cost == pytest.approx(solved(nx.lollipop_graph(30, 20), fractional).cost)


@BOTH
def test_statuses_and_free_doses(fractional):
    graph, status = nx.karate_club_graph(), {33: "vaccinated", 2: "ineligible"}
    plan = solved(graph, fractional, status=status, cost={0: 0})
    assert list(plan.dose[[33, 2, 0]]) == [0, 0, 1]
    assert plan.infection_rate[33] == pytest.approx(0.2 * plan.infection_rate[2])
    assert plan.r_before < 2.4


@pytest.mark.parametrize("value", [np.nan, -1.0, np.inf])
@pytest.mark.parametrize("name", ["r0", "recovery_rate", "efficacy", "cost", "susceptibility"])
def test_a_bad_value_is_named(name, value):
    with pytest.raises(vaxnet.InputError, match=name):
        vaxnet.Problem(nx.path_graph(3), **{"r0": 2, name: value})
    if name != "r0":
        with pytest.raises(vaxnet.InputError, match=f"{name} of '1'"):
            vaxnet.Problem(nx.path_graph(3), r0=2, **{name: [0.5, value, 0.5]})


@pytest.mark.parametrize("value", [np.nan, -1.0, np.inf])
@pytest.mark.parametrize("name", ["target_r", "decay", "budget"])
def test_a_bad_goal_is_named(name, value):
    with pytest.raises(vaxnet.InputError, match=f"{name}="):
        vaxnet.plan(vaxnet.Problem(nx.path_graph(3), r0=2), **{name: value})


def test_results_are_frozen():
    problem = vaxnet.Problem(nx.path_graph(3), r0=2)
    plan = vaxnet.plan(problem)
    for result, name in ((plan, "cost"), (problem, "network"), (problem.network, "weighted")):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(result, name, 0)
    with pytest.raises(ValueError, match="read-only"):
        plan.dose[0] = 0.5


def test_one_first_case_needs_no_list_and_a_missing_status_is_eligible():
    graph = nx.karate_club_graph()
    status = pd.Series({0: "ineligible", 1: pd.NA, 2: np.nan, 3: None})
    problem, plain = (vaxnet.Problem(graph, r0=2, status=s) for s in (status, {0: "ineligible"}))
    assert vaxnet.plan(problem).vaccinated == vaxnet.plan(plain).vaccinated
    bare, listed = (vaxnet.simulate(problem, first_cases=c, runs=5) for c in (3, [3]))
    assert bare.events == listed.events


@pytest.mark.parametrize(
    ("call", "name"),
    [(vaxnet.plan, name) for name in ("target_r", "decay", "budget", "time_limit", "threads")]
    + [(vaxnet.simulate, name) for name in ("runs", "seed", "duration", "initial", "executor")]
    + [(vaxnet.frontier, "points")],
)
@pytest.mark.parametrize("value", ["3", [1, 2], pd.NA])
def test_an_argument_of_the_wrong_type_is_bad_input(call, name, value):
    with pytest.raises(vaxnet.InputError, match=r"must be a number|no executor"):
        call(vaxnet.Problem(nx.path_graph(3), r0=2), **{name: value})
