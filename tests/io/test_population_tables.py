"""Population tables as they are published, files of many matrices, and what a matrix holds."""

import io
import os

import numpy as np
import pandas as pd
import pytest
from helpers.command import run, run_json
from helpers.data import real, thorough
from helpers.oracles import radius

import vaxnet

BANDS = ["0-19", "20-64", "65+"]
SIZES = np.array([2_000.0, 5_000, 1_650])
CONTACTS = pd.DataFrame([[7, 3, 0.4], [1.2, 5, 0.6], [0.5, 1.8, 1.5]], BANDS, BANDS)
FIVES = {age: 500 if age < 20 else 5_000 / 9 if age < 65 else 330 for age in range(0, 90, 5)}
YEARS = {age: FIVES[age // 5 * 5] / 5 for age in range(90)}


def lines(form, sizes):
    return "".join(
        form.format(a=a, z=a + 4, n=n, h=n / 2, k=n / 1e3) + "\n" for a, n in sizes.items()
    )


def across(form, sizes):
    return ",".join(lines(form, sizes).splitlines())


TABLES = {
    "sexes": "Age,M,F\n0-19,1020,980\n20-64,2490,2510\n65+,700,950\nTotal,4210,4440\n",
    "sexes and both": "Age,Males,Females,Both sexes\n" + lines("{a}-{z},{h},{h},{n}", FIVES),
    "across": "Country,Year,age0,age20,age65\nNorthland,2020,2000,5000,1650\n",
    "one line": "2000,5000,1650\n",
    "points in thousands": "Alter;size\n0-19;2.000\n20-64;5.000\n65+;1.650\n",
    "words": "age_bin,estimate\nAged 0 - 19,2000\nAged 20 - 64,5000\nAged 65 and over,1650\n",
    "a row a sex": "sex,age,value\n"
    + lines("male,{a},{h}", YEARS)
    + lines("female,{a},{h}", YEARS),
    "coded sexes": "SEX,AGE,POPEST2020_CIV\n"
    + "".join(lines(f"{sex},{{a}},{{{n}}}", YEARS) for sex, n in enumerate("nhh"))
    + "0,999,8650\n",
    "single years across": f"Mid-year estimates\n\nCode,Name,All ages,{across('{a}', YEARS)}\n"
    f"K02,NORTHLAND,8650,{across('{n}', YEARS)}\n",
    "sexes across": f"area,{across('M{a}', YEARS)},{across('F{a}', YEARS)}\n"
    f"North,{across('{h}', YEARS)},{across('{h}', YEARS)}\n",
    "thousands": "World prospects\nPopulation by age group (thousands)\n\n"
    f"Index,Area,Year,{across('{a}-{z}', FIVES)}\n1,Northland,2020,{across('{k}', FIVES)}\n",
    "codes and subtotals": "freq,sex,age,geo,TIME_PERIOD,OBS_VALUE\nA,T,TOTAL,NO,2020,8650\n"
    "A,T,UNK,NO,2020,0\nA,T,Y_LT20,NO,2020,2000\nA,T,Y_GE65,NO,2020,1650\n"
    + lines("A,T,Y{a}-{z},NO,2020,{n}", FIVES),
    "census": 'Label,Estimate\nTotal population,"8,650"\n.Under 20 years,"2,000"\n'
    '.20 to 64 years,"5,000"\n.65 years and over,"1,650"\n.18 years and over,"6,800"\n'
    "Median age (years),41.5\nSource: a survey,\n",
    "dates": "Age,Persons\n0-4,500\n05-Sep,500\nOct-14,500\n15-19,500\n20-64,5000\n65+,1650\n",
}
MANY = "LocID,Location,Time,AgeGrp,AgeGrpStart,PopMale,PopFemale,PopTotal\n" + "".join(
    f"{code},{name},{year},{band},{band[:2].strip('-')},0,0,{size * code * (year - 2019):.0f}\n"
    for code, name in enumerate(["Northland", "Southland"], 1)
    for year in (2020, 2021)
    for band, size in zip(BANDS, SIZES, strict=True)
)
ACROSS = "place,0-19,20-64,65+\n"
DOWN = "age,2020,2021\n0-19,2000,4000\n20-64,5000,10000\n65+,1650,3300\n"


def sizes_in(plan):
    return [group.size for group in plan.groups]


def read(matrix, sizes, **options):
    return vaxnet.groups(matrix, sizes, r0=2, budget=0, time_limit=0, **options)


@pytest.mark.parametrize("name", TABLES)
def test_a_population_table_is_read_as_it_is_published(saved, name):
    plan = read(CONTACTS, saved(TABLES[name]))
    assert (sizes_in(plan), plan.warnings) == (pytest.approx(SIZES), ())


@pytest.mark.parametrize(
    ("table", "words", "options", "factor"),
    [
        (
            MANY,
            "'Southland'.*'2020', '2021'",
            {"where": {"Location": "southland", "time": 2021}},
            4,
        ),
        (ACROSS + "A,2000,5000,1650\nB,4000,10000,3300\n", "place=A", {"where": "place=B"}, 2),
        (DOWN, "'2020', '2021'", {"size_column": "2021"}, 2),
    ],
)
def test_a_refusal_lists_the_choices(saved, table, words, options, factor):
    with pytest.raises(vaxnet.InputError, match=words):
        read(CONTACTS, saved(table))
    assert sizes_in(read(CONTACTS, saved(table), **options)) == list(factor * SIZES)


def test_a_table_that_does_not_add_up_is_doubted(saved):
    gap = "age,size\n0-9,900\n15-19,500\n20-64,5000\n65+,1650\nAll ages,8650\n"
    warnings = " ".join(read(CONTACTS, saved(gap)).warnings)
    assert "between the ages of 9 and 15" in warnings and "its total is 8,650" in warnings
    unfilled = read(CONTACTS, saved("age,size,severity\n0-19,2,\n20-64,5,0.01\n65+,1,0.1\n"))
    assert "was taken as 1" in unfilled.warnings[0]
    with pytest.raises(vaxnet.InputError, match="overlaps others"):
        read(CONTACTS, saved("age,size\n0-19,20\n20-64,50\n30-39,900\n65+,16\n"))


def test_regions_by_ages_get_a_group_for_each_row(saved):
    table = "region,age,size\n" + "".join(f"{r},{a},{n}\n" for r, n in ("A1", "B2") for a in BANDS)
    plan = read(np.kron(np.eye(2) + 0.1, CONTACTS), saved(table))
    assert [(group.id, group.size) for group in plan.groups][2:4] == [("A 65+", 1), ("B 0-19", 2)]
    assert sizes_in(read(np.ones((6, 6)), saved("1,2,3\n4,5,6\n"))) == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("long", [False, True])
def test_one_of_several_matrices_is_chosen(saved, tmp_path, long):
    one = CONTACTS.rename_axis("age").reset_index()
    one = one.melt("age", var_name="with", value_name="contacts") if long else one
    parts = [one.assign(), one.assign()]
    parts[0].iloc[:, -1] = 9.0
    both = pd.concat(parts, keys=["SOU", "NOR"], names=["country", None]).reset_index(0)
    matrix, sizes = saved(both.to_csv(index=False)), saved(TABLES["sexes"], "sizes.csv")
    given = ("groups", matrix, "--sizes", sizes, "--r0", 2)
    assert "--where country=SOU" in run(*given, code=2).stderr
    assert "'NOR'" in run(*given, "--where", "country=NORR", code=2).stderr
    assert (
        "no input table" in run(*given, "--where", "country=NOR", "--where", "a=b", code=2).stderr
    )
    found = run_json(*given, "--where", "country=NOR", "-o", tmp_path / "plan.json")
    assert found["cost"] == pytest.approx(vaxnet.groups(CONTACTS, SIZES, r0=2).cost)
    assert run_json("verify", matrix, tmp_path / "plan.json")["lower_bound"] > 0


def test_where_keeps_rows_of_contacts_and_of_people(saved, tmp_path):
    contacts = saved("from,to,ward\na,b,A\nb,c,A\nc,d,B\nd,e,C\n")
    people = saved("id,year,cost\nb,2023,9\nb,2024,3\n", "people.csv")
    assert vaxnet.read_network(contacts, where={"ward": ["A", "b"]}).contacts == 3
    chosen = ("--where", "ward=A", "--where", "year=2024", "--people", people)
    found = run_json(
        "plan", contacts, *chosen, "--r0", 2, "--target-r", 0.5, "-o", tmp_path / "p.json"
    )
    assert (found["contacts"], found["cost"]) == (2, 5)
    assert run_json("verify", contacts, tmp_path / "p.json")["valid"]
    assert "like country=Peru" in run("inspect", contacts, "--where", "ward", code=2).stderr


SKEWED = np.array([[9, 4, 0.1], [1.6, 7, 0.2], [0.9, 2.6, 1.4]])
RATES = np.array([[4, 1, 0.5], [1, 5, 2], [0.5, 2, 6]]) * 1e-6
SHARES = np.array([[1, 0, 0], [0.3, 0.7, 0], [0.4, 0, 0.6]])
PLACES = np.array([[0.5, 0.5], [0.2, 0.8], [1, 0]])


def met_in(shares):
    """Each person of j infects those of i by the time that both spend in each place."""
    present = SIZES @ shares
    return np.array(
        [[SIZES[i] * sum(p * q / present) for q in shares] for i, p in enumerate(shares)]
    )


@pytest.mark.parametrize(
    ("matrix", "kind", "cases"),
    [
        (SKEWED, "contacts", SIZES[:, None] * SKEWED / SIZES),
        (SKEWED, "cases", SKEWED),
        (RATES, "pair-rates", SIZES[:, None] * RATES),
        (RATES * 1e10, "totals", RATES / SIZES),
        (SHARES, "visits", met_in(SHARES)),
        (SHARES.T * 100, "visits", met_in(SHARES)),
        (PLACES, "visits", met_in(PLACES)),
    ],
)
def test_each_kind_of_matrix_gives_its_own_model(matrix, kind, cases, tmp_path):
    model = {"disease": "sir", "severity": [1, 10, 100], "target_r": 1.3}
    plan = vaxnet.groups(matrix, SIZES, r0=2, matrix_kind=kind, **model)
    truth = vaxnet.groups(cases * 2 / radius(cases), SIZES, orientation="columns", **model)
    assert plan.expected_harm_without == pytest.approx(truth.expected_harm_without)
    assert plan.cost == pytest.approx(truth.cost, rel=1e-3)
    vaxnet.write(plan, tmp_path / "plan.json")
    assert vaxnet.verify(matrix, tmp_path / "plan.json").lower_bound > 0
    if kind not in ("contacts", "cases") and len(set(matrix.shape)) == 1:
        [warning] = read(matrix, SIZES).warnings
        assert (warning.count("matrix_kind="), f'"{kind}"' in warning) == (1, True)


def test_a_reading_that_moves_the_answer_is_warned_of():
    question = {"severity": [0.0001, 0.004, 0.09], "minimize": "harm"}
    plans = {
        side: read(SKEWED, SIZES, orientation=side, **question)
        for side in (None, "rows", "at-risk")
    }
    assert plans[None].expected_harm == plans["at-risk"].expected_harm
    assert f"{plans['rows'].expected_harm:,.7g}" in plans[None].warnings[-1]
    assert plans["at-risk"].warnings == read(CONTACTS, SIZES, **question).warnings == ()


@pytest.mark.parametrize(
    ("matrix", "sizes", "options", "key", "right"),
    [
        ("a1_m.csv", "a1_n.csv", {"minimize": "harm", "budget": 0}, "expected_harm", 113.96),
        ("b1_m.csv", "b1_n.csv", {"minimize": "harm", "budget": 0}, "expected_harm", 135.2),
        ("c1_m.csv", "c1_n.csv", {"matrix_kind": "pair-rates"}, "cost", 675_039),
        ("d1_m.csv", "d1_n.csv", {"matrix_kind": "visits"}, "cost", 825_000),
        ("e1_m.csv", "e1_n.csv", {}, "lower_bound", 2_355),
        ("f1_m.csv", "f_n.csv", {}, "cost", 4_853.7),
        *(
            ("g_m.csv", n, {}, "cost", 4_853.7)
            for n in ("g1_n.csv", "g2_n.csv", "g5_n.rds", "g8_n.csv")
        ),
        ("g_m.csv", "g3_n.csv", {"where": "country=Northland"}, "cost", 4_853.7),
        ("h1_m.csv", "f_n.csv", {"where": ["country=NOR", "place=all"]}, "cost", 4_853.7),
        ("h3_m.xlsx", "f_n.csv", {"sheet": "Northland"}, "cost", 4_853.7),
    ],
)
def test_the_reference_layouts(matrix, sizes, options, key, right):
    files = [real(f"../groups/layouts/{name}") for name in (matrix, sizes)]
    plan = vaxnet.groups(*files, r0=2.5, disease="sir", **options)
    assert getattr(plan, key) == pytest.approx(right, rel=1e-3 if key == "lower_bound" else 1e-4)


@thorough
def test_damaged_sizes_and_matrices_give_a_reading_or_a_refusal():
    random = np.random.default_rng(0)
    pieces = ["", *'\n ,;"-.09+', "NA", "1e999", "Total", "9" * 40]
    stacked = pd.concat([CONTACTS] * 2, keys=["A", "B"], names=["country", "age"]).to_csv()
    files = [(CONTACTS.to_csv(), table) for table in (*TABLES.values(), MANY, DOWN)]
    files += [(stacked, TABLES["words"])] * 3
    refused = 0
    for turn in range(draws := int(os.environ.get("VAXNET_DRAWS", 400))):
        texts = list(files[turn % len(files)])
        for side in random.choice(2, 2, p=[0.3, 0.7]):
            text, place = texts[side], random.integers(len(texts[side]))
            texts[side] = text[:place] + random.choice(pieces) + text[place + random.integers(9) :]
        try:
            read(*(io.BytesIO(text.encode()) for text in texts))
        except vaxnet.InputError:
            refused += 1
        except BaseException as fault:
            fault.add_note(repr(texts))
            raise
    assert 0.1 * draws < refused < 0.95 * draws
