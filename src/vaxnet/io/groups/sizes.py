"""The table of sizes, matched to a matrix's groups. Its age bands may be finer than those."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from vaxnet.errors import Doubt, InputError, quoted, some
from vaxnet.io.contacts.labels import cleaned, id_column
from vaxnet.io.groups.ages import oldest, youngest
from vaxnet.io.groups.matrix import GroupMatrix
from vaxnet.io.lookalikes import lookalikes
from vaxnet.io.people import KNOWN, People, key_of
from vaxnet.io.source.archives import PEOPLE
from vaxnet.io.source.files import is_file, load
from vaxnet.io.tables.numbers import numbers
from vaxnet.io.tables.opening import is_frame, read_table, table_of
from vaxnet.io.tables.table import Table, first_true, is_number
from vaxnet.linalg.kernel import Floats, Ints, Mask
from vaxnet.model.network import Column, Reading
from vaxnet.model.quantities import GROUP_VALUES
from vaxnet.spelling import option

_SIZES = ("size", "population", "pop", "people", "count", "n", "total", "value")
_IDS = (
    "id", "group", "agegroup", "ageband", "groupname", "age", "band", "loweragelimit", "role",
    "name", "label",
)  # fmt: skip
_VALUES = (*GROUP_VALUES, "uptake", "vaccinated", "seroprevalence", "infectious_period")
_VALUE_KEYS = set(map(key_of, _VALUES))
_OLD_AGE = 60  # A last band that begins this late is taken to hold everyone older.


@dataclass(frozen=True)
class Sizes:
    """`band` is the matrix's group for each row of the table, and `size` each row's people."""

    rows: People
    labels: tuple[str, ...]
    band: Ints
    size: Floats

    def total(self, values: Floats) -> Floats:
        return np.bincount(self.band, values, len(self.labels)).astype(np.float64)

    def has(self, name: str) -> bool:
        return self.rows.position(name) is not None

    def lacks(self, name: str) -> Mask:
        """The groups for which a column gives no value."""
        position = self.rows.position(name)
        filled = (
            0 * self.size if position is None else np.isfinite(self.rows.numbers(position, name))
        )
        return np.asarray(self.total(1.0 * filled) == 0)

    def mean(self, name: str, fallback: Floats) -> Floats:
        """A column by group, weighted by size. An empty cell takes its group's fallback."""
        if (position := self.rows.position(name)) is None:
            return fallback
        values = self.rows.numbers(position, name)
        values = np.where(np.isnan(values), fallback[self.band], values)
        means = self.total(values * self.size) / self.total(self.size)
        return np.clip(means, values.min(), values.max())

    def shared(self, column: Column) -> tuple[str, ...]:
        """Each group's value in a column, on which all its rows must agree."""
        table = self.rows.table
        by_band = dict[int, str]()
        position = table.find(column, "policy_by")
        cells = zip(self.band.tolist(), table.text(position), strict=True)
        for row, (band, value) in enumerate(cells):
            if value is None or by_band.setdefault(band, value) != value:
                raise table.error(
                    f"the group {quoted(self.labels[band])} needs one value in "
                    f"{table.name(position)}. Fill it in, the same in all its rows.",
                    row,
                )
        return tuple(by_band[band] for band in range(len(self.labels)))


def read_sizes(
    source: Any,
    matrix: GroupMatrix,
    encoding: str | None,
    notes: list[str],
    wanted: Column | None = None,
    policy_by: Column | None = None,
) -> Sizes:
    """`wanted` is the column of labels. That of policies is not taken for it, if it repeats."""
    table = _table(source, encoding, notes)
    keys = [key_of(name) for name in table.header or ()]
    counts = next((keys.index(name) for name in _SIZES if name in keys), None)
    if counts is None and (table.width > 2 or len(table) == 0):
        raise table.error(
            "there is no column called size. Give one, with the people in each group."
        )
    counts = table.width - 1 if counts is None else counts
    others = [keys.index(name) for name in _IDS if name in keys]
    others += [c for c in range(table.width) if c != counts]
    if policy_by is not None:
        policies = table.find(policy_by, "policy_by")
        if table.text(policies).is_duplicated().any():
            others = [c for c in others if c != policies]
    others = [c for c in others if not keys or keys[c] not in _VALUE_KEYS]
    ids = next(iter(others), None) if wanted is None else table.find(wanted, "id_column")
    own = None if ids is None else tuple(cleaned(id_column(table, ids)).fill_null("").to_list())
    names = own or matrix.labels or ()
    cells = table.text(counts).fill_null("")
    faulty = ~cells.str.contains(r"^[^-(]*[1-9]")
    if (row := first_true(faulty)) is not None:
        group = quoted(names[row]) if row < len(names) else row + 1
        raise table.error(
            f"the size of the group {group} is {quoted(cells[row]) if cells[row] else 'missing'}, "
            "but must be a number above 0. Correct it.",
            row,
        )
    if own and (row := first_true(~pl.Series(own).is_first_distinct())) is not None:
        twice = quoted(own[row])
        raise table.error(f"the group {twice} is listed twice. Keep one row for it.", row)
    labels, band = _matched(table, matrix, own)
    _warn_of_unused([n for c, n in enumerate(table.header or ()) if c not in (ids, counts)], notes)
    size = numbers(table, counts, "size", required=True)
    return Sizes(People(table, np.arange(len(table)), ids), labels, band, size)


def _warn_of_unused(names: list[str], notes: list[str]) -> None:
    """Columns that look meant for the model, which a group does not have under that name."""
    if {"coverage", "doses"} <= set(map(key_of, names)):
        notes.append(
            Doubt(
                "The sizes look like a plan's own table, so its coverage was taken as reached "
                "already. To plan afresh, delete that column."
            )
        )
    personal = {*KNOWN} - _VALUE_KEYS
    for name in names:
        if key_of(name) in personal:
            notes.append(
                Doubt(
                    f"The column {quoted(name)} is for single people, and does not change a group. "
                    f"A group may have {', '.join(GROUP_VALUES)}."
                )
            )
        elif key_of(name) != "doses":
            notes.extend(lookalikes([name], _VALUES, "is not used"))


def _table(source: Any, encoding: str | None, notes: list[str]) -> Table:
    if is_file(source):

        def names_sizes(cells: list[str]) -> bool:
            has_size = bool({key_of(cell) for cell in cells} & set(_SIZES))
            return has_size and not any(map(is_number, cells))

        source = load(source, protect=True, usual=PEOPLE)
        return read_table(source, names_sizes, Reading(encoding=encoding), notes, PEOPLE)
    if isinstance(source, Mapping) or (hasattr(source, "iloc") and not is_frame(source)):
        rows = [(str(name), str(size)) for name, size in source.items()]
        source = pl.DataFrame(rows, ["id", "size"], orient="row")
    elif np.ndim(source) == 1 and not is_frame(source):
        source = pl.DataFrame({"size": list(map(str, source))})
    elif not is_frame(source):
        raise InputError(
            f"The groups need their sizes ({option('sizes')}): a table with a column called size, "
            "a mapping or a list."
        )
    elif hasattr(source, "iloc") and source.index.dtype.kind not in "iu":
        source = source.reset_index(names="group")
    return table_of(source, "the sizes", notes)


def _matched(
    table: Table, matrix: GroupMatrix, own: tuple[str, ...] | None
) -> tuple[tuple[str, ...], Ints]:
    count = len(matrix.entries)
    labels = matrix.labels
    if (own is None or labels is None) and len(table) == count:
        return labels or own or tuple(map(str, range(1, count + 1))), np.arange(count)
    ages = youngest(own or ["?"])
    if labels is None and ages is not None:
        labels = _usual_bands(count, ages, table.notes)
    if own is None or labels is None:
        named = f" The last is {quoted((own or labels or ('',))[-1])}." if own or labels else ""
        raise table.error(
            f"there are {len(table):,} sizes, but the matrix has {count:,} groups.{named} Give a "
            "size for each, or label both."
        )
    if set(own) == set(labels):
        return labels, np.array([labels.index(name) for name in own])
    edges = youngest(labels)
    if ages is None or edges is None:
        missing = [name for name in labels if name not in own]
        extra = [name for name in own if name not in labels]
    else:
        last = int(np.argmax(edges))
        end = oldest(labels[last])
        if end is None or edges[last] >= _OLD_AGE:
            end = np.inf if edges[last] >= _OLD_AGE else edges[last]
        # A single year may be the last that 10-14 names, but a band cannot begin there.
        tops = np.array(ages) + 0.5 * np.array([bool(oldest(name)) for name in own])
        outside = (ages < edges.min()) | ((tops > end) & (ages > edges[last]))
        missing = [name for name, edge in zip(labels, edges, strict=True) if edge not in ages]
        extra = [name for name, out in zip(own, outside, strict=True) if out]
        if not (missing or extra):
            if len(own) > count:
                table.notes.append(
                    f"Added up the {len(own):,} sizes into the matrix's {count:,} bands, with "
                    f"everyone from {edges[last]:g} up in the last."
                )
            order = np.argsort(edges)
            return labels, order[np.searchsorted(edges[order], ages, side="right") - 1]
    if missing:
        raise table.error(
            f"there is no size for the group {some(missing)} of the matrix. Add it, with the "
            "label that the matrix has."
        )
    raise table.error(
        f"the group {some(extra)} is not in the matrix, whose groups are {some(labels)}. Remove "
        "it, or mend its label."
    )


def _usual_bands(count: int, ages: Floats, notes: list[str]) -> tuple[str, ...] | None:
    """For a bare matrix with more sizes than rows: bands of one width, the last of them open."""
    for width in (5, 10, 1):
        edges = width * np.arange(count)
        if _OLD_AGE <= edges[-1] <= 100 and np.isin(edges, ages).all():
            notes.append(
                Doubt(
                    f"The matrix has no labels, so its groups were taken as bands of {width} "
                    f"years, the last from {edges[-1]} up. If that is wrong, label it."
                )
            )
            return (*(f"[{edge},{edge + width})" for edge in edges[:-1]), f"{edges[-1]}+")
    return None
