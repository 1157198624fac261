"""The range of R that vaccination can reach."""

import math
from dataclasses import dataclass

import numpy as np

from vaxnet.certify.tolerances import ABOVE_RADIUS
from vaxnet.linalg.kernel import Mask
from vaxnet.linalg.spectrum import spectral_radius
from vaxnet.model.instance import Instance
from vaxnet.model.question import Target
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock
from vaxnet.solve.partial.relaxation import Relaxation
from vaxnet.solve.questions.pipeline import Pipeline


@dataclass(frozen=True)
class Span:
    """The values of R that vaccination can reach, on a scale on which log(cost) is nearly straight.

    `base` has the target R = 1. `bottom` is the lowest R worth aiming at: just above the lowest
    reachable or, where that is 0, below the R of any single contact between people who are not
    immune.
    """

    base: Instance
    lowest: float
    bottom: float
    top: float
    fractional: bool

    @staticmethod
    def of(scenario: Scenario, *, fractional: bool) -> "Span":
        base = scenario.instance(Target(), fractional=fractional)
        weakest = float(base.matrix.weights.min()) if len(base.matrix.weights) else 1.0
        strongest = float(np.where(base.high < np.inf, base.high, base.low).max())
        bottom = scenario.r_lowest * (1 + ABOVE_RADIUS) or 0.5 * weakest / strongest
        return Span(base, scenario.r_lowest, bottom, scenario.r_free, fractional)

    @property
    def narrow(self) -> bool:
        return self.bottom >= self.top * (1 - ABOVE_RADIUS)

    def r(self, position: float) -> float:
        return self.lowest + (self.top - self.lowest) / (1 + math.exp(position))

    def position(self, r: float) -> float:
        return math.log((self.top - r) / (r - self.lowest))

    def radius(self, chosen: Mask, clock: Clock) -> float:
        """The R of a set, roughly."""
        return spectral_radius(self.base.matrix, self.base.susceptance(chosen), 1e-5, clock)

    def stages(
        self, r: float, clock: Clock, effort: float = 1.0, start: Relaxation | None = None
    ) -> Pipeline:
        return Pipeline(self.base.scaled(r), r, 1 - self.lowest / r, clock, effort, start)
