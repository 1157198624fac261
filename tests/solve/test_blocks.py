"""Blocks of closely tied people: the joint bound, and the settling of a crowd's doses."""

import itertools
import json

import networkx as nx
import numpy as np
import pytest
from helpers.data import quick_first
from helpers.oracles import barred, is_subcritical, random_case
from scipy import sparse
from scipy.sparse.linalg import eigsh

import vaxnet
from vaxnet.certify.bounds import Bound
from vaxnet.linalg.blocks import UNSTABLE, Blocks, every_choice, moments
from vaxnet.model.certificate import Certificate
from vaxnet.model.question import Target
from vaxnet.runtime import Clock
from vaxnet.solve.bounding.joint import SmoothJoint
from vaxnet.solve.questions.pipeline import Pipeline
from vaxnet.solve.settings import SETTINGS
from vaxnet.solve.ties import close_blocks
from vaxnet.solve.whole.settle import settle


def instance_of(problem):
    return problem._scenario.instance(Target())


def homes(people, seed=0):
    """Households of one to five, and twelve weaker contacts each at random."""
    random = np.random.default_rng(seed)
    home = np.repeat(np.arange(people), random.integers(1, 6, people))[:people]
    lives_in = sparse.csr_array((np.ones(people), (np.arange(people), home)))
    pairs = random.integers(people, size=(2, 6 * people))
    others = sparse.csr_array((random.gamma(2, 0.3, 6 * people), pairs), shape=(people, people))
    links = sparse.triu(3 * lives_in @ lives_in.T + others, 1)
    return links + links.T


@pytest.fixture
def always_joint(monkeypatch):
    monkeypatch.setattr(SETTINGS, "joint_core", 0)
    monkeypatch.setattr(SETTINGS, "joint_saving", -1e9)


@pytest.mark.parametrize("seed", range(4))
def test_every_choice_in_a_block_matches_a_dense_solve(seed):
    own, random = instance_of(random_case(seed, 14).problem()), np.random.default_rng(seed)
    labels = random.permutation([0] * 6 + [1] * 3 + [2] * 3 + [3, 4]).astype(float)
    blocks, links = Blocks(own.matrix, labels), own.matrix.scipy.toarray()
    np.testing.assert_array_equal(blocks.rest.scipy.toarray(), links * (labels != labels[:, None]))
    diagonals = np.stack((0.5 * own.low, np.where(random.random(14) < 0.3, np.inf, own.high)))
    field, seen = random.normal(size=14), []
    for batch in blocks.batches:
        terms = every_choice(batch, diagonals, np.outer((0, 1), own.cost), field)
        for people, found in zip(batch.members.T, terms.T, strict=True):
            seen += people.tolist()
            for digits, term in zip(
                itertools.product((0, 1), repeat=len(people)), found, strict=True
            ):
                x = diagonals[digits, people]
                kept = people[x < np.inf]
                system = np.diag(x[x < np.inf]) - links[np.ix_(kept, kept)]
                expected = own.cost[people] @ digits + field[kept] @ np.linalg.solve(
                    system, field[kept]
                )
                stable = np.all(np.linalg.eigvalsh(system) > 0)
                assert term == pytest.approx(expected if stable else UNSTABLE)
    assert sorted(seen) == list(range(14))


def test_the_moments_of_many_blocks_match_dense_solves():
    random, size = np.random.default_rng(0), 3 * 150  # More blocks than are solved side by side.
    own = instance_of(vaxnet.Problem(homes(size), r0=2.4))
    (batch,) = Blocks(own.matrix, np.arange(size) // 3.0).batches
    diagonals, field = random.uniform(20, 40, (2, size)), random.normal(size=size)
    chances, links = random.dirichlet(np.ones(8), 150).T, own.matrix.scipy.toarray()
    mean, variance = moments(batch, diagonals, field, chances)
    for k, people in enumerate(batch.members.T):
        ties, choices = links[np.ix_(people, people)], itertools.product((0, 1), repeat=3)
        solved = np.array(
            [np.linalg.solve(np.diag(diagonals[x, people]) - ties, field[people]) for x in choices]
        )
        np.testing.assert_allclose(mean[:, k], chances[:, k] @ solved)
        np.testing.assert_allclose(variance[:, k], chances[:, k] @ (solved - mean[:, k]) ** 2)


@pytest.mark.parametrize("seed", range(8))
def test_any_blocks_and_vector_give_a_valid_bound(seed):
    case = random_case(seed, 9, directed=seed > 5, efficacy=[None, 1][seed % 2])
    own, random = instance_of(case.problem()), np.random.default_rng(seed)
    sets, costs, radii = case.every_set()
    optimum, proved = costs[radii <= 1].min(), []
    optima = sets[(radii <= 1) & (costs <= optimum + 1e-9)]
    guide = Pipeline(own, 1, 0.5, Clock()).guide.relaxation.right
    for _ in range(60):
        labels = random.integers(random.integers(2, 6), size=9).astype(float)
        rest = np.sqrt(case.links * case.links.T) * (labels != labels[:, None])
        shift = np.full(9, 1e-6 - 1.001 * np.linalg.eigvalsh(rest)[0])
        vector = guide * random.lognormal(-0.3, 0.5) * random.lognormal(0, 0.15, 9)
        bound = Bound(own.matrix, Certificate("joint", vector, shift, block=labels), False)
        proved.append(bound.proved(own))
        if bound.failure_probability is not None:
            always, never = bound.settled(own, optimum)
            assert optima[:, always].all()
            assert not optima[:, never].any()
    assert (0.4 * optimum if seed <= 5 else 0) <= max(proved) <= optimum + 1e-9


@pytest.mark.parametrize("efficacy", [None, 1])
def test_one_block_that_holds_everyone_gives_the_optimum(efficacy):
    case = random_case(3, 6, efficacy=efficacy)
    own, (_, costs, radii) = instance_of(case.problem()), case.every_set()
    certificate = Certificate("joint", np.zeros(6), np.full(6, 1e-9), block=np.zeros(6))
    assert Bound(own.matrix, certificate, False).proved(own) == pytest.approx(
        costs[radii <= 1].min()
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("efficacy", [0.8, 1])
def test_the_smoothed_joint_bound_follows_the_exact_one(seed, efficacy):
    own, random = (
        instance_of(random_case(seed, 12, efficacy=efficacy).problem()),
        np.random.default_rng(seed),
    )
    own = barred(own, 3)
    smooth, vector = SmoothJoint(own, close_blocks(own)), random.uniform(0.1, 0.6, 12)
    smooth.shift = random.uniform(2, 9, 12)
    certificate = Certificate("joint", vector, smooth.shift, block=smooth.blocks.labels)
    exact = Bound(own.matrix, certificate, fractional=False).value(own)
    assert smooth(vector)[0] == pytest.approx(exact, abs=1e-6)
    smooth.temperature = 0.3
    value, gradient = smooth(vector)
    assert exact - 0.3 * own.cost.sum() / 4 <= value <= exact + 1e-6
    slopes = [
        (smooth(vector + step)[0] - smooth(vector - step)[0]) / 2e-6 for step in 1e-6 * np.eye(12)
    ]
    np.testing.assert_allclose(gradient, slopes, atol=1e-4)


def test_the_closest_ties_make_blocks_of_at_most_six():
    graph = nx.path_graph(10)
    nx.set_edge_attributes(graph, {(i, i + 1): 2 - 0.1 * i for i in range(9)}, "weight")
    labels = close_blocks(instance_of(vaxnet.Problem(graph, r0=2.4))).labels
    assert labels.tolist() == [0] * 6 + [6] * 4


@pytest.mark.parametrize("efficacy", quick_first(1, [0.8, 1]))
def test_blocks_lower_the_cost_and_raise_the_bound_among_households(monkeypatch, efficacy):
    problem = vaxnet.Problem(homes(6_000), r0=2.4, efficacy=efficacy)
    own = instance_of(problem)
    monkeypatch.setattr(SETTINGS, "window_work", 0)
    stages = Pipeline(own, 1, 0.5, Clock(), effort=0.5)
    chosen, bound = stages.select().chosen, stages.bound()
    monkeypatch.setattr(SETTINGS, "settling", np.inf)
    monkeypatch.setattr(SETTINGS, "joint_core", np.inf)
    assert bound.certificate.kind == "joint"
    root = sparse.diags_array(np.sqrt(own.susceptance(chosen)))
    assert eigsh(root @ own.matrix.scipy @ root, 1, which="LA")[0][0] <= 1 + 1e-9
    assert (
        stages.bound().proved(own)
        < bound.proved(own)
        <= chosen.sum()
        < stages.select().chosen.sum()
    )


def test_settling_is_given_up_on_a_map():
    own = instance_of(vaxnet.Problem(nx.hexagonal_lattice_graph(50, 50), r0=2.4, efficacy=1))
    hint = Pipeline(own, 1, 0.5, Clock()).guide
    assert np.count_nonzero(hint.worth >= SETTINGS.candidate_worth) > SETTINGS.settling
    assert settle(own, hint, 1.0, Clock()) is None


@pytest.mark.usefixtures("always_joint")
def test_a_saved_joint_bound_verifies_and_a_tampered_one_does_not(monkeypatch, tmp_path):
    monkeypatch.setattr(SETTINGS, "closing_work", 0)
    monkeypatch.setattr(SETTINGS, "settling", 0)
    problem, path = vaxnet.Problem(homes(200), r0=2.4), tmp_path / "plan.json"
    plan, again = (vaxnet.plan(problem, threads=threads) for threads in (1, 3))
    assert plan.to_polars().equals(again.to_polars())
    assert is_subcritical(problem.network, plan.infection_rate / 0.1)
    vaxnet.write(plan, path)
    document = json.loads(path.read_text())
    saved = document["certificates"]["bound"]
    assert (document["format_version"], saved["kind"]) == (2, "joint")
    assert vaxnet.verify(problem, path).lower_bound == plan.lower_bound > 0.9 * plan.cost
    for change in (
        {"shift": [0.5 * each for each in saved["shift"]]},
        {"shift": [None, *saved["shift"][1:]]},
        {"block": [0] * 200},
        {"block": list(range(200))},
    ):
        document["certificates"]["bound"] = saved | change
        path.write_text(json.dumps(document))
        assert not vaxnet.verify(problem, path).valid
