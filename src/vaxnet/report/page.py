"""The report: one HTML page that needs nothing else."""

from typing import Any

import jinja2

from vaxnet.api.verification import verify
from vaxnet.errors import Doubt, InputError, printable
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.io.output import PAGE_SUFFIXES, atomically, check_output
from vaxnet.io.source.files import PathLike
from vaxnet.model.base_plan import evidence_of, require_reachable
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.plan import Plan
from vaxnet.report import group_page, people_page, wording
from vaxnet.report.plots.sheets import inline_svg
from vaxnet.runtime import using_threads
from vaxnet.version import __version__


def write_report(
    problem: Problem | None,
    plan: Plan | GroupPlan,
    path: PathLike,
    *,
    command: str | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> None:
    """Verify a plan, and write a page on it that works offline.

    Parameters:
        problem: The plan's own. None for a plan from `groups`.
        plan: A `Plan` or a `GroupPlan`.
        path: Ends in .html.
        command: Shown as the way to make the page again.
        seed, threads: As in `simulate`.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> vaxnet.write_report(problem, vaxnet.plan(problem), "report.html")
    """
    check_output(path, PAGE_SUFFIXES)
    require_reachable(plan)
    with using_threads(threads):
        mixing = None if isinstance(plan, Plan) else evidence_of(plan).mixing
        if mixing is None:
            scenario_of(problem)
        _require_proof(mixing.given if mixing else problem, plan)
        if isinstance(plan, GroupPlan):
            name, content = "groups.html", group_page.content(plan)
        else:
            assert problem is not None
            name, content = "people.html", people_page.content(problem, plan, seed)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("vaxnet.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) in (str, Doubt) else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    content["figures"] = {key: inline_svg(ax, key) for key, ax in content["figures"].items()}
    content["command"] = command or content["command"]
    page = environment.get_template(name).render(
        plan=plan, say=wording, version=__version__, **content
    )
    with atomically(path) as temporary:
        temporary.write_text(page, encoding="utf-8")


def _require_proof(contacts: Any, plan: Plan | GroupPlan) -> None:
    verdict = verify(contacts, plan)
    if not verdict.valid or verdict.lower_bound is None:
        reason = (*verdict.faults, *verdict.notes)[0]
        raise InputError(f"A report needs a plan that is proved for its problem. {reason}")
