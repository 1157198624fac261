"""Nodes and edges as a graph format or library lists them, one at a time."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet import limits
from vaxnet.errors import Doubt, InputError, counted, error_at, quoted, some
from vaxnet.io.contacts.labels import tidied
from vaxnet.io.contacts.records import Contacts, Labels, with_directions
from vaxnet.io.tables.opening import attribute_frame, series_of, table_of
from vaxnet.io.tables.table import Table
from vaxnet.model.network import Reading
from vaxnet.model.roster import Roster
from vaxnet.spelling import option

UNTIMED = Doubt(
    "The file says when each contact is present. That was left out, so a brief contact counts as "
    "much as a lasting one. To weigh them, export a table with a start and an end."
)


class GraphBuilder:
    def __init__(self, source: str, reading: Reading, notes: list[str]) -> None:
        self.source, self.reading, self.notes = source, reading, notes
        self.directed = False
        self.gaps_are_nan = False  # igraph fills a missing number with NaN.
        self.places: dict[Hashable, int] = {}
        self.nodes: dict[int, dict[Any, Any]] = {}
        self.ends: list[int] = []
        self.weights: list[float | None] = []
        self.times: list[Any] = []
        self.time_name = str(reading.time_column or "time").strip().casefold()
        self.one_way: list[bool | None] = []
        self.labels: dict[str, dict[int, str]] = {}
        self.unused: dict[str, None] = {}
        asked = reading.weight_column
        usual = ("weight", "value")
        self.weight_names = usual if asked is None else (str(asked).strip().casefold(),)
        self.weight_name: str | None = None
        if self.weight_names == ("none",):
            self.reading = replace(reading, unweighted=True)

    def error(self, cause: str, line: int | None) -> InputError:
        return error_at(self.source, cause, line)

    def node(self, key: Hashable, attributes: dict[Any, Any], line: int | None = None) -> None:
        if key is None:
            raise self.error("a node has no id. Give it one.", line)
        if self.gaps_are_nan:
            attributes = {name: value for name, value in attributes.items() if value == value}
        place = self.places.setdefault(key, len(self.places))
        if self.nodes.setdefault(place, attributes) != attributes:
            cause = f"the node {quoted(key)} is defined twice, differently. Keep one."
            raise self.error(cause, line)

    def edge(
        self,
        ends: Sequence[Hashable],
        attributes: dict[Any, Any],
        one_way: bool | None = None,
        line: int | None = None,
    ) -> None:
        """`one_way` is None for an edge that follows the graph's default."""
        if any(end is None for end in ends):
            raise self.error(
                "an edge lacks its source or its target. Complete it or delete it.", line
            )
        self.ends += [self.places.setdefault(end, len(self.places)) for end in ends]
        self.one_way.append(one_way)
        named = {
            str(name).strip().casefold(): value
            for name, value in attributes.items()
            if value is not None and not (self.gaps_are_nan and value != value)
        }
        self.times.append(named.get(self.time_name))
        for name, value in named.items():
            if name not in self.weight_names:
                self.labels.setdefault(name, {})[len(self.weights)] = str(value)
        self.weights.append(None if self.reading.unweighted else self._weight(ends, named, line))

    def _weight(
        self, ends: Sequence[Hashable], named: dict[str, Any], line: int | None
    ) -> float | None:
        self.unused.update(dict.fromkeys(named))
        name = next((name for name in self.weight_names if name in named), None)
        if name is None:
            return None
        self.weight_name = name
        try:
            weight = float(named[name])
        except (TypeError, ValueError, OverflowError):
            weight = math.nan
        if not 0 <= weight < math.inf:
            raise self.error(
                f"the {name} of the edge from {quoted(ends[0])} to {quoted(ends[1])} is "
                f"{quoted(named[name])}, but must be a finite number, 0 or more. Correct it, or "
                f"give {option('unweighted', True)}.",
                line,
            )
        return weight

    def contacts(self, *, label: str | None = None, objects: bool = False) -> Contacts:
        """With `label`, that attribute is the id if it tells everyone apart."""
        limits.check_size(len(self.places), len(self.weights), self.source)
        keys = list(self.places)
        people = [self.nodes.get(place, {}) for place in range(len(keys))]
        if self.nodes and len(self.nodes) < len(keys):
            absent = [key for place, key in enumerate(keys) if place not in self.nodes]
            self.notes.append(
                f"Edges name {counted(len(absent), 'node')} that the file does not define: "
                f"{some(list(absent))}."
            )
        roster = (
            roster_of(keys, self.source) if objects else Roster(pl.Series(keys, dtype=pl.String))
        )
        if label and any(label in person for person in people):
            labels = [str(person.get(label, "")) for person in people]
            names = tidied(pl.Series(labels, dtype=pl.String))
            if names.n_unique() == len(keys) and (names != "").all():
                roster = Roster(names, [person[label] for person in people] if objects else None)
                people = [{k: v for k, v in person.items() if k != label} for person in people]
            else:
                self.notes.append(
                    f"Not every node has a {label} of its own, so people go by their ids."
                )
        ends = np.array(self.ends, np.int32).reshape(-1, 2)
        times = self._times()
        contacts = Contacts(self.source, roster, ends[:, 0], ends[:, 1], self._weights())
        contacts = replace(contacts, attributes=attribute_frame(list(people)), times=times)
        columns = {
            name: pl.Series([own.get(edge) for edge in range(len(ends))], dtype=pl.String)
            for name, own in self.labels.items()
        }
        contacts = replace(contacts, labels=Labels(columns))
        flags = [self.directed if flag is None else flag for flag in self.one_way]
        one_way = np.array(flags, np.bool_)
        return with_directions(contacts, one_way, self.directed)

    def _times(self) -> Table | None:
        """Only a backtest uses them, so they change no weight."""
        if None in self.times or not self.times:
            if self.reading.time_column is not None:
                self.notes.append(
                    f"Had no use for {option('time_column')}: not every edge has "
                    f"{quoted(self.time_name)}."
                )
            return None
        self.unused.pop(self.time_name, None)
        self.notes.append(f"Took the edge attribute {quoted(self.time_name)} as the time.")
        table = table_of(pl.DataFrame({self.time_name: series_of(self.times)}), self.source, [])
        return replace(table, unit="edge")

    def _weights(self) -> Any:
        others = [name for name in self.unused if name != self.weight_name]
        if self.weight_name is None:
            if self.reading.weight_column is not None and not self.reading.unweighted:
                named = some(list(others), shown=12)
                choices = f"Choose from {named}." if others else "Leave the option out."
                asked = quoted(self.reading.weight_column)
                raise self.error(f"no edge has the attribute {asked}. {choices}", None)
            if others:
                self.notes.append(
                    f"Left out the edge attributes {some(list(others))} (a weight can be named "
                    f"with {option('weight_column')})."
                )
            return None
        missing = self.weights.count(None)
        filled = f"; {counted(missing, 'edge')} without it count 1" if missing else ""
        taken = quoted(self.weight_name)
        self.notes.append(f"Took the edge attribute {taken} as the weight{filled}.")
        return np.array([1.0 if weight is None else weight for weight in self.weights])


def roster_of(ids: Sequence[Hashable], source: str) -> Roster:
    """A caller's own objects as ids. Files hold ids as text, so their texts must differ."""
    labels = pl.Series([str(person) for person in ids], dtype=pl.String)
    if labels.n_unique() < len(labels):
        twice = labels.filter(labels.is_duplicated())[0]
        cause = f"two different ids both read {quoted(twice)}. Give all ids one type."
        raise InputError(f"{source}: {cause}")
    return Roster(labels, tuple(ids))
