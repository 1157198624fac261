"""An aim, a measure and a method are each one entry in a table, and are then found everywhere."""

import json

import numpy as np
import polars as pl
import pytest
from helpers.command import run, run_json
from helpers.data import PLANS, brief

import vaxnet
from vaxnet.dynamics.estimates import Sampler
from vaxnet.model.aims import AIMS, Aim, Weights
from vaxnet.model.measure import MEASURES, Effect, Measure
from vaxnet.solve.methods import METHODS, Ranking

pytestmark = brief

CONTACTS = PLANS / "contacts.csv"
SIR = ("--disease", "sir", "--r0", 2)


def told(tmp_path, *options):
    """What `plan` prints, the plan's JSON, and its report."""
    plan, page = tmp_path / "plan.json", tmp_path / "report.html"
    printed = run("plan", CONTACTS, *options, "-o", plan, "-o", page).stdout
    assert run_json("verify", CONTACTS, plan)["lower_bound"] is not None
    return printed, json.loads(plan.read_text()), page.read_text()


def only_the_last(situation):
    return Weights(np.arange(len(situation)) == len(situation) - 1, np.zeros(len(situation)))


def test_a_new_aim(monkeypatch, tmp_path):
    toy = Aim("absences", "the fewest absences", "fewer absences", "One counts.", only_the_last)
    monkeypatch.setitem(AIMS, toy.name, toy)
    monkeypatch.setattr(Sampler, "work", 50_000)
    asked = (*SIR, "--budget", 1, "--minimize", toy.name)
    printed, plan, page = told(tmp_path, *asked)
    assert plan["allocation"]["id"][0] == vaxnet.read_network(CONTACTS).ids[-1]
    assert 0 < plan["expected_absences"] < 0.5 * plan["expected_absences_without"] < 0.5
    assert all(words in printed for words in ("The aim is the fewest absences", "The absences is"))
    assert all(words in page for words in ("Expected absences", "fewer absences", "One counts."))
    ours, *rules = run_json("compare", CONTACTS, *asked)["methods"]
    assert ours["expected_absences"] < min(rule["expected_absences"] for rule in rules)
    assert "extra absences" in run("compare", CONTACTS, *asked).stdout
    ages = vaxnet.groups(np.eye(2) + 0.5, [50, 50], budget=10, minimize=toy.name)
    assert [group.doses for group in ages.groups] == pytest.approx([0, 10], abs=1e-6)


class Mask(Measure):
    name = "mask"

    @property
    def effect(self):
        return Effect(self.efficacy, self.efficacy, self.efficacy_severity)


def test_a_new_measure(monkeypatch, tmp_path):
    monkeypatch.setitem(MEASURES, Mask.name, Mask)
    asked = ("--r0", 2, "--efficacy", 0.5)
    printed, plan, page = told(tmp_path, *asked, "--vaccine", "mask")
    twin = run_json("plan", CONTACTS, *asked, "--efficacy-infectiousness", 0.5)
    assert plan["cost"] == twin["cost"] < run_json("plan", CONTACTS, *asked)["cost"]
    for text in (printed, page):
        assert "infection rate by 50%, and infectiousness by 50% (mask)" in text
    assert run_json("compare", CONTACTS, *asked, "--vaccine", "mask")["lower_bound"] == twin["cost"]
    ages = vaxnet.groups([[2.0]], [30], vaccine="mask", efficacy=0.5)
    assert ages.cost == pytest.approx(20)


def test_a_new_method(monkeypatch, tmp_path):
    monkeypatch.setitem(METHODS, "in-turn", Ranking(lambda matrix: -1.0 * np.arange(matrix.size)))
    ids = vaxnet.read_network(CONTACTS).ids
    alone = run_json("plan", CONTACTS, "--r0", 2, "--method", "in-turn", "-o", tmp_path / "a.csv")
    assert pl.read_csv(tmp_path / "a.csv")["id"][: alone["vaccinated"]].to_list() == list(
        ids[: alone["vaccinated"]]
    )
    rows = run_json("compare", CONTACTS, "--r0", 2, "-o", tmp_path / "methods.svg")["methods"]
    costs = {row["method"]: row["cost"] for row in rows}
    assert costs["auto"] < costs["in-turn"] == alone["cost"]
    assert "In turn" in (tmp_path / "methods.svg").read_text()
    assert "In turn" in told(tmp_path, "--r0", 2)[2]
