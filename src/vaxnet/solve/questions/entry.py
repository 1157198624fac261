"""From a scenario and a question to a certified plan."""

import math
from dataclasses import replace

from vaxnet.certify.plans import certified
from vaxnet.certify.reach import unreachable
from vaxnet.certify.tolerances import REACHED
from vaxnet.model.base_plan import TIME_LIMIT_NOTE
from vaxnet.model.instance import Instance
from vaxnet.model.plan import Plan
from vaxnet.model.question import Question, Target
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock
from vaxnet.solve.outcome import Ending, Outcome, log
from vaxnet.solve.questions.budget import for_budget
from vaxnet.solve.questions.target import for_target, with_free_doses
from vaxnet.solve.settings import SETTINGS


def make_plan(scenario: Scenario, question: Question, clock: Clock) -> Plan:
    finishing = SETTINGS.finishing_products * scenario.matrix.proof_work
    target = question.target
    if question.budget is not None:
        with clock.reserve(3 * finishing):
            draft = with_free_doses(scenario, for_budget(scenario, question, clock))
        return finish(scenario, replace(question, target=Target(draft.r)), draft, clock, None)
    if scenario.lowest_ratio(target) > REACHED:
        everything = Question(budget=math.fsum(scenario.cost), bounded=False)
        best = with_free_doses(scenario, for_budget(scenario, everything, clock))
        return unreachable(scenario, question, best, clock)
    instance = scenario.instance(target, fractional=question.fractional)
    with clock.reserve(finishing):
        draft = for_target(scenario, instance, question, clock)
    return finish(scenario, question, draft, clock, instance)


def finish(
    scenario: Scenario, question: Question, draft: Outcome, clock: Clock, instance: Instance | None
) -> Plan:
    """The last stage: have the outcome certified, and say what cut its search short."""
    grace = Clock(clock.left() + SETTINGS.grace_seconds)
    plan: Plan = certified(scenario, question, draft, instance, grace)
    notes = []
    if clock.rang:
        notes.append(TIME_LIMIT_NOTE)
    elif draft.ending != Ending.DONE and plan.status != "optimal":
        notes.append(draft.ending.note)
    seconds = clock.elapsed()
    log.info("%.3f s, certify: cost %.8g, bound %.8g", seconds, plan.cost, plan.lower_bound)
    return replace(plan, notes=(*notes, *plan.notes), seconds={"read": 0.0, "solve": seconds})
