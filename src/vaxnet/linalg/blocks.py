"""A matrix cut into small diagonal blocks, each solved for every choice of its diagonal.

Blocks of one size are solved side by side, so the last axis of every array here is the block.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from vaxnet.linalg.kernel import Floats, Ints, kernel
from vaxnet.linalg.matrix import Matrix
from vaxnet.runtime import in_parallel

Output = TypeVar("Output")

UNSTABLE = 1e200  # The term of a choice that is not positive definite. Sums of it stay finite.
_BATCH = 200_000  # Choices that are solved in one task.


class Batch(NamedTuple):
    """Blocks of k rows: their `members`, shape (k, blocks), and `ties`, shape (k, k, blocks)."""

    members: Ints
    ties: Floats


class Step(NamedTuple):
    """The elimination of one member, for each choice of those before: their row, and 1 / pivot."""

    row: Floats
    inverse: Floats


class Blocks:
    """Rows with the same label are one block. `rest` has the entries between blocks."""

    def __init__(self, matrix: Matrix, labels: Floats) -> None:
        _, block, counts = np.unique(labels, return_inverse=True, return_counts=True)
        order = np.argsort(block, kind="stable")
        sizes = counts[block]
        seat = np.empty_like(order)
        block = block.astype(np.int32)
        seat[order] = np.arange(matrix.size) - (np.cumsum(counts) - counts)[block[order]]
        rows = matrix.rows()
        inside = block[rows] == block[matrix.columns]
        ties = np.zeros((counts.max(), matrix.size))
        entries = np.flatnonzero(inside)
        ties[seat[matrix.columns[entries]], rows[entries]] = matrix.scipy.data[entries]
        self.labels = labels
        self.rest = matrix.keeping(~inside)
        self.batches = list[Batch]()
        for size in np.unique(counts).tolist():
            members = order[sizes[order] == size].reshape(-1, size)
            width = _BATCH >> size
            for first in range(0, len(members), width):
                some = np.ascontiguousarray(members[first : first + width].T)
                self.batches.append(Batch(some, ties[:size].take(some, axis=1)))

    def each(self, solve: Callable[[Batch], Output]) -> list[Output]:
        return in_parallel(solve, self.batches)


def every_choice(
    batch: Batch, diagonals: Floats, cost: Floats, field: Floats
) -> tuple[Floats, list[Step]]:
    """cost + f'(diag(x) - B)^-1 f, where x_i is one of `diagonals[:, i]`, at its cost.

    `cost` has a row for each of those, or with two, only the second's. The terms have a row for
    each choice, whose digits follow the members' order.
    """
    width = batch.members.shape[1]
    steps = []
    table = np.concatenate((batch.ties, field[batch.members][:, None]), axis=1)[None]
    terms = np.zeros((1, width))
    for members in batch.members:
        count = len(diagonals) * len(table)
        size = table.shape[1] - 1
        after = (np.empty((count, size, size + 1, width)), *np.empty((2, count, width)))
        prices = cost.take(members, axis=1) if cost.ndim > 1 else np.outer((0, 1), cost[members])
        _eliminate(table, terms, diagonals.take(members, axis=1), prices, *after)
        steps.append(Step(table[:, 0, 1:], after[2].reshape(-1, len(diagonals), width)))
        table, terms = after[:2]
    return terms, steps


@kernel
def _eliminate(
    table: Floats, terms: Floats, diagonals: Floats, cost: Floats,
    new_table: Floats, new_terms: Floats, inverse: Floats,
) -> None:  # fmt: skip
    """Take the first member out of each table, once for each diagonal entry.

    A table holds the upper triangle of B among those who are left, with f as a last column.
    """
    size = new_table.shape[1]
    options, width = cost.shape
    for new in range(len(new_table)):
        old = new // options
        digit = new % options
        for k in range(width):
            pivot = diagonals[digit, k] - table[old, 0, 0, k]
            inverse[new, k] = 1 / pivot if pivot > 0 else 0.0
            term = terms[old, k] + cost[digit, k] + table[old, 0, size + 1, k] ** 2 / pivot
            new_terms[new, k] = term if pivot > 0 else UNSTABLE
        for a in range(size):
            for b in range(a, size + 1):
                for k in range(width):
                    through = table[old, 0, a + 1, k] * inverse[new, k] * table[old, 0, b + 1, k]
                    new_table[new, a, b, k] = table[old, a + 1, b + 1, k] + through
