"""What every public result shares: its JSON, its table, and a short repr."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, ClassVar

import numpy as np
import polars as pl

from vaxnet.model.estimates import Estimates


class Result:
    """`_KEYS` are its command's JSON keys, in their order. Each is an attribute."""

    _KEYS: ClassVar[str]

    def summary(self) -> dict[str, Any]:
        """What the command prints as JSON."""
        return self._summary()

    def _summary(self, **otherwise: Any) -> dict[str, Any]:
        """With some keys that JSON holds `otherwise` than as their attributes."""
        summary: dict[str, Any] = {}
        for key in self._KEYS.split():
            summary |= {key: otherwise[key]} if key in otherwise else _entries(self, key)
        return summary

    def __repr__(self) -> str:
        values = {key: getattr(self, key) for key in self._KEYS.split()}
        shown = [f"{k}={v!r}" for k, v in values.items() if isinstance(v, str | int | float)]
        return f"{type(self).__name__}({', '.join(shown)})"


class Tabular(Result, ABC):
    @abstractmethod
    def to_polars(self) -> pl.DataFrame:
        """The result's table."""

    def to_pandas(self) -> Any:
        """The table as a pandas DataFrame."""
        import pandas as pd

        columns = self.to_polars()
        return pd.DataFrame({column.name: column.to_numpy(writable=True) for column in columns})


def as_row(record: Any) -> dict[str, Any]:
    """A dataclass's own fields, as JSON holds them."""
    parts = (_entries(record, own.name) for own in fields(record) if own.init)
    return {key: value for part in parts for key, value in part.items()}


def _entries(record: Any, key: str) -> dict[str, Any]:
    value = getattr(record, key)
    return value.by_key() if isinstance(value, Estimates) else {key: plain(value)}


def table_from(records: Iterable[Any], restricts: bool = False) -> pl.DataFrame:
    return pl.DataFrame(for_units(list(map(as_row, records)), restricts))


def plain(value: Any) -> Any:
    """A value in JSON's own types, which have no infinity."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, tuple):
        return list(map(plain, value))
    return as_row(value) if is_dataclass(value) else value


def for_units(summary: Any, restricts: bool) -> Any:
    """A summary of restrictions has `restricted` wherever one of doses has `vaccinated`."""
    if not restricts or not isinstance(summary, dict | list):
        return summary
    if isinstance(summary, list):
        return [for_units(each, restricts) for each in summary]
    renamed = {"vaccinated": "restricted"}
    return {renamed.get(key, key): for_units(each, restricts) for key, each in summary.items()}
