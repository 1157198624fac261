"""Preconditioned L-BFGS ascent.

SciPy's L-BFGS-B takes no preconditioner, and at a million variables its own bookkeeping costs
several times the objective.
"""

from collections import deque
from collections.abc import Callable

from scipy.linalg.blas import daxpy

from vaxnet.linalg.kernel import Floats
from vaxnet.runtime import Clock


def ascend(
    objective: Callable[[Floats], tuple[float, Floats]],
    point: Floats,
    curvature: Floats,
    steps: int,
    clock: Clock,
) -> Floats:
    """Climb an objective that returns its value and gradient, with about `steps` evaluations."""
    history: deque[tuple[Floats, Floats, float]] = deque(maxlen=8 if len(point) < 100_000 else 4)
    value, gradient = objective(point)
    scale, stalls = 1.0, 0
    while steps > 0 and stalls < 4 and not clock.expired():
        direction = gradient.copy()
        weights = []
        for move, change, inner in reversed(history):
            weights.append(float(move @ direction) / inner)
            daxpy(change, direction, a=-weights[-1])
        direction *= scale / curvature
        for (move, change, inner), weight in zip(history, reversed(weights), strict=True):
            daxpy(move, direction, a=weight - float(change @ direction) / inner)
        if not (promised := float(gradient @ direction)) > 1e-15 * abs(value):
            break
        for _ in range(12):
            trial = point + direction
            reached, slope = objective(trial)
            steps -= 1
            if reached >= value + 1e-4 * promised:
                break
            cut = min(max(0.1, promised / (2 * (value - reached + promised))), 0.5)
            direction *= cut
            promised *= cut
        else:
            break
        change = gradient - slope
        inner = float(direction @ change)
        if inner > 1e-12 * promised > 0:
            history.append((direction, change, inner))
            scale = inner / float(change @ (change / curvature))
        stalls = stalls + 1 if reached - value <= 1e-6 * abs(value) else 0
        point, value, gradient = trial, reached, slope
    return point
