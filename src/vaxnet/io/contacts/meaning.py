"""From a table to contacts: as a matrix, as stays, or as pairs of people."""

import re
from dataclasses import replace

from vaxnet.errors import InputError, counted
from vaxnet.io.contacts import candidates
from vaxnet.io.contacts.accounts import account_for
from vaxnet.io.contacts.evidence import profiles
from vaxnet.io.contacts.layout import CLEAR, EVENTS, NONE, STAYS, Layout, best_supported, ids_given
from vaxnet.io.contacts.matrices import as_matrix
from vaxnet.io.contacts.measures import with_measures
from vaxnet.io.contacts.pairs import pair_contacts
from vaxnet.io.contacts.positions import axes_in, position_contacts
from vaxnet.io.contacts.records import Contacts
from vaxnet.io.contacts.shapes import reshaped
from vaxnet.io.contacts.stays import stay_contacts
from vaxnet.io.roles import MEASURED
from vaxnet.io.tables import vocabulary
from vaxnet.io.tables.table import Table
from vaxnet.model.network import Reading
from vaxnet.spelling import option

_KONECT = re.compile(r"(sym|asym|bip)\b")


def table_contacts(table: Table, reading: Reading, *, keep_types: bool = False) -> Contacts:
    """`keep_types` is for a caller's own frame, whose integer ids must stay integers."""
    if reading.within is not None:
        return _with_objects(position_contacts(table, reading), keep_types)
    table, reading = reshaped(table, reading)
    if not reading.chooses_columns and (matrix := as_matrix(table, reading)):
        return matrix
    if table.width < 2:
        raise table.error(
            "there is one column, and a contact needs two people. Separate them with a comma, "
            "semicolon, tab or space."
        )
    konect = _konect(table)
    layout = _layout(table, reading, konect is not None)
    if konect and konect[1] == "bip" and reading.kind is None:
        layout = replace(layout, kind=vocabulary.TWO_KINDS)
    table.notes.append(_described(table, layout))
    for line, fields in table.short:
        if fields <= max(*layout.sources[0], *layout.targets[0]) and len(layout.ids) == 2:
            raise InputError(
                f"{table.source}, line {line:,}: the row has {counted(fields, 'field')} where the "
                f"table has {table.width}, so it does not name two people. Complete the row or "
                f"delete it, or give {option('kind', 'adjacency-list')} if a line is a person and "
                "their contacts."
            )
    read = stay_contacts if layout.kind == STAYS else pair_contacts
    contacts = _with_objects(read(table, layout, reading), keep_types)
    return replace(contacts, directed=konect[1] == "asym") if konect else contacts


def layout_in(table: Table, reading: Reading) -> Layout | None:
    """Each column's role, if the rows are read as they stand: as pairs or as stays."""
    if reading.within is not None or reshaped(table, reading)[0] is not table or table.width < 2:
        return None
    if not reading.chooses_columns and as_matrix(table, reading):
        return None
    return _layout(table, reading, _konect(table) is not None)


def _konect(table: Table) -> re.Match[str] | None:
    return _KONECT.match(table.comments[0]) if table.comments else None


def _with_objects(contacts: Contacts, keep_types: bool) -> Contacts:
    numbers = contacts.roster.objects
    objects = list(numbers) if keep_types and numbers is not None else None
    return replace(contacts, roster=replace(contacts.roster, objects=objects))


def _layout(table: Table, reading: Reading, konect: bool) -> Layout:
    """Options come first. What they leave open is decided by the evidence."""
    unweighed, untimed, unended = (
        str(getattr(reading, name) or "").casefold() == NONE for name in MEASURED
    )

    def position(parameter: str) -> int | None:
        wanted = getattr(reading, parameter)
        return (
            None
            if wanted is None or str(wanted).casefold() == NONE
            else table.find(wanted, parameter)
        )

    weight, time, end = map(position, MEASURED)
    sources, targets, places = (
        () if (wanted := getattr(reading, name)) is None else ids_given(table, wanted, name)
        for name in ("from_column", "to_column", "place_column")
    )
    if places and targets:
        raise table.error(
            f"a row pairs two people ({option('to_column')}) or a person and a place "
            f"({option('place_column')}). Give one."
        )
    if len(sources) > 1 and len(targets) > 1:
        raise table.error(
            f"only one of {option('from_column')} and {option('to_column')} can list several "
            "columns. Shorten the other."
        )
    given = Layout(sources, targets or places, STAYS if places else vocabulary.PAIRS, support=CLEAR)
    taken = [c for c in (weight, time, end) if c is not None]
    overlap = len({*taken, *given.ids}) < len(taken) + len(set(given.ids))
    if overlap or set(sources) & set(given.targets):
        raise table.error(
            "one column is given for two purposes. Check the options that name columns."
        )
    if reading.kind == "adjacency-list" and not given.ids:
        given = replace(given, sources=((0,),), targets=tuple((c,) for c in range(1, table.width)))
    generic = table.header is None or vocabulary.is_generic([name for name in table.header if name])
    plain = _unnamed(table) if generic else table
    layouts = _fitting(plain, given, set(taken), konect)
    if reading.kind in (STAYS, EVENTS):
        stays = [each for each in layouts if each.kind == STAYS]
        layouts = stays or [replace(each, kind=STAYS) for each in layouts if len(each.ids) == 2]
        layouts = [replace(each, onward=reading.kind == EVENTS) for each in layouts]
    elif reading.kind is not None and given.kind != STAYS:  # Then the second column holds people.
        layouts = [replace(c, kind=reading.kind) if c.kind == STAYS else c for c in layouts]
    if not given.ids and reading.kind is None:
        _refuse_positions(table, layouts)
    layout = best_supported(table, layouts)
    if reading.kind in (vocabulary.PAIRS, vocabulary.TWO_KINDS) and layout.kind != STAYS:
        layout = replace(layout, kind=reading.kind)
    own = {"weight": weight, "time": time, "end": end}
    layout = replace(layout, **{name: c for name, c in own.items() if c is not None})  # type: ignore[arg-type]
    weigh = not (reading.unweighted or unweighed)
    layout = with_measures(plain, layout, weigh=weigh, konect=konect)
    if untimed:
        layout = replace(layout, time=None, end=end, event=None, onward=False)
    elif unended:
        layout = replace(layout, end=None)
    if layout.end is not None and layout.time is None:
        raise table.error(
            f"an end ({option('end_column')}) needs a start. Name that with "
            f"{option('time_column')}."
        )
    account_for(plain, layout, reading)
    return layout


def _refuse_positions(table: Table, layouts: list[Layout]) -> None:
    if not any(each.support >= CLEAR for each in layouts) and (
        axes := axes_in(profiles(table, 200))
    ):
        raise table.error(
            f"{table.name(axes[0].position)} and {table.name(axes[1].position)} look like "
            f"positions. Say how near is a contact, as in {option('within', '50m')}, or else name "
            f"two columns of people with {option('from_column')} and {option('to_column')}."
        )


def _unnamed(table: Table) -> Table:
    """Without names such as V1 and V2, which say nothing, and with any row names blanked."""
    cells = table.cells
    if table.header and not table.header[0]:
        cells = cells.with_columns(cells.to_series(0).clear(len(table)))
    return replace(table, cells=cells, header=None)


def _fitting(table: Table, given: Layout, taken: set[int], konect: bool) -> list[Layout]:
    """The readings that agree with whichever of the two ends the user has named."""
    if given.sources and given.targets:
        ends = (
            table.header[side[0][0]] if table.header else ""
            for side in (given.sources, given.targets)
        )
        kind = vocabulary.pairing(*ends)[1]
        return [given if given.kind == STAYS else replace(given, kind=kind)]
    layouts = (
        candidates.named(table, taken) if table.header else candidates.bare(table, taken, konect)
    )
    if not given.ids:
        return layouts
    layouts += [each.reversed() for each in layouts if each.kind != STAYS]
    if given.kind == STAYS:  # Whichever place was thought likely, its person is the same.
        people = {each.sources: each for each in layouts if each.kind == STAYS}
        layouts = [replace(each, targets=given.targets) for each in people.values()]
    side = "sources" if given.sources else "targets"
    wanted = getattr(given, side)
    layouts = [c for c in layouts if getattr(c, side) == wanted and c.support > 0]
    rest = [c for c in range(table.width) if c not in taken | set(given.ids) and table.sample(c)]
    if rest and (len(rest) == 1 or not layouts):
        other = ((rest[0],),)
        guess = replace(given, sources=given.sources or other, targets=given.targets or other)
        return [replace(guess, support=CLEAR - (len(rest) > 1 and table.header is not None))]
    return layouts


def _described(table: Table, layout: Layout) -> str:
    first = "time" if layout.end is None else "start"
    roles = (
        ("length" if layout.kind == STAYS else "weight", layout.weight),
        (first, layout.time),
        ("end", layout.end),
        ("event", layout.event),
    )
    parts = [f"Took {layout.described(table)}"]
    parts += [f"{table.name(c)} as the {role}" for role, c in roles if c is not None]
    unused = [table.name(c) for c in range(table.width) if c not in layout.used]
    left_out = ", ".join(unused[:8]) + (" and more" if len(unused) > 8 else "")
    return ", ".join(parts) + (f"; left out {left_out}." if unused else ".")
