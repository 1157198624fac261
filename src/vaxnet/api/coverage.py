"""Questions about coverage by group, for a matrix of groups or for people's roles."""

import math
from dataclasses import replace

import numpy as np

from vaxnet.certify import witness
from vaxnet.certify.groups import coverages, ratio_to
from vaxnet.certify.kinds.box import boxes_bound
from vaxnet.certify.tolerances import OPTIMAL_GAP, REACHED
from vaxnet.certify.verify import relative_gap
from vaxnet.dynamics.final_size import FinalSize
from vaxnet.errors import Doubt, InputError, some
from vaxnet.impact.groups import by_rules, least_of
from vaxnet.io.groups.ages import youngest
from vaxnet.io.groups.matrix import MAX_GROUPS
from vaxnet.linalg.kernel import Floats
from vaxnet.model.aims import AIMS
from vaxnet.model.estimates import Estimates
from vaxnet.model.group_plan import Group, GroupEvidence, GroupPlan, GroupRule
from vaxnet.model.mixing import Mixing
from vaxnet.model.network import graph_of
from vaxnet.model.plan import Plan, roles_in
from vaxnet.model.policy import Policy
from vaxnet.model.question import Target
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock
from vaxnet.solve.groups import questions
from vaxnet.solve.outcome import Ending
from vaxnet.solve.partial.relaxation import find_witness
from vaxnet.solve.questions.budget import witnessed
from vaxnet.spelling import option


def by_role(
    scenario: Scenario,
    individual: Plan,
    column: str,
    target: Target,
    said: tuple[str, ...],
    clock: Clock,
) -> GroupPlan:
    """`individual` is the plan for the same question that names people."""
    roles = roles_in(scenario.columns, column)
    if len(names := tuple(sorted(set(roles)))) > MAX_GROUPS:
        raise InputError(
            f"The column for {option('policy_by')} has {len(names):,} values, past the limit of "
            f"{MAX_GROUPS}. Choose one with fewer."
        )
    policy = Policy.by_role(scenario, roles, names)
    asked = GroupEvidence(
        individual,
        column,
        graph_of(scenario.network).reading,
        target,
        policy.box[0],
        None,
        [],
        policy,
        assumptions=said,
    )
    found = answered(asked, policy.by_group(np.ones(len(roles))), individual.budget, "r", clock)
    if found.status == "unreachable":
        return replace(found, warnings=scenario.warnings)
    mean = (
        "R is for the mean over who in each role gets the doses. Any one choice of people may "
        "leave more or less; vaxnet verify gives the R of a list."
    )
    notes = [mean]
    if not scenario.situation.helped.all():
        notes.append("Coverage is the share of those in a role who can be given a dose.")
    return replace(
        found,
        individual_cost=individual.cost,
        individual_r=individual.r_after,
        notes=(*notes, *found.notes),
        warnings=scenario.warnings,
    )


def answered(
    asked: GroupEvidence, heads: Floats, budget: float | None, aim: str, clock: Clock
) -> GroupPlan:
    """The plan for `asked`, which has no shares yet. `heads` are the people in each group."""
    policy, target, rules = asked.policy, asked.target, dict[str, Floats]()
    assert policy is not None
    sizes = final_size_of(asked)
    if budget is None and ratio_to(policy, policy.box[1], target) > REACHED:
        return _unreachable(asked, policy, heads, clock)
    if budget is None:
        found = questions.for_target(policy, target, clock)
        rates, clearance = policy.rates(found.shares), policy.clearance(target)
        proof = find_witness(policy.matrix.among(rates > 0).cyclic, rates / clearance)
    else:
        if sizes is None or aim == "r":
            found = questions.for_budget(policy, budget, clock)
        else:
            rules = by_rules(sizes, budget, youngest(sizes.mixing.labels), clock)
            found = questions.Shares(
                least_of(sizes, AIMS[aim], budget, list(rules.values()), clock),
                rules["uniform"],
                [],
            )
        rates = policy.rates(found.shares)
        r, proof = witnessed(policy.matrix.among(rates > 0).cyclic, rates, hurried=False)
        target = Target(r)
    evidence = replace(asked, target=target, shares=found.shares, witness=proof, boxes=found.boxes)
    plan = replace(
        _certified(evidence, policy, heads, budget, found.floor),
        uniform_cost=policy.spent(found.uniform),
        uniform_r=policy.r(found.uniform),
    )
    if aim != "r":
        plan = replace(plan, status="feasible", gap=math.nan, r_lower_bound=None, minimize=aim)
    if sizes is not None:
        plan = _with_sizes(plan, sizes, found.shares, rules)
    ending = Ending.TIME if clock.rang else found.ending
    notes = () if ending == Ending.DONE else (f"The search {ending} before it closed the gap.",)
    return replace(
        plan, notes=notes + asked.assumptions, seconds={"read": 0.0, "solve": clock.elapsed()}
    )


def final_size_of(evidence: GroupEvidence) -> FinalSize | None:
    """None on a network, and under SIS."""
    model = evidence.model
    if isinstance(model, Mixing) and model.situation.disease.caught_once:
        return FinalSize(model, evidence.initial)
    return None


def _groups(policy: Policy, shares: Floats, heads: Floats) -> tuple[Group, ...]:
    covered, doses = coverages(policy, shares)
    return tuple(map(Group, policy.names, heads.tolist(), covered.tolist(), doses.tolist()))


def _certified(
    evidence: GroupEvidence, policy: Policy, heads: Floats, budget: float | None, floor: float
) -> GroupPlan:
    shares, clearance = evidence.shares, policy.clearance(evidence.target)
    assert evidence.witness is not None
    witness.insist(policy.matrix, policy.rates(shares), clearance, evidence.witness, "The plan")
    cost, r_after = policy.spent(shares), min(policy.r(shares), evidence.target.r)
    bound = min(cost, boxes_bound(policy, clearance, evidence.boxes))
    gap = relative_gap(cost, bound) if budget is None else relative_gap(r_after, floor)
    return GroupPlan(
        _groups(policy, shares, heads),
        "optimal" if gap <= OPTIMAL_GAP else "feasible",
        cost,
        bound,
        gap,
        policy.r(0 * shares),
        r_after,
        evidence,
        budget,
        None if budget is None else floor,
    )


def _unreachable(asked: GroupEvidence, policy: Policy, heads: Floats, clock: Clock) -> GroupPlan:
    least, most = policy.box
    notes = [
        "The target is unreachable: with the highest coverage in every group, the lowest "
        f"reachable R is {policy.r(most):.6g}."
    ]
    if capped := [group.id for group in _groups(policy, most, heads) if group.coverage < 1]:
        notes.append(f"Not everyone can be reached in {some(capped)}.")
    notes.append("It would take a stronger vaccine, a higher uptake, or a higher target.")
    figures = (math.inf, math.inf, math.inf, policy.r(least), policy.r(most))
    return GroupPlan(
        _groups(policy, least, heads),
        "unreachable",
        *figures,
        asked,
        notes=(*notes, *asked.assumptions),
        seconds={"read": 0.0, "solve": clock.elapsed()},
    )


def _with_sizes(
    plan: GroupPlan, sizes: FinalSize, shares: Floats, rules: dict[str, Floats]
) -> GroupPlan:
    policy, own, warnings = sizes.mixing.policy, sizes.mixing.values, []
    if plan.minimize == "harm" and not (np.ptp(own["severity"]) or own["efficacy_severity"].any()):
        warnings.append(
            Doubt(
                "Every group has the same severity, so the least harm is just the fewest "
                "infections. Give the sizes a column called severity."
            )
        )
    rivals = tuple(
        GroupRule(name, policy.r(each), Estimates(sizes.outlook(each)))
        for name, each in rules.items()
    )
    return replace(plan, rules=rivals, warnings=tuple(warnings), estimates=sizes.estimates(shares))
