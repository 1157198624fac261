"""A matrix of groups: labelled or bare, square or as a row for each two groups."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse

from vaxnet.errors import InputError, quoted, some
from vaxnet.io.contacts.matrices import square
from vaxnet.io.groups.ages import youngest
from vaxnet.io.source.files import is_file, load
from vaxnet.io.tables.numbers import numbers
from vaxnet.io.tables.opening import is_frame, read_table, table_of
from vaxnet.io.tables.table import Table, is_number, is_text
from vaxnet.linalg.kernel import Floats
from vaxnet.model.network import Reading

MAX_GROUPS = 500


@dataclass(frozen=True)
class GroupMatrix:
    source: str
    labels: tuple[str, ...] | None
    entries: Floats


def read_matrix(source: Any, reading: Reading, notes: list[str]) -> GroupMatrix:
    if is_file(source):
        file = load(source, protect=True, member=reading.member)
        table = read_table(file, _names_groups, reading, notes)
        matrix = _from_table(table)
    elif is_frame(source):
        labelled = hasattr(source, "iloc") and type(source.index).__name__ != "RangeIndex"
        matrix = _from_table(
            table_of(source.reset_index(names="") if labelled else source, "the matrix", notes)
        )
    else:
        matrix = _from_array(source)
    if len(matrix.entries) > MAX_GROUPS:
        raise InputError(
            f"{matrix.source}: {len(matrix.entries):,} groups is past the limit of {MAX_GROUPS}. "
            "Merge some, or use vaxnet plan if the rows are people."
        )
    for row, column in np.argwhere(~((matrix.entries >= 0) & (matrix.entries < 1e30)))[:1].tolist():
        names = [quoted(matrix.labels[k]) if matrix.labels else k + 1 for k in (row, column)]
        raise InputError(
            f"{matrix.source}: the entry in row {names[0]}, column {names[1]} is empty or out of "
            "range. Give a number, 0 or more, for every two groups."
        )
    return matrix


def _names_groups(cells: list[str]) -> bool:
    return len(cells) > 1 and all(map(is_text, cells[1:]))


def _from_array(source: Any) -> GroupMatrix:
    try:
        entries = np.array(source.toarray() if sparse.issparse(source) else source, np.float64)
    except (TypeError, ValueError):
        entries = np.empty(0)
    if entries.ndim != 2 or not 0 < len(entries) == entries.shape[1]:
        raise InputError(
            f"The matrix must be square and hold numbers, not be of shape {entries.shape}. Give a "
            "row and a column for each group."
        )
    return GroupMatrix("the matrix", None, entries)


def _from_table(table: Table) -> GroupMatrix:
    header = table.header
    rows = table.text(0).fill_null("").to_list()
    if header and table.width == len(table) + 1:
        ages = (youngest(rows), youngest(header[1:]))
        if ages[0] is not None and ages[1] is not None and np.array_equal(ages[0], ages[1]):
            table = replace(table, header=("", *rows))  # The same bands, written in two ways.
    if (long := _from_pairs(table)) is not None:
        return long
    if (grid := square(table, sure=True)) is not None:
        return GroupMatrix(table.source, None if grid[0] is None else tuple(grid[0]), grid[1])
    labelled = not all(map(is_number, rows))
    odd = sorted(set(rows) ^ set(header[1:])) if header and labelled else []
    cause = f"it has {len(table):,} rows and {table.width - labelled:,} columns of numbers"
    verb = "has" if len(odd) == 1 else "have"
    named = f", and {some(odd)} {verb} no row or no column" if odd else ""
    raise table.error(
        f"the matrix is not square: {cause}{named}. Give a row and a column for each group."
    )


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
