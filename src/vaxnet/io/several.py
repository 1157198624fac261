"""Several networks as one, as if their records had been in one file."""

from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import cast

import numpy as np
import polars as pl

from vaxnet import limits
from vaxnet.errors import Doubt, InputError, counted
from vaxnet.io.contacts.records import Contacts, Labels
from vaxnet.io.tables.times import Times
from vaxnet.linalg.assemble import assemble
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.network import Graph, Network, graph_of
from vaxnet.model.roster import Roster
from vaxnet.spelling import option

_OTHER_UNIT = 15  # Typical weights that differ by this factor may well be in different units.
_REPEATED = 0.05  # The share of a log's records that may match another's by chance.


def together(networks: list[Network]) -> Network:
    """People are matched by their ids. A pair's weights are summed, if they have any."""
    first = networks[0]
    source = " + ".join(network.source for network in networks)
    _require_alike(networks)
    roster = graph_of(first).roster
    for network in networks[1:]:
        own = graph_of(network).roster
        roster = roster.extended(own.part(np.flatnonzero(roster.find(own.labels) < 0)))
    places = [roster.find(graph_of(network).roster.labels) for network in networks]
    limits.check_size(len(roster), sum(network.contacts for network in networks), source)
    notes = [type(n)(f"{network.source}: {n}") for network in networks for n in network.notes]
    rule = "a pair's weights are summed" if first.weighted else "a pair counts once"
    notes.append(f"Took the {len(networks)} files together: {rule}.")
    notes += _mismatches(networks, places, len(roster))
    matrix = _summed(networks, places, len(roster))
    log = _log(networks, places, Contacts(source, roster, places[0], places[0], timed=True), notes)
    labelled = _labelled(networks, places, log or Contacts(source, roster, places[0], places[0]))
    log = labelled if log and labelled else log
    graph = Graph(matrix, roster, graph_of(first).reading, _attributes(networks, roster), log)
    graph = replace(graph, labelled=labelled)
    return Network(graph, first.weighted, source, tuple(notes))


def _require_alike(networks: list[Network]) -> None:
    remedies = {
        "directed": f"Give {option('directed', True)} or {option('directed', False)}",
        "weighted": f"Give {option('unweighted', True)} to count every pair as 1",
    }
    for quality, remedy in remedies.items():
        kinds = {getattr(network, quality): network.source for network in networks}
        if len(kinds) > 1:
            raise InputError(
                f"{kinds[True]} is {quality} and {kinds[False]} is not, so they cannot be taken "
                f"together. {remedy}. If one is the people file, give it with {option('people')}."
            )


def _mismatches(networks: list[Network], places: list[Ints], size: int) -> list[Doubt]:
    doubts = []
    files = np.bincount(np.concatenate(places), minlength=size)
    if apart := [
        n.source for n, own in zip(networks, places, strict=True) if not any(files[own] > 1)
    ]:
        doubts.append(
            f"Nobody in {apart[-1]} is in another of the files. Check that they write ids alike."
        )
    weights = {n.source: graph_of(n).matrix.weights for n in networks if n.weighted and n.contacts}
    typical = {name: float(np.median(own)) if len(own) else 1.0 for name, own in weights.items()}
    ranked = sorted(typical, key=typical.__getitem__)
    if ranked and typical[ranked[-1]] > _OTHER_UNIT * typical[ranked[0]]:
        doubts.append(
            f"A typical weight is {typical[ranked[-1]]:.4g} in {ranked[-1]} and "
            f"{typical[ranked[0]]:.4g} in {ranked[0]}. Check that they are in one unit."
        )
    if weights and len({network.fingerprint for network in networks}) < len(networks):
        doubts.append("Two of the files hold the same contacts, which count twice. Leave one out.")
    return list(map(Doubt, doubts))


def _summed(networks: list[Network], places: list[Ints], size: int) -> Matrix:
    pairs = list(zip((graph_of(network).matrix for network in networks), places, strict=True))
    rows = np.concatenate([own[matrix.rows()] for matrix, own in pairs])
    columns = np.concatenate([own[matrix.columns] for matrix, own in pairs])
    weights = np.concatenate([m.scipy.data for m, _ in pairs]) if networks[0].weighted else None
    merged = assemble(size, rows, columns, weights, symmetric=False)
    return Matrix.of(merged, symmetric=not networks[0].directed)


def _attributes(networks: list[Network], roster: Roster) -> pl.DataFrame | None:
    """Each person's first value in each column."""
    tables = [
        graph.attributes.with_columns(pl.Series("\0", roster.find(graph.roster.labels)))
        for graph in map(graph_of, networks)
        if graph.attributes is not None
    ]
    if not tables:
        return None
    everyone = pl.DataFrame({"\0": np.arange(len(roster))})
    rows = pl.concat([everyone, *tables], how="diagonal_relaxed")
    return rows.group_by("\0", maintain_order=True).agg(pl.all().drop_nulls().first()).drop("\0")


def _log(
    networks: list[Network], places: list[Ints], empty: Contacts, notes: list[str]
) -> Contacts | None:
    """All the records, if every file has times of one kind."""
    logs: list[Contacts] = [graph_of(network).log for network in networks]
    times: list[Times] = []
    with suppress(InputError):
        times = [log.moments for log in logs if log is not None]
    if len(times) < len(logs) or len({own.kind for own in times}) > 1:
        if any(logs):
            notes.append(
                "The files do not all have times of one kind, so their order is not known."
            )
        return None

    def joined(parts: list[Floats | None], usual: float) -> Floats | None:
        if all(part is None for part in parts):
            return None
        sized = zip(parts, times, strict=True)
        return np.concatenate([np.full(len(t.values), usual) if p is None else p for p, t in sized])

    pairs = list(zip(logs, places, strict=True))
    two_way = [
        np.full(len(log.sources), log.directed is False) if log.two_way is None else log.two_way
        for log in logs
    ]
    log = replace(
        empty,
        sources=np.concatenate([own[log.sources] for log, own in pairs]),
        targets=np.concatenate([own[log.targets] for log, own in pairs]),
        weights=joined([log.weights for log in logs], 1.0),
        lengths=joined([log.lengths for log in logs], 0.0),
        directed=networks[0].directed,
        two_way=np.concatenate(two_way),
        times=replace(times[0], values=np.concatenate([own.values for own in times])),
    )
    notes += _overlap(log, times)
    return log


def _labelled(networks: list[Network], places: list[Ints], whole: Contacts) -> Contacts | None:
    """All the records, with the labels that every file has."""
    parts: list[Contacts] = [graph_of(network).labelled for network in networks]
    if None in parts:
        return None
    labels = [cast(Labels, part.labels) for part in parts]
    columns = {
        name: pl.concat([own.column(name).cast(pl.String) for own in labels])
        for name in labels[0].columns
        if all(name in own.columns and own.settled(name) for own in labels)
    }
    if whole.times is None:
        pairs = list(zip(parts, places, strict=True))
        whole = replace(
            whole,
            sources=np.concatenate([own[part.sources] for part, own in pairs]),
            targets=np.concatenate([own[part.targets] for part, own in pairs]),
            weights=np.concatenate(
                [np.ones(len(p.sources)) if p.weights is None else p.weights for p in parts]
            ),
        )
    return replace(whole, labels=Labels(columns)) if columns else None


def _overlap(log: Contacts, times: list[Times]) -> list[str]:
    spans = sorted((own.values.min(), own.values.max()) for own in times if len(own.values))
    if not any(later[0] <= earlier[1] for earlier, later in pairwise(spans)):
        return []
    counts = [len(own.values) for own in times]
    records = pl.DataFrame(
        {
            "from": log.sources,
            "to": log.targets,
            "time": np.concatenate([own.values for own in times]),
            "file": np.repeat(range(len(times)), counts),
        }
    ).unique()
    repeats = records.height - records.drop("file").n_unique()
    if repeats <= _REPEATED * min(counts):
        return ["The files' times overlap, and were taken as read from one clock."]
    return [
        Doubt(
            f"{counted(repeats, 'record is', 'records are')} in more than one of the files, and "
            "count each time. If the exports overlap, cut one of them."
        )
    ]
