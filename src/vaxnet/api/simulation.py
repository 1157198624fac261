"""`simulate`: stochastic outbreaks, with a plan and without."""

from dataclasses import replace
from typing import Any

from vaxnet import defaults, limits
from vaxnet.errors import Doubt, bad, doubts, numeric, whole
from vaxnet.intake.assumptions import unstated_start
from vaxnet.intake.coverages import carried_over, on_matrix
from vaxnet.intake.doses import offer_in, open_plan, policy_on, schedule_on, start_in
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.intake.questions import TIMES, FirstCases, duration_in, large_from, start_of, times_of
from vaxnet.intake.staleness import late_start
from vaxnet.intake.units import asks_for_units, refuse_units, restrictions_on
from vaxnet.model.base_plan import BasePlan, evidence_of
from vaxnet.model.calendar import Doses
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.network import Column
from vaxnet.model.plan import NetworkPlan, Plan
from vaxnet.model.quantities import in_range
from vaxnet.model.restriction import Restriction
from vaxnet.runtime import Clock, Progress, Resources, using_threads
from vaxnet.spelling import option
from vaxnet.studies.simulation import Simulation, run_simulation, usual_runs


def simulate(
    problem: Problem | GroupPlan,
    plan: Any = None,
    *,
    runs: int | None = None,
    duration: Any = None,
    initial: float | None = None,
    first_cases: FirstCases = None,
    seed: int = defaults.SEED,
    threads: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
    outbreak_size: int | None = None,
    by: Column | None = None,
    cut: float | str | None = None,
    costs: Any = None,
) -> Simulation:
    """Run the stochastic process, under a plan or list of ids if one is given.

    Parameters:
        problem: The contacts with their disease, from `Problem`. Or a plan from `groups`, which
            stands for its matrix and its disease, and is also the plan unless another is given.
        plan: Any doses that `verify` takes, a plan by role or a restriction. The result then has
            two baselines.
        runs: By default 200, or 2,000 under SIR and SEIR, and fewer on large networks.
        duration: How long the curves go on. By default 20 infectious periods, or 10 under SIR.
        initial: The share of people, drawn anew in each run, who are first cases. Default 5%.
        first_cases: Instead: their ids. A plan for infections or harm brings its own start.
        outbreak_size: As in `plan`, for the `risk`.
        seed: One seed gives one result, whatever runs it.
        threads: By default every core.
        executor: Any `concurrent.futures` executor, or a Dask client.
        progress: Called with the tasks done and the tasks in all.
        by, cut, costs: As in `restrict`, if the plan is a table of what to restrict.

    Example:
        >>> problem = vaxnet.Problem(nx.karate_club_graph(), disease="sir", r0=2)
        >>> outbreaks = vaxnet.simulate(problem, [0, 33], first_cases=[5])
        >>> outbreaks.infections < outbreaks.baselines["none"].infections
        True
    """
    arguments = locals()
    if isinstance(problem, GroupPlan):
        refuse_units(arguments)
        with using_threads(threads):
            return _on_matrix(problem, open_plan(plan), arguments)
    scenario = scenario_of(problem)
    runs = usual_runs(scenario) if runs is None else whole(runs, "runs", 1)
    limits.check_memory(runs * TIMES * 40, f"{runs:,} runs")
    notes: list[str] = []
    plan = open_plan(plan)
    large = large_from(scenario.disease, outbreak_size)
    if isinstance(plan, BasePlan) and outbreak_size is None:
        large = plan.outbreak_size
    dose: Doses | None
    if asks_for_units(arguments) or isinstance(plan, Restriction):
        if plan is None or isinstance(plan, Plan | GroupPlan):
            raise bad(
                "by",
                f"says how to read a table of restrictions. Give one as {option('plan')}, or leave "
                "it out.",
            )
        scenario, dose = restrictions_on(scenario, plan, arguments, notes)
    elif isinstance(plan, GroupPlan) and evidence_of(plan).individual:
        dose = policy_on(scenario, plan).coverage(evidence_of(plan).shares)
        scenario = scenario.by_lot
        plan = evidence_of(plan).individual
        notes.append("Each run draws anew who in each role gets the doses.")
    else:
        scenario = offer_in(scenario, plan)
        dose = None if plan is None else schedule_on(scenario, plan, notes)
    start = start_of(scenario, initial, first_cases, seed)
    if isinstance(plan, NetworkPlan) and initial is None and first_cases is None:
        start = replace(start_in(plan, problem.network) or start, seed=start.seed)
    times = times_of(scenario, duration)
    with using_threads(threads):
        resources = Resources(Clock(), executor, progress)
        result = run_simulation(scenario, dose, start, times, runs, resources, large)
    going = 1 - min(arm.extinct for arm in (result, *result.baselines.values()))
    uncut = scenario.situation.calendar.horizon > times[-1]
    if duration is not None and scenario.disease.caught_once and going and uncut:
        notes.append(
            Doubt(
                f"{option('duration')} ends only the curves. Infections and harm are counted to "
                f"the end of each outbreak, and up to {100 * going:.3g}% of them went on past that "
                f"time. To count only up to then, give {option('horizon')}."
            )
        )
    notes += late_start(scenario, start)
    return replace(result, notes=(*notes, *result.notes), warnings=result.warnings + doubts(notes))


def _on_matrix(model: GroupPlan, plan: Any, arguments: dict[str, Any]) -> Simulation:
    from vaxnet.studies.group_simulation import simulate_groups

    for name in ("runs", "first_cases"):
        if arguments[name] is not None:
            raise bad(name, "has no meaning for a matrix, whose outbreak follows equations.")
    notes: list[str] = []
    evidence = on_matrix(model) if plan is None else carried_over(plan, model, notes)
    assert evidence.mixing is not None
    first = evidence.first.copy()
    if (initial := arguments["initial"]) is not None:
        first[0] = in_range("initial", numeric(initial, "initial"))
    if not first[0].any():
        first[0] = defaults.INITIAL_IN_GROUPS
        notes.append(unstated_start())
    question = evidence.question
    if arguments["outbreak_size"] is not None:
        large = large_from(evidence.situation.disease, arguments["outbreak_size"])
        question = replace(question, large=large)
    evidence = replace(evidence, mixing=replace(evidence.mixing, first=first), question=question)
    result = simulate_groups(evidence, duration_in(arguments["duration"], None))
    warnings = doubts((*evidence.assumptions, *notes))
    return replace(result, notes=(*notes, *result.notes), warnings=warnings)
