"""A coverage by group, on a matrix or by role on a network."""

from collections.abc import Sequence
from dataclasses import astuple, replace
from functools import partial
from typing import Any

import numpy as np

from vaxnet.audit.asked import Asked
from vaxnet.audit.estimates import check_estimates
from vaxnet.audit.people import at_corner, difference_from, verify_people
from vaxnet.certify.claims import Check, Verification
from vaxnet.certify.kinds.box import bound_by_clearance
from vaxnet.certify.tolerances import AGREEMENT, OPTIMAL_GAP
from vaxnet.dynamics.branching import group_generations
from vaxnet.dynamics.equations import group_estimates
from vaxnet.errors import InputError, quoted, some
from vaxnet.intake.coverages import carried_over
from vaxnet.intake.doses import places_in, policy_on, start_in
from vaxnet.intake.mixing import group_values
from vaxnet.io.groups.matrix import GroupMatrix, read_matrix
from vaxnet.io.groups.sizes import read_sizes
from vaxnet.model.base_plan import evidence_of, outlay
from vaxnet.model.group_plan import GroupEvidence, GroupPlan
from vaxnet.model.policy import Policy, reordered_boxes
from vaxnet.model.question import Target
from vaxnet.model.ranges import Place
from vaxnet.model.scenario import Scenario

_CHANGED = (
    "The contacts, the people, the disease or the target differ from the plan's own, so only its "
    "coverage was judged."
)


def verify_on_matrix(contacts: Any, plan: GroupPlan, asked: Asked, sizes: Any) -> Verification:
    """With this matrix and any `sizes`, scaled as the plan's was, or in another plan's model."""
    evidence = evidence_of(plan)
    own = evidence.mixing
    assert own is not None
    if isinstance(contacts, GroupPlan):
        notes: list[str] = []
        other = carried_over(plan, contacts, notes)
        assert other.mixing is not None
        same = own.same_as(other.mixing) and np.array_equal(evidence.first, other.first)
        if same and not asked.difference(evidence.question, own.situation.disease):
            return _check_own(plan, evidence).verdict()
        return _coverage_alone(other, asked, notes)
    split, own = own, own.whole
    given = read_matrix(contacts, evidence.reading, [], places=own.kind == "visits")
    labels = given.labels or own.labels
    if len(given.entries) != len(own.labels) or set(labels) != set(own.labels):
        raise InputError(
            f"{given.source}: its groups are not the plan's, which are {some(own.labels)}. Check "
            "that the two belong together."
        )
    places = {label: place for place, label in enumerate(labels)}
    order = [places[label] for label in own.labels]
    entries = given.entries[order]  # The columns of visits are places, in any order.
    by_places = own.kind == "visits" and own.orientation != "columns"
    matrix = GroupMatrix(given.source, own.labels, entries if by_places else entries[:, order])
    values = own.values
    if sizes is not None:
        table = read_sizes(sizes, matrix, evidence.reading, [], None, evidence.by)
        values = group_values(table, {}, values, [])
    pairs = [(matrix.entries, own.given), *((values[name], own.values[name]) for name in values)]
    same = all(
        new.shape == old.shape and np.allclose(new, old, rtol=1e-12, atol=0) for new, old in pairs
    )
    if same and not asked.difference(evidence.question, own.situation.disease):
        return _check_own(plan, evidence).verdict()
    situation = own.situation.changed(**values, infection_rate=values["susceptibility"])
    return _coverage_alone(
        evidence.on(split.remade(given=matrix.entries, situation=situation)), asked
    )


def verify_by_role(scenario: Scenario, plan: GroupPlan, asked: Asked) -> Verification:
    evidence = evidence_of(plan)
    individual = evidence.individual
    assert individual is not None
    question = replace(evidence.question, start=start_in(individual, scenario.network))
    evidence = replace(
        evidence,
        question=question,
        situation=scenario.situation,
        scenario=scenario.by_lot,
        policy=policy_on(scenario, plan),
    )
    if difference_from(individual, scenario) or asked.difference(question, scenario.disease):
        return _coverage_alone(evidence, asked)
    if evidence.witness is None:
        return _check_own(plan, evidence).verdict()
    order = places_in(individual, scenario.network)
    boxes = reordered_boxes(evidence.boxes, order)
    check = _check_own(plan, replace(evidence, witness=evidence.witness[order], boxes=boxes))
    named = verify_people(scenario, individual, Asked())
    if individual.status != "unreachable":
        check.faults += [f"In the plan that names people: {fault}" for fault in named.faults]
    check.unchecked += [key for key in named.unchecked if key not in check.unchecked]
    check.figure("budget", plan.budget, individual.budget)
    return check.verdict()


def _coverage_alone(
    evidence: GroupEvidence, asked: Asked, notes: Sequence[str] = ()
) -> Verification:
    question = asked.instead_of(evidence.question, evidence.situation.disease)
    check = Check(evidence.require_policy(), evidence.shares, question, [_CHANGED, *notes])
    check.goal()
    _check_menu(check, evidence)
    _check_estimates(check, replace(evidence, question=question), None)
    return check.verdict()


def _check_own(plan: GroupPlan, evidence: GroupEvidence) -> Check:
    """Every claim of a plan on the groups that it was made for."""
    policy = evidence.require_policy()
    check = Check(policy, evidence.shares, evidence.question, [], evidence.witness)
    check.goal()
    _check_estimates(check, evidence, plan)
    _check_schedule(check, evidence)
    _check_menu(check, evidence)
    if plan.status == "unreachable":
        check.shortfall(plan)
        return check
    for stated, actual in zip(plan.groups, evidence.groups(evidence.shares), strict=True):
        follows = np.allclose(
            astuple(stated)[1:4], astuple(actual)[1:4], rtol=AGREEMENT, atol=1e-12
        )
        follows &= astuple(stated)[4:] == astuple(actual)[4:]
        figures = f"The size, the coverage or the doses of {quoted(stated.id)}"
        check.require(follows, f"{figures} do not follow from the plan's share.")
    targets = (evidence.question.target, Target(plan.r_lower_bound or 0.0))
    bound = bound_by_clearance(evidence.bounding, evidence.boxes)
    least, floor_cost = (bound(evidence.bounding.clearance(target)) for target in targets)
    check.claims(plan, min(least, check.cost), floor_cost)
    _check_uniform(check, policy, plan)
    named = evidence.individual
    check.figure("individual_cost", plan.individual_cost, named and outlay(named))
    check.figure("individual_r", plan.individual_r, named and named.r_after)
    check.corners(plan, partial(_at_corner, evidence))
    check.unchecked += ["rules"] if plan.rules else []
    return check


def _check_menu(check: Check, evidence: GroupEvidence) -> None:
    if evidence.mixing and (menu := evidence.situation.menu):
        doses = evidence.mixing.policy.doses(evidence.shares)
        check.stocks(menu, doses)
        check.require(
            menu.permits(menu.offer)[doses > 0].all(),
            "A group gets a measure that it is barred from.",
        )


def _check_schedule(check: Check, evidence: GroupEvidence) -> None:
    if (schedule := evidence.schedule) is None:
        return
    policy, limit = evidence.require_policy(), evidence.situation.calendar.doses_per_day
    doses = policy.by_group(policy.doses(evidence.shares))
    adds_up = np.allclose(schedule.sum(axis=0), doses, rtol=AGREEMENT, atol=1e-8 * doses.sum())
    check.require(adds_up, "The schedule does not add up to each group's doses.")
    daily = schedule.sum(axis=1)
    check.require(
        daily.max() <= limit * (1 + AGREEMENT),
        f"The schedule has {daily.max():,.8g} doses on day {daily.argmax()}, over the limit of "
        f"{limit:,.8g}.",
    )


def _at_corner(evidence: GroupEvidence, place: Place) -> tuple[float, float, float]:
    if evidence.scenario:
        return at_corner(evidence.scenario, evidence.dose, place)
    mixing = evidence.at(place).mixing
    assert mixing is not None
    return mixing.r0, mixing.policy.r_before, mixing.policy.r(evidence.shares)


def _check_estimates(check: Check, evidence: GroupEvidence, plan: GroupPlan | None) -> None:
    if evidence.scenario and evidence.situation.disease.caught_once:
        dose = evidence.dose
        check_estimates(check, evidence.scenario, dose, plan)
    if evidence.mixing is None or not (estimates := group_estimates(evidence)).given:
        return
    check.outlook = estimates.given
    check.risk_goal(plan, AGREEMENT)
    if plan is None:
        return
    check.states_estimates(plan)
    fresh = estimates.by_key() | group_generations(evidence.mixing)._asdict()
    for key, figure in fresh.items():
        if (stated := getattr(plan, key, None)) is not None and abs(stated - figure) > AGREEMENT:
            check.figure(key, stated, figure)


def _check_uniform(check: Check, policy: Policy, plan: GroupPlan) -> None:
    """The one share for all is not saved, but lies between the two that cost just less and more."""
    cost, r = plan.uniform_cost or 0.0, plan.uniform_r or 0.0
    knots = np.unique([0, 1, *policy.corners.flat])
    ones = np.ones(len(policy.names))
    costs = [policy.spent(knot * ones) for knot in knots]
    slack = AGREEMENT * costs[-1] or 1.0
    shares = (np.interp(cost + step, costs, knots) for step in (-slack, slack))
    below, above = (policy.rates(share * ones) for share in shares)
    most, least = map(policy.reproduction_number, (below, above))
    leeway = OPTIMAL_GAP * policy.r_before
    holds = cost <= costs[-1] + slack and least - leeway <= r <= most + leeway
    if (budget := plan.budget if plan.target_risk is None else plan.cost) is not None:
        holds &= abs(cost - min(budget, costs[-1])) <= slack
    else:
        target = check.question.target
        holds &= policy.ratio_to_target(above, least, target) <= 1 + OPTIMAL_GAP
        holds &= cost == 0 or policy.ratio_to_target(below, most, target) >= 1 - OPTIMAL_GAP
    check.require(
        holds, "The plan's uniform_cost and uniform_r are not those of one coverage for all."
    )
