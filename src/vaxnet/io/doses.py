"""Somebody's own list of ids, or a plan's table: as doses for a network's people, or a ranking."""

from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from vaxnet.errors import Doubt, InputError, counted, numeric, quoted, some
from vaxnet.io.contacts.labels import id_column
from vaxnet.io.joining import id_position, located
from vaxnet.io.output import restored
from vaxnet.io.people import People, key_of, names_people
from vaxnet.io.source.archives import Source
from vaxnet.io.source.encoding import as_utf8
from vaxnet.io.tables.delimited import WHOLE_LINES, Delimited
from vaxnet.io.tables.grid import find_table
from vaxnet.io.tables.opening import is_binary_table, is_frame, read_table, table_of
from vaxnet.io.tables.table import Table, first_true
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.network import Network, Reading, graph_of


class Listed(NamedTuple):
    """`order` is that of the rows. `days` and `measures` read those columns, if there are such."""

    dose: Floats
    order: Ints
    days: Callable[[], Floats] | None = None
    measures: Callable[[], Any] | None = None


def doses_of(listed: Any, network: Network, notes: list[str]) -> Listed:
    """From a file, a data frame, a mapping of id to dose, or ids, which each get a whole dose."""
    table = _table(listed, network, notes)
    dose = np.zeros(network.people)
    if len(table) == 0:
        return Listed(dose, np.empty(0, np.int64))
    position, labels, places = _people_in(table, listed, network)
    by_row = People(table, np.arange(len(table)), position)
    column = by_row.position("dose")
    named = by_row.position("measure") if table.header else None
    given = (
        np.ones(len(table)) if named is None else 1.0 * table.text(named).is_not_null().to_numpy()
    )
    given = given if column is None else np.nan_to_num(by_row.numbers(column, "dose"))
    known = places >= 0
    dose[places[known]] = given[known]
    if (row := first_true(known & (dose[places] != given))) is not None:
        who = quoted(labels[row])
        raise table.error(f"the id {who} is listed again with another dose. Keep one.", row)
    notes += _strangers(labels.filter(~known & (given > 0)), "the list")

    def days() -> Floats:
        day = np.zeros(network.people)
        day[places[known]] = np.nan_to_num(by_row.numbers(dated or 0, "day"))[known]
        return day

    def measures() -> Any:
        names = np.full(network.people, "", object)
        names[places[known]] = restored(table.text(named or 0)).fill_null("").to_numpy()[known]
        return names.astype(str)

    dated = by_row.position("day")
    order = pl.Series(places[known]).unique(maintain_order=True).to_numpy()
    return Listed(dose, order, None if dated is None else days, None if named is None else measures)


def ranking_of(listed: Any, network: Network, notes: list[str]) -> Ints:
    """People in the order of their rows, or of a column called rank or priority."""
    if isinstance(listed, Iterable) and not (isinstance(listed, Source) or is_frame(listed)):
        listed = pl.DataFrame({"id": pl.Series(list(map(str, listed)), dtype=pl.String)})
    table = _table(listed, network, notes)
    if len(table) == 0:
        raise table.error("the ranking is empty. List one id a line, the best first.")
    position, labels, places = _people_in(table, listed, network)
    if (row := first_true(~labels.is_first_distinct())) is not None:
        raise table.error(f"the id {quoted(labels[row])} is ranked twice. Keep one.", row)
    notes += _strangers(labels.filter(places < 0), f"the ranking in {table.source}")
    by_row = People(table, np.arange(len(table)), position)
    ranks = next(
        (c for name in ("rank", "priority") if (c := by_row.position(name)) is not None), None
    )
    if ranks is not None:
        places = places[np.argsort(by_row.numbers(ranks, "rank"), kind="stable")]
    elif _has_unsorted_scores(table, position):
        table.warn(
            f"The rows of {table.source} were taken in their order, and not by their numbers. "
            "Sort them, the best first, or add a column called rank."
        )
    return places[places >= 0]


def _has_unsorted_scores(table: Table, ids: int) -> bool:
    """Whether it has columns of numbers, and is in the order of none."""
    others = (table.text(c).cast(pl.Float64, strict=False) for c in range(table.width) if c != ids)
    scores = [column for column in others if not column.null_count()]
    return bool(scores) and not any(s.is_sorted() or s.is_sorted(descending=True) for s in scores)


def _people_in(table: Table, listed: Any, network: Network) -> tuple[int, pl.Series, Ints]:
    """The column of ids, its cells, and each one's place in the network or -1."""
    roster = graph_of(network).roster
    position = id_position(table, roster, None)
    labels = id_column(table, position).cast(pl.String)
    if (row := first_true(labels.is_null())) is not None:
        raise table.error("the row has no id. Give it one or delete it.", row)
    places = located(roster, labels)
    if isinstance(listed, Source) and not is_binary_table(listed):
        unguarded = located(roster, restored(labels))
        places = np.where(unguarded >= 0, unguarded, places)
    if places.max() < 0:
        raise table.error(
            f"none of the ids ({some(labels.head(3).to_list())}) is among the contacts "
            f"({some(roster.labels.head(3).to_list())}). Check that the files belong together."
        )
    return position, labels, places


def _strangers(labels: pl.Series, where: str) -> list[Doubt]:
    if not (strangers := labels.unique(maintain_order=True).to_list()):
        return []
    return [
        Doubt(
            f"{counted(len(strangers), 'id')} on {where}, unknown in these contacts, had no "
            f"effect and no cost: {some(strangers)}. Check how they are spelled."
        )
    ]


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
    if isinstance(listed, Mapping) and any(isinstance(each, str) for each in listed.values()):
        names = {
            "id": list(map(str, listed)),
            "measure": [each or None for each in listed.values()],
        }
        return table_of(pl.DataFrame(names), "the list of ids", notes)
    if isinstance(listed, Mapping):
        ids, doses = list(listed), list(listed.values())
    elif _are_doses(ids := list(listed), network):
        ids, doses = _owners(listed, ids, network, notes), ids
    else:
        doses = [1] * len(ids)
    columns = {
        "id": pl.Series([str(person) for person in ids], dtype=pl.String),
        "dose": pl.Series([numeric(dose, "plan") for dose in doses], dtype=pl.Float64),
    }
    return table_of(pl.DataFrame(columns), "the list of ids", notes)


def _are_doses(values: list[Any], network: Network) -> bool:
    """Numbers from 0 to 1 are doses, unless they can be a list of different people."""
    if not values or not all(isinstance(v, Real | np.bool_) and 0 <= float(v) <= 1 for v in values):
        return False
    labels = pl.Series([str(value) for value in values])
    if labels.n_unique() < len(values) or isinstance(values[0], bool | np.bool_):
        return True
    return not isinstance(values[0], Integral) and (
        len(values) == network.people or located(graph_of(network).roster, labels).min() < 0
    )


def _owners(listed: Any, doses: list[Any], network: Network, notes: list[str]) -> list[Any]:
    """Whose doses these are: a pandas Series' own index, or else everyone in turn."""
    if hasattr(listed, "iloc") and type(listed.index).__name__ != "RangeIndex":
        return list(listed.index)
    if len(doses) != network.people:
        raise InputError(
            f"These {len(doses):,} numbers look like doses, but there are {network.people:,} "
            "people. Give one for each of network.ids, a mapping of id to dose, or the ids alone."
        )
    if doses[0] > doses[-1] and doses == sorted(doses, reverse=True):
        notes.append(
            Doubt(
                "The doses were taken in the order of network.ids, but they only ever fall, as in "
                "a plan's table. If they come from one, give the plan or the whole table."
            )
        )
    return list(graph_of(network).roster.labels)


def _file_table(source: Source, network: Network, notes: list[str]) -> Table:
    """A list of whole lines, if that is what names the network's people; else any table."""
    reading = Reading(encoding=graph_of(network).reading.encoding)
    if is_binary_table(source):
        table = read_table(source, names_people, reading, notes)
    else:
        text = as_utf8(source, reading.encoding, notes)
        lines = pl.Series(text.data[:20_000].decode(errors="ignore").split("\n")).str.strip_chars()
        known = np.sum(located(graph_of(network).roster, lines) >= 0)
        whole = known >= max(1, (lines != "").sum() / 2)
        grid = Delimited(text, WHOLE_LINES if whole else None)
        table = find_table(grid, names_people, False if whole else None, notes)
    # Ids side by side on one line.
    if table.header is None and len(table) == 1 and table.width > 1:
        cells = [str(cell) for cell in table.cells.row(0) if cell is not None]
        return table_of(pl.DataFrame({"id": cells}), table.source, notes)
    if table.header is None and table.width == 1 and key_of(str(table.column(0)[0])) == "id":
        return table.rows(slice(1, None))
    return table
