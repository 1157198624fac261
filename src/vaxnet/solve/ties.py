"""Blocks of a few people who are tied closely, as households are, for searches of a crowd."""

import numpy as np

from vaxnet.certify.tolerances import BLOCK_PEOPLE
from vaxnet.linalg.blocks import Blocks
from vaxnet.linalg.kernel import Ints, kernel
from vaxnet.model.instance import Instance
from vaxnet.solve.settings import SETTINGS


def close_blocks(instance: Instance, most: int = BLOCK_PEOPLE) -> Blocks:
    """The strongest ties join first. A tie's strength is the infection that it sends back."""
    matrix = instance.matrix.mutual
    rows = matrix.rows()
    columns = matrix.columns
    strength = matrix.scipy.data**2 / (instance.low[rows] * instance.low[columns])
    close = np.flatnonzero((strength > SETTINGS.close_tie) & (rows < columns))
    close = close[np.argsort(-strength[close], kind="stable")]
    labels = np.arange(matrix.size)
    _join(rows[close], columns[close], most, labels)
    return Blocks(matrix, labels.astype(np.float64))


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
