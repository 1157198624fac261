"""Matching the rows of a table to the people of a network, by their ids."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet.errors import counted, quoted, some
from vaxnet.io.contacts.labels import check_ids, cleaned, id_column
from vaxnet.io.people import ID_NAMES, KNOWN, NUMBERS, People, key_of, people_table
from vaxnet.io.source.archives import Source
from vaxnet.io.tables.selection import selected
from vaxnet.io.tables.table import Table, first_true
from vaxnet.linalg.kernel import Ints
from vaxnet.model.network import Column, Network, graph_of, including, with_graph
from vaxnet.model.plan import TABLE_COLUMNS
from vaxnet.model.quantities import OWN_VALUES, PAPER_VALUES
from vaxnet.model.roster import Roster
from vaxnet.spelling import option


def with_people(network: Network, source: Source) -> Network:
    """The network with the table of people that its archive holds, as node attributes."""
    notes = [*network.notes, f"Took {source.name} as the people."]
    network, people = join_people(network, source, None, [], notes)
    rows = pl.Series(people.rows).replace(-1, None)
    table = people.table
    names = table.header or tuple(f"column_{table.margin + c + 1}" for c in range(table.width))
    kept = (c for c in range(len(names)) if c != people.ids)
    columns = {names[c]: table.column(c).gather(rows) for c in kept}
    attributes = pl.DataFrame(columns) if columns else None
    return replace(with_graph(network, attributes=attributes), notes=tuple(notes))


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
        return table.find(wanted, "id_column")
    keys = [key_of(name) for name in table.header or ()]
    if "id" in keys:
        return table.only([c for c, key in enumerate(keys) if key == "id"], "id_column")
    candidates = [c for c in range(min(table.width, 30)) if not keys or keys[c] not in KNOWN]
    if not candidates:
        remedy = f"Add one called id, or name it with {option('id_column')}."
        raise table.error(f"there is no column of ids. {remedy}")
    named = [c for c in candidates if keys and keys[c] in ID_NAMES]
    ids = {c: id_column(table, c).drop_nulls() for c in candidates}
    matches = {c: len(set(located(roster, ids[c]).tolist()) - {-1}) for c in candidates}
    position = max(candidates, key=lambda c: (matches[c], c in named))
    tied = (c for c in candidates if matches[c] == matches[position] > 0)
    rivals = [c for c in tied if (c in named) == (position in named)]
    if len(rivals) > 1 and not id_column(table, rivals[0]).equals(id_column(table, rivals[1])):
        table.only(rivals, "id_column")
    if table.width > 1:
        table.notes.append(f"Took {table.name(position)} of {table.source} as the id.")
    return position


def join_people(
    network: Network, source: Any, wanted: Column | None, also_used: list[str], notes: list[str]
) -> tuple[Network, People]:
    """Match a people table to the network, which gains those who have no contacts."""
    roster = graph_of(network).roster
    table = people_table(source, reading := graph_of(network).reading, notes)
    table = selected(table, reading.where)
    if len(table) == 0:
        raise table.error("the people table has no rows. Check the export that made it.")
    position = id_position(table, roster, wanted)
    raw = id_column(table, position)
    labels = cleaned(raw)
    check_ids(table, [position], labels)
    if (row := first_true(labels.is_null() | (labels == ""))) is not None:
        column = table.name(position)
        raise table.error(f"the row has no id in {column}. Give it one or delete it.", row)
    places = located(roster, raw)
    if network.people and places.max() < 0:
        raise table.error(
            f"none of the ids in {table.name(position)} ({some(labels.head(3).to_list())}) is "
            f"among the contacts ({some(roster.labels.head(3).to_list())}). Check the "
            f"file, or give {option('id_column')}."
        )
    firsts = labels.is_first_distinct().to_numpy()
    newcomers = np.flatnonzero((places < 0) & firsts)
    objects = raw.gather(newcomers).to_list() if roster.objects is not None else None
    known = network.people
    network = including(network, Roster(labels.gather(newcomers), objects))
    rows = np.full(network.people, -1)
    rows[places[(places >= 0) & firsts]] = np.flatnonzero((places >= 0) & firsts)
    rows[known:] = newcomers
    people = _without_outputs(People(table, rows, position))
    if not firsts.all():
        _check_repeats(people, labels, also_used)
    unlisted, unmet = np.flatnonzero(rows < 0), np.arange(known, network.people)
    for who, words_ in (
        (unlisted, "in the contacts but not in the people table, and take the defaults"),
        (unmet, "in the people table but missing from the contacts, and are kept with none"),
    ):
        if len(who):
            named = some(list(graph_of(network).roster.at(who[:5])), len(who))
            notes.append(f"{counted(len(who), 'person is', 'people are')} {words_}: {named}.")
    return network, people


def _without_outputs(people: People) -> People:
    """In a plan's own table, the cost is what was spent and the infection rate is after a dose."""
    outputs = {name: people.position(name) for name in TABLE_COLUMNS[1:]}
    if outputs["dose"] is None or outputs["priority"] is None:
        return people
    table = people.table
    if outputs["cost"] is not None:
        dose, cost = (table.text(outputs[k] or 0).str.contains("[1-9]") for k in ("dose", "cost"))
        if (cost & ~dose).any():  # Someone with no dose has a cost, so these are prices.
            del outputs["cost"]
    names = [name for name in ("cost", "infection_rate") if outputs.get(name) is not None]
    if not names:
        return people
    table.warn(
        f"{table.source} is a plan's own table, so its {' and '.join(names)} are results, and "
        "were left out. If people differ in such values, give the people file that the plan "
        "was made from."
    )
    return replace(people, left_out={c for c in outputs.values() if c is not None})


def _check_repeats(people: People, labels: pl.Series, also_used: list[str]) -> None:
    """Refuse rows for one person that disagree in a column that is used."""
    table = people.table
    indexed = pl.DataFrame({"id": labels}).with_row_index()
    first = indexed.select(pl.first("index").over("id")).to_series().to_numpy()
    by_row = replace(people, rows=np.arange(len(table)))
    for name in (*PAPER_VALUES, *OWN_VALUES, "susceptibility", "status", "vaccinated", *also_used):
        position = people.position(name)
        if position is None and name.removeprefix("column_").isdecimal():
            position = table.find(name.removeprefix("column_"), "group_by")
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
