"""`inspect`: what was read."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vaxnet.errors import doubts
from vaxnet.io.joining import join_people
from vaxnet.io.lookalikes import lookalikes
from vaxnet.io.networks import as_network
from vaxnet.io.people import KNOWN
from vaxnet.io.tables.selection import require_used
from vaxnet.model.cautions import Carriers, cautions
from vaxnet.model.network import Column, Reading, graph_of
from vaxnet.model.results import Result
from vaxnet.runtime import using_threads


@dataclass(frozen=True, repr=False)
class Inspection(Result):
    """`threshold` is the infection rate over the recovery rate at which R is 1, if any.

    On a directed network the components are the strongly connected ones.
    """

    _KEYS = (
        "people contacts directed weighted spectral_radius threshold components largest_component "
        "isolated degrees notes warnings r_carried_by"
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
    )
