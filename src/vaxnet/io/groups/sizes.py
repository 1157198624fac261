"""The table of sizes, matched to a matrix's groups. Its age bands may be finer than those."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from vaxnet.errors import Doubt, InputError, quoted, some
from vaxnet.io.groups.ages import oldest, youngest
from vaxnet.io.groups.census import Chosen, listed, names_sizes
from vaxnet.io.groups.matrix import GroupMatrix
from vaxnet.io.lookalikes import lookalikes
from vaxnet.io.people import KNOWN, People, key_of
from vaxnet.io.source.archives import SIZES
from vaxnet.io.source.files import is_file, load
from vaxnet.io.tables.opening import is_frame, read_table, table_of
from vaxnet.io.tables.selection import selected
from vaxnet.io.tables.table import Table, first_true
from vaxnet.linalg.kernel import Floats, Ints, Mask
from vaxnet.model.network import Column, Reading
from vaxnet.model.quantities import FIRST_CASES, GROUP_VALUES
from vaxnet.spelling import option

_VALUES = (
    *GROUP_VALUES,
    "uptake",
    "vaccinated",
    "seroprevalence",
    "infectious_period",
    *FIRST_CASES,
)
_VALUE_KEYS = set(map(key_of, _VALUES))
_ANY_UNIT = ("severity", "cost", "susceptibility")  # So that a default may be far off.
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
        if name in _ANY_UNIT and 0 < (empty := np.isnan(values)).sum() < len(values):
            row = int(empty.argmax())
            self.rows.table.warn(
                f"The {name} of {quoted(self.labels[self.band[row]])} is empty, and was taken as "
                f"{fallback[self.band[row]]:g}. The others run from {np.nanmin(values):g} to "
                f"{np.nanmax(values):g}. If that does not fit, fill it in."
            )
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
    reading: Reading,
    notes: list[str],
    ids: Column | None = None,
    policy_by: Column | None = None,
) -> Sizes:
    table = sizes_table(source, reading, notes)
    chosen = Chosen(ids, reading.size_column, policy_by, _VALUE_KEYS)
    table, own, size, used = listed(table, matrix, chosen)
    distinct = own and tuple(dict.fromkeys(own))
    labels, band = _matched(table, matrix, distinct)
    if own and distinct:
        band = band[pl.Series(own).replace_strict(distinct, range(len(distinct))).to_numpy()]
    if (row := first_true(np.bincount(band, size)[band] == 0)) is not None:
        raise table.error(
            f"the size of the group {quoted(labels[band[row]])} is 0, but must be a number above "
            "0. Correct it.",
            row,
        )
    _warn_of_unused([n for c, n in enumerate(table.header or ()) if c not in used], notes)
    people = People(table, np.arange(len(table)), used[0] if own else None, used)
    return Sizes(people, labels, band, size)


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


def sizes_table(source: Any, reading: Reading, notes: list[str]) -> Table:
    return selected(_table(source, reading.encoding, notes), reading.where)


def _table(source: Any, encoding: str | None, notes: list[str]) -> Table:
    if is_file(source):
        source = load(source, protect=True, usual=SIZES)
        return read_table(source, names_sizes, Reading(encoding=encoding), notes, SIZES)
    if isinstance(source, Mapping) or (hasattr(source, "iloc") and not is_frame(source)):
        rows = [(str(name), str(size)) for name, size in source.items()]
        source = pl.DataFrame(rows, ["id", "size"], orient="row")
    elif not is_frame(source) and np.ndim(source) in (1, 2):
        source = pl.DataFrame({"size": list(map(str, np.ravel(source)))})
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
    numbered = any(labels == tuple(map(str, range(k, k + count))) for k in (0, 1))
    if numbered and own and len(own) == count and set(own) != set(labels or ()):
        labels = None  # R and pandas number the rows of a bare matrix.
    listed_count = len(own) if own else len(table)
    if (own is None or labels is None) and listed_count == count:
        return labels or own or tuple(map(str, range(1, count + 1))), np.arange(count)
    ages = youngest(own or ["?"])
    if labels is None and ages is not None:
        labels = _usual_bands(count, ages, table.notes)
    if own is None or labels is None:
        named = f" The last is {quoted((own or labels or ('',))[-1])}." if own or labels else ""
        raise table.error(
            f"there are {listed_count:,} sizes, but the matrix has {count:,} groups.{named} Give a "
            "size for each, or label both."
        )
    if set(own) == set(labels):
        return labels, np.array(list(map({name: k for k, name in enumerate(labels)}.get, own)))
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
