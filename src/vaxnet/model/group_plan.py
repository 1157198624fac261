"""A coverage for each group, with its proofs."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import polars as pl

from vaxnet.errors import InputError
from vaxnet.linalg.kernel import Floats
from vaxnet.model.estimates import Estimated, Estimates
from vaxnet.model.mixing import Mixing
from vaxnet.model.network import Reading
from vaxnet.model.plan import Plan, Status, finite_or_none
from vaxnet.model.policy import Boxes, Policy
from vaxnet.model.question import Target
from vaxnet.model.results import as_row

FIGURES = (
    "cost", "lower_bound", "gap", "r_before", "r_after", "budget", "r_lower_bound", "uniform_cost",
    "uniform_r", "individual_cost", "individual_r", "expected_infections",
    "expected_infections_without", "expected_harm", "expected_harm_without",
)  # fmt: skip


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


@dataclass(frozen=True, eq=False)
class GroupEvidence:
    """What a `GroupPlan` holds for vaxnet's own use.

    `model` is the groups or, on a network, the plan that names individuals, whose column `by` has
    the roles. `policy` is missing where that network is not at hand.
    """

    model: Mixing | Plan
    by: str | None
    reading: Reading
    target: Target
    shares: Floats
    witness: Floats | None
    boxes: Boxes
    policy: Policy | None
    initial: float = 0.0
    assumptions: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class GroupPlan(Estimated):
    """What share of each group to vaccinate. The figures are as in a `Plan`.

    `uniform_cost` and `uniform_r` are for one coverage in every group, at the same target or
    budget. On a network, `individual_cost` and `individual_r` are for the plan that names people.
    Under SIR and SEIR a matrix also gives the `expected_` figures, by the final-size equations, and
    a plan to `minimize` those stands beside the `rules`.
    """

    groups: tuple[Group, ...]
    status: Status
    cost: float
    lower_bound: float
    gap: float
    r_before: float
    r_after: float
    _evidence: GroupEvidence = field(repr=False)
    budget: float | None = None
    r_lower_bound: float | None = None
    uniform_cost: float | None = None
    uniform_r: float | None = None
    individual_cost: float | None = None
    individual_r: float | None = None
    minimize: str = "r"
    estimates: Estimates = field(default_factory=Estimates)
    expected_infections_without: float | None = field(default=None, init=False)
    expected_harm_without: float | None = field(default=None, init=False)
    rules: tuple[GroupRule, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    seconds: Mapping[str, float] = field(default_factory=dict)

    @property
    def disease(self) -> str:
        model = self._evidence.model
        return model.situation.disease.name if isinstance(model, Mixing) else model.disease

    def summary(self) -> dict[str, Any]:
        """What the command prints as JSON."""
        figures = {name: getattr(self, name) for name in FIGURES}
        return {
            "groups": list(map(asdict, self.groups)),
            "status": self.status,
            "disease": self.disease,
            "minimize": self.minimize,
            **{
                name: None if value is None else finite_or_none(value)
                for name, value in figures.items()
            },
            **self.estimates.by_key(),
            "rules": list(map(as_row, self.rules)),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "seconds": dict(self.seconds),
        }

    def to_polars(self) -> pl.DataFrame:
        """The table: a row a group."""
        return pl.DataFrame(list(map(asdict, self.groups)))


def group_evidence(plan: GroupPlan) -> GroupEvidence:
    return plan._evidence  # noqa: SLF001


def remarks(plan: GroupPlan) -> list[str]:
    """Its notes on the answer. The others say what was read and assumed."""
    return [note for note in plan.notes if note not in group_evidence(plan).assumptions]


def policy_of(plan: GroupPlan) -> Policy:
    if (policy := group_evidence(plan).policy) is None:
        raise InputError(
            "A saved plan by role does not hold its network. Make the plan again, and give that."
        )
    return policy
