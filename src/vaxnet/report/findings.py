"""What the studies found, in plain words: rivals, backtests, simulations and verdicts."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from vaxnet.errors import counted, some
from vaxnet.model.aims import AIMS, HARM, INFECTIONS, RISK
from vaxnet.model.base_plan import AnyPlan, evidence_of, outlay, question_of
from vaxnet.model.estimates import Estimate, Estimates
from vaxnet.model.group_plan import GroupPlan, GroupRule
from vaxnet.model.plan import NetworkPlan, Plan
from vaxnet.model.restriction import Restriction
from vaxnet.model.scenario import Earlier
from vaxnet.report.numbers import bound, figure_of, headcount, number, percent, r_figure
from vaxnet.report.risks import more_people, risk_lines
from vaxnet.report.whole_people import group_doses
from vaxnet.report.wording import fall, meaning_of_r, title
from vaxnet.spelling import option

if TYPE_CHECKING:
    from vaxnet import Backtest, Comparison, Simulation, Verification


# How the note on a backtest begins: if there is none, and if there is.
FORESIGHT = ("The plan could not be tried on unseen records.", "An estimate, not a proof.")


def against_rules(result: "Comparison") -> str:
    """Our plan beside the best of the rules."""
    plan = result.plans["auto"]
    rivals = result.methods[1:] or [*result.plans.values()][1:]
    if not rivals:
        return "There was no time to try the rules."
    if not (aim := question_of(plan).aim).estimated or plan.budget is None:
        return _saving(plan, rivals)
    ours, *rules = result.methods
    best = min(rules, key=lambda row: row.excess)
    opening = f'The best of the rules is "{title(best.method)}".'
    if best.within_noise:
        same = "Its difference from this plan is within the noise."
        return (
            f"{opening} {same if isinstance(plan, NetworkPlan) else 'This plan does just as well.'}"
        )
    part = abs(best.excess) / max(row.estimates.given[aim.name].mean for row in (ours, best))
    if best.excess < 0:
        return f"{opening} It does better than this plan, by {percent(part)}."
    difference = figure_of(aim.name, Estimate(best.excess, best.excess_error))
    paired = " on the same runs" if isinstance(plan, NetworkPlan) else ""
    return (
        f"{opening} "
        f"This plan leaves {percent(part)} {aim.less}: a difference of {difference}{paired}."
    )


def _saving(plan: AnyPlan, rivals: Sequence[Any]) -> str:
    best = min(rivals, key=lambda rival: rival.cost if plan.budget is None else rival.r_after)
    name = title(best.method)
    rule = f"the best simple rule, {name if name == 'NetMelt' else name[0].lower() + name[1:]}"
    if plan.budget is not None:
        theirs, ours = r_figure(best.r_after), r_figure(plan.r_after)
        return f"On the same budget, {rule}, leaves R at {theirs}; this plan leaves it at {ours}."
    saved = best.cost - plan.cost
    if abs(saved) <= 1e-9 * plan.cost:
        return f"Here {rule}, costs the same as this plan."
    amount = number(abs(saved))
    if np.all(evidence_of(plan).situation.measure.cost == 1) and not isinstance(plan, Restriction):
        amount += " dose" if amount == "1" else " doses"
    if saved < 0:
        return f"This plan costs {amount} more than {rule}."
    return f"This plan saves {amount} ({percent(saved / best.cost)}) against {rule}."


def savings(plan: GroupPlan) -> list[str]:
    """Beside one coverage for all and, on a network, beside naming people."""
    if plan.cost in (0, np.inf):
        return []
    if (aim := question_of(plan).aim).estimated:
        if (individual := evidence_of(plan).individual) is None:
            return []
        if plan.budget is None:
            return [f"Naming individuals would cost {number(outlay(individual), 6)}."]
        left = figure_of(aim.name, individual.estimates.given[aim.name])
        return [f"On the same budget, naming individuals leaves the {aim.name} at {left}."]
    if plan.budget is not None:
        others = {"one coverage for all": plan.uniform_r, "naming individuals": plan.individual_r}
        known = ((name, r) for name, r in others.items() if r is not None)
        return [f"On the same budget, {name} leaves R at {r_figure(r)}." for name, r in known]
    if len(plan.measures) > 1:  # One coverage for all would depend on the plan's own mix.
        return []
    uniform = plan.uniform_cost or plan.cost
    saved = percent(max(0, round(1 - plan.cost / uniform, 6)))
    lines = [f"One coverage for all would cost {number(uniform, 6)}, so this saves {saved}."]
    if (named := plan.individual_cost) is not None:
        more = f"a further {percent(1 - named / plan.cost)}" if named < plan.cost else "nothing"
        lines.append(f"Naming individuals would cost {number(named, 6)}, and save {more}.")
    return lines


def corner_table(plan: AnyPlan) -> tuple[str, list[str], list[list[str]]]:
    """A caption, a header and a row for each corner of the plan's ranges."""
    rows = plan.scenarios
    columns: dict[str, list[str]] = {"R0": [number(row.r0, 3) for row in rows]}
    for name, shown in (
        ("attack_rate", percent),
        ("secondary_cases", number),
        ("efficacy", percent),
    ):
        if len(values := [getattr(row, name) for row in rows]) > values.count(values[0]):
            columns[name.replace("_", " ")] = list(map(shown, values))
    columns["cost needed"] = [
        "out of reach" if row.cost is None else number(row.cost, 6) for row in rows
    ]
    columns["R with this plan"] = [r_figure(row.r_after) for row in rows]
    for aim in AIMS:
        if all(aim in row.estimates.given for row in rows):
            means = (row.estimates.given[aim].mean for row in rows)
            columns[aim] = [
                percent(mean, 2) if aim == RISK.name else headcount(mean) for mean in means
            ]
    if columns.get(HARM.name) == columns.get(INFECTIONS.name):
        columns.pop(HARM.name, None)
    goal = "to meet the target" if plan.budget is None else "to bring R to 1"
    caption = (
        f"Across the ranges: what each case alone would need {goal}, and what this plan does there."
    )
    return caption, list(columns), list(map(list, zip(*columns.values(), strict=True)))


def changes(earlier: Earlier, plan: Plan) -> str:
    """The plan beside the one that it is like, or that it follows."""
    before, now = earlier.dose > 0, plan.dose > 0
    had = counted(int(before.sum()), "dose")
    if earlier.carried_out:
        return f"This adds {counted(int(now.sum()), 'dose')} to the {had} of the earlier plan."
    said = (
        f"The earlier plan had {had}, and {int(np.sum(before & now)):,} of those people are on "
        "this one."
    )
    for people, fate in ((now & ~before, "New"), (before & ~now, "No longer on it")):
        if len(places := np.flatnonzero(people)):
            said += f" {fate}: {some(list(evidence_of(plan).roster.at(places[:5])), len(places))}."
    return said


def saving_of_earlier(plan: AnyPlan, alone: AnyPlan) -> str:
    """A plan beside the one that would be needed `alone`, without the doses or cuts before it."""
    opening = f"Without the earlier {'doses' if isinstance(plan, Restriction) else 'restriction'}"
    if alone.status == "unreachable":
        return f"{opening}, the target would be out of reach."
    if plan.budget is not None and (aim := question_of(plan).aim).estimated:
        return (
            f"{opening}, this budget would leave the {aim.name} at "
            f"{figure_of(aim.name, alone.estimates.given[aim.name])}."
        )
    if plan.budget is not None:
        return f"{opening}, this budget would leave R at {r_figure(alone.r_after)}."
    needed = things(alone, evidence_of(alone).doses_given)
    saved = number(max(alone.cost - outlay(plan), 0), 6)
    return (
        f"{opening}, the target would take {needed}, at a cost of {number(alone.cost, 6)}. So that "
        f"saves {saved}."
    )


def things(plan: AnyPlan, count: float, adjective: str = "") -> str:
    """So many doses, or restrictions."""
    count = round(count)
    return counted(count, "restriction" if isinstance(plan, Restriction) else f"{adjective}dose")


def group_table(plan: GroupPlan) -> tuple[list[str], list[list[str]]]:
    """A header, and a row a group."""
    table = plan.to_polars().drop("group", strict=False)
    table = table.with_columns(doses=pl.Series(group_doses(plan)))
    rows = [
        [name, number(size), percent(coverage), number(doses)]
        + ["" if cell is None else cell if isinstance(cell, str) else f"{cell:,}" for cell in rest]
        for name, size, coverage, doses, *rest in table.rows()
    ]
    return ["group", *(name.replace("_", " ") for name in table.columns[1:])], rows


def with_its_rules(plan: GroupPlan) -> dict[str, GroupPlan | GroupRule]:
    """The plan and each rule, by the name that is shown."""
    return {"This plan": plan, **{title(rule.method): rule for rule in plan.rules}}


def foresight(result: "Backtest | str") -> str:
    """The note on a plan for a timed log. Text says why there is no backtest."""
    if isinstance(result, str):
        return f"{FORESIGHT[0]} {result}"
    said = " ".join(_on_later_records(result))
    return f"{FORESIGHT[1]} {said} vaxnet backtest says more."


def _on_later_records(result: "Backtest") -> list[str]:
    lines = [
        f"Planned on the records {result.when}, {things(result.plan, result.vaccinated)} left "
        f"R at {number(result.r_later, 3)} on the later records, against "
        f"{number(result.r_planned, 3)} as planned and "
        f"{number(result.baselines['none'].r_later, 3)} with none."
    ]
    if (aim := question_of(result.plan).aim).estimated:
        later, planned = (fall(each, aim) for each in (result.later, result.plan.estimates))
        lines.append(f"They cut the {aim.name} there from {later}, against {planned} as planned.")
    return lines


def unseen(result: "Backtest | str") -> list[str]:
    if isinstance(result, str):
        return [foresight(result)]
    lines = _on_later_records(result)
    by_role = isinstance(result.plan, GroupPlan)
    if result.doses_needed is not None:
        way = "In the same proportions" if by_role else "Down the same list"
        needed = things(result.plan, result.doses_needed, "" if by_role else "whole ")
        lines.append(f"{way}, it would have taken {needed} to meet the target there.")
    elif result.plan.budget is None:
        most = "a dose for everyone" if by_role else "the whole list"
        lines.append(f"Even {most} would not have met the target there.")
    if isinstance(result.plan, Restriction):
        return lines
    if result.newcomers:
        who = counted(result.newcomers, "person appears", "people appear")
        fate = "took their role's coverage" if by_role else "could not be planned for"
        lines.append(f"{who} only in the later records, and {fate}.")
    missed = result.plan.budget is None and (result.doses_needed or np.inf) > result.vaccinated
    if missed and not by_role and result.doses_needed != 0:
        lines.append(
            f"A list of names can go stale. A plan by role ({option('policy_by')}) may last "
            "better, and can be tried in the same way."
        )
    return lines


def arms(simulation: "Simulation") -> dict[str, "Simulation"]:
    """By what was given."""
    if not (others := simulation.baselines):
        return {"no doses": simulation}
    random = {
        "the same spend at random" if simulation.runs else "the same for all": others["random"]
    }
    nothing = "no restriction" if simulation.restricts else "no doses"
    return {"this plan": simulation, **random, nothing: others["none"]}


def outcome(plan: AnyPlan, simulation: "Simulation", expected: Estimates) -> str:
    """The figures with the plan and without are the `expected` ones, as at the top of the page."""
    named = arms(simulation).items()
    if not simulation.runs or simulation.final_sizes is not None:
        aim = HARM.name if plan.minimize == HARM.name and not simulation.runs else INFECTIONS.name
        means = [getattr(arm, aim) for _, arm in named]
        means[0], means[-1] = expected.given[aim].mean, expected.without[aim].mean
        totals = (
            f"{headcount(mean)} with {name}" for mean, (name, _) in zip(means, named, strict=True)
        )
        return f"The expected {aim}, first cases aside: {', '.join(totals)}."
    left = ", ".join(f"{percent(arm.mean[-1])} with {name}" for name, arm in named)
    arm, share = next(iter(named))[0], percent(simulation.extinct)
    ending = f"With {arm}, the outbreak had died out in {share} of runs."
    if simulation.extinct < 0.5 and 0.98 < plan.r_after <= 1:
        ending = (
            "At the very threshold the last cases are slow to clear; a lower target clears them "
            "sooner."
        )
    return f"The share of people infected at the end was {left}. {ending}"


def worst_sizes(simulation: "Simulation") -> str:
    sizes = ", ".join(
        f"{number(float(np.quantile(arm.final_sizes, 0.95, method='higher')))} with {name}"
        for name, arm in arms(simulation).items()
        if arm.final_sizes is not None
    )
    return f"Nineteen outbreaks in twenty infected at most this many people: {sizes}."


def verdict(result: "Verification") -> list[str]:
    budgeted = result.question.budget is not None
    subject = f"Doses for {counted(result.vaccinated, 'person', 'people')}"
    if result.units is not None:
        subject = f"Restrictions on {counted(result.vaccinated, *result.units.noun)}"
    lines = [
        f"{subject} cost {number(result.cost, 6)} "
        f"and take R from {number(result.r_before)} to {number(result.r_after, 6)}."
    ]
    if outlook := result.estimates.given:
        figures = ", ".join(f"{aim} {figure_of(aim, each)}" for aim, each in outlook.items())
        simulated = next(iter(outlook.values())).error is not None
        source = "Fresh runs" if simulated else "The equations for large groups"
        lines.append(f"{source} give: {figures}.")
        if result.risk is not None:
            reached = more_people(result.question.large)
            lines[-1] += f" The risk is the chance that an outbreak reaches {reached}."
    if result.lower_bound:
        goal = "reaches that R" if budgeted else "meets the target"
        least = bound(result.lower_bound)
        lines.append(f"The certificate proves that no plan that {goal} costs less than {least}.")
    if not result.valid:
        return [*lines, "The plan is NOT valid:", *(f"  {fault}" for fault in result.faults)]
    valid = f"The plan is valid: it {'keeps to its budget' if budgeted else 'meets the target'}"
    if result.lower_bound is None:
        return [*lines, f"{valid}."]
    unchecked = ", ".join(result.unchecked)
    return [*lines, f"{valid}, and its claims hold. Not checked: its {unchecked}."]


def with_no_action(plan: AnyPlan, simulation: "Simulation | None") -> list[str]:
    """What the disease would do, from a plan with no doses and any simulation of it."""
    lines = [*risk_lines(plan), f"R is {r_figure(plan.r_before)}. {meaning_of_r(plan)}"]
    if simulation is None:
        return lines
    people = number(evidence_of(plan).situation.population.size.sum())
    expect = f"Expect {headcount(simulation.infections)} infections among {people} people"
    if simulation.peak_time is None:
        end = simulation.days.moment(simulation.times[-1])
        return [f"{expect} by {end}, counting reinfections.", *lines]
    peak = simulation.days.moment(round(simulation.peak_time))
    return [f"{expect}, with the most cases at about {peak}.", *lines]
