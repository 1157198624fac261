"""`write` and `write_report`: any result to the format that a file's name asks for."""

from typing import TYPE_CHECKING, Any, cast

from vaxnet import defaults
from vaxnet.certify.claims import OUT_OF_REACH
from vaxnet.errors import InputError, whole
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.io import output
from vaxnet.io.saved.files import write_json, write_plan
from vaxnet.io.source.files import PathLike
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.plan import Plan
from vaxnet.model.restriction import Restriction
from vaxnet.model.results import Tabular
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import using_threads

if TYPE_CHECKING:
    from vaxnet.report.opening import Heading
    from vaxnet.studies.dossier import Dossier

RESULT_SUFFIXES = (*output.TABLE_SUFFIXES, ".json", *output.FIGURE_SUFFIXES)


def write(result: Any, path: PathLike) -> None:
    """Write a result, whole or not at all, and never over a file that was read.

    Parameters:
        result: A plan of any kind, a comparison, frontier, simulation, backtest or experiment.
        path: .csv, .xlsx and .parquet hold its table, and .json the whole of it. All but a plan can
            also be drawn, as .png, .svg or .pdf.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> vaxnet.write(vaxnet.plan(problem), "plan.xlsx")
    """
    if isinstance(result, Plan | GroupPlan | Restriction):
        write_plan(result, path)
        return
    if not isinstance(result, Tabular):
        raise InputError(
            f"A {type(result).__name__} cannot be written. Give a plan, comparison, frontier or "
            "simulation."
        )
    suffix = output.check_output(path, RESULT_SUFFIXES)
    if suffix == ".json":
        write_json(result.summary(), path)
    elif suffix in output.TABLE_SUFFIXES:
        output.write_table(result.to_polars(), path)
    else:
        from vaxnet.report.plots.sheets import save_figure

        save_figure(result, path, suffix)


def write_report(
    problem: Problem | None,
    plan: Plan | GroupPlan | Restriction,
    path: PathLike,
    *,
    command: str | None = None,
    seed: int = defaults.SEED,
    threads: int | None = None,
    title: str | None = None,
    disease_name: str | None = None,
    harm_unit: str | None = None,
) -> None:
    """Verify a plan, and write a page on it that works offline.

    Parameters:
        problem: The plan's own. None for a plan from `groups`.
        plan: A `Plan`, a `GroupPlan` or a `Restriction`.
        path: Ends in .html.
        command: Shown as the way to make the page again.
        seed, threads: As in `simulate`.
        title, disease_name: For the top of the page, such as "Ward 7" and "Influenza A".
        harm_unit: What the severities count, such as "deaths".

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> vaxnet.write_report(problem, vaxnet.plan(problem), "report.html")
    """
    from vaxnet.report.opening import Heading

    reported(problem, plan, path, Heading(title, disease_name, harm_unit), command, seed, threads)


def reported(
    problem: Problem | None,
    plan: Plan | GroupPlan | Restriction,
    path: PathLike,
    heading: "Heading",
    command: str | None,
    seed: int = defaults.SEED,
    threads: int | None = None,
) -> "Dossier":
    """Write the report, and give the facts that it shows."""
    from vaxnet.api.verification import verify
    from vaxnet.report.page import page_of
    from vaxnet.studies.dossier import group_dossier, people_dossier

    output.check_output(path, output.PAGE_SUFFIXES)
    mixing = evidence_of(plan).mixing if isinstance(plan, GroupPlan) else None
    scenario = None if mixing else scenario_of(problem)
    with using_threads(threads):
        verdict = verify(mixing.whole.given if mixing else problem, plan)
        proved = verdict.valid and verdict.lower_bound is not None
        if not (proved or OUT_OF_REACH in verdict.notes):
            reason = (*verdict.faults, *verdict.notes)[0]
            raise InputError(f"A report needs a plan that is proved for its problem. {reason}")
        seed = whole(seed, "seed", 0)
        if isinstance(plan, GroupPlan):
            dossier = group_dossier(plan, scenario, seed)
        else:
            dossier = people_dossier(cast(Scenario, scenario), plan, seed)
        page = page_of(dossier, problem, heading, command)
    with output.atomically(path) as temporary:
        temporary.write_text(page, encoding="utf-8")
    return dossier
