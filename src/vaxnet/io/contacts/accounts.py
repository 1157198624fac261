"""Each column that a reading leaves out is judged by its values. One that could matter is named."""

from dataclasses import replace

from vaxnet.io.contacts.evidence import Profile, profiles
from vaxnet.io.contacts.layout import STAYS, Layout, column_options, typed
from vaxnet.io.contacts.places import span_among
from vaxnet.io.tables import vocabulary
from vaxnet.io.tables.table import Table, is_clock, words
from vaxnet.model.network import Reading
from vaxnet.spelling import option

_MOST_COLUMNS = 60
_HANDFUL = 30
_MOST_CODES = 8


def account_for(table: Table, layout: Layout, reading: Reading) -> None:
    """Amounts are judged with the weights, in `measures`. What an option has settled is let be."""
    settled = layout.used | set(layout.explained)
    if (table.header is None and layout.kind != STAYS) or len(settled) >= table.width:
        return
    columns = profiles(table)
    spare = [c for c in columns[:_MOST_COLUMNS] if c.position not in settled and c.cells]
    ids = [c for c in spare if c.may_be_id and not (c.is_flag or c.is_measure)]
    if layout.kind == STAYS:
        if reading.place_column is None:
            _places(table, layout, columns, ids)
    elif reading.to_column is None and reading.kind is None:
        _people(table, layout, columns, ids)
    if layout.end is None and layout.weight is None and layout.time is not None:
        _ends(table, layout, columns[layout.time], spare, reading)


def _people(table: Table, layout: Layout, columns: list[Profile], ids: list[Profile]) -> None:
    ends = [columns[c] for c in layout.ids]
    everyone = set().union(*(c.distinct for c in ends))
    for column in ids:
        name = table.name(column.position)
        known = len(column.distinct & everyone)
        # Small numbers, such as ages, are among any ids that count from 1.
        telling = (
            not column.is_numeric
            or vocabulary.is_partner(column.name)
            or min(map(len, column.distinct)) > 3
        )
        repeats = any(
            column.sameness(end) > 0.9 or (end.settles(column) and column.settles(end))
            for end in ends
        )
        if telling and known > max(1, len(column.distinct) / 2) and not repeats:
            more = replace(
                layout, targets=(*layout.targets, (column.position,)), weight=None, time=None
            )
            table.warn(
                f"Left out {name}, which holds ids of the same people. If they are contacts too, "
                f"give {more.options(table)}; if not, {layout.options(table)}."
            )
        elif len(everyone) <= min(_HANDFUL, len(table) / 3) and _is_population(column, everyone):
            place = Layout.of(column.position, layout.ids[-1], STAYS)
            table.warn(
                f"{len(table):,} rows name only {len(everyone)} people, but {name}, which was left "
                f"out, has {len(column.distinct):,} ids. If those are the people and these are "
                f"places, give {place.options(table)}; if not, {layout.options(table)}."
            )


def _is_population(column: Profile, everyone: set[str]) -> bool:
    named = vocabulary.is_person(column.name)
    recurs = not column.is_numeric and len(column.distinct) < 0.8 * len(column.table)
    plain = not (vocabulary.is_place(column.name) or vocabulary.is_trait(column.name))
    return len(column.distinct) > 1.5 * len(everyone) and (named or (recurs and plain))


def _places(table: Table, layout: Layout, columns: list[Profile], ids: list[Profile]) -> None:
    """A column whose few values cut across the places may tell two of one name apart."""
    place = [columns[c] for c in layout.targets[0]]
    person = columns[layout.sources[0][-1]]
    for column in ids:
        most = min(_MOST_CODES if column.is_numeric else len(table), len(person.distinct) / 2)
        shift = vocabulary.SHIFT & set(words(column.name))
        idle = (
            bool(shift) or vocabulary.is_trait(column.name) or vocabulary.are_sexes(column.distinct)
        )
        idle = idle or (column.is_numeric and layout.end is None)  # It may be a length instead.
        if idle or not 1 < len(column.distinct) <= most or any(c.settles(column) for c in place):
            continue
        if column.settles(person) or any(map(vocabulary.is_closing, column.distinct)):
            continue
        joined = typed(table, ((column.position, *layout.targets[0]),))
        table.warn(
            f"Left out {table.name(column.position)}, whose values cut across the places. If "
            f"people meet only when they share it too, give {option('place_column', joined)}; if "
            f"not, {option('place_column', typed(table, layout.targets))}."
        )


def _ends(
    table: Table, layout: Layout, start: Profile, spare: list[Profile], reading: Reading
) -> None:
    unasked = (
        reading.time_column is None and reading.weight_column is None and not reading.unweighted
    )
    if not unasked or layout.kind == vocabulary.LINE_LIST or not start.is_moments:
        return
    unknown = [c for c in spare if not (vocabulary.is_trait(c.name) or vocabulary.is_time(c.name))]
    if span := span_among([start, *(spare if layout.kind == STAYS else unknown)]):
        spans = column_options(table, time=span[0].position, end=span[1].position)
        table.warn(
            f"{table.name(span[0].position).capitalize()} and {table.name(span[1].position)} may "
            f"say how long each row lasted, which was left out. If so, give {spans}; if not, "
            f"{column_options(table, time=start.position)}."
        )
    elif ":" in start.cells[0] and (
        clocks := [c for c in unknown if c.is_moments and is_clock(c.cells[0])]
    ):
        table.warn(
            f"Left out {table.name(clocks[0].position)}, which may say how long each row lasted. "
            f"If so, give {column_options(table, weight=clocks[0].position)}; if not, "
            f"{option('weight_column', 'none')}."
        )
