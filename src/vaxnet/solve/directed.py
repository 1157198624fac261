"""Partial doses on a directed network, through a right vector v and a left vector p.

At the optimum v = A v / x and p = A^T p / x, with x each person's best response to the product of
their two exposures. That map is iterated on logarithms with Anderson's acceleration. Where long
cycles make it crawl, Newton steps by sparse LU take over.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from vaxnet.certify.bounds import Bound
from vaxnet.linalg.kernel import Floats
from vaxnet.linalg.spectrum import is_factorable
from vaxnet.model.certificate import Certificate
from vaxnet.model.instance import Instance
from vaxnet.runtime import Clock
from vaxnet.solve.relaxation import Relaxation, Slack, allowed_gap, first_guess

_DAMPING = 0.7  # An undamped step would circle for ever on a periodic network.
_MEMORY = 8
_MAX_SWEEPS = 5_000
_SWEEPS_BEFORE_NEWTON = 300
_MAX_NEWTON_STEPS = 100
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

    def at(self, logs: Floats) -> _Point:
        vectors = np.exp(np.clip(logs, -_LOG_RANGE, _LOG_RANGE))
        # Within a component, v may grow as p shrinks. The source term picks one such scale.
        labels = self.instance.matrix.components
        sums = [np.bincount(labels, self.root * vector) for vector in vectors]
        tilt = np.sqrt(sums[1] / sums[0])[labels]
        vectors = np.stack((vectors[0] * tilt, vectors[1] / tilt))
        exposures = np.stack([m.times(v) for m, v in zip(self.matrices, vectors, strict=True)])
        padded = exposures * (1 + self.slack.relative) + self.slack.source * self.root
        best = self.instance.best_resistance(padded[0] * padded[1], 2)
        step = np.log(padded / best / vectors)
        return _Point(
            np.log(vectors), vectors, exposures, padded, best, step, float(np.sum(step**2))
        )

    def resistance(self, point: _Point) -> Floats:
        own = self.instance
        needed = np.clip(point.padded[0] / point.vectors[0], own.low, own.high)
        return np.where((point.best > own.low) & (point.best < own.high), needed, point.best)

    def newton(self, point: _Point, inertia: float) -> _Point:
        """An implicit step of length 1 / inertia, which is Newton's as the inertia vanishes."""
        from scipy.sparse.linalg import splu

        nudged = self.instance.best_resistance(point.padded[0] * point.padded[1] * 1.0001, 2)
        elasticity = np.log(nudged / point.best) / np.log(1.0001)
        right, left = (
            sparse.diags_array((1 + self.slack.relative) / padded) @ m.scipy @ sparse.diags_array(v)
            for m, v, padded in zip(self.matrices, point.vectors, point.padded, strict=True)
        )
        own, cross = sparse.diags_array(1 - elasticity), sparse.diags_array(-elasticity)
        jacobian = sparse.block_array([[own @ right, cross @ left], [cross @ right, own @ left]])
        system = sparse.csc_array(sparse.eye_array(point.logs.size) * (1 + inertia) - jacobian)
        system.eliminate_zeros()
        move = splu(system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01).solve(
            point.step.ravel()
        )
        return self.at(point.logs + move.reshape(2, -1))


class _Anderson:
    """Extrapolates from the last few steps to where the step would be smallest."""

    def __init__(self, size: int) -> None:
        self.targets, self.steps = np.zeros((2, _MEMORY, size))
        self.gram = np.zeros((_MEMORY, _MEMORY))
        self.forget()

    def forget(self) -> None:
        self.count = 0
        self.last: tuple[Floats, Floats] | None = None

    def propose(self, point: _Point) -> Floats:
        step = point.step.ravel()
        target = point.logs.ravel() + _DAMPING * step
        earlier, self.last = self.last, (target, step)
        if earlier is None:
            return target.reshape(2, -1)
        slot = self.count % _MEMORY
        self.targets[slot], self.steps[slot] = target - earlier[0], step - earlier[1]
        self.gram[slot] = self.gram[:, slot] = self.steps @ self.steps[slot]
        self.count += 1
        used = min(self.count, _MEMORY)
        mix = np.linalg.lstsq(self.gram[:used, :used], self.steps[:used] @ step, rcond=1e-12)[0]
        proposal: Floats = target - np.clip(mix @ self.targets[:used], -3, 3)
        return proposal.reshape(2, -1)


def solve_directed(
    instance: Instance, gap: float, headroom: float, clock: Clock, start: Relaxation | None = None
) -> Relaxation:
    """As `solve_undirected`, for a matrix whose every entry lies on a cycle."""
    slack = Slack(gap / 4, headroom)
    mapping, mixer = _Map(instance, slack), _Anderson(2 * instance.size)
    above = first_guess(instance)
    first = np.stack((above, above) if start is None else (start.right, start.left))
    point = mapping.at(np.log(np.maximum(first, 1e-30 * above)))
    switch = _SWEEPS_BEFORE_NEWTON if is_factorable(instance.matrix) else _MAX_SWEEPS
    checked, inertia, plain = np.inf, 0.1, 3
    for sweep in range(min(_MAX_SWEEPS, switch + _MAX_NEWTON_STEPS)):
        right, left = point.vectors
        resistance = mapping.resistance(point)
        cost = float(instance.spend(resistance).sum())
        if point.error < checked / 4 and np.all(point.exposures[0] <= resistance * right):
            checked = point.error
            bound = Bound(instance.matrix, Certificate("flow", right, left=left), fractional=True)
            if cost - bound.value(instance) <= allowed_gap(instance, gap, resistance, cost):
                return Relaxation(right, left, resistance)
        if clock.expired() or point.error < 1e-29 * instance.size:
            break
        if slack.fit(cost, float(left @ point.exposures[0]), float(mapping.root @ (left + right))):
            point, checked = mapping.at(point.logs), np.inf
            mixer.forget()
        if sweep >= switch:
            trial = mapping.newton(point, inertia)
            if trial.error <= 4 * point.error:
                point, inertia = (
                    trial,
                    max(inertia / (4 if trial.error < point.error else 1.2), 1e-13),
                )
            else:
                inertia = min(10 * inertia, 10.0)
            continue
        trial = mapping.at(mixer.propose(point))
        if plain > 0 or trial.error > 2 * point.error:
            trial = trial if mixer.count == 0 else mapping.at(point.logs + _DAMPING * point.step)
            plain = plain - 1 if plain else 2
            mixer.forget()
        point = trial
    return Relaxation(point.vectors[0], point.vectors[1])
