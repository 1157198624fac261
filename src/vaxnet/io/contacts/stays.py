"""Who was where: people who are in one place at one time are in contact for as long as they are."""

from dataclasses import replace

import numpy as np
import polars as pl

from vaxnet import limits
from vaxnet.errors import counted
from vaxnet.io.contacts.cells import Ends, joined, numbered_ends, without_placeholders
from vaxnet.io.contacts.evidence import profiles
from vaxnet.io.contacts.layout import Layout
from vaxnet.io.contacts.records import Contacts
from vaxnet.io.tables import vocabulary
from vaxnet.io.tables.table import Table, words
from vaxnet.io.tables.times import DAY, Times, moments, read_spans, read_times
from vaxnet.linalg.kernel import Floats, Ints, kernel
from vaxnet.model.network import Reading
from vaxnet.model.roster import Roster
from vaxnet.spelling import option

_BYTES_A_PAIR = 90


def stay_contacts(table: Table, layout: Layout, reading: Reading) -> Contacts:
    if len(layout.sources) > 1 or len(layout.targets) > 1:
        raise table.error(
            "a stay has one person and one place. Join the parts of an id with +, not with a comma."
        )
    columns = profiles(table, 200)
    place = layout.targets[0]
    spare = [c for c in columns if c.position not in layout.used]
    ids = (c for c in spare if c.may_be_id)
    shifts = tuple(c.position for c in ids if set(words(c.name)) & vocabulary.SHIFT)
    if shifts and layout.end is None:
        table.notes.append(f"People meet only if they also share {table.name(shifts[0])}.")
        place += shifts[:1]
    people, places = (
        _numbered(table, parts, layout, reading) for parts in (layout.sources[0], place)
    )
    rows = np.flatnonzero((people.sources >= 0) & (places.sources >= 0))
    if len(rows) < len(table):
        left_out = counted(len(table) - len(rows), "row")
        table.notes.append(f"Left out {left_out} with no person or no place.")
    table = table.rows(rows)
    who, where = people.sources[rows], places.sources[rows]
    lengths = [c for c in spare if c.is_numeric and set(words(c.name)) & vocabulary.DURATION]
    if layout.end is None and (lengths or layout.weight is not None):
        name = table.name(lengths[0].position if layout.weight is None else layout.weight)
        table.warn(
            f"Left out {name}: to use the length of a stay, give its end with "
            f"{option('end_column')}."
        )
    if layout.time is None:
        table.notes.append("A pair's weight is the number of places that they share.")
        if len(who) == len(people.people) and reading.place_column is None:
            table.warn(
                "Everyone is in just one place, so no infection can pass between places. If "
                f"this is the people file, give it with {option('people')}."
            )
        return shared(table.source, people.roster, who, where)
    if layout.end is not None:
        spans = read_spans(table, layout.time, layout.end, open_ended=True)
        table.notes.append(
            f"A pair's weight is the time that they shared a place{spans.described}."
        )
        overlaps = shared(table.source, people.roster, who, where, spans.starts, spans.ends)
        assert overlaps.weights is not None
        return replace(overlaps, weights=overlaps.weights / spans.unit, lengths=overlaps.weights)
    times = read_times(moments(table, layout.time), 0)
    if times.kind == "date" and len(np.unique(times.values % DAY)) > 24:
        times = replace(times, values=times.values // DAY * DAY)
        table.warn(
            "The visits have no end, so people who were in a place on one day count as "
            f"having met. To be exact, give {option('end_column')}."
        )
    table.notes.append(
        "A pair's weight is the number of times that they were in one place together."
    )
    return replace(
        shared(table.source, people.roster, who, where, times, np.nextafter(times.values, np.inf)),
        weights=None,
    )


def _numbered(table: Table, parts: tuple[int, ...], layout: Layout, reading: Reading) -> Ends:
    column = joined(table, parts)
    ends = numbered_ends(table, [column, column.clear()], list(parts))
    return without_placeholders(ends, layout, reading)


def shared(
    source: str,
    roster: Roster,
    who: Ints,
    where: Ints,
    starts: Times | None = None,
    ends: Floats | None = None,
) -> Contacts:
    """A record for each two stays that overlap. With no times, everyone in a place overlaps."""
    begin, end = np.zeros(len(who)), np.ones(len(who))
    if starts is not None and ends is not None:
        begin, end = starts.values, ends
    stays = _merged(pl.DataFrame({"who": who, "where": where, "begin": begin, "end": end}))
    who, where, begin, end = (column.to_numpy(writable=True) for column in stays)
    # Ranks make a place and a time one exact integer, by which the stays are sorted.
    moments, ranks = np.unique(np.append(begin, end), return_inverse=True)
    opens, closes = where.astype(np.int64) * len(moments) + ranks.reshape(2, -1)
    lasts = np.searchsorted(opens, closes)
    count = int(np.sum(lasts - np.arange(len(lasts)) - 1))
    what = f"{source}, whose stays overlap in {count:,} pairs"
    remedy = "Give smaller places, such as rooms, or the start and end of each stay."
    limits.check_memory(count * _BYTES_A_PAIR, what, remedy)
    limits.check_size(len(roster), count, source)
    (sources, targets), (times, weights) = np.empty((2, count), np.int32), np.empty((2, count))
    _overlaps(who.astype(np.int32), begin, end, lasts, sources, targets, times, weights)
    if starts is None:
        return Contacts(source, roster, sources, targets, timed=True)
    met = replace(starts, values=times)
    return Contacts(source, roster, sources, targets, weights, True, times=met)


def _merged(stays: pl.DataFrame) -> pl.DataFrame:
    """One person's overlapping stays in a place count once. Sorted by place and start."""
    own = ("where", "who")
    begin, end = pl.col("begin"), pl.col("end")
    fresh = (begin > end.cum_max().shift().over(own)).fill_null(True)
    return (
        stays.filter(end > begin)
        .sort(*own, "begin")
        .group_by(spell=fresh.cum_sum())
        .agg(pl.first("who", "where"), begin.min(), end.max())
        .drop("spell")
        .sort("where", "begin", "who")
    )


@kernel
def _overlaps(
    who: Ints,
    begin: Floats,
    end: Floats,
    lasts: Ints,
    sources: Ints,
    targets: Ints,
    times: Floats,
    weights: Floats,
) -> None:
    """Stay i overlaps those after it, up to lasts[i]."""
    k = 0
    for i in range(len(who)):
        for j in range(i + 1, lasts[i]):
            sources[k], targets[k] = who[i], who[j]
            times[k] = begin[j]
            weights[k] = min(end[i], end[j]) - begin[j]
            k += 1
