"""One SIR or SEIR outbreak in continuous time, on pooled contacts or on a log in its order.

It is Dijkstra's method: a heap holds each person once, at the time that their next event is due. A
dose gates only what happens from the time at which it is ready.
"""

from typing import Any, NamedTuple

import numpy as np

from vaxnet.dynamics.contagion import (
    Contagion,
    accepts,
    first_cases,
    open_arcs,
    open_records,
    passes,
)
from vaxnet.dynamics.streams import LATENT, uniform
from vaxnet.linalg.kernel import Floats, Ints, inlined
from vaxnet.model.situation import Protection

_INFECTED, _INFECTIOUS, _RECOVERED = range(3)
_JUST_BEFORE = -1e-300  # First cases are infectious in time for the log's first records.


class Trail(NamedTuple):
    """What a run leaves: its `cases` in the order of their infection, first cases first.

    By person there are their `infector`, the arc `via` which and the time at which they were
    `infected`. `opened` counts the open arcs of all runs so far. The rest is room to work in.
    """

    cases: Ints
    infector: Ints
    via: Ints
    infected: Floats
    seen: Ints
    heap: Ints
    slots: Ints
    due: Floats
    coming: Ints
    arcs: Ints
    times: Floats
    opened: Ints

    @staticmethod
    def on(net: Contagion) -> "Trail":
        size = len(net.recovery)
        cases, heap, slots = np.empty((3, size), np.uint32)
        infector, via = np.empty((2, size), np.int32)
        infected, due = np.empty((2, size))
        widest = int(np.diff(net.starts).max(initial=0))
        seen, coming = np.zeros(size, np.int32), np.empty(size, np.int8)
        spare = (np.empty(widest, np.int64), np.empty(widest), np.zeros(1, np.int64))
        return Trail(cases, infector, via, infected, seen, heap, slots, due, coming, *spare)


class Watch(NamedTuple):
    """`counts` takes the infectious at each of `times`, and `marks` the peak, its time and the end.

    With no times, recoveries need not be events.
    """

    times: Floats
    counts: Ints
    marks: Floats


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


@inlined
def works(doses: Protection, i: Any, time: float) -> bool:
    """Whether i's dose, if they have one, is ready."""
    return len(doses.ready) == 0 or bool(doses.ready[i] <= time)


@inlined
def follow(
    net: Contagion, doses: Protection, key: Any, stamp: int, most: int, t: Trail, watch: Watch
) -> int:
    """Run the outbreak until it ends or has `most` cases, and return how many it has."""
    heap, slots, due, coming = t.heap, t.slots, t.due, t.coming
    in_order = len(net.records.begins) > 0
    count = cases = net.cases
    first_cases(net, key, t.seen, stamp, heap)
    for slot in range(count):
        j = t.cases[slot] = heap[slot]
        due[j], coming[j], slots[j] = 0.0, _INFECTIOUS, slot
        t.infector[j], t.infected[j] = -1, 0.0
    recorded = infectious = 0
    while count and cases < most:
        j = heap[0]
        now = due[j]
        while recorded < len(watch.times) and watch.times[recorded] < now:
            watch.counts[recorded] = infectious
            recorded += 1
        if coming[j] == _RECOVERED:
            infectious, count = infectious - 1, count - 1
            watch.marks[2] = now
            _sink(heap, slots, due, count, heap[count])
            continue
        if coming[j] == _INFECTED:
            t.cases[cases], t.infected[j] = j, now
            cases += 1
            if net.latent[j] > 0:
                due[j] = now - net.latent[j] * np.log(uniform(key, j, LATENT))
                coming[j] = _INFECTIOUS
                _sink(heap, slots, due, count, j)
                continue
        if in_order:
            since = _JUST_BEFORE if t.infector[j] < 0 else now
            opened, period = open_records(net, key, j, since, t.arcs, t.times)
        else:
            opened, period = open_arcs(net, key, j, t.arcs, t.times)
        coming[j] = _RECOVERED
        t.opened[0] += opened
        if len(watch.times):
            infectious += 1
            if infectious > watch.marks[0]:
                watch.marks[0], watch.marks[1] = infectious, now
            due[j] = now + period / net.recovery[j]
            _sink(heap, slots, due, count, j)
        else:
            count -= 1
            _sink(heap, slots, due, count, heap[count])
        dosed = opened > 0 and accepts(doses, key, j)
        recovery = net.recovery[j]
        for k in range(opened):
            i = net.targets[t.arcs[k]]
            when = t.times[k] if in_order else now + t.times[k] / recovery
            fresh = t.seen[i] != stamp
            if when > net.horizon or not (fresh or (coming[i] == _INFECTED and when < due[i])):
                continue
            # A leaky dose shuts a pair for the whole run, however many records it has.
            arc = np.int64(j) * len(due) + np.int64(i) if in_order else t.arcs[k]
            if passes(
                doses, key, j, dosed and works(doses, j, when), i, works(doses, i, when), arc
            ):
                t.seen[i], due[i], coming[i], t.infector[i] = stamp, when, _INFECTED, j
                t.via[i] = t.arcs[k]
                _rise(heap, slots, due, count if fresh else slots[i], i)
                count += fresh
    return cases
