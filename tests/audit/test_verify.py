import json
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers.command import run, run_json
from helpers.data import brief
from helpers.oracles import radius, random_case

import vaxnet

pytestmark = brief

QUESTIONS = [
    {},
    {"fractional": True},
    {"decay": 0.01},
    {"budget": 9},
    {"budget": 9, "fractional": True},
]


@pytest.fixture
def document(tmp_path, ward):
    run("plan", ward[0], "--people", ward[1], "--r0", 2.4, "-o", tmp_path / "plan.json")
    return json.loads((tmp_path / "plan.json").read_text())


def check(document, saved, ward):
    return vaxnet.verify(ward[0], saved(json.dumps(document), "edited.json"))


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("directed", [False, True])
def test_a_saved_plan_opens_whole_and_verifies(question, directed, tmp_path):
    case = random_case(1, 20, directed)
    plan = vaxnet.plan(
        case.problem(people=pl.DataFrame({"id": range(20), "team": ["a", None] * 10})), **question
    )
    vaxnet.write(plan, tmp_path / "one.json")
    opened = vaxnet.read_plan(tmp_path / "one.json")
    vaxnet.write(opened, tmp_path / "two.json")
    assert (tmp_path / "one.json").read_text() == (tmp_path / "two.json").read_text()
    assert opened.vaccinated == tuple(map(str, plan.vaccinated))
    verdict = vaxnet.verify(case.links.T, opened)
    assert verdict.valid
    assert (verdict.cost, verdict.r_after) == pytest.approx((plan.cost, plan.r_after))
    assert verdict.lower_bound == pytest.approx(plan.lower_bound)
    assert verdict.lower_bound > 0.3 * plan.cost


def test_a_removed_dose_is_caught_even_with_the_books_cooked(document, saved, ward):
    table = document["allocation"]
    table["dose"][5] = 0
    assert "above the target" in check(document, saved, ward).faults[0]
    table["cost"][5], table["infection_rate"][5] = 0, document["parameters"]["infection_rate"][5]
    document.update({key: document[key] - 1 for key in ("cost", "vaccinated", "lower_bound")})
    verdict = check(document, saved, ward)
    assert not verdict.valid
    assert verdict.r_after > 1


@pytest.mark.parametrize(
    ("key", "change", "words"),
    [
        ("lower_bound", 1, "proves only"),
        ("cost", -1, "its cost as"),
        ("r_after", -0.1, "R after"),
        ("decay_rate", 0.01, "decay rate"),
        ("vaccinated", 1, "count"),
        ("gap", 0.5, "gap"),
    ],
)
def test_an_overstated_figure_is_caught(document, saved, ward, key, change, words):
    document[key] += change
    assert words in " ".join(check(document, saved, ward).faults)


def test_forged_certificates_prove_nothing(document, saved, ward):
    bound = document["certificates"]["bound"]
    bound["shift"] = [shift and shift / 2 for shift in bound["shift"]]
    verdict = check(document, saved, ward)
    assert (verdict.valid, verdict.lower_bound) == (False, 0)
    document["certificates"]["witness"] = [0.0] * document["people"]
    assert "witness" in check(document, saved, ward).faults[0]


def test_optimal_needs_its_proof(document, saved, ward):
    document.update(lower_bound=document["cost"] / 2, gap=0.5, status="optimal")
    assert check(document, saved, ward).faults == (
        "The plan is called optimal, but its gap is 0.5.",
    )


def test_a_raised_floor_or_an_overspent_budget_is_caught(saved, ward, tmp_path):
    run("plan", ward[0], "--r0", 2.4, "--budget", 12, "-o", tmp_path / "plan.json")
    document = json.loads((tmp_path / "plan.json").read_text())
    raised = {**document, "r_lower_bound": document["r_after"] * 1.001}
    assert "out of reach" in check(raised, saved, ward).faults[0]
    document["parameters"]["budget"] = 11
    assert "over its budget" in check(document, saved, ward).faults[0]


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda d: d.update(format_version=4), "Upgrade"),
        (lambda d: d.update(format_version=3), "does not hold what its format version does"),
        (lambda d: d.pop("certificates"), "lacks 'certificates'"),
        (lambda d: d["allocation"]["dose"].pop(), "79 values for 80"),
        (lambda d: d.update(cost="many"), "not a number"),
        (lambda d: d.update(lower_bound=float("nan")), "not a number"),
        (lambda d: d["parameters"].update(recovery_rate=-1), "out of range"),
        (lambda d: d.update(allocation=[]), "damaged"),
    ],
)
def test_a_damaged_plan_gets_a_message(document, saved, ward, edit, words):
    edit(document)
    with pytest.raises(vaxnet.InputError, match=words):
        check(document, saved, ward)


def test_verify_reads_the_contacts_as_the_plan_did(ward, tmp_path):
    run(
        "plan",
        ward[0],
        "--r0",
        2,
        "--unweighted",
        "--efficacy",
        "90%",
        "-o",
        tmp_path / "plan.json",
    )
    verdict = run_json("verify", ward[0], tmp_path / "plan.json")
    assert verdict["valid"]
    assert verdict["lower_bound"] > 0


def test_the_order_of_people_and_rows_does_not_make_another_network():
    graph = nx.les_miserables_graph()
    plan = vaxnet.plan(vaxnet.Problem(graph, r0=2.4))
    verdict = vaxnet.verify(nx.to_pandas_edgelist(graph)[::-1], plan)
    assert (verdict.valid, verdict.lower_bound, verdict.faults) == (True, plan.lower_bound, ())
    assert plan.lower_bound > 0.5 * plan.cost


@pytest.mark.parametrize("busier", [False, True])
def test_mondays_plan_on_tuesdays_contacts(busier):
    monday = nx.Graph(nx.karate_club_graph().edges)
    problem = vaxnet.Problem(monday, r0=2.4)
    plan, tuesday = vaxnet.plan(problem), monday.copy()
    tuesday.remove_node(8)
    if busier:
        tuesday.add_edges_from(("visitor", person) for person in range(9, 34))
    rates = dict(zip(plan.ids, plan.infection_rate, strict=True)) | {
        "visitor": problem.infection_rate[0]
    }
    expected = radius(
        np.array([rates[person] for person in tuesday])[:, None] * nx.to_numpy_array(tuesday) / 0.1
    )
    verdict = vaxnet.verify(tuesday, plan)
    assert verdict.r_after == pytest.approx(expected)
    assert (verdict.valid, verdict.lower_bound) == (not busier, None)
    assert "network differs" in verdict.notes[0]


@pytest.mark.parametrize(
    "layout", ["{}\n{}\n", "id\n{}\n{}\n", "{},{}", "\ufeffID,dose\r\n{},1\r\n{},100%\r\nCy,0\r\n"]
)
def test_a_list_of_ids(saved, layout):
    contacts = saved("from,to\nAnn Lee,Bo Ek\nBo Ek,Cy\nCy,Ann Lee\n")
    listed = saved(layout.format("Ann Lee", "Bo Ek"), "list.txt")
    verdict = run_json("verify", contacts, listed, "--r0", 2.4)
    assert verdict["cost"] == 2
    assert verdict["r_after"] == pytest.approx(
        radius(1.2 * np.array([[0.2], [0.2], [1]]) * (1 - np.eye(3)))
    )
    assert "--r0" in run("verify", contacts, listed, code=2).stderr
    assert not run_json("verify", contacts, listed, "--r0", 4, code=1)["valid"]


def test_a_list_with_strangers_or_the_ineligible():
    problem = vaxnet.Problem(nx.star_graph(5), r0=2, status={1: "ineligible"})
    assert "'99'" in vaxnet.verify(problem, [0, 99]).notes[0]
    assert "ineligible" in vaxnet.verify(problem, [0, 1]).faults[0]
    with pytest.raises(vaxnet.InputError, match="none of the ids"):
        vaxnet.verify(problem, ["a"])


def test_verify_runs_without_loading_a_solver(document, saved, ward):
    script = (
        "import sys, vaxnet; assert vaxnet.verify(*sys.argv[1:]).valid;print([name for name in "
        "sys.modules if name.startswith('vaxnet.solve')])"
    )
    arguments = [sys.executable, "-c", script, ward[0], saved(json.dumps(document), "plan.json")]
    assert subprocess.run(arguments, capture_output=True, text=True, check=True).stdout == "[]\n"


@pytest.mark.parametrize("options", [[], ["--r0", 2.4]])
def test_the_people_file_that_made_a_plan_may_be_given_again(document, saved, ward, options):
    plan = saved(json.dumps(document), "again.json")
    verdict = run_json("verify", ward[0], plan, "--people", ward[1], *options)
    assert (verdict["valid"], verdict["lower_bound"]) == (True, document["cost"])


def test_a_plans_values_prevail_over_the_node_attributes():
    graph = nx.karate_club_graph()
    nx.set_node_attributes(
        graph, {0: {"susceptibility": 2, "cost": 9}, 1: {"infection_rate": None}}
    )
    plan = vaxnet.plan(vaxnet.Problem(graph, r0=2, cost=np.ones(34)))
    assert vaxnet.verify(graph, plan).lower_bound == plan.lower_bound > 0


@pytest.mark.parametrize("form", [np.array, list, pl.Series, pd.Series, lambda d: d > 0, np.int8])
def test_an_array_of_doses_is_not_a_list_of_ids(form):
    problem = vaxnet.Problem(nx.Graph(nx.karate_club_graph().edges), r0=2.4)
    plan = vaxnet.plan(problem)
    verdict = vaxnet.verify(problem, form(plan.dose))
    assert (verdict.cost, verdict.r_after) == pytest.approx((plan.cost, plan.r_after))
    assert verdict.warnings == ()
    theirs, ours = (vaxnet.simulate(problem, doses, runs=3) for doses in (form(plan.dose), plan))
    assert theirs.events == ours.events


def test_doses_in_a_doubtful_order_or_number():
    problem = vaxnet.Problem(nx.karate_club_graph(), r0=2.4)
    plan = vaxnet.plan(problem, fractional=True)
    table = plan.to_pandas()
    assert vaxnet.verify(problem, table.set_index("id")["dose"]).cost == pytest.approx(plan.cost)
    assert "order of network.ids" in vaxnet.verify(problem, np.sort(plan.dose)[::-1]).warnings[0]
    with pytest.raises(vaxnet.InputError, match="look like doses"):
        vaxnet.verify(problem, plan.dose[1:])
    assert vaxnet.verify(problem, [0, 1]).vaccinated == 2


def test_a_saved_cost_curve_is_not_stretched_past_its_range(tmp_path):
    graph, options = nx.karate_club_graph(), {"efficacy": 0.7, "cost_curve": lambda r: r**-1.5}
    plan = vaxnet.plan(vaxnet.Problem(graph, r0=2.4, **options), fractional=True)
    fresh, alike = (
        vaxnet.plan(vaxnet.Problem(graph, r0=1.8, **given), fractional=True)
        for given in ({**options, "cost_curve": 1.5}, {"like": plan})
    )
    assert alike.cost == pytest.approx(fresh.cost, rel=1e-5)
    vaxnet.write(plan, tmp_path / "plan.json")
    milder = vaxnet.Problem(graph, r0=1.8, like=vaxnet.read_plan(tmp_path / "plan.json"))
    for use in (lambda: vaxnet.plan(milder, fractional=True), lambda: vaxnet.verify(milder, plan)):
        with pytest.raises(vaxnet.InputError, match="saved only for infection rates"):
            use()
    assert vaxnet.plan(milder).cost == vaxnet.plan(vaxnet.Problem(graph, r0=1.8, efficacy=0.7)).cost


@pytest.mark.parametrize("fractional", [False, True])
def test_another_cost_curve_is_another_problem_only_for_partial_doses(fractional):
    graph = nx.karate_club_graph()
    plan = vaxnet.plan(vaxnet.Problem(graph, r0=2.4), fractional=fractional)
    verdict = vaxnet.verify(vaxnet.Problem(graph, r0=2.4, cost_curve=2), plan)
    assert verdict.faults == ()
    assert verdict.lower_bound == (None if fractional else plan.cost)
