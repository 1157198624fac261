"""`plan`: whom to vaccinate."""

from dataclasses import replace
from typing import Any, overload

from vaxnet import defaults
from vaxnet.api.findings import with_findings
from vaxnet.intake.doses import offer_in
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.intake.questions import FirstCases, people_question
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.calendar import Doses, dose_in
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.network import Column
from vaxnet.model.plan import Plan
from vaxnet.model.question import Question
from vaxnet.planning.people import by_means_of, exposure_warnings, plan_people
from vaxnet.runtime import Clock, Progress, Resources, using_threads


@overload
def plan(
    problem: Problem, *, target_r: float | None = ..., decay: float | None = ...,
    budget: float | None = ..., fractional: bool = ..., method: str = ...,
    time_limit: float | None = ..., threads: int | None = ..., minimize: str = ...,
    initial: float | None = ..., first_cases: FirstCases = ..., seed: int = ...,
    executor: Any = ..., progress: Progress | None = ..., backtest: bool = ..., exact: bool = ...,
    target_risk: float | None = ..., outbreak_size: int | None = ...,
    policy_by: None = ...,
) -> Plan: ...  # fmt: skip
@overload
def plan(
    problem: Problem, *, target_r: float | None = ..., decay: float | None = ...,
    budget: float | None = ..., fractional: bool = ..., method: str = ...,
    time_limit: float | None = ..., threads: int | None = ..., minimize: str = ...,
    initial: float | None = ..., first_cases: FirstCases = ..., seed: int = ...,
    executor: Any = ..., progress: Progress | None = ..., backtest: bool = ..., exact: bool = ...,
    target_risk: float | None = ..., outbreak_size: int | None = ...,
    policy_by: Column,
) -> GroupPlan: ...  # fmt: skip
def plan(
    problem: Problem,
    *,
    target_r: float | None = None,
    decay: float | None = None,
    budget: float | None = None,
    fractional: bool = False,
    method: str = defaults.METHOD,
    time_limit: float | None = None,
    threads: int | None = None,
    minimize: str = defaults.AIM,
    initial: float | None = None,
    first_cases: FirstCases = None,
    seed: int = defaults.SEED,
    executor: Any = None,
    progress: Progress | None = None,
    backtest: bool = False,
    exact: bool = False,
    target_risk: float | None = None,
    outbreak_size: int | None = None,
    policy_by: Column | None = None,
) -> Plan | GroupPlan:
    """The cheapest plan that meets a target (R = 1 by default), or the best that a budget buys.

    A target that cannot be met gives a plan whose status is "unreachable", with the best doses
    that there are.

    Parameters:
        problem: The contacts with their disease, from `Problem`.
        target_r: The R to reach.
        decay: Instead, under SIS: the rate at which infection must die out.
        target_risk: Instead, under SIR and SEIR: the highest chance of a large outbreak to allow.
        budget: Instead: the most that may be spent.
        minimize: What a budget lowers: "r" or, under SIR and SEIR, "infections", "harm" or
            "risk".
        initial, first_cases, seed: For those aims, how outbreaks begin, as in `simulate`. A risk is
            that of one introduction, unless there are `first_cases`.
        outbreak_size: Under SIR and SEIR, the further cases of a large outbreak. Default 10.
        fractional: Allow partial doses.
        method: "auto", "greedy", "reverse-greedy", "degree" or "eigenvector". For infections or
            harm also "most-at-risk", "ring", "random" or "lowest-r".
        exact: Search on until whole doses are proved optimal, or until `time_limit`. The cost and
            the bound are logged as they close, to the logger "vaxnet".
        policy_by: A column of the people table. The result is then a `GroupPlan`, with one coverage
            for each of its values.
        backtest: For a timed log, add a note on what a plan made in the same way on the earlier
            records achieved on the later ones.
        time_limit: In seconds. The best plan so far is then returned, with its proofs.
        threads, executor, progress: As in `simulate`. The last two serve estimated aims, and
            the corners of ranges.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> plan = vaxnet.plan(problem)
        >>> sorted(plan.vaccinated), plan.status
        ([1, 3], 'optimal')
    """
    arguments = locals()
    scenario = scenario_of(problem)
    clock = Clock(time_limit)
    question = people_question(scenario, arguments)
    question = by_means_of(scenario, question, method, fractional=fractional, exact=exact)
    resources = Resources(clock, executor, progress)
    by = None if policy_by is None else str(policy_by)
    with using_threads(threads):
        with clock.share(0.5 if scenario.situation.corners or scenario.closures else 1):
            chosen, doses = _planned(problem, question, by, resources)
        scenario = offer_in(scenario, chosen) if by is None else scenario.by_lot
        chosen = with_findings(
            scenario, question, chosen, doses, resources, backtest=backtest, by=by
        )
        warnings = exposure_warnings(scenario, dose_in(doses), chosen.r_after, clock)
    return replace(chosen, warnings=chosen.warnings + warnings)


def _planned(
    problem: Problem, question: Question, by: str | None, resources: Resources
) -> tuple[Plan | GroupPlan, Doses]:
    """With each person's dose, or their chance of one."""
    scenario = scenario_of(problem)
    if by is None:
        named = plan_people(scenario, question, resources)
        if scenario.timeline:
            from vaxnet.planning.waiting import in_time_for_all

            named = in_time_for_all(offer_in(scenario, named), named)
        return named, evidence_of(named).doses
    from vaxnet.planning.roles import plan_by_role

    assumptions = problem.network.notes + problem.notes
    shared = plan_by_role(scenario, question, by, resources, assumptions)
    return shared, evidence_of(shared).dose
