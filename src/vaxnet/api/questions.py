"""Whether a user's question fits their scenario."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from vaxnet.api.starts import start_of
from vaxnet.errors import Doubt, InputError, one_of, quoted
from vaxnet.model.aims import AIMS
from vaxnet.model.disease import Disease
from vaxnet.model.question import Question, Target
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock
from vaxnet.solve.methods import METHODS
from vaxnet.spelling import option

if TYPE_CHECKING:
    from vaxnet.impact.planner import Planner


def checked(
    scenario: Scenario,
    question: Question,
    minimize: str = "r",
    initial: float | None = None,
    first_cases: Any = None,
    seed: int = 0,
) -> Question:
    """The question with its aim and the start of its outbreaks, if it can be answered."""
    question = replace(
        question,
        budget=None if question.budget is None else float(question.budget),
        aim=AIMS[one_of(AIMS, minimize, "minimize")],
        start=start_of(scenario, initial, first_cases, seed),
    )
    method, names, reason = question.method, list(METHODS), None
    check_question(scenario.disease, question.target, question.aim.name, question.budget)
    if question.aim.estimated:
        from vaxnet.impact import rules

        if question.fractional:
            raise InputError(
                f"{option('minimize', question.aim.name)} gives whole doses. Leave out "
                f"{option('fractional')}, or minimize r."
            )
        names, reason = list(METHODS | rules.RULES), rules.refusal(method, question.start)
    if method not in names:
        raise InputError(f"There is no method {quoted(method)}. Choose from {', '.join(names)}.")
    if question.fractional and method != "auto":
        raise InputError(f"The {method} method gives whole doses. For partial ones use auto.")
    if question.exact and (method != "auto" or question.aim.estimated):
        raise InputError(
            f"{option('exact')} proves the least cost or the lowest R, by the method auto. Leave "
            f"it out, or leave out {option('method')} and {option('minimize')}."
        )
    if method in METHODS:
        reason = METHODS[method].refusal(scenario, alone=True)
    if reason:
        raise InputError(f"The {method} method cannot run: {reason}. Use the method auto.")
    if question.fractional and scenario.situation.has_perfect_vaccine:
        raise InputError(
            "A fractional plan needs an efficacy below 1: a dose's cost grows with 1 / "
            "(infection rate), so with a perfect vaccine every partial dose would be free. Lower "
            "the efficacy, or ask for an all-or-nothing plan."
        )
    return question


@contextmanager
def aiming(
    scenario: Scenario, question: Question, clock: Clock, executor: Any
) -> Iterator["Planner"]:
    """For a question about infections or harm. The samplers load only then."""
    from vaxnet.dynamics.estimates import sampling
    from vaxnet.impact.planner import Planner

    assert question.start is not None
    with sampling(scenario, question.start, executor) as sampler:
        yield Planner(scenario, question, sampler, clock)


def check_question(disease: Disease, target: Target, aim: str, budget: float | None) -> None:
    target.check(disease)
    if aim != "r":
        disease.require_caught_once("minimize", aim)
    if aim != "r" and budget is None:
        raise InputError(
            f"{option('minimize', aim)} needs a budget, or it would vaccinate everyone. Give "
            f"{option('budget')} in place of any target."
        )


def misfits(
    scenario: Scenario, question: Question, initial: float | None, first_cases: Any
) -> tuple[str, ...]:
    """Warnings that some of what the user has asked for has no bearing on the answer."""
    people = scenario.situation
    if question.aim.name == "r" and (initial is not None or first_cases is not None):
        return (
            Doubt(
                "R does not depend on where an outbreak begins, so the first cases had no bearing "
                f"on this. To use them, give {option('minimize', 'infections')} with a budget."
            ),
        )
    if question.aim.name == "harm" and not (
        np.ptp(people.population.severity) or people.measure.effect.illness.any()
    ):
        return (
            Doubt(
                "Everyone has the same severity, so the least harm is just the fewest infections. "
                "To protect the frail, give the people file a column called severity."
            ),
        )
    return ()
