"""The report: one HTML page that needs nothing else."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import jinja2

from vaxnet.errors import for_a_page
from vaxnet.intake.problem import Problem
from vaxnet.io.output import for_spreadsheets
from vaxnet.model.aims import HARM
from vaxnet.model.base_plan import evidence_of, question_of
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.plan import Plan
from vaxnet.model.restriction import Restriction
from vaxnet.model.results import table_from
from vaxnet.report import caveats, findings, numbers, opening, people_page, wording
from vaxnet.report.opening import Heading
from vaxnet.report.plots import charts, group_charts
from vaxnet.report.plots.sheets import inline_svg
from vaxnet.report.plots.style import label
from vaxnet.version import __version__

if TYPE_CHECKING:
    from vaxnet.studies.dossier import Dossier


def page_of(
    facts: "Dossier", problem: Problem | None, heading: Heading, command: str | None
) -> str:
    """A plan for a matrix of groups has no problem."""
    plan = facts.plan
    figures = {"frontier": charts.frontier(facts.frontier, plan)}
    if isinstance(plan, Plan):
        assert problem is not None
        template = "people.html"
        values = people_page.values(facts, plan, problem, figures)
    elif isinstance(plan, Restriction):
        template = "restriction.html"
        values = people_page.restriction_values(facts, plan, figures)
    else:
        template = "groups.html"
        values = _group_values(facts, plan, figures)
    if problem is not None:
        network = problem.network
        origin = f"From {network.source}: {wording.network_line(network)}."
        values["assumptions"] = (
            origin,
            *network.notes,
            *wording.hubs_line(network),
            *wording.bearing_on(plan, problem.notes),
        )
    if heading.harm_unit:
        _name_harm(figures.values(), heading.harm_unit)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("vaxnet.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=for_a_page,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(
        plan=plan,
        facts=facts,
        aim=question_of(plan).aim,
        heading=heading.line(plan),
        action=opening.action(plan),
        prevented=opening.prevented(facts, heading),
        lead=[*opening.sureness(facts, heading), *opening.details(plan)],
        key_figures=opening.key_figures(facts, heading),
        remarks=[note for note in wording.remarks(plan) if not _has_a_section(note, facts)],
        limits=caveats.limits(plan),
        given=evidence_of(plan).doses_given,
        figures={name: inline_svg(ax, name) for name, ax in figures.items()},
        command=command or wording.python_call(plan),
        version=__version__,
        say=wording,
        tell=findings,
        number=numbers.number,
        percent=numbers.percent,
        **values,
    )


def _has_a_section(note: str, facts: "Dossier") -> bool:
    return facts.backtest is not None and note.startswith(findings.FORESIGHT)


def _name_harm(axes: Iterable[Any], unit: str) -> None:
    for axis in (axis for ax in axes for axis in (ax.xaxis, ax.yaxis)):
        axis.label.set_text(axis.label.get_text().replace(HARM.name, label(unit, 30)))


def _group_values(facts: "Dossier", plan: GroupPlan, figures: dict[str, Any]) -> dict[str, Any]:
    figures |= {"coverage": group_charts.group_coverage(plan), "matrix": group_charts.mixing(plan)}
    if 0 < plan.cost < math.inf:
        figures["rivals"] = group_charts.rivals(plan)
    if facts.simulation:
        figures["epidemic"] = charts.epidemic(facts.simulation)
    tables = {"plan": plan.to_polars()}
    if plan.schedule and plan.schedule[-1].day:
        figures["schedule"] = group_charts.schedule(plan)
        tables["schedule"] = table_from(plan.schedule)
    csv = {name: for_spreadsheets(table).write_csv() for name, table in tables.items()}
    return {"assumptions": evidence_of(plan).assumptions, "csv": csv}
