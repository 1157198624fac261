"""The figure that stands for a whole result, and figures as files."""

import io
import re
import warnings
from collections.abc import Callable
from typing import IO, Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vaxnet.errors import InputError
from vaxnet.io.output import atomically
from vaxnet.io.source.files import PathLike
from vaxnet.model.aims import AIMS
from vaxnet.report.plots import charts, paper_figures
from vaxnet.report.plots.style import SIZE, house_style

_PANELS: dict[str, tuple[Callable[..., Axes], ...]] = {
    "Frontier": (charts.frontier,),
    "Backtest": (charts.backtest,),
    "Simulation": (charts.epidemic, charts.final_sizes),
    "Comparison": (
        charts.comparison,
        paper_figures.share_by_degree,
        paper_figures.share_by_centrality,
    ),
}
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
    kind = type(result).__name__
    if kind == "Experiment":
        return _experiment(result)
    if kind not in _PANELS:
        raise InputError(f"A {kind} has no figure. Write it as a table, or as .json.")
    panels = _PANELS[kind]
    if kind == "Comparison" and (best := result.plans["auto"]).status == "unreachable":
        raise InputError(f"There is nothing to compare. {best.notes[0]}")
    one_panel = kind == "Comparison" and (
        AIMS[result.minimize].estimated or not hasattr(best, "dose") or len(best.measures) > 1
    )
    if one_panel or getattr(result, "final_sizes", 0) is None:
        panels = panels[:1]
    if len(panels) == 1:
        return panels[0](result).figure
    figure = Figure(figsize=(len(panels) * SIZE[0], 1.1 * SIZE[1]))
    for draw, ax in zip(panels, figure.subplots(1, len(panels)), strict=True):
        draw(result, ax=ax)
    return figure


def _experiment(result: Any) -> Figure:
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


def svg_of(ax: Axes) -> bytes:
    file = io.BytesIO()
    _render(ax.figure, file, "svg")
    return file.getvalue()


def inline_svg(ax: Axes, name: str) -> str:
    """Markup for a page. Matplotlib escapes all text; ids get a prefix so that none clash."""
    markup = svg_of(ax).decode()

    def prefixed(tag: re.Match[str]) -> str:
        plain = re.sub(r"""font-family: [^;"]*;? ?| xmlns(:xlink)?="[^"]*\"""", "", tag[0])
        return re.sub(r'( id="|url\(#|href="#)', rf"\g<1>{name}-", plain)

    return re.sub(r"<[^<>]+>", prefixed, markup[markup.index("<svg") :])
