"""The two kinds of contact behind a question: people on a network, and groups."""

from typing import Protocol

from vaxnet.linalg.kernel import Floats
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.question import Target
from vaxnet.runtime import NO_LIMIT, Clock


class Spread(Protocol):
    """Who infects whom, and what an allocation of doses does to that.

    For a `Scenario` an allocation is each person's dose, and for a `Policy` each group's share.
    """

    @property
    def matrix(self) -> Matrix:
        """R is the spectral radius of diag(rates / capacity) times this."""

    @property
    def capacity(self) -> Floats: ...

    @property
    def r_before(self) -> float: ...

    def rates(self, allocation: Floats, /) -> Floats: ...

    def left_by(self, allocation: Floats, /) -> "Spread":
        """With whatever the allocation does to the matrix. Only a restriction does anything."""

    def spent(self, allocation: Floats, /) -> float: ...

    def doses_given(self, allocation: Floats, /) -> float: ...

    def reproduction_number(self, rates: Floats, clock: Clock = NO_LIMIT) -> float: ...

    def clearance(self, target: Target) -> Floats:
        """The target is met if the radius is at most 1 with this in the place of `capacity`."""

    def ratio_to_target(self, rates: Floats, r: float, target: Target) -> float:
        """1 or less if these rates, whose R is given, meet the target."""
