"""A report opens with what to do and what that prevents, and says each quantity one way."""

import datetime as dt
import html
import re

import networkx as nx
import numpy as np
import pytest
from helpers.command import run
from helpers.data import brief, thorough

import vaxnet
from vaxnet.report.numbers import headcount, r_figure
from vaxnet.report.whole_people import given_each, group_doses

pytestmark = brief
MATRIX = [[2, 0.5, 0.2], [0.5, 1.6, 0.3], [0.2, 0.3, 1.4]]


def part(page, pattern):
    return html.unescape(re.sub("<[^>]+>", "", re.search(pattern, page, re.S)[1]))


@pytest.mark.parametrize(
    ("mean", "shown"),
    [(0, "0"), (0.043, "0.04"), (0.96, "1"), (8.46, "8.5"), (13.46, "13"), (1719956, "1,720,000")],
)
def test_an_estimate_shows_no_more_digits_than_it_has(mean, shown):
    assert headcount(mean) == shown


def test_an_r_above_1_is_never_shown_as_1():
    assert list(map(r_figure, (0.99342, 0.99999, 1, 1.0004, 2.325001))) == [
        "0.993", "1", "1", "1.0004", "2.33",
    ]  # fmt: skip


@thorough
@pytest.mark.parametrize("question", [{}, {"budget": 4, "minimize": "infections"}])
def test_infections_have_one_figure_on_the_page(tmp_path, question):
    problem = vaxnet.Problem(nx.karate_club_graph(), r0=2.4, disease="sir")
    plan, path = vaxnet.plan(problem, **question), tmp_path / "report.html"
    before = dt.date.today()
    vaxnet.write_report(problem, plan, path, title="<b>Club</b>", disease_name="Mumps")
    page = path.read_text()
    count, given, without = re.fullmatch(
        r"Vaccinate these (\d+)\. Expect (\S+) infections? in place of (\S+)\.",
        part(page, "<h1>(.*?)</h1>"),
    ).groups()
    assert int(count) == len(plan.vaccinated)
    fresh = vaxnet.simulate(problem, plan, seed=5, runs=4000)
    assert float(given) == pytest.approx(fresh.infections, rel=0.2)
    assert float(without) == pytest.approx(fresh.baselines["none"].infections, rel=0.2)
    assert part(page, "Expected infections</dt>(.*?)</div>") == f"{without} \u2192 {given}"
    assert part(page, 'id="now-infections">(.*?)<') == given
    assert re.search(f"aside: {given} with this plan, .* {without} with no doses", page)
    assert not question or f">{given}</text>" in page[page.index("Beside the simple rules") :]
    assert page.index("<h1>") < page.index("R falls from")
    days = (f"{day.day} {day:%B %Y}" for day in (before, dt.date.today()))
    assert part(page, "<title>(.*?)</title>") in [f"<b>Club</b>, Mumps, {day}" for day in days]


def test_harm_is_told_in_its_unit(tmp_path):
    plan = vaxnet.groups(
        MATRIX, [900, 500, 300], severity=[0, 0.1, 0.5], budget=200, minimize="harm"
    )
    vaxnet.write_report(None, plan, path := tmp_path / "report.html", harm_unit="deaths")
    given, without = map(headcount, (plan.expected_harm, plan.expected_harm_without))
    assert part(page := path.read_text(), "<h1>(.*?)</h1>") == (
        f"Vaccinate 200 of 1,700 people. Expect {given} deaths in place of {without}."
    )
    assert ">Expected deaths</text>" in page


@pytest.mark.parametrize("budget", [None, 10, 37.5, 61])
@pytest.mark.parametrize("cost", [1, [1, 2.5, 0.7]])
def test_groups_are_told_whole_people_within_the_budget(budget, cost):
    plan = vaxnet.groups(MATRIX, [41, 37, 29], cost=cost, budget=budget)
    whole, exact = np.array(group_doses(plan)), np.array([group.doses for group in plan.groups])
    assert not np.any(whole % 1) and np.abs(whole - exact).max() < 1
    if budget is None:
        assert np.all(whole >= exact - 1e-6)
    else:
        assert np.sum(whole * cost) <= budget + 1e-6


def test_whole_people_keep_to_a_stock():
    measures = [
        {"name": "strong", "cost": 1, "efficacy": 0.95, "stock": 20},
        {"name": "weak", "cost": 1, "efficacy": 0.7},
    ]
    plan = vaxnet.groups(MATRIX, [41, 37, 29], measures=measures)
    assert given_each(plan)["strong"] == 20


def test_shares_of_a_population_are_not_rounded():
    plan = vaxnet.groups(MATRIX, [0.5, 0.3, 0.2])
    assert group_doses(plan) == [group.doses for group in plan.groups]


def test_a_title_needs_a_report(ward):
    said = run("plan", ward[0], "--r0", 2, "--title", "Ward 7", code=2).stderr
    assert "--title is for a report" in said
