"""Partial doses on a directed network, through a right vector v and a left vector p.

At the optimum v = A v / x and p = A^T p / x, with x each person's best response to the product of
their two exposures. Sweeps of that map, on logarithms, find who is at a limit, and Newton steps
remove the slow modes. The balance of v against p spreads like heat, so on chains and maps no
iteration is quick, and the steps are solved by sparse LU.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from vaxnet.certify.bounds import Bound
from vaxnet.linalg.factor import factorised, is_factorable
from vaxnet.linalg.kernel import Floats
from vaxnet.linalg.resolvent import stabilised_gradients
from vaxnet.model.certificate import Certificate
from vaxnet.model.instance import Instance
from vaxnet.runtime import Clock
from vaxnet.solve.outcome import Ending
from vaxnet.solve.partial.relaxation import Relaxation, Slack, allowed_gap, first_guess
from vaxnet.solve.settings import SETTINGS

_DAMPING = 0.8  # An undamped step would circle for ever on a periodic network.
_FIRST_SWEEPS = 20  # From a cold start. Newton's method needs to know roughly who is dosed.
_REACH = 4.0  # The most that one Newton step may change a logarithm.
_STEPS, _MAX_STEPS = 60, 1_000  # Of BiCGSTAB in one Newton step: at first, and at most.
_LOG_RANGE = 300.0


@dataclass(frozen=True)
class _Point:
    """Rows 0 and 1 of each array belong to v and to p."""

    logs: Floats
    vectors: Floats
    exposures: Floats
    padded: Floats
    best: Floats
    step: Floats
    error: float


class _Map:
    def __init__(self, instance: Instance, slack: Slack) -> None:
        self.instance, self.slack, self.root = instance, slack, np.sqrt(instance.low)
        self.matrices = (instance.matrix, instance.matrix.transposed)

    def times(self, vectors: Floats) -> Floats:
        products = np.empty_like(vectors)
        for matrix, vector, product in zip(self.matrices, vectors, products, strict=True):
            matrix.times(vector, product)
        return products

    def at(self, logs: Floats) -> _Point:
        logs = np.clip(logs, -_LOG_RANGE, _LOG_RANGE)
        vectors = np.exp(logs)
        exposures = self.times(vectors)
        padded = exposures * (1 + self.slack.relative) + self.slack.source * self.root
        best = self.instance.best_resistance(padded[0] * padded[1], 2)
        step = np.log(padded / best / vectors)
        return _Point(logs, vectors, exposures, padded, best, step, float(np.vdot(step, step)))

    def sweep(self, point: _Point) -> _Point:
        return self.at(point.logs + _DAMPING * point.step)

    def balanced(self, point: _Point) -> Floats:
        """Within a component, v may grow as p shrinks. The source term picks one such scale."""
        labels = self.instance.matrix.components
        right, left = (np.bincount(labels, self.root * vector) for vector in point.vectors)
        tilt = np.log(left / right)[labels] / 2
        return point.logs + np.stack((tilt, -tilt))

    def resistance(self, point: _Point) -> Floats:
        own = self.instance
        needed = np.clip(point.padded[0] / point.vectors[0], own.low, own.high)
        return np.where((point.best > own.low) & (point.best < own.high), needed, point.best)


class _Newton:
    """Implicit steps of length 1 / inertia, which are Newton's as the inertia vanishes.

    A step that shifts two clusters against each other upsets the fringes between them, which the
    next step mends. So the error may rise, within a leeway that shrinks each time it is used.
    """

    def __init__(self, mapping: _Map, clock: Clock) -> None:
        self.mapping, self.clock = mapping, clock
        self.inertia, self.leeway = 0.01, 0.5
        self.max_steps, self.effort, self.direct = _STEPS, 0, False
        self.factors: Any = None

    def improve(self, point: _Point) -> _Point:
        if self.factors is not None:  # The last factors may serve once more.
            trial = self._tried(point, self.factors.solve(point.step.ravel()))
            if trial.error < 0.3 * point.error:
                return trial
            self.factors = None
        move = self._move(point)
        for length in (1.0, 0.3, 0.1):
            if self.clock.expired():
                return point
            trial = self._tried(point, length * move)
            if trial.error < 2 * point.error or np.abs(trial.step).max() < self.leeway:
                self.leeway /= 2 if trial.error > point.error else 1
                # Fringes may want to fall far. If the core does, the step was too long.
                sizes = np.abs(move).reshape(2, -1).max(axis=0)
                modest = np.average(sizes, weights=point.vectors.prod(axis=0)) <= _REACH
                self.inertia = max(self.inertia * (0.2 if length == 1 and modest else 2), 1e-13)
                return trial
        self.inertia, self.factors = min(10 * self.inertia, 10.0), None
        return self.mapping.sweep(point)

    def _tried(self, point: _Point, move: Floats) -> _Point:
        """The move, reined in for each person, and then sweeps for as long as they help."""
        move = np.nan_to_num(move, posinf=0, neginf=0).reshape(2, -1)
        trial = self.mapping.at(point.logs + move / np.hypot(1, np.abs(move).max(axis=0) / _REACH))
        for done in range(8):
            earlier, trial = trial, self.mapping.sweep(trial)
            if (done and trial.error > 0.8 * earlier.error) or self.clock.expired():
                break
        return trial

    def _move(self, point: _Point) -> Floats:
        """By BiCGSTAB until that first falls short, and from then on by LU where affordable."""
        own, step = self.mapping.instance, point.step.ravel()
        nudged = own.best_resistance(point.padded[0] * point.padded[1] * 1.0001, 2)
        elasticity = np.log(nudged / point.best) / np.log(1.0001)
        scales = (1 + self.mapping.slack.relative) / point.padded

        def apply(move: Floats) -> Floats:
            rises = scales * self.mapping.times(point.vectors * move.reshape(2, -1))
            rises -= elasticity * (rises[0] + rises[1])
            return (1 + self.inertia) * move - rises.ravel()

        self.effort += self.max_steps  # A factorisation counts as that many steps too.
        if not (self.direct and is_factorable(own.matrix, self.clock, copies=2)):
            goal = 0.03 * np.sqrt(point.error)
            move, converged = stabilised_gradients(apply, step, goal, self.max_steps, self.clock)
            if converged:
                return move
            if not is_factorable(own.matrix, self.clock, copies=2):
                self.max_steps = min(2 * self.max_steps, _MAX_STEPS)
                return move
        right, left = (
            sparse.diags_array(scale) @ m.scipy @ sparse.diags_array(v)
            for m, v, scale in zip(self.mapping.matrices, point.vectors, scales, strict=True)
        )
        same, cross = sparse.diags_array(1 - elasticity), sparse.diags_array(-elasticity)
        jacobian = sparse.block_array([[same @ right, cross @ left], [cross @ right, same @ left]])
        self.factors = factorised(sparse.eye_array(len(step)) * (1 + self.inertia) - jacobian, 0.01)
        self.direct = True
        return np.asarray(self.factors.solve(step))


def solve_directed(
    instance: Instance,
    gap: float,
    headroom: float,
    clock: Clock,
    start: Relaxation | None = None,
    *,
    rough: bool = False,
) -> Relaxation:
    """As `solve_undirected`, for a matrix whose every entry lies on a cycle."""
    slack = Slack(gap / 4, headroom)
    mapping = _Map(instance, slack)
    newton, above = _Newton(mapping, clock), first_guess(instance)
    first = np.stack((above, above) if start is None else (start.right, start.left))
    best = point = mapping.at(np.log(np.maximum(first, 1e-30 * above)))
    sweeps, slow = _FIRST_SWEEPS if start is None else 2, False
    effort = SETTINGS.guide_steps if rough else SETTINGS.directed_steps
    due = missed = earlier = np.inf
    ending = Ending.EFFORT
    for done in range(SETTINGS.max_rounds):
        right, left = point.vectors
        resistance = mapping.resistance(point)
        cost = float(instance.spend(resistance).sum())
        if point.error < due and np.all(point.exposures[0] <= resistance * right):
            bound = Bound(instance.matrix, Certificate("flow", right, left=left), fractional=True)
            found = cost - max(bound.value(instance), 0)
            allowed = allowed_gap(instance, gap, resistance, cost)
            if found <= allowed:
                return Relaxation(right, left, Ending.DONE, cost, cost - found, resistance, bound)
            due = point.error / min(max(found / allowed, 2), 10) ** 2  # The gap falls as its root.
            if found > 0.8 * missed:  # The padding's own imbalance is dear where paths are long.
                slack.share *= max(allowed / (3 * found), 0.01)
                found = np.inf
            missed = found
        if slack.fit(cost, float(left @ point.exposures[0]), float(mapping.root @ (left + right))):
            best = point = mapping.at(mapping.balanced(point))
            due = np.inf
        best = point if point.error < best.error else best
        if clock.expired() or point.error < 1e-29 * instance.size:
            ending = Ending.TIME if clock.expired() else Ending.STALLED
        if ending != Ending.EFFORT or newton.effort > effort:
            break
        slow, earlier = slow or (done >= sweeps and point.error > earlier / 2), point.error
        point = newton.improve(point) if slow else mapping.sweep(point)
    return Relaxation(best.vectors[0], best.vectors[1], ending, cost)
