"""Values that are known only to lie in a range."""

from dataclasses import dataclass
from typing import NamedTuple

from vaxnet.errors import InputError, share


@dataclass(frozen=True)
class Range:
    """From `low` to `high`, for an `r0`, `attack_rate`, `secondary_cases` or `efficacy`.

    A plan's R, and its risk, hold for every value in it. Simulations draw one for each run.
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        low, high = share(self.low, "low"), share(self.high, "high")
        if not low <= high:
            raise InputError(
                f"The range from {low:g} to {high:g} is the wrong way round. Give the lower "
                f"value first: {high:g} to {low:g}."
            )
        vars(self).update(low=low, high=high)


class ScaleRange(NamedTuple):
    """The range of the `parameter` to which the infection rates are scaled.

    They are those of its `high` end. The factors on them give its low end and its middle.
    """

    parameter: str
    low: float
    high: float
    low_factor: float
    middle_factor: float

    @property
    def bend(self) -> float:
        """Above 1 where the rates rise ever faster along the range, as they do under SIR."""
        lower = self.middle_factor - self.low_factor
        return min(max((1 - self.middle_factor) / (lower or 1e-9), 1e-3), 1e3)

    def factor(self, part: float) -> float:
        """At this part of the way up the range. It is exact at the ends and in the middle."""
        return self.low_factor + (1 - self.low_factor) * part / (part + self.bend * (1 - part))

    def value(self, part: float) -> float:
        return (1 - part) * self.low + part * self.high


class Place(NamedTuple):
    """How far up each range, from 0 to 1."""

    scale: float
    efficacy: float


WORST = Place(1.0, 0.0)
