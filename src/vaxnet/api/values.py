"""A value for each person, from a number, an array, a mapping by id or a column's name."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import polars as pl

from vaxnet.errors import InputError, quoted, share, some
from vaxnet.io.joining import located
from vaxnet.io.people import People
from vaxnet.io.tables.table import first_true
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.network import Network, graph_of
from vaxnet.model.population import SHARES, STATUSES
from vaxnet.spelling import option

_SMALLEST, _LARGEST = 1e-50, 1e50


def checked(name: str, values: Any, network: Network | None = None) -> Any:
    """The values, if each is in range. With a network, they are one a person."""
    top = 1.0 if name in (*SHARES, "coverage") else _LARGEST
    positive = name == "recovery_rate"
    array = np.atleast_1d(values)
    fine = (array >= (0 if name in SHARES else _SMALLEST)) & (array <= top) | (array == 0) & (
        not positive
    )
    if (place := first_true(~fine)) is not None:
        rule = (
            "from 0 to 1, such as 0.8 or 80%"
            if top == 1
            else f"a finite number, {'above 0' if positive else '0 or more'}"
        )
        if 0 < array[place] < np.inf and top != 1:
            rule = f"from {_SMALLEST:g} to {_LARGEST:g}"
        subject = option(name)
        if network is not None:
            subject = f"The {name} of {quoted(graph_of(network).roster.labels[place])}"
        raise InputError(f"{subject} must be {rule}, not {array[place]:g}.", parameter=name)
    return values


@dataclass
class Values:
    """Looks values up in the arguments and then in the tables, and notes which columns it used."""

    network: Network
    tables: list[People]
    used: list[set[int]] = field(init=False)

    def __post_init__(self) -> None:
        self.used = [set() for _ in self.tables]

    def _columns(self, name: str, argument: Any) -> list[tuple[int, int]]:
        """The table and the position of each column to take, the one that prevails last."""
        wanted = argument if isinstance(argument, str) else name
        found = [
            (t, c)
            for t, people in enumerate(self.tables)
            if (c := people.position(wanted)) is not None
        ]
        if isinstance(argument, str) and not found:
            names: list[object] = [n for people in self.tables for n in people.table.header or ()]
            raise InputError(
                f"For {name}, there is no node attribute or people column {quoted(argument)}. "
                + (
                    f"Choose from {some(names, shown=12)}."
                    if names
                    else "Give a number, an array or a mapping by id."
                )
            )
        return found

    def has(self, name: str) -> bool:
        return bool(self._columns(name, None))

    def numbers(self, name: str, argument: Any) -> tuple[Floats, float | None]:
        """People's own values, NaN where they have none, and the one number given for the rest."""
        own = np.full(self.network.people, np.nan)
        if isinstance(argument, str) and argument.strip().endswith("%"):
            argument = share(argument, name)
        argument = (
            argument.item() if isinstance(argument, np.ndarray) and argument.ndim == 0 else argument
        )
        for table, position in self._columns(name, argument):
            column = self.tables[table].numbers(position, name)
            self.used[table].add(position)
            own = np.where(np.isnan(column), own, column)
        if argument is None or isinstance(argument, str):
            return own, None
        if isinstance(argument, Real):
            return own, checked(name, float(argument))
        places, given = self._each(name, argument)
        try:
            own[places] = np.asarray(given, np.float64)
        except (TypeError, ValueError):
            raise InputError(
                f"The values of {name} must be numbers, one for each person."
            ) from None
        filled = np.where(np.isnan(own), 1.0, own)
        filled[places] = own[places]
        checked(name, filled, self.network)
        return own, None

    def filled(self, name: str, argument: Any, fallback: Any) -> Floats:
        """A value for everyone: their own, or the one number given, or else the fallback."""
        if argument is None and np.ndim(fallback) == 0 and fallback >= 0 and not self.has(name):
            return np.broadcast_to(np.float64(fallback), self.network.people)
        own, default = self.numbers(name, argument)
        filled = np.where(np.isnan(own), fallback if default is None else default, own)
        if (place := first_true(np.isnan(filled))) is not None:
            person = quoted(graph_of(self.network).roster.labels[place])
            raise InputError(
                f"There is no recovery rate{'' if np.isnan(own).all() else ' for ' + person}. Give "
                f"{option('recovery_rate')}, which is required without {option('r0')}."
            )
        return np.asarray(checked(name, filled, self.network))

    def statuses(self, argument: Any) -> Ints:
        """Each person's status, -1 where none is given."""
        own = np.full(self.network.people, -1, np.int8)
        for table, position in self._columns("status", argument):
            column = self.tables[table].statuses(position)
            own = np.where(column < 0, own, column)
        if argument is not None and not isinstance(argument, str):
            places, given = self._each("status", argument)
            texts = ["eligible" if _is_empty(s) else str(s).strip().casefold() for s in given]
            if unknown := sorted(set(texts) - set(STATUSES)):
                raise InputError(
                    f"The status {quoted(unknown[0])} is not known. Use one of "
                    f"{', '.join(STATUSES)}."
                )
            own[places] = [STATUSES.index(text) for text in texts]
        return own

    def _each(self, name: str, argument: Any) -> tuple[Ints, Any]:
        """The people for whom an array or a mapping speaks, and its values."""
        size = self.network.people
        if isinstance(argument, Mapping) or hasattr(argument, "iloc"):
            ids = pl.Series([str(person) for person, _ in argument.items()], dtype=pl.String)
            places = located(graph_of(self.network).roster, ids)
            if places.min(initial=0) >= 0:
                return places, [value for _, value in argument.items()]
            raise InputError(
                f"The {name} is given for {some(ids.filter(places < 0).to_list())}, who are not "
                "in the network. Check the ids; a pandas Series is taken by its index."
            )
        if np.shape(argument) != (size,):
            raise InputError(
                f"The {name} has shape {np.shape(argument)}, but there are {size:,} people. Give "
                "one value each, in the order of network.ids."
            )
        return np.arange(size), argument

    def carried(self) -> pl.DataFrame | None:
        frames = (people.carried(used) for people, used in zip(self.tables, self.used, strict=True))
        columns = {column.name: column for frame in frames if frame is not None for column in frame}
        return pl.DataFrame(columns) if columns else None


def _is_empty(value: Any) -> bool:
    """None, no text, NaN or pandas' NA, which refuses to be true or false."""
    try:
        return not value or bool(value != value)
    except TypeError:
        return True
