"""Proof that A + diag(shift) is positive semidefinite, which the shifted bound assumes."""

import math
from itertools import islice, pairwise

import numpy as np
from scipy.linalg import lapack

from vaxnet.certify.tolerances import (
    CHOLESKY_WORK,
    FAILURE_PROBABILITY,
    LANCZOS_CHECKS,
    LANCZOS_SEED,
)
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.linalg.matrix import Matrix
from vaxnet.linalg.spectrum import lanczos, ritz_pair

_BLOCK = 200  # Small components are factored together, up to about this many people.
_LARGE = 200_000  # People, among whom finding every component takes a while.


def failure_probability(matrix: Matrix, shift: Floats) -> float | None:
    """0 for a proof by Cholesky, the chance of error for one by Lanczos, and None for no proof.

    People with an infinite shift are left out.
    """
    members = np.flatnonzero(shift != np.inf)
    if not np.all(shift[members] > 0):
        return None
    core = matrix if len(members) == matrix.size else matrix.induced(members)
    root = shift[members] ** -0.5
    blocks = cholesky_blocks(core)
    if blocks is not None:
        parts = ((core.scipy[block][:, block].toarray(), root[block]) for block in blocks)
        return 0.0 if all(is_definite(*part) for part in parts) else None
    return FAILURE_PROBABILITY if _lanczos_proves(core, root) else None


def cholesky_blocks(core: Matrix) -> list[Ints] | None:
    """Groups of whole components, or None if factoring them would take more than a second or so."""
    if core.size > _LARGE and _reached(core) ** 3 > CHOLESKY_WORK:
        return None
    order = np.argsort(core.components, kind="stable")
    sizes = np.bincount(core.components)
    if np.sum(sizes.astype(np.float64) ** 3) > CHOLESKY_WORK:
        return None
    cuts = [0]
    for end in np.cumsum(sizes).tolist():
        if end - cuts[-1] >= _BLOCK or end == core.size:
            cuts.append(end)
    return [order[first:last] for first, last in pairwise(cuts)]


def _reached(core: Matrix) -> int:
    """The people near the best connected, until they are too many to factor. It spares a search."""
    near, count = np.array([np.diff(core.starts).argmax()]), 0
    while count < len(near) and len(near) ** 3 <= CHOLESKY_WORK:
        count = len(near)
        near = np.union1d(near, core.scipy[near].indices)
    return len(near)


def is_definite(links: Floats, root: Floats) -> bool:
    """Cholesky of the unit-diagonal form, lowered by more than rounding could hide."""
    with np.errstate(over="ignore", invalid="ignore"):
        dense = links * root
        dense *= root[:, None]
    if not np.isfinite(dense).all():
        return False
    np.fill_diagonal(dense, 1 - 2 * (len(root) + 4) ** 2 * np.finfo(np.float64).eps)
    return len(root) == 0 or bool(
        lapack.dpotrf(dense.T, lower=True, overwrite_a=True, clean=False)[1] == 0
    )


def _lanczos_proves(core: Matrix, root: Floats) -> bool:
    """Whether N = diag(root) A diag(root) has no eigenvalue below -1.

    With c >= the largest eigenvalue, cI - N is semidefinite. After k steps from a random start,
    Lanczos has its largest eigenvalue to a relative error e, but for a chance of at most
    1.648 sqrt(n) exp(-sqrt(e) (2k - 1)) (the Kuczynski-Wozniakowski bound).
    """
    probe = np.ones(core.size)
    ceiling = np.inf
    for _ in range(20):
        image = root * core.times(root * probe)
        ceiling = min(ceiling, float(np.max(image / probe)))
        probe = probe / 4 + image / ceiling
    if not np.isfinite(ceiling):
        return False
    odds = math.log(1.648 * math.sqrt(core.size) * len(LANCZOS_CHECKS) / FAILURE_PROBABILITY)
    start = np.random.default_rng(LANCZOS_SEED).standard_normal(core.size)
    diagonal: list[float] = []
    off: list[float] = []
    for _, alpha, beta in islice(lanczos(core, root, start), LANCZOS_CHECKS[-1]):
        diagonal.append(alpha)
        off.append(beta)
        if len(diagonal) in LANCZOS_CHECKS or beta == 0:
            smallest = ritz_pair(diagonal, off, 0)[0]
            error = (odds / (2 * len(diagonal) - 1)) ** 2 if beta else 0.0
            if smallest < -1:
                return False
            if (ceiling - smallest) / (1 - error) - ceiling <= 1 - 1e-9:
                return True
    return False
