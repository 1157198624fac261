"""A budget's gap, closed by asking at one R after another whether the budget can reach it."""

import math
from dataclasses import dataclass

import numpy as np

from vaxnet.certify.bounds import Bound, round_up
from vaxnet.certify.tolerances import OPTIMAL_GAP
from vaxnet.linalg.kernel import Mask
from vaxnet.linalg.spectrum import spectral_radius
from vaxnet.runtime import Clock, log
from vaxnet.solve.outcome import Ending
from vaxnet.solve.questions.pipeline import closing_work
from vaxnet.solve.questions.span import Span
from vaxnet.solve.questions.spending import descend
from vaxnet.solve.settings import SETTINGS

_JUST_BELOW = 1 - OPTIMAL_GAP / 2


@dataclass
class Bracket:
    """The budget buys `chosen`, whose R is `radius`, and nothing at `floor` or below.

    `spectral` is the bound that it starts from, and `proof` the one that has raised the floor
    since.
    """

    span: Span
    budget: float
    chosen: Mask
    radius: float
    floor: float
    spectral: Bound
    clock: Clock
    proof: Bound | None = None

    def narrow(self, exact: bool) -> Ending:
        """An attempt that decides nothing moves the next one towards the floor."""
        base = self.span.base
        effort = 1 / SETTINGS.budget_attempts
        gap = 1 - self.floor / self.radius
        if gap <= OPTIMAL_GAP or not closing_work(base, gap, exact) or self.clock.expired():
            return Ending.DONE
        small = np.count_nonzero(base.eligible) <= SETTINGS.always_exact
        attempts = math.inf if exact or small else SETTINGS.budget_attempts
        reach = 1.0 if small else 0.5
        self.radius = self._radius(self.chosen)
        while (
            attempts
            and self.floor < self.radius * _JUST_BELOW**1.1
            and self.radius > self.span.bottom
        ):
            if self.clock.expired():
                return Ending.TIME
            low = max(self.floor, self.span.bottom)
            aim = min(low + reach * (self.radius - low), self.radius * _JUST_BELOW)
            if self._attempt(aim, effort):
                reach = 1.0 if reach >= 0.5 else 0.5
                if exact:
                    seconds = self.clock.elapsed()
                    log.info("%.1f s: R %.6g, floor %.6g", seconds, self.radius, self.floor)
            elif small or effort > SETTINGS.budget_effort:
                return Ending.STALLED if small else Ending.SIZE
            else:
                reach = reach / 2
                effort = effort * (2 if exact else 1)
            attempts -= 1
        return Ending.DONE

    def _attempt(self, aim: float, effort: float) -> bool:
        """Whether it found a set within the budget for this R, or proved that there is none."""
        base = self.span.base
        stages = self.span.stages(aim, self.clock, effort)
        beyond = round_up(self.budget * (1 + 1e-9), base.cost[base.open])
        selection = stages.select()
        if base.cost[selection.chosen].sum() > self.budget:
            selection, bound, proved = stages.close(selection, self.spectral, enough=beyond)
            if proved > self.budget and bound.proved(stages.instance) > self.budget:
                self.floor, self.proof = aim, bound
                return True
        if math.fsum(base.cost[selection.chosen]) > self.budget:
            return False
        chosen = descend(self.span, selection.chosen, self.budget, self.clock)
        if (radius := self._radius(chosen)) >= self.radius:
            return False
        self.chosen, self.radius = chosen, radius
        return True

    def _radius(self, chosen: Mask) -> float:
        base = self.span.base
        return spectral_radius(base.matrix, base.susceptance(chosen), clock=self.clock)
