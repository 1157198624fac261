"""Restrictions: the vector at which their bound is highest, and whole choices that are near it.

At that vector t, a unit is worth restricting if its cut takes more off t'A t than it costs. Many
units tie. Among them, annealing keeps each person's exposure close to what they can absorb, by
lowering

    the sum over the restricted of (cost_p - q_p) + the sum of e_i^2 / x_i,    e = A t - x t

which is the bound's own value for that choice, once each entry of t has moved to suit it.
"""

from typing import Any

import numpy as np

from vaxnet.certify.choices import two_way_gains
from vaxnet.linalg.kernel import Floats, Ints, kernel
from vaxnet.model.certificate import Certificate
from vaxnet.model.choices import Cuts, Parts
from vaxnet.runtime import Clock
from vaxnet.solve.bounding.ascent import ascend
from vaxnet.solve.choices.moves import radius_of, state_of
from vaxnet.solve.settings import SETTINGS

_CROWD = 10_000  # People, among whom too many clusters are over the target to mend one by one.
_MARGIN = 0.003  # Under the target, at which they are then held.
_WORTH = (
    3.0  # Times its cost that a further cut must be worth, so that t has time to find the best.
)
_DAMPING = 0.1  # Of t, as it follows the choice. With more, a dense network swings to and fro.


class SmoothCuts:
    """The bound with each maximum softened. It remembers the vector with the best exact value."""

    def __init__(self, cuts: Cuts) -> None:
        self.cuts = cuts
        self.matrix = cuts.matrix.mutual
        self.temperature = 0.0
        self.best = 0.0
        self.best_vector = self.vector = np.zeros(cuts.matrix.size)
        self.closed = np.zeros(cuts.cost.shape[1])
        self.curvature = np.empty(cuts.matrix.size)

    def __call__(self, vector: Floats) -> tuple[float, Floats]:
        own, t = self.cuts, np.abs(vector)
        excess = self.matrix.times(t) - own.low * t
        value = float(t @ excess)
        gradient = 2 * excess
        self.curvature[:] = 2 * own.low
        arrays = (gradient, self.curvature, self.closed)
        soft, exact = _soften(own.holdings.parts, own.cost[1], t, self.temperature, *arrays)
        if value - exact > self.best:
            self.best, self.best_vector = value - exact, t
        return value - soft, np.where(vector < 0, -gradient, gradient)

    def search(self, effort: float, enough: float, clock: Clock) -> None:
        own = self.cuts
        vector = state_of(own, own.nothing, clock).right if self.matrix.entries else own.low
        worth = two_way_gains(own, vector) / own.cost[1].clip(1e-100)
        if not worth.any():
            return
        vector = vector / np.sqrt(np.quantile(worth[worth > 0], 0.7))
        temperatures = SETTINGS.cut_temperatures
        work = self.matrix.work + 4 * len(own.holdings.parts.loss)
        steps = effort * np.clip(SETTINGS.cut_work / work / len(temperatures), 100, 400)
        for self.temperature in temperatures:
            for _ in range(2):
                self(vector)
                vector = ascend(self, vector, self.curvature.copy(), int(steps / 2) + 5, clock)
            if self.best >= enough:
                break
        self(vector)
        self.vector = np.abs(vector)

    @property
    def certificate(self) -> Certificate:
        return Certificate("paper", self.best_vector)

    def attempt(self, turn: int, best: Ints | None, work: float, clock: Clock) -> Ints:
        """A choice that is near the target. Where a cool start leaves a gap, a hot one follows."""
        own = self.cuts
        random = np.random.default_rng(turn)
        choice = (random.random(len(self.closed)) < self.closed) * own.strongest()
        hot = best is not None and own.spent(best) > 1.01 * self.best
        sweeps = np.clip(work / 20 / (len(own.holdings.parts.loss) + 1), 10, 300 if hot else 40)
        heat = 0.3 if hot else 0.05 if own.matrix.size > _CROWD else 0.005
        return annealed(own, choice, self.vector, heat, int(sweeps), random, clock)


def annealed(
    cuts: Cuts, choice: Ints, vector: Floats, heat: float, sweeps: int, random: Any, clock: Clock
) -> Ints:
    """From a choice, at a first temperature that is this share of a unit's cost."""
    choice, vector = choice.copy(), vector.copy()
    parts, cost, y = cuts.holdings.parts, cuts.cost[1], 1 / cuts.low
    units = np.flatnonzero((np.diff(parts.starts) > 0) & (cost < np.inf))
    regret = np.empty(len(cost))
    for temperature in [*np.geomspace(heat, heat / 20, sweeps), *[0.0] * 5]:
        if clock.expired():
            break
        excess = cuts.matrix.mutual.times(vector) - cuts.low * vector
        _settle(parts, cost, choice, vector, regret, excess)
        slack = temperature * cost[units] * random.standard_exponential(len(units))
        _sweep(parts, units, regret, slack, vector, y, excess, choice)
        vector += _DAMPING * (1 + (heat > 0.1)) * y * excess
    if cuts.matrix.size > _CROWD and radius_of(cuts, choice, 1e-3) > 1 + _MARGIN:
        _tighten(cuts, choice, vector, clock)
    return choice


def _tighten(cuts: Cuts, choice: Ints, vector: Floats, clock: Clock) -> None:
    """From a small source, t grows in each cluster that is over the target until a cut stops it."""
    y, source = 1 / cuts.low, _MARGIN * cuts.low * vector
    for _ in range(round(1.5 / _MARGIN)):
        if clock.expired():
            break
        exposure = cuts.matrix.mutual.times(vector) + source
        _cut_more(cuts.holdings.parts, _WORTH * cuts.cost[1], choice, y, vector, exposure)
        vector = y * exposure


@kernel
def _soften(
    parts: Parts,
    cost: Floats,
    t: Floats,
    temperature: float,
    gradient: Floats,
    curvature: Floats,
    closed: Floats,
) -> tuple[float, float]:
    """The soft and the exact sum of max(q_p - cost_p, 0). Its slope is taken off `gradient`."""
    starts, ones, others, loss = parts
    soft = exact = 0.0
    for p in range(len(cost)):
        lead = -cost[p]
        for k in range(starts[p], starts[p + 1]):
            lead += 2 * loss[k] * t[ones[k]] * t[others[k]]
        width = temperature * cost[p]
        closed[p] = 0.0
        if cost[p] == np.inf or lead <= -width:
            continue
        exact += max(lead, 0.0)
        closed[p], bend = 1.0, 0.0
        if lead < width:
            closed[p], bend = 0.5 + 0.5 * lead / width, 0.5 / width
            lead = (lead + width) ** 2 / (4 * width)
        soft += lead
        for k in range(starts[p], starts[p + 1]):
            i, j = ones[k], others[k]
            gradient[i] -= closed[p] * 2 * loss[k] * t[j]
            gradient[j] -= closed[p] * 2 * loss[k] * t[i]
            curvature[i] += bend * (2 * loss[k] * t[j]) ** 2
            curvature[j] += bend * (2 * loss[k] * t[i]) ** 2
    return soft, exact


@kernel
def _settle(
    parts: Parts, cost: Floats, choice: Ints, t: Floats, regret: Floats, excess: Floats
) -> None:
    """Fill in each unit's cost_p - q_p, and take what is restricted off the excess."""
    starts, ones, others, loss = parts
    for p in range(len(cost)):
        regret[p] = cost[p]
        for k in range(starts[p], starts[p + 1]):
            i, j = ones[k], others[k]
            regret[p] -= 2 * loss[k] * t[i] * t[j]
            excess[i] -= choice[p] * loss[k] * t[j]
            excess[j] -= choice[p] * loss[k] * t[i]


@kernel
def _cut_more(
    parts: Parts, cost: Floats, choice: Ints, y: Floats, t: Floats, exposure: Floats
) -> None:
    """Take what is restricted off the exposure, and then restrict each unit that is worth it."""
    starts, ones, others, loss = parts
    for p in range(len(cost)):
        for k in range(starts[p], starts[p + 1] if choice[p] else 0):
            exposure[ones[k]] -= loss[k] * t[others[k]]
            exposure[others[k]] -= loss[k] * t[ones[k]]
    for p in range(len(cost)):
        if choice[p]:
            continue
        worth = 0.0
        for k in range(starts[p], starts[p + 1]):
            i, j = ones[k], others[k]
            at_i, at_j = y[i] * exposure[i], y[j] * exposure[j]
            worth += loss[k] * (2 * at_i * at_j - loss[k] * (y[i] * at_j**2 + y[j] * at_i**2))
        if worth > cost[p]:
            choice[p] = 1
            for k in range(starts[p], starts[p + 1]):
                exposure[ones[k]] -= loss[k] * t[others[k]]
                exposure[others[k]] -= loss[k] * t[ones[k]]


@kernel
def _sweep(
    parts: Parts,
    units: Ints,
    regret: Floats,
    slack: Floats,
    t: Floats,
    y: Floats,
    excess: Floats,
    choice: Ints,
) -> None:
    """Switch each unit, unless that raises the sum by more than its `slack`."""
    starts, ones, others, loss = parts
    for place, p in enumerate(units):
        for _ in range(2):
            sign = 2.0 * choice[p] - 1
            rise = -sign * regret[p]
            for k in range(starts[p], starts[p + 1]):
                i, j = ones[k], others[k]
                at_i, at_j = sign * loss[k] * t[j], sign * loss[k] * t[i]
                rise += y[i] * at_i * (2 * excess[i] + at_i) + y[j] * at_j * (2 * excess[j] + at_j)
                excess[i] += at_i
                excess[j] += at_j
            choice[p] = 1 - choice[p]
            if rise < slack[place]:
                break
