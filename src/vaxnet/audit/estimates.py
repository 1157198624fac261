"""A plan's simulated figures, held to fresh runs. Its own standard errors are not trusted."""

import math

import numpy as np

from vaxnet.certify.claims import Check
from vaxnet.certify.tolerances import AGREEMENT
from vaxnet.dynamics.estimates import VERIFYING, confirming_effort, sampling_for
from vaxnet.dynamics.introductions import first_generations, introductions
from vaxnet.errors import Doubt, InputError
from vaxnet.model.aims import AIMS, RISK
from vaxnet.model.base_plan import TIME_LIMIT_NOTE, AnyPlan
from vaxnet.model.calendar import Doses, dose_in
from vaxnet.model.estimates import Estimate, Generations, estimate_key
from vaxnet.model.question import Start
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock
from vaxnet.spelling import option

_NOISE = 5.5  # Standard errors. A true estimate from 32 batches strays further once in a million.
_ERROR_RATIO = 4.0  # Two standard errors from the same effort differ by more about as rarely.
_RARE_RUNS = 4  # So many large outbreaks in one set of runs may well be none in another.


def check_estimates(check: Check, scenario: Scenario, dose: Doses, plan: AnyPlan | None) -> None:
    """Estimate the doses' effect and, if they are the `plan`'s on its own problem, compare."""
    question = check.question
    if question.start is None and question.risk is not None:
        raise InputError(
            "The plan's known cases are not all among these contacts, so its risk cannot be "
            f"judged. Give the contacts that it was made for, or {option('target_r')}."
        )
    if question.start is not None:
        _resimulate(check, scenario, dose, plan)
    if question.aim is not RISK or question.start is None:
        _reintroduce(check, scenario, dose, plan)
    elif plan is not None:
        _compare_generations(
            check, plan, *first_generations(scenario, Start.introduced(), VERIFYING)
        )


def _resimulate(check: Check, scenario: Scenario, dose: Doses, plan: AnyPlan | None) -> None:
    effort = confirming_effort(check.question.risk)
    with sampling_for(scenario, check.question) as sampler:
        [given] = sampler.samples([[dose]], VERIFYING, Clock(), effort)
        check.outlook = given.outlook
        if check.question.risk is not None:
            check.risk_goal(plan, _NOISE * math.sqrt(check.question.risk / given.runs))
        if plan is None:
            return
        [without] = (
            sampler.samples([[0 * dose_in(dose)]], VERIFYING, Clock())
            if dose_in(dose).any()
            else [given]
        )
    check.states_estimates(plan)
    pairs = ((plan.estimates.given, given), (plan.estimates.without, without))
    hurried = TIME_LIMIT_NOTE in plan.notes
    for undosed, (outlook, sample) in enumerate(pairs):
        for aim in filter(sample.means.__contains__, outlook):
            key = estimate_key(aim, bool(undosed))
            # What one outbreak that reaches everyone would add. Either set of runs may lack it.
            whole = float(AIMS[aim].weights(scenario.situation).whole.sum())
            rare = (_RARE_RUNS if aim == RISK.name else whole) / sample.runs
            if _agrees(outlook[aim], sample.estimate(aim), rare):
                continue
            said = _differing(key, outlook[aim], sample.estimate(aim))
            if hurried:
                check.unchecked.append(key)
                check.notes.append(Doubt(f"{said} A time limit left it few runs, so go by these."))
            else:
                check.faults.append(said)


def _reintroduce(check: Check, scenario: Scenario, dose: Doses, plan: AnyPlan | None) -> None:
    """What one introduction leads to."""
    fresh = introductions(scenario, dose, Start.introduced(), check.question.large, VERIFYING)
    if fresh is not None:
        check.outlook = {**check.outlook, RISK.name: fresh.given}
    if plan is None or (plan.risk, plan.they_infect) == (None, None):
        return
    if fresh is None:
        check.unchecked += ["risk", "risk_without", *Generations._fields]
        return
    pairs = ((plan.estimates.given, fresh.given), (plan.estimates.without, fresh.without))
    for undosed, (outlook, estimate) in enumerate(pairs if plan.risk is not None else ()):
        stated = outlook[RISK.name]
        binomial = math.sqrt(max(stated.mean * (1 - stated.mean), 0) / fresh.runs)
        holds = _agrees(stated, estimate, _RARE_RUNS / fresh.runs)
        holds &= (stated.error or 0.0) * _ERROR_RATIO >= binomial
        check.require(holds, _differing(estimate_key(RISK.name, bool(undosed)), stated, estimate))
    _compare_generations(check, plan, fresh.generations, fresh.generation_errors)


def _compare_generations(
    check: Check, plan: AnyPlan, fresh: Generations, errors: Generations
) -> None:
    for key, figure, error in zip(Generations._fields, fresh, errors, strict=True):
        stated = getattr(plan, key)
        if stated is not None and abs(stated - figure) > _NOISE * math.sqrt(2) * error:
            check.figure(key, stated, figure)


def _differing(key: str, stated: Estimate, fresh: Estimate) -> str:
    return (
        f"The plan gives its {key} as {stated.mean:.5g} +/- {stated.error:.2g}, but fresh runs "
        f"give {fresh.mean:.5g} +/- {fresh.error:.2g}."
    )


def _agrees(stated: Estimate, fresh: Estimate, rare: float) -> bool:
    mean = fresh.mean
    error = fresh.error or 0.0
    own = stated.error or 0.0
    slack = AGREEMENT * mean
    least = max(error / _ERROR_RATIO - rare, 0)
    most = _ERROR_RATIO * math.hypot(error, rare)
    if stated.mean < 0 or not least <= own <= most + slack:
        return False
    own = float(np.clip(own, error, math.hypot(1.5 * error, rare)))
    return abs(stated.mean - mean) <= _NOISE * math.hypot(own, error) + slack
