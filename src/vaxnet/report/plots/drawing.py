"""A picture of the network, or of its core, with the chosen people marked."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import sparse

from vaxnet.intake.doses import doses_on
from vaxnet.intake.problem import Problem
from vaxnet.linalg.centrality import degree, members, ranking
from vaxnet.linalg.kernel import Floats, Ints, Mask
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.network import Network, graph_of
from vaxnet.model.plan import Plan
from vaxnet.model.scenario import Scenario
from vaxnet.report.plots.layout import layout
from vaxnet.report.plots.style import BLUE, GREY, INK, ORANGE, PALE, axes, legend, styled

MAX_DRAWN = 400
_CORE = 300
_HUBS = 5
_MAX_LINES = 1_800


@styled
def network(problem: Problem, plan: Plan, *, ax: Axes | None = None) -> Axes:
    """Everyone, up to 400 people. Past that the core: the best connected, dosed or not.

    Parameters:
        problem, plan: A `Problem` and its `Plan`.
        ax: The Matplotlib axes to draw on. By default new ones.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> ax = vaxnet.figures.network(problem, vaxnet.plan(problem))
    """
    ax = axes(ax, "", "", height=4.3)
    matrix = graph_of(problem.network).matrix
    dose = doses_on(problem.network, plan, [])
    strength = degree(matrix)
    shown = _core(matrix, strength, dose)
    marks = _kinds(dose[shown])
    links = _links(matrix, shown)
    places = layout(links)
    _lines(ax, places, links, color=PALE, linewidth=0.35, alpha=0.8)
    relative = strength[shown] / (strength[shown].max() or 1)
    sizes = np.clip(700 / np.sqrt(len(shown)), 20, 120) * (0.25 + np.sqrt(relative))
    for kind, name, face, edge in (
        ("undosed", "No dose", "white", GREY),
        ("partial", "Partial dose", "#9ccbe6", BLUE),
        ("full", "Full dose" if plan.fractional else "Vaccinate", BLUE, "white"),
    ):
        if (marked := marks.get(kind)) is not None:
            look: dict[str, Any] = {"c": face, "edgecolors": edge, "linewidths": 0.7, "zorder": 2}
            x, y = places[marked].T
            ax.scatter(x, y, sizes[marked], label=name, gid=kind, **look)
    return _bare(ax, len(shown), matrix.size)


@styled
def contacts(read: Network) -> Axes:
    """The network as it was read, with the best connected marked."""
    ax = axes(None, "", "", height=4.0)
    graph = graph_of(read)
    hubs = members(read.people, np.argsort(-read.degrees, kind="stable")[:_HUBS])
    shown = _core(graph.matrix, degree(graph.matrix), hubs.astype(np.float64))
    links = _links(graph.matrix, shown)
    places = layout(links)
    _lines(ax, places, links, color=PALE, linewidth=0.35, alpha=0.8)
    size = np.clip(400 / np.sqrt(len(shown)), 12, 70)
    x, y = places.T
    ax.scatter(x, y, size, c="white", edgecolors=GREY, linewidths=0.7, zorder=2)
    ax.scatter(
        x[hubs[shown]], y[hubs[shown]], 1.5 * size, c=BLUE, zorder=3, label="The most contacts"
    )
    return _bare(ax, len(shown), graph.matrix.size)


@styled
def cuts(before: Scenario, after: Scenario, ax: Axes | None = None) -> Axes:
    """The contacts that a restriction takes most of, among those that it leaves."""
    ax = axes(ax, "", "", height=4.3)
    matrix, cut = before.open_contacts, after.kept < 0.75 * before.kept + 0.25 * after.kept.min()
    cut &= after.kept < before.kept
    touched = np.bincount(before.contacts.rows(), cut, matrix.size).astype(np.float64)
    shown = _core(matrix, degree(matrix), touched)
    places = layout(_links(matrix, shown))
    for kept, name, colour in ((~cut, "Left open", GREY), (cut, "Restricted", ORANGE)):
        links = _links(before.contacts.thinned(before.kept * kept), shown)
        most = round(_MAX_LINES * kept.mean()) + 100
        _lines(ax, places, links, most, color=colour, linewidth=0.5, alpha=0.55, label=name)
    ax.scatter(
        places[:, 0],
        places[:, 1],
        np.clip(250 / np.sqrt(len(shown)), 8, 50),
        c=INK,
        linewidths=0,
        zorder=2,
    )
    return _bare(ax, len(shown), matrix.size)


def _links(matrix: Matrix, shown: Ints) -> sparse.coo_array:
    links = matrix.scipy[shown][:, shown]
    return sparse.coo_array(sparse.triu(links + links.T))


def _lines(ax: Axes, places: Floats, links: Any, most: int = _MAX_LINES, **look: Any) -> None:
    strongest = np.lexsort((np.random.default_rng(0).random(links.nnz), -links.data))[:most]
    breaks = np.full((len(strongest), 2), np.nan)
    ends = np.stack((places[links.row[strongest]], places[links.col[strongest]], breaks), axis=1)
    ax.plot(*ends.reshape(-1, 2).T, zorder=1, **look)


def _bare(ax: Axes, shown: int, people: int) -> Axes:
    ax.set_xticks([])
    ax.set_yticks([])
    ax.spines[:].set_visible(False)
    if shown < people:
        ax.set_xlabel(f"The core only: {shown:,} of {people:,} people")
    legend(ax)
    return ax


def dots(problem: Problem, plan: Plan) -> dict[str, Ints]:
    """The people who are drawn, by the name of their set of dots and in its order."""
    matrix = graph_of(problem.network).matrix
    dose = doses_on(problem.network, plan, [])
    shown = _core(matrix, degree(matrix), dose)
    return {kind: shown[marked] for kind, marked in _kinds(dose[shown]).items()}


def _kinds(given: Floats) -> dict[str, Mask]:
    kinds = {"undosed": given == 0, "partial": (given > 0) & (given < 1), "full": given == 1}
    return {kind: marked for kind, marked in kinds.items() if marked.any()}


def _core(matrix: Matrix, strength: Floats, dose: Floats) -> Ints:
    if matrix.size <= MAX_DRAWN:
        return np.arange(matrix.size)
    chosen = ranking(strength, dose > 0)[: _CORE // 3]
    inside = members(matrix.size, chosen)
    closeness = matrix.times(inside.astype(np.float64)) + strength / (2 * strength.max() or 1)
    others = ranking(closeness, dose == 0)[: _CORE - len(chosen)]
    return np.sort(np.append(chosen, others))
