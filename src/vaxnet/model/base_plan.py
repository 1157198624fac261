"""What a plan for people and a plan for groups share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar

from vaxnet.linalg.kernel import Floats
from vaxnet.model.corners import Corner
from vaxnet.model.estimates import Estimated, Estimates
from vaxnet.model.network import Reading
from vaxnet.model.question import Question
from vaxnet.model.results import Tabular, plain
from vaxnet.model.situation import Situation

Status = Literal["optimal", "feasible", "unreachable"]
RISK_KEYS = ("first_case_infects", "they_infect", "outbreak_size", "risk_without", "risk")
# Saved plans have no other record that their estimates may rest on few runs.
TIME_LIMIT_NOTE = (
    "The time limit was reached. The plan is proved to work; more time may improve it."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence:
    """What a plan holds for vaxnet's own use: all that `verify` needs besides the contacts.

    Under a budget, the question's target is the R that the `witness` proves.
    """

    question: Question
    reading: Reading
    situation: Situation
    doses_given: float = 0
    witness: Floats | None = None


Held = TypeVar("Held", bound=Evidence, covariant=True)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BasePlan(Estimated, Tabular, Generic[Held]):
    """Doses, and how close to the best possible they are proved to be.

    If `status` is "unreachable", no `cost` meets the target, so that is infinite. The doses are
    then the best that can be done: they cost `best_cost`, and `r_after` is the lowest reachable R.

    A plan that was made to `minimize` infections or harm claims no optimum, so its `gap` is NaN.
    Its `expected_` figures are estimates with the plan and without, each with a standard `_error`.

    Under SIR and SEIR, `risk` is the chance that one introduction leads to `outbreak_size` or more
    further cases. With no doses or immunity `first_case_infects` so many, and each of them
    `they_infect`. These are estimates too. For a `target_risk`, fresh runs put the risk at no more
    than `risk_limit`, with 99% confidence.

    With ranges, R and the risk are those of the worst corner, and `scenarios` has the others.
    """

    status: Status
    cost: float
    lower_bound: float
    gap: float
    r_before: float
    r_after: float
    r_lower_bound: float | None = None
    best_cost: float | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    seconds: Mapping[str, float] = field(default_factory=dict)
    estimates: Estimates = field(default_factory=Estimates)
    expected_infections_without: float | None = field(default=None, init=False)
    expected_infections_without_error: float | None = field(default=None, init=False)
    expected_harm_without: float | None = field(default=None, init=False)
    expected_harm_without_error: float | None = field(default=None, init=False)
    risk_without: float | None = field(default=None, init=False)
    risk_without_error: float | None = field(default=None, init=False)
    first_case_infects: float | None = None
    they_infect: float | None = None
    risk_limit: float | None = None
    scenarios: tuple[Corner, ...] = ()
    _evidence: Held

    def _summary(self, **otherwise: Any) -> dict[str, Any]:
        summary = super()._summary(**otherwise)
        if self.status == "unreachable":
            summary["best_cost"] = self.best_cost
        if self._evidence.situation.disease.caught_once:
            summary |= {key: getattr(self, key) for key in RISK_KEYS}
        if self.target_risk is not None:
            summary |= {"target_risk": self.target_risk, "risk_limit": self.risk_limit}
        if self.scenarios:
            summary["scenarios"] = plain(self.scenarios)
        return summary

    @property
    def target_risk(self) -> float | None:
        return self._evidence.question.risk

    @property
    def outbreak_size(self) -> int:
        return self._evidence.question.large

    @property
    def disease(self) -> str:
        return self._evidence.situation.disease.name

    @property
    def budget(self) -> float | None:
        return self._evidence.question.budget

    @property
    def minimize(self) -> str:
        return self._evidence.question.aim.name


AnyPlan = BasePlan[Evidence]
Either = TypeVar("Either", bound=AnyPlan)


def evidence_of(plan: BasePlan[Held]) -> Held:
    return plan._evidence  # noqa: SLF001


def question_of(plan: AnyPlan) -> Question:
    return evidence_of(plan).question


def outlay(plan: AnyPlan) -> float:
    """What its doses cost, whether or not they meet its target."""
    return plan.cost if plan.best_cost is None else plan.best_cost
