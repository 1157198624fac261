"""Partial doses on a directed network, through a right vector v and a left vector p.

At the optimum v = A v / x and p = A^T p / x, with x each person's best response to the product of
their two exposures. Sweeps of that map, on logarithms, find who is at a limit, and Newton steps
remove the slow modes. The balance of v against p spreads like heat, so on chains and maps no
iteration is quick, and the steps are solved by sparse LU or, on a large map, by two grids.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vaxnet.certify.bounds import Bound
from vaxnet.linalg.factor import is_factorable
from vaxnet.linalg.kernel import Floats, Ints, kernel
from vaxnet.linalg.resolvent import stabilised_gradients
from vaxnet.model.certificate import Certificate
from vaxnet.model.instance import Instance
from vaxnet.runtime import Clock
from vaxnet.solve.outcome import Ending
from vaxnet.solve.partial.relaxation import Relaxation, Slack, allowed_gap, first_guess
from vaxnet.solve.partial.two_grid import Equations, Grid, clusters, sweeping_order
from vaxnet.solve.settings import SETTINGS

_DAMPING = 0.8  # An undamped step would circle for ever on a periodic network.
_FIRST_SWEEPS = 20  # From a cold start. Newton's method needs to know roughly who is dosed.
_REACH = 4.0  # The most that one Newton step may change a logarithm.
_STEPS, _MAX_STEPS = 60, 1_000  # Of BiCGSTAB in one Newton step: at first, and at most.
_LEAST_INERTIA = 1e-13
_RANGE = 1e130
_MAP = 20_000  # With this many people, two grids are quicker than sparse LU.


@dataclass(frozen=True)
class _Point:
    """Rows 0 and 1 of each array belong to v and to p."""

    vectors: Floats
    exposures: Floats
    padded: Floats
    best: Floats
    step: Floats
    error: float


class _Map:
    def __init__(self, instance: Instance, slack: Slack) -> None:
        self.instance, self.slack = instance, slack
        self.root = np.sqrt(instance.low)
        self.matrices = (instance.matrix, instance.matrix.transposed)

    def times(self, vectors: Floats) -> Floats:
        products = np.empty_like(vectors)
        for matrix, vector, product in zip(self.matrices, vectors, products, strict=True):
            matrix.times(vector, product)
        return products

    def at(self, vectors: Floats) -> _Point:
        exposures = self.times(vectors)
        padded, step = np.empty((2, *vectors.shape))
        _pad(exposures, self.slack.relative, self.slack.source, self.root, padded, step[0])
        best = self.instance.best_resistance(step[0], 2)
        return _Point(vectors, exposures, padded, best, step, _compare(padded, best, vectors, step))

    def moved(self, point: _Point, move: Floats, length: float) -> _Point:
        """After a move in the logarithms."""
        vectors = np.empty_like(point.vectors)
        _grow(point.vectors.ravel(), move.ravel(), length, vectors.ravel())
        return self.at(vectors)

    def sweep(self, point: _Point) -> _Point:
        return self.moved(point, point.step, _DAMPING)

    def balanced(self, point: _Point) -> _Point:
        """Within a component, v may grow as p shrinks. The source term picks one such scale."""
        labels = self.instance.matrix.components
        right, left = (np.bincount(labels, self.root * vector) for vector in point.vectors)
        tilt = np.log(left / right)[labels] / 2
        return self.moved(point, np.stack((tilt, -tilt)), 1.0)

    def resistance(self, point: _Point) -> Floats:
        own = self.instance
        needed = np.clip(point.padded[0] / point.vectors[0], own.low, own.high)
        return np.where((point.best > own.low) & (point.best < own.high), needed, point.best)


@kernel
def _pad(
    exposures: Floats, relative: float, source: float, root: Floats, padded: Floats, product: Floats
) -> None:
    for i in range(len(root)):
        for side in range(2):
            padded[side, i] = exposures[side, i] * (1 + relative) + source * root[i]
        product[i] = padded[0, i] * padded[1, i]


@kernel
def _compare(padded: Floats, best: Floats, vectors: Floats, step: Floats) -> float:
    """step = log(padded / best / vectors), and its sum of squares. Most are near 0, by a series."""
    error = 0.0
    for side in range(2):
        for i in range(len(best)):
            scaled = best[i] * vectors[side, i]
            u = (padded[side, i] - scaled) / (padded[side, i] + scaled)
            step[side, i] = 2 * u * (1 + u * u * (1 / 3 + u * u / 5))
        for i in range(len(best)):
            if not abs(step[side, i]) < 0.3:
                step[side, i] = np.log(padded[side, i] / best[i] / vectors[side, i])
            error += step[side, i] ** 2
    return error


@kernel
def _grow(vectors: Floats, move: Floats, length: float, grown: Floats) -> None:
    """grown = vectors exp(length move), within range: by a series for a 32nd of it, squared up."""
    for i in range(len(move)):
        d = min(max(length * move[i], -24.0), 24.0) / 32
        rise = d * (1 + d * (1 / 2 + d * (1 / 6 + d * (1 / 24))))
        for _ in range(5):
            rise *= 2 + rise
        grown[i] = min(max(vectors[i] * (1 + rise), 1 / _RANGE), _RANGE)


class _Newton:
    """Implicit steps of length 1 / inertia, which are Newton's as the inertia vanishes.

    A step that shifts two clusters against each other upsets the fringes between them, which the
    next step mends. So the error may rise, within a leeway that shrinks each time it is used.
    """

    def __init__(self, mapping: _Map, clock: Clock, is_map: bool) -> None:
        self.mapping, self.clock = mapping, clock
        self.inertia, self.leeway = 0.01, 0.5
        self.max_steps, self.effort, self.direct = _STEPS, 0, False
        self.factors: Any = None
        self.grid: Grid | None = None
        self.settled = False
        self.coarse = is_map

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
                factor = 0.2 if length == 1 and modest else 2
                self.inertia = max(self.inertia * factor, _LEAST_INERTIA)
                return trial
        self.inertia = min(10 * self.inertia, 10.0)
        self.factors = None
        return self.mapping.sweep(point)

    def _tried(self, point: _Point, move: Floats) -> _Point:
        """The move, reined in for each person, and then sweeps for as long as they help."""
        move = np.nan_to_num(move, posinf=0, neginf=0).reshape(2, -1)
        move /= np.sqrt(1 + np.abs(move).max(axis=0).clip(max=1e100) ** 2 / _REACH**2)
        trial = self.mapping.moved(point, move, 1.0)
        for done in range(4 if self.coarse else 8):
            earlier = trial
            trial = self.mapping.sweep(trial)
            if (done and trial.error > 0.8 * earlier.error) or self.clock.expired():
                break
        return trial

    def _move(self, point: _Point) -> Floats:
        """By two grids on a large map, or by BiCGSTAB. Once those fall short, by LU."""
        own = self.mapping.instance
        step = point.step.ravel()
        nudged = own.best_resistance(point.padded[0] * point.padded[1] * 1.0001, 2)
        elasticity = np.log(nudged / point.best) / np.log(1.0001)
        scales = (1 + self.mapping.slack.relative) / point.padded

        # Once steps are small the equations hardly change, so one more coarse grid serves to the
        # end.
        small = self.coarse and bool(np.abs(step).max() < 1e-3)
        if small and not self.settled:
            self.inertia = max(self.inertia / 100, _LEAST_INERTIA)
        equations = Equations(own.matrix, point.vectors, scales, elasticity, self.inertia)
        self.effort += self.max_steps  # A factorisation counts as that many steps too.
        if self.coarse:
            if self.grid is None or not (small and self.settled):
                labels = self.grid.labels if self.grid else clusters(own.matrix, point.vectors)
                self.grid = equations.grid(labels)
                self.settled = small
            move, self.coarse = equations.by_two_grids(self.grid, step, self.clock)
            if self.coarse:
                return move
        if not (self.direct and is_factorable(own.matrix, self.clock, copies=2)):
            goal = 0.03 * np.sqrt(point.error)
            limits = (self.max_steps, self.clock)
            move, converged = stabilised_gradients(equations.apply, step, goal, *limits)
            if converged:
                return move
            if not is_factorable(own.matrix, self.clock, copies=2):
                self.max_steps = min(2 * self.max_steps, _MAX_STEPS)
                return move
        self.direct = True
        self.factors = equations.factors(np.arange(own.size, dtype=np.int32), np.ones(own.size))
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
    given = instance
    order: Ints = np.arange(instance.size)
    if instance.size >= _MAP and is_factorable(instance.matrix, clock, copies=2):
        instance = instance.part(order := sweeping_order(instance.matrix))
    back = np.empty_like(order)
    back[order] = np.arange(len(order))
    mapping = _Map(instance, slack)
    newton = _Newton(mapping, clock, instance is not given)
    above = first_guess(instance)
    first = np.stack((above, above) if start is None else (start.right[order], start.left[order]))
    best = point = mapping.at(np.maximum(first, 1e-30 * above).clip(1 / _RANGE, _RANGE))
    sweeps = _FIRST_SWEEPS if start is None else 2
    slow = False
    effort = SETTINGS.guide_steps if rough else SETTINGS.directed_steps
    due = missed = earlier = np.inf
    ending = Ending.EFFORT
    for done in range(SETTINGS.max_rounds):
        right, left = point.vectors
        resistance = mapping.resistance(point)
        cost = float(instance.spend(resistance).sum())
        if point.error < due and np.all(point.exposures[0] <= resistance * right):
            flow = Certificate("flow", right[back], left=left[back])
            bound = Bound(given.matrix, flow, fractional=True)
            missing = cost - max(bound.value(given), 0)
            allowed = allowed_gap(instance, gap, resistance, cost)
            if missing <= allowed:
                right, left, resistance = right[back], left[back], resistance[back]
                return Relaxation(right, left, Ending.DONE, cost, cost - missing, resistance, bound)
            excess = min(max(missing / allowed, 2), 10)
            due = point.error / excess**2  # The gap falls as its root.
            if missing > 0.8 * missed:  # The padding's own imbalance is dear where paths are long.
                slack.share *= max(allowed / (3 * missing), 0.01)
                missing = np.inf
            missed = missing
        if slack.fit(cost, float(left @ point.exposures[0]), float(mapping.root @ (left + right))):
            best = point = mapping.balanced(point)
            due = np.inf
        best = point if point.error < best.error else best
        if clock.expired() or point.error < 1e-29 * instance.size:
            ending = Ending.TIME if clock.expired() else Ending.STALLED
        if ending != Ending.EFFORT or newton.effort > effort:
            break
        slow = slow or (done >= sweeps and point.error > earlier / 2)
        earlier = point.error
        point = newton.improve(point) if slow else mapping.sweep(point)
    return Relaxation(best.vectors[0][back], best.vectors[1][back], ending, cost)
