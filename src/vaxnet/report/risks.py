"""What one introduction leads to, in plain words."""

from vaxnet.model.base_plan import AnyPlan, evidence_of
from vaxnet.report.numbers import in_words, percent


def risk_lines(plan: AnyPlan) -> list[str]:
    """What the disease amounts to, and what the plan does to the risk. None under SIS."""
    if plan.risk is None or plan.risk_without is None:
        return []
    evidence = evidence_of(plan)
    people = evidence.situation.population
    opening = "A"
    if people.immune.any() or people.coverage.any():
        opening = "With nobody vaccinated or immune, a"
    disease = (
        f"{opening} first case infects {plan.first_case_infects:.1f} others, and they "
        f"{plan.they_infect:.1f} each."
    )
    if plan.outbreak_size >= people.size.sum():
        return [disease]
    risk = f"{_introductions(plan.risk_without)} {more_people(plan.outbreak_size)}"
    if evidence.doses_given:
        risk += f"; with this plan, {' '.join(odds(plan.risk)).replace('to no', 'to none')}"
    return [f"{disease} {risk}."]


def more_people(large: int) -> str:
    return "someone else" if large == 1 else f"{in_words(large)} more people"


def _introductions(chance: float) -> str:
    count, among = odds(chance)
    if count == "one":
        return f"One introduction {among} reaches"
    return f"{count.capitalize()} introductions {among} reach"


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
