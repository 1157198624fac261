"""`like` and `after`: what-ifs and updates at the rates of an earlier plan."""

import json

import networkx as nx
import numpy as np
import polars as pl
import pytest
from helpers.command import run, run_json
from helpers.data import PLANS, brief, quick_first
from helpers.immune_oracles import Vaccine, chances, enumerated
from helpers.oracles import radius, random_case

import vaxnet

pytestmark = brief

KARATE = nx.karate_club_graph()


@pytest.mark.parametrize("seed", quick_first(6, range(60)))
def test_plans_in_turn_meet_the_last_target_together(seed, tmp_path):
    """Each of three plans follows the last, on contacts that change, from a file."""
    random = np.random.default_rng(seed)
    disease = ("sis", "sir")[seed % 2]
    uptake = 0.9 if seed % 4 == 3 else 1.0
    power = random.choice([1, 2.5])
    case = random_case(seed, 12, directed=seed % 3 == 0)
    given = {"disease": disease, "r0": 2, "uptake": uptake, "cost": case.cost, "cost_curve": power}
    links, total, spent, earlier = case.links, np.zeros(12), 0.0, None
    for target in (1.7, 1.3, 1.0):
        problem = vaxnet.Problem(links.T, **({"after": earlier} if earlier else given))
        plan = vaxnet.plan(problem, target_r=target, fractional=bool(random.integers(2)))
        vaxnet.write(plan, earlier := tmp_path / f"{target}.json")
        assert vaxnet.verify(links.T, earlier).faults == ()
        assert not plan.dose[total == 1].any()
        total = np.where(plan.dose == 1, 1, total + plan.dose * (1 - total))
        spent += plan.cost
        left = (1 + total * ((1 - 0.8 * uptake) ** -power - 1)) ** (-1 / power)
        cases = chances(problem) if disease == "sir" else problem.infection_rate[0] * links / 0.1
        assert radius(left[:, None] * cases) == pytest.approx(plan.r_after, rel=1e-6)
        assert plan.r_after <= target
        assert spent == pytest.approx(total @ case.cost)
        links = links * np.add.outer(*[random.uniform(0.45, 0.6, 12)] * 2)


def test_an_offer_that_may_have_been_declined_is_simulated_as_one():
    given = {"disease": "sir", "infection_rate": 2, "recovery_rate": 1, "uptake": 0.5}
    first = vaxnet.plan(vaxnet.Problem(nx.bull_graph(), **given), budget=1)
    problem = vaxnet.Problem(nx.bull_graph(), after=first)
    exact = enumerated(problem, Vaccine(uptake=0.5), first.dose, [0])[0]
    runs = vaxnet.simulate(problem, first_cases=[0], runs=20_000)
    np.testing.assert_allclose(runs.chance, exact, atol=0.015)


def test_taking_people_out_does_not_scale_the_disease_up(ward, tmp_path):
    first = tmp_path / "first.json"
    before = run_json("plan", ward[0], "--r0", 2.4, "-o", first)
    gone = vaxnet.read_plan(first).vaccinated[:3]
    log = pl.read_csv(ward[0])
    log = log.filter(~pl.col("person_a").is_in(gone) & ~pl.col("person_b").is_in(gone))
    log.write_csv(edited := tmp_path / "edited.csv")
    result = run("plan", edited, "--like", first, "--json")
    after = json.loads(result.stdout)
    assert after["cost"] <= before["cost"] - 3
    assert after["r_before"] < 2.3
    assert after["warnings"] == []
    assert "3 of its 80 people are not in these contacts" in result.stderr
    assert f"R0 was 2.4 in the plan, and is {after['r_before']:.4g} here" in result.stderr
    assert "No longer on it: " in after["notes"][0]
    assert run_json("plan", ward[0], "--after", first)["cost"] == 0
    assert (
        "is one of the inputs" in run("plan", edited, "--like", first, "-o", first, code=2).output
    )


def test_every_command_takes_them(tmp_path):
    first, second, log = tmp_path / "first.json", tmp_path / "second.json", PLANS / "log.csv"
    left = run_json("plan", log, "--r0", 2, "--budget", 1, "-o", first)["r_after"]
    after = (log, "--after", first)
    assert "to the 1 dose of the earlier plan" in run("plan", *after, "-o", second).stdout
    assert json.loads(second.read_text())["format_version"] < 3
    assert run_json("verify", log, second, "--after", first)["lower_bound"] is not None
    assert run_json("frontier", *after, "--points", 2)["points"][0]["r"] == pytest.approx(left)
    assert run_json("compare", *after)["lower_bound"] == run_json("plan", *after)["lower_bound"]
    assert run_json("simulate", *after, "--runs", 2)["runs"] == 2
    assert "The rates were used as given" in run("backtest", *after).stdout


def test_a_longer_log_gets_a_warning():
    plan = vaxnet.plan(vaxnet.Problem(KARATE, r0=2))
    doubled = vaxnet.Problem(2 * nx.to_numpy_array(KARATE), like=plan)
    assert doubled.r_before == pytest.approx(4)
    assert "weigh about 2 times as much" in doubled.warnings[0]


def test_a_people_file_that_contradicts_the_earlier_plan_gets_a_warning():
    plan = vaxnet.plan(vaxnet.Problem(nx.path_graph(5), r0=2))
    refused = vaxnet.Problem(nx.path_graph(5), after=plan, status={1: "ineligible"})
    assert refused.r_before > 1
    assert "now ineligible" in refused.warnings[0]
    denied = vaxnet.Problem(nx.path_graph(5), after=plan, vaccinated={1: False})
    assert denied.r_before < 1
    assert "marked as not vaccinated" in denied.warnings[0]


def test_groups_follow_an_earlier_plan():
    cases, sizes = np.array([[6.0, 1], [1, 2]]), {"young": 100, "old": 100}
    given = {"disease": "sir", "r0": 2.5, "efficacy": 0.9, "immune": {"old": 0.2}}
    first = vaxnet.groups(cases, sizes, budget=30, **given)
    halved = vaxnet.groups(cases / 2, None, like=first)
    assert (halved.disease, halved.r_before) == ("sir", pytest.approx(first.r_before / 2))
    added, whole = vaxnet.groups(cases, sizes, after=first), vaxnet.groups(cases, sizes, **given)
    assert added.r_before == pytest.approx(first.r_after)
    assert added.cost + first.cost == pytest.approx(whole.cost, rel=1e-5)
    with pytest.raises(vaxnet.InputError, match="are not the plan's"):
        vaxnet.groups(cases, {"a": 1, "b": 1}, like=first)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (("plan", "hubs.csv", "--like", "v1-whole.json"), "none of its ids"),
        (("plan", "contacts.csv", "--like", "v2-groups.json"), "is for a matrix of groups"),
        (("plan", "contacts.csv", "--after", "v2-roles.json"), "cannot tell who had the doses"),
        (("plan", "contacts.csv", "--after", "sizes.csv"), "needs a plan, which knows its disease"),
        (("groups", "matrix.csv", "--like", "v1-whole.json"), "mean nothing for a matrix"),
        (("plan", "log.csv", "--like", "v1-whole.json", "--after", "v1-whole.json"), "Leave out"),
    ],
)
def test_a_plan_that_does_not_fit_gets_its_cause_and_remedy(command, words, monkeypatch):
    monkeypatch.chdir(PLANS)
    assert words in run(*command, code=2).output
