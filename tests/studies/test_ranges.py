"""Ranges: a proof for the whole of them, a table of their corners, and runs that draw from them."""

import json
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import networkx as nx
import numpy as np
import pytest
from helpers.command import run, run_json
from helpers.data import PLANS, brief, quick_first, thorough
from helpers.immune_oracles import Vaccine, chances, enumerated
from helpers.oracles import radius, random_case
from scipy.optimize import brentq

import vaxnet
from vaxnet import Range

pytestmark = brief

KARATE = nx.karate_club_graph()


@pytest.mark.parametrize("seed", quick_first(4, range(40)))
def test_no_point_inside_has_r_over_the_target(seed):
    random = np.random.default_rng(seed)
    case = random_case(seed, 11, directed=seed % 3 == 0)
    r0, efficacy = np.sort(random.uniform(1.1, 2.2, 2)), np.sort(random.uniform(0.7, 0.99, 2))
    given = {
        "disease": ("sis", "sir")[seed % 2],
        "cost": case.cost,
        "recovery_rate": case.delta,
        "immune": random.uniform(0, 0.1, 11),
        "susceptibility": random.uniform(0.5, 2, 11),
    }
    problem = vaxnet.Problem(case.links.T, r0=Range(*r0), efficacy=Range(*efficacy), **given)
    plan = vaxnet.plan(problem, target_r=0.9, fractional=seed % 4 > 1)

    def dense_r(r0, efficacy):
        there = vaxnet.Problem(case.links.T, r0=r0, **given)
        cases = there.infection_rate[:, None] * case.links / case.delta
        left = (1 - given["immune"]) / (1 + plan.dose * (1 / (1 - efficacy) - 1))
        return radius(left[:, None] * (chances(there) if seed % 2 else cases))

    for _ in range(6):
        assert dense_r(random.uniform(*r0), random.uniform(*efficacy)) <= plan.r_after <= 0.9
    corners = {(a, b) for a in r0.round(4) for b in efficacy.round(4)}
    rows = plan.scenarios
    assert len(rows) == 5
    assert all(min(abs(r.r0 - a) + abs(r.efficacy - b) for r in rows) < 2e-4 for a, b in corners)
    for row in rows:
        assert row.r_after == pytest.approx(dense_r(row.r0, row.efficacy), rel=1e-5)
        assert row.lower_bound <= row.cost <= plan.cost
    assert vaxnet.verify(case.links.T, plan).faults == ()


def test_each_corner_needs_what_its_own_plan_costs(tmp_path):
    asked = ("plan", PLANS / "contacts.csv")
    ranged = (*asked, "--r0", "1.5..3", "--efficacy", "60..90%")
    result = run_json(*ranged, "-o", tmp_path / "plan.json", code=3)
    for row in result["scenarios"]:
        there = ("--r0", row["r0"], "--efficacy", row["efficacy"])
        assert run_json(*asked, *there, code=3 * (row["cost"] is None))["cost"] == row["cost"]
    assert [row["cost"] is None for row in result["scenarios"]] == [False] * 4 + [True]
    assert "out of reach" in run(*ranged, code=3).stdout
    assert vaxnet.read_plan(tmp_path / "plan.json").summary()["scenarios"] == result["scenarios"]


def test_each_run_draws_its_own_values():
    graph, parts = nx.bull_graph(), (np.arange(4) + 0.5) / 4
    problem = vaxnet.Problem(graph, disease="sir", r0=Range(0.4, 2), efficacy=Range(0.2, 1))
    plan = vaxnet.plan(problem, budget=1, minimize="infections", first_cases=[0])
    exact = [
        enumerated(vaxnet.Problem(graph, disease="sir", r0=r0), Vaccine(e), plan.dose, [0])[0]
        for r0 in 0.4 + 1.6 * parts
        for e in 0.2 + 0.8 * parts
    ]
    assert plan.expected_infections == pytest.approx(np.mean(exact, axis=0).sum() - 1, rel=0.025)
    runs = vaxnet.simulate(problem, plan, runs=20_000)
    np.testing.assert_allclose(runs.chance, np.mean(exact, axis=0), atol=0.015)


def test_so_does_each_run_of_sis():
    graph, start = nx.complete_graph(5), {"first_cases": [0], "duration": 30}
    within = (vaxnet.Problem(graph, r0=r0) for r0 in np.arange(0.5, 6))
    exact = np.mean([vaxnet.trajectory(each, model="exact", **start).share for each in within], 0)
    runs = vaxnet.simulate(vaxnet.Problem(graph, r0=Range(0, 6)), runs=700, **start)
    np.testing.assert_allclose(runs.mean, exact, atol=0.05)


def test_a_risk_is_that_of_the_worst_corner():
    plans = [
        vaxnet.plan(
            vaxnet.Problem(KARATE, disease="sir", r0=r0, efficacy=efficacy), method="degree"
        )
        for r0, efficacy in ((Range(1, 2.4), Range(0.7, 1)), (2.4, 0.7))
    ]
    assert len({(plan.risk, plan.risk_without, plan.they_infect) for plan in plans}) == 1
    assert 'secondary_cases="1..2.4"' in plans[0].warnings[0]


def test_groups_are_proved_for_the_worst_and_expect_the_mean(tmp_path):
    plan = vaxnet.groups([[5.0]], [1000], disease="sir", r0=Range(1.5, 3), efficacy="70%..90%")
    assert plan.cost == pytest.approx(1000 * (1 - 1 / 3) / 0.7)
    for row in plan.scenarios:
        assert row.cost == pytest.approx(1000 * (1 - 1 / row.r0) / row.efficacy)
    r0s = 1.5 + 1.5 * (np.arange(200) + 0.5) / 200
    attacks = [brentq(lambda z, r=r: z - 1 + np.exp(-r * z), 0.01, 1) for r in r0s]
    assert plan.expected_infections_without == pytest.approx(1000 * np.mean(attacks), rel=1e-4)
    vaxnet.write(plan, tmp_path / "plan.json")
    assert vaxnet.verify([[5.0]], tmp_path / "plan.json").faults == ()
    halved = vaxnet.groups([[2.5]], None, like=tmp_path / "plan.json")
    assert [row.r0 for row in halved.scenarios] == [0.75, 0.75, 1.125, 1.5, 1.5]
    assert vaxnet.verify([[2.5]], halved).faults == ()


def test_a_plan_hands_its_ranges_on_unless_they_are_given_anew(tmp_path):
    given = {"r0": Range(1.5, 2), "people": None, "efficacy": Range(0.8, 0.9)}
    plan = vaxnet.plan(vaxnet.Problem(KARATE, **given), method="degree")
    smaller = KARATE.subgraph(range(1, 34))
    for anew, count in (
        ({}, 5),
        ({"r0": 2}, 3),
        ({"efficacy": 0.8}, 3),
        ({"r0": 2, "efficacy": 1}, 0),
    ):
        later = vaxnet.plan(vaxnet.Problem(smaller, like=plan, **anew), method="degree")
        assert len(later.scenarios) == count
        vaxnet.write(later, tmp_path / "later.json")
        assert vaxnet.verify(smaller, tmp_path / "later.json").lower_bound is not None
        assert json.loads((tmp_path / "later.json").read_text())["format_version"] // 3 == bool(
            count
        )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--r0", "2.5..1.3"), "--r0 2.5..1.3 is the wrong way round. Give the lower value first"),
        (("--r0", 2, "--efficacy", "60%..40%"), "Give the lower value first: 40%..60%"),
        (("--r0", "1.3/2.5"), "or a range such as 1.3..2.5, not '1.3/2.5'"),
        (("--r0", "1...2"), "or a range such as"),
        (("--r0", "1..2..3"), "or a range such as"),
        (("--r0", "-1..2"), "--r0 must be a finite number, 0 or more"),
        (("--r0", 2, "--efficacy", "0.5..1.5"), "--efficacy must be from 0 to 1"),
        (("--r0", 2, "--efficacy", "0.5..1", "--fractional"), "needs an efficacy below 1"),
        (("--disease", "sir", "--attack-rate", "0..50%"), "must be between 0 and 1"),
        (("--r0", 2, "--immune", "0.1..0.2"), "--immune must be a share"),
    ],
)
def test_a_bad_range_gets_its_cause_and_remedy(options, words):
    assert words in run("plan", PLANS / "contacts.csv", *options, code=2).output


def test_so_does_one_in_python():
    with pytest.raises(vaxnet.InputError, match="wrong way round"):
        Range(2.5, 1.3)
    with pytest.raises(vaxnet.InputError, match="cost= cannot be a range"):
        vaxnet.Problem(KARATE, r0=2, cost=Range(1, 2))
    with pytest.raises(vaxnet.InputError, match="must be a power where there is a range"):
        vaxnet.Problem(KARATE, r0=Range(1, 2), cost_curve=lambda rate: 1 / rate)
    assert vaxnet.plan(vaxnet.Problem(KARATE, r0=Range(2, 2))).scenarios == ()


@thorough
@pytest.mark.parametrize(
    "asked", [{}, {"policy_by": "club"}, {"budget": 4, "minimize": "infections"}]
)
def test_other_processes_give_the_same_table(asked, monkeypatch):
    monkeypatch.undo()  # The fixtures' shorter efforts would not reach the workers.
    problem = vaxnet.Problem(KARATE, disease="sir", attack_rate=Range(0.2, 0.4))
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        spread = vaxnet.plan(problem, executor=pool, **asked)
    assert spread.scenarios == vaxnet.plan(problem, **asked).scenarios
    assert [row.attack_rate for row in spread.scenarios] == [0.2, 0.3, 0.4]
