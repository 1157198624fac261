"""Contact lists, logs and matrices, as people save them."""

import bz2
import datetime
import gzip
import lzma
import tracemalloc

import numpy as np
import polars as pl
import pytest
from helpers.data import thorough
from helpers.files import parquet, read, tarred, workbook, zipped
from helpers.oracles import pairs
from hypothesis import given, settings
from hypothesis import strategies as st

import vaxnet
from vaxnet import limits
from vaxnet.io.contacts.numbering import numbered
from vaxnet.io.tables import delimited

CLEAN = "source,target,weight\nAnn,Bo,1.5\nBo,Zoë,2\nAnn,Zoë,1200.25\n"
EXPECTED = {("Ann", "Bo"): 1.5, ("Bo", "Zoë"): 2, ("Ann", "Zoë"): 1200.25}


ROWS = [
    ["source", "target", "weight"],
    ["Ann", "Bo", 1.5],
    ["Bo", "Zoë", 2],
    ["Ann", "Zoë", 1200.25],
]
VARIANTS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ë", "e\u0308", 1),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands points": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "thousands commas": CLEAN.replace("1200.25", '"1,200.25"'),
    "percentages": CLEAN.replace("1.5", "150%"),
    "pipes": CLEAN.replace(",", " | "),
    "aligned spaces": CLEAN.replace(",", "   ").replace("\n", " \n "),
    "header case and spaces": CLEAN.replace("source,target,weight", " SOURCE , Target,Weight (h) "),
    "no header": CLEAN.split("\n", 1)[1],
    "commented header": "# An export\n# " + CLEAN,
    "title rows": "Ward 7 contacts\n\nExported,2024-01-05\n" + CLEAN,
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": CLEAN.replace("1.5\n", "1.5\n\n,,\n   \n") + ",,\n\n",
    "comments among rows": CLEAN.replace("1.5\n", "1.5\n# checked, twice\n% too\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "units and totals": CLEAN.replace("weight\n", "weight\n,,hours\n") + "Total,,1203.75\n",
    "two files joined": CLEAN.replace("Bo,Zoë", "source,target,weight\nBo,Zoë"),
    "R's row names": '"from" "to" "weight"\n"1" "Ann" "Bo" 1.5\n"2" "Bo" "Zoë" 2\n"3" "Ann" "Zoë" '
    "1200.25\n",
    "NetworkX's dictionaries": "Ann Bo {'weight': 1.5}\nBo Zoë {'weight': 2}\nAnn Zoë {'a': 1, "
    "'weight': 1200.25}\n",
    "other order": "weight,notes,to,from\n1.5,,Bo,Ann\n2,x,Zoë,Bo\n1200.25,,Zoë,Ann\n",
    "Gephi": "Source,Target,Type,Id,Label,timeset,Weight\nAnn,Bo,Undirected,0,,,1.5\n"
    "Bo,Zoë,Undirected,1,,,2\nAnn,Zoë,Undirected,2,,,1200.25\n",
    "labelled matrix": ",Ann,Bo,Zoë\nZoë,1200.25,2,0\nAnn,0,1.5,1200.25\nBo,1.5,0,2\n",
    "half a matrix": ",Ann,Bo,Zoë\nAnn,,1.5,1200.25\nBo,,,2\nZoë,,,\n",
    "matrix with column labels": "Ann,Bo,Zoë\n0,1.5,1200.25\n1.5,0,2\n1200.25,2,0\n",
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped({"a/contacts.txt": CLEAN, "__MACOSX/._contacts.txt": "x"}),
    "tar": tarred({"README": "x", "out.net": CLEAN, "meta.net": "y"}),
    "workbook": workbook(ROWS),
    "workbook after notes": workbook(
        [["Notes"], ["Made on", "Monday"]], [["Title"], [], *[[None, *row] for row in ROWS]]
    ),
    "Parquet": parquet(pl.read_csv(CLEAN.encode())),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_reads_as_the_clean_file(name):
    network = read(VARIANTS[name])
    assert (pairs(network), network.ids) == (EXPECTED, ("Ann", "Bo", "Zoë"))


@pytest.mark.parametrize(
    ("text", "expected", "people"),
    [
        (
            'from,to\nRoom #3,"Lee, Ann"\n#7,José M\n',
            {("Lee, Ann", "Room #3"): 1, ("#7", "José M"): 1},
            4,
        ),
        ("#1,#2\n#2,#3\n", {("#1", "#2"): 1, ("#2", "#3"): 1}, 3),
        (
            '"New York" Oslo # a flight\nOslo "St Mary\'s"\n',
            {("New York", "Oslo"): 1, ("Oslo", "St Mary's"): 1},
            3,
        ),
        ("from,to\n007,7\nNA,null\n", {("007", "7"): 1, ("NA", "null"): 1}, 4),
        ("from,to,note\na,b,\nb,c,x\n", {("a", "b"): 1, ("b", "c"): 1}, 3),
        ("from,to\na,b\nc,\n", {("a", "b"): 1}, 3),
        ("987654321 123456789\n", {("123456789", "987654321"): 1}, 2),
        ("1 2\n2 5000\n", {("1", "2"): 1, ("2", "5000"): 1}, 3),
        ("1\t2\n2 3\n", {("1", "2"): 1, ("2", "3"): 1}, 3),
        ("from,to\n12.0,13\n12,1e+05\n", {("12", "13"): 1, ("100000", "12"): 1}, 3),
        ("from,to\n1.0,1.1\n1.10,1\n", {("1.0", "1.1"): 1, ("1", "1.10"): 1}, 4),
        ("a b\nb a\na b\nc c\n", {("a", "b"): 1}, 3),
        ("a,b,2\nb,a,2\nb,c,5\nc,b,5\n", {("a", "b"): 2, ("b", "c"): 5}, 3),
        ("a,b,2\nb,a,3\nb,c,5\n", {("a", "b"): 5, ("b", "c"): 5}, 3),
        ("a,b,2\nb,a,2\nb,c,5\n", {("a", "b"): 4, ("b", "c"): 5}, 3),
        ("a,b,0\nb,c,1e-9\n", {("b", "c"): 1e-9}, 3),
        ("1 2 0,5\n2 3 1,25\n", {("1", "2"): 0.5, ("2", "3"): 1.25}, 3),
        (
            "1 2 7\n2 3 9\n3 1 1000000000\n1 4 7\n",
            {("1", "2"): 7, ("2", "3"): 9, ("1", "3"): 1e9, ("1", "4"): 7},
            4,
        ),
        ("20 1 2\n40 2 1\n40 2 3\n60 1 3\n", {("1", "2"): 2, ("2", "3"): 1, ("1", "3"): 1}, 3),
        ("20 a b\n40 b a\n", {("a", "b"): 2}, 2),
        ("1 2 1082040961\n2 1 1082155839\n1 2 1082414391\n", {("1", "2"): 3}, 2),
        ("2024-01-05 10:00 a b\n2024-01-06 09:00 a b\n", {("a", "b"): 2}, 2),
        ("when;id1;id2\n05.01.2024;1;2\n06.01.2024;2;1\n", {("1", "2"): 2}, 2),
        ("from,to,distance\na,b,4.5\n", {("a", "b"): 1}, 2),
        ("time,from,to,duration\n1,a,b,20\n2,b,a,20\n", {("a", "b"): 40}, 2),
        ("% bip unweighted\n1 1\n2 1\n", {("a1", "b1"): 1, ("a2", "b1"): 1}, 3),
        ("0 1 0\n1 0 1\n0 1 0\n", {("1", "2"): 1, ("2", "3"): 1}, 3),
        (
            workbook([["from", "to", "weight"], [12.0, "007", 1.234567891234e-12]]),
            {("007", "12"): 1.234567891234e-12},
            2,
        ),
        (
            workbook(
                [
                    ["date", "from", "to"],
                    *[[datetime.datetime(2024, 1, day), 1, 2] for day in (1, 2)],
                ]
            ),
            {("1", "2"): 2},
            2,
        ),
    ],
)
def test_small_inputs_have_their_right_values(text, expected, people):
    network = read(text)
    assert (pairs(network), network.people, network.directed) == (expected, people, False)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("a,b\nb,c\n", {"directed": True}),
        ("Target,Source\nb,a\nc,b\n", {"directed": True}),
        ("% asym unweighted\na b\nb c\n", {}),
        ("Source,Target,Type\na,b,Directed\nb,c,Directed\n", {}),
        (",a,b,c\na,0,1,0\nb,0,0,1\nc,0,0,0\n", {"directed": True}),
        ("x,y,z\nb,9,a\nc,9,b\n", {"directed": True, "from_column": "Z", "to_column": 1}),
    ],
)
def test_direction(text, options):
    assert pairs(read(text, **options)) == {("a", "b"): 1, ("b", "c"): 1}


@pytest.mark.parametrize(
    ("text", "people", "words"),
    [
        ("giver,taker\n1,2\n2,3\n", 3, "column 'giver'"),
        ("giver,taker\nAnn,Bo\nBo,Cy\nCy,Ann\n", 3, "taken as column names"),
        ("node1,node2\np1,p2\np2,p3\n", 3, "taken as column names"),
        ("Di,Ed\nAnn,Bo\nBo,Cy\nCy,Ann\n", 5, "taken as data"),
    ],
)
def test_a_header_of_unknown_words_is_decided_and_said(text, people, words):
    network = read(text)
    assert network.people == people
    assert words in " ".join(network.notes)
    assert (read(text, header=True).people, read(text, header=False).people) == (3, 5)


def test_an_unclear_third_number_is_refused_and_the_options_settle_it():
    text = "1 2 3\n2 3 4\n"
    with pytest.raises(vaxnet.InputError, match=r'weight_column="3".*time_column="1"'):
        read(text)
    assert pairs(read(text, weight_column=3)) == {("1", "2"): 3, ("2", "3"): 4}
    assert pairs(read(text, time_column=1)) == {("2", "3"): 1, ("3", "4"): 1}


def test_a_code_page_that_cannot_be_told_is_asked_for():
    data = "from,to\nЯн,Юлия\n".encode("cp1251")
    with pytest.raises(vaxnet.InputError, match=r"line 2.*encoding="):
        read(data)
    assert read(data, encoding="cp1251").ids == ("Юлия", "Ян")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        *[
            (CLEAN.replace(",2\n", f",{cell}\n"), r"line 3: the weight")
            for cell in ("NaN", "-1", "inf", "", "two")
        ],
        (CLEAN.replace("Bo,Zoë,2", "Bo"), "line 3: the row has 1 field"),
        (CLEAN.replace("Bo,Zoë,2", "Bo,Lee,Zoë,2"), "line 3: .* has 4 fields"),
        (CLEAN.replace("Bo,Zoë", '"Bo,Zoë'), "line 3: a quotation mark"),
        *[
            (f"{head}Ann,Bo,{slip}\nCy,Di,3\nDi,Ed,2\nCy,Ed,2\n", f"line {line}: the weight")
            for head, line in (("Giver,Taker,Minutes\n", 2), ("", 1))
            for slip in ("n/a", "NA", "?", "#DIV/0!", "unknown")
        ],
        ("Giver,Taker,Minutes\nAnn,Bo,a few\nCy,Di,3\nDi,Ed,2\nCy,Ed,2\n", "line 2: the weight"),
        ("1 2\n" * 400 + "\n# note\n3\n", "line 403: the row has 1 field"),
        ('from,to,w\na,b,"1,200"\nb,c,3\n', "line 2.*thousands or decimals"),
        ("from,to,w\na,b,1.200\nb,c,3\n", "line 2.*thousands or decimals"),
        ("from;to;w\na;b;1.5\nb;c;2,5\n", "line 3.*mixes decimal marks"),
        ("from,to\n1.23457E+11,5\n", "line 2.*damaged by a spreadsheet"),
        ("from,to,count,minutes\na,b,1,2\n", "weight_column="),
        ("from,to\n,a\n,b\n", "'from' is empty"),
        ("id,role\n1,nurse\n", "from_column="),
        ("target\nAnn Lee\nBo Ek\n", "one column"),
        ("this is not a network\n", "does not look like"),
        ("", "empty"),
        ("1," * 30_000, "line 1: 30,001 columns"),
        ("# only this\n", "only comments"),
        ('{"nodes": []}', "JSON"),
        (bytes(range(256)) * 9, "not a table"),
        (workbook([["from", "to", "weight"], [], ["a", "b", "#DIV/0!"]]), "row 3.*#DIV/0!"),
        *[
            (VARIANTS[name][:-30], "truncated")
            for name in ("gzip", "bzip2", "xz", "zip", "workbook", "Parquet")
        ],
        (zipped({"a.csv": CLEAN, "b.csv": CLEAN}), "holds 2 files"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"a b")))), "nested"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_what_cannot_be_read_gets_the_line_and_the_cause(content, words):
    with pytest.raises(vaxnet.InputError, match=words):
        read(content)


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda data: zipped({"a": data}),
        lambda data: zipped({"xl/workbook.xml": data}),
    ],
)
def test_an_archive_that_expands_too_far_is_refused_in_little_memory(monkeypatch, pack):
    monkeypatch.setattr(limits, "FREE_EXPANSION", 1 << 20)
    packed = pack(b"1 2\n" * 20_000_000)
    tracemalloc.start()
    with pytest.raises(vaxnet.InputError, match="expands past the limit"):
        read(packed)
    assert tracemalloc.get_traced_memory()[1] < 25_000_000
    tracemalloc.stop()


def test_a_network_too_large_for_the_machine_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "memory", lambda: 10**9)
    with pytest.raises(vaxnet.InputError, match="GB of memory"):
        read("*Vertices 40000000\n")


CELLS = st.sampled_from(
    ["1", "2", "07", "a", "b c", " d ", '"e,f"', '"g ""h"""', "#i", "j#", "é", "", '"k\nl"', "m'"]
)


@settings(max_examples=300)
@given(
    st.lists(st.lists(CELLS, min_size=1, max_size=3), min_size=1, max_size=8),
    st.sampled_from(",;\t "),
)
@thorough
def test_the_fast_and_the_careful_parser_agree(rows, separator):
    text = "\n".join(separator.join(row) for row in [["from", "to"], *[["1", "2"]] * 9, *rows])

    def outcome(**changes):
        with pytest.MonkeyPatch.context() as patch:
            for name, value in changes.items():
                patch.setattr(delimited, name, value)
            try:
                network = read(text, directed=True)
            except vaxnet.InputError as fault:
                return str(fault)
        return pairs(network), network.ids

    assert outcome() == outcome(_parse=lambda *_: None) == outcome(_CHUNK=7)


@settings(max_examples=300)
@given(
    st.sampled_from(sorted(VARIANTS)),
    st.integers(0, 5000),
    st.binary(max_size=3),
    st.integers(0, 9),
)
@thorough
def test_a_damaged_file_is_read_or_refused_but_never_crashes(name, place, patch, cut):
    data = VARIANTS[name] if isinstance(VARIANTS[name], bytes) else VARIANTS[name].encode()
    place %= len(data)
    try:
        outcome = read(data[:place] + patch + data[place + cut :]).people
    except vaxnet.InputError as fault:
        outcome = len(str(fault))
    assert outcome > 0


def test_numbering_survives_the_growth_of_its_table():
    values = (
        pl.Series(np.random.default_rng(0).integers(10**12, size=500_000).repeat(2))
        .cast(pl.String)
        .shuffle(seed=1)
    )
    distinct, places = numbered(values)
    assert len(distinct) == values.n_unique()
    assert distinct.gather(places).equals(values)


def test_ids_that_share_a_hash_stay_two_people(monkeypatch):
    honest = pl.Series.hash
    monkeypatch.setattr(pl.Series, "hash", lambda own, seed: honest(own, seed) * min(seed, 1))
    assert pairs(read(CLEAN)) == EXPECTED


def test_empty_columns_on_the_left_count_in_positions_and_cost_no_row():
    for rows in (
        [[1, 2, 3], [2, 3, 4]],
        [[1, 2, 1082040961], [2, 3, 1082040963], [1, 3, 1082040962]],
    ):
        content = (
            workbook([[None, *row] for row in rows]),
            "".join(f",{a},{b},{c}\n" for a, b, c in rows),
        )
        for each in content:
            with pytest.raises(vaxnet.InputError, match='weight_column="4"'):
                read(each)
            assert pairs(read(each, weight_column=4)) == {(str(a), str(b)): w for a, b, w in rows}


@pytest.mark.parametrize("line", [1, 2, 3])
def test_a_row_that_is_taken_for_a_comment_is_reported(line):
    rows = ["1,2", "2,3"]
    network = read("\n".join([*rows[: line - 1], "#4,1", *rows[line - 1 :]]))
    assert network.contacts == 2
    assert f"marked as a comment, from line {line}" in " ".join(network.notes)
