"""A timed log: a stretch of it, its two halves, and its records in their order."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet.errors import Doubt, InputError, bad, counted, quoted
from vaxnet.io.contacts.records import Contacts, build_network
from vaxnet.io.tables.lengths import days_in
from vaxnet.io.tables.table import is_day
from vaxnet.io.tables.times import DAY, Times, read_times
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.network import Network, Reading, graph_of, with_graph
from vaxnet.model.timeline import Days, Timeline
from vaxnet.spelling import option

_SAMPLE = 2_000


def timed_as(network: Network, reading: Reading) -> Network:
    """The network with the reading's unit, stretch of time and order, where it lacks them."""
    own = graph_of(network).reading
    if reading.time_unit not in (None, own.time_unit):
        network = _with_unit(network, str(reading.time_unit))
    if (reading.since, reading.until) not in ((None, None), (own.since, own.until)):
        network = _stretch(network, reading.since, reading.until)
    return in_order(network) if reading.in_order else network


def times_of_log(network: Network, purpose: str) -> Times:
    log: Contacts | None = graph_of(network).log
    if log is None:
        raise InputError(
            f"{network.source}: {purpose} needs the time of each contact, and none was found. "
            "Give a log with a column of times, or a graph whose edges each have one, and name "
            f"that with {option('time_column')} if need be."
        )
    return replace(log.moments, counts=days_in(graph_of(network).reading.time_unit, bare_unit=True))


def sampled_times(network: Network) -> Times | None:
    """Enough of a log's times to show their kind and about their span, without reading all."""
    log: Contacts | None = graph_of(network).log
    if log is None or log.times is None or len(log.sources) == 0:
        return None
    rows = np.unique(np.linspace(0, len(log.sources) - 1, _SAMPLE).astype(np.int64))
    try:
        times = log.times if isinstance(log.times, Times) else read_times(log.times.rows(rows), 0)
    except InputError:
        return None
    return replace(times, counts=days_in(graph_of(network).reading.time_unit, bare_unit=True))


def _with_unit(network: Network, unit: str) -> Network:
    if not days_in(unit, bare_unit=True):
        raise bad(
            "time_unit", f"cannot be {quoted(unit)}. Give s, min, h, d or w, or one such as 20s."
        )
    times = sampled_times(network)
    if times is None or times.kind != "number":
        idle = f"Had no use for {option('time_unit')}: no time here is a bare number."
        network = replace(network, notes=(*network.notes, idle))
    return with_graph(network, reading=replace(graph_of(network).reading, time_unit=unit))


def _stretch(network: Network, since: str | None, until: str | None) -> Network:
    """Both ends count, and a date stands for its whole day."""
    times = times_of_log(network, option("since" if since is not None else "until"))
    graph = graph_of(network)
    log: Contacts = graph.log
    begin = -np.inf if since is None else times.moment(since, "since")
    end = np.inf if until is None else times.moment(until, "until")
    if until is not None and is_day(until.strip()):
        end += DAY
    elif until is not None:
        end = np.nextafter(end, np.inf)
    share = _share_between(log, times, begin, end)
    if not share.any():
        first, last = map(times.shown, (times.values.min(), _ends(log, times).max()))
        raise InputError(
            f"{network.source}: no contact lies between {option('since')} and {option('until')}. "
            f"The log runs from {first} to {last}; give the earlier time first, and both within "
            "those."
        )
    reading = replace(graph.reading, since=since, until=until, in_order=None)
    part = _part(network, share, None, (begin, end), reading)
    limits = (
        (word, time) for word, time in (("from", since), ("up to", until)) if time is not None
    )
    used = (
        f"Used only the {counted(int(np.count_nonzero(share)), 'record')} "
        f"{' '.join(f'{word} {time}' for word, time in limits)}, of {len(share):,}, and their "
        f"{counted(part.people, 'person', 'people')}, of {network.people:,}."
    )
    return replace(part, notes=(*network.notes, used))


def in_order(network: Network, begin: float | None = None) -> Network:
    """With a timeline, and with each pair's weight as its mean for a day, or for the log's unit.

    The timeline starts at `begin`, or else with the reading's `since` or the first record.
    """
    graph = graph_of(network)
    if graph.timeline:
        return network
    times = times_of_log(network, option("in_order", True))
    log: Contacts = graph.log
    if not network.weighted:
        raise bad(
            "in_order",
            f"follows each record, and {option('unweighted', True)} counts each pair once. Leave "
            f"that out; {option('weight_column', 'none')} counts every record as 1.",
        )
    first, last = _extent(network, times, "nothing is in order")
    if begin is None and graph.reading.since is not None:
        begin = times.moment(graph.reading.since, "since")
    zero = first if begin is None or begin < first - DAY * (times.kind == "date") else begin
    if times.kind == "date" and log.lengths is None and not np.any(times.values % DAY):
        last += DAY
    unit = times.unit or 1.0
    order = pl.Series(times.values).arg_sort().to_numpy()
    two_way = np.full(len(order), not network.directed or log.directed is False)
    timeline = Timeline(
        order=order[log.real[order]],
        sources=log.sources,
        targets=log.targets,
        two_way=two_way if log.two_way is None else two_way | log.two_way,
        starts=times.values,
        lengths=log.lengths,
        weights=log.weights,
        zero=zero,
        unit=unit,
        span=(last - zero) * unit,
        days=Days(times.date(zero), times.unit is not None),
    )
    mean = replace(graph.matrix, weights=graph.matrix.scipy.data / timeline.span)
    reading = replace(graph.reading, in_order=True)
    notes = (*network.notes, *_undated(times, log, "its order is that of the times of day"))
    return with_graph(
        replace(network, notes=notes), matrix=mean, reading=reading, timeline=timeline
    )


def pooled(network: Network) -> Network:
    """The inverse of `in_order`."""
    graph = graph_of(network)
    if graph.timeline is None:
        return network
    whole = replace(graph.matrix, weights=graph.matrix.scipy.data * graph.timeline.span)
    return with_graph(
        network, matrix=whole, reading=replace(graph.reading, in_order=None), timeline=None
    )


def last_moment(network: Network, times: Times) -> float:
    """A contact that lasts for whole days ends on the last of them."""
    log: Contacts = graph_of(network).log
    last = float(_ends(log, times).max())
    whole_days = times.kind == "date" and log.lengths is not None and not np.any(log.lengths % DAY)
    return last - DAY * (whole_days and last % DAY == 0 and last > times.values.max())


def last_seen(network: Network, times: Times) -> Floats:
    """Each person's last moment in a log, in its own times."""
    log: Contacts = graph_of(network).log
    last = np.full(network.people, -np.inf)
    ends = _ends(log, times)
    for people in (log.sources, log.targets):
        np.maximum.at(last, people, ends)
    return last


@dataclass(frozen=True)
class Halves:
    """Each network has the people of its own records, in the order in which those name them.

    `when` says in words which records are the earlier.
    """

    split: float | str
    when: str
    earlier: Network
    later: Network
    notes: list[str]


def split_log(network: Network, split: Any, kept: Ints | None = None) -> Halves:
    """The records before a time, and the rest. With no time, the one that halves them best.

    A contact that goes on past the split is in both parts, and its weight is shared between them.
    The people at the places `kept` are in both parts too.
    """
    times = times_of_log(network, "a backtest")
    graph = graph_of(network)
    log: Contacts = graph.log
    first, last = _extent(network, times, "there is no later part to judge a plan on")
    values, ends = times.values[log.real], _ends(log, times)[log.real]
    moment = _middle(values, ends) if split is None else times.moment(split, "split")
    early = _share_between(log, times, -np.inf, moment)
    late = (1 - early) * log.real
    before, after = int(np.count_nonzero(early)), int(np.count_nonzero(late))
    shown = times.shown(moment)
    if 0 in (before, after):
        raise InputError(
            f"The split at {shown} leaves no contacts {'after' if before else 'before'} it. The "
            f"log runs from {times.shown(first)} to {times.shown(last)}; give a "
            f"{option('split')} between those."
        )
    when = f"before {times.in_words(moment)}"
    if times.unit is None:
        when = f"in the first {(moment - first) / (last - first):.0%} of the log's time"
    notes = [
        f"Planned on the {counted(before, 'record')} {when}, and judged on the other {after:,}."
    ]
    if across := before + after - len(values):
        contacts = counted(across, "contact")
        notes.append(f"{contacts} went on past that time, and so fell on both sides.")
    notes += _undated(times, log, "this split sets mornings against evenings")
    reading = replace(graph.reading, in_order=None)
    ordered = graph.timeline is not None
    earlier = _part(network, early, kept, (-np.inf, moment) if ordered else None, reading)
    later = _part(network, late, kept, (moment, np.inf) if ordered else None, reading)
    if ordered:
        earlier, later = in_order(earlier), in_order(later, moment)
    return Halves(shown, when, earlier, later, notes)


def _ends(log: Contacts, times: Times) -> Floats:
    return times.values if log.lengths is None else times.values + log.lengths


def _extent(network: Network, times: Times, consequence: str) -> tuple[float, float]:
    """The first and the last moment of contact."""
    log: Contacts = graph_of(network).log
    first = times.values.min(initial=np.inf, where=log.real)
    last = _ends(log, times).max(initial=-np.inf, where=log.real)
    if not first < last:
        raise InputError(
            f"{network.source}: all its contacts have the same time, so {consequence}. Check "
            f"{option('time_column')}, or give a longer log."
        )
    return float(first), float(last)


def _undated(times: Times, log: Contacts, consequence: str) -> list[Doubt]:
    if times.kind != "clock" or not np.any(np.diff(times.values[log.real]) < 0):
        return []
    return [
        Doubt(
            "The times have no dates and are not in order. If the log covers several days, "
            f"{consequence}; add the dates."
        )
    ]


def _share_between(log: Contacts, times: Times, begin: float, end: float) -> Floats:
    """Of each record, from `begin` up to but not including `end`."""
    share = ((begin <= times.values) & (times.values < end)).astype(np.float64)
    if log.lengths is not None:
        inside = np.minimum(_ends(log, times), end) - np.maximum(times.values, begin)
        whole = (begin <= times.values) & (_ends(log, times) <= end)
        np.divide(inside.clip(0), log.lengths, out=share, where=(log.lengths > 0) & ~whole)
    return np.where(log.real, share.clip(0, 1), 0.0)


def _part(
    network: Network,
    share: Floats,
    kept: Ints | None,
    span: tuple[float, float] | None,
    reading: Reading,
) -> Network:
    """A share of each record. It keeps its times, cut to the `span`, only if there is one."""
    graph = graph_of(network)
    log: Contacts = graph.log
    taken = share > 0
    part = replace(log, weights=None if log.weights is None else log.weights * share).part(taken)
    named = np.column_stack((part.sources, part.targets)).ravel()
    wanted = named if kept is None else np.append(named, kept)
    people = pl.Series(wanted).unique(maintain_order=True).to_numpy()
    places = np.empty(network.people, part.sources.dtype)
    places[people] = np.arange(len(people))
    part = replace(
        part,
        roster=graph.roster.part(people),
        sources=places[part.sources],
        targets=places[part.targets],
        attributes=None if graph.attributes is None else graph.attributes[people],
    )
    if span is not None:
        starts = np.maximum(log.moments.values[taken], span[0])
        ends = np.minimum(_ends(log, log.moments)[taken], span[1])
        lengths = None if log.lengths is None else ends - starts
        part = replace(part, times=replace(log.moments, values=starts), lengths=lengths)
    return build_network(part, reading, [])


def _middle(starts: Floats, ends: Floats) -> float:
    """The time that best halves the records or, if they have lengths, the time in contact."""
    if np.array_equal(starts, ends):
        moments, counts = np.unique(starts, return_counts=True)
        return float(moments[1 + np.abs(np.cumsum(counts)[:-1] - len(starts) / 2).argmin()])
    moments, places = np.unique(np.append(starts, ends), return_inverse=True)
    going = np.cumsum(np.bincount(places, np.repeat([1, -1], len(starts))))
    passed = np.append(0, np.cumsum(going[:-1] * np.diff(moments)))
    middle = float(np.interp(passed[-1] / 2, passed, moments))
    nearest = np.abs(passed - passed[-1] / 2).argmin()
    return float(moments[nearest]) if abs(passed[nearest] / passed[-1] - 0.5) < 0.1 else middle
