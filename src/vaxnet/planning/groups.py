"""Questions about coverage by group, for a matrix of groups or for people's roles."""

from dataclasses import replace
from typing import Any, cast

from vaxnet.certify import witness
from vaxnet.certify.kinds.box import boxes_bound
from vaxnet.certify.plans import standing
from vaxnet.certify.reach import out_of_reach, what_to_try
from vaxnet.certify.tolerances import REACHED
from vaxnet.dynamics.branching import group_generations
from vaxnet.dynamics.final_size import FinalSize
from vaxnet.errors import bad, doubts, some
from vaxnet.impact.groups import by_rules, least_of
from vaxnet.io.groups.ages import youngest
from vaxnet.io.groups.matrix import MAX_GROUPS
from vaxnet.linalg.kernel import Floats
from vaxnet.model.aims import Aim
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.estimates import Estimates
from vaxnet.model.group_plan import GroupEvidence, GroupPlan, GroupRule
from vaxnet.model.mixing import Mixing
from vaxnet.model.plan import roles_in
from vaxnet.model.policy import Policy
from vaxnet.model.question import Question, Target
from vaxnet.model.scenario import Scenario
from vaxnet.model.situation import Situation
from vaxnet.runtime import Clock
from vaxnet.solve.groups import questions
from vaxnet.solve.groups.questions import Shares
from vaxnet.solve.outcome import Ending
from vaxnet.solve.partial.relaxation import find_witness
from vaxnet.solve.questions.budget import witnessed
from vaxnet.solve.questions.entry import make_plan
from vaxnet.spelling import option


def plan_by_role(
    scenario: Scenario, question: Question, column: str, assumptions: tuple[str, ...], clock: Clock
) -> GroupPlan:
    """One coverage for each value of a column, beside the plan that names people."""
    if question.fractional or question.exact or question.method != "auto" or question.aim.estimated:
        raise bad(
            "policy_by",
            "seeks a share of each role for a target or the lowest R. Leave out "
            f"{option('fractional')}, {option('exact')}, {option('method')} and "
            f"{option('minimize')}.",
        )
    roles = roles_in(scenario.columns, column)
    if len(names := tuple(sorted(set(roles)))) > MAX_GROUPS:
        raise bad(
            "policy_by",
            f"names a column with {len(names):,} values, past the limit of {MAX_GROUPS}. Choose "
            "one with fewer.",
        )
    with clock.share(0.3):
        individual = make_plan(scenario, replace(question, bounded=False), clock)
    asked = GroupEvidence(
        question=replace(question, fractional=True, start=None),
        reading=scenario.reading,
        situation=scenario.situation,
        individual=individual,
        by=column,
        policy=Policy.by_role(scenario, roles, names),
        assumptions=assumptions,
    )
    plan = replace(plan_groups(asked, clock), warnings=individual.warnings)
    if plan.status == "unreachable":
        return plan
    notes = [
        "R is for the mean over who in each role gets the doses. Any one choice of people may "
        "leave more or less; vaxnet verify gives the R of a list."
    ]
    if not scenario.situation.helped.all():
        notes.append("Coverage is the share of those in a role who can be given a dose.")
    plan = replace(plan, individual_cost=individual.cost, individual_r=individual.r_after)
    return replace(plan, notes=(*notes, *plan.notes))


def plan_groups(asked: GroupEvidence, clock: Clock) -> GroupPlan:
    """The plan for `asked`, which has no shares yet."""
    policy = asked.require_policy()
    question = asked.question
    sizes = FinalSize.of(asked)
    rules: dict[str, Floats] = {}
    if question.budget is None:
        most = policy.box[1]
        if policy.ratio_to_target(policy.rates(most), policy.r(most), question.target) > REACHED:
            return _with_estimates(_unreachable(asked, clock), sizes, {}, clock)
        best = questions.for_target(policy, question.target, clock)
    elif sizes and question.aim.estimated:
        best, rules = least_for_budget(sizes, question.aim, question.budget, clock)
    else:
        best = questions.for_budget(policy, question.budget, clock)
    ending = Ending.TIME if clock.rang else best.ending
    plan = replace(_certified(asked, best), notes=() if ending == Ending.DONE else (ending.note,))
    return _with_estimates(plan, sizes, rules, clock)


def _with_estimates(
    plan: GroupPlan, sizes: FinalSize | None, rules: dict[str, Floats], clock: Clock
) -> GroupPlan:
    evidence = evidence_of(plan)
    if sizes:
        rivals = (
            GroupRule(name, sizes.mixing.policy.r(shares), Estimates(sizes.outlook(shares)))
            for name, shares in rules.items()
        )
        generations = group_generations(sizes.mixing)._asdict()
        estimates = sizes.estimates(evidence.shares)
        plan = replace(plan, **generations, rules=tuple(rivals), estimates=estimates)
    seconds = {"read": 0.0, "solve": clock.elapsed()}
    return replace(plan, notes=plan.notes + evidence.assumptions, seconds=seconds)


def least_for_budget(
    sizes: FinalSize, aim: Aim, budget: float, clock: Clock
) -> tuple[Shares, dict[str, Floats]]:
    """The shares found for an estimated aim, and those of each rule."""
    rules = by_rules(sizes, budget, youngest(sizes.mixing.labels), clock)
    shares = least_of(sizes, aim, budget, list(rules.values()), clock)
    return Shares(shares, rules["uniform"], []), rules


def _certified(asked: GroupEvidence, best: Shares) -> GroupPlan:
    policy = asked.require_policy()
    question = asked.question
    rates = policy.rates(best.shares)
    arcs = policy.matrix.among(rates > 0).cyclic
    if question.budget is None:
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
