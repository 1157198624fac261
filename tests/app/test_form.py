"""From a form's answers to a command's options, with no server."""

import shlex

import pytest
from helpers.data import ROOT

import vaxnet
from vaxnet.app.cases import harmless
from vaxnet.app.samples import EXAMPLE_FILES, EXAMPLES
from vaxnet.cli.commands import app
from vaxnet.front.answers import field_at_fault, request_of, with_role
from vaxnet.front.questions import FIELDS
from vaxnet.front.tasks import TASKS
from vaxnet.front.usages import USAGES
from vaxnet.intake.ranges import number_or_range
from vaxnet.io import glimpses
from vaxnet.io.roles import ANOTHER
from vaxnet.model.network import Reading

WARD = {"contacts": "ward.csv", "r0": "2"}
LOG = "day,a,b,c,minutes\n2024-01-01,p,q,r,5\n2024-01-02,q,s,t,7\n2024-01-03,s,p,u,9\n"


def test_every_option_of_a_plan_has_a_field_unless_it_is_the_servers_own():
    taken = set().union(*(task.options for task in TASKS.values() if task.plans))
    own = {"output", "scheduler", "json", "verbose", "threads", "totals", "backtest"}
    assert taken - {field.parameter for field in FIELDS.values()} == own
    for field in FIELDS.values():
        assert "--" not in field.help
        names_a_file = field.name in USAGES and USAGES[field.name].word in ("FILE", "PLAN")
        assert field.is_file or not names_a_file


@pytest.mark.parametrize("example", EXAMPLES)
def test_the_command_that_is_shown_gives_the_same_options(example):
    request = request_of(EXAMPLES[example][1] | {"title": "-Ward '7'", "header": "no"})
    _, task, *words = shlex.split(request.command())
    parsed = app.commands[task].make_context(task, words).params
    parsed = {name: (v,) if isinstance(v, str) else v for name, v in parsed.items() if v}
    assert parsed == {
        name: v if isinstance(v, tuple) else (v,) for name, v in request.given.items()
    }


def test_the_pages_examples_are_the_manuals():
    for path in EXAMPLE_FILES.iterdir():
        assert path.read_bytes() == (ROOT / "examples" / path.name).read_bytes()


def test_a_hidden_answer_is_left_out_and_an_idle_one_is_named():
    answers = WARD | {"attack_rate": "40%", "first_cases": 'a, "b, c"', "delay": "7", "budget": "3"}
    doses = request_of(answers | {"aim": "doses"})
    assert (doses.given["first_cases"], doses.given["budget"]) == (("a", "b, c"), 3)
    assert "attack_rate" not in doses.given and doses.idle == ()
    closure = request_of(answers | {"aim": "restrict"})
    assert (closure.task, set(closure.idle)) == ("restrict", {"first_cases", "delay"})
    assert "budget" not in closure.given


def test_a_choice_that_does_not_fit_the_disease_gives_way():
    given = request_of(WARD | {"disease": "sis", "aim": "risk", "budget": "4"}).given
    assert (given["minimize"], "target_risk" in given) == ("r", False)


@pytest.mark.parametrize(
    ("answers", "field"),
    [
        ({}, "contacts"),
        (WARD | {"r0": " "}, "r0"),
        (WARD | {"aim": "doses", "budget": "1,5"}, "budget"),
        (WARD | {"aim": "restrict", "goal": "budget"}, "contact_budget"),
        (WARD | {"aim": "restrict", "by": "column"}, "by_column"),
        (WARD | {"outbreak_size": "2.5"}, "outbreak_size"),
    ],
)
def test_a_refusal_finds_its_field(answers, field):
    with pytest.raises(vaxnet.InputError) as caught:
        request_of(answers)
    assert field_at_fault(str(caught.value), caught.value.parameter, answers) == field


@pytest.mark.parametrize("typed", ["1.3..2.5", "1.3 to 2.5", "1.3-2.5", "1.3 \u2013 2.5"])
def test_a_range_as_people_type_it(typed):
    assert number_or_range(typed, "r0") == vaxnet.Range(1.3, 2.5)
    assert number_or_range("1e-3", "r0") == 0.001


@pytest.mark.parametrize(
    ("column", "role", "roles", "contacts"),
    [
        (3, "to_column", "time_column from_column - to_column weight_column", 3),
        (3, ANOTHER, "time_column from_column to_column another_contact weight_column", 6),
        (0, "", "- from_column to_column - weight_column", 3),
        (4, "", "time_column from_column to_column - -", 3),
    ],
)
def test_a_role_from_a_menu_is_the_role_that_is_read(saved, column, role, roles, contacts):
    path = saved(LOG)
    first = glimpses.of_contacts(path, Reading(from_column="a", to_column="b"))
    asked = with_role("contacts", first.called, first.roles, column, role)
    asked = {name: value for name, value in asked.items() if value}
    assert [
        each or "-" for each in glimpses.of_contacts(path, Reading(**asked)).roles
    ] == roles.split()
    network = vaxnet.read_network(path, **asked)
    assert (network.contacts, network.to_scipy().max() == 9) == (contacts, "weight_column" in roles)
    assert (vaxnet.inspect(network).first_time is not None) == ("time_column" in roles)


def test_a_table_that_is_refused_still_shows_its_rows(saved):
    path = saved("x,y,z\nred,1.5,true\nblue,2.5,false\n")
    with pytest.raises(vaxnet.InputError):
        vaxnet.read_network(path)
    glimpse = glimpses.of_contacts(path, Reading())
    assert (glimpse.rows[-1], set(glimpse.roles)) == (["blue", "2.5", "false"], {""})


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("Station 7 (März).csv", "Station 7 (März).csv"),
        ("../../etc/passwd", "passwd"),
        ("C:\\Users\\a.xlsx", "a.xlsx"),
        ("--r0.csv", "r0.csv"),
        ("-", "file-"),
        ("..", "file-"),
        ("NUL.csv", "file-NUL.csv"),
        ("a\0\u202e<b>.csv", "a___b_.csv"),
        ("é" * 200 + ".csv", "é" * 58 + ".csv"),
    ],
)
def test_an_uploads_name_is_only_a_name(name, kept):
    assert harmless(name) == kept
