"""Contacts from a table: a list of pairs, a log, or an adjacency matrix."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse

from vaxnet.errors import InputError, counted, quoted, some
from vaxnet.io.contacts.labels import cleaned, factorised, id_column
from vaxnet.io.contacts.layout import KONECT, Layout, find_layout
from vaxnet.io.contacts.records import Contacts, with_directions
from vaxnet.io.tables import vocabulary
from vaxnet.io.tables.numbers import numbers
from vaxnet.io.tables.table import Table, first_true, is_clock, is_day, is_number, words
from vaxnet.linalg.assemble import ROUNDING
from vaxnet.model.network import Reading
from vaxnet.model.roster import Roster, numbers_as_labels

_WIDEST_LIST = 5  # A square of numbers up to this size is a matrix only if its diagonal is empty.


def table_contacts(table: Table, reading: Reading, *, keep_types: bool = False) -> Contacts:
    """`keep_types` is for a caller's own frame, whose integer ids must stay integers."""
    if not reading.chooses_columns and (matrix := _as_matrix(table)):
        return matrix
    layout = find_layout(table, reading)
    for line, fields in table.short:
        if fields <= max(layout.source, layout.target):
            raise InputError(
                f"{table.source}, line {line:,}: the row has {counted(fields, 'field')} where the "
                f"table has {table.width}, so it does not name two people. Complete the row or "
                "delete it."
            )
    konect = KONECT.match(table.comments[0]) if table.comments else None
    if konect and konect[1] == "bip":
        table.notes.append("The two sides are numbered apart, so their ids begin with 'a' and 'b'.")
        sides = (
            ("a" + pl.nth(layout.source).cast(pl.String)),
            ("b" + pl.nth(layout.target).cast(pl.String)),
        )
        named = (
            side.alias(table.cells.columns[c])
            for side, c in zip(sides, (layout.source, layout.target), strict=True)
        )
        table = replace(table, cells=table.cells.with_columns(named))
    people, (sources, targets) = factorised(table, (layout.source, layout.target))
    if len(sources) and min(sources.min(), targets.min()) < 0:
        if (row := first_true((sources < 0) & (targets < 0))) is not None and any(
            table.cells.row(row)
        ):
            raise table.error(
                "the row has values but names nobody. Give it two ids or delete it.", row
            )
        whole = (sources >= 0) & (targets >= 0)
        if len(whole) > 1 and not whole.any():
            empty = layout.source if sources.max() < 0 else layout.target
            raise table.error(
                f"no row names two people: {table.name(empty)} is empty. Check the export that "
                "made it."
            )
        table.notes.append(
            f"{counted(int(np.sum(~whole)), 'row')}, from {table.unit} "
            f"{table.lines[~whole][0]:,}, named only one person, who is kept without a contact."
        )
        table, sources, targets = table.rows(np.flatnonzero(whole)), sources[whole], targets[whole]
    weights = None
    if layout.weight is not None and not reading.unweighted:
        weights = numbers(table, layout.weight, "weight", required=True)
    objects = people.to_list() if keep_types and people.dtype.is_integer() else None
    contacts = Contacts(
        table.source,
        Roster(people.cast(pl.String), objects),
        sources,
        targets,
        weights,
        timed=layout.time is not None,
        times=None if layout.time is None else _time_column(table, layout.time),
        directed=konect[1] == "asym" if konect else None,
    )
    if (
        reading.directed is None
        and any("directed" in words(line) for line in table.comments[:1])
        and not konect
    ):
        table.notes.append(
            "A comment says 'directed', but a list is read as undirected unless --directed is "
            "given."
        )
    return _with_gephi_types(table, layout, contacts)


def _time_column(table: Table, position: int) -> Table:
    """The times alone. A day and a time of day in two columns are joined."""
    clocks = [c for c in range(min(table.width, 30)) if table.holds(c, is_clock)]
    days = [c for c in range(min(table.width, 30)) if table.holds(c, is_day)]
    cells = table.column(position)
    if len(days) == 1 and clocks and position in (*days, *clocks):
        clock = position if position in clocks else clocks[0]
        cells = table.column(days[0]) + " " + table.column(clock).fill_null("0:00")
    header = table.header and (table.header[position],)
    return replace(table, cells=cells.to_frame(), header=header, margin=table.margin + position)


def _with_gephi_types(table: Table, layout: Layout, contacts: Contacts) -> Contacts:
    for position, name in enumerate(table.header or ()):
        if words(name) == ("type",) and position not in vars(layout).values() and len(table):
            kinds = table.text(position).str.to_lowercase()
            if kinds.is_in(["directed", "undirected", "mutual"]).all() and kinds.null_count() < len(
                kinds
            ):
                table.notes.append(f"Took each contact's direction from {table.name(position)}.")
                return with_directions(
                    contacts, (kinds == "directed").fill_null(False).to_numpy(), False
                )
    return contacts


def _as_matrix(table: Table) -> Contacts | None:
    """The table as an adjacency matrix, if it is square and its labels agree."""
    header, width, height = table.header, table.width, len(table)
    if header and width <= _WIDEST_LIST and vocabulary.names_contacts(list(header)):
        return None
    if (
        header
        and any(map(vocabulary.is_weight, header))
        and vocabulary.names_contacts(list(header))
    ):
        return None
    if (
        header is None
        and height == width > 3
        and _labels_match(table.rows(slice(1, None)), table.cells.row(0)[1:])
    ):
        names = tuple("" if cell is None else str(cell) for cell in table.cells.row(0))
        return _as_matrix(replace(table.rows(slice(1, None)), header=names))
    if (
        header is None
        and height == width + 1 > _WIDEST_LIST
        and len(set(table.cells.row(0))) == width
    ):
        return _as_matrix(
            replace(table.rows(slice(1, None)), header=tuple(map(str, table.cells.row(0))))
        )
    labelled = width == height + 1 and (
        _labels_match(table, header[1:]) if header else _has_row_labels(table)
    )
    if not labelled and (width != height or width < 3):
        if width > 4 * _WIDEST_LIST and all(
            map(is_number, table.sample(width - 1) + table.sample(1))
        ):
            raise table.error(
                f"this looks like a matrix, but it has {height:,} rows and {width:,} columns, or "
                "its row and column labels differ. Make them match, or name the ids with "
                "--from-column and --to-column."
            )
        return None
    first = int(labelled)
    if not labelled and not all(
        is_number(cell) for c in range(min(width, 3)) for cell in table.sample(c, 3)
    ):
        return None
    if (
        not labelled
        and width <= _WIDEST_LIST
        and any(_is_filled(table.cells[c, c]) for c in range(width))
    ):
        return None
    if table.short:
        raise InputError(
            f"{table.source}, line {table.short[0][0]:,}: this row of the matrix is too short. "
            "Complete it."
        )
    rows = cleaned(id_column(table, 0)) if labelled else None
    labels = cleaned(pl.Series(header[first:])) if header else rows
    labels = numbers_as_labels(height) if labels is None else labels
    if labels.n_unique() < height:
        raise table.error(
            "the matrix repeats the labels "
            f"{some(labels.filter(labels.is_duplicated()).unique().to_list())}. Make them "
            "distinct."
        )
    values = np.column_stack(
        [numbers(table, c, "weight", required=False) for c in range(first, width)]
    )
    if rows is not None:
        values = values[Roster(rows).find(labels)]
    # An empty triangle is the other one's mirror; any other empty cell is no contact.
    blank = np.isnan(values)
    if any(np.all(np.triu(side, 1) == np.triu(np.ones_like(side), 1)) for side in (blank, blank.T)):
        values = np.where(blank, values.T, values)
    table.notes.append(
        "Read as an adjacency matrix"
        + (", with people numbered from 1." if header is None and rows is None else ".")
    )
    return matrix_contacts(
        sparse.csr_array(np.nan_to_num(values)), table.source, Roster(labels), table.notes
    )


def _is_filled(cell: object) -> bool:
    return cell is not None and bool(str(cell).strip("0.,"))


def _labels_match(table: Table, names: tuple[object, ...]) -> bool:
    labels = set(cleaned(id_column(table, 0)).to_list())
    return len(labels) == len(names) > 1 and labels == set(
        cleaned(pl.Series(list(map(str, names)))).to_list()
    )


def _has_row_labels(table: Table) -> bool:
    numeric = all(map(is_number, table.sample(1) + table.sample(table.width - 1)))
    return len(table) >= 3 and numeric and not any(map(is_number, table.sample(0)))


def matrix_contacts(matrix: Any, source: str, roster: Roster, notes: list[str]) -> Contacts:
    """Entry [i, j] is how strongly i can infect j. If that is symmetric, it is undirected."""
    matrix = sparse.csr_array(matrix, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    entries = matrix.tocoo()
    if (bad := first_true(~((entries.data >= 0) & (entries.data < np.inf)))) is not None:
        people: tuple[Hashable, ...] = roster.at(np.array([entries.row[bad], entries.col[bad]]))
        raise InputError(
            f"{source}: the entry in row {quoted(people[0])}, column {quoted(people[1])} is "
            f"{entries.data[bad]}, but a weight must be a finite number, 0 or more. Correct it, "
            "or use 0 for no contact."
        )
    directed = not _is_symmetric(matrix)
    weights = None if np.all(entries.data == 1) else entries.data
    contacts = Contacts(source, roster, entries.row, entries.col, weights, directed=directed)
    if directed:
        notes.append("The matrix is not symmetric, so it is directed: a row can infect a column.")
    return contacts if directed else contacts.part(entries.row <= entries.col)


def _is_symmetric(matrix: Any) -> bool:
    """Whether a canonical SciPy matrix equals its transpose, but for rounding."""
    mirror = matrix.T.tocsr()
    return bool(
        np.array_equal(matrix.indptr, mirror.indptr)
        and np.array_equal(matrix.indices, mirror.indices)
        and np.allclose(matrix.data, mirror.data, rtol=ROUNDING, atol=0)
    )
