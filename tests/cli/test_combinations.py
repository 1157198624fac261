"""Options drawn at random give a plan that verifies or a clear refusal, and each has its effect.

VAXNET_DRAWS lengthens it.
"""

import os
import random
import shlex

import pytest
from click.testing import CliRunner
from helpers.data import brief, quick_first

from vaxnet.cli.commands import app
from vaxnet.front.tasks import TASKS
from vaxnet.front.usages import USAGES
from vaxnet.solve.settings import SETTINGS

pytestmark = brief

VALUES = {
    "target_r": "0.8", "decay": "0.01", "target_risk": "30%", "budget": "3",
    "minimize": "infections harm risk", "outbreak_size": "4", "initial": "20%", "exposed": "40%",
    "first_cases": "p1", "fractional": "", "method": "degree eigenvector ring largest",
    "policy_by": "role", "by": "place role", "cut": "60%", "costs": "costs.csv",
    "disease": "sir seir", "attack_rate": "50%", "secondary_cases": "1.1 0.9..1.1",
    "infection_rate": "0.00002", "recovery_rate": "0.2", "infectious_period": "4d",
    "latent_period": "2d", "immune": "10%", "efficacy": "90% 100% 70%..90%",
    "efficacy_infectiousness": "30%", "efficacy_severity": "50%", "measures": "measures.csv",
    "vaccine": "all-or-none", "uptake": "90%", "cost_curve": "2", "max_coverage": "85%",
    "like": "earlier.json", "after": "earlier.json", "delay": "3d", "doses_per_day": "2",
    "horizon": "5d", "in_order": "", "since": "2024-03-05", "until": "2024-03-06",
    "time_unit": "h", "unweighted": "", "directed": "", "place_column": "role", "kind": "events",
    "time_column": "none", "end_column": "none", "within": "5m", "where": "room=a", "sheet": "1",
    "orientation": "rows", "matrix_kind": "totals", "totals": "", "group_by": "role",
    "title": "Ward",
}  # fmt: skip
SOURCES = {
    "plan": "stays.csv --people people.csv",
    "restrict": "stays.csv --people people.csv",
    "groups": "matrix.csv --sizes sizes.csv",
}
SCALES = {"attack_rate", "secondary_cases", "infection_rate", "like", "after"}


@pytest.fixture
def files(tmp_path, monkeypatch):
    draw = random.Random(0)
    stays = [
        f"p{person},{draw.choice('abc')},2024-03-0{day} {hour:02}:00,2024-03-0{day} {hour + 5}:00"
        for day in range(4, 8)
        for person in range(12)
        for hour in [draw.randrange(6, 13)]
    ]
    tables = {
        "stays": ["person,room,start,end", *stays],
        "people": ["id,role,severity", *(f"p{k},{'xy'[k % 2]},{1 + k % 3}" for k in range(12))],
        "matrix": ["age,0-19,20-59,60+", "0-19,8,3,1", "20-59,2,6,1", "60+,1,2,3"],
        "sizes": ["age,size,severity,role", "0-19,30,1,x", "20-59,50,2,x", "60+,20,9,y"],
        "measures": ["name,cost,efficacy,stock", "weak,1,65%,", "strong,1.6,95%,3"],
        "costs": ["place,cost", "a,1", "b,2", "c,never"],
    }
    for name, rows in tables.items():
        (tmp_path / f"{name}.csv").write_text("\n".join(rows))
    monkeypatch.chdir(tmp_path)
    for name in ("hardening_rounds", "swap_rounds", "ranking_stages"):
        monkeypatch.setattr(SETTINGS, name, 2)  # How good the plan is does not matter here.
    return tmp_path


def command(words):
    return CliRunner().invoke(app, shlex.split(words), catch_exceptions=False)


def test_the_same_options_give_the_same_outcome(files):
    """Otherwise no option could be seen to be dropped."""
    first, second = (outcome("plan", ["--r0 2", "--disease sir"]) for _ in range(2))
    assert first == second and first[0] == 0


def drawn(seed):
    """A task, and its options as they are typed. Most draws are nudged to have what they need."""
    draw = random.Random(seed)
    task = draw.choice(["plan", "plan", "restrict", "groups"])
    names = draw.sample(sorted(VALUES.keys() & TASKS[task].options), draw.randint(1, 5))
    names += ["disease"] * (draw.random() < 0.75)
    names += ["budget", "minimize"] * (draw.random() < 0.3 or "minimize" in names)
    chosen = {name: draw.choice(VALUES[name].split() or [""]) for name in names}
    chosen |= {} if SCALES & chosen.keys() else {"r0": draw.choice(["2", "1.5..2"])}
    return task, [
        f"{USAGES[name].flags[-1].split('/')[0]} {value}" for name, value in chosen.items()
    ]


def outcome(task, options):
    """The exit code, and all that was said."""
    quick = "" if task == "groups" else "--no-backtest"
    result = command(f"{task} {SOURCES[task]} {' '.join(options)} {quick} -o plan.json")
    return result.exit_code, result.output


@pytest.mark.parametrize("seed", quick_first(3, range(int(os.environ.get("VAXNET_DRAWS", 10)))))
def test_any_options_give_a_sound_plan_or_a_clear_refusal(files, seed):
    task, options = drawn(seed)
    if "earlier.json" in " ".join(options):
        first = "groups" if task == "groups" else "plan"
        command(f"{first} {SOURCES[first]} --disease sir --r0 2 --budget 1 -o earlier.json")
    code, said = outcome(task, options)
    assert code in (0, 2, 3), (task, options, said)
    if code == 2:
        assert said.startswith("vaxnet: ") and said.count("\n") == 1, (task, options, said)
        return
    checked = command(f"verify {SOURCES[task].split()[0]} plan.json")
    assert checked.exit_code == (1 if code == 3 else 0), (task, options, checked.output)
    assert outcome(task, options[1:])[1] != said, f"{task} dropped the first of {options}"


@pytest.mark.parametrize(
    ("task", "idle", "words"),
    [
        ("restrict", "--efficacy-severity 50%", "--efficacy-severity had no bearing"),
        ("groups", "--sheet 1", "Had no use for --sheet"),
        ("groups", "--member a.csv", "Had no use for --member"),
    ],
)
def test_an_option_with_nothing_to_act_on_is_named(files, task, idle, words):
    assert words in outcome(task, [idle, "--r0 2"])[1]
