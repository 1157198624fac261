"""A plan on the calendar: doses before people leave, and what waiting for them costs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vaxnet.dynamics.equations import Epidemic
from vaxnet.dynamics.estimates import JUDGING, sampling_for
from vaxnet.errors import bad, some
from vaxnet.linalg.kernel import Floats
from vaxnet.model.aims import INFECTIONS, RISK, Aim, counted_aims
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.calendar import Doses, Scheduled, day_in, dose_in
from vaxnet.model.group_plan import GroupEvidence
from vaxnet.model.plan import Plan
from vaxnet.model.question import Question, Start
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Resources
from vaxnet.spelling import option

WEEK = 7.0
_EFFORT = 0.4  # For the differences that waiting makes; a week's needs half of that.


class Waiting(NamedTuple):
    """The aim as `planned`, with every dose a `step` `later`, with all `at_once`, and `without`."""

    aim: Aim
    step: float
    planned: float
    later: float
    at_once: float
    without: float


def in_time_for_all(scenario: Scenario, plan: Plan) -> Plan:
    """A plan for R needs every dose. If its order would miss anyone, they go as they leave."""
    evidence = evidence_of(plan)
    last = scenario.presence[1]
    if not np.any(plan.day > last):
        return plan
    importance = np.argsort(np.lexsort((evidence.importance, -last, plan.dose > 0)))
    plan = replace(plan, _evidence=replace(evidence, importance=importance.astype(np.float64)))
    if len(missed := np.flatnonzero(plan.day > last)):
        raise bad(
            "doses_per_day",
            f"is too few for this plan: {some(list(scenario.roster.at(missed[:5])), len(missed))} "
            "would have left before their turn, in any order. Give more a day, or ask for the "
            f"fewest infections, with {option('budget')} and {option('minimize', 'infections')}.",
        )
    note = "So that nobody leaves before their turn, the list is in the order of leaving."
    return replace(plan, notes=(*plan.notes, note))


def waiting(
    scenario: Scenario, question: Question, doses: Doses, resources: Resources
) -> Waiting | None:
    """For doses that take time, or for what a week would do to instant ones round known cases."""
    situation = scenario.situation
    step = (
        1.0
        if scenario.days.known
        else float(f"{0.25 / np.median(scenario.disease.recovery_rate):.1g}")
    )
    if not situation.doses_take_time:
        known = question.aim.estimated and question.start and question.start.named is not None
        if not known or scenario.delay_stated or not dose_in(doses).any():
            return None
        step = WEEK if scenario.days.known else WEEK * step
    if not question.aim.estimated:
        question = replace(question, aim=RISK, start=Start.introduced())
    dose, day = dose_in(doses), day_in(doses)
    tried: list[Doses] = [doses, Scheduled(dose, day + step)]
    if situation.doses_take_time:
        tried += [Scheduled(_or_all(scenario, dose), -situation.measure.delay), 0 * dose]
    with sampling_for(scenario, question, resources.executor) as sampler:
        samples = sampler.samples(
            [[each] for each in tried], JUDGING, resources.clock, _EFFORT * len(tried) / 4
        )
    means = [sample.estimate(question.aim.name).mean for sample in samples]
    return Waiting(question.aim, step, *means, *[np.nan] * (4 - len(means)))


def _or_all(scenario: Scenario, dose: Floats) -> Floats:
    """With no doses, every one that could be given shows whether it is time that they lack."""
    too_late = not dose.any() and scenario.latest.max() < 0
    return scenario.situation.affected.astype(np.float64) if too_late else dose


def waiting_in_groups(evidence: GroupEvidence) -> Waiting | None:
    """The same for a schedule on a matrix."""
    if (schedule := evidence.schedule) is None or not evidence.situation.doses_take_time:
        return None
    aim = evidence.question.aim if evidence.question.aim in counted_aims() else INFECTIONS
    epidemic = Epidemic.of(evidence)
    instant = evidence.situation.changed(delay=0 * evidence.situation.measure.delay)
    at_once = replace(epidemic, mixing=replace(epidemic.mixing, situation=instant))
    outlooks = (
        epidemic.outlook(schedule),
        epidemic.outlook(np.vstack((0 * schedule[0], schedule))),
        at_once.outlook(schedule.sum(axis=0, keepdims=True)),
        epidemic.outlook(0 * schedule[:1]),
    )
    return Waiting(aim, 1.0, *(outlook[aim.name].mean for outlook in outlooks))
