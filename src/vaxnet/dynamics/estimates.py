"""Expected infections and harm under some doses, by paired runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vaxnet.dynamics.contagion import contagion_of, final_sizes, keys_for
from vaxnet.linalg.kernel import Floats
from vaxnet.model.question import Start
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import in_parallel

_BATCHES = 40
_PEOPLE_RUNS = 2_000_000
_JUDGING = 7  # The purpose of these runs' keys, which no search uses.


@dataclass(frozen=True)
class Estimate:
    """The means of independent batches of runs."""

    batches: Floats

    @property
    def mean(self) -> float:
        return float(self.batches.mean())

    @property
    def error(self) -> float:
        """The standard error of the mean."""
        return float(self.batches.std(ddof=1)) / math.sqrt(len(self.batches))


@dataclass(frozen=True)
class Expected:
    infections: Estimate
    harm: Estimate


class Estimator:
    def __init__(self, scenario: Scenario, start: Start) -> None:
        self.population, self.seed = scenario.population, start.seed
        rates = (self.population.infection_rate, self.population.recovery_rate)
        pool = start.pool(scenario.network.people)
        self.net = contagion_of(scenario.contacts, *rates, pool, start.cases)
        self.runs = int(np.clip(_PEOPLE_RUNS // len(self.population) // _BATCHES, 1, 250))

    def of(self, doses: Sequence[Floats]) -> Expected:
        """The batches take these doses in turn, for a rule that draws them at random."""

        def batch(number: int) -> list[float]:
            protection = self.population.protection(doses[number % len(doses)])
            keys = keys_for(self.seed, (_JUDGING, number), self.runs)
            runs = final_sizes(self.net, protection, self.population.severity, keys)
            return [float(values.mean()) for values in runs]

        return Expected(*map(Estimate, np.array(in_parallel(batch, range(_BATCHES))).T))
