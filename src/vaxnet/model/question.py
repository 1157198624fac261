"""What is asked of a scenario."""

from dataclasses import dataclass

import numpy as np

from vaxnet.errors import counted
from vaxnet.linalg.kernel import Ints
from vaxnet.model.population import Target

AIMS = ("r", "infections", "harm")


@dataclass(frozen=True, eq=False)
class Start:
    """Simulated outbreaks begin with the `named` people, or else with `cases` drawn at random."""

    named: Ints | None
    cases: int
    seed: int

    def described(self) -> str:
        if self.named is None:
            return f"{counted(self.cases, 'first case')} drawn at random"
        return counted(self.cases, "named first case")

    def pool(self, people: int) -> Ints:
        return np.arange(people) if self.named is None else self.named


@dataclass(frozen=True)
class Question:
    """The least cost that meets `target` or, if there is a `budget`, the lowest R that it buys.

    With another aim to `minimize`, the budget buys the fewest infections or the least harm from
    `start`.
    """

    target: Target
    budget: float | None = None
    fractional: bool = False
    method: str = "auto"
    bounded: bool = True  # False spares a rule the search for a bound that its caller has already.
    start: Start | None = None
    minimize: str = "r"
    exact: bool = False
