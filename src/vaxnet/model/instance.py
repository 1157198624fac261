"""What a solver sees: a matrix, and each person's range of resistance and its price."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vaxnet.linalg.kernel import Floats, Ints, Mask
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.curves import LINEAR, Curve


@dataclass(frozen=True, eq=False)
class Instance:
    """Choose resistances x, between `low` and `high`, so that diag(1 / x) A has radius at most 1.

    `high` is infinite for a perfect vaccine. Someone with no choice has low == high and cost 0.
    The curve takes x / unit.
    """

    matrix: Matrix
    low: Floats
    high: Floats
    cost: Floats
    unit: Floats
    curve: Curve = LINEAR

    @property
    def size(self) -> int:
        return len(self.low)

    @cached_property
    def open(self) -> Mask:
        """Who has a choice to be made."""
        return self.high > self.low

    @cached_property
    def eligible(self) -> Mask:
        """Those whose dose could matter: they have a choice, and a contact on a cycle."""
        return self.open & (np.diff(self.matrix.starts) > 0)

    @cached_property
    def base_level(self) -> Floats:
        return self.curve.level(self.low / self.unit)

    @cached_property
    def price(self) -> Floats:
        """The cost of one level of the curve; infinite where there is no choice."""
        span = self.curve.level(self.high / self.unit) - self.base_level
        price = np.full(self.size, np.inf)
        np.divide(self.cost, span, out=price, where=span > 0)
        return price

    @cached_property
    def drop(self) -> Floats:
        """How much a full dose lowers 1 / x."""
        return 1 / self.low - 1 / self.high

    def relief(self, right: Floats, left: Floats) -> Floats:
        """How fast each person's dose lowers the burden for its cost, from their two exposures."""
        return np.divide(self.drop * right * left, self.cost, np.zeros(self.size), where=self.open)

    def spend(self, resistance: Floats) -> Floats:
        """Each person's cost at these resistances."""
        spent = np.where(self.open & (resistance >= self.high), self.cost, 0.0)
        partial = (resistance > self.low) & (resistance < self.high)
        levels = self.curve.level(resistance / self.unit) - self.base_level
        np.multiply(self.price, levels, out=spent, where=partial)
        return spent

    def best_resistance(self, weight: Floats, order: int) -> Floats:
        """The x in range at which f'(x) * x ** order comes closest to the weight."""
        value = weight * self.unit ** (1 - order) / self.price
        return np.clip(self.unit * self.curve.at_slope(value, order), self.low, self.high)

    def kink(self, resistance: Floats) -> Floats:
        """sqrt(f'(x)): the value of the dual vector at which a person chooses this resistance."""
        if self.curve == LINEAR:
            return self._unit_kink
        return self._unit_kink * np.sqrt(self.curve.slope(resistance / self.unit))

    @cached_property
    def _unit_kink(self) -> Floats:
        return np.sqrt(self.price / self.unit)

    def resistance(self, chosen: Mask) -> Floats:
        """x when the chosen have a full dose."""
        return np.where(chosen, self.high, self.low)

    def susceptance(self, chosen: Mask) -> Floats:
        """y = 1 / x, which is 0 for the immune."""
        return 1 / self.resistance(chosen)

    def part(self, people: Ints) -> "Instance":
        low, high, cost, unit = (a[people] for a in (self.low, self.high, self.cost, self.unit))
        return Instance(self.matrix.induced(people), low, high, cost, unit, self.curve)

    def scaled(self, factor: float) -> "Instance":
        """The same question with the target R multiplied by a factor."""
        low, high = self.low * factor, self.high * factor
        unit = self.unit * factor
        return replace(self, low=low, high=high, unit=unit)
