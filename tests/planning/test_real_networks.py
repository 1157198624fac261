"""Right answers on public networks, which are found through VAXNET_NETWORKS."""

import json
import shlex

import numpy as np
import pytest
from helpers.command import run, run_json
from helpers.data import rows_of, thorough
from helpers.oracles import ONE, radius
from scipy.sparse.linalg import eigsh

import vaxnet
from vaxnet.io.people import people_table
from vaxnet.model.network import Reading
from vaxnet.model.question import Question
from vaxnet.runtime import Clock, using_threads
from vaxnet.studies.comparison import rival_plans

PLAIN_DIRECTED = ("Contact-diaries", "email-Eu-core", "physics_tree")


def independent_r(network, plan):
    root = np.sqrt(plan.infection_rate / 0.1)
    scaled = network.to_scipy() * root * root[:, None]
    if network.people <= 2000:
        return (
            radius(scaled.toarray())
            if network.directed
            else np.linalg.eigvalsh(scaled.toarray())[-1]
        )
    return eigsh(scaled.tocsr(), 1, which="LA", v0=np.ones(network.people), tol=1e-10, ncv=60)[0][0]


@pytest.mark.parametrize("row", rows_of("SOURCES.tsv"))
def test_counts(networks, row):
    if row["contacts"] == "-":
        table = people_table(networks / row["file"], Reading(), [])
        assert max(column.n_unique() for column in table.cells) == int(row["people"])
        return
    flags = ["--directed"] if row["file"].startswith(PLAIN_DIRECTED) else []
    found = run_json("inspect", networks / row["file"], *flags)
    assert (found["people"], found["contacts"]) == (int(row["people"]), int(row["contacts"]))
    assert found["directed"] == (row["directed"] == "yes")
    assert not set(found["warnings"]) & set(found["notes"])


@pytest.mark.parametrize("row", rows_of("../field/CASES.tsv"))
def test_field_files(networks, row):
    given = [] if row["options"] == "-" else shlex.split(row["options"])
    command = ("inspect", networks.parent / "field" / row["file"], *given)
    found = run_json(*command)
    if "movements" in " ".join(found["warnings"]):
        found = run_json(*command, "--directed")
    assert (found["people"], found["contacts"]) == (int(row["people"]), int(row["contacts"]))
    assert found["spectral_radius"] == pytest.approx(float(row["spectral_radius"]), abs=1e-4)
    assert found["directed"] == (row["direction"] == "directed")


@pytest.mark.parametrize("row", rows_of("../reference.tsv"))
def test_reference(networks, row):
    network = vaxnet.read_network(
        networks / row["file"],
        unweighted=row["weighted"] == "no",
        directed=row["directed"] == "yes",
    )
    problem = vaxnet.Problem(network, r0=float(row["r0"]))
    fractional, plan = vaxnet.plan(problem, fractional=True), vaxnet.plan(problem)
    assert network.spectral_radius == pytest.approx(float(row["lambda1"]), rel=1e-8)
    assert fractional.cost == pytest.approx(float(row["fractional"]), rel=1e-6)
    assert fractional.status == "optimal"
    for each in (fractional, plan):
        assert independent_r(network, each) <= ONE
        assert vaxnet.verify(problem, each).valid
    if row["best_set"] != "-":
        assert plan.cost <= int(row["best_set"]) * (1 if network.people <= 1000 else 1.01)
        assert plan.lower_bound >= 0.99 * float(row["best_bound"])
    question = Question(plan._evidence.question.target)
    methods = ("greedy", "reverse-greedy", "degree", "eigenvector")
    with using_threads():
        rivals, _ = rival_plans(problem._scenario, question, dict.fromkeys(methods), Clock())
    for method, rival in rivals.items():
        assert plan.cost <= rival.cost
        assert row[method.replace("-", "_")] in ("-", f"{rival.cost:.0f}")


@pytest.mark.parametrize(
    ("name", "budget", "best_known"),
    [
        ("primaryschool.csv.gz", 50, 43.45),
        ("High-School_data_2013.csv.gz", 60, 24.30),
        ("facebook_combined.txt", 200, 62.03),
        pytest.param("ca-GrQc.txt", 100, 14.70, marks=thorough),
    ],
)
def test_radius_left_by_a_budget_of_perfect_doses(networks, name, budget, best_known):
    network = vaxnet.read_network(networks / name, unweighted=True)
    plan = vaxnet.plan(vaxnet.Problem(network, r0=2.4, efficacy=1), budget=budget)
    assert plan.cost <= budget
    assert independent_r(network, plan) * network.spectral_radius / 2.4 <= best_known


def test_the_primary_school_from_file_to_verdict(networks, tmp_path):
    contacts, path = networks / "primaryschool.csv.gz", tmp_path / "plan.json"
    found = run_json("plan", contacts, "--r0", 2.4, "--unweighted", "-o", path)
    assert 104 <= found["lower_bound"] <= found["vaccinated"] <= 105
    run("verify", contacts, path)
    raised, removed = json.loads(path.read_text()), json.loads(path.read_text())
    raised["lower_bound"] += 1
    removed["allocation"]["dose"][0] = 0
    for document in (raised, removed):
        path.write_text(json.dumps(document))
        run("verify", contacts, path, code=1)


def test_haslemeres_distance_is_not_a_weight(networks):
    assert (
        vaxnet.read_network(networks / "haslemere_Kissler_DataS1.csv").to_scipy().sum()
        == 2 * 102_831
    )


@pytest.mark.parametrize(
    ("contacts", "people", "column", "groups", "total"),
    [
        ("primaryschool.csv.gz", "metadata_primaryschool.txt", 2, 11, 242),
        ("High-School_data_2013.csv.gz", "metadata_2013.txt", 2, 9, 329),
        ("detailed_list_of_contacts_Hospital.dat_.gz", "metadata_hospital.dat", 3, 4, 75),
        ("quaker-edges.csv", "quaker-nodes.csv", "gender", 2, 96),
    ],
)
def test_people_files(networks, contacts, people, column, groups, total):
    problem = vaxnet.Problem(networks / contacts, people=networks / people, r0=2, group_by=column)
    coverage = vaxnet.plan(problem).coverage(problem.group_by)
    assert (coverage.height, coverage["people"].sum()) == (groups, total)


def test_salathes_conflicting_roles_matter_only_when_used(networks):
    files = (
        networks / "salathe_highschool_edges.txt",
        "--people",
        networks / "salathe_highschool_roles.txt",
    )
    assert run_json("plan", *files, "--r0", 2, "--fractional")["people"] == 790
    assert "'0' is also in line" in run("plan", *files, "--r0", 2, "--group-by", 2, code=2).stderr
