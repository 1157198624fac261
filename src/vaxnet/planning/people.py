"""A question about people, to the search that its aim needs."""

from dataclasses import replace
from typing import cast

import numpy as np

from vaxnet.certify.tolerances import MUCH_HIGHER
from vaxnet.errors import Doubt, bad, quoted
from vaxnet.linalg.kernel import Floats
from vaxnet.model.curves import LINEAR
from vaxnet.model.exposure import r_by_exposure
from vaxnet.model.plan import Plan
from vaxnet.model.question import Question
from vaxnet.model.ranges import Place
from vaxnet.model.restricting import Restricting
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock, Resources
from vaxnet.solve.methods import METHODS
from vaxnet.solve.questions.entry import make_plan
from vaxnet.solve.settings import has_time
from vaxnet.spelling import option


def plan_people(scenario: Scenario, question: Question, resources: Resources) -> Plan:
    """Or a `Restriction`, if that is what the scenario's doses are. Searches load as needed."""
    if isinstance(scenario, Restricting):
        from vaxnet.planning.restrictions import plan_restriction

        return cast(Plan, plan_restriction(scenario, question, resources))
    if menu := scenario.varied_menu:
        from vaxnet.planning.menus import plan_menu

        return plan_menu(scenario, menu, question, resources)
    if not question.aim.estimated:
        return make_plan(scenario, question, resources.clock)
    from vaxnet.impact.planner import planner_for

    with planner_for(scenario, question, resources) as planner:
        return planner.plan(resources.progress)


def by_means_of(
    scenario: Scenario, question: Question, method: str, *, fractional: bool, exact: bool = False
) -> Question:
    """The question with this way of answering it, if the two fit."""
    if isinstance(scenario, Restricting):
        from vaxnet.planning.restrictions import by_rule

        if fractional:
            raise bad(
                "fractional", f"has no meaning for a restriction. Give a lower {option('cut')}."
            )
        return by_rule(question, method, exact=exact)
    names = list(METHODS)
    reason = METHODS[method].refusal(scenario, alone=True) if method in METHODS else None
    if question.aim.estimated:
        from vaxnet.impact import rules

        names = list(METHODS | rules.RULES)
        reason = reason or rules.refusal(method, question.start)
    if method not in names:
        raise bad("method", f"cannot be {quoted(method)}. Choose from {', '.join(names)}.")
    if reason:
        raise bad("method", f"{method} cannot run: {reason}. Use the method auto.")
    if fractional and scenario.situation.menu:
        raise bad(
            "fractional",
            f"gives parts of one vaccine, and each of {option('measures')} is given whole. Leave "
            "out one of the two, or give a part dose a row of its own.",
        )
    searched = method == "auto" and not question.aim.estimated
    if fractional and not searched:
        raise bad(
            "fractional",
            "goes with the method auto and an aim of R. Every other gives whole doses, so leave it "
            f"out, or leave out {option('method')} and {option('minimize')}.",
        )
    if exact and not searched:
        raise bad(
            "exact",
            "proves the least cost or the lowest R, by the method auto. Leave it out, or leave out "
            f"{option('method')} and {option('minimize')}.",
        )
    if fractional and scenario.situation.at(Place(1.0, 1.0)).has_perfect_vaccine:
        raise bad(
            "fractional",
            "needs an efficacy below 1: a dose's cost grows with 1 / (infection rate), so with a "
            "perfect vaccine every partial dose would be free. Lower the efficacy, or ask for "
            "whole doses.",
        )
    if not fractional and scenario.situation.measure.curve != LINEAR:
        idle = Doubt(
            f"{option('cost_curve')} prices partial doses, so it had no bearing on these whole "
            "ones."
        )
        question = replace(question, cautions=(*question.cautions, idle))
    return replace(question, method=method, fractional=fractional, exact=exact)


def exposure_warnings(
    scenario: Scenario, dose: Floats, r_after: float, clock: Clock
) -> tuple[str, ...]:
    """Under SIR a dose cuts each pair's chance. An efficacy for each exposure would do less."""
    disease = scenario.disease
    if not disease.caught_once or scenario.situation.measure.all_or_none or not dose.any():
        return ()
    # No chance can rise by more than the factor 1 + h, for the closest contact's h.
    shed = np.max(disease.infectiousness / disease.recovery_rate)
    closest = scenario.contacts.weights.max(initial=1.0) * shed
    slight = 1 + closest * disease.infection_rate.max() <= MUCH_HIGHER
    if slight or not has_time(clock, scenario.matrix):
        return ()
    if (r := r_by_exposure(scenario, dose)) <= MUCH_HIGHER * r_after:
        return ()
    return (
        Doubt(
            "A dose was taken to cut the chance that a contact ever infects. If your efficacy is "
            "for each exposure instead, close contacts wear it down, and this plan leaves R at "
            f"about {r:.3g}. Then ask for a lower target, or give a lower {option('efficacy')}."
        ),
    )
