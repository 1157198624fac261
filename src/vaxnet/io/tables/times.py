"""Times as numbers: seconds or steps as they are, and dates as seconds since 1970."""

import datetime as dt
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from vaxnet.errors import InputError, quoted
from vaxnet.io.tables.numbers import numbers
from vaxnet.io.tables.table import Table, first_true, is_number
from vaxnet.linalg.kernel import Floats

_CLOCK = r"(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(?:z|utc|([+-])(\d\d):?(\d\d)?)?$"
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_EPOCH, _DAY = dt.datetime(1970, 1, 1), 86_400
_REMEDY = "Write times as numbers, or as dates such as 2024-03-01 or 2024-03-01 14:30."


@dataclass(frozen=True)
class Times:
    """`kind` is "number", "date" or "clock", a time of day with no date."""

    values: Floats
    kind: str
    day_first: bool | None = None

    def shown(self, value: float) -> float | str:
        """A time as JSON and messages give it."""
        if self.kind == "number":
            return int(value) if float(value).is_integer() else float(value)
        if self.kind == "clock":
            return f"{int(value // 3600):02}:{int(value // 60 % 60):02}:{value % 60:02g}"
        return (_EPOCH + dt.timedelta(seconds=value)).isoformat(" ").removesuffix(" 00:00:00")

    def moment(self, given: Any, option: str) -> float:
        """A user's own time, which must be of the same kind."""
        text = pl.Series([str(given).strip().lower()])
        if self.kind == "number":
            value = float(text.cast(pl.Float64, strict=False).fill_null(np.nan)[0])
        else:
            days, seconds = _halves(text)
            value = float(seconds[0]) if days[0] == "" and self.kind == "clock" else np.nan
            if self.kind == "date":
                value = _day(days[0], self.day_first) * _DAY + float(np.nan_to_num(seconds[0]))
        if not np.isfinite(value):
            raise InputError(
                f"The time {quoted(given)} ({option}) is not like those in the log, which run from "
                f"{self.shown(self.values.min())} to {self.shown(self.values.max())}. Write it as "
                "one of them."
            )
        return value


def read_times(table: Table, position: int, day_first: bool | None = None) -> Times:
    """A column with a time in every row."""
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
        times = Times(whole * _DAY + np.nan_to_num(seconds), "date", day_first)
    if np.isnan(times.values).any():
        row = first_true(column.is_null())
        row = first_true(np.isnan(times.values)) if row is None else row
        cell = "empty" if row is None or column[row] is None else quoted(column[row])
        raise table.error(f"the time in {table.name(position)} is {cell}. {_REMEDY}", row)
    return times


def _halves(text: pl.Series) -> tuple[pl.Series, Floats]:
    """The date as text, and the seconds into its day in UTC: NaN where there is no clock."""
    parts = text.str.extract_groups(_CLOCK).struct.unnest()
    hour, minute, second, _, _, hours, minutes = (
        part.str.replace(",", ".").cast(pl.Float64, strict=False).to_numpy() for part in parts
    )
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
        year, month, day = figures[0], (*named, figures[1])[0], figures[-1]
    elif named or day_first:
        day, month, year = figures[0], (*named, figures[1])[0], figures[-1]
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
