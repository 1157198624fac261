"""The shifted and lifted bounds with each person's minimum softened, so that they can be climbed.

This is the search's own copy of the formulas in `certify.kinds`, with gradients. A test holds the
two together.
"""

import numpy as np

from vaxnet.certify.tolerances import STRONG
from vaxnet.linalg.kernel import Floats, Ints, kernel
from vaxnet.linalg.matrix import in_blocks
from vaxnet.model.certificate import Certificate
from vaxnet.model.instance import Instance
from vaxnet.runtime import Clock
from vaxnet.solve.bounding.ascent import ascend

# What a person may do to their entry of the test vector: nothing, put it to 0 with a dose, raise it
# without one, or move it either way at the price of their shift.
_HELD, _DROPPED, _LIFTED, _SHIFTED = range(4)


class SmoothBound:
    """The shifted bound on a `core` of people, or with none the lifted one.

    It remembers the certificate with the best exact value so far.
    """

    def __init__(self, instance: Instance, core: Ints | None) -> None:
        self.instance = instance
        self.matrix = instance.matrix.mutual
        self.temperature = 0.0
        self.core = core
        self.shift = np.full(instance.size, np.inf)
        self.rules = np.full(instance.size, _LIFTED, np.int8)
        if core is not None:
            self.rules[:] = np.where(instance.high > STRONG * instance.low, _DROPPED, _HELD)
            self.rules[core] = _SHIFTED
        self.best = 0.0
        self._best_parts = (np.zeros(instance.size), self.shift)
        self.pull, self.sway, self.curvature = np.empty((3, instance.size))
        # The gradient's second product has a source only where an entry can move.
        self.moving = np.flatnonzero(self.rules != _HELD)
        few = 4 * len(self.moving) < instance.size
        self.from_moving = self.matrix.scipy[self.moving].T if few else None

    def __call__(self, vector: Floats) -> tuple[float, Floats]:
        own = self.instance
        gradient = np.empty(len(vector))
        given = (self.rules, own.low, own.high, own.cost, self.shift, vector)
        arrays = (self.matrix.times(vector), gradient, self.pull, self.sway, self.curvature)
        soft, exact = in_blocks(_soften, own.size, *given, *arrays, self.temperature)
        if self.best < exact < np.inf:
            self.best = exact
            self._best_parts = (vector, self.shift)
        if self.from_moving is None:
            return soft, gradient + self.matrix.times(self.pull)
        return soft, gradient + self.from_moving @ self.pull[self.moving]

    def certificate(self) -> Certificate:
        vector, shift = self._best_parts
        if self.core is None:
            return Certificate("lifted", vector)
        return Certificate("shifted", np.where(shift == np.inf, np.abs(vector), vector), shift)

    def climb(self, vector: Floats, temperature: float, steps: int, clock: Clock) -> Floats:
        self.temperature = temperature
        self(vector)
        return ascend(self, vector, self.curvature.copy(), steps, clock)


@kernel
def _soften(
    rules: Ints,
    low: Floats,
    high: Floats,
    cost: Floats,
    shift: Floats,
    t: Floats,
    s: Floats,
    gradient: Floats,
    pull: Floats,
    sway: Floats,
    curvature: Floats,
    temperature: float,
    first: int,
    last: int,
) -> tuple[float, float]:
    """The soft and the exact value of t . s + sum of min(term(low), cost + term(high)).

    A side's term is -x t^2 + z (s - x t), where z is how far the test vector moves from t on that
    side, and p = x (t + z). The gradient is `gradient` + A `pull`; `sway` is the root mean square
    of z, and `curvature` estimates the diagonal of minus the Hessian.
    """
    soft = exact = 0.0
    for i in range(np.uint64(first), np.uint64(last)):
        if rules[i] == _DROPPED:  # Without the charge for the core's rise, which is small.
            z_low = 0.0
            z_high = -t[i]
            p_low = low[i] * t[i]
            p_high = s[i]
        elif rules[i] != _SHIFTED:
            z_low = max(s[i] / low[i] - t[i], 0.0) if rules[i] == _LIFTED else 0.0
            z_high = z_low if high[i] == low[i] else 0.0
            p_low, p_high = low[i] * (t[i] + z_low), high[i] * (t[i] + z_high)
        else:
            p_low = (s[i] + shift[i] * t[i]) / (1 + shift[i] / low[i])
            p_high = (s[i] + shift[i] * t[i]) / (1 + shift[i] / high[i])
            z_low, z_high = p_low / low[i] - t[i], p_high / high[i] - t[i]
        without = z_low * s[i] - p_low * t[i]
        lead = without - (cost[i] + z_high * s[i] - p_high * t[i])
        least = t[i] * s[i] + without - max(lead, 0.0)
        exact += least
        soft += least
        width, dosed = temperature * cost[i], 1.0 * (lead > 0)
        bend = 0.0
        if abs(lead) < width:  # A parabola rounds the corner, and leaves the decided untouched.
            dosed = 0.5 + 0.5 * lead / width
            soft -= (width - abs(lead)) ** 2 / (4 * width)
        if abs(lead) < 2 * width:
            bend = (p_high - p_low) ** 2 / width
        gradient[i] = 2 * (s[i] - p_low - dosed * (p_high - p_low))
        pull[i] = 2 * (z_low + dosed * (z_high - z_low))
        sway[i] = np.sqrt(z_low**2 + dosed * (z_high**2 - z_low**2))
        x = min(high[i], STRONG * low[i]) if lead > 0 else low[i]
        softer = x if rules[i] == _LIFTED else 1 / (1 / x + 1 / (shift[i] + 0.3 * low[i]))
        curvature[i] = bend + 2 * softer
    return soft, exact
