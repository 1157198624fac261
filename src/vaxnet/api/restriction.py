"""`restrict`: which contact to give up."""

from dataclasses import replace
from typing import Any

from vaxnet import defaults
from vaxnet.api.findings import with_findings
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.intake.questions import FirstCases, people_question
from vaxnet.intake.units import restricting
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.network import Column
from vaxnet.model.restriction import Restriction
from vaxnet.model.units import CONTACT
from vaxnet.planning.restrictions import by_rule, exposure_warnings, plan_restriction
from vaxnet.report.wording import undoubted
from vaxnet.runtime import Clock, Progress, Resources, using_threads


def restrict(
    problem: Problem,
    *,
    by: Column = CONTACT,
    cut: float | str | None = None,
    costs: Any = None,
    target_r: float | None = None,
    decay: float | None = None,
    target_risk: float | None = None,
    outbreak_size: int | None = None,
    budget: float | None = None,
    minimize: str = defaults.AIM,
    initial: float | None = None,
    first_cases: FirstCases = None,
    seed: int = defaults.SEED,
    method: str = defaults.METHOD,
    exact: bool = False,
    backtest: bool = False,
    time_limit: float | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> Restriction:
    """The least contact to give up for a target (R = 1 by default), or the best that a budget buys.

    Parameters:
        problem: The contacts with their disease, from `Problem`.
        by: What one unit is: "contact", "place", or a column. One of the contacts gives a unit for
            each value. One of the people gives a unit for each two values, and each with itself.
        cut: The share of a unit's contact that restricting it takes away. Default 1.
        costs: A path, a data frame or a list of mappings, with `from` and `to` or else `place`, and
            `cost`. A cost of "never" keeps a unit open. By default each costs its weight.
        method: "auto", or the rule "netmelt", "recomputed" or "largest".
        target_r, decay, target_risk, outbreak_size, budget, minimize: The question, as in `plan`.
        initial, first_cases, seed, exact, backtest, time_limit: Likewise.
        threads, executor, progress: As in `simulate`.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(4), r0=1.5)
        >>> plan = vaxnet.restrict(problem, by="contact")
        >>> plan.restricted, plan.status
        ((('1', '2'),), 'optimal')
    """
    arguments = locals()
    notes: list[str] = []
    with using_threads(threads):
        scenario = restricting(scenario_of(problem), arguments, notes)
        clock = Clock(time_limit)
        question = by_rule(people_question(scenario, arguments), method, exact=exact)
        resources = Resources(clock, executor, progress)
        with clock.share(0.5 if scenario.situation.corners or scenario.earlier else 1):
            plan = plan_restriction(scenario, question, resources)
        dose = evidence_of(plan).dose
        plan = with_findings(scenario, question, plan, dose, resources, backtest=backtest)
        warnings = exposure_warnings(scenario, dose, plan.r_after, clock)
    return replace(plan, notes=(*plan.notes, *undoubted(notes)), warnings=plan.warnings + warnings)
