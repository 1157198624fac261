"""A local search among many variables under linear limits, by a linear program at each step."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linprog

from vaxnet.linalg.kernel import Floats
from vaxnet.runtime import Clock

_SETTLED = 2e-6  # Of the value. A step that promises less is not taken.


class Limits(NamedTuple):
    """Each variable lies from 0 to its `most`, and `rows` times them from `low` to `high`."""

    most: Floats
    rows: Any
    low: Floats
    high: Floats


def descended(
    objective: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    limits: Limits,
    steps: int,
    clock: Clock,
) -> tuple[float, Floats]:
    """The value and the point at the end. The start keeps to the limits, and so does each step.

    A step goes to the best point by the gradient within a box, which grows while the gradient
    foretells the gain and shrinks when it does not. The first is a Frank-Wolfe step.
    """
    unit = float(limits.most.max(initial=0)) or 1.0
    fixed = limits.low == limits.high
    rows = {"A_ub": limits.rows[~fixed], "b_ub": limits.high[~fixed] / unit}
    if fixed.any():
        rows |= {"A_eq": limits.rows[fixed], "b_eq": limits.high[fixed] / unit}
    point, reach = start, 1.0
    value, slope = objective(point)
    for _ in range(steps):
        if clock.expired() or not (steepest := np.abs(slope).max(initial=0)):
            break
        box = np.clip(point + np.outer([-reach, reach], limits.most), 0, limits.most)
        solved = linprog(slope / steepest, bounds=box.T / unit, **rows)
        if not solved.success:
            break
        move = np.clip(solved.x * unit, *box) - point
        if (promised := -float(slope @ move)) <= _SETTLED * value:
            break
        tried, tried_slope = objective(point + move)
        kept = (value - tried) / promised
        if kept < 0.25:  # To the least of the parabola through both ends.
            part = max(0.5 / (1 - kept), 0.1)
            move, reach = part * move, part * reach
            tried, tried_slope = objective(point + move)
        elif kept > 0.6:
            reach = min(2 * reach, 1.0)
        if tried < value:
            point, value, slope = point + move, tried, tried_slope
    return value, point
