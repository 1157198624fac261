"""Questions about coverage by group, to the search that the aim needs."""

from dataclasses import replace
from typing import Any, cast

from vaxnet.certify import witness
from vaxnet.certify.kinds.box import boxes_bound
from vaxnet.certify.plans import standing
from vaxnet.certify.reach import held_to_risk, out_of_reach, what_to_try
from vaxnet.certify.tolerances import REACHED
from vaxnet.dynamics.branching import group_generations
from vaxnet.dynamics.equations import group_estimates
from vaxnet.dynamics.final_size import FinalSize
from vaxnet.errors import doubts, some
from vaxnet.impact.groups import by_rules, cheapest_for_risk, least_of
from vaxnet.io.groups.ages import youngest
from vaxnet.linalg.kernel import Floats
from vaxnet.model.aims import Aim
from vaxnet.model.base_plan import TIME_LIMIT_NOTE, evidence_of, question_of
from vaxnet.model.estimates import Estimates, Outlook
from vaxnet.model.group_plan import GroupEvidence, GroupPlan, GroupRule
from vaxnet.model.mixing import Mixing
from vaxnet.model.question import Target
from vaxnet.model.situation import Situation
from vaxnet.runtime import Clock
from vaxnet.solve.groups import questions
from vaxnet.solve.groups.questions import Shares
from vaxnet.solve.outcome import Ending
from vaxnet.solve.partial.relaxation import find_witness
from vaxnet.solve.questions.budget import witnessed
from vaxnet.solve.settings import SETTINGS


def plan_coverage(asked: GroupEvidence, clock: Clock) -> GroupPlan:
    """The plan for `asked`, which has no shares yet. An estimated aim needs a matrix."""
    sizes = FinalSize.of(asked)
    question = asked.question
    if sizes is None:
        return _for_r(asked, clock)
    if not question.aim.estimated:
        plan = _for_r(asked, clock)
    else:
        if question.risk is None:
            shares, rules = least_for_budget(sizes, question.aim, question.budget or 0.0, clock)
        else:
            shares = cheapest_for_risk(sizes, question.risk, clock)
            rules = _rules(sizes, sizes.mixing.policy.spent(shares), clock)
        plan = with_rules(asked, shares, rules, list(map(sizes.outlook, rules.values())), clock)
    plan = with_estimates(plan)
    return plan if question.risk is None else held_to_risk(plan, plan.risk or 0.0)


def with_estimates(plan: GroupPlan) -> GroupPlan:
    evidence = evidence_of(plan)
    assert evidence.mixing is not None
    generations = group_generations(evidence.mixing)._asdict()
    return replace(plan, **generations, estimates=group_estimates(evidence))


def _for_r(asked: GroupEvidence, clock: Clock) -> GroupPlan:
    policy = asked.require_policy()
    question = asked.question
    most = policy.box[1]
    if question.budget is not None:
        best = questions.for_budget(policy, question.budget, clock)
    elif policy.ratio_to_target(policy.rates(most), policy.r(most), question.target) > REACHED:
        return _finished(_unreachable(asked, clock), Ending.DONE, clock)
    else:
        effort = 1.0 if question.bounded else SETTINGS.frontier_effort
        best = questions.for_target(policy, question.target, clock, effort)
    return _finished(_certified(asked, best), best.ending, clock)


def with_rules(
    asked: GroupEvidence,
    shares: Floats,
    rules: dict[str, Floats],
    outlooks: list[Outlook],
    clock: Clock,
    uniform: Floats | None = None,
) -> GroupPlan:
    """Shares for an estimated aim as a plan, beside the rules and what is expected of each."""
    radii = map(asked.require_policy().r, rules.values())
    rivals = tuple(map(GroupRule, rules, radii, map(Estimates, outlooks)))
    plan = _certified(asked, Shares(shares, rules["uniform"] if uniform is None else uniform, []))
    return _finished(replace(plan, rules=rivals), Ending.DONE, clock)


def _finished(plan: GroupPlan, ending: Ending, clock: Clock) -> GroupPlan:
    ending = Ending.TIME if clock.rang else ending
    said = TIME_LIMIT_NOTE if question_of(plan).aim.estimated else ending.note
    notes = plan.notes + (() if ending == Ending.DONE else (said,))
    seconds = {"read": 0.0, "solve": clock.elapsed()}
    return replace(plan, notes=notes + evidence_of(plan).assumptions, seconds=seconds)


def least_for_budget(
    sizes: FinalSize, aim: Aim, budget: float, clock: Clock
) -> tuple[Floats, dict[str, Floats]]:
    """The shares found for an estimated aim, and those of each rule."""
    rules = _rules(sizes, budget, clock)
    return least_of(sizes, aim, budget, list(rules.values()), clock), rules


def _rules(sizes: FinalSize, budget: float, clock: Clock) -> dict[str, Floats]:
    return by_rules(sizes.mixing.policy, budget, rule_scores(sizes.mixing), clock)


def rule_scores(mixing: Mixing) -> dict[str, Floats | None]:
    ages = youngest(mixing.whole.labels)
    ages = ages[mixing.parts.row] if mixing.parts and ages is not None else ages
    return {"oldest": ages, "most-contacts": mixing.contacts.sum(axis=0)}


def _certified(asked: GroupEvidence, best: Shares) -> GroupPlan:
    policy = asked.require_policy()
    question = asked.question
    rates = policy.rates(best.shares)
    arcs = policy.matrix.among(rates > 0).cyclic
    if question.budget is None and not question.aim.estimated:
        proof = find_witness(arcs, rates / policy.clearance(question.target))
    else:
        r, proof = witnessed(arcs, rates, hurried=False)
        question = replace(question, target=Target(r))
    clearance = policy.clearance(question.target)
    witness.insist(policy.matrix, rates, clearance, proof, "The plan")
    cost = policy.spent(best.shares)
    bound = min(cost, boxes_bound(policy, clearance, best.boxes))
    r_after = min(policy.r(best.shares), question.target.r)
    proofs: dict[str, Any] = {"shares": best.shares, "witness": proof, "boxes": best.boxes}
    return GroupPlan(
        **standing(question, cost, bound, r_after, best.floor),
        groups=asked.groups(best.shares),
        r_before=policy.r_before,
        uniform_cost=policy.spent(best.uniform),
        uniform_r=policy.r(best.uniform),
        warnings=doubts(asked.assumptions) + question.cautions,
        _evidence=replace(
            asked, question=question, doses_given=policy.doses_given(best.shares), **proofs
        ),
    )


def _unreachable(asked: GroupEvidence, clock: Clock) -> GroupPlan:
    policy = asked.require_policy()
    most = policy.box[1]
    lowest = policy.r(most)

    def ratio(situation: Situation) -> float:
        other = replace(cast(Mixing, asked.mixing), situation=situation).policy
        return other.ratio_to_target(other.rates(most), other.r(most), asked.question.target)

    if asked.individual:
        cause = " ".join(asked.individual.notes[1:2])
    else:
        cause = what_to_try(asked.situation, ratio, lowest, clock)
        if capped := [group.id for group in asked.groups(most) if group.coverage < 1]:
            cause = f"Not everyone can be reached in {some(capped)}. {cause}"
    return GroupPlan(
        **out_of_reach(f"the lowest reachable R is {lowest:.6g}", cause, policy.spent(most)),
        groups=asked.groups(most),
        r_before=policy.r_before,
        r_after=lowest,
        warnings=doubts(asked.assumptions),
        _evidence=replace(asked, shares=most, doses_given=policy.doses_given(most)),
    )
