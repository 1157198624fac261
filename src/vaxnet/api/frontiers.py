"""`frontier`: what each step down in R, in infections or in harm costs."""

from dataclasses import replace
from typing import Any

from vaxnet import defaults
from vaxnet.errors import Doubt, InputError, bad, one_of, whole
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.intake.questions import FirstCases, people_question
from vaxnet.intake.units import refuse_units, scenario_for
from vaxnet.model.aims import AIMS
from vaxnet.model.base_plan import question_of
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.network import Column
from vaxnet.model.question import Target
from vaxnet.planning.people import by_means_of
from vaxnet.runtime import Clock, Progress, Resources, using_threads
from vaxnet.spelling import option
from vaxnet.studies.frontier import Frontier, people_frontier

_MAX_POINTS = 10_000


def frontier(
    problem: Problem | GroupPlan,
    *,
    points: int = defaults.POINTS,
    fractional: bool = False,
    time_limit: float | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
    minimize: str = defaults.AIM,
    budget: float | None = None,
    initial: float | None = None,
    first_cases: FirstCases = None,
    seed: int = defaults.SEED,
    outbreak_size: int | None = None,
    by: Column | None = None,
    cut: float | str | None = None,
    costs: Any = None,
) -> Frontier:
    """The least cost found, and its bound, at evenly spaced values of R.

    For infections, harm or risk the points are instead at budgets, which on a network lie closer
    together where doses are scarce.

    Parameters:
        problem: A `Problem`, or a `GroupPlan` for its groups and its aim.
        points: How many to solve for.
        budget: For those aims, the largest to try. By default it buys every dose.
        fractional, minimize, initial, first_cases, seed, outbreak_size, time_limit: As in `plan`.
        threads, executor, progress: As in `simulate`.
        by, cut, costs: As in `restrict`, to ask about restrictions in place of doses.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> [point.cost for point in vaxnet.frontier(problem, points=3).points]
        [0.0, 2.0, 5.0]
    """
    arguments = locals()
    resources = Resources(Clock(time_limit), executor, progress)
    if (points := whole(points, "points", 2)) > _MAX_POINTS:
        raise bad("points", f"must be from 2 to {_MAX_POINTS:,}, not {points:,}.")
    Target.of(None, None, budget)
    aim = AIMS[one_of(AIMS, minimize, "minimize")]
    if isinstance(problem, GroupPlan) and not aim.estimated:
        aim = question_of(problem).aim
    if budget is not None and not aim.estimated:
        raise bad(
            "budget",
            "has no place in a frontier of R, which covers every budget. Leave it out, or give "
            f"{option('minimize', 'infections')}.",
        )
    with using_threads(threads):
        if isinstance(problem, GroupPlan):
            from vaxnet.studies.group_frontier import group_frontier

            refuse_units(arguments)
            if fractional or (first_cases, initial, outbreak_size) != (None, None, None):
                raise InputError(
                    "A frontier for groups is of coverages, in the outbreak that their plan is "
                    f"for. Leave out {option('fractional')}, {option('outbreak_size')} and the "
                    "first cases."
                )
            return group_frontier(problem, aim, budget, points, resources)
        scenario = scenario_for(scenario_of(problem), arguments)
        if budget is None:
            budget = scenario.spent(scenario.everything)
        question = people_question(scenario, arguments | {"budget": budget})
        question = by_means_of(scenario, question, "auto", fractional=fractional)
        if scenario.situation.on_calendar and not aim.estimated:
            idle = Doubt(
                "R is that once all doses work, so the calendar had no bearing on this. To use it, "
                f"give {option('minimize', 'infections')}."
            )
            question = replace(question, cautions=(*question.cautions, idle))
        return people_frontier(scenario, question, points, resources)
