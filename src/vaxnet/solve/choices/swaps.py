"""Annealing along a menu, on the exact resolvent among a few people at a time.

A move changes the options of one person or two. It multiplies det(I - Y A) by a factor that two
rows of the resolvent give, and keeps to the target just if that stays positive. The energy is the
cost less a multiple of log det, so room under the target counts for something.
"""

from contextlib import suppress
from typing import Any

import numpy as np

from vaxnet.certify.response import raise_susceptance
from vaxnet.certify.tolerances import SEARCHED
from vaxnet.linalg.factor import is_factorable
from vaxnet.linalg.kernel import Floats, Ints, coarse, inlined, kernel
from vaxnet.model.choices import Steps
from vaxnet.runtime import Clock
from vaxnet.solve.settings import SETTINGS
from vaxnet.solve.whole.window import Window, open_window

_FOCUS = 80  # People who are annealed together.
_MOVES = 300  # For each of them.
_ROOM = 3.0  # The multiple of log det, in temperatures.
_PIVOT = 1e-11


def swapped(
    steps: Steps, choice: Ints, doubt: Floats, work: float, random: Any, clock: Clock
) -> Ints:
    """A choice that costs no more, and seems to meet the target. People in `doubt` go first."""
    steps = steps.scaled(SEARCHED)
    people = np.flatnonzero(steps.envelope.eligible)
    if len(people) > SETTINGS.dense_people:
        width = int(min(SETTINGS.dense_people, SETTINGS.window_work / steps.matrix.work))
        keys = coarse(doubt[people] + 0.05 * random.gumbel(size=len(people)))
        people = np.sort(people[np.argsort(-keys, kind="stable")[:width]])
    if len(people) < 2 or not (steps.matrix.symmetric or is_factorable(steps.matrix, clock)):
        return choice
    choice = choice.copy()
    present = steps.between(choice, choice)
    with suppress(np.linalg.LinAlgError):
        if window := open_window(present, choice > 0, people, clock):
            rounds = min(len(people), work / (2 * _MOVES * _FOCUS**2 + len(people) ** 3 / 20))
            for _ in range(1 + int(rounds)):
                if not clock.expired():
                    now = window.at(steps.system(choice)[1][people])
                    _anneal_some(steps, now, choice, doubt[people], random)
    return choice


def _anneal_some(steps: Steps, window: Window, choice: Ints, doubt: Floats, random: Any) -> None:
    """Those who are both in doubt and close to one person, who is drawn at random."""
    table = window.table
    near = np.abs(table[random.integers(len(doubt)), :-1] / table[-1, :-1])
    keys = (
        4 * doubt + 0.5 * np.log(near + 1e-9 * near.max() + 1e-300) + random.gumbel(size=len(near))
    )
    focus = window.part(np.sort(np.argsort(-coarse(keys), kind="stable")[:_FOCUS]))
    people = focus.people
    cost = np.ascontiguousarray(steps.cost[:, people])
    y = np.ascontiguousarray(1 / steps.resistance[:, people])
    count = _MOVES * len(people)
    unit = float(np.median(steps.prices)) or 1.0
    temperatures = unit * np.geomspace(*SETTINGS.menu_annealing, count)
    picks = random.integers(0, [len(people), len(cost)] * 2, (count, 4))
    state, best = choice[people], choice[people]
    noise = random.standard_exponential(count)
    _anneal(focus.table, y, cost, steps.spare(choice), picks, noise, temperatures, state, best)
    choice[people] = best


@inlined
def _move(spare: Floats, state: Ints, i: int, option: int) -> None:
    spare[state[i]] += 1
    spare[option] -= 1
    state[i] = option


@kernel
def _anneal(
    table: Floats,
    y: Floats,
    cost: Floats,
    spare: Floats,
    picks: Ints,
    noise: Floats,
    temperatures: Floats,
    state: Ints,
    best: Ints,
) -> None:
    """Person i takes the option a. In two moves of three, j takes b, or else the one that i had."""
    above = 0.0
    for move in range(len(picks)):
        i, a, j, b = picks[move, 0], picks[move, 1], picks[move, 2], picks[move, 3]
        if move % 3 == 1:
            a, b = state[j], state[i]
        elif move % 3 == 2 or i == j:
            j = (i + 1) % len(state)
            b = state[j]
        if y[a, i] - y[state[i], i] > y[b, j] - y[state[j], j]:  # The one who gains goes first.
            i, a, j, b = j, b, i, a
        had, other = state[i], state[j]
        one, two = y[a, i] - y[had, i], y[b, j] - y[other, j]
        pivot = 1 - one * table[i, i]
        factor = pivot * (1 - two * table[j, j]) - one * two * table[i, j] * table[j, i]
        rise = cost[a, i] + cost[b, j] - cost[had, i] - cost[other, j]
        if (a == had and b == other) or not (pivot > _PIVOT and factor > _PIVOT * pivot):
            continue
        if not rise / temperatures[move] - _ROOM * np.log(factor) < noise[move]:
            continue
        _move(spare, state, i, a)
        _move(spare, state, j, b)
        if spare[a] < 0 or spare[b] < 0:
            _move(spare, state, i, had)
            _move(spare, state, j, other)
            continue
        if one != 0:
            raise_susceptance(table, i, one)
        if two != 0:
            raise_susceptance(table, j, two)
        above += rise
        if above < 1e-9 * temperatures[0]:
            above = 0.0
            for k in range(len(state)):
                best[k] = state[k]
