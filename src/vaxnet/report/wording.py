"""A plan in plain words: for people and for groups, and for the terminal and the page alike."""

import math
from collections.abc import Sequence
from typing import Any

from vaxnet import defaults
from vaxnet.certify.tolerances import CONFIDENCE
from vaxnet.errors import Doubt, OfDoses, counted, quoted
from vaxnet.model.aims import AIMS, INFECTIONS, RISK, Aim
from vaxnet.model.base_plan import AnyPlan, evidence_of, outlay, question_of
from vaxnet.model.cautions import runs_one_way
from vaxnet.model.estimates import Estimates
from vaxnet.model.group_plan import GroupEvidence
from vaxnet.model.network import Network, best_connected
from vaxnet.model.plan import NetworkPlan, NetworkRecord, PeopleEvidence
from vaxnet.model.restriction import Restriction
from vaxnet.report import restrictions
from vaxnet.report.numbers import bound, headcount, number, percent, r_figure, with_error
from vaxnet.report.risks import in_time, risk_lines
from vaxnet.report.whole_people import given_each, people_dosed, rounding
from vaxnet.spelling import option

_TITLES = {
    "auto": "vaxnet", "degree": "Most contacts first", "eigenvector": "Most central first",
    "most-at-risk": "Most at risk first", "ring": "Ring round the cases", "random": "At random",
    "lowest-r": "Lowest R", "oldest": "Oldest first", "most-contacts": "Most contacts first",
    "uniform": "The same for all", "under-20": "Under 20 first", "20-to-49": "20 to 49 first",
    "60-up": "60 and over first", "20-up": "20 and over first",
    "netmelt": "NetMelt", "recomputed": "Recomputed eigenvector", "largest": "Largest first",
}  # fmt: skip


def title(method: str) -> str:
    """Of a method or a rule. Where its name will do, it needs no entry here."""
    plain = (
        method.replace("only", "Only", 1)
        if " " in method
        else method.replace("-", " ").capitalize()
    )
    return _TITLES.get(method, plain)


def bearing_on(result: Any, notes: Sequence[str]) -> list[str]:
    """Notes without those on new doses, if the result is about restrictions."""
    plan = getattr(result, "plan", None) or getattr(result, "plans", {}).get("auto", result)
    restricts = (
        isinstance(plan, Restriction)
        or getattr(result, "restricts", None)
        or getattr(result, "units", None)
    )
    return [note for note in notes if not (restricts and isinstance(note, OfDoses))]


def undoubted(notes: Sequence[str]) -> list[str]:
    """Notes without the warnings among them, which stand beside the answer."""
    return [note for note in notes if not isinstance(note, Doubt)]


def network_line(network: Network | NetworkRecord) -> str:
    way = "directed" if network.directed else "undirected"
    weights = "weighted" if network.weighted else "unweighted"
    people = counted(network.people, "person", "people")
    return f"{people} and {counted(network.contacts, 'contact')} ({way}, {weights})"


def hubs_line(network: Network) -> list[str]:
    """A misreading often shows here, as an id that is no person."""
    hubs = [f"{quoted(name, 30)} ({count:,})" for name, count in best_connected(network, 5)]
    return [f"Those with the most contacts: {', '.join(hubs)}."] if hubs else []


def goal(plan: AnyPlan) -> str:
    question = question_of(plan)
    target, start = question.target, question.start
    if question.risk is not None:
        origin = (
            "the known cases lead"
            if start and start.named is not None
            else "one introduction leads"
        )
        return (
            f"The target is a risk of at most {100 * question.risk:g}% that {origin} to "
            f"{question.large:,} or more further cases."
        )
    if plan.budget is not None:
        origin = f", in an outbreak from {start.described()}" if start and start.cases else ""
        budget = number(plan.budget, 6)
        return f"The aim is {question.aim.best} that a budget of {budget} buys{origin}."
    if target.decay:
        return f"The target is that infection dies out at a rate of {target.decay:g} or faster."
    if target.r != 1:
        return f"The target is R = {target.r:g}."
    edge, other = "infection clears only very slowly", option("decay")
    if evidence_of(plan).situation.disease.caught_once:
        edge, other = "an outbreak can still reach many people", option("target_risk", 0.05)
    return (
        f"The target is R = 1, the very threshold, at which {edge}. For a margin of safety give "
        f"{option('target_r', 0.9)}, or {other}."
    )


def headline(plan: AnyPlan) -> str:
    if isinstance(plan, Restriction):
        return restrictions.headline(plan)
    given = evidence_of(plan).doses_given
    if plan.status == "unreachable":
        best = f"is to vaccinate {_whom(plan)}" if given else "is what has been done already"
        return f"No plan reaches the target. The best that can be done {best}."
    if given == 0 and not question_of(plan).aim.estimated and _runs_one_way(plan):
        return (
            "R cannot say whom to vaccinate here. These contacts run one way, so infection can "
            "spread down them however low R is."
        )
    if given == 0 and plan.budget is None:
        return "No vaccination is needed: the target is met already, at a cost of 0."
    if given == 0:
        return "Vaccinate nobody: this budget buys no dose that helps."
    return f"{verb(plan)} {_whom(plan)}."


def verb(plan: AnyPlan) -> str:
    if evidence_of(plan).situation.menu:
        return "Protect"
    return "Give a full or partial dose to" if getattr(plan, "fractional", False) else "Vaccinate"


def mix(plan: AnyPlan) -> list[str]:
    """How much of each measure a plan on a menu gives."""
    menu, counts = evidence_of(plan).situation.menu, given_each(plan)
    if menu is None or not any(counts.values()):
        return []
    parts = [
        f"{quoted(name)} to {number(count) if count else 'nobody'}"
        + (" (the whole stock)" if 0 < product.stock <= count * (1 + 1e-6) else "")
        for (name, count), product in zip(counts.items(), menu.products, strict=True)
    ]
    return [f"Give {', '.join(parts[:-1])}{' and ' * (len(parts) > 1)}{parts[-1]}."]


def _runs_one_way(plan: AnyPlan) -> bool:
    evidence = evidence_of(plan)
    if isinstance(evidence, GroupEvidence):
        return evidence.individual is not None and _runs_one_way(evidence.individual)
    return (
        isinstance(evidence, PeopleEvidence)
        and isinstance(evidence.network, Network)
        and runs_one_way(evidence.network)
    )


def _whom(plan: AnyPlan) -> str:
    given = people_dosed(plan)
    people = float(evidence_of(plan).situation.population.size.sum())
    whom = f"{number(given)} of {number(people)} people ({percent(given / people)})"
    return f"{whom}, at a cost of {number(outlay(plan), 6)}"


def course(plan: AnyPlan) -> str:
    """What an outbreak can do when R is above 1."""
    return "take off" if evidence_of(plan).situation.disease.caught_once else "persist"


def meaning_of_r(plan: AnyPlan) -> str:
    below = "it clears in the end, and the lower R is, the sooner"
    if evidence_of(plan).situation.disease.caught_once:
        below = "it is not expected to grow, but by chance it can still reach many people"
    return (
        "R is the factor by which cases can multiply in each generation. Above 1 an outbreak can "
        f"{course(plan)}. At 1 or below {below}."
    )


def achievement(plan: AnyPlan) -> list[str]:
    """What the plan achieves, and how sure that is."""
    aim = question_of(plan).aim
    if not aim.estimated:
        risks = [f"{line} These are estimates." for line in risk_lines(plan)]
        return [*mix(plan), *proof(plan), *risks]
    return [
        *mix(plan),
        *([] if aim is RISK else _expectation(plan)),
        *risk_lines(plan),
        *proof(plan),
    ]


def proof(plan: AnyPlan) -> list[str]:
    """What the plan does to R, and what else is or is not proved."""
    if not question_of(plan).aim.estimated:
        if evidence_of(plan).doses_given == 0 and _runs_one_way(plan):
            return [_effect(plan)]
        return [_effect(plan), _quality(plan), *rounding(plan)]
    if question_of(plan).aim is RISK:
        return [_confidence(plan), _effect(plan), *rounding(plan)]
    own, none = plan.estimates.given[plan.minimize], plan.estimates.without[plan.minimize]
    lines = []
    if plan.cost and own.error and none.mean - own.mean < math.hypot(own.error, none.error or 0):
        lines.append("The runs cannot tell this plan from doing nothing.")
    source = (
        " from runs that the search did not see"
        if own.error is not None
        else f" by the {equations(plan)}"
    )
    sureness = f"R is proved. The other figures are estimates{source}. No optimum is claimed."
    return [*lines, _effect(plan), sureness, *rounding(plan)]


def _expectation(plan: AnyPlan) -> list[str]:
    given, without = (
        {aim: with_error(*estimate) for aim, estimate in outlook.items() if aim != RISK.name}
        for outlook in (plan.estimates.given, plan.estimates.without)
    )
    base = INFECTIONS.name
    errors = " Each +/- is a standard error." * bool(plan.estimates.without[base].error)
    lines = [
        f"Expect {given[base]} infections{in_time(plan)} with this plan, and {without[base]} "
        f"without it, first cases aside.{errors}"
    ]
    return lines + [
        f"The {aim}{AIMS[aim].gloss} is {given[aim]} with it and {without[aim]} without."
        for aim in given
        if (given[aim], without[aim]) != (given[base], without[base])
    ]


def equations(plan: AnyPlan) -> str:
    timed = evidence_of(plan).situation.on_calendar
    return f"{plan.disease.upper()} equations" if timed else "final-size equations"


def _confidence(plan: AnyPlan) -> str:
    source = "The risk is an estimate, from runs that the search did not see."
    if plan.risk_error is None:
        source = "The risk comes from equations for large groups."
    elif plan.risk_limit is not None:
        limit = min(math.ceil(plan.risk_limit * 1e4) / 1e4, plan.target_risk or 1)
        source = (
            f"With {CONFIDENCE:.0%} confidence that risk is at most {100 * limit:g}%, by runs "
            "that the search did not see."
        )
    return f"{source} R is proved. No optimum is claimed."


def _effect(plan: AnyPlan) -> str:
    if plan.r_after >= plan.r_before * (1 - 1e-9):
        return f"R is {r_figure(plan.r_after)}."
    ending = "."
    if question_of(plan).target.decay and isinstance(plan, NetworkPlan):
        ending = f", and infection dies out at a rate of {number(plan.decay_rate)}."
    if plan.r_after > 1 + 1e-9:
        ending += f" That is still above 1, so an outbreak can {course(plan)}."
    if evidence_of(plan).situation.corners:
        ending += " That is at the worst corner of the ranges, so R is no higher anywhere in them."
    return f"R falls from {r_figure(plan.r_before)} to {r_figure(plan.r_after)}{ending}"


def _quality(plan: AnyPlan) -> str:
    """How close to the best possible the plan is proved to be."""
    if plan.status == "unreachable":
        return f"The lowest reachable R is {r_figure(plan.r_after)}."
    if plan.gap == 1:
        return "No bound was found, so nothing is proved of how near the best this plan is."
    if plan.budget is not None:
        subject = "R"
        floor = f"within the budget gets R below {bound(plan.r_lower_bound or 0, 3)}"
    elif plan.cost == 0:
        return "No plan could cost less."
    else:
        subject = "The cost"
        floor = f"that meets the target costs less than {bound(plan.lower_bound)}"
    closeness = f"{subject} is within {percent(plan.gap)} of the best possible"
    verdict = "This is proved optimal" if plan.status == "optimal" else closeness
    text = f"{verdict}: no plan {floor}."
    if chance := getattr(plan, "failure_probability", 0):
        text += (
            " That bound rests on a randomised check, which errs with a chance of at most "
            f"{chance:g}."
        )
    return text


def remarks(plan: AnyPlan) -> list[str]:
    """Its notes on the answer. Those of a plan for groups also say what was read and assumed."""
    assumed = getattr(evidence_of(plan), "assumptions", ())
    return [note for note in plan.notes if note not in assumed]


def fall(estimates: Estimates, aim: Aim, between: str = "to") -> str:
    """From no doses to the plan's."""
    means = (outlook[aim.name].mean for outlook in (estimates.without, estimates.given))
    shown = (percent(mean, 2) if aim is RISK else headcount(mean) for mean in means)
    return f" {between} ".join(shown)


def python_call(plan: AnyPlan) -> str:
    """What makes the plan again."""
    evidence = evidence_of(plan)
    question = evidence.question
    call = "plan(problem"
    asked: dict[str, Any] = {"budget": question.budget, "minimize": question.aim.name}
    if question.budget is None:
        target = question.target
        asked = {"decay": target.decay} if target.decay else {"target_r": target.r}
    if question.risk is not None:
        asked = {"target_risk": question.risk}
    if question.large != defaults.OUTBREAK_SIZE:
        asked["outbreak_size"] = question.large
    if isinstance(evidence, GroupEvidence):
        call = "groups(matrix, sizes, **disease" if evidence.mixing else call
        asked["policy_by"] = evidence.by
    elif isinstance(plan, Restriction):
        call = "restrict(problem"
        asked |= {"by": plan.by, "cut": plan.cut, "method": question.method}
    else:
        asked |= {"fractional": question.fractional, "method": question.method}
    named = evidence.individual if isinstance(evidence, GroupEvidence) else plan
    if (start := question.start) and isinstance(named, NetworkPlan):
        roster = evidence_of(named).roster
        asked["seed"] = start.seed
        if start.named is not None:
            asked["first_cases"] = list(roster.at(start.named))
        elif not start.introduction:
            asked["initial"] = start.cases / len(roster)
    return f"vaxnet.{call}, {', '.join(f'{name}={value!r}' for name, value in asked.items())})"
