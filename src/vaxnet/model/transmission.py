"""The matrix whose spectral radius is R, and for SIR the rates that give it a chosen one."""

import math
from dataclasses import dataclass, replace

import numpy as np

from vaxnet.errors import InputError, SolverError
from vaxnet.linalg.kernel import Floats, Ints, Mask, kernel
from vaxnet.linalg.matrix import UNIT_WEIGHTS, Matrix, in_blocks
from vaxnet.linalg.spectrum import spectral_radius
from vaxnet.model.cautions import fitting_question
from vaxnet.model.network import Network, graph_of
from vaxnet.spelling import option

_BALANCE = 1e-11  # A cycle's two directions count as equal if they differ by less than this share.
_EXACT = 1e-6  # The residual at which a symmetric eigenvalue has about twelve digits.


@dataclass(frozen=True, eq=False)
class Transmission:
    """R is the radius of diag(effective rate / capacity) `matrix`.

    The matrix has the entries of the contacts or, if some people cannot be infected, those `among`.
    """

    matrix: Matrix
    capacity: Floats
    among: Mask | None = None

    @staticmethod
    def once_a_pair(contacts: Matrix, beta: Floats, delta: Floats) -> "Transmission":
        """For SIR and SEIR: T_ij = h / (1 + h), with h = beta_i a_ij / delta_j.

        A dose multiplies a person's row, as it does their effective rate, so their capacity is
        their own infection rate. Where a diagonal scaling makes T symmetric, the matrix is that
        symmetric one, sqrt(T_ij T_ji), which has the same radius under any doses.
        """
        common = delta.min() == delta.max()
        if common and len(contacts.weights) == 0:  # Each row of T is a multiple of A's.
            return Transmission(contacts, delta + beta)
        among = None if beta.all() else (beta[contacts.rows()] > 0) & (beta[contacts.columns] > 0)
        contacts = contacts if among is None else contacts.keeping(among)
        capacity = np.where(beta > 0, beta, 1.0)
        chances = pair_chances(contacts, beta, delta)
        alike = common and beta.max() == beta[beta > 0].min(initial=beta.max())
        matrix = Matrix(contacts.starts, contacts.columns, chances, contacts.symmetric and alike)
        if contacts.symmetric and not alike:
            back = matrix.transposed.weights
            if _is_balanced(*matrix.arrays[:2], np.log(chances / back)):
                matrix = replace(matrix, weights=np.sqrt(chances * back), symmetric=True)
        return Transmission(matrix, capacity, among)

    def thinned(self, kept: Floats) -> "Transmission":
        """With this share of each entry of the contacts."""
        among = kept > 0 if self.among is None else self.among & (kept > 0)
        own = kept if self.among is None else kept[self.among]
        return Transmission(self.matrix.thinned(own), self.capacity, among)


def pair_chances(contacts: Matrix, beta: Floats, delta: Floats) -> Floats:
    """T on each entry of the contacts."""
    chances = np.empty(contacts.entries)
    in_blocks(_chances, contacts.size, *contacts.arrays, np.array(beta), np.array(delta), chances)
    return chances


def factor_for_r0(network: Network, beta: Floats, delta: Floats, r0: float) -> float:
    """The factor on the infection rates at which an SIR disease has this R0.

    The secant method on logarithms, with each eigenvalue only as exact as the next step needs.
    """
    if r0 == 0:
        return 0.0
    contacts = graph_of(network).matrix
    ceiling = _ceiling(network, beta > 0, r0)
    if len(contacts.weights) == 0 and np.ptp(beta) == np.ptp(delta) == 0:
        return float(r0 / (ceiling - r0) * delta[0] / beta[0])

    def excess(r: float) -> float:
        """Exactly linear in the factor's logarithm if all contacts are alike."""
        return math.log(r / r0 * (1 - r0 / ceiling) / max(1 - r / ceiling, 1e-15))

    sums = beta * contacts.times(1 / delta)
    place = math.log(r0 * sums.sum() / (sums @ sums))
    slope, tolerance = 0.7, 0.03
    below, above, earlier = -math.inf, math.inf, None
    for _ in range(200):
        rates = beta * math.exp(place)
        transmission = Transmission.once_a_pair(contacts, rates, delta)
        r = spectral_radius(transmission.matrix, rates / transmission.capacity, tolerance)
        miss = excess(r)
        exact = tolerance <= _EXACT
        if exact and abs(r / r0 - 1) < 1e-9:
            return math.exp(place)
        if exact or abs(r / r0 - 1) > 4 * tolerance:
            below, above = (below, place) if miss > 0 else (place, above)
        if earlier is not None and place != earlier[0]:
            slope = min(max((miss - earlier[1]) / (place - earlier[0]), slope / 10), 2.0)
        step = min(max(-miss / slope, -10), 10)
        if exact and earlier is not None and earlier[2] and abs(step * earlier[1]) < 1e-10:
            return math.exp(place + step)  # The secant's error is at most about that product.
        earlier = (place, miss, exact)
        place = place + step if below < place + step < above else (below + above) / 2
        tolerance = min(tolerance / 2, abs(r / r0 - 1) / 10)
        if tolerance < 1e-4:  # An unsymmetric eigenvalue is no better than its residual.
            tolerance = _EXACT if transmission.matrix.symmetric else _EXACT / 1e3
    remedy = f"Give {option('infection_rate')} instead."
    raise SolverError(f"No infection rate was found for R0 {r0:g}. {remedy}")


def _ceiling(network: Network, exposed: Mask, r0: float) -> float:
    """R0 if every contact were sure to transmit; infinite where it is plainly far above `r0`."""
    arcs = graph_of(network).matrix.among(exposed)
    if len(arcs.weights) and arcs.symmetric and arcs.entries > 2 * r0 * arcs.size:
        return math.inf
    if len(arcs.weights) == 0 and exposed.all():
        ceiling = network.spectral_radius
    else:
        ceiling = spectral_radius(replace(arcs, weights=UNIT_WEIGHTS), np.ones(arcs.size))
    if r0 >= ceiling * (1 - 1e-9):
        instead = f"{option('r0')}, or {option('attack_rate')}"
        remedy = f"Give a lower {instead}, or add the contacts that are missing."
        if ceiling == 0:
            directed = option("directed", True)
            remedy = (
                f"No chain of contacts comes back to where it began; check {directed}. "
                f"{fitting_question()}"
            )
        raise InputError(
            f"An R0 of {r0:g} cannot be reached on these contacts under SIR or SEIR. A pair "
            f"transmits at most once, so even if every contact did, R0 would be {ceiling:.4g}. "
            f"{remedy}"
        )
    return ceiling


@kernel
def _chances(
    starts: Ints,
    columns: Ints,
    weights: Floats,
    beta: Floats,
    delta: Floats,
    out: Floats,
    first: int,
    last: int,
) -> None:
    common = True
    for i in range(len(delta)):
        common &= delta[i] == delta[0]
    for i in range(first, last):
        for k in range(starts[i], starts[i + 1]):
            rate = beta[i] * weights[k] if len(weights) else beta[i]
            out[k] = rate / (rate + (delta[0] if common else delta[columns[k]]))


@kernel
def _is_balanced(starts: Ints, columns: Ints, rises: Floats) -> bool:
    """Whether there are heights with height_i - height_j = rises_ij on every entry."""
    size = len(starts) - 1
    height, queue = np.full(size, np.nan), np.empty(size, np.int64)
    for root in range(size):
        if np.isnan(height[root]):
            height[root], queue[0], place, end = 0.0, root, 0, 1
            while place < end:
                i = queue[place]
                place += 1
                for k in range(starts[i], starts[i + 1]):
                    j = columns[k]
                    if np.isnan(height[j]):
                        height[j] = height[i] - rises[k]
                        queue[end] = j
                        end += 1
                    elif not abs(height[i] - height[j] - rises[k]) <= _BALANCE:
                        return False
    return True
