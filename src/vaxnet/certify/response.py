"""Whole doses as one matrix K: a set can go without them just if K on it has radius at most 1.

With everyone vaccinated, H = A (I - Y A)^-1 says how infection of one person comes back to expose
another. Taking i's dose away raises y_i by drop_i, so K = sqrt(drop) H sqrt(drop). No entry is
negative, so leaving some out can only make a set look safer, and keeps every refutation true.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from vaxnet.certify.tolerances import DENSE_PEOPLE, ELIMINATED, FAINT, SERIES_ENTRIES, SERIES_TERMS
from vaxnet.linalg.kernel import Floats, Ints, kernel
from vaxnet.model.instance import Instance


@dataclass(frozen=True)
class Response:
    """K among the eligible `people`, as a SciPy array, and their costs."""

    people: Ints
    matrix: Any
    cost: Floats
    reachable: bool = True  # False if the target is missed with everyone vaccinated.

    @staticmethod
    def of(instance: Instance) -> "Response | None":
        """None if the network is too large."""
        own = instance.scaled(ELIMINATED)
        active = np.flatnonzero(np.diff(instance.matrix.starts))
        if own.matrix.entries > SERIES_ENTRIES:
            return None
        links = own.matrix.scipy[active][:, active]
        y = 1 / own.high[active]
        if len(active) > DENSE_PEOPLE:
            series = _series(links, y, np.sqrt(1 / own.low[active]))
        elif not _eliminate(series := links.toarray(), y):
            return Response(active[:0], sparse.csr_array((0, 0)), y[:0], reachable=False)
        kept = np.flatnonzero(own.open[active])
        root = sparse.diags_array(np.sqrt(own.drop[active[kept]]))
        matrix = sparse.csr_array(root @ sparse.csr_array(series)[kept][:, kept] @ root)
        matrix.sort_indices()
        return Response(active[kept], matrix, own.cost[active[kept]])

    def places(self, people: Ints) -> Ints | None:
        """Where these people stand in K. None if one has no choice, or is named twice."""
        places = np.searchsorted(self.people, people)
        known = len(self.people) > 0 and np.array_equal(
            self.people.take(places, mode="clip"), people
        )
        return places if known and len(set(people.tolist())) == len(people) else None

    def among(self, places: Ints) -> Floats:
        out = np.zeros((len(places), len(places)))
        own = self.matrix
        gather(own.indptr, own.indices, own.data, places, out)
        return out


def _series(links: Any, y: Floats, root: Floats) -> Any:
    """A + A Y A + ..., without the terms that are too faint to matter."""
    total = term = links
    step = sparse.csr_array(sparse.diags_array(y) @ links)
    widths = np.diff(links.indptr)
    step.eliminate_zeros()
    for _ in range(SERIES_TERMS):
        if term.nnz == 0 or widths[term.indices].sum() + total.nnz > SERIES_ENTRIES:
            break
        term = sparse.coo_array(term @ step)
        term.data *= term.data * root[term.row] * root[term.col] > FAINT
        term.eliminate_zeros()
        term = term.tocsr()
        total = total + term
    return total


@kernel
def _eliminate(table: Floats, y: Floats) -> bool:
    """Turn A into H, a person at a time. Only pivots subtract, so small entries keep digits."""
    for j in range(len(y)):
        if y[j] > 0:
            if not y[j] * table[j, j] < 1:
                return False
            raise_susceptance(table, j, y[j])
    return True


@kernel
def raise_susceptance(table: Floats, j: int, change: float) -> None:
    """H += H[:, j] H[j, :] d / (1 - d H_jj), with d the change in y_j."""
    gain = change / (1 - change * table[j, j])
    row = table[j].copy()
    for i in range(len(row)):
        factor = gain * table[i, j]
        if factor != 0:  # With a perfect vaccine, most people are out of each other's reach.
            for k in range(len(row)):
                table[i, k] += factor * row[k]


@kernel
def gather(starts: Ints, columns: Ints, entries: Floats, places: Ints, out: Floats) -> None:
    """out = K[places][:, places], for rows with sorted columns."""
    order = np.argsort(places)
    for a, i in enumerate(places):
        k = starts[i]
        for b in order:
            while k < starts[i + 1] and columns[k] < places[b]:
                k += 1
            out[a, b] = entries[k] if k < starts[i + 1] and columns[k] == places[b] else 0.0
