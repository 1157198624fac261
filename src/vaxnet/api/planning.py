"""`plan`: whom to vaccinate."""

from vaxnet.api.problem import Problem, scenario_of
from vaxnet.model.plan import Plan
from vaxnet.model.population import Target
from vaxnet.model.question import Question
from vaxnet.runtime import Clock, using_threads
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
    with using_threads(threads):
        return make_plan(scenario_of(problem), question, clock)
