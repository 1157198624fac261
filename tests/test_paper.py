import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from helpers.oracles import literal_greedy, random_case

import vaxnet
from vaxnet import paper
from vaxnet.model.question import Target
from vaxnet.runtime import Clock
from vaxnet.solve.whole import greedy


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("efficacy", [None, 1])
def test_greedy_matches_a_literal_one_step_for_step(seed, efficacy):
    case, decay = random_case(seed, 14, r0=1.8, efficacy=efficacy), 0.015 * (seed % 2)
    plan = vaxnet.plan(case.problem(), method="greedy", decay=decay)
    assert list(plan.vaccinated) == literal_greedy(case, decay)


@pytest.mark.parametrize("seed", range(10))
def test_reverse_greedy_matches_a_literal_one_step_for_step(seed):
    case, decay = random_case(seed, 14), 0.015 * (seed % 2)
    removed = literal_greedy(case, decay, reverse=True)
    steps = list(greedy.reverse_greedy(case.problem()._scenario, Target(decay=decay), Clock()))
    assert [person for person, _ in steps[: len(removed)]] == removed
    plan = vaxnet.plan(case.problem(), method="reverse-greedy", decay=decay)
    assert set(plan.vaccinated) == set(range(14)) - set(removed)


@pytest.mark.parametrize("method", ["greedy", "reverse-greedy"])
def test_a_plateau_does_not_stall_the_greedy_methods(method):
    graph = nx.disjoint_union_all([nx.path_graph(2), nx.complete_graph(7), nx.complete_graph(7)])
    plan = vaxnet.plan(vaxnet.Problem(graph, r0=2.4), method=method)
    assert plan.cost == 10
    assert min(plan.vaccinated) == (2 if method == "greedy" else 4)  # Ties go to the first listed.


@pytest.mark.parametrize("method", ["greedy", "reverse-greedy"])
def test_the_greedy_methods_refuse_large_and_directed_networks(method):
    for graph, reason in (
        (nx.path_graph(1001), "1,000 people"),
        (nx.cycle_graph(4, nx.DiGraph), "symmetric"),
    ):
        problem = vaxnet.Problem(graph, r0=1.001)
        with pytest.raises(vaxnet.InputError, match=f"{reason}.*auto"):
            vaxnet.plan(problem, method=method)
    assert "symmetric" in vaxnet.compare(problem).skipped[method]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("method", ["degree", "eigenvector"])
def test_threshold_rules_take_the_shortest_sufficient_prefix(seed, method):
    case = random_case(seed, 30)
    score = (
        case.links.sum(axis=1)
        if method == "degree"
        else np.abs(np.linalg.eigh(case.links)[1][:, -1])
    )
    order = np.argsort(-score)
    count = next(k for k in range(31) if case.r(case.rates(np.isin(np.arange(30), order[:k]))) <= 1)
    assert list(vaxnet.plan(case.problem(), method=method).vaccinated) == list(order[:count])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("decay", [0.0, 0.02])
def test_the_dual_equals_program_11(seed, decay):
    case = random_case(seed)
    matrix, u = cp.Variable((9, 9), PSD=True), cp.Variable(9)
    ends = (case.beta, case.rates(1))
    constraints = [
        u >= case.cost * rate + cp.multiply((case.delta - decay) / rate, cp.diag(matrix))
        for rate in ends
    ]
    program = cp.Problem(cp.Minimize(cp.sum(u) - cp.trace(case.links @ matrix)), constraints)
    dual = paper.dual(case.problem(), decay=decay)
    assert dual.value == pytest.approx(program.solve(solver="CLARABEL"), rel=1e-6)

    matrix.value, u.value = np.outer(dual.factor, dual.factor), dual.u
    assert program.objective.value == pytest.approx(dual.value)
    assert max(constraint.violation().max() for constraint in constraints) < 1e-12
    side = np.where(dual.factor**2 <= dual.threshold, *ends)  # Equation (20).
    np.testing.assert_allclose(
        dual.u, case.cost * side + (case.delta - decay) / side * dual.factor**2
    )

    plan = vaxnet.plan(case.problem(), method="greedy", decay=decay)
    sets, _, radii = case.every_set(decay)
    best = (case.rates(sets[radii <= 1]) @ case.cost).max()
    assert best - paper.objective(case.problem(), plan) <= dual.certificate(plan)


@pytest.mark.parametrize("directed", [False, True])
def test_propositions_1_and_2_and_lemma_3_1(directed):
    case = random_case(7, 12, directed)
    problem, listed = case.problem(), [0, 3, 4]
    rates = case.rates(np.isin(np.arange(12), listed))
    assert paper.critical_rate(problem.network, 0.2) == pytest.approx(
        0.2 / np.abs(np.linalg.eigvals(case.links)).max()
    )
    assert paper.reproduction_number(problem) == pytest.approx(2.2)
    assert paper.reproduction_number(problem, listed) == pytest.approx(case.r(rates))
    assert paper.decay_rate(problem, listed) == pytest.approx(-case.growth(rates))
    least = np.linalg.eigvals(np.diag((case.delta - 0.01) / rates) - case.links).real.min()
    assert paper.residual(problem, listed, decay=0.01) == pytest.approx(least)
    assert (
        paper.residual(problem, listed, decay=-case.growth(rates) * (case.growth(rates) < 0))
        <= 1e-9
    )


def test_compare_gives_the_papers_table_beside_the_users():
    case = random_case(2, 25)
    result = vaxnet.compare(case.problem())
    assert [row.method for row in result.methods] == [
        "auto",
        "greedy",
        "reverse-greedy",
        "degree",
        "eigenvector",
    ]
    assert result.paper_bound == pytest.approx(vaxnet.plan(case.problem(), fractional=True).cost)
    for row in result.methods:
        rates = result.plans[row.method].infection_rate
        assert result.paper_bound <= result.lower_bound <= result.methods[0].cost <= row.cost + 1e-9
        assert row.gap == pytest.approx(1 - result.lower_bound / row.cost)
        assert row.paper_objective == pytest.approx(case.cost @ rates)
        assert row.paper_objective <= result.paper_dual
        assert row.paper_residual == pytest.approx(
            np.linalg.eigvalsh(np.diag(case.delta / rates) - case.links)[0]
        )


def test_the_experiment_runs_the_papers_three_cases():
    cases = paper.experiment(nx.Graph(nx.karate_club_graph().edges)).cases
    assert [case.r0 for case in cases] == [1.2, 1.8, 2.4]
    assert [case.problem.r_before for case in cases] == [1.2, 1.8, 2.4]
    assert all(
        case.claims["both greedy methods are within 10% of D* in cost"] is False for case in cases
    )
