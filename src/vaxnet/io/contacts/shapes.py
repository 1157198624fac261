"""Tables whose stays run across the columns, brought to a row a stay."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from vaxnet import limits
from vaxnet.errors import some
from vaxnet.io.contacts.evidence import Profile, profiles
from vaxnet.io.contacts.layout import EVENTS, STAYS
from vaxnet.io.tables import vocabulary
from vaxnet.io.tables.table import Table, is_moment, words
from vaxnet.model.network import Reading
from vaxnet.spelling import option

ACROSS, CALENDAR, GATHERINGS = "stays-across", "calendar", "gatherings"
_WEEKDAY = r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?"
_DAY_AND_MONTH = r"\d\d?(/\d\d?|\.\d\d?\.|[- ](jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec))"
_DAY_NAME = re.compile(
    rf"({_WEEKDAY}\b\W*)?{_DAY_AND_MONTH}|{_WEEKDAY}( ?\d\d?)?|(day|tag|jour)[ _]?\d+", re.I
)
_PRESENT = {"1", "1.0", "y", "yes", "x", "true", "p", "present", "ja", "j", "oui", "\u2713"}
_ABSENT = {"0", "0.0", "n", "no", "false", "a", "absent", "nein", "non"}
_OFF = {
    "0",
    "off",
    "o",
    "day off",
    "rest",
    "leave",
    "al",
    "a/l",
    "sick",
    "holiday",
    "vacation",
    "absent",
    "frei",
}
_MOST_COLUMNS = 2_000


class Reshaped(NamedTuple):
    """`across` are the columns that were stacked. A `kind` says how to read the result."""

    table: Table
    across: list[int]
    said: str
    kind: str | None = None


def reshaped(table: Table, reading: Reading) -> tuple[Table, Reading]:
    """Unchanged unless the table has such a shape, and no option names one of its columns."""
    readers = {CALENDAR: _calendar, ACROSS: _stays_across, GATHERINGS: _gatherings}
    asked = reading.kind in readers
    if (
        (reading.kind or reading.to_column) and not asked
    ) or not 3 < table.width + asked <= _MOST_COLUMNS:
        return table, reading
    for kind, read in readers.items():
        if reading.kind in (None, kind) and (found := read(table, asked)):
            if not asked and _names_any(table, reading, found.across):
                break
            table.notes.append(found.said)
            weight = reading.weight_column or (None if kind == ACROSS else "none")
            return found.table, replace(reading, kind=found.kind, weight_column=weight)
    if asked:
        raise table.error(
            f"its columns do not repeat as those of {option('kind', reading.kind)} do. Check the "
            "header, or leave that out."
        )
    return table, reading


def _names_any(table: Table, reading: Reading, columns: list[int]) -> bool:
    given = (value for name, value in vars(reading).items() if name.endswith("_column") and value)
    names = {part.strip().casefold() for value in given for part in re.split("[+,]", str(value))}
    own = {str(table.margin + c + 1) for c in columns}
    return bool(names & (own | {table.header[c].casefold() for c in columns if table.header}))


def _stacked(table: Table, across: list[int], blocks: dict[str, list[pl.Series]]) -> Table:
    """The other columns, repeated for each block. Rows with an empty block are left out."""
    count = len(next(iter(blocks.values())))
    limits.check_memory(len(table) * count * 16 * (table.width - len(across) + 3), table.source)
    stacks = pl.DataFrame(
        {
            str(k): pl.concat([each.cast(pl.String).rename("") for each in parts])
            for k, parts in enumerate(blocks.values())
        }
    )
    rows = np.tile(np.arange(len(table)), count)
    filled = stacks.select(pl.any_horizontal(pl.all().is_not_null())).to_series().to_numpy()
    order = np.flatnonzero(filled)[np.argsort(rows[filled], kind="stable")]
    rest = [c for c in range(table.width) if c not in across]
    columns = [*(table.column(c).gather(rows[order]) for c in rest), *stacks[order]]
    names = [table.header[c] if table.header else "" for c in rest]
    names = [name or f"column {c + 1}" for name, c in zip(names, rest, strict=True)]
    cells = pl.DataFrame({str(place): column for place, column in enumerate(columns)})
    return replace(
        table, cells=cells, lines=table.lines[rows[order]], header=(*names, *blocks), short=()
    )


def _calendar(table: Table, asked: bool) -> Reshaped | None:
    """A column a day. A cell holds a place, a shift, or a tick."""
    if table.header is None and len(table) > 1:
        first, second = ([str(cell or "") for cell in table.cells.row(row)] for row in (0, 1))
        if asked or len(set(_days_in(first)) - set(_days_in(second))) > 2:
            table = replace(table.rows(slice(1, None)), header=tuple(first))
    header = table.header or ()
    dates = [_as_date(name) for name in header]
    days = _days_in(header)
    if set(table.sample(0)) & {header[c] for c in days}:  # A matrix of people with such ids.
        return None
    if asked and not days:
        days = [c for c, name in enumerate(header) if c and not vocabulary.is_place(name)]
    if len(days) < (1 if asked else 3) or len(days) == table.width:
        return _days_down(table)
    when = [dates[c] for c in days] if all(dates[c] for c in days) else range(1, len(days) + 1)
    cells, said = _presence([table.text(c) for c in days])
    has_place = any(vocabulary.is_place(name) for c, name in enumerate(header) if c not in days)
    blocks = {
        "shift" if has_place else "place": cells,
        "day": [
            pl.select(pl.when(each.is_not_null()).then(pl.lit(str(day)))).to_series()
            for each, day in zip(cells, when, strict=True)
        ],
    }
    return Reshaped(
        _stacked(table, days, blocks),
        days,
        f"Read as a calendar, with a column a day. {said}",
        STAYS,
    )


def _days_in(names: Sequence[str]) -> list[int]:
    """The columns that are named like days, or that count up after one named like people."""
    days = [c for c, name in enumerate(names) if _as_date(name) or _DAY_NAME.fullmatch(name)]
    numbered = [c for c, name in enumerate(names) if name.isdecimal() and len(name) < 3]
    counting = len(numbered) > 6 and set(np.diff([int(names[c]) for c in numbered[:7]])) == {1}
    people = counting and any(map(vocabulary.is_person, names[: numbered[0]]))
    return days or (numbered if people else [])


def _days_down(table: Table) -> Reshaped | None:
    """A calendar with a row a day and a column a person, whose cells share a few values."""
    if not table.header or len(table) < 3 or vocabulary.names_contacts(list(table.header)):
        return None
    day, *people = profiles(table, 400)
    if not (day.is_moments and day.is_key) or any(c.is_moments or c.is_numeric for c in people):
        return None
    values = set().union(*(c.distinct for c in people))
    numbered = len({vocabulary.stem(c.name) for c in people}) == 1 and vocabulary.is_person(
        " ".join(vocabulary.stem(people[0].name))
    )
    if (
        numbered
        or sum(len(c.distinct) for c in people) < 2 * len(values)
        or len(values) > len(people)
    ):
        return None
    cells, said = _presence([table.text(c.position) for c in people])
    names = [
        pl.select(pl.when(each.is_not_null()).then(pl.lit(c.name))).to_series()
        for each, c in zip(cells, people, strict=True)
    ]
    across = [c.position for c in people]
    stacked = _stacked(table, across, {"person": names, "place": cells})
    return Reshaped(stacked, across, f"Read as a calendar, with a column a person. {said}", STAYS)


def _as_date(name: str) -> str:
    """Without a weekday, or the X that R puts before a date."""
    plain = re.sub(rf"(?i)^(x(?=\d{{2}})|{_WEEKDAY}\W+)| 00:00:00$", "", name)
    return plain if is_moment(plain) else ""


def _presence(columns: list[pl.Series]) -> tuple[list[pl.Series], str]:
    """The cells with those for absence emptied, and how they were taken."""
    held = pl.concat([each.rename("") for each in columns]).drop_nulls().unique().sort().to_list()
    held = [cell for cell in held if not vocabulary.is_placeholder(cell)]
    lowered = {cell.lower() for cell in held}
    if lowered <= _PRESENT | _ABSENT and lowered & _PRESENT:
        kept = {cell: "present" for cell in held if cell.lower() in _PRESENT}
        said = f"Took {some(list(kept))} as present."
    else:
        kept = {c: c for c in held if c.lower() not in _OFF and not vocabulary.is_nowhere(c)}
        said = f"People meet on a day when they have the same one of {some(list(kept), shown=8)}."
        if off := [cell for cell in held if cell not in kept]:
            said += f" Took {some(off)} as absent."
    return [
        each.replace_strict(kept, default=None, return_dtype=pl.String) for each in columns
    ], said


def _by_stem(columns: list[Profile]) -> dict[tuple[str, ...], list[Profile]]:
    """Columns whose names differ only in a number, or not at all."""
    stems = defaultdict(list)
    for column in columns:
        if stem := vocabulary.stem(column.name):
            stems[stem].append(column)
    return {stem: group for stem, group in stems.items() if len(group) > 1}


def _stays_across(table: Table, asked: bool) -> Reshaped | None:
    """Blocks of a place with its times, found by their names or by the kinds of their cells."""
    columns = profiles(table, 2_000)
    groups = list(_by_stem(columns).values())
    groups = [group for group in groups if len(group) == max(map(len, groups))]
    for fields in (groups, *_repeating(columns)):
        times = [f for f in fields if f[0].is_moments or (f[0].is_numeric and _is_timed(f[0].name))]
        places = [f for f in fields if f not in times and f[0].may_be_id and not f[0].is_measure]
        places = [f for f in places if vocabulary.is_place(f[0].name)] or places[:1]
        across = [c.position for field in fields for c in field]
        subjects = [c for c in columns if c.position not in across and c.may_be_id and c.cells]
        if not (places and times and subjects) or (not asked and _are_people(places[0], times)):
            continue
        names = {id(f): " ".join(vocabulary.stem(f[0].name)) for f in fields}
        names[id(places[0])] = (
            names[id(places[0])] if vocabulary.is_place(places[0][0].name) else "place"
        )
        if len(times) == 2 and not any(_is_timed(f[0].name) for f in times):
            early, late = times[:: -1 if times[1][0].starts(times[0][0]) else 1]
            names |= {id(early): "start", id(late): "end"}
        blocks = {
            names[id(f)] or f"field {k}": [table.text(c.position) for c in f]
            for k, f in enumerate(fields)
        }
        if len(times) == 1 and (last := _leaving(columns, across, times[0][0])):
            across.append(last.position)
            for name, parts in blocks.items():
                own = table.text(last.position)
                parts.append(own if name == names[id(times[0])] else own.clear(len(own)))
        lasting = any(vocabulary.DURATION & set(words(name)) for name in blocks)
        said = f"Read as stays across the columns, up to {len(places[0])} in a row."
        return Reshaped(
            _stacked(table, across, blocks), across, said, None if times[1:] or lasting else EVENTS
        )
    return None


def _leaving(columns: list[Profile], across: list[int], start: Profile) -> Profile | None:
    """The one later column of times, where each stay has only its start."""
    later = [c for c in columns if c.position not in across and c.is_moments and start.starts(c)]
    return later[0] if len(later) == 1 else None


def _is_timed(name: str) -> bool:
    return vocabulary.is_time(name) or vocabulary.is_start(name) or vocabulary.is_end(name)


def _repeating(columns: list[Profile]) -> list[list[list[Profile]]]:
    """Runs of three columns, or of two, that begin where the dates do and repeat their pattern."""
    dated = [c.position for c in columns if c.is_moments]
    found = []
    for period in (3, 2) if len(dated) > 2 else ():
        for first in range(max(dated[0] - period + 1, 1), dated[0] + 1):
            fields = [columns[first + k : dated[-1] + period : period] for k in range(period)]
            count = min(map(len, fields))
            fields = [field[:count] for field in fields]
            alike = all(
                c.is_moments == field[0].is_moments or not c.cells
                for field in fields
                for c in field
            )
            if (
                count > 3 - period + 1
                and alike
                and sum(f[0].is_moments for f in fields) == period - 1
            ):
                found.append(fields)
    return found


def _are_people(places: list[Profile], times: list[list[Profile]]) -> bool:
    """Such as id1, born1, id2, born2. One person's stays follow each other in time."""
    name = " ".join(vocabulary.stem(places[0].name))
    if vocabulary.is_place(name):
        return False
    named = (
        vocabulary.is_person(name) or vocabulary.is_partner(name) or vocabulary.is_identity(name)
    )
    in_turn = not np.any(times[0][1].times < times[0][0].times) and np.any(
        times[0][1].times > times[0][0].times
    )
    return named or not in_turn or not places[0].nesting(places[1]) or len(times) == 1


def _gatherings(table: Table, asked: bool) -> Reshaped | None:
    """A row lists those who were together, as in date, nurse1, nurse2, nurse3."""
    columns = profiles(table, 2_000)
    groups = [g for stem, g in _by_stem(columns).items() if vocabulary.is_person(" ".join(stem))]
    people = max(groups, key=len, default=[])
    if asked and not people:
        ids = [c for c in columns if c.may_be_id and not vocabulary.is_place(c.name)]
        people = [c for c in ids if any(c.nesting(other) > 0.3 for other in ids if other is not c)]
    rest = [c for c in columns if c not in people]
    subject = any(
        vocabulary.is_person(c.name) or (people and c.nesting(people[0]) > 0.3) for c in rest
    )
    if len(people) < (2 if asked else 3) or (subject and not asked):
        return None
    across = [c.position for c in (*people, *(c for c in rest if not c.is_moments))]
    cells = [table.text(c.position) for c in people]
    rows = [
        pl.select(pl.when(each.is_not_null()).then(pl.int_range(len(table)))).to_series()
        for each in cells
    ]
    stacked = _stacked(table, across, {"person": cells, "meeting": rows})
    return Reshaped(
        stacked,
        across,
        "Read as gatherings: everyone who is named in a row meets the others.",
        STAYS,
    )
