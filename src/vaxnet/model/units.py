"""What can be restricted: single contacts, places, or the contact between two classes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet.linalg.kernel import Floats, Ints

CONTACT, PLACE = "contact", "place"
NOTHING_LEFT = 1e-12  # Of a contact whose shares, which sum to 1 but for rounding, are all cut.


@dataclass(frozen=True, eq=False)
class Closure:
    """Some units, of which a restriction takes away the share `cut`.

    `keys` names each: by `from` and `to`, or by `place`. `by` is what the user gave for that.
    """

    by: str
    cut: float
    keys: pl.DataFrame

    def __len__(self) -> int:
        return self.keys.height

    @property
    def noun(self) -> tuple[str, str]:
        """For one unit, and for several."""
        if self.by in (CONTACT, PLACE):
            return self.by, f"{self.by}s"
        if PLACE in self.keys.columns:
            return f"value of {self.by}", f"values of {self.by}"
        return f"link by {self.by}", f"links by {self.by}"

    def part(self, units: Ints) -> "Closure":
        return Closure(self.by, self.cut, self.keys[units])

    def same_as(self, other: "Closure") -> bool:
        own, theirs = ({frozenset(row) for row in each.keys.rows()} for each in (self, other))
        return (self.by, self.cut, len(self), own) == (other.by, other.cut, len(other), theirs)


@dataclass(frozen=True, eq=False)
class Units(Closure):
    """A closure among some contacts, with the `cost` of restricting each unit.

    `shares` has a row for each entry of the contacts, and says how much of it each unit holds.
    Where a pair can meet in several units, `of_records` has each record's, or -1.
    """

    shares: Any
    cost: Floats
    of_records: Ints | None = None

    def part(self, units: Ints) -> "Units":
        places = np.full(len(self) + 1, -1)
        places[units] = np.arange(len(units))
        return replace(
            self,
            keys=self.keys[units],
            shares=self.shares[:, units],
            cost=self.cost[units],
            of_records=None if self.of_records is None else places[self.of_records],
        )


def kept_by(closures: Iterable[Units], shares_of: Callable[[Units], Any]) -> Floats | float:
    """The share that is left of each contact. Units of one kind add up, and kinds multiply."""
    left: dict[str, Any] = {}
    for units in closures:
        left[units.by] = left.get(units.by, 1.0) - units.cut * shares_of(units).sum(axis=1)
    kept: Any = 1.0
    for each in left.values():
        kept = kept * np.where(each > NOTHING_LEFT, each, 0.0)
    return kept if left else 1.0


def open_shares(closures: Iterable[Units], units: Units, shares_of: Callable[[Units], Any]) -> Any:
    """What each of the `units` holds of the whole contacts, once some closures are in place."""
    others = kept_by((each for each in closures if each.by != units.by), shares_of)
    return shares_of(units).multiply(np.reshape(others, (-1, 1))).tocsr()
