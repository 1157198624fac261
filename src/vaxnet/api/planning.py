"""`plan`: whom to vaccinate."""

from dataclasses import replace

from vaxnet.api.problem import Problem, scenario_of
from vaxnet.errors import InputError, quoted
from vaxnet.model.network import graph_of
from vaxnet.model.plan import Plan
from vaxnet.model.population import Target
from vaxnet.model.question import Question, Start
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock, using_threads
from vaxnet.solve.methods import METHODS
from vaxnet.solve.questions.planner import make_plan


def plan(
    problem: Problem,
    *,
    target_r: float | None = None,
    decay: float | None = None,
    budget: float | None = None,
    fractional: bool = False,
    method: str = "auto",
    time_limit: float | None = None,
    threads: int | None = None,
    backtest: bool = False,
) -> Plan:
    """The cheapest plan that meets a target (R = 1 by default), or the lowest R that a budget buys.

    `method` is "auto", "greedy", "reverse-greedy", "degree" or "eigenvector". At `time_limit`, in
    seconds, the best plan so far is returned with its bound. A target that cannot be met gives a
    plan whose status is "unreachable".

    With `backtest`, a plan for a timed log gets the note that the command gives it: what a plan
    made in the same way on the earlier records achieved on the later ones.
    """
    scenario, clock = scenario_of(problem), Clock(time_limit)
    question = question_of(scenario, target_r, decay, budget, fractional, method)
    with using_threads(threads):
        found = answer(scenario, question, clock)
        if backtest and graph_of(problem.network).log and found.dose.any():
            from vaxnet.api.backtesting import brief_backtest

            found = replace(found, notes=(*found.notes, brief_backtest(scenario, question, clock)))
    return found


def answer(scenario: Scenario, question: Question, clock: Clock) -> Plan:
    check_question(scenario, question)
    return make_plan(scenario, question, clock)


def question_of(
    scenario: Scenario,
    target_r: float | None,
    decay: float | None,
    budget: float | None,
    fractional: bool = False,
    method: str = "auto",
    start: Start | None = None,
) -> Question:
    scenario.check(target := Target.of(target_r, decay, budget))
    budget = None if budget is None else float(budget)
    return Question(target, budget, fractional, method, start=start)


def check_question(scenario: Scenario, question: Question) -> None:
    population, method = scenario.population, question.method
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"There is no method {quoted(method)}. Choose from {', '.join(METHODS)}.")
    if question.fractional and method != "auto":
        raise InputError(f"The {method} method gives whole doses. For partial ones use auto.")
    if reason := METHODS[method].refusal(scenario, alone=True):
        raise InputError(f"The {method} method cannot run: {reason}. Use the method auto.")
    if question.fractional and population.has_perfect_vaccine:
        raise InputError(
            "A fractional plan needs an efficacy below 1: a dose's cost grows with 1 / "
            "(infection rate), so with a perfect vaccine every partial dose would be free. Lower "
            "the efficacy, or ask for an all-or-nothing plan."
        )
