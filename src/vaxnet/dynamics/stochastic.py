"""Exact runs of the SIS process in continuous time, by rejection sampling over rate bins.

An infected person recovers at their recovery rate, and tries to infect each contact at that
contact's own rate; a try on someone already infected changes nothing. People whose total rates are
within a factor of 2^(1/2) share a bin and are all drawn at the bin's top rate, with the surplus
rejected. So an event takes constant time and there is no queue.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from vaxnet.dynamics.outbreak import Outbreak
from vaxnet.linalg.kernel import Floats, Ints, Mask, kernel
from vaxnet.runtime import Stop

_DRAWS = 1_000_000  # Between returns to Python, where an interrupt can be seen.
_BINS_AN_OCTAVE = 2


@dataclass(frozen=True)
class Runs:
    """The count infected in each run at each time, and each run's new infections and events."""

    infected: Ints
    infections: Ints
    events: Ints


class Simulator:
    def __init__(self, outbreak: Outbreak) -> None:
        self.outbreak = outbreak
        outward = outbreak.matrix.transposed
        self.starts, self.columns, weights = outward.arrays
        self.accept: Floats = np.empty(0)
        self.alias: Ints = np.empty(0, np.uint32)
        beta = outbreak.infection_rate
        if len(weights) or beta.min() < beta.max():
            self.accept = beta[outward.columns] * (weights if len(weights) else 1.0)
            self.alias = self.columns.copy()
            _build_aliases(self.starts, self.columns, self.accept, self.alias)
        self.total = outbreak.recovery_rate + outward.times(beta) * outbreak.infectiousness
        octaves = np.floor(-_BINS_AN_OCTAVE * np.log2(self.total))
        _, self.bins, sizes = np.unique(octaves, return_inverse=True, return_counts=True)
        self.firsts = np.cumsum(sizes) - sizes
        self.tops = np.zeros(len(sizes))
        np.maximum.at(self.tops, self.bins, self.total)

    def runs(self, count: int, random: np.random.Generator, stop: Stop) -> Runs:
        outbreak = self.outbreak
        size = outbreak.matrix.size
        times = np.array(outbreak.times)
        infected, tallies = np.zeros((count, len(times)), np.int32), np.zeros((count, 3), np.int64)
        members = np.empty(size, np.uint32)
        recovery = np.array(outbreak.recovery_rate)
        on_network = partial(_advance, self.starts, self.columns, self.accept, self.alias)
        bins = (self.bins, self.firsts, self.tops, members)
        advance = partial(on_network, recovery, self.total, *bins)
        for record, tally in zip(infected, tallies, strict=True):
            cases = random.choice(outbreak.pool, outbreak.cases, replace=False)
            sick, counts = np.zeros(size, np.bool_), np.zeros(len(self.tops), np.int64)
            now = 0.0
            while tally[0] < len(times):
                stop.check()
                now = advance(sick, counts, cases, times, record, tally, now, random)
                cases = cases[:0]
        return Runs(infected, tallies[:, 1], tallies[:, 1] + tallies[:, 2])


@kernel
def _build_aliases(starts: Ints, columns: Ints, accept: Floats, alias: Ints) -> None:
    """Turn each row's rates into Walker's table: slot k gives columns[k] with chance accept[k]."""
    for i in range(len(starts) - 1):
        first, last = int(np.int64(starts[i])), int(np.int64(starts[i + 1]))
        total = 0.0
        for k in range(first, last):
            total += accept[k]
        for k in range(first, last):
            accept[k] *= (last - first) / total if total > 0 else 0.0
        rich = first
        for k in range(first, last):
            poor = k
            while accept[poor] < 1:
                while rich < last and accept[rich] < 1:
                    rich += 1
                if rich == last:
                    break
                alias[poor] = columns[rich]
                accept[rich] -= 1 - accept[poor]
                if rich > k:  # The scan will come to it, if it has become poor.
                    break
                poor = rich


@kernel
def _advance(
    starts: Ints,
    columns: Ints,
    accept: Floats,
    alias: Ints,
    recovery: Floats,
    total: Floats,
    bins: Ints,
    firsts: Ints,
    tops: Floats,
    members: Ints,
    sick: Mask,
    counts: Ints,
    cases: Ints,
    times: Floats,
    record: Ints,
    tally: Ints,
    now: float,
    random: np.random.Generator,
) -> float:
    """Infect `cases`, make up to _DRAWS draws, and return the time reached.

    Bin b's infected are members[firsts[b] : firsts[b] + counts[b]]. `tally` counts the times
    recorded, the infections and the recoveries.
    """
    for person in cases:
        sick[person] = True
        members[firsts[bins[person]] + counts[bins[person]]] = person
        counts[bins[person]] += 1
    changed, rate, number = True, 0.0, 0
    for _ in range(_DRAWS):
        if changed:  # Summed afresh: a running total would drift where rates differ by far.
            changed, rate, number = False, 0.0, 0
            for b in range(len(tops)):
                rate += counts[b] * tops[b]
                number += counts[b]
        now += random.standard_exponential() / rate if number else np.inf
        while tally[0] < len(times) and times[tally[0]] < now:
            record[tally[0]] = number
            tally[0] += 1
        if tally[0] == len(times):
            break
        mark = random.random() * rate
        b = 0
        while b < len(tops) and mark >= counts[b] * tops[b]:
            mark -= counts[b] * tops[b]
            b += 1
        if b == len(tops):
            continue
        slot = firsts[b] + min(int(mark / tops[b]), counts[b] - 1)
        person = members[slot]
        draw = random.random() * tops[b]
        if draw < recovery[person]:
            counts[b] -= 1
            members[slot] = members[firsts[b] + counts[b]]
            sick[person], changed = False, True
            tally[2] += 1
        elif draw < total[person]:
            degree = np.int64(starts[person + 1] - starts[person])
            place = (draw - recovery[person]) / (total[person] - recovery[person]) * degree
            step = min(int(place), degree - 1)
            k = starts[person] + step
            other = alias[k] if len(accept) and place - step >= accept[k] else columns[k]
            if not sick[other]:
                members[firsts[bins[other]] + counts[bins[other]]] = other
                counts[bins[other]] += 1
                sick[other], changed = True, True
                tally[1] += 1
    return now
