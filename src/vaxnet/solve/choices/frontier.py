"""Cost against R, for a menu or for restrictions."""

from typing import NamedTuple

import numpy as np

from vaxnet.certify.tolerances import ABOVE_RADIUS
from vaxnet.certify.witness import insist
from vaxnet.linalg.kernel import Ints
from vaxnet.model.choices import Choices
from vaxnet.model.question import Target
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock, using_threads
from vaxnet.solve.choices.moves import radius_of
from vaxnet.solve.choices.questions import ChoiceSearch, all_in_stock
from vaxnet.solve.partial.relaxation import find_witness
from vaxnet.solve.questions.frontier import Chain
from vaxnet.solve.settings import SETTINGS


class ChoiceSpan(NamedTuple):
    """As `Span`. The choice `most` reaches the `lowest` R that was found within the stocks."""

    base: Choices
    most: Ints
    lowest: float
    bottom: float
    top: float

    @staticmethod
    def of(scenario: Scenario) -> "ChoiceSpan":
        base = scenario.choices(Target())
        lowest = radius_of(base, most := all_in_stock(base, Clock()))
        weakest = base.matrix.scipy.data.min(initial=np.inf) / base.low.max()
        bottom = lowest * (1 + ABOVE_RADIUS) or 1e-3 * min(weakest, 1.0)
        return ChoiceSpan(base, most, lowest, bottom, scenario.r_before)

    @property
    def narrow(self) -> bool:
        return self.bottom >= self.top * (1 - ABOVE_RADIUS)


def solve_choices(span: ChoiceSpan, chain: Chain) -> tuple[list[tuple[float, float]], bool]:
    """As `solve_chain`."""
    clock = Clock(chain.time_limit, chain.stop)
    points, choice = [], span.most
    with using_threads():
        for done, r in enumerate(chain.targets):
            own = span.base.scaled(r)
            with clock.share(1 / (len(chain.targets) - done)):
                starts = [choice] if done or r <= span.bottom else []
                chosen = ChoiceSearch(clock, SETTINGS.frontier_effort).for_target(own, starts)
            choice = choice if chosen.choice is None else chosen.choice
            matrix, y = own.system(choice)
            insist(matrix, y, np.ones(len(y)), find_witness(matrix, y), "A point of the frontier")
            points.append((own.spent(choice), min(own.spent(choice), chosen.bound.proved(own))))
    return points, clock.rang
