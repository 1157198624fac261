"""The rules by which listed contacts become a network, whatever format listed them."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from vaxnet import limits
from vaxnet.errors import Doubt, InputError, counted, doubts
from vaxnet.io.tables.table import Table
from vaxnet.io.tables.times import Times, read_times
from vaxnet.linalg.assemble import assemble
from vaxnet.linalg.kernel import Floats, Ints, Mask
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.network import Graph, Network, Reading
from vaxnet.model.roster import Roster
from vaxnet.model.units import PLACE

_MOST_GROUPS, _DIAGONAL_MATTERS = 200, 1.05
_HEAD = 1_000
_WEIGHT_RANGE = (1e-30, 1e30)


class Labels(NamedTuple):
    """Columns by which contacts can be restricted, and each record's row in them, if not its own.

    In stays, a column `by_place` says something of a record only if each place has one value in it.
    """

    columns: dict[str, Any]
    rows: Ints | None = None
    by_place: Ints | None = None

    def column(self, name: str) -> pl.Series:
        """With an entry a record."""
        own: pl.Series = self.columns[name]
        return own if self.rows is None else own.gather(self.rows)

    def settled(self, name: str) -> bool:
        if self.by_place is None or name == PLACE:
            return True
        pairs = pl.DataFrame({"place": self.by_place, "value": self.columns[name]})
        return not pairs.filter(pl.col("place") >= 0).unique()["place"].is_duplicated().any()

    def part(self, kept: Mask) -> "Labels":
        return self._replace(rows=np.flatnonzero(kept) if self.rows is None else self.rows[kept])


def labels_in(table: Table, used: Collection[int]) -> dict[str, Any]:
    """Its other columns, by name."""
    names = table.header or tuple(f"column_{table.margin + c + 1}" for c in range(table.width))
    return {name: table.column(c) for c, name in enumerate(names) if name and c not in used}


@dataclass(frozen=True)
class Contacts:
    """Records as listed: sources[k] can infect targets[k].

    `directed` is what the format declares, if anything. In a directed network `two_way` marks the
    records that run both ways. In a `timed` log, `times` holds their times, or the column of them
    still unread. `lengths` say how long each lasted, in the unit of those times, if that is known.
    `labels` are what else the source says of them, such as their places.
    """

    source: str
    roster: Roster
    sources: Ints
    targets: Ints
    weights: Floats | None = None
    timed: bool = False
    directed: bool | None = None
    two_way: Mask | None = None
    attributes: pl.DataFrame | None = None
    times: Table | Times | None = None
    lengths: Floats | None = None
    labels: Labels | None = None

    @cached_property
    def moments(self) -> Times:
        """The times of a log that has them."""
        assert self.times is not None
        return self.times if isinstance(self.times, Times) else read_times(self.times, 0)

    @cached_property
    def real(self) -> Mask:
        """The records that are a contact between two people."""
        apart: Mask = self.sources != self.targets
        return apart if self.weights is None else apart & (self.weights > 0)

    def part(self, kept: Mask) -> "Contacts":
        return replace(
            self,
            sources=self.sources[kept],
            targets=self.targets[kept],
            weights=None if self.weights is None else self.weights[kept],
            two_way=None if self.two_way is None else self.two_way[kept],
            times=None,
            lengths=None,
            labels=self.labels and self.labels.part(kept),
        )


def with_directions(contacts: Contacts, one_way: Mask, default: bool) -> Contacts:
    """Contacts from a format in which each record says whether it is directed."""
    directed = bool(one_way.any()) if len(one_way) else default
    return replace(contacts, directed=directed, two_way=~one_way)


def build_network(contacts: Contacts, reading: Reading, notes: list[str]) -> Network:
    size = len(contacts.roster)
    log = None if contacts.times is None else contacts
    labelled = contacts if contacts.labels and contacts.labels.columns else None
    limits.check_size(size, len(contacts.sources), contacts.source)
    directed = bool(contacts.directed if reading.directed is None else reading.directed)
    if contacts.directed is not None and directed != contacts.directed:
        stated, asked = ("undirected", "directed") if directed else ("directed", "undirected")
        notes.append(f"The source is {stated}, and was read as {asked} as asked.")
    if (loops := contacts.sources == contacts.targets).any():
        notes.append(f"Dropped {counted(int(loops.sum()), 'self-contact')}; their people are kept.")
        notes += _lost_diagonal(contacts, directed)
        contacts = contacts.part(~loops)
    weights = contacts.weights
    if weights is not None and not weights.all():
        notes.append(
            f"Dropped {counted(int(np.sum(weights == 0)), 'contact')} of weight 0; their people "
            "are kept."
        )
        contacts = contacts.part(weights > 0)
    if directed and (contacts.two_way is not None or contacts.directed is False):
        contacts = _both_ways(contacts)
    weighted = not reading.unweighted and (contacts.timed or contacts.weights is not None)
    if weighted:
        matrix, rule = _weighted(contacts, directed)
    else:
        ends = (contacts.targets, contacts.sources)
        rule = "each has weight 1"
        matrix = Matrix.of(assemble(size, *ends, None, symmetric=not directed), not directed)
    head = np.column_stack((contacts.sources[:_HEAD], contacts.targets[:_HEAD]))
    graph = Graph(
        matrix, contacts.roster, reading, contacts.attributes, log, head=head, labelled=labelled
    )
    network = Network(graph, weighted, contacts.source)
    if (records := len(contacts.sources)) > network.contacts:
        merged = counted(network.contacts, "arc" if directed else "pair")
        notes.append(f"Merged {records:,} records into {merged}: {rule}.")
    if records == 0 and size > 1 and not doubts(notes):
        empty = "As it was read, this has people but no contacts. Check the file and its options."
        notes.append(Doubt(empty))
    return replace(network, notes=tuple(notes))


def _lost_diagonal(contacts: Contacts, directed: bool) -> list[str]:
    """A warning, if the rows may be groups: a few of them, whose contact within matters."""
    size = len(contacts.roster)
    weights = contacts.weights
    if weights is None or size > _MOST_GROUPS or not 0 < weights.max() < _WEIGHT_RANGE[1]:
        return []
    table = np.zeros((size, size))
    np.add.at(table, (contacts.sources, contacts.targets), weights)
    within = np.diag(table.diagonal())
    between = table - within if directed else np.maximum(table, table.T) - within
    full, left = (np.abs(np.linalg.eigvals(each)).max() for each in (between + within, between))
    if full < _DIAGONAL_MATTERS * left or 2 * np.count_nonzero(within) < size:
        return []
    return [
        Doubt(
            "Nobody can infect themself, so the diagonal was dropped. That takes the spectral "
            f"radius from {full:.3g} to {left:.3g}. If the rows are groups, such as ages, use "
            "vaxnet groups, which keeps it."
        )
    ]


def _both_ways(contacts: Contacts) -> Contacts:
    back = contacts if contacts.two_way is None else contacts.part(contacts.two_way)
    if contacts.weights is not None and back.weights is not None:
        contacts = replace(contacts, weights=np.append(contacts.weights, back.weights))
    sources = np.concatenate((contacts.sources, back.targets))
    return replace(contacts, sources=sources, targets=np.append(contacts.targets, back.sources))


def _weighted(contacts: Contacts, directed: bool) -> tuple[Matrix, str]:
    if contacts.weights is None:
        weights = np.ones(len(contacts.sources))
        rule = "a weight is the number of records"
    else:
        weights = contacts.weights
        rule = "their weights are summed"
    least, most = _WEIGHT_RANGE
    if len(weights) and not least <= weights.min() <= weights.max() <= most:
        raise InputError(
            f"{contacts.source}: the weights run from {weights.min():g} to {weights.max():g}, past "
            f"the limits of {least:g} and {most:g}. Rescale them, and set negligible ones to 0."
        )
    ends = (contacts.targets, contacts.sources)
    merged = assemble(len(contacts.roster), *ends, weights, symmetric=not directed)
    if merged.mirrored and not contacts.timed:
        merged = replace(merged, sums=merged.sums / 2)
        rule = "every pair is listed both ways with equal weight, and counts once"
    return Matrix.of(merged, not directed), rule
