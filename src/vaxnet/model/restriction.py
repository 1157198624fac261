"""A plan that restricts contact, with its proofs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from vaxnet.linalg.kernel import Floats
from vaxnet.model.plan import NetworkPlan, PeopleEvidence
from vaxnet.model.results import for_units
from vaxnet.model.units import PLACE, Closure


@dataclass(frozen=True, eq=False, kw_only=True)
class RestrictionEvidence(PeopleEvidence):
    """`dose`, `spent` and `importance` follow the `units`, as do any `prices` of the user's."""

    units: Closure
    prices: Floats

    @property
    def doses(self) -> Floats:
        """A restriction acts at once, whatever the calendar of any doses."""
        return self.dose

    offered = doses

    @property
    def closed(self) -> Closure:
        """The restricted units, most important first."""
        return self.units.part(self.order[self.dose[self.order] > 0])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Restriction(NetworkPlan[RestrictionEvidence]):
    """Which contact to give up. Its figures are those of a `Plan`.

    A unit is a contact, a place or the contact between two classes, as `by` says. Restricting one
    takes away the share `cut` of it. `contact_given_up` is the share of all contact, by its weight,
    that the plan takes away.
    """

    contact_given_up: float

    def __repr__(self) -> str:
        return (
            f"Restriction(status={self.status!r}, restricted={self._evidence.doses_given}, "
            f"cost={self.cost:.6g}, lower_bound={self.lower_bound:.6g}, r_after={self.r_after:.6g})"
        )

    @property
    def by(self) -> str:
        return self._evidence.units.by

    @property
    def cut(self) -> float:
        return self._evidence.units.cut

    @cached_property
    def restricted(self) -> tuple[Any, ...]:
        """The places, or else pairs of names, most important first. All are text."""
        keys = self._evidence.closed.keys
        return tuple(keys[PLACE] if PLACE in keys.columns else keys.rows())

    def summary(self) -> dict[str, Any]:
        """What the command prints as JSON, in which `restricted` is a count."""
        own = {"by": self.by, "cut": self.cut, "contact_given_up": self.contact_given_up}
        return {**for_units(super().summary(), True), **own}

    def to_polars(self) -> pl.DataFrame:
        """The table: a row for every unit, most important first."""
        own, order = self._evidence, self._evidence.order
        return own.units.keys[order].with_columns(
            restricted=own.dose[order].astype(np.int64),
            cost=own.spent[order],
            priority=np.arange(1, len(order) + 1),
        )
