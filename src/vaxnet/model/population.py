"""Each person's rates, vaccine and cost, and the target that a plan must meet."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vaxnet.errors import InputError, bad, numeric
from vaxnet.linalg.kernel import Floats, Ints, Mask
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.curves import LINEAR, Curve, TableCurve
from vaxnet.model.instance import Instance
from vaxnet.spelling import option

STATUSES = ("eligible", "vaccinated", "ineligible")
ELIGIBLE, VACCINATED, INELIGIBLE = range(3)
VALUES = ("infection_rate", "recovery_rate", "efficacy", "cost")
# Values that the paper's model lacks, each with the one at which it changes nothing.
EXTRAS = {
    "efficacy_infectiousness": 0.0,
    "efficacy_severity": 0.0,
    "uptake": 1.0,
    "severity": 1.0,
    "latent_period": 0.0,
}
SHARES = ("efficacy", "efficacy_infectiousness", "efficacy_severity", "uptake")


@dataclass(frozen=True)
class Target:
    """R at most `r`, or infection that dies out at least at the rate `decay`."""

    r: float = 1.0
    decay: float = 0.0

    @staticmethod
    def of(target_r: float | None, decay: float | None, budget: float | None = None) -> "Target":
        """The target from a user's options, of which at most one may be given."""
        if sum(option is not None for option in (target_r, decay, budget)) > 1:
            raise InputError(
                f"Give at most one of {option('target_r')}, {option('decay')} and "
                f"{option('budget')}."
            )
        if target_r is not None and not 1e-30 <= numeric(target_r, "target_r") <= 1e30:
            raise bad("target_r", f"must be a number above 0, not {target_r}.")
        for name, value in (("decay", decay), ("budget", budget)):
            if value is not None and not 0 <= numeric(value, name) < math.inf:
                raise bad(name, f"must be a finite number, 0 or more, not {value}.")
        return Target(1.0 if target_r is None else float(target_r), float(decay or 0))

    def check(self, immunity: bool) -> None:
        if self.decay and immunity:
            raise InputError(
                f"A decay rate ({option('decay')}) belongs to SIS: under SIR or SEIR every "
                "outbreak ends, and R says how large it gets. For a margin of safety give "
                f"{option('target_r')}, such as 0.8."
            )


class Protection(NamedTuple):
    """Doses as a simulation applies them: each person's chance of one, and its efficacies."""

    uptake: Floats
    infection: Floats
    spreading: Floats
    illness: Floats
    all_or_none: bool


@dataclass(frozen=True, eq=False)
class Population:
    """One entry a person in each array. `infection_rate` is before any vaccination.

    Doses are turned into three things, each by its own method: `effective_rates` scales R,
    `protection` is what simulations apply, and `saved_rates` is the column of a plan's table. The
    properties that end in `_rate` are effective rates.
    """

    infection_rate: Floats
    recovery_rate: Floats
    efficacy: Floats
    cost: Floats
    efficacy_infectiousness: Floats
    efficacy_severity: Floats
    uptake: Floats
    severity: Floats
    latent_period: Floats
    status: Ints
    disease: str = "sis"
    vaccine: str = "leaky"
    curve: Curve = LINEAR

    def __len__(self) -> int:
        return len(self.cost)

    @property
    def has_immunity(self) -> bool:
        """Whether recovery is for good: SIR or SEIR."""
        return self.disease != "sis"

    def part(self, positions: Ints) -> "Population":
        return replace(
            self, **{name: getattr(self, name)[positions] for name in (*VALUES, *EXTRAS, "status")}
        )

    def same_as(self, other: "Population") -> bool:
        alike = (self.has_immunity, self.vaccine) == (other.has_immunity, other.vaccine)
        return (
            alike
            and np.array_equal(self.status, other.status)
            and all(
                np.allclose(getattr(self, name), getattr(other, name), rtol=1e-10, atol=0)
                for name in (*VALUES, *EXTRAS)
                if name != "latent_period"  # It changes only the timing.
            )
        )

    def priced_as(self, other: "Population", dose: Floats) -> bool:
        """Whether the two cost curves buy the same protection, at these doses and in between."""
        trials = (dose, *(np.full(len(self), share) for share in (0.1, 0.5, 0.9)))
        return all(
            np.allclose(self.effective_rates(trial), other.effective_rates(trial), 1e-10, 0)
            for trial in trials
        )

    @cached_property
    def protected_rate(self) -> Floats:
        """With a full dose on offer."""
        taken, left = self._acceptance, (1 - self.efficacy) * (1 - self.efficacy_infectiousness)
        return self.infection_rate * (1 - taken + taken * left)

    @property
    def _acceptance(self) -> Floats:
        """Those already vaccinated have accepted."""
        return np.where(self.status == VACCINATED, 1.0, self.uptake)

    @cached_property
    def present_rate(self) -> Floats:
        """Before the plan, with those already vaccinated protected."""
        return np.where(self.status == VACCINATED, self.protected_rate, self.infection_rate)

    @cached_property
    def lowest_rate(self) -> Floats:
        """With everyone vaccinated who can be."""
        return np.where(self.status == INELIGIBLE, self.infection_rate, self.protected_rate)

    @cached_property
    def helped(self) -> Mask:
        """Those whom a dose would help."""
        return self.lowest_rate < self.present_rate

    @cached_property
    def free(self) -> Mask:
        return self.helped & (self.cost <= 0)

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
        rates = np.where(dose >= 1, self.lowest_rate, self.present_rate)
        partial = ((dose > 0) & (dose < 1) & self.helped).nonzero()[0]
        if len(partial):
            self._require_curve(partial[self.lowest_rate[partial] > 0])
            unit, none, full = self._ends[:, partial]
            rates[partial] = 1 / (self.curve.at_level(none + dose[partial] * (full - none)) * unit)
        return rates

    def protection(self, dose: Floats) -> Protection:
        """A partial dose has one share of all three efficacies, which gives its effective rate."""
        whole = (self.status == VACCINATED) | ((dose >= 1) & (self.status == ELIGIBLE))
        strength = whole.astype(np.float64)
        if len(partial := np.flatnonzero((dose > 0) & (dose < 1) & self.helped)):
            cut = 1 - self.effective_rates(dose)[partial] / self.infection_rate[partial]
            cut, one, other = (
                cut / self.uptake[partial],
                *(values[partial] for values in (self.efficacy, self.efficacy_infectiousness)),
            )
            # The root of (1 - s one) (1 - s other) = 1 - cut.
            rest = np.sqrt(np.maximum((one + other) ** 2 - 4 * one * other * cut, 0))
            strength[partial] = 2 * cut / (one + other + rest)
        efficacies = (self.efficacy, self.efficacy_infectiousness, self.efficacy_severity)
        infection, spreading, illness = (strength * efficacy for efficacy in efficacies)
        uptake = self._acceptance * (strength > 0)
        return Protection(uptake, infection, spreading, illness, self.vaccine == "all-or-none")

    def saved_rates(self, dose: Floats) -> Floats:
        """The rate at which each person is infected after their dose, on average over uptake."""
        if not self.efficacy_infectiousness.any():
            return self.effective_rates(dose)
        protection = self.protection(dose)
        return self.infection_rate * (1 - protection.uptake * protection.infection)

    def _require_curve(self, people: Ints | Mask) -> None:
        curve = self.curve
        if isinstance(curve, TableCurve) and not curve.covers(
            self.lowest_rate[people], self.present_rate[people]
        ):
            raise InputError(
                "The plan's cost curve was saved only for infection rates from "
                f"{1 / curve.last:.4g} to {1 / curve.first:.4g}, and partial doses here need "
                f"others. Give it again, with {option('cost_curve')}."
            )

    @cached_property
    def _ends(self) -> Floats:
        """Each person's unit on the cost curve, and their levels with no dose and a full one."""
        with np.errstate(divide="ignore", invalid="ignore"):
            unit = self.curve.unit(self.present_rate)
            levels = (
                self.curve.level(1 / (r * unit)) for r in (self.present_rate, self.lowest_rate)
            )
            return np.stack((unit, *levels))

    def instance(self, matrix: Matrix, clearance: Floats, *, fractional: bool = False) -> Instance:
        """The solver's view. Whoever cannot be infected is cut off, and so drops out."""
        exposed = self.free_rate > 0
        if fractional:
            self._require_curve(self.helped & ~self.free)
        with np.errstate(divide="ignore", invalid="ignore"):
            low, high = clearance / self.free_rate, clearance / self.lowest_rate
            unit = clearance * self.curve.unit(self.free_rate)
        if not exposed.all():
            typical = float(np.median(low[exposed])) if exposed.any() else 1.0
            low, high, unit = (np.where(exposed, array, typical) for array in (low, high, unit))
        cost = np.where(high > low, self.cost, 0.0)
        instance = Instance(matrix.among(exposed).cyclic, low, high, cost, unit, self.curve)
        return instance if fractional else replace(instance, unit=low, curve=LINEAR)
