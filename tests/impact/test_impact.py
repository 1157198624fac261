"""Budgets for the fewest infections or the least harm."""

import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import networkx as nx
import numpy as np
import pytest
from helpers.command import run, run_json
from helpers.data import brief, rows_of, thorough
from helpers.immune_oracles import Vaccine, chances, enumerated, sampled_harm
from helpers.oracles import radius

import vaxnet
from vaxnet.dynamics import estimates
from vaxnet.dynamics.estimates import Sampler, sampling
from vaxnet.impact.planner import Planner
from vaxnet.impact.rules import RULES
from vaxnet.impact.search import DoseSearch
from vaxnet.intake.problem import scenario_of
from vaxnet.model.aims import HARM, INFECTIONS
from vaxnet.model.question import Question, Start, Target
from vaxnet.runtime import Clock

pytestmark = brief

LINKS = np.array(
    [[0, 2, 1, 0, 0], [2, 0, 1.5, 1, 0], [1, 1.5, 0, 2, 0], [0, 1, 2, 0, 3], [0, 0, 0, 3, 0]]
)
SEVERITY = np.array([1, 2, 0.5, 1, 6])
KNOWN = {"minimize": "infections", "first_cases": [0, 1]}


def tiny(vaccine, links=LINKS):
    rates = {"infection_rate": 0.1, "recovery_rate": 0.1}
    return vaxnet.Problem(links, disease="sir", severity=SEVERITY, **rates, **vars(vaccine))


@pytest.fixture(scope="module")
def village():
    return vaxnet.Problem(nx.powerlaw_cluster_graph(60, 3, 0.4, seed=1), disease="sir", r0=2.5)


@pytest.fixture(scope="module")
def answer(village):
    return vaxnet.plan(village, budget=6, **KNOWN)


@pytest.mark.parametrize("action", ["leaky", "all-or-none"])
@pytest.mark.parametrize("effects", [(0.7,), (1.0,), (0.5, 0.6, 0.4, 0.8)])
@pytest.mark.parametrize("directed", [False, True])
def test_each_gain_equals_brute_force(action, effects, directed):
    vaccine = Vaccine(*effects, vaccine=action)
    problem = tiny(vaccine, LINKS - 0.7 * np.tril(LINKS) if directed else LINKS)
    dose = np.array([0, 0, effects[0] < 1, 0, 0], float)
    with sampling(scenario_of(problem), Start(np.array([0]), 1, 0)) as sampler:
        found = DoseSearch(scenario_of(problem), sampler, HARM, Clock(), effort=150).gains(dose)

    def harm(person, given):
        return enumerated(
            problem, vaccine, np.where(np.arange(5) == person, given, dose), [0], SEVERITY
        )[2]

    assert found == pytest.approx([harm(i, 0) - harm(i, 1) for i in range(5)], rel=0.03, abs=0.004)


@pytest.mark.parametrize(("aim", "weights"), [("infections", np.ones(5)), ("harm", SEVERITY)])
def test_the_plan_is_the_best_pair_and_its_figures_are_right(aim, weights):
    vaccine = Vaccine(0.6, 0.3)
    problem, pairs = (
        tiny(vaccine),
        [np.eye(5)[i] + np.eye(5)[j] for i in range(5) for j in range(i)],
    )
    plan = vaxnet.plan(problem, budget=2, minimize=aim, first_cases=0)
    own, without, *others = (
        enumerated(problem, vaccine, dose, [0], weights)[2]
        for dose in (plan.dose, np.zeros(5), *pairs)
    )
    assert own <= min(others) * 1.005
    for suffix, exact in (("", own), ("_without", without)):
        mean, error = (getattr(plan, f"expected_{aim}{suffix}{part}") for part in ("", "_error"))
        assert abs(mean - exact) < 4 * error < 0.05 * exact
    assert plan.status == "feasible"
    assert plan.r_after == pytest.approx(
        radius(vaccine.multiplier(plan.dose)[:, None] * chances(problem))
    )


@pytest.mark.parametrize("row", rows_of("../outbreaks.tsv"))
def test_real_logs_match_the_prototype(row, networks):
    network = vaxnet.read_network(networks / row["file"])
    severity = np.ones(network.people)
    if row["question"] == "severity":
        severity[np.argsort([int(person) for person in network.ids])[::7]] = 30
    problem = vaxnet.Problem(network, disease="sir", r0=2.4, severity=severity)
    start, first = {"initial": 3 / network.people}, 3
    if row["question"] == "known":
        start = {"first_cases": row["first_cases"].split()}
        first = [list(map(str, network.ids)).index(person) for person in start["first_cases"]]
    plan = vaxnet.plan(problem, budget=float(row["budget"]), minimize="harm", **start)
    harm = sampled_harm(problem, plan.dose, first, severity, 500_000 // network.people)
    error = harm.std() / len(harm) ** 0.5
    assert harm.mean() - 3 * error <= 1.02 * float(row["prototype"])
    assert abs(plan.expected_harm - harm.mean()) < 4 * np.hypot(error, plan.expected_harm_error)


@thorough
@pytest.mark.parametrize(
    ("file", "budget"), [("High-School_data_2013.csv.gz", 33), ("facebook_combined.txt", 100)]
)
def test_no_rule_does_better_at_a_high_r0(networks, file, budget):
    problem = vaxnet.Problem(networks / file, disease="sir", r0=4)
    cases = problem.network.ids[5 :: problem.network.people // 3]
    found = vaxnet.compare(problem, budget=budget, minimize="infections", first_cases=cases)
    assert len(found.methods) == 6
    assert all(row.excess > 0 or row.within_noise for row in found.methods)


def test_costs_statuses_and_direction_are_honoured():
    # Infection runs from 0 along a chain, and cannot climb back to 6.
    graph = nx.DiGraph([(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (6, 0)])
    rates = {"infection_rate": 5, "recovery_rate": 0.1, "efficacy": 1}
    problem = vaxnet.Problem(graph, disease="sir", status={1: "ineligible"}, cost={2: 3}, **rates)
    for budget, wanted in ((1, (3,)), (3, (2,))):
        plan = vaxnet.plan(problem, budget=budget, minimize="infections", first_cases=0)
        assert plan.vaccinated == wanted
        assert vaxnet.verify(problem, plan).valid


def test_the_top_of_the_list_matters_most(village, answer):
    first, last = (
        vaxnet.simulate(village, half, first_cases=[0, 1], runs=6_000).infections
        for half in (answer.vaccinated[:3], answer.vaccinated[3:])
    )
    assert first < last


@thorough
def test_one_seed_gives_one_plan_on_any_executor(village, answer):
    ticks = []
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        for how in ({"threads": 1}, {"executor": pool}):
            again = vaxnet.plan(
                village, budget=6, progress=lambda *at: ticks.append(at), **KNOWN, **how
            )
            assert (again.vaccinated, again.expected_harm) == (
                answer.vaccinated,
                answer.expected_harm,
            )
    assert ticks[-1][0] == ticks[-1][1] > 10


def test_with_no_time_there_is_still_a_plan(village):
    plan = vaxnet.plan(village, budget=6, time_limit=0, **KNOWN)
    assert plan.cost == 6
    assert "time limit" in plan.notes[0]
    assert plan.expected_infections_error > 0
    assert vaxnet.verify(village, plan).faults == ()


def test_a_saved_plan_keeps_its_start_and_its_estimates_are_checked(village, answer, tmp_path):
    vaxnet.write(answer, path := tmp_path / "plan.json")
    assert vaxnet.read_plan(path).summary() == answer.summary()
    verdict = vaxnet.verify(village, path)
    assert verdict.valid
    assert verdict.expected_infections != answer.expected_infections
    runs = vaxnet.simulate(village, path, runs=8_000)
    assert runs.infections == pytest.approx(answer.expected_infections, rel=0.06)
    document = json.loads(path.read_text())
    for change in (
        {"expected_infections": 0.8 * answer.expected_infections},
        {"status": "optimal"},
    ):
        path.write_text(json.dumps(document | change))
        assert len(vaxnet.verify(village, path).faults) == 1


@thorough
def test_compare_pairs_its_runs_and_knows_noise(village, answer):
    found = vaxnet.compare(village, budget=6, **KNOWN)
    rows = {row.method: row for row in found.methods}
    assert list(rows) == ["auto", "degree", "most-at-risk", "ring", "random", "lowest-r"]
    assert rows["auto"].expected_infections == answer.expected_infections
    assert rows["random"].excess > 10 * rows["random"].excess_error
    others = vaxnet.Problem(
        village.network, like=village, status=dict.fromkeys([0, 1], "ineligible")
    )
    assert {0, 1} & set(vaxnet.plan(village, budget=6).vaccinated)
    assert {0, 1}.isdisjoint(found.plans["lowest-r"].vaccinated)
    assert rows["lowest-r"].r_after == pytest.approx(
        vaxnet.plan(others, budget=6).r_after, rel=0.01
    )
    assert rows["degree"].excess_error < rows["degree"].expected_infections_error
    contacts = village.network.to_scipy()[[0, 1]].indices
    assert set(found.plans["ring"].vaccinated) <= {village.network.ids[i] for i in contacts}
    ring = vaxnet.Problem(nx.cycle_graph(8), disease="sir", r0=1)
    alike = vaxnet.compare(ring, budget=1, minimize="infections")
    assert all(row.within_noise for row in alike.methods)
    assert "first_cases=" in alike.skipped["ring"]


def test_a_frontier_of_infections(village, answer):
    points = vaxnet.frontier(village, points=5, budget=6, **KNOWN).points
    means = [point.expected_infections for point in points]
    costs = [point.cost for point in points]
    assert (len(costs), costs[0], costs[-1], sorted(set(costs))) == (5, 0, 6, costs)
    assert means == sorted(means, reverse=True)
    assert means[0] == pytest.approx(answer.expected_infections_without, rel=0.03)
    assert means[-1] == pytest.approx(answer.expected_infections, rel=0.06)


@thorough
def test_every_command_takes_the_aim(ward, tmp_path):
    problem = (ward[0], "--disease", "sir", "--r0", 2.4)
    case = vaxnet.read_network(ward[0]).ids[3]
    asked = (*problem, "--budget", 5, "--minimize", "infections", "--first-case", case)
    outputs = ("-o", tmp_path / "plan.json", "-o", tmp_path / "report.html")
    printed = run("plan", *asked, *outputs).stdout
    page = (tmp_path / "report.html").read_text()
    assert "infections with this plan" in printed and "infections in place of" in page
    for text in (printed, page):
        assert "No optimum is claimed" in text
        assert "nan" not in text.split()
    assert "Fresh runs give" in run("verify", ward[0], tmp_path / "plan.json").stdout
    assert "best of the rules" in run("compare", *asked, "-o", tmp_path / "rules.png").stdout
    assert (
        "for each budget" in run("frontier", *asked, "--points", 3, "-o", tmp_path / "f.svg").stdout
    )
    found = run_json("backtest", *asked)
    assert found["infections_later"] < found["baselines"]["none"]["infections_later"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--disease sir --budget 2 --minimize harm --first-case z", "'z' are not in the network"),
        ("--disease sir --minimize harm", "needs a budget"),
        ("--budget 2 --minimize harm", "--disease sir"),
        ("--disease sir --budget 2 --minimize deaths", "Choose from r, infections, harm"),
        ("--disease sir --budget 2 --minimize harm --fractional", "whole doses"),
        ("--disease sir --budget 2 --minimize harm --method ring", "--first-case"),
        ("--disease sir --budget 2 --minimize harm --people", "line 3"),
    ],
)
def test_a_question_that_does_not_fit(saved, options, words):
    people = [saved("id,severity\na,1\nb,-2\n", "people.csv")] if options.endswith("people") else []
    contacts = saved("from,to\na,b\nb,c\nc,a\nc,d\n")
    assert words in run("plan", contacts, "--r0", 1.2, *options.split(), *people, code=2).stderr


def test_what_has_no_bearing_is_warned_of(village):
    assert "no bearing" in vaxnet.plan(village, budget=3, first_cases=0).warnings[0]
    assert (
        "same severity"
        in vaxnet.plan(village, budget=3, minimize="harm", method="degree").warnings[0]
    )


@thorough
def test_the_random_rules_standard_error_is_that_of_its_mean(monkeypatch):
    """On a star nearly all the noise is in whether the hub is drawn."""
    problem = vaxnet.Problem(nx.star_graph(7), disease="sir", r0=2, efficacy=1)
    monkeypatch.setattr("vaxnet.impact.rules.RULES", {"random": RULES["random"]})
    monkeypatch.setattr(Sampler, "work", 3_000)
    scenario, rows = scenario_of(problem), []
    ours = vaxnet.plan(problem, budget=4, minimize="infections", method="random")
    for seed in range(150):
        with sampling(scenario, Start(None, 1, seed)) as sampler:
            planner = Planner(scenario, Question(Target(), 4, aim=INFECTIONS), sampler, Clock())
            rows.append(planner.rivals(ours, {})[0]["random"][1].estimate("infections"))
    means, errors = np.transpose(rows)
    assert errors.mean() == pytest.approx(means.std(), rel=0.15)


@pytest.mark.parametrize(("cases", "alike"), [(40, True), (2, False)])
def test_runs_are_spared_only_where_no_outbreak_dies_out(monkeypatch, cases, alike):
    monkeypatch.setattr(estimates, "_CACHED_CASES", 500)
    problem = vaxnet.Problem(nx.random_regular_graph(30, 1_000, seed=0), disease="sir", r0=8)
    with sampling(scenario_of(problem), Start(None, cases, 0)) as sampler:
        [sample] = sampler.samples([[np.zeros(1_000)]], estimates.JUDGING, Clock(), 0.1)
    assert (sample.runs == estimates.BATCHES) == alike
