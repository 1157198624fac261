"""The facts that a report shows beside its plan."""

from dataclasses import dataclass, replace
from typing import Any

from vaxnet import defaults
from vaxnet.intake.doses import offer_in, schedule_on, start_in
from vaxnet.intake.questions import start_of, times_of
from vaxnet.intake.units import restrictions_on
from vaxnet.model.base_plan import evidence_of, outlay, question_of
from vaxnet.model.calendar import Doses, dose_in
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.network import graph_of
from vaxnet.model.plan import Plan
from vaxnet.model.restriction import Restriction
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock, Resources
from vaxnet.solve.methods import rankings
from vaxnet.studies.backtest import Backtest
from vaxnet.studies.comparison import Comparison, beside_rules, rival_plans
from vaxnet.studies.frontier import Frontier, people_frontier
from vaxnet.studies.group_frontier import group_frontier
from vaxnet.studies.group_simulation import simulate_groups
from vaxnet.studies.rehearsals import brief_backtest
from vaxnet.studies.simulation import Simulation, run_simulation, usual_runs
from vaxnet.studies.slider import Slider, slider_for

# Past this work a product, the frontier has fewer points and the runs are fewer.
_LARGE = 1_000_000


@dataclass(frozen=True)
class Dossier:
    """A plan for groups has few of these. Text in place of a `backtest` says why it is not."""

    plan: Plan | GroupPlan | Restriction
    frontier: Frontier
    simulation: Simulation | None = None
    slider: Slider | None = None
    rivals: Comparison | None = None
    backtest: Backtest | str | None = None
    scenario: Scenario | None = None


def group_dossier(plan: GroupPlan) -> Dossier:
    points = 12 if len(plan.groups) <= 30 else 5
    frontier = group_frontier(plan, question_of(plan).aim, None, points, Resources())
    return Dossier(
        plan, frontier, None if plan.schedule is None else simulate_groups(evidence_of(plan))
    )


def people_dossier(scenario: Scenario, plan: Any, seed: int) -> Dossier:
    """For a `Plan` or a `Restriction`."""
    doses: Doses
    if isinstance(plan, Restriction):
        scenario, doses = restrictions_on(scenario, plan, {}, [])
    else:
        scenario = offer_in(scenario, plan)
        doses = schedule_on(scenario, plan, [])
    large = scenario.matrix.work > _LARGE
    question = replace(question_of(plan), start=start_in(plan, scenario.network))
    dose = dose_in(doses)
    start = replace(question.start or start_of(scenario, None, None), seed=seed)
    shown = doses if dose.any() or question.aim.estimated else None
    runs = 20 if large else usual_runs(scenario)
    times = times_of(scenario, None)
    simulation = run_simulation(scenario, shown, start, times, runs, Resources(), question.large)
    widened = question.for_budget((3 * plan.budget if plan.budget else 1.5 * outlay(plan)) or 10.0)
    points = (5 if large else 9) if question.aim.estimated else 8 if large else defaults.POINTS
    points = min(points, 7) if scenario.has_options else points
    frontier = people_frontier(scenario, widened, points, Resources())
    slider = slider_for(scenario, plan, simulation, start) if isinstance(plan, Plan) else None
    dossier = Dossier(plan, frontier, simulation, slider, scenario=scenario)
    if not dose.any() or plan.status == "unreachable":
        return dossier
    if question.aim.estimated or scenario.has_options:
        rivals = beside_rules(scenario, question, plan, Resources(), {})
    else:
        others = [method for method in rankings() if method != plan.method]
        plans, skipped = rival_plans(scenario, question, dict.fromkeys(others), Clock())
        rivals = Comparison((), skipped, {"auto": plan, **plans})
    timed = graph_of(scenario.network).log
    backtest = brief_backtest(scenario, question, Clock(), curve=True) if timed else None
    return replace(dossier, rivals=rivals, backtest=backtest)
