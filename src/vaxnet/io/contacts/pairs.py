"""Contacts from rows that pair people, and the signs that such a reading has gone wrong."""

import re

import numpy as np
import polars as pl

from vaxnet.errors import Doubt, counted, some
from vaxnet.io.contacts import signs
from vaxnet.io.contacts.cells import Ends, as_two_kinds, ends_of
from vaxnet.io.contacts.layout import STAYS, Layout
from vaxnet.io.contacts.records import Contacts, Labels, labels_in, with_directions
from vaxnet.io.tables import vocabulary
from vaxnet.io.tables.durations import amounts
from vaxnet.io.tables.spans import read_spans
from vaxnet.io.tables.table import Table, first_true, words
from vaxnet.io.tables.times import moments
from vaxnet.model.network import Reading
from vaxnet.spelling import option

_MANY_LOOPS = 0.15  # The share of self-contacts past which a reading is in doubt.
# Gephi writes an edge's type in the language of its menus.
_ONE_WAY = (
    "directed|orient[ée]e?|gerichtet|dirigid[ao]|dirett[ao]|orientat[ao]|dire?cionad[ao]|gericht|"
    "skierowan[ay]|ориентированн.."
)
_TWO_WAY = f"mutual|mutuel(le)?|(un|non?|não|on|nie|не)[ -]?({_ONE_WAY})"


def pair_contacts(table: Table, layout: Layout, reading: Reading) -> Contacts:
    ends = ends_of(table, layout, reading)
    if reading.missing is None and layout.kind == vocabulary.PAIRS:
        signs.doubt_hubs(ends := signs.without_zero(ends))
    ends = _kinds_apart(ends, layout, reading)
    table, sources, targets = _complete(ends, layout)
    weights, times, lengths = None, None, None
    if layout.time is not None and layout.end is not None:
        spans = read_spans(table, layout.time, layout.end)
        signs.doubt_lengths(table, spans)
        lengths = spans.ends - spans.starts.values
        times = spans.starts
        weights = lengths / spans.unit
        if layout.weight is None:
            table.notes.append(f"A contact's weight is its length{spans.described}.")
    if layout.weight is not None and not reading.unweighted:
        weights = amounts(table, layout.weight)
    contacts = Contacts(
        table.source,
        ends.roster,
        sources,
        targets,
        None if reading.unweighted else weights,
        timed=layout.time is not None,
        lengths=lengths,
        labels=Labels(labels_in(table, layout.used)),
        times=None if layout.time is None else times or moments(table, layout.time, layout.weight),
    )
    _audit(contacts, ends, layout, reading)
    return _with_direction(table, layout, contacts, reading)


def _kinds_apart(ends: Ends, layout: Layout, reading: Reading) -> Ends:
    """Patient 1 is not nurse 1. Ids that are words are taken to be everyone's own."""
    if layout.kind != vocabulary.TWO_KINDS:
        return ends
    table = ends.table
    names = ("a", "b")
    if table.header:
        one, other = (
            vocabulary.kind_named(table.header[side[0][-1]])
            for side in (layout.sources, layout.targets)
        )
        names = (f"{one}_", f"{other}_") if one and other and one != other else names
    inferred = reading.kind is None and table.header is not None
    clash = bool(np.any((ends.sources == ends.targets) & (ends.sources >= 0)))
    told_apart = clash or ends.people.dtype.is_integer()
    if inferred and not (told_apart and np.any(np.logical_and(*ends.sides()))):
        return ends
    said = f"The two sides are numbered apart, so their ids begin with {some(list(names))}."
    pairs = option("kind", "pairs")
    doubt = Doubt(f"{said} If one number is one person on either side, give {pairs}.")
    table.notes.append(doubt if inferred and not clash else said)
    return as_two_kinds(ends, names)


def _complete(ends: Ends, layout: Layout) -> tuple[Table, np.ndarray, np.ndarray]:
    """The records that name two people."""
    table, sources, targets = ends.table, ends.sources, ends.targets
    if len(sources) == 0 or min(sources.min(), targets.min()) >= 0:
        return table, sources, targets
    blank = np.logical_and.reduce([table.text(c).is_null().to_numpy() for c in layout.ids])
    if (row := first_true(blank)) is not None and any(table.cells.row(row)):
        raise table.error("the row has values but names nobody. Give it two ids or delete it.", row)
    whole = (sources >= 0) & (targets >= 0)
    if len(whole) > 1 and not whole.any():
        empty = (layout.sources if sources.max() < 0 else layout.targets)[0][-1]
        raise table.error(
            f"no row names two people: {table.name(empty)} is empty. Check the export that made "
            f"it, or name other columns with {option('from_column')} and {option('to_column')}."
        )
    if len(lone := np.setdiff1d(table.lines, table.lines[whole])):
        table.notes.append(
            f"{counted(len(lone), 'row')}, from {table.unit} {lone[0]:,}, named only one person, "
            "who is kept without a contact."
        )
    return table.rows(np.flatnonzero(whole)), sources[whole], targets[whole]


def _audit(contacts: Contacts, ends: Ends, layout: Layout, reading: Reading) -> None:
    """A reading that loses many rows, or whose two sides never mix, may be the wrong one."""
    table = ends.table
    records = len(contacts.sources)
    loops = contacts.sources == contacts.targets
    real = loops if contacts.weights is None else loops & (contacts.weights > 0)
    lost = int(np.count_nonzero(real))
    if ends.people.dtype == pl.String:
        odd = ends.people.filter(ends.people.str.contains(r"^-?\d+$").not_())
        if 0 < len(odd) <= len(ends.people) / 5 and reading.missing is None:
            table.warn(
                "Nearly every id is a number, but these count as people too: "
                f"{some(odd.head(5).to_list(), len(odd))}. If they mean nobody, list them "
                f"with {option('missing')}."
            )
    if reading.kind is not None or layout.kind == vocabulary.TWO_KINDS:
        return
    names = [table.header[c] for c in layout.ids] if table.header else ["", ""]
    told = vocabulary.pairing(names[0], names[-1])[0] > 0 or len(layout.ids) > 2
    unlike = not told and all(names) and not vocabulary.is_generic(names)
    if lost > max(1, _MANY_LOOPS * records) or (lost and (unlike or lost == records)):
        table.warn(
            f"{lost:,} of the {counted(records, 'record')} pair an id with itself, and are "
            "lost. If the two columns number different kinds of people, give "
            f"{option('kind', 'two-kinds')}. If an id has two parts, name both, as in "
            f"{option('from_column', 'household+member')}. If the reading is right, "
            f"{option('kind', 'pairs')} says so."
        )
    elif not told and reading.to_column is None and 5 < records < 1_000_000:
        first, second = ends.sides()
        if not np.any(first & second) and 1 < second.sum() < first.sum() * 0.6:
            place = Layout(layout.sources, layout.targets, STAYS).options(table)
            table.warn(
                f"No id is in both columns. If the second holds places or groups, give {place}. If "
                f"it holds people, {option('kind', 'pairs')} says so."
            )


def _with_direction(table: Table, layout: Layout, contacts: Contacts, reading: Reading) -> Contacts:
    header = table.header or ()
    for position, name in enumerate(header):
        if words(name) in (("type",), ("typ",), ("tipo",), ("directed",)) and len(table):
            kinds = table.text(position).str.to_lowercase().str.normalize("NFC")
            is_flag = words(name) == ("directed",)
            yes, no = ("true|yes|1", "false|no|0") if is_flag else (_ONE_WAY, _TWO_WAY)
            if kinds.str.contains(f"^({yes}|{no})$").all() and kinds.null_count() < len(kinds):
                table.notes.append(f"Took each contact's direction from {table.name(position)}.")
                one_way = kinds.str.contains(f"^({yes})$").fill_null(False).to_numpy()
                return with_directions(contacts, one_way, False)
    if reading.directed is not None:
        return contacts
    sides = (layout.sources, layout.targets)
    names = [header[side[0][-1]] for side in sides] if header else []
    named = bool(names) and vocabulary.is_movement(header, *names)
    plain = layout.kind == vocabulary.PAIRS and len(layout.ids) == 2 and not table.comments
    sign = (
        signs.one_way_sign(contacts)
        if plain and contacts.timed and vocabulary.may_run(*names or ("", ""))
        else None
    )
    if named or sign:
        table.warn(
            f"{f'{sign}. ' if sign else ''}These look like movements, which carry infection one "
            "way, but were read as contacts both ways. If a row can infect only its "
            f"destination, give {option('directed', True)}; if not, {option('directed', False)}."
        )
    elif any(re.search(r"\bdirected\b", line, re.I) for line in table.comments[:1]):
        table.notes.append(
            "A comment says 'directed', but a list is read as undirected unless "
            f"{option('directed', True)} is given."
        )
    return contacts
