"""A coverage for each group, with its proofs."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from vaxnet.errors import InputError
from vaxnet.linalg.kernel import Floats
from vaxnet.model.base_plan import BasePlan, Evidence
from vaxnet.model.estimates import Estimated, Estimates
from vaxnet.model.menu import MeasureUse
from vaxnet.model.mixing import Mixing
from vaxnet.model.plan import Plan
from vaxnet.model.policy import Boxes, Policy
from vaxnet.model.ranges import Place
from vaxnet.model.results import plain, table_from
from vaxnet.model.scenario import Scenario
from vaxnet.model.schedule import spans


@dataclass(frozen=True)
class Group:
    """`coverage` is the share with a dose after the plan, and `doses` counts the new ones."""

    id: str
    size: float
    coverage: float
    doses: float


@dataclass(frozen=True)
class GroupPart(Group):
    """On a menu: those of one `group` who are offered one `measure`. It is None with no doses."""

    measure: str | None
    group: str


@dataclass(frozen=True)
class Delivery:
    """The doses that one group is given on one day."""

    day: int
    id: str
    doses: float


@dataclass(frozen=True)
class GroupRule(Estimated):
    """What the same budget achieves when it is shared out by a rule."""

    method: str
    r_after: float
    estimates: Estimates


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupEvidence(Evidence):
    """The groups are those of a `mixing` or else, on a network, the roles in the column `by`.

    There `individual` is the plan that names people, and the `scenario` and `policy` are missing
    if the network is not at hand. `assumptions` say what was read. For a matrix on a calendar, the
    `schedule` has a row a day and a column a group, and counts doses.
    """

    mixing: Mixing | None = None
    individual: Plan | None = None
    scenario: Scenario | None = None
    by: str | None
    policy: Policy | None
    assumptions: tuple[str, ...]
    shares: Floats = field(default_factory=lambda: np.empty(0))
    boxes: Boxes = field(default_factory=list)
    schedule: Floats | None = None

    def require_policy(self) -> Policy:
        if self.policy is None:
            raise InputError(
                "A saved plan by role does not hold its network. Make the plan again, and give "
                "that."
            )
        return self.policy

    @property
    def dose(self) -> Floats:
        """Each row's coverage. On a network, that is each person's chance of a dose."""
        return self.require_policy().coverage(self.shares)

    @property
    def first(self) -> Floats:
        """For a matrix: each row's share infected at the start, and the part of that exposed."""
        if self.mixing and self.mixing.first is not None:
            return self.mixing.first
        exposed = self.situation.disease.latent_part
        share = (self.question.start and self.question.start.share) or 0.0
        return np.array([np.full(len(exposed), share), exposed])

    def at(self, place: Place) -> "GroupEvidence":
        """For a matrix, with one value from each range."""
        assert self.mixing is not None
        return self.on(self.mixing.at(place))

    def groups(self, shares: Floats) -> tuple[Group, ...]:
        policy = self.require_policy()
        sizes, doses = map(policy.by_group, (self.situation.population.size, policy.doses(shares)))
        columns = (sizes, policy.group_coverage(shares), doses)
        lists = (policy.names, *(column.tolist() for column in columns))
        if not (self.mixing and (parts := self.mixing.parts) and (menu := self.situation.menu)):
            return tuple(map(Group, *lists))
        firsts = np.unique(policy.group, return_index=True)[1]
        measures = [[None, *menu.names][k] for k in menu.offer[firsts] * (doses > 0)]
        return tuple(
            map(GroupPart, *lists, measures, (parts.whole.policies[k] for k in parts.row[firsts]))
        )

    @property
    def bounding(self) -> Policy:
        """The policy whose least cost the `boxes` bound."""
        return self.mixing.ideal.policy if self.mixing else self.require_policy()

    def on(self, mixing: Mixing) -> "GroupEvidence":
        return replace(self, mixing=mixing, policy=mixing.policy, situation=mixing.situation)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupPlan(BasePlan[GroupEvidence]):
    """What share of each group to vaccinate. The figures are as in a `Plan`.

    `uniform_cost` and `uniform_r` are for one coverage in every group, at the same target or
    budget. On a network, `individual_cost` and `individual_r` are for the plan that names people.
    Under SIR and SEIR a matrix also gives the `expected_` figures, by the final-size equations. A
    plan for an estimated aim stands beside the `rules`, which spend as much. On a calendar, the
    equations are solved in time, and the `schedule` says who is dosed on which day.
    """

    _KEYS = (
        "groups status disease minimize cost lower_bound gap r_before r_after budget r_lower_bound "
        "uniform_cost uniform_r individual_cost individual_r expected_infections "
        "expected_infections_without expected_harm expected_harm_without estimates rules notes "
        "warnings seconds"
    )

    groups: tuple[Group, ...]
    uniform_cost: float | None = None
    uniform_r: float | None = None
    individual_cost: float | None = None
    individual_r: float | None = None
    rules: tuple[GroupRule, ...] = ()

    @cached_property
    def schedule(self) -> tuple[Delivery, ...] | None:
        if (doses := self._evidence.schedule) is None:
            return None
        entries = np.argwhere(doses).tolist()
        return tuple(Delivery(day, self.groups[k].id, float(doses[day, k])) for day, k in entries)

    @property
    def measures(self) -> tuple[MeasureUse, ...]:
        """With a menu, each measure's `name`, `count` and `cost`."""
        own = self._evidence
        if own.mixing is None or (menu := own.situation.menu) is None:
            return ()
        doses = own.mixing.policy.doses(own.shares)
        return menu.used(doses, doses * own.mixing.policy.cost)

    def summary(self) -> dict[str, Any]:
        own = {"schedule": self.schedule, "measures": self.measures or None}
        return self._summary() | {key: plain(each) for key, each in own.items() if each is not None}

    def to_polars(self) -> pl.DataFrame:
        """The table: a row a group. Under a daily limit, it has each one's first and last day."""
        table = table_from(self.groups)
        table = table.cast({"measure": pl.String}) if self.measures else table
        if self._evidence.schedule is None or not self._evidence.situation.calendar.limited:
            return table
        first, last = (pl.Series(each).replace(-1, None) for each in spans(self._evidence.schedule))
        return table.with_columns(first_day=first, last_day=last)
