"""From a scenario and a question to a certified plan."""

import math
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from vaxnet.certify import witness
from vaxnet.certify.verify import is_optimal, relative_gap
from vaxnet.errors import InputError, quoted, some
from vaxnet.linalg.kernel import read_only
from vaxnet.linalg.spectrum import perron_pair
from vaxnet.model.instance import BUDGET_ROUNDING, TOLERANCE, Instance
from vaxnet.model.plan import Evidence, Plan
from vaxnet.model.population import INELIGIBLE, VACCINATED, Target
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock
from vaxnet.solve import greedy
from vaxnet.solve.allocation import Allocation, Question, whole_doses
from vaxnet.solve.budget import fractional_budget, whole_budget
from vaxnet.solve.relaxation import find_witness
from vaxnet.solve.span import Span
from vaxnet.solve.target import METHODS, fractional_plan, whole_plan

_GRACE = 0.4  # Seconds past a time limit for the eigenvalue of the plan in hand.
_FINISHING = 20  # Products that it takes to prove whatever a search has when its time is up.
_ON_TARGET = 1 + TOLERANCE / 4


def make_plan(scenario: Scenario, question: Question, clock: Clock) -> Plan:
    check_question(scenario, question)
    population, target = scenario.population, question.target
    finishing = _FINISHING * scenario.matrix.proof_work
    if question.budget is not None:
        span = Span.of(scenario, fractional=question.fractional)
        spendable = question.budget * BUDGET_ROUNDING
        with clock.reserve(3 * finishing):
            if question.fractional:
                found = fractional_budget(span, spendable, clock)
            else:
                found = whole_budget(scenario, span, replace(question, budget=spendable), clock)
        assert found.level is not None
        return _certified(
            scenario, replace(question, target=Target(found.level)), found, None, clock
        )
    reach = scenario.ratio_to_target(population.lowest_rate, scenario.r_lowest, target)
    if reach > _ON_TARGET:
        return _unreachable(scenario, question, clock)
    instance = scenario.instance(target, fractional=question.fractional)
    if scenario.ratio_to_target(population.present_rate, scenario.r_before, target) <= _ON_TARGET:
        idle = replace(population, cost=np.where(population.free, 1.0, population.cost))
        found = _no_doses(idle.instance(scenario.matrix, target, fractional=False))
        return _certified(scenario, question, found, instance, clock, free_doses=False)
    with clock.reserve(finishing):
        if scenario.ratio_to_target(population.free_rate, scenario.r_free, target) <= _ON_TARGET:
            found = _no_doses(instance)
        elif question.fractional:
            found = fractional_plan(instance, 1 - reach, clock)
        else:
            found = whole_plan(scenario, instance, question, 1 - reach, clock)
    return _certified(scenario, question, found, instance, clock)


def check_question(scenario: Scenario, question: Question) -> None:
    population, method = scenario.population, question.method
    if method not in METHODS:
        raise InputError(f"There is no method {quoted(method)}. Choose from {', '.join(METHODS)}.")
    if question.fractional and method != "auto":
        raise InputError(f"The {method} method gives whole doses. For partial ones use auto.")
    if "greedy" in method and (reason := greedy.refusal(scenario.network)):
        raise InputError(f"The {method} method cannot run: {reason}. Use the method auto.")
    if question.fractional and population.has_perfect_vaccine:
        raise InputError(
            "A fractional plan needs an efficacy below 1: a dose's cost grows with 1 / "
            "(infection rate), so with a perfect vaccine every partial dose would be free. Lower "
            "the efficacy, or ask for an all-or-nothing plan."
        )


def _no_doses(instance: Instance) -> Allocation:
    proof = find_witness(instance.matrix, 1 / instance.low)
    return whole_doses(instance, np.empty(0, np.int64), proof, None)


def _certified(
    scenario: Scenario,
    question: Question,
    found: Allocation,
    instance: Instance | None,
    clock: Clock,
    free_doses: bool = True,
) -> Plan:
    """The plan as its doses and certificates prove it to be, whatever the search believed."""
    population, target, budget = scenario.population, question.target, question.budget
    dose, importance = found.dose, found.importance
    if free_doses and population.free.any():
        free = population.free & (scenario.network.degrees > 0)
        dose, importance = np.where(free, 1.0, dose), np.where(free, np.inf, importance)
    rates, spent = population.rates(dose), dose * population.cost
    clearance = target.clearance(population.recovery_rate)
    if not witness.holds(scenario.matrix, rates, clearance, found.witness):
        raise ArithmeticError("The plan failed its own check, and is withheld.")
    cost, lower_bound = math.fsum(spent[dose > 0].tolist()), 0.0
    if budget is not None and cost <= budget * BUDGET_ROUNDING**2:
        cost = min(cost, budget)
    if found.bound is not None:
        instance = instance or scenario.instance(target, fractional=question.fractional)
        lower_bound = min(cost, found.bound.proved(instance))
    grace = Clock(max(clock.limit - clock.elapsed(), 0) + _GRACE)
    r_after = scenario.r_before
    if dose.any():
        left = found.bound.left_vector if found.bound else None
        r_after = scenario.reproduction_number(rates, found.witness, grace, left)
    # Any excess is rounding: the witness holds.
    r_after = min(r_after, scenario.r_before, target.r)
    floor = None if budget is None else min(found.floor, r_after)
    gap = relative_gap(cost, lower_bound) if floor is None else relative_gap(r_after, floor)
    optimal = is_optimal(gap, question.fractional or budget is not None)
    notes = []
    if clock.rang:
        notes.append(
            "The time limit was reached. The plan is proved to work; more time may improve it."
        )
    elif question.fractional and not optimal:
        notes.append("The solver reached the limit of its precision before it closed the gap.")
    if grace.rang:
        notes.append("For lack of time, R after is an upper limit and not the eigenvalue itself.")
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
        failure_probability=(found.bound and found.bound.failure_probability) or 0.0,
        dose=read_only(dose),
        infection_rate=read_only(rates),
        blockers=(),
        notes=tuple(notes),
        seconds={"read": 0.0, "solve": clock.elapsed()},
        _importance=importance,
        _columns=scenario.columns,
        _evidence=Evidence(
            scenario.network,
            population,
            target,
            scenario.r0,
            spent,
            int(np.count_nonzero(dose)),
            found.witness,
            found.bound.certificate if found.bound else None,
        ),
    )


def _unreachable(scenario: Scenario, question: Question, clock: Clock) -> Plan:
    population, nothing = scenario.population, np.zeros(scenario.network.people)
    decay_rate = scenario.decay_rate(population.lowest_rate, scenario.r_lowest)
    blockers, cause = _blockers(scenario, question.target)
    reached = f"the lowest reachable R is {scenario.r_lowest:.6g}"
    if question.target.decay:
        reached += f" and the fastest decay rate is {decay_rate:.6g}"
    summary = f"The target is unreachable: with everyone vaccinated who can be, {reached}."
    return Plan(
        status="unreachable",
        method=question.method,
        fractional=question.fractional,
        cost=math.inf,
        lower_bound=math.inf,
        gap=math.inf,
        r_before=scenario.r_before,
        r_after=scenario.r_lowest,
        decay_rate=decay_rate,
        budget=None,
        r_lower_bound=None,
        failure_probability=0.0,
        dose=read_only(nothing),
        infection_rate=read_only(population.present_rate),
        blockers=blockers,
        notes=(summary, cause),
        seconds={"read": 0.0, "solve": clock.elapsed()},
        _importance=nothing,
        _columns=scenario.columns,
        _evidence=Evidence(
            scenario.network, population, question.target, scenario.r0, nothing, 0, None, None
        ),
    )


def _blockers(scenario: Scenario, target: Target) -> tuple[tuple[Hashable, ...], str]:
    """Who keeps the target out of reach, and a sentence that says how."""
    population, roster, matrix = scenario.population, scenario.network._roster, scenario.matrix
    clearance = target.clearance(population.recovery_rate)
    if clearance.min() <= 0:
        slow = roster.at(np.flatnonzero(clearance <= 0))
        return slow, (
            "Infection cannot die out faster than people recover, and a decay rate of "
            f"{target.decay:g} is at or above the recovery rate of {some(list(slow))}. Ask for "
            f"less than {population.recovery_rate.min():g}."
        )
    scale = population.lowest_rate / clearance
    _, right, left = perron_pair(matrix, scale)
    share = left * matrix.times(right)
    order = np.argsort(-share, kind="stable")
    cluster = order[: 1 + np.searchsorted(np.cumsum(share[order]), 0.9 * share.sum())]
    blockers = roster.at(cluster)
    cause = f"Nine tenths of the spread that is left runs among {some(list(blockers), shown=8)}."
    for status, words in ((INELIGIBLE, "ineligible"), (VACCINATED, "already vaccinated")):
        if len(barred := cluster[population.status[cluster] == status]):
            cause += f" Of those, {words}: {some(list(roster.at(barred)))}."
    remedy = "It would take a stronger vaccine, more eligible people, or a higher target."
    return blockers, f"{cause} {remedy}"
