"""What a search over options found, as a certified plan."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from vaxnet.certify.tolerances import BUDGET_ROUNDING
from vaxnet.linalg.kernel import Floats
from vaxnet.model.choices import Choices
from vaxnet.model.plan import Plan
from vaxnet.model.question import Question, Target
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock
from vaxnet.solve.choices.questions import Chosen
from vaxnet.solve.outcome import Outcome
from vaxnet.solve.partial.relaxation import find_witness
from vaxnet.solve.questions.budget import witnessed
from vaxnet.solve.questions.entry import finish
from vaxnet.solve.settings import has_time


def budget_of(question: Question) -> float:
    return (question.budget or 0.0) * BUDGET_ROUNDING


def certified_choice(
    scenario: Scenario,
    question: Question,
    choices: Choices,
    chosen: Chosen,
    importance: Floats,
    clock: Clock,
) -> Plan:
    """Under a budget, `choices` has the target R = 1."""
    assert chosen.choice is not None
    matrix, y = choices.system(chosen.choice)
    r, view = question.target.r, choices
    if question.budget is None:
        witness = find_witness(matrix, y)
    else:
        r, witness = witnessed(matrix, y, hurried=not has_time(clock, matrix))
        question, view = replace(question, target=Target(r)), choices.scaled(r or 1.0)
    dose = (chosen.choice > 0).astype(np.float64)
    bound = chosen.bound if r else None
    outcome = Outcome(dose, witness, bound, importance, r, chosen.floor, chosen.ending)
    return finish(scenario, question, outcome, clock, cast(Any, view))
