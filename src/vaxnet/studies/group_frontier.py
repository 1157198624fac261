"""The frontier for the groups of a `GroupPlan`."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from vaxnet.certify.kinds.box import boxes_bound
from vaxnet.dynamics.final_size import FinalSize
from vaxnet.linalg.kernel import Floats
from vaxnet.model.aims import RISK, Aim
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.estimates import Estimate, Estimates, Outlook
from vaxnet.model.group_plan import GroupEvidence, GroupPlan
from vaxnet.model.policy import Policy
from vaxnet.model.question import Start, Target
from vaxnet.planning.group_menus import plan_on_matrix
from vaxnet.planning.groups import least_for_budget
from vaxnet.planning.roles import role_search
from vaxnet.planning.rollouts import best_schedule, outlook_of, shares_of
from vaxnet.runtime import Clock, Resources
from vaxnet.solve.groups.questions import for_target
from vaxnet.solve.settings import SETTINGS
from vaxnet.studies.frontier import TIME_NOTE, Frontier, ImpactPoint, monotone


def group_frontier(
    plan: GroupPlan, aim: Aim, budget: float | None, count: int, resources: Resources
) -> Frontier:
    """For an estimated aim, the budgets go up to `budget` or to the dearest coverage."""
    policy = evidence_of(plan).require_policy()
    clock = resources.clock
    most = policy.spent(policy.box[1]) if budget is None else budget
    if aim.estimated:
        evidence_of(plan).situation.disease.require_caught_once("minimize", aim.name)

    def parts() -> Iterator[float]:
        for done, part in enumerate(np.linspace(0, 1, count).tolist()):
            with clock.share(1 / (count - done)):
                yield part
            if resources.progress:
                resources.progress(done + 1, count)

    points: tuple[object, ...]
    if (mixing := evidence_of(plan).mixing) and (menu := mixing.whole.situation.menu):
        dearest = max(each.cost for each in menu.products) * menu.cost_factor
        most = (
            float(mixing.whole.policy.doses(np.ones(len(mixing.whole.policy.names))) @ dearest)
            if budget is None
            else budget
        )
        points = _on_menu(evidence_of(plan), aim, (part * most for part in parts()), clock)
    elif not aim.estimated:
        top, lowest = map(policy.r, policy.box)
        rows = [_for_r(policy, top + part * (lowest - top), top, clock) for part in parts()]
        points = monotone(*np.array(rows[::-1]).T)
    elif evidence_of(plan).schedule is not None and aim is not RISK:
        points = tuple(_in_time(evidence_of(plan), aim, part * most, clock) for part in parts())
    elif sizes := FinalSize.of(evidence_of(plan)):
        points = tuple(_for_budget(sizes, aim, part * most, clock) for part in parts())
    else:
        points = _by_role(evidence_of(plan), aim, (part * most for part in parts()), resources)
    return Frontier(points, False, (TIME_NOTE,) if clock.rang else (), plan.warnings, aim.name)


def _on_menu(
    asked: GroupEvidence, aim: Aim, budgets: Iterable[float], clock: Clock
) -> tuple[object, ...]:
    """Each budget has a mix of its own."""
    question = replace(asked.question, aim=aim, target=Target(), risk=None)
    questions = (replace(asked, question=question.for_budget(budget)) for budget in budgets)
    plans = [plan_on_matrix(each, clock, quick=True) for each in questions]
    if aim.estimated:
        owns = ((evidence_of(plan), _exact(plan.estimates.given)) for plan in plans)
        return tuple(_point(own.require_policy(), own.shares, outlook) for own, outlook in owns)
    rows = sorted((plan.r_after, plan.cost, plan.lower_bound) for plan in plans)
    return monotone(*np.array(rows).T)


def _for_r(policy: Policy, r: float, top: float, clock: Clock) -> tuple[float, float, float]:
    # The lowest R is reached only to within rounding, and an R of 0 has no witness.
    target = Target(max(r * (1 + 1e-10), 1e-6 * top, 1e-30))
    best = for_target(policy, target, clock, SETTINGS.frontier_effort)
    bound = boxes_bound(policy, policy.clearance(target), best.boxes)
    return max(r, policy.r(best.shares)), policy.spent(best.shares), bound


def _for_budget(sizes: FinalSize, aim: Aim, budget: float, clock: Clock) -> ImpactPoint:
    shares = least_for_budget(sizes, aim, budget, clock)[0]
    return _point(sizes.mixing.policy, shares, _exact(sizes.outlook(shares)))


def _in_time(asked: GroupEvidence, aim: Aim, budget: float, clock: Clock) -> ImpactPoint:
    schedule = best_schedule(asked, aim, budget, clock, SETTINGS.frontier_effort)[0]
    policy = asked.require_policy()
    return _point(policy, shares_of(policy, schedule), _exact(outlook_of(asked, schedule)))


def _exact(outlook: Outlook) -> Outlook:
    return {name: Estimate(mean, 0.0) for name, (mean, _) in outlook.items()}


def _by_role(
    asked: GroupEvidence, aim: Aim, budgets: Iterable[float], resources: Resources
) -> tuple[ImpactPoint, ...]:
    policy = asked.require_policy()
    start = asked.question.start
    if start is None or ((aim is RISK) != (asked.question.aim is RISK) and start.named is None):
        start = Start.introduced() if aim is RISK else Start().among(len(policy.scale))
    asked = replace(asked, question=replace(asked.question, aim=aim, start=start))
    with role_search(asked, resources, SETTINGS.frontier_effort) as search:
        tried = [search.best(budget, search.rules(budget)) for budget in budgets]
        outlooks = search.outlooks(tried)
    return tuple(map(partial(_point, policy), tried, outlooks))


def _point(policy: Policy, shares: Floats, outlook: Outlook) -> ImpactPoint:
    given = round(policy.doses_given(shares))
    return ImpactPoint(policy.spent(shares), given, policy.r(shares), Estimates(outlook))
