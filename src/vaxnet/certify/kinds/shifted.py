"""The shifted bound: each person of a core moves their entry of t to suit their own dose.

It assumes that A + diag(shift) is positive semidefinite on the core. Outside it the shift is
infinite, which a plan saves as null.
"""

import numpy as np

from vaxnet.certify import semidefinite
from vaxnet.certify.kinds.paper import Quadratic
from vaxnet.certify.tolerances import STRONG
from vaxnet.linalg.kernel import Floats
from vaxnet.model.instance import Instance


class Shifted(Quadratic):
    parts = ("vector", "shift")

    def failure_probability(self) -> float | None:
        return semidefinite.failure_probability(self.matrix.mutual, self.shift)

    def term(self, x: Floats) -> Floats:
        terms = super().term(x)
        core = np.flatnonzero(self.shift != np.inf)
        t, s, shift = self.vector[core], self.exposure[core], self.shift[core]
        y = 1 / x[core]
        terms[core] = (y * s * s - 2 * s * t - shift * t * t) / (1 + shift * y)
        return terms

    def sides(self, instance: Instance, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        without, with_dose = super().sides(instance, low, high)
        return without, np.maximum(with_dose, instance.cost + self._dropped(low, high))

    def _dropped(self, low: Floats, high: Floats) -> Floats:
        """Outside the core, the term of a vaccinated person whose entry of t is put to 0.

        It stays finite for a perfect vaccine, and pays for the most that the core's entries rise.
        """
        t = self.vector
        outside = self.shift == np.inf
        if not np.any(outside & (high > STRONG * low)):
            return np.full(len(t), -np.inf)
        shift = np.where(outside, 0, self.shift)
        moves = ((self.exposure / x - t) / (1 + shift / x) for x in (low, high))
        rise = np.where(outside, 0.0, np.maximum(np.maximum(*moves), 0))
        term = -2 * t * (self.exposure + self.matrix.mutual.times(rise))
        return np.where(outside & (t >= 0) & (high > STRONG * low), term, -np.inf)
