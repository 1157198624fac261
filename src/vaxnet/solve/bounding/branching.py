"""The search for a proof by branching. `certify.kinds.tree` gives the bound at a node."""

from typing import Any

import numpy as np
from scipy.linalg import lapack

from vaxnet.certify.bounds import cost_unit, enough_for
from vaxnet.certify.kinds.tree import children, node_bound, normalised
from vaxnet.certify.response import Response
from vaxnet.certify.tolerances import SAME_COST, TREE_NUMBERS
from vaxnet.linalg.kernel import Floats, Ints, Mask, kernel
from vaxnet.model.certificate import BRANCH, DOSED, SPARED, STAYS, Node, Tree
from vaxnet.runtime import Clock

_RANK = 12
_SWEEPS, _STEPS = 4, 16  # Of the shift's fit, and of each climb.
_WARM, _COLD = 0.06, 0.004  # The first climb shows who is in doubt, and the second gives the bound.
_ROOT_ROUNDS = 10
_TRIAL, _PACE = 0.25, 0.125  # From this share of the work on, the least of the tree for each share.


class Branching:
    """On the K of some people. `best` is the cheapest set met, if it beat the `record` given."""

    def __init__(self, response: Response, record: float, clock: Clock) -> None:
        self.people = response.people
        self.table = response.matrix.toarray()
        self.cost = response.cost
        self.record, self.clock = record, clock
        self.unit = cost_unit(self.cost)
        self.best: Mask | None = None
        self.spent, self.overflowed = 0.0, False
        arrows = np.random.default_rng(0).standard_normal((len(self.cost), _RANK))
        self.guess = np.column_stack((0.3 * np.sqrt(self.cost), np.ones(len(self.cost)), arrows))
        among = normalised(self.table)
        for warmth in np.geomspace(4 * _WARM, _WARM, _ROOT_ROUNDS):
            self.root = self._fitted(among, self.cost, self.guess, np.inf, warmth)[1]

    def prove(self, goal: float, work: float, *, patient: bool = True) -> Tree | None:
        """That no set costs less than the goal, or than the record. None if that takes too much.

        Unless `patient`, it gives up on a tree of which far too little is done for the work spent.
        """
        size = len(self.cost)
        nodes = list[Node]()
        numbers = 0
        start = self.spent
        nobody = np.zeros(size, np.bool_)
        root = (self.table, self.cost, 0.0, np.arange(size), nobody, self.guess.copy(), 1.0)
        waiting: list[Any] = [root]
        while waiting:
            used, done = (self.spent - start) / work, 1 - sum(each[-1] for each in waiting)
            hopeless = not patient and used > _TRIAL and done < _PACE * used
            table, cost, spent, people, chosen, guess, share = waiting.pop()
            self.overflowed = (numbers := numbers + 2 * len(cost) + 10) > TREE_NUMBERS
            if used > 1 or hopeless or self.overflowed or self.clock.expired():
                return None
            if table is not None and len(cost) == 0 and spent < self.record * (1 - SAME_COST):
                self.record, self.best = spent, chosen
            enough = enough_for(min(goal, self.record), self.unit) - spent
            if table is None or len(cost) == 0 or enough < 0:
                nodes.append(_blank(len(cost)))
                continue
            node, value, lead = self._fitted(normalised(table), cost, guess, enough, _WARM)
            nodes.append(node)
            if value > enough:
                continue
            moves = node.moves
            moves[lead > enough - value], moves[-lead > enough - value] = DOSED, SPARED
            # The bound loses shift * sway^2 on each person, so that is what deciding them gains.
            moves[np.argmax(np.where(moves == STAYS, guess[:, 1] ** 2 * node.shift, -1))] = BRANCH
            stay = moves == STAYS
            given = chosen.copy()
            given[people[moves == DOSED]] = True
            for child in children(table, cost, spent, moves):
                waiting.append((*child, people[stay], given.copy(), guess[stay], share / 2))
                given[people[moves == BRANCH]] = True
        return Tree(self.people, nodes)

    def _fitted(
        self, among: tuple[Floats, Ints], cost: Floats, guess: Floats, enough: float, warmth: float
    ) -> tuple[Node, float, Floats]:
        """A node with its bound. A row of `guess` is a person's t, sway and max-cut vector."""
        links, free = among
        node = _blank(len(cost))
        self.spent += 4e5 + len(free) ** 2 * (60 + len(free) / 10)
        if len(free):
            parts = (0, 1, slice(2, None))
            t, sway, arrows = (np.ascontiguousarray(guess[free, part]) for part in parts)
            _repel(links, arrows, sway, shift := np.empty(len(free)))
            scaled = links / np.sqrt(shift) / np.sqrt(shift)[:, None]
            depth = -lapack.dsyevr(scaled, compute_v=0, range="I", il=1, iu=1, overwrite_a=1)[0][0]
            node.shift[free] = np.fmin(shift * max(depth, 1e-3) * 1.0001, 1e30)
            shift = node.shift[free].astype(np.float64)
            own = cost[free]
            best = t.copy()
            top = np.full(1, -np.inf)
            enough = enough - cost.sum() + own.sum()
            _climb(links, shift, own, t, warmth, enough, best, top, sway)
            if top[0] < enough:
                _climb(links, shift, own, t.copy(), _COLD, enough, best, top, sway.copy())
            node.vector[free] = np.clip(best, -1e30, 1e30)
            if np.isfinite(t @ t + sway @ sway):
                guess[free, 0], guess[free, 1], guess[free, 2:] = t, sway, arrows
        return node, *node_bound(among, cost, node, trusted=True)


def _blank(size: int) -> Node:
    return Node(np.zeros(size, np.float32), np.ones(size, np.float32), np.zeros(size, np.int8))


@kernel
def _repel(links: Floats, arrows: Floats, sway: Floats, shift: Floats) -> None:
    """`shift.Shifter` on a dense matrix: the shift, up to a factor, from the max-cut vectors."""
    size = len(sway)
    lengths = sway / (sway.max() + 1e-300) + 0.2
    total = np.empty(_RANK)
    for i in range(size):
        norm = 1e-300
        for r in range(_RANK):
            norm += arrows[i, r] ** 2
        for r in range(_RANK):
            arrows[i, r] *= lengths[i] / np.sqrt(norm)
    for _ in range(_SWEEPS):
        for i in range(size):
            total[:] = 0.0
            scatter, norm = 0.0, 0.0
            for j in range(size):
                scatter += (links[i, j] * lengths[j]) ** 2
                for r in range(_RANK):
                    total[r] += links[i, j] * arrows[j, r]
            for r in range(_RANK):
                norm += total[r] ** 2
            shift[i] = np.sqrt(max(norm, 0.3 * scatter)) / lengths[i] + 1e-6
            if norm > 0:
                for r in range(_RANK):
                    arrows[i, r] = -total[r] * lengths[i] / np.sqrt(norm)


@kernel
def _climb(
    links: Floats,
    shift: Floats,
    cost: Floats,
    t: Floats,
    temperature: float,
    enough: float,
    best: Floats,
    top: Floats,
    sway: Floats,
) -> None:
    """Conjugate gradients on the softened bound, in the metric of P = N + diag(shift).

    With z the softened share of "no dose", the gradient there is z f / (1 + shift) - t. f is linear
    along a line, so the search for a step needs no product. `best` keeps the t of the `top` value.
    """
    size = len(t)
    f, rise, pushed, way, along, before = np.zeros((6, size))
    _times(links, shift, t, f)
    earlier = 0.0
    for step in range(_STEPS + 1):
        value = 0.0
        for i in range(size):
            without = f[i] ** 2 / (1 + shift[i])
            z = min(max(0.5 + (cost[i] - without) / (2 * temperature * cost[i]), 0.0), 1.0)
            value += min(cost[i], without) - t[i] * f[i]
            rise[i] = z * f[i] / (1 + shift[i]) - t[i]
            near = 1 / (1 + np.exp(min(abs(1 - without / cost[i]) / temperature, 50.0)))
            sway[i] = np.sqrt(max(z * (1 - z), 0.5 * near)) * abs(f[i]) / (1 + shift[i])
        if value > top[0]:
            top[0] = value
            for i in range(size):
                best[i] = t[i]
        if value > enough or step == _STEPS:
            return
        _times(links, shift, rise, pushed)
        norm = overlap = 0.0
        for i in range(size):
            norm = norm + rise[i] * pushed[i]
            overlap = overlap + before[i] * pushed[i]
            before[i] = rise[i]
        keep = max(norm - overlap, 0.0) / earlier if earlier > 0 else 0.0
        earlier = norm
        for i in range(size):
            way[i] = rise[i] + keep * way[i]
            along[i] = pushed[i] + keep * along[i]
        low, high, length = 0.0, np.inf, 0.0
        for _ in range(8):  # Newton's method on the slope, within a bracket.
            slope = bend = 0.0
            for i in range(size):
                moved = f[i] + length * along[i]
                z = 0.5 + (cost[i] - moved**2 / (1 + shift[i])) / (2 * temperature * cost[i])
                change = moved * along[i] / (1 + shift[i])
                bend += (0 < z < 1) * change**2 / (temperature * cost[i])
                z = min(max(z, 0.0), 1.0)
                slope += along[i] * (z * moved / (1 + shift[i]) - t[i] - length * way[i])
                bend += along[i] * (way[i] - z * along[i] / (1 + shift[i]))
            if abs(slope) < 0.03 * norm:
                break
            low, high = (length, high) if slope > 0 else (low, length)
            length += slope / bend if bend > 0 else np.inf
            if not low < length < high:
                length = (low + high) / 2 if high < np.inf else 2 * low + 1
        for i in range(size):
            t[i], f[i] = t[i] + length * way[i], f[i] + length * along[i]


@kernel
def _times(links: Floats, shift: Floats, vector: Floats, out: Floats) -> None:
    for i in range(len(out)):
        total = shift[i] * vector[i]
        for j in range(len(out)):
            total += links[i, j] * vector[j]
        out[i] = total
