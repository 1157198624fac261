"""A search's draft as a plan, which states only what is proved, whatever the search believed."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vaxnet.certify import witness
from vaxnet.certify.bounds import Bound
from vaxnet.certify.choices import ChoiceBound
from vaxnet.certify.tolerances import BUDGET_ROUNDING, OPTIMAL_GAP, SAME_COST
from vaxnet.linalg.kernel import Floats, read_only
from vaxnet.model.instance import Instance
from vaxnet.model.plan import PeopleEvidence, Plan
from vaxnet.model.question import Question, Target
from vaxnet.model.restricting import Restricting
from vaxnet.model.restriction import Restriction, RestrictionEvidence
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock


@dataclass(frozen=True)
class Draft:
    """Doses with their witness and bound, and a score that ranks everyone.

    With a budget, `r` is the R that the witness proves, and `floor` the R that is out of reach.
    """

    dose: Floats
    witness: Floats | None
    bound: Bound | None
    importance: Floats
    r: float = 1.0
    floor: float = 0.0


def relative_gap(achieved: float, bound: float) -> float:
    return max(0.0, 1 - bound / achieved) if achieved > 0 else 0.0


def standing(
    question: Question, cost: float, lower_bound: float, r_after: float, floor: float
) -> dict[str, Any]:
    """These figures as fields of a plan of either kind, with the gap and the status that follow.

    A set's cost must meet its bound. A quantity that varies smoothly must come within 1e-6.
    """
    figures: dict[str, Any] = {"cost": cost, "lower_bound": lower_bound, "r_after": r_after}
    if question.aim.estimated:  # The lowest R was not sought, and nothing is bounded.
        gap = math.nan
    elif question.budget is None:
        gap = relative_gap(cost, lower_bound)
    else:
        gap = relative_gap(r_after, floor)
        figures["r_lower_bound"] = floor
    smooth = question.fractional or question.budget is not None
    optimal = gap <= (OPTIMAL_GAP if smooth else SAME_COST)
    return figures | {"gap": gap, "status": "optimal" if optimal else "feasible"}


def certified(
    scenario: Scenario, question: Question, draft: Draft, instance: Instance | None, clock: Clock
) -> Any:
    """The plan as its doses and certificates prove it to be, from the scenario itself."""
    target, budget = question.target, question.budget
    rates = scenario.rates(draft.dose)
    after = scenario.left_by(draft.dose)
    assert draft.witness is not None
    witness.insist(after.matrix, rates, scenario.clearance(target), draft.witness, "The plan")
    cost = scenario.spent(draft.dose)
    if budget is not None and budget < cost <= budget * BUDGET_ROUNDING**2:
        cost = budget
    lower_bound = 0.0
    if bound := draft.bound:
        bound = bound if budget is None else bound.vectors_alone
        view = instance or view_for(type(bound), scenario, target, question.fractional)
        lower_bound = min(cost, bound.proved(view))
    r_after = scenario.r_before
    if draft.dose.any():
        left = bound.left_vector if bound else None
        r_after = witness.reproduction_number(after, rates, draft.witness, clock, left)
    r_after = min(r_after, scenario.r_before, target.r)  # Any excess is rounding.
    hurried = "For lack of time, R after is an upper limit and not the eigenvalue itself."
    return as_plan(
        scenario,
        question,
        draft,
        **standing(question, cost, lower_bound, r_after, min(draft.floor, r_after)),
        decay_rate=after.decay_rate(rates, r_after),
        failure_probability=(bound and bound.failure_probability) or 0.0,
        notes=(hurried,) if clock.rang else (),
    )


def view_for(kind: type[Bound], scenario: Scenario, target: Target, fractional: bool) -> Any:
    """The solver's view on which such a bound is evaluated."""
    if kind is ChoiceBound:
        return scenario.choices(target)
    return scenario.instance(target, fractional=fractional)


def as_plan(scenario: Scenario, question: Question, draft: Draft, **claims: Any) -> Any:
    """A `Plan`, or a `Restriction`."""
    evidence = PeopleEvidence(
        question=question if question.aim.estimated else replace(question, start=None),
        reading=scenario.reading,
        situation=scenario.situation,
        doses_given=scenario.doses_given(draft.dose),
        witness=draft.witness,
        network=scenario.network,
        roster=scenario.roster,
        r0=scenario.r0,
        first_date=scenario.days.first_date,
        dose=draft.dose,
        spent=scenario.spending(draft.dose),
        importance=draft.importance,
        columns=scenario.columns,
        certificate=draft.bound.certificate if draft.bound else None,
        closures=scenario.closures,
    )
    claims |= {
        "r_before": scenario.r_before,
        "r_carried_by": scenario.carriers.count,
        "warnings": scenario.warnings + question.cautions,
    }
    if isinstance(scenario, Restricting):
        prices = scenario.cost if scenario.priced else np.empty(0)
        own = RestrictionEvidence(**vars(evidence), units=scenario.units, prices=prices)
        return Restriction(**claims, contact_given_up=scenario.share(draft.dose), _evidence=own)
    return Plan(
        **claims,
        dose=read_only(draft.dose),
        infection_rate=read_only(scenario.situation.table_rates(draft.dose)),
        _evidence=evidence,
    )
