"""The facts that a report shows beside its plan."""

from dataclasses import astuple, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from vaxnet.cluster.tasks import meanwhile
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
from vaxnet.runtime import Clock, Resources, Stop
from vaxnet.solve.methods import rankings
from vaxnet.solve.settings import SETTINGS
from vaxnet.studies.backtest import Backtest
from vaxnet.studies.comparison import Comparison, beside_rules, rival_plans
from vaxnet.studies.frontier import Frontier, monotone, people_frontier
from vaxnet.studies.rehearsals import brief_backtest
from vaxnet.studies.simulation import Simulation, run_simulation, usual_runs
from vaxnet.studies.slider import Slider, slider_for

# Past this work a product, the frontier has fewer points and the runs are fewer.
_LARGE = 1_000_000
_POINTS = 13
_PAST_THE_PLAN = 0.85  # As a share of its R.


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
    from vaxnet.studies.group_frontier import group_frontier
    from vaxnet.studies.group_simulation import simulate_groups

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
    asked = (scenario, shown, start, times, runs, Resources(), question.large)
    return start, run_simulation(*asked, equations=shown is None)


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
    question = replace(question_of(plan), start=start_in(plan, scenario.network))
    with Stop() as stop:
        frontier = meanwhile(partial(_frontier, scenario, question, plan, stop))
        start, simulation = _simulated(scenario, question, doses, seed)
        expected = _expected(plan, simulation)
        slider = rivals = backtest = None
        if isinstance(plan, Plan):
            slider = slider_for(scenario, plan, simulation, start, expected)
        if dose_in(doses).any() and plan.status != "unreachable":
            rivals = _rivals(scenario, question, plan)
            if graph_of(scenario.network).log:
                backtest = brief_backtest(scenario, question, Clock(), curve=True)
        facts = (expected, start, simulation, slider, rivals, backtest, scenario)
        return Dossier(plan, frontier(), *facts)


def _frontier(scenario: Scenario, question: Question, plan: Any, stop: Stop) -> Frontier:
    """On a large network it ends a little past the plan, since the lowest R takes longest."""
    large = scenario.matrix.work > _LARGE
    widened = question.for_budget((3 * plan.budget if plan.budget else 1.5 * outlay(plan)) or 10.0)
    points = 4 if large else 7 if scenario.has_options else _POINTS
    points = SETTINGS.report_points - large if question.aim.estimated else points
    floor = _PAST_THE_PLAN * min(plan.r_after, 1) * large
    found = people_frontier(scenario, widened, points, Resources(Clock(stop=stop)), floor)
    return _through(found, plan, question) if large and not question.aim.estimated else found


def _through(frontier: Frontier, plan: Any, question: Question) -> Frontier:
    """With the plan as one more point. A bound for its target holds for its R, which is lower."""
    for_r = question.budget is None and not question.target.decay and plan.status != "unreachable"
    own = (plan.r_after, outlay(plan), plan.lower_bound if for_r else 0.0)
    points = np.array(sorted([own, *map(astuple, frontier.points)]))
    return replace(frontier, points=monotone(*points.T))


def _rivals(scenario: Scenario, question: Question, plan: Any) -> Comparison:
    if question.aim.estimated or scenario.has_options:
        return beside_rules(scenario, question, plan, Resources(), {})
    others = [method for method in rankings() if method != plan.method]
    plans, skipped = rival_plans(scenario, question, dict.fromkeys(others), Clock())
    return Comparison((), skipped, {"auto": plan, **plans})
