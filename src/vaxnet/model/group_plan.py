"""A coverage for each group, with its proofs."""

from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from vaxnet.errors import InputError
from vaxnet.linalg.kernel import Floats
from vaxnet.model.base_plan import BasePlan, Evidence
from vaxnet.model.estimates import Estimated, Estimates
from vaxnet.model.mixing import Mixing
from vaxnet.model.plan import Plan
from vaxnet.model.policy import Boxes, Policy
from vaxnet.model.ranges import Place
from vaxnet.model.results import table_from
from vaxnet.model.scenario import Scenario


@dataclass(frozen=True)
class Group:
    """`coverage` is the share with a dose after the plan, and `doses` counts the new ones."""

    id: str
    size: float
    coverage: float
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
    if the network is not at hand. `assumptions` say what was read.
    """

    mixing: Mixing | None = None
    individual: Plan | None = None
    scenario: Scenario | None = None
    by: str | None
    policy: Policy | None
    assumptions: tuple[str, ...]
    shares: Floats = field(default_factory=lambda: np.empty(0))
    boxes: Boxes = field(default_factory=list)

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

    def at(self, place: Place) -> "GroupEvidence":
        """For a matrix, with one value from each range."""
        assert self.mixing is not None
        mixing = self.mixing.at(place)
        return replace(self, mixing=mixing, policy=mixing.policy, situation=mixing.situation)

    def groups(self, shares: Floats) -> tuple[Group, ...]:
        policy = self.require_policy()
        sizes, doses = map(policy.by_group, (self.situation.population.size, policy.doses(shares)))
        columns = (sizes, policy.group_coverage(shares), doses)
        return tuple(map(Group, policy.names, *(column.tolist() for column in columns)))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupPlan(BasePlan[GroupEvidence]):
    """What share of each group to vaccinate. The figures are as in a `Plan`.

    `uniform_cost` and `uniform_r` are for one coverage in every group, at the same target or
    budget. On a network, `individual_cost` and `individual_r` are for the plan that names people.
    Under SIR and SEIR a matrix also gives the `expected_` figures, by the final-size equations. A
    plan for an estimated aim stands beside the `rules`, which spend as much.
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

    def to_polars(self) -> pl.DataFrame:
        """The table: a row a group."""
        return table_from(self.groups)
