"""The search for a vector at which the shifted or the lifted bound is high.

Each person's minimum of two terms is softened, the smooth function is climbed, and the temperature
is lowered. The result is only a candidate: `certify` computes what it proves.
"""

import numpy as np

from vaxnet.certify.bounds import STRONG, Bound, round_up
from vaxnet.linalg.kernel import Floats, kernel
from vaxnet.linalg.matrix import in_blocks
from vaxnet.model.certificate import Certificate
from vaxnet.model.instance import Instance
from vaxnet.runtime import Clock
from vaxnet.solve.ascent import ascend
from vaxnet.solve.fractional import Guide, certificate_of, steep_flow
from vaxnet.solve.shift import Shifter

_TEMPERATURES = (0.2, 0.1, 0.04, 0.015, 0.005, 0.0015, 0.0004)  # As shares of a person's cost.
_CORE_WORTH = 0.5
_WORK = 2e9
_BLEND = 0.7  # The weight of the newest spread when the shift is fitted again.
_LEAST_STEPS = 60  # With time for fewer products, the search is not begun.
_LARGE = 10_000_000  # Past this work a product, the last tenths of a per cent are not sought.
_CLOSE_ENOUGH = 0.005
_LIFTED = -1.0  # In place of a shift, this asks `_soften` for the lifted bound's terms.


class _SoftBound:
    """The smoothed bound, which also remembers the vector with the best exact value so far."""

    def __init__(self, instance: Instance, shift: Floats) -> None:
        self.instance, self.matrix, self.temperature = instance, instance.matrix.mutual, 0.0
        self.shift = shift
        self.best, self.best_vector, self.best_shift = 0.0, np.zeros(instance.size), shift
        self.pull, self.spread, self.curvature = np.empty((3, instance.size))
        self.core = np.flatnonzero(np.isfinite(shift))
        # The gradient's second product has a source only at the core.
        few = 4 * len(self.core) < instance.size
        self.from_core = self.matrix.scipy[self.core].T if few else None

    def __call__(self, vector: Floats) -> tuple[float, Floats]:
        own, gradient = self.instance, np.empty(len(vector))
        given = (own.low, own.high, own.cost, self.shift, vector, self.matrix.times(vector))
        found = (gradient, self.pull, self.spread, self.curvature)
        soft, exact = in_blocks(_soften, own.size, *given, *found, self.temperature)
        if self.best < exact < np.inf:
            self.best, self.best_vector, self.best_shift = exact, vector, self.shift
        if self.from_core is None:
            gradient += self.matrix.times(self.pull)
        else:
            gradient += self.from_core @ self.pull[self.core]
        return soft, gradient

    def shifted(self) -> Certificate:
        vector = np.where(self.best_shift == np.inf, np.abs(self.best_vector), self.best_vector)
        return Certificate("shifted", vector, self.best_shift)

    def rescaled(self, vector: Floats) -> Floats:
        """The best multiple of a start, which a guide with other prices can miss by far."""
        for factor in (1.4, 0.7):
            value = self(vector)[0]
            for _ in range(40):
                if not (better := self(vector * factor)[0]) > value:
                    break
                vector, value = vector * factor, better
        return vector

    def climb(self, vector: Floats, temperature: float, steps: int, clock: Clock) -> Floats:
        self.temperature = temperature
        self(vector)
        return ascend(self, vector, self.curvature.copy(), steps, clock)


def best_bound(instance: Instance, hint: Guide, goal: float, effort: float, clock: Clock) -> Bound:
    """The best provable of the paper's, the shifted and the lifted bound, or of a flow's.

    `goal` is the cost of the plan in hand: a bound that reaches it ends the search.
    """
    candidates = [certificate_of(instance, hint.relaxation)]
    if clock.affords(_LEAST_STEPS * instance.matrix.work):
        if not instance.matrix.symmetric:
            candidates.append(certificate_of(instance, steep_flow(instance, hint, clock)))
        start = np.sqrt(hint.relaxation.right * hint.relaxation.left)
        close = goal * (1 - _CLOSE_ENOUGH * (instance.matrix.work > _LARGE))
        candidates += _search(instance, start, hint.worth, close, effort, clock)
    bounds = [Bound(instance.matrix, candidate, fractional=False) for candidate in candidates]
    costs = instance.cost[instance.open]
    bounds.sort(key=lambda bound: -round_up(bound.value(instance), costs))
    return next(bound for bound in bounds if bound.failure_probability is not None)


def _search(
    instance: Instance, start: Floats, worth: Floats, goal: float, effort: float, clock: Clock
) -> list[Certificate]:
    """Candidates for the shifted and lifted bounds. The search ends early if one reaches `goal`."""
    matrix, costs = instance.matrix.mutual, instance.cost[instance.open]
    if matrix.entries == 0:
        return []
    total = max(110 * effort**0.5, effort * min(700, _WORK / matrix.work))
    temperatures = (
        _TEMPERATURES if total > 300 else _TEMPERATURES[:4] if total > 70 else (0.1, 0.02)
    )
    steps = round(total / len(temperatures))
    strong = instance.high > STRONG * instance.low
    core = np.flatnonzero(instance.open & (worth >= np.where(strong, 0.4, 1) * _CORE_WORTH))
    if len(core) == 0:
        return []

    shifter = Shifter(matrix.induced(core))
    sweeps = int(np.clip(effort * _WORK / 50 / shifter.core.work, 6, 40))
    spread = start[core] * np.minimum(worth[core], 1) ** 2
    shift = np.full(instance.size, np.inf)
    shift[core] = 1.0
    soft, vector = _SoftBound(instance, shift), start
    for stage, temperature in enumerate(temperatures):
        if stage < len(temperatures) - 1:
            if stage:  # Averaging keeps a person who is settled today from being cut loose.
                soft(vector)
                seen = soft.spread[core] ** 2
                spread = np.sqrt(spread**2 / np.sum(spread**2) + _BLEND * seen / (seen.sum() or 1))
            spread = np.maximum(spread, 0.003 * np.quantile(spread, 0.99) + 1e-150)
            soft.shift = shift = shift.copy()
            shift[core] = shifter.fit(spread, sweeps, clock)
        if stage == 0:
            soft.temperature = temperature
            vector = soft.rescaled(vector)
        vector = soft.climb(vector, temperature, steps, clock)
        if clock.expired() or round_up(soft.best * (1 - 1e-7), costs) >= goal:
            return [soft.shifted()]
    found = [soft.shifted()]
    if not strong.any():
        lifted = _SoftBound(instance, np.full(instance.size, _LIFTED))
        lifted.temperature = temperatures[0]
        vector = lifted.rescaled(start)
        for temperature in temperatures:
            vector = lifted.climb(vector, temperature, steps // 2, clock)
            if lifted.best < 0.9 * soft.best:  # Cooling further gains a few per cent at most.
                break
        found.append(Certificate("lifted", lifted.best_vector))
    return found


@kernel
def _soften(
    low: Floats,
    high: Floats,
    cost: Floats,
    shift: Floats,
    t: Floats,
    s: Floats,
    gradient: Floats,
    pull: Floats,
    spread: Floats,
    curvature: Floats,
    temperature: float,
    first: int,
    last: int,
) -> tuple[float, float]:
    """The soft and the exact value of t . s + sum of min(term(low), cost + term(high)).

    A side's term is -x t^2 + z (s - x t), where z is how far the test vector moves from t on that
    side, and p = x (t + z). The gradient is `gradient` + A `pull`; `spread` is the root mean square
    of z, and `curvature` estimates the diagonal of minus the Hessian.
    """
    soft = exact = 0.0
    for i in range(np.uint64(first), np.uint64(last)):
        if shift[i] == np.inf and high[i] > STRONG * low[i]:  # As `Bound._dropped`, nearly.
            z_low, z_high, p_low, p_high = 0.0, -t[i], low[i] * t[i], s[i]
        elif shift[i] == np.inf or shift[i] == _LIFTED:
            z_low = max(s[i] / low[i] - t[i], 0.0) if shift[i] == _LIFTED else 0.0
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
        width, dosed, bend = temperature * cost[i], 1.0 * (lead > 0), 0.0
        if abs(lead) < width:  # A parabola rounds the corner, and leaves the decided untouched.
            dosed = 0.5 + 0.5 * lead / width
            soft -= (width - abs(lead)) ** 2 / (4 * width)
        if abs(lead) < 2 * width:
            bend = (p_high - p_low) ** 2 / width
        gradient[i] = 2 * (s[i] - p_low - dosed * (p_high - p_low))
        pull[i] = 2 * (z_low + dosed * (z_high - z_low))
        spread[i] = np.sqrt(z_low**2 + dosed * (z_high**2 - z_low**2))
        x = min(high[i], STRONG * low[i]) if lead > 0 else low[i]
        softer = x if shift[i] == _LIFTED else 1 / (1 / x + 1 / (shift[i] + 0.3 * low[i]))
        curvature[i] = bend + 2 * softer
    return soft, exact
