"""Numbers to and from a saved plan's JSON. Whatever is not a number raises ValueError."""

import math
from typing import Any

import numpy as np
import polars as pl

from vaxnet.errors import quoted
from vaxnet.linalg.kernel import Floats


def number_at(holder: dict[str, Any], key: str) -> float:
    value = holder[key]
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"{key} is {quoted(value)}, not a number")
    return float(value)


def amount_at(holder: dict[str, Any], key: str) -> float:
    if (value := number_at(holder, key)) < 0:
        raise ValueError(f"{key} is negative")
    return value


def optional_at(holder: dict[str, Any], key: str) -> float | None:
    return None if holder.get(key) is None else amount_at(holder, key)


def vector_at(holder: dict[str, Any], key: str, size: int) -> Floats:
    """A number a person. One number stands for everyone, and null for infinity."""
    values = holder[key]
    if not isinstance(values, list):
        return np.full(size, number_at(holder, key))
    if len(values) != size:
        raise ValueError(f"{key} has {len(values)} values for {size} people")
    column = pl.Series(values, dtype=pl.Float64)
    if not column.is_finite().all():
        raise ValueError(f"{key} has a value that is not a number")
    return column.fill_null(np.inf).to_numpy(writable=True)


def as_list(column: pl.Series) -> list[Any]:
    """JSON has no infinity or NaN, so they are null."""
    if column.dtype.is_float():
        column = column.set(~column.is_finite().fill_null(True), None)
    return column.to_list()
