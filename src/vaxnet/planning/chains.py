"""What doses save in restrictions, and the reverse."""

from dataclasses import replace

import numpy as np

from vaxnet.model.base_plan import AnyPlan
from vaxnet.model.question import Question
from vaxnet.model.restricting import Restricting
from vaxnet.model.scenario import Scenario
from vaxnet.planning.people import plan_people
from vaxnet.runtime import Resources


def without_the_earlier(
    scenario: Scenario, question: Question, resources: Resources
) -> AnyPlan | None:
    """The same question without the plan that it follows, if that was of the other kind."""
    earlier = scenario.earlier
    if earlier is None or not earlier.carried_out or resources.clock.expired():
        return None
    if isinstance(scenario, Restricting):
        if not (dosed := earlier.dose > 0).any():
            return None
        people = scenario.situation.population
        undone = {
            name: np.where(dosed, 0.0, getattr(people, name)) for name in ("coverage", "offered")
        }
        before: Scenario = scenario.changed(**undone)
    elif earlier.closed:
        before = replace(scenario, closures=scenario.closures[:-1])
    else:
        return None
    return plan_people(before, replace(question, exact=False), replace(resources, progress=None))
