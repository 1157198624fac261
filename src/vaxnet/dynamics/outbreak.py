"""What every model of the epidemic starts from."""

from dataclasses import dataclass

import numpy as np

from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.linalg.matrix import Matrix


@dataclass(frozen=True, eq=False)
class Outbreak:
    """Rates on a network, and how it begins: `cases` people, drawn at random from `pool`."""

    matrix: Matrix
    natural_rate: Floats
    recovery_rate: Floats
    protection: Floats
    pool: Ints
    cases: int
    times: Floats

    @property
    def infection_rate(self) -> Floats:
        return self.natural_rate * (1 - self.protection)

    @property
    def start(self) -> Floats:
        """Each person's chance of being a first case."""
        chance = np.zeros(self.matrix.size)
        chance[self.pool] = self.cases / len(self.pool)
        return chance
