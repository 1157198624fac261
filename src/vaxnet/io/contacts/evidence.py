"""What the cells of a table show about each column, and about each two."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from vaxnet.io.contacts.labels import cleaned, id_column
from vaxnet.io.tables import vocabulary
from vaxnet.io.tables.durations import is_duration
from vaxnet.io.tables.table import Table, is_moment, is_number
from vaxnet.io.tables.times import rough_times
from vaxnet.linalg.kernel import Floats, Ints

SAMPLE = 20_000  # Rows.
_UNIX_TIMES = (6e8, 4.2e9)
_LIST = re.compile(r"\s*[,;|]\s*")
_FLAGS = {"0", "1", "true", "false", "yes", "no", "y", "n", "x", "0.0", "1.0"}


@dataclass(frozen=True, eq=False)
class Profile:
    """One column of the first rows of a table."""

    table: Table
    position: int

    @property
    def name(self) -> str:
        return self.table.header[self.position] if self.table.header else ""

    @cached_property
    def cells(self) -> list[str]:
        """The first cells that hold a value."""
        filled = self.table.column(self.position).drop_nulls().head(200).cast(pl.String)
        cells = map(str.strip, filled)
        return [cell for cell in cells if cell and not vocabulary.is_placeholder(cell)]

    @cached_property
    def ids(self) -> pl.Series:
        column = id_column(self.table, self.position)
        return column.cast(pl.String) if column.dtype.is_integer() else cleaned(column)

    @cached_property
    def values(self) -> pl.Series:
        """The cells that are numbers."""
        text = self.table.column(self.position)
        text = text.str.replace(",", ".") if text.dtype == pl.String else text
        return text.cast(pl.Float64, strict=False).drop_nulls()

    @cached_property
    def distinct(self) -> set[str]:
        """The ids, with a cell that lists several taken apart."""
        if (column := self.table.column(self.position)).dtype.is_integer():
            return set(column.drop_nulls().unique().cast(pl.String).to_list())
        cells = set(self.ids.drop_nulls().unique().to_list())
        if self.has_lists:
            cells = {part.strip("[]()'\" ") for cell in cells for part in _LIST.split(cell)}
        return {cell for cell in cells if cell[:1].isdigit() or not vocabulary.is_placeholder(cell)}

    @cached_property
    def has_lists(self) -> bool:
        return 0 < sum(bool(_LIST.search(cell)) for cell in self.cells) < len(self.cells)

    @cached_property
    def is_numeric(self) -> bool:
        """Mostly numbers: a slip among weights should be reported, and not hide the column."""
        return bool(self.cells) and sum(map(is_number, self.cells)) >= len(self.cells) / 2

    @cached_property
    def is_moments(self) -> bool:
        """Mostly dates or times, or those and a word or two such as "still in"."""
        if self.table.column(self.position).dtype != pl.String:
            return False
        others = [cell for cell in self.cells[:60] if not is_moment(cell)]
        worded = len(set(others)) <= 2 and not any(map(str.isdigit, "".join(others)))
        return len(others) < len(self.cells[:60]) * (1 if worded else 0.5)

    @cached_property
    def is_lengths(self) -> bool:
        """Such as "5 min", or times on a clock that are mostly under an hour."""
        if self.table.column(self.position).dtype != pl.String or not self.cells:
            return False
        brief = sum(cell.startswith(("00:", "0:")) or ":" not in cell for cell in self.cells)
        return all(map(is_duration, self.cells[:20])) and 2 * brief > len(self.cells)

    @cached_property
    def times(self) -> Floats:
        return rough_times(self.table, self.position)

    @cached_property
    def codes(self) -> Ints:
        """A number for each distinct value, and -1 for an empty cell."""
        ranks = self.ids.replace("", None).rank("dense").cast(pl.Int64).fill_null(0)
        return np.asarray(ranks.to_numpy() - 1)

    @cached_property
    def is_flag(self) -> bool:
        return len(self.table) > 3 and {cell.lower() for cell in self.cells} <= _FLAGS

    @cached_property
    def is_whole(self) -> bool:
        return bool((self.values == self.values.round()).all() and self.values.is_finite().all())

    @cached_property
    def is_measure(self) -> bool:
        """Numbers with decimals, which no id has."""
        return self.is_numeric and not self.has_lists and not self.is_whole

    @cached_property
    def is_key(self) -> bool:
        """Whether each row has a value of its own."""
        return len(self.table) > 2 and self.ids.drop_nulls().n_unique() == len(self.table)

    @cached_property
    def is_row_number(self) -> bool:
        return self.is_numeric and self.is_key and bool((self.values.diff() == 1).all())

    @cached_property
    def is_unix_time(self) -> bool:
        fits = ((self.values / unit).is_between(*_UNIX_TIMES).all() for unit in (1, 1000))
        return len(self.values) > 0 and any(fits)

    @cached_property
    def may_be_id(self) -> bool:
        name = self.name
        if self.is_moments or vocabulary.is_description(name) or vocabulary.is_time(name):
            return False
        if sum(len(cell.split()) > 4 for cell in self.cells) > len(self.cells) / 2:
            return self.has_lists
        return not vocabulary.is_weight(name) or vocabulary.is_partner(name)

    def overlap(self, other: "Profile") -> float:
        """The share of the values in either column that both hold."""
        shared = len(self.distinct & other.distinct)
        return shared / max(len(self.distinct) + len(other.distinct) - shared, 1)

    def nesting(self, other: "Profile") -> float:
        """The share of the less varied column's values that the other holds too."""
        fewer = min(len(self.distinct), len(other.distinct))
        return len(self.distinct & other.distinct) / max(fewer, 1)

    def sameness(self, other: "Profile") -> float:
        """The share of rows with one value in both columns."""
        return int((self.ids == other.ids).sum()) / max(len(self.table), 1)

    def repeats(self, other: "Profile") -> bool:
        """Whether any pair of values in the two columns is listed twice."""
        pairs = self.table.cells.select(pl.nth(self.position, other.position))
        return pairs.n_unique() < len(self.table)

    def settles(self, other: "Profile") -> bool:
        """Whether each value here goes with just one of the other's."""
        both = (self.codes >= 0) & (other.codes >= 0)
        pairs = np.unique(self.codes[both] * len(self.table) + other.codes[both])
        return len(pairs) == len(np.unique(self.codes[both]))

    def starts(self, other: "Profile") -> bool:
        """Whether the other column's time is later in most rows, and next to never earlier."""
        later, earlier = np.sum(other.times > self.times), np.sum(other.times < self.times)
        return bool(later > len(self.table) / 5 and earlier <= later / 20)

    def overlapping(self, start: "Profile", end: "Profile") -> float:
        """The share of rows that begin before the end of the last with the same value here."""
        order = np.lexsort((start.times, self.codes))
        same = (np.diff(self.codes[order]) == 0) & (self.codes[order[1:]] >= 0)
        return float(np.sum(same & (start.times[order[1:]] < end.times[order[:-1]])) / len(order))

    def precedes(self, other: "Profile") -> bool:
        """Whether the other column's number is in no row the smaller."""
        alike = len(self.values) == len(other.values) == len(self.table) > 3
        return alike and bool((self.values <= other.values).all())


def profiles(table: Table, rows: int = SAMPLE) -> list[Profile]:
    head = table.rows(slice(0, rows))
    return [Profile(head, position) for position in range(table.width)]


def determines(ids: tuple[Profile, Profile], others: tuple[Profile, Profile]) -> bool:
    """Whether two more columns only describe the people in two columns of ids."""
    person, value = (pl.concat([c.ids.rename("") for c in pair]) for pair in (ids, others))
    pairs = pl.DataFrame({"person": person, "value": value}).drop_nulls().unique()
    return pairs["person"].n_unique() == pairs.height
