"""Release by resolvent on a sparse network, in batches.

Start with every candidate vaccinated. With y = 1 / x, g = y (1 + A g) and H = A (I - Y A)^-1,
releasing j raises y_j by d_j. That is stable if d_j H_jj < 1, and it adds

    strain_j = d_j h_j h'_j / (1 - d_j H_jj)

to sum(g), where h = 1 + A g and h' is its mirror on the transposed network. The least strain for
the cost saved goes first. H_jj is estimated from short walks, and a solve checks every batch.
"""

import numpy as np

from vaxnet.linalg.kernel import Floats, Ints, Mask, kernel
from vaxnet.linalg.matrix import Matrix
from vaxnet.linalg.resolvent import burden
from vaxnet.model.instance import Instance
from vaxnet.runtime import Clock
from vaxnet.solve.outcome import Ending, Selection
from vaxnet.solve.settings import SETTINGS

_EASY_STEPS = 600  # With fewer products than this to spend, batches grow in proportion.
_STRIKES = 2  # Failed batches blamed on a person before they keep their dose for good.
_PATIENCE = 6  # Failed single releases in a row that end the search.


def exposures(
    matrix: Matrix, y: Floats, g: Floats, clock: Clock, left: Floats | None = None
) -> tuple[Floats, Floats]:
    """h and h' for a state whose burden is g. `left` is the h' of a similar state."""
    right = 1 + matrix.times(g)
    if matrix.symmetric:
        return right, right
    mirror = burden(matrix.transposed, y, None if left is None else y * left, clock=clock).solution
    return right, 1 + matrix.transposed.times(np.abs(mirror))


def strains(instance: Instance, y: Floats, people: Ints, right: Floats, left: Floats) -> Floats:
    """The estimated strain of switching each of these people, for each unit of their cost."""
    strain = np.empty(len(people))
    _estimate(*instance.matrix.mutual.arrays, y, instance.low, instance.high, people, strain)
    return strain * right[people] * left[people] / instance.cost[people]


def release(instance: Instance, start: Selection, work: float, clock: Clock) -> Selection:
    """Release people until none can go, or about `work` operations have been spent."""
    matrix = instance.matrix
    chosen = start.chosen.copy()
    g = start.witness
    y = instance.susceptance(chosen)
    strikes = np.zeros(instance.size)
    right, left = exposures(matrix, y, g, clock)
    steps = work / matrix.work
    failures, size = 0, np.inf
    affordable = 1 + clock.affordable(min(work, _EASY_STEPS * matrix.work)) / matrix.work
    pace = min(0.5, SETTINGS.release_pace * max(1, _EASY_STEPS / affordable))
    batch: Ints = np.empty(0, np.int64)
    while steps > 0 and failures < _PATIENCE and not clock.expired():
        if len(batch) == 0:
            people = np.flatnonzero(chosen & (strikes < _STRIKES))
            score = strains(instance, y, people, right, left) * 4 ** strikes[people]
            order = np.argsort(score, kind="stable")[: np.count_nonzero(np.isfinite(score))]
            if len(order) == 0:
                break
            size = max(1.0, min(size, pace * len(people)))
            batch, foreseen = pick(instance, y, people[order], score[order], right, left, int(size))
        trial = y.copy()
        trial[batch] = 1 / instance.low[batch]
        guess = g.copy()
        guess[batch] = right[batch] * trial[batch]
        descent = burden(matrix, trial, guess, max_steps=1_000, clock=clock)
        steps -= descent.steps + 4
        if descent.converged:
            # Strain beyond the foreseen is the share of the remaining headroom that was used.
            surprise = float(np.sum(descent.solution - g)) / foreseen
            if surprise > 4 and len(batch) > 2:
                size = len(batch) / 2
                batch = batch[:0]
                continue
            size *= 1.5 if surprise < 1.6 else 0.7
            chosen[batch], y = False, trial
            g = descent.solution
            failures = 0
            batch = batch[:0]
            right, left = exposures(matrix, y, g, clock, left)
            steps -= 0 if matrix.symmetric else descent.steps  # The mirror's solve is as long.
        elif len(batch) == 1:
            strikes[batch] = _STRIKES
            failures += 1
            batch = batch[:0]
        else:
            blamed = _blame(batch, descent.unstable, guess)
            if 2 * np.count_nonzero(blamed) > len(batch):
                size = len(batch) / 2
                batch = batch[:0]
            else:
                strikes[batch[blamed]] += 1
                batch = batch[~blamed]
    ending = Ending.EFFORT if steps <= 0 else Ending.DONE
    return Selection(chosen, g, Ending.TIME if clock.expired() else ending)


def _blame(batch: Ints, unstable: Floats | None, burdens: Floats) -> Mask:
    """Those of a failed batch who lie in the cluster that went over the threshold."""
    if unstable is None:
        return np.ones(len(batch), np.bool_)
    growth = np.abs(unstable[batch]) / burdens[batch]
    return np.asarray(growth >= 0.1 * growth.max())


def pick(
    instance: Instance,
    y: Floats,
    ranked: Ints,
    score: Floats,
    right: Floats,
    left: Floats,
    size: int,
) -> tuple[Ints, float]:
    """The next batch and its foreseen strain. Someone whose strain it raises is passed over."""
    people = ranked[:size]
    taken, raised = np.zeros(len(people), np.bool_), np.zeros(len(people))
    ceilings = score[len(people) - 1] * 1.02 * instance.cost[people] / left[people]
    arrays = instance.matrix.mutual.arrays
    low, high = instance.low, instance.high
    _take(*arrays, y.copy(), low, high, people, right.copy(), ceilings, taken, raised)
    return people[taken], float(raised[taken] @ left[people[taken]])


@kernel
def _response(
    starts: Ints, columns: Ints, weights: Floats, y: Floats, low: float, high: float, j: int
) -> float:
    """d_j / (1 - d_j H_jj), with H_jj from walks to a contact and back; infinite if unstable."""
    echo = 0.0
    for k in range(starts[j], starts[j + 1]):
        echo += y[columns[k]] * (weights[k] ** 2 if len(weights) else 1.0)
    if echo >= low:
        return np.inf
    return (1 / low - 1 / high) * (1 - echo / high) / (1 - echo / low)


@kernel
def _estimate(
    starts: Ints,
    columns: Ints,
    weights: Floats,
    y: Floats,
    low: Floats,
    high: Floats,
    people: Ints,
    out: Floats,
) -> None:
    for place, j in enumerate(people):
        out[place] = _response(starts, columns, weights, y, low[j], high[j], j)


@kernel
def _take(
    starts: Ints,
    columns: Ints,
    weights: Floats,
    y: Floats,
    low: Floats,
    high: Floats,
    people: Ints,
    h: Floats,
    ceilings: Floats,
    taken: Mask,
    raised: Floats,
) -> None:
    """Release `people` in turn, passing each one's rise in g on to their contacts' exposure h."""
    before = h[people]
    for place, j in enumerate(people):
        rise = h[j] * _response(starts, columns, weights, y, low[j], high[j], j)
        if place == 0 or rise * h[j] / before[place] <= ceilings[place]:
            taken[place], raised[place] = True, rise
            y[j] = 1 / low[j]
            for k in range(starts[j], starts[j + 1]):
                h[columns[k]] += rise * (weights[k] if len(weights) else 1.0)
