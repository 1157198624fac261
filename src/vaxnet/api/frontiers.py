"""`frontier`: what each step down in R costs."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import polars as pl

from vaxnet.api.planning import check_question
from vaxnet.api.problem import Problem, scenario_of
from vaxnet.cluster.tasks import run_tasks, worker_count
from vaxnet.errors import InputError, whole
from vaxnet.model.population import Target
from vaxnet.model.question import Question
from vaxnet.runtime import Clock, Progress, Stop, using_threads
from vaxnet.solve.questions.frontier import Chain, solve_chain
from vaxnet.solve.questions.span import Span
from vaxnet.solve.settings import SETTINGS

_MAX_POINTS = 10_000
_THREADED_WORK = 150_000  # Below this, threads only queue for the interpreter.


@dataclass(frozen=True)
class FrontierPoint:
    """A plan of this cost is proved to reach `r`, and none below `lower_bound` can."""

    r: float
    cost: float
    lower_bound: float


@dataclass(frozen=True)
class Frontier:
    """From no vaccination down to the lowest reachable R."""

    points: tuple[FrontierPoint, ...]
    fractional: bool
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def summary(self) -> dict[str, Any]:
        """What `vaxnet frontier --json` prints."""
        return {
            "points": list(map(asdict, self.points)),
            "fractional": self.fractional,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def to_polars(self) -> pl.DataFrame:
        return pl.DataFrame(list(map(asdict, self.points)))


def frontier(
    problem: Problem,
    *,
    points: int = 20,
    fractional: bool = False,
    time_limit: float | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> Frontier:
    """The least cost found, and its bound, at evenly spaced values of R.

    `executor` is any `concurrent.futures` executor or a Dask client, and changes no result.
    `progress` is called with the tasks done and the tasks in all.
    """
    scenario, clock = scenario_of(problem), Clock(time_limit)
    if not 2 <= (points := whole(points, "number of points")) <= _MAX_POINTS:
        raise InputError(
            f"A frontier needs from 2 to {_MAX_POINTS:,} points (--points), not {points}."
        )
    small = scenario.matrix.work < _THREADED_WORK and threads is None
    with using_threads(1 if small else threads), Stop() as stop:
        check_question(scenario, Question(Target(), fractional=fractional))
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
        allowance = None if time_limit is None else max(0.0, time_limit - clock.elapsed()) / turns
        chains = [Chain(group, allowance, stop) for group in groups]
        solved = run_tasks(solve_chain, span, chains, executor, progress)
    costs, bounds = np.array([point for found, _ in solved for point in found] + [(0.0, 0.0)]).T
    # A plan for a lower R serves a higher one, and a bound for a higher R holds for a lower one.
    costs, bounds = np.minimum.accumulate(costs), np.maximum.accumulate(bounds[::-1])[::-1]
    values = [targets[0] if span.lowest else 0.0, *targets[1:], span.top]
    rows = zip(values, costs.tolist(), np.minimum(bounds, costs).tolist(), strict=True)
    notes = ("The time limit was reached; more time may lower the costs and raise the bounds.",)
    return Frontier(
        tuple(FrontierPoint(*row) for row in rows)[::-1],
        fractional,
        notes if any(rang for _, rang in solved) else (),
        scenario.warnings,
    )
