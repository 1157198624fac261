import os

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from helpers.command import run, run_json
from helpers.files import parquet, workbook

import vaxnet

CONTACTS = "from,to\n1,2\n2,3\n3,1\n3,4\n"
PEOPLE = (
    "id,cost,efficacy,status,role\n1,1.5,0.9,,nurse\n2,,,,nurse\n3,2,0.7,,doctor\n"
    "4,,,vaccinated,\n5,,,,clerk\n"
)
SHEET = [
    ["Staff"],
    [],
    ["ID", "Cost", "Efficacy", "Status", "role"],
    *[
        [1.0, 1.5, 0.9, None, "nurse"],
        [2, None, None, None, "nurse"],
        ["3", "2", "70%", None, "doctor"],
    ],
    *[[4, None, None, "Vaccinated"], [5, None, None, None, "clerk"]],
]


def table(saved, people, **more):
    problem = vaxnet.Problem(saved(CONTACTS), people=saved(people, "people"), r0=2.4, **more)
    return vaxnet.plan(problem, fractional=True).to_polars()


@pytest.mark.parametrize(
    "people",
    [
        PEOPLE.replace(",", ";").replace(".", ",").encode("utf-16"),
        PEOPLE.replace("id,cost,efficacy", " ID ,Cost (€),EFFICACY").replace("0.9", "90%"),
        PEOPLE.replace("efficacy", "efficacy (%)").replace("0.9", "90").replace("0.7", "70"),
        PEOPLE.replace("\n1,", "\n1.0,").replace("2,,,", "2,NA,,").replace("1.5", "$1.50"),
        "Staff list\n\n" + PEOPLE + ",,,,\nTotal,3.5,,,\n",
        PEOPLE + "2,,,eligible,doctor\n",
        workbook(SHEET),
        parquet(pl.read_csv(PEOPLE.encode())),
    ],
    ids=range(8),
)
def test_a_variant_of_the_people_file_gives_the_same_plan(saved, people):
    columns = pl.nth(0, 1, 2, 3, 4, 6)
    assert table(saved, people).select(columns).equals(table(saved, PEOPLE).select(columns))


def test_values_reach_the_right_people(saved):
    problem = vaxnet.Problem(saved(CONTACTS), people=saved(PEOPLE, "p"), r0=2.4, efficacy=0.6)
    rate = problem.infection_rate[0]
    verdict = vaxnet.verify(problem, ["1", "2", "3"])
    plan = vaxnet.plan(problem, budget=99)
    assert verdict.cost == plan.cost == 4.5
    assert plan.infection_rate / rate == pytest.approx([0.1, 0.4, 0.3, 0.4, 1])


def test_rates_from_the_people_file(saved):
    contacts = saved("a,b\n")
    own = saved("id,infection_rate,recovery_rate\na,0.3,0.1\nb,0.2,0.4\n", "own")
    assert vaxnet.Problem(contacts, people=own).r_before == pytest.approx(np.sqrt(3 * 0.5))
    relative = saved("id,susceptibility\na,4\nb,\n", "relative")
    assert vaxnet.Problem(contacts, people=relative, r0=2).infection_rate == pytest.approx(
        [0.4, 0.1]
    )
    assert vaxnet.Problem(
        contacts, people=relative, infection_rate=0.5, recovery_rate=1
    ).r_before == pytest.approx(1)
    with pytest.raises(vaxnet.InputError, match="recovery_rate="):
        vaxnet.Problem(contacts, infection_rate=0.5)
    with pytest.raises(vaxnet.InputError, match="not both"):
        vaxnet.Problem(contacts, infection_rate=0.5, r0=2)


def test_a_people_file_without_a_header_and_the_missing_on_either_side(saved):
    people = saved("10\t1\tnurse\n11\t2\tnurse\n12\t3\tdoctor\n13\t9\tclerk\n", "people")
    text = run("plan", saved(CONTACTS), "--people", people, "--r0", 2, "--group-by", 3).stdout
    assert "column 2 of" in text
    assert "not in the people table, and take the defaults: '4'" in text
    assert "missing from the contacts, and are kept with none: '9'" in text
    assert "doctor" in text


def test_a_data_frame_of_people_may_be_indexed_by_id():
    people = pd.DataFrame({"cost": [5.0, None], "team": ["x", "y"]}, index=[0, 9])
    plan = vaxnet.plan(vaxnet.Problem(nx.star_graph(8), people=people, r0=2))
    assert (plan.vaccinated, plan.cost, plan.ids[-1]) == ((0,), 5, 9)


@pytest.mark.parametrize(
    ("people", "words"),
    [
        (PEOPLE + "1,9,0.9,,nurse\n", "line 7: the id '1' is also in line 2.*'cost'"),
        (PEOPLE + "2,,,,doctor\n", "line 7.*'role'"),
        (PEOPLE.replace("0.7", "70"), "line 4.*as 80%"),
        (PEOPLE.replace("1.5", "-1"), "line 2: the cost"),
        (PEOPLE.replace("1.5", "nan"), "line 2: the cost"),
        (PEOPLE.replace("vaccinated", "vacinated"), "line 5: the status 'vacinated'"),
        ("id,recovery_rate\n1,0\n", "line 2.*above 0"),
        ("id,cost,Cost\n1,1,2\n", "2 columns are called"),
        ("id,cost\nx,1\ny,2\n", "none of the ids"),
        ("id,cost\n,1\n", "line 2: the row has no id"),
        (workbook([["id", "cost"], [1, "#N/A"]]), "row 2.*#N/A"),
    ],
    ids=range(11),
)
def test_a_bad_people_file_gets_the_line_and_the_cause(saved, people, words):
    with pytest.raises(vaxnet.InputError, match=words):
        table(saved, people, group_by="role")


ODD_IDS = ["=1+1", "'=1+1", "@x", "+1", "-5", "007", "a,b", 'q"r', "NA", "#1", "dose"]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet", ".json"])
@pytest.mark.parametrize("fractional", [False, True])
def test_odd_ids_stay_text_and_come_back_unchanged(tmp_path, suffix, fractional):
    graph = nx.relabel_nodes(nx.wheel_graph(len(ODD_IDS)), dict(enumerate(ODD_IDS)))
    people = pl.DataFrame(
        {"id": ODD_IDS, "=note": ["=cmd()"] * len(ODD_IDS), "priority": range(len(ODD_IDS))}
    )
    problem, path = vaxnet.Problem(graph, people=people, r0=3), tmp_path / f"plan{suffix}"
    plan = vaxnet.plan(problem, fractional=fractional)
    vaxnet.write(plan, path)
    verdict = vaxnet.verify(problem, path)
    assert (verdict.valid, verdict.vaccinated, verdict.notes) == (True, len(plan.vaccinated), ())
    assert verdict.r_after == pytest.approx(plan.r_after, rel=1e-6)
    if suffix == ".csv":
        cells = pl.read_csv(path, infer_schema=False)
        assert cells.columns == [
            "id",
            "dose",
            "cost",
            "infection_rate",
            "priority",
            "'=note",
            "priority_given",
        ]
        assert not cells["id"].str.contains("^[=@+]").any()
        assert (
            cells["infection_rate"].cast(float).to_list()
            == plan.to_polars()["infection_rate"].to_list()
        )
    if suffix == ".xlsx":
        sheet = openpyxl.load_workbook(path).active
        assert {cell.value for cell in sheet["A"][1:]} == set(ODD_IDS)
        assert {cell.data_type for cell in sheet["A"] + sheet["F"]} == {"s"}


def test_an_output_never_replaces_an_input(saved, tmp_path):
    contacts, people = saved(CONTACTS), saved(PEOPLE, "people.csv")
    (tmp_path / "link.csv").symlink_to(people)
    for output in (contacts, tmp_path / "." / "people.csv", tmp_path / "link.csv"):
        assert (
            "one of the inputs"
            in run("plan", contacts, "--people", people, "--r0", 2, "-o", output, code=2).stderr
        )
    problem = vaxnet.Problem(contacts, people=people, r0=2)
    for output in (contacts, people):
        for result in (vaxnet.plan(problem), vaxnet.frontier(problem, points=2)):
            with pytest.raises(vaxnet.InputError, match="one of the inputs"):
                vaxnet.write(result, output)
    assert (contacts.read_text(), people.read_text()) == (CONTACTS, PEOPLE)


def test_a_failed_write_leaves_the_old_file_and_no_litter(saved, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    contacts, old = saved(CONTACTS), saved("old", "plan.csv")
    monkeypatch.setattr(os, "fsync", full)
    assert "No space" in run("plan", contacts, "--r0", 2, "-o", old, code=2).stderr
    assert old.read_text() == "old"
    assert set(tmp_path.iterdir()) == {contacts, old}


def test_inspect_reports_on_a_people_file(saved):
    found = run_json("inspect", saved(CONTACTS + "1,2\n4,4\n"), "--people", saved(PEOPLE, "people"))
    assert (found["people"], found["contacts"], found["components"], found["isolated"]) == (
        5,
        4,
        2,
        1,
    )
    assert found["degrees"] == {"min": 0, "median": 2, "mean": 1.6, "max": 3}
    for words in (
        "'from' and column 'to'",
        "1 self-contact",
        "Merged 5 records into 4 pairs",
        "'5'",
    ):
        assert words in " ".join(found["notes"])


def test_a_role_that_sounds_like_a_column_name_is_not_a_header(saved):
    people = saved("1,nurse\n2,person\n3,person\n4,nurse\n", "people")
    plan = vaxnet.plan(vaxnet.Problem(saved(CONTACTS), people=people, r0=2))
    assert plan.coverage("2").select("group", "people").rows() == [("nurse", 2), ("person", 2)]


def test_a_changed_susceptibility_is_not_mistaken_for_the_plans_own(saved):
    contacts = saved(CONTACTS)
    plan = vaxnet.plan(vaxnet.Problem(contacts, r0=2))
    with pytest.raises(vaxnet.InputError, match="r0="):
        vaxnet.Problem(contacts, like=plan, people=saved("id,susceptibility\n1,3\n", "people"))
