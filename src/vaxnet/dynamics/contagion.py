"""One SIR or SEIR outbreak as a set of open arcs, each drawn only when it is needed.

A case stays infectious for an exponential time, during which each arc out of them is hit at its own
rate. An arc that is hit is open, unless it leads to someone immune. A dose may then shut it.
"""

from functools import partial
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from vaxnet.dynamics.records import records_in_rows, rows_in_order
from vaxnet.dynamics.streams import (
    ACCEPTS,
    COURSE,
    FIRST,
    GOLDEN,
    IMMUNE,
    INWARD,
    OUTWARD,
    RANGES,
    scrambled,
    stream,
    uniform,
    unit,
)
from vaxnet.linalg.kernel import Floats, Ints, inlined, kernel, prefetch
from vaxnet.model.aims import Weights
from vaxnet.model.question import Start
from vaxnet.model.scenario import Scenario
from vaxnet.model.situation import Protection
from vaxnet.model.timeline import Timeline
from vaxnet.model.units import Units, kept_by

_REDRAWS = 256
_NEAR = 8
_AHEAD = 4
_CUTS = 1 << 58  # Added to an arc, for a number that no dose uses.
_in_order: WeakKeyDictionary[Timeline, Any] = WeakKeyDictionary()  # Its rows are slow to make.


class Records(NamedTuple):
    """When each entry of a row `begins` and `ends`, and the `longest` in each row.

    All are empty on pooled contacts, and the last two where no record has a length.
    """

    begins: Floats
    ends: Floats
    longest: Floats


class Contagion(NamedTuple):
    """Arcs by infector. `reach` is the running total, within a row, of their rates over recovery.

    A run starts from `cases` people, drawn from `pool`. `immune` is each person's chance of
    that, and is empty if nobody has any. `low_factor` and `bend` are those of a `ScaleRange`.

    A log in its order has `records` in the place of arcs, and `reach` totals their hazards.
    Restrictions leave each arc open with the chance `kept`, which is empty if there are none.
    """

    starts: Ints
    targets: Ints
    reach: Floats
    pool: Ints
    cases: int
    immune: Floats
    low_factor: float
    bend: float
    recovery: Floats
    latent: Floats
    horizon: float
    records: Records
    kept: Floats


class Cutoff(NamedTuple):
    """A run ends once it has so many further `cases`, or so many `generations` of them."""

    cases: int = 1 << 40
    generations: int = 1 << 40


TO_THE_END = Cutoff()


def contagion_of(scenario: Scenario, start: Start, *, pooled: bool = False) -> Contagion:
    """`pooled` leaves out the order of a log, and any horizon."""
    disease = scenario.disease
    beta, recovery = np.array(disease.infection_rate), np.array(disease.recovery_rate)
    if scenario.timeline and not pooled:
        starts, targets, reach, *times = _rows_of(scenario, scenario.timeline)
    else:
        starts, targets, weights = scenario.contacts.transposed.arrays
        reach, times = np.empty(len(targets)), [np.empty(0)] * 3
        _accumulate(starts, targets, weights, beta, disease.infectiousness / recovery, reach)
    pool = np.array(scenario.pool(start), np.int64)
    immune = scenario.situation.population.immune
    kept = np.empty(0)
    if scenario.closures:
        kept = np.asarray(kept_by(scenario.closures, partial(arc_shares, scenario, pooled=pooled)))
    return Contagion(
        starts,
        targets,
        reach,
        pool,
        cases=min(start.cases, len(pool)),
        immune=np.array(immune) if immune.any() else np.empty(0),
        low_factor=disease.scales.low_factor if disease.scales else 1.0,
        bend=disease.scales.bend if disease.scales else 1.0,
        recovery=recovery,
        latent=np.array(disease.latent_period),
        horizon=np.inf if pooled else float(scenario.situation.calendar.horizon),
        records=Records(*times),
        kept=kept,
    )


def arc_shares(scenario: Scenario, units: Units, *, pooled: bool = False) -> Any:
    """The units' `shares`, with a row for each arc of the scenario's contagion."""
    contacts, log = scenario.contacts, scenario.timeline
    if log is None or pooled:
        outward = contacts.transposed
        return units.shares[contacts.places(outward.columns, outward.rows())]
    records = records_in_rows(log)
    if units.of_records is None:
        starts, targets = _rows_of(scenario, log)[:2]
        sources = np.repeat(np.arange(contacts.size), np.diff(starts))
        return units.shares[contacts.places(targets, sources)]
    held = np.flatnonzero((own := units.of_records[records]) >= 0)
    return sparse.csr_array((np.ones(len(held)), (held, own[held])), (len(records), len(units)))


def _rows_of(scenario: Scenario, log: Timeline) -> Any:
    disease = scenario.disease
    if disease not in (made := _in_order.setdefault(log, WeakKeyDictionary())):
        made[disease] = rows_in_order(log, np.array(disease.infection_rate), disease.infectiousness)
    return made[disease]


def is_timed(net: Contagion, doses: Protection) -> bool:
    """Whether who is infected depends on when."""
    return bool(len(net.records.begins) or len(doses.ready) or net.horizon < np.inf)


def writable(parts: Any) -> Any:
    """A named tuple for kernels. Its arrays can arrive from another process read-only."""
    if isinstance(parts, tuple):
        return type(parts)(*map(writable, parts))
    return np.require(parts, None, ("C", "W")) if isinstance(parts, np.ndarray) else parts


@kernel
def _accumulate(
    starts: Ints, targets: Ints, weights: Floats, beta: Floats, shed: Floats, reach: Floats
) -> None:
    for j in range(len(shed)):
        total = 0.0
        for k in range(starts[j], starts[j + 1]):
            total += beta[targets[k]] * (weights[k] if len(weights) else 1.0)
            reach[k] = total * shed[j]


@inlined
def first_cases(net: Contagion, key: Any, seen: Ints, stamp: int, out: Ints) -> None:
    """Write the run's first cases to the front of `out`, and set their `seen` to the stamp."""
    size = len(net.pool)
    for place in range(net.cases):  # Floyd's way to draw without replacement.
        top = size - net.cases + place
        for attempt in range(_REDRAWS):  # A case is likelier to be someone with less immunity.
            draw = uniform(key, place + attempt * net.cases, FIRST) * (top + 1)
            person = net.pool[int(draw)]
            if len(net.immune) == 0 or draw - int(draw) >= net.immune[person]:
                break
        if seen[person] == stamp:
            person = net.pool[top]
        seen[person], out[place] = stamp, person


@inlined
def _is_immune(net: Contagion, key: Any, i: Any) -> bool:
    return bool(uniform(key, i, IMMUNE) < net.immune[i])


@inlined
def _is_cut(net: Contagion, key: Any, arc: Any, pair: Any) -> bool:
    """One number serves a pair for the whole run, however many records it has."""
    return len(net.kept) > 0 and bool(uniform(key, pair + _CUTS, OUTWARD) >= net.kept[arc])


@inlined
def _drawn_factor(net: Contagion, key: Any) -> float:
    """On the infection rates, for this run's place in their range."""
    if net.low_factor == 1:
        return 1.0
    part = uniform(key, 0, RANGES)
    return net.low_factor + (1 - net.low_factor) * part / (part + net.bend * (1 - part))


@inlined
def _first_above(values: Floats, first: Any, last: Any, limit: float) -> Any:
    """The first place from `first` whose value is above the limit, given that last - 1's is."""
    span = last - first
    while span > 1:
        half = span >> 1
        first += half if values[np.uint64(first + half - 1)] <= limit else 0
        span -= half
    return first


@inlined
def look_ahead(net: Contagion, queue: Ints, place: int, end: int) -> None:
    """Ask for the rows of cases who wait. On a large network, most of a run is waiting for them."""
    if place + 2 * _AHEAD < end:
        prefetch(net.starts, queue[place + 2 * _AHEAD])
        j = queue[place + _AHEAD]
        first, last = np.int64(net.starts[j]), np.int64(net.starts[j + 1]) - 1
        for arc in (first, (first + last) >> 1, last):
            prefetch(net.reach, arc)
        prefetch(net.targets, first)
        prefetch(net.targets, last)


@inlined
def open_arcs(net: Contagion, key: Any, j: int, arcs: Ints, delays: Floats) -> tuple[int, float]:
    """Write case j's open arcs, and when each is first hit. Returns their count and j's period.

    Times are in mean infectious periods. Hits are a Poisson process along the row, so the work
    follows the number of open arcs and not of contacts.
    """
    state = stream(key, j, COURSE)
    period = -np.log(unit(state))
    exposure = period * _drawn_factor(net, key)
    count, passed = 0, 0.0
    first, last = np.int64(net.starts[j]), np.int64(net.starts[j + 1])
    row = first
    while first < last:
        state += GOLDEN
        passed -= np.log(unit(scrambled(state))) / exposure
        if passed >= net.reach[last - 1]:
            break
        first = _first_above(net.reach, first, last, passed)
        before = net.reach[first - 1] if first > row else 0.0
        arcs[count] = first
        delays[count] = period * (passed - before) / (net.reach[first] - before)
        liable = len(net.immune) == 0 or not _is_immune(net, key, net.targets[first])
        count += liable and not _is_cut(net, key, first, first)
        passed = net.reach[first]
        first += 1
    return count, period


@inlined
def open_records(
    net: Contagion, key: Any, j: int, now: float, arcs: Ints, times: Floats
) -> tuple[int, float]:
    """The same for a log in its order: the records that j hits after `now`, and at what times.

    Hits are a Poisson process along the hazards of those records that could lie in j's infectious
    period. One in a record that has a length falls evenly over that, and counts if it is in time.
    """
    begins, ends, longest = net.records
    state = stream(key, j, COURSE)
    period = -np.log(unit(state))
    until = now + period / net.recovery[j]
    factor = _drawn_factor(net, key)
    row, last = np.int64(net.starts[j]), np.int64(net.starts[j + 1])
    earliest = now - longest[j] if len(longest) else now
    if row == last or begins[last - 1] <= earliest:
        return 0, period
    first = _first_above(begins, row, last, earliest)
    count = 0
    passed = net.reach[first - 1] if first > row else 0.0
    while first < last:
        state += GOLDEN
        passed -= np.log(unit(scrambled(state))) / factor
        if not passed < net.reach[last - 1]:
            break
        near = first + _NEAR  # Where hazards are high, the next hit is close by.
        first = _first_above(
            net.reach, first, near if near < last and net.reach[near - 1] > passed else last, passed
        )
        time = begins[first]
        if time > until:
            break
        if len(ends) and ends[first] > time:
            before = net.reach[first - 1] if first > row else 0.0
            pace = (ends[first] - time) / (net.reach[first] - before)
            due = before + (now - time) / pace
            if now < ends[first] and passed < due:
                passed = due  # It came before j was infectious, so draw again from then.
                continue
            time += (passed - before) * pace
        if now < time <= until and not (
            len(net.immune) and _is_immune(net, key, net.targets[first])
        ):
            arcs[count], times[count] = first, time
            pair = np.int64(j) * len(net.recovery) + np.int64(net.targets[first])
            count += not _is_cut(net, key, first, pair)
        passed = net.reach[first]
        first += 1
    return count, period


@inlined
def accepts(doses: Protection, key: Any, i: Any) -> bool:
    """Whether the person has a dose in this run."""
    uptake = doses.uptake[i]
    return bool(uptake > 0 and (uptake == 1 or uniform(key, i, ACCEPTS) < uptake))


@inlined
def cut_in(doses: Protection, key: Any, i: Any) -> float:
    """The efficacy of i's dose against infection, in this run."""
    extra = doses.margin[i] * uniform(key, 1, RANGES) if len(doses.margin) else 0.0
    return float(doses.infection[i] + extra)


@inlined
def shuts_in(doses: Protection, key: Any, i: Any, arc: Any) -> bool:
    """Whether a dose, if i has one, shuts this arc into them."""
    return bool(uniform(key, i if doses.all_or_none else arc, INWARD) < cut_in(doses, key, i))


@inlined
def shuts_out(doses: Protection, key: Any, j: Any, arc: Any) -> bool:
    """Whether a dose, if j has one, shuts this arc out of them."""
    effect = doses.spreading[j]
    return bool(effect > 0 and uniform(key, j if doses.all_or_none else arc, OUTWARD) < effect)


@inlined
def passes(doses: Protection, key: Any, j: Any, dosed: bool, i: Any, ready: bool, arc: Any) -> bool:
    """Whether an open arc from j, who is `dosed` or not, infects i, whose dose may be `ready`."""
    if dosed and shuts_out(doses, key, j, arc):
        return False
    return not (ready and accepts(doses, key, i) and shuts_in(doses, key, i, arc))


@inlined
def weight_of(weights: Weights, doses: Protection, i: Any, dosed: bool) -> float:
    """What i's infection counts for."""
    return float(weights.whole[i] * (1 - doses.strength[i] * weights.cut[i] if dosed else 1.0))


def untimed_sizes(
    net: Contagion, doses: Protection, weights: Floats, keys: Ints, cutoff: Cutoff = TO_THE_END
) -> Floats:
    """As `courses.final_sizes`, where time does not matter. It needs no heap."""
    totals = np.zeros((len(keys), 1 + weights.shape[1]))
    own = np.require(weights, requirements="W")
    _untimed_sizes(writable(net), writable(doses), own, keys, cutoff, totals)
    return totals


@kernel
def _untimed_sizes(
    net: Contagion, doses: Protection, weights: Floats, keys: Ints, cutoff: Cutoff, totals: Floats
) -> None:
    size = len(weights)
    seen, queue = np.zeros(size, np.int32), np.empty(size, np.int32)
    arcs, delays = np.empty(size, np.int64), np.empty(size)
    for run, key in enumerate(keys):
        stamp = run + 1
        place = generation = 0
        end = next_generation = net.cases
        first_cases(net, key, seen, stamp, queue)
        while place < end < net.cases + cutoff.cases:
            if place == next_generation:
                generation += 1
                next_generation = end
                if generation == cutoff.generations:
                    break
            look_ahead(net, queue, place, end)
            j = queue[place]
            dosed = accepts(doses, key, j)
            strength = doses.strength[j] if dosed else 0.0
            for aim in range(weights.shape[1] if place >= net.cases else 0):
                totals[run, 1 + aim] += weights[j, aim, 0] * (1 - strength * weights[j, aim, 1])
            place += 1
            for k in range(open_arcs(net, key, j, arcs, delays)[0]):
                i = net.targets[arcs[k]]
                if seen[i] != stamp and passes(doses, key, j, dosed, i, True, arcs[k]):
                    seen[i] = stamp
                    queue[end] = i
                    end += 1
        totals[run, 0] = end - net.cases
