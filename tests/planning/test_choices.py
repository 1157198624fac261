"""Menus, stocks and restrictions against brute force, directed and under SIR too."""

import os

import numpy as np
import polars as pl
import pytest
from helpers.choice_oracles import Tiny, every_offer, every_restriction, holds_to, unit_of
from helpers.data import thorough

import vaxnet

DRAWS = int(os.environ.get("VAXNET_DRAWS", 60))
SEEDS = [pytest.param(seed, marks=[thorough] * (seed >= 3)) for seed in range(DRAWS)]
pytestmark = pytest.mark.usefixtures("brief_closing")


def asked(random, tiny, most):
    """A target or a budget, as (target, budget, arguments)."""
    if random.random() < 0.4:
        budget = float(np.round(random.uniform(0, most), 1))
        return None, budget, {"budget": budget}
    target = random.uniform(0.2, 1.05) * (tiny.r() or 1)
    return target, None, {"target_r": target}


def survives_saving(problem, plan, folder):
    vaxnet.write(plan, folder / "plan.json")
    opened = vaxnet.read_plan(folder / "plan.json")
    assert opened.to_polars().equals(plan.to_polars())
    verdict = vaxnet.verify(problem.network, opened)
    assert verdict.valid == (plan.status != "unreachable"), verdict.faults
    assert verdict.lower_bound is not None or not verdict.valid


@pytest.mark.parametrize("seed", SEEDS)
def test_a_menu_holds_to_brute_force(seed, tmp_path):
    random = np.random.default_rng(seed)
    count = int(random.choice([1, 2, 2, 3]))
    tiny = Tiny.drawn(random, size := 8 - count, 13)
    measures = [
        {
            "name": f"m{k}",
            "cost": random.choice([0, 0.5, 1, 1.6, 3], p=[0.08, 0.2, 0.3, 0.3, 0.12]),
            "efficacy": random.choice([0.3, 0.65, 0.95, 1]),
            "efficacy_infectiousness": random.choice([0, 0, 0.5]),
            "stock": random.choice([None, None, 0, 1, 2]),
        }
        for k in range(count)
    ]
    barred = random.choice(["", "", "", "m0"], size)
    problem = tiny.problem(people=tiny.people.with_columns(barred=barred), measures=measures)
    target, budget, question = asked(random, tiny, 5)
    plan = vaxnet.plan(problem, **question)
    holds_to(plan, every_offer(tiny, measures, barred), target, budget)
    lefts = {m["name"]: (1 - m["efficacy"]) * (1 - m["efficacy_infectiousness"]) for m in measures}
    given = dict(zip(plan.ids, plan.measure, strict=True))
    left = np.array([lefts.get(given[person], 1) for person in tiny.people["id"]])
    assert plan.r_after == pytest.approx(tiny.r(left), rel=1e-6, abs=1e-12)
    assert sum(use.cost for use in plan.measures) == pytest.approx(plan.to_polars()["cost"].sum())
    survives_saving(problem, plan, tmp_path)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_restriction_holds_to_brute_force(seed, tmp_path):
    random = np.random.default_rng(1_000 + seed)
    by = ("contact", "place", "team")[seed % 3]
    tiny = Tiny.drawn(random, 6, 9 if by == "contact" else 16)
    cut = random.choice([0.5, 0.9, 1.0])
    target, budget, question = asked(random, tiny, 12)
    plan = vaxnet.restrict(problem := tiny.problem(), by=by, cut=cut, **question)
    holds_to(plan, every_restriction(tiny, by, cut), target, budget)
    unit = unit_of(tiny, by)
    left = tiny.r(kept=lambda record: 1 - cut * (unit(record) in plan.restricted))
    assert plan.r_after == pytest.approx(left, rel=1e-6, abs=1e-12)
    survives_saving(problem, plan, tmp_path)


@pytest.mark.parametrize("seed", SEEDS[:20:3])
def test_restrictions_and_doses_meet_the_target_together(seed, tmp_path):
    random = np.random.default_rng(2_000 + seed)
    tiny = Tiny.drawn(random, 7, 22)
    top, network = tiny.r(), tiny.problem().network
    first = vaxnet.restrict(tiny.problem(), by="place", cut=0.9, target_r=0.8 * top)
    vaxnet.write(first, tmp_path / "first.json")
    doses = vaxnet.plan(vaxnet.Problem(network, after=tmp_path / "first.json"), target_r=0.6 * top)
    vaxnet.write(doses, tmp_path / "doses.json")
    problem = vaxnet.Problem(network, after=tmp_path / "doses.json")
    last = vaxnet.restrict(problem, by="team", cut=0.5, target_r=0.45 * top)
    teams = unit_of(tiny, "team")

    def kept(record):
        return (1 - 0.9 * (record[3] in first.restricted)) * (
            1 - 0.5 * (teams(record) in last.restricted)
        )

    left = np.where(tiny.people["id"].is_in(list(doses.vaccinated)), 0.2, 1)
    assert last.r_before == pytest.approx(doses.r_after)
    assert last.r_after == pytest.approx(tiny.r(left, kept), rel=1e-6)
    assert last.r_after <= 0.45 * top * (1 + 1e-9)
    survives_saving(problem, last, tmp_path)
    assert vaxnet.verify(network, tmp_path / "doses.json").valid


def test_the_menu_of_one_is_the_one_vaccine(ward):
    measures = pl.DataFrame({"name": ["jab"], "cost": [2.0], "efficacy": [0.7]})
    one = vaxnet.plan(vaxnet.Problem(ward[0], r0=2, efficacy=0.7, cost=2))
    menu = vaxnet.plan(vaxnet.Problem(ward[0], r0=2, measures=measures))
    assert (menu.vaccinated, menu.lower_bound) == (one.vaccinated, one.lower_bound)
    assert menu.summary()["measures"] == [
        {"name": "jab", "count": len(one.vaccinated), "cost": one.cost}
    ]
