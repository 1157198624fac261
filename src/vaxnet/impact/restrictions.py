"""The restrictions that save most, by the credit of the arcs along which infection ran."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vaxnet.dynamics.contagion import writable
from vaxnet.dynamics.estimates import World
from vaxnet.impact.credits import sample_arcs
from vaxnet.impact.gains import Stretch
from vaxnet.impact.options import Options
from vaxnet.impact.search import DoseSearch
from vaxnet.linalg.centrality import members
from vaxnet.linalg.kernel import Floats, Ints, coarse
from vaxnet.model.aims import Aim
from vaxnet.runtime import Stop
from vaxnet.solve.choices.rules import afforded
from vaxnet.solve.settings import SETTINGS

_SURE = 0.9  # A contact that is wholly cut would hide what it carries.
_FEW = 200  # Among so few units, single exchanges can be told from noise.


class UnitPath(NamedTuple):
    """A `Path` down a list of units."""

    order: Ints
    units: int

    @property
    def steps(self) -> int:
        return len(self.order)

    def dose(self, step: int) -> Floats:
        return members(self.units, self.order[:step]).astype(np.float64)


@dataclass
class UnitSearch(DoseSearch):
    def cheapest(self, budget: float, rivals: Mapping[str, Ints]) -> Floats:
        """The best rival list's restrictions, unless others beat those."""
        cost = self.scenario.cost
        options = {name: afforded(cost, order, budget) for name, order in rivals.items()}
        with self.clock.share(0.1):
            rule = self.chosen(options)
        choices = Options(np.stack((np.zeros(len(cost)), cost)), np.full(2, np.inf), budget)

        def gains_at(chances: Floats) -> Floats:
            return np.stack((np.zeros(len(cost)), self.gains(chances[1])))

        with self.clock.share(0.5):
            rounds = max(2, round(SETTINGS.hardening_rounds * self.room))
            found = choices.allotted(choices.hardened(gains_at, rounds, self.clock))
        options = {rule: options[rule], "from nothing": found.astype(np.float64)}
        dose = options[self.chosen(options)]
        for _ in range(round(SETTINGS.swap_rounds * self.room) * (2 if len(cost) < _FEW else 1)):
            if self.clock.expired() or (better := self._exchanged(dose, budget)) is dose:
                break
            dose = better
        return dose

    def order(self, dose: Floats) -> Ints:
        """Of all that can be restricted: these first, and each by its gain for its cost."""
        cost = self.scenario.cost
        value = coarse(self.gains(dose, 2.0) / cost.clip(1e-100))
        order = np.lexsort((-value, -dose))
        return order[cost[order] < np.inf]

    def _exchanged(self, dose: Floats, budget: float) -> Floats:
        """The best of these and some that put one of the next in line first."""
        order = self.order(dose)
        inside, outside = np.split(order, [int(dose.sum())])
        trials = {"no exchange": dose}
        firsts = [outside[k : k + 1] for k in range(6 if len(dose) < _FEW else 0)]
        for first in (*firsts, outside[:2], outside[: max(3, len(inside) // 20)]):
            listed = np.concatenate((first, inside, outside[~np.isin(outside, first)]))
            trials[f"{first[:3]} first"] = afforded(self.scenario.cost, listed, budget)
        return trials[self.chosen(trials)]

    def gains(self, chance: Floats, share: float = 1.0) -> Floats:
        large = self.sampler.world.large or 0
        last = self.sampler.world.net.cases + (3 * large or len(self.situation))
        keys, each = self._tasks(stretch := Stretch(1, last, 0.0, float(large)), self._work(share))
        job = (np.minimum(chance, _SURE), self.aim, stretch, each, self.sampler.stop)
        done = self.sampler.run(_unit_gains, [(key, *job) for key in keys], None)
        self.tick()
        return np.asarray(sum(gains for gains, _ in done) / sum(runs for _, runs in done))


def _unit_gains(
    world: World, task: tuple[int, Floats, Aim, Stretch, int, Stop]
) -> tuple[Floats, int]:
    key, chance, aim, stretch, work, stop = task
    stop.check()
    assert world.gates is not None
    there, doses = world.under(chance)
    counted = aim.weights(world.situation)
    credits, runs = sample_arcs(writable(there.net), doses, counted, stretch, key, work)
    return (credits / there.net.kept.clip(1e-100)) @ world.gates.losses, runs
