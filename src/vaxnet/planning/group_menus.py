"""A plan for a matrix of groups on a menu: each measure alone and a mix, and the best of those."""

import math
from dataclasses import replace

import numpy as np

from vaxnet.certify.kinds.box import boxes_bound
from vaxnet.certify.plans import standing
from vaxnet.impact.group_menus import MixSearch
from vaxnet.model.base_plan import evidence_of, outlay
from vaxnet.model.group_plan import GroupEvidence, GroupPlan
from vaxnet.planning.groups import plan_coverage
from vaxnet.planning.rollouts import plan_groups
from vaxnet.runtime import Clock


def plan_on_matrix(asked: GroupEvidence, clock: Clock, *, quick: bool = False) -> GroupPlan:
    """If it is to be `quick`, only the mix is tried."""
    assert asked.mixing is not None
    whole = asked.mixing.whole
    if whole.situation.menu is None:
        return plan_groups(asked, clock)
    asked = replace(asked.on(whole), schedule=None, boxes=[])
    count = len(whole.situation.menu.products)
    tries = [None] if quick or count == 1 else [*range(count), None]
    plans = []
    for done, only in enumerate(tries):
        with clock.share(0.7 / (len(tries) - done)):
            plans.append(plan_with(asked, only, clock))
    best = min(plans, key=_score)
    return (
        best
        if best.status == "unreachable" or asked.question.aim.estimated
        else _bounded(asked, best, clock)
    )


def plan_with(asked: GroupEvidence, only: int | None, clock: Clock) -> GroupPlan:
    """With `only` one measure, or any. Its bound holds only for its own split of the groups."""
    assert asked.mixing is not None
    whole = asked.mixing.whole
    menu = whole.situation.menu
    assert menu is not None
    wanted = (np.arange(len(menu.products)) == only) | (only is None)
    with clock.share(0.4):
        split = MixSearch(asked, whole, menu, wanted, clock).best()
    plan = plan_groups(
        replace(asked.on(split), question=replace(asked.question, bounded=False)), clock
    )
    if plan.status != "unreachable" or not np.isfinite(menu.stock).any():
        return plan
    doubt = "That is for the best way that was found to share out the stocks."
    return replace(plan, notes=(f"{plan.notes[0]} {doubt}", *plan.notes[1:]))


def _score(plan: GroupPlan) -> tuple[float, ...]:
    """Rounded, so that a mix is taken only if it does better than one measure."""
    aim = evidence_of(plan).question.aim
    left = plan.estimates.given[aim.name].mean if aim.estimated else plan.r_after
    scores = (left, outlay(plan)) if plan.budget is not None else (plan.cost, left)
    return tuple(float(f"{score:.6g}") if math.isfinite(score) else score for score in scores)


def _bounded(asked: GroupEvidence, plan: GroupPlan, clock: Clock) -> GroupPlan:
    """By the plan for an ideal measure."""
    own = evidence_of(plan)
    assert own.mixing is not None
    ideal = plan_coverage(asked.on(own.mixing.ideal), clock)
    boxes, policy = evidence_of(ideal).boxes, own.bounding
    bound = min(plan.cost, boxes_bound(policy, policy.clearance(own.question.target), boxes))
    floor = min(ideal.r_lower_bound or 0.0, plan.r_after)
    claims = standing(own.question, plan.cost, bound, plan.r_after, floor)
    notes = tuple(note for note in plan.notes if not note.endswith("closed the gap."))
    return replace(plan, **claims, notes=notes, _evidence=replace(own, boxes=boxes))
