"""A balanced flow on a directed network, from which the flow bound is computed."""

import numpy as np
from scipy import sparse

from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.linalg.matrix import Matrix


def balanced_flow(matrix: Matrix, left: Floats, right: Floats) -> Floats:
    """F_ij = left_i a_ij right_j on each entry, raised until row sums equal column sums.

    Every entry must lie on a cycle. What is out of balance is routed along one tree into, and
    another out of, the busiest person of each component.
    """
    rows, columns, size = matrix.rows(), matrix.columns, matrix.size
    flow: Floats = left[rows] * matrix.scipy.data * right[columns]
    through = np.bincount(rows, flow, size)
    surplus = np.bincount(columns, flow, size) - through
    order = np.lexsort((through, matrix.components))
    roots = order[np.diff(matrix.components[order], append=-1) != 0]
    keys = rows.astype(np.int64) * size + columns
    for graph, demand, outward in ((matrix, -surplus, True), (matrix.transposed, surplus, False)):
        child, parent, carried = _tree_loads(graph, roots, np.maximum(demand, 0))
        row, column = (parent, child) if outward else (child, parent)
        flow[np.searchsorted(keys, row * size + column)] += carried
    return flow


def _tree_loads(graph: Matrix, roots: Ints, demand: Floats) -> tuple[Ints, Ints, Floats]:
    """The links of a breadth-first forest from the roots, each with the demand beyond it."""
    from scipy.sparse.csgraph import breadth_first_order

    top = graph.size  # One extra node above all the roots makes the forest a tree.
    starts = np.append(graph.starts, graph.entries + len(roots))
    columns = np.append(graph.columns, roots)
    joined = sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(top + 1, top + 1))
    order, parents = breadth_first_order(joined, top)
    load, above = [*demand.tolist(), 0.0], parents.tolist()
    for person in order[:0:-1].tolist():
        load[above[person]] += load[person]
    children = np.flatnonzero((parents != top) & (parents >= 0))
    return children, parents[children].astype(np.int64), np.array(load)[children]
