"""A plan for a matrix of groups, which on a calendar has a schedule."""

from collections.abc import Mapping
from dataclasses import replace
from typing import cast

import numpy as np

from vaxnet.dynamics.equations import Epidemic
from vaxnet.dynamics.final_size import FinalSize
from vaxnet.errors import bad, quoted
from vaxnet.impact.groups import means_of, orders_by
from vaxnet.impact.phases import rule_phases
from vaxnet.impact.rollout import RolloutSearch
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.aims import INFECTIONS, RISK, Aim, counted_aims
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.estimates import Outlook
from vaxnet.model.group_plan import GroupEvidence, GroupPlan
from vaxnet.model.policy import Policy
from vaxnet.planning.groups import plan_coverage, rule_scores, with_estimates, with_rules
from vaxnet.runtime import Clock
from vaxnet.solve.groups.local import afforded
from vaxnet.solve.groups.questions import lowest_r, uniform_for_budget


def plan_groups(asked: GroupEvidence, clock: Clock) -> GroupPlan:
    """For R or a risk the coverage comes first, and the schedule only puts its doses in order."""
    if not asked.situation.on_calendar:
        return plan_coverage(asked, clock)
    policy, question = asked.require_policy(), asked.question
    require_even(policy)
    if question.aim not in counted_aims():
        with clock.share(0.6):
            plan = plan_coverage(asked, clock)
        room = np.array([group.doses for group in plan.groups])
        search = RolloutSearch(Epidemic.of(asked), INFECTIONS, room, None, clock)
        schedule = search.best(rule_schedules(search).values())
        evidence = replace(evidence_of(plan), schedule=schedule)
        return with_estimates(replace(plan, rules=(), _evidence=evidence))
    budget = question.budget or 0.0
    schedule, rules = best_schedule(asked, question.aim, budget, clock)
    plan = with_rules(
        replace(asked, schedule=schedule),
        afforded(policy, budget, policy.box[0], shares_of(policy, schedule)),
        {name: shares_of(policy, rule) for name, rule in rules.items()},
        [outlook_of(asked, rule) for rule in rules.values()],
        clock,
        uniform_for_budget(policy, budget),
    )
    return with_estimates(plan)


def best_schedule(
    asked: GroupEvidence, aim: Aim, budget: float, clock: Clock, effort: float = 1.0
) -> tuple[Floats, dict[str, Floats]]:
    """With that of each rule."""
    policy = asked.require_policy()
    search = search_for(asked, aim, budget, clock, effort)
    rules = rule_schedules(search)
    with clock.share(0.2):
        for_r = lowest_r(policy, budget, clock)
    rules["lowest-r"] = search.by_coverage(policy.by_group(policy.doses(for_r)))
    return search.best(rules.values()), rules


def search_for(
    asked: GroupEvidence, aim: Aim, budget: float, clock: Clock, effort: float = 1.0
) -> RolloutSearch:
    policy = asked.require_policy()
    room = policy.by_group(policy.doses(policy.box[1]))
    search = RolloutSearch(Epidemic.of(asked), aim, room, budget, clock, effort)
    plenty = budget >= policy.spent(policy.box[1]) and search.supply >= room.sum() * (1 - 1e-12)
    return replace(search, budget=None) if plenty else search


def rule_schedules(
    search: RolloutSearch, own: Mapping[str, Ints] | None = None
) -> dict[str, Floats]:
    mixing = search.epidemic.mixing
    policy, scores = mixing.policy, rule_scores(mixing)
    severity = mixing.situation.population.severity
    orders = orders_by(policy, scores | {"most-at-risk": severity if np.ptp(severity) else None})
    if np.array_equal(orders.get("oldest", ()), orders.get("most-at-risk", ())):
        orders.pop("most-at-risk", None)
    ages = None if scores["oldest"] is None else means_of(policy, scores["oldest"])
    phases = rule_phases({**orders, **(own or {})}, ages, len(policy.names))
    return {name: search.by_rule(each) for name, each in phases.items()}


def shares_of(policy: Policy, schedule: Floats) -> Floats:
    least, most = policy.box
    start = means_of(policy, policy.low)
    shares = start + schedule.sum(axis=0) / policy.by_group(policy.size)
    return np.where(shares > most - 1e-13, most, np.maximum(shares, least))


def outlook_of(asked: GroupEvidence, schedule: Floats) -> Outlook:
    risk = cast(FinalSize, FinalSize.of(asked)).risk(shares_of(asked.require_policy(), schedule))
    return {**Epidemic.of(asked).outlook(schedule), RISK.name: risk}


def require_even(policy: Policy) -> None:
    """A group's doses are spread evenly over its rows, which must then start and end together."""
    for name, values in (
        ("coverage", policy.low),
        ("max_coverage", policy.high),
        ("cost", policy.cost),
    ):
        differs = ~np.isclose(values, means_of(policy, values)[policy.group], rtol=1e-9, atol=0)
        if differs.any():
            raise bad(
                "policy_by",
                f"puts rows together in {quoted(policy.names[policy.group[differs.argmax()]])} "
                f"that differ in their {name}, which a roll-out cannot follow. Give them one "
                "value, or leave it out.",
            )
