"""Times as numbers: seconds or steps as they are, and dates as seconds since 1970."""

import datetime as dt
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet.errors import InputError, quoted
from vaxnet.io.tables.numbers import numbers
from vaxnet.io.tables.table import Table, first_true, is_clock, is_day, is_moment, is_number, words
from vaxnet.linalg.kernel import Floats
from vaxnet.spelling import option

_CLOCK = r"(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(?:z|utc|([+-])(\d\d):?(\d\d)?)?$"
_PACKED = r"^((?:19|20|99)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:([0-2]\d)([0-5]\d)([0-5]\d)?)?$"
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_EPOCH = dt.datetime(1970, 1, 1)
DAY = 86_400
_SPREADSHEET_EPOCH = 25_569  # The number that a spreadsheet gives to 1 January 1970.
_DATE_WORDS = {"date", "datum", "admitted", "admission", "discharged", "discharge"}
_UNIX = (5e8, 4e9)
_REMEDY = "Write times as numbers, or as dates such as 2024-03-01 or 2024-03-01 14:30."


@dataclass(frozen=True)
class Times:
    """`kind` is "number", "date" or "clock", a time of day with no date.

    `counts` is how many days one of its numbers stands for, where a user has said so.
    """

    values: Floats
    kind: str
    day_first: bool | None = None
    counts: float | None = None

    @property
    def unit(self) -> float | None:
        """In days, if it is known."""
        return self.counts if self.kind == "number" else 1 / DAY

    def date(self, value: float) -> dt.datetime | None:
        """Seconds that could count from 1970 to a time near the present are taken to do so."""
        unix = self.kind == "number" and self.counts == 1 / DAY and _UNIX[0] < value < _UNIX[1]
        return _EPOCH + dt.timedelta(seconds=value) if self.kind == "date" or unix else None

    def in_words(self, value: float) -> str:
        """A time as a date where that can be done, and otherwise in days or as the log has it."""
        if self.kind != "number":
            return str(self.shown(value))
        if date := self.date(value):
            return date.isoformat(" ", "seconds").removesuffix(" 00:00:00")
        if self.unit is None:
            return f"the log's time {self.shown(value)}"
        return f"day {(value - self.values.min()) * self.unit:.3g} of the log"

    def shown(self, value: float) -> float | str:
        """A time as JSON and messages give it."""
        if self.kind == "number":
            return int(value) if float(value).is_integer() else float(value)
        if self.kind == "clock":
            return f"{int(value // 3600):02}:{int(value // 60 % 60):02}:{value % 60:02g}"
        return (_EPOCH + dt.timedelta(seconds=value)).isoformat(" ").removesuffix(" 00:00:00")

    def moment(self, given: Any, parameter: str) -> float:
        """A user's own time, which must be of the same kind."""
        text = pl.Series([str(given).strip().lower()])
        if self.kind == "number":
            value = float(text.cast(pl.Float64, strict=False).fill_null(np.nan)[0])
            if np.isnan(value) and self.date(self.values.min()) and is_moment(text[0]):
                return replace(self, kind="date").moment(given, parameter)
        else:
            days, seconds = _halves(text)
            value = float(seconds[0]) if days[0] == "" and self.kind == "clock" else np.nan
            if self.kind == "date":
                value = _day(days[0], self.day_first) * DAY + float(np.nan_to_num(seconds[0]))
        if not np.isfinite(value):
            raise InputError(
                f"The time {quoted(given)} ({option(parameter)}) is not like those in the log, "
                f"which run from {self.shown(self.values.min())} to "
                f"{self.shown(self.values.max())}. Write it as one of them."
            )
        return value


def read_times(table: Table, position: int, day_first: bool | None = None) -> Times:
    """A column with a time in every row."""
    table = unpacked(table, position)
    column = table.column(position)
    if all(map(is_number, table.sample(position))) and not column.null_count():
        values = column.cast(pl.Float64, strict=False).to_numpy()
        if not np.isfinite(values).all() or table.separator == ";":
            values = numbers(table, position, "time", required=True)
        return Times(values, "number")
    days, seconds = _halves(table.text(position).fill_null("?").str.to_lowercase())
    distinct = days.unique().to_list()
    if distinct == [""]:
        times = Times(seconds, "clock")
    else:
        day_first = _order(table, position, distinct) if day_first is None else day_first
        known = {text: _day(text, day_first) for text in distinct}
        whole = days.replace_strict(known, return_dtype=pl.Float64).to_numpy()
        times = Times(whole * DAY + np.nan_to_num(seconds), "date", day_first)
    if np.isnan(times.values).any():
        row = first_true(column.is_null())
        row = first_true(np.isnan(times.values)) if row is None else row
        cell = "empty" if row is None or column[row] is None else quoted(column[row])
        raise table.error(f"the time in {table.name(position)} is {cell}. {_REMEDY}", row)
    return times


def unpacked(table: Table, position: int) -> Table:
    """With stamps such as 202403040950, and a spreadsheet's numbers for days, written as dates."""
    sample = table.sample(position)
    named = table.header and _DATE_WORDS & set(words(table.header[position]))
    if named and sample and all(re.fullmatch(r"[3-5]\d{4}(\.\d+)?", cell) for cell in sample):
        days = table.text(position).cast(pl.Float64, strict=False) - _SPREADSHEET_EPOCH
        dates = ((days * DAY).round() * 1_000).cast(pl.Int64, strict=False).cast(pl.Datetime("ms"))
        said = (
            f"Took the numbers in {table.name(position)} as a spreadsheet's dates, from {dates[0]}."
        )
        table.notes.extend([said] * (said not in table.notes))
        column = dates.dt.strftime("%F %T").fill_null(table.text(position))
        return replace(table, cells=table.cells.with_columns(column))
    if not sample or not all(re.fullmatch(_PACKED, cell) for cell in sample):
        return table
    column = (
        table.text(position).str.replace(_PACKED, "$1-$2-$3 $4:$5:$6").str.strip_chars_end(": ")
    )
    return replace(table, cells=table.cells.with_columns(column))


def rough_times(table: Table, position: int) -> Floats:
    """For evidence only: NaN for a cell that is no time, and whichever order of dates fits more."""
    text = table.text(position).fill_null("?").str.to_lowercase()
    if all(map(is_number, table.sample(position, 20))):
        return text.cast(pl.Float64, strict=False).fill_null(np.nan).to_numpy()
    days, seconds = _halves(text)
    readings = []
    for day_first in (True, False):
        known = {day: _day(day, day_first) if day else 0.0 for day in days.unique()}
        readings.append(days.replace_strict(known, return_dtype=pl.Float64).to_numpy())
    return np.asarray(
        min(readings, key=lambda each: np.isnan(each).sum()) * DAY + np.nan_to_num(seconds)
    )


def moments(table: Table, position: int, besides: int | None = None) -> Table:
    """One column of times alone. A day and a time of day in two columns are joined.

    The column `besides` holds lengths, which may look like times of day.
    """
    near = sorted(range(min(table.width, 50)), key=lambda c: (c > position, abs(c - position)))
    near = [c for c in near if c != besides]
    days, clocks = ([c for c in near if table.holds(c, test)] for test in (is_day, is_clock))
    cells = table.column(position)
    if position in clocks and days:
        cells = table.column(days[0]) + " " + cells
    elif position in days and clocks and (len(days) == 1 or position + 1 in clocks):
        clock = position + 1 if position + 1 in clocks else min(clocks)
        cells = cells + " " + table.column(clock).fill_null("0:00")
    header = table.header and (table.header[position],)
    return replace(table, cells=cells.to_frame(), header=header, margin=table.margin + position)


def _halves(text: pl.Series) -> tuple[pl.Series, Floats]:
    """The date as text, and the seconds into its day in UTC: NaN where there is no clock."""
    parts = text.str.extract_groups(_CLOCK).struct.unnest()
    floats = (part.str.replace(",", ".").cast(pl.Float64, strict=False) for part in parts)
    hour, minute, second, _, _, hours, minutes = (part.to_numpy() for part in floats)
    half, sign = (parts.to_series(place).fill_null("").to_numpy() for place in (3, 4))
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "pm"))
    zone = np.nan_to_num(hours) * 3600 + np.nan_to_num(minutes) * 60
    seconds = hour * 3600 + minute * 60 + np.nan_to_num(second) - np.where(sign == "-", -zone, zone)
    return text.str.replace(r"(?:^|[ t,]+)" + _CLOCK, ""), seconds


def _day(text: str, day_first: bool | None) -> float:
    """Days since 1970, or NaN."""
    parts = re.findall(r"\d+|[a-z]+", text)
    named = [part for part in parts if part[:3] in _MONTHS]
    figures = [part for part in parts if part.isdecimal()]
    if len(parts) != 3 or len(figures) + len(named) != 3 or len(named) > 1:
        return np.nan
    if len(figures[0]) == 4:
        year, month = figures[0], (*named, figures[1])[0]
        day = figures[-1]
    elif named or day_first:
        day, month = figures[0], (*named, figures[1])[0]
        year = figures[-1]
    elif day_first is None and int(figures[0]) != int(figures[1]):
        return np.nan
    else:
        month, day, year = figures
    number = _MONTHS.index(month[:3]) + 1 if named else int(month)
    try:
        full = int(year) if len(year) > 2 else 1900 + int(year) + 100 * (int(year) < 69)
        return float((dt.datetime(full, number, int(day)) - _EPOCH).days)
    except (ValueError, OverflowError):
        return np.nan


def _order(table: Table, position: int, dates: list[str]) -> bool | None:
    """Whether the day comes before the month, where dates such as 03/04/2024 leave that open."""
    unclear = [text for text in dates if re.fullmatch(r"\d\d?\D\d\d?\D\d+", text)]
    readings = {first: np.array([_day(text, first) for text in unclear]) for first in (True, False)}
    if np.array_equal(readings[True], readings[False], equal_nan=True):
        return None
    failures = {first: int(np.isnan(days).sum()) for first, days in readings.items()}
    if failures[True] != failures[False]:
        return failures[True] < failures[False]
    if all("." in text for text in unclear):
        return True
    raise table.error(
        f"dates such as {quoted(min(unclear))} in {table.name(position)} do not show whether the "
        "day or the month comes first. Write them as 2024-03-01."
    )
