"""Blocks of a few people who are tied closely, as households are, for searches of a crowd."""

import numpy as np

from vaxnet.certify.tolerances import BLOCK_PEOPLE
from vaxnet.linalg.blocks import Blocks
from vaxnet.linalg.kernel import Floats, Ints, kernel
from vaxnet.model.instance import Instance
from vaxnet.solve.settings import SETTINGS


def close_blocks(instance: Instance, most: int = BLOCK_PEOPLE) -> Blocks:
    """The strongest ties join first. A tie's strength is the infection that it sends back."""
    matrix = instance.matrix.mutual
    ones, others = np.empty((2, matrix.entries // 2), np.int32)
    strength = np.empty(len(ones))
    count = _close(*matrix.arrays, instance.low, SETTINGS.close_tie, ones, others, strength)
    close = np.argsort(-strength[:count], kind="stable")
    labels = np.arange(matrix.size)
    _join(ones[close], others[close], most, labels)
    return Blocks(matrix, labels.astype(np.float64))


@kernel
def _close(
    starts: Ints, columns: Ints, weights: Floats, low: Floats, least: float,
    ones: Ints, others: Ints, strength: Floats,
) -> int:  # fmt: skip
    """List each tie that is stronger than the `least`, once. Returns their count."""
    count = 0
    for i in range(len(low)):
        for k in range(starts[i], starts[i + 1]):
            j = columns[k]
            if j > i:
                ones[count], others[count] = i, j
                strength[count] = (weights[k] ** 2 if len(weights) else 1.0) / (low[i] * low[j])
                count += strength[count] > least
    return count


@kernel
def _join(ones: Ints, others: Ints, most: int, labels: Ints) -> None:
    """Each block is a ring in `after`, and has the label of its first member."""
    after = np.arange(len(labels))
    sizes = np.ones(len(labels), np.int64)
    for k in range(len(ones)):
        a = min(labels[ones[k]], labels[others[k]])
        b = max(labels[ones[k]], labels[others[k]])
        if a != b and sizes[a] + sizes[b] <= most:
            sizes[a] += sizes[b]
            for _ in range(sizes[b]):
                labels[b] = a
                b = after[b]
            after[a], after[b] = after[b], after[a]
