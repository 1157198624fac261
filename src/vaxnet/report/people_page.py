"""What the report on a plan that names people shows."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vaxnet.api.frontiers import frontier
from vaxnet.api.simulation import simulate
from vaxnet.errors import counted
from vaxnet.intake.doses import start_in
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.model.base_plan import evidence_of, question_of
from vaxnet.model.network import graph_of
from vaxnet.model.plan import Plan, plan_table
from vaxnet.model.question import Question
from vaxnet.report import slider, wording
from vaxnet.report.plots import charts, drawing
from vaxnet.runtime import Clock, Resources
from vaxnet.solve.methods import rankings
from vaxnet.studies.backtest import Backtest, brief_backtest
from vaxnet.studies.comparison import beside_rules, rival_plans
from vaxnet.studies.frontier import Frontier, people_frontier
from vaxnet.studies.simulation import Simulation

MAX_ROWS = 2_000
_MAX_COLUMNS = 6
_NAMED = 10
# Past this work a product, the frontier has fewer points and the runs are fewer.
_LARGE = 1_000_000
_GROUP_COLUMNS = ("group", "role", "class", "department", "ward")


def content(problem: Problem, plan: Plan, seed: int) -> dict[str, Any]:
    """The template's values."""
    large = scenario_of(problem).matrix.work > _LARGE
    shown = plan if plan.dose.any() or plan.minimize != "r" else None
    simulation = simulate(problem, shown, seed=seed, runs=20 if large else None)
    saving, rivals = _beside_rules(problem, plan)
    unseen, tried = _unseen(problem, plan)
    figures = {
        "network": drawing.network(problem, plan),
        "epidemic": charts.epidemic(simulation),
        "frontier": charts.frontier(_curve(problem, plan, large), plan),
    }
    if tried:
        figures["backtest"] = charts.backtest(tried)
    if simulation.final_sizes is not None:
        figures["sizes"] = charts.final_sizes(simulation)
    if rivals:
        figures["rivals"] = rivals
    if group := problem.group_by or _likely_group(plan):
        figures["coverage"] = charts.coverage(plan, group)
    return {
        "assumptions": (
            wording.origin(problem.network),
            *problem.network.notes,
            *problem.notes,
        ),
        "limits": wording.limits(plan),
        "figures": figures,
        "first": [str(person) for person in plan.vaccinated[:_NAMED]],
        "given": len(plan.vaccinated),
        "is_core": problem.network.people > drawing.MAX_DRAWN,
        "simulation": simulation,
        "outcome": _outcome(plan, simulation),
        "sizes": _sizes(simulation),
        "unseen": unseen,
        "saving": saving,
        "group": group,
        "command": _python_call(plan),
        "slider": slider.values(problem, plan, simulation, seed, MAX_ROWS),
        **_listing(plan),
    }


def _question(problem: Problem, plan: Plan) -> Question:
    return replace(question_of(plan), start=start_in(plan, problem.network), exact=False)


def _curve(problem: Problem, plan: Plan, large: bool) -> Frontier:
    if plan.minimize == "r":
        return frontier(problem, points=8 if large else 20, fractional=plan.fractional)
    question = replace(_question(problem, plan), budget=3 * (plan.budget or 0) or 10.0)
    return people_frontier(scenario_of(problem), question, 5 if large else 9, Resources())


def _unseen(problem: Problem, plan: Plan) -> tuple[str, Backtest | None]:
    if not (graph_of(problem.network).log and plan.dose.any()):
        return "", None
    tried = brief_backtest(scenario_of(problem), _question(problem, plan), Clock(), curve=True)
    if isinstance(tried, str):
        return f"This could not be tried. {tried}", None
    return " ".join(wording.unseen(tried)), tried


def _beside_rules(problem: Problem, plan: Plan) -> tuple[str, Axes | None]:
    if not plan.dose.any():
        return "With no doses to give, there is nothing for a simple rule to match.", None
    scenario, question = scenario_of(problem), _question(problem, plan)
    if plan.minimize != "r":
        compared = beside_rules(scenario, question, plan, Resources())
        return wording.against_rules(compared), charts.comparison(compared)
    methods = [method for method in rankings() if method != plan.method]
    found = rival_plans(scenario, question, methods, Clock())[0]
    named = {wording.METHOD_NAMES[method]: rival for method, rival in found.items()}
    return _saving(plan, named), charts.rivals({"This plan": plan, **named})


def _likely_group(plan: Plan) -> str | None:
    columns = evidence_of(plan).columns
    names = [] if columns is None else columns.columns
    return next((name for name in names if name.casefold() in _GROUP_COLUMNS), None)


def _sizes(simulation: Simulation) -> str:
    worst = [
        wording.number(float(np.quantile(arm.final_sizes, 0.95, method="higher")))
        for arm in (simulation, simulation.baselines.get("none", simulation))
        if arm.final_sizes is not None
    ]
    if not (worst and simulation.baselines):
        return f"Nineteen outbreaks in twenty infected {worst[0]} people or fewer." if worst else ""
    return (
        f"With this plan, nineteen outbreaks in twenty infected {worst[0]} people or fewer. With "
        f"no doses the same figure is {worst[1]}."
    )


def _outcome(plan: Plan, simulation: Simulation) -> str:
    if plan.disease != "sis":
        arms = {"with this plan": simulation} if simulation.baselines else {}
        if simulation.baselines:
            arms["with the same spend at random"] = simulation.baselines["random"]
        arms["with no doses"] = simulation.baselines.get("none", simulation)
        means = [f"{wording.number(arm.infections, 3)} {name}" for name, arm in arms.items()]
        return f"The mean number of people infected after the first cases was {', '.join(means)}."
    left, extinct = wording.percent(simulation.mean[-1]), wording.percent(simulation.extinct)
    if not simulation.baselines:
        return (
            f"With no doses, {left} of people were infected at the end, and the outbreak had died "
            f"out in {extinct} of runs."
        )
    none, random = (
        wording.percent(simulation.baselines[arm].mean[-1]) for arm in ("none", "random")
    )
    ending = f"With the plan, the outbreak had died out in {extinct} of runs."
    if simulation.extinct < 0.5 and 0.98 < plan.r_after <= 1:
        ending = (
            "At the very threshold the last cases are slow to clear; a lower target clears them "
            "sooner."
        )
    return (
        f"At the end, {left} of people were infected with this plan, {random} with the same spend "
        f"at random, and {none} with no doses. {ending}"
    )


def _saving(plan: Plan, rivals: dict[str, Plan]) -> str:
    name, best = min(
        rivals.items(), key=lambda item: item[1].cost if plan.budget is None else item[1].r_after
    )
    rule = f"the better simple rule, {name.lower()}"
    if plan.budget is not None:
        return (
            f"On the same budget, {rule}, leaves R at {wording.number(best.r_after)}; this plan "
            f"leaves it at {wording.number(plan.r_after)}."
        )
    saved = best.cost - plan.cost
    if abs(saved) <= 1e-9 * plan.cost:
        return f"Here {rule}, costs the same as this plan."
    in_doses = np.all(evidence_of(plan).situation.measure.cost == 1)
    amount = (
        counted(float(f"{abs(saved):.4g}") if plan.fractional else round(abs(saved)), "dose")
        if in_doses
        else wording.number(abs(saved))
    )
    if saved < 0:
        return f"This plan costs {amount} more than {rule}."
    return f"This plan saves {amount} ({wording.percent(saved / best.cost)}) against {rule}."


def _listing(plan: Plan) -> dict[str, Any]:
    table = plan_table(plan).head(MAX_ROWS)
    carried = table.columns[5 : 5 + _MAX_COLUMNS]
    rows = [
        (priority, person, dose, cost, ["" if cell is None else str(cell)[:80] for cell in rest])
        for priority, person, dose, cost, *rest in table.select(
            "priority", "id", "dose", "cost", *(table[name] for name in carried)
        ).rows()
    ]
    return {
        "rows": rows,
        "download": slider.download(table),
        "carried": carried,
        "capped": len(plan.dose) > MAX_ROWS or table.width > 5 + _MAX_COLUMNS,
    }


def _python_call(plan: Plan) -> str:
    target, start = question_of(plan).target, question_of(plan).start
    if start is not None:
        origin = f"initial={start.cases / len(plan.dose)!r}"
        if start.named is not None:
            origin = f"first_cases={list(evidence_of(plan).roster.at(start.named))!r}"
        return (
            f"vaxnet.plan(problem, budget={plan.budget!r}, minimize={plan.minimize!r}, {origin}, "
            f"seed={start.seed}, method={plan.method!r})"
        )
    aim = wording.keyword(plan.budget, target)
    return f"vaxnet.plan(problem, {aim}, fractional={plan.fractional}, method={plan.method!r})"
