"""Slow, obvious twins of what vaxnet computes. None of them calls vaxnet's numerics."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

import vaxnet

ONE = 1 + 2e-9  # The target R = 1, with the rounding that a witness and an oracle may have.


def radius(matrix):
    """One strong component at a time, because linked ones make the whole matrix defective."""
    _, labels = connected_components(matrix != 0, connection="strong")
    blocks = (matrix[np.ix_(labels == label, labels == label)] for label in set(labels))
    return max(np.abs(np.linalg.eigvals(block)).max() for block in blocks)


def is_subcritical(network, scale):
    """Whether diag(scale) A has a radius below 1: just then, I - diag(scale) A has positive pivots.

    An eigensolver crawls where hundreds of components all sit at the threshold.
    """
    system = sparse.eye_array(network.people) - network.to_scipy() * scale
    factors = splu(sparse.csc_array(system), "MMD_AT_PLUS_A", diag_pivot_thresh=0)
    assert np.array_equal(factors.perm_r, factors.perm_c)
    return bool((factors.U.diagonal() > 0).all())


@dataclass
class Case:
    """A dense problem. links[i, j] is how strongly j exposes i."""

    links: np.ndarray
    beta: np.ndarray
    delta: np.ndarray
    efficacy: np.ndarray
    cost: np.ndarray

    def problem(self, **more):
        rates = {"infection_rate": self.beta, "recovery_rate": self.delta}
        return vaxnet.Problem(self.links.T, efficacy=self.efficacy, cost=self.cost, **rates, **more)

    def rates(self, chosen):
        return self.beta * (1 - self.efficacy * chosen)

    def r(self, rates, decay=0.0):
        return radius((rates / (self.delta - decay))[:, None] * self.links)

    def growth(self, rates):
        return np.linalg.eigvals(rates[:, None] * self.links - np.diag(self.delta)).real.max()

    def every_set(self, decay=0.0):
        """Each choice of whole doses, with its cost and its R."""
        sets = np.array(list(itertools.product((0, 1), repeat=len(self.beta))))
        scaled = (self.rates(sets) / (self.delta - decay))[:, :, None] * self.links
        return sets, sets @ self.cost, np.abs(np.linalg.eigvals(scaled)).max(axis=1)


def random_case(seed, size=9, directed=False, r0=2.2, efficacy=None):
    """Unequal weights, rates, efficacies and costs, on a ring with random chords."""
    random = np.random.default_rng(seed)
    present = (random.random((size, size)) < min(0.35, 5 / size)) | np.roll(
        np.eye(size, dtype=bool), 1, 1
    )
    links = present * random.uniform(0.3, 3, (size, size)) * (1 - np.eye(size))
    if not directed:
        links = np.triu(links) + np.triu(links).T
    beta, delta = random.uniform(0.5, 2, size), random.uniform(0.1, 0.3, size)
    beta *= r0 / radius((beta / delta)[:, None] * links)
    cuts = random.uniform(0.7, 0.95, size) if efficacy is None else np.full(size, float(efficacy))
    cost = random.integers(1, 6, size) if seed % 2 else random.uniform(0.5, 4, size)
    return Case(links, beta, delta, cuts, cost.astype(float))


def semidefinite_optimum(case, decay=0.0, power=1):
    """The paper's program (7)."""
    import cvxpy as cp

    low = (case.delta - decay) / case.beta
    ratio, top = cp.Variable(len(low)), 1 / (1 - case.efficacy)
    cost = (case.cost / (top**power - 1)) @ (cp.power(ratio, power) - 1)
    constraints = [cp.diag(cp.multiply(low, ratio)) - case.links >> 0, ratio >= 1, ratio <= top]
    return cp.Problem(cp.Minimize(cost), constraints).solve(solver="CLARABEL")


def cone_optimum(case, decay=0.0):
    """The same problem with a witness in logarithms, which holds for directed contacts too."""
    import cvxpy as cp

    low = (case.delta - decay) / case.beta
    ratio, logs, top = cp.Variable(len(low)), cp.Variable(len(low)), 1 / (1 - case.efficacy)
    constraints = [ratio >= 1, ratio <= top, logs[0] == 0]
    for person, row in enumerate(case.links):
        others = np.flatnonzero(row)
        constraints.append(
            row[others] @ cp.exp(logs[others] - logs[person]) <= low[person] * ratio[person]
        )
    return cp.Problem(cp.Minimize((case.cost / (top - 1)) @ (ratio - 1)), constraints).solve(
        solver="CLARABEL"
    )


def literal_greedy(case, decay=0.0, reverse=False):
    """Section IV-A with an eigensolve for each candidate: the people switched, in order."""
    chosen, switched = np.full(len(case.beta), reverse), []
    while reverse or case.growth(case.rates(chosen)) > -decay:
        now, candidates = case.growth(case.rates(chosen)), np.flatnonzero(chosen == reverse)
        after = np.array(
            [case.growth(case.rates(chosen ^ (np.arange(len(chosen)) == i))) for i in candidates]
        )
        best = np.argmax((now - after) / case.cost[candidates])
        if reverse and after[best] > -decay:
            break
        chosen[candidates[best]] = not reverse
        switched.append(int(candidates[best]))
    return switched


def pairs(network):
    """A network's contacts as {(from, to): weight}, an undirected pair once and in sorted order."""
    entries, ids = network.to_scipy().tocoo(), network.ids
    found = {
        (ids[i], ids[j]): w
        for i, j, w in zip(entries.row, entries.col, entries.data.tolist(), strict=True)
    }
    return {ends: w for ends, w in found.items() if network.directed or str(ends[0]) < str(ends[1])}


def barred(instance, person):
    """The solver's question, once this person may have no dose."""
    high, cost = instance.high.copy(), instance.cost.copy()
    high[person], cost[person] = instance.low[person], 0
    return replace(instance, high=high, cost=cost)
