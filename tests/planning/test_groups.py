"""Coverage by group, against published optima, a fine grid, closed forms and an ODE."""

import itertools
import json

import networkx as nx
import numpy as np
import polars as pl
import pytest
from helpers.command import run, run_json
from helpers.data import brief, quick_first, real, thorough
from helpers.oracles import ONE, radius
from scipy.integrate import solve_ivp
from scipy.special import lambertw

import vaxnet
from vaxnet.certify.kinds.box import FORMS, checked_parts, leaf_bound
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.policy import Leaf
from vaxnet.runtime import Clock
from vaxnet.solve.groups.boxes import BoxSearch
from vaxnet.solve.groups.local import Landscape
from vaxnet.solve.settings import SETTINGS

pytestmark = brief


def coverage_of(plan):
    return np.array([group.coverage for group in plan.groups])


def test_every_country_beats_its_published_coverage_with_a_proof(networks):
    bands = pl.read_csv(networks.parent / "groups" / "age_matrices.csv")
    optima = pl.read_csv(networks.parent / "groups" / "age_optima.csv")
    for name, _, published, local in optima.rows():
        own = bands.filter(country=name)
        matrix, people = own[:, 3:].to_numpy(), own["population"].to_numpy()
        sizes = pl.DataFrame({"id": range(16), "size": people, "decade": np.arange(16) // 2})
        plan = vaxnet.groups(matrix, sizes, policy_by="decade", efficacy=0.7)
        shares = coverage_of(plan).repeat(2)
        assert shares @ people == pytest.approx(plan.cost)
        assert plan.cost / people.sum() < min(published, local + 1e-5), name
        assert plan.gap <= 1e-3
        assert radius((1 - 0.7 * shares)[:, None] * matrix) <= ONE
        assert vaxnet.verify(matrix, plan).valid


def drawn(seed):
    """Two or three groups. Those that mostly infect each other have several local optima."""
    random = np.random.default_rng(seed)
    count = 2 + seed % 2
    matrix = random.gamma(2, 1, (count, count)) * (random.random((count, count)) < 0.9) + 0.01
    np.fill_diagonal(matrix, matrix.diagonal() * random.choice([0, 0.05, 1]))
    matrix *= random.uniform(1.2, 2.6) / radius(matrix)
    values = {
        "efficacy": random.choice([0.7, 0.9, 1.0], count),
        "cost": random.uniform(0.7, 1.4, count),
        "uptake": random.choice([0.9, 1, 1], count),
        "coverage": random.choice([0, 0, 0.1], count),
    }
    return matrix, random.uniform(80, 120, count), values


def on_a_grid(matrix, sizes, values):
    """R and the cost at every point, with an axis a group."""
    steps = 161 if len(sizes) == 2 else 31
    ranges = map(np.linspace, values["coverage"], values["uptake"], itertools.repeat(steps))
    points = np.stack(np.meshgrid(*ranges, indexing="ij"), axis=-1)
    left = (1 - values["efficacy"] * points)[..., None] * matrix
    cost = (points - values["coverage"]) @ (sizes * values["cost"])
    return np.abs(np.linalg.eigvals(left)).max(axis=-1), cost


@pytest.mark.parametrize("seed", quick_first(4, range(20)))
def test_plan_and_bound_enclose_a_fine_grid(seed):
    matrix, sizes, values = drawn(seed)
    r, cost = on_a_grid(matrix, sizes, values)
    plan = vaxnet.groups(matrix, sizes, orientation="columns", **values)
    assert (plan.status == "unreachable") == (r.min() > 1)
    if plan.status != "unreachable":
        assert plan.cost * 0.998 <= plan.lower_bound <= cost[r <= 1].min() + 1e-9
        assert plan.cost <= cost[r <= 1].min() * (1 + 1e-3) + 1e-9
        assert radius((1 - values["efficacy"] * coverage_of(plan))[:, None] * matrix) <= 1 + 1e-12
        assert vaxnet.verify(matrix, plan).valid
    budget = cost.max() * 0.3
    plan = vaxnet.groups(matrix, sizes, orientation="columns", budget=budget, **values)
    assert plan.cost <= budget
    assert plan.r_after * 0.995 <= plan.r_lower_bound <= r[cost <= budget].min()
    assert plan.r_after <= r[cost <= budget].min() * (1 + 1e-3)
    assert vaxnet.verify(matrix, plan).valid


def test_the_better_of_two_local_optima_is_found():
    """R is 2 sqrt((1 - a)(1 - b)), so either group alone is a local optimum."""
    for sizes, best in (([100, 101], [0.75, 0]), ([101, 100], [0, 0.75])):
        plan = vaxnet.groups([[0, 2], [2, 0]], sizes, efficacy=1)
        assert coverage_of(plan) == pytest.approx(best, abs=1e-7)
        assert 74.9 < plan.lower_bound <= 75
        assert plan.uniform_cost == pytest.approx(100.5)


def test_a_budget_of_nothing_gives_the_free_doses():
    matrix, sizes, _ = drawn(1)
    for aim in ("r", "infections"):
        plan = vaxnet.groups(matrix, sizes, cost=[1, 0, 1], budget=0, minimize=aim)
        assert list(coverage_of(plan)) == [0, 1, 0]


def test_past_the_limit_on_groups_the_gap_that_is_left_is_reported(monkeypatch):
    monkeypatch.setattr(SETTINGS, "many_groups", 2)
    plan = vaxnet.groups(np.roll(np.eye(3), 1, 0) * 2, [9, 10, 11], efficacy=0.9)
    assert (plan.status, plan.gap > 0.01) == ("feasible", True)
    assert "before it closed the gap" in plan.notes[0]


def test_a_budget_keeps_a_floor_when_its_search_is_cut_short(monkeypatch):
    monkeypatch.setattr(SETTINGS, "group_work", 0)
    matrix = np.random.default_rng(0).gamma(4, 1, (12, 12)) + 9 * np.eye(12)
    plan = vaxnet.groups(matrix, np.arange(12) + 20, r0=2.4, budget=100)
    assert 0.9 * plan.r_after < plan.r_lower_bound < 0.999 * plan.r_after
    assert vaxnet.verify(matrix, plan).valid


def test_a_time_limit_leaves_a_proved_plan(country):
    plan = vaxnet.groups(*country, r0=2.4, time_limit=1e-4)
    assert "time limit" in plan.notes[0]
    assert vaxnet.verify(country[0], plan).valid


@pytest.mark.parametrize("r0", [0.8, 1.05, 2.4, 12])
def test_one_group_matches_the_closed_form(r0):
    plan = vaxnet.groups([[r0]], [1000], disease="sir", efficacy=1, target_r=r0 / 2)
    share = 1 + lambertw(-r0 * np.exp(-r0)).real / r0
    assert plan.expected_infections_without == pytest.approx(1000 * share, abs=1e-6)
    assert plan.cost == pytest.approx(500)
    if r0 > 1:
        scaled = vaxnet.groups([[7.0]], [1000], attack_rate=share, efficacy=1)
        assert scaled.r_before == pytest.approx(r0)


@pytest.mark.parametrize("vaccine", ["leaky", "all-or-none"])
def test_final_sizes_match_an_ode(vaccine):
    matrix, sizes = np.array([[2, 0.4, 0.1], [0.9, 1, 0.3], [0.1, 0.6, 0.5]]), np.array([3, 5, 2.0])
    severity, effects = (
        np.array([1, 2, 9]),
        {"efficacy_infectiousness": 0.3, "efficacy_severity": 0.5},
    )
    plan = vaxnet.groups(
        matrix, sizes, orientation="columns", vaccine=vaccine, efficacy=0.6, severity=severity,
        budget=4, minimize="harm", initial=0.01, **effects,
    )  # fmt: skip
    dosed = coverage_of(plan)
    # A row for those with no dose, and a row for those with one.
    people = np.array([1 - dosed, dosed]) * sizes
    open_share, exposure = ([[1], [1]], [[1], [0.4]])[:: 1 if vaccine == "leaky" else -1]

    def rates(_, state):
        healthy, ill = state.reshape(2, 2, 3)
        new = healthy * exposure * (matrix @ ([1, 0.7] @ ill)) / sizes
        return np.ravel([-new, new - ill])

    healthy = 0.99 * people * open_share
    path = solve_ivp(rates, (0, 300), np.ravel([healthy, 0.01 * people]), rtol=1e-10, atol=1e-13)
    infected = healthy - path.y[:6, -1].reshape(2, 3)
    assert plan.expected_infections == pytest.approx(infected.sum(), rel=1e-6)
    assert plan.expected_harm == pytest.approx([1, 0.5] @ infected @ severity, rel=1e-6)


@pytest.mark.parametrize("aim", ["infections", "harm"])
def test_an_aim_is_no_worse_than_any_rule_and_claims_no_optimum(country, aim):
    question = ("--r0", 2.4, "--budget", 2.5e6, "--minimize", aim)
    found = run_json("groups", country[0], "--sizes", country[1], *question)
    rules = {rule["method"]: rule[f"expected_{aim}"] for rule in found["rules"]}
    assert rules.keys() == {"oldest", "most-contacts", "uniform", "lowest-r"}
    assert found[f"expected_{aim}"] < min(rules.values())
    assert (found["status"], found["gap"]) == ("feasible", None)


@thorough
def test_a_policy_by_role_is_for_the_mean_over_who_gets_the_doses(tmp_path):
    graph = nx.karate_club_graph()
    nx.set_node_attributes(graph, {n: "abc"[min(d // 4, 2)] for n, d in graph.degree}, "role")
    problem = vaxnet.Problem(graph, r0=2.4)
    plan = vaxnet.plan(problem, policy_by="role")
    role = np.array(["abc".index(graph.nodes[n]["role"]) for n in problem.network.ids])
    links = problem.network.to_scipy().toarray() * problem.infection_rate / 0.1
    assert radius(links * (1 - 0.8 * coverage_of(plan)[role])) == pytest.approx(1)
    grid = np.array(list(itertools.product(np.linspace(0, 1, 11), repeat=3)))[:, role]
    best = min(dose.sum() for dose in grid if radius(links * (1 - 0.8 * dose)) <= 1)
    assert 0.998 * plan.cost <= plan.lower_bound <= plan.cost <= best
    assert plan.individual_cost == vaxnet.plan(problem).cost < plan.cost < plan.uniform_cost
    assert "mean over who" in plan.notes[0]
    vaxnet.write(plan, tmp_path / "plan.json")
    shuffled = nx.Graph(reversed(list(graph.edges(data=True))))
    verdict = vaxnet.verify(shuffled, tmp_path / "plan.json")
    assert (verdict.valid, verdict.lower_bound) == (True, pytest.approx(plan.lower_bound))
    graph.add_edge(5, 20, weight=30)
    assert not vaxnet.verify(graph, plan).valid


@thorough
def test_the_commands_for_roles(ward, tmp_path):
    given = (ward[0], "--people", ward[1], "--r0", 2.4, "--disease", "sir", "--policy-by", "role")
    said = run("plan", *given, "-o", tmp_path / "plan.json").stdout
    assert "Naming individuals would cost" in said
    assert run_json("verify", ward[0], tmp_path / "plan.json")["lower_bound"] > 0
    found = run_json("plan", *given, "--budget", 10)
    assert found["individual_r"] < found["r_after"] < found["uniform_r"]
    assert run_json("frontier", *given, "--points", 3)["points"][1]["lower_bound"] > 0
    assert "Leave out" in run("plan", *given, "--fractional", code=2).stderr
    assert "draws anew" in run("simulate", ward[0], "--plan", tmp_path / "plan.json").stdout


def test_a_frontier_falls_and_agrees_with_plans(country):
    given = (country[0], "--sizes", country[1], "--r0", 2.4, "--points", 4)
    points = run_json("frontier", *given)["points"]
    assert [point["r"] for point in points] == pytest.approx([2.4, 1.76, 1.12, 0.48])
    plan = vaxnet.groups(*country, r0=2.4, target_r=1.12)
    assert (
        0.99 * plan.cost < points[2]["lower_bound"] <= plan.cost == pytest.approx(points[2]["cost"])
    )
    points = run_json("frontier", *given, "--minimize", "harm", "--budget", 3e6)["points"]
    assert [point["cost"] for point in points] == pytest.approx([0, 1e6, 2e6, 3e6])
    assert np.all(np.diff([point["expected_harm"] for point in points]) < 0)


def test_an_unreachable_target_names_the_groups_that_hold_it(saved):
    given = (saved("3,1\n1,1\n"), "--sizes", saved("id,size,uptake\nkids,9,50%\nold,9,\n", "n.csv"))
    result = run("groups", *given, "--json", code=3)
    assert "'kids'" in result.stderr
    assert json.loads(result.stdout)["r_after"] == pytest.approx(
        radius(np.array([[1.8, 0.6], [0.2, 0.2]]))
    )


def cheapened(plan):
    plan["shares"] = [0.99 * share for share in plan["shares"]]


def with_a_box_cut_out(plan):
    plan["certificates"]["boxes"].insert(0, {"group": 0, "at": 0.5})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (cheapened, "that the plan was to leave"),
        (with_a_box_cut_out, "proves only"),
        (lambda plan: plan["groups"][1].update(coverage=0.1), "do not follow"),
        (lambda plan: plan.update(lower_bound=plan["cost"] * 1.01), "proves only"),
        (lambda plan: plan.update(r_lower_bound=plan["r_after"] * 1.01), "out of reach"),
        (lambda plan: plan.update(budget=1e6), "over its budget"),
        (lambda plan: plan.update(status="optimal"), "called optimal"),
        (lambda plan: plan.update(expected_harm=1), "expected_harm"),
        (lambda plan: plan["certificates"]["witness"].reverse(), "witness"),
    ],
)
def test_a_tampered_plan_is_rejected(country, tmp_path, change, words):
    path = tmp_path / "plan.json"
    vaxnet.write(vaxnet.groups(*country, r0=2.4, disease="sir", budget=2e6), path)
    assert vaxnet.verify(country[0], path, sizes=country[1]).valid
    change(document := json.loads(path.read_text()))
    path.write_text(json.dumps(document))
    assert words in run("verify", country[0], path, code=1).stdout


def test_on_other_values_only_the_coverage_is_judged():
    matrix = np.array([[2, 0.5], [0.5, 0.6]])
    plan = vaxnet.groups(matrix, [10, 10])
    weaker = pl.DataFrame({"size": [10, 10], "efficacy": [0.5, 0.5]})
    for verdict in (vaxnet.verify(matrix * 1.1, plan), vaxnet.verify(matrix, plan, sizes=weaker)):
        assert (verdict.valid, verdict.lower_bound) == (False, None)


@pytest.mark.parametrize("seed", quick_first(12, range(40)))
def test_any_leaf_bounds_its_box(seed):
    """From vectors that are off the mark, on a box drawn at random."""
    matrix, sizes, values = drawn(seed)
    random, (r, cost) = np.random.default_rng(seed), on_a_grid(matrix, sizes, values)
    policy = evidence_of(
        vaxnet.groups(matrix, sizes, orientation="columns", budget=0, **values)
    ).policy
    corners = np.sort(random.integers(len(r), size=(2, len(sizes))), axis=0)
    inside = tuple(slice(first, last + 1) for first, last in corners.T)
    least, most = policy.low + corners / (len(r) - 1) * (policy.high - policy.low)
    clearance = np.full(len(sizes), max(np.median(r[inside]), 0.01))
    search = BoxSearch(Landscape(policy, clearance, Clock()), most, 0)
    best = cost[inside][r[inside] <= clearance[0]].min()
    for form, noise in itertools.product(FORMS, (0, 0.02, 0.3)):
        leaf = search._fit(form, least, most, most, 0 * most).leaf
        moved = Leaf(form, *(part * random.lognormal(0, noise, len(part)) for part in leaf[1:]))
        assert (
            policy.spent(least)
            <= leaf_bound(policy, clearance, checked_parts(policy, moved), moved, least, most)
            <= best + 1e-9
        )


@thorough
@pytest.mark.parametrize("efficacy", [0.8, 1])
def test_the_search_for_many_groups_is_near_the_proved_one(efficacy, monkeypatch):
    random = np.random.default_rng(1)
    cases = np.kron(
        np.eye(5) + random.uniform(0, 0.05, (5, 5)), [[3, 1, 0.3], [1, 2, 0.4], [0.2, 0.3, 0.6]]
    )
    sizes = random.uniform(100, 1_000, 15)
    model = {"r0": 2.2, "efficacy": efficacy, "orientation": "columns"}
    questions = ({}, {"budget": 2_000}, {"budget": 1_500, "minimize": "infections"})
    exact = [vaxnet.groups(cases, sizes, **model, **question) for question in questions]
    monkeypatch.setattr(SETTINGS, "many_groups", 2)
    many = [vaxnet.groups(cases, sizes, **model, **question) for question in questions]
    assert many[0].lower_bound <= exact[0].cost <= many[0].cost * 1.001 <= exact[0].cost * 1.005
    assert (
        many[1].r_lower_bound
        <= exact[1].r_after
        <= many[1].r_after * 1.001
        <= exact[1].r_after * 1.01
    )
    assert many[2].expected_infections <= exact[2].expected_infections * 1.02
    assert max(many[0].gap, many[1].gap) < 0.05
    assert all(vaxnet.verify(cases, plan).valid for plan in many)


def test_entries_that_are_all_but_nil_do_not_spoil_the_bound():
    cases = np.array(
        [
            [0.7, 1.7, 1.9, 1e-6],
            [1.7, 1.2, 1.1, 1e-6],
            [1.9, 1.1, 1.5, 1e-6],
            [1e-58, 1e-101, 1e-90, 1e-42],
        ]
    )
    for side in ("rows", "columns"):
        assert vaxnet.groups(cases, [14, 13, 10, 8], r0=2.5, orientation=side).gap < 1e-3


@thorough
def test_provinces_by_ages():
    files = (real(f"../groups/italy/{name}.csv") for name in ("mobility", "ages", "sizes"))
    mobility, ages, sizes = (np.loadtxt(file, delimiter=",") for file in files)
    plan = vaxnet.groups(cases := np.kron(mobility, ages), sizes, r0=2.4)
    assert (plan.cost <= 0.4635 * sizes.sum(), plan.gap < 0.01) == (True, True)
    left = 1 - 0.8 * np.array([group.coverage for group in plan.groups])
    assert radius(left[:, None] * cases) * 2.4 / radius(cases) <= 1
