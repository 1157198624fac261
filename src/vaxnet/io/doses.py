"""Somebody's own list of ids, or a plan's table, as a dose for each of a network's people."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import polars as pl

from vaxnet.errors import InputError, counted, quoted, some
from vaxnet.io.delimited import WHOLE_LINES, Delimited
from vaxnet.io.encoding import as_utf8
from vaxnet.io.grid import find_table
from vaxnet.io.labels import id_column
from vaxnet.io.output import restored
from vaxnet.io.people import People, id_position, key_of, located, names_people
from vaxnet.io.source import Source
from vaxnet.io.table import Table, first_true
from vaxnet.io.tables import is_binary_table, is_frame, read_table, series_of, table_of
from vaxnet.linalg.kernel import Floats
from vaxnet.model.network import Network, Reading


def doses_of(listed: Any, network: Network, notes: list[str]) -> Floats:
    """From a file, a data frame, a mapping of id to dose, or ids, which each get a whole dose."""
    table = _table(listed, network, notes)
    dose = np.zeros(network.people)
    if len(table) == 0:
        return dose
    position = id_position(table, network._roster, None)
    labels = id_column(table, position).cast(pl.String)
    if (row := first_true(labels.is_null())) is not None:
        raise table.error("the row has no id. Give it one or delete it.", row)
    places = located(network._roster, labels)
    if isinstance(listed, Source) and not is_binary_table(listed):
        unguarded = located(network._roster, restored(labels))
        places = np.where(unguarded >= 0, unguarded, places)
    if places.max() < 0:
        raise table.error(
            f"none of the ids ({some(labels.head(3).to_list())}) is among the contacts "
            f"({some(network._roster.labels.head(3).to_list())}). Check that the files belong "
            "together."
        )
    by_row = People(table, np.arange(len(table)), position)
    column = by_row.position("dose")
    given = np.ones(len(table)) if column is None else np.nan_to_num(by_row.numbers(column, "dose"))
    known = places >= 0
    dose[places[known]] = given[known]
    if (row := first_true(known & (dose[places] != given))) is not None:
        raise table.error(
            f"the id {quoted(labels[row])} is listed again with another dose. Keep one.", row
        )
    if strangers := labels.filter(~known & (given > 0)).unique(maintain_order=True).to_list():
        notes.append(
            f"{counted(len(strangers), 'id')} on the list, unknown in these contacts, had no "
            f"effect and no cost: {some(strangers)}."
        )
    return dose


def _table(listed: Any, network: Network, notes: list[str]) -> Table:
    if isinstance(listed, Source):
        return _file_table(listed, network, notes)
    if is_frame(listed):
        return table_of(listed, "the table of doses", notes)
    if not isinstance(listed, Iterable):
        raise InputError(
            f"A {type(listed).__name__} is no plan. Give a Plan, a path, ids, or a mapping of id "
            "to dose."
        )
    columns = {"id": pl.Series([str(person) for person in listed], dtype=pl.String)}
    if isinstance(listed, Mapping):
        columns["dose"] = series_of([float(dose) for dose in listed.values()])
    return table_of(pl.DataFrame(columns), "the list of ids", notes)


def _file_table(source: Source, network: Network, notes: list[str]) -> Table:
    """A list of whole lines, if that is what names the network's people; else any table."""
    reading = Reading(encoding=network._reading.encoding)
    if is_binary_table(source):
        table = read_table(source, names_people, reading, notes)
    else:
        text = as_utf8(source, reading.encoding, notes)
        lines = pl.Series(text.data[:20_000].decode(errors="ignore").split("\n")).str.strip_chars()
        whole = np.sum(located(network._roster, lines) >= 0) >= max(1, (lines != "").sum() / 2)
        grid = Delimited(text, WHOLE_LINES if whole else None)
        table = find_table(grid, names_people, False if whole else None, notes)
    # Ids side by side on one line.
    if table.header is None and len(table) == 1 and table.width > 1:
        cells = [str(cell) for cell in table.cells.row(0) if cell is not None]
        return table_of(pl.DataFrame({"id": cells}), table.source, notes)
    if table.header is None and table.width == 1 and key_of(str(table.column(0)[0])) == "id":
        return table.rows(slice(1, None))
    return table
