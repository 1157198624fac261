"""`backtest`: plan on a log's earlier records, and judge the plan on its later ones."""

from typing import Any

from vaxnet import defaults
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.intake.questions import FirstCases, people_question
from vaxnet.intake.units import refuse_units, scenario_for
from vaxnet.model.network import Column
from vaxnet.planning.people import by_means_of
from vaxnet.runtime import Clock, using_threads
from vaxnet.studies.backtest import Backtest
from vaxnet.studies.rehearsals import rehearsal_of


def backtest(
    problem: Problem,
    *,
    split: Any = None,
    target_r: float | None = None,
    decay: float | None = None,
    budget: float | None = None,
    target_risk: float | None = None,
    outbreak_size: int | None = None,
    fractional: bool = False,
    method: str = defaults.METHOD,
    minimize: str = defaults.AIM,
    initial: float | None = None,
    first_cases: FirstCases = None,
    seed: int = defaults.SEED,
    time_limit: float | None = None,
    threads: int | None = None,
    policy_by: Column | None = None,
    by: Column | None = None,
    cut: float | str | None = None,
    costs: Any = None,
) -> Backtest:
    """Plan on a log's earlier records, and judge the plan on the rest.

    If the problem has an `r0` or an `attack_rate`, each part is scaled to it.

    Parameters:
        problem: A `Problem` whose contacts have times.
        split: A time as the log writes them. By default it halves the records.
        target_r, decay, budget, minimize, fractional, method, time_limit, threads: As in `plan`.
        target_risk, outbreak_size, policy_by: Likewise.
        initial, first_cases, seed: Under SIR and SEIR, how outbreaks begin, as in `simulate`.
        by, cut, costs: As in `restrict`, to ask about restrictions in place of doses.

    Example:
        >>> log = pl.DataFrame({"time": [1, 1, 2, 2], "from": [*"aaab"], "to": [*"bcbc"]})
        >>> result = vaxnet.backtest(vaxnet.Problem(log, r0=2), split=2)
        >>> result.plan.vaccinated, result.r_planned < 1 < result.r_later
        (('a',), True)
    """
    arguments = locals()
    scenario = scenario_for(scenario_of(problem), arguments)
    question = people_question(scenario, arguments, simulated=True)
    question = by_means_of(scenario, question, method, fractional=fractional)
    with using_threads(threads):
        if policy_by is not None:
            refuse_units(arguments)
        roles = None if policy_by is None else str(policy_by)
        rehearsal = rehearsal_of(scenario, question, Clock(time_limit), split, roles)
        return rehearsal.down_the_list(rehearsal.result(rivals=True))
