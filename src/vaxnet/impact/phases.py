"""Phases of a roll-out: those of the usual rules, and those nearest to a given schedule."""

from collections.abc import Mapping, Sequence

import numpy as np

from vaxnet.linalg.kernel import Floats, Ints, coarse
from vaxnet.model.schedule import stints

Phases = Sequence[Ints]  # The groups of each.
# The rules of Bubar et al. (2021): these ages first, and then everyone else.
_AGE_RULES = {"under-20": (0, 20), "20-to-49": (20, 50), "60-up": (60, 200), "20-up": (20, 200)}
_MOST_DAYS = 200  # More are first joined evenly.
_SLIGHT = 0.1  # Of a group's room, or of an even share of all doses.


def rule_phases(orders: Mapping[str, Ints], ages: Floats | None, groups: int) -> dict[str, Phases]:
    """A rule with an order fills one group after another."""
    everyone = np.arange(groups)
    phases: dict[str, Phases] = {name: list(order[:, None]) for name, order in orders.items()}
    if ages is not None:
        for name, (least, below) in _AGE_RULES.items():
            inside = np.flatnonzero((ages >= least) & (ages < below))
            if 0 < len(inside) < groups:
                phases[name] = [inside, np.setdiff1d(everyone, inside)]
    return phases | {"uniform": [everyone]}


def by_stints(schedule: Floats, room: Floats, count: int) -> Floats | None:
    """A row of doses for each of so many phases, of stints whose mean days are close.

    It suits a schedule in which each group has its time. None if there are too few stints.
    """
    rows, when = [], []
    for group, first, last in stints(schedule):
        doses = schedule[first : last + 1, group]
        rows.append(doses.sum() * (np.arange(len(room)) == group))
        when.append(np.average(np.arange(first, last + 1), weights=doses))
    batches = _without_slight(np.array(rows).reshape(-1, len(room)), room)
    order = [row for row in np.argsort(coarse(np.array(when)), kind="stable") if batches[row].any()]
    return _joined(batches[order], np.array(when)[order, None], count)


def by_days(schedule: Floats, room: Floats, count: int) -> Floats | None:
    """The same of days whose doses are shared out alike. It suits groups that go side by side."""
    days = schedule[schedule.any(axis=1)]
    days = np.add.reduceat(days, np.arange(0, len(days), 1 + len(days) // _MOST_DAYS))
    batches = _joined(days, days / days.sum(axis=1, keepdims=True), count)
    return None if batches is None else _without_slight(batches, room)


def _without_slight(batches: Floats, room: Floats) -> Floats:
    """A slight amount joins its group's largest."""
    slight = batches < _SLIGHT * np.minimum(room, batches.sum() / len(room))
    kept: Floats = batches * ~slight
    kept[batches.argmax(axis=0), np.arange(len(room))] += (batches * slight).sum(axis=0)
    return kept


def _joined(batches: Floats, traits: Floats, count: int) -> Floats | None:
    """Neighbours are joined by Ward's rule, until so many are left."""
    while len(batches) > count:
        mass = batches.sum(axis=1)
        losses = (np.diff(traits, axis=0) ** 2).sum(axis=1) / (1 / mass[1:] + 1 / mass[:-1])
        pair = slice(first := int(np.argmin(coarse(losses))), first + 2)
        batches[first] = batches[pair].sum(axis=0)
        traits[first] = np.average(traits[pair], axis=0, weights=mass[pair])
        batches, traits = (np.delete(each, first + 1, axis=0) for each in (batches, traits))
    return batches if len(batches) == count else None
