"""A plan's simulated figures, held to fresh runs. Its own standard errors are not trusted."""

import math

import numpy as np

from vaxnet.certify.claims import Check
from vaxnet.certify.tolerances import AGREEMENT
from vaxnet.dynamics.estimates import VERIFYING, sampling
from vaxnet.dynamics.introductions import introductions
from vaxnet.errors import Doubt
from vaxnet.linalg.kernel import Floats
from vaxnet.model.aims import AIMS, RISK
from vaxnet.model.base_plan import TIME_LIMIT_NOTE, AnyPlan
from vaxnet.model.estimates import Estimate, Generations, estimate_key
from vaxnet.model.plan import Plan
from vaxnet.model.question import Start
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock

_NOISE = 5.5  # Standard errors. A true estimate from 32 batches strays further once in a million.
_ERROR_RATIO = 4.0  # Two standard errors from the same effort differ by more about as rarely.
_RARE_RUNS = 4  # So many large outbreaks in one set of runs may well be none in another.


def resimulate(check: Check, scenario: Scenario, start: Start, plan: Plan | None) -> None:
    """Estimate the doses' effect and, if they are the `plan`'s on its own problem, compare."""
    dose = check.allocation
    with sampling(scenario, start) as sampler:
        given, without = sampler.samples([[dose], [0 * dose]], VERIFYING, Clock())
    check.outlook = given.outlook
    if plan is None:
        return
    check.states_estimates(plan)
    pairs = ((plan.estimates.given, given), (plan.estimates.without, without))
    hurried = TIME_LIMIT_NOTE in plan.notes
    for undosed, (outlook, sample) in enumerate(pairs):
        for aim in filter(sample.means.__contains__, outlook):
            stated = outlook[aim]
            key = estimate_key(aim, bool(undosed))
            # What one outbreak that reaches everyone would add. Either set of runs may lack it.
            rare = float(AIMS[aim].weights(scenario.situation).whole.sum()) / sample.runs
            mean, error = sample.estimate(aim)
            if _agrees(stated, mean, error or 0.0, rare):
                continue
            said = _differing(key, stated, Estimate(mean, error))
            if hurried:
                check.unchecked.append(key)
                check.notes.append(Doubt(f"{said} A time limit left it few runs, so go by these."))
            else:
                check.faults.append(said)


def reintroduce(
    check: Check, scenario: Scenario, dose: Floats, large: int, plan: AnyPlan | None
) -> None:
    """The same for what one introduction leads to."""
    fresh = introductions(scenario, dose, Start.introduced(), large, VERIFYING)
    if fresh is not None:
        check.outlook = {**check.outlook, RISK.name: fresh.given}
    if plan is None or plan.risk is None:
        return
    if fresh is None:
        check.unchecked += ["risk", "risk_without", *Generations._fields]
        return
    pairs = ((plan.estimates.given, fresh.given), (plan.estimates.without, fresh.without))
    for undosed, (outlook, (mean, error)) in enumerate(pairs):
        stated = outlook[RISK.name]
        check.require(
            _agrees(stated, mean, error or 0.0, _RARE_RUNS / fresh.runs),
            _differing(estimate_key(RISK.name, bool(undosed)), stated, Estimate(mean, error)),
        )
    for key, figure, error in zip(Generations._fields, *fresh[:2], strict=True):
        if abs(getattr(plan, key) - figure) > _NOISE * math.sqrt(2) * error:
            check.figure(key, getattr(plan, key), figure)


def _differing(key: str, stated: Estimate, fresh: Estimate) -> str:
    return (
        f"The plan gives its {key} as {stated.mean:.5g} +/- {stated.error:.2g}, but fresh runs "
        f"give {fresh.mean:.5g} +/- {fresh.error:.2g}."
    )


def _agrees(stated: Estimate, mean: float, error: float, rare: float) -> bool:
    own = stated.error or 0.0
    slack = AGREEMENT * mean
    least = max(error / _ERROR_RATIO - rare, 0)
    most = _ERROR_RATIO * math.hypot(error, rare)
    if stated.mean < 0 or not least <= own <= most + slack:
        return False
    own = float(np.clip(own, error, math.hypot(1.5 * error, rare)))
    return abs(stated.mean - mean) <= _NOISE * math.hypot(own, error) + slack
