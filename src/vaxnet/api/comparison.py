"""`compare`: every method side by side, with the bounds."""

from dataclasses import replace
from typing import Any

import polars as pl

from vaxnet import defaults
from vaxnet.api.findings import with_timing
from vaxnet.errors import bad, doubts
from vaxnet.impact.rules import RULES
from vaxnet.intake.coverages import on_matrix
from vaxnet.intake.doses import offer_in
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.intake.questions import FirstCases, people_question
from vaxnet.intake.rankings import rankings_of
from vaxnet.intake.units import refuse_units, scenario_for
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.network import Column, unconnected
from vaxnet.model.roster import Roster
from vaxnet.planning.people import by_means_of
from vaxnet.runtime import Clock, Progress, Resources, using_threads
from vaxnet.solve.methods import METHODS
from vaxnet.studies.comparison import Comparison, compare_methods


def compare(
    problem: Problem | GroupPlan,
    *,
    target_r: float | None = None,
    decay: float | None = None,
    budget: float | None = None,
    target_risk: float | None = None,
    outbreak_size: int | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    minimize: str = defaults.AIM,
    initial: float | None = None,
    first_cases: FirstCases = None,
    seed: int = defaults.SEED,
    executor: Any = None,
    progress: Progress | None = None,
    ranking: Any = None,
    by: Column | None = None,
    cut: float | str | None = None,
    costs: Any = None,
) -> Comparison:
    """Solve for whole doses by `auto` and by the paper's four methods.

    To `minimize` infections or harm, the rivals are instead the rules that people use: most
    contacts, most at risk, the ring round known cases, random, and the lowest R.

    Parameters:
        problem: The contacts with their disease, from `Problem`. Or a plan from `groups`, which
            brings its own question.
        target_r, decay, budget, minimize, initial, first_cases, seed: The question, as in `plan`.
        ranking: Your own order of people, the best first, as one more rule: ids, a path or a table.
            Several go in a list, or in a mapping by name.
        target_risk, outbreak_size, time_limit, threads, executor, progress: As in `plan`.
        by, cut, costs: As in `restrict`, to ask about restrictions in place of doses.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> plans = vaxnet.compare(problem).plans
        >>> plans["auto"].cost, plans["eigenvector"].cost
        (2.0, 3.0)
    """
    arguments = locals()
    if isinstance(problem, GroupPlan):
        with using_threads(threads):
            return _on_matrix(problem, arguments)
    scenario = scenario_for(scenario_of(problem), arguments)
    question = people_question(scenario, arguments)
    question = by_means_of(scenario, question, "auto", fractional=False)
    notes: list[str] = []
    if ranking is not None and by is not None:
        raise bad("ranking", "is an order of people, and a restriction names none. Leave it out.")
    own = rankings_of(ranking, problem.network, {*METHODS, *RULES}, notes)
    question = replace(question, cautions=question.cautions + doubts(notes))
    resources = Resources(Clock(time_limit), executor, progress)
    with using_threads(threads):
        result = compare_methods(scenario, question, resources, own)
        best = result.plans["auto"]
        if by is None:
            best = with_timing(
                offer_in(scenario, best), question, best, evidence_of(best).doses, resources
            )
    return replace(result, plans={**result.plans, "auto": best})


def _on_matrix(plan: GroupPlan, arguments: dict[str, Any]) -> Comparison:
    from vaxnet.studies.group_comparison import compare_groups

    refuse_units(arguments)
    policy = on_matrix(plan).require_policy()
    asked = (
        "target_r",
        "decay",
        "budget",
        "target_risk",
        "outbreak_size",
        "initial",
        "first_cases",
    )
    for name in (*asked, "minimize"):
        if arguments[name] not in (None, defaults.AIM):
            raise bad(name, "belongs to the question, which a plan has already. Give it to groups.")
    notes: list[str] = []
    taken = {"auto", "uniform", "oldest", "most-contacts", *RULES}
    nobody_meets = unconnected(Roster(pl.Series(policy.names)), "the groups")
    orders = rankings_of(arguments["ranking"], nobody_meets, taken, notes)
    plan = replace(plan, warnings=plan.warnings + doubts(notes))
    return compare_groups(plan, orders, Clock(arguments["time_limit"]))
