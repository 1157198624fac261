"""The people table: a file, a data frame, or a graph's node attributes."""

import difflib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet.errors import InputError, bad, quoted, some
from vaxnet.io.contacts.labels import tidied
from vaxnet.io.source.archives import PEOPLE, Source
from vaxnet.io.source.files import is_file, load
from vaxnet.io.tables.numbers import numbers
from vaxnet.io.tables.opening import is_frame, read_table, table_of
from vaxnet.io.tables.table import Table, first_true, is_number, words
from vaxnet.io.tables.vocabulary import is_placeholder
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.network import Network, Reading, graph_of
from vaxnet.model.plan import TABLE_COLUMNS
from vaxnet.model.population import ELIGIBLE, INELIGIBLE, STATUSES, VACCINATED
from vaxnet.model.quantities import PERSON_VALUES, POSITIVE, SHARES

NUMBERS = (*PERSON_VALUES, "susceptibility", "vaccinated", "infectious_period", "delay")
ANSWERED = ("immune", "vaccinated", "restricted")  # These may be yes or no.
STATED = (*STATUSES, "immune")
IMMUNE = STATED.index("immune")
ID_NAMES = (
    "id", "personid", "nodeid", "patientid", "userid", "participantid", "person", "node",
    "identifier", "index", "name",
)  # fmt: skip
_STATUSES = {
    **dict.fromkeys(("eligible", "unvaccinated", "notvaccinated", "susceptible", "none"), ELIGIBLE),
    **dict.fromkeys(("vaccinated", "alreadyvaccinated"), VACCINATED),
    **dict.fromkeys(("ineligible", "noteligible"), INELIGIBLE),
    "immune": IMMUNE,
}
_ANSWERS = {
    **dict.fromkeys(("yes", "y", "true", "t", "x", "positive", "ja", "oui", "si", *ANSWERED), 1.0),
    **dict.fromkeys(("no", "n", "false", "f", "negative", "nein", "non", "susceptible"), 0.0),
    **dict.fromkeys(("notimmune", "nonimmune", "notvaccinated", "unvaccinated"), 0.0),
}
_OTHER_NAMES = {"immune": "seroprevalence"}


def key_of(name: str) -> str:
    return "".join(words(name))


KNOWN = {key_of(name): name for name in (*NUMBERS, *_OTHER_NAMES.values(), "status", "dose")}


def as_answer(cell: Any) -> Any:
    """Yes as 1 and no as 0. Anything else stays as it is."""
    return _ANSWERS.get(key_of(cell), cell) if isinstance(cell, str) else cell


def names_people(cells: list[str]) -> bool:
    """Whether a row is a header. A word such as "person" may be a role, unless it comes first."""
    keys = [key_of(cell) for cell in cells if cell]
    if "id" in keys:
        return True
    return not any(map(is_number, cells)) and bool({*keys[:1]} & {*ID_NAMES} or {*keys} & {*KNOWN})


@dataclass(frozen=True)
class People:
    """A table, and the row in it of each of the network's people (-1 for none)."""

    table: Table
    rows: Ints
    ids: int | None
    left_out: Collection[int] = ()

    def position(self, name: str) -> int | None:
        keys = {key_of(name), _OTHER_NAMES.get(name)}
        named = (c for c, own in enumerate(self.table.header or ()) if key_of(own) in keys)
        places = [c for c in named if c != self.ids and c not in self.left_out]
        if len(places) > 1:
            alike = f" or {quoted(_OTHER_NAMES[name])}" if name in _OTHER_NAMES else ""
            raise self.table.error(
                f"{len(places)} columns are called {quoted(name)}{alike}. Keep one."
            )
        return places[0] if places else None

    def numbers(self, position: int, what: str) -> Floats:
        """A column by person, NaN where it gives nothing."""
        table = _answered(self.table, position, what) if what in ANSWERED else self.table
        values = numbers(table, position, what.replace("_", " "), required=False)
        if what in (*SHARES, "dose", "restricted"):
            if "%" in (table.header or ("",) * table.width)[position]:
                signed = table.text(position).str.ends_with("%").fill_null(False).to_numpy()
                if 0 < np.nanmax(values[~signed], initial=0) <= 1:
                    cause = "is in per cent, so its values are all 1% or less"
                    table.warn(
                        f"The {what} in {table.name(position)} {cause}. If they are shares, "
                        "take the % out of its name."
                    )
                values /= np.where(signed, 1, 100)
            remedy = "is above 1. Write it as a share, such as 0.8, or as 80%."
            if what in ANSWERED:
                remedy = "is above 1. Write yes or no, or for a chance or a group, 0.3 or 30%."
            subject = "value" if what in ANSWERED else what
            _refuse(table, position, values > 1, f"the {subject} {{}} {remedy}")
        if what in POSITIVE:
            fault = (
                f"the {what.replace('_', ' ')} {{}} must be above 0. Correct it, or leave it empty."
            )
            _refuse(table, position, values == 0, fault)
        return np.append(values, np.nan)[self.rows]

    def statuses(self, position: int) -> Ints:
        """The status column by person, -1 where it gives nothing."""
        text = self.table.text(position).replace("NA", None)
        distinct = text.drop_nulls().unique().to_list()
        codes = {cell: _STATUSES.get(key_of(cell), -2) for cell in distinct}
        values = text.replace_strict(codes, default=-1, return_dtype=pl.Int8).to_numpy()
        near = (difflib.get_close_matches(key_of(c), _STATUSES, 1, 0.8) for c in codes)
        if self.ids is None and not any(near):
            self.table.notes.append(
                "The node attribute 'status' does not speak of vaccination, and is only carried."
            )
            values = np.full(len(values), -1)
        remedy = "Use vaccinated, immune, ineligible or an empty cell, or rename the column."
        _refuse(self.table, position, values == -2, f"the status {{}} is not known. {remedy}")
        return np.append(values, -1)[self.rows].astype(np.int8)

    def carried(self, used: set[int]) -> dict[str, pl.Series]:
        """The columns that go on into a plan's table, under names that do not clash there."""
        columns: dict[str, pl.Series] = {}
        rows = pl.Series(self.rows).replace(-1, None)
        for position in range(self.table.width):
            if position not in (self.ids, *self.left_out, *used):
                unnamed = f"column_{self.table.margin + position + 1}"
                name = (self.table.header and self.table.header[position]) or unnamed
                while name.casefold() in (*TABLE_COLUMNS, *map(str.casefold, columns)):
                    name += "_given"
                column = self.table.column(position)
                tidy = tidied(column) if column.dtype == pl.String else column
                columns[name] = tidy.gather(rows)
        return columns


def _answered(table: Table, position: int, what: str) -> Table:
    """The table with this column's yes and no as numbers, and its unknowns as empty."""
    text = table.text(position)
    answers = {cell: as_answer(cell) for cell in text.drop_nulls().unique().to_list()}
    strange = [cell for cell, said in answers.items() if said == cell and not is_number(cell)]
    unknown = [cell for cell in strange if is_placeholder(cell)]
    remedy = "Write yes or no, or leave it empty. If it means something else, rename the column."
    faulty = (text.is_in(strange) & ~text.is_in(unknown)).fill_null(False)
    _refuse(table, position, faulty, f"{{}} does not say who is {what}. {remedy}")
    if unknown:
        table.notes.append(f"Took {some(sorted(unknown))} in {table.name(position)} as empty.")
    figures = {cell: f"{said:g}" for cell, said in answers.items() if said != cell}
    column = text.replace(figures | dict.fromkeys(unknown))
    return replace(table, cells=table.cells.with_columns(column))


def _refuse(table: Table, position: int, faulty: Any, message: str) -> None:
    if (row := first_true(faulty)) is not None:
        cell = f"{quoted(table.column(position)[row])} in {table.name(position)}"
        raise table.error(message.replace("{}", cell), row)


def node_attributes(network: Network, notes: list[str]) -> People | None:
    if graph_of(network).attributes is None:
        return None
    table = table_of(graph_of(network).attributes, network.source, notes)
    table = replace(table, unit="node", row_names=graph_of(network).roster.labels)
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


def small_table(source: Any, parameter: str, names: Collection[str], notes: list[str]) -> Table:
    """From a path, a data frame or a list of rows. Its header has one of these `names`."""
    keys = set(map(key_of, names))
    if (
        isinstance(source, list | tuple)
        and source
        and all(isinstance(row, Mapping) for row in source)
    ):
        columns = dict.fromkeys(name for row in source for name in row)
        cells = {
            name: [None if row.get(name) is None else str(row[name]) for row in source]
            for name in columns
        }
        source = pl.DataFrame(cells, schema=dict.fromkeys(map(str, columns), pl.String))
    if is_frame(source):
        return table_of(source, f"the table of {parameter}", notes)
    source = load(source, protect=True) if is_file(source) else source
    if not isinstance(source, Source):
        raise bad(parameter, "must be a path, a data frame, or a list with a mapping for each row.")
    return read_table(source, lambda cells: bool(keys & set(map(key_of, cells))), Reading(), notes)


def _with_index(frame: Any) -> Any:
    """A pandas index as a column. Unnamed integers may be only what sorting or filtering left."""
    keys = [key_of(str(name)) for name in frame.columns]
    index = frame.index
    if "id" in keys:
        return frame
    if all(key in KNOWN for key in keys) or key_of(str(index.name)) in ID_NAMES:
        return frame.rename_axis("id").reset_index()
    leftover = index.name is None and index.dtype.kind in "iu"
    has_ids = any(key in ID_NAMES or key.endswith("id") for key in keys)
    if leftover and (type(index).__name__ == "RangeIndex" or has_ids):
        return frame
    return frame.reset_index(names=index.name or "row label", allow_duplicates=True)
