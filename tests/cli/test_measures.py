"""`--measures` and `restrict` as commands: their tables, their refusals and the real networks."""

import polars as pl
import pytest
from helpers.command import run, run_json
from helpers.data import ROOT, rows_of, thorough

import vaxnet

pytestmark = pytest.mark.usefixtures("brief_closing")
SCHOOL = [
    ROOT / "examples" / f"school_{name}.csv" for name in ("stays", "people", "measures", "costs")
]
DISEASE = (SCHOOL[0], "--people", SCHOOL[1], "--disease", "sir", "--r0", 2.4)
PAIRS = "from,to,minutes,room\na,b,10,hall\nb,c,20,hall\na,c,5,yard\nc,d,30,yard\na,b,5,\n"
TWO = [
    {"name": "weak", "cost": 1, "efficacy": 0.65},
    {"name": "strong", "cost": 1.6, "efficacy": 0.95},
]


@pytest.mark.parametrize(
    ("measures", "said"),
    [
        ("name,efficacy\nA,0.5\na,0.6\n", "line 3: two measures are called 'a'"),
        ("name,cost,efficacy,stock\nA,1,0.5,-2\n", "line 2: the stock in column 'stock' is '-2'"),
        ("name,cost,efficacy,stock\nA,1,0.5,0.2\n", "no whole number"),
        ("name,cost,efficacy\nA,1,80\n", "Write it as a share"),
        ("name,cost\nA,1\n", "'A' does nothing"),
        ("name,cost,efficacy,delay\nA,1,0.5,3\n", "--disease sir"),
        ("cost,efficacy\n1,0.5\n", "Give the columns name, cost and efficacy"),
    ],
)
def test_a_faulty_menu_gets_its_cause_and_remedy(measures, said, saved):
    result = run("plan", saved(PAIRS), "--r0", 2, "--measures", saved(measures, "m.csv"), code=2)
    assert said in result.stderr


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--by", "floor"], "one of the columns 'room'"),
        (["--cut", "0"], "--cut must be above 0"),
        (["--method", "degree"], "netmelt, recomputed, largest"),
    ],
)
def test_a_faulty_restriction_gets_its_cause_and_remedy(words, said, saved):
    assert said in run("restrict", saved(PAIRS), "--r0", 2, *words, code=2).stderr


def test_places_are_needed_and_may_not_be_enough(saved, ward):
    assert "Give stays" in run("restrict", ward[0], "--r0", 2, "--by", "place", code=2).stderr
    result = run("restrict", saved(PAIRS), "--r0", 9, "--by", "place", "--cut", "50%", code=3)
    assert "It would take a deeper --cut than 50%" in result.stderr
    assert "7.1% of the contact has no place" in result.stdout


def test_a_table_of_restrictions_is_read_back(saved, tmp_path):
    contacts, table = saved(PAIRS), tmp_path / "closed.csv"
    costs = saved("room,cost\nhall,1\nyard,2\n", "costs.csv")
    given = (contacts, "--r0", 1.6, "--by", "room", "--target-r", 1.2, "--costs", costs)
    plan = run_json("restrict", *given, "-o", table)
    assert pl.read_csv(table).rows() == [("yard", 1, 2, 1), ("hall", 0, 0, 2)]
    assert (plan["restricted"], "vaccinated" in plan) == (1, False)
    verdict = run_json("verify", contacts, table, *given[1:])
    assert (verdict["restricted"], verdict["r_after"]) == (1, pytest.approx(plan["r_after"]))


def test_a_table_of_measures_is_read_back_and_held_to_the_stock(saved):
    given = (saved(PAIRS), saved("id,measure\nb,jab\nc,JAB\n", "list.csv"), "--r0", 2, "--measures")
    assert (
        run_json("verify", *given, saved("name,cost,efficacy\njab,2,0.9\npill,1,0.1\n", "m.csv"))[
            "cost"
        ]
        == 4
    )
    scarce = saved("name,cost,efficacy,stock\njab,2,0.9,1\n", "m.csv")
    assert "whose stock is 1" in run("verify", *given, scarce, code=1).stdout
    assert (
        "gives 'b' 'jab'"
        in run(
            "verify", *given, saved("name,cost,efficacy\nx,1,0.9\ny,1,1\n", "m.csv"), code=2
        ).stderr
    )


@pytest.mark.parametrize(
    "text",
    [
        "person,room,floor\na,hall,1\nb,hall,1\nb,yard,2\nc,yard,2\nd,yard,2\n",
        "person,hall,yard\na,1,0\nb,1,1\nc,0,1\nd,0,1\n",
    ],
)
def test_places_are_kept_in_every_layout_and_across_files(text, saved):
    other = text.replace("a,", "e,").replace("yard", "shed")
    plan = vaxnet.restrict(
        vaxnet.Problem([saved(text), saved(other, "more.csv")], r0=2), by="place", budget=99
    )
    assert dict(plan.to_polars().select("place", "cost").rows()) == {
        "hall": 2,
        "yard": 3,
        "shed": 3,
    }


@thorough
def test_later_doses_have_only_the_stock_that_is_left(ward):
    problem = vaxnet.Problem(ward[0], r0=2, measures=[TWO[1] | {"stock": 5}])
    first = vaxnet.plan(problem, budget=3 * 1.6)
    second = vaxnet.plan(vaxnet.Problem(ward[0], after=first), budget=99)
    assert (len(first.vaccinated), len(second.vaccinated)) == (3, 2)


@thorough
@pytest.mark.parametrize("means", [("--measures", SCHOOL[2]), ("--by", "class", "--cut", "90%")])
def test_every_command_serves_both(means, tmp_path):
    plan, page = tmp_path / "plan.json", tmp_path / "report.html"
    count = "restricted" if "--by" in means else "vaccinated"
    made = run_json(
        "restrict" if "--by" in means else "plan", *DISEASE, *means, "-o", plan, "-o", page
    )
    assert ("What is cut" if "--by" in means else "nasal spray") in page.read_text()
    assert run_json("verify", SCHOOL[0], plan)[count] == made[count]
    outbreaks = run_json("simulate", SCHOOL[0], "--plan", plan)
    assert outbreaks["infections"] < outbreaks["baselines"]["random"]["infections"]
    methods = run_json("compare", *DISEASE, *means, "-o", tmp_path / "rules.png")["methods"]
    assert min(row["cost"] for row in methods) == methods[0]["cost"] == made["cost"]
    for point in run_json("frontier", *DISEASE, *means, "--points", 4)["points"]:
        assert point["lower_bound"] <= (made["cost"] if point["r"] >= 1 else point["cost"])
    later = run_json("backtest", *DISEASE, *means)
    assert later["r_later"] < later["baselines"]["none"]["r_later"]


@pytest.mark.parametrize("row", rows_of("../cuts.tsv"))
def test_the_published_cuts(row, networks):
    plan = vaxnet.restrict(
        vaxnet.Problem(vaxnet.read_network(networks / row["file"], unweighted=True), r0=2.4)
    )
    assert plan.cost <= min(float(row["prototype"]), float(row["recomputed"])) * (1 + 1e-4)
    assert plan.lower_bound >= 0.999 * float(row["bound"])


@pytest.mark.parametrize("row", rows_of("../closures.tsv"))
def test_the_published_closures(row, networks):
    problem = vaxnet.Problem(
        networks / row["file"], people=networks / row["people_file"], disease="sir", r0=2.4
    )
    plan = vaxnet.restrict(problem, by=2, cut=0.9)
    assert (plan.status, plan.cost) == ("optimal", float(row["optimum"]))
    assert plan.to_polars().height == int(row["units"])


@pytest.mark.parametrize("stock", [None, 3])
@pytest.mark.parametrize(
    "log", ["detailed_list_of_contacts_Hospital.dat_.gz", "tnet_malawi_pilot.csv.gz"]
)
def test_two_products_are_proved_within_a_tenth(log, stock, networks, monkeypatch):
    monkeypatch.undo()
    network = vaxnet.read_network(networks / log)
    measures = [TWO[0], TWO[1] | {"stock": stock}]
    both, *alone = (
        vaxnet.plan(vaxnet.Problem(network, r0=2.4, measures=each))
        for each in (measures, measures[:1], measures[1:])
    )
    assert both.cost <= min(plan.cost for plan in alone)
    assert both.gap <= 0.1
