"""A vaccination plan with its proofs."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
import polars as pl

from vaxnet.errors import InputError, quoted, some
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.certificate import Certificate
from vaxnet.model.estimates import Estimated, Estimates
from vaxnet.model.network import Network, Reading, graph_of
from vaxnet.model.question import Start, Target
from vaxnet.model.roster import Roster
from vaxnet.model.scenario import Scenario
from vaxnet.model.situation import Situation
from vaxnet.spelling import option

Status = Literal["optimal", "feasible", "unreachable"]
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


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a `Plan` holds for vaxnet's own use: all that `verify` needs besides the contacts.

    Arrays follow the roster. `importance` ranks people, and `columns` are carried into the table.
    """

    network: Network | NetworkRecord
    roster: Roster
    reading: Reading
    situation: Situation
    target: Target
    r0: float | None
    spent: Floats
    doses_given: int
    witness: Floats | None
    certificate: Certificate | None
    importance: Floats
    columns: pl.DataFrame | None
    start: Start | None = None

    @staticmethod
    def of(
        scenario: Scenario,
        target: Target,
        dose: Floats,
        witness: Floats | None,
        certificate: Certificate | None,
        importance: Floats,
    ) -> "Evidence":
        return Evidence(
            network=scenario.network,
            roster=scenario.roster,
            reading=graph_of(scenario.network).reading,
            situation=scenario.situation,
            target=target,
            r0=scenario.r0,
            spent=dose * scenario.cost,
            doses_given=int(np.count_nonzero(dose)),
            witness=witness,
            certificate=certificate,
            importance=importance,
            columns=scenario.columns,
        )

    @cached_property
    def order(self) -> Ints:
        """Everyone's place, most important first."""
        return np.argsort(-self.importance, kind="stable")


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Estimated):
    """Whom to vaccinate, and how close to the best possible that is proved to be.

    `dose` and `infection_rate` follow the order of `ids`. If `status` is "unreachable" there are no
    doses, `r_after` is the lowest reachable R, and `blockers` are the people who hold it there.
    `decay_rate` belongs to SIS, and is otherwise NaN.

    A plan that was made to `minimize` infections or harm claims no optimum, so its `gap` is NaN.
    Its `expected_` figures are estimates, with the plan and without; each `_error` is a standard
    error.
    """

    status: Status
    method: str
    fractional: bool
    cost: float
    lower_bound: float
    gap: float
    r_before: float
    r_after: float
    decay_rate: float
    r_carried_by: float | None
    budget: float | None
    r_lower_bound: float | None
    failure_probability: float
    dose: Floats
    infection_rate: Floats
    blockers: tuple[Hashable, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    seconds: Mapping[str, float]
    _evidence: Evidence
    minimize: str = "r"
    estimates: Estimates = field(default_factory=Estimates)
    expected_infections_without: float | None = field(default=None, init=False)
    expected_infections_without_error: float | None = field(default=None, init=False)
    expected_harm_without: float | None = field(default=None, init=False)
    expected_harm_without_error: float | None = field(default=None, init=False)

    def __repr__(self) -> str:
        return (
            f"Plan(status={self.status!r}, vaccinated={self._evidence.doses_given}, "
            f"cost={self.cost:.6g}, lower_bound={self.lower_bound:.6g}, "
            f"r_after={self.r_after:.6g})"
        )

    @property
    def disease(self) -> str:
        return self._evidence.situation.disease.name

    @cached_property
    def ids(self) -> tuple[Hashable, ...]:
        return self._evidence.roster.at(np.arange(len(self.dose)))

    @cached_property
    def vaccinated(self) -> tuple[Hashable, ...]:
        """The ids of those who get a dose, most important first."""
        dosed, evidence = np.flatnonzero(self.dose), self._evidence
        return evidence.roster.at(dosed[np.argsort(-evidence.importance[dosed], kind="stable")])

    def summary(self) -> dict[str, Any]:
        """What the command prints as JSON."""
        network = self._evidence.network
        facts = ("people", "contacts", "directed", "weighted", "spectral_radius")
        results = ("cost", "lower_bound", "gap", "r_before", "r_after", "decay_rate")
        return {
            **{name: getattr(network, name) for name in facts},
            "disease": self.disease,
            "status": self.status,
            "method": self.method,
            "vaccinated": self._evidence.doses_given,
            **{name: finite_or_none(getattr(self, name)) for name in results},
            **({} if self.budget is None else {"r_lower_bound": self.r_lower_bound}),
            **({"blockers": list(map(str, self.blockers))} if self.status == "unreachable" else {}),
            "minimize": self.minimize,
            **self.estimates.by_key(),
            "r_carried_by": self.r_carried_by,
            "failure_probability": self.failure_probability,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "seconds": dict(self.seconds),
        }

    def to_polars(self) -> pl.DataFrame:
        """The table: a row for every person, most important first."""
        table = text_table(self)
        if self._evidence.roster.objects is None:
            return table
        ids = self._evidence.roster.at(self._evidence.order)
        plain = {type(person) for person in ids} in ({int}, {str}, {float})
        return table.with_columns(pl.Series("id", ids, dtype=None if plain else pl.Object))

    def to_pandas(self) -> Any:
        """The table as a pandas DataFrame."""
        import pandas as pd

        columns = {column.name: column.to_numpy(writable=True) for column in text_table(self)}
        ids = self._evidence.roster.at(self._evidence.order)
        return pd.DataFrame({**columns, "id": pd.Series(list(ids))})

    def to_node_attributes(self) -> dict[Hashable, dict[str, float]]:
        """Each person's dose and priority, as `networkx.set_node_attributes` takes them."""
        order = self._evidence.order
        people = zip(self._evidence.roster.at(order), self.dose[order].tolist(), strict=True)
        return {
            person: {"dose": dose, "priority": priority}
            for priority, (person, dose) in enumerate(people, 1)
        }

    def coverage(self, column: str) -> pl.DataFrame:
        """For each value of a column of the people table: people, vaccinated, their share, cost."""
        groups = roles_in(self._evidence.columns, column)
        frame = pl.DataFrame(
            {"group": groups, "dosed": self.dose > 0, "cost": self._evidence.spent}
        )
        return (
            frame.group_by("group")
            .agg(
                people=pl.len(),
                vaccinated=pl.sum("dosed"),
                share=pl.mean("dosed"),
                cost=pl.sum("cost"),
            )
            .sort(pl.col("group").cast(pl.Float64, strict=False), "group", nulls_last=True)
        )


def evidence_of(plan: Plan) -> Evidence:
    return plan._evidence  # noqa: SLF001


def is_for(plan: Plan, situation: Situation, order: Ints) -> bool:
    """Whether these are the plan's own people and values. `order` is each one's place in it."""
    if len(order) != len(plan.dose) or order.min() < 0:
        return False
    own = evidence_of(plan).situation.part(order)
    return own.same_as(situation) and (
        not plan.fractional or own.priced_as(situation, plan.dose[order])
    )


def finite_or_none(value: float) -> float | None:
    """JSON has no infinity."""
    return float(value) if np.isfinite(value) else None


def carried_column(columns: pl.DataFrame | None, wanted: str) -> str:
    """The carried column with this name in any letter case, or at this position in its file."""
    names = [] if columns is None else columns.columns
    for candidate in (wanted, f"column_{wanted}", f"{wanted}_given"):
        for name in sorted(names, key=lambda name: name != candidate):
            if name.casefold() == str(candidate).strip().casefold():
                return name
    choices = (
        f"Its columns are {some(list(names), shown=20)}."
        if names
        else f"Give one with {option('people')}."
    )
    raise InputError(
        f"There is no column {quoted(wanted)} in a people table to group by. {choices}"
    )


def roles_in(columns: pl.DataFrame | None, wanted: str) -> list[str]:
    """Each person's value in a carried column."""
    name = carried_column(columns, wanted)
    assert columns is not None
    return columns[name].cast(pl.String).fill_null("(none)").to_list()


def text_table(plan: Plan) -> pl.DataFrame:
    """The plan's table with ids as text, as files hold it."""
    evidence = evidence_of(plan)
    order = evidence.order
    values = (plan.dose[order], evidence.spent[order], plan.infection_rate[order])
    columns = (evidence.roster.labels.gather(order), *values, np.arange(1, len(order) + 1))
    table = pl.DataFrame(dict(zip(TABLE_COLUMNS, columns, strict=True)))
    return table if evidence.columns is None else table.hstack(evidence.columns[order])
