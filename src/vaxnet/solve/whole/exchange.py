"""Local search on a window: releases, swaps and random kicks, each by a rank-one update.

With a budget the search lowers sum(g) among sets that it can afford. Without one (a budget of 0)
it lowers the cost first, and then sum(g), which makes room for the next release.
"""

import numpy as np

from vaxnet.certify.response import raise_susceptance
from vaxnet.linalg.kernel import Floats, Ints, Mask, coarse, kernel
from vaxnet.model.instance import Instance
from vaxnet.runtime import Clock
from vaxnet.solve.settings import SETTINGS
from vaxnet.solve.whole.window import Window

_PIVOT = 1e-11  # The least 1 - d H_jj that counts as stable.
_TIE = 1e-7  # A later choice must be better by this share, so that rounding decides no tie.
_RELEASES = 64  # Between looks at the clock.


def exchange(
    instance: Instance, window: Window, chosen: Mask, budget: float, rounds: int, clock: Clock
) -> Mask:
    """A choice among the window's people that is no worse. `budget` is what they may cost."""
    people = window.people
    random = np.random.default_rng(0)
    drop, cost, state = instance.drop[people], instance.cost[people], chosen[people]
    low, high = 1 / instance.low[people], 1 / instance.high[people]
    table = window.table.copy()
    spared = np.zeros(len(people), np.bool_)
    while _release(table, drop, cost, state, spared, budget, _RELEASES) and not clock.expired():
        pass
    for turn in range(rounds):
        if clock.expired():
            break
        if turn % 8 == 0:  # Updates lose digits near the threshold, so start from the original.
            current = window.at(np.where(state, high, low))
        focus = _focus(current.table, drop, cost, state, random, turn)
        local = state[focus]
        outside = float(cost[state].sum() - cost[focus][local].sum())
        _search(
            current.part(focus).table, drop[focus], cost[focus], local, budget - outside, random
        )
        state[focus] = local
        current = current.at(np.where(state, high, low))
    improved = chosen.copy()
    improved[people] = state
    return improved


def _focus(
    table: Floats, drop: Floats, cost: Floats, state: Mask, random: np.random.Generator, turn: int
) -> Ints:
    """People worth exchanging: those at the margin, or on odd turns those near one of them."""
    if len(state) <= (size := SETTINGS.focus):
        return np.arange(len(state))
    relief = drop * np.abs(table[:-1, -1] * table[-1, :-1]) / cost
    echo = drop * np.diagonal(table)[:-1]
    merit = np.where(state, (1 + echo) ** -1 / relief, relief / (1 + echo))
    merit *= np.exp(0.1 * min(turn, 4) * random.standard_normal(len(state)))
    if turn % 2:
        centre = random.integers(len(state))
        merit = np.abs(table[centre, :-1] * table[:-1, centre]) * drop / (1 + echo)
    order = np.argsort(-coarse(merit), kind="stable")
    inside, outside = order[state[order]], order[~state[order]]
    taken = min(len(inside), max(size // 2, size - len(outside)))
    return np.sort(np.concatenate((inside[:taken], outside[: size - taken])))


def _search(
    table: Floats,
    drop: Floats,
    cost: Floats,
    state: Mask,
    budget: float,
    random: np.random.Generator,
) -> None:
    """Descend, then kick and descend again, and leave the best choice seen in `state`."""
    spared = np.zeros(len(state), np.bool_)
    best = (np.inf, np.inf)
    for kick in range(SETTINGS.kicks + 1):
        trial, moved = table.copy(), state.copy()
        free = np.flatnonzero(~moved)
        if kick and len(free):
            for person in random.permutation(free)[: 1 + kick % 4].tolist():
                switch(trial, drop, moved, person)
                spared[person] = True
            _release(trial, drop, cost, moved, spared, budget, len(state))
            spared[:] = False
        for _ in range(4 * len(state)):
            _release(trial, drop, cost, moved, spared, budget, len(state))
            if not _swap(trial, drop, cost, moved, budget):
                break
        spent = float(f"{max(cost[moved].sum(), budget):.12g}")
        if (spent, trial[-1, -1]) < best:
            best = (spent, trial[-1, -1] * (1 - _TIE))
            table, state[:] = trial, moved


@kernel
def _release(
    table: Floats, drop: Floats, cost: Floats, state: Mask, spared: Mask, budget: float, most: int
) -> bool:
    """Release by least strain for the cost while over budget. Returns whether `most` went."""
    size = len(state)
    for _ in range(most):
        best, least, spent = -1, np.inf, 0.0
        for j in range(size):
            if state[j]:
                spent += cost[j]
                pivot = 1 - drop[j] * table[j, j]
                strain = drop[j] * table[j, size] * table[size, j] / (pivot * cost[j])
                if pivot > _PIVOT and strain < least and not spared[j]:
                    best = j
                    least = strain * (1 - _TIE)
        if best < 0 or spent <= budget:
            return False
        switch(table, drop, state, best)
    return True


@kernel
def _swap(table: Floats, drop: Floats, cost: Floats, state: Mask, budget: float) -> bool:
    """Make the best move that doses i and releases j, or only doses i. False if none helps."""
    size = len(state)
    left = budget
    for j in range(size):
        left -= cost[j] * state[j]
    total = table[size, size]
    best_in, best_out = -1, -1
    best_change = -1e-9 * total
    best_saving = 0.0
    fill, fill_rate = -1, 0.0
    for i in range(size):
        if state[i]:
            continue
        gain = -drop[i] / (1 + drop[i] * table[i, i])
        fall = gain * table[i, size] * table[size, i]
        if cost[i] <= left and fall / cost[i] < fill_rate:
            fill = i
            fill_rate = fall / cost[i] * (1 + _TIE)
        for j in range(size):
            if not state[j] or cost[i] - cost[j] > max(left, 0.0):
                continue
            pivot = 1 - drop[j] * (table[j, j] + gain * table[j, i] * table[i, j])
            if pivot <= _PIVOT:
                continue
            right = table[j, size] + gain * table[j, i] * table[i, size]
            mirror = table[size, j] + gain * table[size, i] * table[i, j]
            change = fall + drop[j] * right * mirror / pivot
            saving = min(cost[j] - cost[i], -left) if left < 0 else 0.0
            if saving > best_saving or (saving == best_saving and change < best_change):
                best_in, best_out = i, j
                best_change = change - _TIE * (abs(change) - fall)
                best_saving = saving
    if fill >= 0:
        best_in, best_out = fill, -1
    if best_in >= 0:
        switch(table, drop, state, best_in)
    if best_out >= 0:
        switch(table, drop, state, best_out)
    return best_in >= 0


@kernel
def switch(table: Floats, drop: Floats, state: Mask, j: int) -> None:
    """Give j a dose, or take it away."""
    raise_susceptance(table, j, drop[j] if state[j] else -drop[j])
    state[j] = not state[j]
