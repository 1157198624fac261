"""Results in plain words, for the terminal and the report alike."""

import math
from collections.abc import Sequence

from vaxnet.errors import Doubt, counted
from vaxnet.model.network import Network
from vaxnet.model.plan import Plan, evidence_of
from vaxnet.model.population import Target

METHOD_NAMES = {
    "auto": "vaxnet",
    "greedy": "Greedy",
    "reverse-greedy": "Reverse greedy",
    "degree": "Most contacts first",
    "eigenvector": "Most central first",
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


def percent(share: float) -> str:
    return f"{100 * share:.{2 if 0 < share < 0.1 else 3}g}%"


def undoubted(notes: Sequence[str]) -> list[str]:
    """Notes without the warnings among them, which stand beside the answer."""
    return [note for note in notes if not isinstance(note, Doubt)]


def network_line(network: Network) -> str:
    kind = (
        f"{'directed' if network.directed else 'undirected'}, "
        f"{'weighted' if network.weighted else 'unweighted'}"
    )
    return (
        f"{counted(network.people, 'person', 'people')} and "
        f"{counted(network.contacts, 'contact')} ({kind})"
    )


def goal(plan: Plan) -> str:
    target = evidence_of(plan).target
    if plan.budget is not None:
        return f"The aim is the lowest R that a budget of {number(plan.budget, 6)} buys."
    if target.decay:
        return f"The target is that infection dies out at a rate of {target.decay:g} or faster."
    if target == Target():
        return (
            "The target is R = 1, the very threshold, at which an outbreak only just dies out. "
            "For a margin of safety give --target-r 0.9, or --decay."
        )
    return f"The target is R = {target.r:g}."


def headline(plan: Plan) -> str:
    given, people = evidence_of(plan).doses_given, len(plan.dose)
    if given == 0 and plan.budget is None:
        return "No vaccination is needed: the network already meets the target, at a cost of 0."
    if given == 0:
        return "Vaccinate nobody: this budget buys no dose that lowers R."
    whom = f"{given:,} of {counted(people, 'person', 'people')} ({percent(given / people)})"
    if plan.fractional:
        return f"Give a full or partial dose to {whom}, at a cost of {number(plan.cost, 6)}."
    return f"Vaccinate {whom}, at a cost of {number(plan.cost, 6)}."


def effect(plan: Plan) -> str:
    if evidence_of(plan).doses_given == 0:
        return f"R is {number(plan.r_after)}."
    dying = ""
    if evidence_of(plan).target.decay > 0:
        dying = f", and infection dies out at a rate of {number(plan.decay_rate)}"
    still = " That is still above 1, so an outbreak can persist." if plan.r_after > 1 else ""
    return f"R falls from {number(plan.r_before)} to {number(plan.r_after, 5)}{dying}.{still}"


def quality(plan: Plan) -> str:
    """How close to the best possible the plan is proved to be."""
    if plan.budget is not None:
        floor = f"no plan within the budget gets R below {bound(plan.r_lower_bound or 0, 5)}"
        closeness = f"R is within {percent(plan.gap)} of the best possible"
    else:
        floor = f"no plan that meets the target costs less than {bound(plan.lower_bound)}"
        closeness = f"The cost is within {percent(plan.gap)} of the best possible"
    if plan.cost == 0 and plan.budget is None:
        return "No plan could cost less."
    text = f"{'This is proved optimal' if plan.status == 'optimal' else closeness}: {floor}."
    if plan.failure_probability:
        text += (
            " That bound rests on a randomised check, which errs with a chance of at most "
            f"{plan.failure_probability:g}."
        )
    return text
