"""The page in Chromium, from a dropped file to a downloaded list."""

import base64
import shlex
from pathlib import Path

import networkx as nx
import pytest
from helpers.command import run
from helpers.data import ROOT

from vaxnet.app.workers import CANCELLED

EXAMPLES = ROOT / "examples"
DROP = """([name, content]) => {
  const dropped = new DataTransfer();
  dropped.items.add(new File([Uint8Array.from(atob(content), (c) => c.charCodeAt(0))], name));
  return dropped;
}"""
SETTLED = "#preview[aria-busy=false]"


@pytest.fixture
def new_tab(browser, address):
    """Any error, dialog or request to another place fails the test."""
    window, trouble = browser.new_context(viewport={"width": 360, "height": 740}), []
    window.set_default_timeout(240_000)

    def opened():
        tab = window.new_page()
        for event in ("console", "pageerror", "dialog"):
            tab.on(event, lambda happening: trouble.append(happening))
        own = (address, "data:", "blob:")
        tab.on("request", lambda request: request.url.startswith(own) or trouble.append(request))
        tab.goto(address)
        return tab

    yield opened
    window.close()
    assert trouble == []


def drop(tab, field, path, name=None):
    content = base64.b64encode(path.read_bytes()).decode()
    dropped = tab.evaluate_handle(DROP, [name or path.name, content])
    tab.dispatch_event(f"[data-field={field}] .drop", "drop", {"dataTransfer": dropped})
    tab.wait_for_selector(f"[data-field={field}] .file")
    tab.wait_for_load_state()


def answer(tab, **answers):
    for name, value in answers.items():
        if tab.locator(f"[type=radio][name={name}]").count():
            tab.check(f"[name={name}][value={value}]")
        else:
            tab.fill(f"#{name}", value)


def go_on(tab, **answers):
    answer(tab, **answers)
    assert tab.evaluate("document.documentElement.scrollWidth") <= 360
    with tab.expect_navigation():
        tab.click("button.primary")


def understood(tab):
    tab.wait_for_selector(SETTLED, state="attached")
    return tab.inner_text("#preview")


def report_in(tab):
    tab.wait_for_selector("#report")
    return tab.frame_locator("#report")


def downloaded(tab):
    with tab.expect_download() as download:
        tab.get_by_label("Download the list (CSV)").click()
    return Path(download.value.path()).read_text()


def by_command(words, tmp_path, monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    run(*shlex.split(words), "-o", tmp_path / "plan.csv")
    return (tmp_path / "plan.csv").read_text()


def test_a_ward_with_known_cases(new_tab, tmp_path, monkeypatch):
    tab = new_tab()
    drop(tab, "contacts", EXAMPLES / "unit_stays.csv")
    drop(tab, "people", EXAMPLES / "unit_people.csv")
    assert "52 people" in understood(tab)
    go_on(tab)
    answer(tab, r0="2.4", first_cases="resident-05, nurse-77", delay="7", doses_per_day="2")
    understood(tab)
    assert "'nurse-77'" in tab.inner_text("#first_cases-fault")
    answer(tab, first_cases="resident-05, nurse-07", disease_name="Influenza A")
    assert "infections among 52 people" in understood(tab)
    assert tab.inner_text("#first_cases-fault") == ""
    go_on(tab)
    go_on(tab, aim="doses", budget="8", minimize="harm", harm_unit="days in hospital")
    report = report_in(tab)
    assert report.locator("h1").inner_text().startswith("Vaccinate these 8. Expect")
    assert "Influenza A" in report.locator(".kicker").inner_text()
    assert report.locator("#count").inner_text() == "52 of 52 shown"  # Its script has run.
    command = (
        "plan unit_stays.csv --people unit_people.csv --disease sir --r0 2.4 --budget 8 "
        "--minimize harm --first-case resident-05 --first-case nurse-07 --delay 7d "
        "--doses-per-day 2 --no-backtest"
    )
    assert downloaded(tab) == by_command(command, tmp_path, monkeypatch)
    assert "--first-case resident-05 --first-case nurse-07" in report.locator("pre").inner_text()


def test_a_countrys_roll_out(new_tab, tmp_path, monkeypatch):
    tab = new_tab()
    answer(tab, data="matrix")
    drop(tab, "matrix", EXAMPLES / "country_contacts.csv")
    drop(tab, "sizes", EXAMPLES / "country_people.csv")
    assert "16 groups" in understood(tab)
    go_on(tab)
    go_on(tab, r0="1.8", initial="0.1%", doses_per_day="0.5%", delay="10")
    go_on(tab, aim="doses", budget="1000000", minimize="harm")
    assert report_in(tab).locator("#schedule svg").count() == 1
    command = (
        "groups country_contacts.csv --sizes country_people.csv --r0 1.8 --initial 0.1% "
        "--doses-per-day 0.5% --delay 10d --budget 1000000 --minimize harm"
    )
    assert downloaded(tab) == by_command(command, tmp_path, monkeypatch)


def test_a_closure_and_another_beside_it(new_tab, tmp_path, monkeypatch):
    tab = new_tab()
    drop(tab, "contacts", EXAMPLES / "school_stays.csv")
    go_on(tab)
    go_on(tab, r0="2.4")
    go_on(tab, aim="restrict", by="place", target_r="1.5")
    assert " of 12 places. Expect" in report_in(tab).locator("h1").inner_text()
    command = "restrict school_stays.csv --disease sir --r0 2.4 --by place --target-r 1.5"
    assert downloaded(tab) == by_command(command, tmp_path, monkeypatch)
    tab.click("text=Change my answers")
    go_on(tab, target_r="2")
    report_in(tab)
    rows = [row.split("\t") for row in tab.locator("#beside tbody tr").all_inner_texts()]
    assert rows[0] == ["Target R", "1.5", "2"]
    costs = [float(cell.replace(",", "")) for row in rows if row[0] == "Cost" for cell in row[1:]]
    assert costs[0] > costs[1] > 0


def test_correcting_a_misread_column(new_tab, saved):
    rows = [f"<b>{k}</b>,visitor-{k},room-{k % 3}" for k in range(12)]
    tab = new_tab()
    drop(tab, "contacts", saved("\n".join(["from,seen,to", *rows])), "a&amp;'.csv")
    assert "15 people and 12 contacts" in understood(tab)
    assert tab.input_value("#role-contacts-2") == "to_column"
    tab.get_by_label("The role of seen").select_option("Contact")
    assert "24 people and 12 contacts" in understood(tab)
    assert tab.input_value("#role-contacts-2") == ""
    tab.reload()
    assert "24 people and 12 contacts" in understood(tab) and "<b>3</b>" in understood(tab)
    assert (tab.locator("#preview b").count(), tab.inner_text(".file")) == (0, "a&amp;'.csv")


def test_cancelling_a_long_search_and_reloading_halfway(new_tab, served, saved):
    pairs = nx.random_regular_graph(8, 600, seed=1).edges
    tab = new_tab()
    drop(tab, "contacts", saved("from,to\n" + "".join(f"{a},{b}\n" for a, b in pairs)))
    go_on(tab)
    answer(tab, disease="sis", r0="2.4")
    understood(tab)
    tab.reload()
    assert tab.input_value("#r0") == "2.4" and tab.is_checked("[value=sis]")
    go_on(tab)
    tab.click("summary")
    tab.select_option("#exact", "yes")  # No such search ends on this network.
    go_on(tab, aim="threshold")
    tab.wait_for_selector("#doing:has-text('Searching')")
    tab.reload()
    job = served.site.cases[tab.url.split("/")[-3]].attempts[0].job
    assert job.worker.process.is_alive()
    tab.click("text=Cancel")
    tab.wait_for_selector("text=The search was cancelled")
    assert job.ended.wait(60) and job.state == CANCELLED and not job.worker.process.is_alive()
    tab.click("text=Your outbreak")
    assert tab.input_value("#r0") == "2.4" and "among 600 people" in understood(tab)


def test_two_tabs_keep_their_own_answers(new_tab):
    tabs = {"ward": new_tab(), "school": new_tab()}
    for example, tab in tabs.items():
        with tab.expect_navigation():
            tab.click(f"[value={example}]")
    for tab, period in zip(tabs.values(), "47", strict=True):
        go_on(tab)
        answer(tab, infectious_period=period)
    assert "among 80 people" in understood(tabs["ward"])
    assert "among 114 people" in understood(tabs["school"])
    for tab, period in zip(tabs.values(), "47", strict=True):
        tab.reload()
        assert tab.input_value("#infectious_period") == period


def test_by_the_keyboard_alone(new_tab, saved):
    def reach(selector):
        for _ in range(60):
            tab.keyboard.press("Tab")
            if tab.evaluate("(wanted) => document.activeElement.matches(wanted)", selector):
                return
        pytest.fail(f"Tab does not reach {selector}")

    def enter():
        with tab.expect_navigation():
            tab.keyboard.press("Enter")

    tab = new_tab()
    with tab.expect_file_chooser() as chooser:
        reach("#contacts")
        tab.keyboard.press("Space")
    with tab.expect_navigation():
        chooser.value.set_files(saved("from,to\n" + "".join(f"hub,{k}\n" for k in "abcdefgh")))
    understood(tab)
    reach("#role-contacts-1")
    reach("button.primary")
    enter()
    reach("#r0")
    tab.keyboard.type("1.5 to 2")
    enter()
    reach("[name=aim]")
    tab.keyboard.press("ArrowUp")
    tab.wait_for_selector("#target_r")
    reach("#target_r")
    enter()
    assert report_in(tab).locator(".id").all_inner_texts() == ["hub"]
    reach("a[download]")
    with tab.expect_download() as download:
        tab.keyboard.press("Enter")
    assert Path(download.value.path()).read_text().splitlines()[1].startswith("hub,1")
