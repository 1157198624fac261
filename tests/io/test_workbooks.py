"""Workbooks in each format. Those in workbooks/ are one synthetic book, saved by LibreOffice."""

import datetime
import io
import zipfile

import openpyxl
import pytest
import xlsxwriter
from helpers.data import ROOT, thorough
from helpers.oracles import pairs
from hypothesis import given, settings
from hypothesis import strategies as st

import vaxnet
from vaxnet.io.people import People, names_people
from vaxnet.io.source.files import load
from vaxnet.io.tables.grid import find_table
from vaxnet.io.tables.sheets import open_sheet

SAMPLES = {
    kind: ROOT / "tests" / "io" / "workbooks" / f"sample.{kind}" for kind in ("xlsx", "xls", "ods")
}
every_format = pytest.mark.parametrize("path", SAMPLES.values(), ids=SAMPLES)


def by_openpyxl(rows):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(buffer)
    return io.BytesIO(buffer.getvalue())


def by_xlsxwriter(rows):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        for place, row in enumerate(rows):
            sheet.write_row(place, 0, row)
    return io.BytesIO(buffer.getvalue())


def rewritten(path, change):
    buffer = io.BytesIO()
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(buffer, "w") as copy:
        for name in source.namelist():
            copy.writestr(*change(name, source.read(name)))
    return io.BytesIO(buffer.getvalue())


@every_format
def test_the_first_visible_table_keeps_its_ids_and_digits(path):
    expected = {("007", "12"): 1.25e-12, ("12", "Zoë"): 2, ("007", "123456789012"): 0.5}
    assert pairs(vaxnet.read_network(path)) == expected


@every_format
@pytest.mark.parametrize("sheet", ["dates", "times"])
def test_dates_and_times_of_day_make_a_log(path, sheet):
    assert pairs(vaxnet.read_network(path, sheet=sheet)) == {("1", "2"): 2}


@every_format
def test_an_error_is_not_an_empty_cell(path):
    with pytest.raises(vaxnet.InputError, match=r"'lost id', row 3: the id '#N/A'"):
        vaxnet.read_network(path, sheet="lost id")
    table = find_table(open_sheet(load(path), "people", names_people, []), names_people, None, [])
    assert table.cells.rows() == [(1, None, "#N/A"), (2, "#DIV/0!", None)]
    with pytest.raises(vaxnet.InputError, match=r"row 3: the cost .* '#DIV/0!'"):
        People(table, [0, 1], 0).numbers(1, "cost")


@pytest.mark.parametrize("written", [by_openpyxl, by_xlsxwriter])
def test_a_formula_that_was_never_calculated_is_refused_only_where_it_is_used(written):
    contacts = [["from", "to", "note"], [1, 2, "=A2"], [2, 3, None]]
    assert pairs(vaxnet.read_network(written(contacts))) == {("1", "2"): 1, ("2", "3"): 1}
    with pytest.raises(vaxnet.InputError, match="row 4: the formula in column 'to' has no stored"):
        vaxnet.read_network(written([*contacts, [3, "=A2"]]))
    for name in ("cost", "efficacy", "status"):
        people = written([["id", name], [1, None], [2, "=1/2"]])
        with pytest.raises(vaxnet.InputError, match=f"row 3: the formula in column '{name}'"):
            vaxnet.Problem(written(contacts), people=people, r0=2)


@pytest.mark.parametrize("written", [by_openpyxl, by_xlsxwriter])
def test_durations_are_minutes(written):
    lengths = [datetime.timedelta(minutes=minutes) for minutes in (90, 5, 3_000)]
    rows = [["from", "to", "duration"], *([1, 2 + k, length] for k, length in enumerate(lengths))]
    weights = list(pairs(vaxnet.read_network(written(rows))).values())
    assert weights == pytest.approx(
        [90, 5, 3_000] if written is by_openpyxl else [90 / 1440, 5 / 1440, 3_000 / 1440]
    )


def test_a_percentage_is_divided_once():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in (["id", "Efficacy (%)"], [1, 0.875], [2, 60]):
        book.active.append(row)
    book.active["B2"].number_format = "0%"
    book.save(buffer)
    problem = vaxnet.Problem(io.StringIO("1 2"), people=io.BytesIO(buffer.getvalue()), r0=2)
    assert problem._scenario.situation.measure.efficacy.tolist() == [0.875, 0.6]
    ods = rewritten(
        SAMPLES["ods"], lambda name, part: (name, part.replace(b'value="0.5"', b'value="0.875"'))
    )
    assert pairs(vaxnet.read_network(ods))["007", "123456789012"] == 0.875
    shares = io.StringIO("id,efficacy (%)\n1,0.9\n2,0.6")
    assert "1% or less" in vaxnet.Problem(io.StringIO("1 2"), people=shares, r0=2).warnings[0]


def test_a_binary_workbook_is_refused_with_the_remedy():
    book = rewritten(SAMPLES["xlsx"], lambda name, part: (name.replace("k.xml", "k.bin"), part))
    with pytest.raises(vaxnet.InputError, match=r"Save it as \.xlsx"):
        vaxnet.read_network(book)


def test_a_sheet_with_a_cell_in_the_far_corner_is_refused():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(buffer)
    repeated = (
        b'<table:table-row table:number-rows-repeated="900000"><table:table-cell '
        b'table:number-columns-repeated="16000" office:value-type="float" office:value="1"/>'
        b"</table:table-row></table:table>"
    )
    ods = rewritten(
        SAMPLES["ods"], lambda name, part: (name, part.replace(b"</table:table>", repeated, 1))
    )
    for file in (io.BytesIO(buffer.getvalue()), ods):
        with pytest.raises(vaxnet.InputError, match="stray cells"):
            vaxnet.read_network(file)


@settings(max_examples=200)
@given(st.integers(0, 20_000), st.binary(min_size=1, max_size=3), st.booleans())
@thorough
def test_a_damaged_xls_is_read_or_refused_but_never_crashes(place, patch, cut):
    data = SAMPLES["xls"].read_bytes()
    place %= len(data)
    damaged = data[:place] + patch + (b"" if cut else data[place + len(patch) :])
    try:
        outcome = vaxnet.read_network(io.BytesIO(damaged)).people
    except vaxnet.InputError as fault:
        outcome = len(str(fault))
    assert outcome > 0
