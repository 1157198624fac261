"""The frontier for the groups of a `GroupPlan`."""

from collections.abc import Iterator

import numpy as np

from vaxnet.certify.kinds.box import boxes_bound
from vaxnet.dynamics.final_size import FinalSize
from vaxnet.errors import bad
from vaxnet.model.aims import Aim
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.estimates import Estimate, Estimates
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.policy import Policy
from vaxnet.model.question import Target
from vaxnet.planning.groups import least_for_budget
from vaxnet.runtime import Clock, Resources
from vaxnet.solve.groups.questions import for_target
from vaxnet.solve.settings import SETTINGS
from vaxnet.spelling import option
from vaxnet.studies.frontier import TIME_NOTE, Frontier, ImpactPoint, monotone


def group_frontier(
    plan: GroupPlan, aim: Aim, budget: float | None, count: int, resources: Resources
) -> Frontier:
    """For an estimated aim, the budgets go up to `budget` or to the dearest coverage."""
    policy = evidence_of(plan).require_policy()
    clock = resources.clock

    def parts() -> Iterator[float]:
        for done, part in enumerate(np.linspace(0, 1, count).tolist()):
            with clock.share(1 / (count - done)):
                yield part
            if resources.progress:
                resources.progress(done + 1, count)

    if not aim.estimated:
        top, lowest = map(policy.r, policy.box)
        rows = [_for_r(policy, top + part * (lowest - top), top, clock) for part in parts()]
        points: tuple[object, ...] = monotone(*np.array(rows[::-1]).T)
    elif sizes := FinalSize.of(evidence_of(plan)):
        most = policy.spent(policy.box[1]) if budget is None else budget
        points = tuple(_for_budget(sizes, aim, part * most, clock) for part in parts())
    else:
        raise bad(
            "minimize",
            f"{aim.name} needs a matrix for groups, and {option('disease', 'sir')} or seir. Give "
            "those, or minimize r.",
        )
    return Frontier(points, False, (TIME_NOTE,) if clock.rang else (), plan.warnings, aim.name)


def _for_r(policy: Policy, r: float, top: float, clock: Clock) -> tuple[float, float, float]:
    # The lowest R is reached only to within rounding, and an R of 0 has no witness.
    target = Target(max(r * (1 + 1e-10), 1e-6 * top, 1e-30))
    best = for_target(policy, target, clock, SETTINGS.frontier_effort)
    bound = boxes_bound(policy, policy.clearance(target), best.boxes)
    return max(r, policy.r(best.shares)), policy.spent(best.shares), bound


def _for_budget(sizes: FinalSize, aim: Aim, budget: float, clock: Clock) -> ImpactPoint:
    policy = sizes.mixing.policy
    shares = least_for_budget(sizes, aim, budget, clock)[0].shares
    outlook = {name: Estimate(mean, 0.0) for name, (mean, _) in sizes.outlook(shares).items()}
    given = round(policy.doses_given(shares))
    return ImpactPoint(policy.spent(shares), given, policy.r(shares), Estimates(outlook))
