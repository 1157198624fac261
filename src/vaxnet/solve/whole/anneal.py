"""Annealing across a whole sparse or clustered network, one small region at a time.

With a witness v, the contact between i and j can be cut if i gives up a_ij v_j / v_i of their
resistance, and j the reverse. On an undirected network, regions that are each stable after that are
stable together, whatever changes within them. So each sweep cuts the network into new regions, and
anneals every one on its own small dense matrix. One solve then confirms the sweep, and gives the
next witness. On a directed network that solve can fail, and the regions at fault are put back.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from vaxnet.certify.tolerances import CONFIRMED, SEARCHED
from vaxnet.linalg.kernel import Floats, Ints, Mask, kernel
from vaxnet.linalg.matrix import Matrix
from vaxnet.linalg.resolvent import burden
from vaxnet.model.instance import Instance
from vaxnet.runtime import Clock, in_parallel
from vaxnet.solve.outcome import Selection
from vaxnet.solve.settings import SETTINGS
from vaxnet.solve.whole.exchange import switch

_PIVOT = 1e-5  # The least 1 - d H_jj that a move may leave. Closer calls are left to the exchange.
_BARRIER = 0.4
_TASKS = 8
_CROWD = 6_000  # People, past whom the annealing is brief.
_SWEEP_WORK = 8_000  # Operations a person.


def is_sparse(instance: Instance) -> bool:
    active = np.count_nonzero(np.diff(instance.matrix.starts))
    return bool(instance.matrix.entries <= SETTINGS.sparse_degree * active)


def anneal(instance: Instance, start: Selection, work: float, clock: Clock) -> Selection:
    """The cheapest set met, as the temperature falls over as many sweeps as `work` allows."""
    near = SETTINGS.region * np.count_nonzero(start.chosen)
    people = min(np.count_nonzero(instance.eligible), near)
    sweep_work = _SWEEP_WORK * (people + 500) + 100 * instance.matrix.work
    sweeps = int(min(work / sweep_work, people / 8))
    first, last = SETTINGS.brief_annealing if people > _CROWD else SETTINGS.annealing
    matrix = instance.matrix
    random = np.random.default_rng(0)
    best, current = start, start
    links = matrix if matrix.symmetric else Matrix.from_scipy(matrix.scipy + matrix.scipy.T, True)
    for temperature in np.geomspace(last, first, sweeps).tolist()[::-1]:
        if clock.expired() or not current.chosen.any():
            break
        region, order = np.full(instance.size, -1), np.empty(instance.size, np.int64)
        seeds = random.permutation(np.flatnonzero(current.chosen))
        count = _grow(*links.arrays, seeds, SETTINGS.region, region, order, random)
        chosen = _swept(instance, current, region, order[:count], temperature, random)
        for _ in range(3):
            y = instance.susceptance(chosen) / (CONFIRMED / SEARCHED)
            descent = burden(matrix, y, clock=clock)
            if descent.converged:
                current = replace(start, chosen=chosen, witness=descent.solution)
            if descent.converged or descent.unstable is None:
                break
            growth = np.abs(descent.unstable)
            unstable = np.isin(region, region[growth > 0.1 * growth.max()])
            chosen = np.where(unstable, current.chosen, chosen)
        if instance.cost @ current.chosen < instance.cost @ best.chosen:
            best = current
    return best


def _swept(
    instance: Instance,
    current: Selection,
    region: Ints,
    order: Ints,
    temperature: float,
    random: np.random.Generator,
) -> Mask:
    matrix = instance.matrix
    chosen = current.chosen.copy()
    # The immune have no entry in the witness. A tiny one lets two of them share their contact.
    v = np.where(current.witness > 0, current.witness, 1e-12 / instance.low)
    groups = np.split(order, np.flatnonzero(np.diff(region[order])) + 1)
    place = np.empty(instance.size, np.int64)
    place[order] = np.concatenate([np.arange(len(people)) for people in groups])

    def run(task: tuple[list[Ints], np.random.Generator]) -> None:
        for people in task[0]:
            links, given_up = np.zeros((len(people), len(people))), np.zeros(len(people))
            _cut(*matrix.arrays, people, region, place, v, links, given_up)
            state, cost = chosen[people], instance.cost[people]
            low, high = (x[people] - given_up for x in (instance.low, instance.high))
            if high.min() <= 0 or np.any(~state & (low <= 0)):
                continue
            y = 1 / np.where(state, high, low)
            drop = np.divide(1, low, np.zeros(len(low)), where=low > 0) - 1 / high
            with suppress(np.linalg.LinAlgError):
                table: Any = np.linalg.solve(np.eye(len(people)) - links * y, links)
                free = np.flatnonzero((drop > 0) & instance.eligible[people])
                if state[free].any():
                    own = state[free]
                    heat = temperature * float(np.median(cost[free][state[free]]))
                    among = table[np.ix_(free, free)]
                    count = SETTINGS.moves * len(free)
                    _moves(among, drop[free], cost[free], own, heat, count, task[1])
                    chosen[people[free]] = own

    in_parallel(run, [(groups[k::_TASKS], own) for k, own in enumerate(random.spawn(_TASKS))])
    return chosen


@kernel
def _grow(
    starts: Ints,
    columns: Ints,
    weights: Floats,
    seeds: Ints,
    most: int,
    region: Ints,
    order: Ints,
    random: np.random.Generator,
) -> int:
    """Grow a region from each seed that has none, always by whoever is tied to it most strongly.

    Writes its members to `order`, one region after another, and returns their count.
    """
    tie, fringe = np.zeros(len(region)), np.empty(8 * most, np.int64)
    count = 0
    for seed in seeds:
        if region[seed] >= 0:
            continue
        fringe[0], waiting, first = seed, 1, count
        while waiting and count - first < most:
            best = 0
            for k in range(waiting):
                if tie[fringe[k]] > tie[fringe[best]]:
                    best = k
            i = fringe[best]
            waiting -= 1
            fringe[best] = fringe[waiting]
            region[i], order[count] = seed, i
            count += 1
            for k in range(starts[i], starts[i + 1]):
                j = columns[k]
                if region[j] < 0 and (tie[j] > 0 or waiting < len(fringe)):
                    if tie[j] == 0:
                        fringe[waiting] = j
                        waiting += 1
                    # Earlier members pull harder, which keeps the region round.
                    weight = weights[k] if len(weights) else 1.0
                    tie[j] += weight * (1 + 0.2 * random.random()) / np.sqrt(count - first)
        for k in range(waiting):
            tie[fringe[k]] = 0
    return count


@kernel
def _cut(
    starts: Ints,
    columns: Ints,
    weights: Floats,
    people: Ints,
    region: Ints,
    place: Ints,
    v: Floats,
    links: Floats,
    given_up: Floats,
) -> None:
    for row, i in enumerate(people):
        for k in range(starts[i], starts[i + 1]):
            j = columns[k]
            weight = weights[k] if len(weights) else 1.0
            if region[j] == region[i]:
                links[row, place[j]] = weight
            else:
                given_up[row] += weight * v[j] / v[i]


@kernel
def _moves(
    table: Floats,
    drop: Floats,
    cost: Floats,
    state: Mask,
    heat: float,
    count: int,
    random: np.random.Generator,
) -> None:
    """Metropolis moves on cost / heat - _BARRIER log det(I - Y A): a dose, a release or a swap.

    A switch multiplies the determinant by 1 -/+ d H_jj, so the second term comes free. It favours
    the sets that leave most room.
    """
    size = len(state)
    for _ in range(count):
        j = int(random.random() * size)
        allowed = -np.log(1 - random.random())
        pivot = 1 + (-drop[j] if state[j] else drop[j]) * table[j, j]
        partner = -1
        rise = (-cost[j] if state[j] else cost[j]) / heat
        if pivot <= _PIVOT:
            seen, after = 0, 0.0
            for i in range(size):
                eased = 1 + drop[i] * table[i, i]
                both = pivot * eased + drop[i] * drop[j] * table[j, i] * table[i, j]
                if both > _PIVOT * eased and not state[i]:
                    seen += 1
                    if seen * random.random() < 1:
                        partner, after = i, both
            if partner < 0:
                continue
            pivot = after
            rise = rise + cost[partner] / heat
        if rise - _BARRIER * np.log(pivot) < allowed:
            if partner >= 0:
                switch(table, drop, state, partner)
            switch(table, drop, state, j)
