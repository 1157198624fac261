"""The first rows of a file, with the role that each column is taken to have."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import polars as pl

from vaxnet.errors import InputError
from vaxnet.io.contacts.layout import STAYS, Layout, typed
from vaxnet.io.contacts.meaning import layout_in
from vaxnet.io.groups.matrix import matrix_table, read_matrix
from vaxnet.io.groups.sizes import read_sizes, sizes_table
from vaxnet.io.joining import id_position
from vaxnet.io.networks import opened_contacts
from vaxnet.io.people import KNOWN, key_of, people_table
from vaxnet.io.roles import ANOTHER, MEASURED, ROLES
from vaxnet.io.source.files import PathLike, load
from vaxnet.io.tables.table import Table, is_text
from vaxnet.model.network import Network, Reading, graph_of

_ROWS, _COLUMNS, _LETTERS = 6, 40, 40


@dataclass(frozen=True)
class Glimpse:
    """A column's role is the parameter that would name it, a quantity of the model, or empty.

    `called` is how an option names each column.
    """

    names: list[str]
    called: list[str]
    roles: list[str]
    rows: list[list[str]]
    total: int
    width: int


def of_contacts(path: PathLike, reading: Reading) -> Glimpse | None:
    """None for a graph file. If no reading is found, the roles are those that were asked for."""
    table = opened_contacts(load(path, protect=True, member=reading.member), reading, [])
    if not isinstance(table, Table):
        return None
    roles = _asked(
        table, {name: getattr(reading, name) for name in ROLES["contacts"] if name != ANOTHER}
    )
    with suppress(InputError):
        roles = _roles_in(layout) if (layout := layout_in(table, reading)) else roles
    return _glimpse(table, roles)


def of_people(
    path: PathLike, reading: Reading, ids: str | None, network: Network | None
) -> Glimpse:
    table = people_table(path, reading, [])
    roles = _quantities(table) | _asked(table, {"id_column": ids})
    if network is not None:
        with suppress(InputError):
            roles[id_position(table, graph_of(network).roster, ids)] = "id_column"
    return _glimpse(table, roles)


def of_matrix(path: PathLike, reading: Reading) -> Glimpse:
    return _glimpse(matrix_table(path, reading, []), {})


def of_sizes(path: PathLike, reading: Reading, ids: str | None, matrix: PathLike) -> Glimpse:
    table = sizes_table(path, reading, [])
    asked = {"id_column": ids, "size_column": reading.size_column}
    roles = _quantities(table) | _asked(table, asked)
    with suppress(InputError):
        taken = read_sizes(path, read_matrix(matrix, reading, []), reading, [], ids).rows
        for column in taken.left_out if taken.table.header == table.header else ():
            counts = not table.holds(column, is_text)
            roles[column] = "id_column" if column == taken.ids else "size_column" * counts
    return _glimpse(table, roles)


def _quantities(table: Table) -> dict[int, str]:
    keys = map(key_of, table.header or ())
    known = KNOWN | {"barred": "barred"}
    return {column: known[key] for column, key in enumerate(keys) if key in known}


def _asked(table: Table, columns: Mapping[str, object]) -> dict[int, str]:
    roles = {}
    for role, wanted in columns.items():
        for place, person in enumerate(str(wanted or "").split(",")):
            for name in filter(None, person.split("+")):
                with suppress(InputError):
                    roles[table.find(name, role)] = ANOTHER if place else role
    return roles


def _roles_in(layout: Layout) -> dict[int, str]:
    second = "place_column" if layout.kind == STAYS else "to_column"
    roles = dict.fromkeys(layout.ids, ANOTHER)
    roles |= dict.fromkeys(layout.sources[0], "from_column") | dict.fromkeys(
        layout.targets[0], second
    )
    measured = zip((layout.weight, layout.time, layout.end), MEASURED, strict=True)
    roles |= {column: role for column, role in measured if column is not None}
    return roles | ({} if layout.event is None else {layout.event: "event"})


def _glimpse(table: Table, roles: dict[int, str]) -> Glimpse:
    columns = range(min(table.width, _COLUMNS))
    cells = table.cells[:_ROWS, : len(columns)].cast(pl.String).fill_null("")
    return Glimpse(
        names=[(table.header and table.header[c]) or table.name(c) for c in columns],
        called=[typed(table, ((c,),)) for c in columns],
        roles=[roles.get(c, "") for c in columns],
        rows=[[cell[:_LETTERS] for cell in row] for row in cells.rows()],
        total=len(table),
        width=table.width,
    )
