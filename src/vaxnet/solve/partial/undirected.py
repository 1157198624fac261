"""Partial doses on an undirected network, through the rank-one dual.

The dual is maximised where v = T(A v), with T each person's best response to their exposure. For
the paper's cost, T(s) = median(s / high, sqrt(price), s / low). Sweeps of that map find who is at a
limit. Newton steps, solved by conjugate gradients, then remove the slow modes that sweeps leave.
On roads and the like, the slowest modes are small clusters near their threshold; those are cut out
and solved on their own, at a small part of the cost.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vaxnet.linalg.kernel import Floats, Ints, kernel
from vaxnet.linalg.matrix import in_blocks
from vaxnet.linalg.resolvent import conjugate_gradients
from vaxnet.model.curves import LINEAR
from vaxnet.model.instance import Instance
from vaxnet.runtime import Clock
from vaxnet.solve.outcome import Ending
from vaxnet.solve.partial.relaxation import Relaxation, Slack, allowed_gap, first_guess
from vaxnet.solve.settings import SETTINGS

_STEPS, _MAX_STEPS = 30, 2_000  # Of conjugate gradients in one Newton step: at first, and at most.
_LEAST_WHOLE = 5_000  # A smaller network is not worth solving in parts.
_PATIENCE = 40  # Rounds without a better bound or a smaller residual before giving up.


@dataclass
class _Point:
    """A dual vector with everything that one product tells about it."""

    vector: Floats
    exposure: Floats
    response: Floats
    slope: Floats
    resistance: Floats
    bound: float = 0.0
    cost: float = 0.0
    energy: float = 0.0
    mass: float = 0.0
    residual: float = 0.0
    violations: int = 0

    def merit(self, slack: Slack) -> float:
        """The dual objective of the problem with slack, which every accepted step raises."""
        return self.bound + slack.relative * self.energy + 2 * slack.source * self.mass

    def result(self, ending: Ending, resistance: Floats | None = None) -> Relaxation:
        return Relaxation(self.vector, self.vector, ending, self.cost, self.bound, resistance)


class _Dual:
    """`outside` is exposure from people who are held fixed, when the instance is only a part."""

    def __init__(
        self, instance: Instance, slack: Slack, clock: Clock, outside: Floats | None = None
    ) -> None:
        self.instance, self.slack, self.clock, self.outside = instance, slack, clock, outside
        self.root = np.sqrt(instance.low)
        self.linear = instance.curve == LINEAR
        # A person leaves `low` when v passes the first kink, and reaches `high` at the second.
        self.first_kink = self.second_kink = instance.kink(instance.low)
        if not self.linear:
            self.second_kink = instance.kink(instance.high)
        self.max_steps = _STEPS if instance.size >= _LEAST_WHOLE else _MAX_STEPS

    def at(self, vector: Floats) -> _Point:
        exposure = self.instance.matrix.times(vector)
        if self.outside is not None:
            exposure += self.outside
        size = len(vector)
        return self.assess(_Point(vector, exposure, np.empty(size), np.empty(size), np.empty(size)))

    def assess(self, point: _Point) -> _Point:
        own, slack = self.instance, self.slack
        if self.linear:
            given = (own.low, own.high, self.first_kink, self.root, point.vector, point.exposure)
            out = (point.response, point.slope, point.resistance)
            padding = (1 + slack.relative, slack.source)
            totals: tuple[float, ...] = in_blocks(_respond, own.size, *given, *out, *padding)
        else:
            totals = self._respond_on_curve(point)
        point.bound, point.cost, point.energy, point.mass, point.residual = totals[:5]
        point.violations = int(totals[5])
        if self.outside is not None:
            point.bound += float(self.outside @ point.vector)
        return point

    def _respond_on_curve(self, point: _Point) -> tuple[float, ...]:
        """What `_respond` does, for any cost curve."""
        own = self.instance
        v = point.vector
        padded = point.exposure * (1 + self.slack.relative) + self.slack.source * self.root
        best = own.best_resistance(padded**2, 2)
        inside = (best > own.low) & (best < own.high)
        point.response = padded / best
        nudged = 1.0001 * padded / own.best_resistance((1.0001 * padded) ** 2, 2)
        secant = np.maximum(nudged - point.response, 0) / (0.0001 * padded)
        point.slope = np.where(inside, secant, 1 / best)
        point.resistance = np.where(inside, np.clip(padded / v, own.low, own.high), best)
        cheapest = own.best_resistance(v * v, 0)
        energy = float(v @ point.exposure)
        return (
            energy + float(np.sum(own.spend(cheapest) - cheapest * v * v)),
            float(own.spend(point.resistance).sum()),
            energy,
            float(self.root @ v),
            float(own.low @ (point.response - v) ** 2),
            int(np.count_nonzero(point.exposure > point.resistance * v)),
        )

    def improve(self, point: _Point, reduction: float) -> _Point:
        """A Newton step on the present active set, a sweep, and a close look at what was slow."""
        own, slack = self.instance, self.slack
        residual, allowed = np.empty((2, own.size))
        given = (point.vector, point.exposure, point.response, point.slope, self.root)
        in_blocks(_linearise, own.size, *given, residual, allowed, slack.relative, slack.source)
        y = point.slope * (1 + slack.relative)
        limits: Any = {"reduction": reduction, "max_steps": self.max_steps, "clock": self.clock}
        descent = conjugate_gradients(own.matrix, y, residual, allowed, **limits)
        step = descent.solution
        if descent.unstable is not None:  # A cluster must grow until someone in it is dosed.
            growth = np.abs(descent.unstable)
            room = np.max(growth / self.second_kink)
            growing = growth > 1e-3 * growth.max()
            step = np.where(growing, np.maximum(step, 0), step) + growth / (room or np.inf)
        point = self._along(point, step)
        if point.violations:
            point = self.at(point.response)
        if descent.converged or own.size < _LEAST_WHOLE or self.clock.expired():
            return point
        weight = own.low * step**2
        slow = np.sort(np.argpartition(weight, -(own.size // 8))[-(own.size // 8) :])
        if weight[slow].sum() < 0.99 * weight.sum():
            self.max_steps = min(2 * self.max_steps, _MAX_STEPS)
            return point
        return self._settle(point, slow[weight[slow] > 1e-10 * weight.max()])

    def _along(self, point: _Point, step: Floats) -> _Point:
        """As far along a step as raises the objective, with each person stopped at their kink."""
        own, slack = self.instance, self.slack
        floor = point.merit(slack) - 1e-14 * point.energy
        given = (point.vector, point.response, point.slope, step, self.first_kink, self.second_kink)
        for length in (1.0, 0.25, 0.05):
            moved = np.empty(own.size)
            in_blocks(_move, own.size, *given, own.low, self.root, moved, length, slack.source)
            trial = self.at(moved)
            if trial.merit(slack) >= floor:
                return trial
        return self.at(point.response)

    def _settle(self, point: _Point, people: Ints) -> _Point:
        """Solve for these people, with everyone else held fixed."""
        part = self.instance.part(people)
        vector = point.vector.copy()
        outside = np.maximum(point.exposure[people] - part.matrix.times(vector[people]), 0)
        dual = _Dual(part, self.slack, self.clock, outside)
        local = dual.at(vector[people])
        goal = 1e-6 * local.residual
        for _ in range(6):
            if local.residual <= goal or self.clock.expired():
                break
            local = dual.improve(local, 0.01)
        vector[people] = local.vector
        return self.at(vector)


def solve_undirected(
    instance: Instance, gap: float, headroom: float, clock: Clock, start: Relaxation | None = None
) -> Relaxation:
    """The cheapest resistances, to a relative gap. `headroom` is 1 - the lowest reachable R."""
    slack = Slack(gap, headroom)
    dual = _Dual(instance, slack, clock)
    above = first_guess(instance)
    warm = above if start is None else np.maximum(start.right, 1e-30 * above)
    point = dual.at(warm)
    ceiling = 2 * float(instance.cost.sum())  # A guide's stand-in can have no solution at all.
    earlier = np.inf
    best = (-np.inf, np.inf)
    idle, sweeps = 0, 0
    for _ in range(SETTINGS.max_rounds):
        allowed = allowed_gap(instance, gap, point.resistance, point.cost)
        if point.violations == 0 and point.cost - max(point.bound, 0) <= allowed:
            return point.result(Ending.DONE, point.resistance)
        if slack.fit(point.cost, point.energy, point.mass):
            dual.assess(point)
            best = (-np.inf, np.inf)
        improved = point.bound > best[0] + 1e-3 * gap * point.cost or point.residual < best[1] / 2
        idle = 0 if improved else idle + 1
        best = (max(best[0], point.bound), min(best[1], point.residual))
        if idle > _PATIENCE or point.bound > ceiling:
            return point.result(Ending.STALLED)
        if clock.expired():
            return point.result(Ending.TIME)
        slow = point.residual > 0.15 * earlier
        earlier = point.residual
        if slow and sweeps >= 3:
            near = point.cost - point.bound < 1e-4 * point.cost
            point = dual.improve(point, 0.01 if near else 0.1)
            earlier = 0.0
        else:
            point = dual.at(point.response)
            sweeps += 1
    return point.result(Ending.EFFORT)


@kernel
def _respond(
    low: Floats,
    high: Floats,
    kink: Floats,
    root: Floats,
    v: Floats,
    s: Floats,
    response: Floats,
    slope: Floats,
    x: Floats,
    gain: float,
    source: float,
    first: int,
    last: int,
) -> tuple[float, float, float, float, float, float]:
    """Fill T(s), T'(s) and the resistance x that v implies, for the linear cost; all shape (n,).

    Returns the bound, the cost, v . s, root . v, the squared residual, and how many people v fails
    to witness.
    """
    bound = cost = energy = mass = residual = violations = 0.0
    for i in range(np.uint64(first), np.uint64(last)):
        padded = gain * s[i] + source * root[i]
        if padded <= kink[i] * low[i]:
            x[i] = low[i]
            slope[i] = 1 / low[i]
            response[i] = padded * slope[i]
        else:
            if padded >= kink[i] * high[i]:
                x[i] = high[i]
                slope[i] = 1 / high[i]
                response[i] = padded * slope[i]
            else:
                x[i] = min(max(padded / v[i], low[i]), high[i])
                slope[i] = 0.0
                response[i] = kink[i]
            cost += kink[i] * kink[i] * (x[i] - low[i])
        bound += v[i] * (s[i] - low[i] * v[i])
        if v[i] > kink[i]:
            bound -= (high[i] - low[i]) * (v[i] * v[i] - kink[i] * kink[i])
        energy += v[i] * s[i]
        mass += root[i] * v[i]
        residual += low[i] * (response[i] - v[i]) ** 2
        violations += s[i] > x[i] * v[i]
    return bound, cost, energy, mass, residual, violations


@kernel
def _linearise(
    v: Floats,
    s: Floats,
    response: Floats,
    slope: Floats,
    root: Floats,
    residual: Floats,
    allowed: Floats,
    relative: float,
    source: float,
    first: int,
    last: int,
) -> None:
    """The Newton system's right-hand side, and the part of it that the slack absorbs."""
    for i in range(np.uint64(first), np.uint64(last)):
        residual[i] = (response[i] - v[i]) / slope[i] if slope[i] > 0 else 0.0
        allowed[i] = 0.7 * (relative * s[i] + source * root[i])


@kernel
def _move(
    v: Floats,
    response: Floats,
    slope: Floats,
    step: Floats,
    first_kink: Floats,
    second_kink: Floats,
    low: Floats,
    root: Floats,
    out: Floats,
    length: float,
    source: float,
    first: int,
    last: int,
) -> None:
    """out = v + length * step, kept positive and on the side of the kinks where T(s) lies."""
    for i in range(np.uint64(first), np.uint64(last)):
        moved = v[i] + length * step[i] if slope[i] > 0 else response[i]
        if response[i] < first_kink[i]:
            out[i] = min(max(moved, source * root[i] / low[i], 1e-3 * v[i]), first_kink[i])
        elif response[i] > second_kink[i]:
            out[i] = max(moved, second_kink[i])
        else:
            out[i] = min(max(moved, first_kink[i]), second_kink[i])
