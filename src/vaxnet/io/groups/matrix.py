"""A matrix of groups: labelled or bare, square or as a row for each two groups."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse

from vaxnet.errors import Doubt, InputError, quoted, some
from vaxnet.io.contacts.matrices import square
from vaxnet.io.groups.ages import band_of, youngest
from vaxnet.io.groups.choices import refuse_several
from vaxnet.io.source.archives import Source
from vaxnet.io.source.files import is_file, load
from vaxnet.io.tables.numbers import numbers
from vaxnet.io.tables.opening import is_frame, read_table, set_aside, table_of
from vaxnet.io.tables.r_data import is_r_data
from vaxnet.io.tables.selection import selected
from vaxnet.io.tables.table import Table, is_number, is_text
from vaxnet.io.tables.workbook import is_workbook, open_workbook
from vaxnet.linalg.kernel import Floats
from vaxnet.model.network import Reading
from vaxnet.spelling import option

MAX_GROUPS = 4_000
_MOST_KEYS = 20  # Columns at the left that may say which matrix a row belongs to.


@dataclass(frozen=True)
class GroupMatrix:
    """`labels` are those of the rows. Only visits to places may have other columns."""

    source: str
    labels: tuple[str, ...] | None
    entries: Floats


def read_matrix(
    source: Any, reading: Reading, notes: list[str], *, places: bool = False
) -> GroupMatrix:
    if is_file(source):
        matrix = _from_table(matrix_table(source, reading, notes), places)
    elif is_frame(source):
        labelled = hasattr(source, "iloc") and type(source.index).__name__ != "RangeIndex"
        table = table_of(source.reset_index(names="") if labelled else source, "the matrix", notes)
        matrix = _from_table(selected(table, reading.where), places)
    else:
        matrix = _from_array(source, places)
    if len(matrix.entries) > MAX_GROUPS:
        raise InputError(
            f"{matrix.source}: {len(matrix.entries):,} groups is past the limit of {MAX_GROUPS}. "
            "Merge some, or use vaxnet plan if the rows are people."
        )
    for row, column in np.argwhere(~((matrix.entries >= 0) & (matrix.entries < 1e30)))[:1].tolist():
        named = matrix.labels if len(set(matrix.entries.shape)) == 1 else None
        names = [quoted(named[k]) if named else k + 1 for k in (row, column)]
        raise InputError(
            f"{matrix.source}: the entry in row {names[0]}, column {names[1]} is empty or out of "
            "range. Give a number, 0 or more, for every two groups."
        )
    return matrix


def matrix_table(source: Any, reading: Reading, notes: list[str]) -> Table:
    file = load(source, protect=True, member=reading.member)
    table = read_table(file, _names_groups, reading, notes)
    if file.member is None and not is_r_data(file):
        set_aside(("member",), reading, notes)
    if not is_workbook(file):
        set_aside(("sheet",), reading, notes)
    elif reading.sheet is None:
        notes += _other_sheets(file)
    return selected(table, reading.where)


def _names_groups(cells: list[str]) -> bool:
    return len(cells) > 1 and all(map(is_text, cells[1:]))


def _from_array(source: Any, places: bool) -> GroupMatrix:
    try:
        entries = np.array(source.toarray() if sparse.issparse(source) else source, np.float64)
    except (TypeError, ValueError):
        entries = np.empty(0)
    if entries.ndim != 2 or not entries.size or not (places or len(entries) == entries.shape[1]):
        raise InputError(
            f"The matrix must be square and hold numbers, not be of shape {entries.shape}. Give a "
            "row and a column for each group."
        )
    return GroupMatrix("the matrix", None, entries)


def _other_sheets(file: Source) -> list[Doubt]:
    book = open_workbook(file)
    titles = [title for place, title in enumerate(book.titles) if book.is_visible(place)]
    said = (
        f"The workbook has the sheets {some(titles, shown=12)}, and each may hold a matrix. Say "
        f"which is meant with {option('sheet')}."
    )
    return [Doubt(said)] * (len(titles) > 1)


def _without_constants(table: Table) -> Table:
    """Without columns such as the country, which say the same in every row and name no group."""
    if table.header is None or len(table) < 2:
        return table
    groups = {table.text(c)[0] for c in range(min(table.width, _MOST_KEYS))}

    def is_constant(position: int) -> bool:
        name = table.header[position] if table.header else ""
        is_key = is_text(name) and not band_of(name) and name not in groups
        return is_key and position < _MOST_KEYS and table.text(position).n_unique() == 1

    kept = [c for c in range(table.width) if not is_constant(c)]
    fits = len(kept) == len(table) + 1 or (
        len(kept) > 2 and round(len(table) ** 0.5) ** 2 == len(table) > table.width
    )
    header = tuple(table.header[c] for c in kept)
    return replace(table, cells=table.cells[:, kept], header=header) if fits else table


def _from_table(table: Table, places: bool) -> GroupMatrix:
    table = table if table.width in (len(table), len(table) + 1) else _without_constants(table)
    if (
        table.header
        and len(table) > 1
        and set(table.text(table.width - 1)) == set(table.header[:-1])
    ):
        last_first = [table.width - 1, *range(table.width - 1)]
        names = tuple(table.header[c] for c in last_first)
        table = replace(table, cells=table.cells[:, last_first], header=names)
    header = table.header
    rows = table.text(0).fill_null("").to_list()
    if header and table.width == len(table) + 1:
        ages = (youngest(rows), youngest(header[1:]))
        if ages[0] is not None and ages[1] is not None and np.array_equal(ages[0], ages[1]):
            table = replace(table, header=("", *rows))  # The same bands, written in two ways.
    if (long := _from_pairs(table)) is not None:
        return long
    lacks_one = header and table.width == len(table) and all(map(is_text, rows))
    if not lacks_one and (grid := square(table, sure=True)) is not None:
        return GroupMatrix(table.source, None if grid[0] is None else tuple(grid[0]), grid[1])
    labelled = not all(map(is_number, rows))
    if places:
        columns = [numbers(table, c, "share", required=True) for c in range(labelled, table.width)]
        return GroupMatrix(
            table.source, tuple(rows) if labelled else None, np.column_stack(columns)
        )
    _refuse_stacked(table)
    odd = sorted(set(rows) ^ set(header[1:])) if header and labelled else []
    cause = f"it has {len(table):,} rows and {table.width - labelled:,} columns of numbers"
    verb = "has" if len(odd) == 1 else "have"
    named = f", and {some(odd)} {verb} no row or no column" if odd else ""
    raise table.error(
        f"the matrix is not square: {cause}{named}. Give a row and a column for each group. If "
        f"the columns are places, give {option('matrix_kind', 'visits')}."
    )


def _refuse_stacked(table: Table) -> None:
    """Matrices one below the other, each with a row a group or a row for each two groups."""
    keys = range(min(table.width - 1, _MOST_KEYS))
    held = {c: frozenset(table.text(c).unique()) for c in keys}
    ends = [c for c in keys if len(held[c]) > 1 and list(held.values()).count(held[c]) > 1]
    if len(ends) < 2:
        names = {band_of(name) or name for name in table.header or ()}
        ends = [c for c in keys if {band_of(str(each)) or each for each in held[c]} <= names][:1]
        keys = range(min(table.width - len(held[ends[0]]), _MOST_KEYS) if ends else 0)
    refuse_several(table, keys, ends[-2:], "matrices")


def _from_pairs(table: Table) -> GroupMatrix | None:
    """A row for each two groups, with the value last. The first group is the matrix's row."""
    count = round(len(table) ** 0.5)
    ends = [c for c in range(table.width - 1) if table.text(c).n_unique() == count]
    square = table.width in (len(table), len(table) + 1)
    if count < 2 or count**2 != len(table) or len(ends) != 2 or square:
        return None
    labels = table.text(ends[0]).unique(maintain_order=True)
    codes = pl.int_range(count, eager=True)
    places = [table.text(c).replace_strict(labels, codes, default=-1).to_numpy() for c in ends]
    if min(places[0].min(), places[1].min()) < 0:
        return None
    entries = np.full((count, count), np.nan)
    entries[places[0], places[1]] = numbers(table, table.width - 1, "contact", required=True)
    table.notes.append(
        f"Took {table.name(ends[0])} as the matrix's rows, and {table.name(ends[1])} as its "
        "columns."
    )
    return GroupMatrix(table.source, tuple(labels), entries)
