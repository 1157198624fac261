"""The least cost that meets a target."""

from dataclasses import replace
from functools import partial

import numpy as np

from vaxnet.certify.tolerances import REACHED
from vaxnet.model.instance import Instance
from vaxnet.model.question import Question
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock
from vaxnet.solve.methods import method_of
from vaxnet.solve.outcome import Outcome, whole_doses
from vaxnet.solve.partial.fractional import default_gap
from vaxnet.solve.partial.relaxation import find_witness
from vaxnet.solve.questions.pipeline import Pipeline


def for_target(scenario: Scenario, instance: Instance, question: Question, clock: Clock) -> Outcome:
    """For a target that can be reached."""
    situation = scenario.situation
    target = question.target
    if scenario.ratio_to_target(situation.present_rate, scenario.r_before, target) <= REACHED:
        priced = situation.changed(cost=np.where(situation.free, 1.0, situation.measure.cost))
        return _no_doses(priced.instance(scenario.matrix, scenario.clearance(target)))
    if scenario.ratio_to_target(situation.free_rate, scenario.r_free, target) <= REACHED:
        return with_free_doses(scenario, _no_doses(instance))
    stages = Pipeline(instance, target.r, 1 - scenario.lowest_ratio(target), clock)
    if question.fractional:
        return with_free_doses(scenario, stages.partial(stages.relax(default_gap(instance))))
    choose = partial(method_of(question).for_target, scenario, target)
    return with_free_doses(scenario, stages.whole(choose, question))


def with_free_doses(scenario: Scenario, draft: Outcome) -> Outcome:
    """Searches take the doses that cost nothing as given. Here they join the list, at its head."""
    if not scenario.situation.free.any():
        return draft
    free = scenario.situation.free & (scenario.network.degrees > 0)
    dose, importance = np.where(free, 1.0, draft.dose), np.where(free, np.inf, draft.importance)
    return replace(draft, dose=dose, importance=importance)


def _no_doses(instance: Instance) -> Outcome:
    proof = find_witness(instance.matrix, 1 / instance.low)
    return whole_doses(instance, np.empty(0, np.int64), proof, None)
