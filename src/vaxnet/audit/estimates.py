"""A plan's simulated figures, held to fresh runs. Its own standard errors are not trusted."""

import math

import numpy as np

from vaxnet.certify.claims import Check
from vaxnet.certify.tolerances import AGREEMENT
from vaxnet.dynamics.estimates import VERIFYING, sampling
from vaxnet.errors import Doubt
from vaxnet.model.aims import AIMS
from vaxnet.model.base_plan import TIME_LIMIT_NOTE
from vaxnet.model.estimates import Estimate, estimate_key
from vaxnet.model.plan import Plan
from vaxnet.model.question import Start
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock

_NOISE = 5.5  # Standard errors. A true estimate from 32 batches strays further once in a million.
_ERROR_RATIO = 4.0  # Two standard errors from the same effort differ by more about as rarely.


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
        for aim, stated in outlook.items():
            key = estimate_key(aim, bool(undosed))
            # What one outbreak that reaches everyone would add. Either set of runs may lack it.
            rare = float(AIMS[aim].weights(scenario.situation).whole.sum()) / sample.runs
            mean, error = sample.estimate(aim)
            if _agrees(stated, mean, error or 0.0, rare):
                continue
            said = f"The plan gives its {key} as {stated.mean:.5g} +/- {stated.error:.2g}, but "
            said += f"fresh runs give {mean:.5g} +/- {error:.2g}."
            if hurried:
                check.unchecked.append(key)
                check.notes.append(Doubt(f"{said} A time limit left it few runs, so go by these."))
            else:
                check.faults.append(said)


def _agrees(stated: Estimate, mean: float, error: float, rare: float) -> bool:
    own = stated.error or 0.0
    slack = AGREEMENT * mean
    least = max(error / _ERROR_RATIO - rare, 0)
    most = _ERROR_RATIO * math.hypot(error, rare)
    if stated.mean < 0 or not least <= own <= most + slack:
        return False
    own = float(np.clip(own, error, math.hypot(1.5 * error, rare)))
    return abs(stated.mean - mean) <= _NOISE * math.hypot(own, error) + slack
