"""What a search hands over to be certified, and why it stopped."""

import logging
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from vaxnet.certify.bounds import Bound
from vaxnet.certify.plans import Draft
from vaxnet.linalg.kernel import Floats, Ints, Mask, coarse
from vaxnet.model.instance import Instance

log = logging.getLogger("vaxnet.stages")


class Ending(StrEnum):
    """Each value completes the sentence "The search ..."."""

    DONE = "finished"
    EFFORT = "used all the steps that it is allowed"
    STALLED = "reached the limit of its precision"
    SIZE = "reached the limit on the size of a proof"
    TIME = "reached the time limit"

    @property
    def note(self) -> str:
        return f"The search {self} before it closed the gap."


@dataclass(frozen=True)
class Selection:
    """Who gets a whole dose, and the positive vector that proves that this is enough."""

    chosen: Mask
    witness: Floats
    ending: Ending = Ending.DONE
    order: Ints | None = None  # The chosen, if the method has an order of its own.


@dataclass(frozen=True)
class Outcome(Draft):
    ending: Ending = Ending.DONE


def whole_doses(instance: Instance, order: Ints, witness: Floats, bound: Bound | None) -> Outcome:
    """Full doses in this order. The rest are ranked by the relief that one more dose would give."""
    dose = np.zeros(instance.size)
    exposure = instance.matrix.times(witness)
    dose[order] = 1
    relief = instance.relief(exposure, exposure)
    importance = coarse(relief / (relief.max() or 1.0)) - ~instance.open
    importance[order] = 1 + np.arange(len(order), 0, -1)
    return Outcome(dose, witness, bound, importance)


def partial_doses(
    instance: Instance, resistance: Floats, witness: Floats, bound: Bound, ending: Ending
) -> Outcome:
    """People are ranked by how many times more infection reaches them than they could absorb."""
    spent = instance.spend(resistance)
    dose = np.divide(spent, instance.cost, out=np.zeros(instance.size), where=spent > 0)
    pressure = witness * resistance * np.sqrt(instance.unit / instance.price) / instance.low
    pressure /= 1 + pressure
    importance = np.where(dose > 0, 1 + pressure, pressure - ~instance.open)
    return Outcome(np.minimum(dose, 1), witness, bound, importance, ending=ending)
