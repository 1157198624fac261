"""Annealing, cluster bounds and branching, and the proofs that they leave."""

import base64
import itertools
import json

import networkx as nx
import numpy as np
import pytest
from helpers.command import run, run_json
from helpers.data import quick_first, thorough
from helpers.oracles import is_subcritical, random_case
from scipy.optimize import linprog

import vaxnet
from vaxnet.certify import response
from vaxnet.certify.exhaustion import cheapest
from vaxnet.certify.kinds.clusters import cluster_bound
from vaxnet.certify.kinds.tree import tree_bound
from vaxnet.certify.response import Response
from vaxnet.intake.problem import scenario_of
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.certificate import Row
from vaxnet.model.question import Target
from vaxnet.runtime import Clock
from vaxnet.solve.bounding.branching import Branching
from vaxnet.solve.bounding.covering import Covering
from vaxnet.solve.bounding.first_order import FirstOrderProgram
from vaxnet.solve.settings import SETTINGS

every_kind = pytest.mark.parametrize(
    ("directed", "efficacy"), list(itertools.product((False, True), (None, 1)))
)


def response_of(problem):
    return Response.of(scenario_of(problem).instance(Target()))


def by_brute_force(case):
    sets, costs, radii = case.every_set()
    return sets[radii <= 1], costs[radii <= 1].min()


@pytest.mark.parametrize("seed", range(40))
def test_exhaustion_equals_brute_force(seed):
    random = np.random.default_rng(seed)
    size = random.integers(2, 9)
    table = random.random((size, size)) ** 3 * (random.random((size, size)) < 0.6) * 2
    weight = random.choice([1, 1, 2.5], size)
    sets = np.array(list(itertools.product((0, 1), repeat=size)))
    stable = np.abs(np.linalg.eigvals(table * (1 - sets)[:, :, None])).max(axis=1) < 1
    least, chosen = cheapest(table, weight, 1e9)
    assert least[-1] == weight @ chosen == (sets @ weight)[stable].min()
    assert stable[(sets == chosen).all(axis=1)]


@every_kind
@pytest.mark.parametrize("seed", quick_first(1, range(4)))
def test_rows_and_trees_reach_the_optimum_and_never_pass_it(seed, directed, efficacy):
    case = random_case(seed, 11, directed, efficacy=efficacy)
    (feasible, best), own = by_brute_force(case), response_of(case.problem())
    covering = Covering(own, feasible[-1].astype(float), Clock())
    for _ in range(12):
        covering.add_rows(1e6)
        assert all(
            min(feasible[:, row.people] @ row.weights) >= row.need - 1e-9 for row in covering.rows
        )
    for _ in range(12):
        covering.solve_whole(2 * best, 100, 1e6)
    assert best * 0.999 <= cluster_bound(own, covering.proof) <= best * (1 + 1e-9)
    branching = Branching(own, case.cost.sum() + 1, Clock())
    tree = branching.prove(np.inf, 1e10)
    assert branching.record == pytest.approx(best)
    assert best - max(branching.unit, 1e-9) <= tree_bound(own, tree) <= best * (1 + 1e-9)


@pytest.mark.parametrize("directed", [False, True])
def test_the_series_for_a_large_network_lies_just_below_k(monkeypatch, directed):
    problem = random_case(3, 60, directed).problem()
    exact = response_of(problem).matrix.toarray()
    monkeypatch.setattr(response, "DENSE_PEOPLE", 0)
    series = response_of(problem).matrix.toarray()
    assert np.all(series <= exact * (1 + 1e-12))
    assert series.sum() > 0.97 * exact.sum()


@every_kind
@pytest.mark.parametrize("question", [{}, {"budget": 12}])
def test_twenty_five_people_are_always_optimal(directed, efficacy, question):
    problem = random_case(2, 25, directed, r0=2.8, efficacy=efficacy).problem()
    plan = vaxnet.plan(problem, **question)
    assert (plan.status, vaxnet.verify(problem, plan).faults) == ("optimal", ())


@pytest.mark.parametrize("question", [{}, {"budget": 5}])
@every_kind
def test_an_exact_search_without_exhaustion_finds_the_same(
    monkeypatch, directed, efficacy, question
):
    problem = random_case(1, 16, directed, efficacy=efficacy).problem()
    known = vaxnet.plan(problem, **question)
    monkeypatch.setattr("vaxnet.solve.bounding.closing.Closing._exhaust", lambda *_: None)
    monkeypatch.setattr(SETTINGS, "always_exact", 0)
    plan = vaxnet.plan(problem, exact=True, **question)
    figure = "r_after" if question else "cost"
    assert getattr(plan, figure) == pytest.approx(getattr(known, figure), rel=2e-6)
    assert (plan.status, vaxnet.verify(problem, plan).faults) == ("optimal", ())


@pytest.mark.parametrize("directed", [False, pytest.param(True, marks=thorough)])
@thorough
def test_a_long_ring_gets_a_dose_for_every_third(directed):
    ring = nx.cycle_graph(1_500)  # At this R0 two neighbours may go without a dose, but not three.
    if directed:
        ring = nx.DiGraph(
            [
                (a, b, {"weight": w})
                for i, j in ring.edges
                for a, b, w in ((i, j, 1.25), (j, i, 0.8))
            ]
        )
    problem = vaxnet.Problem(ring, infection_rate=0.08, recovery_rate=0.1, efficacy=1)
    plan = vaxnet.plan(problem)
    assert 0.97 * 500 <= plan.lower_bound <= 500 <= plan.cost <= 1.03 * 500
    assert is_subcritical(problem.network, plan.infection_rate / 0.1)


def test_separate_clusters_add_up():
    one = nx.petersen_graph()
    rates = {"infection_rate": 0.07, "recovery_rate": 0.1}
    alone = vaxnet.plan(vaxnet.Problem(one, **rates))
    together = vaxnet.plan(vaxnet.Problem(nx.disjoint_union_all([one] * 12), **rates))
    assert together.cost == together.lower_bound == 12 * alone.cost


@pytest.mark.parametrize("seed", range(3))
def test_first_order_steps_approach_the_linear_program_from_below(seed):
    random = np.random.default_rng(seed)
    cost, table = random.uniform(50, 200, 60), np.zeros((90, 60))
    for row in table:
        row[random.choice(60, 5, replace=False)] = random.integers(1, 4, 5)
    needs, program = random.uniform(1, 4, 90), FirstOrderProgram(cost)
    program.add([Row(np.flatnonzero(x), x[x > 0], n) for x, n in zip(table, needs, strict=True)])
    program.drop(np.arange(10))
    best = linprog(cost, -table[10:], -needs[10:], bounds=(0, 1)).fun
    multipliers = [program.relaxed(Clock())[1] for _ in range(5)][-1]
    bound = multipliers @ needs[10:] + np.minimum(cost - multipliers @ table[10:], 0).sum()
    assert 0.99 * best <= bound <= best * (1 + 1e-7)


@thorough
def test_a_map_past_the_simplex_method_gets_a_bound_by_clusters(monkeypatch):
    for name, value in (("cluster_people", 500), ("simplex_doses", 0), ("closing_work", 1e8)):
        monkeypatch.setattr(SETTINGS, name, value)
    problem = vaxnet.Problem(nx.hexagonal_lattice_graph(25, 25), r0=2.4, efficacy=1)
    plan = vaxnet.plan(problem)
    assert evidence_of(plan).certificate.clusters
    assert (plan.gap < 0.15, vaxnet.verify(problem, plan).faults) == (True, ())


def proved(kind, tmp_path):
    """A problem, and the saved form of an optimal plan whose proof is of this kind."""
    graph = (
        nx.gnp_random_graph(70, 0.3, seed=4)
        if kind == "tree"
        else nx.random_geometric_graph(90, 0.14, seed=2)
    )
    problem = vaxnet.Problem(graph, r0=2.4, efficacy=1)
    plan = vaxnet.plan(problem, exact=True)
    vaxnet.write(plan, path := tmp_path / "plan.json")
    assert (plan.status, vaxnet.verify(problem, path).faults) == ("optimal", ())
    assert getattr(evidence_of(plan).certificate, kind)
    return problem, path


def faults_after(problem, path, change, raised=0):
    document = json.loads(path.read_text())
    change(document["certificates"]["bound"])
    document["lower_bound"] += raised
    (forged := path.with_name("forged.json")).write_text(json.dumps(document))
    return " ".join(vaxnet.verify(problem, forged).faults)


def test_a_tampered_row_or_weight_is_rejected(tmp_path):
    problem, path = proved("clusters", tmp_path)
    assert json.loads(path.read_text())["format_version"] == 2
    assert "Checked the bound's" in vaxnet.verify(problem, path).notes[0]

    def rows(name, change):
        return lambda bound: [
            row.update({name: change(row[name])}) for row in bound["clusters"]["rows"]
        ]

    for change, raised in (
        (rows("need", lambda need: need + 1), 1),
        (rows("multiplier", lambda multiplier: 3 * multiplier + 1), 1),
        (rows("weights", lambda weights: [w / 2 for w in weights]), 1),
        (rows("weights", lambda weights: [-w for w in weights]), 0),
        (rows("people", lambda people: [(7 * k + 1) % 90 for k in people]), 0),
        (rows("people", lambda people: people[:1] * len(people)), 0),
        (lambda bound: bound["clusters"].update(whole=1_000), 1),
    ):
        assert "proves only" in faults_after(problem, path, change, raised)
    with pytest.raises(vaxnet.InputError, match="not among its people"):
        faults_after(problem, path, rows("people", lambda people: [-1] * len(people)))


@thorough
def test_a_tampered_tree_is_rejected(tmp_path):
    problem, path = proved("tree", tmp_path)

    def pruned(bound):
        tree = bound["tree"]
        numbers = base64.b64decode(tree["numbers"])[: 8 * len(tree["moves"][0])]
        tree.update(moves=tree["moves"][:1], numbers=base64.b64encode(numbers).decode())

    def closed_early(bound):
        pruned(bound)
        bound["tree"]["moves"][0] = bound["tree"]["moves"][0].replace("3", "0")

    def shifts_halved(bound):
        numbers, at = np.frombuffer(base64.b64decode(bound["tree"]["numbers"]), "<f4").copy(), 0
        for size in map(len, bound["tree"]["moves"]):
            numbers[at + size : (at := at + 2 * size)] /= 2
        bound["tree"]["numbers"] = base64.b64encode(numbers.tobytes()).decode()

    def last_number(value):
        def change(bound):
            numbers = base64.b64decode(bound["tree"]["numbers"])[:-4] + np.float32(value).tobytes()
            bound["tree"]["numbers"] = base64.b64encode(numbers).decode()

        return change

    def made_up(bound):
        size = len(bound["tree"]["people"])
        numbers = np.repeat(np.float32([0, np.inf]), size).tobytes()
        bound["tree"].update(moves=["0" * size], numbers=base64.b64encode(numbers).decode())

    def decided_otherwise(bound):
        bound["tree"]["moves"] = [
            m.translate(str.maketrans("12", "21")) for m in bound["tree"]["moves"]
        ]

    for change in (
        pruned,
        closed_early,
        shifts_halved,
        decided_otherwise,
        made_up,
        last_number(np.nan),
        last_number(np.inf),
        lambda b: b["tree"]["people"].reverse(),
    ):
        assert "proves only" in faults_after(problem, path, change)


@thorough
def test_an_exact_search_shows_its_progress_and_its_limits(monkeypatch, ward):
    problem = vaxnet.Problem(nx.gnp_random_graph(150, 0.1, seed=1), r0=2.4, efficacy=1)
    late = vaxnet.plan(problem, exact=True, time_limit=0)
    assert "time limit" in late.notes[0]
    monkeypatch.setattr("vaxnet.solve.bounding.branching.TREE_NUMBERS", 1_000)
    monkeypatch.setattr(SETTINGS, "closing_work", 1e8)
    assert "size of a proof" in vaxnet.plan(problem, exact=True).notes[0]
    monkeypatch.undo()
    options = ("plan", ward[0], "--r0", 2.4, "--efficacy", 1, "--exact")
    assert run_json(*options)["status"] == "optimal"
    assert ", bound " in run(*options).stderr
    assert "--method" in run(*options, "--method", "degree", code=2).stderr


@pytest.mark.parametrize(
    ("name", "reading", "most", "gap"),
    [
        pytest.param("corpus_minnesota.txt.gz", {}, 915, 0.05, marks=thorough),
        ("Contact-diaries-network_data_2013.csv.gz", {"directed": True}, 25, 0),
        ("High-School_data_2013.csv.gz", {}, 22, 0),
        ("tnet_malawi_pilot.csv.gz", {}, 15, 0),
    ],
)
def test_perfect_doses_on_real_networks(networks, name, reading, most, gap):
    problem = vaxnet.Problem(vaxnet.read_network(networks / name, **reading), r0=2.4, efficacy=1)
    plan = vaxnet.plan(problem)
    assert (plan.cost <= most, plan.gap <= gap) == (True, True)
    assert is_subcritical(problem.network, plan.infection_rate / 0.1)
