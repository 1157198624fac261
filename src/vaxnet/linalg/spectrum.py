"""The spectral radius of diag(scale) A and its Perron vector, for any non-negative A."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import eigh_tridiagonal

from vaxnet.linalg.factor import factorised, is_dense, is_factorable
from vaxnet.linalg.kernel import Floats, kernel
from vaxnet.linalg.matrix import Matrix, in_blocks
from vaxnet.runtime import NO_LIMIT, Clock, log

_TOLERANCE = 1e-8  # On the residual. A symmetric eigenvalue's error is about its square.
_MAX_STEPS = 20_000
_POWER_STEPS = 300
_ROUGH = 0.01
_EXACT_SHARES = 1_000_000  # The work of a product, up to which the shares are exact.


def lanczos(matrix: Matrix, root: Floats, start: Floats) -> Iterator[tuple[Floats, float, float]]:
    """Basis vectors, diagonal and off-diagonal entries for diag(root) A diag(root).

    The plain three-term recurrence keeps four vectors, and finds extreme eigenvalues accurately
    without reorthogonalising. A yielded vector is overwritten two steps later.
    """
    size = matrix.size
    current = start / np.linalg.norm(start)
    previous = np.zeros(size)
    scaled = root * current
    product = np.empty(size)
    beta = 0.0
    while True:
        alpha = float(scaled @ matrix.times(scaled, product))
        arguments = (root, product, current, previous, alpha, beta)
        beta = float(np.sqrt(in_blocks(_orthogonalise, size, *arguments)))
        yield current, alpha, beta
        if beta == 0:
            return
        in_blocks(_normalise, size, root, previous, scaled, 1 / beta)
        current, previous = previous, current


@kernel
def _orthogonalise(
    root: Floats, product: Floats, q: Floats, old: Floats, a: float, b: float, first: int, last: int
) -> float:
    """old = root * product - a q - b old. Returns its squared norm."""
    total = 0.0
    for i in range(np.uint64(first), np.uint64(last)):
        old[i] = root[i] * product[i] - a * q[i] - b * old[i]
        total += old[i] * old[i]
    return total


@kernel
def _normalise(root: Floats, q: Floats, scaled: Floats, by: float, first: int, last: int) -> None:
    for i in range(np.uint64(first), np.uint64(last)):
        q[i] *= by
        scaled[i] = root[i] * q[i]


def ritz_pair(diagonal: list[float], off: list[float], index: int) -> tuple[float, Floats]:
    """One eigenpair, counted from the smallest, of the tridiagonal matrix from `lanczos`."""
    unit = max(max(map(abs, diagonal)), max(off)) or 1.0
    bands = np.divide(diagonal, unit), np.divide(off[:-1], unit)
    wanted = {"select": "i", "select_range": (index, index)}
    values, vectors = eigh_tridiagonal(*bands, **wanted, check_finite=False)
    return float(values[0]) * unit, vectors[:, 0]


def _largest(
    matrix: Matrix, root: Floats, tolerance: float, clock: Clock = NO_LIMIT
) -> tuple[float, Floats]:
    """The top Ritz pair from a positive start, which meets every component's Perron vector."""
    diagonal: list[float] = []
    off: list[float] = []
    due, earlier, value = 1, 0.0, 0.0
    for steps, (_, alpha, beta) in enumerate(lanczos(matrix, root, _support(root)), 1):
        diagonal.append(alpha)
        off.append(beta)
        late = clock.expired()
        if steps < due and beta > tolerance * value and not late:
            continue
        value, weights = ritz_pair(diagonal, off, steps - 1)
        # On lattices the top of the spectrum is so crowded that the value settles first.
        settled = steps > 200 and value - earlier <= 1e-3 * tolerance * value
        if beta * abs(weights[-1]) <= tolerance * value or settled or late:
            break
        if steps >= _MAX_STEPS:
            log.warning("An eigenvalue was still moving after %d steps; R may read low.", steps)
            break
        due = steps + 1 + steps // 8 + 3 * (matrix.work < 200_000)
        earlier = value
    return value, weights


def _support(root: Floats) -> Floats:
    return (root > 0).astype(np.float64)


def spectral_radius(
    matrix: Matrix, scale: Floats, tolerance: float = _TOLERANCE, clock: Clock = NO_LIMIT
) -> float:
    """The spectral radius of diag(scale) A. If the clock rings, only an estimate of it."""
    if not matrix.symmetric:
        return _directed(matrix, scale, tolerance, clock)[0]
    if matrix.entries == 0 or not scale.any():
        return 0.0
    return max(0.0, _largest(matrix, np.sqrt(scale), tolerance, clock)[0])


def spectral_abscissa(links: Any, diagonal: Floats, symmetric: bool) -> float:
    """The largest real eigenvalue of non-negative SciPy `links` plus any diagonal."""
    least = float(diagonal.min())
    shifted = sparse.csr_array(links + sparse.diags_array(diagonal - least))
    shifted.eliminate_zeros()
    return least + spectral_radius(Matrix.from_scipy(shifted, symmetric), np.ones(len(diagonal)))


def perron(matrix: Matrix, scale: Floats, tolerance: float = _TOLERANCE) -> tuple[float, Floats]:
    """The spectral radius r and a v >= 0 with scale * (A v) = r v, on the entries in cycles."""
    if not matrix.symmetric:
        return _directed(matrix, scale, tolerance)
    if matrix.entries == 0 or not scale.any():
        return 0.0, np.zeros(matrix.size)
    root = np.sqrt(scale)
    value, weights = _largest(matrix, root, tolerance)
    vector = np.zeros(matrix.size)
    basis = islice(lanczos(matrix, root, _support(root)), len(weights))
    for weight, (direction, _, _) in zip(weights, basis, strict=True):
        vector += weight * direction
    return max(0.0, value), np.abs(vector) * root


def perron_pair(matrix: Matrix, scale: Floats) -> tuple[float, Floats, Floats]:
    """As `perron`, with the left vector of the same component after the right one."""
    radius, right = perron(matrix, scale)
    left = right if matrix.symmetric else perron(matrix.among(right > 0).transposed, scale)[1]
    return radius, right, left


def eigenvector_shares(matrix: Matrix, scale: Floats) -> Floats:
    """Each row's share in the radius: the product of its left and right entries. They sum to 1.

    On a large matrix they are rough, and mix eigenvalues that lie within about 1% of the top.
    """
    if matrix.work < _EXACT_SHARES:
        _, right, left = perron_pair(matrix, scale)
    elif matrix.symmetric:
        right = left = perron(matrix, scale, _ROUGH)[1]
    else:
        right, left = (_powered(side, scale) for side in (matrix.cyclic, matrix.cyclic.transposed))
    shares = np.divide(left * right, scale, np.zeros(matrix.size), where=scale > 0)
    return shares / (shares.sum() or 1.0)


def _powered(matrix: Matrix, scale: Floats) -> Floats:
    vector = np.ones(matrix.size)
    for _ in range(12):
        image = scale * matrix.times(vector)
        vector = image / (image.sum() or 1.0) + 0.4 * vector / vector.sum()
    return image


class _Bracket:
    """Collatz-Wielandt limits on the spectral radius of each strong component at once."""

    def __init__(self, core: Matrix, scale: Floats) -> None:
        self.core, self.scale = core, scale
        self.labels = core.components
        self.order = np.argsort(self.labels, kind="stable")
        self.firsts = np.flatnonzero(np.diff(self.labels[self.order], prepend=-1))
        self.update(np.ones(core.size))

    def _each(self, reduce: np.ufunc, values: Floats) -> Floats:
        return reduce.reduceat(values[self.order], self.firsts)

    def update(self, vector: Floats) -> None:
        self.vector = np.maximum(vector / self._each(np.maximum, vector)[self.labels], 1e-280)
        self.image = self.scale * self.core.times(self.vector)
        ratio = self.image / self.vector
        self.upper, self.lower = self._each(np.maximum, ratio), self._each(np.minimum, ratio)

    def closed(self, tolerance: float) -> bool:
        return bool(self.upper.max() <= self.lower.max() * (1 + tolerance))

    def power_step(self) -> None:
        """The shift makes the iteration converge on periodic components too."""
        growth = self._each(np.add, self.image) / self._each(np.add, self.vector)
        self.update(self.image + 0.4 * growth[self.labels] * self.vector)

    def inverse_step(self) -> None:
        """Noda's iteration, on the matrix rescaled by the vector so that no entry is lost."""
        shift = self.upper[self.labels]
        rows = sparse.diags_array(self.scale / self.vector / shift)
        rescaled = rows @ self.core.scipy @ sparse.diags_array(self.vector)
        factors = factorised(sparse.eye_array(self.core.size) * (1 + 1e-13) - rescaled)
        self.update(self.vector * np.abs(factors.solve(np.ones(self.core.size))))


def _directed(
    matrix: Matrix, scale: Floats, tolerance: float, clock: Clock = NO_LIMIT
) -> tuple[float, Floats]:
    members, core = matrix.cyclic.among(scale > 0).core
    vector = np.zeros(matrix.size)
    if len(members) == 0:
        return 0.0, vector
    tolerance *= 1e-3 if tolerance <= _TOLERANCE else 1
    bracket = _Bracket(core, scale[members])
    before = np.inf
    for step in range(_POWER_STEPS // (10 if is_dense(core.size, core.entries) else 1)):
        if bracket.closed(tolerance) or clock.expired():
            break
        # The lower limit waits for the farthest fringe, which a rough answer need not.
        if tolerance >= _ROUGH and step % 10 == 0:
            if before <= bracket.upper.max() * (1 + tolerance / 4):
                return float(bracket.upper.max()), vector
            before = bracket.upper.max()
        bracket.power_step()
    if not (bracket.closed(tolerance) or clock.expired() or is_factorable(core)):
        pair = _arnoldi(bracket, tolerance, clock)
        if pair is not None:
            vector[members] = pair[1]
            return pair[0], vector
    for _ in range(500):
        before = bracket.upper.max()
        if bracket.closed(tolerance) or clock.expired():
            break
        # As a last resort any matrix is factored, but never under a time limit.
        if not (is_factorable(core, clock) or clock.affords(np.inf)):
            break
        bracket.inverse_step()
        if abs(before - bracket.upper.max()) <= 1e-3 * tolerance * before:
            break
    else:
        log.warning("An eigenvalue did not settle; R may read high.")
    vector[members] = bracket.vector * (bracket.labels == bracket.upper.argmax())
    return float(bracket.upper.max()), vector


def _arnoldi(bracket: _Bracket, tolerance: float, clock: Clock) -> tuple[float, Floats] | None:
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    core = bracket.core
    unit = bracket.upper.max()
    scale = bracket.scale / unit

    def apply(vector: Floats) -> Floats:
        if clock.expired():
            raise TimeoutError
        return np.asarray(scale * core.times(np.array(vector).ravel()))

    operator = LinearOperator((core.size, core.size), apply, dtype=np.float64)
    try:
        start = bracket.vector
        values, vectors = eigs(operator, 1, which="LR", v0=start, tol=tolerance, maxiter=300)
    except (ArpackError, TimeoutError):
        return None
    value = float(values[0].real) * unit
    plausible = abs(values[0].imag) <= tolerance and value >= bracket.lower.max() * (1 - tolerance)
    return (value, np.abs(vectors[:, 0])) if plausible else None
