"""When doses are given: so many a day, and none to someone who has left."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vaxnet.linalg.kernel import Floats, Ints, Mask, kernel


@dataclass(frozen=True)
class Calendar:
    """The first doses are given on day 0. Infections count up to the `horizon`."""

    doses_per_day: float = math.inf
    horizon: float = math.inf

    @property
    def limited(self) -> bool:
        return self.doses_per_day < math.inf

    def days(self, count: int) -> Floats:
        """Of the first so many doses. No day runs ahead of the rate, but that day 0 has a dose."""
        rate = self.doses_per_day
        if rate < 1:
            return np.asarray(np.floor(np.arange(count) / rate + 1e-9))
        return np.asarray(np.ceil(np.arange(1, count + 1) / rate - 1e-9) - 1).clip(0)


class Scheduled(NamedTuple):
    """Each person's dose, and the day on which it is given.

    On a menu they may bring their own `offer`, so that other mixes can be tried side by side.
    """

    dose: Floats
    day: Floats
    offer: Ints | None = None


Doses = Floats | Scheduled  # Plain doses are all given on day 0.


def dose_in(doses: Doses) -> Floats:
    return doses.dose if isinstance(doses, Scheduled) else doses


def day_in(doses: Doses) -> Floats:
    return doses.day if isinstance(doses, Scheduled) else np.zeros(len(doses))


def offered(doses: Doses, offer: Ints) -> Scheduled:
    return Scheduled(dose_in(doses), day_in(doses), offer)


def in_turn(calendar: Calendar, dose: Floats, order: Ints) -> Doses:
    """The doses on their days, where `order` holds all who have one, the first to get it first."""
    if not calendar.limited:
        return dose
    order = order[dose[order] > 0]
    day = np.zeros(len(dose))
    day[order] = calendar.days(len(order))
    return Scheduled(dose, day)


def in_time(calendar: Calendar, order: Ints, cost: Floats, budget: float, latest: Floats) -> Ints:
    """Down a list, passing over those whose turn comes after their `latest` day, or is too dear."""
    taken = np.zeros(len(order), np.bool_)
    _take(calendar.days(len(order)), cost[order], budget, latest[order], taken)
    return order[taken]


@kernel
def _take(days: Floats, cost: Floats, budget: float, latest: Floats, taken: Mask) -> None:
    turn = 0
    for k in range(len(taken)):
        if cost[k] <= budget and days[turn] <= latest[k]:
            taken[k] = True
            budget -= cost[k]
            turn += 1
