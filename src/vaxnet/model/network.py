"""Who meets whom."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse

from vaxnet.errors import doubts
from vaxnet.linalg.kernel import Ints
from vaxnet.linalg.matrix import UNIT_WEIGHTS, Matrix
from vaxnet.linalg.spectrum import spectral_radius
from vaxnet.model.roster import Roster
from vaxnet.model.timeline import Timeline
from vaxnet.runtime import using_threads

Column = str | int
TABLE_KINDS = (
    "pairs", "two-kinds", "adjacency-list", "matrix", "person-by-group", "group-by-person",
    "stays", "events", "stays-across", "calendar", "gatherings",
)  # fmt: skip


@dataclass(frozen=True)
class Reading:
    """The choices made in reading contacts. A plan records them, so that `verify` reads alike."""

    directed: bool | None = None
    unweighted: bool = False
    from_column: Column | None = None
    to_column: Column | None = None
    weight_column: Column | None = None
    time_column: Column | None = None
    header: bool | None = None
    encoding: str | None = None
    sheet: Column | None = None
    kind: str | None = None
    place_column: Column | None = None
    end_column: Column | None = None
    member: str | None = None
    missing: str | None = None
    id_separator: str | None = None
    since: str | None = None
    until: str | None = None
    time_unit: str | None = None
    in_order: bool | None = None
    where: tuple[str, ...] | None = None
    size_column: Column | None = None
    within: str | None = None

    def for_later_records(self) -> "Reading":
        """Without its stretch of time."""
        return replace(self, since=None, until=None)

    @property
    def chooses_columns(self) -> bool:
        """Whether a column was chosen, so that the source is a list and no matrix."""
        columns = (value for name, value in vars(self).items() if name.endswith("_column"))
        return any(column is not None for column in columns)


@dataclass(frozen=True, eq=False)
class Graph:
    """What a `Network` holds for vaxnet's own use. `attributes` has a row a person.

    `head` has the first few contacts as they were listed: a row of two people for each.

    `log` keeps the records of a timed log as `io` listed them, so that it can be split. If
    outbreaks follow them in order there is a `timeline`, and the weights are contact a day.
    `labelled` keeps the records likewise, if they have places or other columns.
    """

    matrix: Matrix
    roster: Roster
    reading: Reading
    attributes: pl.DataFrame | None = None
    log: Any = None
    timeline: Timeline | None = None
    head: Ints | None = None
    labelled: Any = None


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A contact network, made by `read_network`. `notes` says how its source was taken."""

    _graph: Graph
    weighted: bool
    source: str
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"Network(people={self.people}, contacts={self.contacts}, directed={self.directed})"

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the notes that put the reading in doubt."""
        return doubts(self.notes)

    @property
    def people(self) -> int:
        return self._graph.matrix.size

    @property
    def contacts(self) -> int:
        """Distinct pairs, or arcs if the network is directed."""
        return self._graph.matrix.entries // (1 if self.directed else 2)

    @property
    def directed(self) -> bool:
        return not self._graph.matrix.symmetric

    @cached_property
    def ids(self) -> tuple[Hashable, ...]:
        """Everyone, in the order that per-person arrays follow."""
        return self._graph.roster.at(np.arange(self.people))

    @cached_property
    def spectral_radius(self) -> float:
        with using_threads():
            return spectral_radius(self._graph.matrix, np.ones(self.people))

    @property
    def degrees(self) -> Ints:
        """How many contacts each person has; on a directed network, arcs in and out together."""
        matrix = self._graph.matrix
        inward = np.diff(matrix.starts).astype(np.int64)
        return inward + np.diff(matrix.transposed.starts) if self.directed else inward

    def to_scipy(self) -> Any:
        """A sparse array whose entry [i, j] is how strongly i can infect j."""
        return self._graph.matrix.transposed.scipy.copy()

    @cached_property
    def fingerprint(self) -> str:
        """Equal for equal contacts, whatever their order and whoever else is listed without any."""
        matrix = self._graph.matrix
        labels = self._graph.roster.labels
        active = np.flatnonzero(self.degrees)
        ordered = active[labels.gather(active).arg_sort().to_numpy()]
        rank = np.zeros(self.people, np.uint64)
        rank[ordered] = np.arange(len(ordered), dtype=np.uint64)
        rows = matrix.rows()
        total = 0
        for first in range(0, matrix.entries, 1 << 16):
            span = slice(first, first + (1 << 16))
            mixed = _scramble(rank[rows[span]] << np.uint64(32) | rank[matrix.columns[span]])
            if len(matrix.weights):  # The last bits of a sum depend on the order of its rows.
                bits = matrix.weights[span].view(np.uint64) + np.uint64(1 << 11)
                off_one = bits ^ np.float64(1).view(np.uint64)
                mixed = mixed * (off_one >> np.uint64(11) | np.uint64(1))
            total += int(_scramble(mixed).sum())
        if timeline := self._graph.timeline:
            total += _of_times(timeline, rank)
        names = labels.gather(ordered).str.join("\0").item()
        return hashlib.sha256(f"{self.directed}\0{total % 2**64}\0{names}".encode()).hexdigest()


def _of_times(timeline: Timeline, rank: Any) -> int:
    """A hash of who met when, to about a second."""
    total = 0
    for first in range(0, len(timeline.order), 1 << 16):
        records = timeline.order[first : first + (1 << 16)]
        people = _scramble(rank[timeline.sources[records]]) + _scramble(
            rank[timeline.targets[records]]
        )
        ticks = np.round(timeline.in_model(timeline.starts[records]) * 86_400)
        total += int(_scramble(people ^ ticks.astype(np.uint64)).sum())
    return total


def _scramble(words: Any) -> Any:
    """The SplitMix64 finaliser."""
    words = (words ^ words >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ words >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return words ^ words >> np.uint64(31)


def graph_of(network: Network) -> Graph:
    return network._graph  # noqa: SLF001


def with_graph(network: Network, **changes: Any) -> Network:
    return replace(network, _graph=replace(graph_of(network), **changes))


def best_connected(network: Network, count: int) -> list[tuple[str, int]]:
    """Those with the most contacts, and how many each has."""
    degrees = network.degrees
    least = max(np.partition(degrees, -count)[-count], 1) if len(degrees) > count else 1
    busy = np.flatnonzero(degrees >= least)
    first = busy[np.argsort(-degrees[busy], kind="stable")[:count]]
    return list(
        zip(graph_of(network).roster.labels.gather(first), degrees[first].tolist(), strict=True)
    )


def unconnected(roster: Roster, source: str) -> Network:
    matrix = Matrix.from_scipy(sparse.csr_array((len(roster), len(roster))), symmetric=True)
    return Network(Graph(matrix, roster, Reading()), False, source)


def including(network: Network, newcomers: Roster) -> Network:
    """The network with more people, who have no contacts."""
    if len(newcomers) == 0:
        return network
    graph = graph_of(network)
    starts = np.pad(graph.matrix.starts, (0, len(newcomers)), "edge")
    attributes = graph.attributes
    if attributes is not None:
        attributes = pl.concat([attributes, attributes.clear(len(newcomers))])
    matrix = replace(graph.matrix, starts=starts)
    roster = graph.roster.extended(newcomers)
    return with_graph(network, matrix=matrix, roster=roster, attributes=attributes)


def without_weights(network: Network) -> Network:
    graph = graph_of(network)
    matrix = replace(graph.matrix, weights=UNIT_WEIGHTS)
    reading = replace(graph.reading, unweighted=True)
    return with_graph(replace(network, weighted=False), matrix=matrix, reading=reading)
