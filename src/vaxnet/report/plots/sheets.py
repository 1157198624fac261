"""The figure that stands for a whole result, and figures as files."""

import io
import re
import warnings
from typing import IO, Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vaxnet.io.output import atomically
from vaxnet.io.source.files import PathLike
from vaxnet.model.base_plan import require_reachable
from vaxnet.report.plots import charts, paper_figures
from vaxnet.report.plots.style import SIZE, house_style
from vaxnet.studies.backtest import Backtest
from vaxnet.studies.comparison import Comparison
from vaxnet.studies.experiment import Experiment
from vaxnet.studies.frontier import Frontier

# Without dates, the same input gives the same file.
_METADATA: dict[str, Any] = {
    "png": {},
    "pdf": {"CreationDate": None},
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
}


def save_figure(result: Any, path: PathLike, suffix: str) -> None:
    with house_style(), atomically(path) as temporary, temporary.open("wb") as file:
        _render(_sheet(result), file, suffix[1:])


def _sheet(result: Any) -> Any:
    if isinstance(result, Frontier):
        return charts.frontier(result).figure
    if isinstance(result, Comparison):
        require_reachable(result.plans["auto"])
        if result.plans["auto"].minimize != "r":
            return charts.comparison(result).figure
        figure = Figure(figsize=(3 * SIZE[0], 1.15 * SIZE[1]))
        panels = (
            charts.comparison,
            paper_figures.share_by_degree,
            paper_figures.share_by_centrality,
        )
        for draw, ax in zip(panels, figure.subplots(1, 3), strict=True):
            draw(result, ax=ax)
        return figure
    if isinstance(result, Backtest):
        return charts.backtest(result).figure
    if not isinstance(result, Experiment):
        if result.disease == "sis":
            return charts.epidemic(result).figure
        figure = Figure(figsize=(2 * SIZE[0], SIZE[1]))
        for chart, ax in zip(
            (charts.epidemic, charts.final_sizes), figure.subplots(1, 2), strict=True
        ):
            chart(result, ax=ax)
        return figure
    figure = Figure(figsize=(4 * SIZE[0], 1.2 * SIZE[1] * len(result.cases)))
    rows = figure.subfigures(len(result.cases), 1, squeeze=False)[:, 0]
    for case, row in zip(result.cases, rows, strict=True):
        row.suptitle(f"R0 = {case.r0}", x=0.01, horizontalalignment="left", fontweight="bold")
        first, second, third, fourth = row.subplots(1, 4)
        paper_figures.cost_curve(case.problem, ax=first)
        paper_figures.cost_against_degree(case.problem, case.fractional, ax=second)
        paper_figures.share_by_degree(case.comparison, ax=third)
        paper_figures.share_by_centrality(case.comparison, ax=fourth)
    return figure


def _render(figure: Any, file: IO[bytes], form: str) -> None:
    with house_style(), warnings.catch_warnings():
        if form == "svg":  # Text stays text there, and the reader's own fonts draw it.
            warnings.filterwarnings(
                "ignore", "Glyph .* missing|Matplotlib currently does not support"
            )
        figure.savefig(file, format=form, metadata=_METADATA[form])


def inline_svg(ax: Axes, name: str) -> str:
    """Markup for a page. Matplotlib escapes all text; ids get a prefix so that none clash."""
    file = io.BytesIO()
    _render(ax.figure, file, "svg")
    markup = file.getvalue().decode()

    def prefixed(tag: re.Match[str]) -> str:
        plain = re.sub(r"""font-family: [^;"]*;? ?| xmlns(:xlink)?="[^"]*\"""", "", tag[0])
        return re.sub(r'( id="|url\(#|href="#)', rf"\g<1>{name}-", plain)

    return re.sub(r"<[^<>]+>", prefixed, markup[markup.index("<svg") :])
