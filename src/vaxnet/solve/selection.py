"""The search for a cheap all-or-nothing plan: release, and then exchange where it is affordable."""

import numpy as np

from vaxnet.linalg.factor import is_factorable
from vaxnet.linalg.kernel import Floats, Ints, Mask
from vaxnet.linalg.resolvent import burden
from vaxnet.model.instance import TOLERANCE, Instance
from vaxnet.runtime import Clock
from vaxnet.solve import baselines
from vaxnet.solve.exchange import exchange
from vaxnet.solve.relaxation import find_witness
from vaxnet.solve.release import Selection, exposures, harms, release
from vaxnet.solve.window import open_window

DENSE_PEOPLE = 1_000  # Up to this many, the window is the whole network.
_CANDIDATE_WORTH = 0.6
_RELEASE_WORK = 4e9
_WINDOW_WORK = 2e8  # The window's width times the work of one product.
_MAX_WIDTH = 1_500


def eligible(instance: Instance) -> Mask:
    """Those whose dose could matter."""
    return instance.open & (np.diff(instance.matrix.starts) > 0)


def select(
    instance: Instance, worth: Floats, effort: float, clock: Clock, known: Mask | None = None
) -> Selection:
    """A set that meets the target. `worth` is from the fractional guide; `effort` is 1 for a plan.

    `known` is a set that is enough already, such as the plan for a lower R.
    """
    # A set that lies exactly on the threshold counts, so search a hair beyond it.
    instance = instance.scaled(1 + TOLERANCE / 2)
    selection = _start(instance, worth, known)
    if not is_dense(instance):
        work = max(_RELEASE_WORK * effort, 500 * effort**0.5 * instance.matrix.work)
        with clock.share(0.7):
            selection = release(instance, selection, work, clock)
    selection = polish(instance, selection, 0.0, effort, clock)
    if effort < 1 or clock.expired():
        return selection
    return _against_degree(instance, selection, clock)


def _against_degree(instance: Instance, selection: Selection, clock: Clock) -> Selection:
    """If the best connected people do the job for less, go on from them."""
    order = baselines.ranking(baselines.degree(instance.matrix), eligible(instance))
    cheaper = float(instance.cost[selection.chosen].sum()) * (1 - 1e-9)
    order = baselines.affordable_prefix(instance, order, cheaper)
    y = instance.susceptance(baselines.members(instance.size, order))
    if not burden(instance.matrix, y, max_steps=300, clock=clock).converged:
        return selection
    chosen = baselines.members(instance.size, baselines.shortest_prefix(instance, order, clock))
    witness = find_witness(instance.matrix, instance.susceptance(chosen) * (1 + TOLERANCE / 2))
    return polish(instance, Selection(chosen, witness), 0.0, 1.0, clock)


def is_dense(instance: Instance) -> bool:
    return int(np.count_nonzero(eligible(instance))) <= DENSE_PEOPLE


def _start(instance: Instance, worth: Floats, known: Mask | None) -> Selection:
    """Rounding every partial dose up is feasible, so nobody far from a dose need be considered."""
    everyone = eligible(instance)
    chosen = everyone & (worth >= _CANDIDATE_WORTH)
    if known is not None and not is_dense(instance) and known.sum() < chosen.sum():
        chosen = known
    found = burden(instance.matrix, instance.susceptance(chosen))
    if found.converged:
        return Selection(chosen, found.solution)
    y = instance.susceptance(everyone)
    return Selection(everyone, find_witness(instance.matrix, y * (1 + TOLERANCE / 2)))


def polish(
    instance: Instance, selection: Selection, budget: float, effort: float, clock: Clock
) -> Selection:
    """Exchange people at the margin. The result is kept only if a fresh solve proves it."""
    people = _margin(instance, selection, effort, clock)
    window = None
    if len(people) and not clock.expired():
        window = open_window(instance, selection.chosen, people, clock)
    if window is None:
        return selection
    held = selection.chosen.copy()
    held[people] = False
    allowance = budget - float(instance.cost[held].sum())
    rounds = max(1, round(effort * min(64, 2 + len(people) / 6)))
    chosen = exchange(
        instance, window, selection.chosen, budget=allowance, rounds=rounds, clock=clock
    )
    y = instance.susceptance(chosen) / (1 + TOLERANCE / 4)
    found = burden(instance.matrix, y, max_steps=5_000)
    return Selection(chosen, found.solution) if found.converged else selection


def _margin(instance: Instance, selection: Selection, effort: float, clock: Clock) -> Ints:
    """The vaccinated who do least, and the unvaccinated who would do most."""
    matrix, people = instance.matrix, np.flatnonzero(eligible(instance))
    if not (matrix.symmetric or is_factorable(matrix, clock)):
        return people[:0]
    if is_dense(instance):
        return people
    width = int(min(_MAX_WIDTH * effort**0.5, effort * _WINDOW_WORK / matrix.work))
    if width < 16 or not clock.affords(20 * width * matrix.work):
        return people[:0]
    y = instance.susceptance(selection.chosen)
    right, left = exposures(matrix, y, selection.witness, clock)
    worth = instance.step[people] * right[people] * left[people] / instance.cost[people]
    ranked = people[np.argsort(worth, kind="stable")]
    inside, outside = ranked[selection.chosen[ranked]], ranked[~selection.chosen[ranked]][::-1]
    inside = inside[
        np.argsort(harms(instance, y, inside, right, left), kind="stable")[: width // 2]
    ]
    return np.sort(np.concatenate((inside, outside[: min(width // 2, 2 * len(inside) + 16)])))
