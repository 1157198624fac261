"""The people table: a file, a data frame, or a graph's node attributes."""

import difflib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet.errors import Doubt, InputError, counted, quoted, some
from vaxnet.io.contacts.labels import check_ids, cleaned, id_column, tidied
from vaxnet.io.source.archives import PEOPLE, Source
from vaxnet.io.source.files import is_file, load
from vaxnet.io.tables.numbers import numbers
from vaxnet.io.tables.opening import is_frame, read_table, table_of
from vaxnet.io.tables.table import Table, first_true, is_number, words
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.network import Column, Network, Reading, graph_of, including, with_graph
from vaxnet.model.plan import TABLE_COLUMNS
from vaxnet.model.population import ELIGIBLE, EXTRAS, INELIGIBLE, SHARES, VACCINATED, VALUES
from vaxnet.model.roster import Roster

NUMBERS = (*VALUES, *EXTRAS, "susceptibility")
_ID_NAMES = (
    "id",
    "personid",
    "nodeid",
    "patientid",
    "userid",
    "participantid",
    "person",
    "node",
    "identifier",
    "index",
    "name",
)
_STATUSES = {
    **dict.fromkeys(("eligible", "unvaccinated", "notvaccinated", "susceptible", "none"), ELIGIBLE),
    **dict.fromkeys(("vaccinated", "alreadyvaccinated"), VACCINATED),
    **dict.fromkeys(("ineligible", "noteligible"), INELIGIBLE),
}


def key_of(name: str) -> str:
    return "".join(words(name))


_KNOWN = {key_of(name): name for name in (*NUMBERS, "status", "dose")}


def names_people(cells: list[str]) -> bool:
    """Whether a row is a header. A word such as "person" may be a role, unless it comes first."""
    keys = [key_of(cell) for cell in cells if cell]
    if "id" in keys:
        return True
    return not any(map(is_number, cells)) and bool(
        {*keys[:1]} & {*_ID_NAMES} or {*keys} & {*_KNOWN}
    )


@dataclass(frozen=True)
class People:
    """A table, and the row in it of each of the network's people (-1 for none)."""

    table: Table
    rows: Ints
    ids: int | None

    def position(self, name: str) -> int | None:
        found = [
            c
            for c, own in enumerate(self.table.header or ())
            if key_of(own) == key_of(name) and c != self.ids
        ]
        if len(found) > 1:
            raise self.table.error(f"{len(found)} columns are called {quoted(name)}. Keep one.")
        return found[0] if found else None

    def numbers(self, position: int, what: str) -> Floats:
        """A column by person, NaN where it gives nothing."""
        table = self.table
        values = numbers(table, position, what.replace("_", " "), required=False)
        if what in (*SHARES, "dose", "coverage"):
            if "%" in (table.header or ("",) * table.width)[position]:
                signed = table.text(position).str.ends_with("%").fill_null(False).to_numpy()
                if 0 < np.nanmax(values[~signed], initial=0) <= 1:
                    cause = "is in per cent, so its values are all 1% or less"
                    table.notes.append(
                        Doubt(
                            f"The {what} in {table.name(position)} {cause}. If they are shares, "
                            "take the % out of its name."
                        )
                    )
                values /= np.where(signed, 1, 100)
            remedy = "is above 1. Write it as a share, such as 0.8, or as 80%."
            _refuse(table, position, values > 1, f"the {what} {{}} {remedy}")
        if what == "recovery_rate":
            _refuse(
                table,
                position,
                values == 0,
                "the recovery rate {} must be above 0. Correct it, or leave it empty.",
            )
        return np.append(values, np.nan)[self.rows]

    def statuses(self, position: int) -> Ints:
        """The status column by person, -1 where it gives nothing."""
        text = self.table.text(position).replace("NA", None)
        codes = {
            cell: _STATUSES.get(key_of(cell), -2) for cell in text.drop_nulls().unique().to_list()
        }
        values = text.replace_strict(codes, default=-1, return_dtype=pl.Int8).to_numpy()
        if self.ids is None and not any(
            difflib.get_close_matches(key_of(c), _STATUSES, 1, 0.8) for c in codes
        ):
            self.table.notes.append(
                "The node attribute 'status' does not speak of vaccination, and is only carried."
            )
            values = np.full(len(values), -1)
        remedy = "Use vaccinated, ineligible or an empty cell, or rename the column."
        _refuse(self.table, position, values == -2, f"the status {{}} is not known. {remedy}")
        return np.append(values, -1)[self.rows].astype(np.int8)

    def carried(self, used: set[int]) -> pl.DataFrame | None:
        """The columns that go on into a plan's table, under names that do not clash there."""
        columns: dict[str, pl.Series] = {}
        rows = pl.Series(self.rows).replace(-1, None)
        for position in range(self.table.width):
            if position != self.ids and position not in used:
                name = (
                    self.table.header and self.table.header[position]
                ) or f"column_{self.table.margin + position + 1}"
                while name.casefold() in (*TABLE_COLUMNS, *map(str.casefold, columns)):
                    name += "_given"
                column = self.table.column(position)
                columns[name] = (tidied(column) if column.dtype == pl.String else column).gather(
                    rows
                )
        return pl.DataFrame(columns) if columns else None


def _refuse(table: Table, position: int, faulty: Any, message: str) -> None:
    if (row := first_true(faulty)) is not None:
        raise table.error(
            message.replace(
                "{}", f"{quoted(table.column(position)[row])} in {table.name(position)}"
            ),
            row,
        )


def node_attributes(network: Network, notes: list[str]) -> People | None:
    if graph_of(network).attributes is None:
        return None
    table = replace(
        table_of(graph_of(network).attributes, network.source, notes),
        unit="node",
        row_names=graph_of(network).roster.labels,
    )
    return People(table, np.arange(network.people), None)


def people_table(source: Any, reading: Reading, notes: list[str]) -> Table:
    if is_frame(source):
        return table_of(
            _with_index(source) if hasattr(source, "iloc") else source, "the people table", notes
        )
    if is_file(source):
        source = load(source, protect=True, usual=PEOPLE)
    if not isinstance(source, Source):
        raise InputError(
            f"A {type(source).__name__} is no people table. Give a path, or a pandas or Polars "
            "table."
        )
    return read_table(source, names_people, Reading(encoding=reading.encoding), notes, PEOPLE)


def _with_index(frame: Any) -> Any:
    """A pandas index as a column. Unnamed integers may be only what sorting or filtering left."""
    keys, index = [key_of(str(name)) for name in frame.columns], frame.index
    if "id" in keys:
        return frame
    if all(key in _KNOWN for key in keys) or key_of(str(index.name)) in _ID_NAMES:
        return frame.rename_axis("id").reset_index()
    leftover = index.name is None and index.dtype.kind in "iu"
    if leftover and (
        type(index).__name__ == "RangeIndex"
        or any(key in _ID_NAMES or key.endswith("id") for key in keys)
    ):
        return frame
    return frame.reset_index(names=index.name or "row label", allow_duplicates=True)


def with_people(network: Network, source: Source) -> Network:
    """The network with the table of people that its archive holds, as node attributes."""
    notes = [*network.notes, f"Took {source.name} as the people."]
    network, people = join_people(network, source, None, [], notes)
    rows, table = pl.Series(people.rows).replace(-1, None), people.table
    names = table.header or tuple(f"column_{table.margin + c + 1}" for c in range(table.width))
    columns = {
        name: table.column(c).gather(rows) for c, name in enumerate(names) if c != people.ids
    }
    return replace(
        with_graph(network, attributes=pl.DataFrame(columns) if columns else None),
        notes=tuple(notes),
    )


def located(roster: Roster, labels: pl.Series) -> Ints:
    """Each label's place in the roster, as written or else with both cleaned; -1 if absent."""
    places = roster.find(labels.cast(pl.String))
    if (absent := np.flatnonzero(places < 0)).size:
        tidy = cleaned(roster.labels)
        distinct = np.flatnonzero(tidy.is_unique().to_numpy())
        again = Roster(tidy.gather(distinct)).find(cleaned(labels).gather(absent))
        places[absent] = np.append(distinct, -1)[again]
    return places


def id_position(table: Table, roster: Roster, wanted: Column | None) -> int:
    """The column that is called id, or else the one that names most of the network's people."""
    if wanted is not None:
        return table.find(wanted, "--id-column")
    keys = [key_of(name) for name in table.header or ()]
    if "id" in keys:
        return table.only([c for c, key in enumerate(keys) if key == "id"], "--id-column")
    candidates = [c for c in range(min(table.width, 30)) if not keys or keys[c] not in _KNOWN]
    if not candidates:
        raise table.error(
            "there is no column of ids. Add one called id, or name it with --id-column."
        )
    named = [c for c in candidates if keys and keys[c] in _ID_NAMES]
    matches = {
        c: len(set(located(roster, id_column(table, c).drop_nulls()).tolist()) - {-1})
        for c in candidates
    }
    position = max(candidates, key=lambda c: (matches[c], c in named))
    rivals = [
        c
        for c in candidates
        if matches[c] == matches[position] > 0 and (c in named) == (position in named)
    ]
    if len(rivals) > 1 and not id_column(table, rivals[0]).equals(id_column(table, rivals[1])):
        table.only(rivals, "--id-column")
    if table.width > 1:
        table.notes.append(f"Took {table.name(position)} of {table.source} as the id.")
    return position


def join_people(
    network: Network, source: Any, wanted: Column | None, also_used: list[str], notes: list[str]
) -> tuple[Network, People]:
    """Match a people table to the network, which gains those who have no contacts."""
    roster = graph_of(network).roster
    table = people_table(source, graph_of(network).reading, notes)
    if len(table) == 0:
        raise table.error("the people table has no rows. Check the export that made it.")
    position = id_position(table, roster, wanted)
    raw = id_column(table, position)
    labels = cleaned(raw)
    check_ids(table, [position], labels)
    if (row := first_true(labels.is_null() | (labels == ""))) is not None:
        raise table.error(
            f"the row has no id in {table.name(position)}. Give it one or delete it.", row
        )
    places = located(roster, raw)
    if network.people and places.max() < 0:
        raise table.error(
            f"none of the ids in {table.name(position)} ({some(labels.head(3).to_list())}) is "
            f"among the contacts ({some(roster.labels.head(3).to_list())}). Check the "
            "file, or give --id-column."
        )
    firsts = labels.is_first_distinct().to_numpy()
    newcomers = np.flatnonzero((places < 0) & firsts)
    objects = raw.gather(newcomers).to_list() if roster.objects is not None else None
    known, network = network.people, including(network, Roster(labels.gather(newcomers), objects))
    rows = np.full(network.people, -1)
    rows[places[(places >= 0) & firsts]] = np.flatnonzero((places >= 0) & firsts)
    rows[known:] = newcomers
    people = People(table, rows, position)
    if not firsts.all():
        _check_repeats(people, labels, also_used)
    for who, words_ in (
        (
            np.flatnonzero(rows < 0),
            "in the contacts but not in the people table, and take the defaults",
        ),
        (
            np.arange(known, network.people),
            "in the people table but missing from the contacts, and are kept with none",
        ),
    ):
        if len(who):
            named = some(list(graph_of(network).roster.at(who[:5])), len(who))
            notes.append(f"{counted(len(who), 'person is', 'people are')} {words_}: {named}.")
    for name in table.header or ():
        if key_of(name) not in _KNOWN and (
            near := difflib.get_close_matches(key_of(name), _KNOWN, 1, 0.75)
        ):
            notes.append(
                Doubt(
                    f"The column {quoted(name)} is only carried. To use it, call it "
                    f"{_KNOWN[near[0]]}."
                )
            )
    return network, people


def _check_repeats(people: People, labels: pl.Series, also_used: list[str]) -> None:
    """Refuse rows for one person that disagree in a column that is used."""
    table = people.table
    first = (
        pl.DataFrame({"id": labels})
        .with_row_index()
        .select(pl.first("index").over("id"))
        .to_series()
        .to_numpy()
    )
    by_row = replace(people, rows=np.arange(len(table)))
    for name in (*VALUES, "susceptibility", "status", *also_used):
        position = people.position(name)
        if position is None and name.removeprefix("column_").isdecimal():
            position = table.find(name.removeprefix("column_"), "--group-by")
        if position is None:
            continue
        values: Any = table.text(position).fill_null("").to_numpy()
        if name in NUMBERS or name == "status":
            values = (
                by_row.statuses(position).clip(0)
                if name == "status"
                else np.nan_to_num(by_row.numbers(position, name), nan=-1)
            )
        if (row := first_true(values != values[first])) is not None:
            raise table.error(
                f"the id {quoted(labels[row])} is also in {table.unit} "
                f"{table.lines[first[row]]:,}, with another value in {table.name(position)}. Keep "
                "one of the duplicate rows.",
                row,
            )
    repeats = len(table) - labels.n_unique()
    table.notes.append(
        f"Left out {counted(repeats, 'row')} of the people table with a repeated id; the first "
        "counts."
    )
