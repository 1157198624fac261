"""Proof by branching: a shifted bound on K for each way of deciding some people.

At a node, let N be K among the undecided, made symmetric and scaled so that its diagonal drops out.
If N + diag(shift) is semidefinite, then for any t, with f = (N + diag(shift)) t, the undecided cost

    at least  -t'f + the sum of min(cost_i, f_i^2 / (1 + shift_i))

The first choice in each minimum is a dose. Deciding someone leaves the other choice behind, with
the bound that it would have. The tree proves the least of all that it leaves behind and of its
leaves.
"""

import math
from collections.abc import Iterator

import numpy as np

from vaxnet.certify.response import Response, raise_susceptance
from vaxnet.certify.semidefinite import is_definite
from vaxnet.certify.tolerances import BOUND_ROUNDING
from vaxnet.linalg.kernel import Floats, Ints, kernel
from vaxnet.model.certificate import BRANCH, DOSED, SPARED, STAYS, Node, Tree


def tree_bound(response: Response, tree: Tree) -> float:
    """0 for a tree that is not whole, that does not fit these people, or that is not finite."""
    if (places := response.places(tree.people)) is None:
        return 0.0
    least = math.inf
    nodes = iter(tree.nodes)
    whole = (response.among(places), response.cost[places], 0.0)
    waiting: list[tuple[Floats | None, Floats, float]] = [whole]
    while waiting:
        table, cost, spent = waiting.pop()
        if (node := next(nodes, None)) is None or len(node.moves) != len(cost):
            return 0.0
        if np.sum(node.moves == BRANCH) > 1 or not np.isfinite([node.vector, node.shift]).all():
            return 0.0
        if table is not None:
            value, lead = node_bound(normalised(table), cost, node, trusted=False)
            left = np.concatenate((lead[node.moves == DOSED], -lead[node.moves == SPARED]))
            behind = np.maximum(left, 0).min(initial=math.inf) if BRANCH in node.moves else 0.0
            least = float(np.minimum(least, spent + value + behind))  # This keeps a NaN.
        waiting += children(table, cost, spent, node.moves)
    return least if least < math.inf else 0.0


def children(
    table: Floats | None, cost: Floats, spent: float, moves: Ints
) -> Iterator[tuple[Floats | None, Floats, float]]:
    """With the person who is branched on spared, and then dosed. None is a K that cannot be met."""
    for choice in (SPARED, DOSED) if BRANCH in moves else ():
        own = np.where(moves == BRANCH, choice, moves).astype(np.int8)
        rest = np.empty((np.count_nonzero(own == STAYS),) * 2)
        stable = table is not None and _decide(table, own, rest)
        yield rest if stable else None, cost[own == STAYS], spent + float(cost[own == DOSED].sum())


def normalised(table: Floats) -> tuple[Floats, Ints]:
    """N, among those who could still go without a dose."""
    free = np.flatnonzero(table.diagonal() < 1)
    links = np.empty((len(free), len(free)))
    _normalise(table, free, links)
    return links, free


def node_bound(
    among: tuple[Floats, Ints], cost: Floats, node: Node, *, trusted: bool
) -> tuple[float, Floats]:
    """The bound, and how much more each person adds to it with no dose than with one."""
    links, free = among
    t, shift = (part[free].astype(np.float64) for part in (node.vector, node.shift))
    without = np.full(len(cost), np.inf)
    if not (trusted or (np.all(shift > 0) and is_definite(links, shift**-0.5))):
        t, shift = np.zeros(len(free)), np.ones(len(free))
    f = links @ t + shift * t
    without[free] = f * f / (1 + shift)
    terms, size = float(np.minimum(cost, without).sum()), float(np.abs(t) @ np.abs(f))
    value = terms - float(t @ f) - 10 * BOUND_ROUNDING * (terms + size)
    return value if math.isfinite(value) else -math.inf, without - cost


@kernel
def _normalise(table: Floats, free: Ints, links: Floats) -> None:
    for a, i in enumerate(free):
        links[a, a] = 0.0
        for b in range(a):
            j = free[b]
            there_and_back = table[i, j] / (1 - table[i, i]) * table[j, i] / (1 - table[j, j])
            links[a, b] = links[b, a] = np.sqrt(there_and_back)


@kernel
def _decide(table: Floats, moves: Ints, rest: Floats) -> bool:
    """K among those who stay, with the dosed gone and the spared eliminated. False if unstable."""
    kept = np.empty(len(moves), np.int64)
    size = 0
    for wanted in (STAYS, SPARED):
        for i in range(len(moves)):
            if moves[i] == wanted:
                kept[size] = i
                size += 1
    part = np.empty((size, size))
    for a in range(size):
        for b in range(size):
            part[a, b] = table[kept[a], kept[b]]
    for j in range(len(rest), size):
        if not part[j, j] < 1:
            return False
        raise_susceptance(part, j, 1.0)
    for a in range(len(rest)):
        for b in range(len(rest)):
            rest[a, b] = part[a, b]
    return True
