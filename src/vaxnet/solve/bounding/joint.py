"""The joint bound with each block's minimum softened, so that it can be climbed."""

import numpy as np

from vaxnet.linalg.blocks import Batch, Blocks, Step, every_choice
from vaxnet.linalg.kernel import Floats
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
        self.moved, self.variance = np.empty((2, instance.size))

    def __call__(self, vector: Floats) -> tuple[float, Floats]:
        own = self.instance
        field = self.matrix.times(vector) + self.shift * vector
        diagonals = np.stack((own.low, own.high)) + self.shift
        widths = self.temperature * own.cost

        def solve(batch: Batch) -> tuple[float, float]:
            people = batch.members
            terms, steps = every_choice(batch, diagonals, own.cost, field)
            width = widths[people] + 1e-300
            soft, self.moved[people], self.variance[people] = _soften(terms, steps, width)
            return soft.sum(), terms.min(axis=0).sum()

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
        softer = 1 / (0.5 / own.low + 1 / (self.shift + 0.3 * own.low))
        bend = self.shift**2 * self.variance / np.where(own.open, temperature * own.cost, np.inf)
        return ascend(self, vector, 2 * (bend + softer), steps, clock)


def _soften(terms: Floats, steps: list[Step], widths: Floats) -> tuple[Floats, Floats, Floats]:
    """The softened least term, and the mean and the variance of (diag(x) - B)^-1 f under it.

    From the last member back, two choices whose terms are within a width of each other are mixed.
    """
    mean, variance = np.empty((2, len(terms), 0, terms.shape[1]))
    for (row, inverse), width in zip(reversed(steps), widths[::-1], strict=True):
        mean = mean.reshape(len(row), 2, row.shape[1] - 1, len(width))
        own = inverse * (row[:, -1:] + (row[:, None, :-1] * mean).sum(axis=2))
        mean = np.concatenate((own[:, :, None], mean), axis=2)
        lead = terms[::2] - terms[1::2]
        share = 0.5 + 0.5 * lead.clip(-width, width) / width
        terms = np.minimum(terms[::2], terms[1::2]) - width * np.minimum(share, 1 - share) ** 2
        change = mean[:, 1] - mean[:, 0]
        share = share[:, None]
        mean = mean[:, 0] + share * change
        later = variance
        variance = share * (1 - share) * change**2
        variance[:, 1:] += later[::2] + share * (later[1::2] - later[::2])
    return terms[0], mean[0], variance[0]
