"""A target that cannot be reached: the lowest R, and who holds it there."""

import math
from collections.abc import Hashable

import numpy as np

from vaxnet.errors import some
from vaxnet.linalg.kernel import read_only
from vaxnet.linalg.spectrum import perron_pair
from vaxnet.model.plan import Evidence, Plan
from vaxnet.model.population import INELIGIBLE, VACCINATED
from vaxnet.model.question import Question, Target
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock


def unreachable(scenario: Scenario, question: Question, clock: Clock) -> Plan:
    situation, nothing = scenario.situation, np.zeros(scenario.network.people)
    decay_rate = scenario.decay_rate(situation.lowest_rate, scenario.r_lowest)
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
        r_carried_by=scenario.carriers.count,
        failure_probability=0.0,
        dose=read_only(nothing),
        infection_rate=read_only(situation.table_rates(nothing)),
        blockers=blockers,
        notes=(summary, cause),
        warnings=scenario.warnings,
        seconds={"read": 0.0, "solve": clock.elapsed()},
        _evidence=Evidence.of(scenario, question.target, nothing, None, None, nothing),
    )


def _blockers(scenario: Scenario, target: Target) -> tuple[tuple[Hashable, ...], str]:
    """Who keeps the target out of reach, and a sentence that says how."""
    situation, roster, matrix = scenario.situation, scenario.roster, scenario.matrix
    clearance = scenario.clearance(target)
    if clearance.min() <= 0:
        slow = roster.at(np.flatnonzero(clearance <= 0))
        return slow, (
            "Infection cannot die out faster than people recover, and a decay rate of "
            f"{target.decay:g} is at or above the recovery rate of {some(list(slow))}. Ask for "
            f"less than {situation.disease.recovery_rate.min():g}."
        )
    scale = situation.lowest_rate / clearance
    _, right, left = perron_pair(matrix, scale)
    share = left * matrix.times(right)
    order = np.argsort(-share, kind="stable")
    cluster = order[: 1 + np.searchsorted(np.cumsum(share[order]), 0.9 * share.sum())]
    blockers = roster.at(cluster)
    cause = f"Nine tenths of the spread that is left runs among {some(list(blockers), shown=8)}."
    for status, words in ((INELIGIBLE, "ineligible"), (VACCINATED, "already vaccinated")):
        if len(barred := cluster[situation.population.status[cluster] == status]):
            cause += f" Of those, {words}: {some(list(roster.at(barred)))}."
    remedy = "It would take a stronger vaccine, more eligible people, or a higher target."
    return blockers, f"{cause} {remedy}"
