"""SIR and SEIR: plans on the matrix of chances, real vaccines, and exact runs."""

import json
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import networkx as nx
import numpy as np
import polars as pl
import pytest
from helpers.command import run, run_json
from helpers.data import brief, quick_first, rows_of, thorough
from helpers.immune_oracles import Vaccine, chances, enumerated
from helpers.oracles import ONE, radius, random_case

import vaxnet
from vaxnet.intake.problem import scenario_of
from vaxnet.solve.settings import SETTINGS

pytestmark = brief

VACCINES = [
    Vaccine(),
    Vaccine(0.6, 0.5, 0.7, 0.8),
    Vaccine(0.6, 0.5, 0.7, 0.8, "all-or-none"),
    Vaccine(0.7, vaccine="all-or-none"),
]


def problem_of(seed, size, directed, vaccine=VACCINES[0], r0=1.5, **more):
    case = random_case(seed, size, directed)
    rates = {"susceptibility": case.beta / case.beta.mean(), "recovery_rate": case.delta}
    options = {"disease": "sir", "cost": case.cost, **rates, **vars(vaccine), **more}
    return vaxnet.Problem(case.links.T, r0=r0, **options)


@pytest.mark.parametrize("vaccine", VACCINES[:3])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", quick_first(1, range(3)))
def test_plans_enclose_brute_force_on_the_chances(seed, directed, vaccine, tmp_path):
    problem = problem_of(seed, 9, directed, vaccine)
    links, cost = chances(problem), random_case(seed, 9, directed).cost
    sets = (np.arange(512)[:, None] >> np.arange(9)) & 1
    radii = np.abs(np.linalg.eigvals(vaccine.multiplier(sets)[:, :, None] * links)).max(axis=1)
    assert (radii[0], problem.r_before) == pytest.approx((1.5, 1.5), rel=1e-8)
    plan, scarce = vaxnet.plan(problem), vaxnet.plan(problem, budget=4)
    assert 0 < plan.lower_bound <= (sets @ cost)[radii <= 1].min() + 1e-9 <= plan.cost + 2e-9
    assert 0 < scarce.r_lower_bound <= radii[sets @ cost <= 4].min() + 1e-9
    for each in (plan, scarce):
        assert each.r_after == pytest.approx(radius(vaccine.multiplier(each.dose)[:, None] * links))
        protected = 1 - vaccine.uptake * vaccine.efficacy * each.dose
        np.testing.assert_allclose(each.infection_rate, problem.infection_rate * protected)
        vaxnet.write(each, tmp_path / "plan.json")
        verdict = vaxnet.verify(problem.network, tmp_path / "plan.json")
        assert (verdict.faults, verdict.lower_bound) == ((), pytest.approx(each.lower_bound))


@pytest.mark.parametrize("vaccine", VACCINES[:3])
def test_partial_doses_simulate_the_multiplier_that_they_were_planned_with(vaccine):
    problem = problem_of(1, 12, False, vaccine)
    plan = vaxnet.plan(problem, fractional=True)
    assert plan.status == "optimal"
    assert np.any((plan.dose > 0) & (plan.dose < 1))
    uptake, _, into, out, *_ = scenario_of(problem).situation.protection(plan.dose)
    multiplier = 1 - uptake + uptake * (1 - into) * (1 - out)
    assert radius(multiplier[:, None] * chances(problem)) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    ("graph", "varied", "symmetric"),
    [
        (nx.petersen_graph(), ["susceptibility"], True),
        (nx.petersen_graph(), ["recovery_rate"], True),
        (nx.petersen_graph(), ["susceptibility", "recovery_rate"], False),
        (nx.balanced_tree(3, 2), ["susceptibility", "recovery_rate"], True),
        (nx.karate_club_graph(), [], True),
        (nx.karate_club_graph(), ["susceptibility"], False),
    ],
)
def test_the_undirected_solvers_are_kept_where_scaling_restores_symmetry(graph, varied, symmetric):
    random = np.random.default_rng(0)
    values = {name: random.uniform(0.5, 2, len(graph)) for name in varied}
    if "susceptibility" in values:
        values["susceptibility"][-1] = 0
    problem = vaxnet.Problem(graph, disease="sir", r0=1.6, **values)
    assert scenario_of(problem).matrix.symmetric == symmetric
    plan = vaxnet.plan(problem)
    assert radius(chances(problem)) == pytest.approx(1.6, rel=1e-8)
    assert plan.r_after == pytest.approx(radius((1 - 0.8 * plan.dose[:, None]) * chances(problem)))


@pytest.mark.parametrize("share", [1e-6, 0.3, 0.9, 0.9999])
@pytest.mark.parametrize("directed", [False, True])
def test_any_reachable_r0_is_met(share, directed):
    links = random_case(2, 30, directed).links ** 6
    r0 = share * radius(1.0 * (links > 0))
    problem = vaxnet.Problem(links, disease="sir", r0=r0)
    assert radius(chances(problem)) == pytest.approx(r0, rel=1e-8)


def test_in_sis_the_two_efficacies_multiply():
    case = random_case(1, 7, directed=True, r0=3, efficacy=0.5)
    both = case.problem(efficacy_infectiousness=0.6)
    case.efficacy[:] = 0.8
    plan = vaxnet.plan(both)
    assert plan.vaccinated == vaxnet.plan(case.problem()).vaccinated
    np.testing.assert_allclose(plan.infection_rate, case.beta * (1 - 0.5 * plan.dose))
    # The same process, with the doses' effects written into the contacts.
    links = case.links * (1 - 0.5 * plan.dose[:, None]) * (1 - 0.6 * plan.dose)
    twin = vaxnet.Problem(links.T, infection_rate=3 * case.beta, recovery_rate=case.delta)
    case.beta, case.efficacy[:] = 3 * case.beta, 0.5
    both, start = case.problem(efficacy_infectiousness=0.6), {"duration": 9, "first_cases": [0]}
    for model in ("mean-field", "exact"):
        ours = vaxnet.trajectory(both, plan.dose, model=model, **start).share
        np.testing.assert_allclose(ours, vaxnet.trajectory(twin, model=model, **start).share, 1e-6)
    np.testing.assert_allclose(
        vaxnet.simulate(both, plan.dose, runs=5000, **start).mean, ours, 0, 0.02
    )
    assert vaxnet.endemic_state(twin).max() > 0.3
    np.testing.assert_allclose(vaxnet.endemic_state(both, plan.dose), vaxnet.endemic_state(twin))


@pytest.mark.parametrize("vaccine", VACCINES)
@pytest.mark.parametrize(("disease", "directed"), quick_first(1, [("sir", True), ("seir", False)]))
def test_runs_match_an_exact_enumeration(vaccine, disease, directed):
    case, runs, severity = random_case(4, 5, directed), 100_000, np.array([1, 9, 2, 1, 4.0])
    rates = {"infection_rate": 3 * case.beta, "recovery_rate": case.delta, "severity": severity}
    problem = vaxnet.Problem(case.links.T, disease=disease, **rates, **vars(vaccine))
    dose = np.array([1.0, 1, 0, 0, 1])
    found = vaxnet.simulate(problem, dose, first_cases=[0], runs=runs)
    for arm, doses in ((found, dose), (found.baselines["none"], 0 * dose)):
        chance, sizes, harm = enumerated(problem, vaccine, doses, [0], severity)
        tolerance = 3.5 * 0.5 / np.sqrt(runs)
        np.testing.assert_allclose(arm.chance, chance, atol=tolerance)
        np.testing.assert_allclose(
            np.bincount(arm.final_sizes, None, 5) / runs, sizes, atol=tolerance
        )
        assert arm.harm == pytest.approx(harm, abs=severity.sum() * tolerance)
        assert abs(arm.infections - (chance.sum() - 1)) < 4 * arm.infections_error < 0.04


def test_that_comparison_would_tell_the_two_vaccines_apart():
    problem = vaxnet.Problem(nx.complete_graph(5), disease="sir", r0=3)
    leaky, whole = (
        enumerated(problem, Vaccine(0.6, vaccine=kind), np.ones(5), [0])[1]
        for kind in ("leaky", "all-or-none")
    )
    assert (leaky.sum(), whole.sum()) == pytest.approx((1, 1))
    assert np.abs(leaky - whole).max() > 0.05


@pytest.mark.parametrize("directed", [False, True])
@thorough
def test_curves_and_peaks_agree_with_eon(directed):
    import EoN

    case, times = random_case(5, 60, directed, r0=4), np.linspace(0, 30, 101)
    graph = nx.from_numpy_array((case.beta[:, None] * case.links).T, create_using=nx.DiGraph)
    nx.set_node_attributes(graph, dict(enumerate(case.delta)), "recovery")
    random, theirs = np.random.default_rng(0), []
    weights = {"transmission_weight": "weight", "recovery_weight": "recovery"}
    for _ in range(800):
        when, _, ill, over = EoN.fast_SIR(
            graph, 1, 1, initial_infecteds=range(4), rng=random, **weights
        )
        curve = ill[np.searchsorted(when, times[5::15], side="right") - 1]
        theirs.append([*curve, ill.max(), over[-1] - 4])

    def distance(beta):
        rates = {"infection_rate": beta, "recovery_rate": case.delta}
        problem = vaxnet.Problem(case.links.T, disease="sir", **rates)
        ours = vaxnet.simulate(problem, runs=20_000, duration=30, first_cases=range(4))
        figures = [*60 * ours.mean[5::15], 60 * ours.peak, ours.infections]
        return np.abs((figures - np.mean(theirs, 0)) / np.std(theirs, 0) * np.sqrt(800)).max()

    assert distance(case.beta) < 3.3 < 5 < distance(1.15 * case.beta)


def test_a_latent_period_changes_only_the_timing():
    graph, start = nx.karate_club_graph(), {"runs": 300, "duration": 400}
    plain, slow = (
        vaxnet.simulate(vaxnet.Problem(graph, r0=2.4, **disease), **start)
        for disease in ({"disease": "sir"}, {"disease": "seir", "latent_period": 20})
    )
    assert np.array_equal(plain.final_sizes, slow.final_sizes)
    assert slow.peak_time > 2 * plain.peak_time
    assert slow.peak < plain.peak


def test_seir_has_its_closed_form_for_one_arc():
    """The second person is infectious after three exponential stages, with rates 0.8, 2 and 0.3."""
    rates = {"infection_rate": 0.5, "recovery_rate": 0.3, "latent_period": 0.5}
    problem = vaxnet.Problem(np.array([[0, 1], [0, 0]]), disease="seir", **rates)
    found = vaxnet.simulate(problem, first_cases=0, runs=100_000, duration=10)
    stages, t = (0.8, 2, 0.3), found.times
    second = sum(np.exp(-a * t) / np.prod([b - a for b in stages if b != a]) for a in stages)
    np.testing.assert_allclose(2 * found.mean, np.exp(-0.3 * t) + 0.5 * 2 * second, atol=0.008)


@pytest.mark.parametrize("seed", range(16))
def test_the_mean_outbreak_lies_under_the_resolvent_bound(seed):
    vaccine = VACCINES[seed % 4]
    problem = problem_of(seed, 25, seed % 3 == 0, vaccine, r0=1.2)
    plan = vaxnet.plan(problem, target_r=0.7)
    links, start = chances(problem), np.arange(25) < 2
    into, out = (
        1 - vaccine.uptake * efficacy * plan.dose
        for efficacy in (vaccine.efficacy, vaccine.efficacy_infectiousness)
    )
    paths = np.linalg.solve(
        np.eye(25) - vaccine.multiplier(plan.dose)[:, None] * links, out * start
    )
    bound = into @ links @ paths
    found = vaxnet.simulate(problem, plan, first_cases=[0, 1], runs=4000)
    assert 0.25 * bound < found.infections < bound + 3 * found.infections_error


@thorough
def test_runs_are_the_same_on_any_executor():
    problem = problem_of(1, 30, False, VACCINES[2])
    plan = vaxnet.plan(problem)
    here = vaxnet.simulate(problem, plan, runs=70, threads=1)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        there = vaxnet.simulate(problem, plan, runs=70, executor=pool)
    assert {**here.summary(), "seconds": 0} == {**there.summary(), "seconds": 0}
    assert here.infections != vaxnet.simulate(problem, plan, runs=70, seed=1).infections


@pytest.mark.parametrize("share", [0.3, 0.7])
@thorough
def test_an_attack_rate_gives_the_r0_of_the_final_size_equation(share):
    problem = vaxnet.Problem(1 - np.eye(1500), disease="sir", attack_rate=share)
    assert problem.r_before == pytest.approx(-np.log(1 - share) / share, rel=0.02)
    sizes = vaxnet.simulate(problem, first_cases=0, runs=1500).final_sizes / 1500
    assert sizes[sizes > 0.1].mean() == pytest.approx(share, abs=0.025)


def test_the_new_values_may_be_columns():
    graph, values = nx.karate_club_graph(), np.linspace(0.5, 1, 34)
    names = ("efficacy_infectiousness", "efficacy_severity", "uptake", "severity", "latent_period")
    people = pl.DataFrame({"id": range(34), **dict.fromkeys(names, values)})
    one, other = (
        vaxnet.simulate(vaxnet.Problem(graph, disease="seir", r0=2, **given), range(9), runs=9)
        for given in ({"people": people}, dict.fromkeys(names, values))
    )
    assert {**one.summary(), "seconds": 0} == {**other.summary(), "seconds": 0}
    unused = people.select("id", "uptake", severity=pl.lit("mild"))
    plan = vaxnet.plan(vaxnet.Problem(graph, r0=2, people=unused))
    assert {"uptake", "severity"} < set(plan.to_polars().columns)
    assert "'uptake' is only carried" in plan.warnings[0]


def test_those_already_vaccinated_have_accepted():
    status = dict.fromkeys(range(6), "vaccinated")
    problem = vaxnet.Problem(nx.complete_graph(6), disease="sir", r0=2, uptake=0.5, status=status)
    assert problem.r_before == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("options", "version"),
    [
        ("", 1),
        ("--fractional", 1),
        ("--efficacy-infectiousness 30%", 2),
        ("--disease seir --uptake 0.9", 2),
    ],
)
def test_a_plan_is_saved_in_the_oldest_format_that_holds_it(
    ward, tmp_path, monkeypatch, options, version
):
    monkeypatch.setattr(SETTINGS, "closing_work", 0)  # A closer bound may need a later format.
    path = tmp_path / "plan.json"
    found = run_json("plan", ward[0], "--r0", 2, *options.split(), "-o", path)
    assert json.loads(path.read_text())["format_version"] == version
    assert run_json("verify", ward[0], path)["lower_bound"] == found["lower_bound"] > 0
    assert run_json("simulate", ward[0], "--plan", path, "--runs", 3)["disease"] == found["disease"]


def test_an_sir_plan_passed_off_as_another_model_is_caught(ward, tmp_path):
    path = tmp_path / "plan.json"
    run("plan", ward[0], "--r0", 2, "--disease", "sir", "-o", path)
    document = json.loads(path.read_text())
    document["parameters"]["uptake"] = 0.8
    path.write_text(json.dumps(document))
    assert "above the target" in run("verify", ward[0], path, code=1).stdout


@pytest.mark.parametrize(
    "command", ["compare", "frontier --points 3", "simulate --runs 9", "backtest"]
)
@thorough
def test_every_command_takes_sir(ward, command, tmp_path):
    options = ("--people", ward[1], "--disease", "SIR", "--r0", 2, "-o", tmp_path / "out.svg")
    assert "at most once" in run(*command.split(), ward[0], *options).stdout
    assert run_json(*command.split(), ward[0], *options)["warnings"] == []


def test_each_persons_chance_as_a_table(ward, tmp_path):
    options = ("--disease", "sir", "--r0", 2, "--first-case", "nurse-01", "--runs", 50)
    found = run_json("simulate", ward[0], *options, "--chances", tmp_path / "chances.csv")
    table = pl.read_csv(tmp_path / "chances.csv")
    assert table.row(0) == ("nurse-01", 1)
    assert dict(table.rows()) == dict(zip(found["ids"], found["chance"], strict=True))
    assert table["chance"].sum() - 1 == pytest.approx(found["infections"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("plan --disease sirs --r0 2", "sis, sir, seir"),
        ("plan --disease sir --r0 20", "R0 would be 1"),
        ("plan --disease sir --r0 2 --decay 0.01", "--target-r"),
        ("compare --disease seir --r0 2 --decay 0.01", "--target-r"),
        ("plan --disease sir --r0 2 --latent-period 3", "--disease seir"),
        ("plan --disease seir --r0 2 --latent-period -3", "--latent-period"),
        ("plan --r0 2 --uptake 0.5", "--disease sir"),
        ("plan --r0 2 --vaccine all-or-none", "--disease sir"),
        ("plan --disease sir --r0 2 --vaccine live", "leaky, all-or-none"),
        ("plan --disease sir --r0 2 --uptake 70", "--uptake"),
        ("plan --attack-rate 0.4", "--disease sir"),
        ("plan --disease sir --attack-rate 40", "40%"),
        ("plan --disease sir --attack-rate 0.4 --r0 2", "not both"),
        ("plan --disease sir --attack-rate 0.4 --infection-rate 2", "not both"),
        ("plan --disease sir --attack-rate 0.001", "at least"),
        ("simulate --r0 2 --runs 2 --chances chances.csv", "--disease sir"),
    ],
)
def test_bad_options_get_their_cause_and_remedy(ward, options, words):
    name, *rest = options.split()
    assert words in run(name, ward[0], *rest, code=2).stderr


def test_an_attack_rate_past_the_largest_component_is_refused():
    graph = nx.disjoint_union(nx.complete_graph(10), nx.complete_graph(10))
    with pytest.raises(vaxnet.InputError, match="50% of people at most"):
        vaxnet.Problem(graph, disease="sir", attack_rate=0.8)


@pytest.mark.parametrize("directed", [False, True])
def test_r_carried_by_is_the_participation_ratio(directed):
    case = random_case(3, 20, directed)
    values, right = np.linalg.eig((case.beta / case.delta)[:, None] * case.links)
    top = values.real.argmax()
    shares = (right[:, top] * np.linalg.inv(right)[top]).real
    assert vaxnet.plan(case.problem()).r_carried_by == pytest.approx(1 / (shares @ shares), 1e-5)
    assert vaxnet.inspect(nx.cycle_graph(17)).r_carried_by == pytest.approx(17)


@pytest.mark.parametrize("size", [60, 100_000])
@pytest.mark.parametrize("directed", [False, True])
def test_an_r_that_a_pair_carries_is_named(size, directed):
    ends = np.random.default_rng(0).integers(size, size=(2, 6 * size))
    pairs = pl.DataFrame({"from": [7, 9, *ends[0]], "to": [9, 7, *ends[1]]})
    pairs = pairs.with_columns(weight=np.append([500, 500], np.ones(6 * size)))
    plain = vaxnet.read_network(pairs, directed=directed, unweighted=True)
    assert vaxnet.Problem(plain, r0=2).warnings == ()
    [warning] = vaxnet.Problem(vaxnet.read_network(pairs, directed=directed), r0=2).warnings
    assert all(part in warning for part in ("about 2 of", "'7'", "'9'", 'disease="sir"'))


@pytest.mark.parametrize("directed", [False, True])
def test_a_tree_of_who_infected_whom_gets_a_warning(directed):
    tree = nx.gn_graph(200, seed=1).reverse()
    tree.add_edge(3, 150)
    graph = tree if directed else tree.to_undirected()
    for result in (vaxnet.inspect(graph), vaxnet.plan(vaxnet.Problem(graph, r0=2))):
        assert "who infected whom" in result.warnings[0]


@pytest.mark.parametrize("row", rows_of("../outbreaks.tsv"))
def test_real_logs(networks, row):
    network = vaxnet.read_network(networks / row["file"])
    severity = np.where(
        (np.arange(network.people) % 7 == 0) & (row["question"] == "severity"), 30, 1
    )
    problem = vaxnet.Problem(network, disease="sir", r0=2.4, severity=severity)
    start = {"initial": 3 / network.people}
    if row["question"] == "known":
        start = {"first_cases": row["first_cases"].split()}
    found = vaxnet.simulate(problem, runs=40_000, **start)
    assert found.harm == pytest.approx(float(row["no_doses"]), rel=0.025)
    if row["question"] == "plain":
        plan = vaxnet.plan(problem)
        assert radius(chances(problem)) == pytest.approx(2.4, rel=1e-8)
        assert radius((1 - 0.8 * plan.dose[:, None]) * chances(problem)) <= ONE
        assert vaxnet.verify(network, plan).valid
        assert "InVS" not in row["file"] or 24 <= plan.lower_bound <= plan.cost <= 25


@pytest.mark.parametrize(
    ("name", "warned"),
    [
        ("tij_InVS13.dat", True),
        ("High-School_data_2013.csv.gz", True),
        ("tnet_malawi_pilot.csv.gz", True),
        ("High-School_data_2013.csv.gz", False),
        ("primaryschool.csv.gz", False),
        ("salathe_highschool_edges.txt", False),
        ("facebook_combined.txt", False),
        ("facebook_ego_0.edges", False),
        ("facebook_ego_348.edges", False),
        ("copenhagen_fb_friends.csv", False),
        ("socfb-Caltech36.mtx", False),
        ("corpus_facebook-links.txt.gz", False),
    ],
)
def test_which_real_networks_are_warned_of(networks, name, warned):
    problem = vaxnet.Problem(vaxnet.read_network(networks / name, unweighted=not warned), r0=2.4)
    assert ["is carried by" in warning for warning in problem.warnings] == [True] * warned
