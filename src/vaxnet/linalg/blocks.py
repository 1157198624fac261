"""A matrix cut into small diagonal blocks, each solved for every choice of its diagonal.

Blocks of one size are solved side by side, so the last axis of every array here is the block.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from vaxnet.linalg.kernel import Floats, Ints, Mask, inlined, kernel
from vaxnet.linalg.matrix import Matrix, in_blocks
from vaxnet.runtime import in_parallel

Output = TypeVar("Output")

UNSTABLE = 1e200  # The term of a choice that is not positive definite. Sums of it stay finite.
_BATCH = 200_000  # Choices that are solved in one task.
_LANES = 128  # Blocks whose tables stay in the cache together.
_NEGLIGIBLE = 1e-10  # A choice with a lower chance is left out of a mean.


class Batch(NamedTuple):
    """Blocks of k rows: their `members`, shape (k, blocks), and `ties`, shape (k, k, blocks)."""

    members: Ints
    ties: Floats


class Blocks:
    """Rows with the same label are one block. `rest` has the entries between blocks."""

    def __init__(self, matrix: Matrix, labels: Floats) -> None:
        _, block, counts = np.unique(labels, return_inverse=True, return_counts=True)
        order = np.argsort(block, kind="stable")
        sizes = counts[block]
        seat = np.empty_like(order)
        block = block.astype(np.int32)
        seat[order] = np.arange(matrix.size) - (np.cumsum(counts) - counts)[block[order]]
        ties, between = np.zeros((counts.max(), matrix.size)), np.empty(matrix.entries, np.bool_)
        in_blocks(_split, matrix.size, *matrix.arrays, block, seat, ties, between)
        self.labels = labels
        self.rest = matrix.keeping(between)
        self.batches = list[Batch]()
        for size in np.unique(counts).tolist():
            members = order[sizes[order] == size].reshape(-1, size)
            width = _BATCH >> size
            for first in range(0, len(members), width):
                some = np.ascontiguousarray(members[first : first + width].T)
                self.batches.append(Batch(some, ties[:size].take(some, axis=1)))

    def each(self, solve: Callable[[Batch], Output]) -> list[Output]:
        return in_parallel(solve, self.batches)


@kernel
def _split(
    starts: Ints, columns: Ints, weights: Floats, block: Ints, seat: Ints,
    ties: Floats, between: Mask, first: int, last: int,
) -> None:  # fmt: skip
    """Mark the entries between blocks, and put each other one at its column's seat."""
    for i in range(first, last):
        for k in range(starts[i], starts[i + 1]):
            between[k] = block[columns[k]] != block[i]
        for k in range(starts[i], starts[i + 1]):
            if not between[k]:
                ties[seat[columns[k]], i] = weights[k] if len(weights) else 1.0


def every_choice(batch: Batch, diagonals: Floats, cost: Floats, field: Floats) -> Floats:
    """cost + f'(diag(x) - B)^-1 f, where x_i is one of `diagonals[:, i]`, at the cost beside it.

    The terms have a row for each choice, whose digits follow the members' order.
    """
    size, width = batch.members.shape
    terms = np.empty((len(diagonals) ** size, width))
    _every_choice(batch, diagonals, cost, field, terms)
    return terms


@inlined
def _eliminate(old: Floats, new: Floats, d: int, x: Floats, inverse: Floats) -> None:
    """Take member d out of a table: the upper triangle of B, with f as a last column.

    `inverse` gets 1 / pivot, or 0 where that is not positive.
    """
    for k in range(len(x)):
        pivot = x[k] - old[d, d, k]
        inverse[k] = 1 / pivot if pivot > 0 else 0.0
    for a in range(d + 1, len(old)):
        for b in range(a, len(old) + 1):
            for k in range(len(x)):
                new[a, b, k] = old[a, b, k] + old[d, a, k] * inverse[k] * old[d, b, k]


@inlined
def _load(batch: Batch, field: Floats, blocks: Ints, table: Floats) -> None:
    for a in range(len(table)):
        for k, block in enumerate(blocks):
            table[a, len(table), k] = field[batch.members[a, block]]
        for b in range(a, len(table)):
            for k, block in enumerate(blocks):
                table[a, b, k] = batch.ties[a, b, block]


@kernel
def _every_choice(
    batch: Batch, diagonals: Floats, cost: Floats, field: Floats, terms: Floats
) -> None:
    """Choices that begin with the same digits share the elimination of those members."""
    (size, width), options = batch.members.shape, len(diagonals)
    tables, sums = np.zeros((size + 1, size, size + 1, _LANES)), np.zeros((size + 1, _LANES))
    x, price = np.ones((options, size, _LANES)), np.zeros((options, size, _LANES))
    inverse, digits = np.empty(_LANES), np.zeros(size, np.int64)
    for first in range(0, width, _LANES):
        blocks = np.arange(first, min(first + _LANES, width))
        _load(batch, field, blocks, tables[0])
        for a in range(size):
            for option in range(options):
                for k, block in enumerate(blocks):
                    i = batch.members[a, block]
                    x[option, a, k], price[option, a, k] = diagonals[option, i], cost[option, i]
        changed = 0
        for choice in range(len(terms)):
            for d in range(changed, size):
                digit = digits[d]
                _eliminate(tables[d], tables[d + 1], d, x[digit, d, : len(blocks)], inverse)
                for k in range(len(blocks)):
                    own = price[digit, d, k] + tables[d, d, size, k] ** 2 * inverse[k]
                    stable = x[digit, d, k] > tables[d, d, d, k]
                    sums[d + 1, k] = sums[d, k] + own if stable else UNSTABLE
            row = terms[choice, first:]
            for k in range(len(blocks)):
                row[k] = sums[size, k]
            for changed in range(size - 1, -1, -1):
                digits[changed] = (digits[changed] + 1) % options
                if digits[changed]:
                    break


def solutions(
    batch: Batch, diagonals: Floats, field: Floats, choices: Ints, blocks: Ints
) -> Floats:
    """(diag(x) - B)^-1 f, with a column for each of some choices in some blocks."""
    members = batch.members.take(blocks, axis=1)
    digits = np.array(np.unravel_index(choices, [len(diagonals)] * len(members)))
    _solve(batch, field, blocks, solved := diagonals[digits, members])
    return solved


@kernel
def _solve(batch: Batch, field: Floats, blocks: Ints, columns: Floats) -> None:
    """Each column holds x, and is replaced by the solution."""
    size = len(columns)
    tables, z = np.zeros((size + 1, size, size + 1, _LANES)), np.ones((size + 1, _LANES))
    x, exposure = np.ones(_LANES), np.empty(_LANES)
    for first in range(0, len(blocks), _LANES):
        own = blocks[first : first + _LANES]
        _load(batch, field, own, tables[0])
        for d in range(size):
            for k in range(len(own)):
                x[k] = columns[d, first + k]
            _eliminate(tables[d], tables[d + 1], d, x[: len(own)], z[d])
        for d in range(size - 1, -1, -1):
            exposure.fill(0.0)
            for b in range(d + 1, size + 1):
                for k in range(len(own)):
                    exposure[k] += tables[d, d, b, k] * z[b, k]
            for k in range(len(own)):
                z[d, k] *= exposure[k]
                columns[d, first + k] = z[d, k]


def moments(
    batch: Batch, diagonals: Floats, field: Floats, chances: Floats
) -> tuple[Floats, Floats]:
    """The mean and the variance of that solution, where each choice has its chance."""
    width = chances.shape[1]
    choices, blocks = np.divmod(np.flatnonzero(chances > _NEGLIGIBLE), width)
    solved = solutions(batch, diagonals, field, choices, blocks)
    weighted = solved * chances[choices, blocks]
    mean, square = (
        np.array([np.bincount(blocks, row, width) for row in each], np.float64)
        for each in (weighted, weighted * solved)
    )
    return mean, np.maximum(square - mean**2, 0)
