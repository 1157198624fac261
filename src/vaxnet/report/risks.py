"""What one introduction leads to, in plain words."""

import math

from vaxnet.model.aims import RISK
from vaxnet.model.base_plan import AnyPlan, evidence_of
from vaxnet.model.group_plan import GroupEvidence
from vaxnet.model.network import Network, graph_of
from vaxnet.model.timeline import Days
from vaxnet.report.numbers import in_words, percent


def risk_lines(plan: AnyPlan) -> list[str]:
    """What the disease amounts to, and what the plan does to the risk. None under SIS."""
    said = " ".join((*_disease(plan), *_risk(plan)))
    if said and evidence_of(plan).situation.corners:
        said = f"At worst, {said[0].lower()}{said[1:]}"
    return [said] if said else []


def _disease(plan: AnyPlan) -> list[str]:
    if plan.first_case_infects is None:
        return []
    people = evidence_of(plan).situation.population
    opening = "A"
    if people.immune.any() or people.coverage.any() or people.offered.any():
        opening = "With nobody vaccinated or immune, a"
    return [
        f"{opening} first case infects {plan.first_case_infects:.1f} others, and they "
        f"{plan.they_infect:.1f} each."
    ]


def _risk(plan: AnyPlan) -> list[str]:
    evidence = evidence_of(plan)
    question = evidence.question
    possible = question.large < evidence.situation.population.size.sum()
    if plan.risk is None or plan.risk_without is None or not possible:
        return []
    count, among = odds(plan.risk_without)
    ending = "" if count == "one" else "s"
    on_matrix = isinstance(evidence, GroupEvidence) and evidence.mixing is not None
    reached = more_people(question.large) + ("" if on_matrix else in_time(plan))
    said = (
        f"{count.capitalize()} "
        f"introduction{ending} {among} {'reach' if ending else 'reaches'} {reached}"
    )
    if question.aim is RISK and question.start and question.start.named is not None:
        said = f"The known cases reach {reached} in {count} outbreak{ending} {among}"
    if evidence.doses_given:
        waits = on_matrix and evidence.situation.doses_take_time
        said += (
            f"; {'once all doses work' if waits else 'with this plan'}, "
            f"{' '.join(odds(plan.risk)).replace('to no', 'to none')}"
        )
    return [f"{said}."]


def in_time(plan: AnyPlan) -> str:
    """Up to when infections count, if not to an outbreak's end."""
    evidence = evidence_of(plan)
    network = getattr(evidence, "network", None)
    timeline = graph_of(network).timeline if isinstance(network, Network) else None
    horizon = evidence.situation.calendar.horizon
    if horizon < (timeline.span if timeline else math.inf):
        return f" by {(timeline.days if timeline else Days()).moment(horizon)}"
    return " before the log ends" if evidence.reading.in_order else ""


def more_people(large: int) -> str:
    return "someone else" if large == 1 else f"{in_words(large)} more people"


def odds(chance: float) -> tuple[str, str]:
    """As the two halves of "one in three (32%)"."""
    figure = f"({percent(chance, 2)})"
    if chance < 1e-4:
        return "next to no", "(under 0.01%)"
    if chance > 0.95:
        return "nearly all", figure
    among = round(float(f"{1 / chance:.2g}"))
    tenths = round(10 * chance)
    if tenths not in (0, 1, 2, 5) and abs(1 / among - chance) > abs(tenths / 10 - chance):
        return in_words(tenths), f"in ten {figure}"
    return "one", f"in {in_words(among)} {figure}"
