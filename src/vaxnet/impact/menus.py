"""Which measure of a menu to offer each person, where the aim is estimated."""

from dataclasses import dataclass, field

import numpy as np

from vaxnet.impact.gains import Stretch
from vaxnet.impact.options import Options
from vaxnet.impact.rules import RuleInput
from vaxnet.impact.search import SURE, DoseSearch, gains_in
from vaxnet.linalg.kernel import Floats, Ints, coarse
from vaxnet.model.calendar import Scheduled
from vaxnet.model.menu import Menu
from vaxnet.solve.settings import SETTINGS


@dataclass
class MenuSearch(DoseSearch):
    """Its gains have a row an option. Each task draws anew which measure each person may have."""

    day: float = field(default=0.0, init=False)

    @property
    def menu(self) -> Menu:
        assert self.situation.menu is not None
        return self.situation.menu

    def mixed(self, budget: float) -> tuple[Ints, Floats]:
        """An offer within the stocks, and each option's credit.

        Those whom the budget does not reach are offered the best value that cannot run out.
        """
        cost = np.zeros((len(self.menu.stock), len(self.situation)))
        for option in range(1, len(cost)):
            alone = self.scenario.offering(self.menu.only(option))
            among = RuleInput(alone, self.sampler.start, budget, self.clock).among
            cost[option] = np.where(among, alone.cost, np.inf)
        count = self._count(budget, cost[1:].min(axis=0) < np.inf)
        self.day = float(self.situation.calendar.days(max(count, 1)).mean())
        options = Options(cost, np.floor(self.menu.stock), budget)
        rounds = max(2, round(SETTINGS.hardening_rounds * self.room))
        credit = options.hardened(self.gains, rounds, self.clock)
        choice = options.allotted(credit)
        plenty = (cost < np.inf) & (self.menu.stock == np.inf)[:, None]
        value = np.where(plenty, coarse((credit + 1e-9) / cost.clip(1e-100)), 0.0)
        value[0] = 0
        return np.where(choice > 0, choice, value.argmax(axis=0)), credit

    def _sampled(self, chance: Floats, stretch: Stretch, work: float) -> tuple[Floats, float]:
        keys, each = self._tasks(stretch, work)
        days = np.array([self.day]) if self._timed else None
        dosed = np.minimum(1 - chance[0], SURE)
        steps = np.cumsum(chance[1:], axis=0)
        offers = []
        for key in keys:
            drawn = np.random.default_rng(key).random(len(dosed)) * steps[-1]
            offer = (1 + np.sum(steps[:-1] <= drawn, axis=0)) * (steps[-1] > 0)
            offers.append(Scheduled(dosed, np.full(len(dosed), self.day), offer))
        job = (self.aim, stretch, each, days, self.sampler.stop)
        gains, beyond = [], 0.0
        for option in range(1, len(chance)):
            tasks = [(key, offer, *job, option) for key, offer in zip(keys, offers, strict=True)]
            own, beyond = self._means(self.sampler.run(gains_in, tasks, None))
            gains.append(own)
        return np.stack((0 * gains[0], *gains)), beyond
