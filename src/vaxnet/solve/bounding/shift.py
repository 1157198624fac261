"""A small diagonal shift that makes the contacts among the undecided positive semidefinite."""

from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from vaxnet.certify.semidefinite import cholesky_blocks
from vaxnet.linalg.kernel import Floats, Ints, kernel
from vaxnet.linalg.matrix import Matrix
from vaxnet.linalg.spectrum import lanczos, ritz_pair
from vaxnet.runtime import NO_LIMIT, Clock

_RANK = 16


class Shifter:
    """Minimises sum(sway^2 shift) subject to A + diag(shift) >= 0, on one core of people.

    The dual of that is the max-cut relaxation: vectors W_i of length sway_i that minimise
    trace(W^T A W). At its optimum shift_i = |(A W)_i| / sway_i.
    """

    def __init__(self, core: Matrix) -> None:
        self.core = core
        self.random = np.random.default_rng(0)
        self.vectors = self.random.standard_normal((core.size, _RANK), np.float32)

    @cached_property
    def margin(self) -> float:
        """Lanczos can prove only a shift with room to spare, in fewer steps the more it has."""
        return 1e-4 if cholesky_blocks(self.core) is not None else 0.004 + self.core.work * 2e-9

    def loss(self, sway: Floats) -> float:
        """Roughly the sum that is minimised, which is what the shift takes off a bound."""
        lengths, pull = self._repelled(sway, 2, NO_LIMIT)
        return float(lengths @ pull * sway.max() ** 2)

    def _repelled(self, sway: Floats, sweeps: int, clock: Clock) -> tuple[Floats, Floats]:
        """Each vector's length, and that of (A W)_i, with a floor for what a low rank misses."""
        lengths = np.maximum(sway / sway.max(), 1e-12)
        pull = np.zeros(self.core.size)
        self.vectors *= (lengths / np.linalg.norm(self.vectors, axis=1))[:, None]
        for _ in range(sweeps):
            _repel(*self.core.arrays, self.vectors, lengths, pull)
            if clock.expired():
                break
        return lengths, np.maximum(pull, np.sqrt(0.5 * self.core.squared.times(lengths**2)))

    def fit(self, sway: Floats, sweeps: int, clock: Clock) -> Floats:
        lengths, pull = self._repelled(sway, sweeps, clock)
        shift: Floats = pull / lengths + 1e-9 * (float(self.core.weights.max(initial=0.0)) or 1.0)
        return shift * self._depth(shift, clock) * (1 + min(self.margin, 0.03))

    def _depth(self, shift: Floats, clock: Clock) -> float:
        """The factor on the shift at which the matrix is just semidefinite."""
        diagonal: list[float] = []
        off: list[float] = []
        start = self.random.standard_normal(self.core.size)
        earlier, depth = 0.0, 1.0
        rough = self.margin > 0.02
        for _, alpha, beta in islice(lanczos(self.core, shift**-0.5, start), 400):
            diagonal.append(alpha)
            off.append(beta)
            if len(off) % 20 == 0 or beta < 1e-10:
                depth = -ritz_pair(diagonal, off, 0)[0]
                if rough and len(off) == 40:  # What is missing falls as the square of the steps.
                    return depth + (depth - earlier) / 3
                if depth - earlier < 0.03 * self.margin or beta < 1e-10 or clock.expired():
                    break
                earlier = depth
        return max(depth, 1e-3)


@kernel
def _repel(
    starts: Ints, columns: Ints, weights: Floats, w: Any, lengths: Floats, pull: Floats
) -> float:
    """Point each row of w, shape (n, rank), away from (A w)_i, and note that vector's length.

    Reading the next rows' contacts in one loop lets their cache misses overlap. The sum is returned
    only so that the compiler keeps that loop.
    """
    total = np.empty(_RANK, np.float32)
    read = np.float32(0)
    for i in range(len(lengths)):
        if i % 32 == 0:
            for k in range(starts[i], starts[min(i + 32, len(lengths))]):
                read += w[columns[k], 0] + w[columns[k], _RANK - 1]
        for r in range(_RANK):
            total[r] = 0.0
        for k in range(starts[i], starts[i + 1]):
            weight = np.float32(weights[k] if len(weights) else 1.0)
            j = columns[k]
            for r in range(_RANK):
                total[r] += weight * w[j, r]
        norm = 0.0
        for r in range(_RANK):
            norm += total[r] ** 2
        pull[i] = np.sqrt(norm)
        if norm > 0:
            factor = np.float32(-lengths[i] / pull[i])
            for r in range(_RANK):
                w[i, r] = factor * total[r]
    return float(read)
