"""Beside an SIR or SEIR plan: what the disease amounts to, and what the plan does to the risk."""

from dataclasses import replace
from typing import TypeVar

from vaxnet.dynamics.estimates import JUDGING
from vaxnet.dynamics.introductions import introductions
from vaxnet.errors import Doubt
from vaxnet.linalg.kernel import Floats
from vaxnet.model.base_plan import AnyPlan, question_of
from vaxnet.model.question import Start
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock
from vaxnet.solve.settings import has_time
from vaxnet.spelling import option

_FAR_MILDER = 0.8
Either = TypeVar("Either", bound=AnyPlan)


def with_risks(scenario: Scenario, plan: Either, dose: Floats, seed: int, clock: Clock) -> Either:
    large = question_of(plan).large
    figures, cause = None, "there was no time left"
    if has_time(clock, scenario.matrix):
        figures = introductions(scenario, dose, Start.introduced(seed), large, JUDGING)
        cause = "outbreaks so large would take longer to simulate than the plan did"
    if figures is None:
        note = f"The risk of a large outbreak was left out: {cause}. vaxnet simulate gives it."
        return replace(plan, notes=(*plan.notes, note))
    return replace(
        plan,
        **figures.generations._asdict(),
        estimates=plan.estimates.with_risk(figures.given, figures.without),
        warnings=plan.warnings + _milder(scenario, figures.generations.they_infect),
    )


def _milder(scenario: Scenario, onward: float) -> tuple[str, ...]:
    scale = scenario.scale
    if scale is None or scale.parameter != "r0" or onward >= _FAR_MILDER * scale.value:
        return ()
    return (
        Doubt(
            f"On these contacts an R0 of {scale.value:g} is a milder disease than it sounds: a "
            f"case infects about {onward:.2g} others, since some of their contacts have had it "
            f"already. If you mean that a case infects {scale.value:g}, give "
            f"{option('secondary_cases', scale.value)} in place of {option('r0')}."
        ),
    )
