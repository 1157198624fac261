"""A scenario in which a dose is the restriction of one unit of contact."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np

from vaxnet.linalg.kernel import Floats
from vaxnet.model.choices import Cuts, Holdings
from vaxnet.model.question import Target
from vaxnet.model.scenario import Scenario
from vaxnet.model.units import Units, open_shares


@dataclass(frozen=True, eq=False, kw_only=True)
class Restricting(Scenario):
    """Doses and costs have an entry for each of the `units`. A unit that costs infinity stays open.

    They are `priced` if their costs are the user's own, and not their weights.
    """

    units: Units
    priced: bool = False

    @staticmethod
    def of(scenario: Scenario, units: Units) -> "Restricting":
        return Restricting(**_own_fields(scenario), units=units)

    @property
    def cost(self) -> Floats:
        return self.units.cost

    @property
    def varied_menu(self) -> None:
        return None

    @property
    def has_options(self) -> bool:
        return True

    @cached_property
    def everything(self) -> Floats:
        """Every restriction that there can be."""
        return (self.cost < np.inf).astype(np.float64)

    @cached_property
    def open_weights(self) -> Floats:
        """Each unit's weight of contact."""
        shares = open_shares(self.closures, self.units, attrgetter("shares"))
        return np.asarray(self.contacts.scipy.data @ shares / (1 + self.contacts.symmetric))

    def left_by(self, dose: Floats) -> Scenario:
        """With these units restricted."""
        closed = [self.units.part(np.flatnonzero(dose))] if dose.any() else []
        after = replace(Scenario(**_own_fields(self)), closures=(*self.closures, *closed))
        vars(after)["unrestricted"] = self.unrestricted
        return after

    def rates(self, dose: Floats) -> Floats:
        return self.situation.present_rate

    def r(self, dose: Floats) -> float:
        return self.left_by(dose).r_before if dose.any() else self.r_before

    def share(self, dose: Floats) -> float:
        """Of all contact, by its weight, that these restrictions take away."""
        weights = self.contacts.scipy.data
        return float(weights @ (self.kept - self.left_by(dose).kept) / (weights.sum() or 1.0))

    def choices(self, target: Target) -> Cuts:
        rates, transmission = self.situation.present_rate, self.transmission
        shares = open_shares(self.closures, self.units, attrgetter("shares"))
        shares = shares.multiply(1 / np.where(self.kept > 0, self.kept, 1.0)[:, None]).tocsr()
        matrix = transmission.matrix
        rows, exposed = matrix.rows(), rates > 0
        counts = exposed[rows] & exposed[matrix.columns]
        if not matrix.symmetric:
            labels = matrix.among(exposed).components
            counts &= labels[rows] == labels[matrix.columns]
        entries = np.arange(self.contacts.entries)
        entries = entries if transmission.among is None else entries[transmission.among]
        holdings = Holdings(matrix.keeping(counts), shares[entries[counts]], self.units.cut)
        low = self.clearance(target) / np.where(exposed, rates, rates.max() or 1.0)
        cost = np.where(holdings.shares.sum(axis=0) > 0, self.cost, np.inf)
        costs = np.stack((np.zeros(len(cost)), cost))
        return Cuts(holdings.matrix, low, costs, np.full(2, np.inf), holdings)


def _own_fields(scenario: Scenario) -> dict[str, Any]:
    return {field.name: getattr(scenario, field.name) for field in fields(Scenario)}
