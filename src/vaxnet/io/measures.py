"""A table of measures, and who is barred from each."""

import difflib
import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from vaxnet import defaults
from vaxnet.errors import Doubt, quoted, some
from vaxnet.io.contacts.labels import cleaned
from vaxnet.io.lookalikes import lookalikes
from vaxnet.io.people import People, as_answer, key_of, small_table
from vaxnet.io.tables.lengths import days_in
from vaxnet.io.tables.numbers import numbers
from vaxnet.io.tables.table import Table, first_true
from vaxnet.linalg.kernel import Floats, Mask
from vaxnet.model.menu import EFFECTS, Product

MAX_MEASURES = 12
BARRED = "barred"
_NAMES = ("name", "measure")
_ALL = "all"


def read_measures(
    source: Any, people: float, notes: list[str]
) -> tuple[tuple[Product, ...], str | None]:
    """A delay that is not given is NaN. With them is one that has a unit, if any has."""
    table = small_table(source, "measures", _NAMES, notes)
    by_row = People(table, np.arange(len(table)), None)
    named = next((c for name in _NAMES if (c := by_row.position(name)) is not None), None)
    if named is None or not 0 < len(table) <= MAX_MEASURES:
        raise table.error(
            f"measures need a header, and a row for each of 1 to {MAX_MEASURES}. Give the columns "
            "name, cost and efficacy, and if you like efficacy_infectiousness, efficacy_severity, "
            "delay and stock."
        )
    names = cleaned(table.text(named)).replace("", None)
    if (row := first_true(names.is_null())) is not None:
        raise table.error("the measure has no name. Give it one, or delete the row.", row)
    if (row := first_true(~names.str.to_lowercase().is_first_distinct())) is not None:
        raise table.error(
            f"two measures are called {quoted(names[row])}. Give each its own name.", row
        )

    def column(name: str, usual: float) -> Floats:
        position = by_row.position(name)
        given = np.full(len(table), np.nan) if position is None else by_row.numbers(position, name)
        return np.where(np.isnan(given), usual, given)

    effects = [column(name, 0.0) for name in EFFECTS]
    if (row := first_true(np.sum(effects, axis=0) == 0)) is not None:
        raise table.error(
            f"{quoted(names[row])} does nothing. Give it an efficacy, an efficacy_infectiousness "
            "or an efficacy_severity, or delete the row.",
            row,
        )
    if np.isnan(cost := column("cost", np.nan)).any():
        table.warn(
            f"In {table.source}, {some(names.filter(np.isnan(cost)).to_list())} has no cost, and "
            "costs 1."
        )
    delay, with_unit = _delays(table, by_row.position("delay"))
    values = (
        np.nan_to_num(cost, nan=defaults.VALUES["cost"]),
        *effects,
        delay,
        _stocks(table, by_row.position("stock"), people),
    )
    known = {*map(key_of, (*Product._fields, *_NAMES))}
    others = [name for name in table.header or () if name and key_of(name) not in known]
    notes += lookalikes(others, Product._fields, f"of {table.source} was left out")
    return tuple(map(Product, names.to_list(), *(each.tolist() for each in values))), with_unit


def _delays(table: Table, position: int | None) -> tuple[Floats, str | None]:
    if position is None:
        return np.full(len(table), np.nan), None
    cells = table.text(position)
    lengths = {cell: days for cell in cells.drop_nulls() if (days := days_in(cell)) is not None}
    bare = replace(table, cells=table.cells.with_columns(cells.replace(dict.fromkeys(lengths))))
    delays = numbers(bare, position, "delay", required=False)
    return np.array([lengths.get(c, own) for c, own in zip(cells, delays, strict=True)]), next(
        iter(lengths), None
    )


def _stocks(table: Table, position: int | None, people: float) -> Floats:
    """A percentage is a share of the people."""
    if position is None:
        return np.full(len(table), math.inf)
    cells = table.text(position)
    endless = cells.str.contains(r"(?i)^(inf|unlimited|no limit)$").fill_null(False)
    limited = replace(table, cells=table.cells.with_columns(cells.set(endless, None)))
    stocks = numbers(limited, position, "stock", required=False, counts=True)
    shares = cells.str.ends_with("%").fill_null(False).to_numpy()
    if (row := first_true(~shares & (stocks % 1 > 0))) is not None:
        cause = f"the stock {quoted(cells[row])} is no whole number."
        raise table.error(f"{cause} Give a count, or a share of the people such as 5%.", row)
    return np.where(
        np.isnan(stocks), math.inf, np.floor(stocks * np.where(shares, people, 1) + 1e-9)
    )


def allowed_in(people: People, names: list[str]) -> Mask | None:
    """By measure and person, from a column that lists what each may not have. None without one."""
    table = people.table
    folded = [name.casefold() for name in names]
    for name in table.header or ():
        if name.casefold() in folded:
            table.notes.append(
                Doubt(
                    f"The column {quoted(name)} is only carried. To keep someone from that "
                    f"measure, write its name for them in a column called {BARRED}."
                )
            )
    if (position := people.position(BARRED)) is None:
        return None
    cells = cleaned(table.text(position)).str.to_lowercase().fill_null("")
    allowed = np.ones((len(names), len(table) + 1), np.bool_)
    for cell in cells.unique(maintain_order=True):
        listed = [cell] if cell in folded else [part.strip() for part in re.split("[;,|]", cell)]
        for part in listed:
            if part not in (*folded, _ALL, "", "none", "na"):
                said = (
                    f"{quoted(part)} in {table.name(position)} is no measure. Write any of "
                    f"{some(list(names), shown=MAX_MEASURES)} with ; between them, or {_ALL}."
                )
                if difflib.get_close_matches(part, folded, 1, 0.8) or as_answer(part) == 1:
                    raise table.error(said, first_true(cells == cell))
                if as_answer(part) != 0:
                    table.warn(f"{said} It bars nobody from anything.")
        barred = [name in listed or (_ALL in listed and _ALL not in folded) for name in folded]
        allowed[:, :-1] &= ~np.outer(barred, (cells == cell).to_numpy())
    return allowed[:, people.rows]
