"""A situation on a network, and the spectral questions that can be asked of the two."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.linalg.matrix import Matrix
from vaxnet.linalg.spectrum import spectral_abscissa, spectral_radius
from vaxnet.model.calendar import Doses
from vaxnet.model.cautions import Carriers, cautions
from vaxnet.model.choices import Choices, Steps
from vaxnet.model.disease import Disease
from vaxnet.model.instance import Instance
from vaxnet.model.menu import Menu
from vaxnet.model.network import Network, Reading, graph_of
from vaxnet.model.question import Start, Target
from vaxnet.model.ranges import WORST, Place
from vaxnet.model.roster import Roster
from vaxnet.model.situation import Situation
from vaxnet.model.timeline import Days, Timeline
from vaxnet.model.transmission import Transmission
from vaxnet.model.units import Closure, Units, kept_by
from vaxnet.runtime import NO_LIMIT, Clock


class Scale(NamedTuple):
    """What the infection rates are scaled to: "r0", "attack_rate" or "secondary_cases"."""

    parameter: str
    value: float


class Earlier(NamedTuple):
    """The doses of the plan that a scenario is like, which may have been `carried_out`.

    If that plan is a restriction, it has no doses, and `closed` is what it restricts.
    """

    dose: Floats
    carried_out: bool
    closed: Closure | None = None


@dataclass(frozen=True, eq=False)
class Scenario:
    """A `Spread`. `columns` are carried into a plan's table.

    `r0` is R with no doses or immunity, if known. `doubts` are about how the input was taken.
    `closures` are the restrictions that are in place. R0 is that without them.
    """

    network: Network
    situation: Situation
    columns: pl.DataFrame | None = None
    r0: float | None = None
    doubts: tuple[str, ...] = ()
    scale: Scale | None = None
    earlier: Earlier | None = None
    delay_stated: bool = False  # Even as 0.
    closures: tuple[Units, ...] = ()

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
    def kept(self) -> Floats:
        """What the closures leave of each entry of the contacts: of its rate, or its chance."""
        return kept_by(self.closures, attrgetter("shares")) * np.ones(self.contacts.entries)

    @cached_property
    def open_contacts(self) -> Matrix:
        return self.contacts.thinned(self.kept) if self.closures else self.contacts

    @cached_property
    def unrestricted(self) -> Transmission:
        return self.disease.transmission(self.contacts)

    @cached_property
    def transmission(self) -> Transmission:
        return self.unrestricted.thinned(self.kept) if self.closures else self.unrestricted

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
        return self._with_measure(self.situation.changed(by_lot=True))

    @property
    def varied_menu(self) -> Menu | None:
        """None for one vaccine that cannot run out, whether or not it has a name."""
        menu = self.situation.menu
        return None if menu is None or menu.is_plain else menu

    @property
    def has_options(self) -> bool:
        """Whether its questions go to the searches over `choices`."""
        return self.varied_menu is not None

    def offering(self, offer: Ints) -> "Scenario":
        """With these products of its menu on offer."""
        return self._with_measure(self.situation.offering(offer))

    def under(self, doses: Doses) -> "Scenario":
        situation = self.situation.under(doses)
        return self if situation is self.situation else self._with_measure(situation)

    def _with_measure(self, situation: Situation) -> "Scenario":
        """What does not depend on the measure is not worked out again."""
        other = replace(self, situation=situation)
        known = ("transmission", "carriers", "r_before", "presence")
        vars(other).update({name: vars(self)[name] for name in known if name in vars(self)})
        return other

    def left_by(self, dose: Floats) -> "Scenario":
        """Doses leave the contacts as they are."""
        return self

    def choices(self, target: Target) -> Choices:
        """The solver's view of a menu."""
        menu = self.situation.menu
        assert menu is not None
        options = range(1, len(menu.stock))
        alone = [self.situation.offering(menu.only(k) * (menu.stock[k] >= 1)) for k in options]
        priced = (each.changed(cost=np.ones(len(each))) for each in alone)
        views = [each.instance(self.matrix, self.clearance(target)) for each in priced]
        matrix, low = views[0].matrix, views[0].low
        pairs = zip(alone, views, strict=True)
        cost = [np.where(view.eligible, each.measure.cost, np.inf) for each, view in pairs]
        factor = [np.where(view.eligible, view.high / low, 1.0) for view in views]
        rows = (np.stack((0 * low, *cost)), np.floor(menu.stock), np.stack((low / low, *factor)))
        return Steps(matrix, low, *rows)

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
        return replace(within, r0=within.unrestricted_r0())

    def unrestricted_r0(self) -> float:
        natural = replace(self, closures=()) if self.closures else self
        return natural.reproduction_number(self.disease.chain_rate)

    def pool(self, start: Start) -> Ints:
        """Those who may be first cases. Nobody who is known to be immune is drawn."""
        if start.named is not None:
            return start.named
        possible = self.situation.population.immune < 1
        if start.introduction and (connected := possible & (self.network.degrees > 0)).any():
            return np.flatnonzero(connected)
        return np.flatnonzero(possible if possible.any() else ~possible)

    @cached_property
    def everything(self) -> Floats:
        """Every dose that could be of use."""
        return self.situation.population.worth_dosing.astype(np.float64)

    def rates(self, dose: Floats) -> Floats:
        return self.situation.effective_rates(dose)

    def spent(self, dose: Floats) -> float:
        return math.fsum(self.spending(dose)[dose > 0].tolist())

    def spending(self, dose: Floats) -> Floats:
        return dose * np.where(dose != 0, self.cost, 0.0)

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
        plain = not self.closures and np.allclose(rates, factor * natural, rtol=1e-14, atol=0)
        if self.r0 is not None and plain:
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
