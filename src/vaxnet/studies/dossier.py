"""The facts that a report shows beside its plan."""

from dataclasses import dataclass, replace
from typing import Any

from vaxnet import defaults
from vaxnet.intake.doses import offer_in, policy_on, schedule_on, start_in
from vaxnet.intake.questions import start_of, times_of
from vaxnet.intake.units import restrictions_on
from vaxnet.model.aims import HARM, INFECTIONS
from vaxnet.model.base_plan import AnyPlan, evidence_of, outlay, question_of
from vaxnet.model.calendar import Doses, dose_in
from vaxnet.model.estimates import Estimate, Estimates, Outlook
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.network import graph_of
from vaxnet.model.plan import Plan
from vaxnet.model.question import Question, Start
from vaxnet.model.restriction import Restriction
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock, Resources
from vaxnet.solve.methods import rankings
from vaxnet.solve.settings import SETTINGS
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
    """A plan for groups has few of these. Text in place of a `backtest` says why it is not.

    `expected` has the plan's own estimates, and the simulation's for any that it lacks. They are of
    outbreaks from `start`.
    """

    plan: Plan | GroupPlan | Restriction
    frontier: Frontier
    expected: Estimates
    start: Start | None = None
    simulation: Simulation | None = None
    slider: Slider | None = None
    rivals: Comparison | None = None
    backtest: Backtest | str | None = None
    scenario: Scenario | None = None


def group_dossier(plan: GroupPlan, scenario: Scenario | None, seed: int) -> Dossier:
    """A plan by role has a scenario."""
    points = 12 if len(plan.groups) <= 30 else 5
    frontier = group_frontier(plan, question_of(plan).aim, None, points, Resources())
    own = evidence_of(plan)
    if scenario is None or own.individual is None:
        simulation = None if plan.schedule is None else simulate_groups(own)
        return Dossier(plan, frontier, plan.estimates, simulation=simulation)
    dose = policy_on(scenario, plan).coverage(own.shares)
    question = replace(own.question, start=start_in(own.individual, scenario.network))
    start, simulation = _simulated(scenario.by_lot, question, dose, seed)
    return Dossier(plan, frontier, _expected(plan, simulation), start, simulation)


def _simulated(
    scenario: Scenario, question: Question, doses: Doses, seed: int
) -> tuple[Start, Simulation]:
    start = replace(question.start or start_of(scenario, None, None), seed=seed)
    shown = doses if dose_in(doses).any() or question.aim.estimated else None
    runs = 20 if scenario.matrix.work > _LARGE else usual_runs(scenario)
    times = times_of(scenario, None)
    return start, run_simulation(scenario, shown, start, times, runs, Resources(), question.large)


def _expected(plan: AnyPlan, simulation: Simulation) -> Estimates:
    def outlook(arm: Simulation, own: Outlook) -> Outlook:
        harm = {} if arm.harm is None else {HARM.name: Estimate(arm.harm)}
        return {INFECTIONS.name: Estimate(arm.infections, arm.infections_error), **harm, **own}

    none = simulation.baselines.get("none", simulation)
    return Estimates(
        outlook(simulation, plan.estimates.given), outlook(none, plan.estimates.without)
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
    start, simulation = _simulated(scenario, question, doses, seed)
    expected = _expected(plan, simulation)
    widened = question.for_budget((3 * plan.budget if plan.budget else 1.5 * outlay(plan)) or 10.0)
    points = 8 if large else 7 if scenario.has_options else defaults.POINTS
    points = SETTINGS.report_points - large if question.aim.estimated else points
    frontier = people_frontier(scenario, widened, points, Resources())
    slider = (
        slider_for(scenario, plan, simulation, start, expected) if isinstance(plan, Plan) else None
    )
    dossier = Dossier(plan, frontier, expected, start, simulation, slider, scenario=scenario)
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
