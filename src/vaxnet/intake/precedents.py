"""What a new problem takes from a plan, or from another problem, that it is to be like."""

from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
import polars as pl

from vaxnet.errors import Doubt, InputError, bad, counted, some
from vaxnet.intake.doses import open_plan
from vaxnet.io.contacts.logs import in_order, pooled
from vaxnet.io.joining import located
from vaxnet.io.networks import as_network
from vaxnet.io.source.archives import Source
from vaxnet.linalg.kernel import Floats, Mask
from vaxnet.model.base_plan import AnyPlan, evidence_of, outlay
from vaxnet.model.group_plan import GroupEvidence, GroupPlan
from vaxnet.model.menu import Menu
from vaxnet.model.mixing import Mixing
from vaxnet.model.network import Network, Reading, graph_of, including, without_weights
from vaxnet.model.plan import NetworkRecord, PeopleEvidence, Plan
from vaxnet.model.population import ELIGIBLE
from vaxnet.model.quantities import PERSON_VALUES
from vaxnet.model.restriction import Restriction, RestrictionEvidence
from vaxnet.model.roster import Roster
from vaxnet.model.scenario import Earlier, Scenario
from vaxnet.model.situation import Situation
from vaxnet.model.timeline import Timeline
from vaxnet.model.units import Closure
from vaxnet.spelling import option

_OTHER_WEIGHTS = (0.5, 1.6)  # A spectral radius that moves by more may be that of a longer log.


def earlier_plan(given: Any, parameter: str) -> Plan | GroupPlan | Restriction:
    plan = open_plan(given)
    if not isinstance(plan, Plan | GroupPlan | Restriction):
        what = plan.name if isinstance(plan, Source) else f"A {type(plan).__name__}"
        raise bad(
            parameter,
            f"needs a plan, which knows its disease. {what} is none: save one under a name that "
            "ends in .json. Those who have had a dose can also be marked in a column of the people "
            "file called vaccinated.",
        )
    return plan


def only_one(like: Any, after: Any) -> tuple[Any, str]:
    """Whichever of the two was given, and its name."""
    if like is not None and after is not None:
        raise bad("after", f"takes the disease from its plan already. Leave out {option('like')}.")
    return (like, "like") if after is None else (after, "after")


class Precedent(NamedTuple):
    """`dose` is that of a plan, which may have been `carried_out`."""

    roster: Roster
    reading: Reading
    situation: Situation
    columns: pl.DataFrame | None
    record: Network | NetworkRecord
    r0: float | None
    dose: Floats | None = None
    carried_out: bool = False
    closures: tuple[Closure, ...] = ()
    closed: Closure | None = None  # What the plan itself restricts, if it is a restriction.

    @staticmethod
    def of_scenario(scenario: Scenario) -> "Precedent":
        own = (scenario.roster, scenario.reading, scenario.situation, scenario.columns)
        return Precedent(*own, scenario.network, scenario.r0, closures=scenario.closures)

    @staticmethod
    def of_plan(given: Any, parameter: str) -> "Precedent":
        plan = earlier_plan(given, parameter)
        named = evidence_of(plan).individual if isinstance(plan, GroupPlan) else plan
        if named is None:
            raise InputError(
                "This plan is for a matrix of groups, and says nothing of people on a network. "
                "Give it to vaxnet groups, or give a plan for these people with "
                f"{option(parameter)}.",
                parameter=parameter,
            )
        if named is not plan and parameter == "after":
            raise bad(
                "after",
                "cannot tell who had the doses of a plan by role. Mark them in a column of the "
                f"people file called vaccinated, and give {option('like')}.",
            )
        own: PeopleEvidence = evidence_of(named)
        known = (own.roster, own.reading, own.situation, own.columns, own.network, own.r0)
        done = parameter == "after"
        if isinstance(own, RestrictionEvidence):
            closures = (*own.closures, *[own.closed] * (done and own.doses_given > 0))
            return Precedent(*known, np.zeros(len(own.roster)), done, closures, own.closed)
        return Precedent(*known, own.dose if named is plan else None, done, own.closures)

    def menu(self, roster: Roster) -> Menu | None:
        """With the stocks that are left. Someone new may have any measure."""
        if (menu := self.situation.menu) is None:
            return None
        menu = menu.less(self.dose) if self.carried_out and self.dose is not None else menu
        places = located(self.roster, roster.labels)
        own, new = menu.part(places), places < 0
        return replace(own, allowed=own.allowed | new)

    def network(self, source: Any, ordered: bool | None, notes: list[str]) -> tuple[Network, float]:
        """The contacts, read as the precedent's were, and with any of its people who are absent.

        With them is the factor on its rates: a log in its order has its weights for each day.
        """
        reading = self.reading.for_later_records() if self.carried_out else self.reading
        if isinstance(source, Network):  # It has the stretch of time that its reader chose.
            reading = replace(
                reading.for_later_records(),
                time_unit=graph_of(source).reading.time_unit or reading.time_unit,
            )
        network = as_network(source, replace(reading, in_order=None))
        if self.reading.unweighted and network.weighted:
            network = without_weights(network)
        network, per_weight = self._in_its_order(network, ordered)
        own = graph_of(network).roster
        absent = located(own, self.roster.labels) < 0
        if absent.all() and network.people:
            raise InputError(
                f"{network.source}: none of its ids ({some(own.labels.head(3).to_list())}) is in "
                f"the plan ({some(self.roster.labels.head(3).to_list())}). Check that the files "
                "belong together."
            )
        if self.record.fingerprint != network.fingerprint:
            notes += self._changes(network, absent, per_weight)
        return including(network, self.roster.part(np.flatnonzero(absent))), per_weight

    def _in_its_order(self, network: Network, ordered: bool | None) -> tuple[Network, float]:
        was = bool(self.reading.in_order)
        now = (was or graph_of(network).timeline is not None) if ordered is None else ordered
        if not (was or now):
            return pooled(network), 1.0
        network = in_order(network)
        span = cast(Timeline, graph_of(network).timeline).span
        return network if now else pooled(network), span ** (now - was)

    def values(self, roster: Roster, notes: list[str]) -> dict[str, Any]:
        """By person. Someone new is not `known`, and gets the middle value and no dose.

        Of immunity they get the least, since the middle of yes and no may be yes.
        """
        places = located(self.roster, roster.labels)
        if newcomers := int(np.sum(places < 0)):
            notes.append(
                f"{counted(newcomers, 'person is', 'people are')} not in the plan: no dose, and "
                "its median rates."
            )
        own = self.situation.values
        if self.situation.menu:
            own = own | {"cost": self.situation.menu.cost_factor}
        values = {
            name: np.append(own[name], np.median(own[name])) for name in (*PERSON_VALUES, "delay")
        }
        for name in ("immune", "efficacy_margin"):
            values[name] = np.append(own[name], own[name].min())
        offered = own["offered"]
        values["cost"][:-1] /= np.where(offered < 1, 1 - offered, 1)
        values["offered"] = np.append(offered, 0)
        given = self.dose if self.carried_out and self.dose is not None else 0 * offered
        values["given"] = np.append(given, 0)
        values["status"] = np.append(self.situation.population.status, ELIGIBLE)
        return {name: each[places] for name, each in values.items()} | {"known": places >= 0}

    def earlier(self, roster: Roster) -> Earlier | None:
        if self.dose is None:
            return None
        dose = np.append(self.dose, 0)[located(self.roster, roster.labels)]
        return Earlier(dose, self.carried_out, self.closed)

    def _changes(self, network: Network, absent: Mask, per_weight: float) -> list[str]:
        record = self.record
        notes = [
            f"There are {counted(network.contacts, 'contact')}, and the plan had "
            f"{record.contacts:,}."
        ]
        if gone := int(absent.sum()):
            named = some(list(self.roster.at(np.flatnonzero(absent)[:5])), gone)
            notes.append(
                f"{gone:,} of its {len(absent):,} people are not in these contacts: {named}."
            )
        if 2 * (len(absent) - gone) < min(len(absent), network.people):
            notes.append(
                Doubt(
                    "Most of these people are not in the plan, and most of its people are not "
                    "here. Check that the files belong together."
                )
            )
        ratio = per_weight * network.spectral_radius / (record.spectral_radius or 1)
        least, most = _OTHER_WEIGHTS
        if (network.weighted or record.weighted) and not least < ratio < most:
            notes.append(
                Doubt(
                    f"These contacts weigh about {ratio:.2g} times as much as the plan's, and its "
                    "rates are for each unit of weight. If the log only covers a longer or a "
                    f"shorter time, or has another unit, give {option('r0')} to scale them anew."
                )
            )
        return notes

    def carried(self, roster: Roster) -> pl.DataFrame | None:
        rows = pl.Series(located(self.roster, roster.labels)).replace(-1, None)
        return None if self.columns is None else self.columns.select(pl.all().gather(rows))


class GroupPrecedent(NamedTuple):
    """A plan for a matrix, with each row's `coverage` once it is carried out, if it has been."""

    mixing: Mixing
    by: str | None
    cost: float
    coverage: Floats | None
    first: Floats
    reading: Reading

    @staticmethod
    def of(given: Any, parameter: str) -> "GroupPrecedent | None":
        if given is None:
            return None
        plan = earlier_plan(given, parameter)
        own = evidence_of(cast(AnyPlan, plan))
        if not isinstance(own, GroupEvidence) or own.mixing is None:
            raise bad(
                parameter,
                "names a plan for people on a network, whose rates mean nothing for a matrix. Give "
                "a plan from vaxnet groups.",
            )
        if own.mixing.parts and parameter == "after":
            raise bad(
                "after",
                "cannot follow a plan for groups with several measures, since earlier doses have "
                "one efficacy in each group. Put each group's coverage so far, and its mean "
                f"efficacy, in the sizes, and give {option('like')}.",
            )
        coverage = own.mixing.policy.coverage(own.shares) if parameter == "after" else None
        whole = own.on(own.mixing.whole)
        return GroupPrecedent(
            own.mixing.whole, own.by, outlay(plan), coverage, whole.first, own.reading
        )

    def order(self, labels: tuple[str, ...]) -> list[int]:
        """Where each of these groups stands in the plan."""
        own = self.mixing.labels
        if set(labels) != set(own):
            raise InputError(
                f"The groups here ({some(labels)}) are not the plan's ({some(own)}). Check that "
                f"the two belong together, or leave the plan out and give {option('r0')}."
            )
        places = {label: place for place, label in enumerate(own)}
        return [places[label] for label in labels]

    def beside(self, plan: GroupPlan) -> str:
        if self.coverage is not None:
            return f"This is what to add to the earlier plan, which cost {self.cost:,.8g}."
        return f"The earlier plan cost {self.cost:,.8g}, and this one costs {outlay(plan):,.8g}."
