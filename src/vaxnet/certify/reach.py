"""A target that cannot be reached: the lowest R, and who holds it there."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from vaxnet.certify.plans import Draft, as_plan
from vaxnet.errors import some
from vaxnet.linalg.spectrum import perron_pair
from vaxnet.model.plan import Plan
from vaxnet.model.population import INELIGIBLE, VACCINATED
from vaxnet.model.question import Question, Target
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock

REMEDY = "It would take a stronger vaccine, more people who can have it, or a higher target."


def out_of_reach(lowest_r: float, cause: str, clock: Clock, decay: str = "") -> dict[str, Any]:
    """The fields of a plan of either kind."""
    lowest = f"the lowest reachable R is {lowest_r:.6g}{decay}"
    verdict = f"The target is unreachable: with everyone vaccinated who can be, {lowest}."
    return {
        **dict.fromkeys(("cost", "lower_bound", "gap"), math.inf),
        "status": "unreachable",
        "r_after": lowest_r,
        "notes": (verdict, cause),
        "seconds": {"read": 0.0, "solve": clock.elapsed()},
    }


def unreachable(scenario: Scenario, question: Question, clock: Clock) -> Plan:
    nothing = np.zeros(scenario.network.people)
    rate = scenario.decay_rate(scenario.situation.lowest_rate, scenario.r_lowest)
    blockers, cause = _blockers(scenario, question.target)
    decay = f" and the fastest decay rate is {rate:.6g}" if question.target.decay else ""
    claims = out_of_reach(scenario.r_lowest, cause, clock, decay)
    draft = Draft(nothing, None, None, nothing)
    return as_plan(scenario, question, draft, **claims, decay_rate=rate, blockers=blockers)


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
    return blockers, f"{cause} {REMEDY}"
