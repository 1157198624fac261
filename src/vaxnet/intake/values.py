"""A value for each person or group: from a number, an array, a mapping or a column's name."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import polars as pl

from vaxnet.errors import InputError, bad, one_of, quoted, share, some
from vaxnet.io.joining import located
from vaxnet.io.people import ANSWERED, STATED, People, as_answer
from vaxnet.io.tables.table import first_true
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.quantities import in_range
from vaxnet.model.roster import Roster
from vaxnet.spelling import option

_SHOWN = ("status", "vaccinated", "immune", "infectiousness")  # Carried although they are used.


@dataclass
class Values:
    """Looks values up in the `arguments` and the tables, and notes which columns it used."""

    roster: Roster
    tables: list[People]
    arguments: Mapping[str, Any]
    used: dict[tuple[int, int], str] = field(default_factory=dict)

    def columns(self, name: str) -> list[tuple[int, int]]:
        """The table and the position of each column to take, the one that prevails last."""
        argument = self.arguments.get(name)
        named = isinstance(argument, str) and not argument.strip().endswith("%")
        positions = (people.position(str(argument) if named else name) for people in self.tables)
        columns = [(t, position) for t, position in enumerate(positions) if position is not None]
        if named and not columns:
            names: list[object] = [n for people in self.tables for n in people.table.header or ()]
            choices = f"Choose from {some(names, shown=12)}."
            raise InputError(
                f"For {name}, there is no node attribute or people column {quoted(argument)}. "
                f"{choices if names else 'Give a number, an array or a mapping by id.'}",
                parameter=name,
            )
        return columns

    def has(self, name: str) -> bool:
        return self.arguments.get(name) is not None or bool(self.columns(name))

    def numbers(self, name: str) -> tuple[Floats, float | None]:
        """People's own values, NaN where they have none, and the one number given for the rest."""
        own = np.full(len(self.roster), np.nan)
        for table, position in self.columns(name):
            column = self.tables[table].numbers(position, name)
            self.used[table, position] = name
            own = np.where(np.isnan(column), own, column)
        argument = self.arguments.get(name)
        if argument is None or (isinstance(argument, str) and not argument.strip().endswith("%")):
            return own, None
        if isinstance(argument, Real | str | np.bool_) or getattr(argument, "ndim", None) == 0:
            return own, in_range(name, share(argument, name))
        places, given = self._each(name)
        try:
            answers = map(as_answer, given) if name in ANSWERED else None
            own[places] = np.asarray(given if answers is None else list(answers), np.float64)
        except (TypeError, ValueError):
            raise bad(name, "must hold numbers, one for each person.") from None
        in_range(name, own[places], self.roster.labels.gather(places))
        return own, None

    def filled(self, name: str, fallback: Any) -> Floats:
        """A value for everyone: their own, or the one number given, or else the fallback."""
        if not self.has(name) and np.ndim(fallback) == 0 and fallback >= 0:
            return np.broadcast_to(np.float64(fallback), len(self.roster))
        own, common = self.numbers(name)
        return self.completed(name, own, fallback if common is None else common)

    def completed(self, name: str, own: Floats, rest: Any) -> Floats:
        filled = np.where(np.isnan(own), rest, own)
        if (place := first_true(np.isnan(filled))) is not None:
            whose = "" if np.isnan(own).all() else f" for {quoted(self.roster.labels[place])}"
            raise InputError(
                f"There is no {name.replace('_', ' ')}{whose}. Give {option(name)} or "
                f"{option('infectious_period')}, which is required without {option('r0')}.",
                parameter=name,
            )
        return np.asarray(in_range(name, filled, self.roster.labels))

    def statuses(self) -> Ints:
        """Places in `STATED`, and -1 where none is given."""
        own = np.full(len(self.roster), -1, np.int8)
        for table, position in self.columns("status"):
            column = self.tables[table].statuses(position)
            self.used[table, position] = "status"
            own = np.where(column < 0, own, column)
        if not isinstance(self.arguments.get("status"), str | None):
            places, given = self._each("status")
            texts = ["eligible" if _is_empty(status) else str(status) for status in given]
            codes = {text: STATED.index(one_of(STATED, text, "status")) for text in set(texts)}
            own[places] = [codes[text] for text in texts]
        return own

    def _each(self, name: str) -> tuple[Ints, Any]:
        """The people for whom an array or a mapping speaks, and its values."""
        argument = self.arguments[name]
        size = len(self.roster)
        if isinstance(argument, Mapping) or hasattr(argument, "iloc"):
            ids = pl.Series([str(person) for person, _ in argument.items()], dtype=pl.String)
            places = located(self.roster, ids)
            if places.min(initial=0) >= 0:
                return places, [value for _, value in argument.items()]
            raise bad(
                name,
                f"is given for {some(ids.filter(places < 0).to_list())}, who are not in the "
                "network. Check the ids; a pandas Series is taken by its index.",
            )
        if np.shape(argument) != (size,):
            raise bad(
                name,
                f"has shape {np.shape(argument)}, but there are {size:,} people. Give one value "
                "each, in the order of network.ids.",
            )
        return np.arange(size), argument

    def carried(self) -> pl.DataFrame | None:
        """The columns that go on into a plan's table."""
        columns: dict[str, pl.Series] = {}
        for table, people in enumerate(self.tables):
            taken = {place for place, name in self.used.items() if name not in _SHOWN}
            columns |= people.carried({position for t, position in taken if t == table})
        return pl.DataFrame(columns) if columns else None

    def unused(self, table: int) -> list[str]:
        """The names of a table's columns that nothing has asked for."""
        people = self.tables[table]
        names = enumerate(people.table.header or ())
        aside = {people.ids, *people.left_out, *(c for t, c in self.used if t == table)}
        return [name for position, name in names if position not in aside]


def _is_empty(value: Any) -> bool:
    """None, no text, NaN or pandas' NA, which refuses to be true or false."""
    try:
        return not value or bool(value != value)
    except TypeError:
        return True
