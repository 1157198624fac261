import csv
import re

import networkx as nx
import numpy as np
import polars as pl
import pytest
from helpers.command import run
from helpers.data import brief, thorough
from matplotlib.figure import Figure
from scipy import sparse

import vaxnet
from vaxnet import figures
from vaxnet.intake.problem import scenario_of
from vaxnet.report import people_page
from vaxnet.report.plots.layout import layout
from vaxnet.studies import dossier

pytestmark = brief

SCRIPT, MATHS = "<script>alert(1)</script>", "$x^$"


@pytest.fixture(scope="module")
def problem():
    graph = nx.relabel_nodes(nx.karate_club_graph(), {33: SCRIPT, 0: MATHS})
    nx.set_node_attributes(graph, {SCRIPT: "<b>&amp;</b>", MATHS: MATHS, 5: "海金"}, "</th><i>")
    return vaxnet.Problem(graph, r0=2.4, group_by="</th><i>")


def opened(browser, path):
    """A narrow tab, and a list of every error, dialog and request that the page causes."""
    tab, trouble = browser.new_page(viewport={"width": 360, "height": 740}), []
    for event in ("console", "pageerror", "dialog"):
        tab.on(event, lambda happening: trouble.append(happening))
    tab.on("request", lambda request: request.url == path.as_uri() or trouble.append(request))
    tab.goto(path.as_uri())
    assert tab.evaluate("document.documentElement.scrollWidth") <= 360
    return tab, trouble


def downloaded(tab):
    with tab.expect_download() as download:
        tab.press("#download", "Enter")
    with open(download.value.path(), encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("disease", "fractional", "limit"), [("sir", False, "at most once"), ("sis", True, "again")]
)
def test_the_slider_moves_everything_by_keyboard(browser, tmp_path, disease, fractional, limit):
    names = {0: "=1+1", 33: 'a,"b"', 32: "@é", 5: "</script>"}
    graph = nx.relabel_nodes(nx.karate_club_graph(), lambda n: names.get(n, f"p{n}"))
    problem = vaxnet.Problem(graph, r0=2.4, disease=disease, status={"p7": "ineligible"})
    plan = vaxnet.plan(problem, fractional=fractional)
    vaxnet.write_report(problem, plan, path := tmp_path / "report.html")
    tab, trouble = opened(browser, path)
    assert limit in tab.inner_text("#limits")
    given, dose = len(plan.vaccinated), dict(zip(plan.ids, plan.dose, strict=True))
    queue = [person for person in plan.to_polars()["id"] if person != "p7"]
    for key, count in (("ArrowLeft", given - 1), ("Home", 0), ("ArrowRight", 1), ("End", 33)):
        tab.press("#doses", key)
        doses = {person: dose[person] or 1 for person in queue[:count]}
        listed = tab.locator("#people tbody tr:not(.undosed) td:nth-child(2)").all_inner_texts()
        assert (tab.inner_text("#now-doses"), listed) == (str(count), list(doses))
        assert tab.locator("#network [data-dose=none]").count() == 34 - count
        r = vaxnet.paper.reproduction_number(problem, doses or None)
        assert float(tab.inner_text("#now-r")) == pytest.approx(r, rel=5e-3)
        mean = tab.inner_text("#now-infections").replace(",", "")
        error = re.search(r"error of up to ([\d.]*\d)", tab.inner_text("#slider"))[1]
        fresh = vaxnet.simulate(problem, doses or None, seed=9).infections
        assert float(mean) == pytest.approx(fresh, abs=6 * float(error) + 0.1 * fresh)
        assert sum(float(row["dose"]) > 0 for row in downloaded(tab)) == count
    tab.press("#reset", "Enter")
    assert tab.locator("#network-undosed [data-dose=none]").count() == 34 - given
    vaxnet.write(plan, tmp_path / "plan.csv")
    with open(tmp_path / "plan.csv", encoding="utf-8", newline="") as file:
        for ours, saved in zip(downloaded(tab), csv.DictReader(file), strict=True):
            assert (ours["id"], ours["priority"]) == (saved["id"], saved["priority"])
            assert float(ours["dose"]) == float(saved["dose"]) and ours["id"][0] not in "=@"
    assert trouble == []


def test_the_page_for_groups_in_a_browser(browser, tmp_path):
    plan = vaxnet.groups(
        [[2, 0.5], [0.5, 0.6]], {SCRIPT: 100, "=A1": 100}, budget=50, minimize="infections"
    )
    vaxnet.write_report(None, plan, path := tmp_path / "report.html")
    tab, trouble = opened(browser, path)
    assert tab.locator("#groups td:first-child").all_inner_texts() == [SCRIPT, "=A1"]
    assert tab.locator(".figure svg").count() == 4
    assert "final-size equations" in tab.inner_text("#limits")
    assert [(row["id"], float(row["doses"])) for row in downloaded(tab)] == [
        (SCRIPT, plan.groups[0].doses),
        ("'=A1", plan.groups[1].doses),
    ]
    assert trouble == []


@thorough
def test_a_report_by_role(problem, tmp_path):
    vaxnet.write_report(problem, vaxnet.plan(problem, policy_by="club"), tmp_path / "report.html")
    assert "Naming individuals" in (tmp_path / "report.html").read_text()


def test_the_page_in_a_browser(browser, problem, tmp_path):
    plan, path = vaxnet.plan(problem), tmp_path / "report.html"
    vaxnet.write_report(problem, plan, path, command=f"vaxnet plan {SCRIPT}")
    tab, trouble = opened(browser, path)

    def column(place):
        return tab.locator(f"#people tbody tr:visible td:nth-child({place})").all_inner_texts()

    assert tab.inner_text("h1").startswith(f"Vaccinate these {len(plan.vaccinated)}. Expect")
    assert column(2) == [str(person) for person in plan.to_pandas()["id"]]
    assert tab.locator(".figure svg").count() == 5
    assert {MATHS, "<b>&amp;</b>", "海金"} <= set(tab.locator("svg text").all_text_contents())
    assert (tab.locator("script").count(), tab.locator("b, i").count()) == (1, 0)

    tab.fill("#search", "ALERT")
    assert (column(2), tab.inner_text("#count")) == ([SCRIPT], "1 of 34 shown")
    tab.fill("#search", "")
    tab.get_by_role("button", name="Priority").click()
    assert column(1) == [str(priority) for priority in range(34, 0, -1)]
    tab.get_by_role("button", name="Id").click()
    assert [cell for cell in column(2) if cell.isdigit()] == [
        str(person) for person in range(1, 33)
    ]
    assert trouble == []


@pytest.mark.parametrize(
    ("graph", "question", "words"),
    [
        (nx.karate_club_graph(), {"fractional": True}, "full or partial dose"),
        (nx.karate_club_graph(), {"budget": 3}, "On the same budget"),
        (nx.karate_club_graph(), {"target_r": 3}, "No vaccination is needed"),
        (
            nx.gnp_random_graph(30, 0.15, seed=1, directed=True),
            {"decay": 0.01},
            "dies out at a rate",
        ),
        (nx.empty_graph(1), {}, "No vaccination is needed"),
        pytest.param(nx.barabasi_albert_graph(450, 2, seed=1), {}, "The core only", marks=thorough),
    ],
)
@thorough
def test_a_report_for_every_kind_of_plan(graph, question, words, tmp_path, monkeypatch):
    monkeypatch.setattr(people_page, "MAX_ROWS", 100)
    problem = vaxnet.Problem(graph, r0=2.4)
    vaxnet.write_report(problem, vaxnet.plan(problem, **question), tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text()
    assert words in text
    assert "http" not in text.replace("http-equiv", "")
    assert text.count("<tr") == 1 + min(len(graph), 100)
    assert ("For the full table" in text) == (len(graph) > 100)


@pytest.mark.parametrize("question", [{}, {"budget": 3}])
def test_a_large_networks_frontier_passes_through_its_plan(problem, question, monkeypatch):
    monkeypatch.setattr(dossier, "_LARGE", 0)
    plan = vaxnet.plan(problem, **question)
    points = dossier.people_dossier(scenario_of(problem), plan, 0).frontier.points
    assert (plan.r_after, plan.cost) in [(point.r, point.cost) for point in points]
    for point in points:
        best = vaxnet.plan(problem, target_r=point.r * (1 + 1e-6), exact=True)
        assert point.lower_bound <= best.cost <= point.cost


def test_the_download_keeps_a_cell_with_line_breaks_in_its_row():
    cells = ['a\n"b",\nc', None, "", "d\r\n"]
    lines = people_page._lines(pl.DataFrame({"note": cells, "n": range(4)}), ["note", "n"])
    assert [next(csv.reader([line])) for line in lines] == [
        [c or "", str(k)] for k, c in enumerate(cells)
    ]


def test_the_layout_keeps_two_classes_apart():
    places = layout(sparse.triu(nx.to_scipy_sparse_array(nx.barbell_graph(15, 0))))
    first, second = places[:15], places[15:]
    spread = max(np.linalg.norm(own - own.mean(axis=0), axis=1).max() for own in (first, second))
    assert np.linalg.norm(first.mean(axis=0) - second.mean(axis=0)) > 2 * spread > 0


def test_a_report_refuses_a_plan_for_another_problem(problem, tmp_path):
    other = vaxnet.Problem(problem.network, r0=3)
    with pytest.raises(vaxnet.InputError, match="proved for its problem"):
        vaxnet.write_report(other, vaxnet.plan(problem), tmp_path / "report.html")


@pytest.mark.parametrize("command", ["compare", "frontier --points 4", "simulate --runs 4"])
@thorough
def test_commands_save_their_figures_and_tables(ward, tmp_path, command):
    starts = {
        "png": b"\x89PNG",
        "svg": b"<?xml",
        "pdf": b"%PDF",
        "json": b"{",
        "xlsx": b"PK",
        "parquet": b"PAR1",
    }
    run(
        *command.split(), ward[0], "--r0", 2.4, *[f"-o{tmp_path}/out.{suffix}" for suffix in starts]
    )
    for suffix, start in starts.items():
        assert (tmp_path / f"out.{suffix}").read_bytes().startswith(start)


def test_figures_draw_their_data_on_the_callers_axes(problem):
    plan, partial = vaxnet.plan(problem), vaxnet.plan(problem, fractional=True)
    compared, curve = vaxnet.compare(problem), vaxnet.frontier(problem, points=5)
    simulation = vaxnet.simulate(problem, plan, runs=5)

    def drawn(draw, *arguments):
        ax = Figure().add_subplot()
        assert draw(*arguments, ax=ax) is ax
        assert ax.get_xlabel() or draw is figures.network
        return ax

    dose, rate = drawn(figures.cost_curve, problem).lines[0].get_data()
    np.testing.assert_allclose(rate, problem.infection_rate[0] / (1 + 4 * dose))
    assert (
        drawn(figures.cost_against_degree, problem, partial)
        .collections[0]
        .get_offsets()[:, 0]
        .max()
        == partial.dose.max()
    )
    assert [line.get_ydata()[-1] for line in drawn(figures.share_by_degree, compared).lines] == [
        1
    ] * 5
    assert drawn(figures.share_by_centrality, compared).lines[0].get_ydata()[-1] == plan.cost / 34
    assert [bar.get_width() for bar in drawn(figures.comparison, compared).patches] == [
        m.cost for m in compared.methods
    ]
    assert list(drawn(figures.frontier, curve, plan).lines[0].get_xdata()) == [
        point.cost for point in curve.points
    ]
    assert np.array_equal(drawn(figures.epidemic, simulation).lines[2].get_ydata(), simulation.mean)
    assert [
        len(dots.get_offsets()) for dots in drawn(figures.network, problem, plan).collections
    ] == [34 - plan.cost, plan.cost]
    labels = drawn(figures.coverage, plan, problem.group_by).get_yticklabels()
    assert not next(label for label in labels if label.get_text() == MATHS).get_parse_math()


def test_the_days_move_with_the_slider(browser, tmp_path):
    calendar = {"delay": "1w", "doses_per_day": 2}
    problem = vaxnet.Problem(nx.karate_club_graph(), r0=2.4, disease="sir", **calendar)
    plan = vaxnet.plan(problem, budget=3)
    vaxnet.write_report(problem, plan, path := tmp_path / "report.html")
    tab, trouble = opened(browser, path)
    for key, days in (("ArrowRight", "0011"), ("ArrowRight", "00112"), ("Home", "")):
        tab.press("#doses", key)
        expected = [*days, *[""] * (34 - len(days))]
        assert tab.locator("#people td:nth-child(5)").all_inner_texts() == expected
        assert [row["day"] for row in downloaded(tab)] == expected
    assert trouble == []
