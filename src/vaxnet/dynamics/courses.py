"""Exact runs of SIR and SEIR: their final sizes, and their courses in time."""

from dataclasses import dataclass

import numpy as np

from vaxnet.dynamics.contagion import (
    TO_THE_END,
    Contagion,
    Cutoff,
    accepts,
    is_timed,
    untimed_sizes,
    writable,
)
from vaxnet.dynamics.events import Trail, Watch, follow, works
from vaxnet.dynamics.outbreak import Outbreak
from vaxnet.linalg.kernel import Floats, Ints, kernel
from vaxnet.model.aims import HARM
from vaxnet.model.situation import Protection
from vaxnet.runtime import Stop

_WORK = 20_000_000  # Between returns to Python, were every run to reach everyone.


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


def final_sizes(
    net: Contagion, doses: Protection, weights: Floats, keys: Ints, cutoff: Cutoff = TO_THE_END
) -> Floats:
    """A row a run: its infections, first cases aside, and then their total by each aim.

    `weights[i, a]` is the pair of person i's `Weights` for the aim a. In a run that is cut off,
    only the infections count. Generations can be cut off only where time does not matter.
    """
    if not is_timed(net, doses):
        return untimed_sizes(net, doses, weights, keys, cutoff)
    return timed_sizes(net, doses, weights, keys, cutoff)[0]


def timed_sizes(
    net: Contagion, doses: Protection, weights: Floats, keys: Ints, cutoff: Cutoff
) -> tuple[Floats, int]:
    """The same by following each run in time, with the number of arcs that were open."""
    totals = np.zeros((len(keys), 1 + weights.shape[1]))
    unwatched = (np.empty(0), np.empty((1, 1), np.int32), np.empty((1, 3)), np.empty(0, np.int32))
    given = (writable(net), writable(doses), writable(weights), keys, net.cases + cutoff.cases)
    _run(*given, trail := Trail.on(net), totals, *unwatched)
    return totals, int(trail.opened[0])


def run_courses(outbreak: Outbreak, keys: Ints, stop: Stop) -> Courses:
    """Each run goes on to its end, however soon the recorded times do."""
    situation = outbreak.situation
    times = np.array(outbreak.times)
    infected = np.zeros((len(keys), len(times)), np.int32)
    totals, marks = np.zeros((len(keys), 2)), np.zeros((len(keys), 3))
    reached = np.zeros((1, len(situation)), np.int32)
    net = writable(outbreak.contagion)
    harm = np.column_stack(HARM.weights(situation))[:, None]
    size = 1 + _WORK // outbreak.matrix.work
    for first in range(0, len(keys), size):
        stop.check()
        runs = slice(first, first + size)
        given = (net, outbreak.protection, writable(harm), keys[runs], TO_THE_END.cases)
        _run(*given, Trail.on(net), totals[runs], times, infected[runs], marks[runs], reached[0])
    return Courses(
        infected, totals[:, 0], totals[:, 1], marks[:, 0], marks[:, 1], marks[:, 2], reached
    )


@kernel
def _run(
    net: Contagion,
    doses: Protection,
    weights: Floats,
    keys: Ints,
    most: int,
    trail: Trail,
    totals: Floats,
    times: Floats,
    infected: Ints,
    marks: Floats,
    reached: Ints,
) -> None:
    """With no `times`, the last three are not filled."""
    for run, key in enumerate(keys):
        row = run if len(times) else 0
        cases = follow(
            net, doses, key, run + 1, most, trail, Watch(times, infected[row], marks[row])
        )
        totals[run, 0] = cases - net.cases
        for place in range(cases):
            i = trail.cases[place]
            if len(times):
                reached[i] += 1
            dosed = accepts(doses, key, i) and works(doses, i, trail.infected[i])
            strength = doses.strength[i] if dosed else 0.0
            for aim in range(weights.shape[1] if place >= net.cases else 0):
                totals[run, 1 + aim] += weights[i, aim, 0] * (1 - strength * weights[i, aim, 1])
