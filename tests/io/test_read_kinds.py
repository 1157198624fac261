"""Line lists, stays, R data and the other kinds of file that outbreak teams have."""

import datetime as dt
import gzip
import io
import itertools
import json
import os
import re
import shlex
import tarfile
from collections import Counter

import igraph
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from helpers.command import run, run_json
from helpers.data import ROOT, thorough
from helpers.files import parquet, read, workbook, zipped
from helpers.oracles import pairs

import vaxnet
from vaxnet import limits
from vaxnet.front.usages import as_flags
from vaxnet.spelling import spelled_by

TRIANGLE = {("a", "b"): 5, ("b", "c"): 2, ("a", "c"): 1}
ONES = dict.fromkeys(TRIANGLE, 1)
NUMBERED = {("1", "2"): 5, ("2", "3"): 2, ("1", "3"): 1}
CHAIN = {("c1", "c2"): 1, ("c1", "c3"): 1, ("c3", "c4"): 1}
DAMAGES = int(os.environ.get("VAXNET_DRAWS", 500))
R_DATA = ROOT / "tests" / "io" / "r" / "sample.rda"  # Made by make.R beside it.

CLEAR = {
    "an infector and NA": (
        "case_id,infector,weight_kg\nc1,NA,70\nc2,c1,9\nc3,c1,55\nc4,c3,61\n",
        CHAIN,
    ),
    "unknown infectors": (
        "Case,Infected by,n_contacts\nc1,unknown,3\nc2,c1,0\nc3,c1,5\nc4,c3,1\n",
        CHAIN,
    ),
    "a source": (
        "id,source,onset\nc1,?,2020-01-01\nc2,c1,2020-01-04\nc3,c1,2020-01-05\nc4,c3,2020-01-09\n",
        CHAIN,
    ),
    "unknown names": ("kode,kota,dari\nc1,A,\nc2,B,c1\nc3,A,c1\nc4,A,c3\n", CHAIN),
    "ids in a cell": ("case,contacts\nc1,c2; c3\nc3,c4\n", CHAIN),
    "a Python list": ("id,contacts\nc1,\"['c2', 'c3']\"\nc3,['c4']\nc4,[]\n", CHAIN),
    "ids with spaces between": ("id,linked\nc1,c2 c3\nc2,\nc3,c4\nc4,\n", CHAIN),
    "contact columns": ("case,age,contact_1,contact_2\nc1,30,c2,c3\nc3,8,c4,\n", CHAIN),
    "infector columns": ("case,infector1,infector2\nc1,,\nc2,,c1\nc3,c1,c4\nc4,,\n", CHAIN),
    "names beside ids": (
        "from_id,to_id,from_name,to_name\nc1,c2,A,B\nc1,c3,A,C\nc3,c4,C,B\n",
        CHAIN,
    ),
    "a place beside people": ("person1,person2,room\nc1,c2,x\nc1,c3,x\nc3,c4,y\n", CHAIN),
    "a flag and a row number": (
        "no,p1,p2,indoors\n1,c1,c2,1\n2,c1,c3,0\n3,c3,c4,1\n4,c1,c2,1\n",
        CHAIN,
    ),
    "a sentence": (
        "case,link,why\nc1,c2,home\nc1,c3,Came from abroad\nc3,c4,Went to a wedding\n",
        CHAIN,
    ),
    "patients and staff": (
        "patient,nurse\n1,1\n2,1\n",
        {("nurse_1", "patient_1"): 1, ("nurse_1", "patient_2"): 1},
    ),
    "hours and minutes": ("from,to,duration\na,b,0:05:00\nb,c,00:02:00\na,c,0:01\n", TRIANGLE),
    "durations in words": ("from,to,length\na,b,5 min\nb,c,PT2M\na,c,0 days 00:01:00\n", TRIANGLE),
    "a night's start and end": (
        "from,to,date,start,end\na,b,2024-01-01,23:58,00:03\nb,c,2024-01-02,9:00,9:02\na,c,2024-01-02,9:00,9:01\n",
        TRIANGLE,
    ),
    "steps": ("id1,id2,begin,stop\na,b,0,5\nb,c,7,9\na,c,3,4\n", TRIANGLE),
    "units under unknown names": ("Giver,Taker,Minutes\n,,min\na,b,5\nb,c,2\na,c,1\n", TRIANGLE),
    "R's own names": (
        '"","V1","V2","V3"\n"1","a","b",5\n"2","b","c",2\n"3","a","c",1\n"4","a","a",1\n',
        TRIANGLE,
    ),
    "pandas' own names": ("0,1,2\na,b,5\nb,c,2\na,c,1\n", TRIANGLE),
    "a ragged triangle": (",a,b,c\na\nb,5\nc,1,2\n", TRIANGLE),
    "a triangle with dashes": ("who,a,b,c\na,-,5,1\nb,,-,2\nc,,,-\n", TRIANGLE),
    "a bare triangle": ("0\n5 0\n1 2 0\n", NUMBERED),
    "R's table": ('"a" "b" "c"\n"a" 0 5 1\n"b" 5 0 2\n"c" 1 2 0\n', TRIANGLE),
    "R's X": ('"","X1","X2","X3"\n"1",0,5,1\n"2",5,0,2\n"3",1,2,0\n', NUMBERED),
    "R's points": ('"","A.b","C.d"\n"A b",0,2\n"C-d",2,0\n', {("A b", "C-d"): 2}),
    "NetworkX with tabs": (
        "a b\tc\t{'weight': 2.5}\nc\td\t{}\n",
        {("a b", "c"): 2.5, ("c", "d"): 1},
    ),
    "an adjacency list": ("# made by hand\na b c\nb c\nc\n", ONES),
    "one that is padded": ("1,2,3\n2,3,\n3,,\n4,,\n", dict.fromkeys(NUMBERED, 1)),
    "one with colons": ("a: b, c\nb: c\nc:\n", ONES),
    "a multiline one": (
        "a 2\nb {'weight': 5}\nc {'weight': 1}\nb 1\nc {'weight': 2}\nc 0\n",
        TRIANGLE,
    ),
    "SIF": ("a pp b c\nb pp c\n", ONES),
    "LGL": ("# a\nb 5\nc 1\n# b\nc 2\n", TRIANGLE),
    "DOT": (
        '/* x */ strict graph "G" { rankdir=LR; edge [weight=1]\n'
        ' a -- {c}; a:n -- "b" [weight=5, color=red]\n'
        ' subgraph s { b -- c [weight="2"] } }',
        TRIANGLE,
    ),
    "DL, half": (
        "dl n=3 format=lowerhalf diagonal=absent\nlabels:\na,b,c\ndata:\n5\n1 2\n",
        TRIANGLE,
    ),
    "DL, embedded": (
        "DL N = 3\nlabels embedded\ndata:\na b c\na 0 5 1\nb 5 0 2\nc 1 2 0\n",
        TRIANGLE,
    ),
    "node-link": (json.dumps(nx.node_link_data(nx.complete_graph("abc"), edges="links")), ONES),
    "adjacency data": (json.dumps(nx.adjacency_data(nx.complete_graph("abc"))), ONES),
    "Cytoscape": (json.dumps(nx.cytoscape_data(nx.complete_graph("abc"))), ONES),
    "D3": (
        '{"nodes": [{"name": "a"}, {"name": "b"}], '
        '"links": [{"source": 0, "target": 1, "value": 3}]}',
        {("a", "b"): 3},
    ),
    "JSON lists": ('{"a": ["b", "c"], "b": ["c"]}', ONES),
    "Fortran's numbers": (
        "%%MatrixMarket matrix coordinate integer symmetric\n3 3 3\n2 1 0.5D+01\n3 2 2.0\n3 1 1\n",
        NUMBERED,
    ),
    "both triangles": (
        "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n2 1 3\n1 2 3\n",
        {("1", "2"): 3},
    ),
    "Pajek's quotes": ("*Vertices 2\n1 'Ann Lee'\n2 'Bo'\n*Edges\n1 2\n", {("Ann Lee", "Bo"): 1}),
    "bytes": (parquet(pl.DataFrame({"from": [b"ann"], "to": [b"\xff\x01"]})), {("ann", "ff01"): 1}),
    "long integers": (
        parquet(
            pl.DataFrame({"from": [10**30], "to": [1]}, dict.fromkeys(("from", "to"), pl.Int128))
        ),
        {("1", str(10**30)): 1},
    ),
    "rooms": ("person,room\na,x\nb,x\nc,y\nb,y\na,z\nb,z\n", {("a", "b"): 2, ("b", "c"): 1}),
    "a roster": (
        "date,shift,ward,nurse\n2024-01-01,day,W,a\n2024-01-01,day,W,b\n2024-01-01,night,W,c\n2024-01-02,day,W,c\n2024-01-02,day,W,a\n",
        {("a", "b"): 1, ("a", "c"): 1},
    ),
    "stays by the day": (
        "stay_id,patient_id,ward,admitted,discharged\n1,a,W,20240130,20240203\n2,b,W,20240120,\n3,c,W,20240204,20240205\n4,a,V,20240204,20240204\n5,c,V,20240201,20240204\n",
        TRIANGLE,
    ),
    "stays in a workbook": (
        workbook(
            [
                ["Patient", "Bay", "Day", "In", "Out"],
                ["a", 1, dt.date(2024, 1, 1), dt.time(8), dt.time(9)],
                ["b", 1, dt.date(2024, 1, 1), dt.time(8, 55), dt.time(10)],
                ["c", 1, dt.date(2024, 1, 2), dt.time(8), dt.time(9)],
            ]
        ),
        {("a", "b"): 5},
    ),
    "stays in steps": ("patient,ward,from,to\na,W,0,6\nb,W,1,9\nc,W,7,20\na,W,19,30\n", TRIANGLE),
    "a person by a group": ("person,g1,g2\na,1,\nb,1,1\nc,0,1\n", {("a", "b"): 1, ("b", "c"): 1}),
    "a group by a person": (
        "event,a,b,c\n1,1,1,0\n2,0,1,1\n3,1,1,0\n4,0,0,1\n",
        {("a", "b"): 2, ("b", "c"): 1},
    ),
    "an archive": (
        zipped({"x/gprops.csv": "k,v", "x/edges.csv": "# source, target\na,b\n"}),
        {("a", "b"): 1},
    ),
}


@pytest.mark.parametrize("name", CLEAR)
def test_a_clear_file_is_read_with_no_warning(name):
    content, expected = CLEAR[name]
    network = read(content)
    assert (pairs(network), network.warnings) == (expected, ())


HOUSEHOLDS = {("K-1", "K-2"): 1, ("K-2", "M-1"): 1, ("M-1", "M-2"): 1, ("K-1", "K-3"): 1}
DOUBTFUL = {
    "two parts": (
        "hh1,m1,hh2,m2\nK,1,K,2\nK,2,M,1\nM,1,M,2\nK,1,K,3\n",
        "--from-column hh1+m1 --to-column hh2+m2",
        HOUSEHOLDS,
    ),
    "one household column": (
        "household,from,to\nK,1,2\nM,1,2\nM,2,3\n",
        "--from-column household+from --to-column household+to",
        {("K-1", "K-2"): 1, ("M-1", "M-2"): 1, ("M-2", "M-3"): 1},
    ),
    "two kinds": (
        "cow,bull\n1,1\n2,1\n",
        "--kind two-kinds",
        {("bull_1", "cow_1"): 1, ("bull_1", "cow_2"): 1},
    ),
    "someone called NA": (
        "from,to\nNA,JB\nKL,NA\n",
        "--missing none",
        {("JB", "NA"): 1, ("KL", "NA"): 1},
    ),
    "nobody called NA": ("from,to\nNA,JB\nKL,NA\nJB,KL\n", "--missing NA", {("JB", "KL"): 1}),
    "infector 0": (
        "case,infector\n1,0\n2,1\n3,0\n",
        "--missing none",
        {("0", "1"): 1, ("1", "2"): 1, ("0", "3"): 1},
    ),
    "an imported case": (
        "case,source\nc1,Imported\nc2,c1\n",
        "--missing none",
        {("Imported", "c1"): 1, ("c1", "c2"): 1},
    ),
    "a time that is a length": (
        "a b 00:05:00\nb c 00:02:00\na c 00:01:00\n",
        "--weight-column 3",
        TRIANGLE,
    ),
    "an unknown measure": ("from,to,x\na,b,5\nb,c,2\na,c,1\n", "--weight-column x", TRIANGLE),
    "no measure": ("from,to,x\na,b,5\nb,c,2\na,c,1\n", "--weight-column none", ONES),
    "a weight among cases": (
        "case,infector,weight\nc1,,70\nc2,c1,9\nc3,c1,55\nc4,c3,61\n",
        "--weight-column none",
        CHAIN,
    ),
    "bare spells": (
        "a b 0 5\nb c 7 9\na c 3 4\nc a 4 4\n",
        "--time-column 3 --end-column 4",
        TRIANGLE,
    ),
    "bare places": (
        "a,x\nb,x\nc,x\nd,y\ne,y\nd,y\n",
        "--from-column 1 --place-column 2",
        ONES | {("d", "e"): 1},
    ),
    "two places": (
        "patient,ward,room\na,W,1\nb,W,2\nc,W,1\n",
        "--from-column patient --place-column ward",
        ONES,
    ),
    "a triangle of zeros": (",a,b,c\na,0,5,1\nb,0,0,2\nc,0,0,0\n", "--directed", TRIANGLE),
    "movements": ("origin,destination,animals\na,b,5\nb,c,2\na,c,1\n", "--directed", TRIANGLE),
    "groups as rows": (
        ",a,b,c\nx,1,1,1\ny,0,0,1\nz,0,0,0\nw,0,1,0\n",
        "--kind group-by-person",
        ONES,
    ),
    "several files": (
        zipped({"day 1.csv": "a,b\nb,c\na,c", "day 2.csv": "x,y"}),
        "--member 'day 1.csv'",
        ONES,
    ),
    "missed calls": ("from,to,duration\na,b,-1\nb,c,-1\na,c,9\n", "--unweighted", ONES),
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_a_doubt_is_voiced_and_its_advice_leads_to_the_right_reading(name, saved, tmp_path):
    content, advice, expected = DOUBTFUL[name]
    path = saved(content)
    try:
        with spelled_by(as_flags):
            said = " ".join(vaxnet.read_network(path).warnings)
    except vaxnet.InputError as fault:
        said = str(fault)
    assert advice in said
    run(
        "plan",
        path,
        *shlex.split(advice),
        "--infection-rate",
        0.001,
        "--recovery-rate",
        1,
        "-o",
        tmp_path / "p.json",
    )
    network = vaxnet.Problem(path, like=vaxnet.read_plan(tmp_path / "p.json")).network
    assert (pairs(network), network.warnings) == (expected, ())


def test_a_case_may_be_called_na():
    assert pairs(read("case,infector\nNA,JB\nJB,\nKL,NA\n")) == {("JB", "NA"): 1, ("KL", "NA"): 1}


@pytest.mark.parametrize("seed", range(5))
def test_stays_equal_a_count_of_each_shared_hour(seed):
    random, start = np.random.default_rng(seed), dt.datetime(2024, 2, 27)
    who, where, first, length = random.integers([0, 0, 0, 0], [12, 3, 100, 30], (60, 4)).T.tolist()
    times = [
        [start + dt.timedelta(hours=h) for h in hours]
        for hours in (first, np.add(first, length).tolist())
    ]
    network = vaxnet.read_network(
        pl.DataFrame([who, where, *times], ["patient", "ward", "start", "end"], orient="col")
    )
    present = {
        (p, w, h)
        for p, w, f, n in zip(who, where, first, length, strict=True)
        for h in range(f, f + n)
    }
    hours = Counter(
        (a[0], b[0])
        for a, b in itertools.permutations(present, 2)
        if a[1:] == b[1:] and str(a[0]) < str(b[0])
    )
    assert pairs(network) == {ends: 60 * count for ends, count in hours.items()}
    assert vaxnet.backtest(vaxnet.Problem(network, r0=2)).split.startswith("2024-0")


def test_stays_that_cannot_be_used(monkeypatch):
    with pytest.raises(vaxnet.InputError, match=r"line 3: the end .* before the start"):
        read("patient,ward,in,out\na,W,2024-01-01,2024-01-02\nb,W,2024-01-05,2024-01-03\n")
    monkeypatch.setattr(limits, "memory", lambda: 10**9)
    with pytest.raises(vaxnet.InputError, match=r"4,999,950,000 pairs.*smaller places"):
        vaxnet.read_network(pl.DataFrame({"person": range(100_000), "venue": "stadium"}))


@pytest.mark.parametrize("member", ["meetings", "square", "sparse", "contacts", "stays", "spells"])
def test_r_data(member):
    network = vaxnet.read_network(R_DATA, member=member)
    assert (pairs(network), network.warnings) == (TRIANGLE, ())


@pytest.mark.parametrize("member", ["full", "packed", "by_rows", "clocks", "berlin"])
def test_r_data_in_its_rarer_forms(member):
    network = vaxnet.read_network(R_DATA.with_name("odd.rda"), member=member)
    assert (pairs(network), network.warnings) == (TRIANGLE, ())


def test_r_keeps_sequences_row_names_and_vectors():
    path = R_DATA.with_name("odd.rda")
    assert vaxnet.read_network(path, member="descending").contacts == 9
    members = vaxnet.read_network(path, member="numbered", kind="person-by-group")
    assert pairs(members) == {("101", "205"): 1, ("205", "307"): 1}
    assert vaxnet.groups(np.eye(3), path).groups[1].size == 5_000


def test_a_tar_that_is_cut_in_a_header_is_refused():
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for name, data in (("edges.csv", b"a,b\n"), ("nodes.csv", b"id\na\nc\n")):
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    assert read(packed.getvalue()).people == 3
    with pytest.raises(vaxnet.InputError, match="truncated"):
        read(packed.getvalue()[:1_100])


def test_graph_files_keep_their_direction_and_their_lone_people():
    assert read(json.dumps(nx.cytoscape_data(nx.cycle_graph("abc", nx.DiGraph)))).directed
    assert (
        read("dl n=4 format=edgelist1\nlabels:\na,b,c,d\nlabels embedded\ndata:\na b\n").people == 4
    )


def test_r_data_without_a_name():
    assert pairs(vaxnet.read_network(R_DATA.with_suffix(".rds"))) == TRIANGLE
    assert "Read 'contacts'" in vaxnet.read_network(R_DATA).notes[0]
    with pytest.raises(vaxnet.InputError, match="'meetings', 'square'"):
        vaxnet.read_network(R_DATA, member="nothing")
    problem = vaxnet.Problem(R_DATA, people=R_DATA, r0=2)
    assert problem._scenario.cost.tolist() == [1, 2, 3]


def test_an_archive_brings_its_people(saved):
    files = {"edges.csv": "source,target\na,b\nb,c\n", "nodes.csv": "id,status\nb,ineligible\nz,\n"}
    path = saved(zipped(files), "net.zip")
    assert vaxnet.plan(vaxnet.Problem(path, r0=2)).vaccinated in (("a", "c"), ("c", "a"))
    assert run_json("inspect", path)["people"] == 4


def test_a_leftover_pandas_index_is_no_id():
    people = pd.DataFrame({"person_id": [2, 0, 1], "status": ["ineligible", None, None]})
    for column in ("person_id", "badge"):
        table = people.rename(columns={"person_id": column}).sort_values(column)
        try:
            status = vaxnet.Problem(
                nx.path_graph(3), people=table, r0=2
            )._scenario.situation.population.status
        except vaxnet.InputError as fault:
            assert (column, "id_column=" in str(fault)) == ("badge", True)
        else:
            assert status.tolist() == [0, 0, 2]


def test_long_integers_keep_their_digits(tmp_path):
    ids = [10**17 + k for k in range(4)]
    frame = pd.DataFrame({"from": ids, "to": pd.array([*ids[1:], None], "Int64")})
    people = pl.DataFrame({"id": ids, "number": ids})
    problem = vaxnet.Problem(frame, people=people, r0=2)
    vaxnet.write(vaxnet.plan(problem), tmp_path / "plan.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "plan.xlsx").active.values)[1:]
    assert sorted((row[0], row[-1]) for row in rows) == [(str(k), str(k)) for k in ids]


def test_what_a_graph_file_says_of_time():
    periods = "".join(f'<attvalue for="weight" value="{w}" start="{w}"/>' for w in (50, 40, 0))
    spells = '<spells><spell start="1"/></spells>'
    edge = f'<edge source="a" target="b"><attvalues>{periods}</attvalues>{spells}</edge>'
    network = read(f"<gexf><graph>{edge}</graph></gexf>")
    assert pairs(network) == {("a", "b"): 90}
    for each in (network, read("*Vertices 2\n*Edges\n1 2 [1-3]\n")):
        assert (each.contacts, "when each contact" in each.warnings[0]) == (1, True)


def test_igraphs_nan_is_a_missing_value():
    graph = igraph.Graph(
        [(0, 1), (1, 2)], edge_attrs={"weight": [2, np.nan]}, vertex_attrs={"cost": [np.nan, 3, 1]}
    )
    problem = vaxnet.Problem(graph, r0=2)
    assert pairs(problem.network) == {(0, 1): 2, (1, 2): 1}
    assert problem._scenario.cost.tolist() == [1, 3, 1]


def layout(seed):
    """One network as a table with decoy columns, and the contacts that it should give."""
    random = np.random.default_rng(seed)

    def either(*choices):
        return choices[random.integers(len(choices))]

    graph = nx.connected_watts_strogatz_graph(int(random.integers(8, 40)), 4, 0.3, seed=seed)
    label = either(
        "{}".format,
        "P{:02}".format,
        lambda k: str(7001 + 13 * k),
        lambda k: f"{chr(65 + k % 26)}n {'LM'[k // 26]}ee",
    )
    edges = [
        (label(a + 1), label(b + 1)) for a, b in random.permuted(list(graph.edges), axis=1).tolist()
    ]
    edges, count = [edges[k] for k in random.permutation(len(edges))], len(edges)
    names = either(
        ("from", "to"), ("Source", "Target"), ("id1", "id2"), ("person_a", "person_b"),
        ("ego", "alter"), ("case", "contact"), ("wer", "wen"), ("user", "met with"), ("i", "j"),
    )  # fmt: skip
    columns = dict(zip(names, zip(*edges, strict=True), strict=True))
    weights = random.integers(1, 200, count)
    if weight := either(None, "weight", "minutes", "Duration (s)", "n", "Staerke"):
        columns[weight] = weights
    decoys = {
        either("", "row", "no"): range(count),
        either("indoors", "masked"): random.integers(0, 2, count),
        either("age", "contact_age", "wt_kg", "rssi", "distance_m"): random.integers(1, 40, count),
        either("remarks", "setting"): random.choice(
            ["home", "Came from abroad", "Went to work"], count
        ),
        either("record_id", "uuid"): random.permutation(count) + 1,
        either("x", "score"): random.random(count),
    }
    columns |= {name: values for name, values in decoys.items() if random.random() < 0.35}
    order = random.permutation(list(columns)) if random.random() < 0.5 else list(columns)
    text = pd.DataFrame(columns)[order].to_csv(index=False, sep=either(",", ";", "\t"))
    title = either("", "", "Contacts from the ward to date\n\n")
    return title + text, {
        tuple(sorted(ends)): w if weight else 1 for ends, w in zip(edges, weights, strict=True)
    }


@thorough
def test_no_layout_is_misread_in_silence():
    outcomes = Counter()
    for seed in range(200):
        text, expected = layout(seed)
        try:
            network = read(text)
        except vaxnet.InputError as fault:
            assert re.search(r"--\w+-column", str(fault)), (seed, fault)
            outcomes["refused"] += 1
        else:
            assert pairs(network) == expected or network.warnings, (seed, text[:200], network.notes)
            outcomes["right"] += pairs(network) == expected
    assert outcomes["right"] > 150


LAYOUTS = [
    "id,ward_1,in_1,out_1,ward_2,in_2,out_2\na,W,2024-03-01,2024-03-04,V,2024-03-04,2024-03-09\nb,W,2024-03-02,,,,",
    "nurse,ward,4.3.2024,5.3.2024,6.3.2024\na,W,Y,N,Y\nb,W,Y,Y,N\nc,V,N,Y,Y\n",
    "date,a,b,c\n2024-03-01,W,W,\n2024-03-02,V,W,V\n2024-03-03,W,V,W\n",
    "patient,event,ward,t\na,in,W,1\nb,in,W,2\na,out,W,5\nb,out,W,7\na,in,V,8\n",
    "pid,from_ward,to_ward,date\na,,W,2024-03-01\na,W,V,2024-03-03\nb,,V,2024-03-02\nb,V,Home,2024-03-08\n",
    "patient,ward,admitted,days\na,W,2024-03-01,4\nb,W,2024-03-02,0\nc,W,2024-03-02,2\n",
    "collar,time,lat,lon\na,2024-03-01 09:00,5.1,6.1\n"
    "b,2024-03-01 09:01,5.1,6.1\na,2024-03-01 10:00,5.2,6.1\n",
    '{"src": "a", "dst": "b", "ts": 1}\n{"src": "b", "dst": {"c": [1]}, "ts": 2}\n',
    "date,nurse1,nurse2,nurse3\n2024-03-04,a,b,c\n2024-03-05,b,a,\n",
]


@thorough
def test_damage_gives_a_reading_or_a_refusal_and_nothing_else():
    random = np.random.default_rng(0)
    files = [each[0] for each in (*CLEAR.values(), *DOUBTFUL.values())]
    files += LAYOUTS
    files = [each.encode() if isinstance(each, str) else each for each in files]
    files.append(gzip.decompress(R_DATA.with_suffix(".rds").read_bytes()))
    pieces = [
        b"",
        *(bytes([mark]) for mark in b"\n ,;\"'[]{}#-=:.09\xff"),
        b"NA",
        b"1e999",
        b"9" * 40,
    ]
    refused = 0
    for turn in range(DAMAGES):
        data = files[turn % len(files)]
        for _ in range(random.integers(1, 4)):
            place = random.integers(len(data) + 1)
            data = (
                data[:place]
                + pieces[random.integers(len(pieces))]
                + data[place + random.integers(9) :]
            )
        try:
            vaxnet.read_network(io.BytesIO(data), within=9 if data[:6] == b"collar" else None)
        except vaxnet.InputError:
            refused += 1
        except BaseException as fault:
            fault.add_note(repr(data[:400]))
            raise
    assert 0.1 * DAMAGES < refused < 0.9 * DAMAGES
