"""The joint bound with each block's minimum softened, so that it can be climbed."""

import numpy as np

from vaxnet.linalg.blocks import Batch, Blocks, every_choice, moments
from vaxnet.linalg.kernel import Floats, kernel
from vaxnet.model.certificate import Certificate
from vaxnet.model.instance import Instance
from vaxnet.runtime import Clock
from vaxnet.solve.bounding.ascent import ascend


class SmoothJoint:
    """As `SmoothBound`, with everyone in the core, and in `matrix` only the ties between blocks."""

    def __init__(self, instance: Instance, blocks: Blocks) -> None:
        self.instance, self.blocks, self.temperature = instance, blocks, 0.0
        self.matrix = blocks.rest
        self.shift = np.ones(instance.size)
        self.best = 0.0
        self._best_parts = (np.zeros(instance.size), self.shift)
        self._cost = np.outer((0, 1), instance.cost)
        self.moved, self.variance = np.empty((2, instance.size))

    def __call__(self, vector: Floats) -> tuple[float, Floats]:
        own = self.instance
        field = self.matrix.times(vector) + self.shift * vector
        diagonals = np.stack((own.low, own.high)) + self.shift
        widths = self.temperature * own.cost

        def solve(batch: Batch) -> tuple[float, float]:
            people = batch.members
            terms = every_choice(batch, diagonals, self._cost, field)
            exact = terms.min(axis=0).sum()
            soft = _soften(terms, widths[people] + 1e-300)
            self.moved[people], self.variance[people] = moments(batch, diagonals, field, terms)
            return soft, exact

        soft, exact = np.sum(self.blocks.each(solve), axis=0) - vector @ field
        if self.best < exact < np.inf:
            self.best = exact
            self._best_parts = (vector, self.shift)
        self.moved -= vector
        return soft, 2 * (self.matrix.times(self.moved) + self.shift * self.moved)

    @property
    def sway(self) -> Floats:
        return np.sqrt(self.moved**2 + self.variance)

    def certificate(self) -> Certificate:
        return Certificate("joint", *self._best_parts, block=self.blocks.labels)

    def climb(self, vector: Floats, temperature: float, steps: int, clock: Clock) -> Floats:
        """The curvature is from the last evaluation, if there was one."""
        own, first = self.instance, not self.temperature
        self.temperature = temperature
        if first:
            self(vector)
        softer = 1 / (0.1 / own.low + 1 / (self.shift + 0.1 * own.low))
        bend = self.shift**2 * self.variance / np.where(own.open, temperature * own.cost, np.inf)
        return ascend(self, vector, 2 * (bend + softer), steps, clock)


@kernel
def _soften(terms: Floats, widths: Floats) -> float:
    """The sum of the blocks' softened least terms. Each term is replaced by its chance in that.

    From the last member back, two choices whose terms are within a width of each other are mixed.
    The first of the two rows then holds the mix, and the second the share of a dose in it.
    """
    size, blocks = widths.shape
    for member in range(size - 1, -1, -1):
        step = 1 << (size - 1 - member)
        for row in range(0, len(terms), 2 * step):
            without, dosed, width = terms[row], terms[row + step], widths[member]
            for k in range(blocks):
                share = min(max(0.5 + 0.5 * (without[k] - dosed[k]) / width[k], 0.0), 1.0)
                without[k] = min(without[k], dosed[k]) - width[k] * min(share, 1 - share) ** 2
                dosed[k] = share
    total = 0.0
    for k in range(blocks):
        total += terms[0, k]
        terms[0, k] = 1.0
    for member in range(size):
        step = 1 << (size - 1 - member)
        for row in range(0, len(terms), 2 * step):
            without, dosed = terms[row], terms[row + step]
            for k in range(blocks):
                dosed[k] *= without[k]
                without[k] -= dosed[k]
    return total
