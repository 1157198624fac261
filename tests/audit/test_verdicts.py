"""What `verify` says of estimates, of budgets, and of people who have since had their dose."""

import json

import networkx as nx
import pytest
from helpers.command import run, run_json
from helpers.data import PLANS

import vaxnet
from vaxnet.model.base_plan import TIME_LIMIT_NOTE

CONTACTS = PLANS / "contacts.csv"


def edited(name, saved, **changes):
    return saved(json.dumps(json.loads((PLANS / name).read_text()) | changes), "edited.json")


@pytest.mark.parametrize(
    "changes",
    [
        {"expected_infections": 0, "expected_infections_error": 1_000},
        {"expected_infections": 0.9, "expected_infections_error": 0.05},
        {"expected_harm_error": 0},
        {"expected_harm": -5},
    ],
)
def test_a_plans_own_standard_error_is_not_trusted(saved, changes):
    [fault] = vaxnet.verify(CONTACTS, edited("v2-harm.json", saved, **changes)).faults
    assert "fresh runs give" in fault


def test_one_null_does_not_switch_off_the_next_check(saved):
    path = edited("v2-groups-harm.json", saved, expected_infections=None, expected_harm=1)
    lacking, wrong = vaxnet.verify(PLANS / "matrix.csv", path).faults
    assert ("lacks its expected_infections" in lacking, "expected_harm as 1," in wrong) == (1, 1)


def test_estimates_from_a_hurried_plan_are_never_said_to_hold_if_they_do_not(saved):
    path = edited("v2-harm.json", saved, expected_harm=1, notes=[TIME_LIMIT_NOTE])
    verdict = vaxnet.verify(CONTACTS, path)
    assert ("expected_harm" in verdict.unchecked, "few runs" in verdict.warnings[0]) == (True, True)
    assert "Not checked: its method, priority" in run("verify", CONTACTS, path).stdout


@pytest.mark.parametrize("seed", range(12))
def test_a_plan_that_had_no_time_is_valid(ward, seed):
    problem = vaxnet.Problem(ward[0], disease="sir", r0=2.4)
    case = problem.network.ids[seed]
    asked = {"budget": 3 * seed, "minimize": "harm", "first_cases": case, "seed": seed}
    assert vaxnet.verify(problem, vaxnet.plan(problem, time_limit=0, **asked)).faults == ()


def test_a_rare_large_outbreak_makes_no_true_plan_invalid():
    """One faint contact leads to a crowd, which some sets of runs reach and others do not."""
    graph = nx.complete_graph(60)
    graph.add_edge(0, "case", weight=3e-5)
    problem = vaxnet.Problem(graph, disease="sir", infection_rate=1, recovery_rate=1)
    asked = {"budget": 0, "minimize": "infections", "first_cases": "case", "method": "degree"}
    plans = [vaxnet.plan(problem, seed=seed, **asked) for seed in range(12)]
    assert {plan.expected_infections > 0 for plan in plans} == {False, True}
    assert [vaxnet.verify(problem, plan).faults for plan in plans] == [()] * 12


def test_a_plan_for_a_budget_is_not_said_to_meet_a_target():
    said = run("verify", CONTACTS, PLANS / "v2-harm.json").stdout
    assert ("keeps to its budget" in said, "target" in said) == (True, False)
    worse = run_json("verify", CONTACTS, PLANS / "v2-harm.json", "--efficacy", 0.5)
    assert worse["valid"]
    assert "above the 1.747035 that the plan was to leave" in worse["notes"][1]
    assert not run_json("verify", CONTACTS, PLANS / "v2-harm.json", "--target-r", 1, code=1)[
        "valid"
    ]


def test_a_plan_that_is_partly_carried_out_is_still_valid():
    graph = nx.karate_club_graph()
    plan = vaxnet.plan(vaxnet.Problem(graph, r0=2.4))
    done = dict.fromkeys(plan.vaccinated[:2], "vaccinated")
    verdict = vaxnet.verify(vaxnet.Problem(graph, status=done, like=plan), plan)
    assert (verdict.valid, verdict.cost) == (True, plan.cost - 2)
    assert verdict.r_after == pytest.approx(plan.r_after)
    assert "given already" in verdict.notes[1]
