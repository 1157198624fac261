"""A risk as the target: the search, its confirmation, and every command that takes it."""

import itertools
import json

import networkx as nx
import numpy as np
import pytest
from helpers.command import run, run_json
from helpers.data import PLANS, brief, rows_of, thorough
from helpers.immune_oracles import Vaccine, enumerated, sampled_harm
from scipy.optimize import brentq
from scipy.stats import binom

import vaxnet
from vaxnet.dynamics import estimates
from vaxnet.impact.risk import RiskSearch, upper_limit

pytestmark = brief

KARATE = nx.Graph(nx.karate_club_graph().edges)


@pytest.fixture
def few_runs(monkeypatch):
    monkeypatch.setattr(estimates, "_RISK_WORK", 40_000)
    monkeypatch.setattr(estimates.Sampler, "work", 100_000)


def exact_risk(problem, dose, firsts, large):
    return np.mean([enumerated(problem, Vaccine(), dose, [k])[1][large:].sum() for k in firsts])


@pytest.mark.parametrize("first_cases", [None, [0]])
def test_no_smaller_set_meets_the_target(first_cases, few_runs):
    problem = vaxnet.Problem(nx.bull_graph(), disease="sir", infection_rate=2, recovery_rate=1)
    firsts = first_cases or range(5)
    sets = np.array(list(itertools.product((0, 1), repeat=5)))
    risks = np.array([exact_risk(problem, dose, firsts, 3) for dose in sets])
    best = [risks[sets.sum(axis=1) == count].min() for count in range(6)]
    target = (best[1] + best[2]) / 2
    plan = vaxnet.plan(problem, target_risk=target, outbreak_size=3, first_cases=first_cases)
    assert (plan.cost, plan.status, plan.minimize) == (2, "feasible", "risk")
    assert exact_risk(problem, plan.dose, firsts, 3) <= plan.risk_limit <= target
    assert plan.risk_without == pytest.approx(best[0], abs=0.02)
    spent = vaxnet.plan(
        problem, budget=1, minimize="risk", outbreak_size=3, first_cases=first_cases
    )
    assert exact_risk(problem, spent.dose, firsts, 3) == pytest.approx(best[1], abs=0.01)


@pytest.mark.parametrize(("hits", "runs"), [(0, 100), (7, 100), (4_900, 100_000)])
def test_the_limit_is_the_exact_binomial_one(hits, runs):
    assert binom.cdf(hits, runs, upper_limit(hits, runs, 0.005)) == pytest.approx(0.005)


@thorough
def test_all_the_looks_together_keep_their_confidence():
    """Every step is a hair above the target, so every confirmation is an error."""
    random = np.random.default_rng(0)

    class Coins:
        steps = 30

        def dose(self, step):
            return step

        def samples(self, rules, purpose, clock, effort):
            risk = random.binomial(2_000, 0.0501) / 2_000
            if purpose < estimates.CONFIRMING:  # The search always thinks that the next will do.
                risk = -1.0 * rules[0][0]
            return [estimates.Sample({"risk": np.full(2, risk)}, 2_000)]

    search = RiskSearch(Coins(), 0.05, vaxnet.runtime.Clock())
    errors = [search.confirmed(Coins()).limit <= 0.05 for _ in range(300)]
    assert np.mean(errors) <= 0.02


@pytest.fixture
def karate_plan(few_runs, tmp_path):
    problem = vaxnet.Problem(KARATE, disease="sir", r0=2.4)
    plan = vaxnet.plan(problem, target_risk="5%", outbreak_size=6)
    vaxnet.write(plan, tmp_path / "plan.json")
    return problem, plan, tmp_path / "plan.json"


def test_it_is_saved_and_verified_and_another_simulator_agrees(karate_plan):
    problem, plan, path = karate_plan
    sizes = sampled_harm(problem, plan.dose, 1, np.ones(34), 40_000)
    assert np.mean(sizes >= 6) == pytest.approx(plan.risk, abs=0.005)
    assert vaxnet.read_plan(path).summary() == plan.summary()
    assert vaxnet.verify(KARATE, path).valid
    document = json.loads(path.read_text())
    assert document["format_version"] == 3
    for edit in ({"risk": 0.01}, {"risk_limit": 0.01}, {"target_risk": 0.02}, {"outbreak_size": 3}):
        path.write_text(json.dumps(document | edit))
        assert not vaxnet.verify(KARATE, path).valid
    asked = {"target_risk": 0.06, "outbreak_size": 6}
    assert vaxnet.verify(problem, plan.vaccinated, **asked).valid
    assert (
        "above the target of 6%" in vaxnet.verify(problem, plan.vaccinated[3:], **asked).faults[0]
    )


def test_a_risk_that_no_plan_reaches_gets_its_cause_and_remedy(few_runs):
    asked = (PLANS / "contacts.csv", "--disease", "sir", "--r0", 2, "--outbreak-size", 1)
    result = run("plan", *asked, "--target-risk", "5%", "--json", code=3)
    plan = json.loads(result.stdout)
    assert (plan["status"], plan["vaccinated"]) == ("unreachable", plan["people"])
    assert "with everyone vaccinated who can be, the risk of a large outbreak is" in result.stderr
    higher = result.stderr.split("--target-risk ")[1].rstrip(".\n")
    assert run_json("plan", *asked, "--target-risk", higher)["risk_limit"] <= float(higher)


def test_a_risk_that_is_low_already_needs_no_dose(few_runs):
    plan = vaxnet.plan(vaxnet.Problem(KARATE, disease="sir", r0=0.5), target_risk=0.05)
    assert (plan.cost, plan.risk) == (0, plan.risk_without)
    small = vaxnet.plan(vaxnet.Problem(nx.bull_graph(), disease="sir", r0=1), target_risk=0.05)
    assert "too few people here for 10 further cases" in small.warnings[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--target-risk", 0.05), "--target-risk needs a disease that people catch once"),
        (("--outbreak-size", 5), "--outbreak-size needs a disease that people catch once"),
        (("--disease", "sir", "--target-risk", 5), "such as 0.05 or 5%, not 5"),
        (("--disease", "sir", "--target-risk", 0), "must be a chance from 0.0001"),
        (("--disease", "sir", "--target-risk", 0.1, "--budget", 2), "leave out --budget"),
        (("--disease", "sir", "--target-risk", 0.1, "--minimize", "harm"), "leave out --minimize"),
        (("--disease", "sir", "--target-risk", 0.1, "--initial", 0.1), "has no place in a risk"),
        (("--disease", "sir", "--target-risk", 0.1, "--fractional"), "goes with the method auto"),
        (("--disease", "sir", "--outbreak-size", 0), "must be a whole number, 1 or more"),
    ],
)
def test_what_does_not_fit_is_refused(options, words):
    assert words in run("plan", PLANS / "contacts.csv", "--r0", 2, *options, code=2).output


def test_one_group_gets_the_coverage_of_its_closed_form():
    """Fewer than two further cases have the chance 1 / (1 + r) + r / (1 + r)^3."""
    plan = vaxnet.groups([[2.0]], [1000], target_risk=0.2, outbreak_size=2)
    r = brentq(lambda r: 1 / (1 + r) + r / (1 + r) ** 3 - 0.8, 0, 2)
    assert plan.groups[0].coverage == pytest.approx((1 - r / 2) / 0.8, abs=1e-6)
    assert plan.risk <= 0.2
    assert vaxnet.verify([[2.0]], plan).valid
    assert not vaxnet.verify([[2.2]], plan).valid
    assert vaxnet.groups([[2.0]], [1000], target_risk=0.01, outbreak_size=2).status == "unreachable"


def test_two_groups_cost_no_more_than_a_grid():
    cases, sizes = [[2.0, 0.4], [0.7, 0.9]], [400, 600]
    plan = vaxnet.groups(cases, sizes, target_risk=0.1)
    for young, old in itertools.product(np.linspace(0, 1, 5), repeat=2):
        tried = vaxnet.groups(cases, sizes, disease="sir", coverage=[young, old], budget=0)
        assert tried.risk > 0.1 or 400 * young + 600 * old >= plan.cost


@thorough
def test_the_other_commands_take_it(ward, few_runs, tmp_path):
    asked = (ward[0], "--disease", "sir", "--r0", 2.4, "--target-risk", 0.1)
    printed = run("plan", *asked, "-o", tmp_path / "report.html").stdout
    page = (tmp_path / "report.html").read_text()
    assert all("With 99% confidence that risk is at most" in text for text in (printed, page))
    assert 'id="now-risk"' in page
    rows = {row["method"]: row for row in run_json("compare", *asked)["methods"]}
    assert all(row["risk"] <= 0.1 for row in rows.values())
    assert rows["auto"]["cost"] <= rows["degree"]["cost"] < rows["random"]["cost"]
    assert run_json("plan", *asked, "--method", "degree")["cost"] == rows["degree"]["cost"]
    later = run_json("backtest", *asked)
    assert (
        later["risk_planned"]
        <= 0.1
        < later["risk_later"]
        < later["baselines"]["none"]["risk_later"]
    )
    assert later["doses_needed"] > later["vaccinated"]
    points = run_json("frontier", *asked[:-2], "--minimize", "risk", "--points", 4)["points"]
    assert np.all(np.diff([point["risk"] for point in points]) < 0)


@pytest.mark.parametrize("row", rows_of("../risks.tsv"))
def test_real_logs_need_no_more_doses_than_their_table(networks, row):
    problem = vaxnet.Problem(networks / row["file"], disease="sir", r0=2.4)
    plan = vaxnet.plan(problem, target_risk=0.05, outbreak_size=int(row["size"]))
    assert plan.cost <= 1.03 * min(int(row["by_degree"]), int(row["down_the_list"]))
    everyone = np.ones(plan.people)
    sizes = [sampled_harm(problem, plan.dose, 1, everyone, 20_000, seed) for seed in range(10)]
    assert np.mean(np.array(sizes) >= int(row["size"])) <= 0.05 + 3 * np.sqrt(0.05 / 200_000)
