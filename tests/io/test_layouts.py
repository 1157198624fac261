"""One known set of stays, and one of movements, in every layout that people keep them in."""

import datetime as dt
import itertools
import json
import re
from collections import Counter

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers.command import run, run_json
from helpers.data import quick_first, real, rows_of
from helpers.files import read
from helpers.oracles import pairs

import vaxnet
from vaxnet import limits

OPENING = dt.date(2031, 3, 13)
WARDS = ["Aspen", "Birch", "Cedar", "Damson"]


def day(number):
    return str(OPENING + dt.timedelta(days=int(number)))


def histories(seed):
    """Each patient goes through up to three wards, and is in two on the day of a move."""
    random = np.random.default_rng(seed)
    rows = []
    for patient in range(random.integers(12, 30)):
        start = random.integers(12)
        for ward in random.permutation(WARDS)[: random.integers(1, 4) if patient else 3]:
            end = start + random.integers(1, 7)
            rows.append((f"k{patient + 11}", str(ward), int(start), int(end)))
            start = end
    return pd.DataFrame(rows, columns=["patient", "ward", "start", "end"])


def days_shared(stays, through=1):
    present = {(p, w, d) for p, w, a, b in stays.itertuples(False) for d in range(a, b + through)}
    together = itertools.permutations(present, 2)
    return Counter((a[0], b[0]) for a, b in together if a[1:] == b[1:] and a[0] < b[0])


def dated(stays):
    return stays.assign(start=stays.start.map(day), end=stays.end.map(day))


def neighbour(stays, step, otherwise):
    return stays.groupby("patient").ward.shift(step).fillna(otherwise)


def across(stays):
    wide = (
        dated(stays)
        .assign(n=stays.groupby("patient").cumcount() + 1)
        .pivot(index="patient", columns="n")
    )
    names = [(field, n) for n in (1, 2, 3) for field in ("ward", "start", "end")]
    return wide[names].set_axis([f"{field}_{n}" for field, n in names], axis=1).reset_index()


def events(stays, words):
    """Arriving, moving and leaving. With two words, a move is one of each."""
    rows = []
    for (patient, ward, start, end), before, after in zip(
        stays.itertuples(False), neighbour(stays, 1, ""), neighbour(stays, -1, ""), strict=True
    ):
        rows.append((patient, words[bool(before) and len(words) - 2], ward, day(start)))
        rows += [(patient, words[-1], ward, day(end))] * (len(words) == 2 or not after)
    frame = pd.DataFrame(rows, columns=["patient", "event", "ward", "date"])
    return frame.sort_values("date", kind="stable")


def calendar(stays):
    cells = {(p, d): w for p, w, a, b in stays.itertuples(False) for d in range(a, b)}
    return pd.Series(cells).unstack().rename(columns=day).rename_axis("patient").reset_index()


def still_in(stays, word):
    """Those who are there on the last day have no end. The first of them keeps it."""
    last = stays.index[stays.end == stays.end.max()]
    extra = pd.DataFrame(
        [("k9", "Aspen", day(3), word), ("k8", "Birch", day(5), word)], columns=stays.columns
    )
    truth = pd.DataFrame([("k9", "Aspen", 3), ("k8", "Birch", 5)], columns=stays.columns[:3])
    truth = pd.concat([stays, truth.assign(end=stays.end[last[0]])])
    return pd.concat([dated(stays), extra]), days_shared(truth)


def stay_layouts(stays):
    truth, plain = days_shared(stays), dated(stays)
    site = stays.patient.map(lambda name: ["North", "South"][int(name[1:]) % 2])
    gone = plain.groupby("patient").tail(1).assign(ward="Home", start=lambda t: t.end, end="")
    moves = plain.rename(columns={"ward": "from_ward"}).assign(
        to_ward=neighbour(stays, -1, "Discharge")
    )
    arrivals = plain.rename(columns={"ward": "curr_unit"}).assign(prev_unit=neighbour(stays, 1, ""))
    steps = pd.concat([arrivals, moves.groupby("patient").tail(1).pipe(
        lambda t: t.assign(prev_unit=t.from_ward, curr_unit="Discharge", start=t.end)
    )]).sort_index(kind="stable")  # fmt: skip
    return {
        "plain": (plain, truth),
        "with traits": (
            plain.assign(sex=site.map({"North": "F", "South": "M"}), age=stays.index + 40),
            truth,
        ),
        "across": (across(stays), truth),
        "moves": (moves, truth),
        "arrivals": (arrivals, truth),
        "steps": (
            steps[["patient", "prev_unit", "curr_unit", "start"]].set_axis(
                ["patient", "from_ward", "to_ward", "date"], axis=1
            ),
            truth,
        ),
        "events": (events(stays, ["admit", "transfer", "discharge"]), truth),
        "in and out": (events(stays, ["IN", "OUT"]), truth),
        "in before out": (events(stays, ["IN", "OUT"]).sort_values(["date", "event"]), truth),
        "events in other words": (events(stays, ["opname", "verplaatsing", "einde"]), truth),
        "a length": (plain.drop(columns="end").assign(days=stays.end - stays.start + 1), truth),
        "nights": (plain.drop(columns="end").assign(nights=stays.end - stays.start), truth),
        "a word for no end": still_in(stays, "still in"),
        "a date for no end": still_in(stays, "9999-12-31"),
        "home": (pd.concat([plain, gone]), truth),
        "two spellings": (
            plain.assign(ward=stays.ward.where(stays.index % 3 > 0, stays.ward.str.upper())),
            truth,
        ),
        "code and name": (plain.assign(ward_code=stays.ward.str[:2]), truth),
        "two sites": (
            plain.assign(hospital=site),
            days_shared(stays.assign(ward=site + stays.ward)),
        ),
        "a calendar": (calendar(stays), days_shared(stays, 0)),
        "a calendar on its side": (
            calendar(stays).set_index("patient").T.reset_index(names="date"),
            days_shared(stays, 0),
        ),
    }


def movement_layouts(seed):
    """Farms trade, and two slaughterhouses only receive."""
    random = np.random.default_rng(seed)
    farms = random.permutation(np.arange(101, 113))
    rows = [
        (day(k // 3), a, random.choice([b, 901, 902]), random.integers(2, 90))
        for k, (a, b) in enumerate(random.choice(farms, 2, replace=False) for _ in range(90))
    ]
    frame = pd.DataFrame(rows, columns=["date", "from", "to", "animals"])
    truth = Counter()
    for _, a, b, count in rows:
        truth[str(a), str(b)] += count
    births = pd.DataFrame({"date": day(0), "from": 0, "to": farms, "animals": 1})
    return {
        "plain": (frame, truth),
        "origin and destination": (
            frame.set_axis(["date", "origin", "destination", "head"], axis=1),
            truth,
        ),
        "over a period": (
            frame.assign(date_end=day(40)).rename(
                columns={"date": "date_start", "animals": "trips"}
            ),
            truth,
        ),
        "with births": (pd.concat([births, frame]), truth),
    }


def nonsense(frame, seed):
    """Dates and ids in a header are data, and stay."""
    random = np.random.default_rng(seed)
    names = ["".join(random.choice(list("qxzvk"), 6)) for _ in frame]
    data = frame.columns.str.fullmatch(r"\d{4}-.*|k\d+")
    return frame.set_axis(np.where(data, frame.columns, names), axis=1)


def outcome(text, truth, **options):
    try:
        network = read(text, **options)
    except vaxnet.InputError:
        return "refused"
    if pairs(network) == truth:
        return "right, with a warning" if network.warnings else "right"
    return "warned" if network.warnings else f"misread: {network.notes}"


@pytest.mark.parametrize("seed", quick_first(1, range(12)))
def test_every_layout_of_stays_is_read_by_itself(seed):
    layouts = stay_layouts(histories(seed)).items()
    outcomes = {name: outcome(frame.to_csv(index=False), truth) for name, (frame, truth) in layouts}
    assert {name: said for name, said in outcomes.items() if said != "right"} == {}


@pytest.mark.parametrize("seed", quick_first(1, range(12)))
def test_nonsense_names_give_the_truth_a_warning_or_a_refusal(seed):
    outcomes = {
        name: outcome(nonsense(frame, seed).to_csv(index=False), truth)
        for name, (frame, truth) in stay_layouts(histories(seed)).items()
    }
    for name, (frame, truth) in movement_layouts(seed).items():
        for options in ({}, {"directed": True}):
            text = nonsense(frame, seed).to_csv(index=False)
            outcomes[name, *options] = outcome(text, truth, **options)
    assert {name: said for name, said in outcomes.items() if "misread" in said} == {}
    assert all(
        outcomes[name].startswith("right") for name in ("plain", "across", "moves", "a calendar")
    )


@pytest.mark.parametrize("seed", quick_first(1, range(6)))
def test_movements_are_doubted_until_their_direction_is_given(seed):
    for name, (frame, truth) in movement_layouts(seed).items():
        lines = "\n".join(json.dumps(row) for row in frame.to_dict("records"))
        for text in (frame.to_csv(index=False), lines):
            assert "directed=True" in read(text).warnings[-1], name
            assert outcome(text, truth, directed=True).startswith("right"), name


ROSTER = "nurse,ward,Mon,Tue,Wed\na,W,D,N,off\nb,W,D,D,N\nc,W,N,N,N\nd,V,D,N,N\ne,V,AL,N,\n"
CLEAR = {
    "shifts": (ROSTER, {("a", "b"): 1, ("a", "c"): 1, ("b", "c"): 1, ("d", "e"): 1}),
    "ticks": ("name,4 Mar,5 Mar,6 Mar\na,x,,x\nb,x,x,x\nc,,x,\n", {("a", "b"): 2, ("b", "c"): 1}),
    "a row a team": (
        "date,nurse1,nurse2,nurse3\n2024-03-04,a,b,c\n2024-03-05,b,a,\n",
        {("a", "b"): 2, ("a", "c"): 1, ("b", "c"): 1},
    ),
    "numbered partners": (
        "ego,partner\n71,1\n71,2\n72,1\n73,1\n",
        {("71", "71-1"): 1, ("71", "71-2"): 1, ("72", "72-1"): 1, ("73", "73-1"): 1},
    ),
    "one person's household": (
        "id1,household,id2\n1,A,2\n1,A,3\n3,B,2\n3,B,4\n",
        {("1", "2"): 1, ("1", "3"): 1, ("2", "3"): 1, ("3", "4"): 1},
    ),
    "lengths under any name": (
        "date,id1,id2,Begegnung\n2024-03-04,a,b,00:05:00\n2024-03-05,b,c,00:02:00\n",
        {("a", "b"): 5, ("b", "c"): 2},
    ),
    "pandas' header": (
        "0,1\n" + "".join(f"{k},{k + 1}\n" for k in range(21, 27)),
        {(str(k), str(k + 1)): 1 for k in range(21, 27)},
    ),
    "a spreadsheet's days": (
        "patient,ward,admitted,discharged\na,W,45355,45360\nb,W,45360,45362\n",
        {("a", "b"): 1},
    ),
    "stamps": (
        "person,room,start,end\na,R,202403042350,202403050010\nb,R,202403042355,202403050100\n",
        {("a", "b"): 15},
    ),
    "one clock among dates": (
        "patient,ward,in,out\na,W,2024-03-04,2024-03-09\nb,W,2024-03-09,2024-03-12\n"
        "c,X,2024-03-04 10:30,2024-03-05\n",
        {("a", "b"): 1},
    ),
    "midnights in a time zone": (
        "patient,ward,in,out\na,W,2024-03-04T00:00+01:00,2024-03-09T00:00+01:00\nb,W,2024-03-09T00:00+01:00,2024-04-02T00:00+02:00\n",
        {("a", "b"): 1},
    ),
    "an open stay ends with the next": (
        "patient,ward,start,end\na,W,0,\na,V,4,9\nb,W,1,9\n",
        {("a", "b"): 3},
    ),
    "a list of JSON objects": ('[{"id1": "a", "id2": "b", "minutes": 5}]', {("a", "b"): 5}),
    "DOT's lists": ("graph { a_ -- b, c; d, e -- a_ }", {("a_", k): 1 for k in "bcde"}),
    "strict DOT": ("strict graph { a -- b [weight=2]; b -- a [weight=3] }", {("a", "b"): 3}),
    "DOT's long ids": ('graph { "a\\\nb" -- "c" + "d" }', {("ab", "cd"): 1}),
    "a subgraph used again": (
        ("graph { subgraph s { a } subgraph s { b } -- c }"),
        {("a", "c"): 1, ("b", "c"): 1},
    ),
    "flat Cytoscape": (
        '{"elements": [{"data": {"id": "a"}}, '
        '{"data": {"id": "x", "source": "a", "target": "b"}}]}',
        {("a", "b"): 1},
    ),
}


@pytest.mark.parametrize("name", CLEAR)
def test_a_clear_file_is_read_with_no_warning(name):
    content, expected = CLEAR[name]
    assert outcome(content, expected) == "right"


RING = "".join(f"F{k},F{k % 9 + 1}\n" for k in range(1, 10))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("from,to\n" + RING + "F1,Discharge\n", 'missing="Discharge"'),
        ("from,to\n" + RING + "".join(f"F{k},Markt\n" for k in range(1, 10)), 'missing="Markt"'),
        ("from,to\n" + "".join(f"{k},0\n{k},{k + 1}\n" for k in range(1, 30)), 'missing="0"'),
        ("id1,id2,zeuge\na,b,c\nb,c,a\nc,d,b\nd,a,\n", 'to_column="id2,zeuge"'),
        (
            "id1,id2,von,bis\na,b,2024-03-04 09:00,2024-03-04 09:30\n"
            "b,c,2024-03-04 10:00,2024-03-04 10:05\n",
            'end_column="bis"',
        ),
        (
            "patient,ward,start,end\na,W,1900-01-01,2024-03-05\nb,W,2024-03-04,2024-03-06\n",
            "124 years",
        ),
        ("patient,ward,date,dagen\na,W,2024-03-04,3\nb,W,2024-03-04,2\n", 'weight_column="dagen"'),
        ("patient,ward,date\n" + "".join(f"p{k},W,{day(k)}\n" for k in range(9)), 'kind="events"'),
        ("from;to;weight\na;b;457.500\nb;c;12.250\n", "marks thousands"),
    ],
)
def test_a_sign_of_misreading_is_named(content, words):
    assert words in " ".join(read(content).warnings)


def test_a_handful_of_people_for_many_rows_is_doubted():
    moves = stay_layouts(histories(0))["moves"][0].sample(frac=1, random_state=0)
    frame = moves[["patient", "from_ward", "to_ward"]].replace("Discharge", "Elm")
    assert 'from_column="patient"' in " ".join(read(frame.to_csv(index=False)).warnings)


@pytest.mark.parametrize("degrees", [False, True])
def test_positions_meet_within_a_distance(degrees):
    random = np.random.default_rng(0)
    x, y = random.uniform(0, 200, (2, 6, 20))
    near = np.hypot(x[:, None] - x, y[:, None] - y) <= 50
    truth = {(f"c{i}", f"c{j}"): n for (i, j), n in np.ndenumerate(near.sum(axis=2)) if n and i < j}
    hours = np.datetime64("2024-03-04T00:30") + 3_600 * np.arange(20) * np.timedelta64(1, "s")
    times = hours + random.integers(-90, 90, (6, 20)) * np.timedelta64(1, "s")
    metre = 180 / np.pi / 6_371_008.8
    axes = {"lat": 60 + y * metre, "lon": 10 + x * metre / 0.5} if degrees else {"x": x, "y": y}
    frame = pd.DataFrame(
        {"collar": np.repeat([f"c{k}" for k in range(6)], 20), "time": times.ravel()}
        | {name: values.ravel() for name, values in axes.items()}
    )
    assert outcome(frame.to_csv(index=False), truth, within="50m") == "right"
    with pytest.raises(vaxnet.InputError, match='within="50m"'):
        read(frame.to_csv(index=False))


def test_farms_without_times_meet_once(saved, tmp_path, monkeypatch):
    farms = saved("farm,lat,lon\na,0,179.995\nb,0,-179.995\nc,0,0\nd,0.02,0\n")
    assert pairs(vaxnet.read_network(farms, within="2km")) == {("a", "b"): 1}
    assert vaxnet.read_network(farms, within="0.021deg").contacts == 2
    run("plan", farms, "--within", "3km", "--r0", 2, "-o", tmp_path / "plan.json")
    assert run_json("verify", farms, tmp_path / "plan.json")["lower_bound"] == 2
    assert "such as 50" in run("inspect", farms, "--within", "near", code=2).stderr
    monkeypatch.setattr(limits, "memory", lambda: 10**9)
    crowd = pl.DataFrame({"id": range(20_000), "x": np.arange(20_000) / 7, "y": 0.5})
    with pytest.raises(vaxnet.InputError, match="a shorter within="):
        vaxnet.read_network(crowd, within=2_500)


def test_dot_keeps_node_defaults_and_refuses_what_would_not_fit():
    network = read("graph { node [cost=9]; a; node [cost=2]; a -- b }")
    assert vaxnet.plan(vaxnet.Problem(network, r0=2)).cost == 2
    names = " ".join(f"n{k}" for k in range(60_000))
    with pytest.raises(vaxnet.InputError, match="GB of memory"):
        read(f"graph {{ {{{names}}} -- {{{names}}} }}")


def test_inspect_and_plan_show_what_was_understood(saved):
    path = saved(
        "patient,ward,in,out\na,W,2024-03-04,2024-03-09\nb,W,2024-03-07,2024-03-12\nc,W,2024-03-11,2024-03-20\n"
    )
    found = run_json("inspect", path)
    assert found["first_contacts"][0] == {
        "source": "a",
        "target": "b",
        "weight": 3,
        "time": "2024-03-07",
    }
    assert (found["first_time"], found["last_time"]) == ("2024-03-07", "2024-03-12")
    assert found["best_connected"][0] == {"id": "b", "contacts": 2}
    assert re.search(r"a +b +3 +2024-03-07", run("inspect", path).stdout)
    assert "most contacts: 'b' (2)" in run("plan", path, "--r0", 2).stdout


@pytest.mark.parametrize("row", rows_of("../layouts/CASES.tsv"))
def test_the_reference_layouts(row):
    directed = row["direction"] == "directed" or None
    path = real(f"../layouts/{row['file']}")
    if directed and row["options"] == "-":
        assert "directed=True" in vaxnet.read_network(path).warnings[0]
    network = vaxnet.read_network(path, directed=directed)
    assert (network.people, network.contacts) == (int(row["people"]), int(row["contacts"]))
    assert network.spectral_radius == pytest.approx(float(row["spectral_radius"]), abs=1e-4)
