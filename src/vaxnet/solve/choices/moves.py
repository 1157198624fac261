"""Stepping units up until the target is met or the budget is spent, and down while it stays met."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vaxnet.certify.tolerances import SEARCHED
from vaxnet.linalg.kernel import Floats, Ints, Mask, coarse
from vaxnet.linalg.resolvent import Descent, burden
from vaxnet.linalg.spectrum import spectral_radius
from vaxnet.model.choices import Choices
from vaxnet.runtime import Clock

_PACE = 0.4  # The share of what is still needed that one batch of steps up aims at.
_PATIENCE = 12  # Failed single steps down in a row that end a release.


class State(NamedTuple):
    """Each person's burden and its mirror, just above a choice's R, and that R over the target."""

    right: Floats
    left: Floats
    radius: float


def descent_of(
    choices: Choices, choice: Ints, clock: Clock, start: Floats | None = None
) -> Descent:
    """It has converged if the choice meets the target."""
    matrix, y = choices.system(choice)
    return burden(matrix, y / SEARCHED, start, max_steps=3_000, clock=clock)


def radius_of(choices: Choices, choice: Ints, tolerance: float = 1e-8) -> float:
    return spectral_radius(*choices.system(choice), tolerance)


def state_of(choices: Choices, choice: Ints, clock: Clock, closeness: float = 0.3) -> State:
    """The burden shows every cluster that is over the target, or near the top."""
    matrix, y = choices.system(choice)
    radius = spectral_radius(matrix, y, 1e-4, clock)
    above = radius + np.clip(closeness * abs(radius - 1), 2e-4 * radius, 0.02 * radius)
    sides = (matrix,) if matrix.symmetric else (matrix, matrix.transposed)
    burdens = [np.abs(burden(side, y / (above or 1.0), clock=clock).solution) for side in sides]
    return State(burdens[0], burdens[-1], radius)


def best_steps(spare: Floats, merit: Floats, allowed: Mask) -> tuple[Ints, Ints]:
    """Units, with the best allowed option of each: by their merit, and within what is `spare`."""
    merit = np.where(allowed & (spare > 0)[:, None], merit, -np.inf)
    units = np.flatnonzero(merit.max(axis=0) > -np.inf)
    merit = coarse(merit[:, units])
    order = np.argsort(-merit.max(axis=0), kind="stable")
    units, options = units[order], merit.argmax(axis=0)[order]
    fits = np.ones(len(units), np.bool_)
    for option in np.flatnonzero(spare < len(units)):
        fits &= (options != option) | (np.cumsum(options == option) <= spare[option])
    return units[fits], options[fits]


def _steps_up(
    choices: Choices, choice: Ints, state: State, most: float = np.inf
) -> tuple[Ints, Ints, Floats]:
    """Those that cost no more than `most`, by their relief for their cost, and that relief."""
    at_top = choices.scaled(state.radius)
    relief = -at_top.changes(choice, state.right, state.left)
    extra = choices.cost - choices.costs(choice)
    allowed = (relief > 0) & (extra <= most) & (extra < np.inf)
    merit = relief / extra.clip(1e-100, 1e100)
    units, options = best_steps(choices.spare(choice), merit, allowed)
    return units, options, relief[options, units]


def repaired(
    choices: Choices,
    choice: Ints,
    clock: Clock,
    seen: Callable[[Ints], None] = lambda choice: None,
) -> Ints | None:
    """With steps up until the target is met, or None if they run out. Each miss is `seen`."""
    choice = choice.copy()
    for turn in range(10_000):
        if descent_of(choices, choice, Clock()).converged:
            return choice
        if clock.expired():
            break
        seen(choice)
        state = state_of(choices, choice, clock)
        units, options, relief = _steps_up(choices, choice, state)
        if len(units) == 0:
            break
        energy = float(state.left @ choices.system(choice)[0].times(state.right))
        wanted = _PACE * energy * (1 - 1 / state.radius)
        count = max(int(np.searchsorted(np.cumsum(relief), wanted)), int(1.1 ** (turn - 10)), 1)
        choice[units[:count]] = options[:count]
    return None


def filled(choices: Choices, choice: Ints, budget: float, clock: Clock) -> Ints:
    """With steps up that spend what is left, a third of it at a time."""
    choice = choice.copy()
    for turn in range(40):
        unspent = budget - choices.spent(choice)
        if (state := state_of(choices, choice, clock, 0.0)).radius == 0:
            break
        units, options, _ = _steps_up(choices, choice, state, unspent)
        if len(units) == 0:
            break
        final = turn >= 14 or clock.expired()
        extra = np.cumsum(choices.cost[options, units] - choices.costs(choice)[units])
        count = int(np.sum(np.maximum.accumulate(extra) <= unspent / (1.001 if final else 3)))
        count = max(1, count if final or extra.any() else count // 3)
        choice[units[:count]] = options[:count]
        if clock.expired():
            break
    return choice


def released(choices: Choices, choice: Ints, products: float, clock: Clock) -> Ints:
    """Steps down from a choice that meets the target, in batches that a solve checks."""
    g = descent_of(choices, choice, Clock()).solution
    refused = np.zeros(choices.cost.shape, np.bool_)
    size, failures = 1, 0
    while products > 0 and failures < _PATIENCE and not clock.expired():
        matrix, y = choices.system(choice)
        left = g if matrix.symmetric else np.abs(burden(matrix.transposed, y / SEARCHED).solution)
        strain = choices.changes(choice, g, left)
        saving = choices.costs(choice) - choices.cost
        # A step whose strain passes the whole burden is sure to break the target.
        allowed = (saving > 0) & ~refused & (strain < 1.5 * g.sum() + 1e-9)
        units, options = best_steps(choices.spare(choice), -strain / saving.clip(1e-100), allowed)
        if len(units) == 0:
            break
        within = np.searchsorted(np.cumsum(strain[options, units].clip(0)), 0.5 * g.sum())
        size = max(1, min(size, len(units), int(within)))
        trial = choice.copy()
        trial[units[:size]] = options[:size]
        descent = descent_of(choices, trial, clock, g)
        products -= descent.steps + 30
        if descent.converged:
            choice, g, failures = trial, descent.solution, 0
            size *= 2
        elif size == 1:
            refused[options[0], units[0]] = True
            failures += 1
        else:
            size //= 3
    return choice
