"""What every kind of bound provides."""

from abc import ABC, abstractmethod
from typing import ClassVar

from vaxnet.linalg.kernel import Floats
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.certificate import Certificate
from vaxnet.model.instance import Instance


class Kind(ABC):
    """A bound is a constant plus, for each person, the least of a term over their choices.

    `parts` names the certificate's vectors that the kind uses, which are those that a plan saves.
    """

    parts: ClassVar[tuple[str, ...]] = ("vector",)

    def __init__(self, matrix: Matrix, certificate: Certificate) -> None:
        self.matrix, self.certificate = matrix, certificate
        self.vector = certificate.vector

    @property
    def shift(self) -> Floats:
        assert self.certificate.shift is not None
        return self.certificate.shift

    def failure_probability(self) -> float | None:
        """The chance that the kind's assumption is false; None if it cannot be shown at all."""
        return 0.0

    @abstractmethod
    def constant(self) -> tuple[float, float]:
        """The part that no choice changes, and the sum of its terms' magnitudes."""

    @abstractmethod
    def sides(self, instance: Instance, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Each person's term without a dose and with one, cost included, at these resistances."""

    def partial(self, instance: Instance) -> Floats | None:
        """Each person's least term over partial doses; None if the kind holds for whole ones."""
        return None
