"""From a scenario and a question to a certified plan."""

from dataclasses import replace

from vaxnet.certify import witness
from vaxnet.certify.claims import Claim, certify
from vaxnet.certify.reach import unreachable
from vaxnet.certify.tolerances import BUDGET_ROUNDING, REACHED
from vaxnet.certify.verify import is_optimal, relative_gap
from vaxnet.errors import InputError, quoted
from vaxnet.linalg.kernel import read_only
from vaxnet.model.instance import Instance
from vaxnet.model.plan import Evidence, Plan
from vaxnet.model.population import Target
from vaxnet.model.question import Question
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock
from vaxnet.solve.methods import METHODS
from vaxnet.solve.outcome import Ending, Outcome, log
from vaxnet.solve.questions.budget import for_budget
from vaxnet.solve.questions.target import for_target, with_free_doses
from vaxnet.solve.settings import SETTINGS


def make_plan(scenario: Scenario, question: Question, clock: Clock) -> Plan:
    check_question(scenario, question)
    finishing, target = SETTINGS.finishing_products * scenario.matrix.proof_work, question.target
    if question.budget is not None:
        with clock.reserve(3 * finishing):
            found = with_free_doses(scenario, for_budget(scenario, question, clock))
        return certified(scenario, replace(question, target=Target(found.r)), found, clock)
    if (
        scenario.ratio_to_target(scenario.population.lowest_rate, scenario.r_lowest, target)
        > REACHED
    ):
        return unreachable(scenario, question, clock)
    instance = scenario.instance(target, fractional=question.fractional)
    with clock.reserve(finishing):
        found = for_target(scenario, instance, question, clock)
    return certified(scenario, question, found, clock, instance)


def check_question(scenario: Scenario, question: Question) -> None:
    population, method = scenario.population, question.method
    if method not in METHODS:
        raise InputError(f"There is no method {quoted(method)}. Choose from {', '.join(METHODS)}.")
    if question.fractional and method != "auto":
        raise InputError(f"The {method} method gives whole doses. For partial ones use auto.")
    if reason := METHODS[method].refusal(scenario, alone=True):
        raise InputError(f"The {method} method cannot run: {reason}. Use the method auto.")
    if question.fractional and population.has_perfect_vaccine:
        raise InputError(
            "A fractional plan needs an efficacy below 1: a dose's cost grows with 1 / "
            "(infection rate), so with a perfect vaccine every partial dose would be free. Lower "
            "the efficacy, or ask for an all-or-nothing plan."
        )


def certified(
    scenario: Scenario,
    question: Question,
    found: Outcome,
    clock: Clock,
    instance: Instance | None = None,
) -> Plan:
    """The plan as its doses and certificates prove it to be, from the scenario itself."""
    population, target, budget = scenario.population, question.target, question.budget
    dose, bound, rates = found.dose, found.bound, population.effective_rates(found.dose)
    if bound and not instance:
        instance = scenario.instance(target, fractional=question.fractional)
    certificate = bound.certificate if bound else None
    evidence = Evidence.of(scenario, target, dose, found.witness, certificate, found.importance)
    claim = Claim(scenario.matrix, rates, scenario.clearance(target), evidence.spent)
    cost, lower_bound = certify(claim, found.witness, bound, instance, "The plan")
    if budget is not None and budget < cost <= budget * BUDGET_ROUNDING**2:
        cost, lower_bound = budget, min(lower_bound, budget)
    grace = Clock(max(clock.limit - clock.elapsed(), 0) + SETTINGS.grace_seconds)
    r_after = scenario.r_before
    if dose.any():
        left = bound.left_vector if bound else None
        r_after = witness.reproduction_number(scenario, rates, found.witness, grace, left)
    r_after = min(r_after, scenario.r_before, target.r)  # Any excess is rounding.
    floor = None if budget is None else min(found.floor, r_after)
    gap = relative_gap(cost, lower_bound) if floor is None else relative_gap(r_after, floor)
    optimal = is_optimal(gap, question.fractional or budget is not None)
    notes = []
    if clock.rang:
        notes.append(
            "The time limit was reached. The plan is proved to work; more time may improve it."
        )
    elif found.ending != Ending.DONE and not optimal:
        notes.append(f"The search {found.ending} before it closed the gap.")
    if grace.rang:
        notes.append("For lack of time, R after is an upper limit and not the eigenvalue itself.")
    log.info(
        "%.3f s, certify: cost %.8g, bound %.8g, R %.8g",
        clock.elapsed(),
        cost,
        lower_bound,
        r_after,
    )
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
        failure_probability=(bound and bound.failure_probability) or 0.0,
        dose=read_only(dose),
        infection_rate=read_only(population.saved_rates(dose)),
        blockers=(),
        notes=tuple(notes),
        warnings=scenario.warnings,
        seconds={"read": 0.0, "solve": clock.elapsed()},
        _evidence=evidence,
    )
