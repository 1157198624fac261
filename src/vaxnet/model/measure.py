"""What a dose costs and what it does, and the table of its kinds."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.curves import LINEAR, Curve


class Effect(NamedTuple):
    """The shares by which a full dose cuts being infected, infecting others, and illness."""

    infection: Floats
    spreading: Floats
    illness: Floats


@dataclass(frozen=True, eq=False)
class Measure:
    """A leaky vaccine: everyone who has it is partly protected. Arrays have an entry a person.

    R, the simulations and the sentences all follow from `effect`, so another kind of measure need
    only change that. `curve` prices partial doses. If doses go `by_lot`, a part of one is instead
    the chance of a whole one. An efficacy that is a range may be higher by its margin.
    A new dose works only after its `delay`.
    """

    name: ClassVar[str] = "leaky"
    all_or_none: ClassVar[bool] = False

    cost: Floats
    efficacy: Floats
    efficacy_infectiousness: Floats
    efficacy_severity: Floats
    efficacy_margin: Floats
    delay: Floats
    curve: Curve = LINEAR
    by_lot: bool = False

    @property
    def effect(self) -> Effect:
        return Effect(self.efficacy, self.efficacy_infectiousness, self.efficacy_severity)

    @property
    def left(self) -> Floats:
        """What a dose leaves of every chain of infection through its owner."""
        return (1 - self.effect.infection) * (1 - self.effect.spreading)

    def strength(self, cut: Floats, people: Ints) -> Floats:
        """The share s of the effect at which these people's chains are cut by so much.

        It is the root of (1 - s a) (1 - s b) = 1 - cut, for the effects a and b on spread.
        """
        a, b = self.effect.infection[people], self.effect.spreading[people]
        root = np.sqrt(np.maximum((a + b) ** 2 - 4 * a * b * cut, 0))
        return np.asarray(2 * cut / (a + b + root))


class AllOrNone(Measure):
    """Some are protected fully, and the rest not at all. R is as for a leaky vaccine."""

    name = "all-or-none"
    all_or_none = True


MEASURES: dict[str, type[Measure]] = {kind.name: kind for kind in (Measure, AllOrNone)}
