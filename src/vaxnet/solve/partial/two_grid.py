"""The directed solver's Newton equations, and their solution on maps by two grids.

The unknowns are the changes m in log v and log p. With s = scales * (A (vectors * m)) for each of
the two, a person's equations are

    (1 + inertia) m - s + elasticity (s[0] + s[1]) = step

Gauss-Seidel sweeps remove errors that vary from person to person. What is left is smooth, and is
found on a coarse grid on which each cluster of people moves as one.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from vaxnet.linalg.factor import factorised
from vaxnet.linalg.kernel import Floats, Ints, inlined, kernel
from vaxnet.linalg.matrix import Matrix
from vaxnet.linalg.resolvent import stabilised_gradients
from vaxnet.runtime import Clock

Links = tuple[Ints, Ints, Floats]
_RUN = 1_024  # People who are sorted by degree together.
_SWEEPS = 3
_MOST_STEPS = 30


class Grid(NamedTuple):
    """Each person's cluster, the matrix that takes means over those, and their equations' LU."""

    labels: Ints
    gather: Any
    factors: Any


@dataclass(frozen=True)
class Equations:
    """`vectors` and `scales` have a row for v and one for p. Moves are flat, v's first."""

    matrix: Matrix
    vectors: Floats
    scales: Floats
    elasticity: Floats
    inertia: float

    @property
    def _terms(self) -> tuple[Links, Links, Floats, Floats, Floats, float]:
        links = (self.matrix.arrays, self.matrix.transposed.arrays)
        return (*links, self.vectors, self.scales, self.elasticity, 1 + self.inertia)

    def apply(self, move: Floats) -> Floats:
        rises = self.vectors * move.reshape(2, -1)
        rises = np.stack((self.matrix.times(rises[0]), self.matrix.transposed.times(rises[1])))
        rises *= self.scales
        rises -= self.elasticity * (rises[0] + rises[1])
        return (1 + self.inertia) * move - rises.ravel()

    def factors(self, labels: Ints, weights: Floats) -> Any:
        """Of each cluster's equations: the mean of its people's, by these weights."""
        count = int(labels.max()) + 1
        room = 2 * self.matrix.entries + self.matrix.size
        members = sparse.csc_array((weights, labels, np.arange(len(labels) + 1))).tocsr()
        pairs, blocks = np.empty((2, room), np.int32), np.zeros((room, 2, 2))
        arrays = (members.indptr.astype(np.int32), members.indices.astype(np.int32), weights)
        used = _summed(*self._terms, labels, *arrays, pairs, blocks)
        block, down, across = np.nonzero(blocks[:used])
        places = (pairs[0, block] + count * down, pairs[1, block] + count * across)
        return factorised(sparse.coo_array((blocks[block, down, across], places)), 0.01)

    def grid(self, labels: Ints) -> Grid:
        weights = np.sqrt(self.vectors / self.scales).prod(axis=0) + 1e-300  # Each person's flow.
        weights /= np.bincount(labels, weights)[labels]
        gather = sparse.csc_array((weights, labels, np.arange(len(labels) + 1)))
        return Grid(labels, gather, self.factors(labels, weights))

    def by_two_grids(self, grid: Grid, step: Floats, clock: Clock) -> tuple[Floats, bool]:
        """A move that leaves a few per cent of the step unmet, and whether it got there."""
        labels, gather, coarse = grid
        size = self.matrix.size
        terms = self._terms
        move, rises = np.empty((2, size)), np.empty((size, 2))

        def image(target: Floats) -> Floats:
            """Sets `move` to a rough solution for this target, and gives its left-hand side."""
            target = target.reshape(2, -1)
            reached = np.empty_like(move)
            smooth = coarse.solve(np.append(gather @ target[0], gather @ target[1])).reshape(2, -1)
            _relax(*terms, target, smooth, labels, move, rises, reached)
            return reached.ravel()

        goal = 0.05 * float(np.linalg.norm(step))
        solution, converged = stabilised_gradients(image, step, goal, _MOST_STEPS, clock)
        image(solution)
        return move.ravel(), converged


@kernel
def _summed(
    right: Links, left: Links, vectors: Floats, scales: Floats, elasticity: Floats, diagonal: float,
    labels: Ints, firsts: Ints, members: Ints, weights: Floats, pairs: Ints, blocks: Floats,
) -> int:  # fmt: skip
    """A 2 by 2 block for each of the `pairs` of clusters that touch. Returns their number."""
    used = 0
    slot = np.full(len(firsts), -1)
    for own in range(len(firsts) - 1):
        slot[own] = first = used
        pairs[0, used] = pairs[1, used] = own
        blocks[used, 0, 0] = blocks[used, 1, 1] = diagonal
        used += 1
        for side in range(2):
            starts, columns, entries = left if side else right
            for place in range(firsts[own], firsts[own + 1]):
                i = members[place]
                across = weights[i] * scales[side, i] * elasticity[i]
                along = across - weights[i] * scales[side, i]
                for k in range(starts[i], starts[i + 1]):
                    other = np.uint32(labels[columns[k]])
                    if slot[other] < first:
                        slot[other], pairs[0, used], pairs[1, used] = used, own, other
                        used += 1
                    at = np.uint64(slot[other])
                    rise = vectors[side, columns[k]] * (entries[k] if len(entries) else 1.0)
                    blocks[at, side, side] += along * rise
                    blocks[at, 1 - side, side] += across * rise
    return used


@inlined
def _exposure(links: Links, rises: Floats, side: int, i: int) -> float:
    (starts, columns, entries), total = links, 0.0
    if len(entries):
        for k in range(starts[i], starts[i + 1]):
            total += rises[columns[k], side] * entries[k]
    else:
        for k in range(starts[i], starts[i + 1]):
            total += rises[columns[k], side]
    return total


@kernel
def _relax(
    right: Links, left: Links, vectors: Floats, scales: Floats, elasticity: Floats, diagonal: float,
    target: Floats, smooth: Floats, labels: Ints, move: Floats, rises: Floats, reached: Floats,
) -> None:  # fmt: skip
    """Sweep `move` from each cluster's `smooth`, and then put its left-hand side in `reached`.

    `rises` holds vectors * move, with a row a person.
    """
    for i in range(len(labels)):
        for side in range(2):
            rises[i, side] = vectors[side, i] * smooth[side, np.uint32(labels[i])]
    for sweep in range(_SWEEPS + 1):
        for i in range(np.uint64(0), np.uint64(len(labels))):
            one = scales[0, i] * _exposure(right, rises, 0, i)
            other = scales[1, i] * _exposure(left, rises, 1, i)
            shared = elasticity[i] * (one + other)
            for side in range(2):
                pushed = (other if side else one) - shared
                if sweep < _SWEEPS:
                    move[side, i] = (target[side, i] + pushed) * (1 / diagonal)
                    rises[i, side] = vectors[side, i] * move[side, i]
                else:
                    reached[side, i] = diagonal * move[side, i] - pushed


def sweeping_order(matrix: Matrix) -> Ints:
    """Neighbours close together for the cache, and equal degrees in runs for branch prediction."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    order = reverse_cuthill_mckee(matrix.scipy, symmetric_mode=True)
    inward, outward = (np.diff(each.starts).clip(max=255) for each in (matrix, matrix.transposed))
    keys = np.arange(len(order)) // _RUN * 65_536 + (256 * inward + outward)[order]
    return np.asarray(order[np.argsort(keys, kind="stable")])


def clusters(matrix: Matrix, vectors: Floats) -> Ints:
    """A label for each person. In each round, every cluster joins that of its strongest flow."""
    rows = matrix.rows()
    labels = np.arange(matrix.size, dtype=np.int32)
    count = matrix.size
    flow = vectors[1][rows] * matrix.scipy.data * vectors[0][matrix.columns]
    for _ in range(2 if matrix.entries < 4 * matrix.size else 3):  # Denser grids fill in more.
        joined = np.full(count, -1, np.int32)
        count = _join(rows, matrix.columns, flow, labels, joined)
        labels = joined[labels]
    return labels


@kernel
def _join(rows: Ints, columns: Ints, flow: Floats, labels: Ints, joined: Ints) -> int:
    size = len(joined)
    count = 0
    strongest = np.zeros(size)
    partner = np.arange(size)
    for k in range(len(rows)):
        for a, b in ((labels[rows[k]], labels[columns[k]]), (labels[columns[k]], labels[rows[k]])):
            if a != b and flow[k] > strongest[a]:
                strongest[a] = flow[k]
                partner[a] = b
    for a in range(size):
        if joined[a] < 0 and joined[partner[a]] < 0:
            joined[a] = joined[partner[a]] = count
            count += 1
    for a in range(size):
        if joined[a] < 0:
            joined[a] = joined[partner[a]]
    return count
