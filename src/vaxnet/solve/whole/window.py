"""The exact resolvent among a few people, with everyone else held as they are."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from vaxnet.linalg.factor import factorised
from vaxnet.linalg.kernel import Floats, Ints, Mask
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.instance import Instance
from vaxnet.runtime import Clock, in_parallel

_COLUMNS = 16
_MAX_STEPS = 150


@dataclass(frozen=True)
class Window:
    """H = A (I - Y A)^-1 among `people`, bordered by h, h' and sum(g) in a last column and row.

    The border is one more person who exposes, and is exposed by, everybody. So a change of y is the
    same rank-one update for all four parts.
    """

    people: Ints
    y: Floats
    table: Floats

    def at(self, y: Floats) -> "Window":
        """The same window at other susceptances, by the Woodbury identity.

        Raises LinAlgError if they lie on the threshold to the last digit.
        """
        changed = np.flatnonzero(y != self.y)
        steps = (y - self.y)[changed]
        system = np.eye(len(changed)) - steps[:, None] * self.table[np.ix_(changed, changed)]
        rows = np.linalg.solve(system, steps[:, None] * self.table[changed])
        return Window(self.people, y, self.table + self.table[:, changed] @ rows)

    def part(self, places: Ints) -> "Window":
        bordered = np.append(places, len(self.people))
        return Window(self.people[places], self.y[places], self.table[np.ix_(bordered, bordered)])


def open_window(instance: Instance, chosen: Mask, people: Ints, clock: Clock) -> Window | None:
    """The window on these people, or None if the rest of the network could not be eliminated."""
    y = instance.susceptance(chosen)
    outside = y * (np.diff(instance.matrix.starts) > 0)
    outside[people] = 0
    rest = np.flatnonzero(outside)
    links = instance.matrix.scipy
    table = np.ones((len(people) + 1, len(people) + 1))
    table[:-1, :-1] = links[people][:, people].toarray()
    table[-1, -1] = 0
    if len(rest):
        root = sparse.diags_array(np.sqrt(outside[rest]))
        ones = np.ones((len(rest), 1))
        inward = sparse.csc_array(root @ sparse.hstack((links[rest][:, people], ones)))
        outward = sparse.csr_array(sparse.vstack((links[people][:, rest], ones.T)) @ root)
        inner = Matrix.from_scipy(root @ links[rest][:, rest] @ root, instance.matrix.symmetric)
        through = _eliminate(inner, inward, outward, clock)
        if through is None:
            return None
        table += through
    return Window(people, np.zeros(len(people)), table).at(y[people])


def _eliminate(inner: Matrix, sources: Any, sinks: Any, clock: Clock) -> Floats | None:
    """sinks (I - inner)^-1 sources, a few columns at a time."""
    if inner.symmetric:

        def solve(block: Floats) -> Floats | None:
            return _block_gradients(inner, block, clock)
    else:
        factors = factorised(sparse.eye_array(inner.size) - inner.scipy)

        def solve(block: Floats) -> Floats | None:
            return np.asarray(factors.solve(block))

    def columns(first: int) -> Floats | None:
        solution = solve(sources[:, first : first + _COLUMNS].toarray(order="C"))
        return None if solution is None else np.asarray(sinks @ solution)

    firsts = range(0, sources.shape[1], _COLUMNS)
    parts = in_parallel(columns, firsts) if inner.symmetric else [columns(f) for f in firsts]
    solved = [part for part in parts if part is not None]
    return np.hstack(solved) if len(solved) == len(parts) else None


def _block_gradients(inner: Matrix, residual: Floats, clock: Clock) -> Floats | None:
    """Conjugate gradients on each column of (I - inner) z = residual, sharing every product."""
    solution = np.zeros_like(residual)
    direction = residual.copy()
    norms = np.einsum("ij,ij->j", residual, residual)
    goal = 1e-9 * norms
    for _ in range(_MAX_STEPS):
        if np.all(norms <= goal):
            return solution
        if clock.expired():
            break
        image = inner.scipy @ direction
        np.subtract(direction, image, out=image)
        curvature = np.einsum("ij,ij->j", direction, image)
        length = np.divide(norms, curvature, out=np.zeros_like(norms), where=norms > goal)
        residual -= np.multiply(image, length, out=image)
        solution += np.multiply(direction, length, out=image)
        earlier = norms
        norms = np.einsum("ij,ij->j", residual, residual)
        direction *= np.divide(norms, earlier, out=np.zeros_like(norms), where=earlier > goal)
        direction += residual
    return None
