"""Other ways to the same answers. Each returns its seconds, without imports, and its answer."""

import networkx as nx
import numpy as np
from measure import timed
from scipy import sparse
from scipy.sparse.linalg import eigsh


def _solved(program):
    seconds, value = timed(lambda: program.solve(solver="CLARABEL"))
    return (seconds, value) if program.status == "optimal" else (None, f"failed: {program.status}")


def semidefinite(links, low):
    """The paper's program (8), at efficacy 0.8."""
    import cvxpy as cp

    x = cp.Variable(links.shape[0])
    constraints = [cp.diag(x) - links / low >> 0, x >= 1, x <= 5]
    return _solved(cp.Problem(cp.Minimize(cp.sum(x - 1) / 4), constraints))


def exponential_cone(links, low):
    """The same optimum with the witness in logarithms: one exponential term an arc."""
    import cvxpy as cp

    arcs, size = links.tocoo(), links.shape[0]
    x, logs = cp.Variable(size), cp.Variable(size)
    gather = sparse.csr_array((arcs.data / low, (arcs.row, np.arange(arcs.nnz))), (size, arcs.nnz))
    constraints = [gather @ cp.exp(logs[arcs.col] - logs[arcs.row]) <= x, x >= 1, x <= 5]
    return _solved(cp.Problem(cp.Minimize(cp.sum(x - 1) / 4), constraints))


def reverse_greedy(links, low):
    """Section IV-A as written: an eigensolve for each candidate at each step."""
    dense = links.toarray() / low

    def radius(chosen):
        root = np.where(chosen, np.sqrt(0.2), 1)
        return np.linalg.eigvalsh(dense * root * root[:, None])[-1]

    def search():
        chosen, people = np.ones(len(dense), bool), np.arange(len(dense))
        while True:
            after, person = min((radius(chosen & (people != j)), j) for j in people[chosen])
            if after > 1:
                return int(chosen.sum())
            chosen[person] = False

    return timed(search)


def tiger(links, method, budget):
    """The spectral radius that one of graph-tiger's methods leaves."""
    from graph_tiger.attacks import run_attack_method

    graph = nx.from_scipy_sparse_array(links)
    seconds, removed = timed(lambda: run_attack_method(graph, method, budget))
    kept = np.setdiff1d(np.arange(len(graph)), removed)
    return seconds, eigsh(links[kept][:, kept], 1, which="LA")[0][0]


def eon(links, beta, duration):
    """EoN's events, and its share infected over the second half of one run."""
    import EoN

    graph, random = nx.from_scipy_sparse_array(links), np.random.default_rng(0)
    seconds, (when, _, infected) = timed(
        lambda: EoN.fast_SIS(graph, beta, 0.1, rho=0.05, tmax=duration, rng=random)
    )
    late = infected[np.searchsorted(when, np.linspace(duration / 2, duration, 51), "right") - 1]
    return seconds, (len(when) - 1, late.mean() / len(graph))


def eon_sir(links, beta, runs=60):
    """The seconds that a run from 5% of people takes, and its mean new infections."""
    import EoN

    graph, random = nx.from_scipy_sparse_array(links), np.random.default_rng(0)
    seconds, ends = timed(
        lambda: [EoN.fast_SIR(graph, beta, 0.1, rho=0.05, rng=random)[3][-1] for _ in range(runs)]
    )
    return seconds / runs, np.mean(ends) - round(0.05 * len(graph))


def epiworld(links, beta, runs=60, days=100):
    """As `eon_sir`, by daily steps."""
    from epiworldpy.epimodels import ModelSIR

    pairs, people = sparse.triu(links).tocoo(), links.shape[0]
    model = ModelSIR("disease", 0.05, beta, 0.1)
    model.agents_from_edgelist(pairs.row.tolist(), pairs.col.tolist(), people, False)
    model.verbose_off()

    def infections(seed):
        model.run(days, seed)
        return people - model.get_db().get_today_total()["counts"][0] - round(0.05 * people)

    seconds, found = timed(lambda: list(map(infections, range(runs))))
    return seconds / runs, np.mean(found)
