"""Plans by role in outbreaks: simulated, backtested, and aimed at harm or a risk."""

import itertools
import json

import networkx as nx
import numpy as np
import polars as pl
import pytest
from helpers.command import run, run_json
from helpers.data import brief, thorough
from helpers.immune_oracles import Vaccine, enumerated

import vaxnet
from vaxnet.dynamics import estimates

pytestmark = brief

ROLES = np.array([0, 1, 1, 2, 2])
PEOPLE = pl.DataFrame({"id": range(5), "role": ROLES, "severity": [1, 1, 1, 9, 9]})


@pytest.fixture(autouse=True)
def few_runs(monkeypatch):
    monkeypatch.setattr(estimates, "_RISK_WORK", 40_000)
    monkeypatch.setattr(estimates.Sampler, "work", 200_000)


def bull(**given):
    return vaxnet.Problem(
        nx.bull_graph(), infection_rate=2, recovery_rate=1, people=PEOPLE, **given
    )


def by_lot(shares, figure):
    """The mean of a figure over who gets the doses."""
    chance = np.asarray(shares)[ROLES]
    sets = map(np.array, itertools.product((0, 1), repeat=5))
    odds = ((dose, np.where(dose, chance, 1 - chance).prod()) for dose in sets)
    return sum(weight * figure(dose) for dose, weight in odds if weight)


def test_harm_is_no_more_than_on_a_grid_and_is_what_simulation_gives(tmp_path):
    problem, severity = bull(disease="sir"), PEOPLE["severity"].to_numpy()
    sets = itertools.product((0, 1), repeat=5)
    harms = {dose: enumerated(problem, Vaccine(), dose, [0], severity)[2] for dose in sets}

    def harm(shares):
        return by_lot(shares, lambda dose: harms[tuple(dose)])

    plan = vaxnet.plan(problem, policy_by="role", budget=1.5, minimize="harm", first_cases=[0])
    shares = [group.coverage for group in plan.groups]
    assert plan.cost <= 1.5
    assert harm(shares) <= 1.02 * min(harm([0, c, 0.75 - c]) for c in np.linspace(0, 0.75, 7))
    assert plan.expected_harm == pytest.approx(harm(shares), rel=0.04)
    vaxnet.write(plan, tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["format_version"] == 3
    assert vaxnet.read_plan(tmp_path / "plan.json").summary() == plan.summary()
    assert vaxnet.verify(nx.bull_graph(), tmp_path / "plan.json").faults == ()
    runs = vaxnet.simulate(problem, tmp_path / "plan.json", runs=20_000)
    assert runs.harm == pytest.approx(harm(shares), rel=0.04)
    assert runs.baselines["random"].harm == pytest.approx(harm([0.3] * 3), rel=0.04)


@thorough
def test_under_sis_each_run_draws_who_gets_a_dose():
    problem, start = bull(), {"first_cases": [0], "duration": 2}
    plan = vaxnet.plan(problem, policy_by="role", budget=1)
    shares = [group.coverage for group in plan.groups]
    exact = by_lot(
        shares, lambda d: vaxnet.trajectory(problem, 1.0 * d, model="exact", **start).share
    )
    np.testing.assert_allclose(
        vaxnet.simulate(problem, plan, runs=600, **start).mean, exact, atol=0.05
    )


def test_a_target_risk_is_met_by_lot():
    problem = bull(disease="sir")
    plan = vaxnet.plan(problem, policy_by="role", target_risk=0.2, outbreak_size=3, first_cases=[0])
    shares = [group.coverage for group in plan.groups]
    exact = by_lot(shares, lambda dose: enumerated(problem, Vaccine(), dose, [0])[1][3:].sum())
    assert 0.16 < exact <= 0.2
    assert shares[1] > 0.5 > shares[2]
    assert vaxnet.verify(problem, plan).faults == ()


def test_a_role_lasts_where_names_go_stale():
    """The same ward on two days, with other people in it."""
    pairs = [(hub, spoke) for hub in range(3) for spoke in range(3, 15)]
    rows = [(day, f"{day}-{a}", f"{day}-{b}") for day in (1, 2) for a, b in pairs]
    log = pl.DataFrame(rows, ["time", "from", "to"], orient="row")
    roles = [(f"{day}-{k}", "nurse" if k < 3 else "patient") for day in (1, 2) for k in range(15)]
    problem = vaxnet.Problem(log, r0=2, people=pl.DataFrame(roles, ["id", "role"], orient="row"))
    named, by_role = (vaxnet.backtest(problem, policy_by=by) for by in (None, "role"))
    assert (named.r_later, named.doses_needed) == (pytest.approx(2), None)
    assert (by_role.r_later, by_role.newcomers) == (pytest.approx(1), 15)
    assert by_role.baselines["random"].r_later > 1.5


@thorough
def test_the_commands(ward, tmp_path):
    asked = (ward[0], "--people", ward[1], "--disease", "sir", "--r0", 2.4)
    assert "A plan by role (--policy-by) may last better" in run("backtest", *asked).stdout
    asked += ("--policy-by", "role", "--minimize", "infections", "--budget", 20)
    outputs = ("-o", tmp_path / "plan.json", "-o", tmp_path / "report.html")
    plan = run_json("plan", *asked, *outputs)
    assert plan["expected_infections"] <= 1.02 * min(
        r["expected_infections"] for r in plan["rules"]
    )
    assert "naming individuals leaves the infections at" in (tmp_path / "report.html").read_text()
    runs = run_json("simulate", ward[0], "--plan", tmp_path / "plan.json")
    assert runs["infections"] == pytest.approx(plan["expected_infections"], rel=0.1)
    later = run_json("backtest", *asked)
    assert later["infections_later"] < later["baselines"]["random"]["infections_later"]
    points = run_json("frontier", *asked, "--points", 3)["points"]
    assert points[-1]["expected_infections"] == pytest.approx(plan["expected_infections"], rel=0.1)
