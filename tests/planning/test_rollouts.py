"""Groups on a calendar: the equations, the schedule, and every command that takes one."""

import json
from itertools import permutations

import numpy as np
import polars as pl
import pytest
from helpers.command import run, run_json
from helpers.data import real, thorough
from helpers.oracles import radius
from helpers.rollout_oracle import as_array, outcome

import vaxnet
from vaxnet.dynamics.equations import Epidemic
from vaxnet.model.aims import HARM
from vaxnet.model.base_plan import evidence_of
from vaxnet.report.phases import phases_of

CASES = np.array([[1.3, 0.3, 0.1], [0.5, 0.9, 0.3], [0.1, 0.2, 0.5]])
SIZES = {"0-19": 2_000.0, "20-59": 5_000.0, "60+": 2_500.0}
PEOPLE = np.array(list(SIZES.values()))
SEVERITY = np.array([0.001, 0.01, 0.05])
UNDER_WAY = {"infectious_period": 5, "initial": 0.004, "severity": SEVERITY, "horizon": 200}


def rollout(**options):
    usual = {"minimize": "harm", "budget": 3_000, "doses_per_day": 100, "orientation": "columns"}
    return vaxnet.groups(CASES, SIZES, **UNDER_WAY | usual | options)


@pytest.fixture(scope="module")
def plan():
    return rollout(delay=7)


def drawn(seed):
    """A model with every value in use, as vaxnet takes it and as the oracle does."""
    random = np.random.default_rng(seed)
    each = {
        name: random.uniform(low, high, 3)
        for name, low, high in (
            ("efficacy", 0.4, 1), ("immune", 0, 0.2), ("coverage", 0, 0.2), ("severity", 0, 2),
        )
    }  # fmt: skip
    each["delay"] = random.choice([0, 3, 7.5, 12], 3)
    quieter, milder, infected = random.uniform(0, [[0.5], [0.5], [0.02]], (3, 3))
    latent, leaky, horizon = seed % 2 * 2.5, seed % 4 < 2, random.uniform(40, 150)
    ours = {
        "efficacy_infectiousness": quieter, "efficacy_severity": milder, "initial": infected,
        "vaccine": "leaky" if leaky else "all-or-none", "max_coverage": random.uniform(0.5, 1, 3),
        "cost": random.choice([0, 1, 1, 2], 3), "budget": random.uniform(500, 6_000),
        **({"disease": "seir", "latent_period": latent, "exposed": 0.3} if latent else {}),
    }  # fmt: skip
    theirs = {
        "quieter": quieter, "milder": milder, "infected": infected, "leaky": leaky, "period": 5,
        "latent": latent, "exposed": 0.3 * bool(latent),
    }  # fmt: skip
    return each | ours | {"horizon": horizon}, each | theirs | {"horizon": horizon}


@pytest.mark.parametrize(
    "seed", [*range(2), *(pytest.param(s, marks=thorough) for s in range(2, 40))]
)
def test_a_schedule_keeps_its_limits_and_its_promise(seed, tmp_path):
    ours, theirs = drawn(seed)
    plan = rollout(**ours)
    schedule = as_array(plan)
    expected = (plan.expected_infections, plan.expected_harm)
    assert outcome(CASES, PEOPLE, schedule, **theirs) == pytest.approx(expected, rel=5e-4)
    assert schedule.sum(axis=1).max() <= 100 * (1 + 1e-9)
    assert schedule.sum(axis=0) @ ours["cost"] <= ours["budget"] * (1 + 1e-9)
    assert np.all(schedule.sum(axis=0) <= PEOPLE * (ours["max_coverage"] - ours["coverage"]) + 1e-6)
    assert plan.expected_harm <= min(rule.expected_harm for rule in plan.rules) * (1 + 1e-9)
    vaxnet.write(plan, tmp_path / "plan.json")
    assert vaxnet.verify(CASES, tmp_path / "plan.json").faults == ()
    assert vaxnet.read_plan(tmp_path / "plan.json").schedule == plan.schedule


@pytest.mark.parametrize("seed", range(4))
def test_the_gradient_is_that_of_finite_differences(seed):
    ranged = {"r0": vaxnet.Range(1.5, 2)} if seed == 3 else {}
    epidemic = Epidemic.of(evidence_of(rollout(**drawn(seed)[0] | ranged, time_limit=0)))
    random = np.random.default_rng(seed)
    schedule = random.uniform(5, 30, (30, 3))
    gradient = epidemic.total(schedule, HARM)[1]
    for direction in random.standard_normal((3, 30, 3)):
        more, less = (epidemic.total(schedule + way * direction, HARM)[0] for way in (0.01, -0.01))
        assert np.sum(gradient * direction) == pytest.approx((more - less) / 0.02, rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_instant_doses_and_a_long_horizon_give_the_final_size(seed):
    model = drawn(seed)[0] | {"delay": None, "doses_per_day": None}
    timed, final = (rollout(**model | {"horizon": horizon}) for horizon in (1e6, None))
    assert final.schedule is None and {row.day for row in timed.schedule} == {0}
    judged = vaxnet.verify(final, timed)
    for key in ("expected_infections", "expected_harm"):
        assert getattr(timed, key) == pytest.approx(getattr(judged, key), rel=2e-4)
    assert timed.expected_harm == pytest.approx(final.expected_harm, rel=2e-3)


def test_no_order_of_filling_the_groups_does_better():
    plan = rollout(r0=1.25, budget=6_000, horizon=300)
    for order in permutations(range(3)):
        queue = np.repeat(order, (PEOPLE[list(order)] / 100).astype(int))[:60]
        model = {"period": 5, "horizon": 300, "infected": 0.004, "severity": SEVERITY}
        harm = outcome(CASES * 1.25 / radius(CASES), PEOPLE, 100 * np.eye(3)[queue], **model)[1]
        assert plan.expected_harm <= harm * 1.0011


def test_the_schedule_is_told_as_phases(plan):
    assert plan.notes[0].startswith("First vaccinate") and " to 29)." in plan.notes[0]
    days = np.array([[5, 5, 0, 0]] * 3 + [[1, 3, 6, 0]] + [[0, 4, 6, 0]] * 3 + [[0, 0, 0, 9]] * 4)
    assert [phase[:3] for phase in phases_of(days)] == [
        (0, 3, [0, 1]),
        (3, 6, [1, 2]),
        (7, 10, [3]),
    ]
    [phase] = phases_of(np.repeat(np.eye(5)[::-1], 3, axis=0))
    assert phase == (0, 14, [4, 3, 2, 1, 0], True)


def test_a_target_keeps_its_proof_and_gets_an_order():
    timed = rollout(minimize="r", budget=None, delay="1w", horizon=None)
    plain = vaxnet.groups(CASES, SIZES, disease="sir", orientation="columns")
    assert (timed.cost, timed.gap < 1e-3) == (pytest.approx(plain.cost), True)
    assert as_array(timed).sum(axis=0) == pytest.approx([group.doses for group in plain.groups])
    assert vaxnet.verify(CASES, timed).valid
    even = vaxnet.simulate(timed, plain)
    assert timed.expected_infections <= even.infections * (1 + 1e-9)


def test_shared_coverage_and_an_endless_supply():
    sizes = pl.DataFrame({"age": list(SIZES), "size": PEOPLE, "who": ["young", "young", "old"]})
    given = UNDER_WAY | {"doses_per_day": "2%", "minimize": "harm", "policy_by": "who"}
    plan = vaxnet.groups(CASES, sizes, **given, orientation="columns")
    assert [group.coverage for group in plan.groups] == [1, 1]
    by_row = as_array(plan) @ [[2 / 7, 5 / 7, 0], [0, 0, 1]]
    harm = outcome(CASES, PEOPLE, by_row, period=5, horizon=200, infected=0.004, severity=SEVERITY)[
        1
    ]
    assert plan.expected_harm == pytest.approx(harm, rel=5e-4)
    with pytest.raises(vaxnet.InputError, match="differ in their max_coverage"):
        vaxnet.groups(CASES, sizes, **given, max_coverage=[0.5, 0.6, 0.7])


def test_doses_that_come_after_the_horizon_are_not_given():
    late = rollout(delay=300)
    assert (late.cost, late.schedule) == (0, ())
    assert "too late" in " ".join(rollout(r0=5, delay=21, initial=0.05, budget=9_000).warnings)
    assert "initial=" in " ".join(rollout(initial=None).warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"disease": "sis", "minimize": "r"}, "catch once"),
        ({"initial": 0}, "no outbreak begins"),
        ({"exposed": 0.5}, "goes with disease="),
        ({"doses_per_day": 0.001, "budget": None, "minimize": "r"}, "years"),
        ({"doses_per_day": "lots"}, "a share of the people"),
    ],
)
def test_a_calendar_that_cannot_be_followed_is_refused(options, words):
    with pytest.raises(vaxnet.InputError, match=words):
        rollout(**options)


def test_the_commands_take_a_plan_to_another_r0(plan, saved, tmp_path):
    matrix = saved("\n".join(",".join(map(str, row)) for row in CASES))
    vaxnet.write(plan, path := tmp_path / "plan.json")
    model = {"period": 5, "horizon": 200, "infected": 0.004, "severity": SEVERITY, "delay": 7}
    infections, harm = outcome(CASES * 2 / radius(CASES), PEOPLE, as_array(plan), **model)
    verdict = run_json("verify", matrix, path, "--r0", 2)
    curves = run_json("simulate", matrix, "--plan", path, "--r0", 2, "-o", tmp_path / "curves.csv")
    assert (verdict["expected_harm"], verdict["lower_bound"]) == (pytest.approx(harm, 5e-4), None)
    assert (curves["infections"], curves["harm"]) == pytest.approx((infections, harm), rel=5e-4)
    assert curves["chance"] @ PEOPLE == pytest.approx(infections + 0.004 * PEOPLE.sum(), rel=5e-4)
    assert np.trapezoid(curves["mean"], curves["times"]) / 5 == pytest.approx(
        curves["chance"] @ PEOPLE / PEOPLE.sum(), rel=0.01
    )
    question = ("--like", path, "--r0", 2, "--minimize", "harm", "--budget", 3_000)
    ranking = saved("20-59\n0-19\n", "mine.txt")
    rows = run_json("compare", matrix, *question, "--ranking", ranking)["methods"]
    rows = {row["method"]: row for row in rows}
    workers = outcome(CASES * 2 / radius(CASES), PEOPLE, np.tile([0, 100, 0], (30, 1)), **model)[1]
    assert rows["mine"]["expected_harm"] == pytest.approx(workers, rel=5e-4)
    assert min(row["excess"] for row in rows.values()) > -1e-9
    assert rows["auto"]["expected_harm"] <= harm * 1.002
    assert "no meaning" in run("simulate", matrix, "--plan", path, "--runs", 5, code=2).stderr


def test_verify_holds_a_schedule_to_its_limit_and_its_doses(plan, tmp_path):
    vaxnet.write(plan, path := tmp_path / "plan.json")
    document = json.loads(path.read_text())
    rushed = document | {"mixing": document["mixing"] | {"doses_per_day": 60}}
    short = document | {"schedule": document["schedule"][:-1]}
    for edited, words in ((rushed, "over the limit"), (short, "does not add up")):
        path.write_text(json.dumps(edited))
        assert words in " ".join(vaxnet.verify(CASES, path).faults)


def test_sis_among_groups_settles_where_it_should():
    curves = vaxnet.simulate(vaxnet.groups([[2.5]], [1_000], budget=0), initial=0.01)
    assert (curves.mean[-1], curves.endemic) == pytest.approx((0.6, 0.6), rel=1e-4)
    dosed = vaxnet.simulate(vaxnet.groups([[2.5]], [1_000], budget=300), initial=0.01, duration=900)
    assert dosed.endemic == pytest.approx(dosed.mean[-1], rel=1e-4) and dosed.endemic < 0.5


def test_rules_go_on_until_they_meet_a_target():
    rows = vaxnet.compare(vaxnet.groups([[2.5]], {"0-99": 1_000})).methods
    assert [row.cost for row in rows] == pytest.approx([750] * 4, rel=1e-6)


@thorough
def test_the_report_shows_the_schedule(plan, tmp_path):
    vaxnet.write_report(None, plan, path := tmp_path / "report.html")
    assert all(
        words in path.read_text() for words in ("Who on which day", "The epidemic", "day,id")
    )


@thorough
def test_the_published_roll_outs():
    rules = {
        "uniform": "everyone", "under-20": "under_20", "20-to-49": "20_to_49", "60-up": "60_up",
        "20-up": "20_up", "oldest": "oldest_first",
    }  # fmt: skip
    for row in pl.read_csv(real("../groups/rollout/deaths.tsv"), separator="\t").rows(named=True):
        files = [real(f"../groups/rollout/{row['country']}_{k}.csv") for k in ("contacts", "sizes")]
        contacts, people = pl.read_csv(files[0])[:, 1:].to_numpy(), pl.read_csv(files[1])
        sizes = people["size"].to_numpy() * 1.0
        plan = vaxnet.groups(
            *files, disease="seir", r0=row["r0"], latent_period=3, infectious_period=5,
            initial=0.005, exposed=0.5, vaccine="all-or-none", efficacy=0.9, max_coverage=0.7,
            doses_per_day="0.2%", delay=row["delay"], horizon=365, minimize="harm",
            budget=row["supply"] * sizes.sum(),
        )  # fmt: skip
        found = {rules.get(rule.method): rule.expected_harm for rule in plan.rules}
        assert [found[key] for key in rules.values()] == pytest.approx(
            [row[key] for key in rules.values()], rel=1e-3
        )
        cases = (people["susceptibility"].to_numpy() * sizes)[:, None] * contacts / sizes
        deaths = outcome(
            cases * row["r0"] / radius(cases), sizes, as_array(plan), period=5, latent=3,
            horizon=365, infected=0.005, exposed=0.5, delay=row["delay"], efficacy=0.9,
            leaky=False, severity=people["severity"].to_numpy(),
        )[1]  # fmt: skip
        assert deaths <= 1.002 * min(row[key] for key in (*rules.values(), "prototype"))
