"""`backtest`: plan on a log's earlier records, and judge the plan on its later ones."""

from typing import Any

from vaxnet import defaults
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.intake.questions import FirstCases, question_for, start_of
from vaxnet.model.question import Target
from vaxnet.planning.people import by_means_of
from vaxnet.runtime import Clock, using_threads
from vaxnet.studies.backtest import Backtest, Rehearsal


def backtest(
    problem: Problem,
    *,
    split: Any = None,
    target_r: float | None = None,
    decay: float | None = None,
    budget: float | None = None,
    fractional: bool = False,
    method: str = defaults.METHOD,
    minimize: str = defaults.AIM,
    initial: float | None = None,
    first_cases: FirstCases = None,
    seed: int = defaults.SEED,
    time_limit: float | None = None,
    threads: int | None = None,
) -> Backtest:
    """Plan on a log's earlier records, and judge the plan on the rest.

    If the problem has an `r0` or an `attack_rate`, each part is scaled to it.

    Parameters:
        problem: A `Problem` whose contacts have times.
        split: A time as the log writes them. By default it halves the records.
        target_r, decay, budget, minimize, fractional, method, time_limit, threads: As in `plan`.
        initial, first_cases, seed: Under SIR and SEIR, how outbreaks begin, as in `simulate`.

    Example:
        >>> log = pl.DataFrame({"time": [1, 1, 2, 2], "from": [*"aaab"], "to": [*"bcbc"]})
        >>> result = vaxnet.backtest(vaxnet.Problem(log, r0=2), split=2)
        >>> result.plan.vaccinated, result.r_planned < 1 < result.r_later
        (('a',), True)
    """
    scenario = scenario_of(problem)
    start = start_of(scenario, initial, first_cases, seed)
    target = Target.of(target_r, decay, budget)
    question = question_for(scenario.situation, target, budget, minimize, start, simulated=True)
    question = by_means_of(scenario, question, method, fractional=fractional)
    with using_threads(threads):
        rehearsal = Rehearsal(scenario, question, Clock(time_limit), split)
        return rehearsal.down_the_list(rehearsal.result(rivals=True))
