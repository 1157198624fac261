"""An error names its parameter, and each front spells it."""

import ast
import re

import pytest
from helpers.command import run
from helpers.data import PLANS, ROOT

import vaxnet

CONTACTS = PLANS / "contacts.csv"
SOURCE = ROOT / "src" / "vaxnet"


@pytest.mark.parametrize(
    ("disease", "question", "parameter", "flag"),
    [
        ({"r0": -1}, {}, "r0", "--r0"),
        ({"r0": 2, "efficacy": 3}, {}, "efficacy", "--efficacy"),
        ({"r0": 2, "disease": "flu"}, {}, "disease", "--disease"),
        ({"attack_rate": 0.4}, {}, "attack_rate", "--attack-rate"),
        ({"r0": 2, "cost_curve": 0.5}, {}, "cost_curve", "--cost-power"),
        ({"r0": 2}, {"target_r": 0}, "target_r", "--target-r"),
        ({"r0": 2}, {"minimize": "harm", "budget": 1}, "minimize", "--minimize"),
        ({"r0": 2}, {"first_cases": "nobody"}, "first_cases", "--first-case"),
        ({"r0": 2}, {"time_limit": -1}, "time_limit", "--time-limit"),
    ],
)
def test_an_error_is_spelled_for_its_front(disease, question, parameter, flag):
    with pytest.raises(vaxnet.InputError, match=f"{parameter}=") as caught:
        vaxnet.plan(vaxnet.Problem(CONTACTS, **disease), **question)
    assert (caught.value.parameter, "--" in str(caught.value)) == (parameter, False)
    typed = [
        word
        for name, value in (disease | question).items()
        for word in (flag if name == parameter else f"--{name.replace('_', '-')}", value)
    ]
    said = run("plan", CONTACTS, *typed, code=2).stderr
    assert (flag in said, "=" in said) == (True, False)


def test_a_warning_is_spelled_for_its_front_and_users_text_is_left_alone(saved):
    path = saved("# A directed graph\nsource,target\n--r0,r0=\n")
    assert "unless directed=True is" in " ".join(vaxnet.read_network(path).notes)
    printed = run("plan", path, "--r0", 2, "--budget", 2).stdout
    assert "unless --directed is" in printed
    assert set(re.search(r"priority: (.*)\.", printed)[1].split(", ")) == {"--r0", "r0="}


def test_no_flag_is_written_outside_the_command_line():
    written = [
        (path.name, node.value)
        for path in SOURCE.rglob("*.py")
        if path.parent.name not in ("cli", "front") and path.name != "spelling.py"
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and re.search("--[a-z]", str(node.value))
    ]
    assert written == []
