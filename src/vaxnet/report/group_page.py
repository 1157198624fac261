"""What the report on a coverage by group shows."""

from typing import Any

from vaxnet.io.output import for_spreadsheets
from vaxnet.model.base_plan import evidence_of, question_of
from vaxnet.model.group_plan import GroupPlan
from vaxnet.report import policies, wording
from vaxnet.report.plots import charts, group_charts
from vaxnet.report.policies import remarks
from vaxnet.runtime import Resources
from vaxnet.studies.group_frontier import group_frontier


def content(plan: GroupPlan) -> dict[str, Any]:
    """The template's values."""
    evidence = evidence_of(plan)
    points = 12 if len(plan.groups) <= 30 else 5
    curve = group_frontier(plan, question_of(plan).aim, None, points, Resources())
    figures = {
        "coverage": group_charts.group_coverage(plan),
        "matrix": group_charts.mixing(plan),
        "frontier": charts.frontier(curve, plan),
    }
    if plan.cost:
        figures["rivals"] = group_charts.rivals(plan)
    call = "groups(matrix, sizes" if evidence.mixing else "plan(problem"
    options = wording.keyword(plan.budget, evidence.question.target)
    if plan.budget is not None:
        options += f", minimize={plan.minimize!r}"
    source = []
    if evidence.individual:
        source = [wording.origin(evidence_of(evidence.individual).network)]
    return {
        "tell": policies,
        "limits": policies.limits(plan),
        "given": sum(group.doses for group in plan.groups),
        "figures": figures,
        "remarks": remarks(plan),
        "assumptions": (*source, *evidence.assumptions),
        "csv": for_spreadsheets(plan.to_polars()).write_csv(),
        "command": f"vaxnet.{call}, {options}, policy_by={evidence.by!r}, ...)",
    }
