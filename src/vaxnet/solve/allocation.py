"""What a search is asked, and what it hands over to be certified."""

from dataclasses import dataclass

import numpy as np

from vaxnet.certify.bounds import Bound
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.instance import Instance
from vaxnet.model.population import Target


@dataclass(frozen=True)
class Question:
    target: Target
    budget: float | None = None
    fractional: bool = False
    method: str = "auto"
    bounded: bool = True  # False spares a rule the search for a bound that its caller has already.


@dataclass(frozen=True)
class Allocation:
    """Doses that cost something, with their witness and bound, and a score that ranks everyone.

    `level` is the R that a budget plan's witness proves, and `floor` the R that is out of reach.
    """

    dose: Floats
    witness: Floats
    bound: Bound | None
    importance: Floats
    level: float | None = None
    floor: float = 0.0


def whole_doses(
    instance: Instance, order: Ints, witness: Floats, bound: Bound | None
) -> Allocation:
    """Full doses in this order. The rest are ranked by what one more dose would do."""
    dose = np.zeros(instance.size)
    dose[order] = 1
    exposure = instance.matrix.times(witness) ** 2 * instance.step
    worth = np.divide(exposure, instance.cost, out=np.zeros(instance.size), where=instance.open)
    importance = worth / (worth.max() or 1.0) - ~instance.open
    importance[order] = 1 + np.arange(len(order), 0, -1)
    return Allocation(dose, witness, bound, importance)


def partial_doses(
    instance: Instance, resistance: Floats, witness: Floats, bound: Bound | None
) -> Allocation:
    """People are ranked by how many times more infection reaches them than they could absorb."""
    spent = instance.spend(resistance)
    dose = np.divide(spent, instance.cost, out=np.zeros(instance.size), where=spent > 0)
    pressure = witness * resistance * np.sqrt(instance.unit / instance.price) / instance.low
    pressure /= 1 + pressure
    importance = np.where(dose > 0, 1 + pressure, pressure - ~instance.open)
    return Allocation(np.minimum(dose, 1), witness, bound, importance)
