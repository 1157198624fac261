"""Exact runs of SIR and SEIR in continuous time: the outbreaks of `contagion`, with clocks."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from vaxnet.dynamics.contagion import (
    LATENT,
    Contagion,
    accepts,
    first_cases,
    open_arcs,
    passes,
    uniform,
    weight_of,
    writable,
)
from vaxnet.dynamics.outbreak import Outbreak
from vaxnet.linalg.kernel import Floats, Ints, inlined, kernel
from vaxnet.model.aims import HARM, Weights
from vaxnet.model.situation import Protection
from vaxnet.runtime import Stop

_WORK = 20_000_000  # Between returns to Python, were every run to reach everyone.
_INFECTED, _INFECTIOUS, _RECOVERED = range(3)


@dataclass(frozen=True)
class Courses:
    """A row a run.

    `reached` has a row a batch, and counts the runs in which each person was infected. `infected`
    counts the infectious at each time, and `peak` is their most at any one moment.
    """

    infected: Ints
    infections: Floats
    harm: Floats
    peak: Floats
    peak_time: Floats
    end_time: Floats
    reached: Ints


def run_courses(outbreak: Outbreak, keys: Ints, stop: Stop) -> Courses:
    """Each run goes on to its end, however soon the recorded times do."""
    situation = outbreak.situation
    disease = situation.disease
    times = np.array(outbreak.times)
    infected = np.zeros((len(keys), len(times)), np.int32)
    totals = np.zeros((len(keys), 5))
    reached = np.zeros((1, len(situation)), np.int32)
    periods = (np.array(disease.recovery_rate), np.array(disease.latent_period))
    net = writable(outbreak.contagion)
    run = partial(_run, net, outbreak.protection, *periods, HARM.weights(situation))
    size = 1 + _WORK // outbreak.matrix.work
    for first in range(0, len(keys), size):
        stop.check()
        runs = slice(first, first + size)
        run(times, keys[runs], infected[runs], totals[runs], reached[0])
    infections, harm, peak, peak_time, end_time = totals.T
    return Courses(infected, infections, harm, peak, peak_time, end_time, reached)


@inlined
def _rise(heap: Ints, slots: Ints, due: Floats, slot: int, person: int) -> None:
    """Put a person in the heap at this slot, or as far above it as their time asks."""
    while slot > 0 and due[heap[(slot - 1) >> 1]] > due[person]:
        heap[slot] = heap[(slot - 1) >> 1]
        slots[heap[slot]] = slot
        slot = (slot - 1) >> 1
    heap[slot], slots[person] = person, slot


@inlined
def _sink(heap: Ints, slots: Ints, due: Floats, count: int, person: int) -> None:
    """Put a person in the place of the heap's first, or as far below it as their time asks."""
    slot = 0
    while 2 * slot + 1 < count:
        child = 2 * slot + 1
        child += child + 1 < count and due[heap[child + 1]] < due[heap[child]]
        if due[heap[child]] >= due[person]:
            break
        heap[slot] = heap[child]
        slots[heap[slot]], slot = slot, child
    heap[slot], slots[person] = person, slot


@kernel
def _run(
    net: Contagion,
    doses: Protection,
    recovery: Floats,
    latent: Floats,
    harm: Weights,
    times: Floats,
    keys: Ints,
    infected: Ints,
    totals: Floats,
    reached: Ints,
) -> None:
    """Dijkstra's method: a heap holds each person once, at the time that their next event is `due`.

    `totals`, shape (runs, 5), takes the infections, harm, peak, time of the peak and time of the
    end.
    """
    size = len(recovery)
    seen, heap, slots = np.zeros(size, np.int32), np.empty(size, np.int32), np.empty(size, np.int32)
    due, coming = np.empty(size), np.empty(size, np.int8)
    arcs, delays = np.empty(size, np.int64), np.empty(size)
    for run in range(len(keys)):
        key = keys[run]
        stamp = run + 1
        count = net.cases
        total = totals[run]
        first_cases(net, key, seen, stamp, heap)
        for slot in range(count):
            due[heap[slot]], coming[heap[slot]], slots[heap[slot]] = 0.0, _INFECTIOUS, slot
        recorded = infectious = 0
        while count:
            j = heap[0]
            now = due[j]
            dosed = accepts(doses, key, j)
            while recorded < len(times) and times[recorded] < now:
                infected[run, recorded] = infectious
                recorded += 1
            if coming[j] == _RECOVERED:
                infectious, count = infectious - 1, count - 1
                total[4] = now
                _sink(heap, slots, due, count, heap[count])
                continue
            if coming[j] == _INFECTED:
                total[0] += 1
                total[1] += weight_of(harm, doses, j, dosed)
                if latent[j] > 0:
                    due[j] = now - latent[j] * np.log(uniform(key, j, LATENT))
                    coming[j] = _INFECTIOUS
                    _sink(heap, slots, due, count, j)
                    continue
            infectious += 1
            reached[j] += 1
            if infectious > total[2]:
                total[2], total[3] = infectious, now
            opened, period = open_arcs(net, key, j, arcs, delays)
            due[j] = now + period / recovery[j]
            coming[j] = _RECOVERED
            _sink(heap, slots, due, count, j)
            for k in range(opened):
                i = net.targets[arcs[k]]
                when = now + delays[k] / recovery[j]
                fresh = seen[i] != stamp
                sooner = fresh or (coming[i] == _INFECTED and when < due[i])
                if sooner and passes(doses, key, j, dosed, i, arcs[k]):
                    seen[i], due[i], coming[i] = stamp, when, _INFECTED
                    _rise(heap, slots, due, count if fresh else slots[i], i)
                    count += fresh
