"""`frontier` for the groups of a `GroupPlan`."""

from collections.abc import Iterator

import numpy as np

from vaxnet.api.frontiers import TIME_NOTE, Frontier, ImpactPoint, monotone
from vaxnet.certify.kinds.box import boxes_bound
from vaxnet.dynamics.final_size import FinalSize
from vaxnet.errors import InputError
from vaxnet.impact.groups import by_rules, least_of
from vaxnet.io.groups.ages import youngest
from vaxnet.model.aims import AIMS
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.estimates import Estimate, Estimates
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.policy import Policy
from vaxnet.model.question import Target
from vaxnet.runtime import Clock, Progress
from vaxnet.solve.groups.questions import for_target
from vaxnet.solve.settings import SETTINGS
from vaxnet.spelling import option


def group_frontier(
    plan: GroupPlan,
    aim: str,
    budget: float | None,
    points: int,
    clock: Clock,
    progress: Progress | None = None,
) -> Frontier:
    """For infections or harm, the budgets go up to `budget` or to the dearest coverage."""
    policy, sizes = evidence_of(plan).require_policy(), FinalSize.of(evidence_of(plan))

    def parts() -> Iterator[float]:
        for done, part in enumerate(np.linspace(0, 1, points).tolist()):
            with clock.share(1 / (points - done)):
                yield part
            if progress:
                progress(done + 1, points)

    if aim == "r":
        top, lowest = map(policy.r, policy.box)
        rows = [_for_r(policy, top + part * (lowest - top), top, clock) for part in parts()]
        found: tuple[object, ...] = monotone(*np.array(rows[::-1]).T)
    elif sizes is None:
        raise InputError(
            f"For groups, {option('minimize', aim)} needs a matrix and {option('disease', 'sir')} "
            "or seir. Give those, or minimize r."
        )
    else:
        most = policy.spent(policy.box[1]) if budget is None else budget
        found = tuple(_for_budget(sizes, aim, part * most, clock) for part in parts())
    return Frontier(found, False, (TIME_NOTE,) if clock.rang else (), plan.warnings, aim)


def _for_r(policy: Policy, r: float, top: float, clock: Clock) -> tuple[float, float, float]:
    # The lowest R is reached only to within rounding, and an R of 0 has no witness.
    target = Target(max(r * (1 + 1e-10), 1e-6 * top, 1e-30))
    found = for_target(policy, target, clock, SETTINGS.frontier_effort)
    bound = boxes_bound(policy, policy.clearance(target), found.boxes)
    return max(r, policy.r(found.shares)), policy.spent(found.shares), bound


def _for_budget(sizes: FinalSize, aim: str, budget: float, clock: Clock) -> ImpactPoint:
    policy = sizes.mixing.policy
    rules = by_rules(sizes, budget, youngest(sizes.mixing.labels), clock)
    shares = least_of(sizes, AIMS[aim], budget, list(rules.values()), clock)
    return ImpactPoint(
        policy.spent(shares),
        round(policy.doses(shares).sum()),
        policy.r(shares),
        Estimates({name: Estimate(mean, 0.0) for name, (mean, _) in sizes.outlook(shares).items()}),
    )
