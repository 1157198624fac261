"""What each step down in R, in infections or in harm costs."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np
import polars as pl

from vaxnet.certify.bounds import cost_unit
from vaxnet.certify.tolerances import BUDGET_ROUNDING
from vaxnet.cluster.tasks import run_tasks, worker_count
from vaxnet.dynamics.estimates import JUDGING, Sample
from vaxnet.impact.planner import Planner, planner_for
from vaxnet.impact.restrictions import UnitSearch
from vaxnet.linalg.kernel import Floats
from vaxnet.model.calendar import Doses, dose_in, offered
from vaxnet.model.estimates import Estimated, Estimates
from vaxnet.model.menu import Menu
from vaxnet.model.question import Question
from vaxnet.model.restricting import Restricting
from vaxnet.model.results import Tabular, for_units, table_from
from vaxnet.model.scenario import Scenario
from vaxnet.planning.menus import best_draft
from vaxnet.planning.restrictions import restricted_for
from vaxnet.runtime import Progress, Resources, Stop, using_threads
from vaxnet.solve.choices.frontier import ChoiceSpan, solve_choices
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
    restricts: bool = False

    def summary(self) -> dict[str, Any]:
        return dict(for_units(super().summary(), self.restricts))

    def to_polars(self) -> pl.DataFrame:
        return table_from(self.points, self.restricts)


def people_frontier(
    scenario: Scenario, question: Question, count: int, resources: Resources, floor: float = 0.0
) -> Frontier:
    """Down to an R of `floor` or, for an estimated aim, up to the question's budget."""
    trace = _by_budget if question.aim.estimated else partial(_by_r, floor)
    points, notes = trace(scenario, question, count, resources)
    warnings = scenario.warnings + question.cautions
    return Frontier(
        points,
        question.fractional,
        notes,
        warnings,
        question.aim.name,
        isinstance(scenario, Restricting),
    )


def _by_budget(
    scenario: Scenario, question: Question, count: int, resources: Resources
) -> tuple[tuple[Any, ...], tuple[str, ...]]:
    top = question.budget or 0.0
    budgets = top * np.linspace(0, 1, count) ** 1.5
    prices = scenario.cost[(scenario.cost > 0) & (scenario.cost < np.inf)]
    if not scenario.varied_menu and (unit := cost_unit(prices)):
        budgets = np.minimum(np.round(budgets / unit) * unit, top)
    with planner_for(scenario, question, resources) as planner:
        ladder = partial(_ladder, planner, resources) if scenario.has_options else planner.ladder
        steps = ladder(np.unique(budgets), resources.progress)
    by_cost = {}
    for doses, sample in steps:
        own, dose = scenario.under(doses), dose_in(doses)
        figures = (own.doses_given(dose), own.r(dose), Estimates(sample.outlook))
        by_cost[own.spent(dose)] = ImpactPoint(own.spent(dose), *figures)
    return tuple(map(by_cost.get, sorted(by_cost))), (TIME_NOTE,) if resources.clock.rang else ()


def _ladder(
    planner: Planner, resources: Resources, budgets: Floats, progress: Progress | None
) -> list[tuple[Doses, Sample]]:
    """As `Planner.ladder`, for a menu or for restrictions."""
    scenario, clock, effort = planner.scenario, resources.clock, SETTINGS.frontier_effort
    doses: list[Doses] = []
    for done, budget in enumerate(budgets.tolist()):
        question = planner.question.for_budget(budget)
        with clock.share(0.8 / (len(budgets) - done)):
            if menu := scenario.varied_menu:
                own, draft = best_draft(
                    scenario, menu, question, replace(resources, progress=None), effort
                )
                doses.append(offered(draft.doses, cast(Menu, own.situation.menu).offer))
            else:
                search = UnitSearch(scenario, planner.sampler, question.aim, clock, effort)
                doses.append(restricted_for(search, question, budget * BUDGET_ROUNDING)[0])
        if progress:
            progress(done + 1, len(budgets))
    samples = planner.sampler.samples([[dose] for dose in doses], JUDGING, clock, 0.5)
    return list(zip(doses, samples, strict=True))


def _by_r(
    floor: float, scenario: Scenario, question: Question, count: int, resources: Resources
) -> tuple[tuple[Any, ...], tuple[str, ...]]:
    threads = 1 if scenario.matrix.work < _THREADED_WORK else None
    with using_threads(threads), Stop(resources.clock.stop) as stop:
        span: Any = (
            ChoiceSpan.of(scenario)
            if scenario.has_options
            else Span.of(scenario, fractional=question.fractional)
        )
        if span.narrow:
            return (FrontierPoint(span.top, 0.0, 0.0),), ("No dose that costs anything lowers R.",)
        lowest = max(span.lowest, floor * (floor < span.top))
        targets = np.maximum(np.linspace(lowest, span.top, count), span.bottom)[:-1].tolist()
        size = SETTINGS.frontier_chain
        runs = [tuple(targets[first : first + size]) for first in range(0, len(targets), size)]
        turns = math.ceil(len(runs) / worker_count(resources.executor))
        chains = [Chain(run, resources.clock.left() / turns, stop) for run in runs]
        solve = solve_choices if scenario.has_options else solve_chain
        solved = run_tasks(solve, span, chains, resources.executor, resources.progress)
    costs, bounds = np.array([point for chain, _ in solved for point in chain] + [(0.0, 0.0)]).T
    values = np.array([targets[0] if lowest else 0.0, *targets[1:], span.top])
    return monotone(values, costs, bounds), (TIME_NOTE,) if any(rang for _, rang in solved) else ()


def monotone(values: Floats, costs: Floats, bounds: Floats) -> tuple[FrontierPoint, ...]:
    """From rising values of R. A plan for one R serves all higher, and a bound all lower."""
    costs = np.minimum.accumulate(costs)
    bounds = np.minimum(np.maximum.accumulate(bounds[::-1])[::-1], costs)
    return tuple(map(FrontierPoint, values.tolist(), costs.tolist(), bounds.tolist()))[::-1]
