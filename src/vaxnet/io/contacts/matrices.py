"""Tables that are matrices: person by person, or person by group."""

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse

from vaxnet.errors import Doubt, InputError, quoted, some
from vaxnet.io.contacts.evidence import profiles
from vaxnet.io.contacts.labels import cleaned, id_column
from vaxnet.io.contacts.records import Contacts, Labels
from vaxnet.io.contacts.stays import shared
from vaxnet.io.tables import vocabulary
from vaxnet.io.tables.numbers import numbers
from vaxnet.io.tables.table import Table, as_r_name, first_true, is_number
from vaxnet.linalg.assemble import ROUNDING
from vaxnet.linalg.kernel import Floats
from vaxnet.model.network import Reading
from vaxnet.model.roster import Roster, numbers_as_labels
from vaxnet.model.units import PLACE
from vaxnet.spelling import option

_WIDEST_LIST = 5  # A square of numbers up to this size is a matrix only if its diagonal is empty.
_BY_GROUP = ("person-by-group", "group-by-person")


def as_matrix(table: Table, reading: Reading) -> Contacts | None:
    """The table's contacts, if it is a matrix."""
    kind = reading.kind
    header = table.header
    if kind in _BY_GROUP and table.width > 1:
        return _memberships(table, kind)
    listed = header and vocabulary.names_contacts(list(header[:30]))
    like_a_list = table.width <= _WIDEST_LIST or any(map(vocabulary.is_weight, header or ()))
    if kind is None and listed and like_a_list:
        return None
    if kind not in (None, "matrix") or table.width < 2:
        return None
    if (grid := square(table, sure=kind is not None)) is not None:
        return _adjacency(table, *grid, reading)
    if kind is None and not listed and _looks_like_memberships(table):
        return _memberships(table, None)
    wide = table.width > 4 * _WIDEST_LIST and not listed
    if kind or (wide and all(map(is_number, table.sample(table.width - 1) + table.sample(1)))):
        raise table.error(
            f"this looks like a matrix, but it has {len(table):,} rows and {table.width:,} "
            "columns, or its row and column labels differ. Make them match. If rows are people and "
            f"columns are groups, give {option('kind', 'person-by-group')}; for a list, "
            f"{option('from_column')} and {option('to_column')}."
        )
    return None


def square(table: Table, *, sure: bool) -> tuple[pl.Series | None, Floats] | None:
    """A square table's labels, if it has any, and its entries, with NaN for an empty one."""
    width = table.width
    height = len(table)
    header = table.header
    # Three rows of three are a short list, unless words stand over its numbers.
    last = [is_number(str(cell)) for cell in table.cells[:, 2]] if height == width == 3 else []
    pair = last == [False, True, True]
    if header is None and height in (width, width + 1) and (sure or width > 3 or pair):
        names = tuple("" if cell is None else str(cell) for cell in table.cells.row(0))
        rest = replace(table.rows(slice(1, None)), header=names)
        distinct = len(set(names)) == width and (sure or width >= _WIDEST_LIST)
        # The first row of a symmetric matrix is its first column too, so labels need a corner.
        if (not is_number(names[0]) and _order(rest) is not None) if height == width else distinct:
            return square(rest, sure=sure)
    labelled = width == height + 1
    order = _order(table)
    if labelled and order is None:
        first = profiles(table, 200)[0]
        numbered = bool(header and not header[0]) and first.is_row_number
        unnamed = header is None or vocabulary.is_generic(header[1:])
        labelled = numbered or (unnamed and (sure or (height >= 3 and not first.is_numeric)))
    if not labelled and (width != height or (width < 3 and not sure)):
        return None
    start = int(labelled)
    cells = (cell for c in range(start, min(width, 4)) for cell in table.sample(c, 3))
    if order is None and not sure and not all(map(is_number, cells)):
        return None
    says_little = order is None or vocabulary.is_generic((header or ())[1:])
    diagonal = (table.cells[c, c + start] for c in range(height))
    if says_little and not sure and height <= _WIDEST_LIST and any(map(_is_filled, diagonal)):
        return None
    if table.short and any(fields < line - table.lines[0] + start for line, fields in table.short):
        raise InputError(
            f"{table.source}, line {table.short[0][0]:,}: this row of the matrix is too short. "
            "Complete it."
        )
    read = (numbers(_dashless(table, c), c, "weight", required=False) for c in range(start, width))
    values = np.column_stack(list(read))
    labels = cleaned(id_column(table, 0)) if labelled else None
    if order is not None and labels is not None:
        labels = labels.gather(order)
        values = values[order]
    elif header and not vocabulary.is_generic(header[start:]):
        labels = _column_labels(header[start:])
    if labels is not None and labels.drop_nulls().n_unique() < height:
        twice = labels.filter(labels.is_duplicated() | labels.is_null()).unique().to_list()
        raise table.error(f"the matrix repeats the labels {some(twice)}. Make them distinct.")
    return labels, values


def _dashless(table: Table, position: int) -> Table:
    """A dash stands for an empty entry, as on the diagonal of a typed matrix."""
    column = table.column(position)
    if column.dtype != pl.String or not column.is_in(["-", "."]).any():
        return table
    return replace(table, cells=table.cells.with_columns(column.replace(["-", "."], None)))


def _column_labels(names: tuple[str, ...]) -> pl.Series:
    """Without the X that R puts before a name that is a number."""
    prefixed = all(re.fullmatch(r"X\d+", name) for name in names)
    return cleaned(pl.Series([name[prefixed:] for name in names], dtype=pl.String))


def _order(table: Table) -> list[int] | None:
    """The row of each column, if the first column holds the labels of the others."""
    if table.header is None or not table.width == len(table) + 1 > 2:
        return None
    rows = cleaned(id_column(table, 0)).fill_null("").to_list()
    columns = cleaned(pl.Series(table.header[1:], dtype=pl.String)).to_list()
    for names in (rows, list(map(as_r_name, rows))):
        places = {name: place for place, name in enumerate(names)}
        if len(places) == len(rows) and places.keys() == set(columns):
            return [places[name] for name in columns]
    return None


def _is_filled(cell: object) -> bool:
    return cell is not None and bool(str(cell).strip("0.,"))


def _adjacency(
    table: Table, labels: pl.Series | None, values: Floats, reading: Reading
) -> Contacts:
    blank = np.isnan(values)
    notes = table.notes
    notes.append(
        "Read as an adjacency matrix"
        + (", with people numbered from 1." if labels is None else ".")
    )
    upper = np.triu_indices(len(values), 1)
    values = np.nan_to_num(values)
    for empty, side in ((blank, values), (blank.T, values.T)):
        if values.any() and not side[upper].any() and not reading.directed:
            said = "One triangle of the matrix is empty, and was taken as the mirror of the other."
            sure = empty[upper].all() or reading.directed is False
            directed = option("directed", True)
            advice = f"If contacts run one way, from row to column, give {directed}."
            notes.append(said if sure else Doubt(f"{said} {advice}"))
            values = np.maximum(values, values.T)
            break
    roster = Roster(numbers_as_labels(len(values)) if labels is None else labels)
    return matrix_contacts(sparse.csr_array(values), table.source, roster, notes)


def _looks_like_memberships(table: Table) -> bool:
    """Nothing but ticks and blanks, under a header and beside any labels."""
    if table.header is None or table.width < 3 or len(table) < 3:
        return False
    first, *rest = profiles(table, 200)
    marks = {"0", "1", "x", "true", "false", "0.0", "1.0"}
    ticks = all({cell.lower() for cell in c.cells} <= marks for c in rest)
    labels = set(first.ids.drop_nulls()) & set(table.header)  # Else it is a matrix with a slip.
    names_rows = first.is_numeric or len(labels) < len(table) / 2
    return ticks and (first.is_key or first.is_flag) and names_rows


def _memberships(table: Table, kind: str | None) -> Contacts:
    first = profiles(table, 200)[0]
    header = table.header
    start = int(not first.is_flag if len(table) > 3 else not first.is_numeric)
    marks = dict(zip(["x", "true", "yes", "false", "no"], "11100", strict=True))
    lowered = {str(c): table.text(c).str.to_lowercase() for c in range(table.width)}
    ticks = replace(table, cells=pl.DataFrame(lowered).select(pl.all().replace(marks)))
    entries = [numbers(ticks, c, "entry", required=False) for c in range(start, table.width)]
    values = np.column_stack(entries)
    if kind is None:
        corner = first.name if start else ""
        names = (header or ())[start:]
        of_people = all(vocabulary.is_person(" ".join(vocabulary.stem(name))) for name in names)
        grouped = vocabulary.is_place(corner) or not start or of_people
        kind, other = _BY_GROUP[::-1] if grouped else _BY_GROUP
        said = f"Read as a table of who belongs to which group, with a row a {kind.split('-')[0]}."
        sure = vocabulary.is_place(corner) or vocabulary.is_person(corner)
        advice = f"If so, {option('kind', kind)} says so; if it is the other way round, give"
        table.notes.append(said if sure else Doubt(f"{said} {advice} {option('kind', other)}."))
    down = cleaned(id_column(table, 0)) if start else numbers_as_labels(len(table))
    across = _column_labels(header[start:]) if header else numbers_as_labels(values.shape[1])
    if kind == _BY_GROUP[0]:
        labels, groups = down, across
    else:
        labels, groups, values = across, down, values.T
    if labels.drop_nulls().n_unique() < len(labels):
        raise table.error("the people's labels are missing or repeated. Make them distinct.")
    people, where = np.nonzero(values > 0)
    table.notes.append("A pair's weight is the number of groups that they share.")
    contacts, places = shared(table.source, Roster(labels), people, where)
    return replace(contacts, labels=Labels({PLACE: groups}, places))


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
