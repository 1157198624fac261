"""Rows that partial doses violate: clusters that need more doses than they are given.

A cluster is grown from a seed. If the others need `alone` when the seed has a dose, and `need` when
the seed has none, then the others' doses plus (need - alone) times the seed's are at least `need`.
With a need of 1 that is a cover: a set in which someone must have a dose.
"""

from typing import NamedTuple

import numpy as np

from vaxnet.certify.exhaustion import solve_dolls
from vaxnet.certify.response import Response, gather, raise_susceptance
from vaxnet.linalg.kernel import Floats, Ints, Mask, kernel
from vaxnet.model.certificate import Row
from vaxnet.runtime import Clock, in_parallel

_TASKS = 4
_SEEDS = 100  # Between looks at the clock.
_CROWDING = 6  # A round adds no row whose people are, on average, in more of its rows than this.
_POOL = 2  # Times a cluster's size: the people from whom it is grown.


class _Links(NamedTuple):
    starts: Ints
    columns: Ints
    entries: Floats


class _Scratch(NamedTuple):
    stack: Floats
    least: Floats
    chosen: Mask
    ties: Floats
    fringe: Ints
    spent: Floats
    uses: Floats


class Separator:
    def __init__(self, response: Response) -> None:
        sides = (response.matrix, response.matrix.T.tocsr())
        inward, outward = [
            _Links(m.indptr.astype(np.int32), m.indices.astype(np.int32), m.data) for m in sides
        ]
        self.links = (inward, outward)
        self.spent = 0.0
        self.random = np.random.default_rng(0)

    def violated(
        self, seeds: Ints, dose: Floats, weight: Floats, most: int, work: float, clock: Clock
    ) -> list[Row]:
        """Distinct rows of up to `most` people that do not crowd each other, the best first."""
        size = len(dose)
        random = self.random
        pull = (1.02 - dose) ** random.uniform(0.5, 3) * random.uniform(0.8, 1.2, size)
        price = dose + random.choice([0.01, 0.05, 0.2]) * random.uniform(0.7, 1.3, size)
        seeds = random.permutation(seeds)
        people, sizes = np.zeros((len(seeds), most), np.int32), np.zeros(len(seeds), np.int64)
        needs, alone, merit = np.zeros((3, len(seeds)))

        def run(places: Ints) -> float:
            spare = (np.zeros((2, most + 1)), np.zeros(most, np.bool_), np.zeros((2, size)))
            room = (np.empty((most + 1, most, most)), *spare, np.empty(size, np.int64))
            scratch = _Scratch(*room, np.zeros(1), np.zeros(size))
            given = (*self.links, seeds, dose, weight, pull, price, float(work), scratch)
            for first in range(0, len(places), _SEEDS):
                if not clock.expired():
                    some = places[first : first + _SEEDS]
                    _clusters(*given, some, people, sizes, needs, alone, merit)
            return float(scratch.spent[0])

        spent = in_parallel(run, np.array_split(np.arange(len(seeds)), _TASKS))
        self.spent += sum(spent) / 2 + len(seeds) * (3e4 + most**3)
        order = np.argsort(-merit, kind="stable")[: np.count_nonzero(merit > 0)]
        rows, seen = [], set()
        uses = np.zeros(size)
        for k in order.tolist():
            own = people[k, : sizes[k]].astype(np.int64)
            if (key := (frozenset(own.tolist()), needs[k])) not in seen and _fits(own, uses):
                seen.add(key)
                weights = weight[own]
                weights[-1] = needs[k] - alone[k]
                rows.append(Row(own, weights, float(needs[k])))
        return rows


@kernel
def _fits(people: Ints, uses: Floats) -> bool:
    """If these people are in few enough rows so far, they are counted as in one more."""
    total = 0.0
    for i in people:
        total += uses[i]
    fits = total < _CROWDING * len(people)
    for i in people:
        uses[i] += fits
    return fits


@kernel
def _clusters(
    inward: _Links, outward: _Links, seeds: Ints, dose: Floats, weight: Floats,
    pull: Floats, price: Floats, work: float, scratch: _Scratch, places: Ints,
    people: Ints, sizes: Ints, needs: Floats, alone: Floats, merit: Floats,
) -> None:  # fmt: skip
    """Write each seed's cluster, with how far its row is violated, for its length.

    The seed comes last, since checking is quickest so.
    """
    pool = np.empty(_POOL * people.shape[1], np.int64)
    for k in places:
        seed = seeds[k]
        if scratch.uses[seed] > 1:
            continue
        count, needs[k], alone[k] = _cluster(
            inward, outward, seed, dose, weight, pull, price, work, scratch, pool
        )
        if count and needs[k] > alone[k]:
            lack, length = needs[k], 0.0
            for place in range(count):
                i = pool[(place + 1) % count]
                own = needs[k] - alone[k] if i == seed else weight[i]
                people[k, place] = i
                scratch.uses[i] += 1
                lack -= own * dose[i]
                length += own**2
            sizes[k], merit[k] = count, max(lack / np.sqrt(length), 1e-300)


@kernel
def _cluster(
    inward: _Links,
    outward: _Links,
    seed: int,
    dose: Floats,
    weight: Floats,
    pull: Floats,
    price: Floats,
    work: float,
    scratch: _Scratch,
    people: Ints,
) -> tuple[int, float, float]:
    """Write the best cluster to `people`, seed first. Returns its size, `need` and `alone`."""
    size = _grow(inward, outward, seed, pull, scratch.ties, scratch.fringe, people)
    table = np.empty((size, size))
    gather(inward.starts, inward.columns, inward.entries, people[:size], table)
    if table[0, 0] >= 1:
        return 1, weight[seed], 0.0
    size = _cover_first(table, price, people, len(scratch.chosen))
    least = scratch.least
    given, best, need, alone, count = 0.0, 0.0, 0.0, 0.0, 0
    for k in range(1, _needs(inward, people[:size], weight, work, scratch) + 1):
        given += weight[people[k]] * dose[people[k]]
        lack = least[0, k] - given - (least[0, k] - least[1, k]) * dose[seed]
        binds = least[0, k] > least[1, k] and lack > 0.01 * weight[seed]
        if binds and lack / np.sqrt(k + 1.0) > best:
            best = lack / np.sqrt(k + 1.0)
            need, alone = least[0, k], least[1, k]
            count = k + 1
    trial = people.copy()
    for k in range(count - 2, 0, -1):  # Whoever makes no difference is left out, the last first.
        for other in range(count - 1):
            trial[other] = people[other + (other >= k)]
        solved = _needs(inward, trial[: count - 1], weight, work / 2, scratch)
        if least[0, solved] >= need and least[1, solved] >= alone:
            count = solved + 1
            for other in range(count):
                people[other] = trial[other]
    return count, need, alone


@kernel
def _needs(links: _Links, people: Ints, weight: Floats, work: float, scratch: _Scratch) -> int:
    """Fill `least` for those after the seed: row 0 if it has no dose, and row 1 if it has one."""
    size = len(people)
    table, own, others = np.empty((size, size)), np.empty(size - 1), np.empty((size - 1, size - 1))
    gather(links.starts, links.columns, links.entries, people, table)
    solved = size - 1
    for dosed in (1, 0):
        gain = (1 - dosed) / (1 - table[0, 0])
        for a in range(1, size):
            own[a - 1] = weight[people[a]]
            for b in range(1, size):
                others[a - 1, b - 1] = table[a, b] + gain * table[a, 0] * table[0, b]
        solved, left = solve_dolls(
            others, own[:solved], work, scratch.stack, scratch.least[dosed], scratch.chosen
        )
        scratch.spent[0] += work - left + 10 * size**2
    return solved


@kernel
def _grow(
    inward: _Links,
    outward: _Links,
    seed: int,
    pull: Floats,
    ties: Floats,
    fringe: Ints,
    people: Ints,
) -> int:
    """Add whoever is tied most strongly to the members both ways, for the least dose."""
    fringe[0], ties[0, seed], waiting, size = seed, 1.0, 1, 0
    while size < min(waiting, len(people)):
        best, top = size, 0.0
        for k in range(size, waiting):
            i = fringe[k]
            score = (np.sqrt(ties[0, i] * ties[1, i]) + 0.1 * (ties[0, i] + ties[1, i])) * pull[i]
            if score > top:
                best, top = k, score
        j = fringe[best]
        fringe[best] = fringe[size]
        fringe[size], people[size] = j, j
        size += 1
        strength = np.sqrt(min(1.0, ties[0, j] + ties[1, j])) * pull[j] if size > 1 else 1.0
        for side, links in enumerate((inward, outward)):
            for k in range(links.starts[j], links.starts[j + 1]):
                i = links.columns[k]
                if ties[0, i] + ties[1, i] == 0:
                    fringe[waiting] = i
                    waiting += 1
                ties[side, i] += links.entries[k] * strength + 1e-300
    for k in range(waiting):
        ties[0, fringe[k]] = ties[1, fringe[k]] = 0.0
    return size


@kernel
def _cover_first(table: Floats, price: Floats, people: Ints, most: int) -> int:
    """Bring to the front those who carry the seed over the threshold for the least dose."""
    size = len(table)
    order = np.arange(size)
    taken = np.zeros(size, np.bool_)
    count = 1
    taken[0] = True
    while count < min(size, most):
        best, top = 0, 0.0
        room = 1 - table[0, 0]
        for i in range(1, size):
            right, left = table[i, 0], table[0, i]
            strain = (right * left + 0.01 * (right + left) ** 2) / max(1 - table[i, i], 1e-9)
            if not taken[i] and min(strain, room) / price[people[i]] > top:
                best = i
                top = min(strain, room) / price[people[i]]
        if best == 0:
            break
        order[count], taken[best] = best, True
        count += 1
        if table[best, best] >= 1:
            break
        raise_susceptance(table, best, 1.0)
        if table[0, 0] >= 1:
            break
    for i in range(size):
        if not taken[i]:
            order[count] = i
            count += 1
    for k in range(size):
        order[k] = people[order[k]]
    for k in range(size):
        people[k] = order[k]
    return min(size, most)
