"""What each step down in R, in infections or in harm costs."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from vaxnet.certify.bounds import cost_unit
from vaxnet.cluster.tasks import run_tasks, worker_count
from vaxnet.linalg.kernel import Floats
from vaxnet.model.calendar import dose_in
from vaxnet.model.estimates import Estimated, Estimates
from vaxnet.model.question import Question
from vaxnet.model.results import Tabular, table_from
from vaxnet.model.scenario import Scenario
from vaxnet.planning.people import planner_for
from vaxnet.runtime import Resources, Stop, using_threads
from vaxnet.solve.questions.frontier import Chain, solve_chain
from vaxnet.solve.questions.span import Span
from vaxnet.solve.settings import SETTINGS

TIME_NOTE = "The time limit was reached; more time may lower the figures, or raise the bounds."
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


@dataclass(frozen=True, repr=False)
class Frontier(Tabular):
    """From no vaccination down to the lowest reachable R, as `FrontierPoint`s.

    For another aim to `minimize` they are `ImpactPoint`s, from no budget up to the largest.
    """

    _KEYS = "points fractional minimize notes warnings"

    points: tuple[Any, ...]
    fractional: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    minimize: str

    def to_polars(self) -> pl.DataFrame:
        return table_from(self.points)


def people_frontier(
    scenario: Scenario, question: Question, count: int, resources: Resources
) -> Frontier:
    """For an estimated aim, up to the question's budget."""
    trace = _by_budget if question.aim.estimated else _by_r
    points, notes = trace(scenario, question, count, resources)
    warnings = scenario.warnings + question.cautions
    return Frontier(points, question.fractional, notes, warnings, question.aim.name)


def _by_budget(
    scenario: Scenario, question: Question, count: int, resources: Resources
) -> tuple[tuple[Any, ...], tuple[str, ...]]:
    top = question.budget or 0.0
    budgets = top * np.linspace(0, 1, count) ** 1.5
    if unit := cost_unit(scenario.cost[scenario.cost > 0]):
        budgets = np.minimum(np.round(budgets / unit) * unit, top)
    with planner_for(scenario, question, resources) as planner:
        steps = planner.ladder(np.unique(budgets), resources.progress)
    plain = ((dose_in(doses), sample) for doses, sample in steps)
    by_cost = {scenario.spent(dose): (dose, sample) for dose, sample in plain}
    points = tuple(
        ImpactPoint(cost, scenario.doses_given(dose), scenario.r(dose), Estimates(sample.outlook))
        for cost, (dose, sample) in sorted(by_cost.items())
    )
    return points, (TIME_NOTE,) if resources.clock.rang else ()


def _by_r(
    scenario: Scenario, question: Question, count: int, resources: Resources
) -> tuple[tuple[Any, ...], tuple[str, ...]]:
    with using_threads(1 if scenario.matrix.work < _THREADED_WORK else None), Stop() as stop:
        span = Span.of(scenario, fractional=question.fractional)
        if span.narrow:
            return (FrontierPoint(span.top, 0.0, 0.0),), ("No dose that costs anything lowers R.",)
        targets = np.maximum(np.linspace(span.lowest, span.top, count), span.bottom)[:-1].tolist()
        size = SETTINGS.frontier_chain
        runs = [tuple(targets[first : first + size]) for first in range(0, len(targets), size)]
        turns = math.ceil(len(runs) / worker_count(resources.executor))
        chains = [Chain(run, resources.clock.left() / turns, stop) for run in runs]
        solved = run_tasks(solve_chain, span, chains, resources.executor, resources.progress)
    costs, bounds = np.array([point for chain, _ in solved for point in chain] + [(0.0, 0.0)]).T
    values = np.array([targets[0] if span.lowest else 0.0, *targets[1:], span.top])
    return monotone(values, costs, bounds), (TIME_NOTE,) if any(rang for _, rang in solved) else ()


def monotone(values: Floats, costs: Floats, bounds: Floats) -> tuple[FrontierPoint, ...]:
    """From rising values of R. A plan for one R serves all higher, and a bound all lower."""
    costs = np.minimum.accumulate(costs)
    bounds = np.minimum(np.maximum.accumulate(bounds[::-1])[::-1], costs)
    return tuple(map(FrontierPoint, values.tolist(), costs.tolist(), bounds.tolist()))[::-1]
