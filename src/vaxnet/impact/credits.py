"""What each person's dose is worth on each day, where it matters when people are infected.

Being infected sooner can mean recovering sooner, so dominators are no longer exact. Instead each
case is credited with those below them in the tree of who infected whom, and the credit is filed
under the last day on which a dose would have been in time. It is a guide for the search, which
judges by fresh runs.
"""

from typing import Any

import numpy as np

from vaxnet.dynamics.contagion import Contagion, accepts, cut_in, weight_of
from vaxnet.dynamics.estimates import RUN_WORK
from vaxnet.dynamics.events import Trail, Watch, follow, works
from vaxnet.dynamics.streams import next_key
from vaxnet.impact.gains import Offer, Stretch, saving
from vaxnet.linalg.kernel import Floats, inlined, kernel
from vaxnet.model.aims import Weights
from vaxnet.model.situation import Protection


def sample_credits(
    net: Contagion,
    doses: Protection,
    offer: Offer,
    counted: Weights,
    stretch: Stretch,
    key: Any,
    work: int,
    days: Floats,
    delay: Floats,
) -> tuple[Floats, Floats]:
    """As `sample_gains`, with a column of gains for a dose on each of some rising `days`."""
    size = len(offer.cut)
    credits, totals = np.zeros((size, len(days))), np.zeros(4)
    watch = _no_watch()
    given = (net, doses, offer, counted, stretch, np.uint64(key), work, days, np.array(delay))
    _sample(*given, Trail.on(net), watch, np.empty(size), credits, totals)
    return np.cumsum(credits[:, ::-1], axis=1)[:, ::-1], totals


def _no_watch() -> Watch:
    return Watch(np.empty(0), np.empty(1, np.int32), np.empty(3))


@inlined
def _file(credits: Floats, days: Floats, i: Any, latest: float, amount: float) -> None:
    for period in range(len(days) - 1, -1, -1):
        if days[period] <= latest:
            credits[i, period] += amount
            return


@inlined
def _weighed(
    net: Contagion, doses: Protection, counted: Weights, key: Any, cases: int, t: Trail, out: Floats
) -> float:
    """Write what each case counts for, and return the sum."""
    total = 0.0
    for place in range(cases):
        i = t.cases[place]
        dosed = accepts(doses, key, i) and works(doses, i, t.infected[i])
        out[i] = weight_of(counted, doses, i, dosed) if place >= net.cases else 0.0
        total += out[i]
    return total


@kernel
def _sample(
    net: Contagion,
    doses: Protection,
    offer: Offer,
    counted: Weights,
    stretch: Stretch,
    key: Any,
    work: int,
    days: Floats,
    delay: Floats,
    t: Trail,
    watch: Watch,
    below: Floats,
    credits: Floats,
    totals: Floats,
) -> None:
    """By person, `below` is what their infection and all that it led to count for."""
    stamp = 0
    while work > 0:
        key = next_key(key)
        stamp += 1
        cases = follow(net, doses, key, stamp, stretch.last, t, watch)
        work -= cases + RUN_WORK
        totals[0] += 1
        total = _weighed(net, doses, counted, key, cases, t, below)
        for place in range(cases - 1, net.cases - 1, -1):
            i = t.cases[place]
            j = t.infector[i]
            worth = saving(below[i], total, stretch.large)
            below[j] += below[i]
            new = offer.dose
            hides = doses.spreading[j] > 0
            if new.spreading[j] > 0 and not (hides and accepts(doses, key, j)):
                onward = new.uptake[j] * new.spreading[j] * worth / (1 - hides * doses.uptake[j])
                _file(credits, days, j, t.infected[i] - delay[j], onward)
                if t.infector[j] >= 0:  # That is not saved twice, if j is spared altogether.
                    twice = onward * cut_in(new, key, j)
                    _file(credits, days, j, t.infected[j] - delay[j], -twice)
            if doses.spreading[i] > 0 and accepts(doses, key, i):
                continue
            spared = cut_in(new, key, i)
            in_time = works(doses, i, t.infected[i])
            if in_time and accepts(doses, key, i):
                worth += counted.whole[i] * counted.cut[i]
            # Someone who may have a dose already shows their worth only when it is absent or fails.
            hidden = 1.0 if doses.spreading[i] > 0 else in_time * cut_in(doses, key, i)
            amount = spared * worth + (1 - spared) * counted.whole[i] * offer.cut[i]
            amount *= new.uptake[i] / (1 - doses.uptake[i] * hidden)
            _file(credits, days, i, t.infected[i] - delay[i], amount)


def sample_arcs(
    net: Contagion, doses: Protection, counted: Weights, stretch: Stretch, key: Any, work: int
) -> tuple[Floats, int]:
    """Each arc's summed credit for all that the infections along it led to, and the runs."""
    credits = np.zeros(len(net.targets))
    watch = _no_watch()
    room = (Trail.on(net), watch, np.empty(len(counted.cut)))
    return credits, _sample_arcs(net, doses, counted, stretch, np.uint64(key), work, *room, credits)


@kernel
def _sample_arcs(
    net: Contagion,
    doses: Protection,
    counted: Weights,
    stretch: Stretch,
    key: Any,
    work: int,
    t: Trail,
    watch: Watch,
    below: Floats,
    credits: Floats,
) -> int:
    runs = 0
    while work > 0:
        key = next_key(key)
        runs += 1
        cases = follow(net, doses, key, runs, stretch.last, t, watch)
        work -= cases + RUN_WORK
        total = _weighed(net, doses, counted, key, cases, t, below)
        for place in range(cases - 1, net.cases - 1, -1):
            i = t.cases[place]
            credits[t.via[i]] += saving(below[i], total, stretch.large)
            below[t.infector[i]] += below[i]
    return runs
