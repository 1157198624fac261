"""Which of a table's other columns are the weight, the time and the end."""

from dataclasses import replace

from vaxnet.io.contacts.events import closing_events
from vaxnet.io.contacts.evidence import Profile, profiles
from vaxnet.io.contacts.layout import STAYS, Layout, column_options
from vaxnet.io.tables import vocabulary
from vaxnet.io.tables.durations import is_duration
from vaxnet.io.tables.table import Table, is_clock, is_number, words
from vaxnet.spelling import option

_MOST_COLUMNS = 300


def with_measures(table: Table, given: Layout, *, weigh: bool, konect: bool) -> Layout:
    """Fill in what the layout leaves open. With `weigh` false, no weight is looked for."""
    columns = profiles(table)[:_MOST_COLUMNS]
    free = [c for c in columns if c.position not in given.used and table.sample(c.position, 2_000)]
    if given.kind == STAYS:
        return _of_stays(table, given, columns, free, weigh)
    if table.header is None:
        layout = _by_position(table, given, columns, free, weigh, konect)
    else:
        layout = _by_name(table, given, columns, free, weigh)
    unmeasured = weigh and layout.weight is layout.end is None
    if unmeasured and given.time is None and layout.time is not None:
        time = columns[layout.time]
        source, target = (columns[c] for c in layout.ids[-2:])
        brief = all(is_clock(cell) and cell[:2] in ("00", "01", "0:", "1:") for cell in time.cells)
        spent = time.is_numeric and words(time.name)[-1:] == ("time",) and not time.is_unix_time
        like_lengths = brief or (spent and not source.repeats(target))
        if like_lengths and not (time.values if spent else time.ids).is_sorted():
            lasting = column_options(table, weight=time.position)
            moment = column_options(table, time=time.position)
            remedy = f"If so, give {lasting}; if not, {moment}."
            table.warn(
                f"Took {table.name(time.position)} as when people met, but it may say for how "
                f"long. {remedy}"
            )
    return layout


def _of_stays(
    table: Table, layout: Layout, columns: list[Profile], free: list[Profile], weigh: bool
) -> Layout:
    """A stay lasts to its end, for its length, or until its person's next event."""
    lengths = [c for c in free if c.is_lengths or (c.is_numeric and _is_lasting(c.name))]
    timed = [c for c in free if c not in lengths]
    layout = _with_times(layout, timed, spans=layout.weight is None and not layout.onward)
    if layout.time is None:
        return layout
    person, time = columns[layout.sources[0][-1]], columns[layout.time]
    spare = [c for c in timed if c.position not in layout.used and not c.is_moments]
    unended = layout.end is None or len(columns[layout.end].cells) < min(len(table), 200)
    events = (c for c in spare[:20] if unended and closing_events(c, person, time))
    if layout.weight is None and (event := next(events, None)):
        return replace(layout, event=event.position, onward=layout.end is None)
    if layout.end is not None or layout.onward or layout.weight is not None or not weigh:
        return layout
    if any(map(vocabulary.is_closing, columns[layout.targets[0][-1]].distinct)):
        return replace(layout, onward=True)  # Leaving is written in the column of places.
    if lengths:
        return replace(layout, weight=table.only([c.position for c in lengths], "weight_column"))
    for column in [
        c for c in spare if _may_be_weight(c) or (c.is_numeric and vocabulary.is_weight(c.name))
    ][:3]:
        table.warn(
            f"Left out {table.name(column.position)}, whose numbers may say how long each stay "
            f"lasted. If so, give {column_options(table, weight=column.position)}; if not, "
            f"{option('weight_column', 'none')}."
        )
    return layout


def _is_lasting(name: str) -> bool:
    return bool(vocabulary.DURATION & set(words(name))) and not vocabulary.is_description(name)


def _by_name(
    table: Table, layout: Layout, columns: list[Profile], free: list[Profile], weigh: bool
) -> Layout:
    ends = [columns[c] for c in layout.ids]
    # In a list of cases a row is a person, and its other columns describe them.
    listed = layout.kind == vocabulary.LINE_LIST
    keys = (c.name for c in ends if c.is_key)
    keyed = any(vocabulary.is_person(name) or words(name) == ("id",) for name in keys)
    cases = listed or (keyed and layout.kind == vocabulary.PAIRS)
    if weigh and layout.weight is None and layout.end is None:
        layout = replace(layout, weight=_weight(table, ends, free, cases, listed))
    if weigh and layout.weight is None and layout.end is None and not cases:
        layout = replace(layout, weight=_unnamed_weight(table, ends, free))
    free = [c for c in free if c.position != layout.weight]
    layout = _with_times(layout, free, spans=weigh and layout.weight is None and not listed)
    if weigh and layout.weight is None and not cases:
        unknown = [c for c in free if c.position not in layout.used and _may_be_weight(c)]
        if unknown and not unknown[0].name and table.width == 3:
            raise _weight_or_time(table, unknown[0], "has no name, and may be a weight or a time")
        _warn_of_weight(table, unknown, "holds numbers that may be weights")
    return layout


def _weight(
    table: Table, ends: list[Profile], free: list[Profile], cases: bool, listed: bool
) -> int | None:
    one, other = (set(words(c.name)) for c in (ends[0], ends[-1]))
    named = [c for c in free if vocabulary.is_weight(c.name) or _is_time_spent(c)]
    sided = (one ^ other) - vocabulary.DURATION - {"contact", "n"}
    named = [c for c in named if not set(words(c.name)) & sided]
    named = [c for c in named if words(c.name) == ("weight",)] or named
    usable = [c for c in named if _holds_amounts(c)]
    if cases:
        of_contact = {"contact", "exposure"}
        plainest = (("weight",), ("w",), ("count",))
        plain = [c for c in usable if not listed or words(c.name) in plainest]
        lasting = [c for c in usable if set(words(c.name)) & vocabulary.DURATION]
        usable = [c for c in lasting if set(words(c.name)) <= vocabulary.DURATION | of_contact]
        unused = [] if usable else plain
        _warn_of_weight(table, unused, "may describe the person and not the contact")
    elif not usable:
        half = min(len(table), 200) / 2
        used = [c for c in named if len(c.cells) > half or any(map(is_number, c.cells))]
        _warn_of_weight(table, used, "is named like a weight, but most rows have no number in it")
    return table.only([c.position for c in usable], "weight_column") if usable else None


def _unnamed_weight(table: Table, ends: list[Profile], free: list[Profile]) -> int | None:
    """Lengths of time under any name, or the one column of amounts beside an origin and a goal."""
    lengths = [
        c
        for c in free
        if c.is_lengths and not (vocabulary.is_start(c.name) or vocabulary.is_end(c.name))
    ]
    if len(lengths) == 1 and (
        any(c.is_moments for c in free if c not in lengths)
        or not vocabulary.is_time(lengths[0].name)
    ):
        return lengths[0].position
    amounts = [c for c in free if _may_be_weight(c)]
    journeys = vocabulary.is_movement((), ends[0].name, ends[-1].name)
    return amounts[0].position if journeys and len(amounts) == 1 else None


def _is_time_spent(column: Profile) -> bool:
    """Such as "time (min)", whose unit shows that it is no time of day."""
    unit = set(words(column.name.replace("(", " ").replace("[", " ")))
    in_minutes = bool(unit & {"min", "minutes", "mins"})
    return words(column.name) in (("time",), ("contact", "time")) and in_minutes


def _holds_amounts(column: Profile) -> bool:
    """Whether most rows have a number or a duration, or a slip in the place of one."""
    cells = column.table.sample(column.position)
    odd = (c for c in cells if not (is_number(c) or is_duration(c) or c[0] == "#"))
    fitting = len(cells) - sum(not vocabulary.is_placeholder(c) for c in odd)
    return bool(column.cells or len(cells) < 3) and fitting >= min(len(column.table), 200) / 2


def _may_be_weight(column: Profile) -> bool:
    known = (
        vocabulary.is_description,
        vocabulary.is_time,
        vocabulary.is_identity,
        vocabulary.is_place,
        vocabulary.is_weight,
    )
    if not column.is_numeric or any(test(column.name) for test in known):
        return False
    if vocabulary.stem(column.name) != words(column.name) and column.table.width > 4:
        return False  # One of a pair, such as x1 and x2, which describe the two people.
    varied = column.values.n_unique() > 1 and bool((column.values >= 0).all())
    return varied and not (column.is_flag or column.is_row_number or column.is_unix_time)


def _warn_of_weight(table: Table, columns: list[Profile], cause: str) -> None:
    for column in columns[:3]:
        table.warn(
            f"Left out {table.name(column.position)}, which {cause}. If it says how much "
            f"contact there was, give {column_options(table, weight=column.position)}; if "
            f"not, {option('weight_column', 'none')}."
        )


def _with_times(layout: Layout, free: list[Profile], *, spans: bool) -> Layout:
    """With `spans`, a start and an end are looked for."""
    dated = [c for c in free if c.is_moments and not vocabulary.is_weight(c.name)]
    timed = [c for c in free if c in dated or c.is_numeric]
    timed = [c for c in timed if not {"birth", "dob", "born", "censored"} & set(words(c.name))]
    times = [c for c in timed if vocabulary.is_time(c.name)] + [c for c in timed if c in dated]
    starts = [
        c for c in timed if vocabulary.is_start(c.name) and not vocabulary.is_identity(c.name)
    ]
    ends = [c for c in timed if vocabulary.is_end(c.name) and not vocabulary.is_identity(c.name)]
    if not any(c.name for c in free) or layout.kind == STAYS:
        alike = [
            c for c in dated if c in timed and is_clock(c.cells[0]) == is_clock(dated[-1].cells[0])
        ]
        if len(alike) == 2 and not (starts and ends):
            starts, ends = (
                (alike[1:], alike[:1]) if alike[1].starts(alike[0]) else (alike[:1], alike[1:])
            )
    if (
        layout.kind == STAYS
        and len(starts) > 1 < len(ends)
        and not any(is_clock(c.cells[0]) for c in starts + ends if c.cells)
    ):
        # Of an admission's times and a ward's, the ward's change more often.
        starts, ends = (sorted(each, key=lambda c: -len(c.distinct)) for each in (starts, ends))
    if spans and ends and layout.end is None and (starts or layout.time is not None):
        layout = replace(layout, end=ends[0].position)
    stays = layout.kind == STAYS
    first = (starts if layout.end is not None else []) + times + (starts if stays else [])
    first = [c for c in first if c.position != layout.end]
    return replace(layout, time=first[0].position) if layout.time is None and first else layout


def _by_position(
    table: Table,
    layout: Layout,
    columns: list[Profile],
    free: list[Profile],
    weigh: bool,
    konect: bool,
) -> Layout:
    """With no header, a number before the people is a time, and one after them a weight."""
    layout = _with_times(layout, free, spans=weigh and layout.weight is None)
    numeric = {c.position: c for c in free if c.is_numeric and c.position not in layout.used}
    if layout.time is None and numeric and min(numeric) < min(layout.ids):
        layout = replace(layout, time=min(numeric))
    if konect and layout.time is None and 3 in numeric:
        layout = replace(layout, time=3)
    after, then = (numeric.get(max(layout.ids) + step) for step in (1, 2))
    if after is None or layout.weight is not None or layout.end is not None:
        return layout
    people = (columns[c] for c in layout.ids[-2:])
    if layout.time is None and not konect and _is_time(table, after, *people):
        layout = replace(layout, time=after.position)
        after, then = then, None
    elif layout.time is None or layout.time > after.position or columns[layout.time].is_row_number:
        if weigh and then and not konect and after.precedes(then) and not then.is_unix_time:
            spells = column_options(table, time=after.position, end=then.position)
            table.warn(
                f"Took {table.name(after.position)} as the weight, but it and the next may be "
                f"a start and an end. If so, give {spells}."
            )
        return replace(layout, weight=after.position if weigh else None)
    # After a time comes a distance as often as a weight. Only the first is ever 0.
    if weigh and after and after.values.n_unique() > 1 and (after.values > 0).all():
        _warn_of_weight(table, [after], "holds numbers that may be weights")
    return layout


def _is_time(table: Table, column: Profile, source: Profile, target: Profile) -> bool:
    """Tell `i j t` from `i j w`: only Unix times can be told, and only if they behave as times."""
    values = column.values
    if not column.is_unix_time or values.n_unique() < 3 or not column.is_whole:
        return False
    if source.repeats(target) or (len(values) >= 10 and values.is_sorted()):
        return True
    if (values % 1000 == 0).all():
        return False
    raise _weight_or_time(table, column, "may hold weights or Unix times")


def _weight_or_time(table: Table, column: Profile, cause: str) -> Exception:
    weight = column_options(table, weight=column.position)
    time = column_options(table, time=column.position)
    return table.error(f"{table.name(column.position)} {cause}. Say which with {weight} or {time}.")
