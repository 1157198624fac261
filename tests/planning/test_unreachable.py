"""A target out of reach still gives the best that can be done, and says what to try."""

import json
import re

import networkx as nx
import pytest
from helpers.command import run
from helpers.data import PLANS, brief, thorough

import vaxnet

pytestmark = brief

KARATE = nx.karate_club_graph()


def remedies(plan):
    efficacy = int(re.search(r"efficacy of (\d+)%", plan.notes[1])[1]) / 100
    return efficacy, float(re.search(r"target_r=([\d.]+\d)", plan.notes[1])[1])


@pytest.mark.parametrize("disease", ["sis", "sir"])
def test_what_it_says_to_try_works_and_no_less_would(disease):
    given = {"r0": 4.4, "disease": disease, "status": {5: "ineligible"}}
    problem = vaxnet.Problem(KARATE, efficacy=0.6, **given)
    efficacy, target = remedies(vaxnet.plan(problem))
    assert vaxnet.plan(problem, target_r=target).status != "unreachable"
    for tried, reachable in ((efficacy, True), (efficacy - 0.01, False)):
        plan = vaxnet.plan(vaxnet.Problem(KARATE, efficacy=tried, **given), method="degree")
        assert (plan.status != "unreachable") == reachable


def test_where_no_vaccine_would_do_it_says_so():
    barred = dict.fromkeys(range(5), "ineligible")
    plan = vaxnet.plan(vaxnet.Problem(nx.lollipop_graph(6, 3), r0=2.4, status=barred))
    assert "A stronger vaccine would not be enough" in plan.notes[1]
    assert sorted(plan.vaccinated) == [5, 6, 7, 8]
    assert (plan.summary()["cost"], plan.summary()["best_cost"]) == (None, 4)


def test_groups_get_every_dose_that_they_can_take():
    plan = vaxnet.groups([[5.0]], [100], max_coverage=0.9)
    assert (plan.status, plan.best_cost, plan.groups[0].coverage) == ("unreachable", 90, 0.9)
    assert remedies(plan) == (0.89, 1.41)  # 5 (1 - 0.9 e) is 1 at e = 0.889, and 1.4 at 0.8.


@pytest.mark.parametrize("by", [None, "club"])
def test_it_is_saved_and_never_passes_for_a_plan_that_meets_its_target(by, tmp_path):
    problem = vaxnet.Problem(KARATE, disease="sir", r0=4, efficacy=0.5)
    plan, path = vaxnet.plan(problem, policy_by=by), tmp_path / "plan.json"
    vaxnet.write(plan, path)
    assert json.loads(path.read_text())["format_version"] == 3
    assert vaxnet.read_plan(path).summary() == plan.summary()
    assert vaxnet.verify(KARATE, path).faults == ("R is 2, above the target of 1.",)
    assert vaxnet.verify(KARATE, path, target_r=2.1).valid


@thorough
@pytest.mark.parametrize(
    "command",
    [
        ("plan", PLANS / "contacts.csv"),
        ("groups", PLANS / "matrix.csv", "--sizes", PLANS / "sizes.csv"),
    ],
)
def test_it_has_a_report(command, tmp_path):
    printed = run(*command, "--r0", 6, "-o", tmp_path / "report.html", code=3).stdout
    page = (tmp_path / "report.html").read_text()
    for text in (printed, page):
        assert "No plan reaches the target. The best that can be done is to vaccinate" in text
    assert "efficacy of 84%" in page
    assert "passed <code>" not in page
