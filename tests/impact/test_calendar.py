"""Plans on a calendar: who on which day, and what is said of waiting."""

import datetime as dt
import itertools
import json
import re

import networkx as nx
import numpy as np
import polars as pl
import pytest
from helpers.command import run, run_json
from helpers.data import ROOT, brief, rows_of, thorough
from helpers.timed_oracles import delayed_infections, exact_chances

import vaxnet
from vaxnet.dynamics import estimates
from vaxnet.model.calendar import Calendar

pytestmark = brief

KARATE = nx.Graph(nx.karate_club_graph().edges)
KNOWN = {"minimize": "infections", "first_cases": [16]}
STAYS = ROOT / "examples" / "unit_stays.csv"


@pytest.fixture
def few_runs(monkeypatch):
    monkeypatch.setattr(estimates, "_RISK_WORK", 30_000)
    monkeypatch.setattr(estimates.Sampler, "work", 120_000)


@pytest.mark.parametrize(
    ("rate", "days"),
    [(2, [0, 0, 1, 1, 2]), (2.5, [0, 0, 1, 1, 1]), (0.4, [0, 2, 5, 7, 10]), (np.inf, [0] * 5)],
)
def test_the_days_of_the_first_doses(rate, days):
    assert Calendar(rate).days(5).tolist() == days


def test_no_other_schedule_is_better(few_runs):
    """The dose for 1 saves most, but it can wait, and that for 3 cannot."""
    records = [(0, 1, 0, 0, 0.1), (0, 3, 0.5, 0.5, 1), (0, 1, 2.5, 2.5, 3), (1, 2, 3, 3, 2)]
    log = pl.DataFrame(
        [(j, i, float(t), float(w)) for j, i, t, _, w in records],
        ["from", "to", "time", "weight"],
        orient="row",
    )
    given = {"infection_rate": 1, "infectious_period": 20, "delay": 0.25, "doses_per_day": 1}
    problem = vaxnet.Problem(
        vaxnet.read_network(log, directed=True), disease="sir", in_order=True, **given
    )
    plan = vaxnet.plan(problem, budget=2, minimize="infections", first_cases=[0])
    left = {
        (a, b): exact_chances(4, records, 1, 0.05, [0], {a: 0.25, b: 1.25}).sum() - 1
        for a, b in itertools.permutations((1, 2, 3), 2)
    }
    assert plan.vaccinated == min(left, key=left.get) == (3, 1)
    assert plan.expected_infections == pytest.approx(left[3, 1], abs=0.03)


@pytest.fixture
def delayed(few_runs, tmp_path):
    problem = vaxnet.Problem(KARATE, disease="seir", r0=3, delay="1w", doses_per_day=2)
    plan = vaxnet.plan(problem, budget=6, **KNOWN)
    vaxnet.write(plan, tmp_path / "plan.json")
    return problem, plan, tmp_path / "plan.json"


def test_the_answer_is_who_on_which_day_and_it_is_verified(delayed):
    problem, plan, path = delayed
    table = plan.to_polars()
    assert table["day"].to_list() == [0, 0, 1, 1, 2, 2] + [None] * 28
    assert vaxnet.read_plan(path).to_polars()["day"].equals(table["day"])
    assert vaxnet.verify(KARATE, path).faults == ()
    runs = [
        vaxnet.simulate(problem, p, first_cases=[16], runs=4_000)
        for p in (plan, table, plan.vaccinated)
    ]
    assert len({each.infections for each in runs}) == 1
    assert runs[0].infections == pytest.approx(plan.expected_infections, rel=0.1)
    hasty = table.with_columns(day=0)
    assert "more than 2 doses a day" in vaxnet.verify(problem, hasty, target_r=9).faults[0]
    document = json.loads(path.read_text())
    assert document["format_version"] == 3
    document["parameters"]["delay"] = 0.5
    path.write_text(json.dumps(document))
    assert not vaxnet.verify(KARATE, path).valid
    document["allocation"]["day"][5] = 0
    path.write_text(json.dumps(document))
    with pytest.raises(vaxnet.InputError, match="days do not follow"):
        vaxnet.read_plan(path)


def test_it_says_what_a_day_of_waiting_costs(delayed):
    _, plan, _ = delayed
    cost, at_once = map(
        float, re.search(r"about ([\d.]+) to the.*expect ([\d.]+) inf", plan.notes[1]).groups()
    )
    left = [
        vaxnet.simulate(vaxnet.Problem(KARATE, like=plan, **more), plan, runs=10_000).infections
        for more in ({}, {"delay": 8}, {"delay": 0, "doses_per_day": 99})
    ]
    assert cost == pytest.approx(left[1] - left[0], abs=0.12)
    assert at_once == pytest.approx(left[2], abs=0.15 * left[2] + 0.05)  # It has one decimal.
    assert "all work by day 9" in plan.notes[0]
    assert not any("too late" in warning for warning in plan.warnings)


def test_no_rule_on_the_same_calendar_does_better(delayed):
    rows = vaxnet.compare(delayed[0], budget=6, **KNOWN).methods
    assert all(row.excess > 0 or row.within_noise for row in rows)


@pytest.mark.parametrize("calendar", [{"delay": 100}, {"delay": 30, "horizon": 25}])
def test_it_says_when_doses_come_too_late(calendar, few_runs):
    problem = vaxnet.Problem(KARATE, disease="sir", r0=3, **calendar)
    plan = vaxnet.plan(problem, budget=6, method="degree", **KNOWN)
    assert any("come too late to matter" in warning for warning in plan.warnings)
    assert plan.cost == 6 * ("horizon" not in calendar)


def test_instant_protection_is_named_unless_it_was_asked_for(few_runs):
    asked = {"budget": 6, "method": "degree", **KNOWN}
    plain, instant, week = (
        vaxnet.plan(vaxnet.Problem(KARATE, disease="sir", r0=3, delay=delay), **asked)
        for delay in (None, 0, 7)
    )
    said = re.match(
        r"This assumes instant protection.* a week to work, expect ([\d.]+)", plain.notes[0]
    )
    assert float(said[1]) == pytest.approx(week.expected_infections, rel=0.1)
    assert instant.notes == ()


def stays(*rows):
    day = dt.date(2024, 3, 1)
    dated = [(who, "ward", day + dt.timedelta(a), day + dt.timedelta(b)) for who, a, b in rows]
    return pl.DataFrame(dated, ["patient", "ward", "admitted", "discharged"], orient="row")


def test_nobody_is_dosed_after_they_have_left(few_runs):
    log = stays(
        *((f"early{k}", 0, 1) for k in range(6)),
        *((f"late{k}", 0, 12) for k in range(3)),
        ("case", 0, 12),
    )
    problem = vaxnet.Problem(log, disease="sir", r0=2, in_order=True, doses_per_day=1)
    asked = {"budget": 9, "minimize": "infections", "first_cases": "case"}
    for plan in vaxnet.compare(problem, **asked).plans.values():
        table = plan.to_polars().drop_nulls("day")
        assert all(day < 2 for who, day in table["id", "day"].rows() if "early" in who)
        assert table["date"][0] == "2024-03-01"
    listed = ["late0", "late1", "late2", "early0"]
    assert "after they have left" in vaxnet.verify(problem, listed, target_r=9).faults[0]
    with pytest.raises(vaxnet.InputError, match="would have left before their turn"):
        vaxnet.plan(problem, target_r=0.45)
    quicker = vaxnet.plan(vaxnet.Problem(log, like=problem, doses_per_day=3), target_r=0.45)
    assert "early" in quicker.vaccinated[0]
    assert vaxnet.verify(log, quicker).faults == ()


@thorough
def test_a_target_risk_allows_for_the_calendar(few_runs):
    given, asked = {"disease": "sir", "r0": 2}, {"target_risk": 0.12, "outbreak_size": 8}
    slow = vaxnet.Problem(KARATE, delay=2, doses_per_day=3, **given)
    plan, instant = (
        vaxnet.plan(slow, **asked),
        vaxnet.plan(vaxnet.Problem(KARATE, **given), **asked),
    )
    assert plan.cost > instant.cost
    assert vaxnet.simulate(slow, plan, runs=10_000).risk == pytest.approx(plan.risk, abs=0.012)
    assert not vaxnet.verify(slow, instant.vaccinated, **asked).valid


@thorough
def test_every_command_follows_a_log_in_order(tmp_path):
    known = ("--first-case", "resident-05", "--budget", 6, "--minimize", "infections")
    asked = (STAYS, "--disease", "sir", "--r0", 3, "--in-order", "--delay", "2d", *known)
    saved, page = tmp_path / "plan.json", tmp_path / "report.html"
    plan = run_json("plan", *asked, "--doses-per-day", "4%", "-o", saved, "-o", page)
    for words in ("Doses working", "Known cases", " Mar<", "of the pooled network"):
        assert words in page.read_text()
    assert run_json("verify", STAYS, saved)["lower_bound"] is not None
    runs = run_json("simulate", STAYS, "--plan", saved)
    assert runs["infections"] == pytest.approx(plan["expected_infections"], rel=0.1)
    assert runs["times"][-1] == 14
    later = run_json("backtest", *asked, "--doses-per-day", 2)
    assert later["infections_later"] < later["baselines"]["none"]["infections_later"]
    points = run_json("frontier", *asked, "--doses-per-day", 2, "--points", 3)["points"]
    assert points[-1]["expected_infections"] == pytest.approx(plan["expected_infections"], rel=0.05)
    people = ("--people", STAYS.with_name("unit_people.csv"), "--policy-by", "role")
    assert run_json("plan", *asked, *people)["expected_infections"] > plan["expected_infections"]
    assert "names nobody" in run("plan", *asked, *people, "--doses-per-day", 2, code=2).output


@pytest.mark.parametrize("row", rows_of("../delays.tsv"))
def test_real_logs_do_as_well_as_their_table(networks, row):
    calendar = {"delay": float(row["delay"]), "doses_per_day": int(row["per_day"])}
    disease = {"disease": "seir", "r0": 2.4, "latent_period": 2, "infectious_period": 4}
    problem = vaxnet.Problem(networks / row["file"], **disease, **calendar)
    first = row["first_cases"].split()
    result = vaxnet.compare(
        problem, budget=int(row["budget"]), minimize="infections", first_cases=first
    )
    assert all(rule.excess > 0 or rule.within_noise for rule in result.methods)
    plan = result.plans["auto"]
    rates = problem.network.to_scipy().toarray() * problem.infection_rate
    places = np.array([plan.ids.index(case) for case in first])
    ready = np.nan_to_num(plan.day + calendar["delay"], nan=np.inf)
    left = delayed_infections(rates, 2.0, 4.0, places, ready, 30_000, np.random.default_rng(1))
    assert left <= 1.02 * float(row["prototype"])
    assert left == pytest.approx(plan.expected_infections, rel=0.03)
