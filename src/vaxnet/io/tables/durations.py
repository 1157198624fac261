"""Columns of weights, which may be written as durations such as 01:30 or 5 min."""

import re

import numpy as np
import polars as pl

from vaxnet.errors import quoted
from vaxnet.io.tables.numbers import numbers
from vaxnet.io.tables.table import Table, first_true
from vaxnet.linalg.kernel import Floats

_UNITS = {"d": 1440.0, "h": 60.0, "m": 1.0, "s": 1 / 60}
_DURATION = re.compile(
    r"(?:(\d+) days?,? |1900-(0[12]-\d\d) )?(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?"
    r"|(?:pt?)?(?:t? ?\d+(?:\.\d+)? ?"
    r"(?:d(?:ays?)?|h(?:ours?|rs?)?|m(?:in(?:ute)?s?)?|s(?:ec(?:ond)?s?)?)){1,4}",
    re.I,
)


def is_duration(cell: str) -> bool:
    """Such as 01:30:00, 2 days 04:00:00, 5 min or PT1H30M."""
    return _DURATION.fullmatch(cell) is not None


def amounts(table: Table, position: int) -> Floats:
    """A column of weights. Durations become minutes."""
    if not any(map(is_duration, table.sample(position))):
        return numbers(table, position, "weight", required=True)
    text = table.text(position).fill_null("")
    known = {cell: _minutes(cell) for cell in text.unique()}
    values = text.replace_strict(known, return_dtype=pl.Float64).to_numpy(writable=True)
    if (row := first_true(np.isnan(values))) is not None:
        raise table.error(
            f"the weight in {table.name(position)} is "
            f"{quoted(text[row]) if text[row] else 'empty'}, "
            "but the others are durations. Write it as hours:minutes:seconds, or delete the row.",
            row,
        )
    name = table.name(position)
    table.notes.append(f"Took the durations in {name} as minutes, so that 1:30 is 90.")
    return values


def _minutes(cell: str) -> float:
    if (match := _DURATION.fullmatch(cell)) is None:
        return 0.0 if cell == "0" else np.nan
    days, excel_day, hours, minutes, seconds = match.groups()
    if hours is None:
        amounts = re.findall(r"([\d.]+) ?([dhms])", cell.lower())
        return sum(float(amount) * _UNITS[unit] for amount, unit in amounts)
    if excel_day:  # A spreadsheet counts a day and more from the start of 1900.
        days = 31 * (excel_day[1] == "2") + int(excel_day[3:])
    return 1440 * float(days or 0) + 60 * float(hours) + float(minutes) + float(seconds or 0) / 60
