"""People, a disease and a measure together, and what doses do among them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from vaxnet import defaults
from vaxnet.errors import InputError
from vaxnet.linalg.kernel import Floats, Ints, Mask
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.calendar import Calendar, Doses, Scheduled, day_in, dose_in
from vaxnet.model.curves import LINEAR, TableCurve
from vaxnet.model.disease import Disease
from vaxnet.model.instance import Instance
from vaxnet.model.measure import Measure
from vaxnet.model.menu import Menu
from vaxnet.model.population import Population
from vaxnet.model.ranges import WORST, Place
from vaxnet.spelling import option


class Protection(NamedTuple):
    """Doses as a simulation applies them: each person's chance of one, and what it does.

    `strength` is the share of a full dose's effect, which the next two have taken in already. A run
    raises the cut in `infection` by a part of its `margin`, which is empty unless that is a range.
    A dose works from when it is `ready`, and that is empty if all work at once.
    """

    uptake: Floats
    strength: Floats
    infection: Floats
    spreading: Floats
    all_or_none: bool
    margin: Floats
    ready: Floats

    @staticmethod
    def of_nobody(people: int) -> "Protection":
        nothing = np.zeros(people)
        return Protection(nothing, nothing, nothing, nothing, False, np.empty(0), np.empty(0))


@dataclass(frozen=True, eq=False)
class Situation:
    """Doses are turned into three things, each by its own method.

    `effective_rates` scales R, `protection` is what simulations apply, and `table_rates` is the
    column of a plan's table. The properties that end in `_rate` are effective rates.

    With a `menu`, the `measure` of each person who could have a dose is the one on offer to them.
    """

    population: Population
    disease: Disease
    measure: Measure
    calendar: Calendar
    menu: Menu | None = None

    @staticmethod
    def of(
        disease: type[Disease], measure: type[Measure], values: Mapping[str, Any]
    ) -> "Situation":
        """From arrays by name, and perhaps a `curve`. All but `infection_rate` have a default."""
        size = len(values["infection_rate"])
        usual = {name: np.broadcast_to(value, size) for name, value in defaults.VALUES.items()}
        complete = usual | dict(values)

        def taken_by(part: Any) -> Any:
            return part(**{f.name: complete[f.name] for f in fields(part) if f.name in complete})

        parts = (taken_by(Population), taken_by(disease), taken_by(measure), taken_by(Calendar))
        return Situation(*parts, values.get("menu"))

    def __len__(self) -> int:
        return len(self.measure.cost)

    @property
    def values(self) -> dict[str, Floats]:
        """Every array, by name."""
        return {name: each for name, each in self._fields.items() if isinstance(each, np.ndarray)}

    @property
    def _fields(self) -> dict[str, Any]:
        parts = (self.population, self.disease, self.measure, self.calendar)
        own = {f.name: getattr(part, f.name) for part in parts for f in fields(part)}
        return own | {"menu": self.menu}

    def changed(self, **changes: Any) -> "Situation":
        """With some fields of its parts replaced."""
        return Situation.of(type(self.disease), type(self.measure), self._fields | changes)

    def offering(self, offer: Ints) -> "Situation":
        """With these products of its menu on offer. Earlier doses keep their own effect."""
        assert self.menu is not None
        menu = replace(self.menu, offer=np.where(self.population.eligible, offer, 0))
        eligible, own = self.population.eligible, self.values
        values: dict[str, Any] = {
            name: np.where(eligible, new, own[name]) for name, new in menu.values().items()
        }
        return replace(self, measure=replace(self.measure, **values), menu=menu)

    def under(self, doses: Doses) -> "Situation":
        """With the offer that some doses bring, if they have their own."""
        own = doses.offer if isinstance(doses, Scheduled) else None
        return self if own is None else self.offering(own)

    @cached_property
    def corners(self) -> list[Place]:
        """Those of any ranges, from the mildest to the worst, with their middle among them.

        The situation itself is the worst, so whatever is proved of its R holds for all of them.
        """
        scales = (0.0, 1.0) if self.disease.scales else (WORST.scale,)
        efficacies = (1.0, 0.0) if self.measure.efficacy_margin.any() else (WORST.efficacy,)
        places = [Place(scale, efficacy) for scale in scales for efficacy in efficacies]
        if len(places) == 1:
            return []
        middle = Place(sum(scales) / len(scales), sum(efficacies) / len(efficacies))
        return [*places[: len(places) // 2], middle, *places[len(places) // 2 :]]

    @cached_property
    def doses_take_time(self) -> bool:
        slow = self.menu is not None and any(product.delay for product in self.menu.products)
        return self.calendar.limited or slow or bool(self.measure.delay.any())

    @property
    def on_calendar(self) -> bool:
        return self.doses_take_time or self.calendar.horizon < math.inf

    def at(self, place: Place) -> "Situation":
        """With one value from each range."""
        if not self.corners:
            return self
        scales, margin = self.disease.scales, self.measure.efficacy_margin
        return self.changed(
            infection_rate=self.disease.infection_rate
            * (scales.factor(place.scale) if scales else 1),
            efficacy=np.minimum(self.measure.efficacy + place.efficacy * margin, 1),
            efficacy_margin=0 * margin,
            scales=None,
        )

    def part(self, people: Ints) -> "Situation":
        values = {name: values[people] for name, values in self.values.items()}
        return self.changed(**values, menu=self.menu and self.menu.part(people))

    def same_as(self, other: "Situation") -> bool:
        """But for the latent period, unless there is a calendar on which its timing tells."""
        theirs = other.values
        return (
            self.disease.caught_once == other.disease.caught_once
            and self.measure.name == other.measure.name
            and self.calendar == other.calendar
            and (other.menu is None if self.menu is None else self.menu.same_as(other.menu))
            and self.disease.scales == other.disease.scales
            and all(
                np.allclose(values, theirs[name], rtol=1e-10, atol=0)
                for name, values in self.values.items()
                if name != "latent_period" or self.on_calendar
            )
        )

    def priced_as(self, other: "Situation", dose: Floats) -> bool:
        """Whether the two cost curves buy the same protection, at these doses and in between."""
        trials = (dose, *(np.full(len(self), part) for part in (0.1, 0.5, 0.9)))
        pairs = ((self.effective_rates(trial), other.effective_rates(trial)) for trial in trials)
        return all(np.allclose(ours, theirs, 1e-10, 0) for ours, theirs in pairs)

    @cached_property
    def undosed_rate(self) -> Floats:
        return self.disease.chain_rate * (1 - self.population.immune)

    @cached_property
    def protected_rate(self) -> Floats:
        """With a full dose on offer."""
        taken = self.population.acceptance
        return self.undosed_rate * (1 - taken + taken * self.measure.left)

    @cached_property
    def present_rate(self) -> Floats:
        """Before the plan, with those already vaccinated protected."""
        people = self.population
        whole = people.vaccinated | (people.offered == 1)
        rates = np.where(whole, self.protected_rate, self.undosed_rate)
        if people.offered.any():  # Part of a perfect dose has no meaning, and counts for nothing.
            partial = np.flatnonzero(~whole & (people.offered > 0) & (self.protected_rate > 0))
            ends = (self.undosed_rate[partial], self.protected_rate[partial])
            rates[partial] = self._between(*ends, people.offered[partial])
        return rates

    @cached_property
    def lowest_rate(self) -> Floats:
        """With everyone vaccinated who can be."""
        return np.where(self.population.eligible, self.protected_rate, self.present_rate)

    @cached_property
    def helped(self) -> Mask:
        """Those whose dose would lower their effective rate."""
        return self.lowest_rate < self.present_rate

    @cached_property
    def affected(self) -> Mask:
        """Those in whom a dose could change anything, their illness included."""
        people = self.population
        return people.worth_dosing & (sum(self.measure.effect) * people.uptake > 0)

    @cached_property
    def free(self) -> Mask:
        return self.helped & (self.measure.cost <= 0)

    @cached_property
    def free_rate(self) -> Floats:
        """With every dose given that costs nothing."""
        return np.where(self.free, self.lowest_rate, self.present_rate)

    @cached_property
    def has_perfect_vaccine(self) -> bool:
        """Whether a dose that costs something makes anyone immune."""
        return bool(np.any((self.lowest_rate == 0) & (self.free_rate > 0)))

    def effective_rates(self, dose: Floats) -> Floats:
        """The infection rate times what a dose leaves of every path through the person.

        A dose is a share of a full dose's cost.
        """
        if self.measure.by_lot:
            return dose * self.lowest_rate + (1 - dose) * self.present_rate
        rates = np.where(dose >= 1, self.lowest_rate, self.present_rate)
        if len(partial := self._partly_dosed(dose)):
            self._require_curve(partial[self.lowest_rate[partial] > 0])
            ends = (self.present_rate[partial], self.lowest_rate[partial])
            rates[partial] = self._between(*ends, dose[partial])
        return rates

    def protection(self, doses: Doses) -> Protection:
        """A partial dose has the share of a full one's effect that gives its effective rate."""
        people, measure = self.population, self.measure
        dose = dose_in(doses)
        ready = np.empty(0)
        if isinstance(doses, Scheduled) or measure.delay.any():
            ready = np.where((dose > 0) & people.eligible, day_in(doses) + measure.delay, 0.0)
            ready = ready if ready.any() else np.empty(0)
        drawn: Floats | float = 1.0
        if measure.by_lot:
            drawn = np.where(people.eligible & (dose > 0), dose, 1.0)
            dose = np.ceil(dose)
        whole = people.vaccinated | (people.offered == 1) | ((dose >= 1) & people.eligible)
        strength = whole.astype(np.float64)
        partial = self._partly_dosed(dose)
        if people.offered.any():
            begun = ~whole & (self.present_rate < self.undosed_rate)
            partial = np.union1d(partial, np.flatnonzero(begun))
        if len(partial):
            cut = 1 - self.effective_rates(dose)[partial] / self.undosed_rate[partial]
            strength[partial] = measure.strength(cut / people.uptake[partial], partial)
        infection, spreading, _ = (strength * cut for cut in measure.effect)
        uptake = people.acceptance * (strength > 0) * drawn
        margin = (
            strength * measure.efficacy_margin if measure.efficacy_margin.any() else np.empty(0)
        )
        return Protection(
            uptake, strength, infection, spreading, measure.all_or_none, margin, ready
        )

    def table_rates(self, dose: Floats) -> Floats:
        """The infection rate times the share of infections that a dose and immunity leave."""
        if not self.measure.effect.spreading.any() and np.all(self.disease.infectiousness == 1):
            return self.effective_rates(dose)
        protection = self.protection(dose)
        left = (1 - self.population.immune) * (1 - protection.uptake * protection.infection)
        return self.disease.infection_rate * left

    def _partly_dosed(self, dose: Floats) -> Ints:
        return np.flatnonzero((dose > 0) & (dose < 1) & self.helped)

    def _require_curve(self, people: Ints | Mask) -> None:
        curve = self.measure.curve
        span = (self.lowest_rate[people], self.present_rate[people])
        if isinstance(curve, TableCurve) and not curve.covers(*span):
            raise InputError(
                "The plan's cost curve was saved only for infection rates from "
                f"{1 / curve.last:.4g} to {1 / curve.first:.4g}, and partial doses here need "
                f"others. Give it again, with {option('cost_curve')}."
            )

    def _between(self, highest: Floats, lowest: Floats, share: Floats) -> Floats:
        """The rates at this share of the way along the cost curve."""
        curve = self.measure.curve
        unit = curve.unit(highest)
        with np.errstate(divide="ignore"):
            none, full = (curve.level(1 / (rates * unit)) for rates in (highest, lowest))
        return 1 / (curve.at_level(none + share * (full - none)) * unit)

    def instance(self, matrix: Matrix, clearance: Floats, *, fractional: bool = False) -> Instance:
        """The solver's view. Whoever cannot be infected is cut off, and so drops out."""
        exposed = self.free_rate > 0
        curve = self.measure.curve
        if fractional:
            self._require_curve(self.helped & ~self.free)
        with np.errstate(divide="ignore", invalid="ignore"):
            low = clearance / self.free_rate
            high = clearance / self.lowest_rate
            unit = clearance * curve.unit(self.free_rate)
        if not exposed.all():
            typical = float(np.median(low[exposed])) if exposed.any() else 1.0
            low, high, unit = (np.where(exposed, array, typical) for array in (low, high, unit))
        cost = np.where(high > low, self.measure.cost, 0.0)
        instance = Instance(matrix.among(exposed).cyclic, low, high, cost, unit, curve)
        return instance if fractional else replace(instance, unit=low, curve=LINEAR)
