"""`frontier`: what each step down in R, in infections or in harm costs."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet.api.questions import aiming, checked, misfits
from vaxnet.certify.bounds import cost_unit
from vaxnet.cluster.tasks import run_tasks, worker_count
from vaxnet.errors import InputError, one_of, whole
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.linalg.kernel import Floats
from vaxnet.model.aims import AIMS
from vaxnet.model.estimates import Estimated, Estimates
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.question import Question, Target
from vaxnet.model.results import as_row
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock, Progress, Stop, using_threads
from vaxnet.solve.questions.frontier import Chain, solve_chain
from vaxnet.solve.questions.span import Span
from vaxnet.solve.settings import SETTINGS
from vaxnet.spelling import option

TIME_NOTE = "The time limit was reached; more time may lower the costs and raise the bounds."
_MAX_POINTS = 10_000
_THREADED_WORK = 150_000  # Below this, threads only queue for the interpreter.


@dataclass(frozen=True)
class FrontierPoint:
    """A plan of this cost is proved to reach `r`, and none below `lower_bound` can."""

    r: float
    cost: float
    lower_bound: float


@dataclass(frozen=True)
class ImpactPoint(Estimated):
    """The best doses found for one budget, the R that they leave, and their estimated effect."""

    cost: float
    vaccinated: int
    r: float
    estimates: Estimates


@dataclass(frozen=True)
class Frontier:
    """From no vaccination down to the lowest reachable R, as `FrontierPoint`s.

    For another aim to `minimize` they are `ImpactPoint`s, from no budget up to the largest.
    """

    points: tuple[Any, ...]
    fractional: bool
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    minimize: str = "r"

    def summary(self) -> dict[str, Any]:
        """What the command prints as JSON."""
        return {
            "points": list(map(as_row, self.points)),
            "fractional": self.fractional,
            "minimize": self.minimize,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def to_polars(self) -> pl.DataFrame:
        return pl.DataFrame(list(map(as_row, self.points)))


def frontier(
    problem: Problem | GroupPlan,
    *,
    points: int = 20,
    fractional: bool = False,
    time_limit: float | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
    minimize: str = "r",
    budget: float | None = None,
    initial: float | None = None,
    first_cases: Iterable[Hashable] | Hashable | None = None,
    seed: int = 0,
) -> Frontier:
    """The least cost found, and its bound, at evenly spaced values of R.

    For infections or harm the points are instead at budgets, which on a network lie closer together
    where doses are scarce.

    Parameters:
        problem: A `Problem`, or a `GroupPlan` for its groups and its aim.
        points: How many to solve for.
        budget: For infections or harm, the largest to try. By default it buys every dose.
        fractional, minimize, initial, first_cases, seed, time_limit: As in `plan`.
        threads, executor, progress: As in `simulate`.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> [point.cost for point in vaxnet.frontier(problem, points=3).points]
        [0.0, 2.0, 5.0]
    """
    clock = Clock(time_limit)
    if (points := whole(points, "points", 2)) > _MAX_POINTS:
        raise InputError(
            f"A frontier needs from 2 to {_MAX_POINTS:,} points ({option('points')}), not {points}."
        )
    Target.of(None, None, budget)
    aim = one_of(AIMS, minimize, "minimize")
    if isinstance(problem, GroupPlan) and aim == "r":
        aim = problem.minimize
    if aim == "r" and budget is not None:
        raise InputError(
            f"A frontier of R covers every budget. Leave out {option('budget')}, or give "
            f"{option('minimize')} infections."
        )
    if isinstance(problem, GroupPlan):
        from vaxnet.api.group_frontiers import group_frontier

        if fractional or first_cases is not None or initial is not None:
            raise InputError(
                "A frontier for groups is of coverages, in the outbreak that their plan is for. "
                f"Leave out {option('fractional')} and the first cases."
            )
        with using_threads(threads):
            return group_frontier(problem, aim, budget, points, clock, progress)
    scenario = scenario_of(problem)
    eligible = scenario.situation.population.eligible
    top = math.fsum(scenario.cost[eligible]) if budget is None else budget
    question = Question(Target(), top, fractional)
    with using_threads(threads):
        question = checked(scenario, question, minimize, initial, first_cases, seed)
        if question.aim.estimated:
            found = by_budget(scenario, question, points, clock, executor, progress)
        else:
            found = _by_r(scenario, fractional, points, clock, threads, executor, progress)
    return replace(
        found, warnings=found.warnings + misfits(scenario, question, initial, first_cases)
    )


def by_budget(
    scenario: Scenario,
    question: Question,
    points: int,
    clock: Clock,
    executor: Any = None,
    progress: Progress | None = None,
) -> Frontier:
    people, top = scenario.situation, question.budget or 0.0
    budgets = top * np.linspace(0, 1, points) ** 1.5
    if unit := cost_unit(people.measure.cost[people.measure.cost > 0]):
        budgets = np.minimum(np.round(budgets / unit) * unit, top)
    with aiming(scenario, question, clock, executor) as planner:
        steps = planner.ladder(np.unique(budgets), progress)
    found = {}
    for dose, expected in steps:
        cost, r = (
            math.fsum(dose * people.measure.cost),
            scenario.reproduction_number(people.effective_rates(dose)),
        )
        found[cost] = ImpactPoint(cost, int(dose.sum()), r, Estimates(expected.outlook))
    notes = ("The time limit was reached; more time may lower the figures and their errors.",)
    rows = tuple(found[cost] for cost in sorted(found))
    return Frontier(rows, False, notes if clock.rang else (), scenario.warnings, question.aim.name)


def _by_r(
    scenario: Scenario,
    fractional: bool,
    points: int,
    clock: Clock,
    threads: int | None,
    executor: Any,
    progress: Progress | None,
) -> Frontier:
    small = scenario.matrix.work < _THREADED_WORK and threads is None
    with using_threads(1 if small else threads), Stop() as stop:
        span = Span.of(scenario, fractional=fractional)
        if span.narrow:
            return Frontier(
                (FrontierPoint(span.top, 0.0, 0.0),),
                fractional,
                ("No dose that costs anything lowers R.",),
                scenario.warnings,
            )
        targets = np.linspace(span.lowest, span.top, points)
        targets = np.maximum(targets, span.bottom)[:-1].tolist()
        size = SETTINGS.frontier_chain
        groups = [tuple(targets[first : first + size]) for first in range(0, len(targets), size)]
        turns = -(-len(groups) // worker_count(executor))
        allowance = clock.left() / turns
        chains = [Chain(group, allowance, stop) for group in groups]
        solved = run_tasks(solve_chain, span, chains, executor, progress)
    costs, bounds = np.array([point for found, _ in solved for point in found] + [(0.0, 0.0)]).T
    values = [targets[0] if span.lowest else 0.0, *targets[1:], span.top]
    return Frontier(
        monotone(np.array(values), costs, bounds),
        fractional,
        (TIME_NOTE,) if any(rang for _, rang in solved) else (),
        scenario.warnings,
    )


def monotone(values: Floats, costs: Floats, bounds: Floats) -> tuple[FrontierPoint, ...]:
    """From rising values of R. A plan for one R serves all higher, and a bound all lower."""
    costs, bounds = np.minimum.accumulate(costs), np.maximum.accumulate(bounds[::-1])[::-1]
    return tuple(
        map(FrontierPoint, values.tolist(), costs.tolist(), np.minimum(bounds, costs).tolist())
    )[::-1]
