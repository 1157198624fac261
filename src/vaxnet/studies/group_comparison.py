"""A plan for a matrix of groups, beside the usual rules and the user's own."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from vaxnet.certify.tolerances import REACHED
from vaxnet.dynamics.final_size import FinalSize
from vaxnet.impact.groups import in_turn, orders_by
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.aims import counted_aims
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.estimates import Estimates, Outlook
from vaxnet.model.group_plan import GroupEvidence, GroupPlan
from vaxnet.model.schedule import poured
from vaxnet.planning.group_menus import plan_with
from vaxnet.planning.groups import rule_scores
from vaxnet.planning.rollouts import outlook_of, rule_schedules, search_for, shares_of
from vaxnet.runtime import Clock
from vaxnet.solve.groups.local import along
from vaxnet.solve.groups.questions import lowest_r, uniform_for_budget
from vaxnet.studies.comparison import Comparison, RuleResult

_Rule = tuple[Floats, Outlook]  # Its shares, and what is expected of them.


def compare_groups(plan: GroupPlan, own: Mapping[str, Ints], clock: Clock) -> Comparison:
    """Each rule has the plan's budget and calendar, or else goes on until it meets the target."""
    if plan.status == "unreachable":
        return Comparison((), {}, {"auto": plan})
    evidence = evidence_of(plan)
    policy, aim = evidence.require_policy(), evidence.question.aim
    rules, skipped = _rules(evidence, own, clock)

    def measured(cost: float, r: float, outlook: Outlook) -> float:
        return cost if plan.budget is None else outlook[aim.name].mean if aim.estimated else r

    ours = measured(plan.cost, plan.r_after, plan.estimates.given)
    rows = []
    for name, (shares, outlook) in {
        "auto": (evidence.shares, plan.estimates.given),
        **rules,
    }.items():
        cost, r = policy.spent(shares), plan.r_after if name == "auto" else policy.r(shares)
        excess = measured(cost, r, outlook) - ours
        noise = (excess, 0.0, abs(excess) <= 1e-6 * ours)
        rows.append(
            RuleResult(name, round(policy.doses_given(shares)), cost, r, Estimates(outlook), *noise)
        )
    for k, use in enumerate(plan.measures if len(plan.measures) > 1 else ()):
        alone, name = (
            plan_with(replace(evidence, schedule=None, boxes=[]), k, clock),
            f"only {use.name}",
        )
        if alone.status == "unreachable":
            skipped[name] = "it does not reach the target"
            continue
        excess = measured(alone.cost, alone.r_after, alone.estimates.given) - ours
        spend = (round(evidence_of(alone).doses_given), alone.cost, alone.r_after)
        rows.append(
            RuleResult(
                name,
                *spend,
                Estimates(alone.estimates.given),
                excess,
                0.0,
                abs(excess) <= 1e-6 * ours,
            )
        )
    return Comparison(tuple(rows), skipped, {"auto": plan})


def _rules(
    evidence: GroupEvidence, own: Mapping[str, Ints], clock: Clock
) -> tuple[dict[str, _Rule], dict[str, str]]:
    policy, question = evidence.require_policy(), evidence.question
    assert evidence.mixing is not None
    paths: dict[str, Callable[[float], Floats]] = {}
    if question.aim.estimated and question.budget is not None:
        paths["lowest-r"] = lambda budget: lowest_r(policy, budget, clock)
    if evidence.schedule is not None and question.aim in counted_aims():
        search = search_for(evidence, question.aim, question.budget or 0.0, clock)
        for_r = policy.by_group(policy.doses(paths["lowest-r"](question.budget or 0.0)))
        schedules = rule_schedules(search, own) | {"lowest-r": search.by_coverage(for_r)}
        return {
            name: (shares_of(policy, each), outlook_of(evidence, each))
            for name, each in schedules.items()
        }, {}
    orders = {**orders_by(policy, rule_scores(evidence.mixing)), **own}
    ranked = {name: partial(in_turn, policy, order) for name, order in orders.items()}
    rules, skipped = {}, {}
    for name, path in (ranked | {"uniform": partial(uniform_for_budget, policy)} | paths).items():
        if (budget := question.budget) is None and (budget := _enough(evidence, path)) is None:
            skipped[name] = "its whole list misses the target"
        else:
            rules[name] = (shares := path(budget), _outlook(evidence, shares, orders.get(name)))
    return rules, skipped


def _enough(evidence: GroupEvidence, path: Callable[[float], Floats]) -> float | None:
    """The least budget with which a rule meets the target."""
    policy, question = evidence.require_policy(), evidence.question
    most, sizes = policy.spent(policy.box[1]), FinalSize.of(evidence)

    def meets(part: Floats) -> bool:
        shares = path(float(part[0]) * most)
        if sizes and question.risk is not None:
            return sizes.risk(shares).mean <= question.risk
        return (
            policy.ratio_to_target(policy.rates(shares), policy.r(shares), question.target)
            <= REACHED
        )

    return (
        most * float(along(meets, np.ones(1), np.zeros(1), 1e-8)[0]) if meets(np.ones(1)) else None
    )


def _outlook(evidence: GroupEvidence, shares: Floats, order: Ints | None) -> Outlook:
    """On a calendar the groups are dosed in the rule's `order`, or else all at an even pace."""
    if evidence.schedule is None:
        return sizes.outlook(shares) if (sizes := FinalSize.of(evidence)) else {}
    policy = evidence.require_policy()
    doses = policy.by_group(policy.doses(shares))
    batches = doses[None] if order is None else np.diag(doses)[order]
    return outlook_of(evidence, poured(batches, evidence.situation.calendar.doses_per_day))
