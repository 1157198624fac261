"""The doses of one plan for a matrix, in the model of another."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from vaxnet.errors import Doubt, InputError, bad, some
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.group_plan import GroupEvidence, GroupPlan
from vaxnet.model.mixing import Mixing
from vaxnet.model.schedule import poured


def on_matrix(plan: Any) -> GroupEvidence:
    if not isinstance(plan, GroupPlan) or evidence_of(plan).mixing is None:
        raise InputError(
            "Groups with a matrix and people on a network do not go together. Give a plan from "
            "vaxnet groups with its matrix, or any other plan with its contacts."
        )
    return evidence_of(plan)


def _split_alike(own: GroupEvidence, there: GroupEvidence) -> GroupEvidence:
    """On a menu, with its groups in the plan's own parts."""
    ours, theirs = cast(Mixing, own.mixing), cast(Mixing, there.mixing).whole
    menus = [each.situation.menu and each.situation.menu.names for each in (ours, theirs)]
    if menus[0] != menus[1]:
        raise bad(
            "measures", f"must be the plan's own, which are {some(menus[0] or ['none'], shown=12)}."
        )
    if ours.parts is None or set(ours.whole.policy.names) != set(theirs.policy.names):
        return there
    order = list(map(ours.whole.policy.names.index, theirs.policy.names))
    return there.on(theirs.split(ours.parts.mix[:, order], ours.parts.room[:, order]))


def carried_over(plan: Any, model: GroupPlan, notes: list[str]) -> GroupEvidence:
    """Each group keeps its coverage. Doses keep their order, at the model's own pace."""
    own, there = on_matrix(plan), on_matrix(model)
    there = _split_alike(own, there)
    before, policy = own.require_policy(), there.require_policy()
    if set(before.names) != set(policy.names):
        raise InputError(
            f"The groups here ({some(policy.names)}) are not the plan's ({some(before.names)}). "
            "Check that the two belong together."
        )
    places = {name: place for place, name in enumerate(before.names)}
    order = [places[name] for name in policy.names]
    shares = own.shares[order]
    schedule = None
    if there.situation.on_calendar:
        doses = policy.by_group(policy.doses(shares))
        planned = doses[None] if own.schedule is None else own.schedule[:, order]
        totals = planned.sum(axis=0)
        batches = planned * np.divide(doses, totals, 0 * doses, where=totals > 0)
        batches = np.vstack((batches, doses * (totals == 0)))
        schedule = poured(batches, rate := there.situation.calendar.doses_per_day)
        if rate != own.situation.calendar.doses_per_day and doses.any():
            way = "in the plan's order" if len(planned) > 1 else "to all groups at an even pace"
            notes.append(f"The doses are given {way}, and take {len(schedule):,} days here.")
    if not np.allclose(policy.group_coverage(shares), before.group_coverage(own.shares)[order]):
        notes.append(
            Doubt("Some groups cannot have the plan's coverage here, and get the nearest.")
        )
    question = replace(own.question, start=there.question.start)
    return replace(there, question=question, shares=shares, schedule=schedule, boxes=[])
