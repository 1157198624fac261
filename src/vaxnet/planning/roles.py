"""A question about people, answered with one coverage for each of their roles."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from vaxnet.certify.reach import held_to_risk
from vaxnet.dynamics.estimates import sampling_for
from vaxnet.errors import bad
from vaxnet.impact.roles import RoleSearch
from vaxnet.io.groups.matrix import MAX_GROUPS
from vaxnet.model.base_plan import outlay, question_of
from vaxnet.model.estimates import Estimates
from vaxnet.model.group_plan import GroupEvidence, GroupPlan
from vaxnet.model.plan import roles_in
from vaxnet.model.policy import Policy
from vaxnet.model.question import Question
from vaxnet.model.scenario import Scenario
from vaxnet.planning.groups import plan_coverage, with_rules
from vaxnet.planning.people import plan_people
from vaxnet.runtime import Resources
from vaxnet.spelling import option


def plan_by_role(
    scenario: Scenario,
    question: Question,
    column: str,
    resources: Resources,
    assumptions: tuple[str, ...] = (),
) -> GroupPlan:
    """One coverage for each value of a column, beside the plan that names people."""
    if question.fractional or question.exact or question.method != "auto":
        raise bad(
            "policy_by",
            f"has a search of its own, for a share of each role. Leave out {option('fractional')}, "
            f"{option('exact')} and {option('method')}.",
        )
    if scenario.varied_menu:
        raise bad(
            "policy_by",
            "gives each role a share of one vaccine, with no stock. Leave out one of it and "
            f"{option('measures')}, or use vaxnet groups on a matrix of the roles.",
        )
    if scenario.situation.calendar.limited:
        raise bad(
            "doses_per_day",
            "says who gets a dose on which day, and a plan by role names nobody. Leave out one of "
            f"the two, or give the mean wait as {option('delay')}.",
        )
    roles = roles_in(scenario.columns, column)
    if len(names := tuple(sorted(set(roles)))) > MAX_GROUPS:
        raise bad(
            "policy_by",
            f"names a column with {len(names):,} values, past the limit of {MAX_GROUPS}. Choose "
            "one with fewer.",
        )
    with resources.clock.share(0.3):
        individual = plan_people(scenario, replace(question, bounded=False), resources)
    asked = GroupEvidence(
        question=replace(question, fractional=True, start=question_of(individual).start),
        reading=scenario.reading,
        situation=scenario.situation,
        individual=individual,
        scenario=scenario.by_lot,
        by=column,
        policy=Policy.by_role(scenario, roles, names, question.aim),
        assumptions=assumptions,
    )
    if question.aim.estimated:
        plan = _for_estimated_aim(asked, resources)
    else:
        plan = plan_coverage(asked, resources.clock)
    plan = replace(plan, warnings=individual.warnings)
    if plan.status == "unreachable":
        return plan
    notes = [
        "R is for the mean over who in each role gets the doses. Any one choice of people may "
        "leave more or less; vaxnet verify gives the R of a list."
    ]
    if not asked.require_policy().high.all():
        notes.append("Coverage is the share of those in a role who can be given a dose.")
    plan = replace(plan, individual_cost=outlay(individual), individual_r=individual.r_after)
    return replace(plan, notes=(*notes, *plan.notes))


@contextmanager
def role_search(
    asked: GroupEvidence, resources: Resources, effort: float = 1.0
) -> Iterator[RoleSearch]:
    policy = asked.require_policy()
    assert asked.scenario is not None
    with sampling_for(asked.scenario, asked.question, resources.executor) as sampler:
        yield RoleSearch(
            asked.scenario, policy, asked.question.aim, sampler, resources.clock, effort
        )


def _for_estimated_aim(asked: GroupEvidence, resources: Resources) -> GroupPlan:
    question = asked.question
    confirmed = None
    with role_search(asked, resources) as search:
        with resources.clock.share(0.75):
            if question.risk is None:
                rules = search.rules(question.budget or 0.0)
                shares = search.best(question.budget or 0.0, rules)
            else:
                shares, confirmed = search.for_risk(question.risk)
                rules = search.rules(search.policy.spent(shares))
        given, without, *others = search.outlooks([shares, 0 * shares, *rules.values()])
    if confirmed:
        given = confirmed.sample.outlook
        without = without if confirmed.step else given
    plan = with_rules(asked, shares, rules, others, resources.clock)
    plan = replace(plan, estimates=Estimates(given, without))
    return held_to_risk(plan, confirmed.limit) if confirmed else plan
