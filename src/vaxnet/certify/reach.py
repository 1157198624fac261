"""A target that cannot be reached: the best that can be done, what holds it, and what to try."""

import math
from bisect import bisect_left
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from vaxnet.certify.plans import Draft, as_plan
from vaxnet.certify.tolerances import REACHED
from vaxnet.errors import some
from vaxnet.linalg.spectrum import perron_pair
from vaxnet.model.base_plan import Either, evidence_of
from vaxnet.model.plan import Plan
from vaxnet.model.population import INELIGIBLE, VACCINATED
from vaxnet.model.question import Question, Target
from vaxnet.model.scenario import Scenario
from vaxnet.model.situation import Situation
from vaxnet.runtime import Clock
from vaxnet.spelling import option

_ALL = "everyone vaccinated who can be"
_STRONGER = "It would take a stronger vaccine, more people who can have it, or less contact."


def out_of_reach(lowest: str, cause: str, cost: float, means: str = _ALL) -> dict[str, Any]:
    """The fields of a plan of either kind."""
    verdict = f"The target is unreachable: with {means}, {lowest}."
    return {
        **dict.fromkeys(("cost", "lower_bound", "gap"), math.inf),
        "status": "unreachable",
        "best_cost": cost,
        "notes": (verdict, cause),
    }


def unreachable(scenario: Scenario, question: Question, best: Draft, clock: Clock) -> Plan:
    """With the `best` doses, which reach the lowest R."""
    target = question.target
    rate = scenario.decay_rate(scenario.situation.lowest_rate, scenario.r_lowest)
    blockers, cause = _blockers(scenario, target)
    if scenario.clearance(target).min() > 0:

        def ratio(situation: Situation) -> float:
            rates = situation.lowest_rate
            return scenario.ratio_to_target(rates, scenario.reproduction_number(rates), target)

        cause += f" {what_to_try(scenario.situation, ratio, scenario.r_lowest, clock)}"
    lowest = f"the lowest reachable R is {scenario.r_lowest:.6g}"
    lowest += f" and the fastest decay rate is {rate:.6g}" if target.decay else ""
    plan: Plan = as_plan(
        scenario,
        question,
        replace(best, witness=None, bound=None),
        **out_of_reach(lowest, cause, scenario.spent(best.dose)),
        r_after=scenario.r_lowest,
        decay_rate=rate,
        blockers=blockers,
        seconds={"read": 0.0, "solve": clock.elapsed()},
    )
    return plan


def held_to_risk(plan: Either, limit: float, means: str = _ALL, remedy: str = _STRONGER) -> Either:
    """A plan whose risk is at most `limit`. If that misses its target, it has every dose."""
    evidence = evidence_of(plan)
    if limit <= (evidence.question.risk or 0.0):
        return replace(plan, risk_limit=limit)
    lowest = f"the risk of a large outbreak is {100 * (plan.risk or 0):.2g}%"
    if (plan.risk or 0) <= (evidence.question.risk or 0.0):
        lowest += ", which the runs could not confirm to be below it"
    if (higher := rounded_up(1.05 * limit, 2)) < 1:
        remedy += (
            " For the cheapest plan that comes nearly as close, give "
            f"{option('target_risk', higher)}."
        )
    claims = out_of_reach(lowest, remedy, plan.cost, means)
    claims["notes"] += plan.notes
    return replace(plan, **claims, _evidence=replace(evidence, witness=None))


def rounded_up(value: float, digits: int) -> float:
    unit = 10.0 ** (math.floor(math.log10(value or 1)) - digits + 1)
    return float(f"{math.ceil(value / unit) * unit:.{digits}g}")


def what_to_try(
    situation: Situation, ratio: Callable[[Situation], float], lowest_r: float, clock: Clock
) -> str:
    """`ratio` is that of the lowest reachable R to the target."""

    def enough(per_cent: int) -> bool:
        efficacy = np.maximum(situation.measure.efficacy, per_cent / 100)
        return clock.expired() or ratio(situation.changed(efficacy=efficacy)) <= REACHED

    needed = bisect_left(range(101), True, key=enough)
    remedy = f"It would take a stronger vaccine, with an efficacy of {needed}%."
    if clock.expired():
        remedy = "It would take a stronger vaccine, or more people who can have it."
    elif needed > 100:
        remedy = (
            "A stronger vaccine would not be enough. More people must have a dose, or those who "
            "cannot must have less contact."
        )
    higher = rounded_up(1.005 * lowest_r, 3)
    return (
        f"{remedy} "
        f"For the cheapest plan that comes nearly as close, give {option('target_r', higher)}."
    )


def _blockers(scenario: Scenario, target: Target) -> tuple[tuple[Hashable, ...], str]:
    """Who keeps the target out of reach, and a sentence that says how."""
    situation = scenario.situation
    roster = scenario.roster
    clearance = scenario.clearance(target)
    if clearance.min() <= 0:
        slow = roster.at(np.flatnonzero(clearance <= 0))
        return slow, (
            "Infection cannot die out faster than people recover, and a decay rate of "
            f"{target.decay:g} is at or above the recovery rate of {some(list(slow))}. Ask for "
            f"less than {situation.disease.recovery_rate.min():g}."
        )
    scale = situation.lowest_rate / clearance
    _, right, left = perron_pair(scenario.matrix, scale)
    share = left * scenario.matrix.times(right)
    order = np.argsort(-share, kind="stable")
    cluster = order[: 1 + np.searchsorted(np.cumsum(share[order]), 0.9 * share.sum())]
    blockers = roster.at(cluster)
    cause = f"Nine tenths of the spread that is left runs among {some(list(blockers), shown=8)}."
    for status, words in ((INELIGIBLE, "ineligible"), (VACCINATED, "already vaccinated")):
        if len(barred := cluster[situation.population.status[cluster] == status]):
            cause += f" Of those, {words}: {some(list(roster.at(barred)))}."
    return blockers, cause
