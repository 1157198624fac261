"""The paper's bound: t'A t + the sum of min over x of (cost(x) - x t_i^2). It assumes nothing.

On a directed network A stands for sqrt(a_ij a_ji), whose radius is never larger.
"""

from functools import cached_property

import numpy as np

from vaxnet.certify.kinds.base import Kind
from vaxnet.linalg.kernel import Floats
from vaxnet.model.curves import LINEAR
from vaxnet.model.instance import Instance


class Quadratic(Kind):
    """What the bounds share that test diag(x) - A with a vector at or near t."""

    @cached_property
    def exposure(self) -> Floats:
        """s = A t."""
        return self.matrix.mutual.times(np.array(self.vector))

    @cached_property
    def square(self) -> Floats:
        return self.vector**2

    def term(self, x: Floats) -> Floats:
        return np.where(self.square > 0, -self.square * x, 0.0)

    def constant(self) -> tuple[float, float]:
        terms = self.vector * self.exposure
        return float(terms.sum()), float(np.abs(terms).sum())

    def sides(self, instance: Instance, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        return self.term(low), instance.cost + self.term(high)


class Paper(Quadratic):
    def partial(self, instance: Instance) -> Floats:
        square = self.square
        if instance.curve == LINEAR:  # The least is at an end.
            return np.minimum(-square * instance.low, instance.cost - square * instance.high)
        resistance = instance.best_resistance(square, 0)
        return instance.spend(resistance) + self.term(resistance)
