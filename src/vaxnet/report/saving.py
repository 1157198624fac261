"""`write`: any result to the format that a file's name asks for."""

from typing import Any

from vaxnet.errors import InputError
from vaxnet.io.output import FIGURE_SUFFIXES, TABLE_SUFFIXES, check_output, write_table
from vaxnet.io.saved.files import write_json, write_plan
from vaxnet.io.source.files import PathLike
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.plan import Plan

RESULT_SUFFIXES = (*TABLE_SUFFIXES, ".json", *FIGURE_SUFFIXES)


def write(result: Any, path: PathLike) -> None:
    """Write a result, whole or not at all, and never over a file that was read.

    Parameters:
        result: A plan of either kind, a comparison, frontier, simulation, backtest or experiment.
        path: .csv, .xlsx and .parquet hold its table, and .json the whole of it. All but a plan can
            also be drawn, as .png, .svg or .pdf.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> vaxnet.write(vaxnet.plan(problem), "plan.xlsx")
    """
    if isinstance(result, Plan | GroupPlan):
        write_plan(result, path)
        return
    if not hasattr(result, "summary") or not hasattr(result, "to_polars"):
        raise InputError(
            f"A {type(result).__name__} cannot be written. Give a plan, comparison, frontier or "
            "simulation."
        )
    suffix = check_output(path, RESULT_SUFFIXES)
    if suffix == ".json":
        write_json(result.summary(), path)
    elif suffix in TABLE_SUFFIXES:
        write_table(result.to_polars(), path)
    else:
        from vaxnet.report.plots.sheets import save_figure

        save_figure(result, path, suffix)
