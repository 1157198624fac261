"""Solving g = y * (b + A g), which is (diag(x) - A) g = b with y = 1 / x.

Working with y lets a perfect vaccine, or a person held fixed, be y = 0.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg.blas import daxpy

from vaxnet.linalg.factor import factorised, is_factorable
from vaxnet.linalg.kernel import Floats, kernel
from vaxnet.linalg.matrix import Matrix, in_blocks
from vaxnet.runtime import NO_LIMIT, Clock

_FACTOR_STEPS = 200  # A sparse LU takes about as long as this many products.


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
    residual = residual.copy()
    product = np.zeros(size)
    state = (y, solution, residual, direction, pushed, product, allowed)
    step, norm, goal = 0.0, np.inf, 0.0
    for steps in range(max_steps + 1):
        earlier = norm
        norm, outside = in_blocks(_advance, size, *state, step)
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
    method = conjugate_gradients if matrix.symmetric else _solve_directed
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
        guess = guess + descent.solution
        unstable = descent.unstable
        steps += descent.steps + 1
        if not descent.converged:
            break
    return Descent(guess, False, unstable, steps)


def stabilised_gradients(
    apply: Callable[[Floats], Floats],
    target: Floats,
    goal: float,
    max_steps: int,
    clock: Clock,
    order: float = 2,
) -> tuple[Floats, bool]:
    """BiCGSTAB from zero: the best x met for apply(x) = target, and whether it is within `goal`.

    `order` is that of the residual's norm. SciPy's BiCGSTAB returns its last iterate, which can be
    far worse, and cannot be stopped by a clock.
    """
    x, direction, image = np.zeros((3, len(target)))
    residual, best = target.copy(), x.copy()
    least = np.linalg.norm(target, order)
    inner: Any = np.float64(1)  # A NumPy number, which may be divided by 0.
    length = weight = inner
    with np.errstate(all="ignore"):
        for _ in range(max_steps):
            if least <= goal or clock.expired():
                break
            earlier = inner
            inner = target @ residual
            daxpy(image, direction, a=-weight)
            direction *= inner / earlier * length / weight
            direction += residual
            image = apply(direction)
            length = inner / (target @ image)
            daxpy(direction, x, a=length)
            daxpy(image, residual, a=-length)
            pushed = apply(residual)
            weight = (pushed @ residual) / (pushed @ pushed or 1.0)
            daxpy(residual, x, a=weight)
            daxpy(pushed, residual, a=-weight)
            if not np.isfinite(norm := np.linalg.norm(residual, order)):
                break
            if norm < least:
                best[:], least = x, norm
    return best, bool(least <= goal)


def _solve_directed(
    matrix: Matrix, y: Floats, residual: Floats, allowed: Floats, *, max_steps: int, clock: Clock
) -> Descent:
    """By BiCGSTAB, and by sparse LU where long cycles defeat that."""
    active = y > 0
    steps = 0

    def apply(exposure: Floats) -> Floats:
        nonlocal steps
        steps += 1
        return exposure - active * matrix.times(y * exposure)

    goal = allowed.min()
    first = min(max_steps, _FACTOR_STEPS) // 2 + 1
    solution, converged = stabilised_gradients(apply, residual, goal, first, clock, np.inf)
    if not converged and is_factorable(matrix, clock):
        system = sparse.eye_array(matrix.size) - matrix.scipy @ sparse.diags_array(y)
        steps += _FACTOR_STEPS
        with suppress(RuntimeError):  # An exactly singular system.
            solution = factorised(system, 0.01).solve(residual)
            converged = True
    elif not converged:
        unmet = residual - apply(solution)
        more = (max_steps - steps) // 2
        rest, converged = stabilised_gradients(apply, unmet, goal, more, clock, np.inf)
        solution += rest
    return Descent(np.nan_to_num(y * solution), converged, None, steps)
