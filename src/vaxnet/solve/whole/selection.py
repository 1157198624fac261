"""The search for a cheap whole-dose plan: release, and then exchange where it is affordable."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from vaxnet.certify.tolerances import CONFIRMED, SEARCHED
from vaxnet.linalg.centrality import by_degree, members
from vaxnet.linalg.factor import is_factorable
from vaxnet.linalg.kernel import Floats, Ints, Mask
from vaxnet.linalg.resolvent import burden
from vaxnet.model.instance import Instance
from vaxnet.runtime import Clock
from vaxnet.solve.outcome import Ending, Selection
from vaxnet.solve.partial.fractional import Guide
from vaxnet.solve.partial.relaxation import find_witness
from vaxnet.solve.settings import SETTINGS
from vaxnet.solve.whole import prefixes
from vaxnet.solve.whole.anneal import anneal, is_sparse
from vaxnet.solve.whole.exchange import exchange
from vaxnet.solve.whole.release import exposures, release, strains
from vaxnet.solve.whole.settle import settle
from vaxnet.solve.whole.window import open_window


def select(
    instance: Instance, hint: Guide, effort: float, clock: Clock, known: Mask | None = None
) -> Selection:
    """A set that meets the target, for `finished` to improve. `effort` is 1 for a plan.

    `known` is a set that is enough already, such as the plan for a lower R.
    """
    # A set that lies exactly on the threshold counts, so search a hair beyond it.
    instance = instance.scaled(SEARCHED)
    settled = settle(instance, hint, effort, clock)
    selection = settled or _start(instance, hint.worth, known)
    if not is_small(instance):
        work = max(SETTINGS.release_work * effort, 500 * effort**0.5 * instance.matrix.work)
        if np.count_nonzero(selection.chosen) > SETTINGS.crowd:
            work = min(work, (30 if settled else 500) * instance.matrix.work)
        with clock.share(0.7):
            selection = release(instance, selection, work, clock)
        if is_sparse(instance):
            selection = anneal(instance, selection, work / 8, clock)
    return selection


def finished(instance: Instance, selection: Selection, effort: float, clock: Clock) -> Selection:
    instance = instance.scaled(SEARCHED)
    selection = polish(instance, selection, 0.0, effort, clock)
    if clock.expired():
        return replace(selection, ending=Ending.TIME)
    return selection if effort < 1 else _against_degree(instance, selection, clock)


def _against_degree(instance: Instance, selection: Selection, clock: Clock) -> Selection:
    """If the best connected people do the job for less, go on from them."""
    order = by_degree(instance.matrix, instance.eligible)
    cheaper = float(instance.cost[selection.chosen].sum()) * (1 - 1e-9)
    order = prefixes.affordable_prefix(instance, order, cheaper)
    y = instance.susceptance(members(instance.size, order))
    if not burden(instance.matrix, y, max_steps=300, clock=clock).converged:
        return selection
    chosen = members(instance.size, prefixes.shortest_prefix(instance, order, clock))
    witness = find_witness(instance.matrix, instance.susceptance(chosen) * SEARCHED)
    return polish(instance, Selection(chosen, witness), 0.0, 1.0, clock)


def is_small(instance: Instance) -> bool:
    return int(np.count_nonzero(instance.eligible)) <= SETTINGS.dense_people


def _start(instance: Instance, worth: Floats, known: Mask | None) -> Selection:
    """Rounding every partial dose up is feasible, so nobody far from a dose need be considered."""
    everyone = instance.eligible
    chosen = everyone & (worth >= SETTINGS.candidate_worth)
    if known is not None and not is_small(instance) and known.sum() < chosen.sum():
        chosen = known
    descent = burden(instance.matrix, instance.susceptance(chosen))
    if descent.converged:
        return Selection(chosen, descent.solution)
    y = instance.susceptance(everyone)
    return Selection(everyone, find_witness(instance.matrix, y * SEARCHED))


def polish(
    instance: Instance, selection: Selection, budget: float, effort: float, clock: Clock
) -> Selection:
    """Exchange people at the margin. The result is kept only if a fresh solve proves it."""
    people = _margin(instance, selection, effort, clock)
    held = selection.chosen & ~members(instance.size, people)
    allowance = budget - float(instance.cost[held].sum())
    chosen = None
    rounds = max(1, round(effort * min(SETTINGS.exchange_rounds, 2 + len(people) / 6)))
    with suppress(np.linalg.LinAlgError):
        wanted = len(people) and not clock.expired()
        if wanted and (window := open_window(instance, selection.chosen, people, clock)):
            chosen = exchange(instance, window, selection.chosen, allowance, rounds, clock)
    if chosen is None:
        return selection
    y = instance.susceptance(chosen) / (CONFIRMED / SEARCHED)
    descent = burden(instance.matrix, y, max_steps=5_000)
    polished = replace(selection, chosen=chosen, witness=descent.solution)
    return polished if descent.converged else selection


def _margin(instance: Instance, selection: Selection, effort: float, clock: Clock) -> Ints:
    """The vaccinated who do least, and the unvaccinated who would do most."""
    matrix = instance.matrix
    people = np.flatnonzero(instance.eligible)
    if not (matrix.symmetric or is_factorable(matrix, clock)):
        return people[:0]
    if is_small(instance):
        return people
    widest = SETTINGS.window_width * effort**0.5
    width = int(min(widest, effort * SETTINGS.window_work / matrix.work))
    too_narrow = width < max(16, np.count_nonzero(selection.chosen) / 100)
    if too_narrow or not clock.affords(20 * width * matrix.work):
        return people[:0]
    y = instance.susceptance(selection.chosen)
    right, left = exposures(matrix, y, selection.witness, clock)
    ranked = people[np.argsort(instance.relief(right, left)[people], kind="stable")]
    inside = ranked[selection.chosen[ranked]]
    outside = ranked[~selection.chosen[ranked]][::-1]
    strain = strains(instance, y, inside, right, left)
    inside = inside[np.argsort(strain, kind="stable")[: width // 2]]
    return np.sort(np.concatenate((inside, outside[: min(width // 2, 2 * len(inside) + 16)])))
