"""The range of R that vaccination can reach."""

import math
from dataclasses import dataclass

from vaxnet.model.instance import Instance
from vaxnet.model.population import Target
from vaxnet.model.scenario import Scenario

MARGIN = 2e-7  # A witness for an exact R would be a singular solve, so R is raised by this.


@dataclass(frozen=True)
class Span:
    """The values of R that vaccination can reach, on a scale on which log(cost) is nearly straight.

    `base` has the target R = 1. `bottom` is the lowest R worth aiming at: just above the lowest
    reachable or, where that is 0, below the R of any single contact.
    """

    base: Instance
    lowest: float
    bottom: float
    top: float

    @staticmethod
    def of(scenario: Scenario, *, fractional: bool) -> "Span":
        base = scenario.instance(Target(), fractional=fractional)
        weakest = float(base.matrix.weights.min()) if len(base.matrix.weights) else 1.0
        bottom = scenario.r_lowest * (1 + MARGIN) or 0.5 * weakest / float(base.low.max())
        return Span(base, scenario.r_lowest, bottom, scenario.r_free)

    @property
    def narrow(self) -> bool:
        return self.bottom >= self.top * (1 - MARGIN)

    def r(self, position: float) -> float:
        return self.lowest + (self.top - self.lowest) / (1 + math.exp(position))

    def position(self, r: float) -> float:
        return math.log((self.top - r) / (r - self.lowest))

    def headroom(self, r: float) -> float:
        return 1 - self.lowest / r
