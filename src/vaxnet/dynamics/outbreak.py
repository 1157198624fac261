"""What every model of the epidemic starts from."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vaxnet.dynamics.contagion import Contagion, contagion_of
from vaxnet.dynamics.gates import Gates
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.calendar import Doses, dose_in
from vaxnet.model.question import Start
from vaxnet.model.scenario import Scenario
from vaxnet.model.situation import Protection, Situation


@dataclass(frozen=True, eq=False)
class Outbreak:
    """People with doses on a network, and how it begins: `cases` people, drawn from `pool`.

    `contagion` is there for SIR and SEIR. It is the same under any doses. Each person is `present`
    up to some time.
    """

    matrix: Matrix
    situation: Situation
    doses: Doses
    pool: Ints
    cases: int
    times: Floats
    contagion: Contagion | None
    present: Floats

    @staticmethod
    def of(scenario: Scenario, doses: Doses, start: Start, times: Floats) -> "Outbreak":
        contagion = contagion_of(scenario, start) if scenario.disease.caught_once else None
        pool = scenario.pool(start)
        cases = min(start.cases, len(pool))
        return Outbreak(
            scenario.contacts if contagion else scenario.open_contacts,
            scenario.situation,
            doses,
            pool,
            cases,
            times,
            contagion,
            scenario.presence[1],
        )

    def restricted(self, gates: Gates, dose: Floats) -> "Outbreak":
        kept = gates.kept_under(dose)
        if self.contagion:
            return replace(self, contagion=self.contagion._replace(kept=kept))
        return replace(self, matrix=gates.contacts.thinned(kept))

    @property
    def dose(self) -> Floats:
        return dose_in(self.doses)

    @cached_property
    def protection(self) -> Protection:
        return self.situation.protection(self.doses)

    @cached_property
    def infection_rate(self) -> Floats:
        """In SIS, j infects i at the rate infection_rate_i a_ij infectiousness_j."""
        left = (1 - self.situation.population.immune) * (1 - self.protection.infection)
        return self.situation.disease.infection_rate * left

    @cached_property
    def infectiousness(self) -> Floats:
        return self.situation.disease.infectiousness * (1 - self.protection.spreading)

    @property
    def recovery_rate(self) -> Floats:
        return self.situation.disease.recovery_rate

    @property
    def start(self) -> Floats:
        """Each person's chance of being a first case."""
        chance = np.zeros(self.matrix.size)
        chance[self.pool] = self.cases / len(self.pool)
        return chance
