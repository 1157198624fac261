"""Solving g = y * (b + A g), which is (diag(x) - A) g = b with y = 1 / x.

Working with y lets a perfect vaccine, or a person held fixed, be y = 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from vaxnet.linalg.kernel import Floats, kernel
from vaxnet.linalg.matrix import Matrix, in_blocks
from vaxnet.linalg.spectrum import is_factorable
from vaxnet.runtime import NO_LIMIT, Clock


@dataclass(frozen=True)
class Descent:
    """Where conjugate gradients ended. `unstable` is a direction of growth, if one was met."""

    solution: Floats
    converged: bool
    unstable: Floats | None
    steps: int


def conjugate_gradients(
    matrix: Matrix,
    y: Floats,
    residual: Floats,
    allowed: Floats,
    *,
    reduction: float = 0.0,
    max_steps: int = 2_000,
    clock: Clock = NO_LIMIT,
) -> Descent:
    """Solve from zero until |residual| <= allowed everywhere, or its norm falls by `reduction`."""
    size = matrix.size
    solution, direction, pushed = np.zeros(size), np.zeros(size), np.zeros(size)
    residual, product = residual.copy(), np.zeros(size)
    state = (y, solution, residual, direction, pushed, product, allowed)
    step, norm, goal = 0.0, np.inf, 0.0
    for steps in range(max_steps + 1):
        earlier, (norm, outside) = norm, in_blocks(_advance, size, *state, step)
        goal = goal or norm * reduction**2
        if norm <= goal or outside == 0:
            return Descent(solution, True, None, steps)
        if steps == max_steps or clock.expired():
            break
        length = in_blocks(_turn, size, y, residual, direction, pushed, norm / earlier)
        curvature = length - float(direction @ matrix.times(direction, product))
        if not curvature > 0:
            return Descent(solution, False, direction, steps + 1)
        step = norm / curvature
    return Descent(solution, False, None, steps)


@kernel
def _advance(
    y: Floats,
    g: Floats,
    r: Floats,
    p: Floats,
    xp: Floats,
    ap: Floats,
    allowed: Floats,
    step: float,
    first: int,
    last: int,
) -> tuple[float, int]:
    """g += step p and r -= step (x p - A p). Returns sum(y r^2) and how many |r| are too large."""
    norm, outside = 0.0, 0
    for i in range(np.uint64(first), np.uint64(last)):
        g[i] += step * p[i]
        r[i] = r[i] - step * (xp[i] - ap[i]) if y[i] > 0 else 0.0
        norm += y[i] * r[i] * r[i]
        outside += abs(r[i]) > allowed[i]
    return norm, outside


@kernel
def _turn(y: Floats, r: Floats, p: Floats, xp: Floats, keep: float, first: int, last: int) -> float:
    """p = y r + keep p, with xp = p / y carried along. Returns p . xp."""
    length = 0.0
    for i in range(np.uint64(first), np.uint64(last)):
        xp[i] = r[i] + keep * xp[i]
        p[i] = y[i] * xp[i]
        length += p[i] * xp[i]
    return length


def solve(
    matrix: Matrix, y: Floats, residual: Floats, allowed: Floats, *, max_steps: int, clock: Clock
) -> Descent:
    """g = y * (residual + A g), for a symmetric or a directed matrix."""
    method = conjugate_gradients if matrix.symmetric else _stabilised_gradients
    return method(matrix, y, residual, allowed, max_steps=max_steps, clock=clock)


def burden(
    matrix: Matrix,
    y: Floats,
    start: Floats | None = None,
    *,
    accuracy: float = 0.3,
    max_steps: int = 2_000,
    clock: Clock = NO_LIMIT,
) -> Descent:
    """g = y * (1 + A g): how much infection each person bears when all are exposed alike.

    `converged` means that g > 0 and y * (A g) < g wherever y > 0, so that g proves stability.
    """
    active = y > 0
    guess = y.copy() if start is None else start * active
    steps, unstable = 0, None
    for attempt in range(4):
        with np.errstate(divide="ignore", invalid="ignore"):
            residual = np.where(active, 1 + matrix.times(guess) - guess / y, 0.0)
        if np.abs(residual).max(initial=0.0) <= min(2 * accuracy, 0.9):
            stable = bool(np.all(guess[active] > 0))
            return Descent(guess, stable, None if stable else np.maximum(-guess, 0), steps)
        if attempt == 3 or steps >= max_steps:
            break
        allowed = np.full(matrix.size, accuracy)
        descent = solve(matrix, y, residual, allowed, max_steps=max_steps - steps, clock=clock)
        guess, unstable = guess + descent.solution, descent.unstable
        steps += descent.steps + 1
        if not descent.converged:
            break
    return Descent(guess, False, unstable, steps)


def _stabilised_gradients(
    matrix: Matrix, y: Floats, residual: Floats, allowed: Floats, *, max_steps: int, clock: Clock
) -> Descent:
    """BiCGSTAB for a directed matrix, and sparse LU where long cycles defeat it."""
    from scipy.sparse.linalg import LinearOperator, bicgstab, splu

    active, steps = y > 0, 0

    def apply(exposure: Floats) -> Floats:
        nonlocal steps
        steps += 1
        if clock.expired():
            raise TimeoutError
        return exposure - active * matrix.times(y * exposure)

    factorable = is_factorable(matrix)
    operator = LinearOperator((matrix.size, matrix.size), apply, dtype=np.float64)
    limit = min(max_steps // 2 + 1, 100 if factorable else max_steps)
    try:
        with np.errstate(all="ignore"):
            found, failed = bicgstab(operator, residual, rtol=0, atol=allowed.min(), maxiter=limit)
        if failed and factorable:
            system = sparse.eye_array(matrix.size) - matrix.scipy @ sparse.diags_array(y)
            found, failed = splu(sparse.csc_array(system)).solve(residual), 0
    except (TimeoutError, RuntimeError):  # The latter is an exactly singular system.
        return Descent(np.zeros(matrix.size), False, None, steps)
    return Descent(np.nan_to_num(y * found), not failed, None, steps)
