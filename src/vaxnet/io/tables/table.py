"""Rows and columns from any source, with the place of each row for messages."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from vaxnet.errors import Doubt, InputError, quoted, some
from vaxnet.linalg.kernel import Ints
from vaxnet.model.network import Column
from vaxnet.spelling import option

UNCALCULATED = "#UNCALCULATED!"  # Stands in a workbook's cell for a formula without a value.

_NUMBER = re.compile(
    r"[-+]?[$€£]?(\d[\d.,' ]*|[.,]\d+)([eE][-+]?\d+)? ?%?|[-+]?(nan|inf(inity)?)", re.I
)
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_MOMENT = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d"
    rf"|\d\d?[- ]{_MONTH}[- ,]+\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}})([ T,]+\d\d?:\d\d.*)?"
    r"|\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m|z)?",
    re.I,
)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*|\d+")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None and not is_moment(cell)


def is_moment(cell: str) -> bool:
    """Whether a cell is a date or a time of day."""
    return _MOMENT.fullmatch(cell) is not None


def is_clock(cell: str) -> bool:
    return is_moment(cell) and ":" in cell[:3]


def is_day(cell: str) -> bool:
    return is_moment(cell) and ":" not in cell


def is_text(cell: str) -> bool:
    return bool(cell) and _NUMBER.fullmatch(cell) is None and not is_moment(cell)


def shape(cell: str) -> str:
    """The pattern of a cell: "Ann Lee" and "Bo Ek" are both "Aa Aa"."""
    classes = "".join(
        "A" if c.isupper() else "a" if c.isalpha() else "9" if c.isdigit() else c for c in cell
    )
    return re.sub(r"(.)\1+", r"\1", classes)


def as_r_name(label: str) -> str:
    """What R makes of a label when it names a column: X7001, or Ann.Lee."""
    name = re.sub(r"[^\w.]", ".", label)
    return name if label[:1].isalpha() else f"X{name}"


def words(name: str) -> tuple[str, ...]:
    """A column's name without case, punctuation or units: "FromNodeId (n)" is from, node, id."""
    plain = re.sub(r"\(.*?\)|\[.*?\]", " ", unicodedata.normalize("NFKC", name))
    return tuple(word.casefold() for word in _WORD.findall(plain))


@dataclass(frozen=True)
class Table:
    """Columns of text, or of numbers where that loses nothing. An empty cell is null.

    `short` holds the line and the field count of rows that lack separators. `margin` counts the
    empty columns that were cut from the left, which a position given by the user still includes.
    """

    source: str
    cells: pl.DataFrame
    lines: Ints
    header: tuple[str, ...] | None
    unit: str = "line"
    separator: str | None = None
    comments: tuple[str, ...] = ()
    short: tuple[tuple[int, int], ...] = ()
    notes: list[str] = field(default_factory=list)
    row_names: pl.Series | None = None
    margin: int = 0
    titles: str = ""  # The words above the table, and in any row of units.

    @property
    def width(self) -> int:
        return self.cells.width

    def __len__(self) -> int:
        return self.cells.height

    def column(self, position: int) -> pl.Series:
        return self.cells.to_series(position)

    def text(self, position: int) -> pl.Series:
        """A column as trimmed text."""
        return self.column(position).cast(pl.String).str.strip_chars().replace("", None)

    def sample(self, position: int, rows: int = 200) -> list[str]:
        """The first filled cells of a column."""
        cells = self.column(position).head(rows).drop_nulls().cast(pl.String).to_list()
        return [cell.strip() for cell in cells if cell.strip()]

    def holds(self, position: int, test: Callable[[str], bool]) -> bool:
        """Whether a column of text begins with cells that all pass a test."""
        cells = self.sample(position, 20) if self.column(position).dtype == pl.String else []
        return bool(cells) and all(map(test, cells))

    def warn(self, doubt: str) -> None:
        self.notes.append(Doubt(doubt))

    def name(self, position: int) -> str:
        if self.header and self.header[position]:
            return f"column {quoted(self.header[position])}"
        return f"column {self.margin + position + 1}"

    def error(self, cause: str, row: int | None = None) -> InputError:
        if row is None:
            return InputError(f"{self.source}: {cause}")
        place = f"{self.lines[row]:,}" if self.row_names is None else quoted(self.row_names[row])
        if UNCALCULATED in cause and UNCALCULATED in self.cells.row(row):
            cause = (
                f"the formula in {self.name(self.cells.row(row).index(UNCALCULATED))} has no "
                "stored value. Open the workbook in a spreadsheet program, and save it again."
            )
        return InputError(f"{self.source}, {self.unit} {place}: {cause}")

    def find(self, wanted: Column, parameter: str) -> int:
        """A column by its name or, failing that, by its position from 1."""
        asked = str(wanted).strip()
        names = self.header or ()
        tests: tuple[Callable[[str], bool], ...] = (
            lambda name: name == asked,
            lambda name: name.casefold() == asked.casefold(),
            lambda name: bool(words(asked)) and words(name) == words(asked),
        )
        for test in tests if isinstance(wanted, str) else ():
            if places := [place for place, name in enumerate(names) if test(name)]:
                return self.only(places, parameter)
        if asked.isdecimal() and 1 <= int(asked) - self.margin <= self.width:
            return int(asked) - self.margin - 1
        choices = f"one of {some(list(names), shown=12)}, or " if names else ""
        raise self.error(
            f"there is no column {quoted(wanted)} for {option(parameter)}. Give {choices}a "
            f"position from {self.margin + 1} to {self.margin + self.width}."
        )

    def only(self, places: list[int], parameter: str) -> int:
        if len(places) > 1:
            each = (f"{self.name(c)} (position {self.margin + c + 1})" for c in places[:4])
            names = " and ".join(each)
            raise self.error(
                f"{names} could each be meant. Choose one with {option(parameter)}, or rename the "
                "other."
            )
        return places[0]

    def rows(self, kept: Ints | slice) -> "Table":
        names = None if self.row_names is None else self.row_names[kept]
        return replace(self, cells=self.cells[kept], lines=self.lines[kept], row_names=names)


def frame_of(rows: list[list[str]], width: int) -> pl.DataFrame:
    columns = {
        str(place): [row[place] or None if place < len(row) else None for row in rows]
        for place in range(width)
    }
    return compact(pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String)))


def compact(frame: pl.DataFrame) -> pl.DataFrame:
    """Store as integers the columns whose text would come back unchanged; `007` would not."""
    probe = frame.head(20).cast(pl.Int64, strict=False).null_count().row(0)
    empty = frame.head(20).null_count().row(0)
    counts = zip(frame.columns, probe, empty, strict=True)
    names = [name for name, failed, missing in counts if failed == missing]
    if not names:
        return frame
    text = pl.col(names)
    padded = text.str.starts_with("0") & (text.str.len_bytes() > 1)
    signed = padded | text.str.starts_with("+") | text.str.starts_with("-0")
    queries = (text.cast(pl.Int64, strict=False), signed.any())
    parsed, odd = pl.collect_all([frame.lazy().select(query) for query in queries])
    return frame.with_columns(
        _narrowed(parsed[name])
        for name in names
        if not odd[name][0] and parsed[name].null_count() == frame[name].null_count()
    )


def _narrowed(numbers: pl.Series) -> pl.Series:
    narrow = numbers.cast(pl.Int32, strict=False)
    return narrow if narrow.null_count() == numbers.null_count() else numbers


def first_true(flags: pl.Series | np.ndarray) -> int | None:
    """The first row for which a flag is set."""
    mask = flags.fill_null(False).to_numpy() if isinstance(flags, pl.Series) else flags
    places = np.flatnonzero(mask)
    return int(places[0]) if len(places) else None
