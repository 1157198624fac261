"""A balanced flow on a directed network, from which the flow bound is computed."""

import numpy as np

from vaxnet.linalg.kernel import Floats, Ints, kernel
from vaxnet.linalg.matrix import Matrix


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
    parent, queue, end = np.full(len(load), -1), np.empty(len(load), np.int64), len(roots)
    for place in range(end):
        queue[place] = parent[roots[place]] = roots[place]
    for place in range(len(load)):
        if place == end:
            break
        for k in range(tree_starts[queue[place]], tree_starts[queue[place] + 1]):
            if parent[tree_columns[k]] < 0:
                parent[tree_columns[k]], queue[end] = queue[place], tree_columns[k]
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
