"""Tables that name units of contact: their costs, or which of them to restrict."""

from typing import Any

import numpy as np
import polars as pl

from vaxnet.errors import Doubt, counted, some
from vaxnet.io.contacts.labels import cleaned, id_column
from vaxnet.io.output import restored
from vaxnet.io.people import People, key_of, small_table
from vaxnet.io.tables.numbers import numbers
from vaxnet.io.tables.table import Table, first_true
from vaxnet.io.units import places_among
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.network import Network
from vaxnet.model.units import PLACE, Units
from vaxnet.spelling import option

NEVER = "never"  # As a cost: the unit must stay open.


def costs_in(source: Any, units: Units, network: Network, notes: list[str]) -> Floats:
    """Each unit's cost by a table, or else its own."""
    table, places = _listed(source, units, network, "costs", notes)
    if (column := People(table, places, None).position("cost")) is None:
        raise table.error("there is no column called cost. Add one.")
    never = (table.text(column).str.to_lowercase() == NEVER).fill_null(False).to_numpy()
    given = np.full(len(table), np.inf)
    given[~never] = numbers(table.rows(np.flatnonzero(~never)), column, "cost", required=True)
    cost = units.cost.copy()
    cost[places[places >= 0]] = given[places >= 0]
    if (rest := len(units) - int(np.sum(places >= 0))) and not never.all():
        unlisted = counted(rest, *units.noun)
        notes.append(
            Doubt(
                f"{table.source} gives no cost for {unlisted}, which cost their weight of contact. "
                "If that is another unit than yours, list them all."
            )
        )
    return cost


def restricted_in(source: Any, units: Units, network: Network, notes: list[str]) -> Floats:
    """A dose for each unit, from a plan's table or a list of those to restrict."""
    table, places = _listed(source, units, network, "plan", notes)
    by_row = People(table, np.arange(len(table)), None)
    column = by_row.position("restricted")
    given = (
        np.ones(len(table))
        if column is None
        else np.nan_to_num(by_row.numbers(column, "restricted"))
    )
    if (row := first_true(given % 1 > 0)) is not None:
        raise table.error("a unit is restricted or it is not. Write 1 or 0.", row)
    dose = np.zeros(len(units))
    dose[places[places >= 0]] = given[places >= 0]
    return dose


def _listed(
    source: Any, units: Units, network: Network, parameter: str, notes: list[str]
) -> tuple[Table, Ints]:
    """A table with a row a unit, and each row's place among the units."""
    table = small_table(source, parameter, ("from", PLACE, units.by), notes)
    header = [key_of(name) for name in table.header or ()]
    wanted = units.keys.columns
    if wanted == [PLACE] and PLACE not in header and key_of(units.by) in header:
        header[header.index(key_of(units.by))] = PLACE
    if not set(wanted) <= set(header):
        raise table.error(
            f"each {units.noun[0]} is named by {' and '.join(wanted)}. Call the columns so."
        )
    cells = {name: cleaned(id_column(table, header.index(name)).cast(pl.String)) for name in wanted}
    written, plain = (
        places_among(
            units,
            pl.DataFrame({name: tidy(own) for name, own in cells.items()}),
            one_way=network.directed,
        )
        for tidy in (pl.Series, restored)
    )
    places = np.where(written >= 0, written, plain)
    repeated = ~pl.Series(places).is_first_distinct().to_numpy() & (places >= 0)
    if (row := first_true(repeated)) is not None:
        raise table.error(f"this {units.noun[0]} is listed twice. Keep one row.", row)
    if len(strange := np.flatnonzero(places < 0)):
        named = some(
            [" - ".join(str(own[int(row)]) for own in cells.values()) for row in strange[:5]],
            len(strange),
        )
        if len(strange) == len(table):
            like = some([" - ".join(row) for row in units.keys.head(3).rows()])
            raise table.error(
                f"none of these ({named}) is among the contacts, which have {like}. Check "
                f"{option('by')}."
            )
        table.warn(
            f"In {table.source}, these have no contact and were left out: {named}. Check how they "
            "are spelled."
        )
    return table, places
