"""Who is immune, who has had a dose and who infects more: as columns, in R and in outbreaks."""

import json

import networkx as nx
import numpy as np
import polars as pl
import pytest
from helpers.command import run, run_json
from helpers.data import brief
from helpers.immune_oracles import Vaccine, chances, enumerated
from helpers.oracles import radius, random_case
from scipy.optimize import brentq

import vaxnet

pytestmark = brief


def varied(size, seed=0):
    random = np.random.default_rng(seed)
    immune, shed = random.uniform(0, 0.4, size), random.uniform(0.3, 3, size)
    immune[1], shed[2] = 1, 0
    return immune, shed


@pytest.mark.parametrize("disease", ["sis", "sir"])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("fractional", [False, True])
def test_r0_excludes_immunity_and_r_is_the_dense_eigenvalue(
    disease, directed, fractional, tmp_path
):
    case = random_case(3, 14, directed)
    immune, shed = varied(14)
    given = {"immune": immune, "infectiousness": shed, "recovery_rate": case.delta}
    problem = vaxnet.Problem(case.links.T, disease=disease, r0=2.2, **given)
    cases = problem.infection_rate[:, None] * case.links * shed / case.delta
    cases = chances(problem, shed) if disease == "sir" else cases
    assert radius(cases) == pytest.approx(2.2, rel=1e-8)
    cases = (1 - immune)[:, None] * cases
    plan = vaxnet.plan(problem, fractional=fractional)
    assert plan.r_before == pytest.approx(radius(cases))
    left = 1 / (1 + 4 * plan.dose)
    assert plan.r_after == pytest.approx(radius(left[:, None] * cases), rel=1e-6)
    assert plan.cost > 0 == plan.dose[1] == plan.dose[2]
    np.testing.assert_allclose(plan.infection_rate, problem.infection_rate * (1 - immune) * left)
    vaxnet.write(plan, tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["format_version"] == 3
    verdict = vaxnet.verify(case.links.T, tmp_path / "plan.json")
    assert (verdict.faults, verdict.lower_bound) == ((), pytest.approx(plan.lower_bound))


def test_a_decay_rate_allows_for_both():
    case = random_case(5, 12, False)
    immune, shed = varied(12)
    problem = vaxnet.Problem(case.links, r0=2, immune=immune, infectiousness=shed)
    plan = vaxnet.plan(problem, decay=0.02)
    growth = np.linalg.eigvals(plan.infection_rate[:, None] * case.links * shed).real.max() - 0.1
    assert plan.decay_rate == pytest.approx(-growth)
    assert plan.decay_rate >= 0.02


def test_outbreaks_match_an_enumeration():
    graph = nx.house_graph()
    immune, shed = np.array([0, 0.5, 0.2, 0, 1]), np.array([2, 1, 0.5, 0, 1])
    given = {"infection_rate": 1, "recovery_rate": 1, "immune": immune, "infectiousness": shed}
    problem = vaxnet.Problem(graph, disease="sir", **given)
    exact, _, _ = enumerated(problem, Vaccine(), np.eye(5)[2], [0], 1.0, immune, shed)
    runs = vaxnet.simulate(problem, [2], first_cases=[0], runs=40_000)
    np.testing.assert_allclose(runs.chance, exact, atol=0.01)
    plan = vaxnet.plan(problem, budget=1, minimize="infections", first_cases=[0])
    exact, _, _ = enumerated(problem, Vaccine(), plan.dose, [0], 1.0, immune, shed)
    assert plan.expected_infections == pytest.approx(exact.sum() - 1, abs=0.02)


def test_sis_runs_match_the_exact_chain():
    immune, shed = varied(6)
    problem = vaxnet.Problem(nx.complete_graph(6), r0=4, immune=immune, infectiousness=shed)
    links = (1 - np.eye(6)) * (1 - immune[:, None]) * shed
    twin = vaxnet.Problem(links.T, infection_rate=problem.infection_rate, recovery_rate=0.1)
    start = {"first_cases": [0], "duration": 20}
    exact = vaxnet.trajectory(twin, model="exact", **start).share
    np.testing.assert_allclose(vaxnet.trajectory(problem, model="exact", **start).share, exact)
    np.testing.assert_allclose(vaxnet.simulate(problem, runs=3000, **start).mean, exact, atol=0.02)


def test_a_first_case_is_drawn_as_often_as_they_are_susceptible():
    immune = np.array([0, 0.5, 0.9, 1])
    given = {"infection_rate": 0, "recovery_rate": 1, "immune": immune}
    problem = vaxnet.Problem(nx.path_graph(4), disease="sir", **given)
    runs = vaxnet.simulate(problem, initial=0.25, runs=20_000)
    np.testing.assert_allclose(runs.chance, (1 - immune) / 1.6, atol=0.012)
    assert vaxnet.simulate(problem, initial=1, runs=10).chance.tolist() == [1, 1, 1, 0]


@pytest.mark.parametrize("immune", [0.1, 0.3, 0.7])
def test_one_group_has_its_closed_form(immune):
    plan = vaxnet.groups([[7.0]], [1000], disease="sir", r0=2.5, immune=immune)
    r = 2.5 * (1 - immune)
    attack = brentq(lambda z: z - 1 + np.exp(-r * z), 1e-6, 1) if r > 1 else 0
    assert plan.r_before == pytest.approx(r)
    assert plan.groups[0].coverage == pytest.approx(max(0, 1 - 1 / r) / 0.8, abs=1e-8)
    assert plan.expected_infections_without == pytest.approx(1000 * (1 - immune) * attack)


def test_groups_take_both_from_their_table(saved, tmp_path):
    matrix = saved("a,b\n3,1\n1,2\n", "matrix.csv")
    header = "group,size,seroprevalence,infectiousness,vaccinated"
    sizes = saved(f"{header}\na,100,20%,0.5,0.1\nb,100,0.05,2,\n", "sizes.csv")
    options = ("--sizes", sizes, "--disease", "sir", "--r0", 3, "-o", tmp_path / "plan.json")
    result = run_json("groups", matrix, *options)
    cases = np.array([[3, 1], [1, 2]]) * [0.5, 2]
    left = np.array([[0.8 * (1 - 0.08)], [0.95]])
    assert result["r_before"] == pytest.approx(radius(left * cases) * 3 / radius(cases))
    assert result["warnings"] == []
    assert run_json("verify", matrix, tmp_path / "plan.json", "--sizes", sizes)["lower_bound"]


def test_an_attack_rate_is_among_people_with_no_immunity():
    given = {"disease": "sir", "attack_rate": 0.4}
    plain, immune = (vaxnet.Problem(nx.karate_club_graph(), immune=p, **given) for p in (0, 0.25))
    assert immune.r_before == pytest.approx(0.75 * plain.r_before)
    plain, immune = (vaxnet.groups([[2.0]], [10], immune=p, **given) for p in (0, 0.25))
    assert immune.r_before == pytest.approx(0.75 * plain.r_before)


ROW = "from,to\na,b\nb,c\nc,d\nd,e\n"


def planned(saved, people, *more, code=0):
    command = ("plan", saved(ROW), "--people", saved(people, "people.csv"), "--r0", 2, *more)
    return run(*command, code=code) if code else run_json(*command)


@pytest.mark.parametrize(
    ("column", "yes", "no", "left"),
    [
        ("immune", "Yes", "no", 0),
        ("Immune?", "TRUE", "FALSE", 0),
        ("immune", "1", "unknown", 0),
        ("immune", "50%", "n", 0.5),
        ("seroprevalence (%)", "50", "0", 0.5),
        ("status", "immune", "", 0),
        ("vaccinated", "y", "n", 0.2),
        ("Vaccinated", "1", "0", 0.2),
    ],
)
def test_a_column_is_read_as_people_write_it(saved, column, yes, no, left):
    result = planned(saved, f"id,{column}\na,{no}\nb,{yes}\nc,{no}\nd,{no}\ne,{no}\n")
    links = nx.to_numpy_array(nx.path_graph(5)) * 2 / np.sqrt(3)
    assert result["r_before"] == pytest.approx(radius(np.diag([1, left, 1, 1, 1]) @ links))
    assert result["warnings"] == []


def test_the_immune_and_the_vaccinated_get_no_dose_by_any_method():
    graph = nx.karate_club_graph()
    people = pl.DataFrame({"id": [0, 33], "immune": [True, False], "vaccinated": [False, True]})
    problem = vaxnet.Problem(graph, disease="sir", r0=3, people=people)
    for question in ({}, {"budget": 6}, {"budget": 6, "minimize": "infections"}):
        for plan in vaxnet.compare(problem, **question).plans.values():
            assert plan.vaccinated
            assert {0, 33}.isdisjoint(plan.vaccinated)
    assert {"immune", "vaccinated"} <= set(plan.to_polars().columns)
    assert "since they are immune" in vaxnet.verify(problem, [0, 1]).notes[0]


def test_someone_new_is_not_taken_to_be_immune():
    known = vaxnet.Problem(nx.path_graph(3), r0=2, immune={0: "yes", 1: True})
    wider = vaxnet.Problem(nx.path_graph(4), like=known)
    assert wider.r_before == pytest.approx(2 / np.sqrt(2))


@pytest.mark.parametrize(
    ("people", "words"),
    [
        ("id,immune\na,no\nb,maybe\n", "line 3: 'maybe' in column 'immune' does not say who is"),
        ("id,immune\na,30\n", "line 2: the value '30' in column 'immune' is above 1"),
        ("id,vaccinated\na,2024-03-01\n", "does not say who is vaccinated"),
        ("id,vaccinated\na,0.5\n", "is 0.5 for 'a', but a person has had a dose or has not"),
        ("id,vaccinated,status\na,no,vaccinated\n", "is no for 'a', whose status is vaccinated"),
        ("id,immune,status\na,no,immune\n", "is no for 'a', whose status is immune"),
        ("id,immune,seroprevalence\na,1,1\n", "called 'immune' or 'seroprevalence'"),
        ("id,immune\na,yes\na,no\n", "with another value in column 'immune'"),
    ],
)
def test_a_doubtful_cell_is_refused(saved, people, words):
    assert words in planned(saved, people, code=2).output


@pytest.mark.parametrize(
    ("column", "remedy"),
    [
        ("Immunity", "call it immune"),
        ("had_covid", "call it immune"),
        ("antibody titre", "call it immune"),
        ("susceptible", "give its opposite as immune"),
        ("vaccination_status", "call it vaccinated"),
        ("Immunised", "call it vaccinated"),
        ("infectivity", "call it infectiousness"),
        ("immunocompromised", "call it severity"),
        ("contraindicated", "write ineligible"),
        ("sick", "--first-case"),
        ("severity", "--disease sir"),
        ("latent_period", "--disease seir"),
    ],
)
def test_a_column_that_looks_meant_for_the_model_gets_a_warning(saved, column, remedy):
    (warning,) = planned(saved, f"id,{column}\na,1\nb,0\n")["warnings"]
    assert column in warning
    assert remedy in warning


def test_other_columns_get_none(saved):
    header = "id,name,age,sex,role,ward,shift,Postcode,vacation,grade,service"
    assert planned(saved, f"{header}\na{',1' * 10}\n")["warnings"] == []
    people = pl.DataFrame({"id": [0], "antibodies": [0.5]})
    assert not vaxnet.Problem(nx.cycle_graph(4), r0=2, people=people, immune="antibodies").warnings


def test_susceptibility_that_scaling_would_undo_is_pointed_out():
    (warning,) = vaxnet.groups([[2.0]], [10], r0=2, susceptibility=0.7).warnings
    assert "a column called immune" in warning
    relative = vaxnet.Problem(nx.cycle_graph(4), r0=2, susceptibility={0: 0.5})
    assert not relative.warnings
    assert any("a column called immune" in note for note in relative.notes)
