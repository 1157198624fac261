"""The flow bound, for directed networks. With F a balanced flow and pi its row sums, it is

    sum of F_ij log(a_ij pi_i / F_ij) + the sum of min over x of (cost(x) - pi_i log x)

It assumes that the two vectors from which F is made are not negative.
"""

from functools import cached_property

import numpy as np

from vaxnet.certify.kinds.base import Kind
from vaxnet.linalg.kernel import Floats, Ints, kernel
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.instance import Instance


class Flow(Kind):
    parts = ("vector", "left")

    @property
    def left(self) -> Floats:
        assert self.certificate.left is not None
        return self.certificate.left

    @cached_property
    def flow(self) -> Floats:
        return balanced_flow(self.matrix, self.left, self.vector)

    @cached_property
    def through(self) -> Floats:
        return np.bincount(self.matrix.rows(), self.flow, self.matrix.size).astype(np.float64)

    def failure_probability(self) -> float | None:
        return 0.0 if min(self.left.min(), self.vector.min()) >= 0 else None

    def constant(self) -> tuple[float, float]:
        share = self.flow / self.through[self.matrix.rows()]
        terms = np.where(share > 0, self.flow * np.log(self.matrix.scipy.data / share), 0.0)
        # Rounding leaves the flow out of balance by a few units in the last place, and a witness's
        # logarithms, which multiply that, span some hundreds at most.
        return float(terms.sum()), float(np.abs(terms).sum() + 20 * self.flow.sum())

    def term(self, x: Floats) -> Floats:
        return np.where(self.through > 0, -self.through * np.log(x), 0.0)

    def sides(self, instance: Instance, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        return self.term(low), instance.cost + self.term(high)

    def partial(self, instance: Instance) -> Floats:
        resistance = instance.best_resistance(self.through, 1)
        return instance.spend(resistance) + self.term(resistance)


def balanced_flow(matrix: Matrix, left: Floats, right: Floats) -> Floats:
    """F_ij = left_i a_ij right_j on each entry, raised until row sums equal column sums.

    Every entry must lie on a cycle. What is out of balance is routed along one tree into, and
    another out of, the busiest person of each component. Saved plans' bounds are recomputed with
    these very trees, so another choice needs another kind of certificate.
    """
    left, right = np.array(left), np.array(right)
    flow: Floats = np.repeat(left, np.diff(matrix.starts)) * right[matrix.columns]
    if len(matrix.weights):
        flow *= matrix.weights
    through = left * matrix.times(right)
    surplus = right * matrix.transposed.times(left) - through
    order = np.lexsort((through, matrix.components))
    roots = order[np.diff(matrix.components[order], append=-1) != 0]
    for tree, demand, outward in ((matrix, -surplus, True), (matrix.transposed, surplus, False)):
        arcs = (*tree.arrays[:2], *matrix.arrays[:2])
        _route(*arcs, outward, roots, np.maximum(demand, 0), flow)
    return flow


@kernel
def _route(
    tree_starts: Ints,
    tree_columns: Ints,
    starts: Ints,
    columns: Ints,
    outward: bool,
    roots: Ints,
    load: Floats,
    flow: Floats,
) -> None:
    """Add to each link of a breadth-first forest from the roots the load that lies beyond it.

    The forest follows the matrix if `outward`, and its transpose if not.
    """
    parent, queue = np.full(len(load), -1), np.empty(len(load), np.int64)
    end = len(roots)
    for place in range(end):
        queue[place] = parent[roots[place]] = roots[place]
    for place in range(len(load)):
        if place == end:
            break
        for k in range(tree_starts[queue[place]], tree_starts[queue[place] + 1]):
            if parent[tree_columns[k]] < 0:
                parent[tree_columns[k]] = queue[place]
                queue[end] = tree_columns[k]
                end += 1
    for place in range(end - 1, len(roots) - 1, -1):
        child = queue[place]
        row, column = (parent[child], child) if outward else (child, parent[child])
        first, last = np.int64(starts[row]), np.int64(starts[row + 1])
        while last - first > 1:
            middle = (first + last) // 2
            first, last = (middle, last) if columns[middle] <= column else (first, middle)
        flow[first] += load[child]
        load[parent[child]] += load[child]
