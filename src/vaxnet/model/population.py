"""Who the people are, apart from any disease or measure."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vaxnet.linalg.kernel import Floats, Ints, Mask

STATUSES = ("eligible", "vaccinated", "ineligible")
ELIGIBLE, VACCINATED, INELIGIBLE = range(3)


@dataclass(frozen=True, eq=False)
class Population:
    """An entry for each person or group. A person is a group of `size` 1.

    `coverage` is the share with a dose so far, and `max_coverage` the most that could have one.
    `uptake` is the chance that an offer is accepted, and `severity` the harm of an infection.
    `immune` is the chance of being immune already, whether or not one has a dose.

    An earlier plan `offered` a person this share of a dose, unless that left them surely
    vaccinated. Their dose is now the rest of it, at the rest of its cost.
    """

    size: Floats
    coverage: Floats
    max_coverage: Floats
    uptake: Floats
    severity: Floats
    immune: Floats
    offered: Floats

    @cached_property
    def vaccinated(self) -> Mask:
        return np.asarray(self.coverage == 1)

    @cached_property
    def eligible(self) -> Mask:
        return (self.max_coverage > self.coverage) & (self.offered < 1)

    @cached_property
    def worth_dosing(self) -> Mask:
        """The eligible who are not known to be immune."""
        return self.eligible & (self.immune < 1)

    @property
    def status(self) -> Ints:
        """Each person's place in `STATUSES`."""
        kinds = (self.max_coverage > self.coverage, self.vaccinated)
        return np.select(kinds, (ELIGIBLE, VACCINATED), INELIGIBLE)

    @property
    def acceptance(self) -> Floats:
        """Those already vaccinated have accepted."""
        return np.where(self.vaccinated, 1.0, self.uptake)


def coverages_of(status: Ints) -> dict[str, Floats]:
    """People's statuses as values of a `Population`. The usual one takes no memory."""
    if not status.any():
        return {}
    return {"coverage": 1.0 * (status == VACCINATED), "max_coverage": 1.0 * (status != INELIGIBLE)}
