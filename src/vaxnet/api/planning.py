"""`plan`: whom to vaccinate."""

from vaxnet.api.problem import Problem, scenario_of
from vaxnet.errors import InputError, quoted
from vaxnet.model.plan import Plan
from vaxnet.model.population import Target
from vaxnet.model.question import Question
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
) -> Plan:
    """The cheapest plan that meets a target (R = 1 by default), or the lowest R that a budget buys.

    `method` is "auto", "greedy", "reverse-greedy", "degree" or "eigenvector". At `time_limit`, in
    seconds, the best plan so far is returned with its bound. A target that cannot be met gives a
    plan whose status is "unreachable".
    """
    target, clock = Target.of(target_r, decay, budget), Clock(time_limit)
    question = Question(target, None if budget is None else float(budget), fractional, method)
    check_question(scenario := scenario_of(problem), question)
    with using_threads(threads):
        return make_plan(scenario, question, clock)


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
