"""One check of claims for people and for groups, from an allocation and its proofs alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from vaxnet.certify import witness
from vaxnet.certify.plans import standing
from vaxnet.certify.tolerances import AGREEMENT, BUDGET_ROUNDING, OPTIMAL_GAP, RECOMPUTED
from vaxnet.errors import doubts, quoted
from vaxnet.linalg.kernel import Floats
from vaxnet.model.aims import HARM, INFECTIONS, RISK
from vaxnet.model.base_plan import AnyPlan, evidence_of
from vaxnet.model.corners import labels_at
from vaxnet.model.estimates import Estimated, Estimates, Outlook, estimate_key
from vaxnet.model.menu import Menu
from vaxnet.model.question import Question
from vaxnet.model.ranges import WORST, Place
from vaxnet.model.results import Result, for_units
from vaxnet.model.spread import Spread
from vaxnet.model.units import Closure

OUT_OF_REACH = (
    "The plan says itself that its target is unreachable, and is the best that can be done."
)
_UPPER_SLACK = 1e-4  # An R that is stated too high does no harm, so its last digits may differ.


@dataclass(frozen=True, repr=False)
class Verification(Estimated, Result):
    """What `verify` recomputed. `faults` says why a plan is not valid, and `notes` the rest.

    `lower_bound` is None where no certificate applies: a list of ids, other contacts, other rates.
    Then no claim is checked, and otherwise all but the keys in `unchecked`. The `expected_` figures
    are made anew for a plan that states its own. `question` is what the doses were held to.
    """

    _KEYS = (
        "valid r_before r_after vaccinated cost lower_bound faults unchecked notes warnings "
        "estimates"
    )

    valid: bool
    r_before: float
    r_after: float
    vaccinated: int
    cost: float
    lower_bound: float | None
    faults: tuple[str, ...]
    unchecked: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    estimates: Estimates
    question: Question = field(compare=False)
    units: Closure | None = field(default=None, compare=False)

    @property
    def restricted(self) -> int | None:
        """For a restriction, the count that is otherwise of the `vaccinated`."""
        return None if self.units is None else self.vaccinated

    def summary(self) -> dict[str, Any]:
        return dict(for_units(super().summary(), self.units is not None))


@dataclass
class Check:
    """An allocation that is being held to a question, and what has been found so far."""

    spread: Spread
    allocation: Floats
    question: Question
    notes: list[str]
    witness: Floats | None = None
    faults: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    lower_bound: float | None = None
    outlook: Outlook = field(default_factory=dict)

    @cached_property
    def rates(self) -> Floats:
        return self.spread.rates(self.allocation)

    @cached_property
    def after(self) -> Spread:
        return self.spread.left_by(self.allocation)

    @cached_property
    def cost(self) -> float:
        return self.spread.spent(self.allocation)

    @cached_property
    def proof(self) -> Floats | None:
        """The witness, if it holds."""
        if self.witness is None:
            return None
        clearance = self.spread.clearance(self.question.target)
        holds = witness.holds(self.after.matrix, self.rates, clearance, self.witness)
        return self.witness if holds else None

    @cached_property
    def r_after(self) -> float:
        if self.proof is None:
            return self.after.reproduction_number(self.rates)
        return witness.reproduction_number(self.after, self.rates, self.proof)

    def require(self, holds: Any, fault: str) -> None:
        if not holds:
            self.faults.append(fault)

    def figure(self, name: str, stated: Any, actual: Any, tolerance: float = OPTIMAL_GAP) -> None:
        """A figure that is missing, on either side, matches only another such."""
        if stated is None or actual is None:
            agrees = stated is actual
        else:
            agrees = math.isclose(stated, actual, rel_tol=tolerance, abs_tol=1e-300)
        shown = ["null" if value is None else f"{value:.8g}" for value in (stated, actual)]
        self.require(agrees, f"The plan gives its {name} as {shown[0]}, but it is {shown[1]}.")

    def goal(self) -> None:
        """The target and the budget. R was no aim of a plan for infections or harm."""
        target, budget = self.question.target, self.question.budget
        r = self.r_after
        if self.after.ratio_to_target(self.rates, r, target) <= RECOMPUTED:
            holds = self.witness is None or self.proof is not None
            self.require(holds, "The plan's witness does not prove the R of its doses.")
        elif target.decay:
            slow = f"Infection dies out more slowly than the target of {target.decay:.7g}"
            self.faults.append(f"{slow}; R is {r:.7g}.")
        elif budget is None and not self.question.aim.estimated:
            self.faults.append(f"R is {r:.7g}, above the target of {target.r:.7g}.")
        else:
            mere_note = self.question.aim.estimated and self.witness is None
            said = self.notes if mere_note else self.faults
            said.append(f"R is {r:.7g}, above the {target.r:.7g} that the plan was to leave.")
        if budget is not None and self.cost > budget * BUDGET_ROUNDING**2:
            self.faults.append(f"The plan costs {self.cost:.8g}, over its budget of {budget:.8g}.")

    def stocks(self, menu: Menu, doses: Floats) -> None:
        for product, count in zip(menu.products, menu.counts(doses).tolist(), strict=True):
            self.require(
                count <= product.stock * (1 + AGREEMENT),
                f"The plan gives {count:,.8g} of {quoted(product.name)}, whose stock is "
                f"{product.stock:,.8g}.",
            )

    def risk_goal(self, plan: AnyPlan | None, leeway: float) -> None:
        """The fresh risk against any target. A `plan` that confirmed its own gets the `leeway`."""
        if (target := self.question.risk) is None:
            return
        risk = self.outlook[RISK.name].mean
        confirmed = plan is not None and plan.risk_limit is not None
        self.require(
            risk <= target + confirmed * leeway,
            f"The risk is {100 * risk:.3g}%, above the target of {100 * target:g}%.",
        )
        if plan is not None and plan.risk_limit is not None:
            least = (plan.risk or 0.0) + 2 * (plan.risk_error or 0.0)
            fault = "The plan's risk_limit does not lie between its risk and its target."
            self.require(least <= plan.risk_limit <= target, fault)

    def shortfall(self, plan: AnyPlan) -> None:
        """A plan that does not claim to meet its target is held only to its R and its cost."""
        costs_so_much = math.isclose(plan.best_cost or 0.0, self.cost, rel_tol=AGREEMENT)
        if costs_so_much and plan.r_after >= self.r_after * (1 - OPTIMAL_GAP):
            self.notes.append(OUT_OF_REACH)
        self.require(self.faults, "The plan is called unreachable, and so promises nothing.")

    def claims(self, plan: AnyPlan, least_cost: float, floor_cost: float) -> None:
        """The certificate proves `least_cost` for the target, and `floor_cost` for the floor."""
        self.lower_bound = least_cost
        self.unchecked += ["notes", "warnings", "seconds"]
        self.figure("cost", plan.cost, self.cost, AGREEMENT)
        self.figure("R before", plan.r_before, self.spread.r_before)
        if not self._allows(plan.r_after):
            self.figure("R after", plan.r_after, self.r_after)
        self.require(
            plan.lower_bound <= least_cost + AGREEMENT * plan.cost,
            f"The plan states a lower bound of {plan.lower_bound:.8g}, but its certificate proves "
            f"only {least_cost:.8g}.",
        )
        floor = plan.r_lower_bound or 0.0
        beyond = not floor or floor_cost > (plan.budget or 0.0) * BUDGET_ROUNDING
        self.require(beyond, f"The certificate does not put R = {floor:.8g} out of reach.")
        due = standing(self.question, plan.cost, plan.lower_bound, plan.r_after, floor)
        self.figure("floor on R", plan.r_lower_bound, due.get("r_lower_bound"))
        gap = due["gap"]
        if not np.isclose(plan.gap, gap, rtol=0, atol=AGREEMENT, equal_nan=True):
            self.figure("gap", plan.gap, gap)
        why = f"its gap is {gap:.3g}" if math.isfinite(gap) else "its aim is only estimated"
        self.require(plan.status == due["status"], f"The plan is called {plan.status}, but {why}.")

    def corners(self, plan: AnyPlan, radii: Callable[[Place], tuple[float, float, float]]) -> None:
        """Where each of the `scenarios` lies, and R there. `radii` gives R0, R before and after."""
        if not plan.scenarios:
            return
        situation = evidence_of(plan).situation
        scales = situation.disease.scales
        self.unchecked.append("scenarios")
        whole = len(plan.scenarios) == len(situation.corners)
        self.require(whole, "The plan's scenarios are not the corners of its ranges.")
        for row, place in zip(plan.scenarios, situation.corners, strict=False):
            r0, before, after = radii(place)
            actual = labels_at(situation, place, r0) | {"r_before": before}
            if place != WORST:
                actual["r_after"] = after
            else:
                self.figure("R after in the worst scenario", row.r_after, plan.r_after)
            for key, figure in actual.items():
                self.figure(f"{key} in a scenario", getattr(row, key), figure)
            if scales and scales.parameter == "r0" and place.scale in (0, 1):
                self.figure("range", scales.value(place.scale), r0)

    def states_estimates(self, plan: AnyPlan) -> None:
        """Infections and harm must be there, and the plan's own aim. Any other may be newer."""
        counted = (
            () if self.question.aim is RISK and plan.risk_error is not None else (INFECTIONS, HARM)
        )
        for without, outlook in enumerate((plan.estimates.given, plan.estimates.without)):
            for aim in dict.fromkeys((*counted, self.question.aim)):
                key = estimate_key(aim.name, bool(without))
                self.require(aim.name in outlook or not aim.estimated, f"The plan lacks its {key}.")

    def _allows(self, stated: float) -> bool:
        """Whether this is R or, as when time ran out, the most that the witness lets it be."""
        if self.r_after <= stated <= self.r_after * (1 + _UPPER_SLACK):
            return True
        if self.proof is None:
            return False
        ceiling = witness.limit(self.after, self.rates, self.proof)[0]
        most = min(ceiling, self.spread.r_before, self.question.target.r)
        return math.isclose(stated, most, rel_tol=OPTIMAL_GAP)

    def verdict(self, warnings: tuple[str, ...] = ()) -> Verification:
        return Verification(
            valid=not self.faults,
            r_before=self.spread.r_before,
            r_after=self.r_after,
            vaccinated=round(self.spread.doses_given(self.allocation)),
            cost=self.cost,
            lower_bound=self.lower_bound,
            faults=tuple(self.faults),
            unchecked=tuple(self.unchecked),
            notes=tuple(self.notes),
            warnings=warnings + doubts(self.notes),
            estimates=Estimates(self.outlook),
            question=self.question,
            units=getattr(self.spread, "units", None),
        )
