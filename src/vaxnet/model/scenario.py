"""A situation on a network, and the spectral questions that can be asked of the two."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.linalg.matrix import Matrix
from vaxnet.linalg.spectrum import spectral_abscissa, spectral_radius
from vaxnet.model.cautions import Carriers, cautions
from vaxnet.model.disease import Disease
from vaxnet.model.instance import Instance
from vaxnet.model.network import Network, Reading, graph_of
from vaxnet.model.question import Start, Target
from vaxnet.model.ranges import WORST, Place
from vaxnet.model.roster import Roster
from vaxnet.model.situation import Situation
from vaxnet.model.timeline import Days, Timeline
from vaxnet.model.transmission import Transmission
from vaxnet.runtime import NO_LIMIT, Clock


class Scale(NamedTuple):
    """What the infection rates are scaled to: "r0", "attack_rate" or "secondary_cases"."""

    parameter: str
    value: float


class Earlier(NamedTuple):
    """The doses of the plan that a scenario is like, which may have been `carried_out`."""

    dose: Floats
    carried_out: bool


@dataclass(frozen=True, eq=False)
class Scenario:
    """A `Spread`. `columns` are carried into a plan's table.

    `r0` is R with no doses or immunity, if known. `doubts` are about how the input was taken.
    """

    network: Network
    situation: Situation
    columns: pl.DataFrame | None = None
    r0: float | None = None
    doubts: tuple[str, ...] = ()
    scale: Scale | None = None
    earlier: Earlier | None = None
    delay_stated: bool = False  # Even as 0.

    @property
    def contacts(self) -> Matrix:
        return graph_of(self.network).matrix

    @property
    def roster(self) -> Roster:
        return graph_of(self.network).roster

    @property
    def reading(self) -> Reading:
        return graph_of(self.network).reading

    @property
    def disease(self) -> Disease:
        return self.situation.disease

    @property
    def cost(self) -> Floats:
        """Of each person's full dose."""
        return self.situation.measure.cost

    @cached_property
    def transmission(self) -> Transmission:
        return self.disease.transmission(self.contacts)

    @property
    def matrix(self) -> Matrix:
        return self.transmission.matrix

    @property
    def capacity(self) -> Floats:
        return self.transmission.capacity

    @cached_property
    def carriers(self) -> Carriers:
        """Who carries R before any plan."""
        return Carriers.of(self.matrix, self.situation.present_rate / self.capacity)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """They go with every answer about the scenario."""
        once = self.disease.caught_once
        return (*self.doubts, *cautions(self.network, self.carriers, caught_once=once))

    def changed(self, **values: Any) -> "Scenario":
        return replace(self, situation=self.situation.changed(**values))

    @cached_property
    def by_lot(self) -> "Scenario":
        """For a plan by role, in which each person has only a chance of a dose."""
        drawn = self.changed(by_lot=True)
        vars(drawn)["transmission"] = self.transmission
        return drawn

    @property
    def timeline(self) -> Timeline | None:
        return graph_of(self.network).timeline

    @property
    def days(self) -> Days:
        return self.timeline.days if self.timeline else Days()

    @cached_property
    def presence(self) -> tuple[Floats, Floats]:
        """When each person is first and last there. On pooled contacts they always are."""
        if self.timeline:
            return self.timeline.presence(self.network.people)
        return np.zeros(self.network.people), np.full(self.network.people, np.inf)

    @cached_property
    def latest(self) -> Floats:
        """The last day on which each person's dose could be given, and still work in time."""
        end = np.minimum(self.presence[1], np.nextafter(self.situation.calendar.horizon, 0))
        return np.asarray(end - self.situation.measure.delay)

    def at(self, place: Place) -> "Scenario":
        """With one value from each range."""
        if not self.situation.corners:
            return self
        within = replace(self, situation=self.situation.at(place), scale=None)
        if place.scale == WORST.scale:
            return within
        return replace(within, r0=within.reproduction_number(within.disease.chain_rate))

    def pool(self, start: Start) -> Ints:
        """Those who may be first cases. Nobody who is known to be immune is drawn."""
        if start.named is not None:
            return start.named
        possible = self.situation.population.immune < 1
        if start.introduction and (connected := possible & (self.network.degrees > 0)).any():
            return np.flatnonzero(connected)
        return np.flatnonzero(possible if possible.any() else ~possible)

    def rates(self, dose: Floats) -> Floats:
        return self.situation.effective_rates(dose)

    def spent(self, dose: Floats) -> float:
        return math.fsum((dose * self.cost)[dose > 0].tolist())

    def doses_given(self, dose: Floats) -> int:
        return round(dose.sum()) if self.situation.measure.by_lot else int(np.count_nonzero(dose))

    def r(self, dose: Floats) -> float:
        return self.reproduction_number(self.rates(dose)) if dose.any() else self.r_before

    def clearance(self, target: Target) -> Floats:
        """The effective rate that each person can absorb for each unit of exposure."""
        target.check(self.disease)
        return target.r * self.capacity - target.decay

    def instance(self, target: Target, *, fractional: bool = False) -> Instance:
        return self.situation.instance(self.matrix, self.clearance(target), fractional=fractional)

    @cached_property
    def r_before(self) -> float:
        return self._from_r0(self.situation.present_rate)

    @cached_property
    def r_free(self) -> float:
        """R once every dose that costs nothing is given."""
        situation = self.situation
        return self._from_r0(situation.free_rate) if situation.free.any() else self.r_before

    @cached_property
    def r_lowest(self) -> float:
        return self._from_r0(self.situation.lowest_rate)

    def _from_r0(self, rates: Floats) -> float:
        """R at rates that may be a plain multiple of the natural ones."""
        natural = self.disease.chain_rate
        factor = float(rates.max() / (natural.max() or 1.0))
        if self.r0 is not None and np.allclose(rates, factor * natural, rtol=1e-14, atol=0):
            return self.r0 * factor
        return self.reproduction_number(rates)

    def reproduction_number(self, rates: Floats, clock: Clock = NO_LIMIT) -> float:
        """R at these effective rates. If the clock rings, only an estimate of it."""
        scale = rates / self.capacity
        if scale.min() == scale.max() and self.matrix is self.contacts:
            return float(scale[0]) * self.network.spectral_radius
        return spectral_radius(self.matrix, scale, clock=clock)

    def ratio_to_target(self, rates: Floats, r: float, target: Target) -> float:
        if target.decay == 0:
            return r / target.r if r else 0.0
        clearance = self.clearance(target)
        if clearance.min() <= 0:
            return np.inf
        if recovery := self.disease.common_recovery:
            return float(r * recovery / clearance[0])
        return spectral_radius(self.matrix, rates / clearance)

    def lowest_ratio(self, target: Target) -> float:
        """The ratio to the target with everyone vaccinated who can be."""
        return self.ratio_to_target(self.situation.lowest_rate, self.r_lowest, target)

    def decay_rate(self, rates: Floats, r: float) -> float:
        return self.disease.decay_rate(self.matrix, rates, r)

    def residual(self, rates: Floats, target: Target) -> float:
        """The least eigenvalue of diag(x) - A among those who can be infected (Lemma 3.1)."""
        exposed = np.flatnonzero(rates > 0)
        if len(exposed) == 0:
            return np.inf
        resistance = self.clearance(target)[exposed] / rates[exposed]
        links = self.matrix.scipy[exposed][:, exposed]
        return -spectral_abscissa(links, -resistance, self.matrix.symmetric)
