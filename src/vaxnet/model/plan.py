"""A plan that names people, with its proofs."""

import datetime as dt
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np
import polars as pl

from vaxnet.errors import InputError, quoted, some
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.base_plan import BasePlan, Evidence, evidence_of
from vaxnet.model.calendar import Doses, day_in, in_turn, offered
from vaxnet.model.certificate import Certificate
from vaxnet.model.menu import MeasureUse
from vaxnet.model.network import Network
from vaxnet.model.results import plain
from vaxnet.model.roster import Roster
from vaxnet.model.situation import Situation
from vaxnet.model.units import Closure
from vaxnet.spelling import option

TABLE_COLUMNS = ("id", "dose", "cost", "infection_rate", "priority")


@dataclass(frozen=True, eq=False)
class NetworkRecord:
    """What a saved plan remembers of its network."""

    people: int
    contacts: int
    directed: bool
    weighted: bool
    spectral_radius: float
    fingerprint: str
    source: str


@dataclass(frozen=True, eq=False, kw_only=True)
class PeopleEvidence(Evidence):
    """Arrays follow the roster. `importance` ranks people, and `columns` go into the table."""

    doses_given: int
    network: Network | NetworkRecord
    roster: Roster
    r0: float | None
    dose: Floats
    spent: Floats
    importance: Floats
    columns: pl.DataFrame | None
    certificate: Certificate | None = None
    first_date: dt.date | None = None  # Of day 0, in a dated log that is followed in order.
    closures: tuple[Closure, ...] = ()  # Those that were in place already.

    @cached_property
    def order(self) -> Ints:
        """Everyone's place, most important first."""
        return np.argsort(-self.importance, kind="stable")

    @cached_property
    def doses(self) -> Doses:
        """On their days, which follow from the order."""
        return in_turn(self.situation.calendar, self.dose, self.order)

    @property
    def offered(self) -> Doses:
        """The same, which on a menu bring their measures with them."""
        menu = self.situation.menu
        return self.doses if menu is None else offered(self.doses, menu.offer)


Named = TypeVar("Named", bound=PeopleEvidence, covariant=True)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NetworkPlan(BasePlan[Named]):
    """What a plan that names people shares with one that names units of contact."""

    _KEYS = (
        "people contacts directed weighted spectral_radius disease status method vaccinated cost "
        "lower_bound gap r_before r_after decay_rate r_lower_bound blockers minimize estimates "
        "r_carried_by failure_probability notes warnings seconds"
    )

    decay_rate: float
    r_carried_by: float | None
    failure_probability: float = 0.0
    blockers: tuple[Hashable, ...] = ()

    people = property(attrgetter("_evidence.network.people"))
    contacts = property(attrgetter("_evidence.network.contacts"))
    directed = property(attrgetter("_evidence.network.directed"))
    weighted = property(attrgetter("_evidence.network.weighted"))
    spectral_radius = property(attrgetter("_evidence.network.spectral_radius"))

    @property
    def method(self) -> str:
        return self._evidence.question.method

    def summary(self) -> dict[str, Any]:
        """What the command prints as JSON, in which `vaccinated` is a count."""
        blockers = list(map(str, self.blockers))
        summary = self._summary(vaccinated=self._evidence.doses_given, blockers=blockers)
        if self.budget is None:
            del summary["r_lower_bound"]
        if self.status != "unreachable":
            del summary["blockers"]
        return summary


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(NetworkPlan[PeopleEvidence]):
    """Whom to vaccinate. `dose` and `infection_rate` follow the order of `ids`.

    `blockers` are the people who keep an unreachable target out of reach. `decay_rate` belongs to
    SIS, and is otherwise NaN.
    """

    dose: Floats
    infection_rate: Floats

    def __repr__(self) -> str:
        return (
            f"Plan(status={self.status!r}, vaccinated={self._evidence.doses_given}, "
            f"cost={self.cost:.6g}, lower_bound={self.lower_bound:.6g}, r_after={self.r_after:.6g})"
        )

    @property
    def fractional(self) -> bool:
        return self._evidence.question.fractional

    @cached_property
    def ids(self) -> tuple[Hashable, ...]:
        return self._evidence.roster.at(np.arange(len(self.dose)))

    @cached_property
    def vaccinated(self) -> tuple[Hashable, ...]:
        """The ids of those who get a dose, most important first."""
        evidence = self._evidence
        dosed = np.flatnonzero(self.dose)
        return evidence.roster.at(dosed[np.argsort(-evidence.importance[dosed], kind="stable")])

    @property
    def day(self) -> Floats:
        """On which each of `ids` gets their dose, from 0. It is NaN for those with none."""
        return np.where(self.dose > 0, day_in(self._evidence.doses), np.nan)

    @cached_property
    def measure(self) -> tuple[str | None, ...]:
        """With a menu, what each of `ids` gets. It is None for those with nothing."""
        if (menu := self._evidence.situation.menu) is None:
            return ()
        names = (None, *menu.names)
        return tuple(names[option] for option in (menu.offer * (self.dose > 0)).tolist())

    @property
    def measures(self) -> tuple[MeasureUse, ...]:
        """With a menu, each measure's `name`, `count` and `cost`."""
        menu = self._evidence.situation.menu
        return menu.used(self.dose, self._evidence.spent) if menu else ()

    def summary(self) -> dict[str, Any]:
        return super().summary() | ({"measures": plain(self.measures)} if self.measures else {})

    def to_polars(self) -> pl.DataFrame:
        """The table: a row for every person, most important first."""
        table = plan_table(self)
        if self._evidence.roster.objects is None:
            return table
        ids = self._evidence.roster.at(self._evidence.order)
        simple = {type(person) for person in ids} in ({int}, {str}, {float})
        return table.with_columns(pl.Series("id", ids, dtype=None if simple else pl.Object))

    def to_pandas(self) -> Any:
        """The table as a pandas DataFrame."""
        import pandas as pd

        columns = {column.name: column.to_numpy(writable=True) for column in plan_table(self)}
        ids = self._evidence.roster.at(self._evidence.order)
        return pd.DataFrame({**columns, "id": pd.Series(list(ids))})

    def to_node_attributes(self) -> dict[Hashable, dict[str, float]]:
        """Each person's dose and priority, as `networkx.set_node_attributes` takes them."""
        order = self._evidence.order
        people = zip(self._evidence.roster.at(order), self.dose[order].tolist(), strict=True)
        ranked = enumerate(people, 1)
        return {person: {"dose": dose, "priority": place} for place, (person, dose) in ranked}

    def coverage(self, column: str) -> pl.DataFrame:
        """For each value of a column of the people table: people, vaccinated, their share, cost."""
        groups = roles_in(self._evidence.columns, column)
        spent = self._evidence.spent
        frame = pl.DataFrame({"group": groups, "dosed": self.dose > 0, "cost": spent})
        totals = frame.group_by("group").agg(
            people=pl.len(), vaccinated=pl.sum("dosed"), share=pl.mean("dosed"), cost=pl.sum("cost")
        )
        return totals.sort(pl.col("group").cast(pl.Float64, strict=False), "group", nulls_last=True)


def is_for(plan: NetworkPlan[Any], situation: Situation, order: Ints) -> bool:
    """Whether these are the plan's own people and values. `order` is each one's place in it."""
    evidence: PeopleEvidence = evidence_of(plan)
    if len(order) != len(evidence.roster) or order.min() < 0:
        return False
    own = evidence.situation.part(order)
    whole = not evidence.question.fractional
    return own.same_as(situation) and (whole or own.priced_as(situation, evidence.dose[order]))


def carried_column(columns: pl.DataFrame | None, wanted: str) -> str:
    """The carried column with this name in any letter case, or at this position in its file."""
    names = [] if columns is None else columns.columns
    for candidate in (wanted, f"column_{wanted}", f"{wanted}_given"):
        for name in sorted(names, key=lambda name: name != candidate):
            if name.casefold() == str(candidate).strip().casefold():
                return name
    listed = f"Its columns are {some(list(names), shown=20)}."
    choices = listed if names else f"Give one with {option('people')}."
    cause = f"There is no column {quoted(wanted)} in a people table to group by."
    raise InputError(f"{cause} {choices}")


def roles_in(columns: pl.DataFrame | None, wanted: str) -> list[str]:
    """Each person's value in a carried column."""
    name = carried_column(columns, wanted)
    assert columns is not None
    return columns[name].cast(pl.String).fill_null("(none)").to_list()


def plan_table(plan: Plan) -> pl.DataFrame:
    """The plan's table with ids as text, as files hold it."""
    evidence = evidence_of(plan)
    order = evidence.order
    values = (plan.dose[order], evidence.spent[order], plan.infection_rate[order])
    columns = (evidence.roster.labels.gather(order), *values, np.arange(1, len(order) + 1))
    table = pl.DataFrame(dict(zip(TABLE_COLUMNS, columns, strict=True)))
    if evidence.situation.menu:
        table = table.with_columns(pl.Series("measure", plan.measure, pl.String).gather(order))
    if evidence.situation.doses_take_time:
        table = table.with_columns(day_columns(plan.day[order], evidence.first_date))
    if evidence.columns is None:
        return table
    clashes = {name: f"{name}_given" for name in evidence.columns.columns if name in table.columns}
    return table.hstack(evidence.columns[order].rename(clashes))


def day_columns(day: Floats, first: dt.date | None) -> list[pl.Series]:
    days = pl.Series("day", day, nan_to_null=True).cast(pl.Int64)
    if first is None:
        return [days]
    dates = (days + (first - dt.date(1970, 1, 1)).days).cast(pl.Date)
    return [days, dates.cast(pl.String).rename("date")]
