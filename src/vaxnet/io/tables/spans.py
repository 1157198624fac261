"""When each row begins and ends: by two times, by a length, or by the time of a later row."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from vaxnet.errors import counted, quoted, some
from vaxnet.io.tables.durations import amounts, is_duration
from vaxnet.io.tables.table import Table, first_true, is_clock, words
from vaxnet.io.tables.times import DAY, Times, moments, read_times, unpacked
from vaxnet.linalg.kernel import Floats, Mask
from vaxnet.spelling import option

_YEAR = 365.25 * DAY
_FAR = 20 * _YEAR  # An end so long after the last start stands for none.
_MIDNIGHT = r"(?i)[ T](0?0:00(:00([.,]0+)?)?|12:00(:00)? ?am) ?(z|utc|[+-]\d\d:?\d*)?$"
_INCLUSIVE = ", in days, the first and the last included"
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1),
    **dict.fromkeys(("min", "mins", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hours"), 3_600),
    **dict.fromkeys(("d", "day", "days", "nights"), DAY),
    "weeks": 7 * DAY,
}
Following = Callable[[Floats], Floats]  # From the starts: each row's latest end, or infinity.


@dataclass(frozen=True)
class Spans:
    """Starts and ends. Their difference over `unit` is a length, in what `described` says.

    The rows that are `unended` last until the table's latest time.
    """

    starts: Times
    ends: Floats
    unit: float
    described: str
    unended: Mask


def read_spans(
    table: Table, start: int, end: int | None, following: Following | None = None
) -> Spans:
    """With `following`, a row may lack an end."""
    first = moments(table, start)
    last = first.rows(slice(0, 0)) if end is None else moments(table, end)
    ended = np.full(len(table), end is not None)
    if following and end is not None:
        text = last.text(0)
        ended = text.str.contains(r"\d").fill_null(False).to_numpy()
        if len(said := text.filter(~ended).drop_nulls().unique(maintain_order=True)):
            table.notes.append(f"Took {some(said.to_list())} in {table.name(end)} as no end.")
        last = last.rows(np.flatnonzero(ended))
    cells = pl.concat(
        [part.column(0).to_frame("") for part in (first, last)], how="vertical_relaxed"
    )
    names = [table.header[c] for c in (start, end) if c is not None] if table.header else None
    header = (" or ".join(names),) if names else None
    both = unpacked(
        replace(first, cells=cells, lines=np.append(first.lines, last.lines), header=header), 0
    )
    times = read_times(both, 0)
    whole_days = _whole_days(both, times, len(table))
    values = np.where(whole_days, np.round(times.values / DAY) * DAY, times.values)
    starts, ends = values[: len(table)], np.full(len(table), np.nan)
    ends[ended] = values[len(table) :]
    # A row without its own end runs up to another's time, and takes after its own start.
    through = whole_days[: len(table)].copy()
    through[ended] = whole_days[len(table) :]
    if end is not None:
        if table.holds(end, is_clock):  # A night shift ends on the next day.
            ends[(ends < starts) & (ends > starts - DAY)] += DAY
        if following:
            ends[_stand_ins(table, end, times.kind, starts, ends)] = np.nan
    unended = np.isnan(ends)
    if following and unended.any():
        latest = max(starts.max(), np.nanmax(ends, initial=-np.inf))
        limit = following(starts)
        ends, unended = (
            np.where(unended, np.minimum(limit, latest), ends),
            unended & np.isinf(limit),
        )
    ends = ends + DAY * through
    if (row := first_true(ends < starts + through)) is not None and end is not None:
        raise table.error(
            f"the end in {table.name(end)} comes before the start in {table.name(start)}. Correct "
            f"it, or name other columns with {option('time_column')} and {option('end_column')}.",
            row,
        )
    unit, described = (DAY, _INCLUSIVE) if whole_days.any() else _fine(times)
    return Spans(replace(times, values=starts), ends, unit, described, unended)


def _fine(times: Times) -> tuple[float, str]:
    return (1.0, "") if times.kind == "number" else (60.0, ", in minutes")


def _whole_days(both: Table, times: Times, starts: int) -> Mask:
    """The cells that stand for a whole day: dates alone or local midnights, if most are such."""
    spreadsheet = times.kind == "number" and len(both) and not np.any(times.values % 1)
    if spreadsheet and 40_000 < times.values.min() < times.values.max() < min(
        50_000, times.values.min() + 1_000
    ):
        both.warn(
            "The times may be a spreadsheet's numbers for dates. If so, format them as dates, and "
            "the last day of each row will count."
        )
    if times.kind != "date" or not len(both):
        return np.zeros(len(both), np.bool_)
    text = both.text(0)
    dates = (~text.str.contains(":", literal=True)).to_numpy()
    on_the_quarter = times.values % 900 == 0
    days = dates
    if on_the_quarter.mean() >= 0.5:
        days = dates | text.str.contains(_MIDNIGHT).to_numpy()
    if days.mean() > 0.75 or (dates.mean() >= 0.5 and days.any()):
        return np.asarray(days)
    if (row := first_true(dates[starts:])) is not None:
        both.warn(
            f"Most times have a clock, but some ends are dates alone, such as "
            f"{quoted(text[starts + row])} in {both.unit} {both.lines[starts + row]:,}. They were "
            "taken as the midnight at which that day begins. If they are later, add the time."
        )
    elif set(np.unique(times.values[:1_000] % DAY)) <= {22 * 3_600, 23 * 3_600} and len(both) > 3:
        both.warn(
            "Every time is at 22:00 or 23:00, as dates are that were moved to another time zone. "
            "If these are dates, write them so, and the last day of each stay will count."
        )
    return np.zeros(len(both), np.bool_)


def _stand_ins(table: Table, end: int, kind: str, starts: Floats, ends: Floats) -> Mask:
    """Ends such as 9999-12-31 and 1900-01-01, which databases give to a stay that goes on."""
    if kind == "date":
        unreal = (ends > starts.max() + _FAR) | ((ends <= 0) & (starts > _FAR))
    else:
        nines = np.isin(ends, 10.0 ** np.arange(3, 12) - 1) & (ends > 5 * starts.max())
        unreal = nines & (kind == "number")
    if (row := first_true(unreal)) is not None:
        said = quoted(table.column(end)[row])
        table.notes.append(
            f"Took {said} in {table.name(end)} as no end, in {counted(int(unreal.sum()), 'row')}."
        )
    return np.asarray(unreal)


def lasting_spans(table: Table, start: int, length: int) -> Spans:
    """A length is in the unit that its column's name has, or else in that of the starts."""
    times = read_times(moments(table, start, besides=length), 0)
    lengths, unended = amounts(table, length), np.zeros(len(table), np.bool_)
    name = table.header[length].replace("(", " ").replace("[", " ") if table.header else ""
    unit = next((_SECONDS[word] for word in words(name) if word in _SECONDS), None)
    if any(map(is_duration, table.sample(length))):
        unit = 60
    if times.kind == "number":
        table.notes.append(f"Took {table.name(length)} to be in the unit of the starts.")
        return Spans(times, times.values + lengths, *_fine(times), unended)
    by_day = times.kind == "date" and not np.any(times.values % DAY)
    if unit is None:
        unit = DAY if by_day or "los" in words(name) else 60
        said = f"Took {table.name(length)} to count {'days' if unit == DAY else 'minutes'}."
        remedy = " If it counts something else, add that to its name, as in (hours)."
        (table.notes.append if by_day else table.warn)(said + remedy * (not by_day))
    if not (by_day and unit >= DAY):
        return Spans(times, times.values + lengths * unit, *_fine(times), unended)
    if nights := "nights" in words(name) or not lengths.all():
        table.notes.append(
            f"Took {table.name(length)} as nights, so that the day of leaving counts too."
        )
    return Spans(times, times.values + lengths * unit + DAY * nights, DAY, ", in days", unended)
