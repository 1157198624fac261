"""Signs that R on this network does not describe the outbreak that a user has in mind."""

from dataclasses import dataclass

import numpy as np

from vaxnet.errors import Doubt, some
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.linalg.matrix import Matrix
from vaxnet.linalg.spectrum import eigenvector_shares
from vaxnet.model.network import Network, graph_of
from vaxnet.spelling import option

_HANDFUL = 8
_CROWD = 5  # They are a handful only among at least this many times as many people.
_LEAST_TREE = 5  # Contacts.
_STRAY_LOOPS = 0.02  # As a share of the contacts: a few cases with two possible infectors.


@dataclass(frozen=True)
class Carriers:
    """`count` is the participation ratio of R's eigenvector: 1 over the sum of squared shares.

    It is n where n people have equal shares. `first` are those with the largest.
    """

    count: float | None
    first: Ints

    @staticmethod
    def of(matrix: Matrix, scale: Floats) -> "Carriers":
        shares = eigenvector_shares(matrix, scale)
        if not shares.any():
            return Carriers(None, np.empty(0, np.int64))
        count = float(1 / (shares @ shares))
        if count >= _HANDFUL:
            return Carriers(count, np.empty(0, np.int64))
        order = np.argsort(-shares, kind="stable")[: round(count)]
        return Carriers(count, order[shares[order] > 0.02])


def runs_one_way(network: Network) -> bool:
    """Whether most contacts lie on no chain that comes back, so that R knows nothing of them."""
    matrix = graph_of(network).matrix
    return network.directed and 2 * matrix.cyclic.entries < matrix.entries


def fitting_question() -> str:
    """For contacts that run one way."""
    return (
        f"Give {option('disease', 'sir')} with {option('attack_rate')} or "
        f"{option('infection_rate')}, and ask for a {option('target_risk')}, or for a "
        f"{option('budget')} with {option('minimize', 'infections')}."
    )


def cautions(network: Network, carriers: Carriers, *, caught_once: bool) -> list[Doubt]:
    active = int(np.count_nonzero(network.degrees))
    if _is_tree(network, active):
        return [
            Doubt(
                "These contacts form a tree, or nearly: almost no chain of them closes a loop. If "
                "they record who infected whom, they describe a past outbreak, and not the "
                "contacts that the next one could use. Give all contacts, whether or not they "
                "led to a case."
            )
        ]
    if carriers.count is None:
        if network.contacts < _LEAST_TREE or graph_of(network).matrix.cyclic.entries:
            return []
        return [
            Doubt(
                "No chain of these one-way contacts comes back to where it began, so R is 0 "
                "although infection can spread. If a contact can infect either way, give "
                f"{option('directed', False)}."
            )
        ]
    if len(carriers.first) == 0 or active < _CROWD * carriers.count:
        return []
    remedies = []
    if not caught_once:
        remedies.append(f"{option('disease', 'sir')}, if recovery gives immunity")
    if network.weighted:
        unweighted = option("unweighted", True)
        remedies.append(f"{unweighted}, to see whether a few heavy contacts decide it")
    if caught_once:
        remedies.append(f"{option('attack_rate')} in place of {option('r0')}")
    if not network.weighted:
        remedies.append("simulate, to see how far an outbreak gets")
    named = some(list(graph_of(network).roster.at(carriers.first)), shown=_HANDFUL)
    return [
        Doubt(
            f"R is carried by about {carriers.count:.0f} of the {active:,} people with contacts, "
            f"above all {named}. It describes spread among them, so lowering it may do little for "
            f"everyone else. Try {', or '.join(remedies)}."
        )
    ]


def _is_tree(network: Network, active: int) -> bool:
    from scipy.sparse.csgraph import connected_components

    if not _LEAST_TREE <= network.contacts < active * (1 + 2 * _STRAY_LOOPS):
        return False
    parts = connected_components(graph_of(network).matrix.scipy, connection="weak")[0]
    return bool(network.contacts - (network.people - parts) <= _STRAY_LOOPS * network.contacts)
