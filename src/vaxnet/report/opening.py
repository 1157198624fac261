"""How a report opens: what to do, and what that prevents, in people."""

import datetime as dt
from dataclasses import dataclass
from typing import TYPE_CHECKING

from vaxnet.errors import counted
from vaxnet.model.aims import HARM, INFECTIONS, RISK
from vaxnet.model.base_plan import AnyPlan, evidence_of, outlay, question_of
from vaxnet.model.estimates import Estimates
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.restriction import Restriction
from vaxnet.report import restrictions, wording
from vaxnet.report.numbers import headcount, number, percent, r_figure
from vaxnet.report.risks import in_time, risk_lines
from vaxnet.report.whole_people import people_dosed

if TYPE_CHECKING:
    from vaxnet.studies.dossier import Dossier


@dataclass(frozen=True)
class Heading:
    """What only the user can say of a report."""

    title: str | None = None
    disease_name: str | None = None
    harm_unit: str | None = None

    def line(self, plan: AnyPlan) -> list[str]:
        """The title, the disease and the date."""
        kind = "Plan to restrict contact" if isinstance(plan, Restriction) else "Vaccination plan"
        caught = "once" if evidence_of(plan).situation.disease.caught_once else "again and again"
        disease = self.disease_name or f"A disease that is caught {caught}"
        today = dt.date.today()
        return [self.title or kind, disease, f"{today.day} {today:%B %Y}"]


def _pair(expected: Estimates, aim: str) -> tuple[str, str] | None:
    """With the plan, and without."""
    if aim not in expected.given:
        return None
    given, without = expected.given[aim].mean, expected.without[aim].mean
    if aim == RISK.name:
        return percent(given, 2), percent(without, 2)
    return headcount(given), headcount(without)


def action(plan: AnyPlan) -> str:
    given = people_dosed(plan)
    if isinstance(plan, Restriction) and given and plan.status != "unreachable":
        return restrictions.action(plan)
    if not given or plan.status == "unreachable":
        return wording.headline(plan)
    if isinstance(plan, GroupPlan):
        people = evidence_of(plan).situation.population.size.sum()
        return f"{wording.verb(plan)} {number(given)} of {number(people)} people."
    return f"{wording.verb(plan)} {'this person' if given == 1 else f'these {given:,}'}."


def prevented(facts: "Dossier", heading: Heading) -> str:
    """Empty where infections cannot be estimated."""
    plan, simulation = facts.plan, facts.simulation
    in_unit = heading.harm_unit and plan.minimize == HARM.name
    if not (pair := _pair(facts.expected, HARM.name if in_unit else INFECTIONS.name)):
        return ""
    noun = heading.harm_unit if in_unit else "infection" if pair[0] == "1" else "infections"
    instead = f" in place of {pair[1]}" if people_dosed(plan) else ""
    until = in_time(plan)
    if simulation and simulation.runs and simulation.final_sizes is None:  # SIS has no end.
        until = f" by {simulation.days.moment(simulation.times[-1])}"
    return f"Expect {pair[0]} {noun}{until}{instead}."


def sureness(facts: "Dossier", heading: Heading) -> list[str]:
    """What kind of figure that is, and the one that it left out."""
    if not (infections := _pair(facts.expected, INFECTIONS.name)):
        return []
    lines = ["Infections are estimated by equations for large groups, if an outbreak takes off."]
    if facts.start:
        lines = [
            "Infections are estimates: the mean of simulated outbreaks from "
            f"{facts.start.described()}, not counting first cases."
        ]
    harm = _pair(facts.expected, HARM.name)
    if harm and heading.harm_unit and facts.plan.minimize == HARM.name:
        lines.append(f"They come to {infections[0]} with the plan and {infections[1]} without.")
    elif harm and harm != infections:
        unit = f" {heading.harm_unit}" if heading.harm_unit else ""
        lines.append(
            f"The harm{HARM.gloss} is {harm[0]}{unit} with the plan and {harm[1]} without."
        )
    return lines


def details(plan: AnyPlan) -> list[str]:
    """The rest of what the plan takes, and what it does to the risk."""
    if isinstance(plan, Restriction) and people_dosed(plan) and plan.status != "unreachable":
        return [restrictions.price(plan), *risk_lines(plan)]
    return [*wording.mix(plan), *risk_lines(plan)]


def key_figures(facts: "Dossier", heading: Heading) -> dict[str, str]:
    """By their captions. An arrow leads from no action to the plan."""
    plan = facts.plan
    given = people_dosed(plan)

    def change(before: str, after: str) -> str:
        return f"{before} \u2192 {after}" if given else before

    figures = {"People with a dose": number(given)}
    if isinstance(plan, Restriction):
        figures = {"Restricted": counted(given, *evidence_of(plan).units.noun)}
    figures["Cost"] = number(outlay(plan), 6)
    infections = _pair(facts.expected, INFECTIONS.name)
    captions = {
        INFECTIONS.name: "Expected infections",
        HARM.name: f"Expected {heading.harm_unit or HARM.name}",
        RISK.name: "Risk of a large outbreak"
        if plan.minimize == RISK.name
        else "Risk from one introduction",
    }
    for aim, caption in captions.items():
        pair = _pair(facts.expected, aim)
        if pair and (aim != HARM.name or pair != infections):
            figures[caption] = change(pair[1], pair[0])
    figures["R"] = change(r_figure(plan.r_before), r_figure(plan.r_after))
    if plan.status == "unreachable":
        figures["The target"] = "Not reached"
    elif not question_of(plan).aim.estimated:
        gap = "Not known" if plan.gap == 1 else f"At most {percent(plan.gap)}"
        figures["Gap to the best"] = "Optimal" if plan.status == "optimal" else gap
    return figures
