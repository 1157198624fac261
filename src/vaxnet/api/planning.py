"""`plan`: whom to vaccinate."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any, overload

from vaxnet.api.questions import aiming, checked, misfits
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.network import Column, graph_of
from vaxnet.model.plan import Plan
from vaxnet.model.question import Question, Target
from vaxnet.model.scenario import Scenario
from vaxnet.planning.groups import plan_by_role
from vaxnet.runtime import Clock, Progress, using_threads
from vaxnet.solve.questions.planner import make_plan


@overload
def plan(problem: Problem, *, policy_by: Column, **options: Any) -> GroupPlan: ...
@overload
def plan(problem: Problem, *, policy_by: None = None, **options: Any) -> Plan: ...
def plan(  # type: ignore[misc]
    problem: Problem,
    *,
    target_r: float | None = None,
    decay: float | None = None,
    budget: float | None = None,
    fractional: bool = False,
    method: str = "auto",
    time_limit: float | None = None,
    threads: int | None = None,
    minimize: str = "r",
    initial: float | None = None,
    first_cases: Iterable[Hashable] | Hashable | None = None,
    seed: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
    backtest: bool = False,
    exact: bool = False,
    policy_by: Column | None = None,
) -> Plan | GroupPlan:
    """The cheapest plan that meets a target (R = 1 by default), or the best that a budget buys.

    A target that cannot be met gives a plan whose status is "unreachable".

    Parameters:
        problem: The contacts with their disease, from `Problem`.
        target_r: The R to reach.
        decay: Instead, under SIS: the rate at which infection must die out.
        budget: Instead: the most that may be spent.
        minimize: What a budget lowers: "r" or, under SIR and SEIR, "infections" or "harm".
        initial, first_cases, seed: For those two aims, how outbreaks begin, as in `simulate`.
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
        threads, executor, progress: As in `simulate`. The last two serve infections and harm.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> plan = vaxnet.plan(problem)
        >>> sorted(plan.vaccinated), plan.status
        ([1, 3], 'optimal')
    """
    scenario, clock = scenario_of(problem), Clock(time_limit)
    question = Question(Target.of(target_r, decay, budget), budget, fractional, method, exact=exact)
    question = checked(scenario, question, minimize, initial, first_cases, seed)
    with using_threads(threads):
        if policy_by is not None:
            return plan_by_role(
                scenario, question, str(policy_by), problem.network.notes + problem.notes, clock
            )
        found = answer(scenario, question, clock, executor, progress)
        if backtest and graph_of(problem.network).log and found.dose.any():
            from vaxnet.api.backtesting import brief_backtest

            found = replace(found, notes=(*found.notes, brief_backtest(scenario, question, clock)))
    return replace(
        found, warnings=found.warnings + misfits(scenario, question, initial, first_cases)
    )


def answer(
    scenario: Scenario,
    question: Question,
    clock: Clock,
    executor: Any = None,
    progress: Progress | None = None,
) -> Plan:
    if question.aim.name == "r":
        return make_plan(scenario, question, clock)
    with aiming(scenario, question, clock, executor) as planner:
        return planner.plan(progress)
