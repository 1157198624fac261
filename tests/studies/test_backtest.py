import datetime as dt

import networkx as nx
import numpy as np
import polars as pl
import pytest
from helpers.command import run, run_json
from helpers.data import brief, quick_first, thorough
from helpers.immune_oracles import chances
from helpers.oracles import pairs, radius

import vaxnet
from vaxnet.io.contacts.logs import split_log

pytestmark = brief

PEOPLE = 30


@pytest.fixture(scope="module")
def log():
    """Twenty steps, in whose second half two newcomers appear and other people are busy."""
    random, rows = np.random.default_rng(0), []
    early, late = random.gamma(2, 1, (2, PEOPLE))
    early[-2:] = 0
    for step in range(20):
        pace = early if step < 10 else early + late
        rows += [(step, *random.choice(PEOPLE, 2, False, pace / pace.sum())) for _ in range(30)]
    return pl.DataFrame(rows, ["time", "from", "to"], orient="row")


def r_of(problem, ids):
    left = np.array([0.2 if person in ids else 1 for person in problem.network.ids])[:, None]
    if problem.disease == "sir":
        return radius(left * chances(problem))
    return radius(left * problem.infection_rate[0] / 0.1 * problem.network.to_scipy().toarray().T)


@pytest.mark.parametrize("disease", ["sis", "sir"])
@pytest.mark.parametrize("directed", [False, True])
def test_a_backtest_equals_one_done_by_hand(log, disease, directed):
    def problem(records):
        network = vaxnet.read_network(records, directed=directed)
        return vaxnet.Problem(network, r0=2, disease=disease)

    found = vaxnet.backtest(problem(log))
    earlier, later = problem(log.filter(log["time"] < 10)), problem(log.filter(log["time"] >= 10))
    assert (found.split, found.newcomers) == (10, 2)
    assert found.vaccinated == vaxnet.plan(earlier).cost
    assert found.r_planned == pytest.approx(r_of(earlier, found.plan.vaccinated))
    assert found.r_later == pytest.approx(r_of(later, found.plan.vaccinated))
    order = found.plan.to_polars()["id"].to_list()
    assert (
        r_of(later, order[: found.doses_needed]) <= 1 < r_of(later, order[: found.doses_needed - 1])
    )
    for point in found.points:
        assert point.r_later == pytest.approx(r_of(later, order[: min(point.doses, 28)]))
    links = earlier.network.to_scipy()
    busiest = np.argsort(-(links.sum(0) + links.sum(1)), kind="stable")[: found.vaccinated]
    degree, random, hindsight = (
        found.baselines[name] for name in ("degree", "random", "hindsight")
    )
    assert degree.r_later == pytest.approx(r_of(later, [earlier.network.ids[i] for i in busiest]))
    assert hindsight.r_later == pytest.approx(vaxnet.plan(later, budget=found.vaccinated).r_after)
    assert hindsight.r_later <= found.r_later < random.r_later < 2
    if disease == "sir":
        runs = vaxnet.simulate(later, found.plan.vaccinated, runs=20_000)
        assert found.infections_later == pytest.approx(runs.infections, rel=0.05)
        assert found.infections_later < random.infections_later


def test_a_list_that_runs_out_and_rates_that_are_not_scaled(log):
    clique = pl.DataFrame(
        [(19, a, b) for a in (50, 51) for b in (52, 53)] * 40, log.schema, orient="row"
    )
    assert (
        vaxnet.backtest(vaxnet.Problem(pl.concat([log, clique]), r0=2), split=10).doses_needed
        is None
    )
    found = vaxnet.backtest(vaxnet.Problem(log, infection_rate=0.01, recovery_rate=0.1))
    assert found.plan.infection_rate.max() == 0.01
    assert "give r0=" in found.warnings[0]


START = dt.datetime(2024, 2, 5)


@pytest.mark.parametrize(
    ("form", "hours", "split"),
    [
        ("%Y-%m-%d", 24, "2024-02-15"),
        ("%d/%m/%Y", 24, "2024-02-15"),
        ("%m/%d/%y", 24, "2024-02-15"),
        ("%d.%m.%Y %H:%M", 3, "2024-02-06 06:00:00"),
        ("%d %b %Y", 72, "2024-03-06"),
        ("%Y-%m-%dT%H:%M:%S+02:00", 1, "2024-02-05 08:00:00"),
        ("%Y-%m-%d %I:%M %p", 2, "2024-02-05 20:00:00"),
        ("%H:%M:%S", 1, "10:00:00"),
    ],
)
@thorough
def test_times_may_be_dates(log, form, hours, split, saved):
    def written(step):
        return (START + dt.timedelta(hours=hours * step)).strftime(form)

    dated = log.with_columns(time=pl.Series(list(map(written, log["time"]))))
    problem, plain = vaxnet.Problem(saved(dated.write_csv()), r0=2), vaxnet.Problem(log, r0=2)
    found = vaxnet.backtest(problem)
    assert (found.split, found.r_later) == (split, vaxnet.backtest(plain).r_later)
    assert vaxnet.backtest(problem, split=split).r_later == found.r_later
    assert (
        vaxnet.backtest(problem, split=written(13)).r_later
        == vaxnet.backtest(plain, split=13).r_later
    )


def test_a_day_and_a_time_of_day_in_two_columns(log):
    days = pl.date(2024, 2, 1 + pl.col("time") // 4).cast(pl.String)
    table = log.select(
        pl.format("{}:30", 8 + pl.col("time") % 4).alias("time"), "from", "to", date=days
    )
    assert vaxnet.backtest(vaxnet.Problem(table, r0=2)).split == "2024-02-03 10:30:00"


@pytest.mark.parametrize(
    ("times", "options", "words"),
    [
        (None, [], "--time-column"),
        ([5, 5, 5], [], "the same time"),
        ([1, 2, 3], ["--split", 1], "no contacts before it. The log runs from 1 to 3"),
        ([1, 2, 3], ["--split", 3.5], "no contacts after it"),
        ([1, 2, 3], ["--split", "2024-01-01"], "not like those in the log"),
        (["2024-01-01", "2024-01-02", "2024-01-03"], ["--split", 2], "not like those"),
        ([1, "", 3], [], "line 3: the time in column 'time' is empty"),
        (
            ["2024-01-01", "2024-02-31", "2024-01-03"],
            [],
            "line 3: the time in column 'time' is '20",
        ),
        (["01/02/2024", "02/02/2024", "03/02/2024"], [], "whether the day or the month"),
    ],
)
def test_a_log_that_cannot_be_split(saved, times, options, words):
    rows = ["from,to", "a,b", "b,c", "c,a"]
    if times:
        rows = [f"{time},{row}" for time, row in zip(["time", *times], rows, strict=True)]
    path = saved("\n".join(rows))
    assert words in run("backtest", path, "--r0", 2, *options, code=2).stderr
    notes = run_json("plan", path, "--r0", 2)["notes"]
    assert len(notes) == (times is not None)
    assert options or not times or words in notes[0]


@thorough
def test_a_plan_for_a_log_carries_an_estimate(ward, tmp_path):
    options = (ward[0], "--disease", "sir", "--r0", 2.4)
    [note] = run_json("plan", *options, "-o", tmp_path / "report.html")["notes"]
    found = run_json("backtest", *options)
    assert note.startswith("An estimate, not a proof")
    for text in (note, (tmp_path / "report.html").read_text()):
        assert f"{found['vaccinated']} doses left R at {found['r_later']:.3g}" in text
    assert run_json("plan", *options, "--no-backtest")["notes"] == []
    assert "For lack of time" in run_json("plan", *options, "--time-limit", 0)["notes"][-1]
    assert "lowest reachable" in run("backtest", ward[0], "--r0", 6, code=3).stderr


@pytest.mark.parametrize(
    "rows",
    [
        "person,room,start,end\na,x,0,10\nb,x,0,10\nc,y,8,10\nd,y,0,10\n",
        "from,to,start,end\na,b,0,10\nc,d,8,10\n",
    ],
)
def test_a_contact_that_spans_the_split_is_shared_between_the_parts(saved, rows):
    network = vaxnet.read_network(saved(rows), **({"place_column": 2} if "room" in rows else {}))
    halves = split_log(network, 4)
    assert pairs(halves.earlier) == {("a", "b"): 4}
    assert pairs(halves.later) == {("a", "b"): 6, ("c", "d"): 2}
    assert split_log(network, None).split == 6


@pytest.mark.parametrize(
    "question", quick_first(0, [{}, {"budget": 4, "minimize": "infections", "initial": 0.1}])
)
def test_people_who_appear_only_later_have_no_bearing_on_the_plan(log, question):
    strangers = pl.when(pl.col("time") >= 10).then(100).otherwise(0)
    renamed = log.with_columns(pl.col("from", "to") + strangers)
    same, half_new = (
        vaxnet.backtest(vaxnet.Problem(each, disease="sir", attack_rate=0.4), split=10, **question)
        for each in (log, renamed)
    )
    assert (half_new.newcomers, half_new.r_later) == (PEOPLE, half_new.baselines["none"].r_later)
    assert half_new.vaccinated == same.vaccinated > 0
    assert half_new.r_planned == pytest.approx(same.r_planned)
    assert half_new.infections_planned == pytest.approx(same.infections_planned)


@pytest.mark.parametrize(("name", "options"), [("time", {}), ("Day", {"time_column": "day"})])
def test_a_graph_whose_edges_have_times_is_a_log(log, name, options):
    graph = nx.MultiGraph(
        [(a, b, {name: step, "weight": 1 + step % 2}) for step, a, b in log.rows()]
    )
    ours = vaxnet.backtest(vaxnet.Problem(vaxnet.read_network(graph, **options), r0=2))
    theirs = vaxnet.backtest(vaxnet.Problem(log.with_columns(weight=1 + log["time"] % 2), r0=2))
    assert (ours.split, ours.vaccinated, ours.newcomers) == (10, theirs.vaccinated, 2)
    assert ours.baselines["degree"].r_later == pytest.approx(theirs.baselines["degree"].r_later)
