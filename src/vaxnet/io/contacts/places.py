"""Readings in which a row says where someone was, each with the points that support it."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from vaxnet.io.contacts.events import closing_events
from vaxnet.io.contacts.evidence import Profile
from vaxnet.io.contacts.layout import CLEAR, STAYS, Id, Layout
from vaxnet.io.tables import vocabulary
from vaxnet.io.tables.table import is_clock, words
from vaxnet.linalg.kernel import Ints

_MOST_IDS = 12
_MOST_EVENTS = 8
_FARM = frozenset(("farm", "holding", "premises", "school"))  # Sites too, beside a pen or a class.
_CHAINED = 0.8  # The share of moves that must begin where their person's last one ended.


def with_stays(
    pairs: list[Layout], columns: list[Profile], filled: list[Profile], taken: set[int]
) -> list[Layout]:
    """Beside two columns of people, a place only says where they met. But they may be places."""
    best = max(pairs, key=lambda each: each.support, default=None)
    if moves := _moves(columns, filled, best):
        return [*pairs, *moves]
    if best and best.support >= CLEAR:
        return pairs
    stays = _by_names(filled)
    if max((each.support for each in stays), default=0) < CLEAR:
        stays = by_overlaps(columns, taken, CLEAR + 1) or _by_events(columns, filled) or stays
    return pairs + stays


def _has(column: Profile, terms: frozenset[str]) -> bool:
    return bool(terms & set(words(column.name)))


def _by_names(filled: list[Profile]) -> list[Layout]:
    people = [c for c in filled if not (vocabulary.is_place(c.name) or c.is_flag or c.is_measure)]
    people = [c for c in people if not vocabulary.is_trait(c.name)] or people
    places, explained = _places(filled)
    layouts = []
    for person in people:
        support = 1 + 3 * (len(people) == 1) + 2 * vocabulary.is_identity(person.name)
        if vocabulary.is_person(person.name):
            support = 6 + vocabulary.is_identity(person.name) * 2
        support -= 2 * (person.is_key and len(people) > 1)
        who = ((person.position,),)
        layouts += [
            Layout(who, (place,), STAYS, support=support, explained=explained) for place in places
        ]
    return layouts


def _places(filled: list[Profile]) -> tuple[list[Id], tuple[int, ...]]:
    """Each way to make a place of the columns that are named like one, and those columns."""
    named = [c for c in filled if vocabulary.is_place(c.name) and not c.is_measure]
    named = [c for c in named if not _is_no_place(c)] or named
    places: list[Profile] = []
    for column in named:  # A code and a name are one place.
        if not any(
            len(column.distinct) > 1 and column.settles(c) and c.settles(column) for c in places
        ):
            places.append(column)
    sites = [c for c in places if _has(c, vocabulary.SITE | _FARM)]
    inner = [c for c in places if c not in sites]
    if not inner:
        sites, inner = [], sites
    options = [[c] for c in inner]
    if 1 < len(inner) <= 3 and not any(all(map(c.settles, inner)) for c in inner):
        options.append(inner)  # Two wards may each have a room 1.
    whole = [
        [*(s for s in sites if not any(c.settles(s) for c in each)), *each] for each in options
    ]
    return [tuple(c.position for c in each) for each in whole], tuple(c.position for c in named)


def _is_no_place(column: Profile) -> bool:
    """A shift, where someone came from or went, or a kind of event."""
    events = len(column.distinct) <= _MOST_EVENTS and "event" in words(column.name)
    ends = vocabulary.is_start(column.name) or vocabulary.is_end(column.name)
    return events or ends or _has(column, vocabulary.SHIFT)


def span_among(columns: list[Profile]) -> tuple[Profile, Profile] | None:
    """The first two columns of dates that could be a start and an end."""
    dated = [c for c in columns if c.is_moments and not c.is_lengths][:6]
    alike = (
        (a, b) for a, b in permutations(dated, 2) if is_clock(a.cells[0]) == is_clock(b.cells[0])
    )
    return next(((a, b) for a, b in alike if a.starts(b)), None)


def by_overlaps(columns: list[Profile], taken: set[int], support: float) -> list[Layout]:
    """In any language: a person is in one place at a time, and a place holds several people."""
    if (span := span_among(columns)) is None:
        return []
    ids = [c for c in columns if c.position not in taken and c.may_be_id and c.cells]
    ids = [c for c in ids if not (c.is_flag or c.is_measure or vocabulary.are_sexes(c.distinct))]
    overlaps = {c: c.overlapping(*span) for c in ids[:_MOST_IDS]}
    people = [c for c, share in overlaps.items() if share <= 0.05 and not c.is_row_number]
    if not people:
        return []
    person = min(people, key=lambda c: (not vocabulary.is_person(c.name), len(c.distinct)))
    places = [c for c, share in overlaps.items() if share >= 0.25 and not c.nesting(person)] or [
        c for c, share in overlaps.items() if share >= 0.25 and c.is_numeric
    ]
    places = [c for c in places if not vocabulary.is_trait(c.name)] or places
    distinct = [
        c
        for k, c in enumerate(places)
        if not any(c.settles(d) and d.settles(c) for d in places[:k])
    ]
    return [
        replace(
            Layout.of(person.position, place.position, STAYS),
            time=span[0].position,
            end=span[1].position,
            support=support - (len(person.distinct) < 2 * len(place.distinct)),
        )
        for place in distinct
    ]


def _by_events(columns: list[Profile], filled: list[Profile]) -> list[Layout]:
    """In any language: a person, a place, and events that follow each other as stays do."""
    dated = [c for c in columns if c.is_moments]
    ids = [c for c in filled[:6] if not (c.is_measure or c.is_key)]
    layouts = []
    for person, event, place in permutations(ids, 3) if dated else ():
        trait = place.is_flag or (len(ids) > 3 and person.settles(place))
        fewer = len(place.distinct) < len(person.distinct)
        if fewer and not trait and closing_events(event, person, dated[0]):
            layouts.append(Layout.of(person.position, place.position, STAYS, CLEAR + 1))
    return layouts


def _moves(columns: list[Profile], filled: list[Profile], best: Layout | None) -> list[Layout]:
    """Two columns of places, and a third of whoever moved from each to the next.

    Whether the mover or the place is what gets infected, only the names or a stay's end can tell.
    """
    dated = [c for c in columns if c.is_moments or (c.is_numeric and vocabulary.is_time(c.name))]
    ids = [c for c in filled[:_MOST_IDS] if not (c.is_flag or c.is_measure)]
    if not dated or len(ids) < 3:
        return []
    span = span_among(columns)
    for who, origin, goal in permutations(ids, 3):
        if (
            who.is_key
            or (who.nesting(origin) > 0.5 and not who.is_numeric)
            or origin.nesting(goal) < 0.3
        ):
            continue
        order = np.lexsort(((span or dated)[0].times, who.codes))
        goes_on = np.diff(who.codes[order]) == 0
        earlier, later = order[:-1][goes_on], order[1:][goes_on]
        chained = int((goal.ids.gather(earlier) == origin.ids.gather(later)).sum())
        if len(later) < 2 or chained < _CHAINED * len(later) or origin.sameness(goal) > 0.5:
            continue
        place = goal if span is None or _come_from_outside(origin, goal, order, goes_on) else origin
        wards = _has(origin, vocabulary.WARD) or _has(goal, vocabulary.WARD)
        sites = _has(
            origin, vocabulary.SITE | vocabulary.HOUSEHOLD | _FARM
        ) or vocabulary.is_movement((), origin.name, goal.name)
        rival = max(best.support if best else 0, CLEAR)
        lead = 1 if vocabulary.is_patient(who.name) and not sites else -1
        if wards or span:
            lead = 2
        elif sites and not vocabulary.is_patient(who.name):
            return []  # Such as cattle between holdings.
        layout = Layout.of(who.position, place.position, STAYS, rival + lead)
        time, end = (each.position for each in span) if span else (None, None)
        both = (origin.position, goal.position)
        return [replace(layout, time=time, end=end, onward=span is None, explained=both)]
    return []


def _come_from_outside(origin: Profile, goal: Profile, order: Ints, goes_on: Ints) -> bool:
    """Whether first rows come from nowhere more than last rows go there."""

    def strange(column: Profile, rows: Ints, other: Profile) -> float:
        cells = column.ids.gather(rows).fill_null("").to_list()
        return float(
            np.mean([cell not in other.distinct or vocabulary.is_nowhere(cell) for cell in cells])
        )

    firsts, lasts = order[np.append(True, ~goes_on)], order[np.append(~goes_on, True)]
    return strange(origin, firsts, goal) > strange(goal, lasts, origin)
