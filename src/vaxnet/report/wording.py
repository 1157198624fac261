"""Results in plain words, for the terminal and the report alike."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from vaxnet.errors import Doubt, counted
from vaxnet.model.aims import AIMS, Aim
from vaxnet.model.base_plan import evidence_of, question_of
from vaxnet.model.estimates import Estimates
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.network import Network
from vaxnet.model.plan import NetworkRecord, Plan
from vaxnet.model.question import Target
from vaxnet.spelling import option

if TYPE_CHECKING:
    from vaxnet.studies.backtest import Backtest
    from vaxnet.studies.comparison import Comparison

METHOD_NAMES = {
    "auto": "vaxnet",
    "greedy": "Greedy",
    "reverse-greedy": "Reverse greedy",
    "degree": "Most contacts first",
    "eigenvector": "Most central first",
    "most-at-risk": "Most at risk first",
    "ring": "Ring round the cases",
    "random": "At random",
    "lowest-r": "Lowest R",
    "oldest": "Oldest first",
    "most-contacts": "Most contacts first",
    "uniform": "The same for all",
}


def number(value: float, digits: int = 4) -> str:
    """With this many significant digits, but never fewer than the whole number has."""
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value:,.{digits}g}"


def bound(value: float, digits: int = 6) -> str:
    """Rounded down, so that what is printed is still a lower bound."""
    if value <= 0:
        return "0"
    unit = 10.0 ** min(0, math.floor(math.log10(value)) - digits + 1)
    return number(math.floor(value / unit * (1 + 1e-12)) * unit, digits)


def estimate(mean: float, error: float | None) -> str:
    """A mean with its standard error, to the error's second digit."""
    if not error:
        return number(mean)
    places = min(max(0, 1 - math.floor(math.log10(error))), 6)
    return f"{mean:,.{places}f} +/- {error:,.{places}f}"


def percent(share: float) -> str:
    return f"{100 * share:.{2 if 0 < share < 0.1 else 3}g}%"


def undoubted(notes: Sequence[str]) -> list[str]:
    """Notes without the warnings among them, which stand beside the answer."""
    return [note for note in notes if not isinstance(note, Doubt)]


def origin(network: Network | NetworkRecord) -> str:
    return f"From {network.source}: {network_line(network)}."


def network_line(network: Network | NetworkRecord) -> str:
    kind = (
        f"{'directed' if network.directed else 'undirected'}, "
        f"{'weighted' if network.weighted else 'unweighted'}"
    )
    return (
        f"{counted(network.people, 'person', 'people')} and "
        f"{counted(network.contacts, 'contact')} ({kind})"
    )


def keyword(budget: float | None, target: Target) -> str:
    """A plan's budget or target as Python takes it."""
    if budget is not None:
        return f"budget={budget!r}"
    return f"decay={target.decay!r}" if target.decay else f"target_r={target.r!r}"


def goal(plan: Plan | GroupPlan) -> str:
    target = question_of(plan).target
    if plan.budget is not None:
        start = question_of(plan).start if isinstance(plan, Plan) else None
        origin = f", in an outbreak from {start.described()}" if start else ""
        budget = number(plan.budget, 6)
        return f"The aim is {AIMS[plan.minimize].best} that a budget of {budget} buys{origin}."
    if target.decay:
        return f"The target is that infection dies out at a rate of {target.decay:g} or faster."
    if target == Target() and plan.disease != "sis":
        return (
            "The target is R = 1, the very threshold, at which an outbreak only just fails to take "
            f"off. For a margin of safety give {option('target_r', 0.9)}."
        )
    if target == Target():
        return (
            "The target is R = 1, the very threshold, at which an outbreak only just dies out. "
            f"For a margin of safety give {option('target_r', 0.9)}, or {option('decay')}."
        )
    return f"The target is R = {target.r:g}."


def headline(plan: Plan) -> str:
    given, people = evidence_of(plan).doses_given, len(plan.dose)
    if given == 0 and plan.budget is None:
        return "No vaccination is needed: the network already meets the target, at a cost of 0."
    if given == 0:
        return "Vaccinate nobody: this budget buys no dose that helps."
    whom = f"{given:,} of {counted(people, 'person', 'people')} ({percent(given / people)})"
    if plan.fractional:
        return f"Give a full or partial dose to {whom}, at a cost of {number(plan.cost, 6)}."
    return f"Vaccinate {whom}, at a cost of {number(plan.cost, 6)}."


def course(plan: Plan | GroupPlan) -> str:
    """What an outbreak can do when R is above 1."""
    return "persist" if plan.disease == "sis" else "take off"


def effect(plan: Plan | GroupPlan) -> str:
    if plan.r_after >= plan.r_before * (1 - 1e-9):
        return f"R is {number(plan.r_after)}."
    dying = ""
    if isinstance(plan, Plan) and question_of(plan).target.decay > 0:
        dying = f", and infection dies out at a rate of {number(plan.decay_rate)}"
    still = (
        f" That is still above 1, so an outbreak can {course(plan)}."
        if plan.r_after > 1 + 1e-9
        else ""
    )
    return f"R falls from {number(plan.r_before)} to {number(plan.r_after, 5)}{dying}.{still}"


def expected(result: Any, aim: str, suffix: str = "") -> str:
    """One of a result's `expected_` figures, with its error."""
    name = f"expected_{aim}{suffix}"
    return estimate(getattr(result, name), getattr(result, f"{name}_error"))


def answer(plan: Plan) -> list[str]:
    """What the plan achieves, and how sure that is."""
    lines = []
    if plan.minimize != "r":
        lines.append(
            f"Expect {expected(plan, 'infections')} infections with this plan, and "
            f"{expected(plan, 'infections', '_without')} without it, first cases aside."
        )
    if plan.expected_harm != plan.expected_infections:
        lines.append(
            f"The harm, which weighs each infection by its severity, is {expected(plan, 'harm')} "
            f"with it and {expected(plan, 'harm', '_without')} without."
        )
    return [*lines, effect(plan), quality(plan)]


def against_rules(result: "Comparison") -> str:
    """Our plan for infections or harm beside the best of the rules."""
    aim, ours, *rules = result.plans["auto"].minimize, *result.methods
    if not rules:
        return "There was no time to try the rules."
    best = min(rules, key=lambda row: row.excess)
    opening = f'The best of the rules is "{METHOD_NAMES[best.method]}".'
    if best.within_noise:
        return f"{opening} Its difference from this plan is within the noise."
    share = abs(best.excess) / max(getattr(row, f"expected_{aim}") for row in (ours, best))
    if best.excess < 0:
        return f"{opening} It does better than this plan, by {percent(share)}."
    return (
        f"{opening} This plan leaves {percent(share)} "
        f"{'less harm' if aim == 'harm' else 'fewer infections'}: "
        f"a difference of {estimate(best.excess, best.excess_error)} on the same runs."
    )


def quality(plan: Plan | GroupPlan) -> str:
    """How close to the best possible the plan is proved to be."""
    if plan.minimize != "r":
        return (
            "R is proved. The other figures are estimates, each +/- its standard error, from runs "
            "that the search did not see. No optimum is claimed."
        )
    if plan.budget is not None:
        floor = f"no plan within the budget gets R below {bound(plan.r_lower_bound or 0, 5)}"
        closeness = f"R is within {percent(plan.gap)} of the best possible"
    else:
        floor = f"no plan that meets the target costs less than {bound(plan.lower_bound)}"
        closeness = f"The cost is within {percent(plan.gap)} of the best possible"
    if plan.cost == 0 and plan.budget is None:
        return "No plan could cost less."
    text = f"{'This is proved optimal' if plan.status == 'optimal' else closeness}: {floor}."
    if isinstance(plan, Plan) and plan.failure_probability:
        text += (
            " That bound rests on a randomised check, which errs with a chance of at most "
            f"{plan.failure_probability:g}."
        )
    return text


def _on_later_records(result: "Backtest") -> list[str]:
    lines = [
        f"Planned on the records before {result.split}, {counted(result.vaccinated, 'dose')} left "
        f"R at {number(result.r_later, 3)} on the later records, against "
        f"{number(result.r_planned, 3)} as planned and "
        f"{number(result.baselines['none'].r_later, 3)} with none."
    ]
    if (aim := question_of(result.plan).aim).estimated:
        later, planned = (fall(each, aim) for each in (result.later, result.plan.estimates))
        lines.append(f"They cut the {aim.name} there from {later}, against {planned} as planned.")
    return lines


def fall(estimates: Estimates, aim: Aim, between: str = "to") -> str:
    """From no doses to the plan's."""
    means = (outlook[aim.name].mean for outlook in (estimates.without, estimates.given))
    return f" {between} ".join(number(mean, 3) for mean in means)


def unseen(result: "Backtest") -> list[str]:
    """What a backtest found, in sentences."""
    lines = _on_later_records(result)
    if result.doses_needed is not None:
        needed = counted(result.doses_needed, "whole dose")
        lines.append(f"Down the same list, it would have taken {needed} to meet the target there.")
    elif result.plan.budget is None:
        lines.append("Even the whole list would not have met the target there.")
    if result.newcomers:
        who = counted(result.newcomers, "person appears", "people appear")
        lines.append(f"{who} only in the later records, and could not be planned for.")
    return lines


def limits(plan: Plan) -> list[str]:
    """What the plan's model leaves out."""
    people = evidence_of(plan).situation
    if people.disease.caught_once:
        lines = [
            f"People are infected at most once (the {plan.disease.upper()} model). Immunity does "
            "not wane, and nobody has it at the start.",
            "R counts a step straight back to one's own infector, which cannot happen. So it "
            "overstates spread where a few pairs are very close, and the plan errs towards safety.",
        ]
    else:
        lines = [
            "People can be infected again as soon as they recover (the SIS model). There is no "
            "lasting immunity and no incubation.",
            "R comes from the mean-field approximation, which overstates spread, so the plan errs "
            "towards safety.",
        ]
    vaccine = "The vaccine acts at once and for good."
    if not people.measure.effect.spreading.any():
        vaccine += " It is not taken to lower infectiousness."
    if people.population.uptake.min() == 1:
        vaccine += " Everyone who is offered it is taken to accept."
    if (start := question_of(plan).start) is not None:
        lines[1] = (
            f"The plan is made for outbreaks from {start.described()}, with every dose given "
            "before anyone else is infected. From another start it may do less well."
        )
    return [
        *lines,
        "Contacts are taken as fixed and complete. One that was not recorded is not guarded "
        "against.",
        vaccine,
        AIMS[plan.minimize].limit,
    ]
