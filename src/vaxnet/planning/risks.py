"""Beside an SIR or SEIR plan: what the disease amounts to, and what the plan does to the risk."""

from dataclasses import replace

from vaxnet.dynamics.estimates import JUDGING
from vaxnet.dynamics.introductions import first_generations, introductions
from vaxnet.errors import Doubt
from vaxnet.model.aims import RISK
from vaxnet.model.base_plan import Either, question_of
from vaxnet.model.calendar import Doses
from vaxnet.model.question import Start
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock
from vaxnet.solve.settings import has_time
from vaxnet.spelling import option

_FAR_MILDER = 0.8


def with_risks(scenario: Scenario, plan: Either, dose: Doses, seed: int, clock: Clock) -> Either:
    """A plan whose aim is the risk has its own figures for that."""
    start = Start.introduced(seed)
    if not has_time(clock, scenario.matrix):
        return _left_out(plan, "there was no time left")
    if question_of(plan).aim is RISK:
        generations = first_generations(scenario, start, JUDGING)[0]
    elif figures := introductions(scenario, dose, start, question_of(plan).large, JUDGING):
        generations = figures.generations
        plan = replace(plan, estimates=plan.estimates.with_risk(figures.given, figures.without))
    else:
        return _left_out(plan, "outbreaks so large would take longer than the plan did")
    warnings = plan.warnings + _milder(scenario, generations.they_infect)
    return replace(plan, **generations._asdict(), warnings=warnings)


def _left_out(plan: Either, cause: str) -> Either:
    subject = (
        "How many a case infects" if plan.risk is not None else "What one introduction leads to"
    )
    note = f"{subject} was not simulated: {cause}."
    return replace(plan, notes=(*plan.notes, note))


def _milder(scenario: Scenario, onward: float) -> tuple[str, ...]:
    scale = scenario.scale
    if scale is None or scale.parameter != "r0" or onward >= _FAR_MILDER * scale.value:
        return ()
    meant = f"{scale.value:g}"
    if scales := scenario.disease.scales:
        meant = f"{scales.low:g}..{meant}"
    return (
        Doubt(
            f"On these contacts an R0 of {scale.value:g} is a milder disease than it sounds: a "
            f"case infects about {onward:.1f} others, since some of their contacts have had it "
            f"already. If you mean that a case infects {scale.value:g}, give "
            f"{option('secondary_cases', meant if scales else scale.value)} in place of "
            f"{option('r0')}."
        ),
    )
