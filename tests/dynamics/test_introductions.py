"""What one introduction leads to: its generations and its risk, for people and for groups."""

import json
import math

import networkx as nx
import numpy as np
import pytest
from helpers.command import run, run_json
from helpers.data import brief, rows_of
from helpers.immune_oracles import Vaccine, chances, enumerated

import vaxnet
from vaxnet.dynamics.branching import group_risk
from vaxnet.model.base_plan import evidence_of
from vaxnet.report.risks import odds

pytestmark = brief


def test_the_risk_matches_an_enumeration():
    graph = nx.house_x_graph()
    graph.add_node(5)  # With no contact, they are no introduction.
    immune = np.array([0, 0.5, 0, 0, 0, 0])
    given = {"infection_rate": 0.8, "recovery_rate": 1, "immune": immune}
    problem = vaxnet.Problem(graph, disease="sir", **given)
    plan = vaxnet.plan(problem, budget=1, outbreak_size=3)
    for stated, dose in ((plan.risk, plan.dose), (plan.risk_without, 0 * plan.dose)):
        sizes = [enumerated(problem, Vaccine(), dose, [k], 1.0, immune)[1] for k in range(5)]
        exact = np.average(sizes, axis=0, weights=1 - immune[:5])[3:].sum()
        assert stated == pytest.approx(exact, abs=0.01)
    assert plan.first_case_infects == pytest.approx(chances(problem).sum() / 5, rel=0.02)


def test_generations_on_a_ring_have_their_closed_form():
    problem = vaxnet.Problem(nx.cycle_graph(30), disease="sir", infection_rate=3, recovery_rate=1)
    plan = vaxnet.plan(problem, budget=0)
    assert (plan.first_case_infects, plan.they_infect) == pytest.approx((1.5, 0.75), rel=0.02)


def test_secondary_cases_set_the_rate():
    problem = vaxnet.Problem(nx.cycle_graph(30), disease="sir", secondary_cases=0.5, immune=0.3)
    assert problem.infection_rate[0] == pytest.approx(0.1, rel=0.04)  # A pair's chance is a half.
    problem = vaxnet.Problem(nx.gnp_random_graph(300, 0.04, 1), disease="seir", secondary_cases=2)
    plan = vaxnet.plan(problem, budget=0)
    assert plan.they_infect == pytest.approx(2, rel=0.03)
    assert not plan.warnings


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"secondary_cases": 1.5}, "needs a disease that people catch once"),
        ({"secondary_cases": 1.5, "disease": "sir"}, r"infect about (1|0.9\d) each at most"),
        ({"secondary_cases": 0, "disease": "sir"}, "must be a number above 0"),
        ({"secondary_cases": 0.5, "r0": 1, "disease": "sir"}, "not both"),
    ],
)
def test_secondary_cases_that_cannot_be_are_refused(given, words):
    with pytest.raises(vaxnet.InputError, match=words):
        vaxnet.Problem(nx.cycle_graph(30), **given)


def test_one_group_has_its_closed_form():
    """Geometric offspring make the number of further cases a Catalan series."""
    r = 2.0 * 0.9 * (1 - 0.8 * 0.25)
    given = {"secondary_cases": 2, "immune": 0.1, "budget": 250, "outbreak_size": 7}
    plan = vaxnet.groups([[5.0]], [1000], **given)
    terms = (math.comb(2 * n, n) / (n + 1) * r**n / (1 + r) ** (2 * n + 1) for n in range(7))
    assert plan.risk == pytest.approx(1 - sum(terms))
    assert (plan.first_case_infects, plan.they_infect) == pytest.approx((2, 2))
    large = vaxnet.groups([[2.0]], [1e9], outbreak_size=10**6)
    assert large.risk_without == pytest.approx(0.5)


@pytest.mark.parametrize("vaccine", ["leaky", "all-or-none"])
def test_groups_match_a_branching_process_and_finite_differences(vaccine):
    random = np.random.default_rng(0)
    cases, sizes = np.array([[2.0, 0.3], [0.9, 0.7]]), np.array([300.0, 700.0])
    given = {"efficacy": 0.5, "efficacy_infectiousness": 0.6, "immune": [0.1, 0.3]}
    plan = vaxnet.groups(
        cases, sizes, disease="sir", vaccine=vaccine, orientation="columns", **given
    )
    mixing, coverage = evidence_of(plan).mixing, np.array([0.4, 0.2])
    risk, gradient = group_risk(mixing, coverage, 4)
    steps = [group_risk(mixing, coverage + 1e-6 * step, 4)[0] for step in np.eye(2)]
    np.testing.assert_allclose(gradient, (np.array(steps) - risk) / 1e-6, rtol=1e-4)

    runs, liable = 200_000, 1 - np.array(given["immune"])
    group = random.choice(2, runs, p=sizes * liable / (sizes @ liable))
    owner, dosed, total = np.arange(runs), random.random(runs) < coverage[group], np.zeros(runs)
    for _ in range(4):
        shed = 0.4 if vaccine == "leaky" else random.random(len(owner)) > 0.6
        force = random.exponential(size=len(owner)) * np.where(dosed, shed, 1)
        counts = random.poisson(cases[:, group] * force)
        owner, group = np.tile(owner, 2).repeat(counts.ravel()), np.repeat([0, 1], counts.sum(1))
        dosed = random.random(len(owner)) < coverage[group]
        taken = random.random(len(owner)) < liable[group] * (1 - 0.5 * dosed)
        owner, group, dosed = owner[taken], group[taken], dosed[taken]
        total += np.bincount(owner, minlength=runs)
    assert risk == pytest.approx(np.mean(total >= 4), abs=0.004)


def test_the_command_says_it_in_words_and_warns_of_a_milder_disease(ward):
    asked = ("plan", ward[0], "--disease", "sir", "--r0", 2.4, "--no-backtest")
    printed, result = run(*asked).stdout, run_json(*asked)
    assert f"A first case infects {result['first_case_infects']:.1f} others, and they" in printed
    assert "reaches ten more people; with this plan, one in" in printed
    assert "give --secondary-cases 2.4 in place of --r0" in result["warnings"][0]
    assert "dies out" not in printed
    assert "risk" not in run_json("plan", ward[0], "--r0", 2.4, "--no-backtest")


def test_with_no_time_the_keys_are_null_and_a_note_says_why(ward):
    result = run_json("plan", ward[0], "--disease", "sir", "--r0", 2.4, "--time-limit", 0)
    keys = ("first_case_infects", "they_infect", "risk", "risk_without")
    assert [result[key] for key in keys] == [None] * 4
    assert any("not simulated: there was no time left" in note for note in result["notes"])


@pytest.mark.parametrize("key", ["risk", "risk_without", "first_case_infects", "they_infect"])
def test_verify_holds_the_figures_to_fresh_runs(key, tmp_path):
    graph, path = nx.karate_club_graph(), tmp_path / "plan.json"
    vaxnet.write(vaxnet.plan(vaxnet.Problem(graph, disease="sir", r0=3), outbreak_size=5), path)
    document = json.loads(path.read_text())
    assert document["format_version"] == 2
    assert vaxnet.verify(graph, path).valid
    path.write_text(json.dumps(document | {key: 0.75 * document[key]}))
    assert key in vaxnet.verify(graph, path).faults[0]


@pytest.mark.parametrize(
    ("chance", "words"),
    [
        (0.323, "one in three (32%)"),
        (0.103, "one in ten (10%)"),
        (0.42, "four in ten (42%)"),
        (0.499, "one in two (50%)"),
        (0.0049, "one in 200 (0.49%)"),
        (0.999, "nearly all (99.9%)"),
    ],
)
def test_odds_in_words(chance, words):
    assert " ".join(odds(chance)) == words


@pytest.mark.parametrize("row", rows_of("../risks.tsv"))
def test_real_logs_match_their_table(networks, row):
    problem = vaxnet.Problem(networks / row["file"], disease="sir", r0=2.4)
    plan = vaxnet.plan(problem, outbreak_size=int(row["size"]))
    for key in ("first_case_infects", "they_infect", "risk_without"):
        assert getattr(plan, key) == pytest.approx(float(row[key]), rel=0.03)
    assert plan.risk == pytest.approx(float(row["risk_with_those"]), abs=0.015)
