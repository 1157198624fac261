"""Keeping those rows of a table that have some value in some column."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import polars as pl

from vaxnet.errors import bad, quoted, some
from vaxnet.io.tables.table import Table, words

Conditions = tuple[str, ...]  # Each is COLUMN=VALUE.


def conditions_of(where: Any) -> Conditions | None:
    """From "COLUMN=VALUE", several of those, or a mapping from column to a value or several."""
    if where is None:
        return None
    if isinstance(where, Mapping):
        where = [f"{name}={value}" for name, values in where.items() for value in _each(values)]
    conditions = tuple(map(str, _each(where)))
    for condition in conditions:
        if not all(part.strip() for part in condition.partition("=")):
            raise bad("where", f"must be like country=Peru, not {quoted(condition)}.")
    return conditions or None


def _each(given: Any) -> Iterable[Any]:
    return given if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _by_column(where: Conditions | None) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for name, _, value in (condition.partition("=") for condition in where or ()):
        values.setdefault(name.strip(), []).append(value.strip())
    return values


def _mark(name: str) -> str:
    return f"where {quoted(name)} is"


def selected(table: Table, where: Conditions | None) -> Table:
    """A row must suit every column that the table has, with any of that column's values."""
    for name, wanted in _by_column(where).items():
        if not any(_is_called(own, name) for own in table.header or ()):
            continue
        position = table.find(name, "where")
        cells = table.text(position)
        kept = np.zeros(len(table), np.bool_)
        for value in wanted:
            if not (fits := _equal(cells, value)).any():
                held = cells.drop_nulls().unique(maintain_order=True).head(5_000).to_list()
                choices = list(dict.fromkeys((*difflib.get_close_matches(value, held), *held)))
                raise table.error(
                    f"no row has {quoted(value)} in {table.name(position)}. Choose from "
                    f"{some(choices, shown=12)}."
                )
            kept |= fits
        table.notes.append(
            f"Kept the {kept.sum():,} of {len(table):,} rows of {table.source} {_mark(name)} "
            f"{' or '.join(map(quoted, wanted))}."
        )
        table = table.rows(np.flatnonzero(kept))
    return table


def _is_called(own: str, name: str) -> bool:
    return own.casefold() == name.casefold() or (bool(words(name)) and words(own) == words(name))


def _equal(cells: pl.Series, value: str) -> Any:
    """Exactly if any cell is so, and otherwise in any letter case, or as a number."""
    if (cells == value).any():
        return (cells == value).fill_null(False).to_numpy()
    number = pl.Series([value]).cast(pl.Float64, strict=False)[0]
    same = cells.str.to_lowercase() == value.lower()
    if number is not None:
        same |= cells.cast(pl.Float64, strict=False) == number
    return same.fill_null(False).to_numpy()


def require_used(where: Conditions | None, notes: Iterable[str]) -> None:
    """`notes` are those of reading every input."""
    said = " ".join(notes)
    for name in _by_column(where):
        if _mark(name) not in said:
            raise bad(
                "where",
                f"names the column {quoted(name)}, which no input table has. Check its spelling, "
                "or leave it out.",
            )
