"""Who goes first, where only so many doses can be given a day.

The turns are cut into periods. Each period in turn takes those who would lose most by waiting for
the next. The loss of the last whom it takes is the price of a place in it, over the next one's.
"""

import numpy as np

from vaxnet.linalg.kernel import Floats, Ints, coarse
from vaxnet.model.calendar import Calendar
from vaxnet.solve.settings import SETTINGS

_MOST_CREDITS = 3_000_000  # People times periods.


class Turns:
    """`days` has each period's mean day, and `period` says where each person stands for now."""

    def __init__(self, calendar: Calendar, doses: int, people: int) -> None:
        days = calendar.days(max(doses, 1))
        distinct, place = np.unique(days, return_inverse=True)
        count = min(len(distinct), SETTINGS.periods, max(3, _MOST_CREDITS // people))
        self.room = np.bincount(period := place * count // len(distinct)).astype(np.float64)
        self.days = np.bincount(period, days) / self.room
        self.period: Ints = np.full(people, count // 2)
        self.credits = np.zeros((people, count))
        self._rounds = 0

    def values(self, credits: Floats, chance: Floats) -> Floats:
        """From a round's credits: what each person's dose saves, less the price of their place."""
        self._rounds += 1
        self.credits += max(1 / self._rounds, SETTINGS.turn_memory) * (credits - self.credits)
        self.period, prices = self._placed(np.flatnonzero(self.credits[:, 0]), chance)
        best = np.argmax(self.credits - prices, axis=1)
        net: Floats = credits[np.arange(len(best)), best] - prices[best]
        return net.clip(0)

    def in_order(self, people: Ints) -> Ints:
        """These people, who all get a dose, from the first to the last."""
        period = self._placed(people, np.ones(len(self.period)))[0][people]
        onward = np.minimum(period + 1, len(self.days) - 1)
        loss = self.credits[people, period] - self.credits[people, onward] * (onward > period)
        return people[np.lexsort((-coarse(loss), period))]

    def _placed(self, people: Ints, chance: Floats) -> tuple[Ints, Floats]:
        """Each person's period, and each period's price."""
        last = len(self.days) - 1
        period = np.full(len(self.period), last)
        steps = np.zeros(last + 1)
        spare = 0.0
        for now in range(last):
            loss = self.credits[people, now] - self.credits[people, now + 1]
            ranked = np.argsort(-coarse(loss), kind="stable")
            filled = np.cumsum(chance[people[ranked]])
            spare += self.room[now]
            count = int(np.searchsorted(filled, spare + 0.5, side="right"))
            spare -= filled[count - 1] if count else 0.0
            steps[now] = loss[ranked[count]] if count < len(people) else 0.0
            period[people[ranked[:count]]] = now
            people = people[ranked[count:]]
        return period, np.cumsum(steps[::-1])[::-1]
