"""The least cost that keeps a large outbreak unlikely, confirmed on runs that no search has seen.

Each look at fresh runs gives an exact one-sided binomial limit on the risk. The k-th may err with
1 / (k (k + 1)) of the chance that is allowed, so all the looks together err with no more than that.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple, Protocol, TypeVar

from scipy.special import betaincinv

from vaxnet.certify.tolerances import CONFIDENCE
from vaxnet.dynamics.estimates import CHOOSING, CONFIRMING, Sample, Sampler, confirming_effort
from vaxnet.model.aims import RISK
from vaxnet.model.calendar import Doses
from vaxnet.runtime import Clock
from vaxnet.solve.outcome import log

_GRAIN = 500  # Steps are told apart down to one in so many.


class Path(Protocol):
    """Doses that only grow, from none at step 0 to every one that helps at the last of `steps`."""

    @property
    def steps(self) -> int: ...

    def dose(self, step: int) -> Doses: ...


Kind = TypeVar("Kind", bound=Path)


class Confirmed(NamedTuple):
    """With the stated confidence, the risk at this step is at most `limit`."""

    step: int
    sample: Sample
    limit: float


@dataclass(frozen=True)
class RiskSearch:
    sampler: Sampler
    target: float
    clock: Clock

    def cheapest(
        self, path: Kind, path_near: Callable[[Doses], Kind], turns: int
    ) -> tuple[Kind, int]:
        """With the step that seems enough. `path_near` seeks the best path at some doses' cost."""
        step = self.least(path)
        for turn in range(turns):
            hopeless = step == path.steps and self._risk(path, step) > self.target
            if step == 0 or hopeless or self.clock.expired():
                break
            with self.clock.share(1 / (turns - turn)):
                other = path_near(path.dose(step - 1 - step // _GRAIN))
                other_step = self.least(other)
            costs = self._cost(path, step), self._cost(other, other_step)
            log.info(
                "%.3f s, meet the risk: cost %.8g, and then %.8g", self.clock.elapsed(), *costs
            )
            if costs[1] <= costs[0]:
                path, step = other, other_step
            if costs[1] >= 0.99 * costs[0]:
                break
        return path, step

    def least(self, path: Path, goal: float | None = None, too_few: int = -1) -> int:
        """The first step after `too_few` that seems to meet the target or a `goal`, or the last."""
        goal = self.target if goal is None else goal
        enough = path.steps
        while enough - too_few > 1 + enough // _GRAIN:
            middle = (too_few + enough) // 2
            if self._risk(path, middle, goal) <= goal:
                enough = middle
            else:
                too_few = middle
        return enough

    def confirmed(self, path: Path) -> Confirmed:
        """The first step at which fresh runs confirm the target, or else the last."""
        effort = confirming_effort(self.target)
        goal, step = self.target, -1
        for look in count(1):
            with self.clock.share(0.3):
                step = self.least(path, goal, step)
            with self.clock.share(0.4):
                [sample] = self.sampler.samples(
                    [[path.dose(step)]], CONFIRMING + look, self.clock, effort
                )
            risk = sample.estimate(RISK.name).mean
            error = (1 - CONFIDENCE) / (look * (look + 1))
            limit = upper_limit(round(risk * sample.runs), sample.runs, error)
            if limit <= self.target or step == path.steps:
                break
            # Go on by as much as the limit missed, and by some of its margin more.
            goal = self._risk(path, step) - (limit - self.target) - (limit - risk) / 3
        return Confirmed(step, sample, limit)

    def _risk(self, path: Path, step: int, goal: float | None = None) -> float:
        """By a few runs where those show on which side of the goal it lies, and else by more."""
        for part in (0.25,) if goal is None else (0.02, 0.25):
            effort = part * confirming_effort(self.target)
            [sample] = self.sampler.samples([[path.dose(step)]], CHOOSING, self.clock, effort)
            risk = sample.estimate(RISK.name).mean
            if (risk - (goal or 0.0)) ** 2 > 9 * self.target / sample.runs:
                break
        return risk

    def _cost(self, path: Path, step: int) -> float:
        return self.sampler.world.spent(path.dose(step))


def upper_limit(hits: int, runs: int, error: float) -> float:
    """Clopper and Pearson's: a higher chance gives so few hits with a chance of at most `error`."""
    return float(betaincinv(hits + 1, runs - hits, 1 - error)) if hits < runs else 1.0
