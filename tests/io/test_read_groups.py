"""Matrices of groups and their sizes, as people save them."""

import numpy as np
import pandas as pd
import pytest
from helpers.command import run, run_json
from helpers.oracles import radius

import vaxnet

SIZES = np.array([100.0, 400, 200])
WHOLE = np.array([[900.0, 400, 50], [400, 2000, 300], [50, 300, 400]])
EACH = WHOLE / SIZES[:, None]  # A row is one person's contacts.
BANDS = "group,size\n0-19,100\n20-64,400\n65+,200\n"


def text(matrix, labels=None, corner="", rows=True, mark=","):
    lines = [list(map(str, row)) for row in matrix]
    if labels and rows:
        lines = [[label, *line] for label, line in zip(labels, lines, strict=True)]
    header = [[corner] * rows + labels] if labels else []
    return "".join(mark.join(line) + "\n" for line in header + lines)


SOCIALMIXR = ['"[0,20)"', '"[20,65)"', '"65+"']
PLAIN = ["0-19", "20-64", "65+"]
LONG = "age_group_contactor,age_group_contactee,mean_number_of_contacts\n" + "".join(
    f"{a},{b},{EACH[i, j]}\n" for i, a in enumerate(PLAIN) for j, b in enumerate(PLAIN)
)
YEARS = "group_name,value\n" + "".join(
    f"{age},{5 if age < 20 else 400 / 45 if age < 65 else 10}\n" for age in range(85)
)


def answer(matrix, sizes, **options):
    plan = vaxnet.groups(matrix, sizes, r0=2, disease="sir", **options)
    return [plan.cost, plan.expected_infections_without, *(group.size for group in plan.groups)]


@pytest.mark.parametrize(
    ("matrix", "sizes", "options"),
    [
        (text(EACH, SOCIALMIXR, '""'), "lower.age.limit,population\n0,100\n20,400\n65,200\n", {}),
        (text(EACH, SOCIALMIXR, rows=False), BANDS, {}),
        (text(EACH.T, PLAIN, "age", mark=";"), BANDS, {}),
        (text(EACH, ["X1", "X2", "X3"], rows=False), "size\n100\n400\n200\n", {}),
        (text(EACH, mark=" "), BANDS, {}),
        (text(EACH, PLAIN), YEARS, {}),
        (text(EACH, PLAIN), "age,size\n65+,200\n0-9,60\n10-19,40\n20-64,400\n", {}),
        (text(EACH, list("abc")), "id,size\nc,200\na,100\nb,400\n", {}),
        (text(WHOLE, PLAIN), BANDS, {"totals": True}),
        (LONG, BANDS, {}),
        (text(EACH, PLAIN), BANDS.replace("400", "4e2").replace("200", "+200.0"), {}),
    ],
)
def test_layouts_give_one_answer(saved, matrix, sizes, options):
    found = answer(saved(matrix), saved(sizes, "sizes.csv"), **options)
    assert found == pytest.approx(answer(EACH, SIZES, orientation="rows"))


def test_frames_and_mappings():
    frame, sizes = pd.DataFrame(EACH, PLAIN, PLAIN), pd.Series(SIZES, PLAIN)
    for given in (sizes, dict(sizes[::-1]), sizes.to_frame("size")):
        assert answer(frame, given) == pytest.approx(answer(EACH, SIZES))


def test_how_the_matrix_was_taken_is_said_and_doubts_are_warnings():
    for matrix, side in ((EACH, "row as the one at risk"), (EACH.T, "column as the one who")):
        plan = vaxnet.groups(matrix, SIZES, r0=2)
        assert (f"and each {side}" in " ".join(plan.notes), plan.warnings) == (True, ())
    skewed = np.array([[1, 0.2, 0.1], [0.3, 1, 0.4], [0.2, 0.1, 1]]) / 2
    assert "each column as" in " ".join(vaxnet.groups(skewed, [4, 1, 2]).notes)
    for matrix, options, words in (
        (np.eye(3) * 9 + np.eye(3, k=1), {"r0": 2}, "far from reciprocal"),
        (EACH, {"r0": 2, "orientation": "columns"}, "far from reciprocal"),
        (np.roll(np.eye(3), 1, 0) + 0.01, {"r0": 2}, "far from reciprocal"),
        (WHOLE, {"r0": 2}, 'matrix_kind="totals"'),
        (EACH, {}, "give r0="),
    ):
        assert words in " ".join(vaxnet.groups(matrix, SIZES, **options).warnings)


def test_the_diagonal_is_kept_and_plan_points_here_when_it_drops_one(saved):
    cases = np.array([[1.5, 0.75], [0.75, 0.3]])
    matrix, sizes = (
        saved(text(cases, ["young", "old"])),
        saved("id,size\nyoung,5\nold,5\n", "n.csv"),
    )
    assert run_json("groups", matrix, "--sizes", sizes)["r_before"] == pytest.approx(radius(cases))
    assert "vaxnet groups" in " ".join(run_json("plan", matrix, "--r0", 2)["warnings"])


@pytest.mark.parametrize(
    ("matrix", "sizes", "words"),
    [
        (text(EACH, PLAIN), BANDS.replace("400", ""), "'20-64' is missing"),
        (text(EACH, PLAIN), BANDS.replace("400", "-4"), "'20-64' is '-4'"),
        (text(EACH, PLAIN), BANDS.replace("20-64,400\n", ""), "no size for the group '20-64'"),
        (text(EACH, PLAIN), BANDS + "65+,3\n", "'65+' is listed twice"),
        (text(EACH, PLAIN), BANDS.replace("19", "24").replace("20-", "25-"), "'20-64'"),
        (text(EACH, list("abc")), "id,size\na,1\nb,1\nc,1\nd,1\n", "'d' is not in the matrix"),
        (text(EACH, PLAIN).rsplit("65+", 1)[0], BANDS, "'65+' has no row"),
        (text(-EACH, PLAIN), BANDS, "0-19"),
        (text(EACH), "size\n1\n2\n", "2 sizes, but the matrix has 3"),
        (text(EACH, PLAIN), "group,size,uptake\n0-19,1,\n20-64,1,-1\n65+,1,\n", "uptake"),
    ],
)
def test_bad_input_names_the_group(saved, matrix, sizes, words):
    assert words in run("groups", saved(matrix), "--sizes", saved(sizes, "n.csv"), code=2).stderr


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--r0 2 --minimize harm", "needs a budget"),
        ("--r0 2 --disease sis --budget 1 --minimize harm", "catch once"),
        ("--r0 2 --first-case 1", "no meaning"),
        ("--r0 2 --policy-by ward", "ward"),
        ("--orientation up", "rows"),
    ],
)
def test_bad_questions(country, options, words):
    assert (
        words in run("groups", country[0], "--sizes", country[1], *options.split(), code=2).stderr
    )


def test_sizes_are_required_and_never_overwritten(country):
    assert "--sizes" in run("groups", country[0], code=2).stderr
    refused = run("groups", country[0], "--sizes", country[1], "-o", country[1], code=2)
    assert "will not be overwritten" in refused.stderr


def test_sizes_may_have_marks_for_thousands(saved):
    plan = vaxnet.groups(EACH, saved("id,size\na,100\xa0000\nb,400\xa0000\nc,200\xa0000\n"), r0=2)
    assert [group.size for group in plan.groups] == list(1000 * SIZES)


@pytest.mark.parametrize(
    ("column", "words"),
    [("eficacy", "call it efficacy"), ("infection_rate", "single people"), ("region", None)],
)
def test_a_column_that_looks_meant_for_the_model_is_not_dropped_in_silence(saved, column, words):
    sizes = saved(f"id,size,{column}\na,100,0.5\nb,400,0.5\nc,200,0.5\n")
    warnings = vaxnet.groups(EACH, sizes, r0=2).warnings
    assert [words in warning for warning in warnings] == ([True] if words else [])
