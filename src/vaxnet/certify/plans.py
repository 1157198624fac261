"""A search's offer as a `Plan`, which states only what is proved."""

import math
from dataclasses import dataclass, replace

from vaxnet.certify import witness
from vaxnet.certify.bounds import Bound
from vaxnet.certify.claims import Claim, certify
from vaxnet.certify.tolerances import BUDGET_ROUNDING
from vaxnet.certify.verify import is_optimal, relative_gap
from vaxnet.linalg.kernel import Floats, read_only
from vaxnet.model.instance import Instance
from vaxnet.model.plan import Evidence, Plan
from vaxnet.model.question import Question
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock


@dataclass(frozen=True)
class Offer:
    """Doses with their witness and bound, and a score that ranks everyone.

    With a budget, `r` is the R that the witness proves, and `floor` the R that is out of reach.
    """

    dose: Floats
    witness: Floats
    bound: Bound | None
    importance: Floats
    r: float = 1.0
    floor: float = 0.0


def certified(
    scenario: Scenario, question: Question, found: Offer, instance: Instance | None, clock: Clock
) -> Plan:
    """The plan as its doses and certificates prove it to be, from the scenario itself."""
    situation, target, budget = scenario.situation, question.target, question.budget
    dose, bound, rates = found.dose, found.bound, situation.effective_rates(found.dose)
    if bound and not instance:
        instance = scenario.instance(target, fractional=question.fractional)
    certificate = bound.certificate if bound else None
    evidence = Evidence.of(scenario, target, dose, found.witness, certificate, found.importance)
    claim = Claim(scenario.matrix, rates, scenario.clearance(target), evidence.spent)
    if bound and budget is not None:  # Its clusters or its tree speak of the floor alone.
        bound = replace(bound, certificate=bound.certificate.vectors_alone)
    cost, lower_bound = certify(claim, found.witness, bound, instance, "The plan")
    if budget is not None and budget < cost <= budget * BUDGET_ROUNDING**2:
        cost, lower_bound = budget, min(lower_bound, budget)
    r_after = scenario.r_before
    if dose.any():
        left = bound.left_vector if bound else None
        r_after = witness.reproduction_number(scenario, rates, found.witness, clock, left)
    r_after = min(r_after, scenario.r_before, target.r)  # Any excess is rounding.
    floor = None if budget is None else min(found.floor, r_after)
    gap = relative_gap(cost, lower_bound) if floor is None else relative_gap(r_after, floor)
    optimal = is_optimal(gap, question.fractional or budget is not None)
    if question.aim.estimated:  # There the lowest R was not sought, and nothing is bounded.
        floor, gap, optimal = None, math.nan, False
        evidence = replace(evidence, start=question.start)
    hurried = "For lack of time, R after is an upper limit and not the eigenvalue itself."
    return Plan(
        status="optimal" if optimal else "feasible",
        method=question.method,
        fractional=question.fractional,
        cost=cost,
        lower_bound=lower_bound,
        gap=gap,
        r_before=scenario.r_before,
        r_after=r_after,
        decay_rate=scenario.decay_rate(rates, r_after),
        budget=budget,
        r_lower_bound=floor,
        r_carried_by=scenario.carriers.count,
        failure_probability=(bound and bound.failure_probability) or 0.0,
        dose=read_only(dose),
        infection_rate=read_only(situation.table_rates(dose)),
        blockers=(),
        notes=(hurried,) if clock.rang else (),
        warnings=scenario.warnings,
        seconds={},
        _evidence=evidence,
        minimize=question.aim.name,
    )
