"""Times as users give them: units, stretches of a log, and logs that should not be pooled."""

import datetime as dt
import json

import networkx as nx
import polars as pl
import pytest
from helpers.command import run, run_json
from helpers.data import PLANS, brief

import vaxnet

pytestmark = brief

DATED = "from,to,time\na,b,2024-03-01 09:00\nb,c,2024-03-02 23:00\n"
DATED += "c,d,2024-03-03 09:00\nd,a,2024-03-05 09:00\n"
BARE = "time,from,to\n0,a,b\n24,b,c\n48,c,d\n96,d,a\n"


@pytest.mark.parametrize(
    ("given", "days"),
    [(4, 4), ("36h", 1.5), ("2w", 14), ("3 days", 3), ("90min", 1 / 16), (dt.timedelta(2), 2)],
)
def test_a_length_may_have_a_unit(given, days):
    problem = vaxnet.Problem(nx.path_graph(3), r0=2, infectious_period=given)
    assert problem.recovery_rate[0] == pytest.approx(1 / days)
    plan = vaxnet.groups([[2.0]], [10], infection_rate=1, infectious_period=given)
    assert plan.r_before == pytest.approx(2 * days)


def test_a_period_may_be_a_column():
    people = pl.DataFrame(
        {"id": [0, 1], "infectious_period": [2, None], "recovery_rate": [None, 2]}
    )
    problem = vaxnet.Problem(nx.path_graph(3), r0=2, people=people, infectious_period=4)
    assert problem.recovery_rate.tolist() == [0.5, 2, 0.25]


def test_one_log_in_dates_and_in_hours_is_one_disease(saved):
    given = ("--disease", "sir", "--in-order", "--infection-rate", 0.5, "--no-backtest")
    logs = (
        (saved(DATED), "--infectious-period", "48h"),
        (saved(BARE, "b.csv"), "--infectious-period", 2, "--time-unit", "h"),
        (saved(BARE, "c.csv"), "--infectious-period", 48),
    )
    hazard = 0.5 / 4 * 2  # One record in four days, for two days.
    for log in logs:
        assert run_json("plan", *log, *given)["r_before"] == pytest.approx(
            2 * hazard / (1 + hazard)
        )


@pytest.mark.parametrize(
    ("since", "until", "contacts"),
    [("2024-03-02", None, 3), (None, "2024-03-02", 2), ("2024-03-02 23:00", "2024-03-03 09:00", 2)],
)
def test_both_ends_of_a_stretch_count_and_a_date_is_its_whole_day(saved, since, until, contacts):
    network = vaxnet.read_network(saved(DATED), since=since, until=until)
    assert (network.contacts, network.people) == (contacts, contacts + 1)
    assert f"Used only the {contacts} records" in network.notes[-1]


def test_a_stay_is_cut_to_the_stretch(saved):
    log = saved(
        "patient,ward,admitted,discharged\na,x,2024-03-01,2024-03-10\nb,x,2024-03-03,2024-03-20\n"
    )
    assert vaxnet.read_network(
        log, since="2024-03-05", until="2024-03-07"
    ).spectral_radius == pytest.approx(3)


def test_a_plan_keeps_its_stretch_but_the_next_one_does_not(saved, tmp_path):
    log, plan = saved(BARE), tmp_path / "plan.json"
    run("plan", log, "--r0", 2, "--until", 48, "--no-backtest", "-o", plan)
    assert json.loads(plan.read_text())["format_version"] == 3
    assert run_json("verify", log, plan)["lower_bound"] is not None
    assert [run_json("plan", log, way, plan)["contacts"] for way in ("--like", "--after")] == [3, 4]


def test_a_pooled_plan_and_one_in_order_convert_their_rates(saved):
    log = saved(DATED)
    pooled = vaxnet.plan(vaxnet.Problem(log, disease="sir", r0=1.2))
    ordered = vaxnet.Problem(log, like=pooled, in_order=True)
    assert (ordered.r_before, ordered.warnings) == (pytest.approx(1.2), ())
    plan = vaxnet.plan(ordered)
    assert vaxnet.verify(log, plan).lower_bound is not None
    swapped = saved(
        DATED.replace("a,b", "x").replace("c,d", "a,b").replace("x", "c,d"), "other.csv"
    )
    assert "network differs" in vaxnet.verify(swapped, plan).notes[0]


@pytest.mark.parametrize(
    ("log", "options", "words"),
    [
        (BARE, ("--delay", 7), "--delay needs a disease that people catch once"),
        (BARE, ("--in-order",), "--in-order needs a disease that people catch once"),
        (BARE, ("--horizon", 7), "--horizon needs a disease that people catch once"),
        ("from,to\na,b\n", ("--disease", "sir", "--in-order"), "--in-order needs the time of each"),
        ("from,to\na,b\n", ("--since", 3), "--since needs the time of each contact"),
        (
            BARE,
            ("--disease", "sir", "--delay", "7d"),
            "whose unit is not known. Say what they count",
        ),
        (BARE, ("--time-unit", "moon"), "cannot be 'moon'. Give s, min, h, d or w"),
        (DATED, ("--infectious-period", "3m"), "is a length of time, and cannot be '3m'"),
        (DATED, ("--infectious-period", 0), "--infectious-period must be a finite number, above 0"),
        (DATED, ("--infectious-period", 3, "--recovery-rate", 1), "Give only one of the two"),
        (DATED, ("--since", "2024-03-04", "--until", "2024-03-02"), "give the earlier time first"),
        (DATED, ("--since", 5), "is not like those in the log"),
        (DATED, ("--disease", "sir", "--in-order", "--unweighted"), "follows each record"),
        (DATED, ("--disease", "sir", "--delay", -1), "--delay must be a finite number, 0 or more"),
        (DATED, ("--disease", "sir", "--horizon", 0), "--horizon must be above 0"),
        (DATED, ("--disease", "sir", "--doses-per-day", "few"), "such as 0.2%, not 'few'"),
        (DATED, ("--disease", "sir", "--doses-per-day", 0), "must be a number above 0"),
    ],
)
def test_what_does_not_fit_gets_its_cause_and_remedy(saved, log, options, words):
    assert words in run("plan", saved(log), "--r0", 0.5, *options, code=2).output


def test_a_long_log_and_people_who_have_left_get_warnings(saved):
    rows = [f"{a},{b},2021-01-0{k + 1}" for k, (a, b) in enumerate(nx.complete_graph(4).edges)]
    log = saved("\n".join(["from,to,date", *rows, "7,8,2022-06-01", "8,9,2022-06-02"]))
    long, gone = run_json("plan", log, "--r0", 2)["warnings"]
    assert "about 52 infectious periods" in long
    assert "chosen were last seen 512 days or more before the log ends" in gone
    assert all("--since" in each and "--in-order" in each for each in (long, gone))
    assert run_json("plan", log, "--r0", 2, "--since", "2022-01-01")["warnings"] == []
    late = run_json("simulate", log, "--r0", 1, "--disease", "sir", "--in-order", "--first-case", 7)
    assert "'7' has no contact until long after that" in late["warnings"][0]


def test_no_sentence_has_a_bare_time(saved):
    assert (
        "records in the first 50% of the log's time"
        in run("backtest", saved(BARE), "--r0", 1).stdout
    )
    assert (
        "before day 2 of the log"
        in run("backtest", saved(BARE), "--r0", 1, "--time-unit", "h").stdout
    )
    unix = saved("time,from,to\n1709283600,a,b\n1709370000,b,c\n", "unix.csv")
    assert (
        "before 2024-03-02 09:00:00" in run("backtest", unix, "--r0", 1, "--time-unit", "s").stdout
    )
    assert run_json("inspect", unix, "--time-unit", "s", "--since", "2024-03-02")["contacts"] == 1
    assert "to day 200" in run("simulate", PLANS / "contacts.csv", "--r0", 1, "--runs", 2).stdout


def test_one_way_chains_are_pointed_to_the_question_that_fits(saved):
    log = saved("from,to\n" + "".join(f"{a},{b}\n" for a in "12" for b in "345") + "0,1\n0,2\n")
    printed = run("plan", log, "--directed", "--r0", 2).stdout
    assert "No vaccination is needed" not in printed
    assert "--minimize infections" in printed
    assert (
        "--minimize infections"
        in run("plan", log, "--directed", "--r0", 2, "--disease", "sir", code=2).output
    )
    asked = ("--disease", "sir", "--attack-rate", "50%", "--budget", 2, "--minimize", "infections")
    plan = run_json("plan", log, "--directed", *asked, "--first-case", 0, "--method", "ring")
    assert plan["r_after"] == 0 < plan["expected_infections"] < plan["expected_infections_without"]
