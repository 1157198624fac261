"""`inspect`: what was read."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vaxnet.errors import Doubt, InputError, doubts
from vaxnet.io.contacts.logs import last_moment, times_of_log
from vaxnet.io.joining import join_people
from vaxnet.io.lookalikes import lookalikes
from vaxnet.io.networks import as_network
from vaxnet.io.people import KNOWN
from vaxnet.io.tables.selection import require_used
from vaxnet.io.tables.times import Times
from vaxnet.model.cautions import Carriers, cautions
from vaxnet.model.network import Column, Network, Reading, best_connected, graph_of
from vaxnet.model.results import Result
from vaxnet.runtime import using_threads

_SHOWN = 5


@dataclass(frozen=True)
class Contact:
    """Two people, with the `weight` of all their records and the `time` of the first listed."""

    source: str
    target: str
    weight: float
    time: float | str | None


@dataclass(frozen=True)
class Hub:
    id: str
    contacts: int


@dataclass(frozen=True, repr=False)
class Inspection(Result):
    """`threshold` is the infection rate over the recovery rate at which R is 1, if any.

    On a directed network the components are the strongly connected ones. The last four fields show
    how the source was understood, so that a misreading can be seen.
    """

    _KEYS = (
        "people contacts directed weighted spectral_radius threshold components largest_component "
        "isolated degrees notes warnings r_carried_by first_contacts first_time last_time "
        "best_connected"
    )

    people: int
    contacts: int
    directed: bool
    weighted: bool
    spectral_radius: float
    threshold: float | None
    components: int
    largest_component: int
    isolated: int
    degrees: dict[str, float]
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    r_carried_by: float | None = None
    first_contacts: tuple[Contact, ...] = ()
    first_time: float | str | None = None
    last_time: float | str | None = None
    best_connected: tuple[Hub, ...] = ()


def inspect(network: Any, *, people: Any = None, id_column: Column | None = None) -> Inspection:
    """Describe a network, and how a people table matches it.

    Parameters:
        network: Anything that `read_network` takes.
        people, id_column: As in `Problem`.

    Example:
        >>> vaxnet.inspect(nx.path_graph(5)).components
        1
    """
    network = as_network(network, Reading())
    notes = list(network.notes)
    if people is not None:
        network, table = join_people(network, people, id_column, [], notes)
        names = [name for c, name in enumerate(table.table.header or ()) if c != table.ids]
        notes += lookalikes(names, KNOWN.values(), "is only carried")
    require_used(graph_of(network).reading.where, notes)
    times = None
    if graph_of(network).log is not None and network.contacts:
        try:
            times = times_of_log(network, "this")
        except InputError as fault:
            notes.append(Doubt(f"The times cannot be read, so nothing can use them. {fault}"))
    sizes = np.bincount(graph_of(network).matrix.components)
    degrees = network.degrees if network.people else np.zeros(1)
    measures: dict[str, Any] = {"min": np.min, "median": np.median, "mean": np.mean, "max": np.max}
    with using_threads():
        carriers = Carriers.of(graph_of(network).matrix, np.ones(network.people))
    return Inspection(
        people=network.people,
        contacts=network.contacts,
        directed=network.directed,
        weighted=network.weighted,
        spectral_radius=network.spectral_radius,
        threshold=1 / network.spectral_radius if network.spectral_radius else None,
        components=len(sizes),
        largest_component=int(sizes.max(initial=0)),
        isolated=int(np.count_nonzero(network.degrees == 0)),
        degrees={name: float(measure(degrees)) for name, measure in measures.items()},
        notes=tuple(notes),
        warnings=(*doubts(notes), *cautions(network, carriers, caught_once=False)),
        r_carried_by=carriers.count,
        first_contacts=_first_contacts(network, times),
        first_time=times.shown(times.values.min()) if times else None,
        last_time=times.shown(last_moment(network, times)) if times else None,
        best_connected=tuple(Hub(*each) for each in best_connected(network, _SHOWN)),
    )


def _first_contacts(network: Network, times: Times | None) -> tuple[Contact, ...]:
    graph = graph_of(network)
    matrix = graph.matrix.scipy
    pairs = graph.head
    when: list[float | str | None] = [None] * (0 if pairs is None else len(pairs))
    if times:
        rows = np.flatnonzero(graph.log.real[:100_000])[:1_000]
        pairs = np.column_stack((graph.log.sources[rows], graph.log.targets[rows]))
        when = list(map(times.shown, times.values[rows]))
    elif pairs is None:
        pairs = np.column_stack(matrix[:1_000].nonzero()[::-1])[:1_000]
        when = [None] * len(pairs)
    firsts: dict[object, Contact] = {}
    for (source, target), time in zip(pairs.tolist(), when, strict=True):
        key = (source, target) if network.directed else frozenset((source, target))
        if len(firsts) < _SHOWN and key not in firsts:
            one, other = graph.roster.labels.gather([source, target])
            firsts[key] = Contact(one, other, float(matrix[target, source]), time)
    return tuple(firsts.values())
