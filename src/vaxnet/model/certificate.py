"""What a lower bound can be recomputed from."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vaxnet.linalg.kernel import Floats, Ints

STAYS, DOSED, SPARED, BRANCH = range(4)


class Row(NamedTuple):
    """In every plan that meets the target, these people's doses weigh at least `need`."""

    people: Ints
    weights: Floats
    need: float


class Clusters(NamedTuple):
    """Rows, with their multipliers in the linear program.

    `whole` is the least cost of whole doses that meet them, if that is claimed to be more.
    """

    rows: list[Row]
    multipliers: Floats
    whole: float = 0.0


class Node(NamedTuple):
    """One step of a proof by branching, with an entry for each person who is still undecided.

    `moves` says who is decided here, and on whom the proof branches. With nobody it is a leaf.
    """

    vector: NDArray[np.float32]
    shift: NDArray[np.float32]
    moves: NDArray[np.int8]


class Tree(NamedTuple):
    """Nodes in the order of a depth-first walk. After each comes its child with the dose."""

    people: Ints
    nodes: list[Node]


class Probe(NamedTuple):
    """Perron vectors of a choice that misses the target. They refute others too.

    A symmetric matrix needs only the first, and has empty arrays for the other two.
    """

    right: Floats
    left: Floats
    choice: Ints

    def reordered(self, people: Ints, units: Ints) -> "Probe":
        if len(self.left) == 0:
            return self._replace(right=self.right[people])
        return Probe(self.right[people], self.left[people], self.choice[units])


class Probes(NamedTuple):
    """`whole` is the least cost of a choice that none of them refutes, if that is claimed."""

    probes: list[Probe]
    whole: float = 0.0


@dataclass(frozen=True, eq=False)
class Certificate:
    """One number a person, and more for some of the kinds in `certify.kinds`.

    `shift` belongs to the shifted bound, and is infinite outside the people that it covers. The
    joint bound has one too, and a label for each person's `block`. `left` belongs to the flow
    bound. `clusters` or a `tree` may prove more than the vectors do, and so may `probes` for a menu
    or for restrictions. `scarcity` is what the bound adds to the cost of each measure of a menu.
    """

    kind: str
    vector: Floats
    shift: Floats | None = None
    left: Floats | None = None
    clusters: Clusters | None = None
    tree: Tree | None = None
    block: Floats | None = None
    probes: Probes | None = None
    scarcity: Floats | None = None

    def reordered(self, order: Ints, units: Ints | None = None) -> "Certificate":
        """For the same people in another order: `order` is each one's present place.

        `units` is the same for the units of a restriction.
        """
        places = np.argsort(order)
        clusters, tree = self.clusters, self.tree
        parts = (self.shift, self.left, self.block)
        shift, left, block = (None if part is None else part[order] for part in parts)
        if clusters is not None:
            rows = [row._replace(people=places[row.people]) for row in clusters.rows]
            clusters = clusters._replace(rows=rows)
        tree = tree and tree._replace(people=places[tree.people])
        if (probes := self.probes) is not None:
            own = order if units is None else units
            probes = probes._replace(probes=[each.reordered(order, own) for each in probes.probes])
        vectors = (self.vector[order], shift, left)
        return Certificate(self.kind, *vectors, clusters, tree, block, probes, self.scarcity)

    def amplified(self, factor: float) -> "Certificate":
        left = None if self.left is None else self.left * factor
        return Certificate(self.kind, self.vector * factor, self.shift, left, block=self.block)
