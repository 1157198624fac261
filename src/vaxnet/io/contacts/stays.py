"""Who was where: people who are in one place at one time are in contact for as long as they are."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np
import polars as pl

from vaxnet import limits
from vaxnet.errors import counted, some
from vaxnet.io.contacts import signs
from vaxnet.io.contacts.cells import Ends, joined, numbered_ends, without_placeholders
from vaxnet.io.contacts.events import always_moving, closing_events, next_starts
from vaxnet.io.contacts.evidence import profiles
from vaxnet.io.contacts.labels import cleaned, id_column
from vaxnet.io.contacts.layout import EVENTS, STAYS, Layout
from vaxnet.io.contacts.records import Contacts, Labels, labels_in
from vaxnet.io.tables import vocabulary
from vaxnet.io.tables.spans import lasting_spans, read_spans
from vaxnet.io.tables.table import Table, words
from vaxnet.io.tables.times import DAY, Times, moments, read_times
from vaxnet.linalg.kernel import Floats, Ints, Mask, kernel
from vaxnet.model.network import Reading
from vaxnet.model.roster import Roster
from vaxnet.model.units import PLACE
from vaxnet.spelling import option

_BYTES_A_PAIR = 90


def stay_contacts(table: Table, layout: Layout, reading: Reading) -> Contacts:
    if len(layout.sources) > 1 or len(layout.targets) > 1:
        raise table.error(
            "a stay has one person and one place. Join the parts of an id with +, not with a comma."
        )
    place = layout.targets[0]
    lasting = layout.onward or layout.end is not None or layout.weight is not None
    spare = (c for c in profiles(table, 200) if c.position not in layout.used and c.may_be_id)
    shifts = [c for c in spare if set(words(c.name)) & vocabulary.SHIFT]
    if shifts and not lasting:
        if len(shifts[0].distinct) > 1:
            table.notes.append(
                f"People meet only if they also share {table.name(shifts[0].position)}."
            )
        place = (shifts[0].position, *place)
    people, places = (
        _numbered(table, parts, layout, reading) for parts in (layout.sources[0], place)
    )
    places = _one_spelling(places)
    signs.doubt_spellings(people)
    placed = places.sources >= 0
    # A row with no place may still say when the one before it ended.
    needed = (
        placed | table.text(layout.time).is_not_null().to_numpy()
        if layout.time is not None and layout.onward
        else placed
    )
    rows = np.flatnonzero((people.sources >= 0) & needed)
    if len(rows) < len(table):
        table.notes.append(
            f"Left out {counted(len(table) - len(rows), 'row')} with no person or no place."
        )
    table = table.rows(rows)
    names = pl.select(
        pl.concat_str([table.text(c) for c in place], separator=" ", ignore_nulls=True)
    )
    labels = labels_in(table, layout.used - set(place)) | {PLACE: names.to_series()}
    own = (people.sources[rows], places.sources[rows], labels, np.arange(len(rows)))
    stays = _Stays(table, people.roster, *own)
    nowhere = _nowhere(table, place[-1], reading)
    if layout.time is None:
        return _sharing(stays.only(~nowhere), reading)
    contacts = (
        _lasting(stays, layout, nowhere)
        if lasting
        else _visits(stays.only(~nowhere), layout.time, reading.kind is None)
    )
    remedy = (
        f"Check which columns were taken as the place and the times, with {option('place_column')}."
    )
    if not lasting:
        remedy = (
            f"If a row lasts until its person's next one, give {option('kind', EVENTS)}. If it has "
            f"an end or a length, give {option('end_column')} or {option('weight_column')}."
        )
    signs.doubt_solitude(table, contacts, remedy)
    return contacts


class _Stays(NamedTuple):
    """For each row of the table, its person among the roster and its place, or -1 for none.

    `rows` are where they stand in the `labels`.
    """

    table: Table
    roster: Roster
    who: Ints
    where: Ints
    labels: dict[str, Any]
    rows: Ints

    def only(self, kept: Mask) -> "_Stays":
        if kept.all():
            return self
        table = self.table.rows(np.flatnonzero(kept))
        return self._replace(
            table=table, who=self.who[kept], where=self.where[kept], rows=self.rows[kept]
        )

    def shared(self, starts: Times | None = None, ends: Floats | None = None) -> Contacts:
        contacts, places = shared(
            self.table.source, self.roster, self.who, self.where, starts, ends
        )
        firsts = np.zeros(self.where.max(initial=0) + 1, np.int32)
        firsts[self.where[::-1]] = self.rows[::-1]
        by_place = np.full(len(self.labels[PLACE]), -1, np.int32)
        by_place[self.rows] = self.where
        return replace(contacts, labels=Labels(self.labels, firsts[places], by_place))


def _one_spelling(places: Ends) -> Ends:
    """Ward A, ward a and "Ward A." are one place."""
    keys = signs.folded(places.people)
    if not (twins := places.people.filter(keys.is_duplicated())).len():
        return places
    places.table.notes.append(
        f"Took places that differ only in spelling as one: {some(twins.to_list())}."
    )
    same = np.append(keys.rank("dense").to_numpy().astype(np.int32) - 1, -1)
    return replace(places, sources=same[places.sources])


def _nowhere(table: Table, place: int, reading: Reading) -> Mask:
    """The rows at a place such as Home, where those who go do not meet."""
    if reading.missing is not None or table.column(place).dtype != pl.String:
        return np.zeros(len(table), np.bool_)
    held = table.text(place).drop_nulls().unique().sort()
    named = [cell for cell in held.head(5_000) if vocabulary.is_nowhere(cell)]
    if named and len(named) < len(held):
        table.notes.append(
            f"Took {some(named)} as no shared place. If people meet there, give "
            f"{option('missing', 'none')}."
        )
    return table.text(place).is_in(named * (len(named) < len(held))).fill_null(False).to_numpy()


def _sharing(stays: _Stays, reading: Reading) -> Contacts:
    stays.table.notes.append("A pair's weight is the number of places that they share.")
    if len(stays.who) == len(stays.roster) and reading.place_column is None:
        stays.table.warn(
            "Everyone is in just one place, so no infection can pass between places. If "
            f"this is the people file, give it with {option('people')}."
        )
    return stays.shared()


def _visits(stays: _Stays, time: int, unsure: bool) -> Contacts:
    table = stays.table
    times = read_times(moments(table, time), 0)
    if times.kind == "date" and len(np.unique(times.values % DAY)) > 24:
        times = replace(times, values=times.values // DAY * DAY)
        table.warn(
            "The visits have no end, so people who were in a place on one day count as having "
            f"met. To be exact, give {option('end_column')}, or {option('kind', EVENTS)} if a row "
            "lasts until its person's next one."
        )
    elif unsure and times.kind == "date" and always_moving(stays.who, stays.where, times.values):
        table.warn(
            "Nobody has one place in two rows running, as if each row were a move. If a row lasts "
            f"until its person's next one, give {option('kind', EVENTS)}. If it is a visit on that "
            f"day alone, {option('kind', STAYS)} says so."
        )
    table.notes.append(
        "A pair's weight is the number of times that they were in one place together."
    )
    return replace(stays.shared(times, np.nextafter(times.values, np.inf)), weights=None)


def _lasting(stays: _Stays, layout: Layout, nowhere: Mask) -> Contacts:
    table, start = stays.table, cast(int, layout.time)
    closing = nowhere | (stays.where < 0) | _closing(table, layout)
    if layout.end is None and layout.weight is not None:
        spans = lasting_spans(table, start, layout.weight)
    else:
        following = partial(next_starts, stays.who, stays.where, closing)
        spans = read_spans(table, start, layout.end, following)
        if layout.onward:
            table.notes.append("Each row lasts until its person's next one.")
    if layout.end is not None:  # Such a row has its own end, so it is a stay after all.
        closing &= nowhere | spans.unended
    if unended := int(np.sum(spans.unended & ~closing)):
        table.notes.append(
            f"Took {counted(unended, 'stay')} with no end to last until the latest time."
        )
        _doubt_last_places(stays.only(~closing), spans.unended[~closing], layout.targets[0][-1])
    signs.doubt_lengths(table, spans)
    table.notes.append(f"A pair's weight is the time that they shared a place{spans.described}.")
    starts = replace(spans.starts, values=spans.starts.values[~closing])
    overlaps = stays.only(~closing).shared(starts, spans.ends[~closing])
    assert overlaps.weights is not None
    return replace(overlaps, weights=overlaps.weights / spans.unit, lengths=overlaps.weights)


def _closing(table: Table, layout: Layout) -> Mask:
    """The rows that only end a stay."""
    if layout.event is None or layout.time is None:
        return np.zeros(len(table), np.bool_)
    columns = profiles(table)
    kinds = closing_events(
        *(columns[c] for c in (layout.event, layout.sources[0][-1], layout.time))
    )
    if layout.end is None:
        table.notes.append(
            f"Took {some(sorted(kinds))} in {table.name(layout.event)} to end a stay."
        )
    return cleaned(id_column(table, layout.event)).is_in(kinds).fill_null(False).to_numpy()


def _doubt_last_places(stays: _Stays, unended: Mask, place: int) -> None:
    """A place that nobody ever leaves may be a word for having gone."""
    stayed, all_stays = (np.bincount(stays.where, weights) for weights in (unended, None))
    final = np.flatnonzero((stayed == all_stays) & (stayed >= max(3, len(stays.roster) / 4)))
    if len(final) and np.count_nonzero(all_stays) > len(final):
        names = (
            stays.table.text(place).filter(np.isin(stays.where, final)).unique().sort().to_list()
        )
        stays.table.warn(
            f"Nobody ever leaves {some(names)}, so all who go there meet. If that is no shared "
            f"place, give {option('missing', ','.join(names))}."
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
) -> tuple[Contacts, Ints]:
    """A record for each two stays that overlap, and its place. With no times, all in a place do."""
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
    places = np.repeat(where.astype(np.int32), lasts - np.arange(len(lasts)) - 1)
    if starts is None:
        return Contacts(source, roster, sources, targets, timed=True), places
    met = replace(starts, values=times)
    return Contacts(source, roster, sources, targets, weights, True, times=met), places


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
